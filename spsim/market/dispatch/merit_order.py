"""Least-cost dispatch of one zone's plants, hour by hour."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Floats, Ints


@dataclass(frozen=True)
class MeritOrder:
    """Each hour's plants, cheapest first. The last plant is the deficit, which has no limit.

    Both arrays have shape (hour, plant). A load is in MW, with shape (hour,).
    """

    cost: Floats
    """R$/MWh."""
    top: Floats
    """The MW of this plant and all cheaper ones."""

    @classmethod
    def of(cls, cost: Floats, capacity: Floats, deficit_cost: float) -> Self:
        """Sort plants whose costs and capacities have shape (hour, plant), and add the deficit."""
        n_hours = len(cost)
        # A plant that is out may be listed above the deficit cost, and must not come after it.
        cost = np.column_stack([np.minimum(cost, deficit_cost), np.full(n_hours, deficit_cost)])
        capacity = np.column_stack([capacity, np.full(n_hours, np.inf)])
        order = np.lexsort((capacity, cost))
        return cls(
            cost=np.take_along_axis(cost, order, axis=1),
            top=np.take_along_axis(capacity, order, axis=1).cumsum(axis=1),
        )

    @property
    def capacity(self) -> Floats:
        """Each plant's own MW, shape (hour, plant)."""
        return np.diff(self.top, prepend=0)

    def during(self, hours: Ints) -> Self:
        return type(self)(cost=self.cost[hours], top=self.top[hours])

    def marginal_cost(self, load: Floats) -> Floats:
        """Return the cost of the dearest plant running, or of the cheapest available if none runs."""
        last_mw = np.maximum(load - VOLUME_TOLERANCE, VOLUME_TOLERANCE)
        n_at_full_output = (self.top < last_mw[:, None]).sum(axis=1)
        return np.asarray(self.cost[np.arange(len(load)), n_at_full_output])

    def output(self, load: Floats) -> Floats:
        """Return each plant's MW, shape (hour, plant)."""
        served_so_far = np.minimum(self.top, np.maximum(load, 0)[:, None])
        return np.diff(served_so_far, axis=1, prepend=0)

    def spending(self, load: Floats) -> Floats:
        """Return the R$ that the plants spend in each hour."""
        return np.asarray((self.output(load) * self.cost).sum(axis=1))
