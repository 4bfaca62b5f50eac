"""A scenario with one consumer more or less, for a market that consumers enter and leave."""

import math
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import pandas as pd

from spsim.bidding.bid_limits import within_rules
from spsim.bidding.consumer import Consumer
from spsim.errors import InputError, unknown
from spsim.files.tables.dialect import Dialect
from spsim.files.tables.table import Columns, Table
from spsim.scenario import consumers, loads
from spsim.scenario.loads import LoadProfiles
from spsim.scenario.scenario import Scenario
from spsim.scenario.size import check_size
from spsim.scenario.unsupported import reject_unsupported
from spsim.text import name_order

Load = float | pd.Series | pd.DataFrame | None


def with_consumer(scenario: Scenario, name: str, columns: Mapping[str, Any], load: Load) -> Scenario:
    """Return the scenario with a new consumer, checked as rows of `consumers.csv` and `loads.csv` would be."""
    source = f"new consumer {name!r}"
    listed, notes = read_consumer(scenario, name, columns, source)
    if listed.name != name:
        raise InputError(f"{source}: a table would hold this name as {listed.name!r}; give it so")
    if name in scenario.consumer_names or any(site.name == name for site in scenario.sites):
        raise InputError(f"{source}: a consumer of that name is already in the market")

    own_loads = LoadProfiles([listed], scenario.system.times)
    if load is not None:
        table = _as_table(_load_rows(scenario, name, load), f"load of {source}", loads.COLUMNS, scenario)
        if not len(table):
            raise InputError(f"{table.source}: there are no rows")
        own_loads = loads.read_loads(table, [listed], scenario.system.times, scenario.settings.market)
        notes += table.notes

    bidders = [*scenario.consumers, within_rules(listed, scenario.settings.market)]
    bidders.sort(key=lambda bidder: name_order(bidder.name))
    larger = _with_bidders(scenario, bidders, [scenario.loads, own_loads])
    check_size(larger)
    reject_unsupported(larger, source)
    return replace(larger, notes=[*scenario.notes, *notes])


def without_consumer(scenario: Scenario, name: str) -> Scenario:
    """Return the scenario without a consumer, its loads and its given bids."""
    bidders = [bidder for bidder in scenario.consumers if bidder.name != name]
    return _with_bidders(scenario, bidders, [scenario.loads])


def _with_bidders(scenario: Scenario, bidders: list[Consumer], profiles: list[LoadProfiles]) -> Scenario:
    """Renumber the given bids, which are kept by consumer's position, and the loads, kept by site's."""
    position = {bidder.name: index for index, bidder in enumerate(bidders)}
    new_position = {
        old: position[name] for name, old in scenario.consumer_positions.items() if name in position
    }

    origin = {site.name: (each, old) for each in profiles for old, site in enumerate(each.sites)}
    sites: list[Consumer] = []
    metered = {}
    earlier = {}
    for new, site in enumerate(site for bidder in bidders for site in bidder.sites):
        old_profiles, old = origin[site.name]
        # The site as it was listed: its default load is its own max_volume, before the rules narrow that.
        sites.append(old_profiles.sites[old])
        if old in old_profiles.metered:
            metered[new] = old_profiles.metered[old]
        if old in old_profiles.earlier:
            earlier[new] = old_profiles.earlier[old]
    return replace(
        scenario,
        consumers=bidders,
        loads=replace(scenario.loads, sites=sites, metered=metered, earlier=earlier),
        opening=scenario.opening.renumbered(new_position),
    )


def read_consumer(
    scenario: Scenario, name: str, columns: Mapping[str, Any], source: str
) -> tuple[Consumer, list[str]]:
    """Read some values as a row of `consumers.csv`. Return the consumer, and the notes on that row."""
    required, optional = consumers.COLUMNS
    allowed = [column for column in (*required, *optional) if column not in ("consumer", "aggregator")]
    for column, value in columns.items():
        if column not in allowed:
            raise InputError(f"{source}: {unknown('column', column, allowed)}")
        if isinstance(value, Real) and math.isnan(value):  # It would be read as an empty cell.
            raise InputError(f"{source}: {column} is not a number")
    table = _as_table(pd.DataFrame([{"consumer": name, **columns}]), source, consumers.COLUMNS, scenario)
    [consumer] = consumers.read_consumers(table, scenario.system.zones, scenario.settings.market)
    return consumer, list(table.notes)


def _load_rows(scenario: Scenario, name: str, load: Load) -> pd.DataFrame:
    """Return a load in any of its forms as rows of `loads.csv`."""
    if isinstance(load, pd.Series):
        rows = pd.DataFrame({"time": load.index, "load": load.to_numpy()})
    elif isinstance(load, pd.DataFrame):
        rows = load if "time" in load else load.rename_axis("time").reset_index()
    elif isinstance(load, Real):
        rows = pd.DataFrame({"time": scenario.system.times, "load": load})
    else:
        raise InputError(
            f"load of new consumer {name!r}: give MW as a number, a Series by hour, or a DataFrame like loads.csv"
        )
    return rows if "consumer" in rows else rows.assign(consumer=name)


def _as_table(rows: pd.DataFrame, source: str, columns: Columns, scenario: Scenario) -> Table:
    # pandas writes the text, so the decimal mark and encoding of the scenario's own files do not apply.
    dialect = Dialect(decimal="point", encoding="utf-8", timezone=scenario.settings.tables.timezone)
    return Table.read(rows.to_csv(index=False).encode(), source, columns, dialect)
