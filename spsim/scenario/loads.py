"""`loads.csv`: each site's normal load, fixed load and baseline. A site is a consumer or an aggregator's load."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Floats, Ints, Times
from spsim.bidding.consumer import Consumer, Loads
from spsim.errors import InputError
from spsim.files.tables.table import Table
from spsim.files.tables.times import clock_change_remark
from spsim.market.rules import Rules
from spsim.market.settlement import excess
from spsim.scenario.consumers import positions
from spsim.scenario.system import HOUR
from spsim.text import clock

COLUMNS = ("time", "consumer", "load"), ("fixed_load", "baseline")
_MAX_HISTORY = 3 * 366 * 24 * HOUR


class Readings(NamedTuple):
    """One site's rows, in order of time, with those before and after the system's hours. Shape (row,)."""

    time: Times
    loads: Loads
    """MW. The baseline is NaN unless the table gives one."""


@dataclass(frozen=True)
class LoadProfiles:
    """The loads of all sites. One without rows uses `max_volume` in every hour, all of which it can cut."""

    sites: Sequence[Consumer]
    hours: Times
    """The hours of `system.csv`."""
    metered: dict[int, Loads] = field(default_factory=dict)
    """For each site in the table, by its position: MW, shape (hour,)."""
    earlier: dict[int, Floats] = field(default_factory=dict)
    """A site's normal load in the hours just before `hours`, as history for its baseline; NaN where unknown."""
    readings: dict[str, Readings] = field(default_factory=dict)
    """By the name of the site: all its rows, from which its load is forecast."""
    as_read: dict[str, Readings] = field(default_factory=dict)
    """The same, as the meter read them. The others hold an estimate for the days on which a site was called."""

    @cached_property
    def first_day(self) -> date:
        """The earliest day with any load, history included."""
        longest_history = max(map(len, self.earlier.values()), default=0)
        first: datetime = (self.hours[0] - longest_history * HOUR).item()
        return first.date()

    def during(self, hours: slice) -> Loads:
        """Return MW, shape (hour, site), in a stretch of the system's hours."""
        max_volume = np.array([site.max_volume for site in self.sites], dtype=float)
        normal = np.tile(max_volume, (hours.stop - hours.start, 1))
        fixed = np.zeros_like(normal)
        baseline = normal.copy()
        for site, profile in self.metered.items():
            normal[:, site] = profile.normal[hours]
            fixed[:, site] = profile.fixed[hours]
            baseline[:, site] = profile.baseline[hours]
        return Loads(normal=normal, fixed=fixed, baseline=baseline)

    def on(self, day: date) -> Floats:
        """Return a day's normal load in MW, shape (24, site); NaN where unknown."""
        # Positions count from the system's first hour, so those of the history are negative.
        position = (np.datetime64(day, "h") - self.hours[0]).astype(int) + np.arange(24)
        load = np.full((24, len(self.sites)), np.nan)
        in_system = (position >= 0) & (position < len(self.hours))
        if in_system.any():
            stretch = slice(position[in_system][0], position[in_system][-1] + 1)
            load[in_system] = self.during(stretch).normal
        if position[0] < 0:
            for site, history in self.earlier.items():
                in_history = (position < 0) & (position >= -len(history))
                load[in_history, site] = history[position[in_history]]
        return load

    def with_readings(self, readings: dict[str, Readings]) -> Self:
        """Return the profiles with these rows for the sites that they name."""
        metered = dict(self.metered)
        earlier = dict(self.earlier)
        for position, site in enumerate(self.sites):
            if site.name not in readings:
                continue
            time, loads = readings[site.name]
            loads = loads._replace(baseline=np.where(np.isnan(loads.baseline), loads.normal, loads.baseline))
            is_current = (time >= self.hours[0]) & (time <= self.hours[-1])
            metered[position] = Loads._make(mw[is_current] for mw in loads)
            is_past = time < self.hours[0]
            if is_past.any():
                hours_back = (self.hours[0] - time[is_past]).astype(np.int64)
                earlier[position] = np.full(hours_back.max(), np.nan)
                earlier[position][-hours_back] = loads.normal[is_past]
        return replace(self, metered=metered, earlier=earlier, readings=self.readings | readings)

    def may_exceed(self, consumer: Consumer, rules: Rules) -> bool:
        """Return whether any of a consumer's loads can be above its baseline plus the margin."""
        names = {site.name for site in consumer.sites}
        profiles = [profile for site, profile in self.metered.items() if self.sites[site].name in names]
        if rules.computes_baselines:
            return bool(profiles)  # A computed baseline can fall anywhere.
        return any(
            (excess(profile.baseline, profile.normal, rules) > VOLUME_TOLERANCE).any() for profile in profiles
        )


