"""A week's plants from a DECOMP deck."""

from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from spsim.errors import InputError
from spsim.scenario.importers.decks import check_amounts, open_deck
from spsim.scenario.importers.fleet import Lineup, Plant
from spsim.scenario.importers.record import Record
from spsim.scenario.tables.library import reading
from spsim.scenario.tables.names import SUBMARKETS, zone_name

_HEAVY_LOAD = ["cvu_1", "disponibilidade_1", "inflexibilidade_1"]
METHOD = (
    "Plants: each DECOMP deck gives its first week, with the heavy-load figures in every hour. Capacity is "
    "availability less inflexibility. LNG plants count as flexible, though ONS commits them weeks ahead."
)


def read_decomp(path: Path, record: Record) -> Lineup:
    deck = open_deck(path, "idecomp.decomp", "Dadger", record, "plants")
    with reading(str(path), "DECOMP's dadger"):
        if deck.dt is None or not deck.sb():
            raise InputError(f"{path}: the DT or SB records are missing; is it a whole dadger file?")
        start = np.datetime64(date(deck.dt.ano, deck.dt.mes, deck.dt.dia), "h")
        zones = {
            row.codigo_submercado: zone_name(row.nome_submercado) for row in deck.sb(df=True).itertuples()
        }
        plants = _first_week(deck.ct(df=True), "CT", zones, path) + _lng_plants(path, zones, record)
    if len(names := [plant.name for plant in plants]) > len(set(names)):
        raise InputError(f"{path}: {max(names, key=names.count)} appears twice in the first week")
    return Lineup(str(path), start, start + np.timedelta64(7, "D"), plants)


def _lng_plants(dadger: Path, zones: dict[int, str], record: Record) -> list[Plant]:
    beside = [
        path for path in dadger.parent.iterdir() if path.name.lower() == f"dadgnl{dadger.suffix.lower()}"
    ]
    if not beside:
        record.left_out.append(f"{dadger}: the LNG plants, since no dadgnl{dadger.suffix} lies beside it.")
        return []
    deck = open_deck(beside[0], "idecomp.decomp", "Dadgnl", record, "LNG plants")
    return _first_week(deck.tg(df=True), "TG", zones, beside[0])


def _first_week(records: Any, kind: str, zones: dict[int, str], path: Path) -> list[Plant]:
    if records is None or records.empty:
        raise InputError(f"{path}: there are no {kind} records, which hold the plants")
    records = records.rename(columns={"nome": "nome_usina"})
    check_amounts(records, ["estagio", "codigo_usina"], records["nome_usina"], path)
    week = records[records["estagio"] == 1]
    check_amounts(week, _HEAVY_LOAD, week["nome_usina"], path)
    plants = []
    for row in week.itertuples():
        name, available = f"{row.nome_usina} ({int(row.codigo_usina)})", row.disponibilidade_1
        if (zone := zones.get(row.codigo_submercado)) not in SUBMARKETS:
            raise InputError(f"{path}: {name} is in submarket {row.codigo_submercado}, not SE, S, NE or N")
        must_run = min(row.inflexibilidade_1, available)
        plants.append(Plant(name, str(zone), row.cvu_1, available - must_run, must_run))
    return plants
