"""How one consumer's problem is solved. `SolverChoice.solver_for` decides that, once for each bidder.

`Solver` is the PuLP MILP, which serves any consumer. Its subclasses take a closed form wherever that is exact,
and a search under a user's own payment rule. PuLP is slow to import, so it is imported where it is first used.

Methods work on rows, each of which is one case of its day. Rows stand alone, each with all of any weekly limit
to itself, unless they are `together`: then they are the days of one week, and share the limits.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from spsim.arrays import Bools, Floats, Ints
from spsim.bidding.bidder import Bidder
from spsim.bidding.response import TIE_BREAK_WEIGHT, Response, best_bids
from spsim.bidding.solvers import closed_form, weekly_energy
from spsim.bidding.solvers.answers import Answer, Answers, checked_cut, checked_response
from spsim.bidding.solvers.backend import Backend
from spsim.bidding.solvers.convex_delivery import convex_cut
from spsim.bidding.solvers.delivery import DeliveryProblem
from spsim.bidding.solvers.search.search import (
    rough_profit,
    searched_candidates,
    searched_cut,
    searched_response,
)
from spsim.errors import InputError
from spsim.market.clearing.auction import Award, CandidateBids, Ties
from spsim.market.clearing.curves import Curves

SolverName = Literal["auto", "merit", "milp", "kkt"]
"""What the `solver` setting may be."""
SolverMethod = Literal["merit", "milp", "kkt", "search"]
"""How a best response is then found."""


@dataclass(frozen=True)
class SolverChoice:
    """The `solver` and `backend` settings."""

    name: SolverName
    backend: Backend

    def solver_for(self, bidder: Bidder) -> "Solver":
        if not bidder.rules.has_standard_payment:
            return SearchSolver(bidder, self)
        if bidder.closed_form:
            return ClosedFormSolver(bidder, self)
        if bidder.has_convex_delivery and self.name != "milp":
            return ConvexSolver(bidder, self)
        return Solver(bidder, self)


class Solver:
    """One consumer's deliveries and best bids in one week, by a MILP. It solves no model twice."""

    needs_milp = True
    """Whether the profit of a row that stands alone takes a MILP, and so is slow."""

    def __init__(self, bidder: Bidder, choice: SolverChoice) -> None:
        self.bidder = bidder
        self.choice = choice
        self._answers: dict[Hashable, Answer | None] = {}

    # What an award earns

    def cut(self, day: Ints, award: Award, *, together: bool = False) -> Floats:
        """Return the best cut for each row's award, in MW below normal load, shape (row, site, hour).

        It is the cut that pays best, among those that keep the consumer's word if it is reliable.
        """
        awarded = CandidateBids.cleared_whole(award.paid_price, award.cleared)
        by_row = [awarded.where(np.full(int(mw > 0), row)) for row, mw in enumerate(award.cleared.tolist())]
        with self.bidder.named_in_errors():
            answers = self._milp_answers(day, by_row, together=together, is_awarded=True)
            return checked_cut(self.bidder, day, award, answers, together=together)

    def profit(self, day: Ints, award: Award, *, together: bool = False) -> Floats:
        """Return the R$ that each row's award earns with the best cut."""
        cut = self.cut(day, award, together=together)
        return self.bidder.earnings(day, award, cut, together=together).profit

    def estimate(self, day: Ints, award: Award) -> Floats:
        """Return the R$ of rows that stand alone, quickly: by a rough search, where there is no closed form.

        It leaves out any process, which would need a MILP for each cut that the search tries.
        """
        return rough_profit(replace(self.bidder, process=None), day, award)

    # What to bid

    def best_response(self, curves: Curves, *, together: bool = False) -> Response:
        """Return the best bid against each row's curve."""
        bidder = self.bidder
        method = self.method(curves.ties)
        if method == "search":
            row, candidates = searched_candidates(bidder, curves, self.estimate)
        else:
            at_most = bidder.largest_volume[curves.day] * bidder.could_earn(curves)
            row, candidates = curves.candidates(bidder.limits, at_most)
        if not (candidates.paid_price > bidder.break_even[curves.day[row]]).any():
            return Response.no_bids(len(curves.day))
        # Under the standard payment, even searched candidates are priced exactly.
        if method == "merit" or (method == "search" and self._has_exact_closed_form):
            best = self._best_without_milp(curves.day, row, candidates, together)
            if best is not None:
                return best
        if self.choice.name == "auto":
            is_contender = self._could_be_best(curves.day, row, candidates)
            row = row[is_contender]
            candidates = candidates.where(is_contender)
        by_row = [candidates.where(row == one_row) for one_row in curves.rows.tolist()]
        with bidder.named_in_errors():
            if method == "kkt":
                answers = self._kkt_answers(curves)
            else:
                answers = self._milp_answers(curves.day, by_row, together=together, is_awarded=False)
            return checked_response(bidder, curves, by_row, answers, together=together)

    def method(self, ties: Ties) -> SolverMethod:
        """Return how the best response is found, or refuse a `solver` setting that cannot find it."""
        name = self.choice.name
        if not self.bidder.rules.has_exact_best_responses:
            self._refuse_unless_auto()
            return "search"
        # `kkt` knows only optimistic ties, so the check of an equilibrium falls to the others.
        if name == "auto" or (name == "kkt" and ties == "actual"):
            return "merit" if self._has_exact_closed_form else "milp"
        if name == "merit" and not self._has_exact_closed_form:
            cause = "costs or limits of its own"
            if self.bidder.consumer.process:
                cause = "a process"
            elif self.bidder.has_simple_costs:
                cause = "a baseline below its normal load, or a delivery test"
            raise InputError(
                f"solver 'merit' is not exact for consumer {self.bidder.consumer.name!r}, which has {cause}; "
                "use 'auto' or 'milp'"
            )
        return name

    @property
    def _has_exact_closed_form(self) -> bool:
        """Whether `_best_without_milp` applies."""
        return False

    def _best_without_milp(
        self, day: Ints, row: Ints, candidates: CandidateBids, together: bool
    ) -> Response | None:
        """Return the best of the candidates, whose rows are `row`; None if that takes the MILP after all."""
        return None

    def _could_be_best(self, day: Ints, row: Ints, candidates: CandidateBids) -> Bools:
        """Tell which candidates the MILP needs. It has a copy of the delivery for each, so fewer are far quicker."""
        return np.ones(len(row), dtype=bool)

    def _refuse_unless_auto(self) -> None:
        rules = self.bidder.rules
        if self.choice.name == "auto":
            return
        cause = f"payment = {rules.payment!r}, which has a revenue of its own"
        if rules.has_standard_payment:
            cause = f"clearing = {rules.clearing!r}, which has no candidate_bids"
        raise InputError(
            f"solver {self.choice.name!r} cannot find best responses under {cause}; use 'auto', which searches"
        )

    def _kkt_answers(self, curves: Curves) -> Answers:
        from spsim.bidding.solvers import kkt

        return [
            kkt.solve(self.bidder, day, curves[row], self.choice.backend) if volume else None
            for row, (day, volume) in enumerate(zip(curves.day, self.bidder.largest_volume[curves.day]))
        ]

    def _milp_answers(
        self, day: Ints, candidates: Sequence[CandidateBids], *, together: bool, is_awarded: bool
    ) -> Answers:
        """Solve the rows that have candidates and have not been solved before."""
        bidder = self.bidder
        keys: dict[int, Hashable] = {
            row: (is_awarded, day[row], np.array(of_row).tobytes())
            for row, of_row in enumerate(candidates)
            if len(of_row.price)
        }
        shares_limits = together and bidder.has_weekly_limits
        if shares_limits:
            # A day's answer then hangs on all the other days.
            week_key = tuple(keys.values())
            keys = {row: (key, week_key) for row, key in keys.items()}
        new_rows = list({key: row for row, key in keys.items() if key not in self._answers}.values())

        # Independent days with binaries of their own would multiply one another's search trees.
        in_one_model = bool(new_rows) and (shares_limits or bidder.concave)
        for rows in [new_rows] if in_one_model else [[row] for row in new_rows]:
            from spsim.bidding.solvers import milp

            of_rows = [candidates[row] for row in rows]
            answers = milp.solve(bidder, day[rows], of_rows, self.choice.backend, is_awarded=is_awarded)
            self._answers |= {keys[row]: answer for row, answer in zip(rows, answers)}
        return [self._answers[keys[row]] if row in keys else None for row in range(len(day))]


