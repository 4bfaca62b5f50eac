"""Write the synthetic four-zone scenario `brazil`: python -m experiments.make_brazil [DIR]"""

from argparse import ArgumentParser
from pathlib import Path

import numpy as np
import pandas as pd

from experiments.scenarios import bell, weekend_factor, write_scenario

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

N_PLANTS = {"SE": 20, "S": 7, "NE": 10, "N": 5}
PEAK_LOAD = {"SE": 5200, "S": 1750, "NE": 1900, "N": 950}
"""The peak of the load on each zone's plants, in MW."""

LINES = [
    ("SE", "S", 600),
    ("S", "SE", 360),
    ("SE", "NE", 300),
    ("NE", "SE", 370),
    ("SE", "N", 210),
    ("N", "SE", 320),
    ("SE", "X", 250),
    ("X", "SE", 230),
    ("NE", "X", 340),
    ("X", "NE", 425),
    ("N", "X", 5000),
    ("X", "N", 270),
]
"""From, to and MW: about a twentieth of the real limits, which is what hydro, wind and sun might leave free."""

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
    """Draw each zone's plants, dearer and smaller up the merit order. More are cheap in the north."""
    fleets = []
    for zone, n_plants in N_PLANTS.items():
        skew = 1.8 if zone in ("NE", "N") else 1.1
        cost = np.sort(30 + 1600 * rng.random(n_plants) ** skew).round(2)
        capacity = np.round(rng.uniform(0.6, 1.4, n_plants) * np.linspace(380, 160, n_plants))
        names = [f"{zone}-{number:02}" for number in range(1, n_plants + 1)]
        fleets.append(pd.DataFrame({"plant": names, "zone": zone, "cost": cost, "capacity": capacity}))
    return pd.concat(fleets)


def system(rng: np.random.Generator) -> pd.DataFrame:
    """Draw loads with an evening peak, and stressed days that all zones share. spsim computes the spot price."""
    n_days = len(HOURS) // 24
    is_stressed = rng.random(n_days) < 0.4
    stress = np.where(is_stressed, rng.uniform(0.95, 1.08, n_days), rng.uniform(0.55, 0.85, n_days))
    shape = 0.6 + 0.4 * bell(HOURS, centre=19.3, width=2.8) - 0.2 * bell(HOURS, centre=12, width=3)
    shape *= weekend_factor(HOURS)
    zones = []
    for zone, peak in PEAK_LOAD.items():
        own_stress = stress * rng.normal(1, 0.04, n_days)
        load = peak * own_stress.repeat(24) * shape
        zones.append(pd.DataFrame({"time": HOURS, "zone": zone, "load": load.round()}))
    return pd.concat(zones)


def loads(rng: np.random.Generator) -> pd.DataFrame:
    """Draw a growing load and a shrinking one: a baseline two months old is too low for one, too high for the other."""
    months = np.arange(len(METERED)) / 730

    def load_of(name: str, start: float, monthly_growth: float, fixed: float) -> pd.DataFrame:
        load = start * (1 + monthly_growth * months) * rng.normal(1, 0.01, len(months))
        return pd.DataFrame({"time": METERED, "consumer": name, "load": load.round(1), "fixed_load": fixed})

    cement = load_of("Cement S", start=40, monthly_growth=0.015, fixed=22)
    pulp = load_of("Pulp S", start=45, monthly_growth=-0.025, fixed=20)
    return pd.concat([cement, pulp])


def consumers() -> pd.DataFrame:
    return pd.DataFrame([dict(zip(COLUMNS, values)) | other_columns for *values, other_columns in CONSUMERS])


def write(folder: Path) -> None:
    rng = np.random.default_rng(SEED)
    tables = {
        "plants": plants(rng),
        "system": system(rng),
        "loads": loads(rng),
        "consumers": consumers(),
        "lines": pd.DataFrame(LINES, columns=["from", "to", "capacity"]),
    }
    write_scenario(folder, SETTINGS, tables)


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path(__file__).parents[1] / "data" / "brazil")
    write(parser.parse_args().folder)
