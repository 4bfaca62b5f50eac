"""Least-cost dispatch over zones joined by lines of limited capacity, in closed form.

Let only the plants below some cost run. By the max-flow min-cut theorem, the load left unserved is that of the
worst-off set of zones: its load, less those of its plants, less what its lines can bring in. Each MW left
unserved costs at least the next rise in cost, so over the plants k in order of cost

    cost of the dispatch = sum over k of (cost[k] - cost[k - 1]) x (load unserved before plant k runs).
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
"""Every set of nodes is looked at, so the work doubles with each."""


class Zone(NamedTuple):
    """One zone in one week."""

    name: str
    plants: MeritOrder
    load: Floats
    """The MW that the plants must serve, shape (hour,)."""
    blocks: dict[date, Ints]
    """For each day with a product in this zone, the positions of its hours in the week."""


class Line(NamedTuple):
    """One direction between two nodes."""

    start: int
    end: int
    capacity: float
    """MW."""


class ZoneSets(NamedTuple):
    """Every set of zones, the empty one first."""

    members: Floats
    """1 where the zone is in the set, else 0; shape (set, zone)."""
    max_import: Floats
    """MW, shape (set,)."""
    max_export: Floats


@dataclass(frozen=True)
class Network:
    """The nodes are the zones, then any that power only passes through."""

    nodes: tuple[str, ...]
    zones: int
    """How many of the nodes are zones."""
    lines: tuple[Line, ...] = ()

    @cached_property
    def zone_sets(self) -> ZoneSets:
        node_sets = np.array(list(product([0.0, 1.0], repeat=len(self.nodes))))  # (set of nodes, node)
        inflow = np.zeros(len(node_sets))
        outflow = np.zeros(len(node_sets))
        for line in self.lines:
            inflow += line.capacity * (node_sets[:, line.end] > node_sets[:, line.start])
            outflow += line.capacity * (node_sets[:, line.start] > node_sets[:, line.end])
        # Neighbouring sets differ only in their transit nodes. The tightest of them is the limit.
        by_zone_set = (2**self.zones, -1)
        sets_per_zone_set = 2 ** (len(self.nodes) - self.zones)
        return ZoneSets(
            members=node_sets[::sets_per_zone_set, : self.zones],
            max_import=inflow.reshape(by_zone_set).min(axis=1),
            max_export=outflow.reshape(by_zone_set).min(axis=1),
        )


class CostLevels(NamedTuple):
    """All zones' plants in order of cost, the deficit last."""

    cost_rise: Floats
    """R$/MWh above the plant before, shape (hour, plant)."""
    supply_before: Floats
    """The MW that each set of zones has from cheaper plants and from imports, shape (hour, plant, set)."""


class PowerSystem:
    """Some hours of the zones' plants, with the network. A load is in MW, with shape (hour, zone)."""

    def __init__(self, plants: Sequence[MeritOrder], network: Network) -> None:
        self.plants = plants
        self.network = network

    def during(self, hours: Ints) -> "PowerSystem":
        return PowerSystem([plants.during(hours) for plants in self.plants], self.network)

    @cached_property
    def cost_levels(self) -> CostLevels:
        # Each zone's last plant is its deficit. One deficit, of no size, closes the joint order.
        deficit_cost = self.plants[0].cost[:, -1:]
        cost = np.hstack([*(zone.cost[:, :-1] for zone in self.plants), deficit_cost])
        capacity = np.hstack([*(zone.capacity[:, :-1] for zone in self.plants), np.zeros_like(deficit_cost)])
        plants_per_zone = [zone.cost.shape[1] - 1 for zone in self.plants]
        plant_zone = np.append(np.repeat(np.arange(len(self.plants)), plants_per_zone), 0)

        sets = self.network.zone_sets
        order = cost.argsort(axis=1, kind="stable")
        is_in_set = sets.members.T[plant_zone[order]]  # (hour, plant, set)
        own_capacity = np.take_along_axis(capacity, order, axis=1)[:, :, None] * is_in_set
        return CostLevels(
            cost_rise=np.diff(np.take_along_axis(cost, order, axis=1), prepend=0),
            supply_before=own_capacity.cumsum(axis=1) - own_capacity + sets.max_import,
        )

    def unserved(self, load: Floats) -> Floats:
        """Return each set's MW beyond its reach before each plant runs, shape (hour, plant, set)."""
        set_load = load @ self.network.zone_sets.members.T
        return np.asarray(set_load[:, None] - self.cost_levels.supply_before)

    def can_balance(self, load: Floats) -> bool:
        """Tell whether every negative load, left by demand response, can be exported to another zone."""
        sets = self.network.zone_sets
        return bool((load @ sets.members.T + sets.max_export > -VOLUME_TOLERANCE).all())

    def spending(self, load: Floats) -> Floats:
        """Return the R$ that all the plants spend, shape (hour,)."""
        if len(self.plants) == 1:
            return self.plants[0].spending(load[:, 0])
        worst_unserved = self.unserved(load).max(axis=2)
        return np.asarray((self.cost_levels.cost_rise * worst_unserved).sum(axis=1))

    def marginal_cost(self, load: Floats) -> Floats:
        """Return R$/MWh, shape (hour, zone): the dearest plant that less load in the zone would spare.

        If there is none, it is the next plant that more load would call.
        """
        if len(self.plants) == 1:
            return self.plants[0].marginal_cost(load[:, 0])[:, None]
        unserved = self.unserved(load)
        costs = []
        for holds_zone in self.network.zone_sets.members.T > 0:
            # The zone's last MW pays a rise in cost wherever the worst-off set holds the zone.
            lead = unserved[:, :, holds_zone].max(axis=2) - unserved[:, :, ~holds_zone].max(axis=2)
            any_plant_runs = lead[:, :1] > VOLUME_TOLERANCE
            pays_rise = np.where(any_plant_runs, lead > VOLUME_TOLERANCE, lead > -VOLUME_TOLERANCE)
            costs.append((self.cost_levels.cost_rise * pays_rise).sum(axis=1).round(9))
        return np.column_stack(costs)
