"""Reading a scenario folder. Every file that can be checked is, so that all problems are told at once."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from spsim.bidding.bid_limits import within_rules
from spsim.bidding.consumer import Consumer
from spsim.errors import InputError
from spsim.files.tables.table import Columns, Table
from spsim.market.rules import Rules
from spsim.scenario import consumers, lines, loads, opening_bids, plants, system
from spsim.scenario.called_days import with_marked_calls
from spsim.scenario.folder import PRICE_HISTORY, Folder, PathLike, ScenarioLike, locate, read_bytes
from spsim.scenario.own_code import CodeFiles, load_own_rules, with_rule_labels
from spsim.scenario.processes import with_processes
from spsim.scenario.products import ZoneProducts, lay_products
from spsim.scenario.rule_notes import rule_notes
from spsim.scenario.scenario import Scenario
from spsim.scenario.settings import FALLBACK, Settings, read_settings
from spsim.scenario.size import check_size
from spsim.scenario.unsupported import reject_unsupported
from spsim.text import valid_unicode

if TYPE_CHECKING:
    import pandas as pd

T = TypeVar("T")
_COLUMNS: dict[str, Columns] = {
    "system": system.COLUMNS,
    "plants": plants.COLUMNS,
    "consumers": consumers.COLUMNS,
    "lines": lines.COLUMNS,
    "loads": loads.COLUMNS,
    "bids": opening_bids.COLUMNS,
}
_REQUIRED = ("system", "plants", "consumers")
_NOT_WITH_PUBLISHED_PRICES = ("plants", "lines")


class _Problems(list[str]):
    """The messages of the steps that have failed so far."""

    def attempt(self, step: Callable[..., T], *needs: Any, **options: Any) -> T | None:
        """Return `step(*needs, **options)`, or None if it fails.

        A need that is None comes from a step that failed, so this one is not tried.
        """
        if any(need is None for need in needs):
            return None
        try:
            return step(*needs, **options)
        except InputError as error:
            self.append(str(error))
            return None


def read_scenario(
    scenario: ScenarioLike, overrides: Mapping[str, Any], loads_process: Callable[[str], bool] = bool
) -> Scenario:
    """Read and check a scenario, with these settings laid over its own.

    Beside settings, `overrides` may hold `allow_code`: the user's leave to load rules and processes from Python
    files. Whoever wants only the data can tell by `loads_process` which processes to load, given their text.
    """
    folder = Folder(locate(scenario))
    problems = _Problems()
    notes: list[str] = []
    text, source = folder.settings()
    overrides = dict(overrides)
    code = CodeFiles(folder=folder.path, allowed=overrides.pop("allow_code", False), files={})
    settings = problems.attempt(read_settings, text, source, with_rule_labels(overrides), notes=notes)
    if settings:
        settings = load_own_rules(settings, overrides, code)
    tables = _open_tables(folder, settings or FALLBACK, problems)
    parts = _read_tables(tables, settings, source, problems)
    if problems or settings is None:
        raise InputError("\n".join(problems))

    notes += [note for table in tables.values() if table is not None for note in _notes_on(table)]
    if "plants" in tables and "lines" not in tables and len(parts["system"].zones) > 1:
        notes.append("There is no lines.csv, so each zone clears on its own.")
    notes += folder.notes_on_ignored_files()
    parts["files_for_advice"] = folder.files_for_advice(notes)
    name = valid_unicode(folder.path.resolve().name)
    case = Scenario(name=name, settings=settings, files=folder.files | code.files, notes=notes, **parts)
    in_table = consumers.read_choices(tables["consumers"], "process") if tables["consumers"] else {}
    case = with_processes(case, in_table, overrides.get("processes"), code, loads_process)
    notes += _check_start(case)
    check_size(case)
    reject_unsupported(case, source)
    return with_marked_calls(replace(case, notes=notes + rule_notes(case)))


def _check_start(scenario: Scenario) -> list[str]:
    """Refuse a `start` from which there is nothing to run, and return a note if it opens no week."""
    start = scenario.settings.run.start
    if start is None:
        return []
    dates = [day for products in scenario.blocks for day in products.dates]
    if not 0 <= scenario.first_week <= scenario.week_index(max(dates)):
        raise InputError(
            f"start = {start} is outside the data, whose products run from {min(dates)} to {max(dates)}"
        )
    saturday = scenario.day_after(0)
    if str(saturday) == start:
        return []
    return [
        f"Weeks run from Saturday to Friday, so start = {start} stands for the whole week from {saturday}."
    ]


def _open_tables(folder: Folder, settings: Settings, problems: _Problems) -> dict[str, Table | None]:
    """Open every table that the scenario needs or has. One that cannot be opened is None."""
    hourly = problems.attempt(open_table, folder, "system", settings)
    tables = {"system": hourly}
    wanted = [name for name in _COLUMNS if name != "system" and (name in _REQUIRED or folder.has(name))]
    if hourly is not None and system.gives_prices(hourly):
        wanted = [name for name in wanted if name not in _NOT_WITH_PUBLISHED_PRICES]
        for name in filter(folder.has, _NOT_WITH_PUBLISHED_PRICES):
            problems.append(
                f"{hourly.source} gives marginal_cost and no load, so {name}.csv has no meaning; "
                f"remove that file, or give the load"
            )
    elif hourly is None and folder.has("system") and not folder.has("plants"):
        wanted.remove("plants")  # Until system.csv can be read, it is not known whether plants are needed.
    for name in wanted:
        tables[name] = problems.attempt(open_table, folder, name, settings)
    return tables


def open_table(folder: Folder, name: str, settings: Settings) -> Table:
    """Return one of a folder's tables, with its columns found but their values not yet checked."""
    if name == PRICE_HISTORY:
        return folder.table(name, system.PUBLISHED_COLUMNS, settings.tables)
    otherwise = system.PUBLISHED_COLUMNS if name == "system" else None
    columns = (
        plants.COMMITMENT_COLUMNS if name == "plants" and settings.market.has_commitment else _COLUMNS[name]
    )
    table = folder.table(name, columns, settings.tables, otherwise)
    if not len(table):
        if name in _REQUIRED:
            raise InputError(f"{table.source}: there are no rows below the header")
        table.note("there are no rows below the header.")
    return table


