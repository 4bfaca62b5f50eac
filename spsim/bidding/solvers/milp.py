"""The `milp` solver: a PuLP model that picks one corner of each day's residual curve, and what to deliver.

Every corner has its own copy of the delivery variables, switched on by its binary. That removes the bilinear
terms of (20)-(21), and leaves a relaxation so tight that the solver seldom branches.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pulp

from spsim.arrays import Ints
from spsim.bidding.bidder import Bidder
from spsim.bidding.solvers.answers import Answer
from spsim.bidding.solvers.backend import Backend
from spsim.bidding.solvers.tangents import DayCost, solve_refining
from spsim.market.clearing.auction import CandidateBids

SCALE = 1000.0
"""Lifts the tie-breaking terms above the solvers' tolerances."""
NUDGE = 1e-4
"""R$ given up, at most, to prefer less volume among equally good bids."""


class _Corner:
    """The variables of bidding at one corner on one day."""

    def __init__(self, problem: Any, bidder: Bidder, day: int, name: str, corner: CandidateBids) -> None:
        self._problem, self._bidder, self._day, self._name = problem, bidder, day, name
        self._corner, self._reach = corner, float(corner.max_cleared)
        self._hours = range(bidder.blocks.length[day])
        self.chosen = self._binary("chosen")
        self.cleared = self._reach * self.chosen
        if corner.min_cleared < corner.max_cleared:
            self.cleared = self._variable("cleared")
            self._add(
                self.cleared >= float(corner.min_cleared) * self.chosen,
                self.cleared <= self._reach * self.chosen,
            )
        self._rates = np.maximum(corner.paid_price, bidder.spot[day]).tolist()[: len(self._hours)]
        self.cuts, self.switches, self.costs = zip(*map(self._site, range(len(bidder.sites))))
        self.totals = [pulp.lpSum(cuts) for cuts in zip(*self.cuts)]
        deduction = self._margin()
        self.paid = [self._paid(hour, *deduction) for hour in self._hours]
        self.profit = pulp.lpDot(self._rates, self.paid) - pulp.lpSum(cost.expression for cost in self.costs)

    def _site(self, number: int) -> tuple[list[Any], Any, DayCost]:
        """A site's cut in each hour, the binary that activates it, and its cost."""
        bidder, day, site, switch = self._bidder, self._day, self._bidder.sites[number], self.chosen
        if site.consumer.activation_cost or site.consumer.max_activations is not None:
            switch = self._binary(f"active_{number}")
            self._add(switch <= self.chosen)
        # More than this would be neither paid nor spare it a deduction.
        useful = np.maximum(self._reach - bidder.net_gap[day] + self._unsure, bidder.over[day])
        most = np.minimum(site.cuttable[day], useful).tolist()[: len(self._hours)]
        cuts = [self._variable(f"cut_{number}_{hour}") for hour in self._hours]
        self._add(*(cut <= mw * switch for cut, mw in zip(cuts, most)))
        cost = DayCost(self._problem, site, day, f"{self._name}_{number}", pulp.lpSum(cuts), switch)
        if cost.most < sum(most):
            self._add(pulp.lpSum(cuts) <= cost.most * switch)
        cost.touch(np.cumsum(most))
        cost.aim(self._rates, sum(most))
        return cuts, switch, cost

    @property
    def _unsure(self) -> float:
        """The most that load in the block can add to each hour's deduction."""
        deducts = self._bidder.rules.margin_rule == "deduction"
        return float(self._bidder.over[self._day].sum() / len(self._hours) * deducts)

    def _margin(self) -> tuple[Any, float]:
        """Limit (5); or else what load above the margin in the block takes off each hour, and the most it can."""
        excesses = []
        for hour, (total, over) in enumerate(zip(self.totals, self._bidder.over[self._day].tolist())):
            if over and self._unsure:
                excesses.append(self._variable(f"excess_{hour}"))
                self._add(total + excesses[-1] >= over * self.chosen)
            elif over:
                self._add(total >= float(self._bidder.forced[self._day, hour]) * self.chosen)
        return pulp.lpSum(excesses) / len(self._hours), self._unsure

    def _paid(self, hour: int, deduction: Any, most_deducted: float) -> Any:
        """(1) and (2), and the delivery test. An hour that is not `entered` is paid nothing."""
        bidder, rules, total, entered = self._bidder, self._bidder.rules, self.totals[hour], self.chosen
        gap, paid = float(bidder.net_gap[self._day, hour]), self._variable(f"paid_{hour}")
        if rules.delivery_test or gap + bidder.forced[self._day, hour] < most_deducted:
            entered = self._binary(f"entered_{hour}")
            self._add(entered <= self.chosen, paid <= self._reach * entered)
        net = total + gap * entered - deduction + most_deducted * (self.chosen - entered)
        self._add(paid <= net, paid <= self.cleared)
        if rules.delivery_test:
            tested = (
                net if rules.test_after_deduction else total + float(bidder.gap[self._day, hour]) * entered
            )
            self._add(tested >= rules.delivery_test * (self.cleared - self._reach * (self.chosen - entered)))
        return paid

    def _add(self, *constraints: Any) -> None:
        for constraint in constraints:
            self._problem.addConstraint(constraint)

    def _variable(self, name: str) -> Any:
        return self._problem.add_variable(f"{name}_{self._name}", 0)

    def _binary(self, name: str) -> Any:
        return self._problem.add_variable(f"{name}_{self._name}", cat="Binary")

    def volume(self) -> Any:
        """About the volume bid: exactly so at either end of the corner's range."""
        corner, least = self._corner, float(self._corner.min_cleared)
        slope = (corner.volume_for(corner.max_cleared) - corner.min_volume) / max(self._reach - least, 1e-9)
        return float(corner.min_volume) * self.chosen + float(slope) * (self.cleared - least * self.chosen)

    def answer(self) -> Answer:
        cut = np.zeros((len(self.cuts), self._bidder.gap.shape[1]))
        paid = np.zeros(cut.shape[1])
        cut[:, self._hours] = [[variable.value() for variable in site] for site in self.cuts]
        paid[self._hours] = [variable.value() for variable in self.paid]
        return Answer(self._corner, self.cleared.value(), cut, paid, self.profit.value())


