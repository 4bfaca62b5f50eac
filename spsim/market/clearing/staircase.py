"""The system's value of demand response over a block."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Floats
from spsim.market.dispatch.merit_order import MeritOrder
from spsim.market.prices import PriceGrid


@dataclass(frozen=True)
class Staircase:
    """The mean marginal cost of the block's hours, which falls in steps as more is cleared."""

    edges: Floats
    """MW cleared where the steps meet, from 0 to the block's smallest load."""
    value: Floats
    price: Floats
    """The highest bid that clears on each step: its value, rounded down."""

    @classmethod
    def of(cls, plants: MeritOrder, load: Floats, grid: PriceGrid) -> Self:
        limit = load.min()
        idle_at = (load[:, None] - plants.top).ravel()
        edges = np.sort(
            np.append(
                idle_at[(idle_at > VOLUME_TOLERANCE) & (idle_at < limit - VOLUME_TOLERANCE)], [0, limit]
            )
        )
        edges = edges[np.diff(edges, prepend=-1) > VOLUME_TOLERANCE].round(9)
        middle = (edges[:-1] + edges[1:]) / 2
        costs = [c[top.searchsorted(mw - middle)] for c, top, mw in zip(plants.cost, plants.top, load)]
        return cls(edges, np.mean(costs, axis=0).round(9), grid.floor_of_mean(np.array(costs)))

    def wanted(self, price: Floats) -> Floats:
        """MW that the system takes at a price. A bid equal to the cost it displaces is taken."""
        return self.edges[len(self.price) - self.price[::-1].searchsorted(price)]

    def last_value(self, cleared: Floats) -> Floats:
        """The value of the last of so many MW."""
        step = np.clip(
            self.edges.searchsorted(cleared - VOLUME_TOLERANCE) - 1, 0, max(len(self.value) - 1, 0)
        )
        return np.asarray(np.append(self.value, 0)[step])