def _read_tables(
    tables: dict[str, Table | None], settings: Settings | None, source: str, problems: _Problems
) -> dict[str, Any]:
    """Return the fields of a `Scenario` that come from its tables. Whatever has failed is None."""
    attempt = problems.attempt
    rules = (settings or FALLBACK).market
    hourly = attempt(system.read_system, tables["system"], premium=rules.premium)
    zones = attempt(system.zone_names, tables["system"] or tables.get("plants") or tables["consumers"])
    blocks = attempt(lay_products, settings, hourly, source)

    bidders = None
    sites = None
    strategies = None
    if as_written := attempt(consumers.read_consumers, tables["consumers"], zones, rules):
        bidders = [within_rules(consumer, rules) for consumer in as_written]
        sites = [site for consumer in as_written for site in consumer.sites]
        strategies = attempt(consumers.read_choices, tables["consumers"], "strategy")

    if "lines" in tables:
        network = attempt(lines.read_lines, tables["lines"], zones)
    else:
        network = attempt(lines.without_lines, zones, source)

    deficit_cost = rules.deficit_cost if settings else float("inf")
    last_hour = hourly.times[-1] if hourly else None
    if "plants" in tables:
        fleets = attempt(plants.read_plants, tables["plants"], zones, deficit_cost, last_hour=last_hour)
    else:
        fleets = [plants.empty_fleet() for _ in zones or []]

    # Without the system's hours or products, the last two tables are still checked as far as they can be.
    profiles = None
    if hourly and "loads" in tables:
        profiles = attempt(loads.read_loads, tables["loads"], sites, hourly.times, rules)
        attempt(loads.note_baseline_inputs, tables["loads"], profiles, rules)
    elif hourly:
        profiles = attempt(loads.LoadProfiles, sites, hourly.times)
    elif "loads" in tables:
        attempt(loads.read_rows, tables["loads"], sites, rules)

    opening: opening_bids.OpeningBids | None = opening_bids.OpeningBids()
    if blocks and "bids" in tables:
        opening = attempt(_read_bids_within_cap, tables["bids"], bidders, rules, blocks)
    elif "bids" in tables:
        attempt(consumers.positions, tables["bids"], bidders)

    return {
        "system": hourly,
        "network": network,
        "blocks": blocks,
        "fleets": fleets,
        "consumers": bidders,
        "strategies": strategies,
        "loads": profiles,
        "opening": opening,
    }


def _read_bids_within_cap(
    table: Table, bidders: Sequence[Consumer], rules: Rules, blocks: Sequence[ZoneProducts]
) -> opening_bids.OpeningBids:
    """Read a scenario's own bids. They must serve under any `bid_cap` that a study tries, so none is too dear."""
    given = opening_bids.read_bids(table, bidders, rules.model_copy(update={"bid_cap": "none"}), blocks)
    cap = rules.highest_bid
    table.note_rows(table.numbers("price") > cap, f"prices above bid_cap are lowered to {cap:g}")
    entries = {
        day: [bid._replace(price=min(bid.price, cap)) for bid in bids] for day, bids in given.entries.items()
    }
    return replace(given, entries=entries)


def with_bids(scenario: Scenario, bids: "PathLike | pd.DataFrame") -> Scenario:
    """Return the scenario with other opening bids, from a file or a DataFrame."""
    dialect = scenario.settings.tables
    if isinstance(bids, str | os.PathLike):
        table = opening_bids.open_bids(read_bytes(Path(bids)), str(bids), dialect)
    else:
        table = Table.from_frame(bids, "bids", opening_bids.COLUMNS, dialect)
    opening = opening_bids.read_bids(table, scenario.consumers, scenario.settings.market, scenario.blocks)
    notes = dict.fromkeys([*scenario.notes, *_notes_on(table)])
    return with_marked_calls(replace(scenario, opening=opening, notes=list(notes)))


def _notes_on(table: Table) -> list[str]:
    """Return a table's notes. The dozen spare columns of a `bids.csv` that spsim saved share one."""
    unused = [repr(name) for name, _ in table.unused if name]
    if len(unused) < 2 or "price" not in table.columns:
        return table.notes
    others = [note for note in table.notes if not note.startswith(f"{table.source}: column ")]
    return [*others, f"{table.source}: columns {', '.join(unused)} are not used."]
