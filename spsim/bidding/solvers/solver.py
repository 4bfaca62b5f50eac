"""Choosing how a consumer's problem is solved: in closed form where that is exact, else by a MILP, and
under a user's own rule by a search.

PuLP is slow to import, so the modules that need it are imported where they are first used.
"""

from collections.abc import Hashable, Sequence
from typing import Literal

import numpy as np

from spsim.arrays import Floats, Ints
from spsim.bidding.bidder import Bidder
from spsim.bidding.convex_delivery import convex_cut
from spsim.bidding.delivery import DeliveryProblem
from spsim.bidding.response import Response, award_on_curves
from spsim.bidding.search.search import searched_candidates, searched_cut, searched_response
from spsim.bidding.solvers import weekly_energy
from spsim.bidding.solvers.answers import Answer, Answers, checked_cut, checked_response
from spsim.bidding.solvers.backend import Backend
from spsim.bidding.solvers.closed_form import best_candidates, best_convex_candidates
from spsim.errors import InputError
from spsim.market.clearing.auction import Award, CandidateBids, ResidualCurve, Ties
from spsim.market.rules import Rules

SolverName = Literal["auto", "merit", "milp", "kkt"]
"""What the `solver` setting may be."""
SolverMethod = Literal["merit", "milp", "kkt", "search"]
"""How a best response is then found."""


class Solver:
    """Serves one week, in which it solves no model twice.

    Rows that make up the week, one a day, share the weekly limits. Any other rows each stand alone.
    """

    def __init__(self, name: SolverName, backend: Backend) -> None:
        self.name = name
        self.backend = backend
        self._answers: dict[Hashable, Answer | None] = {}
        self._searched_cuts: dict[Hashable, Floats] = {}

    def method(self, bidder: Bidder, ties: Ties) -> SolverMethod:
        """Return how a bidder's best response is found, or refuse a solver that cannot find it."""
        if not bidder.rules.has_exact_best_responses:
            self._refuse_unless_auto(bidder.rules)
            return "search"
        merit_is_exact = _merit_is_exact(bidder)
        # `kkt` knows only optimistic ties, so the check of an equilibrium falls to the others.
        if self.name == "auto" or (self.name == "kkt" and ties == "actual"):
            return "merit" if merit_is_exact else "milp"
        if self.name == "merit" and not merit_is_exact:
            cause = "costs or limits of its own"
            if bidder.has_simple_costs:
                cause = "a baseline below its normal load, or a delivery test"
            raise InputError(
                f"solver 'merit' is not exact for consumer {bidder.consumer.name!r}, which has {cause}; "
                "use 'auto' or 'milp'"
            )
        return self.name

    def _refuse_unless_auto(self, rules: Rules) -> None:
        if self.name == "auto":
            return
        cause = f"payment = {rules.payment!r}, which has a revenue of its own"
        if rules.has_standard_payment:
            cause = f"clearing = {rules.clearing!r}, which has no candidate_bids"
        raise InputError(
            f"solver {self.name!r} cannot find best responses under {cause}; use 'auto', which searches"
        )

    def best_response(self, bidder: Bidder, day: Ints, curves: Sequence[ResidualCurve]) -> Response:
        """Return the best bid against each row's curve."""
        method = self.method(bidder, curves[0].ties)
        if not bidder.rules.has_standard_payment:
            return self._searched_response(bidder, day, curves)
        find_candidates = searched_candidates if method == "search" else _exact_candidates
        candidates = [find_candidates(bidder, one_day, curve) for one_day, curve in zip(day.tolist(), curves)]
        # Under the standard payment, even searched candidates are priced exactly.
        if method == "merit" or (method == "search" and _merit_is_exact(bidder)):
            best = _without_milp(bidder, day, candidates)
            if best is not None:
                return best
        if method == "kkt":
            answers = self._kkt_answers(bidder, day, curves)
        else:
            answers = self._milp_answers(bidder, day, candidates, is_awarded=False)
        return checked_response(bidder, day, curves, candidates, answers)

    def _searched_response(self, bidder: Bidder, day: Ints, curves: Sequence[ResidualCurve]) -> Response:
        best = searched_response(bidder, day, curves)
        if not bidder.shares_limits(day):
            return best
        # The search for a delivery may share the limits in another way, and that is what will happen.
        return best._replace(
            profit=self.profit(bidder, day, award_on_curves(curves, best.price, best.volume))
        )

    def profit(self, bidder: Bidder, day: Ints, award: Award) -> Floats:
        """Return the R$ that each row's award earns with the best cut."""
        if bidder.closed_form:
            return DeliveryProblem.of(bidder.flexibility, day, award).with_best_hours(bidder).best_profit()
        return bidder.earnings(day, award, self.cut(bidder, day, award)).profit

    def cut(self, bidder: Bidder, day: Ints, award: Award) -> Floats:
        """Return the best cut for each row's award, in MW below normal load, shape (row, site, hour)."""
        if not len(day):
            return np.zeros(bidder.cuttable_by_site[day].shape)
        if bidder.closed_form:
            problem = DeliveryProblem.of(bidder.flexibility, day, award).with_best_hours(bidder)
            return problem.best_cut()[:, None]
        if not bidder.rules.has_standard_payment:
            key = (_identity(bidder), day.tobytes(), np.array(award).tobytes())
            if key not in self._searched_cuts:
                self._searched_cuts[key] = searched_cut(bidder, day, award)
            return self._searched_cuts[key]
        if bidder.has_convex_delivery and self.name != "milp":
            cut = convex_cut(bidder, day, award)
            if bidder.is_within_limits(day, cut):
                return cut
        awarded = []
        for cleared, paid_price in zip(award.cleared[:, None], award.paid_price[:, None]):
            awarded.append(CandidateBids.of_bids(paid_price, cleared, Award(cleared, paid_price)))
        return checked_cut(bidder, day, award, self._milp_answers(bidder, day, awarded, is_awarded=True))

    def _kkt_answers(self, bidder: Bidder, day: Ints, curves: Sequence[ResidualCurve]) -> Answers:
        from spsim.bidding.solvers import kkt

        return [
            kkt.solve(bidder, one_day, curve, self.backend) if bidder.largest_volume[one_day] > 0 else None
            for one_day, curve in zip(day, curves)
        ]

    def _milp_answers(
        self, bidder: Bidder, day: Ints, candidates: Sequence[CandidateBids], *, is_awarded: bool
    ) -> Answers:
        """Solve the rows that have candidates and have not been solved before."""
        from spsim.bidding.solvers import milp

        keys: dict[int, Hashable] = {
            row: (_identity(bidder), is_awarded, day[row], np.array(of_row).tobytes())
            for row, of_row in enumerate(candidates)
            if len(of_row.price)
        }
        shares_limits = bidder.shares_limits(day)
        if shares_limits:
            # A day's answer then hangs on all the other days.
            week_key = tuple(keys.values())
            keys = {row: (key, week_key) for row, key in keys.items()}
        row_of_new_key = {key: row for row, key in keys.items() if key not in self._answers}
        new_rows = list(row_of_new_key.values())

        # Independent days with binaries of their own would multiply one another's search trees.
        in_one_model = bool(new_rows) and (shares_limits or bidder.concave)
        groups = [new_rows] if in_one_model else [[row] for row in new_rows]
        for rows in groups:
            of_rows = [candidates[row] for row in rows]
            answers = milp.solve(bidder, day[rows], of_rows, self.backend, is_awarded=is_awarded)
            for row, answer in zip(rows, answers):
                self._answers[keys[row]] = answer
        return [self._answers[keys[row]] if row in keys else None for row in range(len(day))]


