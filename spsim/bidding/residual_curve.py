"""A consumer's residual curve as a list of points, for strategies and charts."""

from dataclasses import replace

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Floats
from spsim.bidding.game import Game
from spsim.market.bids import Bids


def residual_points(game: Game, consumer: int, book: Bids, row: int) -> tuple[Floats, Floats]:
    """Return MW, rising, and the highest R$/MWh at which the consumer gets each cleared against a row's rivals.

    Under whole bids there is a point for each volume that can clear. Otherwise each point ends a step.
    """
    week = game.week
    if week.rules.pays_clearing_price or not week.rules.has_standard_payment:
        # What clears does not hang on how it is paid, and under pay-as-bid every point is a candidate bid.
        week = replace(week, rules=week.rules.model_copy(update={"payment": "pay_as_bid"}))
    limits = game.bidders[consumer].limits
    curves = week.auctions.curves(consumer, book.rows(np.array([row])))
    _, candidates = curves.candidates(limits, at_most=np.array([limits.max_volume]))

    if week.rules.has_whole_bids:
        # A small bid may fit where a larger one does not, or the reverse, so the prices need not fall.
        by_volume = candidates.where(np.lexsort((-candidates.price, candidates.max_cleared)))
        points = by_volume.where(np.diff(by_volume.max_cleared, prepend=0) > VOLUME_TOLERANCE)
    else:
        dearest_first = candidates.where(np.lexsort((-candidates.max_cleared, -candidates.price)))
        most_so_far = np.maximum.accumulate(dearest_first.max_cleared)
        points = dearest_first.where(np.diff(most_so_far, prepend=0) > VOLUME_TOLERANCE)
    return points.max_cleared, points.price
