"""The load on the plants: thermal generation less what must run, or an estimate from the marginal cost."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from spsim.apps.importers.dessem import read_dessem_generation
from spsim.apps.importers.hourly import Period
from spsim.apps.importers.implied_load import describe_miss, implied_load
from spsim.apps.importers.network import LineLimit
from spsim.apps.importers.plants import PlantSchedule
from spsim.apps.importers.readings import (
    WHOLE_SYSTEM,
    Readings,
    ReadingsByName,
    merge_files,
    read_hours,
    read_stamps,
    read_values,
    readings_by_zone,
)
from spsim.apps.importers.sources import ONS_ZONE_NAMES, OWN_LAYOUT, Layout, Sources
from spsim.apps.importers.synthesis import SYNTHESIS_FILE, read_synthesis_generation
from spsim.arrays import Floats
from spsim.errors import InputError
from spsim.files.tables.names import SUBMARKETS, folded
from spsim.text import count, listed

LOAD_DECKS = ("pdo_sist",)
"""The files that are sought in a folder given as load."""
ROUNDING = 0.05
"""MW. The publishers round their figures, so a smaller difference means nothing."""

_ONS_KEYS = {"zone": ONS_ZONE_NAMES, "time": ["din_instante"]}
_BALANCE = Layout(name="ONS's hourly balance", columns=_ONS_KEYS | {"value": ["val_gertermica"]})
_MARGINAL_COST = Layout(name="ONS's marginal cost", columns=_ONS_KEYS | {"value": ["val_cmo"]})
_GROSS_LOAD = Layout(name="ONS's load curve", columns=_ONS_KEYS | {"value": ["val_cargaenergiahomwmed"]})
_DESSEM = Layout(name="DESSEM's schedule", columns={})
_OWN_COST_COLUMNS = ("time", "marginal_cost"), ("zone",)
_OWN_LOAD_COLUMNS = ("time", "load"), ("spot_price", "zone")
_SYNTHESIS = Layout(name="the tables of sintetizador-dessem", columns={})
_TOTALS = {
    "sin",
    "sistema_interligado_nacional",
    "brasil",
    "brazil",
    "total",
    "total_geral",
    "total_sin",
    "soma",
}
"""What a row for the whole country is called, among rows for its zones."""


class LoadFiles(NamedTuple):
    """What was given as load: MW, or R$/MWh if it is the marginal cost."""

    layout: Layout
    readings: ReadingsByName

    @property
    def is_marginal_cost(self) -> bool:
        return self.layout is _MARGINAL_COST


def read_load_files(paths: Sequence[Path], sources: Sources) -> LoadFiles:
    layouts = set()
    files = []
    for path in sources.counted(paths):
        layout, readings = _read_file(path, sources)
        layouts.add(layout)
        files.append(readings)
    if len(layouts) > 1:
        kinds = " and ".join(sorted(layout.name for layout in layouts))
        raise InputError(f"--load mixes {kinds}; give files of one kind")
    return LoadFiles(layout=layouts.pop(), readings=merge_files(files))


def read_marginal_cost_files(paths: Sequence[Path], sources: Sources) -> ReadingsByName:
    """Read each zone's marginal cost, in R$/MWh, from ONS's files or from tables of the user's."""
    files = []
    for path in sources.counted(paths):
        layout, table = sources.open_table(
            path, gives="marginal costs", own_columns=_OWN_COST_COLUMNS, layouts=[_MARGINAL_COST]
        )
        column = "marginal_cost" if layout is OWN_LAYOUT else "value"
        files.append(
            readings_by_zone(table, read_stamps(table).times, read_values(table, column, signed=True))
        )
    return merge_files(files)


