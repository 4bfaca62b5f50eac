"""Readings at any interval, as files give them."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from spsim.arrays import Floats, Times
from spsim.errors import InputError
from spsim.scenario.tables.clock import Clock, settled_times
from spsim.scenario.tables.problems import quoted
from spsim.scenario.tables.table import Table
from spsim.text import clock

MINUTE = np.timedelta64(1, "m")
_INTERVALS = (5, 10, 15, 30, 60)


class Series(NamedTuple):
    """Prices or MW, each stamped at the start of its interval; NaN where a reading is blank."""

    source: str
    times: Times
    values: Floats
    minutes: int


Keyed = dict[str, list[Series]]
"""For each zone or meter, its series from one file or several."""


def merged(parts: Iterable[Mapping[str, Series]]) -> Keyed:
    keyed: Keyed = {}
    for part in parts:
        for key, series in part.items():
            keyed.setdefault(key, []).append(series)
    return keyed


def read_stamps(table: Table) -> Clock:
    """The `time` column, at any minute."""
    stamps = settled_times(table, "time")
    table.refuse_any(
        table.empty("time", True),
        (np.isnat(stamps.times), lambda r: f"time is {quoted(stamps.written.cell(r))}, which is not a time"),
        stamps.ambiguous,
    )
    return stamps


def split(table: Table, keys: list[str], times: Times, values: Floats) -> dict[str, Series]:
    """A series for each key, with the interval that its stamps show."""
    names, codes = np.unique(np.array(keys, dtype=object), return_inverse=True)
    groups = np.split(codes.argsort(kind="stable"), np.bincount(codes).cumsum()[:-1])
    minutes = np.array([_interval(times[rows], table.source) for rows in groups])
    table.refuse(
        times.astype("datetime64[s]").astype(np.int64) % (60 * minutes[codes]) != 0,
        lambda r: (
            f"{clock(times[r])} is out of step with the other readings, {minutes[codes[r]]} minutes apart"
        ),
    )
    return {
        name: Series(table.source, times[rows], values[rows], int(step))
        for name, rows, step in zip(names, groups, minutes)
    }


def _interval(times: Times, source: str) -> int:
    steps, counts = np.unique(np.diff(np.unique(times)) / MINUTE, return_counts=True)
    if not len(steps) or (usual := steps[counts.argmax()]) not in _INTERVALS:
        found = f"most are {usual:g} minutes apart" if len(steps) else "there is only one"
        raise InputError(f"{source}: readings must be 5, 10, 15, 30 or 60 minutes apart, but {found}")
    return int(usual)
