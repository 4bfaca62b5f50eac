"""A day's plants and thermal generation from DESSEM's output, `pdo_term` and `pdo_sist`."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from spsim.apps.importers.decks import DeckFormat, check_amounts, read_deck
from spsim.apps.importers.plants import Plant, PlantList
from spsim.apps.importers.readings import HOUR, MINUTE, Readings
from spsim.apps.importers.record import ImportRecord
from spsim.errors import InputError
from spsim.files.tables.names import SUBMARKETS

DESSEM_METHOD = (
    "Plants: DESSEM's first 48 periods are the day's half hours, averaged in pairs. A plant runs between its "
    "minimum and maximum generation, at the mean cost of its units."
)

_HALF_HOURS = 48
"""The periods of the day itself; later ones are coarse blocks of the days after."""
_WHOLE_PLANT = 99
"""The unit that holds a plant's total. The others can be alternative configurations, and do not add up."""
_PLANT_AMOUNTS = ["cost", "geracao_maxima", "geracao_minima"]


def read_dessem_plants(path: Path, record: ImportRecord) -> list[PlantList]:
    """Read the plants of each hour of the day from a `pdo_term` file."""
    deck = read_deck(path, _PDO_TERM, record, gives="plants")
    half_hours = _plant_totals(deck["periods"], path)
    half_hours["hour"] = (half_hours["estagio"] - 1) // 2
    means = half_hours.groupby(["hour", "plant", "nome_submercado", "codigo_usina"], as_index=False)[
        _PLANT_AMOUNTS
    ].mean()

    plants_by_hour: list[list[Plant]] = [[] for _ in range(24)]
    for row in means.to_dict("records"):
        plant = Plant.between(
            name=row["plant"],
            zone=row["nome_submercado"],
            cost=row["cost"],
            lowest=row["geracao_minima"],
            highest=row["geracao_maxima"],
            code=int(row["codigo_usina"]),
        )
        plants_by_hour[int(row["hour"])].append(plant)
    starts = _midnight(deck) + np.arange(24) * HOUR
    return [
        PlantList(source=str(path), start=start, end=start + HOUR, plants=plants)
        for start, plants in zip(starts, plants_by_hour)
    ]


def read_dessem_generation(path: Path, record: ImportRecord) -> dict[str, Readings]:
    """Read each submarket's thermal generation, in MW, from a `pdo_sist` file."""
    deck = read_deck(path, _PDO_SIST, record, gives="load")
    rows = deck["periods"]
    rows = rows[rows["nome_submercado"].isin(SUBMARKETS)]
    check_amounts(rows, ["geracao_termica"], name_column="nome_submercado", path=path)
    _check_periods(rows, "nome_submercado", SUBMARKETS, path)
    return {
        str(zone): Readings(
            source=str(path),
            times=_midnight(deck) + (own["estagio"].to_numpy(int) - 1) * 30 * MINUTE,
            values=own["geracao_termica"].to_numpy(float),
            minutes=30,
        )
        for zone, own in rows.groupby("nome_submercado")
    }


def _plant_totals(rows: pd.DataFrame, path: Path) -> pd.DataFrame:
    """Return one row for each plant and half hour, with the mean cost of the plant's units."""
    check_amounts(rows, ["codigo_usina"], name_column="nome_usina", path=path)
    names = [f"{name} ({code:.0f})" for name, code in zip(rows["nome_usina"], rows["codigo_usina"])]
    rows = rows.assign(plant=names)
    misplaced = rows[~rows["nome_submercado"].isin(SUBMARKETS)]
    if len(misplaced):
        raise InputError(f"{path}: the submarket of {misplaced['plant'].iloc[0]} is not SE, S, NE or N")
    is_total = rows["codigo_unidade"] == _WHOLE_PLANT
    units = rows[~is_total]
    check_amounts(units, ["custo_linear"], name_column="plant", path=path)
    costs = units.groupby(["estagio", "plant"])["custo_linear"].mean().rename("cost")
    totals = rows[is_total].join(costs, on=["estagio", "plant"])
    check_amounts(totals, _PLANT_AMOUNTS, name_column="plant", path=path)
    _check_periods(totals, "plant", set(names), path)
    return totals


def _check_periods(rows: pd.DataFrame, name_column: str, names: Iterable[str], path: Path) -> None:
    periods = {name: sorted(own) for name, own in rows.groupby(name_column)["estagio"]}
    for name in sorted(names):
        if periods.get(name) != list(range(1, _HALF_HOURS + 1)):
            raise InputError(
                f"{path}: {name} lacks one row for each of periods 1 to 48; is the file cut short?"
            )


def _midnight(deck: dict[str, pd.DataFrame]) -> np.datetime64:
    return np.datetime64(deck["case"]["day"][0], "h")


def _day_tables(output: Any, path: Path, columns: list[str]) -> dict[str, pd.DataFrame]:
    day = output.data_estudo
    rows = output.tabela
    if day is None or rows is None or not (rows["estagio"] <= _HALF_HOURS).any():
        raise InputError(f"{path}: the date of the case or the table is missing; is it DESSEM's output?")
    return {
        "case": pd.DataFrame({"day": [day.date().isoformat()]}),
        "periods": rows.loc[rows["estagio"] <= _HALF_HOURS, ["estagio", "nome_submercado", *columns]],
    }


_UNIT_COLUMNS = [
    "codigo_usina",
    "nome_usina",
    "codigo_unidade",
    "custo_linear",
    "geracao_minima",
    "geracao_maxima",
]
_PDO_TERM = DeckFormat(model="DESSEM", reader="PdoTerm", extract=partial(_day_tables, columns=_UNIT_COLUMNS))
_PDO_SIST = DeckFormat(
    model="DESSEM", reader="PdoSist", extract=partial(_day_tables, columns=["geracao_termica"])
)
