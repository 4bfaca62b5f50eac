"""The load on the plants: thermal generation less what must run, or an estimate from the marginal cost."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from spsim.arrays import Floats
from spsim.errors import InputError
from spsim.scenario.importers.dessem import read_dessem_generation
from spsim.scenario.importers.fleet import Plant, Schedule
from spsim.scenario.importers.hourly import Period
from spsim.scenario.importers.series import Keyed, Series, merged, read_stamps, split
from spsim.scenario.importers.sources import OWN, Published, Sources, deck_files
from spsim.scenario.system import COLUMNS
from spsim.scenario.tables.names import SUBMARKETS
from spsim.text import count

_ONS = {"zone": "id_subsistema id_subsistena", "time": "din_instante"}
_BALANCE = Published("ONS's hourly balance", _ONS | {"load": "val_gertermica"})
_MARGINAL_COST = Published("ONS's marginal cost", _ONS | {"load": "val_cmo"})
_GROSS = Published("ONS's load curve", _ONS | {"load": "val_cargaenergiahomwmed"})
_DESSEM = Published("DESSEM's schedule", {})

WHOLE = ""
"""The key of a series or a zone that covers the whole system."""


class LoadFiles(NamedTuple):
    layout: Published
    series: Keyed

    @property
    def implied(self) -> bool:
        return self.layout is _MARGINAL_COST


def read_load_files(paths: Sequence[Path], sources: Sources) -> LoadFiles:
    files = [_read(path, sources) for path in deck_files(paths, "pdo_sist")]
    if len(kinds := sorted({layout.name for layout, _ in files})) > 1:
        raise InputError(f"--load mixes {' and '.join(kinds)}; give files of one kind")
    return LoadFiles(files[0][0], merged(series for _, series in files))


def _read(path: Path, sources: Sources) -> tuple[Published, dict[str, Series]]:
    if path.name.lower().startswith("pdo_sist"):
        return _DESSEM, read_dessem_generation(path, sources.record)
    layout, table = sources.open(path, "load", [_BALANCE, _MARGINAL_COST, _GROSS], COLUMNS)
    if layout is _GROSS:
        raise InputError(
            f"{path} is gross load, most of which hydro, wind and sun serve; the thermal plants' load comes "
            "from ONS's hourly balance, DESSEM's pdo_sist or ONS's marginal cost"
        )
    if "spot_price" in table.columns:
        table.note("its spot_price is used only if the file is given as --spot too.")
    times = table.times("time") if layout is OWN else read_stamps(table).times
    values = table.numbers("load", np.nan, signed=layout is not OWN)
    return layout, split(table, table.zones("zone", required="zone" in table.columns), times, values)


def zone_loads(
    files: LoadFiles, period: Period, plants: Schedule, zones: Sequence[str], submarket: str
) -> dict[str, Floats]:
    record = period.record
    if files.layout is not OWN and not plants:
        raise InputError(f"the load from {files.layout.name} depends on the plants; give --plants too")
    if files.implied:
        against = "its own marginal cost" if WHOLE not in zones else f"the marginal cost of {submarket}"
        record.estimated.append(
            f"Load is an estimate, not a measurement: the point where each zone's merit order, drawn through "
            f"the middle of each step, meets {against} as ONS published it."
        )
        costs = {z: period.of_zone(files.series, z or submarket, "marginal cost") for z in zones}
        return {zone: _implied(costs[zone], plants, zone) for zone in zones}
    loads = {zone: _generation(files, period, zone) for zone in zones}
    if files.layout is not OWN:
        record.estimated.append(f"Load is the thermal generation in {files.layout.name}, less what must run.")
        if not fleet_total(plants, WHOLE, "must_run").any():
            record.notes.append(
                "The plants' files give no must-run output, so their capacities must include it."
            )
        loads = {zone: _flexible(load, plants, zone, period) for zone, load in loads.items()}
    return loads


def _generation(files: LoadFiles, period: Period, zone: str) -> Floats:
    # ONS's SIN rows are totals, so its submarkets are named rather than taken as found.
    parts = [zone] if zone else list(files.series) if files.layout is OWN else SUBMARKETS
    return np.asarray(np.sum([period.of_zone(files.series, part, "load") for part in parts], axis=0))


def _flexible(generation: Floats, plants: Schedule, zone: str, period: Period) -> Floats:
    load = generation - fleet_total(plants, zone, "must_run")
    if short := int((load < -0.05).sum()):
        period.record.filled.append(
            f"Load{f' of {zone}' if zone else ''}: set to 0 in {count(short, 'hour')} when generation was below "
            f"what must run, by up to {-load.min():,.1f} MW."
        )
    return np.maximum(load, 0)


def fleet_total(plants: Schedule, zone: str, amount: str) -> Floats:
    totals = [sum(getattr(plant, amount) for plant in _in(zone, lineup.plants)) for _, lineup in plants]
    return np.repeat(np.array(totals, dtype=float), [hours.stop - hours.start for hours, _ in plants])


def _implied(marginal_cost: Floats, plants: Schedule, zone: str) -> Floats:
    load = np.zeros(len(marginal_cost))
    for hours, lineup in plants:
        # Equal costs are ranked by size, so that the order of the files changes nothing.
        steps = sorted((p.cost, p.capacity) for p in _in(zone, lineup.plants) if p.capacity > 0)
        costs, widths = np.array([(0, 0), *steps]).T
        load[hours] = np.interp(marginal_cost[hours], costs, widths.cumsum() - widths / 2)
    return load


def _in(zone: str, plants: Sequence[Plant]) -> list[Plant]:
    return [plant for plant in plants if zone in (WHOLE, plant.zone)]
