"""Reading a scenario folder. Every file that can be checked is, so that all problems are told at once."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from spsim.bidding.bid_limits import within_rules
from spsim.errors import InputError
from spsim.market.dispatch.network import Network
from spsim.scenario import consumers as _consumers
from spsim.scenario import lines as _lines
from spsim.scenario import loads as _loads
from spsim.scenario import opening_bids as _opening
from spsim.scenario import plants as _plants
from spsim.scenario import system as _system
from spsim.scenario.folder import Folder, PathLike, locate, read_bytes
from spsim.scenario.products import lay_products
from spsim.scenario.rule_notes import rule_notes
from spsim.scenario.scenario import Scenario
from spsim.scenario.settings import FALLBACK, Settings, read_settings
from spsim.scenario.size import check_size
from spsim.scenario.tables.table import Columns, Table
from spsim.scenario.unsupported import reject_unsupported

if TYPE_CHECKING:
    import pandas as pd

T = TypeVar("T")
_COLUMNS: dict[str, Columns] = {
    "system": _system.COLUMNS,
    "plants": _plants.COLUMNS,
    "consumers": _consumers.COLUMNS,
    "lines": _lines.COLUMNS,
    "loads": _loads.COLUMNS,
    "bids": _opening.COLUMNS,
}
_REQUIRED = ("system", "plants", "consumers")


class _Problems(list[str]):
    def attempt(self, step: Callable[..., T], *needs: Any) -> T | None:
        """Take a step unless something that it needs has failed, and note how it fails."""
        try:
            return None if any(need is None for need in needs) else step(*needs)
        except InputError as error:
            self.append(str(error))
            return None


def read_scenario(scenario: PathLike, overrides: Mapping[str, Any]) -> Scenario:
    folder, problems = Folder(locate(scenario)), _Problems()
    text, source = folder.settings()
    settings = problems.attempt(read_settings, text, source, overrides)
    tables = {
        name: problems.attempt(_table, folder, name, settings or FALLBACK)
        for name in _COLUMNS
        if name in _REQUIRED or folder.has(name)
    }
    parts = _parts(tables, settings, source, problems)
    if problems or settings is None:
        raise InputError("\n".join(problems))
    notes = [note for table in tables.values() if table is not None for note in table.notes]
    notes += parts.pop("notes")
    case = Scenario(
        name=folder.path.resolve().name, settings=settings, files=folder.files, notes=notes, **parts
    )
    check_size(case)
    reject_unsupported(case, source)
    return replace(case, notes=notes + rule_notes(case))


def _table(folder: Folder, name: str, settings: Settings) -> Table:
    table = folder.table(name, _COLUMNS[name], settings.tables)
    if name in _REQUIRED and not len(table):
        raise InputError(f"{table.source}: there are no rows below the header")
    return table


def _parts(
    tables: dict[str, Table | None], settings: Settings | None, source: str, problems: _Problems
) -> dict[str, Any]:
    attempt, rules, roster = problems.attempt, (settings or FALLBACK).market, tables["consumers"]
    system = attempt(_system.read_system, tables["system"])
    zones = attempt(_system.zone_names, tables["system"] or tables["plants"] or roster)
    blocks = attempt(lay_products, settings, system, source)
    listed = attempt(_consumers.read_consumers, roster, zones, rules)
    consumers = listed and [within_rules(consumer, rules) for consumer in listed]
    sites = listed and [site for consumer in listed for site in consumer.sites]
    network, notes = attempt(_network, tables.get("lines", False), zones, source) or (None, [])
    deficit_cost = rules.deficit_cost if settings else float("inf")
    parts: dict[str, Any] = {
        "system": system,
        "blocks": blocks,
        "network": network,
        "consumers": consumers,
        "notes": notes,
    }
    parts["fleets"] = attempt(_plants.read_plants, tables["plants"], zones, deficit_cost)
    parts["strategies"] = attempt(_consumers.read_strategies, listed and roster)
    parts["loads"] = attempt(_loads.LoadProfiles, sites, system and system.times)
    parts["opening"] = _opening.OpeningBids()
    if "loads" in tables and system:
        parts["loads"] = attempt(_loads.read_loads, tables["loads"], sites, system.times)
    elif "loads" in tables:
        attempt(_loads.read_rows, tables["loads"], sites)
    if "bids" in tables and blocks:
        parts["opening"] = attempt(_opening.read_bids, tables["bids"], consumers, rules, blocks)
    elif "bids" in tables:
        attempt(_consumers.positions, tables["bids"], consumers)
    return parts


def _network(table: Table | bool, zones: list[str], source: str) -> tuple[Network, list[str]]:
    if isinstance(table, Table):
        return _lines.read_lines(table, zones)
    _lines.check_nodes(len(zones), source)
    notes = ["There is no lines.csv, so each zone clears on its own."] if len(zones) > 1 else []
    return Network(tuple(zones), len(zones)), notes


def with_bids(scenario: Scenario, bids: "PathLike | pd.DataFrame") -> Scenario:
    """The scenario with other opening bids, from a file or a DataFrame."""
    if hasattr(bids, "to_csv"):
        data, source = bids.to_csv(index=False).encode(), "bids"
    else:
        data, source = read_bytes(Path(bids)), str(bids)
    table = Table.read(data, source, _opening.COLUMNS, scenario.settings.tables)
    opening = _opening.read_bids(table, scenario.consumers, scenario.settings.market, scenario.blocks)
    return replace(scenario, opening=opening)