def _preferences(problem: Any, bidder: Bidder, name: str, corners: list[_Corner], must_bid: bool) -> Any:
    """Tie-breaks. A bid: less volume, then a higher price. A delivery: less energy, then a lower peak."""
    if not must_bid:
        rank = pulp.lpSum((c + 1) / len(corners) * corner.chosen for c, corner in enumerate(corners))
        return pulp.lpSum(corner.volume() for corner in corners) / bidder.consumer.max_volume + rank / 100
    peak, totals = problem.add_variable(f"peak_{name}", 0), corners[0].totals
    for total in totals:
        problem += peak >= total
    return (pulp.lpSum(totals) + peak / 2) / len(totals) / bidder.consumer.max_volume


def _weekly_limits(problem: Any, bidder: Bidder, corners: list[_Corner]) -> None:
    for number, site in enumerate(bidder.sites):
        if site.consumer.max_activations is not None:
            problem += (
                pulp.lpSum(corner.switches[number] for corner in corners) <= site.consumer.max_activations
            )
        if site.consumer.max_energy is not None:
            problem += pulp.lpSum(corner.cuts[number] for corner in corners) <= site.consumer.max_energy


def solve(
    bidder: Bidder, day: Ints, curves: Sequence[CandidateBids], backend: Backend, *, must_bid: bool = False
) -> list[Answer | None]:
    """For each of some days of one week, the best bid and delivery, or None where no bid is best."""
    problem, objective, week = pulp.LpProblem("bid", pulp.LpMaximize), [], []
    for row, curve in enumerate(curves):
        by_price = curve.where(np.argsort(-curve.price, kind="stable"))
        corners = [
            _Corner(problem, bidder, day[row], f"{row}_{c}", CandidateBids(*at))
            for c, at in enumerate(zip(*by_price))
        ]
        bids = pulp.lpSum(corner.chosen for corner in corners)
        problem += bids == 1 if must_bid else bids <= 1
        objective += [corner.profit for corner in corners]
        objective += [-NUDGE * _preferences(problem, bidder, str(row), corners, must_bid)]
        week.append(corners)
    everything = [corner for corners in week for corner in corners]
    _weekly_limits(problem, bidder, everything)
    problem += SCALE * pulp.lpSum(objective)
    solve_refining(problem, [cost for corner in everything for cost in corner.costs], backend)
    return [next((c.answer() for c in corners if c.chosen.value() > 0.5), None) for corners in week]
