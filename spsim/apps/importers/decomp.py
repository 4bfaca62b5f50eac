"""A week's plants from a DECOMP deck: the CT records of `dadger`, and the TG records of `dadgnl` for LNG."""

from collections import Counter
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from spsim.apps.importers.decks import DeckFormat, check_amounts, read_deck
from spsim.apps.importers.plants import Plant, PlantList
from spsim.apps.importers.readings import DAY
from spsim.apps.importers.record import ImportRecord
from spsim.errors import InputError
from spsim.files.tables.names import SUBMARKETS, zone_name

DECOMP_METHOD = (
    "Plants: each DECOMP deck gives its first week, with the heavy-load figures in every hour. A plant runs "
    "between its inflexibility and its availability. LNG plants count as flexible, though ONS commits them "
    "weeks ahead. The electrical restrictions (RE and FT records), which can cap or force a plant's output, "
    "are ignored."
)

_PLANT_COLUMNS = ["estagio", "codigo_usina", "nome_usina", "codigo_submercado"]
_HEAVY_LOAD_COLUMNS = ["cvu_1", "disponibilidade_1", "inflexibilidade_1"]
"""Cost in R$/MWh, availability and inflexibility in MW, at the first of a week's three load levels."""


def read_decomp(path: Path, record: ImportRecord) -> PlantList:
    """Read the first week's plants from a `dadger` file, and from the `dadgnl` beside it."""
    deck = read_deck(path, _DADGER, record, gives="plants")
    submarkets = deck["submarkets"]
    zones = {
        code: zone_name(str(name))
        for code, name in zip(submarkets["codigo_submercado"], submarkets["nome_submercado"])
    }
    plants = _first_week(deck["plants"], zones, path) + _lng_plants(path, zones, record)
    for name, times in Counter(plant.name for plant in plants).items():
        if times > 1:
            raise InputError(f"{path}: {name} appears twice in the first week")
    start = np.datetime64(deck["case"]["day"][0], "h")
    deficit_cost = _deficit_cost(deck["deficit"], path)
    return PlantList(
        source=str(path), start=start, end=start + 7 * DAY, plants=plants, deficit_cost=deficit_cost
    )


def _deficit_cost(rows: pd.DataFrame, path: Path) -> float | None:
    """Return the first week's highest cost of unserved load, in R$/MWh, if the deck has CD records."""
    week = rows[rows["estagio"] == 1]
    check_amounts(week, ["custo_1"], name_column="nome_curva", path=path)
    return float(week["custo_1"].max()) if week["custo_1"].any() else None


def _lng_plants(dadger: Path, zones: dict[int, str], record: ImportRecord) -> list[Plant]:
    name = f"dadgnl{dadger.suffix.lower()}"
    path = next((path for path in dadger.parent.iterdir() if path.name.lower() == name), None)
    if path is None:
        record.left_out.append(f"{dadger}: the LNG plants, since no dadgnl{dadger.suffix} lies beside it.")
        return []
    deck = read_deck(path, _DADGNL, record, gives="LNG plants")
    return _first_week(deck["plants"], zones, path)


def _first_week(rows: pd.DataFrame, zones: dict[int, str], path: Path) -> list[Plant]:
    check_amounts(rows, ["estagio", "codigo_usina"], name_column="nome_usina", path=path)
    week = rows[rows["estagio"] == 1]
    check_amounts(week, _HEAVY_LOAD_COLUMNS, name_column="nome_usina", path=path)
    plants = []
    for row in week.to_dict("records"):
        name = f"{row['nome_usina']} ({int(row['codigo_usina'])})"
        zone = zones.get(row["codigo_submercado"], "")
        if zone not in SUBMARKETS:
            raise InputError(f"{path}: {name} is in submarket {row['codigo_submercado']}, not SE, S, NE or N")
        lowest = row["inflexibilidade_1"]
        highest = row["disponibilidade_1"]
        plants.append(Plant.between(name=name, zone=zone, cost=row["cvu_1"], lowest=lowest, highest=highest))
    return plants


def _dadger_tables(deck: Any, path: Path) -> dict[str, pd.DataFrame]:
    if deck.dt is None or not deck.sb():
        raise InputError(f"{path}: the DT or SB records are missing; is it a whole dadger file?")
    day = date(deck.dt.ano, deck.dt.mes, deck.dt.dia)
    deficit = deck.cd(df=True)
    return {
        "deficit": pd.DataFrame(deficit, columns=["estagio", "nome_curva", "custo_1"]),
        "case": pd.DataFrame({"day": [day.isoformat()]}),
        "submarkets": deck.sb(df=True)[["codigo_submercado", "nome_submercado"]],
        "plants": _plant_table(deck.ct(df=True), "CT", path),
    }


def _dadgnl_tables(deck: Any, path: Path) -> dict[str, pd.DataFrame]:
    return {"plants": _plant_table(deck.tg(df=True), "TG", path)}


def _plant_table(rows: pd.DataFrame | None, kind: str, path: Path) -> pd.DataFrame:
    if rows is None or rows.empty:
        raise InputError(f"{path}: there are no {kind} records, which hold the plants")
    return rows.rename(columns={"nome": "nome_usina"})[_PLANT_COLUMNS + _HEAVY_LOAD_COLUMNS]


_DADGER = DeckFormat(model="DECOMP", reader="Dadger", extract=_dadger_tables)
_DADGNL = DeckFormat(model="DECOMP", reader="Dadgnl", extract=_dadgnl_tables)
