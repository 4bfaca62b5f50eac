"""Choosing each day's bid: the best blend of its expected profit and its CVaR, over all the cases."""

from collections.abc import Sequence

import numpy as np

from spsim.arrays import Bools, Floats
from spsim.bidding.delivery import same_profit
from spsim.errors import InputError
from spsim.market.clearing.auction import Ties
from spsim.market.prices import PriceGrid
from spsim.uncertainty.candidates import Prospect
from spsim.uncertainty.cases import Case
from spsim.uncertainty.settings import RiskPreference

_KILOWATTS = PriceGrid(0.001)
_MILP_NOISE = 1e-3
"""R$. Two solves of equally good deliveries may differ by this much."""


def prospects(cases: Sequence[Case], who: int, ties: Ties) -> dict[int, Prospect]:
    """By day, where the consumer may bid."""
    bidder = cases[0].game.bidders[who]
    if bidder.has_weekly_limits:
        raise InputError(
            f"consumer {bidder.consumer.name!r} has a weekly limit (max_activations or max_energy), which "
            "ties its days together; a bid under uncertainty is chosen day by day and cannot respect it"
        )
    days = np.flatnonzero(bidder.may_bid & (bidder.consumer.max_volume > 0)).tolist()
    return {day: Prospect(cases, who, day, ties) for day in days}


def best_bid(prospect: Prospect, attitude: RiskPreference) -> tuple[float, float]:
    """The best score; then the most expected profit, the least volume and the highest price."""
    price, volume = prospect.candidates()
    profit = prospect.outcomes(price, volume).profit
    score, expected = attitude.score(profit), profit.mean(axis=1)
    best = _as_good(prospect, score, score.max())
    best &= _as_good(prospect, expected, expected[best].max())
    price, volume = price[best], volume[best]
    if prospect.bidder.rules.more_never_hurts and volume.all():
        volume = _least_volume(prospect, price, expected[best])
    first = np.lexsort((-price, volume))[0]
    return float(price[first]), float(volume[first])


def _as_good(prospect: Prospect, profit: Floats, best: Floats) -> Bools:
    return same_profit(profit + _MILP_NOISE * (not prospect.bidder.closed_form), best)


def _least_volume(prospect: Prospect, price: Floats, expected: Floats) -> Floats:
    """At each price, the fewest whole kW that earn what the largest volume does, and so do in every case."""
    least, most, _ = prospect.bidder.limits
    # A closed form prices many volumes as fast as one; with a MILP each has its cost.
    parts = 32 if prospect.bidder.closed_form else 2
    short = np.full(len(price), max(_KILOWATTS.ticks(least) - 1, 0))
    enough = np.full(len(price), _KILOWATTS.ticks(most) + 1)
    while (enough - short > 1).any():
        tried = short[:, None] + np.ceil(np.outer(enough - short, np.arange(1, parts) / parts)).astype(int)
        volume = _KILOWATTS.price(tried).clip(least, most)
        profit = prospect.outcomes(price.repeat(parts - 1), volume.ravel()).profit.mean(axis=1)
        good = _as_good(prospect, profit.reshape(tried.shape), expected[:, None]) | (tried >= enough[:, None])
        enough = np.where(good, tried, enough[:, None]).min(axis=1)
        short = np.where(tried < enough[:, None], tried, short[:, None]).max(axis=1)
    return _KILOWATTS.price(enough).clip(least, most)


def best_bids(cases: Sequence[Case], who: int, ties: Ties, attitude: RiskPreference) -> tuple[Floats, Floats]:
    """Price and volume by day."""
    bids = np.zeros((len(cases[0].bids.day), 2))
    for day, prospect in prospects(cases, who, ties).items():
        bids[day] = best_bid(prospect, attitude)
    return bids[:, 0], bids[:, 1]
