"""Stable-Baselines3's PPO learns to bid, and plays weeks that it never saw: python -m experiments.ppo [SEEDS]

It needs spsim's rl extra and stable-baselines3, which is not among spsim's dependencies.
"""

import tempfile
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import spsim
from experiments import make_demo
from experiments.scenarios import EVENING_BLOCK, write_scenario
from spsim.apps.studies.intervals import mean

CONSUMER = "Steel"
SEASONS = 5
SEASON_WEEKS = 12
TRAINING_WEEKS = (SEASONS - 1) * SEASON_WEEKS
"""The last season is kept for the test."""
STEPS = 4096


def longer_demo(folder: Path) -> Path:
    """Write the demo's consumers and first plants, with several seasons of load that are drawn as its one is."""
    fleet = make_demo.plants(np.random.default_rng(make_demo.SEED)).head(make_demo.N_PLANTS)
    rng = np.random.default_rng(1)
    seasons = []
    for number in range(SEASONS):
        season = make_demo.system(rng, fleet)
        seasons.append(season.assign(time=season["time"] + pd.Timedelta(weeks=number * SEASON_WEEKS)))
    tables = {
        "plants": fleet.drop(columns="from"),
        "system": pd.concat(seasons),
        "consumers": make_demo.CONSUMERS,
    }
    return write_scenario(folder, EVENING_BLOCK, tables)


def trained_strategy(scenario: Path, seed: int, steps: int) -> Any:
    from stable_baselines3 import PPO

    env = spsim.make_env(
        scenario,
        CONSUMER,
        strategy="truthful",
        information="private",
        weeks=TRAINING_WEEKS,
        price_range=(0.5, 1),
    )
    agent = PPO(
        "MlpPolicy",
        env,
        gamma=0,  # Under the paper's rules a week's bids change no later week.
        # These three suit a short training.
        n_steps=128,
        learning_rate=1e-3,
        policy_kwargs={"log_std_init": -1},
        seed=seed,
        device="cpu",
    )
    agent.learn(steps)
    return env.as_strategy(lambda observation: agent.predict(observation, deterministic=True)[0])


def profit_on_unseen_weeks(scenario: Path, strategy: Any) -> float:
    bids = spsim.run(scenario, strategy="truthful", strategies={CONSUMER: strategy}).bids
    is_tested = (bids["consumer"] == CONSUMER) & (bids["week"] > TRAINING_WEEKS)
    return float(bids["profit"][is_tested].sum())


def main(scenario: Path, seeds: int, steps: int) -> None:
    yardsticks = {
        "truthful": "truthful",
        "best_response": "best_response",
        "PPO, untrained": trained_strategy(scenario, seed=0, steps=0),
    }
    for name, strategy in yardsticks.items():
        print(f"{name}: R$ {profit_on_unseen_weeks(scenario, strategy):,.0f}", flush=True)
    profits = []
    for seed in range(seeds):
        profits.append(profit_on_unseen_weeks(scenario, trained_strategy(scenario, seed, steps)))
        print(f"PPO, seed {seed}: R$ {profits[-1]:,.0f}", flush=True)
    interval = mean(profits)
    print(
        f"PPO: R$ {interval.value:,.0f}, with a 95% interval of {interval.low:,.0f} to {interval.high:,.0f}"
    )


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="?", type=int, default=3)
    parser.add_argument("--steps", type=int, default=STEPS)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        main(longer_demo(Path(temporary)), arguments.seeds, arguments.steps)
