"""From where the rounds of bidding stopped to a checked equilibrium.

Each of the `SEARCHES` in turn proposes bids for the days that are still unsolved. No search has a say in the
verdict: every proposal goes through the check, and so at the end does the whole week. A day on which nothing
passes keeps the bids that came nearest.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from spsim.arrays import Bools, Floats
from spsim.bidding.best_response import BestResponses
from spsim.equilibrium.common_price import common_price_bids
from spsim.equilibrium.mixed.distributions import Mix, MixedBids
from spsim.equilibrium.problem import Problem
from spsim.equilibrium.pure import (
    Method,
    PureBids,
    describe,
    distinct_by_preference,
    nearest_row,
    rows_without_gain,
)
from spsim.equilibrium.round_history import RoundHistory
from spsim.equilibrium.undercut_search import UndercutSearch
from spsim.equilibrium.verification import Check, Standing, check, combine_checks
from spsim.equilibrium.weekly_limits import propose_common_prices, search_week
from spsim.market.bids import Bids

_COMMON_PRICE_PROPOSALS = 4
_UNDERCUT_PROPOSALS = 6

Kind = Literal["pure", "mixed", "approximate", "learnt", "none"]


class Search(NamedTuple):
    """One way to propose bids. It is given a row for each unsolved day, with the nearest bids so far."""

    name: Method
    applies: Callable[[Problem], bool]
    propose: Callable[[Problem, Bids], Bids | list[Mix] | None]
    """Returns any number of rows of pure bids, or else mixed bids."""
    is_for_one_day: bool = False


def _direct_search(problem: Problem, nearest: Bids, *, below_cost: bool = False) -> Bids:
    return common_price_bids(problem, nearest.day.tolist(), below_cost=below_cost)


def _mixed_search(problem: Problem, nearest: Bids) -> list[Mix] | None:
    # These are imported here because SciPy is slow to import.
    from spsim.equilibrium.mixed.divisible_search import search_divisible
    from spsim.equilibrium.mixed.whole_search import search_whole

    return (
        search_whole(problem, nearest)
        if problem.undercuts
        else search_divisible(problem, int(nearest.day[0]))
    )


def _is_exact(problem: Problem) -> bool:
    return problem.game.week.rules.has_exact_best_responses


def _undercuts(problem: Problem) -> bool:
    return problem.undercuts


SEARCHES = [
    Search("undercut search", _undercuts, lambda problem, days: UndercutSearch(problem, days).candidates()),
    Search("direct search", lambda problem: True, _direct_search),
    Search("mixed search", _is_exact, _mixed_search, is_for_one_day=True),
    # The last resorts: a bid below cost does its bidder no harm as long as it does not clear.
    Search("bids below cost", _is_exact, partial(_direct_search, below_cost=True)),
    Search(
        "bids below cost",
        _undercuts,
        lambda problem, days: UndercutSearch(problem, days).candidates_below_cost(),
    ),
]


@dataclass(frozen=True)
class DaySolution:
    """One day's bids, which are `pure` or `mixed`. If `kind` is "none", they are only the nearest found.

    Bids over several cases are "approximate" if they fail the check by no more than the tolerance of mixed bids.
    """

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
    fresh_relative_gain: Floats = field(default_factory=lambda: np.zeros(0))
    """The same over cases that no bidder has seen, where bids were made over cases."""

    @property
    def kind(self) -> Kind:
        if not self.check.is_equilibrium:
            kinds = {day.kind for day in self.days}
            return "approximate" if "approximate" in kinds and "none" not in kinds else "none"
        return "mixed" if any(day.mixed for day in self.days) else "pure"

    def telling_books(self) -> list[Bids]:
        """Return the pure bids or, if a day is mixed, everybody's lowest, highest and likeliest bids, in that order."""
        mixed = {day: solution.mixes for day, solution in enumerate(self.days) if solution.mixes}
        if not mixed:
            return [self.bids]
        return [
            self.bids.with_days(Bids.stack([_picked(day, mixes, pick) for day, mixes in mixed.items()]))
            for pick in (lambda mix: mix.price.argmin(), lambda mix: mix.price.argmax(), _likeliest)
        ]

    def with_standing(self, standing: Sequence[Standing], is_restless: Bools) -> "Solution":
        """Add where each consumer stands. A day on which some strategy `is_restless` has no equilibrium."""
        days = [
            replace(day, kind="none", equilibria=[]) if restless else day
            for day, restless in zip(self.days, is_restless)
        ]
        return replace(self, days=days, check=replace(self.check, standing=standing))

    def offer_of(self, consumer: int, rng: Callable[[], np.random.Generator]) -> tuple[Floats, Floats]:
        """Return a consumer's prices and volumes, shape (day,). `rng` is called only to draw a mixed bid."""
        price = self.bids.price[:, consumer].copy()
        volume = self.bids.volume[:, consumer].copy()
        for day, solution in enumerate(self.days):
            if solution.mixes:
                price[day], volume[day] = solution.mixes[consumer].draw(rng())
        return price, volume


