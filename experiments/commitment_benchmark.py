"""How long a large fleet's table of savings takes, and how exact it is: python -m experiments.commitment_benchmark

The fleets are synthetic, and hard on purpose: every plant has a minimum output, a start cost and a minimum run.
"""

import tempfile
import time
from argparse import ArgumentParser
from pathlib import Path

import numpy as np
import pandas as pd

from experiments.scenarios import write_scenario
from spsim.scenario.reading import read_scenario

SETTINGS = """\
format = 1

[market]
rules = "brazil"
dispatch = "commitment"

[[products]]
start_hour = 18
hours = 4
"""


def committed_day(folder: Path, seed: int = 0, plants: int = 100) -> Path:
    """Write one day of so many plants, with ten consumers who offer 300 MW in all."""
    rng = np.random.default_rng(seed)
    capacity = rng.integers(30, 400, plants)
    fleet = {
        "plant": range(plants),
        "cost": rng.uniform(100, 1500, plants).round(2),
        "capacity": capacity,
        "min_output": (capacity * rng.uniform(0.3, 0.6, plants)).round(),
        "start_cost": (capacity * rng.uniform(50, 300, plants)).round(),
        "min_up": rng.integers(1, 9, plants),
    }
    hours = pd.date_range("2025-03-11", periods=24, freq="h")
    is_peak = hours.hour.isin(range(18, 22))
    share_of_fleet = (
        0.45 + 0.08 * np.sin((hours.hour.to_numpy() - 9) * np.pi / 12) + np.where(is_peak, 0.12, 0)
    )
    load = (capacity.sum() * share_of_fleet + rng.normal(0, 60, len(hours))).round()
    tables = {
        "plants": pd.DataFrame(fleet),
        "system": pd.DataFrame({"time": hours, "load": load, "spot_price": 200}),
        "consumers": pd.DataFrame({"consumer": range(10), "max_volume": 30, "linear_cost": 500}),
    }
    return write_scenario(folder / f"committed-{plants}-{seed}", SETTINGS, tables)


def measure(scenario: Path, decisions: int) -> dict[str, float]:
    """Return the seconds of CPU until a day is ready for bidding, and what its table then holds, in R$."""
    started = time.process_time()
    [day] = read_scenario(scenario, {"commitment_decisions": decisions}).week(0).commitment.days
    table = day.table
    return {
        "seconds": round(time.process_time() - started, 1),
        "commitments": len(set(table.chosen)),
        "cost": round(table.cost[0]),
        "gap": round(table.gap),
        **{f"saving of {mw} MW": round(table.cost[0] - table.cost[mw]) for mw in (30, 300)},
    }


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("decisions", nargs="*", type=int, default=[150, 250])
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        for seed in range(arguments.seeds):
            for decisions in arguments.decisions:
                print(
                    f"seed {seed}, {decisions} decisions:",
                    measure(committed_day(Path(name), seed), decisions),
                )
