"""Cells to times on the local clock: each is read day first and month first, and then one order is chosen."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta, timezone
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from spsim.arrays import Bools, Times
from spsim.errors import InputError
from spsim.files.tables.cells import CodedColumn, as_text
from spsim.files.tables.dialect import how_to_set
from spsim.files.tables.headers import HOUR
from spsim.files.tables.problems import quoted
from spsim.files.tables.text_table import Check, TextTable

_ISO = re.compile(r"[12]\d{3}-\d\d-\d\d(?:[ T](?:[01]\d|2[0-3]):\d\d(?::\d\d)?)?", re.ASCII)
_STAMP = re.compile(
    r"""(?: (?P<year>\d{4}) (?P<dash>[-/.]) (?P<month>\d\d?) (?P=dash) (?P<day>\d\d?)
          | (?P<first>\d\d?) (?P<mark>[-/. ]) (?P<second>\d\d?|[a-z]{3}) (?P=mark) (?P<last>\d{4}|\d\d) )
        (?: (?:t|,?\ +|\ -\ ) (?P<hour>\d\d?)
            (?: h | [:h](?P<minute>[0-5]\d) (?: :(?P<seconds>[0-5]\d) (?:[.,]0+)? )? )?
            (?: \ ?(?P<half>[ap])m )?
            (?: \ ?(?P<offset> z | utc
                 | (?:utc|gmt)? (?P<sign>[+-]) (?P<hours>0?\d|1[0-4]) (?::?(?P<minutes>00|30|45))? ) )?
        )?""",
    re.ASCII | re.VERBOSE,
)
_MONTHS = {
    name: number
    for names in (
        "jan fev mar abr mai jun jul ago set out nov dez",
        "jan feb mar apr may jun jul aug sep oct nov dec",
    )
    for number, name in enumerate(names.split(), 1)
}
_MIDNIGHT = re.compile(r"[ T]00:00(:00)?$")
_STARTS_WITH_DATE = re.compile(r"(?!1899|1900)[0-9]+[-/.]")
"""A spreadsheet puts a bare time of day on a date of 1899 or 1900."""
_HOUR_NUMBER = re.compile(r"[0-9]{1,2}(\.0)?")


class TimeReadings(NamedTuple):
    """Each cell's time with the day first and with the month first; NaT where it cannot be read that way."""

    day_first: Times
    month_first: Times
    day_end: Bools
    """Written as 24:00."""

    @property
    def in_doubt(self) -> Bools:
        """The cells, such as 03/04/2025, that are a time in both orders, and not the same one."""
        return np.asarray((self.day_first < self.month_first) | (self.day_first > self.month_first))

    def under(self, order: str) -> Times:
        return self.month_first if order == "month_first" else self.day_first

    def order_shown(self) -> str | None:
        """Return the order that more of the dates demand, as 31/01 demands the day first."""
        only_day_first = np.sum(np.isnat(self.month_first) & ~np.isnat(self.day_first))
        only_month_first = np.sum(np.isnat(self.day_first) & ~np.isnat(self.month_first))
        if not only_day_first and not only_month_first:
            return None
        return "day_first" if only_day_first >= only_month_first else "month_first"

    def days_follow_on(self) -> bool:
        """Return whether, read day first, these are several days in a row."""
        days = np.unique(self.day_first[~np.isnat(self.day_first) & ~self.day_end].astype("datetime64[D]"))
        return len(days) > 1 and bool(np.all(np.diff(days) == np.timedelta64(1, "D")))


class TimeColumn(NamedTuple):
    """A column's time in each row."""

    times: Times
    """To the second; NaT where blank or unreadable."""
    day_end: Bools
    """Written as 24:00."""
    written: CodedColumn
    """The cells that were read, each joined to its hour if that has a column of its own."""
    ambiguous: Check


def read_times(cells: Sequence[str], zone: str) -> TimeReadings:
    """Read each cell in both orders. A time with an offset is converted to the clock of the time zone."""
    if all(_ISO.fullmatch(cell) or not cell for cell in cells):
        with suppress(ValueError):  # 30 February, which the slower way will point out
            times = np.array(cells, dtype="datetime64[s]")
            return TimeReadings(day_first=times, month_first=times, day_end=np.zeros(len(cells), dtype=bool))

    stamps = [_STAMP.fullmatch(" ".join(cell.lower().split())) for cell in cells]
    clock = ZoneInfo(zone)

    def in_order(month_first: bool) -> Times:
        texts = [_iso_time(stamp, month_first, clock) if stamp else None for stamp in stamps]
        return np.array(texts, dtype="datetime64[s]")

    return TimeReadings(
        day_first=in_order(month_first=False),
        month_first=in_order(month_first=True),
        day_end=np.array([stamp is not None and stamp["hour"] == "24" for stamp in stamps], dtype=bool),
    )


def _iso_time(stamp: re.Match[str], month_first: bool, clock: ZoneInfo) -> str | None:
    """Return the local time as ISO text, or None if there is no such time."""
    try:
        time = _midnight(stamp, month_first) + _time_of_day(stamp)
        if stamp["offset"]:
            offset = timedelta(hours=int(stamp["hours"] or 0), minutes=int(stamp["minutes"] or 0))
            if stamp["sign"] == "-":
                offset = -offset
            time = time.replace(tzinfo=timezone(offset)).astimezone(clock)
    except (ValueError, KeyError, OverflowError):
        return None
    return time.replace(tzinfo=None).isoformat()


