"""Choosing how a consumer's problem is solved: in closed form where that is exact, else by a MILP."""

from collections.abc import Hashable, Sequence
from typing import Literal

import numpy as np

from spsim.arrays import Floats, Ints
from spsim.bidding.bidder import Bidder
from spsim.bidding.delivery import Terms, best_cut, paid_cut, profit_of, with_best_hours
from spsim.bidding.solvers import answers as _answer
from spsim.bidding.solvers.answers import Answer, Answers
from spsim.bidding.solvers.backend import Backend
from spsim.bidding.solvers.closed_form import Response, best_corners
from spsim.errors import InputError
from spsim.market.clearing.auction import Award, CandidateBids, ResidualCurve, Ties

SolverName = Literal["auto", "merit", "milp", "kkt"]


class Solver:
    """Serves one week, in which it solves no model twice.

    Rows that make up the week, one a day, share the weekly limits. Any other rows each stand alone.
    """

    def __init__(self, name: SolverName, backend: Backend) -> None:
        self.name, self.backend = name, backend
        self._answers: dict[Hashable, Answer | None] = {}

    def method(self, bidder: Bidder, ties: Ties) -> SolverName:
        """`kkt` knows only optimistic ties, so the check of an equilibrium falls to the others."""
        exact = bidder.concave or (bidder.closed_form and bidder.rules.listed_volumes)
        if self.name == "auto" or (self.name == "kkt" and ties == "actual"):
            return "merit" if exact else "milp"
        if self.name == "merit" and not exact:
            cause = (
                "a baseline below its normal load, or a delivery test"
                if bidder.has_simple_costs
                else "costs or limits of its own"
            )
            raise InputError(
                f"solver 'merit' is not exact for consumer {bidder.consumer.name!r}, which has {cause}; "
                "use 'auto' or 'milp'"
            )
        return self.name

    def best_response(self, bidder: Bidder, day: Ints, curves: Sequence[ResidualCurve]) -> Response:
        """The best bid against each of these curves."""
        method, can_bid = (
            self.method(bidder, curves[0].ties),
            bidder.may_bid & (bidder.consumer.max_volume > 0),
        )
        corners = [
            c.candidates(bidder.limits) if can_bid[d] else CandidateBids.none() for d, c in zip(day, curves)
        ]
        if method == "merit":
            return best_corners(bidder, day, corners)
        if method == "kkt":
            from spsim.bidding.solvers import kkt as _kkt  # PuLP is slow to import

            answers = [
                _kkt.solve(bidder, d, c, self.backend) if can_bid[d] else None for d, c in zip(day, curves)
            ]
            return _answer.response(bidder, day, curves, corners, answers)
        return _answer.response(
            bidder, day, curves, corners, self._milp(bidder, day, corners, must_bid=False)
        )

    def profit(self, bidder: Bidder, day: Ints, award: Award) -> Floats:
        """What it earns by delivering what pays best."""
        if not bidder.closed_form:
            return bidder.earnings(day, award, self.cut(bidder, day, award))[1]
        terms = with_best_hours(bidder, Terms.of(bidder, day, award.paid_price, award.cleared))
        return profit_of(terms, paid_cut(terms))

    def cut(self, bidder: Bidder, day: Ints, award: Award) -> Floats:
        """The delivery that pays best, in MW below normal load by (row, site, hour)."""
        if bidder.closed_form or not len(day):
            terms = with_best_hours(bidder, Terms.of(bidder, day, award.paid_price, award.cleared))
            return best_cut(terms)[:, None].repeat(len(bidder.sites), axis=1)
        corners = [
            CandidateBids.of_bids(pay, mw, Award(mw, pay)) for mw, pay in np.transpose(award)[:, :, None]
        ]
        answers = self._milp(bidder, day, corners, must_bid=True)
        cut = _answer.cuts(bidder, day, answers)
        _answer.confirm(answers, bidder.earnings(day, award, cut)[1], bidder, day)
        return cut

    def _milp(
        self, bidder: Bidder, day: Ints, corners: Sequence[CandidateBids], *, must_bid: bool
    ) -> Answers:
        from spsim.bidding.solvers import milp as _milp  # PuLP is slow to import

        rows = [row for row, curve in enumerate(corners) if len(curve.price)]
        keys: dict[int, Hashable] = {
            r: (bidder.consumer.name, must_bid, day[r], np.array(corners[r]).tobytes()) for r in rows
        }
        together = bidder.has_weekly_limits and np.array_equal(day, np.arange(len(bidder.gap)))
        if together:
            week = tuple(keys.values())
            keys = {row: (key, week) for row, key in keys.items()}
        new = list({key: row for row, key in keys.items() if key not in self._answers}.values())
        # Independent days with binaries of their own would multiply one another's search trees.
        for group in filter(None, [new] if together or bidder.concave else [[row] for row in new]):
            answers = _milp.solve(
                bidder, day[group], [corners[r] for r in group], self.backend, must_bid=must_bid
            )
            self._answers |= zip((keys[row] for row in group), answers)
        return [self._answers[keys[row]] if row in keys else None for row in range(len(day))]
