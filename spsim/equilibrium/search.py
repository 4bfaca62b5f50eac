"""From where the rounds of bidding stopped to a checked equilibrium.

For each day, `solve` tries these in order, and stops at the first that passes:

1. the schedule's own bids, together with the direct search for a common price;
2. the mixed search;
3. a common price held in place by bids below cost.

If none passes, the day keeps the bids that came nearest. The whole week is then checked afresh.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from spsim.arrays import Floats
from spsim.bidding.game import Game
from spsim.equilibrium.common_price import common_price_bids
from spsim.equilibrium.mixed.distributions import Mix, MixedBids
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
from spsim.equilibrium.verification import Check, Tolerance, check, combine_checks
from spsim.equilibrium.weekly_limits import search_week
from spsim.market.bids import Bids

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

    trace: RoundHistory
    days: list[DaySolution]
    bids: Bids
    """The pure bids. A mixed day's row is empty."""
    check: Check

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
                price[day] = solution.mixes[consumer].draw(rng())
                volume[day] = solution.mixes[consumer].volume
        return price, volume


def solve(game: Game, trace: RoundHistory, tolerance: Tolerance, *, search: bool) -> Solution:
    """Find and check the week's equilibrium. Without `search`, only the schedule's last bids are tried."""
    reached = trace.history[-1]
    n_days = len(reached.day)
    if n_days and any(bidder.has_weekly_limits for bidder in game.bidders):
        return _solve_with_weekly_limits(game, trace, tolerance, search)

    # All the days' candidates are sifted together, which is faster. The schedule's rows come first.
    candidates = reached
    if search and n_days:
        candidates = Bids.stack([reached, common_price_bids(game, range(n_days))])
    rows = passing(game, candidates, tolerance)
    methods: list[Method] = ["schedule" if row < n_days else "direct search" for row in rows]
    equilibria = describe(game, candidates.rows(rows), methods)

    days = []
    for day in range(n_days):
        found = [equilibrium for equilibrium in equilibria if equilibrium.day == day]
        if found:
            days.append(DaySolution.of_equilibria(found))
        else:
            days.append(_solve_hard_day(game, candidates.rows(candidates.day == day), tolerance, search))
    bids = _pure_bids_of_week(game, days)
    return Solution(trace=trace, days=days, bids=bids, check=_check_week(game, bids, days, tolerance))


def _solve_with_weekly_limits(
    game: Game, trace: RoundHistory, tolerance: Tolerance, search: bool
) -> Solution:
    """Solve a week that passes or fails as a whole."""
    reached = trace.history[-1]
    bids, verdict = search_week(game, reached, tolerance, search=search)
    method: Method = "schedule" if bids is reached else "direct search"
    outcomes = describe(game, bids, [method] * len(bids.day))
    if verdict.is_equilibrium:
        days = [DaySolution.of_equilibria([outcome]) for outcome in outcomes]
    else:
        days = [DaySolution(kind="none", pure=outcome) for outcome in outcomes]
    return Solution(trace=trace, days=days, bids=bids, check=verdict)


def _solve_hard_day(game: Game, failed: Bids, tolerance: Tolerance, search: bool) -> DaySolution:
    """Solve a day on which every candidate has `failed`. The first of them is the schedule's."""
    day = int(failed.day[0])
    if not game.week.rules.has_exact_best_responses:
        return _best_guess(game, failed, tolerance)
    mixed = None
    if search:
        from spsim.equilibrium.mixed.search import search_mixed  # SciPy is slow to import

        mixed = search_mixed(game, day, tolerance)
        if mixed:
            # The mixed search can end at a pure equilibrium that has more than one price.
            found = _equilibria_among(game, _likeliest_bids(day, mixed), tolerance, "mixed search")
            if found:
                return DaySolution.of_equilibria(found)
            if mixed.check.is_equilibrium:
                return DaySolution(kind="mixed", mixed=mixed)

        # The last resort: bids below cost are safe for their bidders where nobody has to deliver.
        below_cost = common_price_bids(game, [day], below_cost=True)
        found = _equilibria_among(game, below_cost, tolerance, "bids below cost")
        if found:
            return DaySolution.of_equilibria(found)
    return _nearest(game, failed, mixed)


def _best_guess(game: Game, candidates: Bids, tolerance: Tolerance) -> DaySolution:
    """Where nothing can be checked, prefer bids against which no gain is found, or else keep the schedule's."""
    rows = rows_without_gain(game, candidates, tolerance)
    if not len(rows):
        rows = np.array([0])
    methods: list[Method] = ["schedule" if row == 0 else "direct search" for row in rows]
    guesses = distinct_by_preference(describe(game, candidates.rows(rows), methods))
    return DaySolution(kind="none", pure=guesses[0])


def _equilibria_among(game: Game, candidates: Bids, tolerance: Tolerance, method: Method) -> list[PureBids]:
    rows = passing(game, candidates, tolerance)
    return describe(game, candidates.rows(rows), [method] * len(rows))


def _likeliest_bids(day: int, mixed: MixedBids) -> Bids:
    price = [mix.price[mix.probability.argmax()] for mix in mixed.mixes]
    volume = [mix.volume for mix in mixed.mixes]
    return Bids(day=np.array([day]), price=np.array([price]), volume=np.array([volume]))


def _nearest(game: Game, failed: Bids, mixed: MixedBids | None) -> DaySolution:
    """Of a day's failed tries, pure and mixed, keep the one whose largest gain is smallest."""
    row, gain = nearest_row(game, failed)
    if mixed and mixed.check.max_gain < gain:
        return DaySolution(kind="none", mixed=mixed)
    method: Method = "schedule" if row == 0 else "direct search"
    [nearest] = describe(game, failed.rows(np.array([row])), [method])
    return DaySolution(kind="none", pure=nearest)


def _pure_bids_of_week(game: Game, days: list[DaySolution]) -> Bids:
    bids = Bids.none(len(days), len(game.bidders))
    for day, solution in enumerate(days):
        if solution.pure:
            bids.price[day] = solution.pure.bids.price[0]
            bids.volume[day] = solution.pure.bids.volume[0]
    return bids


def _check_week(game: Game, bids: Bids, days: list[DaySolution], tolerance: Tolerance) -> Check:
    """Check the pure days afresh, and add the mixed days' checks, which alone get the wider tolerance."""
    is_pure = np.array([day.mixed is None for day in days], dtype=bool)
    pure_days = check(game, bids.rows(is_pure), tolerance)
    mixed_days = [day.mixed.check for day in days if day.mixed]
    return combine_checks([pure_days, *mixed_days])
