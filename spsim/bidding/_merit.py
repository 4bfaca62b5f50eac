"""The `merit` solver: price every corner of the residual curves in closed form, and take the best."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spsim._arrays import Bools, Floats, Ints
from spsim.bidding._bidder import Bidder
from spsim.bidding._delivery import Terms, least_cleared, paid_cut, profit_of, same_profit
from spsim.market._clearing import Corners


class Response(NamedTuple):
    """One consumer's bid in each row, and what it earns."""

    price: Floats
    volume: Floats
    profit: Floats


def best_corners(
    bidder: Bidder, day: Ints, curves: Sequence[Corners], hours: Bools | None = None
) -> Response:
    """Each row's best bid: most profit, then least volume, then highest price.

    Exact for a concave bidder. Any other needs `hours`: by row, the hours whose entry cut it makes.
    """
    consumer = bidder.consumer
    row = np.repeat(np.arange(len(day)), [len(curve.price) for curve in curves])
    corners = Corners(*map(np.concatenate, zip(*curves)))
    terms = Terms.of(bidder, day[row], corners.price, corners.reach)
    if hours is not None:
        terms = terms.entering(hours[row])
    cut = paid_cut(consumer, terms)
    profit = profit_of(consumer, terms, cut)

    best = Response(*np.zeros((3, len(day))))
    np.maximum.at(best.profit, row, profit)
    tied = np.flatnonzero(same_profit(profit, best.profit[row]) & ~same_profit(0 * profit, profit))
    volume = Corners(*(c[tied] for c in corners)).volume_for(least_cleared(terms.rows(tied), cut[tied]))
    volume = np.minimum(np.maximum(volume.round(9), consumer.min_volume), consumer.max_volume)

    order = np.lexsort((-corners.price[tied], volume.round(7), row[tied]))
    rows, first = np.unique(row[tied][order], return_index=True)
    best.price[rows], best.volume[rows] = corners.price[tied][order[first]], volume[order[first]]
    best.profit[best.volume == 0] = 0
    return best
