"""Least-cost dispatch of the plants, hour by hour."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Floats, Ints


@dataclass(frozen=True)
class MeritOrder:
    """Arrays of (hour, plant), cheapest first. The last plant is the deficit, without a limit."""

    cost: Floats
    top: Floats
    """MW of this plant and all cheaper ones."""

    @classmethod
    def of(cls, cost: Floats, capacity: Floats, deficit_cost: float) -> Self:
        # A plant that is out may be listed above the deficit cost, and must not come after it.
        cost = np.column_stack([np.minimum(cost, deficit_cost), np.full(len(cost), deficit_cost)])
        capacity = np.column_stack([capacity, np.full(len(cost), np.inf)])
        order = np.lexsort((capacity, cost))
        top = np.take_along_axis(capacity, order, axis=1).cumsum(axis=1)
        return cls(np.take_along_axis(cost, order, axis=1), top)

    def during(self, hours: Ints) -> Self:
        return type(self)(self.cost[hours], self.top[hours])

    def marginal_cost(self, load: Floats) -> Floats:
        """The dearest plant running, or the cheapest available if none runs."""
        full = self.top < np.maximum(load - VOLUME_TOLERANCE, VOLUME_TOLERANCE)[:, None]
        return np.asarray(self.cost[np.arange(len(load)), full.sum(axis=1)])

    def output(self, load: Floats) -> Floats:
        return np.diff(np.minimum(self.top, np.maximum(load, 0)[:, None]), axis=1, prepend=0)

    def spending(self, load: Floats) -> Floats:
        """What the plants spend to serve each hour's load."""
        spent: Floats = (self.output(load) * self.cost).sum(axis=1)
        return spent
