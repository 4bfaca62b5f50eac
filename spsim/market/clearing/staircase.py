"""The system's demand curve for demand response over one block."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Floats
from spsim.market.dispatch.merit_order import MeritOrder
from spsim.market.prices import PriceGrid


@dataclass(frozen=True)
class Staircase:
    """The value of one more MW: the mean marginal cost of the block's hours. It falls as more is cleared."""

    edges: Floats
    """The MW cleared where the steps meet, from 0 to the block's smallest load; shape (step + 1,)."""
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
