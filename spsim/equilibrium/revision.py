"""When a consumer leaves its bid for its best response."""

import numpy as np

from spsim.arrays import Floats
from spsim.bidding.best_response import BidEvaluation
from spsim.equilibrium.verification import Tolerance

_SMALLEST_TRIM = 1e-4
"""MW. A smaller saving of volume is not worth a round."""


def revised(
    price: Floats, volume: Floats, evaluation: BidEvaluation, tolerance: Tolerance
) -> tuple[Floats, Floats]:
    """Return a consumer's next price and volume, each of shape (day,).

    It moves to its best response for a gain above the tolerance, or to earn the same with less volume, or
    because it cannot deliver its bid. A bid that clears nothing is not withdrawn for that alone: it may be what
    holds a rival's price down.
    """
    best = evaluation.best
    is_cleared = evaluation.cleared > 0
    n_days = len(price)

    # Each day may keep an equal share of the tolerance, so the days that stay put pass the check together.
    week_tolerance = tolerance.of(evaluation.profit.sum())
    week_gains = evaluation.gain.sum() > week_tolerance
    gains = week_gains & (evaluation.gain * n_days > week_tolerance)
    trims = is_cleared & (best.volume < volume - _SMALLEST_TRIM)

    if evaluation.has_weekly_limits:
        # Its best bids are best only together, so it changes the whole week or nothing.
        week_trims = trims.any() and best.volume.sum() < volume @ is_cleared - _SMALLEST_TRIM
        changes_week = gains.any() or week_trims or evaluation.undeliverable.any()
        moves = changes_week & (is_cleared | (best.volume > 0) | evaluation.undeliverable)
    else:
        moves = gains | trims | evaluation.undeliverable
    return np.where(moves, best.price, price), np.where(moves, best.volume, volume)
