"""The `kkt` solver: the paper's single-level model (13)-(23), one day at a time, as a reference.

Symbols and equation numbers are the paper's. The price is picked by binaries from the few that can be best,
which makes (20) and (21) linear. Like (8), the model lets the bidder win every tie.
"""

from typing import Any

import numpy as np
import pulp

from spsim.arrays import Floats
from spsim.bidding.bidder import Bidder
from spsim.bidding.solvers.answers import Answer
from spsim.bidding.solvers.backend import Backend
from spsim.bidding.solvers.milp import NUDGE, SCALE
from spsim.bidding.solvers.tangents import DayCost, solve_refining
from spsim.market.clearing.auction import Award, CandidateBids, ResidualCurve
from spsim.market.clearing.divisible import StairCurve
from spsim.market.dispatch.merit_order import MeritOrder


class _Model:
    def __init__(self, prices: Floats) -> None:
        self.problem, self._count = pulp.LpProblem("kkt", pulp.LpMaximize), 0
        self._picks = {price: self.binary() for price in prices.tolist()}
        self.add(pulp.lpSum(self._picks.values()) == 1)
        self.price = pulp.lpSum(price * pick for price, pick in self._picks.items())

    def add(self, *constraints: Any) -> None:
        for constraint in constraints:
            self.problem += constraint

    def variable(self, low: float, high: float, kind: str = "Continuous") -> Any:
        self._count += 1
        return self.problem.add_variable(f"x{self._count}", float(low), float(high), kind)

    def binary(self) -> Any:
        return self.variable(0, 1, "Integer")

    def times_price(self, quantity: Any, most: float) -> Any:
        """The product of the bid price and a quantity of at most `most`."""
        parts = {price: self.variable(0, most) for price in self._picks}
        self.add(pulp.lpSum(parts.values()) == quantity)
        self.add(*(parts[price] <= most * pick for price, pick in self._picks.items()))
        return pulp.lpSum(price * part for price, part in parts.items())

    def dispatched(self, size: Any, most: float, reduced_cost: Any, low: float, high: float) -> Any:
        """An output in [0, size] that meets its KKT conditions, given its reduced cost and that cost's range."""
        output = self.variable(0, most)
        idle_dual, full_dual = self.variable(0, max(high, 0)), self.variable(0, max(-low, 0))
        self.add(output <= size, reduced_cost == idle_dual - full_dual)
        for slack, dual in ((output, idle_dual), (size - output, full_dual)):
            binds = self.binary()  # Fortuny-Amat: either the slack or its dual is zero
            self.add(slack <= most * (1 - binds), dual <= dual.upBound * binds)
        return output

    def picked_price(self) -> float:
        return float(max(self._picks, key=lambda price: self._picks[price].value()))


def _clearing(
    model: _Model,
    plants: MeritOrder,
    load: Floats,
    curve: StairCurve,
    volume: Any,
    most: float,
    top_price: float,
) -> Any:
    """(23): the MW cleared, by the KKT conditions of (8)-(12)."""
    rivals = curve.rivals
    offered, hours = rivals.volume.sum() + most, len(load)
    # Each hour's dual lies between its marginal costs with all bids cleared and with none.
    high = plants.marginal_cost(load)
    low = np.where(load > offered, plants.marginal_cost(load - offered), high - high.sum())
    duals = [model.variable(*bounds) for bounds in zip(low, high)]
    value, least, greatest = pulp.lpSum(duals), float(low.sum()), float(high.sum())

    q = model.dispatched(volume, most, hours * model.price - value, -greatest, hours * top_price - least)
    cleared = [q] + [
        model.dispatched(mw, mw, cost - value, cost - greatest, cost - least)
        for cost, mw in zip((hours * rivals.price).tolist(), rivals.volume.tolist())
    ]
    capacity = np.minimum(np.diff(plants.top, prepend=0), load[:, None] + 1)
    for h, dual in enumerate(duals):
        g = [
            model.dispatched(mw, mw, cost - dual, cost - high[h], cost - low[h])
            for cost, mw in zip(plants.cost[h].tolist(), capacity[h].tolist())
            if mw > 0
        ]
        model.add(pulp.lpSum(g + cleared) == load[h])  # (9)
    return q


def _hour(model: _Model, hour: list[float], bids: Any, q: Any, q_price: Any, top: tuple[float, float]) -> Any:
    """One hour's cut below normal load, its measured reduction and its revenue."""
    cuttable, gap, forced, spot = hour
    cut = model.variable(0, cuttable)  # (6): d is normal load less this
    model.add(cut >= forced * bids)  # (5)

    m1 = cuttable + abs(gap)
    alpha, nu = model.variable(0, m1), model.binary()  # (17)
    model.add(gap + cut <= alpha, alpha <= gap + cut + m1 * (1 - nu))  # (15)
    model.add(alpha <= m1 * nu)  # (16)

    m2 = top[0] * max(top[1], spot)
    r, gamma = model.variable(0, m2), model.binary()  # (22)
    model.add(r <= q * spot + m2 * (1 - gamma))  # (18)
    model.add(r <= alpha * spot + m2 * (1 - gamma))  # (19)
    model.add(r <= q_price + m2 * gamma)  # (20)
    model.add(r <= model.times_price(alpha, m1) + m2 * gamma)  # (21)
    return cut, alpha, r


def solve(bidder: Bidder, day: int, curve: ResidualCurve, backend: Backend) -> Answer | None:
    assert isinstance(curve, StairCurve)  # other rules are refused when the scenario is read
    week = bidder.blocks.week
    block = week.zones[0].blocks[week.dates[day]]
    consumer, spot, most = bidder.consumer, bidder.spot[day], bidder.consumer.max_volume
    prices = curve.prices()
    # Below the price at which every bid clears in full, nothing is left to gain.
    clears_all = curve.staircase.wanted(prices) >= curve.rivals.volume.sum() + most
    prices = prices[prices >= prices[clears_all].max(initial=0)]
    model = _Model(prices)
    bids, volume = model.binary(), model.variable(0, most)
    model.add(volume >= consumer.min_volume * bids, volume <= most * bids)  # (7)
    q = _clearing(
        model, week.zones[0].plants.during(block), week.load[block, 0], curve, volume, most, prices[0]
    )

    hours = np.transpose([bidder.cuttable[day], bidder.gap[day], bidder.forced[day], spot]).tolist()
    q_price = model.times_price(q, most)
    cuts, alphas, revenues = zip(*(_hour(model, hour, bids, q, q_price, (most, prices[0])) for hour in hours))
    cost = DayCost(model.problem, bidder.sites[0], day, "day", pulp.lpSum(cuts))
    cost.aim([*prices, *spot], bidder.cuttable[day].sum())
    profit = pulp.lpSum(revenues) - cost.expression  # (13)
    model.problem += SCALE * (profit - NUDGE * volume / most)

    solve_refining(model.problem, [cost], backend)
    paid = np.minimum([alpha.value() for alpha in alphas], q.value())
    price, cleared = np.array([[model.picked_price()], [q.value()]])
    corners = CandidateBids.of_bids(price, cleared, Award(cleared, price))
    cut = np.array([[variable.value() for variable in cuts]])
    return (
        Answer(CandidateBids(*map(np.squeeze, corners)), q.value(), cut, paid, profit.value())
        if len(corners.price)
        else None
    )
