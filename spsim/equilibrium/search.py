"""From where the rounds of bidding stopped to a checked equilibrium.

For each day, `solve` tries these in order, and stops at the first that passes:

1. the schedule's own bids, together with the undercut search for whole bids or the direct search for others;
2. for whole bids, the direct search too;
3. the mixed search;
4. a common price held in place by bids below cost.

If none passes, the day keeps the bids that came nearest. The whole week is then checked afresh.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Literal

import numpy as np

from spsim.arrays import Floats, Ints
from spsim.bidding.best_response import BestResponses, BidEvaluation
from spsim.equilibrium.common_price import common_price_bids
from spsim.equilibrium.mixed.distributions import Mix, MixedBids
from spsim.equilibrium.problem import Problem
from spsim.equilibrium.pure import (
    Method,
    PureBids,
    describe,
    distinct_by_preference,
    nearest_row,
    passing,
    rows_without_gain,
)
from spsim.equilibrium.round_history import RoundHistory
from spsim.equilibrium.verification import Check, combine_checks
from spsim.equilibrium.weekly_limits import propose_common_prices, search_week
from spsim.market.bids import Bids

if TYPE_CHECKING:
    from spsim.equilibrium.whole.undercut_search import UndercutSearch

_COMMON_PRICE_PROPOSALS = 4
_UNDERCUT_PROPOSALS = 6

Kind = Literal["pure", "mixed", "none"]


@dataclass(frozen=True)
class DaySolution:
    """One day's bids, which are `pure` or `mixed`. If `kind` is "none", they are only the nearest found."""

    kind: Kind
    pure: PureBids | None = None
    mixed: MixedBids | None = None
    equilibria: list[PureBids] = field(default_factory=list)
    """Every pure equilibrium found, the preferred one first."""

    @classmethod
    def of_equilibria(cls, found: list[PureBids]) -> "DaySolution":
        """Choose among one day's pure equilibria."""
        equilibria = distinct_by_preference(found)
        return cls(kind="pure", pure=equilibria[0], equilibria=equilibria)

    @property
    def mixes(self) -> list[Mix] | None:
        """Each consumer's distribution over bids, if the day is mixed."""
        return self.mixed.mixes if self.mixed else None

    @property
    def found_by(self) -> Method:
        return self.pure.found_by if self.pure else "mixed search"


@dataclass(frozen=True)
class Solution:
    """The outcome of one week's search."""

    history: RoundHistory
    days: list[DaySolution]
    bids: Bids
    """The pure bids. A mixed day's row is empty."""
    check: Check
    relative_gain: Floats
    """By day: the largest gain over the mean profit of those cleared. Under weekly limits it is the week's."""

    @property
    def kind(self) -> Kind:
        if not self.check.is_equilibrium:
            return "none"
        return "mixed" if any(day.mixed for day in self.days) else "pure"

    def offer_of(self, consumer: int, rng: Callable[[], np.random.Generator]) -> tuple[Floats, Floats]:
        """Return a consumer's prices and volumes, shape (day,). `rng` is called only to draw a mixed bid."""
        price = self.bids.price[:, consumer].copy()
        volume = self.bids.volume[:, consumer].copy()
        for day, solution in enumerate(self.days):
            if solution.mixes:
                price[day], volume[day] = solution.mixes[consumer].draw(rng())
        return price, volume


def solve(
    problem: Problem, history: RoundHistory, *, search: bool, undercut: "UndercutSearch | None" = None
) -> Solution:
    """Find and check the week's equilibrium, from the last bids in the schedule's `history`.

    Without `search`, only those bids are tried. `undercut` is the search for whole bids, where it applies.
    """
    solver = _Solver(problem, search, undercut)
    if problem.n_days and problem.has_weekly_limits:
        return solver.solve_as_one_week(history)
    days = solver.solve_each_day(history.history[-1])
    check = undercut.market.check if undercut else problem.check
    return _checked_week(problem, history, days, check)


