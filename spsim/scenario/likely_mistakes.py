"""Signs of likely mistakes in a scenario that is valid."""

from collections.abc import Iterator

import numpy as np

from spsim.arrays import Floats
from spsim.bidding.consumer import Consumer, Loads
from spsim.files.tables.names import folded, unaccented
from spsim.scenario.scenario import Scenario
from spsim.text import clock, count

_LARGEST_CONSUMER = 2000
"""MW. No single load in Brazil comes near it."""
_LARGEST_PLANT = 20_000
"""MW."""
_DAY = np.timedelta64(24, "h")
_STALE_AFTER = 62 * _DAY
"""A fleet's dated rows, such as weekly costs, are suspect if they end this long before the load does."""
_FAR_AHEAD = 366 * _DAY
_FIRST_POWER_PLANTS = np.datetime64("1880", "h")
_WHOLE_SYSTEM = ("sin", "total", "brasil", "brazil", "sistema_interligado_nacional")
_LOOKS_LIKE_KW = "looks like kW given as MW"


def find_warnings(scenario: Scenario) -> list[str]:
    if scenario.system.has_published_prices:
        about_system = list(_price_warnings(scenario))
    else:
        about_system = [*_fleet_warnings(scenario), *_date_warnings(scenario)]
    return [*about_system, *_consumer_warnings(scenario), *_name_warnings(scenario)]


def _price_warnings(scenario: Scenario) -> Iterator[str]:
    if not np.any(_first_values(scenario) > 0):
        yield "system.csv: marginal_cost is never above 0, so demand response saves nothing."


def _first_values(scenario: Scenario) -> Floats:
    """Return the R$/MWh that the first MW saves under published prices, shape (hour, zone)."""
    prices = scenario.system.published(slice(None))
    assert prices is not None
    return prices.last_value(np.zeros_like(prices.without_dr))


def _name_warnings(scenario: Scenario) -> Iterator[str]:
    zones = scenario.system.zones
    for zone in zones:
        if len(zones) > 1 and not scenario.system.has_published_prices and folded(zone) in _WHOLE_SYSTEM:
            yield f"system.csv: zone {zone!r} looks like the total of the others, but its load is added to theirs."
    yield from _lookalikes(zones, "system.csv", "zones")
    for fleet in scenario.fleets:
        yield from _lookalikes(fleet.names, "plants.csv", "plants")
    names = {each.name for each in (*scenario.consumers, *scenario.sites)}
    yield from _lookalikes(sorted(names), "consumers.csv", "consumers")


def _lookalikes(names: list[str], file: str, kind: str) -> Iterator[str]:
    """Warn of names that differ only in case, accents or spacing, such as Base and BASE."""
    first_spelling: dict[str, str] = {}
    for name in names:
        first = first_spelling.setdefault("".join(unaccented(name).split()), name)
        if first != name:
            yield f"{file}: {first!r} and {name!r} look like one name, but count as two {kind}."


def _fleet_warnings(scenario: Scenario) -> Iterator[str]:
    capacity = np.sum([fleet.total_capacity(scenario.system.times) for fleet in scenario.fleets], axis=0)
    load = scenario.system.load.sum(axis=1)
    has_plants = capacity > 0
    ratio = np.median(load[has_plants] / capacity[has_plants]) if has_plants.any() else 0
    deficit_hours = int(((load > capacity) & has_plants).sum())
    figures = f"a median of {np.median(load):,.0f} MW against {np.median(capacity):,.0f} MW of plants"
    if ratio > 100:
        yield f"system.csv: the load, {figures}, {_LOOKS_LIKE_KW}."
    elif ratio > 1:
        yield f"system.csv: the load, {figures}, looks like gross load; give only what these plants must serve."
    elif deficit_hours:
        hours = count(deficit_hours, "hour")
        yield f"system.csv: the load is above the plants' capacity in {hours}, at deficit_cost."
    largest = max(fleet.capacity.max() for fleet in scenario.fleets)
    if largest > _LARGEST_PLANT:
        yield f"plants.csv: a capacity of {largest:,.0f} MW {_LOOKS_LIKE_KW}."


def _date_warnings(scenario: Scenario) -> Iterator[str]:
    start = scenario.system.times[0]
    end = scenario.system.times[-1]
    first = min(fleet.first_hour for fleet in scenario.fleets)
    if first > start:
        yield f"plants.csv: no plant is available before {clock(first)}, so all load until then is deficit."

    changes = np.concatenate([fleet.changes for fleet in scenario.fleets])
    is_far_off = (changes > end + _FAR_AHEAD) | (changes < min(_FIRST_POWER_PLANTS, start))
    if is_far_off.any():
        yield (
            f"plants.csv: a row is dated {clock(changes[is_far_off].max())}, but the load runs from "
            f"{clock(start)} to {clock(end)}; check its year."
        )
    changes = changes[~is_far_off]
    if len(changes) and end > changes.max() + _STALE_AFTER:
        yield f"plants.csv: the last row is from {clock(changes.max())}, but the load runs on to {clock(end)}."


def _consumer_warnings(scenario: Scenario) -> Iterator[str]:
    if scenario.system.has_published_prices:
        highest_value = _first_values(scenario).max()
        rival = "the marginal cost of every hour"
    else:
        highest_value = max(fleet.cost.max() for fleet in scenario.fleets)
        rival = "the cost of every plant"
    for position, site in enumerate(scenario.loads.sites):
        profile = scenario.loads.metered.get(position)
        if site.max_volume > _LARGEST_CONSUMER:
            yield f"consumers.csv: max_volume of {site.name!r}, {site.max_volume:,.0f} MW, {_LOOKS_LIKE_KW}."
        if profile is not None:
            yield from _profile_warnings(site, profile)
        costs = (site.linear_cost, site.quadratic_cost, site.tiers, site.activation_cost, site.makeup_share)
        if not any(costs):
            yield f"consumers.csv: {site.name!r} has no cost, so it will cut at any price."
        elif site.linear_cost > highest_value and not scenario.settings.market.has_commitment:
            yield f"consumers.csv: linear_cost of {site.name!r} is above {rival}."


def _profile_warnings(site: Consumer, profile: Loads) -> Iterator[str]:
    # Sizes are compared without their signs, since a site that exports has negative load.
    mean_load = abs(profile.normal).mean()
    mean_baseline = abs(profile.baseline).mean()
    if site.max_volume <= _LARGEST_CONSUMER:  # Otherwise max_volume is the suspect.
        if mean_load > min(_LARGEST_CONSUMER, 200 * max(site.max_volume, 1)):
            yield f"loads.csv: the mean load of {site.name!r}, {mean_load:,.0f} MW, {_LOOKS_LIKE_KW}."
        elif (profile.normal - profile.fixed).max() < site.max_volume / 10:
            yield f"loads.csv: {site.name!r} can never cut a tenth of its max_volume of {site.max_volume:g} MW."
    if not mean_load / 2 <= mean_baseline <= mean_load * 2:
        yield f"loads.csv: the baseline of {site.name!r} is under half of its load, or over twice it."
