"""The exact check of mixed whole bids, against every price on the grid and every listed volume.

A whole bid clears if its price is at most a threshold, which depends on its volume and on the rivals' draws. So

    expected profit(price, volume) = profit(price, volume) x P(threshold(volume) >= price).

Profit rises with the price, so the best price for a volume is one of its thresholds.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Floats, Ints
from spsim.bidding.game import Game
from spsim.equilibrium.mixed.distributions import Mix
from spsim.equilibrium.mixed.draw_diagram import draw_diagram
from spsim.market.clearing.subset_table import SubsetTable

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


def table_of(game: Game, day: int, consumer: int) -> SubsetTable | None:
    """Return the table that holds a consumer's region on a day, if there is one."""
    tables = game.week.auctions.tables
    return next((table for table in tables if table.position[day] >= 0 and consumer in table.member), None)


def expected(game: Game, day: int, consumer: int, mixes: Sequence[Mix]) -> tuple[float, float]:
    """Return the R$ that a consumer expects of its mixed bids, and the most that it can expect of any bid."""
    if not (game.could_earn[day, consumer] or mixes[consumer].max_volume):
        return 0.0, 0.0
    own = prospects(game, day, consumer, mixes)
    return own.profit, own.best_profit


def prospects(game: Game, day: int, consumer: int, mixes: Sequence[Mix]) -> Prospects:
    """Work out exactly what a consumer earns by its mixed bids, and what it could earn by any other bid."""
    table = table_of(game, day, consumer)
    assert table
    price_grid = game.week.rules.price_grid
    bidder = game.bidders[consumer]
    own = mixes[consumer]
    volumes = np.union1d(np.asarray(bidder.limits.listed), own.volume[own.volume > 0])
    diagram = draw_diagram(table, day, consumer, volumes, mixes)
    state_chance = diagram.chances(mixes)

    def profit_of(price: Floats, volume: Floats) -> Floats:
        return game.profit(consumer, np.full(len(price), day), price, volume)

    clears = diagram.highest_ticks[
        :, volumes.searchsorted(own.volume - VOLUME_TOLERANCE)
    ] >= price_grid.ticks(own.price)
    profit = float(((state_chance @ clears) * profit_of(own.price, own.volume)) @ own.probability)

    may_choose = np.isin(volumes, np.asarray(bidder.daily_limits[day].listed))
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
