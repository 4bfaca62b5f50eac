"""Weeks a second in the environment and in the whole model: python -m experiments.environment_speed [TRIES]

The rivals are truthful. It needs the rl extra.
"""

import time
from argparse import ArgumentParser
from typing import Any

import spsim

ACTION = [0.8, 0.8] * 7
"""Nine tenths of the ceiling and of the largest volume, on every day."""


def weeks_a_second(scenario: str, consumer: str, tries: int, **settings: Any) -> tuple[float, float]:
    """Return the best rates of the environment and of `MarketModel.step`, by wall time. They take turns.

    The environment's time includes its resets. Its first episode builds the weeks that the later ones reuse.
    """
    env = spsim.make_env(scenario, consumer, strategy="truthful", **settings)
    environment_rates = []
    model_rates = []
    for _ in range(tries):
        model = spsim.MarketModel(scenario, strategy="truthful", **settings)
        started = time.perf_counter()
        model.run_model()
        model_rates.append(model.weeks / (time.perf_counter() - started))

        started = time.perf_counter()
        env.reset()
        for _ in range(model.weeks):
            env.step(ACTION)
        environment_rates.append(model.weeks / (time.perf_counter() - started))
    return max(environment_rates), max(model_rates)


def comparison(scenario: str, consumer: str, tries: int, **settings: Any) -> str:
    """Return the two rates and their ratio, as a cell of a table."""
    environment, model = weeks_a_second(scenario, consumer, tries, **settings)
    return f"{environment:.0f} weeks a second against {model:.1f}: {environment / model:.1f} times faster"


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("tries", nargs="?", type=int, default=5)
    parser.add_argument("--scenario", default="demo")
    parser.add_argument("--consumer", default="Steel")
    arguments = parser.parse_args()
    for rules in ("paper", "brazil"):
        print(f"{rules}: {comparison(arguments.scenario, arguments.consumer, arguments.tries, rules=rules)}")
