"""The exact check of mixed whole bids, against every price on the grid and every listed volume."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Floats
from spsim.bidding.game import Game
from spsim.bidding.thresholds import promising_bids
from spsim.equilibrium.mixed.distributions import Mix
from spsim.equilibrium.mixed.draw_diagram import draw_diagram
from spsim.market.clearing.subset_table import SubsetTable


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

    profit_if_cleared = game.profit(consumer, np.full(len(own.price), day), own.price, own.volume)
    clears = diagram.highest_ticks[
        :, volumes.searchsorted(own.volume - VOLUME_TOLERANCE)
    ] >= price_grid.ticks(own.price)
    profit = float(((state_chance @ clears) * profit_if_cleared) @ own.probability)

    may_choose = np.isin(volumes, np.asarray(bidder.daily_limits[day].listed))
    bids = promising_bids(
        game,
        day,
        consumer,
        volumes=volumes[may_choose],
        highest=price_grid.price(diagram.highest_ticks[:, may_choose]),
        state_chance=state_chance,
        to_beat=profit,
    )
    return Prospects(profit=profit, **bids._asdict(), work=diagram.work + diagram.highest_ticks.size)
