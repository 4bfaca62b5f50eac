"""A quick lower bound on the profit of a consumer whose delivery needs a MILP, or who has weekly limits.

A search asks for thousands of profits, which is too many to solve. But a plan of delivery that the MILP has found
for some volume stays feasible at any price, and its revenue is easy to work out. So the search uses the best of
the plans known so far, and each exact best response adds the plans that it lacked. This is column generation.
"""

from typing import NamedTuple

import numpy as np

from spsim.arrays import Floats, Ints
from spsim.bidding.best_response import BidEvaluation
from spsim.bidding.response import Response, best_bids
from spsim.bidding.solvers.solver import Solver
from spsim.market.clearing.auction import Award
from spsim.market.clearing.curves import Curves
from spsim.market.payment import hourly_rate

_NO_PLAN = -1e12
"""R$. The profit of a volume for which no plan is known, so low that the volume is never chosen."""


class _Plan(NamedTuple):
    day: int
    volume: float
    paid_mw: tuple[float, ...]
    """By hour of the block."""
    cost: float


class KnownPlans(Solver):
    """Stands in for a consumer's `exact` solver during a search, in rows that stand alone."""

    needs_milp = False

    def __init__(self, exact: Solver) -> None:
        super().__init__(exact.bidder, exact.choice)
        self._exact = exact
        self._plans: list[_Plan] = []
        self._hurdle = np.zeros(len(exact.bidder.spot))
        """R$ by day that a bid must earn to be worth making, because it would displace another day's."""

    def profit(self, day: Ints, award: Award, *, together: bool = False) -> Floats:
        """Return the R$ that each row earns by the best plan known."""
        profit = np.where(award.cleared > 0, _NO_PLAN, 0.0)
        if self._plans:
            plan_day, volume, paid_mw, cost = map(np.array, zip(*self._plans))
            row, plan = np.nonzero((day[:, None] == plan_day) & (award.cleared[:, None] == volume))
            rate = hourly_rate(award.paid_price[row, None], self.bidder.spot[day[row]])
            np.maximum.at(
                profit, row, (paid_mw[plan] * rate).sum(axis=1) - cost[plan] - self._hurdle[day[row]]
            )
        return profit

    def best_response(self, curves: Curves, *, together: bool = False) -> Response:
        row, candidates = curves.candidates(self.bidder.limits, self.bidder.largest_volume[curves.day])
        profit = self.profit(curves.day[row], candidates.largest_award)
        return best_bids(len(curves.day), row, candidates.price, candidates.min_volume, profit)

    def learn(self, price: Floats, evaluation: BidEvaluation) -> None:
        """Add the plans behind the exact evaluation of a week's bids, in which the consumer asked this `price`."""
        best = evaluation.best
        found = self._plans_of(Award(cleared=best.volume, paid_price=best.price))
        if not evaluation.has_weekly_limits:
            present = self._plans_of(Award(cleared=evaluation.cleared, paid_price=price))
            self._plans = list(dict.fromkeys([*self._plans, *found, *present]))
            return
        # It is held to the plans that it has just chosen, which respect its limits together. On the days that it
        # left out it keeps any earlier plans, and would take one up only for more than its worst chosen day earns.
        # That threat stops rivals from raising their prices until it wants to swap days.
        is_chosen = best.volume > 0
        worst_chosen = best.profit[is_chosen].min() if is_chosen.any() else 0.0
        self._plans = [*found, *(plan for plan in self._plans if not is_chosen[plan.day])]
        self._hurdle = np.where(is_chosen, 0.0, worst_chosen)

    def _plans_of(self, award: Award) -> list[_Plan]:
        days = np.arange(len(award.cleared))
        cut = self._exact.cut(days, award, together=True)
        paid_mw = self.bidder.earnings(days, award, cut, together=True).paid
        cost = self.bidder.cost(days, cut, together=True)
        return [
            _Plan(
                day=day, volume=float(award.cleared[day]), paid_mw=tuple(paid_mw[day]), cost=float(cost[day])
            )
            for day in np.flatnonzero(award.cleared).tolist()
        ]