class LoadRows(NamedTuple):
    """The table's checked rows. Each array has shape (row,), and loads are in MW."""

    site: Ints
    time: Times
    normal: Floats
    fixed: Floats
    baseline: Floats


def read_rows(table: Table, sites: Sequence[Consumer], rules: Rules) -> LoadRows:
    """Check all that does not depend on `system.csv`. A negative load is an export to the grid."""
    site = positions(table, sites)
    time = table.times("time")
    normal = table.numbers("load", signed=True)
    fixed = table.numbers("fixed_load", default=0, signed=True)
    baseline = table.numbers("baseline", default=normal, signed=True)
    # A site that can cut down to zero has nothing to cut in an hour when it exports.
    fixed = np.where(fixed == 0, np.minimum(normal, 0), fixed)
    table.refuse(fixed > normal, lambda r: f"fixed_load ({fixed[r]:g}) is above load ({normal[r]:g})")
    table.refuse_repeats(
        (time.astype(np.int64) * len(sites) + site).tolist(),
        what=lambda r: f"hour {clock(time[r])} of {sites[site[r]].name!r}",
        remark=lambda r: clock_change_remark(time[r], table.dialect.timezone),
    )
    # Beside a computed baseline, a published one may be given for some days only.
    for column in ("fixed_load",) if rules.computes_baselines else ("fixed_load", "baseline"):
        is_blank = table.blanks(column)
        given_elsewhere = np.isin(site, site[~is_blank])
        table.refuse(
            is_blank & given_elsewhere, f"{column} is empty, but this consumer has one in other hours"
        )
    table.note_rows((normal < 0) & (fixed == normal), "negative load is an export, and leaves nothing to cut")
    return LoadRows(site=site, time=time, normal=normal, fixed=fixed, baseline=baseline)


def read_loads(table: Table, sites: Sequence[Consumer], hours: Times, rules: Rules) -> LoadProfiles:
    """Read the table. Each site in it needs all of the system's `hours`, and may have others."""
    rows = read_rows(table, sites, rules)
    is_current = (rows.time >= hours[0]) & (rows.time <= hours[-1])
    is_kept = (rows.time >= hours[0] - _MAX_HISTORY) & (rows.time <= hours[-1] + _MAX_HISTORY)
    table.note_rows(
        rows.time > hours[-1],
        f"except by baseline and advise, rows after the last hour of system.csv, {clock(hours[-1])}, are not used",
    )
    table.note_rows(
        rows.time < hours[0] - _MAX_HISTORY,
        f"rows more than three years before the first hour of system.csv, {clock(hours[0])}, are not used",
    )

    readings = {}
    given_baseline = np.where(table.blanks("baseline"), np.nan, rows.baseline)
    order = np.lexsort((rows.time, rows.site))
    present, starts = np.unique(rows.site[order], return_index=True)
    for site, own_rows in zip(present.tolist(), np.split(order, starts[1:])):
        current = own_rows[is_current[own_rows]]
        if len(current) < len(hours):
            missing = np.setdiff1d(hours, rows.time[current])[0]
            raise InputError(
                f"{table.source}: a gap in the hours: {sites[site].name!r} has no row for {clock(missing)}"
                + clock_change_remark(missing, table.dialect.timezone)
            )
        kept = own_rows[is_kept[own_rows]]
        readings[sites[site].name] = Readings(
            time=rows.time[kept],
            loads=Loads(normal=rows.normal[kept], fixed=rows.fixed[kept], baseline=given_baseline[kept]),
        )
    return LoadProfiles(sites=sites, hours=hours, as_read=readings).with_readings(readings)


def note_baseline_inputs(table: Table, profiles: LoadProfiles, rules: Rules) -> None:
    """Note which of the table's two sources of a baseline, its history or its column, the rules pass over."""
    if not rules.computes_baselines and profiles.earlier:
        first = clock(profiles.hours[0])
        table.note(f"the history before {first} is not used in a run, since baseline = 'given' needs none.")
    elif rules.computes_baselines and not table.blanks("baseline").all():
        table.note(
            f"except by settle, column 'baseline' is used only where baseline = {rules.baseline!r} lacks the history."
        )