class _Solver:
    """Runs the searches. Wherever it holds candidates, each day's first row is the schedule's."""

    def __init__(self, problem: Problem, search: bool, undercut: "UndercutSearch | None") -> None:
        self._problem = problem
        self._game = problem.game
        self._search = search
        self._undercut = undercut if search else None
        self._first_method: Method = "undercut search" if self._undercut else "direct search"

    def solve_each_day(self, reached: Bids) -> list[DaySolution]:
        n_days = self._problem.n_days
        candidates = reached
        if self._undercut and n_days:
            candidates = Bids.stack([reached, self._undercut.candidates(reached)])
        elif self._search and n_days:
            candidates = Bids.stack([reached, common_price_bids(self._problem, range(n_days))])

        # All the days' candidates are sifted together, which is faster.
        rows = self._passing(candidates)
        methods: list[Method] = ["schedule" if row < n_days else self._first_method for row in rows]
        equilibria = describe(self._game, candidates.rows(rows), methods)
        days = []
        for day in range(n_days):
            found = [equilibrium for equilibrium in equilibria if equilibrium.day == day]
            if found:
                days.append(DaySolution.of_equilibria(found))
            else:
                days.append(self._solve_hard_day(candidates.rows(candidates.day == day)))
        return days

    def solve_as_one_week(self, history: RoundHistory) -> Solution:
        """Solve a week that passes or fails as a whole."""
        reached = history.history[-1]
        if self._undercut:
            week = search_week(self._problem, reached, self._undercut.nearest_week, _UNDERCUT_PROPOSALS)
        else:
            propose = partial(propose_common_prices, self._problem)
            week = search_week(
                self._problem, reached, propose, _COMMON_PRICE_PROPOSALS if self._search else 0
            )
        method: Method = "schedule" if week.bids is reached else self._first_method
        outcomes = describe(self._game, week.bids, [method] * self._problem.n_days)
        if week.check.is_equilibrium:
            days = [DaySolution.of_equilibria([outcome]) for outcome in outcomes]
        else:
            days = [DaySolution(kind="none", pure=outcome) for outcome in outcomes]
        relative_gain = np.full(len(days), week.check.relative_gain)
        return Solution(
            history=history, days=days, bids=week.bids, check=week.check, relative_gain=relative_gain
        )

    def _solve_hard_day(self, failed: Bids) -> DaySolution:
        """Solve a day on which every candidate so far has `failed`."""
        if not self._game.week.rules.has_exact_best_responses:
            return self._best_guess(failed)
        problem = self._problem
        day = int(failed.day[0])
        row, pure_gain = nearest_row(self._evaluate(failed))
        [nearest] = self._describe_rows(failed, [row])
        if not self._search:
            return DaySolution(kind="none", pure=nearest)

        if self._undercut:
            found = self._equilibria_among(common_price_bids(problem, [day]), "direct search")
            if found:
                return DaySolution.of_equilibria(found)

        mixed = self._search_mixed(nearest)
        if mixed:
            # The mixed search can end at a pure equilibrium that has more than one price.
            found = self._equilibria_among(_likeliest_bids(day, mixed), "mixed search")
            if found:
                return DaySolution.of_equilibria(found)
            if mixed.check.is_equilibrium:
                return DaySolution(kind="mixed", mixed=mixed)

        # The last resort: a bid below cost does its bidder no harm as long as it does not clear.
        found = self._equilibria_among(common_price_bids(problem, [day], below_cost=True), "bids below cost")
        if found:
            return DaySolution.of_equilibria(found)
        if mixed and mixed.check.max_gain < pure_gain:
            return DaySolution(kind="none", mixed=mixed)
        return DaySolution(kind="none", pure=nearest)

    def _search_mixed(self, nearest: PureBids) -> MixedBids | None:
        # These are imported here because SciPy and networkx are slow to import.
        if self._undercut:
            from spsim.equilibrium.mixed.whole_search import search_whole

            return search_whole(self._undercut.market, nearest.bids)
        from spsim.equilibrium.mixed.divisible_search import search_divisible

        return search_divisible(self._problem, nearest.day)

    def _best_guess(self, candidates: Bids) -> DaySolution:
        """Where nothing can be checked, prefer bids against which no gain is found, or else keep the schedule's."""
        rows = rows_without_gain(self._game, candidates, self._problem.tolerance, self._problem.players)
        guesses = self._describe_rows(candidates, rows.tolist() or [0])
        return DaySolution(kind="none", pure=distinct_by_preference(guesses)[0])

    def _evaluate(self, bids: Bids) -> list[BidEvaluation]:
        players = self._problem.players
        if self._undercut:
            return [self._undercut.market.evaluate_exactly(player, bids) for player in players]
        return BestResponses(self._game, bids, players).evaluate_all()

    def _passing(self, candidates: Bids) -> Ints:
        if self._undercut:
            return self._undercut.market.passing(candidates, self._problem.players)
        return passing(self._game, candidates, self._problem.tolerance, self._problem.players)

    def _equilibria_among(self, candidates: Bids, method: Method) -> list[PureBids]:
        rows = self._passing(candidates)
        return describe(self._game, candidates.rows(rows), [method] * len(rows))

    def _describe_rows(self, one_days_candidates: Bids, rows: Sequence[int]) -> list[PureBids]:
        methods: list[Method] = ["schedule" if row == 0 else self._first_method for row in rows]
        return describe(self._game, one_days_candidates.rows(np.array(rows)), methods)


def _likeliest_bids(day: int, mixed: MixedBids) -> Bids:
    price = [mix.price[mix.probability.argmax()] for mix in mixed.mixes]
    volume = [mix.volume[mix.probability.argmax()] for mix in mixed.mixes]
    return Bids(day=np.array([day]), price=np.array([price]), volume=np.array([volume]))


def _checked_week(
    problem: Problem, history: RoundHistory, days: list[DaySolution], check: Callable[[Bids], Check]
) -> Solution:
    """Check the pure days afresh, and add the mixed days' checks, which alone get the wider tolerance."""
    bids = Bids.none(*problem.opening.price.shape)
    for day, solution in enumerate(days):
        if solution.pure:
            bids.price[day] = solution.pure.bids.price[0]
            bids.volume[day] = solution.pure.bids.volume[0]
    pure_days = [day for day, solution in enumerate(days) if solution.pure]
    mixed_checks = {day: solution.mixed.check for day, solution in enumerate(days) if solution.mixed}
    pure_check = check(bids.rows(np.array(pure_days, dtype=np.int64)))
    verdict = combine_checks([pure_check, *mixed_checks.values()])

    relative_gain = np.zeros(len(days))
    for position, day in enumerate([*pure_days, *mixed_checks]):
        relative_gain[day] = verdict.relative_gain_on(position)
    return Solution(history=history, days=days, bids=bids, check=verdict, relative_gain=relative_gain)
