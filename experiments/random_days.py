"""How often a day has a pure equilibrium, a mixed one or none found: python -m experiments.random_days [DAYS]

Synthetic days of the paper's size: 45 plants, 10 consumers and a block of four hours.
"""

import tempfile
from argparse import ArgumentParser
from pathlib import Path

import numpy as np
import pandas as pd
from rich.progress import track

import spsim
from experiments.scenarios import EVENING_BLOCK, write_scenario

SEED = 2024
DAYS = 1000
ORDINARY = "ordinary"
STEEP_TOP = "steep top"
OVERSUPPLIED = "more offered than wanted"
FAMILIES = (ORDINARY, STEEP_TOP, OVERSUPPLIED)
N_PLANTS = 45
N_CONSUMERS = 10
N_HOURS = 4


def family_of(number: int) -> str:
    return FAMILIES[number % len(FAMILIES)]


def write_day(folder: Path, number: int) -> Path:
    rng = np.random.default_rng([SEED, number])
    family = family_of(number)
    plant_cost = np.sort(rng.uniform(20, 1400, N_PLANTS))
    capacity = rng.integers(30, 520, N_PLANTS)
    if family == STEEP_TOP:
        # The six dearest plants are small, and far apart in cost.
        plant_cost[-6:] = plant_cost[-7] + np.cumsum(rng.uniform(100, 500, 6))
        capacity[-6:] = rng.integers(20, 120, 6)
    max_volume = rng.integers(5, 51, N_CONSUMERS)
    consumer_cost = rng.integers(200, 520, N_CONSUMERS)
    most_spare = 400 if family == STEEP_TOP else 2500
    load = capacity.sum() - rng.uniform(0, most_spare, N_HOURS)
    if family == OVERSUPPLIED:
        # Only three dear plants stand above a cheap fleet, and they run for less than is on offer.
        plant_cost[:-3] *= rng.uniform(0.1, 0.4)
        plant_cost[-3:] *= rng.uniform(0.6, 1)
        on_dear_plants = np.minimum(max_volume.sum() * rng.uniform(0.2, 1), capacity[-3:].sum())
        load = (capacity[:-3].sum() + on_dear_plants) * rng.normal(1, 0.001, N_HOURS)
    is_quadratic = rng.random() < 0.5
    spot_price = 60 + rng.random(N_HOURS) ** 2 * rng.choice([200, 1000])

    hours = pd.date_range("2025-03-11 18:00", periods=N_HOURS, freq="h")
    names = range(1, N_CONSUMERS + 1)
    consumers = {
        "consumer": names,
        "max_volume": max_volume,
        "linear_cost": 0 if is_quadratic else consumer_cost,
        "quadratic_cost": consumer_cost / 50 if is_quadratic else 0.0,
    }
    tables = {
        "plants": pd.DataFrame(
            {"plant": range(1, N_PLANTS + 1), "cost": plant_cost.round(2), "capacity": capacity}
        ),
        "system": pd.DataFrame({"time": hours, "load": load.round(), "spot_price": spot_price.round(2)}),
        "consumers": pd.DataFrame(consumers),
        "bids": pd.DataFrame({"consumer": names, "price": consumer_cost + 200, "volume": max_volume}),
    }
    return write_scenario(folder, EVENING_BLOCK, tables)


def solved_day(number: int) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        found = spsim.find_equilibrium(write_day(Path(folder), number))
    return found.days.assign(number=number, family=family_of(number), max_gain=found.max_gain)


def main(days: int = DAYS) -> pd.DataFrame:
    """Print the counts, and return a row for each day."""
    table = pd.concat([solved_day(number) for number in track(range(days), "Days")], ignore_index=True)
    kind = table["kind"].mask(table["idle_volume"] & (table["kind"] == "pure"), "pure, with idle volume")
    print(pd.crosstab(table["family"], kind, margins=True), end="\n\n")
    print(pd.crosstab(table["schedule"], table["found_by"], margins=True), end="\n\n")
    print("Days without an equilibrium:", table.query("kind == 'none'")["number"].tolist())
    return table.assign(kind=kind)


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("days", nargs="?", type=int, default=DAYS)
    main(parser.parse_args().days)