class ClosedFormSolver(Solver):
    """For one load with linear and quadratic costs."""

    needs_milp = False

    def cut(self, day: Ints, award: Award, *, together: bool = False) -> Floats:
        return self._problem(day, award).best_cut()[:, None]

    def profit(self, day: Ints, award: Award, *, together: bool = False) -> Floats:
        return self._problem(day, award).best_profit()

    def estimate(self, day: Ints, award: Award) -> Floats:
        return self.profit(day, award)

    @property
    def _has_exact_closed_form(self) -> bool:
        # Over a range of volumes, only a concave problem without a delivery test has a closed form.
        rules = self.bidder.rules
        return rules.listed_volumes or (self.bidder.concave and not rules.delivery_test)

    def _best_without_milp(self, day: Ints, row: Ints, candidates: CandidateBids, together: bool) -> Response:
        return closed_form.best_candidates(self.bidder, day, row, candidates)

    def _could_be_best(self, day: Ints, row: Ints, candidates: CandidateBids) -> Bools:
        """Without a promise or a test, more cleared never earns less. That bounds each candidate from above."""
        bidder = self.bidder
        if bidder.has_promises:
            return super()._could_be_best(day, row, candidates)
        untested = DeliveryProblem.of(bidder.flexibility, day[row], candidates.largest_award, tested=False)
        reached = np.zeros(len(day))
        np.maximum.at(reached, row, self.profit(day[row], candidates.largest_award))
        return untested.with_best_hours(bidder).best_profit() >= reached[row] - TIE_BREAK_WEIGHT

    def _problem(self, day: Ints, award: Award) -> DeliveryProblem:
        return DeliveryProblem.of(self.bidder.flexibility, day, award).with_best_hours(self.bidder)


