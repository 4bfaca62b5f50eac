"""A quick lower bound on the profit of consumers whose delivery needs a MILP.

A search asks for thousands of profits, which is too many to solve. But a plan of delivery that the MILP has found
for some volume stays feasible at any price, and its revenue is easy to work out. So the search uses the best of
the plans known so far, and each exact check adds the plans that it lacked. This is column generation.
"""

from typing import NamedTuple

import numpy as np

from spsim.arrays import Floats, Ints
from spsim.bidding.best_response import BidEvaluation
from spsim.equilibrium.whole.market import WholeBidMarket
from spsim.market.bids import Bids
from spsim.market.clearing.auction import Award
from spsim.market.payment import hourly_rate

_NO_PLAN = -1e12
"""R$. The profit of a volume for which no plan is known, so low that the volume is never chosen."""


class _Plan(NamedTuple):
    day: int
    volume: float
    paid_mw: tuple[float, ...]
    """By hour of the block."""
    cost: float


class DeliveryPlans:
    """The plans known for each player that has no closed form."""

    def __init__(self, market: WholeBidMarket) -> None:
        self._market = market
        self._game = market.game
        self._plans: dict[int, list[_Plan]] = {
            player: [] for player in market.problem.players if not market.is_quick(player)
        }
        self._hurdle = {player: np.zeros(market.problem.n_days) for player in self._plans}
        """R$ by day that a bid must earn to be worth making, because it would displace another day's."""

    @property
    def are_needed(self) -> bool:
        return bool(self._plans)

    def profit(self, consumer: int, day: Ints, paid_price: Floats, cleared: Floats, /) -> Floats:
        """Return R$ by row: exact for a closed form, and otherwise that of the best plan known."""
        if consumer not in self._plans:
            return self._game.profit(consumer, day, paid_price, cleared)
        profit = np.where(cleared > 0, _NO_PLAN, 0.0)
        plans = self._plans[consumer]
        if plans:
            same_day = day[:, None] == np.array([plan.day for plan in plans])
            same_volume = cleared[:, None] == np.array([plan.volume for plan in plans])
            row, index = np.nonzero(same_day & same_volume)
            paid_mw = np.array([plan.paid_mw for plan in plans])[index]
            cost = np.array([plan.cost for plan in plans])[index]
            rate = hourly_rate(paid_price[row, None], self._game.bidders[consumer].spot[day[row]])
            np.maximum.at(profit, row, (paid_mw * rate).sum(axis=1) - cost - self._hurdle[consumer][day[row]])
        return profit

    def learn(self, week: Bids) -> None:
        """Add the plans behind each player's exact best response to a week's bids."""
        for player in self._plans:
            evaluation = self._market.evaluate_exactly(player, week)
            found = self._plans_of(player, week.day, evaluation.best.price, evaluation.best.volume)
            if evaluation.has_weekly_limits:
                self._share_out_week(player, evaluation, found)
            else:
                present = self._plans_of(player, week.day, week.price[:, player], evaluation.cleared)
                self._plans[player] = list(dict.fromkeys([*self._plans[player], *found, *present]))

    def _share_out_week(self, player: int, evaluation: BidEvaluation, chosen: list[_Plan]) -> None:
        """Hold a player with weekly limits to the plans that it has just chosen, which respect them together.

        On the days that it left out, it keeps any earlier plans, and would take one up only for more than its
        worst chosen day earns. That threat stops rivals from raising their prices until it wants to swap days.
        """
        is_chosen = evaluation.best.volume > 0
        worst_chosen = evaluation.best.profit[is_chosen].min() if is_chosen.any() else 0.0
        self._plans[player] = [*chosen, *(plan for plan in self._plans[player] if not is_chosen[plan.day])]
        self._hurdle[player] = np.where(is_chosen, 0.0, worst_chosen)

    def _plans_of(self, player: int, day: Ints, price: Floats, volume: Floats) -> list[_Plan]:
        bidder = self._game.bidders[player]
        award = Award(cleared=volume, paid_price=price)
        cut = self._game.best_cut(player, day, award)
        paid_mw = bidder.earnings(day, award, cut).paid
        cost = bidder.cost(day, cut)
        return [
            _Plan(
                day=int(day[row]),
                volume=float(volume[row]),
                paid_mw=tuple(paid_mw[row]),
                cost=float(cost[row]),
            )
            for row in np.flatnonzero(volume)
        ]
