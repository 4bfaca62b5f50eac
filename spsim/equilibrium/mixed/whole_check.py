"""The exact check of mixed whole bids, against every price on the grid and every listed volume.

A whole bid clears if its price is at most a threshold, which depends on its volume and on the rivals' draws. So

    expected profit(price, volume) = profit(price, volume) x P(threshold(volume) >= price).

Profit rises with the price, so the best price for a volume is one of its thresholds.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Floats, Ints
from spsim.equilibrium.mixed.distributions import Mix
from spsim.equilibrium.mixed.draw_diagram import draw_diagram
from spsim.equilibrium.whole.market import WholeBidMarket

_BOUND_EVERY = 12
"""Profit is first worked out at one threshold in so many. That bounds it at the lower ones in between."""


class Prospects(NamedTuple):
    """What one consumer can expect against the others' mixed bids. Money is in R$."""

    profit: float
    """Of its own mixed bids."""
    price: Floats
    """With the next three, the bids that may do better, shape (bid,). The best of all bids is among them."""
    volume: Floats
    profit_if_cleared: Floats
    expected_profit: Floats
    work: int

    @property
    def best_profit(self) -> float:
        return float(self.expected_profit.max(initial=0))


def prospects(market: WholeBidMarket, day: int, consumer: int, mixes: Sequence[Mix]) -> Prospects:
    """Work out exactly what a consumer earns by its mixed bids, and what it could earn by any other bid."""
    assert market.table
    game = market.game
    price_grid = game.week.rules.price_grid
    volumes = market.volumes[consumer]
    diagram = draw_diagram(market.table, day, consumer, volumes, mixes)
    state_chance = diagram.chances(mixes)

    def profit_of(price: Floats, volume: Floats) -> Floats:
        return game.profit(consumer, np.full(len(price), day), price, volume)

    own = mixes[consumer]
    clears = diagram.highest_ticks[
        :, volumes.searchsorted(own.volume - VOLUME_TOLERANCE)
    ] >= price_grid.ticks(own.price)
    profit = float(((state_chance @ clears) * profit_of(own.price, own.volume)) @ own.probability)

    may_choose = market.may_choose[consumer][day]
    column, ticks, chance = _thresholds(diagram.highest_ticks[:, may_choose], state_chance)
    price = price_grid.price(ticks)
    volume = volumes[may_choose][column]

    # Branch and bound: drop the bids whose bound is below both the present profit and a bid already priced.
    is_sampled = (np.arange(len(price)) % _BOUND_EVERY == 0) | (np.diff(column, prepend=-1) != 0)
    sampled_profit = profit_of(price[is_sampled], volume[is_sampled])
    bound = sampled_profit[is_sampled.cumsum() - 1] * chance
    kept = bound >= min(profit, (sampled_profit * chance[is_sampled]).max(initial=0))
    profit_if_cleared = profit_of(price[kept], volume[kept])
    return Prospects(
        profit=profit,
        price=price[kept],
        volume=volume[kept],
        profit_if_cleared=profit_if_cleared,
        expected_profit=profit_if_cleared * chance[kept],
        work=diagram.work + diagram.highest_ticks.size,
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
