"""A consumer's real calls, entered in the market operator's ledger. Nothing is simulated: the meter is as it read."""

from collections import Counter
from collections.abc import Collection
from datetime import date, timedelta
from itertools import groupby
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from spsim.apps.advice.filled_days import filled_days
from spsim.apps.advice.history import History
from spsim.arrays import Bools, Floats
from spsim.market.calendar import week_start
from spsim.market.clearing.auction import Award
from spsim.market.ledger import Ledger
from spsim.market.payment import hourly_rate
from spsim.market.settlement import closed_hours, hourly_deduction, settle
from spsim.market.week import Week
from spsim.results.frames import frame
from spsim.results.week_outcome import Columns
from spsim.scenario.opening_bids import CALLED

Lack = Literal["product", "readings", "true readings", "baseline"]


class _Hourly(NamedTuple):
    """A week's MW, shape (hour, site); NaN where unknown."""

    meter: Floats
    computed: Floats
    published: Floats

    @property
    def baseline(self) -> Floats:
        return np.where(np.isnan(self.published), self.computed, self.published)


class Account:
    """Measures and pays some of a consumer's called days, in order, and counts its failures."""

    def __init__(self, history: History, called_days: Collection[date]) -> None:
        self._history = history
        self._seat = history.seat
        self._record = history.record
        self._copied_days = filled_days(history.seat, []).readings if called_days else set()
        owner = np.zeros(history.meter.shape[2], dtype=np.int64)
        self.ledger = Ledger(self._meter_on, history.first_day, owner, self._seat.rules)
        """Of this consumer alone."""
        self._hours: list[Columns] = []
        self.unmeasured: dict[date, Lack] = {}
        """The called days that could not be measured, with what each lacks."""
        self.failures: Counter[date] = Counter()
        """By first day of the month, in the rules' `failure_unit`."""
        self.fallbacks: dict[str, list[date]] = {}
        """For each way in which the baseline method fell back, the called days that rest on it."""
        self.called_while_suspended: list[date] = []

        for day in history.days_left_out.tolist():
            self.ledger.leave_out(day, [0])
        for start, days in groupby(sorted(called_days), key=week_start):
            self._enter(self._seat.week_ahead(start), list(days))

    @classmethod
    def of_marked_days(cls, history: History) -> "Account":
        """Return the account of the days marked as called. A guess must not suspend anybody."""
        record = history.record
        return cls(history, [day for day in history.called_days if record[day].outcome == CALLED])

    @property
    def suspended_until(self) -> date:
        """The day on which the consumer may bid again."""
        return self.ledger.suspended_until[0]

    def hour_table(self) -> pd.DataFrame:
        """Return a row for each hour of the called products that could be measured."""
        if not self._hours:  # A week without a call gives the table its columns.
            self._enter(self._seat.week_ahead(self._seat.scenario.start), [])
        return frame(self._hours)

    def _enter(self, week: Week, days: list[date]) -> None:
        dates = [week.start + timedelta(days=offset) for offset in range(7)]
        baselines = self.ledger.baselines(week, until=week.start + timedelta(weeks=1))
        hourly = _Hourly(
            meter=np.concatenate([self._meter_on(day) for day in dates]),
            computed=baselines.mw,
            published=np.concatenate([self._history.loads_on(day).baseline for day in dates]),
        )
        self.called_while_suspended += [day for day in days if day < self.suspended_until]
        self.unmeasured |= {day: lack for day in days if (lack := self._lack(week, day, hourly))}

        award = Award(cleared=np.zeros((len(week.dates), 1)), paid_price=np.zeros((len(week.dates), 1)))
        for row, day in enumerate(week.dates):
            if day not in days or day in self.unmeasured:
                continue
            award.cleared[row] = self._record[day].volume
            award.paid_price[row] = self._record[day].price
            for reason, fell_back in baselines.fallbacks.items():
                if fell_back[row, 0] and np.isnan(hourly.published[week.zones[0].blocks[day]]).any():
                    self.fallbacks.setdefault(reason, []).append(day)
        spot = np.concatenate([self._spot_on(day) for day in dates])[:, None]
        self._pay(week, hourly, award, spot)

    def _lack(self, week: Week, day: date, hourly: _Hourly) -> Lack | None:
        if day not in week.dates:
            return "product"
        is_today = week.on_date[week.dates.index(day)] > 0
        counts: Bools = is_today & (week.in_block | closed_hours(week))[:, 0]
        if np.isnan(hourly.meter[counts]).any():
            return "readings"
        if day in self._copied_days:
            return "true readings"
        return "baseline" if np.isnan(hourly.baseline[counts]).any() else None

    def _pay(self, week: Week, hourly: _Hourly, award: Award, spot: Floats) -> None:
        def in_all(mw: Floats) -> Floats:
            """Add up the sites. Whatever is unknown by now lies in an hour that does not count."""
            return np.asarray(np.nan_to_num(mw.sum(axis=1, keepdims=True)))

        load = in_all(hourly.meter)
        baseline = in_all(hourly.baseline)
        known_spot = np.nan_to_num(spot)
        paid = self.ledger.settle(week, baseline, load, award, known_spot)
        by_computed = settle(week, in_all(hourly.computed), load, award, known_spot)
        computed = hourly.computed.sum(axis=1, keepdims=True)
        cleared = week.hourly(award.cleared)
        figures = {
            "baseline": baseline,
            "load": load,
            "deduction": hourly_deduction(week, baseline, load),
            "paid": paid.paid,
            "rate": hourly_rate(week.hourly(award.paid_price), spot),
            "revenue": paid.revenue,
            "failed": paid.failed,
            "volume": cleared,
            "spot_price": spot,
            "spot_revenue": paid.spot_revenue,
            "ess_revenue": paid.ess_revenue,
            "is_published": ~np.isnan(hourly.published).all(axis=1, keepdims=True),
            "computed_baseline": computed,
            "difference": baseline - computed,
            "computed_revenue": np.where(np.isnan(computed), np.nan, by_computed.revenue),
        }
        is_called = cleared[:, 0] > 0
        self._hours.append(
            {
                "time": week.times[is_called],
                **{name: values[is_called, 0] for name, values in figures.items()},
            }
        )
        for day in week.dates:
            month = day.replace(day=1)
            self.failures[month] = self.ledger.failures(0, month)

    def _meter_on(self, day: date) -> Floats:
        history = self._history
        if history.has_row(day):
            return np.asarray(history.meter[history.row(day)])
        return np.full(history.meter.shape[1:], np.nan)

    def _spot_on(self, day: date) -> Floats:
        history = self._history
        return np.asarray(history.spot[history.row(day)]) if history.has_row(day) else np.full(24, np.nan)
