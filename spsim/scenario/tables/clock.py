"""A column of times: its order of day and month, and hours that stand in a column of their own."""

import re
from typing import NamedTuple

import numpy as np

from spsim.arrays import Bools, Times
from spsim.errors import InputError
from spsim.scenario.tables.cells import Cells, Check
from spsim.scenario.tables.columns import Column
from spsim.scenario.tables.dialect import how_to_set
from spsim.scenario.tables.grid import as_text
from spsim.scenario.tables.headers import HOUR
from spsim.scenario.tables.problems import quoted
from spsim.scenario.tables.times import Stamps, read_times

_MIDNIGHT = re.compile(r"[ T]00:00(:00)?$")
_DATED = re.compile(r"(?!1899|1900)[0-9]+[-/.]")


class Clock(NamedTuple):
    times: Times
    """To the second; NaT where blank or unreadable."""
    day_end: Bools
    """Written as 24:00."""
    written: Column
    ambiguous: Check


def settled_times(table: Cells, name: str) -> Clock:
    series = name == "time"
    column = _with_hours(table) if series and HOUR in table.columns else table.column(name)
    stamps = read_times([as_text(cell) for cell in column.distinct], table.dialect.timezone)
    order = stamps.order() or _unshown_order(table, stamps, series)
    advice = how_to_set("date_order", "day_first", "month_first")
    ambiguous: Check = (
        column.spread(stamps.in_doubt & (order is None)),
        lambda r: f"{name} is {quoted(column.cell(r))}, which is ambiguous (day or month first); {advice}",
    )
    return Clock(
        stamps.under(order or "day_first")[column.codes], column.spread(stamps.day_end), column, ambiguous
    )


def has_numbered_hours(table: Cells) -> bool:
    """Whether the hour column counts the hours of a day, rather than telling the time."""
    hours = [as_text(cell) for cell in table.column(HOUR).distinct if cell != ""]
    return bool(hours) and all(re.fullmatch(r"[0-9]{1,2}(\.0)?", hour) for hour in hours)


def _unshown_order(table: Cells, stamps: Stamps, series: bool) -> str | None:
    if table.dialect.date_order != "auto":
        return table.dialect.date_order
    # An hourly series runs through the days of a month; it does not leap a month each midnight.
    return "day_first" if series and stamps.in_doubt.any() and stamps.days_follow_on() else None


def _with_hours(table: Cells) -> Column:
    """Each date followed by its hour."""
    table.refuse_any(table.empty("time", True), table.empty(HOUR, True))
    dates, hours = table.column("time"), table.column(HOUR)
    if all(_DATED.match(as_text(cell)) for cell in hours.distinct):
        return hours  # Whole stamps, beside which the date adds nothing.
    days = [_MIDNIGHT.sub("", as_text(cell)) for cell in dates.distinct]
    clocks = [as_text(cell) for cell in hours.distinct]
    if has_numbered_hours(table):
        numbers = [int(float(clock)) for clock in clocks]
        first = _first_hour(table, set(numbers))
        clocks = [f"{number - first:02}:00" for number in numbers]
    pairs, codes = np.unique(dates.codes * len(clocks) + hours.codes, return_inverse=True)
    return Column(
        [f"{days[pair // len(clocks)]} {clocks[pair % len(clocks)]}" for pair in pairs.tolist()], codes
    )


def _first_hour(table: Cells, numbers: set[int]) -> int:
    if 0 in numbers or 24 in numbers:
        return int(0 not in numbers)
    if table.dialect.first_hour == "auto":
        advice = how_to_set("first_hour", 0, 1)
        raise InputError(f"{table.source}: the hours are ambiguous (0 to 23, or 1 to 24); {advice}")
    return table.dialect.first_hour
