"""ONS's file of accepted offers (the data set `oferta_respostademanda`), as one bid for each agent and day."""

import re
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np

from spsim.apps.importers.network import check_submarkets
from spsim.apps.importers.readings import read_hours, read_values, rows_by_key
from spsim.apps.importers.sources import ONS_ZONE_NAMES, Layout, Sources
from spsim.arrays import Floats, Ints
from spsim.files.tables.problems import quoted
from spsim.files.tables.table import Table
from spsim.scenario.folder import read_bytes

_LAYOUT = Layout(
    name="ONS's accepted offers",
    columns={
        "agent": ["nom_agente"],
        "price": ["val_preco"],
        "date": ["dat_reducao"],
        "zone": ONS_ZONE_NAMES,
        "start": ["hor_inicial"],
        "duration": ["val_duracao"],
        "volume": ["val_montante"],
    },
)
# A spreadsheet may put a date before a time of day.
_WHOLE_HOUR = re.compile(r"(?:\S+[ T])?([01]?[0-9]|2[0-3])(?::00(?::00(?:\.0+)?)?|h|h00)?")


class Offer(NamedTuple):
    """All that one agent had accepted in one submarket on one day."""

    agent: str
    zone: str
    day: date
    price: float
    """R$/MWh: the mean over the MWh that have a price, or NaN if none has."""
    volume: float
    """MW in the hour with the most."""
    hours: frozenset[int]
    """The hours of the day that it covers."""


def read_offer_files(paths: Sequence[Path], sources: Sources) -> dict[Path, list[Offer]]:
    """Return the offers of each file."""
    return {path: _read_file(path, sources) for path in sources.counted(list(dict.fromkeys(paths)))}


def _read_file(path: Path, sources: Sources) -> list[Offer]:
    data = read_bytes(path)
    header = sources.find_header(path, data, _LAYOUT.lacking)
    table = Table.below(header, _LAYOUT.meanings(header.names), str(path), sources.dialect)
    table.plain = False  # In a Brazilian publisher's file, 1.234 may be a thousand and more.
    sources.add_table(table, path, data, gives="offers", read_as=_LAYOUT.name)

    agents = table.text("agent")
    zones = table.zones("zone", required=True)
    check_submarkets(table, zones)
    days = read_hours(table, "date").astype("datetime64[D]").tolist()
    price = read_values(table, "price")
    volume = table.numbers("volume")
    start = _start_hours(table)
    duration = table.numbers("duration")
    table.refuse(
        (duration % 1 > 0) | (duration < 1) | (duration > 24),
        lambda row: f"val_duracao is {duration[row]:g}, but it must be a whole number of hours from 1 to 24",
    )

    contents = list(zip(agents, zones, days, start, duration, volume, np.nan_to_num(price, nan=-1)))
    is_repeat = np.ones(len(table), dtype=bool)
    is_repeat[[rows[0] for rows in rows_by_key(contents).values()]] = False
    table.note_rows(is_repeat, "an offer that is given twice alike is counted once")

    offers = []
    for (agent, zone, day), all_rows in rows_by_key(list(zip(agents, zones, days))).items():
        rows = all_rows[~is_repeat[all_rows]]
        hourly_volume = _hourly_volume(start[rows], duration[rows], volume[rows])
        if hourly_volume.any():
            offer = Offer(
                agent=agent,
                zone=zone,
                day=day,
                price=_mean_price(price[rows], energy=volume[rows] * duration[rows]),
                volume=float(hourly_volume.max()),
                hours=frozenset(np.flatnonzero(hourly_volume).tolist()),
            )
            offers.append(offer)
    table.note_rows(volume == 0, "an offer of 0 MW is no bid")
    return offers


def _start_hours(table: Table) -> Ints:
    cells = table.text("start")
    matches = [_WHOLE_HOUR.fullmatch(cell) for cell in cells]
    table.refuse(
        [match is None for match in matches],
        lambda row: f"hor_inicial is {quoted(cells[row])}; write a whole hour, as in 15:00:00",
    )
    return np.array([int(match[1]) for match in matches if match])


def _hourly_volume(start: Ints, duration: Floats, volume: Floats) -> Floats:
    """Return the MW in each hour from the day's midnight, shape (48,), since an offer may run into the next day."""
    hour = np.arange(48)[:, np.newaxis]
    is_covered = (hour >= start) & (hour < start + duration)  # (hour, row)
    return np.asarray(np.where(is_covered, volume, 0.0).sum(axis=1))


def _mean_price(price: Floats, energy: Floats) -> float:
    is_priced = ~np.isnan(price) & (energy > 0)
    if not is_priced.any():
        return float("nan")
    return float(np.average(price[is_priced], weights=energy[is_priced]))
