"""`loads.csv`: consumers' normal use, fixed load and baseline."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Floats, Ints, Times
from spsim.bidding.consumer import Consumer, Loads
from spsim.errors import InputError
from spsim.market.rules import Rules
from spsim.market.settlement import excess
from spsim.scenario.consumers import positions
from spsim.scenario.tables.table import Table
from spsim.text import clock

COLUMNS = ("time", "consumer", "load"), ("fixed_load", "baseline")
_MOST_HISTORY = np.timedelta64(3 * 366 * 24, "h")


@dataclass(frozen=True)
class LoadProfiles:
    """A site without rows uses `max_volume` in every hour, all of which it can cut."""

    sites: Sequence[Consumer]
    hours: Times
    metered: dict[int, Floats] = field(default_factory=dict)
    """For each site in the table, its normal load, fixed load and baseline over the system's hours."""
    earlier: dict[int, Floats] = field(default_factory=dict)
    """Its load in the hours just before those, as history for its baseline; NaN where unknown."""

    @cached_property
    def first_day(self) -> date:
        first: datetime = (
            self.hours[0] - np.timedelta64(max(map(len, self.earlier.values()), default=0), "h")
        ).item()
        return first.date()

    def during(self, hours: slice) -> Loads:
        loads = np.zeros((3, hours.stop - hours.start, len(self.sites)))
        loads[[0, 2]] = [site.max_volume for site in self.sites]
        for site, profile in self.metered.items():
            loads[:, :, site] = profile[:, hours]
        return Loads(*loads)

    def on(self, day: date) -> Floats:
        """Normal load by (hour of the day, site); NaN where unknown."""
        hour = (np.datetime64(day, "h") - self.hours[0]).astype(int) + np.arange(24)
        load, known = np.full((24, len(self.sites)), np.nan), (hour >= 0) & (hour < len(self.hours))
        if known.any():
            load[known] = self.during(slice(hour[known][0], hour[known][-1] + 1)).normal
        if hour[0] < 0:
            for site, history in self.earlier.items():
                before = (hour < 0) & (hour >= -len(history))
                load[before, site] = history[hour[before]]
        return load

    def may_exceed(self, consumer: Consumer, rules: Rules) -> bool:
        """Whether any of a consumer's loads can be above its baseline plus the margin."""
        names = {site.name for site in consumer.sites}
        profiles = [profile for site, profile in self.metered.items() if self.sites[site].name in names]
        return any(
            rules.baseline != "given" or (excess(p[2], p[0], rules) > VOLUME_TOLERANCE).any()
            for p in profiles
        )


def read_rows(table: Table, consumers: Sequence[Consumer]) -> tuple[Ints, Times, Floats]:
    """Each row's site, its time, and its load, fixed load and baseline."""
    who = positions(table, consumers)
    times = table.times("time")
    load = table.numbers("load", signed=True)
    baseline = table.numbers("baseline", default=load, signed=True)
    fixed = table.numbers("fixed_load", default=0, signed=True)
    # A site that can cut down to zero has nothing to cut in an hour when it exports.
    fixed = np.where(fixed == 0, np.minimum(load, 0), fixed)
    table.refuse(fixed > load, lambda r: f"fixed_load ({fixed[r]:g}) is above load ({load[r]:g})")
    table.refuse_repeats(
        (times.astype(np.int64) * len(consumers) + who).tolist(),
        lambda r: f"hour {clock(times[r])} of {consumers[who[r]].name!r}",
    )
    for column in COLUMNS[1]:
        blank = table.blanks(column)
        cause = f"{column} is empty, but this consumer has one in other hours"
        table.refuse(blank & np.isin(who, who[~blank]), lambda _, cause=cause: cause)  # type: ignore[misc]
    return who, times, np.array([load, fixed, baseline])


def read_loads(table: Table, consumers: Sequence[Consumer], hours: Times) -> LoadProfiles:
    who, times, values = read_rows(table, consumers)
    order, profiles, earlier = np.lexsort((times, who)), {}, {}
    for rows in filter(len, np.split(order, np.flatnonzero(np.diff(who[order])) + 1)):
        if len(missing := np.setdiff1d(hours, times[rows])):
            name = consumers[who[rows[0]]].name
            raise InputError(
                f"{table.source}: a gap in the hours: {name!r} has no row for {clock(missing[0])}"
            )
        profiles[site := int(who[rows[0]])] = values[:, rows[np.isin(times[rows], hours)]]
        if len(past := rows[(times[rows] < hours[0]) & (times[rows] >= hours[0] - _MOST_HISTORY)]):
            back = (times[past] - hours[0]).astype(np.int64)
            earlier[site] = np.full(-back[0], np.nan)
            earlier[site][back] = values[0, past]
    return LoadProfiles(consumers, hours, profiles, earlier)
