"""The normal load of days on which a consumer was really called. Its meter shows the cut, so it is estimated."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import numpy as np

from spsim.arrays import Floats, Ints
from spsim.market.rules import Rules
from spsim.scenario.loads import Readings
from spsim.scenario.opening_bids import CALLED
from spsim.scenario.scenario import Scenario

_LIKE_DAYS = 10
ESTIMATED = (
    "The meter shows a cut on the days marked as called, so except by settle their normal load is estimated "
    "from earlier days."
)


def with_marked_calls(scenario: Scenario) -> Scenario:
    """Return the scenario with an estimate in place of the readings of each day that `bids.csv` marks as called."""
    notes = [note for note in scenario.notes if note != ESTIMATED]
    if len(notes) < len(scenario.notes):  # Other bids have taken the place of those that were marked.
        scenario = replace(scenario, loads=scenario.loads.with_readings(scenario.loads.as_read), notes=notes)
    callers = {bid.who for bids in scenario.opening.entries.values() for bid in bids if bid.outcome == CALLED}
    estimated = scenario
    for who in sorted(callers):
        estimated = without_cuts(estimated, who, inferred={})
    return scenario if estimated is scenario else replace(estimated, notes=[*notes, ESTIMATED])


def without_cuts(scenario: Scenario, who: int, inferred: Mapping[date, float]) -> Scenario:
    """Return the scenario with one consumer's normal load estimated on the days that it was called.

    A marked day is estimated whole, since a cut may be made up in other hours. `inferred` has the MW of other
    days that were probably called, of which only the product's hours are estimated.
    """
    consumer = scenario.consumers[who]
    products = scenario.blocks[scenario.system.zones.index(consumer.zone)]
    record = scenario.opening.record_of(who)
    marked = {day: bid.volume for day, bid in record.items() if bid.outcome == CALLED}
    called = {**inferred, **marked}
    blocks = {day: block for day in called if (block := products.block_on(day)) is not None}
    most_mw = sum(site.max_volume for site in consumer.sites)

    estimates = {}
    for site in consumer.sites:
        if site.name not in scenario.loads.as_read:
            continue
        meter = _DailyReadings(scenario.loads.as_read[site.name], scenario.settings.market, list(called))
        for day, block in blocks.items():
            cut = called[day] * site.max_volume / most_mw
            meter.estimate(day, block, cut, whole_day=day in marked)
        estimates[site.name] = meter.as_rows()
    return replace(scenario, loads=scenario.loads.with_readings(estimates)) if estimates else scenario


class _DailyReadings:
    """One site's readings by day, of which those of the called days are replaced one by one."""

    def __init__(self, readings: Readings, rules: Rules, called: list[date]) -> None:
        self._readings = readings
        self._rules = rules
        first_day, last_day = readings.time[[0, -1]].astype("datetime64[D]")
        self._days = np.arange(first_day, last_day + 1)
        self._hour = (readings.time - first_day).astype(int)
        self._normal = self._by_day(readings.loads.normal)
        self._fixed = self._by_day(readings.loads.fixed)
        calendar = rules.calendar
        self._day_types = np.array([calendar.day_type(day) for day in self._days.tolist()])
        was_called = np.isin(self._days, np.array(called, dtype="datetime64[D]"))
        self._is_usual = ~np.isnan(self._normal).any(axis=1) & ~was_called

    def estimate(self, day: date, block: Ints, cut: float, *, whole_day: bool) -> None:
        """Put the mean of the latest earlier like days without a call in place of a day's readings.

        It is raised if the day ran higher in the other hours that are closed to shifting, so as to follow a load
        that has grown. It is never lowered, since low hours may be part of the cut. With no such earlier day,
        the `cut`, in MW, is added back to the readings of the `block`.
        """
        row = int((np.datetime64(day) - self._days[0]).astype(int))
        if not 0 <= row < len(self._days):
            return
        is_alike = self._is_usual & (self._day_types == self._day_types[row])
        like_days = np.flatnonzero(is_alike[:row])[-_LIKE_DAYS:]
        if not len(like_days):
            self._normal[row, block] += cut
            return
        usual = self._normal[like_days].mean(axis=0)
        closed_hours = np.setdiff1d(np.arange(24), [*block, *self._rules.shifting_hours])
        above_usual = (self._normal[row] - usual)[closed_hours]
        above_usual = above_usual[~np.isnan(above_usual)]
        rise = max(np.median(above_usual), 0) if len(above_usual) else 0
        hours = np.arange(24) if whole_day else block
        self._normal[row, hours] = usual[hours] + rise
        self._fixed[row, hours] = self._fixed[like_days].mean(axis=0)[hours]

    def as_rows(self) -> Readings:
        normal = self._normal.ravel()[self._hour]
        fixed = self._fixed.ravel()[self._hour]
        return self._readings._replace(loads=self._readings.loads._replace(normal=normal, fixed=fixed))

    def _by_day(self, mw: Floats) -> Floats:
        """Lay out rows as (day, 24), with NaN where there is none."""
        hourly = np.full(24 * len(self._days), np.nan)
        hourly[self._hour] = mw
        return hourly.reshape(-1, 24)
