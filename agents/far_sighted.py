"""A best response that also values what this week does to later ones. It shows how the rules can be gamed.

It games two rules. It fails the delivery test where that pays most, but stops one failure short of suspension.
And it chooses which days count towards its baseline, since a day with a bid does not.
"""

from collections.abc import Sequence
from datetime import date, timedelta
from statistics import fmean
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from spsim import Bid, Outcome, Product, Strategy, View

_DAYS_REMEMBERED = 60
_SHARE_WITH_A_PRODUCT = 6 / 7
_CHANCE_AMONG_UNDERCUTTERS = 0.5
"""What it gives a bolder bid of still being cleared, if rivals have lately undercut it."""


class Temptation(NamedTuple):
    """What failing on one day would bring."""

    day: date
    gain: float
    """R$ over delivering reliably, for each failure."""
    n_failures: int
    needs_bolder_bid: bool


class FarSighted(Strategy):
    """Best response that spends its allowed failures, and keeps low days out of its baseline.

    `reserve` is how many of a month's failures it leaves for outages and noise. `horizon` is for how many
    months it expects a baseline to stay in force, which it can bring about by bidding every day.
    """

    citation = (
        "Ours: a best response (Longhi and Fanzeres) with the costs of suspension and of a lower baseline"
    )
    needs_rival_bids = True

    def __init__(
        self, reserve: Annotated[int, Field(ge=0)] = 0, horizon: Annotated[float, Field(ge=0)] = 1.0
    ) -> None:
        self.reserve = reserve
        self.horizon = horizon
        self.counts_hours = False
        self.failures: dict[str, int] = {}
        """By month, in the rules' own unit."""
        self.days_without_bid: list[str] = []
        self.past_gains: list[float] = []
        """What failing would have added on each recent day, in R$ for each failure."""
        self.was_cleared: list[bool] = []
        self.was_undercut: list[bool] = []
        self.gains: list[float] = []
        """This week's, which join the past ones once it is over."""
        self.days_to_fail: list[str] = []
        self.days_to_earn: list[str] = []

    def bid(self, view: View) -> list[Bid]:
        rules = view.rules
        self.counts_hours = rules["failure_unit"] == "hour"
        temptations = self._temptations(view)
        self.gains = [temptation.gain for temptation in temptations]
        taken = self._within_allowance(temptations, rules)
        self.days_to_fail = [str(temptation.day) for temptation in taken]

        bold_days = [temptation.day for temptation in taken if temptation.needs_bolder_bid]
        plan = view.reliable_on(product.date for product in view.products if product.date not in bold_days)
        bids = list(plan.best_response())
        profits = plan.profits(bids)
        if rules["baseline"] == "ccee" and rules["baseline_skips"] == "bid":
            bids = [self._mind_baseline(view, rules, *day) for day in zip(view.products, bids, profits)]
        self.days_to_earn = [str(bid.date) for bid, profit in zip(bids, profits) if bid.volume and profit > 0]
        return bids

    def delivers_reliably(self, product: Product) -> bool:
        return str(product.date) not in self.days_to_fail

    def observe(self, outcomes: Sequence[Outcome]) -> None:
        for outcome in outcomes:
            month = _month(outcome.date)
            self.failures[month] = self.failures.get(month, 0) + self._n_failures(outcome.failed_hours)
            if not outcome.volume:
                self.days_without_bid.append(str(outcome.date))
            self.was_cleared.append(outcome.cleared > 0)
            self.was_undercut.append(str(outcome.date) in self.days_to_earn and not outcome.cleared)
        self.past_gains = (self.past_gains + self.gains)[-_DAYS_REMEMBERED:]
        self.was_cleared = self.was_cleared[-_DAYS_REMEMBERED:]
        self.was_undercut = self.was_undercut[-_DAYS_REMEMBERED:]
        self.days_without_bid = self.days_without_bid[-_DAYS_REMEMBERED:]

    # Failures

    def _temptations(self, view: View) -> list[Temptation]:
        """Return each day's better way to fail: with the bid that it could honour, or with a bolder one."""
        days = [product.date for product in view.products]
        honest = view.reliable_on(days)
        honest_bids = honest.best_response()
        honest_profits = honest.profits(honest_bids)
        opportunist = view.reliable_on([])
        # A bolder bid stakes the honest profit on not being undercut after this turn.
        chance_to_stand = _CHANCE_AMONG_UNDERCUTTERS if any(self.was_undercut) else 1.0

        options: list[Temptation] = []
        for bids, is_bolder in ((honest_bids, False), (opportunist.best_response(), True)):
            chance = chance_to_stand if is_bolder else 1.0
            figures = zip(days, opportunist.profits(bids), honest_profits, opportunist.failed_hours(bids))
            for day, profit, honest_profit, failed_hours in figures:
                n_failures = max(self._n_failures(failed_hours), 1)
                gain = max(chance * profit - honest_profit, 0) / n_failures
                options.append(
                    Temptation(day=day, gain=gain, n_failures=n_failures, needs_bolder_bid=is_bolder)
                )
        return [max((option for option in options if option.day == day), key=_gain) for day in days]

    def _within_allowance(self, temptations: list[Temptation], rules: dict[str, Any]) -> list[Temptation]:
        """Take the most tempting days first, while enough failures stay for better days later in the month."""
        worthwhile = [temptation for temptation in temptations if temptation.gain > rules["price_tick"]]
        if not rules["suspension_failures"]:
            return worthwhile
        taken = []
        spent = dict(self.failures)
        for temptation in sorted(worthwhile, key=_gain, reverse=True):
            month = _month(temptation.day)
            left = rules["suspension_failures"] - 1 - self.reserve - spent.get(month, 0)
            later_days = [day for day in _rest_of_month(temptation.day) if day > temptations[-1].day]
            share_better = fmean([past > temptation.gain for past in self.past_gains] or [0])
            n_better_days = int(len(later_days) * _SHARE_WITH_A_PRODUCT * share_better)
            if (1 + n_better_days) * temptation.n_failures <= left:
                taken.append(temptation)
                spent[month] = spent.get(month, 0) + temptation.n_failures
        return taken

    def _n_failures(self, failed_hours: int) -> int:
        return failed_hours if self.counts_hours else min(failed_hours, 1)

    # The baseline

    def _mind_baseline(
        self, view: View, rules: dict[str, Any], product: Product, bid: Bid, profit: float
    ) -> Bid:
        """Bid on a day whose load would lower a later baseline; stay out where raising it is worth more."""
        if not product.may_bid or view.day_type(product.date) == "rest":
            return bid
        load_above_baseline = fmean(product.load) - fmean(product.baseline)
        hopeless_price = view.round_price(rules["deficit_cost"] + 2 * view.price_tick)
        if load_above_baseline < 0 and not bid.volume and hopeless_price > rules["deficit_cost"]:
            # Nothing clears above the cost of a deficit, so this bid only takes the day out.
            volume = view.round_volume(max(view.consumer.min_volume, rules["volume_step"], 1))
            return Bid(product.date, hopeless_price, volume)
        if load_above_baseline * self._worth_of_a_mw(view, rules, product) > profit:
            return Bid(product.date, price=0, volume=0)
        return bid

    def _worth_of_a_mw(self, view: View, rules: dict[str, Any], product: Product) -> float:
        """Return the R$ that one more MW of load on this day adds later, by raising the baseline.

        The baseline is a mean of n days, so it rises by 1/n MW. On every cleared hour that it is in force,
        the consumer then cuts that much less for the same pay.
        """
        day_type = view.day_type(product.date)
        is_saturday = day_type == "saturday"
        n_days = rules["baseline_min_saturdays"] if is_saturday else rules["baseline_min_days"]
        counted = [
            date.fromisoformat(day) for day in self.days_without_bid if day.startswith(_month(product.date))
        ]
        could_count = [
            day for day in (*counted, *_rest_of_month(product.date)) if view.day_type(day) == day_type
        ]
        if len(could_count) < n_days:
            return 0.0  # the month cannot reach enough days, so the present baseline stays
        like_days_a_month = 4 if is_saturday else 21
        share_cleared = fmean(self.was_cleared or [0])
        cleared_hours = self.horizon * like_days_a_month * share_cleared * len(product.hours)
        return float(cleared_hours * view.consumer.linear_cost / n_days)


def _gain(temptation: Temptation) -> float:
    return temptation.gain


def _month(day: date) -> str:
    return f"{day:%Y-%m}"


def _rest_of_month(day: date) -> list[date]:
    """Return this day and the later ones of its month."""
    days = (day + timedelta(days=ahead) for ahead in range(31))
    return [later for later in days if later.month == day.month]
