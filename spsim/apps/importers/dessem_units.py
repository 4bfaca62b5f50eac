"""The limits on starting and running thermal plants, from DESSEM's `termdat` and `operut`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spsim.apps.importers.decks import DeckFormat, check_amounts, read_deck
from spsim.apps.importers.plants import Plant, PlantList
from spsim.apps.importers.readings import HOUR
from spsim.apps.importers.record import ImportRecord
from spsim.errors import InputError
from spsim.text import listed

UNIT_FILES = ("termdat", "operut")
UNITS_METHOD = (
    "Units: each plant is started as a whole, with the minimum output, minimum run and cold start cost of its "
    "unit or configuration with the lowest minimum. Ramps, and minimum stops within the day, are ignored."
)


class _Limits(NamedTuple):
    """Those of a plant's smallest unit."""

    min_output: float
    """MW."""
    min_up: float
    """Hours."""
    start_cost: float
    """R$."""


class _State(NamedTuple):
    """A plant at midnight, and what its past still binds it to."""

    is_on: bool
    running: list[tuple[float, float]]
    """For each unit that is on: its minimum MW, and the hours that it must still run."""
    hours_off: float
    """Until any of its units may start."""


def with_unit_data(
    plant_lists: Sequence[PlantList], termdat: Path, operut: Path | None, record: ImportRecord
) -> list[PlantList]:
    """Add the units' limits to one day's plants. `operut` must be of that day, but `termdat` may be older."""
    units = read_deck(termdat, _TERMDAT, record, gives="thermal units")["units"]
    units["name"] = [f"plant {code}" for code in units["codigo_usina"]]
    check_amounts(units, _UNIT_AMOUNTS, name_column="name", path=termdat)
    smallest = units.sort_values(["geracao_minima", "tempo_on"]).drop_duplicates("codigo_usina")
    limits = {
        row["codigo_usina"]: _Limits(
            min_output=row["geracao_minima"], min_up=row["tempo_on"], start_cost=row["custo_acionamento_frio"]
        )
        for row in smallest.to_dict("records")
    }
    if not units["custo_acionamento_frio"].any():
        record.notes.append(f"{termdat} gives no start costs, so a start costs only its minimum run.")
    unlisted = {p.name for each in plant_lists for p in each.plants if p.code and p.code not in limits}
    if unlisted:
        record.notes.append(f"{termdat} lacks {listed(sorted(unlisted))}, which so have no minimum output.")

    midnight = plant_lists[0].start
    if operut is None:
        states = {}
        record.notes.append(
            f"There is no operut for {midnight.astype('datetime64[D]')}, so only the plants that must run are "
            "on at midnight."
        )
    else:
        states = _read_states(operut, units, midnight, record)
    limited = []
    for each in plant_lists:
        hour = int((each.start - midnight) // HOUR)
        plants = [_limited(p, limits.get(p.code), states.get(p.code), hour) for p in each.plants]
        limited.append(each._replace(plants=plants))
    return limited


def _read_states(
    path: Path, units: pd.DataFrame, midnight: np.datetime64, record: ImportRecord
) -> dict[int, _State]:
    deck = read_deck(path, _OPERUT, record, gives="units' starting states")
    day = midnight.astype("datetime64[D]").item()
    listed_days = set(deck["days"]["dia_inicial"])
    if listed_days and day.day not in listed_days:
        raise InputError(f"{path} does not start on {day}, so its states are those of another day")
    rows = deck["states"].rename(columns={"indice_unidade_geradora": "codigo_unidade"})
    check_amounts(rows, ["estado", "tempo_permanencia_estado"], name_column="nome_usina", path=path)
    rows = rows.merge(units, on=["codigo_usina", "codigo_unidade"])
    states = {}
    for _, own in rows.groupby("codigo_usina"):
        on = own[own["estado"] == 1]
        hours_left = on["tempo_on"] - on["tempo_permanencia_estado"]
        hours_off = (own["tempo_off"] - own["tempo_permanencia_estado"]).min()
        states[int(own["codigo_usina"].iloc[0])] = _State(
            is_on=len(on) > 0,
            running=list(zip(on["geracao_minima"], hours_left)),
            hours_off=0 if len(on) else hours_off,
        )
    return states


def _limited(plant: Plant, limits: _Limits | None, state: _State | None, hour: int) -> Plant:
    """Return a plant with its limits in one hour of the day."""
    if limits is None:
        return plant
    highest = plant.must_run + plant.capacity
    must_run = plant.must_run
    if state:
        still_running = sum(least for least, hours_left in state.running if hour < hours_left)
        must_run = min(max(must_run, still_running), highest)
        if hour < state.hours_off:
            highest = must_run
    # Where the deck holds a plant at less than its usual minimum, the deck is right.
    min_output = min(limits.min_output, must_run or highest)
    return plant._replace(
        capacity=highest - must_run,
        must_run=must_run,
        min_output=min_output,
        start_cost=limits.start_cost,
        min_up=min(limits.min_up, 24),
        initially_on=float(state.is_on) if state else None,
    )


def _termdat_tables(deck: Any, path: Path) -> dict[str, pd.DataFrame]:
    units = deck.cadunidt(df=True)
    if units is None or units.empty:
        raise InputError(f"{path}: there are no CADUNIDT records, which hold the units")
    units = units[_UNIT_AMOUNTS].astype(float)
    units["custo_acionamento_frio"] = units["custo_acionamento_frio"].fillna(0)
    return {"units": units}


def _operut_tables(deck: Any, path: Path) -> dict[str, pd.DataFrame]:
    states = deck.condicoes_iniciais
    if states is None or states.empty:
        raise InputError(f"{path}: there is no INIT block, which holds the units' states")
    conditions = deck.limites_e_condicoes_operativas
    days = [] if conditions is None else pd.to_numeric(conditions["dia_inicial"], errors="coerce").dropna()
    return {"states": states[_STATE_COLUMNS], "days": pd.DataFrame({"dia_inicial": sorted(set(days))})}


_UNIT_AMOUNTS = [
    "codigo_usina",
    "codigo_unidade",
    "geracao_minima",
    "tempo_on",
    "tempo_off",
    "custo_acionamento_frio",
]
_STATE_COLUMNS = [
    "codigo_usina",
    "nome_usina",
    "indice_unidade_geradora",
    "estado",
    "tempo_permanencia_estado",
]
_TERMDAT = DeckFormat(model="DESSEM", reader="Term", extract=_termdat_tables)
_OPERUT = DeckFormat(model="DESSEM", reader="Operut", extract=_operut_tables)
