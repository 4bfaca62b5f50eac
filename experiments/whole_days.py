"""How often a hard day of whole bids is solved: python -m experiments.whole_days [DAYS]

Synthetic days under the programme's rules, with 2 to 6 consumers who are large beside the plants.
"""

import tempfile
import time
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from rich.progress import track

import spsim
from experiments.scenarios import EVENING_BLOCK, write_scenario

SEED = 2025
N_DEAR_PLANTS = 8
BASE_CAPACITY = 500
SCHEDULE_ROUNDS = 60


def write_day(folder: Path, number: int) -> Path:
    """Write one day. A third of the consumers have linear costs, a third quadratic, and a third both."""
    rng = np.random.default_rng([SEED, number])
    n_consumers = rng.integers(2, 7)
    kind = rng.choice(["linear", "quadratic", "both"], n_consumers)
    quadratic_cost = np.where(
        kind == "both", rng.uniform(0.5, 3, n_consumers), rng.uniform(2.5, 9, n_consumers)
    )
    plant_cost = np.maximum(rng.uniform(900, 1600) - rng.uniform(10, 250, N_DEAR_PLANTS).cumsum(), 100)
    capacity = rng.uniform(8, 60, N_DEAR_PLANTS).round(1)
    load = BASE_CAPACITY + capacity.sum() - rng.uniform(0, 50) + rng.normal(0, rng.choice([0, 6, 6]), 4)
    tables: dict[str, dict[str, Any]] = {
        "consumers": {
            "consumer": [f"C{index + 1}" for index in range(n_consumers)],
            "max_volume": rng.integers(5, 41, n_consumers),
            "linear_cost": np.where(kind == "quadratic", 0, rng.integers(100, 560, n_consumers)),
            "quadratic_cost": np.where(kind == "linear", 0, quadratic_cost.round(1)),
        },
        "plants": {
            "plant": range(1, N_DEAR_PLANTS + 2),
            "cost": [*plant_cost.round(2), 50],
            "capacity": [*capacity, BASE_CAPACITY],
        },
        "system": {
            "time": pd.date_range("2025-03-11 18:00", periods=4, freq="h"),
            "load": load.round(1),
            "spot_price": (60 + rng.random(4) ** 2 * rng.choice([250, 250, 650])).round(2),
        },
    }
    settings = EVENING_BLOCK + '\n[market]\nrules = "brazil"\n'
    return write_scenario(folder, settings, {name: pd.DataFrame(columns) for name, columns in tables.items()})


def solve_day(number: int) -> list[dict[str, object]]:
    """Solve one day by the full search, and by the schedule alone."""
    variants: dict[str, dict[str, Any]] = {
        "search, reliable": {},
        "search, opportunistic": {"delivery": "opportunistic"},
    }
    for update in ("sequential", "simultaneous"):
        alone = {"search": False, "update": update, "max_rounds": SCHEDULE_ROUNDS}
        variants[f"{update}, undercut"] = alone
        variants[f"{update}, no undercut"] = alone | {"undercut": 0}

    rows = []
    with tempfile.TemporaryDirectory() as folder:
        scenario = write_day(Path(folder), number)
        for variant, settings in variants.items():
            start = time.process_time()
            found = spsim.find_equilibrium(scenario, **settings)
            rows.append({"variant": variant, "kind": found.kind, "seconds": time.process_time() - start})
    return rows


def main(n_days: int) -> None:
    table = pd.DataFrame([row for number in track(range(n_days), "Days") for row in solve_day(number)])
    print(pd.crosstab(table["variant"], table["kind"]), end="\n\n")
    print(table.groupby("variant")["seconds"].agg(["median", "max"]).round(2))


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("days", nargs="?", type=int, default=100)
    main(parser.parse_args().days)
