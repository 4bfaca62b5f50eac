"""The market operator's books: baselines, payment and suspension, week after week."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from datetime import date, timedelta
from functools import partial
from typing import Any

import numpy as np

from spsim.arrays import Bools, Floats, Ints
from spsim.market.baselines import BaselineMethod, MeterHistory
from spsim.market.calendar import months_after
from spsim.market.clearing.auction import Award
from spsim.market.metering import Baselines, apply_method
from spsim.market.rules import Rules
from spsim.market.settlement import Settlement, settle
from spsim.market.week import Week


class Ledger:
    """Everybody's readings and failures. `baselines` and `barred` depend on these alone, whenever they are asked.

    A site is a consumer, or one of an aggregator's loads. `normal_load` gives a date's MW, shape (24, site), and
    `owner` is each site's consumer. The baseline `method` is by default a new one, as the rules name it.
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
        self._first_site = np.unique(owner, return_index=True)[1]
        self._rules = rules
        self._method = rules.new_baseline_method() if method is None else method
        self._latest: dict[tuple[date, date], Baselines] = {}  # by the week's start and `until`
        self._read_until = date.min
        self._skipped: dict[date, list[int]] = {}
        """By day, the consumers whose readings are left out of baselines."""
        self._extra: dict[date, Floats] = {}
        """By day, where there was any: MW above normal load, shape (24, site)."""
        self._failures: Counter[tuple[int, date]] = Counter()
        """By consumer and first day of the month, for the months that are not over."""
        self.suspended_until = [date.min] * len(self._first_site)
        """The day on which each consumer may bid again."""

    def baselines(self, week: Week, until: date) -> Baselines:
        """Apply the baseline method to the readings before `until`: the week's start, or for payment its end."""
        if self._rules.has_monthly_baseline:
            # Readings after the last month that counts change nothing, so most weeks are worked out once.
            window_end = months_after(week.start + timedelta(days=6), 1 - self._rules.baseline_lag)
            until = min(until, max(week.start, window_end))
        if (week.start, until) not in self._latest:
            found = apply_method(self._method, week, self._owner, partial(self._history, until=until))
            self._latest = {(week.start, until): found}
            self._read_until = max(self._read_until, until)
        return self._latest[week.start, until]

    def barred(self, week: Week) -> Bools:
        """Return who is suspended, shape (day, consumer)."""
        days = np.array(week.dates, dtype="datetime64[D]")
        return np.asarray(days[:, None] < np.array(self.suspended_until, dtype="datetime64[D]"))

    def record(self, week: Week, bid: Bools, cleared: Bools, extra: Floats | None = None) -> None:
        """Record who bid and who was cleared, shape (day, consumer), and any extra MW, shape (hour, consumer)."""
        is_skipped = bid if self._rules.baseline_skips == "bid" else cleared
        for day, hours, skipped in zip(week.dates, week.hours_of_date, is_skipped):
            self.leave_out(day, np.flatnonzero(skipped).tolist())
            if extra is not None and extra[hours].any():
                self._extra[day] = np.zeros((24, len(self._owner)))
                self._extra[day][np.ix_(week.hour_of_day[hours], self._first_site)] = extra[hours]

    def leave_out(self, day: date, consumers: Sequence[int]) -> None:
        """Keep these consumers' readings of a day out of their baselines."""
        self._skipped[day] = sorted({*self._skipped.get(day, []), *consumers})
        if day < self._read_until:  # What was worked out from that day no longer holds.
            self._method = self._rules.new_baseline_method()
            self._latest = {}
            self._read_until = date.min

    def settle(self, week: Week, baseline: Floats, metered: Floats, award: Award, spot: Floats) -> Settlement:
        """Pay a week as `settlement.settle` does, and count its failures.

        Too many in a calendar month put a consumer out, from the next weekly auction on.
        """
        settlement = settle(week, baseline, metered, award, spot)
        rules = self._rules
        for consumer, month in list(self._failures):
            if month < week.start.replace(day=1):
                del self._failures[consumer, month]

        next_week = week.start + timedelta(weeks=1)
        return_day = months_after(next_week, rules.suspension_months) + timedelta(days=next_week.day - 1)
        failed_hours = week.daily(settlement.failed.astype(float))
        for day, consumer in np.argwhere(failed_hours).tolist():
            month = week.dates[day].replace(day=1)
            n_failures = int(failed_hours[day, consumer]) if rules.failure_unit == "hour" else 1
            self._failures[consumer, month] += n_failures
            if 0 < rules.suspension_failures <= self._failures[consumer, month]:
                self.suspended_until[consumer] = return_day
        return settlement

    def failures(self, consumer: int, month: date) -> int:
        """Return a consumer's failures so far in the month of this first day, which the latest week has touched."""
        return self._failures[consumer, month]

    def memory(self, days: list[date]) -> dict[str, Any]:
        """Return the record of these days and the state of suspensions, as data that JSON can hold."""
        return {
            "skipped": {str(day): self._skipped[day] for day in days},
            "extra": {str(day): self._extra[day].tolist() for day in days if day in self._extra},
            "failures": [[who, str(month), count] for (who, month), count in self._failures.items()],
            "until": [str(day) for day in self.suspended_until],
        }

    def remember(self, memory: dict[str, Any]) -> None:
        """Take up what `memory` gave."""
        for day, skipped in memory["skipped"].items():
            self.leave_out(date.fromisoformat(day), skipped)
        for day, extra_load in memory["extra"].items():
            self._extra[date.fromisoformat(day)] = np.array(extra_load)
        self._failures = Counter(
            {(who, date.fromisoformat(month)): count for who, month, count in memory["failures"]}
        )
        self.suspended_until = [date.fromisoformat(day) for day in memory["until"]]

    def take_over(self, other: "Ledger", position: Mapping[int, int]) -> None:
        """Copy some consumers' records from another ledger. `position` leads from their places there to here."""
        for old, new in position.items():
            self.suspended_until[new] = other.suspended_until[old]
        for (old, month), failures in other._failures.items():
            if old in position:
                self._failures[position[old], month] = failures
        for day, skipped in other._skipped.items():
            self.leave_out(day, [position[old] for old in skipped if old in position])
        for day, extra_load in other._extra.items():
            own = self._extra.setdefault(day, np.zeros((24, len(self._owner))))
            own[:, self._first_site[list(position.values())]] = extra_load[
                :, other._first_site[list(position)]
            ]

    def _history(self, day: date, block: Ints, until: date) -> MeterHistory:
        return MeterHistory(
            day=day,
            block=block,
            today=self._normal_load(day),
            first_day=self._first_day,
            known_until=until,
            load_on=partial(self._reading, until=until),
            day_type=self._rules.calendar.day_type,
        )

    def _reading(self, day: date, until: date) -> Floats:
        """Return a day's MW as a baseline may count them, shape (24, site); NaN where it may not.

        Days with a cut never count, so a reading is the normal load plus any extra load.
        """
        is_hidden = np.full(len(self._first_site), day >= until)
        is_hidden[self._skipped.get(day, [])] = True
        return np.where(is_hidden[self._owner], np.nan, self._normal_load(day) + self._extra.get(day, 0))
