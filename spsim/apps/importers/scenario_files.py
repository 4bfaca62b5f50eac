"""The text of an imported scenario's files, made from all that the import has read."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spsim.apps.importers.consumer_load import consumer_load
from spsim.apps.importers.consumers import ConsumerRows, consumers_text
from spsim.apps.importers.csv_text import clock_texts, csv_text
from spsim.apps.importers.hourly import Period
from spsim.apps.importers.load import ROUNDING, LoadFiles, zone_loads
from spsim.apps.importers.meter_placing import PlacingOptions, placed
from spsim.apps.importers.network import LineLimit
from spsim.apps.importers.plants import LIMITS, PlantList, PlantSchedule, schedule_plants
from spsim.apps.importers.readings import HOUR, WHOLE_SYSTEM, ReadingsByName, Span
from spsim.apps.importers.record import RECORD_FILE, ImportRecord
from spsim.arrays import Floats
from spsim.files.tables.cells import Cell
from spsim.files.tables.names import SUBMARKETS
from spsim.scenario.folder import SETTINGS_FILE
from spsim.scenario.settings import FORMAT
from spsim.text import clock, count, listed, money

_SETTINGS = """\
# Written by spsim import. {record} says what came from where, and what was estimated or filled.
format = {format}
description = "{description}"

[market]
rules = "paper"  # The paper's simplified rules. The real programme's are "brazil".
{market}
[[products]]  # The paper's block, Monday to Saturday.
start_hour = 18
hours = 4
"""
_COMMITMENT_SETTINGS = """\
dispatch = "commitment"  # It needs the next two.
clearing = "all_or_nothing"
volume_step = 1
"""
_RULES_NOTE = (
    'scenario.toml has rules = "paper" and the paper\'s block, 18:00 to 22:00. For the real programme, with its '
    'baseline from the meter\'s history, change that to rules = "brazil", or run with --set rules=brazil.'
)


@dataclass(frozen=True)
class Inputs:
    """All that an import has read."""

    consumers: ConsumerRows
    plant_lists: list[PlantList]
    load: LoadFiles | None
    spot: ReadingsByName
    meters: dict[str, ReadingsByName]
    lines: list[LineLimit]
    submarket: str
    """Whose prices a single zone takes."""
    placing: PlacingOptions
    has_commitment: bool
    """Whether the plants are dispatched by unit commitment, and not by merit order."""


def scenario_files(inputs: Inputs, period: Period) -> dict[str, str]:
    """Return the text of each of the scenario's files by name, and add to the record what making them took."""
    record = period.record
    plants = schedule_plants(inputs.plant_lists, period.hours) if inputs.plant_lists else None
    files = {"consumers.csv": consumers_text(inputs.consumers)}
    if plants:
        files["plants.csv"] = _plants_csv(plants, record, has_commitment=inputs.has_commitment)
    else:
        record.missing.append("plants (--plants)")
    if inputs.load or inputs.spot:
        files["system.csv"] = _system_csv(inputs, period, plants)
    if not inputs.load:
        record.missing.append("load (--load)")
    if inputs.meters:
        files["loads.csv"] = _loads_csv(inputs, period)
    if inputs.lines:
        files["lines.csv"] = _lines_csv(inputs.lines)

    description = f"Imported for {record.start} to {record.end}; see {RECORD_FILE}."
    if inputs.load and inputs.load.is_marginal_cost:
        description += " Load is an estimate from the marginal cost."
    files[SETTINGS_FILE] = _SETTINGS.format(
        record=RECORD_FILE,
        format=FORMAT,
        description=description,
        market=_market_settings(inputs, plants, record),
    )
    record.notes.append(_RULES_NOTE)
    return files


def _market_settings(inputs: Inputs, plants: PlantSchedule | None, record: ImportRecord) -> str:
    """Return the lines of `[market]` that the plants' files call for."""
    lines = ""
    if inputs.has_commitment:
        lines += _COMMITMENT_SETTINGS
        record.notes.append("Unit commitment needs whole bids in whole MW, so scenario.toml sets those too.")
    costs = {each.deficit_cost for each in plants.used if each.deficit_cost} if plants else set()
    if costs:
        lines += f"deficit_cost = {max(costs)}  # R$/MWh, from the decks.\n"
        which = "the decks'" if len(costs) == 1 else f"the highest of the decks' {len(costs)}"
        record.notes.append(f"The deficit cost is {which}, {money(max(costs))}/MWh.")
    return lines


