"""Failed deliveries, and who is out for them."""

from collections import Counter
from datetime import date, timedelta

import numpy as np

from spsim.arrays import Bools, Floats
from spsim.market.calendar import months_after
from spsim.market.rules import Rules
from spsim.market.week import Week


class Suspensions:
    """Too many failures in a calendar month put a consumer out, from the next auction on."""

    def __init__(self, consumers: int, rules: Rules) -> None:
        self._rules = rules
        self.failures: Counter[tuple[int, date]] = Counter()
        self.until = [date.min] * consumers
        """The day on which each may bid again."""

    def note(self, week: Week, failed_hours: Floats) -> None:
        rules, resumes = self._rules, week.start + timedelta(weeks=1)
        if not rules.suspension_failures:
            return
        this_month = week.start.replace(day=1)
        self.failures = Counter({key: n for key, n in self.failures.items() if key[1] >= this_month})
        back = months_after(resumes, rules.suspension_months) + timedelta(days=resumes.day - 1)
        for day, who in np.argwhere(failed_hours).tolist():
            key = (who, week.dates[day].replace(day=1))
            self.failures[key] += int(failed_hours[day, who]) if rules.failure_unit == "hour" else 1
            if self.failures[key] >= rules.suspension_failures:
                self.until[who] = back

    def barred(self, week: Week) -> Bools:
        """By day and consumer."""
        days, until = (np.array(dates, dtype="datetime64[D]") for dates in (week.dates, self.until))
        return np.asarray(days[:, None] < until)
