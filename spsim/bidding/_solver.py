"""Choosing a solver, and holding its answers to the exact arithmetic."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import numpy as np

from spsim._arrays import Bools, Floats, Ints
from spsim._errors import InputError, SolverError
from spsim.bidding._backend import Backend
from spsim.bidding._bidder import Bidder
from spsim.bidding._delivery import MOST_HOURS_TRIED, Terms, best_hours
from spsim.bidding._merit import Response, best_corners
from spsim.market._clearing import Corners

if TYPE_CHECKING:
    from spsim.bidding._milp import Answer

SolverName = Literal["auto", "merit", "milp"]
_NOISE = 1e-6
"""The relative error of a solver's figures; CBC prints eight digits."""


@dataclass(frozen=True)
class Solver:
    name: SolverName = "auto"
    backend: Backend = field(default_factory=Backend)

    def method(self, bidder: Bidder) -> SolverName:
        if self.name == "auto":
            return "merit" if bidder.concave else "milp"
        if self.name == "merit" and not bidder.concave:
            raise InputError(
                f"solver 'merit' is not exact for consumer {bidder.consumer.name!r}, whose baseline is "
                "below its normal load; use 'auto' or 'milp'"
            )
        return self.name

    def respond(self, bidder: Bidder, day: Ints, curves: Sequence[Corners]) -> Response:
        if self.method(bidder) == "merit":
            return best_corners(bidder, day, curves)
        from spsim.bidding import _milp  # PuLP is slow to import

        answers: list[Answer | None] = [None] * len(day)
        if rows := [row for row, curve in enumerate(curves) if len(curve.price)]:
            for row, answer in zip(
                rows, _milp.solve(bidder, day[rows], [curves[r] for r in rows], self.backend)
            ):
                answers[row] = answer
        return _exact(bidder, day, curves, answers)

    def terms(self, bidder: Bidder, day: Ints, price: Floats, cleared: Floats) -> Terms:
        """What cleared bids offer, once the hours worth their entry cut are chosen."""
        terms = Terms.of(bidder, day, price, cleared)
        if bidder.concave or not len(day):
            return terms
        if terms.rate.shape[1] <= MOST_HOURS_TRIED:
            return terms.entering(best_hours(bidder.consumer, terms))
        from spsim.bidding import _milp

        hours = np.zeros(terms.rate.shape, dtype=bool)
        for row in np.flatnonzero(cleared):
            only = Corners(price[[row]], cleared[[row]], cleared[[row]], np.zeros(1))
            [answer] = _milp.solve(bidder, day[[row]], [only], self.backend, must_bid=True)
            if answer is None:
                raise SolverError("the solver gave no delivery for a cleared bid")
            hours[row] = answer.paid > _NOISE
        return terms.entering(hours)


def _exact(
    bidder: Bidder, day: Ints, curves: Sequence[Corners], answers: Sequence["Answer | None"]
) -> Response:
    """Keep the solver's choices of price and hours, and work the MW out again to full precision."""
    hours = np.zeros((len(day), bidder.gap.shape[1]), dtype=bool)
    claimed, noise, chosen = np.zeros(len(day)), np.full(len(day), 0.005), []
    for row, (curve, answer) in enumerate(zip(curves, answers)):
        keep = np.zeros(len(curve.price), dtype=bool)
        if answer:
            spot = bidder.blocks.spot[day[row]]
            hours[row], claimed[row] = answer.paid > _NOISE, answer.profit
            noise[row] += _NOISE * np.maximum(answer.price, spot) @ answer.paid
            keep = _paying_alike(curve, answer.price, spot[hours[row]])
        chosen.append(Corners(*(column[keep] for column in curve)))
    response = best_corners(bidder, day, chosen, hours)
    # Delivering in every hour is always possible, so no true optimum earns less.
    possible = best_corners(bidder, day, curves, np.ones_like(hours)).profit
    for said, exact, least, slack in zip(claimed, response.profit, possible, noise):
        if not abs(said - exact) <= slack or exact < least - 0.005:
            raise SolverError(
                f"the solver's answer does not hold: it claims R$ {said:,.2f} for a bid that earns "
                f"R$ {exact:,.2f}, and R$ {least:,.2f} can be had; try the other backend"
            )
    return response


def _paying_alike(curve: Corners, price: float, spot: Floats) -> Bools:
    """The corner at this price; or, if the spot price pays instead, all those where it does."""
    lowest_spot = spot.min(initial=np.inf)
    return np.asarray(curve.price <= lowest_spot if price <= lowest_spot else curve.price == price)
