"""From where the schedule stopped to a checked equilibrium: pure if one is found, else mixed, else none."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from spsim.arrays import Ints
from spsim.bidding.game import Game
from spsim.equilibrium.common_price import common_price_bids
from spsim.equilibrium.mixed.distributions import Mix
from spsim.equilibrium.pure import PureBids, describe, nearest, passing
from spsim.equilibrium.round_history import RoundHistory
from spsim.equilibrium.verification import Check, Tolerance, check
from spsim.equilibrium.weekly_limits import search_week
from spsim.market.bids import Bids

Kind = Literal["pure", "mixed", "none"]
BLUFFS = "bids below cost"


@dataclass(frozen=True)
class DaySolution:
    kind: Kind
    equilibria: list[PureBids]
    """Every pure equilibrium found, the preferred one first."""
    pure: PureBids | None = None
    mixes: list[Mix] | None = None
    mixed_check: Check | None = None

    @property
    def found_by(self) -> str:
        return self.pure.found_by if self.pure else "mixed search"


@dataclass(frozen=True)
class Solution:
    trace: RoundHistory
    days: list[DaySolution]
    bids: Bids
    """The pure bids. A mixed day's row is empty."""
    check: Check

    @property
    def kind(self) -> Kind:
        if not self.check.is_equilibrium:
            return "none"
        return "mixed" if any(day.mixes for day in self.days) else "pure"


def solve(game: Game, trace: RoundHistory, tolerance: Tolerance, *, search: bool) -> Solution:
    reached = trace.history[-1]
    if len(reached.day) and any(bidder.has_weekly_limits for bidder in game.bidders):
        return _solve_coupled(game, trace, tolerance, search)
    week = reached.day.tolist()
    tried = Bids.stack([reached, common_price_bids(game, week)]) if search and week else reached
    rows = passing(game, tried, tolerance)
    found = describe(game, tried.rows(rows), [_origin(row, reached) for row in rows])
    days = []
    for day in week:
        equilibria = _distinct(sorted((e for e in found if e.bids.day[0] == day), key=lambda e: e.rank))
        if equilibria:
            days.append(DaySolution("pure", equilibria, equilibria[0]))
        else:
            days.append(_without_pure(game, tried.rows(tried.day == day), tolerance, search))
    bids = Bids.none(*reached.price.shape)
    for day, solution in enumerate(days):
        if solution.pure:
            bids.price[day], bids.volume[day] = solution.pure.bids.price[0], solution.pure.bids.volume[0]
    return Solution(trace, days, bids, _whole_week(game, bids, days, tolerance))


def _solve_coupled(game: Game, trace: RoundHistory, tolerance: Tolerance, search: bool) -> Solution:
    bids, verdict = search_week(game, trace.history[-1], tolerance, search=search)
    found = describe(
        game, bids, ["schedule" if bids is trace.history[-1] else "direct search"] * len(bids.day)
    )
    kind: Kind = "pure" if verdict.is_equilibrium else "none"
    days = [DaySolution(kind, [day] if verdict.is_equilibrium else [], day) for day in found]
    return Solution(trace, days, bids, verdict)


def _origin(row: int, reached: Bids) -> str:
    return "schedule" if row < len(reached.day) else "direct search"


def _distinct(equilibria: list[PureBids]) -> list[PureBids]:
    """Bids that clear the same MW for the same pay are one equilibrium, as when the spot price pays all."""
    first: dict[tuple[float, bytes], PureBids] = {}
    for found in equilibria:
        first.setdefault((round(found.payments, 2), found.cleared.round(3).tobytes()), found)
    return list(first.values())


def _without_pure(game: Game, tried: Bids, tolerance: Tolerance, search: bool) -> DaySolution:
    """A mixed equilibrium, or else whatever came nearest. The first row tried is the schedule's."""
    from spsim.equilibrium.mixed.search import search_mixed  # SciPy is slow to import

    mixed = search_mixed(game, int(tried.day[0]), tolerance) if search else None
    if mixed and len(passing(game, likeliest := _likeliest(tried.day[:1], mixed.mixes), tolerance)):
        [pure] = describe(game, likeliest, ["mixed search"])
        return DaySolution("pure", [pure], pure)
    if mixed and mixed.check.is_equilibrium:
        return DaySolution("mixed", [], mixes=mixed.mixes, mixed_check=mixed.check)
    if search and (bluffs := _held_by_bluffs(game, tried.day[0], tolerance)):
        return DaySolution("pure", bluffs, bluffs[0])
    row, gain = nearest(game, tried)
    if mixed and mixed.check.max_gain < gain:
        return DaySolution("none", [], mixes=mixed.mixes, mixed_check=mixed.check)
    [best] = describe(game, tried.rows(np.array([row])), ["direct search" if row else "schedule"])
    return DaySolution("none", [], best)


def _held_by_bluffs(game: Game, day: int, tolerance: Tolerance) -> list[PureBids]:
    """The last resort: equilibria that rest on bids below cost, which cost nothing where nobody must deliver."""
    tried = common_price_bids(game, [day], bluffing=True)
    rows = passing(game, tried, tolerance)
    return _distinct(
        sorted(describe(game, tried.rows(rows), [BLUFFS] * len(rows)), key=lambda found: found.rank)
    )


def _likeliest(day: Ints, mixes: list[Mix]) -> Bids:
    """The mixed search can end at a pure equilibrium with more than one price."""
    price = [mix.price[mix.probability.argmax()] for mix in mixes]
    return Bids(day, np.array([price]), np.array([[mix.volume for mix in mixes]]))


def _whole_week(game: Game, bids: Bids, days: list[DaySolution], tolerance: Tolerance) -> Check:
    """The final word, which takes nothing from the search on trust. Only mixed days get the wider tolerance."""
    pure = check(game, bids.rows(np.array([not day.mixes for day in days], dtype=bool)), tolerance)
    parts = [pure, *(day.mixed_check for day in days if day.mixed_check)]
    return Check(*np.sum([(part.profit, part.gain, part.tolerance) for part in parts], axis=0))
