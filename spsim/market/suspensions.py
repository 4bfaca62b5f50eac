"""Failed deliveries, and who is out for them."""

from collections import Counter
from datetime import date, timedelta

import numpy as np

from spsim.arrays import Bools, Floats
from spsim.market.calendar import months_after
from spsim.market.rules import Rules
from spsim.market.week import Week


class Suspensions:
    """Too many failures in a calendar month put a consumer out, from the next weekly auction on."""

    def __init__(self, n_consumers: int, rules: Rules) -> None:
        self._rules = rules
        self.failures: Counter[tuple[int, date]] = Counter()
        """By consumer and first day of the month, for the months that are not over."""
        self.until = [date.min] * n_consumers
        """The day on which each consumer may bid again."""

    def note(self, week: Week, failed_hours: Floats) -> None:
        """Count a week's failed hours, shape (day, consumer), and suspend those who reach the limit."""
        rules = self._rules
        if not rules.suspension_failures:
            return
        this_month = week.start.replace(day=1)
        for consumer, month in list(self.failures):
            if month < this_month:
                del self.failures[consumer, month]

        next_week = week.start + timedelta(weeks=1)
        return_day = months_after(next_week, rules.suspension_months) + timedelta(days=next_week.day - 1)
        for day, consumer in np.argwhere(failed_hours).tolist():
            month = week.dates[day].replace(day=1)
            n_failures = int(failed_hours[day, consumer]) if rules.failure_unit == "hour" else 1
            self.failures[consumer, month] += n_failures
            if self.failures[consumer, month] >= rules.suspension_failures:
                self.until[consumer] = return_day

    def barred(self, week: Week) -> Bools:
        """Return who is suspended, shape (day, consumer)."""
        days = np.array(week.dates, dtype="datetime64[D]")
        until = np.array(self.until, dtype="datetime64[D]")
        return np.asarray(days[:, None] < until)
