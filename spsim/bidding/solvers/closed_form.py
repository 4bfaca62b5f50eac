"""The `merit` solver: price every corner of the residual curves in closed form, and take the best."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spsim.arrays import Bools, Floats, Ints
from spsim.bidding.bidder import Bidder
from spsim.bidding.delivery import Terms, least_cleared, paid_cut, profit_of, same_profit, with_best_hours
from spsim.market.clearing.auction import CandidateBids


class Response(NamedTuple):
    """One consumer's bid in each row, and what it earns."""

    price: Floats
    volume: Floats
    profit: Floats


def best_corners(
    bidder: Bidder, day: Ints, curves: Sequence[CandidateBids], hours: Bools | None = None
) -> Response:
    """One consumer's best bid on each curve. `hours` fixes, by curve, the hours whose entry cut it makes."""
    row = np.repeat(np.arange(len(day)), [len(curve.price) for curve in curves])
    corners = CandidateBids.join(curves)
    terms = Terms.of(bidder, day[row], corners.paid_price, corners.max_cleared)
    terms = with_best_hours(bidder, terms) if hours is None else terms.entering(hours[row])
    return best_by_row(terms, row, corners, np.full(len(day), bidder.consumer.max_volume))


def best_by_row(terms: Terms, row: Ints, corners: CandidateBids, most: Floats) -> Response:
    """Each row's best corner, of up to `most` MW: most profit, then least volume, then highest price."""
    cut, best = paid_cut(terms), Response(*np.zeros((3, len(most))))
    profit = profit_of(terms, cut)
    np.maximum.at(best.profit, row, profit)
    tied = np.flatnonzero(same_profit(profit, best.profit[row]) & ~same_profit(0 * profit, profit))
    row, corners = row[tied], corners.where(tied)
    volume = np.minimum(corners.volume_for(least_cleared(terms.rows(tied), cut[tied])), most[row])
    order = np.lexsort((-corners.price, volume.round(7), row))
    first = order[row[order] != np.concatenate([[-1], row[order][:-1]])]
    best.price[row[first]], best.volume[row[first]] = corners.price[first], volume[first]
    best.profit[best.volume == 0] = 0
    return best
