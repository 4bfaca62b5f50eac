"""Signs of likely mistakes in a scenario that is valid."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from spsim.arrays import Floats
from spsim.files.tables.names import folded, unaccented
from spsim.notes import with_list
from spsim.scenario.scenario import Scenario
from spsim.text import clock, count, listed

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
    """Return one warning of each kind. Those that bear on every number come first."""
    if scenario.system.has_published_prices:
        about_system = [*_price_warnings(scenario), *competition_warnings(scenario)]
    else:
        about_system = [*_fleet_warnings(scenario), *_date_warnings(scenario)]
    return [*about_system, *_unit_warnings(scenario), *_name_warnings(scenario), *_cost_warnings(scenario)]


def competition_warnings(scenario: Scenario) -> list[str]:
    """Warn where several consumers share published prices that no reduction lowers."""
    system = scenario.system
    rules = scenario.settings.market
    # A user's own clearing may make bids compete in some other way, as for a quota.
    if system.slope is None or not (rules.has_divisible_bids or rules.has_whole_bids):
        return []
    bidders = Counter(consumer.zone for consumer in scenario.consumers if consumer.max_volume)
    flat = [
        zone for zone, slope in zip(system.zones, system.slope.T) if bidders[zone] > 1 and not slope.any()
    ]
    if not flat:
        return []
    whom = count(sum(bidders[zone] for zone in flat), "consumer")
    where = f" in {listed(flat)}" if len(system.zones) > 1 else ""
    return [
        f"system.csv gives no slope{where}, so the {whom} never compete: each earns what it would alone, and "
        "an equilibrium says nothing of rivalry. Give a slope for one's cut to lower the others' prices."
    ]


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
    pairs = []
    for name in names:
        first = first_spelling.setdefault("".join(unaccented(name).split()), name)
        if first != name:
            pairs.append(f"{first!r} and {name!r}")
    if pairs:
        yield with_list(f"{file}:", pairs, "pair", f" look like one name, but count as two {kind}.")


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


def _unit_warnings(scenario: Scenario) -> Iterator[str]:
    """Warn of sizes that seem to be in another unit, or at odds with one another."""
    too_large = [site for site in scenario.loads.sites if site.max_volume > _LARGEST_CONSUMER]
    sizes = [f"{site.name!r} ({site.max_volume:,.0f} MW)" for site in too_large]
    yield from _about("consumers.csv: the max_volume of", sizes, f" {_LOOKS_LIKE_KW}.")

    large_loads = []
    small_loads = []
    odd_baselines = []
    for position, profile in scenario.loads.metered.items():
        site = scenario.loads.sites[position]
        # Sizes are compared without their signs, since a site that exports has negative load.
        mean_load = abs(profile.normal).mean()
        mean_baseline = abs(profile.baseline).mean()
        if site.max_volume <= _LARGEST_CONSUMER:  # Otherwise max_volume is the suspect.
            if mean_load > min(_LARGEST_CONSUMER, 200 * max(site.max_volume, 1)):
                large_loads.append(f"{site.name!r} ({mean_load:,.0f} MW)")
            elif (profile.normal - profile.fixed).max() < site.max_volume / 10:
                small_loads.append(f"{site.name!r} (max_volume {site.max_volume:g} MW)")
        if not mean_load / 2 <= mean_baseline <= mean_load * 2:
            odd_baselines.append(repr(site.name))
    yield from _about("loads.csv: the mean load of", large_loads, f" {_LOOKS_LIKE_KW}.")
    yield from _about("loads.csv:", small_loads, " can never cut a tenth of the max_volume.")
    yield from _about(
        "loads.csv: the baseline of", odd_baselines, " is under half of the load, or over twice it."
    )


def _cost_warnings(scenario: Scenario) -> Iterator[str]:
    if scenario.system.has_published_prices:
        highest_value = _first_values(scenario).max()
        rival = "the marginal cost of every hour"
    else:
        highest_value = max(fleet.cost.max() for fleet in scenario.fleets)
        rival = "the cost of every plant"
    free = []
    too_dear = []
    for site in scenario.loads.sites:
        costs = (site.linear_cost, site.quadratic_cost, site.tiers, site.activation_cost, site.makeup_share)
        if not any(costs):
            free.append(repr(site.name))
        elif site.linear_cost > highest_value and not scenario.settings.market.has_commitment:
            too_dear.append(repr(site.name))
    verb = "has" if len(free) == 1 else "have"
    yield from _about("consumers.csv:", free, f" {verb} no cost, and will cut at any price.")
    yield from _about("consumers.csv: linear_cost of", too_dear, f" is above {rival}.")


def _about(opening: str, consumers: list[str], ending: str) -> list[str]:
    """Return one warning for all the consumers that it is true of, if there are any."""
    return [with_list(opening, consumers, "consumer", ending)] if consumers else []
