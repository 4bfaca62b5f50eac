"""What to bear in mind about an answer: first what may change it, and then what holds every week."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from spsim.apps.advice.choice import ComingWeek
from spsim.apps.advice.filled_days import FilledDays
from spsim.apps.advice.history import History, last_known_day
from spsim.apps.advice.language import Language
from spsim.apps.advice.price_forecast import days_lacking_prices, days_with_gaps, price_record
from spsim.apps.advice.price_tables import PriceRows
from spsim.apps.advice.replay import Replay
from spsim.market.baselines import EARLIER_MONTH, NO_REST_DAY, SHORT_HISTORY

_STALE = timedelta(days=7)


class Notes(NamedTuple):
    warnings: list[str]
    """What may change this answer."""
    routine: list[str]
    """What describes the method, and would be said in any week."""


class NoteWriter:
    """Notes about one consumer's record, in one language."""

    def __init__(self, history: History, language: Language) -> None:
        self._history = history
        self._seat = history.seat
        self._rules = history.seat.rules
        self._language = language
        self.say = language.say

    def on_advice(self, coming: ComingWeek) -> Notes:
        baseline = self.on_baseline(coming.known, coming.loads.fallbacks)
        warnings = [*self._on_prices(coming), *self._on_readings(coming), *baseline.warnings]
        auctions = coming.sheet.auctions
        if auctions.is_estimated or (auctions.shares_limits and not auctions.withdraws):
            baseline.routine.append(
                self.say(
                    "Your best delivery takes too long to work out in every case. The expected profit is an "
                    "estimate, corrected by working it out exactly in one of them."
                )
            )
        if any(given.who == self._seat.index for given in self._seat.scenario.opening.entries.get(None, [])):
            warnings.append(
                self.say("Your bid without a date is not used, since it is no record of a past bid.")
            )
        what_it_knows = [
            self.say(
                "The advice uses nothing later than Wednesday %(day)s. It cannot foresee a spike.",
                day=self._language.long_date(last_known_day(coming.start)),
            )
        ]
        if self._rules.suspension_failures:
            what_it_knows.append(
                self.say("Only the days that you marked as called count towards a suspension.")
            )
        routine = [self.how_bids_are_judged(), *baseline.routine, " ".join(what_it_knows), *self._on_rules()]
        return Notes(warnings=warnings, routine=routine + self._on_own_forecast(coming))

    def on_baseline(self, known: History, fallbacks: Mapping[str, Sequence[date]]) -> Notes:
        routine = self.rules_not_verified()
        if not known.is_metered:
            return Notes(warnings=[self._no_meter()], routine=routine)
        warnings = self.on_fallbacks(fallbacks)
        if not self._rules.computes_baselines:
            if not known.has_given_baseline:
                warnings.append(
                    self.say("These rules work out no baseline, so each day's own load stands for it.")
                )
        elif len(known.bid_days):
            routine.append(
                self.say(
                    "Days that your past bids keep out of the baseline: %(count)s.",
                    count=len(known.days_left_out),
                )
            )
        else:
            warnings.append(
                self.say(
                    "No past bids of yours were given. If you have made any, add them: they change the baseline."
                )
            )
        if self._rules.adjustment != "none":
            routine.append(
                self.say("This baseline is adjusted on the day itself, and a forecast stands in for that.")
            )
        return Notes(warnings=warnings, routine=routine)

    def on_fallbacks(self, fallbacks: Mapping[str, Sequence[date]]) -> list[str]:
        return [self._fallback(reason, self._weekdays(days)) for reason, days in fallbacks.items()]

    def on_backtest(self, advice: Replay, filled: FilledDays) -> Notes:
        warnings = [
            *self._on_gaps(advice.forecast, advice.first_day, advice.last_day),
            *self._on_filled_days(advice, filled),
            *self._on_replay(advice),
        ]
        routine = [
            self.how_bids_are_judged(),
            *self.rules_not_verified(),
            self.say(
                "Hindsight knows every price and reading in advance. It is a bound that no bidder can reach."
            ),
            self.say(
                "Truthful bids its cost, for the largest volume that the same forecast of its load allows."
            ),
            self.say("A firm bid is never withdrawn, and outages and delivery noise are left out."),
            *self._on_own_forecast(advice),
        ]
        if not self._history.is_metered:
            warnings.append(self._no_meter())
        elif self._rules.computes_baselines:
            routine.append(
                self.say(
                    "Each policy's bids shape its own later baselines. A baseline that stayed above your load "
                    "can account for much of the profit."
                )
            )
        return Notes(warnings=warnings, routine=routine)

    def how_bids_are_judged(self) -> str:
        if self._rules.has_commitment:
            return self.say(
                "A bid is judged here by all that it saves the scenario's plants, starts included, and against "
                "the rivals' given bids. The real operator need not decide so."
            )
        if not self._seat.scenario.system.has_published_prices:
            return self.say(
                "A bid is judged here against the marginal cost of the scenario's plants, and against the "
                "rivals' given bids. The real operator has also called bids above the published marginal cost."
            )
        return self.say(
            "A bid is judged here against the published marginal cost (CMO). The operator has also "
            "called bids above it, and is not bound to call one below it."
        )

    def rules_not_verified(self) -> list[str]:
        if self._rules.rules != "brazil":
            return []
        return [
            self.say(
                "The programme's baseline and settlement rules are second-hand or recalled, and not verified."
            )
        ]

    def history_may_be_lost(self) -> str:
        return self.say(
            "This is a results folder, and it has no price_history.csv, which older results did not keep. If "
            "the scenario had one, the answer may be wrong: ask again with the scenario's own folder."
        )

    def _on_prices(self, coming: ComingWeek) -> list[str]:
        if coming.forecast is not None:
            return self._on_gaps(coming.forecast, coming.start, coming.start + timedelta(days=6))
        notes = self._on_change_of_level(coming)
        last_prices = coming.known.latest(coming.known.has_prices)
        if last_prices and last_prices < last_known_day(coming.start):
            notes.append(
                self.say(
                    "The prices end on %(day)s. The older they are, the less the chances can be trusted.",
                    day=self._language.long_date(last_prices),
                )
            )
        if lacking := days_lacking_prices(coming.known, coming.start):
            notes.append(
                self.say(
                    "The forecast leaves out recent days that lack some prices: %(days)s.",
                    days=_dates(lacking),
                )
            )
        return notes

    def _on_change_of_level(self, coming: ComingWeek) -> list[str]:
        week = coming.week
        record = price_record(
            coming.known, coming.start, week.hour_of_day[week.zones[0].blocks[week.dates[-1]]]
        )
        earlier = record.earlier_level()
        if earlier is None:
            return []
        return [
            self.say(
                "The last days differ from those before: the marginal cost has changed from about %(earlier)s to "
                "about %(level)s. The forecast follows the new level, and is less sure than usual.",
                earlier=self._language.rough_money(earlier),
                level=self._language.rough_money(record.level(working=True)),
            )
        ]

    def _on_gaps(self, forecast: PriceRows | None, first_day: date, last_day: date) -> list[str]:
        days = [] if forecast is None else days_with_gaps(forecast, self._seat, first_day, last_day)
        if not days:
            return []
        return [
            self.say(
                "Your forecast lacks hours of the product on %(days)s. An earlier hour's price stands for "
                "them, so the advice for such a day may be far off.",
                days=self._language.listed([self._language.named_date(day) for day in days]),
            )
        ]

    def _on_own_forecast(self, asked: ComingWeek | Replay) -> list[str]:
        if asked.forecast is None:
            return []
        return [
            self.say(
                "The prices are your own forecast (%(source)s), taken to be off by about %(error)s.",
                source=asked.forecast.source,
                error=self._language.percent(asked.settings.error_of_own_forecast),
            )
        ]

    def _on_readings(self, coming: ComingWeek) -> list[str]:
        known = coming.known
        last_reading = known.latest(known.has_readings)
        if not (known.is_metered and last_reading and last_reading < last_known_day(coming.start) - _STALE):
            return []
        return [self.say("The meter's readings end on %(day)s.", day=self._language.long_date(last_reading))]

    def _on_rules(self) -> list[str]:
        rules = self._rules
        history = self._history
        notes = []
        if rules.confirmation and rules.delivery_test:
            notes.append(
                self.say(
                    "Confirm each bid the day before, and withdraw it if you will not be able to deliver. "
                    "An hour under %(test)s of the bid earns nothing and counts as a failure.",
                    test=self._language.percent(rules.delivery_test),
                )
            )
        if rules.computes_baselines and rules.baseline_skips == "bid" and history.is_metered:
            notes.append(
                self.say(
                    "A day with a bid stays out of later baselines, cleared or not, so bidding every day "
                    "freezes your baseline. The expected profit leaves that out."
                )
            )
        if history.is_metered and history.has_given_baseline:
            notes.append(
                self.say("Where your own baseline applies, it is that of the latest day of the same type.")
            )
        return notes

    def _on_filled_days(self, advice: Replay, filled: FilledDays) -> list[str]:
        """Say how much of the advice's profit rests on figures that were copied from other days."""
        profit = {
            day: amount
            for week in advice.rows
            for day, amount in zip(week["date"].tolist(), week["profit"].tolist())
        }

        def figures(days: Collection[date]) -> dict[str, str]:
            return {"profit": self._language.money(sum(profit[day] for day in days)), "days": _dates(days)}

        notes = []
        if days := filled.prices & profit.keys():
            notes.append(
                self.say(
                    "Of the advice's profit, %(profit)s falls on days whose prices were missing, and were "
                    "filled in from other days by the import: %(days)s.",
                    **figures(days),
                )
            )
        if days := filled.readings & profit.keys():
            notes.append(
                self.say(
                    "Of the advice's profit, %(profit)s falls on days whose meter readings were missing, and "
                    "were filled in from other days by the import: %(days)s.",
                    **figures(days),
                )
            )
        return notes

    def _on_replay(self, advice: Replay) -> list[str]:
        notes = []
        n_withdrawn = sum(int((week["status"] == "withdrawn").sum()) for week in advice.rows)
        if n_withdrawn:
            notes.append(
                self.say(
                    "Bids that the advice withdrew, on a bad day or at a weekly limit: %(count)s. This assumes that "
                    "you know each day's load and the earlier calls the day before; if not, some would have failed.",
                    count=n_withdrawn,
                )
            )
        if advice.weeks_without_prices:
            notes.append(
                self.say(
                    "Weeks with too little history of prices, in which the advice was to bid your cost: %(count)s.",
                    count=advice.weeks_without_prices,
                )
            )
        if advice.days_without_baseline:
            notes.append(
                self.say(
                    "Days without a bid because no baseline could be formed yet: %(count)s, up to %(day)s.",
                    count=len(advice.days_without_baseline),
                    day=self._language.long_date(advice.days_without_baseline[-1]),
                )
            )
        if any(day >= advice.first_day for day in self._history.bid_days.tolist()):
            notes.append(self.say("Each policy's bids take the place of those that you made in this period."))
        return notes

    def _weekdays(self, days: Sequence[date]) -> str:
        return self._language.listed([self._language.weekday(day) for day in days])

    def _no_meter(self) -> str:
        return self.say("No meter was given, so the load and the baseline are max_volume in every hour.")

    def _fallback(self, reason: str, days: str) -> str:
        if reason == EARLIER_MONTH:
            return self.say(
                "On %(days)s an earlier month's baseline stays, since too few days of the usual month count.",
                days=days,
            )
        if reason == NO_REST_DAY:
            return self.say(
                "On %(days)s the method has no baseline, as it is a day of rest. Your given baseline stands "
                "for it, or else your load; ask the operator whether there is a product.",
                days=days,
            )
        if reason == SHORT_HISTORY:
            return self.say("On %(days)s the history is too short for the baseline method.", days=days)
        return self.say("On %(days)s the baseline fell back: %(reason)s.", days=days, reason=reason)


def _dates(days: Collection[date]) -> str:
    return ", ".join(map(str, sorted(days)))
