"""Write the synthetic `demo` scenario: python -m experiments.make_demo [DIR]"""

from argparse import ArgumentParser
from pathlib import Path

import numpy as np
import pandas as pd

from experiments.scenarios import bell, weekend_factor, write_scenario

SEED = 2025
HOURS = pd.date_range("2025-08-02", periods=12 * 168, freq="h")
N_PLANTS = 40
SPOT_FLOOR = 58.6  # R$/MWh
SPOT_CAP = 1542.23

SETTINGS = """\
format = 1
description = "Synthetic data: 12 weeks of calm and stressed days."

[market]
rules = "paper"

[[products]]
start_hour = 18
hours = 4
"""

CONSUMERS = pd.DataFrame(
    [
        ("Aluminium", 60, 5, 320, 1.0),
        ("Steel", 40, 5, 410, 1.5),
        ("Ferroalloys", 30, 5, 280, 2.5),
        ("Chlorine", 25, 5, 460, 0.0),
        ("Cement", 20, 5, 380, 1.0),
        ("Pulp", 15, 0, 520, 0.0),
        ("Industrial gases", 12, 0, 300, 0.0),
        ("Glass", 8, 0, 640, 0.0),
    ],
    columns=["consumer", "max_volume", "min_volume", "linear_cost", "quadratic_cost"],
)


def plants(rng: np.random.Generator) -> pd.DataFrame:
    """Draw plants that are dearer and smaller up the merit order. Every four weeks fuel moves and a few are out."""
    names = [f"T{number:02}" for number in range(1, N_PLANTS + 1)]
    usual_cost = np.sort(30 + 1650 * rng.random(N_PLANTS) ** 1.4)
    full_capacity = np.round(rng.uniform(0.4, 1.6, N_PLANTS) * np.linspace(460, 140, N_PLANTS))
    months = []
    for start in HOURS[:: 4 * 168]:
        cost = np.round(usual_cost * rng.normal(1, 0.03, N_PLANTS), 2)
        is_available = rng.random(N_PLANTS) > 0.05
        capacity = np.where(is_available, full_capacity, 0)
        months.append(
            pd.DataFrame({"plant": names, "from": start.date(), "cost": cost, "capacity": capacity})
        )
    return pd.concat(months)


def system(rng: np.random.Generator, fleet: pd.DataFrame) -> pd.DataFrame:
    """Draw a load that peaks as the sun sets. Stressed days grow more common as the dry season wears on."""
    n_days = len(HOURS) // 24
    is_stressed = rng.random(n_days) < np.linspace(0.15, 0.5, n_days)
    peak = np.where(is_stressed, rng.uniform(10000, 11200, n_days), rng.uniform(5200, 8600, n_days))
    shape = 0.62 + 0.38 * bell(HOURS, centre=19.3, width=2.6) - 0.2 * bell(HOURS, centre=12, width=3)
    load = peak.repeat(24) * shape * weekend_factor(HOURS) * rng.normal(1, 0.01, len(HOURS))
    # As on the paper's day, the pricing model sees an easier system than the operator does.
    first_month = fleet.head(N_PLANTS).sort_values("cost")
    spot = np.interp(0.72 * load, first_month["capacity"].cumsum(), first_month["cost"])
    spot = spot.clip(SPOT_FLOOR, SPOT_CAP)
    return pd.DataFrame({"time": HOURS, "load": load.round(), "spot_price": spot.round(2)})


def loads(rng: np.random.Generator) -> pd.DataFrame:
    """Draw two loads. Cement has outgrown its baseline, and Pulp's baseline is generous."""

    def load_of(name: str, normal: float, fixed: float, baseline: float) -> pd.DataFrame:
        load = np.round(normal * rng.normal(1, 0.025, len(HOURS)), 1)
        return pd.DataFrame(
            {"time": HOURS, "consumer": name, "load": load, "fixed_load": fixed, "baseline": baseline}
        )

    cement = load_of("Cement", normal=42, fixed=18, baseline=39.0)
    pulp = load_of("Pulp", normal=30, fixed=16, baseline=32.0)
    return pd.concat([cement, pulp])


def write(folder: Path) -> None:
    rng = np.random.default_rng(SEED)
    fleet = plants(rng)
    tables = {"plants": fleet, "system": system(rng, fleet), "consumers": CONSUMERS, "loads": loads(rng)}
    write_scenario(folder, SETTINGS, tables)


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path(__file__).parents[1] / "data" / "demo")
    write(parser.parse_args().folder)
