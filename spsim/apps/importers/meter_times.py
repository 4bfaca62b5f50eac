"""Whether a meter stamps the start of each interval or its end, and when each interval began."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spsim.apps.importers.readings import DAY, HOUR, MINUTE, read_stamps
from spsim.arrays import Bools, Ints, Times
from spsim.errors import InputError
from spsim.files.tables.cells import as_text
from spsim.files.tables.table import Table
from spsim.files.tables.times import TimeColumn, has_numbered_hours, settled_times

STAMP_KINDS = {
    "start": "the start of each interval",
    "end": "the end of each interval",
    "end-same-day": "the end of each interval, and 00:00 has the date of the day that it closes",
}
_MAY_HAVE_OFFSET = re.compile(r"z\s*$|utc|gmt|\+|[ t].*-", re.IGNORECASE)
"""Z, a named clock, or a sign after the date."""


class MeterTimes(NamedTuple):
    """The stamps of a meter file's rows."""

    local: Times
    """On the local clock, each on its right day."""
    steady: Times
    """In UTC where a stamp was written with an offset, so that a change of the clocks is no jump; else `local`."""
    mark_ends: bool
    timezone: str

    def interval_starts(self, rows: Ints, minutes: int) -> Times:
        """Return when the intervals of one meter's rows began, on the local clock."""
        if not self.mark_ends:
            return self.local[rows]
        # The interval comes off before the stamp becomes clock time, for the clocks may change in between.
        starts = self.steady[rows] - minutes * MINUTE
        in_utc = self.steady[rows] != self.local[rows]
        starts[in_utc] = _on_local_clock(starts[in_utc], self.timezone)
        starts[~in_utc] = _across_clock_changes(starts[~in_utc], self.timezone)
        return starts


def read_meter_times(table: Table, meters: Iterable[Ints], given_kind: str | None) -> MeterTimes:
    """Read the stamps, and note what they mark. What the file shows comes before the user's `given_kind`.

    `meters` holds the rows of each meter in the file.
    """
    stamps = read_stamps(table)
    times = stamps.times
    is_midnight = (times == times.astype("datetime64[D]")) & ~stamps.day_end
    if has_numbered_hours(table):
        kind = "start"
        table.note("its hours are numbered, the first being 00:00 to 01:00.")
    else:
        kind = "end" if stamps.day_end.any() else _stamp_kind(table, times, meters, given_kind)
        table.note(f"times mark {STAMP_KINDS[kind]}.")

    if kind == "end" and is_midnight[times.argmin()] and not is_midnight[times.argmax()]:
        table.note("its first reading, at 00:00, is taken to close the day before; see --meter-stamps.")
    utc_offsets = _utc_offsets(table, stamps)
    if kind == "end-same-day":
        times = np.where(is_midnight, times + DAY, times)
    return MeterTimes(
        local=times, steady=times - utc_offsets, mark_ends=kind != "start", timezone=table.dialect.timezone
    )


def _utc_offsets(table: Table, stamps: TimeColumn) -> NDArray[np.timedelta64]:
    """Return how far the local clock is from UTC at each stamp that was written with an offset, and else 0."""
    if not any(_MAY_HAVE_OFFSET.search(as_text(cell)) for cell in stamps.written.distinct):
        return np.zeros(len(stamps.times), dtype="timedelta64[s]")  # Reading the stamps again is slow.
    in_utc = replace(table, dialect=table.dialect.model_copy(update={"timezone": "UTC"}))
    return np.asarray(stamps.times - settled_times(in_utc, "time").times)


def _stamp_kind(table: Table, times: Times, meters: Iterable[Ints], given_kind: str | None) -> str:
    if given_kind != "start" and _midnight_closes_its_date(times, meters):
        return "end-same-day"
    if given_kind:
        return given_kind
    if _runs_from_one_interval_to_midnight(times):
        return "end"
    # Whole days from 00:00 prove nothing: an export of end stamps, cut by date, looks the same.
    raise InputError(
        f"{table.source}: nothing shows whether a time is the start or the end of its interval; "
        "give --meter-stamps start or --meter-stamps end"
    )


def _midnight_closes_its_date(times: Times, meters: Iterable[Ints]) -> bool:
    """Return whether most rows of 00:00 stand beside the last reading of their own date, and not its first."""
    days = times.astype("datetime64[D]")
    midnights = int((times == days).sum())
    leaps = 0
    for rows in meters:
        is_same_day = days[rows][1:] == days[rows][:-1]
        is_leap = abs(np.diff(times[rows])) >= 23 * HOUR
        leaps += int((is_same_day & is_leap).sum())
    return midnights > 0 and leaps > 0.75 * midnights


def _runs_from_one_interval_to_midnight(times: Times) -> bool:
    """Return whether the stamps begin as 00:15, 00:30 do, and end at a midnight."""
    ordered = np.unique(times)
    if len(ordered) < 2:
        return False
    since_midnight = ordered - ordered.astype("datetime64[D]")
    return bool(since_midnight[0] == ordered[1] - ordered[0] and since_midnight[-1] == 0 * HOUR)


def _on_local_clock(utc: Times, timezone: str) -> Times:
    return pd.DatetimeIndex(utc, tz="UTC").tz_convert(timezone).tz_localize(None).to_numpy()


def _across_clock_changes(starts: Times, timezone: str) -> Times:
    """Correct the start of an interval that ended just as the clocks changed, in a file of local times.

    Its end is stamped on the new clock, so taking off the interval gives a start that is an hour out. When
    clocks go forward, that start never existed. When they go back, it repeats the start of an earlier row.
    A meter that ignores the change has neither a hole nor a repeat, and is left alone.
    """
    never_existed, _ = _irregular_times(starts, timezone)
    is_hour_late = never_existed & ~np.isin(starts - HOUR, starts)
    _, next_hour_came_twice = _irregular_times(starts + HOUR, timezone)
    is_hour_early = next_hour_came_twice & pd.Index(starts).duplicated()
    corrected = starts.copy()
    corrected[is_hour_late] -= HOUR
    corrected[is_hour_early] += HOUR
    return corrected


def _irregular_times(times: Times, timezone: str) -> tuple[Bools, Bools]:
    """Return which local times the clocks skipped, and which they showed twice."""
    index = pd.DatetimeIndex(times)
    skipped = index.tz_localize(timezone, ambiguous=np.ones(len(times), dtype=bool), nonexistent="NaT").isna()
    twice = index.tz_localize(timezone, ambiguous="NaT", nonexistent="shift_forward").isna()
    return np.asarray(skipped), np.asarray(twice)
