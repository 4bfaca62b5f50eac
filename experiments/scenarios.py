"""What the generators of scenarios share."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from spsim.arrays import Floats

EVENING_BLOCK = "format = 1\n\n[[products]]\nstart_hour = 18\nhours = 4\n"
"""The settings of a scenario with one product a day, from 18:00 to 22:00, and the defaults for all else."""


def bell(hours: pd.DatetimeIndex, centre: float, width: float) -> Floats:
    """Return exp(-((hour - centre) / width)^2) for each hour: a peak of 1 at one time of every day."""
    return np.asarray(np.exp(-(((hours.hour.to_numpy() - centre) / width) ** 2)))


def weekend_factor(hours: pd.DatetimeIndex) -> Floats:
    """Return each hour's load as a share of a weekday's."""
    return np.where(hours.day_of_week >= 5, 0.85, 1)


def write_scenario(folder: Path, settings: str, tables: Mapping[str, pd.DataFrame]) -> Path:
    """Write `scenario.toml` and a CSV file for each table, with the same bytes on every system."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "scenario.toml").write_text(settings, newline="\n")
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False, date_format="%Y-%m-%d %H:%M", lineterminator="\n")
    return folder
