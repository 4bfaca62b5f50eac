"""The search where weekly limits tie some consumers' days together, so that only whole weeks can be checked."""

from typing import NamedTuple

import numpy as np

from spsim.bidding.best_response import BestResponses
from spsim.bidding.game import Game
from spsim.equilibrium.common_price import common_price_bids
from spsim.equilibrium.pure import describe, rows_without_gain
from spsim.equilibrium.verification import Check, Tolerance, check
from spsim.market.bids import Bids

_MOST_PROPOSALS = 4


class CheckedWeek(NamedTuple):
    bids: Bids
    check: Check


def search_week(game: Game, reached: Bids, tolerance: Tolerance, *, search: bool) -> CheckedWeek:
    """Return the schedule's bids if they pass, else the first proposal that does, else the nearest."""
    latest = CheckedWeek(bids=reached, check=check(game, reached, tolerance))
    if latest.check.is_equilibrium or not search:
        return latest
    tries = [latest]
    for _ in range(_MOST_PROPOSALS):
        proposal = _propose(game, latest.bids, tolerance)
        latest = CheckedWeek(bids=proposal, check=check(game, proposal, tolerance))
        if latest.check.is_equilibrium:
            return latest
        tries.append(latest)
    return min(tries, key=lambda week: week.check.max_gain)


def _propose(game: Game, bids: Bids, tolerance: Tolerance) -> Bids:
    """Let the limited consumers share out their week as now suits them, then find each day's common price."""
    limited = [index for index, bidder in enumerate(game.bidders) if bidder.has_weekly_limits]
    unlimited = [index for index, bidder in enumerate(game.bidders) if not bidder.has_weekly_limits]
    for consumer in limited:
        best = BestResponses(game, bids, [consumer]).evaluate(consumer).best
        bids = bids.replacing(consumer, best.price, best.volume)

    # In each candidate the limited consumers take the common price, but keep the volumes that they chose.
    candidates = common_price_bids(game, bids.day.tolist())
    chosen_volume = bids.volume[candidates.day][:, limited]
    takes_part = candidates.volume[:, limited] > 0
    candidates = candidates.replacing(
        limited, candidates.price[:, limited], np.where(takes_part, chosen_volume, 0.0)
    )
    rows = rows_without_gain(game, candidates, tolerance, unlimited)
    found = describe(game, candidates.rows(rows), ["direct search"] * len(rows))

    # Each day's preferred candidate is written last. A day without one keeps its bids.
    price = bids.price.copy()
    volume = bids.volume.copy()
    for candidate in sorted(found, key=lambda candidate: candidate.rank, reverse=True):
        price[candidate.day] = candidate.bids.price[0]
        volume[candidate.day] = candidate.bids.volume[0]
    return Bids(day=bids.day, price=price, volume=volume)
