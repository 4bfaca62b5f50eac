"""Choosing each day's bid: the best blend of its expected profit and its CVaR, over all the cases."""

from collections.abc import Sequence

import numpy as np

from spsim.arrays import Bools, Floats
from spsim.bidding.delivery import same_profit
from spsim.bidding.uncertainty.candidates import SimulatedAuction, UncertainAuction
from spsim.bidding.uncertainty.cases import Case
from spsim.bidding.uncertainty.settings import RiskPreference
from spsim.errors import InputError
from spsim.market.clearing.auction import Ties
from spsim.market.prices import PriceGrid

_KILOWATTS = PriceGrid(0.001)
"""Volumes are trimmed on a grid of whole kW: its `ticks` turns MW into kW, and its `price` turns them back."""
_MILP_NOISE = 1e-3
"""R$. Two solves of equally good deliveries may differ by this much."""


def best_bids(
    cases: Sequence[Case], consumer: int, ties: Ties, preference: RiskPreference
) -> tuple[Floats, Floats]:
    """Return the consumer's best price and volume, each of shape (day,)."""
    n_days = len(cases[0].bids.day)
    price = np.zeros(n_days)
    volume = np.zeros(n_days)
    for day, auction in open_auctions(cases, consumer, ties).items():
        price[day], volume[day] = best_bid(auction, preference)
    return price, volume


def open_auctions(cases: Sequence[Case], consumer: int, ties: Ties) -> dict[int, UncertainAuction]:
    """Return the auction of each day on which the consumer has a bid that it may make and can deliver."""
    bidder = cases[0].game.bidders[consumer]
    if bidder.has_weekly_limits:
        raise InputError(
            f"consumer {bidder.consumer.name!r} has a weekly limit (max_activations or max_energy), which "
            "ties its days together; these cases are weighed day by day, so use advise, which respects it"
        )
    days = np.flatnonzero(bidder.largest_volume > 0).tolist()
    return {day: SimulatedAuction(cases, consumer, day, ties) for day in days}


def best_bid(auction: UncertainAuction, preference: RiskPreference) -> tuple[float, float]:
    """Return the price and volume with the best score, among all the auction's candidates."""
    return best_among(auction, *auction.candidates(), preference)


def best_among(
    auction: UncertainAuction, price: Floats, volume: Floats, preference: RiskPreference
) -> tuple[float, float]:
    """Return the price and volume with the best score, among these bids.

    Ties go to the most expected profit, then the least volume, then the highest price.
    """
    profit = auction.outcomes(price, volume).profit
    score = preference.score(profit)
    expected = profit.mean(axis=1)
    is_best = _as_good(auction, score, score.max())
    is_best &= _as_good(auction, expected, expected[is_best].max())

    price = price[is_best]
    volume = volume[is_best]
    if auction.bidder.more_never_hurts and volume.all():
        # Only the largest volume was tried, and less may earn the same.
        volume = _least_volume(auction, price, expected[is_best])
    first = np.lexsort((-price, volume))[0]
    return float(price[first]), float(volume[first])


def _as_good(auction: UncertainAuction, profit: Floats, best: Floats) -> Bools:
    noise = 0.0 if auction.bidder.closed_form else _MILP_NOISE
    return same_profit(profit + noise, best)


def _least_volume(auction: UncertainAuction, price: Floats, expected: Floats) -> Floats:
    """Return, for each price, the fewest whole kW that earn the `expected` profit of the largest volume.

    More volume never earns less in any case, so an equal mean is an equal profit in every case. The search is
    a bisection with many cuts at once: it narrows the range between `too_little` and `enough` kW.
    """
    min_volume = auction.limits.min_volume
    max_volume = auction.limits.max_volume
    # A closed form prices many volumes as fast as one, but with a MILP each has its cost.
    n_parts = 32 if auction.bidder.closed_form else 2
    cuts = np.arange(1, n_parts) / n_parts

    too_little = np.full((len(price), 1), max(_KILOWATTS.ticks(min_volume) - 1, 0))
    enough = np.full((len(price), 1), _KILOWATTS.ticks(max_volume) + 1)
    while (enough - too_little > 1).any():
        tried = too_little + np.ceil((enough - too_little) * cuts).astype(int)  # (price, cut)
        volume = _KILOWATTS.price(tried).clip(min_volume, max_volume)
        profit = auction.outcomes(price.repeat(len(cuts)), volume.ravel()).profit.mean(axis=1)
        suffices = _as_good(auction, profit.reshape(tried.shape), expected[:, None]) | (tried >= enough)
        enough = np.where(suffices, tried, enough).min(axis=1, keepdims=True)
        too_little = np.where(tried < enough, tried, too_little).max(axis=1, keepdims=True)
    return _KILOWATTS.price(enough[:, 0]).clip(min_volume, max_volume)
