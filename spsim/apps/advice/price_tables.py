"""Tables of prices beside `system.csv`: `price_history.csv`, and a user's own forecast."""

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spsim.apps.advice.seat import Seat
from spsim.arrays import Floats, Times
from spsim.errors import InputError
from spsim.files.tables.problems import quoted
from spsim.files.tables.table import Table
from spsim.files.tables.times import settled_times
from spsim.market.calendar import week_start
from spsim.market.spot_price import limited
from spsim.scenario.folder import PRICE_HISTORY, Folder, PathLike, read_bytes
from spsim.scenario.system import UNNAMED
from spsim.text import clock

_COLUMNS = ("time", "marginal_cost"), ("spot_price", "zone")
_YEAR = np.timedelta64(366, "D")
_YEARS_USED = 10
"""A price history is used up to so many years from the scenario's own hours."""
_YEARS_ALLOWED = 50
"""A row further than this from them is taken for a slip of the pen."""


class PriceRows(NamedTuple):
    """One zone's rows of a table, in order of time. Prices are in R$/MWh, and NaN where the cell is blank."""

    time: Times
    """Whole hours in a history, and minutes in a forecast."""
    marginal_cost: Floats
    spot: Floats
    source: str
    notes: list[str]


def read_price_history(folder: Folder, seat: Seat) -> PriceRows | None:
    """Read the published hours that lie before or after those of `system.csv`, if the folder has any."""
    if not folder.has(PRICE_HISTORY):
        return None
    table = folder.table(PRICE_HISTORY, _COLUMNS, seat.scenario.settings.tables)
    rows = _rows_of_zone(table, seat)
    hours = rows.index.to_numpy().astype("datetime64[h]")
    distance = _distance_from_data(hours, seat)
    is_repeated = distance <= np.timedelta64(0, "h")
    is_far = distance > _YEARS_USED * _YEAR
    if rows.empty:
        table.note("there is no row for this consumer's zone.")
    if is_repeated.any():
        table.note("the hours that system.csv also has are not used.")
    if is_far.any():
        table.note(f"rows more than {_YEARS_USED} years from the hours of system.csv are not used.")

    is_used = ~is_repeated & ~is_far
    hourly = rows[is_used].groupby(hours[is_used]).mean()
    if len(hourly) < is_used.sum():
        table.note("the rows within an hour are averaged.")
    history = _as_rows(hourly, table, "h")
    if len(hourly) and table.blanks("spot_price").all():
        table.note("with no spot_price given, it is the marginal cost held within the spot price's limits.")
        return history._replace(spot=_implied_spot(history, seat))
    return history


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
    return _as_rows(_rows_of_zone(table, seat), table, "m")


def _rows_of_zone(table: Table, seat: Seat) -> pd.DataFrame:
    """Return the `marginal_cost` and the `spot` price in the consumer's zone, by time."""
    time = _times(table, seat)
    prices = {
        "marginal_cost": table.numbers("marginal_cost", default=np.nan, signed=True),
        "spot": table.numbers("spot_price", default=np.nan),
    }
    own_zone = seat.consumer.zone
    zones = table.zones("zone")
    if own_zone == UNNAMED and len(set(zones)) > 1:
        raise InputError(f"{table.source}: there are several zones, but the scenario names none")
    zones = [own_zone if own_zone == UNNAMED else zone or own_zone for zone in zones]
    table.refuse_repeats(zip(time.tolist(), zones), lambda row: f"hour {clock(time[row])}")
    is_own = np.array([zone == own_zone for zone in zones], dtype=bool)
    return pd.DataFrame(prices, index=time.astype("datetime64[s]"))[is_own].sort_index()


def _times(table: Table, seat: Seat) -> Times:
    """Return each row's minute. Unlike the scenario's tables, these may have several rows in an hour."""
    settled = settled_times(table, "time")
    time = settled.times.astype("datetime64[m]")

    def explain(row: int, advice: str) -> str:
        return f"time is {quoted(settled.written.cell(row))}; {advice}"

    is_far = _distance_from_data(time, seat) > _YEARS_ALLOWED * _YEAR
    table.refuse_any(
        table.empty("time", required=True),
        (time != settled.times, lambda r: explain(r, "write a date or a time, as in 2025-01-31 18:30")),
        (settled.day_end, lambda r: explain(r, "times label the start of an interval, from 00:00 on")),
        settled.ambiguous,
        (is_far, lambda r: explain(r, f"that is over {_YEARS_ALLOWED} years from the hours of system.csv")),
    )
    return time


def _distance_from_data(time: Times, seat: Seat) -> NDArray[np.timedelta64]:
    """Return how far each time lies outside the hours of `system.csv`; 0 or less within them."""
    hours = seat.scenario.system.times
    return np.asarray(np.maximum(hours[0] - time, time - hours[-1]))


def _as_rows(prices: pd.DataFrame, table: Table, unit: str) -> PriceRows:
    return PriceRows(
        time=prices.index.to_numpy().astype(f"datetime64[{unit}]"),
        marginal_cost=prices["marginal_cost"].to_numpy(),
        spot=prices["spot"].to_numpy(),
        source=table.source,
        notes=table.notes,
    )


def _implied_spot(history: PriceRows, seat: Seat) -> Floats:
    """Return each hour's marginal cost within the limits of the spot price, a week at a time."""
    spot = np.full(len(history.time), np.nan)
    days = np.unique(history.time.astype("datetime64[D]")).tolist()
    for start in {week_start(day) for day in days}:
        week = seat.week_ahead(start)
        first, end = history.time.searchsorted([week.times[0], week.times[-1] + 1])
        hours = week.times.searchsorted(history.time[first:end])
        marginal_cost = np.full((len(week.times), 1), np.nan)
        marginal_cost[hours, 0] = history.marginal_cost[first:end]
        spot[first:end] = limited(week, marginal_cost)[hours, 0]
    return spot