def _likeliest(mix: Mix) -> np.intp:
    return mix.probability.argmax()


def _picked(day: int, mixes: list[Mix], pick: Callable[[Mix], np.intp]) -> Bids:
    """Return the day's row in which each consumer makes the bid that `pick` chooses from its mix."""
    price = [mix.price[pick(mix)] for mix in mixes]
    volume = [mix.volume[pick(mix)] for mix in mixes]
    return Bids(day=np.array([day]), price=np.array([price]), volume=np.array([volume]))


def solve(problem: Problem, history: RoundHistory, *, search: bool) -> Solution:
    """Find and check the week's equilibrium, from the last bids in the schedule's `history`.

    Without `search`, or where bids are made over several cases, only those bids are tried.
    """
    if problem.n_days and problem.game.cases:
        return _judge_over_cases(problem, history)
    if problem.n_days and problem.has_weekly_limits:
        return _solve_as_one_week(problem, history, search=search)
    searches = [each for each in SEARCHES if search and each.applies(problem)]
    return _checked_week(problem, history, _Days(problem, history.history[-1]).solve(searches))


class _Days:
    """A week whose days are independent, and what has been found for each."""

    def __init__(self, problem: Problem, reached: Bids) -> None:
        self._problem = problem
        self._nearest = reached
        self._nearest_by: list[Method] = ["schedule"] * problem.n_days
        self._nearest_gain = np.full(problem.n_days, np.inf)
        self._solved: dict[int, DaySolution] = {}
        self._nearest_mixed: dict[int, MixedBids] = {}

    def solve(self, searches: Sequence[Search]) -> list[DaySolution]:
        problem = self._problem
        if not problem.n_days:
            return []
        # The first search runs even where the schedule has come to rest, since it may find a better equilibrium.
        candidates = self._nearest
        methods = list(self._nearest_by)
        for first in searches[:1]:
            proposed = first.propose(problem, self._nearest)
            assert isinstance(proposed, Bids)
            candidates = Bids.stack([candidates, proposed])
            methods += [first.name] * len(proposed.day)
        self._judge(candidates, methods)
        self._keep_nearest(candidates, methods)

        for search in searches[1:]:
            unsolved = [day for day in range(problem.n_days) if day not in self._solved]
            for days in [[day] for day in unsolved] if search.is_for_one_day else filter(None, [unsolved]):
                proposed = search.propose(problem, self._nearest.rows(np.array(days)))
                if isinstance(proposed, Bids):
                    self._judge(proposed, [search.name] * len(proposed.day))
                elif proposed:
                    self._judge_mixed(days[0], proposed, search.name)
        return [self._solved.get(day) or self._unsolved(day) for day in range(problem.n_days)]

    def _judge(self, candidates: Bids, methods: list[Method]) -> None:
        """Take the days on which some candidates leave nobody a gain as solved, by the best of them."""
        problem = self._problem
        rows = rows_without_gain(problem.game, candidates, problem.tolerance, problem.players)
        passed = describe(problem.game, candidates.rows(rows), [methods[row] for row in rows])
        for day in set(candidates.day[rows].tolist()):
            best = DaySolution.of_equilibria([each for each in passed if each.day == day])
            # Without exact best responses a gain may have been missed, so these are only the best guess.
            self._solved[day] = best if _is_exact(problem) else DaySolution(kind="none", pure=best.pure)

    def _judge_mixed(self, day: int, mixes: list[Mix], method: Method) -> None:
        from spsim.equilibrium.mixed.check import check_mixed

        # The mixed search can end at a pure equilibrium that has more than one price.
        self._judge(_picked(day, mixes, _likeliest), [method])
        # Pure bids are not entitled to the wider tolerance of mixed ones.
        if day in self._solved or all(len(mix.price) == 1 for mix in mixes):
            return
        mixed = MixedBids(mixes=mixes, check=check_mixed(self._problem, day, mixes))
        if mixed.check.is_equilibrium:
            self._solved[day] = DaySolution(kind="mixed", mixed=mixed)
        else:
            self._nearest_mixed[day] = mixed

    def _keep_nearest(self, candidates: Bids, methods: list[Method]) -> None:
        """On each unsolved day, keep the candidate with the smallest largest gain."""
        problem = self._problem
        rows = list(range(problem.n_days))
        for day in range(problem.n_days):
            if day not in self._solved and _is_exact(problem):
                of_day = np.flatnonzero(candidates.day == day)
                responses = BestResponses(
                    problem.game, candidates.rows(of_day), problem.players, together=False
                )
                row, self._nearest_gain[day] = nearest_row(responses.evaluate_all())
                rows[day] = of_day[row]
        self._nearest = candidates.rows(np.array(rows))
        self._nearest_by = [methods[row] for row in rows]

    def _unsolved(self, day: int) -> DaySolution:
        mixed = self._nearest_mixed.get(day)
        if mixed and mixed.check.max_gain < self._nearest_gain[day]:
            return DaySolution(kind="none", mixed=mixed)
        [nearest] = describe(self._problem.game, self._nearest.rows(np.array([day])), [self._nearest_by[day]])
        return DaySolution(kind="none", pure=nearest)


