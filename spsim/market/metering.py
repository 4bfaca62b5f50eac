"""The meter readings that the market operator keeps from week to week, and the baselines that they give."""

from collections.abc import Callable, Mapping
from datetime import date
from functools import partial
from typing import NamedTuple

import numpy as np

from spsim.arrays import Bools, Floats, Ints
from spsim.market.baselines import SHORT_HISTORY, BaselineMethod, MeterHistory
from spsim.market.own_rules import as_numbers, call_rule
from spsim.market.rules import Rules
from spsim.market.week import Week
from spsim.text import count, listed


class Baselines(NamedTuple):
    """One week's baselines."""

    mw: Floats
    """Shape (hour, site)."""
    fallbacks: dict[str, Bools]
    """For each way in which the method fell back, where it did: shape (day, consumer)."""


class Meters:
    """Everybody's readings. A site is a consumer, or one of an aggregator's loads.

    Days with a cut never count towards a baseline, so a reading is the normal load plus any extra load.
    `normal_load` gives a date's MW, shape (24, site), and `owner` is each site's consumer. The baseline
    `method` is by default a new one, as the rules name it.
    """

    def __init__(
        self,
        normal_load: Callable[[date], Floats],
        first_day: date,
        owner: Ints,
        rules: Rules,
        method: BaselineMethod | None = None,
    ) -> None:
        self._normal_load = normal_load
        self._first_day = first_day
        self._owner = owner
        self._rules = rules
        self._method = rules.new_baseline_method() if method is None else method
        self._calendar = rules.calendar
        self.skipped: dict[date, list[int]] = {}
        """By day, the consumers whose readings are left out."""
        self.extra: dict[date, Floats] = {}
        """By day, where there was any: MW above normal load, shape (24, site)."""

    def note(self, week: Week, bid: Bools, cleared: Bools, extra: Floats) -> None:
        """Record a week: who bid and who was cleared, shape (day, consumer), and extra MW, (hour, site)."""
        is_skipped = bid if self._rules.baseline_skips == "bid" else cleared
        for day, hours, skipped in zip(week.dates, week.hours_of_date, is_skipped):
            self.skipped[day] = np.flatnonzero(skipped).tolist()
            if extra[hours].any():
                self.extra[day] = np.zeros((24, len(self._owner)))
                self.extra[day][week.hour_of_day[hours]] = extra[hours]

    def work_out_baselines(self, week: Week, given: Floats, until: date) -> Baselines:
        """Apply the baseline method to the readings before `until`.

        The `given` baselines, shape (hour, site), stand wherever the method gives none.
        """
        if self._method is None:
            return Baselines(mw=given, fallbacks={})
        mw = given.copy()
        fallbacks: dict[str, Bools] = {}
        site_zone = week.consumer_zone[self._owner]
        for day_index, (day, hours) in enumerate(zip(week.dates, week.hours_of_date)):
            for zone_index, zone in enumerate(week.zones):
                in_zone = site_zone == zone_index
                if day not in zone.blocks or not in_zone.any():
                    continue
                block = week.hour_of_day[zone.blocks[day]]
                whole_day, reasons = self._one_day(self._method, day, block, until)
                found = whole_day[week.hour_of_day[hours]].round(9)
                mw[hours] = np.where(in_zone & ~np.isnan(found), found, mw[hours])
                for reason, sites in reasons.items():
                    where = fallbacks.setdefault(reason, np.zeros(week.block_hours.shape, dtype=bool))
                    where[day_index, self._owner[sites & in_zone]] = True
        return Baselines(
            mw=mw, fallbacks={reason: where for reason, where in fallbacks.items() if where.any()}
        )

    def reading(self, day: date, until: date) -> Floats:
        """Return a day's MW as a baseline may count them, shape (24, site); NaN where it may not."""
        is_hidden = np.full(len(self._owner), day >= until)
        if day in self.skipped:
            is_hidden |= np.isin(self._owner, self.skipped[day])
        return np.where(is_hidden, np.nan, self._normal_load(day) + self.extra.get(day, 0))

    def _one_day(
        self, method: BaselineMethod, day: date, block: Ints, until: date
    ) -> tuple[Floats, dict[str, Bools]]:
        """Return a day's baseline, shape (24, site), and the sites that fell back, by reason."""
        history = MeterHistory(
            day=day,
            block=block,
            today=self._normal_load(day),
            first_day=self._first_day,
            known_until=until,
            load_on=partial(self.reading, until=until),
            day_type=self._calendar.day_type,
        )
        answer = call_rule(method, method.baseline, history)
        baseline = as_numbers(method, answer, history.today.shape, allow_nan=True)
        unexplained = np.asarray(np.isnan(baseline[block]).any(axis=0))
        reasons = {}
        for reason, sites in history.fallbacks.items():
            reasons[reason] = as_numbers(method, sites, unexplained.shape) > 0
            unexplained &= ~reasons[reason]
        return baseline, {SHORT_HISTORY: unexplained, **reasons}


def fallback_notes(days: Mapping[str, Mapping[str, int]]) -> list[str]:
    """Word the baselines' fallbacks. `days[reason][consumer]` counts the days with a product."""
    notes = []
    for reason, by_consumer in days.items():
        for_whom = [f"{name} ({count(n_days, 'day')})" for name, n_days in by_consumer.items() if n_days]
        if for_whom:
            notes.append(f"Baselines fell back for {listed(for_whom)}: {reason}.")
    return notes
