"""The best whole bid against rivals whose bids vary, among every price on the grid and every listed volume.

A whole bid clears if its price is at most a threshold, which depends on its volume and on the rivals' bids. So

    expected profit(price, volume) = profit(price, volume) x P(threshold(volume) >= price).

Profit rises with the price, so the best price for a volume is one of its thresholds.
"""

from typing import NamedTuple

import numpy as np

from spsim.arrays import Floats, Ints
from spsim.bidding.game import Game

_BOUND_EVERY = 12
"""Profit is first worked out at one threshold in so many. That bounds it at the lower ones in between."""


class ValuedBids(NamedTuple):
    """Some bids of one consumer for one day. Arrays have shape (bid,), and money is in R$."""

    price: Floats
    volume: Floats
    profit_if_cleared: Floats
    expected_profit: Floats


def promising_bids(
    game: Game,
    day: int,
    consumer: int,
    *,
    volumes: Floats,
    highest_ticks: Ints,
    state_chance: Floats,
    to_beat: float,
) -> ValuedBids:
    """Return the bids that may be expected to earn `to_beat` R$ or more. The best of all bids is among them.

    `highest_ticks` has shape (state, volume): the thresholds in each state of the rivals' bids, or -1.
    """
    column, ticks, chance = _thresholds(highest_ticks, state_chance)
    price = game.week.rules.price_grid.price(ticks)
    volume = volumes[column]

    def profit_of(bids: Ints) -> Floats:
        return game.profit(consumer, np.full(len(bids), day), price[bids], volume[bids])

    # Branch and bound: drop the bids whose bound is below both `to_beat` and a bid already priced.
    is_sampled = (np.arange(len(price)) % _BOUND_EVERY == 0) | (np.diff(column, prepend=-1) != 0)
    sampled_profit = profit_of(np.flatnonzero(is_sampled))
    bound = sampled_profit[is_sampled.cumsum() - 1] * chance
    kept = np.flatnonzero(bound >= min(to_beat, (sampled_profit * chance[is_sampled]).max(initial=0)))
    profit_if_cleared = profit_of(kept)
    return ValuedBids(
        price=price[kept],
        volume=volume[kept],
        profit_if_cleared=profit_if_cleared,
        expected_profit=profit_if_cleared * chance[kept],
    )


def _thresholds(highest_ticks: Ints, state_chance: Floats) -> tuple[Ints, Ints, Floats]:
    """List each volume's distinct thresholds, falling: its column, the price in ticks, and its chance to clear."""
    by_volume = highest_ticks.T
    falling = np.argsort(-by_volume, axis=1)
    ticks = np.take_along_axis(by_volume, falling, axis=1)
    chance = state_chance[falling].cumsum(axis=1)
    # Of the states that share a threshold, the last holds the chance of them all. A threshold of -1 is no bid.
    column, place = np.nonzero(np.diff(ticks, axis=1, append=-1))
    return column, ticks[column, place], chance[column, place]