def zone_loads(
    files: LoadFiles,
    period: Period,
    plants: PlantSchedule | None,
    *,
    zones: Sequence[str],
    submarket: str,
    lines: Sequence[LineLimit],
    with_must_run: bool,
) -> dict[str, Floats]:
    """Return the MW that the plants must serve in each zone and hour.

    Unit commitment needs the load `with_must_run`, and a merit order only what is above that.
    """
    if files.layout is OWN_LAYOUT:
        if plants and not with_must_run and any(each.has_hydro for each in plants.used):
            period.record.notes.append(
                "Your load must leave out what the plants must run, as their capacities do."
            )
        return _own_loads(files.readings, period, zones)
    if plants is None:
        raise InputError(f"the load from {files.layout.name} depends on the plants; give --plants too")
    if not files.is_marginal_cost:
        if any(each.has_hydro != (files.layout is _SYNTHESIS) for each in plants.used):
            raise InputError(
                "only the tables of sintetizador-dessem count hydro plants, so give them as both --plants "
                "and --load, or as neither"
            )
        if with_must_run:
            period.record.estimated.append(f"Load is the plants' generation in {files.layout.name}.")
            return {WHOLE_SYSTEM: _total(files.readings, period, SUBMARKETS)}
        return _flexible_generation(files, period, plants, zones)

    against = f"the marginal cost of {submarket}" if WHOLE_SYSTEM in zones else "its own marginal cost"
    period.record.estimated.append(
        "Load is an estimate, not a measurement: the point where each zone's merit order, drawn through "
        f"the middle of each step, meets {against} as ONS published it."
    )
    costs = {zone: period.zone_values(files.readings, zone or submarket, "marginal cost") for zone in zones}
    loads = {zone: implied_load(costs[zone], plants, zone) for zone in zones}
    period.record.estimated.append(describe_miss(costs, loads, plants, lines))
    if with_must_run:
        period.record.notes.append("That miss is the merit order's. With unit commitment it can be larger.")
        return {zone: load + plants.must_run(zone) for zone, load in loads.items()}
    return loads


def _read_file(path: Path, sources: Sources) -> tuple[Layout, dict[str, Readings]]:
    if path.name.lower().startswith(LOAD_DECKS):
        return _DESSEM, read_dessem_generation(path, sources.record)
    if path.stem.lower() == SYNTHESIS_FILE:
        return _SYNTHESIS, read_synthesis_generation(path, sources.record)
    layout, table = sources.open_table(
        path, gives="load", own_columns=_OWN_LOAD_COLUMNS, layouts=[_BALANCE, _MARGINAL_COST, _GROSS_LOAD]
    )
    if layout is _GROSS_LOAD:
        raise InputError(
            f"{path} is gross load, most of which hydro, wind and sun serve; the thermal plants' load comes "
            "from ONS's hourly balance, DESSEM's pdo_sist or ONS's marginal cost"
        )
    if layout is OWN_LAYOUT:
        if "spot_price" in table.columns:
            table.note("unless the file is given as --spot too, its spot_price is not used.")
        return layout, readings_by_zone(table, read_hours(table), read_values(table, "load"))
    times = read_stamps(table).times
    return layout, readings_by_zone(table, times, read_values(table, "value", signed=True))


def _own_loads(readings: ReadingsByName, period: Period, zones: Sequence[str]) -> dict[str, Floats]:
    """Return the user's loads as they are, or their sum for a single zone."""
    if WHOLE_SYSTEM in zones:
        used = [zone for zone in readings if folded(zone) not in _TOTALS] or list(readings)[:1]
        loads = {WHOLE_SYSTEM: _total(readings, period, used)}
        reason = "which look like a total of the others"
    else:
        used = list(zones)
        loads = {zone: period.zone_values(readings, zone, "load") for zone in zones}
        reason = "which are of none of the four submarkets"
    unused = [repr(zone) for zone in readings if zone not in used]
    if unused:
        period.record.left_out.append(f"The load's rows for {listed(unused)}, {reason}.")
    return loads


def _flexible_generation(
    files: LoadFiles, period: Period, plants: PlantSchedule, zones: Sequence[str]
) -> dict[str, Floats]:
    """Return thermal generation less what must run, and at least 0."""
    record = period.record
    kind = "hydro and thermal" if files.layout is _SYNTHESIS else "thermal"
    record.estimated.append(f"Load is the {kind} generation in {files.layout.name}, less what must run.")
    if not plants.must_run(WHOLE_SYSTEM).any():
        record.notes.append("The plants' files give no must-run output, so their capacities must include it.")
    loads = {}
    for zone in zones:
        # ONS's SIN rows are totals, so its submarkets are named here and not taken as found.
        submarkets = SUBMARKETS if zone == WHOLE_SYSTEM else [zone]
        load = _total(files.readings, period, submarkets) - plants.must_run(zone)
        hours_short = int((load < -ROUNDING).sum())
        if hours_short:
            subject = "Load" if zone == WHOLE_SYSTEM else f"Load of {zone}"
            record.filled.append(
                f"{subject}: set to 0 in {count(hours_short, 'hour')} when generation was below "
                f"what must run, by up to {-load.min():,.1f} MW."
            )
        loads[zone] = np.maximum(load, 0)
    return loads


def _total(readings: ReadingsByName, period: Period, zones: Sequence[str]) -> Floats:
    return np.asarray(np.sum([period.zone_values(readings, zone, "load") for zone in zones], axis=0))
