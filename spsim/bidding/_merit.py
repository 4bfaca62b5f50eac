"""The `merit` solver: price every corner of the residual curves in closed form, and take the best."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spsim._arrays import Bools, Floats, Ints
from spsim.bidding._bidder import Bidder
from spsim.bidding._delivery import Terms, least_cleared, paid_cut, profit_of, same_profit, with_best_hours
from spsim.market._auction import Corners


class Response(NamedTuple):
    """One consumer's bid in each row, and what it earns."""

    price: Floats
    volume: Floats
    profit: Floats


def best_corners(
    bidder: Bidder, day: Ints, curves: Sequence[Corners], hours: Bools | None = None
) -> Response:
    row = np.repeat(np.arange(len(day)), [len(curve.price) for curve in curves])
    return best_by_row(bidder, day, row, Corners.join(curves), hours)


def best_by_row(
    bidder: Bidder, day: Ints, row: Ints, corners: Corners, hours: Bools | None = None
) -> Response:
    """Each row's best bid: most profit, then least volume, then highest price.

    `hours` fixes, by row, the hours whose entry cut it makes.
    """
    consumer = bidder.consumer
    terms = Terms.of(bidder, day[row], corners.pay, corners.reach)
    terms = with_best_hours(bidder, terms) if hours is None else terms.entering(hours[row])
    cut = paid_cut(consumer, terms)
    profit = profit_of(consumer, terms, cut)

    best = Response(*np.zeros((3, len(day))))
    np.maximum.at(best.profit, row, profit)
    tied = np.flatnonzero(same_profit(profit, best.profit[row]) & ~same_profit(0 * profit, profit))
    volume = corners.where(tied).volume_for(least_cleared(terms.rows(tied), cut[tied]))
    volume = np.minimum(volume, consumer.max_volume)

    order = np.lexsort((-corners.price[tied], volume.round(7), row[tied]))
    rows = row[tied][order]
    first = rows != np.concatenate([[-1], rows[:-1]])
    best.price[rows[first]], best.volume[rows[first]] = (
        corners.price[tied][order[first]],
        volume[order[first]],
    )
    best.profit[best.volume == 0] = 0
    return best