def _solve_as_one_week(problem: Problem, history: RoundHistory, *, search: bool) -> Solution:
    """Solve a week that passes or fails as a whole, since weekly limits tie its days together."""
    reached = history.history[-1]
    method: Method = "undercut search" if problem.undercuts else "direct search"
    if problem.undercuts:
        week = search_week(
            problem, reached, UndercutSearch(problem, reached).nearest_week, _UNDERCUT_PROPOSALS * search
        )
    else:
        propose = partial(propose_common_prices, problem)
        week = search_week(problem, reached, propose, _COMMON_PRICE_PROPOSALS * search)
    methods: list[Method] = ["schedule" if week.bids is reached else method] * problem.n_days
    outcomes = describe(problem.game, week.bids, methods, together=True)
    if week.check.is_equilibrium:
        days = [DaySolution.of_equilibria([outcome]) for outcome in outcomes]
    else:
        days = [DaySolution(kind="none", pure=outcome) for outcome in outcomes]
    relative_gain = np.full(len(days), week.check.relative_gain)
    return Solution(history=history, days=days, bids=week.bids, check=week.check, relative_gain=relative_gain)


def _judge_over_cases(problem: Problem, history: RoundHistory) -> Solution:
    """Judge the schedule's own bids. What they clear and are paid is described for the forecast."""
    bids = history.history[-1]
    verdict = problem.check(bids)
    relative_gain, passes = verdict.by_day(
        problem.tolerance, problem.n_days, as_one=problem.has_weekly_limits
    )
    days = []
    for day, outcome in enumerate(describe(problem.game, bids, ["schedule"] * problem.n_days, together=True)):
        is_near = verdict.is_exact and relative_gain[day] <= problem.tolerance.mixed
        if verdict.is_exact and passes[day]:
            days.append(DaySolution.of_equilibria([outcome]))
        else:
            days.append(DaySolution(kind="approximate" if is_near else "none", pure=outcome))
    assert problem.fresh_game
    fresh = replace(problem, game=problem.fresh_game()).check(bids)
    fresh_gain, _ = fresh.by_day(problem.tolerance, problem.n_days, as_one=problem.has_weekly_limits)
    return Solution(history, days, bids, verdict, relative_gain=relative_gain, fresh_relative_gain=fresh_gain)


def _checked_week(problem: Problem, history: RoundHistory, days: list[DaySolution]) -> Solution:
    """Check the pure days afresh, and add the mixed days' checks, which alone get the wider tolerance."""
    bids = Bids.none(*problem.opening.price.shape)
    for day, solution in enumerate(days):
        if solution.pure:
            bids.price[day] = solution.pure.bids.price[0]
            bids.volume[day] = solution.pure.bids.volume[0]
    pure_days = [day for day, solution in enumerate(days) if solution.pure]
    mixed_checks = {day: solution.mixed.check for day, solution in enumerate(days) if solution.mixed}
    pure_bids = bids.rows(np.array(pure_days, dtype=np.int64))
    pure_check = check(problem.game, pure_bids, problem.tolerance, problem.players)
    verdict = combine_checks([pure_check, *mixed_checks.values()])

    relative_gain = np.zeros(len(days))
    for position, day in enumerate([*pure_days, *mixed_checks]):
        relative_gain[day] = verdict.relative_gain_on(position)
    _, passes = pure_check.by_day(problem.tolerance, len(days))
    for day in np.array(pure_days, dtype=np.int64)[~passes].tolist():
        days[day] = DaySolution(kind="none", pure=days[day].pure)
    return Solution(history=history, days=days, bids=bids, check=verdict, relative_gain=relative_gain)
