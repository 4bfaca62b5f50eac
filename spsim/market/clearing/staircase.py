"""The system's demand curve for demand response over one block."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Floats
from spsim.market.clearing.day import AuctionDay
from spsim.market.dispatch.merit_order import MeritOrder
from spsim.market.dispatch.published import PublishedPrices
from spsim.market.prices import PriceGrid

_MOST_STEPS = 3000
_FINEST_STEP = 0.01
"""MW."""


def step_width(offered: float) -> float:
    """Return the MW of each step that stands for a slope: the finest power of ten that gives few enough."""
    width = _FINEST_STEP
    while offered > _MOST_STEPS * width:
        width *= 10
    return round(width, 9)


@dataclass(frozen=True)
class Staircase:
    """The value of one more MW: the mean marginal cost of the block's hours. It falls as more is cleared."""

    edges: Floats
    """The MW cleared where the steps meet, from 0 to the most that the system takes; shape (step + 1,)."""
    value: Floats
    """R$/MWh, shape (step,)."""
    price: Floats
    """The highest bid that clears on each step: its value, rounded down to a tick."""

    @classmethod
    def of(cls, plants: MeritOrder, load: Floats, price_grid: PriceGrid) -> Self:
        """Build it from the block's plants and its load in MW, shape (hour,)."""
        max_cleared = load.min()
        # A step ends wherever, in some hour, the load comes down to the top of a plant.
        kinks = (load[:, None] - plants.top).ravel()
        is_inside = (kinks > VOLUME_TOLERANCE) & (kinks < max_cleared - VOLUME_TOLERANCE)
        edges = np.sort(np.append(kinks[is_inside], [0, max_cleared]))
        is_distinct = np.diff(edges, prepend=-1) > VOLUME_TOLERANCE
        edges = edges[is_distinct].round(9)

        middles = (edges[:-1] + edges[1:]) / 2
        marginal_cost = np.array(  # (hour, step)
            [cost[top.searchsorted(mw - middles)] for cost, top, mw in zip(plants.cost, plants.top, load)]
        )
        return cls(
            edges=edges,
            value=marginal_cost.mean(axis=0).round(9),
            price=price_grid.floor_of_mean(marginal_cost),
        )

    @classmethod
    def of_published(cls, prices: PublishedPrices, offered: float, price_grid: PriceGrid) -> Self:
        """Build it from one zone's prices in the block's hours, to just beyond the `offered` MW.

        A slope becomes narrow steps, each valued at its end. So the MW wanted at a price are the true ones,
        rounded down to a whole step. Steps worth less than nothing are left out, since no bid is that low.
        """
        width = step_width(offered)
        n_steps = int(offered / width) + 2
        ends: Floats = np.asarray(width * np.arange(1, n_steps + 1)).round(9)
        if not prices.slope.any():
            ends = ends[-1:]
        value = prices.last_value(ends[None])  # (hour, step)
        price = price_grid.floor_of_mean(value)
        is_wanted = price >= 0
        return cls(
            edges=np.append(0, ends[is_wanted]),
            value=value.mean(axis=0).round(9)[is_wanted],
            price=price[is_wanted],
        )

    def capped(self, cap: float) -> Self:
        """Join the steps at or above a price into one step at that price."""
        first = max(int((self.price >= cap).sum()) - 1, 0)
        price = np.minimum(self.price[first:], cap)
        return type(self)(edges=np.append(0, self.edges[first + 1 :]), value=self.value[first:], price=price)

    def wanted(self, price: Floats) -> Floats:
        """Return the MW that the system takes at a price. A bid equal to the cost it displaces is taken."""
        n_steps_below = self.price[::-1].searchsorted(price)
        return self.edges[len(self.price) - n_steps_below]

    def last_value(self, cleared: Floats) -> Floats:
        """Return the R$/MWh that the last of so many MW is worth; 0 if the system takes none."""
        if not len(self.value):
            return np.zeros_like(cleared)
        step = self.edges.searchsorted(cleared - VOLUME_TOLERANCE) - 1
        return self.value[np.clip(step, 0, len(self.value) - 1)]


def lone_staircase(day: AuctionDay, zone: int) -> Staircase:
    """Return the staircase of a zone that has a product, and that trades with no other."""
    price_grid = day.rules.price_grid
    if isinstance(day.dispatch, PublishedPrices):
        block = day.dispatch.during(np.flatnonzero(day.in_block[:, zone]))
        offered = float(day.by_zone(day.max_volume)[zone])
        return Staircase.of_published(block.in_zone(zone), offered, price_grid)
    return Staircase.of(day.power_system.plants[zone], day.load[:, zone], price_grid)
