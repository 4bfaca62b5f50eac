"""Write the synthetic `demo` scenario: python -m experiments.make_demo [DIR]"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from experiments._scenarios import write_scenario

SEED = 2025
HOURS = pd.date_range("2025-08-02", periods=12 * 168, freq="h")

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
    """Forty plants, dearer and smaller up the merit order. Each month fuel moves and a few are out."""
    cost = np.sort(30 + 1650 * rng.random(40) ** 1.4)
    capacity = np.round(rng.uniform(0.4, 1.6, 40) * np.linspace(460, 140, 40))
    months = [
        pd.DataFrame(
            {
                "plant": [f"T{number:02}" for number in range(1, 41)],
                "from": start.date(),
                "cost": np.round(cost * rng.normal(1, 0.03, 40), 2),
                "capacity": capacity * (rng.random(40) > 0.05),
            }
        )
        for start in HOURS[:: 4 * 168]
    ]
    return pd.concat(months)


def system(rng: np.random.Generator, fleet: pd.DataFrame) -> pd.DataFrame:
    """An evening peak as the sun sets. Stressed days grow more common as the dry season wears on."""
    days = len(HOURS) // 24
    stressed = rng.random(days) < np.linspace(0.15, 0.5, days)
    peak = np.where(stressed, rng.uniform(10000, 11200, days), rng.uniform(5200, 8600, days))
    hour = HOURS.hour.to_numpy()
    shape = 0.62 + 0.38 * np.exp(-(((hour - 19.3) / 2.6) ** 2)) - 0.2 * np.exp(-(((hour - 12) / 3) ** 2))
    weekend = np.where(HOURS.day_of_week >= 5, 0.85, 1)
    load = peak.repeat(24) * shape * weekend * rng.normal(1, 0.01, len(HOURS))
    # As on the paper's day, the pricing model sees an easier system than the operator does.
    first = fleet.head(40).sort_values("cost")
    spot = np.interp(0.72 * load, first["capacity"].cumsum(), first["cost"]).clip(58.6, 1542.23)
    return pd.DataFrame({"time": HOURS, "load": load.round(), "spot_price": spot.round(2)})


def loads(rng: np.random.Generator) -> pd.DataFrame:
    """Cement has outgrown its baseline, so only the MILP can find its bid. Pulp's baseline is generous."""
    profiles = [("Cement", 42, 18, 39.0), ("Pulp", 30, 16, 32.0)]
    return pd.concat(
        pd.DataFrame(
            {
                "time": HOURS,
                "consumer": name,
                "load": np.round(normal * rng.normal(1, 0.025, len(HOURS)), 1),
                "fixed_load": fixed,
                "baseline": baseline,
            }
        )
        for name, normal, fixed, baseline in profiles
    )


def write(folder: Path) -> None:
    rng = np.random.default_rng(SEED)
    fleet = plants(rng)
    tables = {"plants": fleet, "system": system(rng, fleet), "consumers": CONSUMERS, "loads": loads(rng)}
    write_scenario(folder, SETTINGS, tables)


if __name__ == "__main__":
    write(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "data" / "demo")
