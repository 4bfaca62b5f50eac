"""Choosing a solver, and holding its answers to the exact arithmetic."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np

from spsim._arrays import Bools, Floats, Ints
from spsim._errors import InputError, SolverError
from spsim.bidding._backend import Backend
from spsim.bidding._bidder import Bidder
from spsim.bidding._delivery import MOST_HOURS_TRIED, Terms, best_hours
from spsim.bidding._merit import Response, best_corners
from spsim.market._clearing import Corners, ResidualCurve, Ties

if TYPE_CHECKING:
    from spsim.bidding._milp import Answer

SolverName = Literal["auto", "merit", "milp", "kkt"]
_NO_CORNERS = Corners(*np.zeros((4, 0)))
_NOISE = 1e-6
"""The relative error of a solver's figures; CBC prints eight digits."""


class Solver:
    """Serves one week, in which it solves no model twice."""

    def __init__(self, name: SolverName, backend: Backend) -> None:
        self.name, self.backend = name, backend
        self._answers: dict[Hashable, Answer | None] = {}

    def method(self, bidder: Bidder, ties: Ties) -> SolverName:
        """`kkt` knows only optimistic ties, so the check of an equilibrium falls to the others."""
        if self.name == "auto" or (self.name == "kkt" and ties == "actual"):
            return "merit" if bidder.concave else "milp"
        if self.name == "merit" and not bidder.concave:
            raise InputError(
                f"solver 'merit' is not exact for consumer {bidder.consumer.name!r}, whose baseline is "
                "below its normal load; use 'auto' or 'milp'"
            )
        return self.name

    def respond(self, bidder: Bidder, day: Ints, curves: Sequence[ResidualCurve]) -> Response:
        """The best bid against each of these curves."""
        limit, method = bidder.consumer.max_volume, self.method(bidder, curves[0].ties)
        corners = [c.corners(limit) if bidder.may_bid[d] else _NO_CORNERS for d, c in zip(day, curves)]
        if method == "merit":
            return best_corners(bidder, day, corners)
        keys = [
            (method, bidder.consumer.name, d, np.array(c).tobytes()) for d, c in zip(day.tolist(), corners)
        ]
        self._answers |= {key: None for key, curve in zip(keys, corners) if not len(curve.price)}
        if rows := list({key: row for row, key in enumerate(keys) if key not in self._answers}.values()):
            from spsim.bidding import _kkt, _milp  # PuLP is slow to import

            if method == "kkt":
                answers = [_kkt.solve(bidder, day[row], curves[row], self.backend) for row in rows]
            else:
                answers = _milp.solve(bidder, day[rows], [corners[row] for row in rows], self.backend)
            self._answers |= zip((keys[row] for row in rows), answers)
        return _exact(bidder, day, corners, [self._answers[key] for key in keys])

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
