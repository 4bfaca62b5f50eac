"""What a consumer's record of bids means for an answer: unmarked days, failures and suspension."""

from collections.abc import Sequence
from datetime import date, timedelta

from spsim.apps.advice.account import Account, Lack
from spsim.apps.advice.history import History, closing_day
from spsim.apps.advice.language import Language

_MOST_DAYS_NAMED = 6


class RecordNotes:
    """Sentences about the bids in a history, in one language."""

    def __init__(self, history: History, language: Language) -> None:
        self._history = history
        self._rules = history.seat.rules
        self._language = language
        self.say = language.say

    def on_unmarked(self) -> list[str]:
        record = self._history.record
        unmarked = [day for day in self._history.bid_days.tolist() if not record[day].outcome]
        if not unmarked:
            return []
        return [
            self.say(
                "Your bids have no outcome on %(days)s. Each is taken as called unless its price was above "
                "that day's marginal cost, which makes %(count)s called. Mark what really happened.",
                days=self.named(unmarked),
                count=len(set(unmarked) & set(self._history.called_days)),
            )
        ]

    def on_unmeasured(self, days: Sequence[date]) -> list[str]:
        if not (days and self._rules.suspension_failures):
            return []
        return [
            self.say(
                "You were called on %(days)s, but readings or a baseline are lacking, so any failure then is "
                "not counted.",
                days=self.named(days),
            )
        ]

    def before_bidding(self, account: Account, start: date) -> list[str]:
        """Return the warnings for the week that opens on `start`, and for the days left before it."""
        warnings = [*self._on_gaps(start), *self.on_unmarked(), *self.on_unmeasured(list(account.unmeasured))]
        if account.suspended_until > start:
            return [self.suspended(account), *warnings]
        months = {closing_day(start).replace(day=1), (start + timedelta(days=6)).replace(day=1)}
        return [note for month in sorted(months) for note in self.near_the_limit(account, month)] + warnings

    def _on_gaps(self, start: date) -> list[str]:
        seat = self._history.seat
        products = seat.scenario.blocks[seat.zone]
        week = [start + timedelta(days=offset) for offset in range(7)]
        days = [day for day in week if products.is_left_out(day)]
        if not days:
            return []
        return [
            self.say(
                "There is no bid for %(days)s, since the dates of [[products]] in scenario.toml give no hours then.",
                days=self.named(days),
            )
        ]

    def near_the_limit(self, account: Account, month: date) -> list[str]:
        failures = account.failures[month]
        limit = self._rules.suspension_failures
        longest_product = max(product.hours for product in self._history.seat.scenario.settings.products)
        of_one_day = longest_product if self._rules.failure_unit == "hour" else 1
        if not 0 < failures < limit <= failures + of_one_day:
            return []
        return [
            self.say(
                "Your failures in %(month)s stand at %(failures)s, and the limit is %(limit)s. With one more "
                "failed day you can be suspended for %(months)s months, so confirm only what you are sure to "
                "deliver.",
                month=self._language.month(month),
                failures=failures,
                limit=limit,
                months=self._rules.suspension_months,
            )
        ]

    def suspended(self, account: Account) -> str:
        return self.say(
            "By your record you have reached the limit of %(limit)s failures in a month, and are suspended: you "
            "may bid again for %(day)s. The rule is not verified; if the operator has not applied it, set "
            "suspension_failures = 0.",
            limit=self._rules.suspension_failures,
            day=self._language.long_date(account.suspended_until),
        )

    def why_unmeasured(self, day: date, lack: Lack) -> str:
        if lack == "product":
            return self.say(
                "The bid of %(day)s was called, but [[products]] gives that day no hours.", day=day
            )
        if lack == "readings":
            return self.say(
                "The bid of %(day)s was called, but the meter lacks readings for that day. Add them, or end the "
                "statement earlier with --to.",
                day=day,
            )
        if lack == "true readings":
            return self.say(
                "The bid of %(day)s was called, but the meter lacks readings for its hours, which the import "
                "copied from another day. Import the true ones.",
                day=day,
            )
        if not self._rules.computes_baselines:
            return self.say(
                "The bid of %(day)s was called, but these rules work out no baseline. Give it in the column "
                "baseline of loads.csv.",
                day=day,
            )
        return self.say(
            "The bid of %(day)s was called, but no baseline can be formed for that day. Add earlier readings, or "
            "give the published one in the column baseline of loads.csv.",
            day=day,
        )

    def named(self, days: Sequence[date]) -> str:
        if len(days) <= _MOST_DAYS_NAMED:
            return self._language.listed([str(day) for day in days])
        return self.say(
            "%(count)s days from %(first)s to %(last)s", count=len(days), first=days[0], last=days[-1]
        )