class ConvexSolver(Solver):
    """For a reliable consumer with tiers, make-up, activation costs or several loads, until a limit binds."""

    needs_milp = False

    def cut(self, day: Ints, award: Award, *, together: bool = False) -> Floats:
        cut = convex_cut(self.bidder, day, award)
        is_beyond_limit = self.bidder.breaks_limits(day, cut, together=together)
        if is_beyond_limit.any():
            awarded = award.where(is_beyond_limit)
            cut[is_beyond_limit] = super().cut(day[is_beyond_limit], awarded, together=together)
        return cut

    @property
    def _has_exact_closed_form(self) -> bool:
        bidder = self.bidder
        if any(site.max_energy is not None for site in bidder.consumer.sites):
            return weekly_energy.applies(bidder)
        return bidder.rules.listed_volumes and not (bidder.has_weekly_limits and len(bidder.sites) > 1)

    def _best_without_milp(
        self, day: Ints, row: Ints, candidates: CandidateBids, together: bool
    ) -> Response | None:
        bidder = self.bidder
        if together and weekly_energy.applies(bidder):
            return weekly_energy.best_week(bidder, day, row, candidates)
        award = candidates.largest_award

        def best_with(cut: Floats) -> Response:
            profit = bidder.earnings(day[row], award, cut).profit
            profit[bidder.breaks_promise(day[row], award.cleared, cut)] = 0
            return best_bids(len(day), row, candidates.price, candidates.min_volume, profit)

        cut = convex_cut(bidder, day[row], award)
        if_active = best_with(cut)
        if not (together and bidder.has_weekly_limits):
            return if_active
        # The week's activations go to the days that gain most by one. A high baseline can pay without any.
        if_idle = best_with(np.zeros(cut.shape))
        gain = (if_active.profit - if_idle.profit).round(6)
        active_rows = np.argsort(-gain, kind="stable")[: bidder.consumer.sites[0].max_activations]
        return if_active.where(np.isin(np.arange(len(day)), active_rows), otherwise=if_idle)


class SearchSolver(Solver):
    """For a payment rule that no model knows. It finds good cuts and bids, and may miss the best."""

    needs_milp = False

    def __init__(self, bidder: Bidder, choice: SolverChoice) -> None:
        super().__init__(bidder, choice)
        self._cuts: dict[Hashable, Floats] = {}

    def cut(self, day: Ints, award: Award, *, together: bool = False) -> Floats:
        together = together and self.bidder.has_weekly_limits
        key = (together, day.tobytes(), np.array(award).tobytes())
        if key not in self._cuts:
            self._cuts[key] = searched_cut(self.bidder, day, award, together=together)
        return self._cuts[key]

    def best_response(self, curves: Curves, *, together: bool = False) -> Response:
        self._refuse_unless_auto()
        together = together and self.bidder.has_weekly_limits
        best = searched_response(self.bidder, curves, together=together)
        if not together:
            return best
        # The search for a delivery may share the limits in another way, and that is what will happen.
        award = curves.award(curves.rows, best.price, best.volume)
        return best._replace(profit=self.profit(curves.day, award, together=True))