def _merit_is_exact(bidder: Bidder) -> bool:
    if bidder.rules.listed_volumes:
        shares_energy = any(site.max_energy is not None for site in bidder.consumer.sites)
        if shares_energy:
            return weekly_energy.applies(bidder)
        return bidder.closed_form or bidder.has_convex_delivery
    # Over a range of volumes, only a concave problem without a delivery test has a closed form.
    return bidder.concave and not bidder.rules.delivery_test


def _without_milp(bidder: Bidder, day: Ints, candidates: Sequence[CandidateBids]) -> Response | None:
    """Return the best bids where `merit` is exact; None if a weekly limit leaves it too many plans."""
    if bidder.closed_form:
        return best_candidates(bidder, day, candidates)
    if bidder.shares_limits(day) and weekly_energy.applies(bidder):
        return weekly_energy.best_week(bidder, candidates)
    return best_convex_candidates(bidder, day, candidates)


def _exact_candidates(bidder: Bidder, day: int, curve: ResidualCurve) -> CandidateBids:
    limits = bidder.daily_limits[day]
    return curve.candidates(limits) if limits.max_volume > 0 else CandidateBids.none()


def _identity(bidder: Bidder) -> Hashable:
    """Return what tells bidders apart within a solver's week."""
    return bidder.consumer.name, bidder.reliable_days.tobytes()
