"""The load that ONS's marginal cost implies, and how far dispatching that load misses the same cost."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from spsim.apps.importers.network import LineLimit
from spsim.apps.importers.plants import Plant, PlantSchedule
from spsim.apps.importers.readings import WHOLE_SYSTEM
from spsim.arrays import Floats
from spsim.market.calendar import week_start
from spsim.market.dispatch.merit_order import MeritOrder
from spsim.market.dispatch.network import Line, Network, PowerSystem
from spsim.market.rules import Rules
from spsim.scenario.lines import check_nodes

_HOURS_AT_ONCE = 168
"""Dispatch over a network takes memory by hour, plant and set of zones."""


def implied_load(marginal_cost: Floats, plants: PlantSchedule, zone: str) -> Floats:
    """Return the MW at which a zone's merit order meets each hour's marginal cost, in R$/MWh.

    The merit order is drawn as straight lines from the origin through the middle of each plant's step.
    """
    load = np.zeros(len(marginal_cost))
    for stretch in plants.stretches:
        # Equal costs are ranked by size, so that the order of the files changes nothing.
        steps = sorted(
            (plant.cost, plant.capacity) for plant in stretch.plants_in(zone) if plant.capacity > 0
        )
        costs, widths = np.array([(0, 0), *steps]).T
        middles = widths.cumsum() - widths / 2
        load[stretch.hours] = np.interp(marginal_cost[stretch.hours], costs, middles)
    return load


def describe_miss(
    published: Mapping[str, Floats],
    loads: Mapping[str, Floats],
    plants: PlantSchedule,
    lines: Sequence[LineLimit],
) -> str:
    """Say how far the scenario's marginal cost is from the published one, on average and in the worst week.

    The two differ because the plants' costs are steps, and because lines even out the zones' costs.
    """
    weeks = [week_start(day) for day in plants.hours.astype("datetime64[D]").tolist()]
    theirs = pd.DataFrame(published, index=weeks)
    ours = pd.DataFrame(_dispatched_cost(loads, plants, lines), index=weeks, columns=theirs.columns)

    def place(zone: object) -> str:
        return "" if zone == WHOLE_SYSTEM else f" in {zone}"

    hourly_miss = (ours - theirs).abs().mean()
    by_zone = ", ".join(f"R$ {miss:,.0f}/MWh{place(zone)}" for zone, miss in hourly_miss.items())

    our_weeks = ours.groupby(level=0).mean()
    their_weeks = theirs.groupby(level=0).mean()
    weekly_miss = (our_weeks - their_weeks).abs()
    zone = str(weekly_miss.max().idxmax())
    week: Any = weekly_miss[zone].idxmax()
    return (
        f"Dispatching that load misses ONS's hourly marginal cost by a mean of {by_zone}. The worst week is "
        f"that of {week}, with a mean of R$ {our_weeks[zone][week]:,.0f}/MWh{place(zone)} "
        f"where ONS had R$ {their_weeks[zone][week]:,.0f}."
    )


def _dispatched_cost(
    loads: Mapping[str, Floats], plants: PlantSchedule, lines: Sequence[LineLimit]
) -> Floats:
    """Return the marginal cost that a run finds before any demand response, shape (hour, zone)."""
    zones = list(loads)
    network = _network(zones, lines)
    load = np.column_stack(list(loads.values()))
    cost = np.zeros_like(load)
    for stretch in plants.stretches:
        merit_orders = [_merit_order(stretch.plants_in(zone)) for zone in zones]
        for first in range(stretch.hours.start, stretch.hours.stop, _HOURS_AT_ONCE):
            hours = np.arange(first, min(first + _HOURS_AT_ONCE, stretch.hours.stop))
            same_every_hour = np.zeros_like(hours)
            system = PowerSystem([order.during(same_every_hour) for order in merit_orders], network)
            cost[hours] = system.marginal_cost(load[hours])
    return cost


def _merit_order(plants: Sequence[Plant]) -> MeritOrder:
    """Return the merit order of a single hour."""
    costs = np.array([[plant.cost for plant in plants]], dtype=float)
    capacities = np.array([[plant.capacity for plant in plants]], dtype=float)
    return MeritOrder.of(costs, capacities, Rules().deficit_cost)


def _network(zones: list[str], limits: Sequence[LineLimit]) -> Network:
    ends = [node for limit in limits for node in (limit.start, limit.end)]
    nodes = tuple(dict.fromkeys([*zones, *ends]))
    check_nodes(len(nodes), "--lines")
    lines = tuple(Line(nodes.index(limit.start), nodes.index(limit.end), limit.capacity) for limit in limits)
    return Network(nodes, len(zones), lines)
