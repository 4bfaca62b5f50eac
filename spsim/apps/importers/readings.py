"""Readings of a price or a load at any interval, as files give them."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from spsim.arrays import Floats, Ints, Times
from spsim.errors import InputError
from spsim.files.tables.problems import quoted
from spsim.files.tables.table import Table
from spsim.files.tables.times import TimeColumn, settled_times
from spsim.text import clock

MINUTE = np.timedelta64(1, "m")
HOUR = np.timedelta64(1, "h")
DAY = np.timedelta64(1, "D")
WHOLE_SYSTEM = ""
"""The zone of readings, or of a scenario, that are not divided into zones."""

_INTERVALS = (5, 10, 15, 30, 60)
_MISSING_MARKERS = {"nan", "na", "n/a", "#n/a", "nd", "n/d", "#n/d", "null"}
"""Not a dash, which is how a spreadsheet's accounting format writes 0."""
_EARLIEST = np.datetime64("1900-01-01")
_LATEST = np.datetime64("3000-01-01")
_FURTHEST_YEARS = 60
"""From the middle of a file's times. It lets through a meter whose clock was reset to 1970."""

Key = TypeVar("Key", bound=Hashable)


class Readings(NamedTuple):
    """One zone's or one meter's readings from one file."""

    source: str
    times: Times
    """The start of each interval, on the local clock."""
    values: Floats
    """MW or R$/MWh; NaN where a reading is blank."""
    minutes: int
    """The length of the intervals."""


ReadingsByName = dict[str, list[Readings]]
"""For each zone or metering point, its readings from each file."""


class Span(NamedTuple):
    """The time from `start` until just before `end`."""

    start: np.datetime64
    end: np.datetime64


def merge_files(files: Iterable[Mapping[str, Readings]]) -> ReadingsByName:
    merged: ReadingsByName = {}
    for file in files:
        for name, readings in file.items():
            merged.setdefault(name, []).append(readings)
    return merged


def span_of(parts: Sequence[Readings]) -> Span:
    """Return the time from the first reading that is not blank to the end of the last."""
    starts = np.concatenate([part.times[~np.isnan(part.values)] for part in parts])
    ends = np.concatenate([part.times[~np.isnan(part.values)] + part.minutes * MINUTE for part in parts])
    if not len(starts):
        raise InputError(f"{parts[0].source}: every reading is blank")
    return Span(start=starts.min(), end=ends.max())


def hours_touched(readings: ReadingsByName) -> Span:
    """Return the whole hours from the first reading of any name to the last."""
    span = span_of([part for parts in readings.values() for part in parts])
    last_hour = (span.end - MINUTE).astype("datetime64[h]")
    return Span(start=span.start.astype("datetime64[h]"), end=last_hour + HOUR)


def read_stamps(table: Table) -> TimeColumn:
    """Read the `time` column, whose times may be at any minute."""
    stamps = settled_times(table, "time")

    def because(cause: str, row: int) -> str:
        return f"time is {quoted(stamps.written.cell(row))}, which is {cause}"

    table.refuse_any(
        table.empty("time", True),
        (np.isnat(stamps.times), lambda row: because("not a time", row)),
        stamps.ambiguous,
    )
    _refuse_stray_years(table, stamps.times)
    return stamps


def read_hours(table: Table, column: str = "time") -> Times:
    """Read a column of dates or whole hours."""
    times = table.times(column)
    _refuse_stray_years(table, times)
    return times


def _refuse_stray_years(table: Table, times: Times) -> None:
    """Refuse a mistyped year, which would stretch the data over centuries."""
    middle = np.sort(times)[(len(times) - 1) // 2]
    table.refuse_any(
        (
            (times < _EARLIEST) | (times >= _LATEST),
            lambda row: f"{clock(times[row])} is not between the years 1900 and 2999",
        ),
        (
            abs(times - middle) > _FURTHEST_YEARS * 365 * DAY,
            lambda row: (
                f"{clock(times[row])} is over {_FURTHEST_YEARS} years from the file's other times, "
                f"such as {clock(middle)}; check its year"
            ),
        ),
    )


def read_values(table: Table, column: str, *, signed: bool = False) -> Floats:
    """Read a column of readings. One that is blank, or a word for "missing" such as N/A, is NaN."""
    cells = table.column(column)
    markers = [cell for cell in cells.distinct if isinstance(cell, str) and cell.lower() in _MISSING_MARKERS]
    if markers:
        table.note(f"{' and '.join(map(quoted, markers))} is taken as a missing reading.")
        blanked = cells._replace(distinct=["" if cell in markers else cell for cell in cells.distinct])
        table = replace(table, columns=table.columns | {column: blanked})
    return table.numbers(column, np.nan, signed=signed)


def rows_by_key(keys: Sequence[Key]) -> dict[Key, Ints]:
    """Return the positions at which each key stands."""
    rows: dict[Key, list[int]] = {}
    for row, key in enumerate(keys):
        rows.setdefault(key, []).append(row)
    return {key: np.array(positions) for key, positions in rows.items()}


def readings_by_zone(table: Table, times: Times, values: Floats) -> dict[str, Readings]:
    """Divide a table's readings by its `zone` column, if it has one."""
    zones = table.zones("zone", required="zone" in table.columns)
    return {
        zone: Readings(
            source=table.source,
            times=times[rows],
            values=values[rows],
            minutes=interval_of(table, times, rows),
        )
        for zone, rows in sorted(rows_by_key(zones).items())
    }


def interval_of(table: Table, times: Times, rows: Ints) -> int:
    """Return the usual minutes between the readings in some rows, and refuse readings out of step with it."""
    steps, counts = np.unique(np.diff(np.unique(times[rows])) / MINUTE, return_counts=True)
    rule = f"{table.source}: readings must be 5, 10, 15, 30 or 60 minutes apart"
    if not len(steps):
        raise InputError(f"{rule}, but row {table.rows[rows[0]]} has the only time of its zone or meter")
    usual = steps[counts.argmax()]
    if usual not in _INTERVALS:
        raise InputError(f"{rule}, but most are {usual:g} minutes apart")

    minutes = int(usual)
    seconds = times[rows].astype("datetime64[s]").astype(np.int64)
    strays = rows[seconds % (60 * minutes) != 0]
    if len(strays):
        table.refuse(
            np.isin(np.arange(len(times)), strays),
            lambda row: (
                f"{clock(times[row])} is out of step with the other readings, {minutes} minutes apart"
            ),
        )
    return minutes
