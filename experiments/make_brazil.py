"""Write the synthetic four-zone scenario `brazil`: python -m experiments.make_brazil [DIR]"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from experiments._scenarios import write_scenario

SEED = 2026
HOURS = pd.date_range("2025-09-06", periods=12 * 168, freq="h")
METERED = pd.date_range("2025-06-01", HOURS[-1], freq="h")
"""Three months of readings before the first auction give the first baselines."""

SETTINGS = """\
format = 1
description = "Synthetic data: 12 weeks in four submarkets, under the programme's own rules."

[market]
rules = "brazil"
forecast_error = 0.01
delivery_noise = 0.02
outage_rate = 0.02

[[products]]
zone = "SE"
start_hour = 18
hours = 4

[[products]]
zone = "S"
start_hour = 18
hours = 4
days = ["mon", "tue", "wed", "thu", "fri"]

[[products]]
zone = "NE"
start_hour = 17
hours = 5

[[products]]
zone = "N"
start_hour = 18
hours = 4
"""

ZONES = {"SE": (20, 5200), "S": (7, 1750), "NE": (10, 1900), "N": (5, 950)}
"""The number of plants, and the peak of the load on them in MW."""

LINES = [("SE", "S", 600, 360), ("SE", "NE", 300, 370), ("SE", "N", 210, 320), ("SE", "X", 250, 230)]
LINES += [("NE", "X", 340, 425), ("N", "X", 5000, 270)]
"""Each way, about a twentieth of the real limits: what hydro, wind and sun might leave free."""

COLUMNS = ("consumer", "zone", "max_volume", "linear_cost", "quadratic_cost")
CONSUMERS: list[tuple[str, str, int, int, float, dict[str, object]]] = [
    ("Aluminium SE", "SE", 60, 330, 1.0, {}),
    ("Aluminium N", "N", 50, 310, 1.0, {}),
    ("Steel SE", "SE", 20, 150, 0, {"makeup_share": 0.8}),
    ("Steel S", "S", 25, 420, 1.5, {}),
    ("Steel NE", "NE", 30, 400, 1.0, {}),
    ("Ferroalloys SE", "SE", 30, 280, 2.5, {}),
    ("Ferroalloys NE", "NE", 12, 290, 0, {"tiers": "25:520 45:900"}),
    ("Chlorine SE", "SE", 22, 460, 0, {}),
    ("Chlorine NE", "NE", 18, 480, 0, {}),
    ("Cement SE", "SE", 12, 300, 0, {"activation_cost": 5000, "max_activations": 3}),
    ("Cement S", "S", 14, 380, 1.0, {}),
    ("Cement N", "N", 10, 390, 0, {}),
    ("Pulp S", "S", 15, 520, 0, {}),
    ("Pulp NE", "NE", 16, 500, 0.5, {}),
    ("Mining N", "N", 12, 260, 0, {"max_energy": 120}),
    ("Mining SE", "SE", 35, 540, 0.5, {}),
    ("Gases SE", "SE", 12, 300, 0, {}),
    ("Gases S", "S", 8, 320, 0, {}),
    ("Glass SE", "SE", 8, 640, 0, {}),
    ("Cold store", "SE", 4, 250, 0, {"aggregator": "Pool SE"}),
    ("Foundry", "SE", 3, 430, 0, {"aggregator": "Pool SE"}),
    ("Water works", "SE", 3, 180, 0, {"aggregator": "Pool SE", "activation_cost": 800}),
]


def plants(rng: np.random.Generator) -> pd.DataFrame:
    fleets = []
    for zone, (count, _) in ZONES.items():
        cost = np.sort(30 + 1600 * rng.random(count) ** (1.8 if zone in ("NE", "N") else 1.1)).round(2)
        capacity = np.round(rng.uniform(0.6, 1.4, count) * np.linspace(380, 160, count))
        names = [f"{zone}-{number:02}" for number in range(1, count + 1)]
        fleets.append(pd.DataFrame({"plant": names, "zone": zone, "cost": cost, "capacity": capacity}))
    return pd.concat(fleets)


def system(rng: np.random.Generator) -> pd.DataFrame:
    """An evening peak, with stressed days shared by all zones. The spot price is left to be computed."""
    days, hour = len(HOURS) // 24, HOURS.hour.to_numpy()
    stress = np.where(rng.random(days) < 0.4, rng.uniform(0.95, 1.08, days), rng.uniform(0.55, 0.85, days))
    shape = 0.6 + 0.4 * np.exp(-(((hour - 19.3) / 2.8) ** 2)) - 0.2 * np.exp(-(((hour - 12) / 3) ** 2))
    shape *= np.where(HOURS.day_of_week >= 5, 0.85, 1)
    return pd.concat(
        pd.DataFrame(
            {
                "time": HOURS,
                "zone": zone,
                "load": (peak * (stress * rng.normal(1, 0.04, days)).repeat(24) * shape).round(),
            }
        )
        for zone, (_, peak) in ZONES.items()
    )


def loads(rng: np.random.Generator) -> pd.DataFrame:
    """One load grows and one shrinks, so that a baseline two months old is too low for one and high for the other."""
    months = np.arange(len(METERED)) / 730
    trends = [("Cement S", 40, 0.015, 22), ("Pulp S", 45, -0.025, 20)]
    return pd.concat(
        pd.DataFrame(
            {
                "time": METERED,
                "consumer": name,
                "load": np.round(start * (1 + growth * months) * rng.normal(1, 0.01, len(months)), 1),
                "fixed_load": fixed,
            }
        )
        for name, start, growth, fixed in trends
    )


def write(folder: Path) -> None:
    rng = np.random.default_rng(SEED)
    lines = [row for a, b, forward, back in LINES for row in ((a, b, forward), (b, a, back))]
    tables = {
        "plants": plants(rng),
        "system": system(rng),
        "loads": loads(rng),
        "consumers": pd.DataFrame([dict(zip(COLUMNS, row)) | row[-1] for row in CONSUMERS]),
    }
    write_scenario(
        folder, SETTINGS, tables | {"lines": pd.DataFrame(lines, columns=["from", "to", "capacity"])}
    )


if __name__ == "__main__":
    write(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "data" / "brazil")
