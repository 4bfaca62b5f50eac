"""When a consumer leaves its bid for its best response."""

import numpy as np

from spsim.arrays import Floats
from spsim.bidding.best_response import BidEvaluation
from spsim.equilibrium.verification import Tolerance

_LESS_VOLUME = 1e-4
"""MW. A smaller saving is not worth a round."""


def revised(
    price: Floats, volume: Floats, position: BidEvaluation, tolerance: Tolerance
) -> tuple[Floats, Floats]:
    """Move for a gain above the tolerance, or to earn the same with less volume.

    A bid that clears nothing is not withdrawn for that alone: it may be what holds a rival's price down.
    """
    allowed = tolerance.of(position.profit.sum())
    # Days that stay put then hold no more than the week's tolerance between them.
    gains = (position.gain.sum() > allowed) & (position.gain * len(price) > allowed)
    trims = (position.cleared > 0) & (position.best.volume < volume - _LESS_VOLUME)
    moves = gains | trims
    if position.has_weekly_limits:  # its best bids are best only together
        lighter = trims.any() and position.best.volume.sum() < volume @ (position.cleared > 0) - _LESS_VOLUME
        moves = (gains.any() or lighter) & ((position.cleared > 0) | (position.best.volume > 0))
    return np.where(moves, position.best.price, price), np.where(moves, position.best.volume, volume)
