"""Tables of hourly prices beside `system.csv`: `price_history.csv`, and a user's own forecast."""

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from spsim.apps.advice.seat import Seat
from spsim.arrays import Floats, Times
from spsim.errors import InputError
from spsim.files.tables.table import Table
from spsim.scenario.folder import Folder, PathLike, locate, read_bytes
from spsim.scenario.system import UNNAMED
from spsim.text import clock

_COLUMNS = ("time", "marginal_cost"), ("spot_price", "zone")
_HISTORY = "price_history"


class PriceRows(NamedTuple):
    """One zone's rows of a table, in order of time. Prices are in R$/MWh, and NaN where the cell is blank."""

    time: Times
    marginal_cost: Floats
    spot: Floats
    source: str
    notes: list[str]


def read_price_history(scenario: PathLike, seat: Seat) -> PriceRows | None:
    """Read the published hours that lie before or after those of `system.csv`, if the folder has any."""
    folder = Folder(locate(scenario))
    if not folder.has(_HISTORY):
        return None
    return _rows_of_zone(folder.table(_HISTORY, _COLUMNS, seat.scenario.settings.tables), seat)


def read_forecast(forecast: PathLike | pd.DataFrame, seat: Seat) -> PriceRows:
    """Read a user's own forecast from a file or a DataFrame."""
    dialect = seat.scenario.settings.tables
    if isinstance(forecast, str | os.PathLike):
        table = Table.read(read_bytes(Path(forecast)), str(forecast), _COLUMNS, dialect)
    elif isinstance(forecast, pd.DataFrame):
        table = Table.from_frame(forecast, "forecast", _COLUMNS, dialect)
    else:
        raise InputError("forecast should be the path of a table, or a DataFrame")
    table.refuse(table.blanks("marginal_cost"), "marginal_cost is empty")
    return _rows_of_zone(table, seat)


def _rows_of_zone(table: Table, seat: Seat) -> PriceRows:
    time = table.times("time")
    marginal_cost = table.numbers("marginal_cost", default=np.nan, signed=True)
    spot = table.numbers("spot_price", default=np.nan)
    zones = table.zones("zone")
    table.refuse_repeats(zip(time.tolist(), zones), lambda row: f"hour {clock(time[row])}")

    own_zone = seat.consumer.zone
    if own_zone == UNNAMED and len(set(zones)) > 1:
        raise InputError(f"{table.source}: there are several zones, but the scenario names none")
    is_own = np.array([own_zone == UNNAMED or zone in ("", own_zone) for zone in zones], dtype=bool)
    rows = np.flatnonzero(is_own)
    rows = rows[np.argsort(time[rows], kind="stable")]
    return PriceRows(
        time=time[rows],
        marginal_cost=marginal_cost[rows],
        spot=spot[rows],
        source=table.source,
        notes=table.notes,
    )
