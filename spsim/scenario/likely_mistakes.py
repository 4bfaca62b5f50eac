"""Signs of likely mistakes in a scenario that is valid."""

from collections.abc import Iterator

import numpy as np

from spsim.scenario.scenario import Scenario
from spsim.text import clock, count

_LARGEST_CONSUMER = 2000
"""MW. No single load in Brazil comes near it."""
_LARGEST_PLANT = 20_000
_STALE = np.timedelta64(62 * 24, "h")


def find_warnings(scenario: Scenario) -> list[str]:
    return [*_of_the_fleet(scenario), *_of_the_dates(scenario), *_of_the_consumers(scenario)]


def _of_the_fleet(scenario: Scenario) -> Iterator[str]:
    capacity = np.sum([fleet.total_capacity(scenario.system.times) for fleet in scenario.fleets], axis=0)
    load = scenario.system.load.sum(axis=1)
    ratio = np.median(load[capacity > 0] / capacity[capacity > 0]) if capacity.any() else 0
    figures = f"a median of {np.median(load):,.0f} MW against {np.median(capacity):,.0f} MW of plants"
    if ratio > 100:
        yield f"system.csv: the load, {figures}, looks like kW given as MW."
    elif ratio > 1:
        yield f"system.csv: the load, {figures}, looks like gross load; give only what these plants must serve."
    elif short := int(((load > capacity) & (capacity > 0)).sum()):
        yield f"system.csv: the load is above the plants' capacity in {count(short, 'hour')}, at deficit_cost."
    if (largest := max(fleet.capacity.max() for fleet in scenario.fleets)) > _LARGEST_PLANT:
        yield f"plants.csv: a capacity of {largest:,.0f} MW looks like kW given as MW."


def _of_the_dates(scenario: Scenario) -> Iterator[str]:
    changes = np.concatenate([fleet.changes for fleet in scenario.fleets])
    if (first := min(fleet.first_hour for fleet in scenario.fleets)) > scenario.system.times[0]:
        yield f"plants.csv: no plant is available before {clock(first)}, so all load until then is deficit."
    if len(changes) and (end := scenario.system.times[-1]) > changes.max() + _STALE:
        yield f"plants.csv: the last row is from {clock(changes.max())}, but the load runs on to {clock(end)}."


def _of_the_consumers(scenario: Scenario) -> Iterator[str]:
    dearest = max(fleet.cost.max() for fleet in scenario.fleets)
    for number, site in enumerate(scenario.loads.sites):
        normal, fixed, baseline = scenario.loads.metered.get(
            number, np.full((3, 1), site.max_volume) * [[1], [0], [1]]
        )
        if site.max_volume > _LARGEST_CONSUMER:
            yield f"consumers.csv: max_volume of {site.name!r}, {site.max_volume:,.0f} MW, looks like kW given as MW."
        elif normal.mean() > min(_LARGEST_CONSUMER, 200 * max(site.max_volume, 1)):
            yield f"loads.csv: the mean load of {site.name!r}, {normal.mean():,.0f} MW, looks like kW given as MW."
        elif (normal - fixed).max() < site.max_volume / 10:
            yield f"loads.csv: {site.name!r} can never cut a tenth of its max_volume of {site.max_volume:g} MW."
        if not normal.mean() / 2 <= baseline.mean() <= normal.mean() * 2:
            yield f"loads.csv: the baseline of {site.name!r} is under half of its load, or over twice it."
        if not (
            site.linear_cost or site.quadratic_cost or site.tiers or site.activation_cost or site.makeup_share
        ):
            yield f"consumers.csv: {site.name!r} has no cost, so it will cut at any price."
        elif site.linear_cost > dearest:
            yield f"consumers.csv: linear_cost of {site.name!r} is above the cost of every plant."
