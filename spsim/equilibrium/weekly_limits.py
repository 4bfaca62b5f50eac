"""The search where weekly limits tie some consumers' days together, so that only whole weeks can be checked."""

import numpy as np

from spsim.bidding.best_response import BestResponses
from spsim.bidding.game import Game
from spsim.equilibrium.common_price import common_price_bids
from spsim.equilibrium.pure import describe, passing
from spsim.equilibrium.verification import Check, Tolerance, check
from spsim.market.bids import Bids

_MOST_TRIES = 4


def search_week(game: Game, reached: Bids, tolerance: Tolerance, *, search: bool) -> tuple[Bids, Check]:
    """The schedule's bids if they pass; else the first proposal that does, or the one with the least gain."""
    tried = [(reached, check(game, reached, tolerance))]
    while search and not tried[-1][1].is_equilibrium and len(tried) <= _MOST_TRIES:
        proposal = _proposal(game, tried[-1][0], tolerance)
        tried.append((proposal, check(game, proposal, tolerance)))
    return min(tried, key=lambda pair: (not pair[1].is_equilibrium, pair[1].max_gain))


def _proposal(game: Game, bids: Bids, tolerance: Tolerance) -> Bids:
    """Let the limited consumers share out their week as now suits them, and find each day's common price."""
    limited = [who for who, bidder in enumerate(game.bidders) if bidder.has_weekly_limits]
    for who in limited:
        best = BestResponses(game, bids, [who]).evaluate(who).best
        bids = bids.replacing(who, best.price, best.volume)
    common = common_price_bids(game, bids.day.tolist())
    common = common.replacing(
        limited,
        common.price[:, limited],
        bids.volume[common.day][:, limited] * (common.volume[:, limited] > 0),
    )
    everyone = range(len(game.bidders))
    rows = passing(game, common, tolerance, [who for who in everyone if who not in limited])
    price, volume = bids.price.copy(), bids.volume.copy()
    found = describe(game, common.rows(rows), ["direct search"] * len(rows))
    for day in sorted(found, key=lambda candidate: candidate.rank, reverse=True):
        price[day.bids.day], volume[day.bids.day] = day.bids.price, day.bids.volume
    return Bids(np.arange(len(price)), price, volume)