def _plants_csv(schedule: PlantSchedule, record: ImportRecord, *, has_commitment: bool) -> str:
    changes = list(schedule.changes(with_must_run=has_commitment))
    plants = [plant for _, plant in changes]
    columns: dict[str, Sequence[Cell]] = {
        "plant": [plant.name for plant in plants],
        "zone": [plant.zone for plant in plants],
        "from": [clock(time) for time, _ in changes],
        "cost": [plant.cost for plant in plants],
        "capacity": [plant.capacity + plant.must_run for plant in plants],
    }
    if has_commitment:
        columns["must_run"] = [plant.must_run for plant in plants]
        for name in LIMITS:
            values = [getattr(plant, name) for plant in plants]
            if any(value is not None for value in values):
                columns[name] = ["" if value is None else value for value in values]
    if record.zones == 1:
        del columns["zone"]
        zones_with_name = Counter(name for _, name in {plant.identity for plant in plants})
        shared = {name for name, zones in zones_with_name.items() if zones > 1}
        columns["plant"] = [f"{p.name} ({p.zone})" if p.name in shared else p.name for p in plants]
        if shared:
            record.notes.append(
                f"Plants of one name in several zones have the zone added to it: {listed(sorted(shared))}."
            )
    return csv_text(columns)


def _system_csv(inputs: Inputs, period: Period, plants: PlantSchedule | None) -> str:
    """Write a row for each hour and zone. The load is blank if none was given."""
    zones = SUBMARKETS if period.record.zones > 1 else (WHOLE_SYSTEM,)
    times = [clock(hour) for hour in period.hours for _ in zones]
    columns: dict[str, Sequence[Cell]] = {"time": times}
    if len(zones) > 1:
        columns["zone"] = zones * len(period.hours)
    columns["load"] = [""] * len(times)
    if inputs.load:
        loads = zone_loads(
            inputs.load,
            period,
            plants,
            zones=zones,
            submarket=inputs.submarket,
            lines=inputs.lines,
            with_must_run=inputs.has_commitment,
        )
        load = np.column_stack([loads[zone] for zone in zones])
        columns["load"] = load.ravel().tolist()
        if plants:
            must_run = plants.must_run(WHOLE_SYSTEM) if inputs.has_commitment else 0
            _note_deficit(load.sum(axis=1) - must_run, plants, period.record)
    if inputs.spot:
        prices = np.column_stack([_spot_prices(inputs, period, zone) for zone in zones])
        columns["spot_price"] = prices.ravel().tolist()
    else:
        period.record.estimated.append("Spot prices: none were given, so each run computes them.")
    return csv_text(columns)


def _spot_prices(inputs: Inputs, period: Period, zone: str) -> Floats:
    if zone == WHOLE_SYSTEM and WHOLE_SYSTEM not in inputs.spot:
        period.record.notes.append(f"Spot prices are those of {inputs.submarket}.")
        zone = inputs.submarket
    return period.zone_values(inputs.spot, zone, "spot price")


def _note_deficit(load: Floats, plants: PlantSchedule, record: ImportRecord) -> None:
    excess = load - plants.capacity(WHOLE_SYSTEM)
    hours = int((excess > ROUNDING).sum())
    if hours:
        record.notes.append(
            f"Load exceeds the plants' capacity in {count(hours, 'hour')}, by up to {excess.max():,.0f} MW, "
            "and will be priced at the deficit cost. Are plants missing?"
        )


def _loads_csv(inputs: Inputs, period: Period) -> str:
    days = Span(start=period.hours[0], end=period.hours[-1] + HOUR)
    if inputs.placing.start not in (None, days.start):
        period.record.estimated.append(f"Consumers' loads are those metered from {inputs.placing.start} on.")
    columns: dict[str, list[Cell]] = {"time": [], "consumer": [], "load": []}
    for name, points in inputs.meters.items():
        placement = inputs.placing.placement(points, days)
        load = consumer_load(name, placed(name, points, placement, period.record), period)
        columns["time"] += clock_texts(load.index.to_numpy())
        columns["consumer"] += [name] * len(load)
        columns["load"] += load.tolist()
    return csv_text(columns)


def _lines_csv(lines: Sequence[LineLimit]) -> str:
    return csv_text(
        {
            "from": [line.start for line in lines],
            "to": [line.end for line in lines],
            "capacity": [line.capacity for line in lines],
        }
    )
