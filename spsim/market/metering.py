"""The meter readings that the market operator keeps from week to week, and the baselines that they give."""

from collections.abc import Callable
from datetime import date

import numpy as np

from spsim.arrays import Bools, Floats, Ints
from spsim.market.baselines import high_x_of_y, monthly
from spsim.market.calendar import months_after
from spsim.market.rules import Rules
from spsim.market.week import Week


class Meters:
    """Baselines from what was metered. A site is a consumer, or one of an aggregator's loads.

    Days with a cut never count towards a baseline, so the readings kept are normal load and any extra.
    """

    def __init__(self, normal: Callable[[date], Floats], since: date, owner: Ints, rules: Rules) -> None:
        self._normal, self._since, self._owner, self._rules = normal, since, owner, rules
        self.skipped: dict[date, list[int]] = {}
        """By day, the consumers whose readings are left out."""
        self.extra: dict[date, Floats] = {}
        """By day, the load above normal by (hour of the day, site), where there was any."""
        self._published: dict[tuple[date, bool], Floats] = {}

    def note(self, week: Week, bid: Bools, cleared: Bools, extra: Floats) -> None:
        """Record a week: who bid and was cleared by day, and extra load by (hour, site)."""
        skipped = bid if self._rules.baseline_skips == "bid" else cleared
        for day, hours, events in zip(week.dates, week.hours_of_date, skipped):
            self.skipped[day] = np.flatnonzero(events).tolist()
            if extra[hours].any():
                self.extra[day] = np.zeros((24, len(self._owner)))
                self.extra[day][week.hour_of_day[hours]] = extra[hours]

    def baselines(self, week: Week, given: Floats, until: date) -> Floats:
        """By (hour, site), from the readings before `until`. The given ones stand where history is too short."""
        if self._rules.baseline == "given":
            return given
        baselines = given.copy()
        for day, hours in zip(week.dates, week.hours_of_date):
            for number, zone in enumerate(week.zones):
                if day in zone.blocks and (sites := week.consumer_zone[self._owner] == number).any():
                    whole_day = self._baseline(day, week.hour_of_day[zone.blocks[day]], until)
                    found = whole_day[week.hour_of_day[hours]].round(9)
                    baselines[hours] = np.where(sites & ~np.isnan(found), found, baselines[hours])
        return baselines

    def _baseline(self, day: date, block: Ints, until: date) -> Floats:
        if self._rules.baseline == "ccee":
            return self._monthly(day.replace(day=1), day.weekday() == 5, until)
        return high_x_of_y(
            day, block, self._normal(day), lambda d: self._reading(d, until), self._since, self._rules
        )

    def _monthly(self, month: date, saturday: bool, until: date) -> Floats:
        """With too few days, the month before's baseline stays."""
        if (month, saturday) in self._published:
            return self._published[month, saturday]
        baseline = monthly(month, saturday, lambda day: self._reading(day, until), self._rules)
        if np.isnan(baseline).any() and month > self._since:
            baseline = np.where(
                np.isnan(baseline), self._monthly(months_after(month, -1), saturday, until), baseline
            )
        if months_after(month, 1 - self._rules.baseline_lag) <= until:
            self._published[month, saturday] = baseline
        return baseline

    def _reading(self, day: date, until: date) -> Floats:
        hidden = np.isin(self._owner, self.skipped.get(day, [])) | (day >= until)
        return np.where(hidden, np.nan, self._normal(day) + self.extra.get(day, 0))
