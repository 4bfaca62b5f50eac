"""The sentences that explain advice: why each bid, why there is none, and what to bear in mind."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta

import numpy as np

from spsim.apps.advice.choice import ComingWeek, Offer
from spsim.apps.advice.delivery_plan import DeliveryPlan
from spsim.apps.advice.history import History, last_known_day
from spsim.apps.advice.language import Language
from spsim.apps.advice.load_forecast import LOAD_WINDOW, MIN_LIKE_DAYS
from spsim.apps.advice.price_forecast import MIN_PRICE_DAYS, PRICE_WINDOW, recent_price_days
from spsim.apps.advice.replay import Replay
from spsim.market.baselines import EARLIER_MONTH, NO_REST_DAY, SHORT_HISTORY
from spsim.market.calendar import months_after

_UNLIKELY = 0.1
"""A bid with less chance than this is described as waiting for a spike."""
_NOTICEABLE = 0.01
"""The share by which a cost must exceed `linear_cost` to need explaining."""
_STALE = timedelta(days=7)


class Wording:
    """Words about one consumer's record, in one language."""

    def __init__(self, history: History, language: Language) -> None:
        self._history = history
        self._seat = history.seat
        self._rules = history.seat.rules
        self._name = history.seat.consumer.name
        self._language = language
        self.say = language.say

    # Why there is no advice

    def obstacles(self, coming: ComingWeek) -> list[str]:
        """Return every reason for which a week can get no bid at all; none if it can."""
        obstacles = [] if coming.prices is not None else [self.too_few_prices(coming)]
        if not any(len(plan.volumes) for plan in coming.plans.values()):
            obstacles += self.nothing_to_offer(coming)
        return obstacles

    def nothing_to_offer(self, coming: ComingWeek) -> list[str]:
        """Say why no day of a week has a volume, with one sentence for each cause."""
        loads = coming.loads
        causes = []
        if loads.without_baseline:
            causes.append(self.no_baseline(loads.without_baseline[-1], coming.known))
        if loads.without_history:
            causes.append(self.too_few_readings(coming.known))
        if coming.plans:
            best_day = max(coming.plans.values(), key=lambda plan: (plan.safe_volume, plan.reducible))
            causes.append(self.under_minimum(best_day))
        return causes

    def too_few_prices(self, coming: ComingWeek) -> str:
        return self.say(
            "There is too little history of prices to advise on the week of %(week)s. That takes %(needed)s "
            "days with a product among the %(window)s up to %(wednesday)s, and there are %(found)s. Add "
            "those prices, or give a forecast of your own. Until then, bidding your cost is a sound rule.",
            week=self._language.long_date(coming.start),
            needed=MIN_PRICE_DAYS,
            window=PRICE_WINDOW,
            wednesday=self._language.long_date(last_known_day(coming.start)),
            found=len(recent_price_days(coming.known, coming.start)),
        )

    def too_few_readings(self, known: History) -> str:
        cause = self.say(
            "There is too little history of the load of %(name)s. A forecast takes %(needed)s whole days of "
            "the same type (working days, Saturdays or days of rest) among the last %(window)s.",
            name=self._name,
            needed=MIN_LIKE_DAYS,
            window=LOAD_WINDOW,
        )
        return f"{cause} {self._meter_span(known)}"

    def no_baseline(self, day: date, known: History) -> str:
        rules = self._rules
        language = self._language
        cause = self.say(
            "No baseline can be formed for %(name)s on %(day)s.", name=self._name, day=language.long_date(day)
        )
        last_month = months_after(day, -rules.baseline_lag)
        if rules.baseline != "ccee":
            need = self.say("The method %(method)s needs more earlier days.", method=repr(rules.baseline))
        else:
            is_saturday = self._seat.day_type(day) == "saturday"
            n_months = rules.baseline_saturday_months if is_saturday else rules.baseline_months
            months = [language.month(months_after(last_month, -back)) for back in reversed(range(n_months))]
            if is_saturday:
                days = self.say("%(count)s Saturdays", count=rules.baseline_min_saturdays)
            else:
                days = self.say("%(count)s working days", count=rules.baseline_min_days)
            need = self.say(
                "It takes readings for %(days)s without a bid in %(months)s, or an earlier month's baseline.",
                days=days,
                months=language.listed(months),
            )
        return f"{cause} {need} {self._meter_span(known)}"

    def max_volume_too_small(self) -> str:
        return self.say(
            "%(name)s cannot bid: its max_volume is under the smallest bid allowed, %(minimum)s. "
            "Smaller loads can take part together, through an aggregator.",
            name=self._name,
            minimum=self._language.mw(max(self._seat.consumer.min_volume, self._rules.volume_step)),
        )

    def under_minimum(self, plan: DeliveryPlan) -> str:
        mw = self._language.mw
        minimum = self._seat.volumes[0]
        cause = self.say(
            "%(name)s can count on delivering only %(safe)s, which is under the minimum bid of %(minimum)s.",
            name=self._name,
            safe=mw(np.floor(10 * plan.safe_volume) / 10),
            minimum=mw(minimum),
        )
        if plan.reducible < minimum:
            detail = self.say(
                "That is because in the product's weakest hour it can go only %(reducible)s below its "
                "baseline. Smaller loads can take part together, through an aggregator.",
                reducible=mw(np.floor(10 * plan.reducible) / 10),
            )
        elif plan.is_short_of_energy:
            detail = self.say("Its max_energy, max_activations or makeup_limit does not let it cut more.")
        else:
            detail = self.say(
                "It can go %(reducible)s below its baseline, but on too many recent days it would have failed "
                "the delivery test. Load above the baseline's margin in the day's other hours is deducted.",
                reducible=mw(plan.reducible),
            )
        return f"{cause} {detail}"

    def _meter_span(self, known: History) -> str:
        rows = np.flatnonzero(known.has_readings)
        if not len(rows):
            return self.say("The meter has no whole day by then.")
        return self.say(
            "The readings known by then run from %(first)s to %(last)s.",
            first=self._language.long_date(known.day(rows[0])),
            last=self._language.long_date(known.day(rows[-1])),
        )

    # Why that bid

    def reason(self, coming: ComingWeek, day: date, offer: Offer | None) -> str:
        """Say why a day has this bid, or none."""
        if day in coming.loads.without_baseline:
            return self.no_baseline(day, coming.known)
        if day in coming.loads.without_history:
            return self.too_few_readings(coming.known)
        if day not in coming.auctions:
            return self.under_minimum(coming.plans[day])
        if offer and offer.volume:
            plan = coming.plans[day]
            sentences = [self._reason_for_price(coming, day, offer)]
            if (
                plan.cost_of(offer.volume)
                > (1 + _NOTICEABLE) * self._seat.consumer.linear_cost + self._rules.price_tick
            ):
                sentences.append(self._why_cost_is_higher())
            if plan.is_conditional:
                sentences.append(self._condition(plan, offer))
            return " ".join(sentences)
        if coming.best_offers[day].volume:
            return self.say("No bid, so that your weekly limit holds even if every other bid clears.")
        return self.say("No bid, since at any price that could clear it is expected to lose money.")

    def _why_cost_is_higher(self) -> str:
        return self.say(
            "This cost is above your basic %(linear_cost)s, since it counts any load above your baseline, "
            "which you cut unpaid, and any start-up or other costs that you gave.",
            linear_cost=self._language.rough_money(self._seat.consumer.linear_cost),
        )

    def _condition(self, plan: DeliveryPlan, offer: Offer) -> str:
        return self.say(
            "This bid is conditional: only %(share)s of recent like days would have suited it. Confirm it the day "
            "before only if your normal load will be below your baseline in the product, and at most %(margin)s "
            "above it in the other hours closed to shifting. Otherwise withdraw it.",
            share=self._language.percent(plan.share_passing(offer.volume)),
            margin=self._language.percent(self._rules.margin),
        )

    def _reason_for_price(self, coming: ComingWeek, day: date, offer: Offer) -> str:
        language = self._language
        auction = coming.auctions[day]
        cost = auction.plan.cost_of(offer.volume)
        outcomes = auction.outcomes(np.array([offer.price, cost]), np.full(2, offer.volume))
        profit, profit_at_cost = outcomes.profit.mean(axis=1)
        figures = {
            "marginal_cost": language.rough_money(float(np.median(auction.marginal_cost))),
            "spot": language.rough_money(float(np.median(auction.spot.mean(axis=1)))),
            "cost": language.rough_money(cost),
            "profit": language.rough_money(profit),
            "at_cost": language.rough_money(profit_at_cost),
        }
        if offer.price > cost:
            return self.say(
                "Above your cost of %(cost)s, since the marginal cost may well be above the spot price (about "
                "%(marginal_cost)s against %(spot)s), and a cleared bid is paid its own price if that is "
                "higher. It should earn %(profit)s, against %(at_cost)s at your cost.",
                **figures,
            )
        if offer.price < cost:
            return self.say(
                "Below your cost of %(cost)s, so as to clear more often at a marginal cost of about "
                "%(marginal_cost)s. You are paid at least the spot price, about %(spot)s, for every MWh below "
                "your baseline. It should earn %(profit)s, against %(at_cost)s at your cost.",
                **figures,
            )
        if (outcomes.cleared[0] > 0).mean() < _UNLIKELY:
            return self.say(
                "Your cost. The marginal cost should be about %(marginal_cost)s, so only a spike would clear "
                "this bid, and a lower one would not pay.",
                **figures,
            )
        return self.say(
            "Your cost. If it clears you are paid the spot price anyway, when that is higher. It should be "
            "about %(spot)s, and the marginal cost about %(marginal_cost)s, so another price would gain little.",
            **figures,
        )

    # Notes

    def advice_notes(self, coming: ComingWeek) -> list[str]:
        wednesday = last_known_day(coming.start)
        known = coming.known
        notes = [
            self._how_bids_are_judged(),
            self.say(
                "The advice uses nothing later than Wednesday %(day)s. It cannot foresee a spike.",
                day=self._language.long_date(wednesday),
            ),
        ]
        last_prices = known.latest(known.has_prices)
        if coming.forecast is not None:
            notes.append(self._own_forecast(coming.forecast.source, coming.settings.price_error))
        elif last_prices and last_prices < wednesday:
            notes.append(
                self.say(
                    "The prices end on %(day)s. The older they are, the less the chances can be trusted.",
                    day=self._language.long_date(last_prices),
                )
            )
        last_reading = known.latest(known.has_readings)
        if known.is_metered and last_reading and last_reading < wednesday - _STALE:
            notes.append(
                self.say("The meter's readings end on %(day)s.", day=self._language.long_date(last_reading))
            )
        if known.is_metered and known.has_given_baseline:
            notes.append(
                self.say("Where your own baseline applies, it is that of the latest day of the same type.")
            )
        notes += self.baseline_notes(known, coming.loads.fallbacks)
        return notes + self._notes_on_rules()

    def baseline_notes(self, known: History, fallbacks: Mapping[str, Sequence[date]]) -> list[str]:
        if not known.is_metered:
            return [self._no_meter()]
        notes = [
            self._fallback(reason, self._language.listed([self._language.weekday(day) for day in days]))
            for reason, days in fallbacks.items()
        ]
        if self._rules.baseline == "given":
            if not known.has_given_baseline:
                notes.append(
                    self.say("These rules work out no baseline, so each day's own load stands for it.")
                )
        elif known.own_bids:
            notes.append(
                self.say(
                    "Days that your past bids keep out of the baseline: %(count)s.",
                    count=len(known.days_left_out),
                )
            )
        else:
            notes.append(
                self.say(
                    "No past bids of yours were given. If you have made any, add them: they change the baseline."
                )
            )
        if self._rules.adjustment != "none":
            notes.append(
                self.say("This baseline is adjusted on the day itself, and a forecast stands in for that.")
            )
        return notes

    def backtest_notes(self, advice: Replay) -> list[str]:
        weeks_at_cost = sum(coming.prices is None for coming in advice.coming_weeks)
        notes = [
            self.say(
                "Hindsight knows every price and reading in advance. It is a bound that no bidder can reach."
            ),
            self.say(
                "Truthful bids its cost, for the largest volume that the same forecast of its load allows."
            ),
            self._how_bids_are_judged(),
            self.say("A firm bid is never withdrawn, and outages and delivery noise are left out."),
        ]
        n_withdrawn = sum(int((week["status"] == "withdrawn").sum()) for week in advice.rows)
        if n_withdrawn:
            notes.append(
                self.say(
                    "Conditional bids that the advice withdrew: %(count)s. This assumes that you know each "
                    "day's load the day before; if not, some would have failed.",
                    count=n_withdrawn,
                )
            )
        if weeks_at_cost:
            notes.append(
                self.say(
                    "Weeks with too little history of prices, in which the advice was to bid your cost: %(count)s.",
                    count=weeks_at_cost,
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
        if any(day >= advice.first_day for day in self._history.own_bids):
            notes.append(self.say("Each policy's bids take the place of those that you made in this period."))
        if advice.forecast is not None:
            notes.append(self._own_forecast(advice.forecast.source, advice.settings.price_error))
        if not self._history.is_metered:
            notes.append(self._no_meter())
        elif self._rules.baseline != "given":
            notes.append(
                self.say(
                    "Each policy's bids shape its own later baselines. A baseline that stayed above your load "
                    "can account for much of the profit."
                )
            )
        return notes

    def _notes_on_rules(self) -> list[str]:
        rules = self._rules
        notes = []
        if rules.confirmation and rules.delivery_test:
            notes.append(
                self.say(
                    "Confirm each bid the day before, and withdraw it if you will not be able to deliver. "
                    "An hour under %(test)s of the bid earns nothing and counts as a failure.",
                    test=self._language.percent(rules.delivery_test),
                )
            )
        if rules.suspension_failures:
            notes.append(self.say("The advice assumes that you are not suspended."))
        if rules.baseline != "given" and rules.baseline_skips == "bid" and self._history.is_metered:
            notes.append(
                self.say(
                    "A day with a bid stays out of later baselines, cleared or not, so bidding every day "
                    "freezes your baseline. The expected profit leaves that out."
                )
            )
        if any(given.who == self._seat.index for given in self._seat.scenario.opening.entries.get(None, [])):
            notes.append(
                self.say("Your bid without a date is not used, since it is no record of a past bid.")
            )
        return notes

    def _how_bids_are_judged(self) -> str:
        if self._seat.scenario.system.has_published_prices:
            return self.say(
                "A bid is judged here against the published marginal cost (CMO). The operator has also "
                "called bids above it, and is not bound to call one below it."
            )
        return self.say(
            "A bid is judged here against the marginal cost of the scenario's plants, and against the rivals' "
            "given bids. The real operator has also called bids above the published marginal cost."
        )

    def _own_forecast(self, source: str, error: float) -> str:
        return self.say(
            "The prices are your own forecast (%(source)s), taken to be off by about %(error)s.",
            source=source,
            error=self._language.percent(error),
        )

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
