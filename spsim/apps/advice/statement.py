"""What a consumer is owed for the bids that were really called, by hour, by day and by month."""

from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from spsim.apps.advice.account import Account
from spsim.apps.advice.filled_days import filled_days
from spsim.apps.advice.history import History
from spsim.apps.advice.language import Language
from spsim.apps.advice.record_notes import RecordNotes
from spsim.arrays import VOLUME_TOLERANCE
from spsim.errors import InputError
from spsim.market.calendar import week_start
from spsim.results.frames import frame
from spsim.scenario.opening_bids import CALLED, NOT_CALLED

_MONEY = ["revenue", "spot_revenue", "ess_revenue"]


class StatementWriter:
    """The bids from `first_day` to `last_day`; by default, all of them, but for unmarked ones beyond the data."""

    def __init__(
        self, history: History, language: Language, first_day: date | None, last_day: date | None
    ) -> None:
        self._language = language
        self.say = language.say
        self._rules = history.seat.rules
        self._record = history.record
        if self._rules.pays_clearing_price:
            raise InputError(
                f"payment = {self._rules.payment!r} is not supported by settle: a record has no clearing price"
            )
        self.first_day, self.last_day = self._period(history, first_day, last_day)
        self._awaited = [] if last_day else [day for day in self._record if day > self.last_day]
        self.history = history.with_bids_before(self.last_day + timedelta(days=1))
        self._notes = RecordNotes(self.history, language)
        # Earlier calls are entered too, since their failures count.
        self._account = Account(self.history, self.history.called_days)
        self._days = [day for day in self._record if self.first_day <= day <= self.last_day]
        self._hours = self._hours_in_period()

    def figures(self) -> dict[str, Any]:
        """Return the fields of a `Statement`, but for its notes."""
        days = self._day_table()
        until = self._account.suspended_until
        return {
            "week": str(week_start(self.first_day)),
            "consumer": self.history.seat.consumer.name,
            "start": str(self.first_day),
            "end": str(self.last_day),
            **{name: float(days[name].sum()) for name in _MONEY},
            "failures": int((days["failed_hours"] > 0).sum()),
            "suspended_until": str(until) if until > self.first_day else "",
            "days": days,
            "hours": self._hours,
            "months": self._month_table(days),
        }

    @property
    def fallbacks(self) -> dict[str, list[date]]:
        """For each way in which the baseline method fell back, the period's called days that rest on it."""
        in_period = {
            reason: [day for day in days if day >= self.first_day]
            for reason, days in self._account.fallbacks.items()
        }
        return {reason: days for reason, days in in_period.items() if days}

    def warnings(self) -> list[str]:
        account = self._account
        notes = self._notes
        warnings = [notes.suspended(account)] if account.suspended_until > self.first_day else []
        warnings += notes.near_the_limit(account, self.last_day.replace(day=1))
        warnings += [*notes.on_unmarked(), *notes.on_unmeasured(list(account.unmeasured))]
        if days := [day for day in account.called_while_suspended if day >= self.first_day]:
            warnings.append(
                self.say(
                    "The calls of %(days)s are paid here, though they fall within a suspension.",
                    days=notes.named(days),
                )
            )
        if self._awaited:
            warnings.append(
                self.say(
                    "Your bids of %(days)s are left out, since they have no outcome and lie beyond the data.",
                    days=notes.named(self._awaited),
                )
            )
        return [*warnings, *self._on_published_baseline(), *self._on_spot_prices()]

    def what_it_is(self) -> str:
        return self.say(
            "This is spsim's own reckoning from your meter, before taxes and fees. Compare it with CCEE's "
            "statement, which is what counts."
        )

    def _period(self, history: History, first_day: date | None, last_day: date | None) -> tuple[date, date]:
        if first_day and last_day and first_day > last_day:
            raise InputError(f"the statement would start on {first_day}, after its end on {last_day}")
        name = history.seat.consumer.name
        if not self._record:
            raise InputError(
                self.say(
                    "%(name)s has no dated bid to settle. Give your bids, each with its date and outcome, in "
                    "bids.csv or with --bids.",
                    name=name,
                )
            )
        end_of_data = history.latest(history.has_prices & history.has_readings) or date.min
        due = [day for day, bid in self._record.items() if bid.outcome or day <= end_of_data]
        first = first_day or min(self._record)
        last = last_day or max(due or self._record)
        if not any(first <= day <= last for day in self._record):
            raise InputError(
                self.say(
                    "%(name)s has no bid to settle in that period. Its bids run from %(first)s to %(last)s.",
                    name=name,
                    first=min(self._record),
                    last=max(self._record),
                )
            )
        return first, last

    def _hours_in_period(self) -> pd.DataFrame:
        """Return the called hours, or refuse the period if any of them cannot be paid."""
        account = self._account
        hours = account.hour_table()
        hours = hours[hours["time"] >= np.datetime64(self.first_day)].reset_index(drop=True)
        problems = {
            day: self._notes.why_unmeasured(day, lack)
            for day, lack in account.unmeasured.items()
            if day >= self.first_day
        }
        for day in hours.loc[hours["spot_price"].isna(), "time"].dt.date:
            problems[day] = self.say(
                "The bid of %(day)s was called, but that day's spot prices are lacking. Add them, or end the "
                "statement earlier with --to.",
                day=day,
            )
        if problems:
            unmarked = (
                self._notes.on_unmarked() if any(not self._record[day].outcome for day in problems) else []
            )
            raise InputError("\n".join([*(problems[day] for day in sorted(problems)), *unmarked]))
        return hours

    def _day_table(self) -> pd.DataFrame:
        bids = [self._record[day] for day in self._days]
        called = set(self.history.called_days)
        inferred = [CALLED if day in called else NOT_CALLED for day in self._days]
        dates = np.array(self._days, dtype="datetime64[s]")
        by_day = self._hours.groupby(self._hours["time"].dt.normalize())
        totals = by_day[["paid", *_MONEY, "failed"]].sum().reindex(dates, fill_value=0)
        return frame(
            [
                {
                    "date": dates,
                    "outcome": np.array(
                        [bid.outcome or guess for bid, guess in zip(bids, inferred)], dtype=object
                    ),
                    "paid": totals["paid"].to_numpy(dtype=float),
                    "revenue": totals["revenue"].to_numpy(dtype=float),
                    "failed_hours": totals["failed"].to_numpy(dtype=int),
                    "price": np.array([bid.price for bid in bids]),
                    "volume": np.array([bid.volume for bid in bids]),
                    "spot_revenue": totals["spot_revenue"].to_numpy(dtype=float),
                    "ess_revenue": totals["ess_revenue"].to_numpy(dtype=float),
                    "is_inferred": np.array([not bid.outcome for bid in bids]),
                }
            ]
        )

    def _month_table(self, days: pd.DataFrame) -> pd.DataFrame:
        months = days.groupby(days["date"].dt.strftime("%Y-%m").rename("month"))[_MONEY].sum().reset_index()
        return months.assign(
            failures=[self._account.failures[date.fromisoformat(f"{month}-01")] for month in months["month"]],
            limit=self._rules.suspension_failures,
        )

    def _on_published_baseline(self) -> list[str]:
        hours = self._hours[self._hours["is_published"]]
        if hours.empty or not self._rules.computes_baselines:
            return []
        days = self._notes.named(hours["time"].dt.date.unique().tolist())
        if hours["difference"].isna().any():
            return [self.say("The published baseline is used on %(days)s.", days=days)]
        largest = hours["difference"].abs().max()
        gap = hours["revenue"].sum() - hours["computed_revenue"].sum()
        if largest <= VOLUME_TOLERANCE and round(gap, 2) == 0:
            return [
                self.say(
                    "The published baseline is used on %(days)s, and equals the computed one.", days=days
                )
            ]
        return [
            self.say(
                "The published baseline is used on %(days)s, and differs from the computed one by up to "
                "%(largest)s MW. Those days earn %(revenue)s, and would earn %(computed)s by the computed one.",
                days=days,
                largest=self._language.number(largest, "#,##0.###"),
                revenue=self._language.money(hours["revenue"].sum()),
                computed=self._language.money(hours["computed_revenue"].sum()),
            )
        ]

    def _on_spot_prices(self) -> list[str]:
        seat = self.history.seat
        called = self._hours["time"].dt.date.unique().tolist()
        if seat.scenario.system.spot is not None:
            called = sorted(filled_days(seat, []).prices.intersection(called))
        if not called:
            return []
        return [
            self.say(
                "The prices of %(days)s were computed or filled in, so the published ones may pay otherwise.",
                days=self._notes.named(called),
            )
        ]
