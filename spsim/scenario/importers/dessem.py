"""A day's plants and thermal generation from DESSEM's output."""

from pathlib import Path
from typing import Any

import numpy as np

from spsim.errors import InputError
from spsim.scenario.importers.decks import check_amounts, open_deck
from spsim.scenario.importers.fleet import Lineup, Plant
from spsim.scenario.importers.record import Record
from spsim.scenario.importers.series import MINUTE, Series
from spsim.scenario.system import HOUR
from spsim.scenario.tables.library import reading
from spsim.scenario.tables.names import SUBMARKETS

_HALF_HOURS = 48
"""The periods of the day itself; later ones are coarse blocks of the days after."""
_WHOLE_PLANT = 99
"""The unit that holds a plant's total. The others can be alternative configurations, and do not add up."""
METHOD = (
    "Plants: DESSEM's first 48 periods are the day's half hours, averaged in pairs. Capacity is a plant's "
    "maximum generation less its minimum, and cost the mean of its units'. "
    "Start-up costs and ramps are ignored."
)


def read_dessem_plants(path: Path, record: Record) -> list[Lineup]:
    midnight, rows = _day(path, "PdoTerm", record, "plants")
    rows = rows.assign(plant=rows["nome_usina"] + " (" + rows["codigo_usina"].map("{:.0f})".format))
    whole = rows["codigo_unidade"] == _WHOLE_PLANT
    check_amounts(rows[~whole], ["custo_linear"], rows["plant"][~whole], path)
    costs = rows[~whole].groupby(["estagio", "plant"])["custo_linear"].mean().rename("cost")
    totals = rows[whole].join(costs, on=["estagio", "plant"])
    amounts = ["cost", "geracao_maxima", "geracao_minima"]
    check_amounts(totals, amounts, totals["plant"], path)
    _check_periods(totals, "plant", set(rows["plant"]), path)
    hour = ((totals["estagio"] - 1) // 2).rename("hour")
    means = totals.groupby([hour, "plant", "nome_submercado"])[amounts].mean()
    plants: list[list[Plant]] = [[] for _ in range(24)]
    for (h, name, zone), cost, most, least in means.itertuples():
        plants[int(h)].append(Plant(name, zone, cost, max(most - least, 0), min(least, most)))
    return [Lineup(str(path), midnight + h * HOUR, midnight + (h + 1) * HOUR, plants[h]) for h in range(24)]


def read_dessem_generation(path: Path, record: Record) -> dict[str, Series]:
    midnight, rows = _day(path, "PdoSist", record, "load")
    rows = rows[rows["nome_submercado"].isin(SUBMARKETS)]
    check_amounts(rows, ["geracao_termica"], rows["nome_submercado"], path)
    _check_periods(rows, "nome_submercado", set(SUBMARKETS), path)
    return {
        zone: Series(
            str(path),
            midnight + (own["estagio"].to_numpy(int) - 1) * 30 * MINUTE,
            own["geracao_termica"].to_numpy(float),
            30,
        )
        for zone, own in rows.groupby("nome_submercado")
    }


def _day(path: Path, reader: str, record: Record, gives: str) -> tuple[np.datetime64, Any]:
    output = open_deck(path, "idessem.dessem", reader, record, gives)
    with reading(str(path), f"DESSEM's {path.stem.lower()}"):
        day, rows = output.data_estudo, output.tabela
        if day is None or rows is None or rows.empty:
            raise InputError(f"{path}: the date of the case or the table is missing; is it DESSEM's output?")
        return np.datetime64(day.date(), "h"), rows[rows["estagio"] <= _HALF_HOURS]


def _check_periods(rows: Any, column: str, names: set[str], path: Path) -> None:
    periods = rows.groupby(column)["estagio"].agg(sorted)
    for name in sorted(names, key=str):
        if periods.get(name) != list(range(1, _HALF_HOURS + 1)):
            raise InputError(
                f"{path}: {name} lacks one row for each of periods 1 to 48; is the file cut short?"
            )
