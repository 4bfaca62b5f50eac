"""Least-cost dispatch over zones joined by lines of limited capacity.

With the plants up to some cost running, the load left unserved is that of the worst-off set of zones: its load,
less those of its plants, less what its lines can bring in (max-flow min-cut). Summed over the rises in cost
from plant to plant, that gives the cost of the dispatch exactly, with no solver.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Floats, Ints
from spsim.market.dispatch.merit_order import MeritOrder

MOST_NODES = 8
"""Every set of nodes is looked at."""


class Zone(NamedTuple):
    name: str
    plants: MeritOrder
    load: Floats
    blocks: dict[date, Ints]
    """For each day with a product in this zone, the positions of its hours in the week."""


class Line(NamedTuple):
    start: int
    end: int
    capacity: float


@dataclass(frozen=True)
class Network:
    """Nodes are the zones, then any that power only passes through."""

    nodes: tuple[str, ...]
    zones: int
    lines: tuple[Line, ...] = ()

    @cached_property
    def cuts(self) -> tuple[Floats, Floats, Floats]:
        """For each set of zones: who is in it, the most that it can import, and the most that it can export."""
        sets = np.array(list(product([0.0, 1.0], repeat=len(self.nodes))))
        flows = np.zeros((2, len(sets)))
        for start, end, capacity in self.lines:
            flows += capacity * np.array([sets[:, end] > sets[:, start], sets[:, start] > sets[:, end]])
        imports, exports = flows.reshape(2, 2**self.zones, -1).min(axis=2)
        return sets[:: len(sets) >> self.zones, : self.zones], imports, exports


class PowerSystem:
    """Some hours of the zones' plants, with the network. Loads and costs are by (hour, zone)."""

    def __init__(self, plants: Sequence[MeritOrder], network: Network) -> None:
        self.plants, self.network = plants, network

    def during(self, hours: Ints) -> "PowerSystem":
        return PowerSystem([plants.during(hours) for plants in self.plants], self.network)

    @cached_property
    def levels(self) -> tuple[Floats, Floats]:
        """By (hour, plant in order of cost): the rise in cost to it, and what each set can get before it."""
        sets, imports, _ = self.network.cuts
        cost = np.hstack([*(plants.cost[:, :-1] for plants in self.plants), self.plants[0].cost[:, -1:]])
        size = np.hstack(
            [*(np.diff(p.top[:, :-1], prepend=0) for p in self.plants), np.zeros((len(cost), 1))]
        )
        zone = np.repeat(np.arange(len(self.plants)), [plants.cost.shape[1] - 1 for plants in self.plants])
        order = cost.argsort(axis=1, kind="stable")
        added = np.take_along_axis(size, order, axis=1)[:, :, None] * sets.T[np.append(zone, 0)[order]]
        return np.diff(np.take_along_axis(cost, order, axis=1), prepend=0), added.cumsum(
            axis=1
        ) - added + imports

    def unserved(self, load: Floats) -> Floats:
        """By (hour, plant, set of zones): the set's load that is beyond its reach before that plant runs."""
        return np.asarray((load @ self.network.cuts[0].T)[:, None] - self.levels[1])

    def can_balance(self, load: Floats) -> bool:
        sets, _, exports = self.network.cuts
        return bool((load @ sets.T + exports > -VOLUME_TOLERANCE).all())

    def spending(self, load: Floats) -> Floats:
        """What all the plants spend in each hour."""
        if len(self.plants) == 1:
            return self.plants[0].spending(load[:, 0])
        return np.asarray((self.levels[0] * self.unserved(load).max(axis=2)).sum(axis=1))

    def marginal_cost(self, load: Floats) -> Floats:
        """The dearest plant that less load in the zone would spare; if none, the next that more would call."""
        if len(self.plants) == 1:
            return self.plants[0].marginal_cost(load[:, 0])[:, None]
        unserved, costs = self.unserved(load), []
        for inside in self.network.cuts[0].T > 0:
            worse = unserved[:, :, inside].max(axis=2) - unserved[:, :, ~inside].max(axis=2)
            reached = np.where(
                worse[:, :1] > VOLUME_TOLERANCE, worse > VOLUME_TOLERANCE, worse > -VOLUME_TOLERANCE
            )
            costs.append((self.levels[0] * reached).sum(axis=1).round(9))
        return np.column_stack(costs)
