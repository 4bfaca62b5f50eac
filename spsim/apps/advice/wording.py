"""The sentences that explain advice: why each bid, or why there is none."""

from datetime import date
from typing import NamedTuple

import numpy as np

from spsim.apps.advice.choice import ComingWeek
from spsim.apps.advice.delivery_plan import DeliveryPlan
from spsim.apps.advice.history import History, last_known_day
from spsim.apps.advice.language import Language
from spsim.apps.advice.load_forecast import LOAD_WINDOW, MIN_LIKE_DAYS
from spsim.apps.advice.price_forecast import MIN_PRICE_DAYS, PRICE_WINDOW, recent_price_days
from spsim.market.calendar import months_after

_UNLIKELY = 0.1
"""A bid with less chance than this is described as waiting for a spike."""
_NOTICEABLE = 0.01
"""The share by which a figure must differ from the one that a bidder expects, to need explaining."""


class Offer(NamedTuple):
    """The bid in one row of a coming week."""

    row: int
    price: float
    """R$/MWh."""
    volume: float
    """MW; 0 for no bid."""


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
        if not coming.largest_volume.any():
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
        if not rules.has_monthly_baseline:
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
        mw = self._language.mw_at_least
        minimum = self._seat.volumes[0]
        cause = self.say(
            "%(name)s can count on delivering only %(safe)s, which is under the minimum bid of %(minimum)s.",
            name=self._name,
            safe=mw(plan.safe_volume),
            minimum=self._language.mw(minimum),
        )
        if plan.reducible < minimum:
            detail = self.say(
                "That is because in the product's weakest hour it can go only %(reducible)s below its "
                "baseline. Smaller loads can take part together, through an aggregator.",
                reducible=mw(plan.reducible),
            )
        elif plan.is_short_of_energy:
            detail = self.say(
                "Its max_energy, max_activations, makeup_limit or process does not let it cut more."
            )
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

    def reason(self, coming: ComingWeek, offer: Offer) -> str:
        """Say why a day has this bid, or none."""
        day = coming.week.dates[offer.row]
        if day < coming.suspended_until:
            return self.say("No bid, since you are still suspended.")
        if day in coming.loads.without_baseline:
            return self.no_baseline(day, coming.known)
        if day in coming.loads.without_history:
            return self.too_few_readings(coming.known)
        if not coming.largest_volume[offer.row]:
            return self.under_minimum(coming.plans[offer.row])
        if offer.volume:
            return " ".join(self._reasons_for_bid(coming, offer))
        if coming.best_alone.volume[offer.row]:
            if coming.sheet.auctions.withdraws:
                return self.say("No bid, so as to keep your weekly limit for better days.")
            return self.say("No bid, so that your weekly limit holds even if every other bid clears.")
        if coming.plans[offer.row].cost_price.min() > self._rules.highest_bid:
            return self.say("No bid, since your cost is above the cap on bids.")
        return self.say("No bid, since at any price that could clear it is expected to lose money.")

    def _reasons_for_bid(self, coming: ComingWeek, offer: Offer) -> list[str]:
        plan = coming.plans[offer.row]
        cost = plan.cost_of(offer.volume)
        basic_cost = self._seat.consumer.linear_cost
        # A slightly higher cost matters only to a bid that does not lie above it.
        allowance = _NOTICEABLE * basic_cost if offer.price > cost else 0
        cost_is_higher = round(cost - basic_cost - allowance, 6) > self._rules.price_tick
        gap = self._why_worth_differs(coming, offer)
        cost_shown = cost if cost_is_higher else basic_cost
        sentences = [self._reason_for_price(coming, offer, cost_shown, by_marginal_cost=not gap), *gap]
        if cost_is_higher:
            sentences.append(self._why_cost_is_higher())
        if plan.is_conditional:
            sentences.append(self._condition(plan, offer))
        if coming.sheet.auctions.may_be_withdrawn(coming.sheet.volume)[offer.row]:
            sentences.append(
                self.say(
                    "Withdraw it the day before if earlier calls have left too little of your weekly limit to "
                    "deliver it in full. Its chance is for a bid that stands, and its profit in the table allows "
                    "for withdrawing."
                )
            )
        return sentences

    def _why_cost_is_higher(self) -> str:
        return self.say(
            "This cost is above your basic %(linear_cost)s, since it counts any load above your baseline, "
            "which you cut unpaid, and any start-up or other costs that you gave.",
            linear_cost=self._language.price(self._seat.consumer.linear_cost),
        )

    def _condition(self, plan: DeliveryPlan, offer: Offer) -> str:
        return self.say(
            "This bid is conditional: only %(share)s of recent like days would have suited it. Confirm it the day "
            "before only if your normal load will be below your baseline in the product, and at most %(margin)s "
            "above it in the other hours closed to shifting. Otherwise withdraw it.",
            share=self._language.percent(plan.share_passing(offer.volume)),
            margin=self._language.percent(self._rules.margin),
        )

    def _why_worth_differs(self, coming: ComingWeek, offer: Offer) -> list[str]:
        """Explain a highest clearing price that is not the marginal cost, in the cases where the bid clears."""
        worth = coming.auctions.worth(offer.row, offer.volume)
        clears = worth >= offer.price
        cases = clears if clears.any() else ~clears
        typical_worth = float(np.median(worth[cases]))
        marginal_cost = float(np.median(coming.auctions.marginal_cost[offer.row, cases]))
        gap = typical_worth - max(marginal_cost, 0)
        if abs(gap) <= _NOTICEABLE * abs(marginal_cost) + self._rules.price_tick:
            return []
        if gap < 0:
            cause = self.say("your own cut and any rivals' bids bring that cost down")
        elif self._rules.has_commitment:
            cause = self.say("it also avoids the start of a plant, or running one at its minimum output")
        else:
            cause = self.say("the scenario adds a premium for avoided starts")
        return [
            self.say(
                "Your cut can be worth about %(worth)s a MWh to the system when the marginal cost is "
                "%(marginal_cost)s, because %(cause)s.",
                worth=self._language.rough_money(typical_worth),
                marginal_cost=self._language.rough_money(marginal_cost),
                cause=cause,
            )
        ]

    def _reason_for_price(
        self, coming: ComingWeek, offer: Offer, cost_shown: float, *, by_marginal_cost: bool
    ) -> str:
        language = self._language
        auctions = coming.auctions
        cost = coming.plans[offer.row].cost_of(offer.volume)
        outcomes = auctions.outcomes(
            np.full(2, offer.row), np.array([offer.price, cost]), np.full(2, offer.volume)
        )
        profit, profit_at_cost = outcomes.profit.mean(axis=1)
        limit = (
            auctions.marginal_cost[offer.row] if by_marginal_cost else auctions.worth(offer.row, offer.volume)
        )
        figures = {
            "limit": self.say("the marginal cost") if by_marginal_cost else self.say("the worth of your cut"),
            "level": language.rough_money(float(np.median(limit))),
            "spot": language.rough_money(float(np.median(auctions.spot[offer.row]))),
            "cost": language.price(cost_shown),
            "profit": language.rough_money(profit),
            "at_cost": language.rough_money(profit_at_cost),
        }
        if offer.price == cost and (outcomes.cleared[0] > 0).mean() < _UNLIKELY:
            return self.say(
                "Your cost. With %(limit)s at about %(level)s, only a spike would clear this bid, and a lower "
                "one would not pay.",
                **figures,
            )
        if self._rules.pays_clearing_price or not self._rules.has_standard_payment:
            return self.say(
                "Under this scenario's payment rule, and with %(limit)s at about %(level)s, this price should "
                "earn %(profit)s, against %(at_cost)s at your cost of %(cost)s.",
                **figures,
            )
        if offer.price > cost and np.median(limit) <= (1 + _NOTICEABLE) * np.median(auctions.spot[offer.row]):
            return self.say(
                "Above your cost of %(cost)s. At about %(level)s, %(limit)s should not be above the spot price, but "
                "it may rise that far, and a cleared bid is then paid its own price. It should earn %(profit)s, "
                "against %(at_cost)s at your cost.",
                **figures,
            )
        if offer.price > cost:
            return self.say(
                "Above your cost of %(cost)s, since %(limit)s may well be above the spot price (about "
                "%(level)s against %(spot)s), and a cleared bid is paid its own price if that is "
                "higher. It should earn %(profit)s, against %(at_cost)s at your cost.",
                **figures,
            )
        if offer.price < cost:
            return self.say(
                "Below your cost of %(cost)s, so as to clear more often with %(limit)s at about "
                "%(level)s. You are paid at least the spot price, about %(spot)s, for every MWh below "
                "your baseline. It should earn %(profit)s, against %(at_cost)s at your cost.",
                **figures,
            )
        return self.say(
            "Your cost. If it clears you are paid the spot price anyway, when that is higher. It should be "
            "about %(spot)s, and %(limit)s about %(level)s, so another price would gain little.",
            **figures,
        )
