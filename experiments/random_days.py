"""How often a day has a pure equilibrium, a mixed one or none found: python -m experiments.random_days [DAYS]

Synthetic days of the paper's size: 45 plants, 10 consumers and a block of four hours.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from rich.progress import track

import spsim
from experiments._scenarios import EVENING_BLOCK, write_scenario

SEED = 2024
FAMILIES = ("ordinary", "steep top", "more offered than wanted")


def write_day(folder: Path, number: int) -> Path:
    rng, family = np.random.default_rng([SEED, number]), FAMILIES[number % 3]
    cost, capacity = np.sort(rng.uniform(20, 1400, 45)), rng.integers(30, 520, 45)
    if family == "steep top":
        cost[-6:], capacity[-6:] = cost[-7] + np.cumsum(rng.uniform(100, 500, 6)), rng.integers(20, 120, 6)
    most, linear = rng.integers(5, 51, 10), rng.integers(200, 520, 10)
    load = capacity.sum() - rng.uniform(0, 400 if family == "steep top" else 2500, 4)
    if family == "more offered than wanted":
        # Only a few dear plants stand above a cheap fleet, and they run for less than is on offer.
        cost[:-3], cost[-3:] = cost[:-3] * rng.uniform(0.1, 0.4), cost[-3:] * rng.uniform(0.6, 1)
        load = capacity[:-3].sum() + np.minimum(most.sum() * rng.uniform(0.2, 1), capacity[-3:].sum())
        load = load * rng.normal(1, 0.001, 4)
    quadratic, names = rng.random() < 0.5, range(1, 11)
    tables = {
        "plants": {"plant": range(1, 46), "cost": cost.round(2), "capacity": capacity},
        "system": {
            "time": pd.date_range("2025-03-11 18:00", periods=4, freq="h"),
            "load": load.round(),
            "spot_price": (60 + rng.random(4) ** 2 * rng.choice([200, 1000])).round(2),
        },
        "consumers": {
            "consumer": names,
            "max_volume": most,
            "linear_cost": linear * (not quadratic),
            "quadratic_cost": linear / 50 * quadratic,
        },
        "bids": {"consumer": names, "price": linear + 200, "volume": most},
    }
    return write_scenario(
        folder, EVENING_BLOCK, {name: pd.DataFrame(columns) for name, columns in tables.items()}
    )


def solved_day(number: int) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        found = spsim.find_equilibrium(write_day(Path(folder), number))
    return found.days.assign(number=number, family=FAMILIES[number % 3], max_gain=found.max_gain)


def main(days: int) -> None:
    table = pd.concat(map(solved_day, track(range(days), "Days")), ignore_index=True)
    kind = table["kind"].mask(table["idle_volume"] & (table["kind"] == "pure"), "pure, with idle volume")
    print(pd.crosstab(table["family"], kind, margins=True), end="\n\n")
    print(pd.crosstab(table["schedule"], table["found_by"], margins=True), end="\n\n")
    print("Days without an equilibrium:", table.query("kind == 'none'")["number"].tolist())


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
