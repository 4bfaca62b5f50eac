"""The `milp` solver: a PuLP model that picks one corner of each day's residual curve, and what to deliver.

Every corner has its own copy of the delivery variables, switched on by its binary. That removes the bilinear
terms of (20)-(21), and leaves a relaxation so tight that the solver seldom branches.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pulp

from spsim._arrays import Floats, Ints
from spsim.bidding._backend import Backend
from spsim.bidding._bidder import Bidder
from spsim.bidding._delivery import Terms
from spsim.bidding._tangents import DayCost, solve_refining
from spsim.market._clearing import Corners

SCALE = 1000.0
"""Lifts the tie-breaking terms above the solvers' tolerances."""
NUDGE = 1e-4
"""R$ given up, at most, to prefer less volume among equally good bids."""


class Answer(NamedTuple):
    """What a solver says of one day."""

    price: float
    paid: Floats
    """MW paid in each hour."""
    profit: float


class _Corner:
    """The variables of bidding at one corner."""

    def __init__(self, problem: Any, bidder: Bidder, name: str, price: float, terms: Terms) -> None:
        self.price = price
        self.chosen = problem.add_variable(f"chosen_{name}", cat="Binary")
        hours = [
            self._hour(problem, f"{name}_{h}", *row[1:]) for h, row in enumerate(np.transpose(terms).tolist())
        ]
        self.paid = [paid for paid, _ in hours]
        energy = pulp.lpSum(cut for _, cut in hours)
        self.cost = DayCost(problem, bidder.consumer, f"square_{name}", energy, self.chosen)
        full = terms.forced.sum() + np.cumsum([0, *(terms.entry + terms.room)])
        self.cost.touch(full)
        self.cost.aim(terms.rate, full[-1])
        self.profit = pulp.lpDot(terms.rate.tolist(), self.paid) - self.cost.expression

    def _hour(self, problem: Any, name: str, free: float, forced: float, entry: float, room: float) -> Any:
        """The MW paid in an hour, and the MW cut."""
        paid, cut = pulp.lpSum([free * self.chosen]), pulp.lpSum([forced * self.chosen])
        if not room:
            return paid, cut
        entered, extra = self.chosen, problem.add_variable(f"cut_{name}", 0)
        if entry:
            entered = problem.add_variable(f"entered_{name}", cat="Binary")
            problem += entered <= self.chosen
        problem += extra <= room * entered
        return paid + extra, cut + entry * entered + extra

    def answer(self) -> Answer:
        return Answer(self.price, np.array([paid.value() for paid in self.paid]), self.profit.value())


def _nudge(problem: Any, bidder: Bidder, name: str, curve: Corners, corners: list[_Corner]) -> Any:
    """A term that grows with the volume bid and, far less, as the price falls."""
    consumer, volume = bidder.consumer, problem.add_variable(f"volume_{name}", 0)
    inflation = (curve.volume_for(curve.reach) / curve.reach).tolist()
    problem += volume >= consumer.min_volume * pulp.lpSum(corner.chosen for corner in corners)
    for paid in zip(*(corner.paid for corner in corners)):
        problem += volume >= pulp.lpDot(inflation, paid)
    rank = pulp.lpSum((c + 1) / len(corners) * corner.chosen for c, corner in enumerate(corners))
    return NUDGE * (volume / consumer.max_volume + rank / 100)


def solve(
    bidder: Bidder, day: Ints, curves: Sequence[Corners], backend: Backend, *, must_bid: bool = False
) -> list[Answer | None]:
    """For each day, the best bid and delivery, or None where no bid is best."""
    problem, objective, week = pulp.LpProblem("bid", pulp.LpMaximize), [], []
    for row, curve in enumerate(curves):
        terms = Terms.of(bidder, day[[row] * len(curve.price)], curve.price, curve.reach)
        corners = [
            _Corner(problem, bidder, f"{row}_{c}", price, Terms(*columns))
            for c, (price, *columns) in enumerate(zip(curve.price, *terms))
        ]
        bids = pulp.lpSum(corner.chosen for corner in corners)
        problem += bids == 1 if must_bid else bids <= 1
        objective += [
            *(corner.profit for corner in corners),
            -_nudge(problem, bidder, str(row), curve, corners),
        ]
        week.append(corners)
    problem += SCALE * pulp.lpSum(objective)
    solve_refining(problem, [corner.cost for corners in week for corner in corners], backend)
    return [next((c.answer() for c in corners if c.chosen.value() > 0.5), None) for corners in week]
