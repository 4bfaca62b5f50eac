"""The bids that can be best over several cases."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Bools, Floats, Ints
from spsim.bidding.bid_limits import volume_grid
from spsim.bidding.bidder import Bidder
from spsim.bidding.consumer import Consumer
from spsim.bidding.valuation import Valuation
from spsim.market.clearing.divisible import StairCurve
from spsim.market.rules import Rules


class BidsToTry(NamedTuple):
    """Each array has shape (bid,)."""

    row: Ints
    price: Floats
    volume: Floats

    @classmethod
    def join(cls, parts: Sequence["BidsToTry"]) -> "BidsToTry":
        nothing = cls(row=np.zeros(0, dtype=np.int64), price=np.zeros(0), volume=np.zeros(0))
        return cls._make(map(np.concatenate, zip(nothing, *parts)))

    def where(self, chosen: Bools | Ints) -> "BidsToTry":
        return BidsToTry(row=self.row[chosen], price=self.price[chosen], volume=self.volume[chosen])


def is_exact(bidder: Bidder) -> bool:
    return is_exact_for(bidder.consumer, bidder.rules)


def is_exact_for(consumer: Consumer, rules: Rules) -> bool:
    """Return whether a consumer's best bids over several cases are sure to be found."""
    has_weekly_limits = any(each.weekly_limits for each in (consumer, *consumer.sites))
    # A user's candidates may hold the best bid for each case, and still miss the best over all of them.
    if not (rules.has_bundled_clearing and rules.has_standard_payment) or has_weekly_limits:
        return False
    return rules.volume_step > 0 or (rules.more_never_hurts and not consumer.is_reliable)


def bids_to_try(valuation: Valuation) -> BidsToTry:
    """Return, for each row and volume, every price above which it clears less in some case.

    Between two such prices the same MW clear in every case, and the higher price earns no less.
    """
    curves = valuation.curves
    bidder = valuation.bidder
    n_rows = len(valuation.rows)
    at_most = bidder.largest_volume[valuation.day]
    at_most = at_most * valuation.solver.bidder.could_earn(curves)[valuation.curve_of].any(axis=1)
    if bidder.rules.has_whole_bids and bidder.rules.volume_step:
        curve, candidates = curves.candidates(bidder.limits, np.tile(at_most, valuation.n_cases))
        return _distinct(BidsToTry(row=curve % n_rows, price=candidates.price, volume=candidates.min_volume))
    by_row = [_bids_in_row(valuation, row) for row in np.flatnonzero(at_most).tolist()]
    return _distinct(BidsToTry.join(by_row))


def _bids_in_row(valuation: Valuation, row: int) -> BidsToTry:
    volumes = _volumes_to_try(valuation, row)
    curves = [valuation.curves[curve] for curve in valuation.curve_of[row].tolist()]
    staircases = [curve for curve in curves if isinstance(curve, StairCurve)]
    if staircases:
        # A staircase's breakpoints are the same for every volume, so they need listing only once.
        prices = np.unique(np.concatenate([_breakpoints(curve, volumes[-1]) for curve in staircases]))
        price = prices.repeat(len(volumes))
        volume = np.tile(volumes, len(prices))
    else:
        limits = valuation.bidder.daily_limits[valuation.day[row]]._replace(listed=volumes)
        listed = [curve.candidates(limits) for curve in curves]
        price = np.concatenate([each.price for each in listed])
        volume = np.concatenate([each.min_volume for each in listed])
    return BidsToTry(row=np.full(len(price), row), price=price, volume=volume)


def _volumes_to_try(valuation: Valuation, row: int) -> Floats:
    limits = valuation.bidder.daily_limits[valuation.day[row]]
    if valuation.bidder.more_never_hurts:
        return np.array([limits.max_volume])
    if limits.listed is not None:
        return np.asarray(limits.listed)
    # No list is sure to hold the best volume, so try a grid and each case's own best volume.
    best_by_case = valuation.best_in_each_case(row).volume
    is_allowed = (best_by_case > 0) & (best_by_case <= limits.max_volume)
    return np.asarray(np.union1d(volume_grid(limits.min_volume, limits.max_volume), best_by_case[is_allowed]))


def _breakpoints(curve: StairCurve, max_volume: float) -> Floats:
    """Return a curve's breakpoints, from the first that clears something to the first that clears all."""
    price = curve.prices()  # falling
    cleared = curve.award(price, np.full(len(price), max_volume)).cleared
    cleared_at_price_above = np.append(0, cleared[:-1])
    return np.asarray(price[(cleared > 0) & (cleared_at_price_above < max_volume - VOLUME_TOLERANCE)])


def _distinct(bids: BidsToTry) -> BidsToTry:
    order = np.lexsort(bids)
    is_new = np.any([np.diff(column[order], prepend=-1) for column in bids], axis=0)
    return bids.where(order[is_new])
