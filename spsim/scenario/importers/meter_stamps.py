"""Whether a meter stamps the start of each interval or its end."""

import numpy as np

from spsim.arrays import Times
from spsim.errors import InputError
from spsim.scenario.importers.series import read_stamps
from spsim.scenario.tables.clock import has_numbered_hours
from spsim.scenario.tables.table import Table

STAMPS = {
    "start": "the start of each interval",
    "end": "the end of each interval",
    "end-same-day": "the end of each interval, and 00:00 has the date of the day that it closes",
}
_DAY = np.timedelta64(1, "D")


def meter_times(table: Table, meters: list[str], chosen: str | None) -> tuple[Times, bool]:
    """The stamps, each on its right day, and whether they are the ends of their intervals."""
    times, day_end, _, _ = read_stamps(table)
    midnight = (times == times.astype("datetime64[D]")) & ~day_end
    if has_numbered_hours(table):
        stamps = "start"
    elif day_end.any():
        stamps = "end"
    elif chosen != "start" and _midnight_closes_its_date(times, meters):
        stamps = "end-same-day"
    elif chosen:
        stamps = chosen
    elif midnight[times.argmax()] and _starts_one_interval_late(times):
        stamps = "end"
    else:
        # Whole days from 00:00 prove nothing: an export of end stamps, cut by date, looks the same.
        raise InputError(
            f"{table.source}: nothing shows whether a time is the start or the end of its interval; "
            "give --meter-stamps start or --meter-stamps end"
        )
    numbered = "its hours are numbered, the first being 00:00 to 01:00."
    table.note(numbered if has_numbered_hours(table) else f"times mark {STAMPS[stamps]}.")
    if stamps == "end" and midnight[times.argmin()] and not midnight[times.argmax()]:
        table.note("its first reading, at 00:00, is taken to close the day before; see --meter-stamps.")
    return times + (midnight & (stamps == "end-same-day")) * _DAY, stamps != "start"


def _midnight_closes_its_date(times: Times, meters: list[str]) -> bool:
    """Whether rows of 00:00 stand beside the last reading of their own date, and not beside its first."""
    order = np.array(meters, dtype=object).argsort(kind="stable")
    times, meter = times[order], np.array(meters, dtype=object)[order]
    days = times.astype("datetime64[D]")
    apart = abs(np.diff(times))[(days[1:] == days[:-1]) & (meter[1:] == meter[:-1])]
    midnights = len(np.flatnonzero(times == days))
    return bool((apart >= np.timedelta64(23, "h")).sum() > 0.75 * midnights > 0)


def _starts_one_interval_late(times: Times) -> bool:
    """As 00:15 does, when 00:30 follows."""
    first = np.unique(times)[:2]
    return bool(first[0] - first[0].astype("datetime64[D]") == first[-1] - first[0])