def _midnight(stamp: re.Match[str], month_first: bool) -> datetime:
    if stamp["year"]:
        return datetime(int(stamp["year"]), int(stamp["month"]), int(stamp["day"]))
    month_is_named = stamp["second"].isalpha()
    year = int(stamp["last"])
    if len(stamp["last"]) == 2:
        if stamp["mark"] != "/" and not month_is_named:
            raise ValueError("25-03-11 may begin with its year")
        year += 2000 if year < 70 else 1900
    if month_is_named:
        return datetime(year, month=_MONTHS[stamp["second"]], day=int(stamp["first"]))
    if month_first:
        return datetime(year, month=int(stamp["first"]), day=int(stamp["second"]))
    return datetime(year, month=int(stamp["second"]), day=int(stamp["first"]))


def _time_of_day(stamp: re.Match[str]) -> timedelta:
    hour = int(stamp["hour"] or 0)
    minute = int(stamp["minute"] or 0)
    second = int(stamp["seconds"] or 0)
    latest = (12, 59, 59) if stamp["half"] else (24, 0, 0)
    if (hour, minute, second) > latest:
        raise ValueError("no such time of day")
    if stamp["half"] == "a":
        hour %= 12
    elif stamp["half"] == "p":
        hour = hour % 12 + 12
    return timedelta(hours=hour, minutes=minute, seconds=second)


def settled_times(table: TextTable, name: str) -> TimeColumn:
    """Read a column's times in the order of day and month that its dates show, or else that is set."""
    is_series = name == "time"
    column = _dates_with_hours(table) if is_series and HOUR in table.columns else table.column(name)
    readings = read_times([as_text(cell) for cell in column.distinct], table.dialect.timezone)

    order = readings.order_shown()
    if order is None and table.dialect.date_order != "auto":
        order = table.dialect.date_order
    # An hourly series runs through the days of a month; it does not leap a month each midnight.
    if order is None and is_series and readings.in_doubt.any() and readings.days_follow_on():
        order = "day_first"

    def explain(r: int) -> str:
        advice = how_to_set("date_order", "day_first", "month_first")
        return f"{name} is {quoted(column.cell(r))}, which is ambiguous (day or month first); {advice}"

    return TimeColumn(
        times=readings.under(order or "day_first")[column.codes],
        day_end=column.spread(readings.day_end),
        written=column,
        ambiguous=(column.spread(readings.in_doubt & (order is None)), explain),
    )


def has_numbered_hours(table: TextTable) -> bool:
    """Return whether the hour column counts the hours of a day, rather than telling the time."""
    hours = [as_text(cell) for cell in table.column(HOUR).distinct if cell != ""]
    return bool(hours) and all(_HOUR_NUMBER.fullmatch(hour) for hour in hours)


def _dates_with_hours(table: TextTable) -> CodedColumn:
    """Join each row's date to its hour, as in 2025-01-31 18:00."""
    table.refuse_any(table.empty("time", True), table.empty(HOUR, True))
    dates = table.column("time")
    hours = table.column(HOUR)
    hour_texts = [as_text(cell) for cell in hours.distinct]
    is_numbered = has_numbered_hours(table)  # 8.0 starts as a date does.
    if not is_numbered and all(_STARTS_WITH_DATE.match(text) for text in hour_texts):
        return hours  # Whole stamps, beside which the date adds nothing.
    if is_numbered:
        numbers = [int(float(text)) for text in hour_texts]
        first = _first_hour(table, set(numbers))
        hour_texts = [f"{number - first:02}:00" for number in numbers]
    date_texts = [_MIDNIGHT.sub("", as_text(cell)) for cell in dates.distinct]

    # Each distinct pair is joined once. A pair's key is date code * number of hours + hour code.
    keys, codes = np.unique(dates.codes * len(hour_texts) + hours.codes, return_inverse=True)
    pairs = (divmod(key, len(hour_texts)) for key in keys.tolist())
    return CodedColumn(distinct=[f"{date_texts[day]} {hour_texts[hour]}" for day, hour in pairs], codes=codes)


def _first_hour(table: TextTable, numbers: set[int]) -> int:
    """Return the number that the table gives to the hour from midnight: 0 or 1."""
    if 0 in numbers:
        return 0
    if 24 in numbers:
        return 1
    if table.dialect.first_hour == "auto":
        advice = how_to_set("first_hour", 0, 1)
        raise InputError(f"{table.source}: the hours are ambiguous (0 to 23, or 1 to 24); {advice}")
    return table.dialect.first_hour


def clock_change_remark(hour: np.datetime64, zone: str) -> str:
    """Return the end of a message about an hour that a clock change skips or repeats; else nothing."""
    local: datetime = hour.astype("datetime64[s]").item()
    # Around a change, fold 0 takes the offset from before it and fold 1 the offset from after it.
    before = local.replace(tzinfo=ZoneInfo(zone), fold=0).utcoffset() or timedelta()
    after = local.replace(tzinfo=ZoneInfo(zone), fold=1).utcoffset() or timedelta()
    if before == after:
        return ""
    if after > before:
        effect = "skips that hour, but every day needs 24. Add a row for it"
    else:
        effect = "repeats that hour, but every day needs 24. Keep one row for it"
    # The signs of the Etc/GMT zones are reversed: Etc/GMT+3 is three hours behind UTC.
    standard_time = f"Etc/GMT{-round(min(before, after) / timedelta(hours=1)):+}"
    return (
        f"; a clock change (daylight saving) in {zone} {effect} or, if the times have offsets, "
        f"keep standard time all year: {how_to_set('timezone', standard_time)}"
    )
