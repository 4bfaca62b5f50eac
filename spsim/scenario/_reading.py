"""Reading a scenario folder, with the checks that span its files."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from spsim._arrays import Ints, Times
from spsim._errors import InputError
from spsim._text import clock
from spsim.market._spot import PUBLISHED, spot_limits
from spsim.scenario import _consumers, _loads, _opening, _plants, _system
from spsim.scenario._folder import Folder, PathLike, locate, read_bytes
from spsim.scenario._scenario import Scenario
from spsim.scenario._settings import Settings, read_settings
from spsim.scenario.tables._table import Columns, Table

if TYPE_CHECKING:
    import pandas as pd

_ONLY_ZONE = "system"


def read_scenario(scenario: PathLike, overrides: Mapping[str, Any]) -> Scenario:
    folder, tables = Folder(locate(scenario)), []

    def table(name: str, columns: Columns, *, may_be_empty: bool = False) -> Table:
        tables.append(folder.table(name, columns, settings.tables))
        if not (len(tables[-1]) or may_be_empty):
            raise InputError(f"{tables[-1].source}: there are no rows below the header")
        return tables[-1]

    text, source = folder.settings()
    settings = read_settings(text, source, overrides)
    fleet = _plants.read_plants(table("plants", _plants.COLUMNS), settings.market.deficit_cost)
    system_table, roster = table("system", _system.COLUMNS), table("consumers", _consumers.COLUMNS)
    zone = _single_zone(folder, settings, tables)
    system, consumers = _system.read_system(system_table), _consumers.read_consumers(roster)
    blocks = _blocks(settings, system.times, system_table.source)
    loads, opening = _loads.LoadProfiles(consumers), _opening.OpeningBids()
    if folder.has("loads"):
        loads = _loads.read_loads(table("loads", _loads.COLUMNS, may_be_empty=True), consumers, system.times)
    if folder.has("bids"):
        bids = table("bids", _opening.COLUMNS, may_be_empty=True)
        opening = _opening.read_bids(bids, consumers, settings.market, blocks)
    notes = [note for read in tables for note in read.notes] + _spot_notes(settings, system, source)
    if fleet.first_hour > system.times[0]:
        notes.append(
            f"No plant is available before {clock(fleet.first_hour)}: all load until then is deficit."
        )
    return Scenario(
        name=folder.path.resolve().name,
        settings=settings,
        zone=zone,
        system=system,
        blocks=blocks,
        fleet=fleet,
        consumers=consumers,
        strategies=_consumers.read_strategies(roster),
        loads=loads,
        opening=opening,
        files=folder.files,
        notes=notes,
    )


def with_bids(scenario: Scenario, bids: "PathLike | pd.DataFrame") -> Scenario:
    """The scenario with other opening bids, from a file or a DataFrame."""
    if hasattr(bids, "to_csv"):
        data, source = bids.to_csv(index=False).encode(), "bids"
    else:
        data, source = read_bytes(Path(bids)), str(bids)
    table = Table.read(data, source, _opening.COLUMNS, scenario.settings.tables)
    opening = _opening.read_bids(table, scenario.consumers, scenario.settings.market, scenario.blocks)
    return replace(scenario, opening=opening)


def _single_zone(folder: Folder, settings: Settings, tables: list[Table]) -> str:
    zones = {product.zone for product in settings.products}
    zones |= {zone for table in tables for zone in table.text("zone", required=False)}
    named = sorted(zone for zone in zones if zone)
    if len(named) > 1 or folder.has("lines"):
        found = f"zones {', '.join(named)}" if len(named) > 1 else "lines.csv"
        raise InputError(f"{folder.path}: only a single zone is supported, but the scenario has {found}")
    return named[0] if named else _ONLY_ZONE


def _blocks(settings: Settings, times: Times, source: str) -> dict[date, Ints]:
    blocks = {}
    for day in np.unique(times.astype("datetime64[D]")).tolist():
        for product in (product for product in settings.products if product.offered_on(day)):
            midnight = (np.datetime64(day, "h") - times[0]).astype(int)
            hours = midnight + product.start_hour + np.arange(product.hours)
            known = (hours >= 0) & (hours < len(times))
            if known.all():
                blocks[day] = hours
            elif known.any():
                raise InputError(f"{source}: the hours cover only part of the product on {day}")
    if not blocks:
        raise InputError(f"{source}: no product falls between {clock(times[0])} and {clock(times[-1])}")
    return blocks


def _spot_notes(settings: Settings, system: _system.System, source: str) -> list[str]:
    if system.spot is not None:
        return []
    notes, rules = [], settings.market
    for year in range(system.times[0].item().year, system.times[-1].item().year + 1):
        floor, cap = spot_limits(rules, year)
        if floor > cap:
            raise InputError(f"{source}: spot_floor ({floor:g}) is above spot_cap ({cap:g})")
        if year not in PUBLISHED and "published" in (rules.spot_floor, rules.spot_cap):
            notes.append(
                f"spsim has no published spot price limits for {year}; it used {floor:g} and {cap:g}."
            )
    return notes
