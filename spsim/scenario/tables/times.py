"""Cells to times on the local clock."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta, timezone
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from spsim.arrays import Bools, Times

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


class Stamps(NamedTuple):
    """Each cell's time with the day first and with the month first; NaT where it cannot be read that way."""

    day_first: Times
    month_first: Times
    day_end: Bools
    """Written as 24:00."""

    @property
    def in_doubt(self) -> Bools:
        return np.asarray((self.day_first < self.month_first) | (self.day_first > self.month_first))

    def under(self, order: str) -> Times:
        return self.month_first if order == "month_first" else self.day_first

    def order(self) -> str | None:
        """The order that more of the dates demand, such as 31/01."""
        lead = np.isnat(self.month_first).sum() - np.isnat(self.day_first).sum()
        if lead or np.any(np.isnat(self.month_first) != np.isnat(self.day_first)):
            return "day_first" if lead >= 0 else "month_first"
        return None

    def days_follow_on(self) -> bool:
        """Whether, day first, these are several days in a row."""
        days = np.unique(self.day_first[~np.isnat(self.day_first) & ~self.day_end].astype("datetime64[D]"))
        return len(days) > 1 and bool(np.all(np.diff(days) == np.timedelta64(1, "D")))


def read_times(cells: Sequence[str], zone: str) -> Stamps:
    if all(_ISO.fullmatch(cell) or not cell for cell in cells):
        with suppress(ValueError):  # 30 February, which the slower way will point out
            times = np.array(cells, dtype="datetime64[s]")
            return Stamps(times, times, np.zeros(len(cells), dtype=bool))
    parts = [_STAMP.fullmatch(" ".join(cell.lower().split())) for cell in cells]
    day_first, month_first = (
        np.array([found and _time(found, swap, ZoneInfo(zone)) for found in parts], dtype="datetime64[s]")
        for swap in (False, True)
    )
    return Stamps(
        day_first, month_first, np.array([bool(p and p["hour"] == "24") for p in parts], dtype=bool)
    )


def _time(found: re.Match[str], month_first: bool, zone: ZoneInfo) -> str | None:
    try:
        time = _day(found, month_first) + _clock(found)
        if found["offset"]:
            offset = timedelta(hours=int(found["hours"] or 0), minutes=int(found["minutes"] or 0))
            time = time.replace(tzinfo=timezone(-offset if found["sign"] == "-" else offset)).astimezone(zone)
    except (ValueError, KeyError, OverflowError):
        return None
    return time.replace(tzinfo=None).isoformat()


def _day(found: re.Match[str], month_first: bool) -> datetime:
    if found["year"]:
        return datetime(int(found["year"]), int(found["month"]), int(found["day"]))
    year, named = int(found["last"]), found["second"].isalpha()
    if len(found["last"]) == 2:
        if found["mark"] != "/" and not named:
            raise ValueError("25-03-11 may begin with its year")
        year += 2000 if year < 70 else 1900
    day, month = int(found["first"]), _MONTHS[found["second"]] if named else int(found["second"])
    return datetime(year, day, month) if month_first and not named else datetime(year, month, day)


def _clock(found: re.Match[str]) -> timedelta:
    hour, minute, second = (int(found[part] or 0) for part in ("hour", "minute", "seconds"))
    if (hour, minute, second) > ((12, 59, 59) if found["half"] else (24, 0, 0)):
        raise ValueError("no such time of day")
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"] == "p")
    return timedelta(hours=hour, minutes=minute, seconds=second)
