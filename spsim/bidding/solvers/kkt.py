"""The `kkt` solver: the single-level model (13) to (23) of Longhi and Fanzeres, one day at a time.

It serves as a reference, and the equation numbers are the paper's. The price is picked by binaries from the
few that can be best, which makes (20) and (21) linear. Like (8), the model lets the bidder win every tie.
"""

from typing import Any, NamedTuple

import numpy as np
import pulp

from spsim.arrays import VOLUME_TOLERANCE, Floats
from spsim.bidding.bidder import Bidder
from spsim.bidding.response import TIE_BREAK_WEIGHT
from spsim.bidding.solvers.answers import Answer
from spsim.bidding.solvers.backend import Backend
from spsim.bidding.solvers.milp import OBJECTIVE_SCALE
from spsim.bidding.solvers.tangents import DayCost, solve_refining
from spsim.market.clearing.auction import Award, CandidateBids, ResidualCurve
from spsim.market.clearing.divisible import StairCurve
from spsim.market.payment import hourly_rate


class _HourVariables(NamedTuple):
    cut: Any
    """MW below normal load."""
    reduction: Any
    """MW below the baseline, or 0: the paper's alpha."""
    revenue: Any
    """R$: the paper's r."""


class _SingleLevelModel:
    """One day's bid, with the clearing as constraints. `prices` are those that can be best, highest first."""

    def __init__(self, bidder: Bidder, day: int, curve: StairCurve, prices: Floats) -> None:
        self._bidder = bidder
        self._day = day
        self._max_volume = float(bidder.largest_volume[day])
        self._max_price = prices[0]
        self._n_variables = 0
        self.problem = pulp.LpProblem("kkt", pulp.LpMaximize)

        self._is_picked = {price: self._binary() for price in prices.tolist()}
        self._add(pulp.lpSum(self._is_picked.values()) == 1)
        self._price = pulp.lpSum(price * is_picked for price, is_picked in self._is_picked.items())
        self._makes_bid = self._binary()
        self._volume = self._variable(0, self._max_volume)
        self._add(self._volume >= bidder.consumer.min_volume * self._makes_bid)  # (7)
        self._add(self._volume <= self._max_volume * self._makes_bid)

        self._cleared = self._add_clearing(curve)
        self._cleared_times_price = self._times_price(self._cleared, self._max_volume)
        self._hours = [self._add_hour(hour) for hour in range(bidder.spot.shape[1])]
        energy = pulp.lpSum(hour.cut for hour in self._hours)
        self.cost = DayCost(self.problem, bidder.sites[0], day, "day", energy)
        self.cost.add_kinks_at_rates([*prices, *bidder.spot[day]], bidder.flexibility.cuttable[day].sum())
        self._profit = pulp.lpSum(hour.revenue for hour in self._hours) - self.cost.expression  # (13)
        self.problem += OBJECTIVE_SCALE * (self._profit - TIE_BREAK_WEIGHT * self._volume / self._max_volume)

    def _add_clearing(self, curve: StairCurve) -> Any:
        """Add (23), the KKT conditions of the clearing (8) to (12). Return the bidder's MW cleared."""
        week = self._bidder.blocks.week
        block = week.zones[0].blocks[week.dates[self._day]]
        plants = week.zones[0].plants.during(block)
        load = week.load[block, 0]
        n_hours = len(load)
        rivals = curve.rivals

        # Each hour's dual lies between its marginal costs with all bids cleared and with none.
        offered = rivals.volume.sum() + self._max_volume
        max_dual = plants.marginal_cost(load)
        min_dual = np.where(load > offered, plants.marginal_cost(load - offered), max_dual - max_dual.sum())
        duals = [self._variable(low, high) for low, high in zip(min_dual, max_dual)]
        # A MW cleared is worth the sum of the duals.
        value = pulp.lpSum(duals)
        min_value = float(min_dual.sum())
        max_value = float(max_dual.sum())

        cleared = self._dispatched(
            size=self._volume,
            max_size=self._max_volume,
            reduced_cost=n_hours * self._price - value,
            bounds=(-max_value, n_hours * self._max_price - min_value),
        )
        rivals_cleared = [
            self._dispatched(mw, mw, cost - value, bounds=(cost - max_value, cost - min_value))
            for cost, mw in zip((n_hours * rivals.price).tolist(), rivals.volume.tolist())
        ]
        capacity = np.minimum(np.diff(plants.top, prepend=0), load[:, None] + 1)  # (hour, plant)
        for hour, dual in enumerate(duals):
            outputs = [
                self._dispatched(mw, mw, cost - dual, bounds=(cost - max_dual[hour], cost - min_dual[hour]))
                for cost, mw in zip(plants.cost[hour].tolist(), capacity[hour].tolist())
                if mw > 0
            ]
            self._add(pulp.lpSum([*outputs, cleared, *rivals_cleared]) == load[hour])  # (9)
        return cleared

    def _dispatched(self, size: Any, max_size: float, reduced_cost: Any, bounds: tuple[float, float]) -> Any:
        """Add an output from 0 to `size` that meets its KKT conditions. `bounds` hold its reduced cost."""
        min_reduced_cost, max_reduced_cost = bounds
        output = self._variable(0, max_size)
        idle_dual = self._variable(0, max(max_reduced_cost, 0))
        full_dual = self._variable(0, max(-min_reduced_cost, 0))
        self._add(output <= size)
        self._add(reduced_cost == idle_dual - full_dual)
        for slack, dual in ((output, idle_dual), (size - output, full_dual)):
            # Fortuny-Amat's form of complementarity: either the slack or its dual is zero.
            binds = self._binary()
            self._add(slack <= max_size * (1 - binds))
            self._add(dual <= dual.upBound * binds)
        return output

    def _add_hour(self, hour: int) -> _HourVariables:
        flexibility = self._bidder.flexibility
        cuttable = float(flexibility.cuttable[self._day, hour])
        gap = float(flexibility.gap[self._day, hour])
        spot = float(flexibility.spot[self._day, hour])

        cut = self._variable(0, cuttable)  # (6)
        self._add(cut >= float(flexibility.margin_cut[self._day, hour]) * self._makes_bid)  # (5)
        if flexibility.is_reliable[self._day] and flexibility.in_block[self._day, hour]:
            self._add(cut + gap * self._makes_bid >= self._cleared)

        max_reduction = cuttable + abs(gap)
        reduction = self._variable(0, max_reduction)  # (17)
        is_below_baseline = self._binary()
        self._add(gap + cut <= reduction)  # (15)
        self._add(reduction <= gap + cut + max_reduction * (1 - is_below_baseline))
        self._add(reduction <= max_reduction * is_below_baseline)  # (16)

        max_revenue = self._max_volume * float(hourly_rate(np.array(self._max_price), np.array(spot)))
        revenue = self._variable(0, max_revenue)  # (22)
        is_paid_spot = self._binary()
        self._add(revenue <= self._cleared * spot + max_revenue * (1 - is_paid_spot))  # (18)
        self._add(revenue <= reduction * spot + max_revenue * (1 - is_paid_spot))  # (19)
        self._add(revenue <= self._cleared_times_price + max_revenue * is_paid_spot)  # (20)
        self._add(revenue <= self._times_price(reduction, max_reduction) + max_revenue * is_paid_spot)  # (21)
        return _HourVariables(cut=cut, reduction=reduction, revenue=revenue)

    def _times_price(self, quantity: Any, max_quantity: float) -> Any:
        """Return quantity x price as a linear expression: all the quantity goes to the picked price's part."""
        parts = {price: self._variable(0, max_quantity) for price in self._is_picked}
        self._add(pulp.lpSum(parts.values()) == quantity)
        for price, is_picked in self._is_picked.items():
            self._add(parts[price] <= max_quantity * is_picked)
        return pulp.lpSum(price * part for price, part in parts.items())

    def _add(self, constraint: Any) -> None:
        self.problem += constraint

    def _variable(self, low: float, high: float, kind: str = "Continuous") -> Any:
        self._n_variables += 1
        return self.problem.add_variable(f"x{self._n_variables}", float(low), float(high), kind)

    def _binary(self) -> Any:
        return self._variable(0, 1, "Integer")

    def answer(self) -> Answer | None:
        """Read the solution; None if it clears nothing."""
        cleared = self._cleared.value()
        if cleared <= VOLUME_TOLERANCE:
            return None
        price = np.array([max(self._is_picked, key=lambda price: self._is_picked[price].value())])
        volume = np.array([cleared])
        candidate = CandidateBids.of_bids(price, volume, Award(cleared=volume, paid_price=price))
        return Answer(
            candidate=CandidateBids._make(map(np.squeeze, candidate)),
            cleared=cleared,
            cut=np.array([[hour.cut.value() for hour in self._hours]]),
            paid=np.minimum([hour.reduction.value() for hour in self._hours], cleared),
            profit=self._profit.value(),
        )


def solve(bidder: Bidder, day: int, curve: ResidualCurve, backend: Backend) -> Answer | None:
    """Return the best bid and delivery on one day; None if no bid is best."""
    assert isinstance(curve, StairCurve)  # other rules are refused when the scenario is read
    prices = curve.prices()
    # Below the price at which every bid clears in full, nothing is left to gain.
    clears_all = curve.staircase.wanted(prices) >= curve.rivals.volume.sum() + bidder.largest_volume[day]
    model = _SingleLevelModel(bidder, day, curve, prices[prices >= prices[clears_all].max(initial=0)])
    solve_refining(model.problem, [model.cost], backend)
    return model.answer()
