"""`spsim import`: a scenario folder from publishers' files."""

import os
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from difflib import get_close_matches
from inspect import signature
from pathlib import Path
from typing import Any

import numpy as np

from spsim.apps.importers.consumers import (
    OneConsumer,
    place_in_zones,
    read_consumer_rows,
    set_zones_aside,
)
from spsim.apps.importers.days import describe_spans, shared_hours
from spsim.apps.importers.earlier_import import read_earlier_import, updatable_record
from spsim.apps.importers.hourly import Period
from spsim.apps.importers.load import LOAD_DECKS, read_load_files
from spsim.apps.importers.meter_placing import PlacingOptions
from spsim.apps.importers.meters import MeterFile, MeterOptions, read_meter_files
from spsim.apps.importers.network import read_line_limits
from spsim.apps.importers.plant_files import PLANT_DECKS, read_plant_files
from spsim.apps.importers.plants import PlantList
from spsim.apps.importers.published import no_earlier_import, published_files
from spsim.apps.importers.readings import HOUR, Span, hours_touched
from spsim.apps.importers.record import RECORD_FILE, ImportRecord
from spsim.apps.importers.remembered import with_remembered
from spsim.apps.importers.request import MAX_GAP, Request
from spsim.apps.importers.scenario_files import Inputs, scenario_files
from spsim.apps.importers.sources import Sources, expand_folders
from spsim.apps.importers.spot import read_spot_files
from spsim.arrays import Times
from spsim.errors import InputError
from spsim.files.tables.dialect import Dialect
from spsim.files.tables.names import zone_name
from spsim.files.transaction import locked_for_reading
from spsim.scenario.folder import PathLike
from spsim.scenario.writing import check_free, replace_files, write_new
from spsim.text import Day, as_date, valid_unicode

Files = PathLike | Sequence[PathLike]

_ARGUMENT_FOR_FLAG = {
    "mw": "max_volume",
    "meter": "meters",
    "meter_from": "meter_start",
    "from": "start",
    "to": "end",
    "agent": "agents",
}
"""The flags of `spsim import` that have another name here."""
_ONLY_TABLE_SETTINGS = (
    f"its only settings are {', '.join(Dialect.model_fields)}, and others belong in the new scenario.toml"
)


def import_scenario(
    folder: PathLike,
    *,
    plants: Files = (),
    load: Files = (),
    marginal_cost: Files = (),
    spot: Files = (),
    consumers: PathLike | None = None,
    consumer: str | None = None,
    max_volume: float | None = None,
    cost: float | None = None,
    meters: Files | Mapping[str, Files] = (),
    lines: PathLike | None = None,
    start: Day = None,
    end: Day = None,
    dispatch: str | None = None,
    zones: int = 1,
    submarket: str = "SE",
    max_gap: int = MAX_GAP,
    meter_column: str | None = None,
    meter_unit: str | None = None,
    meter_stamps: str | None = None,
    meter_start: Day = None,
    meter_readings: str | None = None,
    meter_scale: float | None = None,
    meter_shift: int | str | None = None,
    own_offers: Files = (),
    rival_offers: Files = (),
    agents: str | Sequence[str] = (),
    bids: Files = (),
    progress: Callable[[int, int], None] | None = None,
    **settings: Any,
) -> ImportRecord:
    """Write a scenario from ONS's and CCEE's files, decks and meters.

    Give `marginal_cost` and `spot` for a scenario of published prices, or `plants` and `load` for one with a
    model of the power system. A folder of published prices is updated by importing later files into it.
    An update remembers how files were read and, given none but `bids`, reads again those that have changed.
    No other file is ever replaced.

    Parameters
    ----------
    folder : path
        Where to write the scenario.
    plants : path or list of paths, optional
        Folders of DECOMP decks, DESSEM output or sintetizador-dessem's tables;
        ONS's weekly costs with its installed capacities; or a table
        in the columns of `plants.csv`.
    load : path or list of paths, optional
        ONS's hourly balance or marginal cost, folders of DESSEM output or sintetizador-dessem's tables,
        or a table of `time` and `load` in MW.
    marginal_cost : path or list of paths, optional
        ONS's half-hourly marginal cost, or a table of `time` and `marginal_cost` in R$/MWh.
    spot : path or list of paths, optional
        CCEE's hourly prices, or a table of `time` and `spot_price` in R$/MWh. Without them, runs compute a price.
    consumers : path or str, optional
        A consumers table, or the name of a bundled scenario. The default is the paper's ten consumers.
    consumer : str, optional
        The name of a single consumer, in place of a table. The default is the name of its meter file.
    max_volume : float, optional
        The most MW that this consumer can cut.
    cost : float, optional
        What a cut costs it, in R$/MWh.
    meters : path, list of paths, or dict, optional
        Meter files, each as FILE or "CONSUMER=FILE", or a dict from each consumer to its files. Readings before
        the first day are kept as history for the baseline.
    lines : path, optional
        For four zones, a table of `from`, `to` and `capacity` in MW. The default is a planning deck's limits.
    start, end : date or str, optional
        The first and last day, both included. The default is all the whole days that the files share.
    dispatch : {"merit_order", "commitment"}, optional
        How the plants are to be scheduled. "commitment" keeps their must-run output and reads DESSEM's unit
        data. It is the default for the tables of sintetizador-dessem, and for a table with such columns.
    zones : {1, 4}
        One zone for the whole country, or the four submarkets.
    submarket : {"SE", "S", "NE", "N"}
        Whose prices a single zone takes. With four zones or published prices, where consumers without a
        zone are placed.
    max_gap : int
        The most missing hours in a row that are filled from another day.
    meter_column : str, optional
        The column of the readings, if a meter file has several that could be.
    meter_unit : {"Wh", "kWh", "MWh", "GWh", "W", "kW", "MW", "GW"}, optional
        Their unit, if the header gives none.
    meter_stamps : {"start", "end", "end-same-day"}, optional
        What a meter's times mark, if the file does not show it. "end-same-day" is the end of each interval,
        with 00:00 under the date of the day that it closes.
    meter_start : date or str, optional
        The metered day that stands for the first imported one, to borrow readings from other dates.
    meter_readings : {"interval", "total"}, optional
        Whether each reading is its own interval's, or a running total. By default they are taken as
        intervals, and refused if they look like a total.
    meter_scale : float, optional
        A factor for every reading, to borrow the load of a plant of another size.
    meter_shift : int or "auto", optional
        The weeks by which to move the readings later. "auto" makes them end with the other files.
    own_offers, rival_offers : path or list of paths, optional
        With published prices, ONS's file of accepted offers. The first takes those of your own consumers as
        their past bids, and the second makes a consumer of every other agent, with its bids.
    agents : str or list of str, optional
        Your name in that file, as AGENT or "CONSUMER=AGENT", if it is not your consumer's.
    bids : path or list of paths, optional
        With published prices, a sheet of advice with each bid's `outcome` marked, as CSV or as the workbook.
        Its rows join the record in `bids.csv`.
    progress : callable, optional
        Called after each file with the number of files read and their total.
    **settings
        Settings of `[tables]` that decide an ambiguous file, such as ``decimal="comma"``.

    Returns
    -------
    ImportRecord
        What came from where, and what was estimated, filled or left out. Read it before quoting a result.

    Raises
    ------
    InputError
        If a file or an argument cannot be used, or the folder holds a scenario that is not to be updated.
        Nothing is written.

    Examples
    --------
    >>> import spsim
    >>> own = spsim.init("own")
    >>> record = spsim.import_scenario("copy", plants=own / "plants.csv", load=own / "system.csv")
    >>> record.start, record.end
    ('2025-10-04', '2025-10-10')
    >>> record.estimated[-1]
    'Spot prices: none were given, so each run computes them.'
    """
    meter_files = _meter_files(meters)
    request = Request(
        plants=expand_folders(_paths(plants), PLANT_DECKS),
        load=expand_folders(_paths(load), LOAD_DECKS),
        marginal_cost=_paths(marginal_cost),
        spot=_paths(spot),
        lines=Path(lines) if lines else None,
        consumers=consumers,
        consumer=_one_consumer(consumer, max_volume, cost, meter_files),
        meters=meter_files,
        meter_options=MeterOptions(
            column=meter_column, unit=meter_unit, stamps=meter_stamps, readings=meter_readings
        ),
        placing=PlacingOptions(scale=meter_scale, shift=meter_shift, start=_day(meter_start, "--meter-from")),
        own_offers=_paths(own_offers),
        rival_offers=_paths(rival_offers),
        agents=[agents] if isinstance(agents, str) else list(agents),
        bids=_paths(bids),
        first_day=_day(start, "--from"),
        last_day=_day(end, "--to"),
        dispatch=dispatch,
        zones=zones,
        submarket=zone_name(submarket),
        max_gap=max_gap,
    )
    request.check()
    record = ImportRecord(folder=Path(folder), zones=zones)
    sources = Sources(
        record=record, dialect=_dialect(settings), progress=progress, total_files=request.file_count
    )
    record.notes += request.unused_options()
    try:
        # An update holds the lock from reading the folder to writing it, lest two at once lose one's data.
        with locked_for_reading(record.folder) if record.folder.is_dir() else nullcontext():
            _import(request, sources)
    except OSError as error:
        raise InputError(f"{error.filename or folder} cannot be written: {error.strerror}") from None
    return record


def _import(request: Request, sources: Sources) -> None:
    record = sources.record
    earlier_record = updatable_record(record.folder)
    has_system = bool(request.plants or request.load or request.lines)
    if earlier_record and not has_system:
        earlier = read_earlier_import(record.folder, earlier_record)
        request = with_remembered(request, earlier.memory, sources)
        if not (request.file_count or request.consumers or request.consumer):
            raise InputError(
                f"there is nothing to add to {record.folder}; give the new files, or save them over the last ones"
            )
        files = published_files(request, earlier, sources)
        record.notes += sources.table_notes()
        replace_files(record.folder, {RECORD_FILE: record.as_toml(), **files})
        return

    check_free(record.folder, RECORD_FILE)
    if request.marginal_cost:
        earlier = no_earlier_import()
        files = published_files(with_remembered(request, earlier.memory, sources), earlier, sources)
    else:
        inputs = _read_inputs(request, sources)
        hours = _choose_hours(inputs, request, record)
        files = {**scenario_files(inputs, Period(hours=hours, max_gap=request.max_gap, record=record))}
    record.notes += sources.table_notes()
    texts = {name: text for name, text in files.items() if text is not None}
    write_new(record.folder, {**texts, RECORD_FILE: record.as_toml()})


def _read_inputs(request: Request, sources: Sources) -> Inputs:
    """Read the files of a scenario with a model of the power system."""
    if request.own_offers or request.rival_offers:
        raise InputError("offers are imported with published prices; give --marginal-cost and --spot")
    if request.bids:
        raise InputError("--bids adds to a scenario of published prices; give --marginal-cost and --spot")
    if not request.file_count:
        raise InputError(
            "there is nothing to import; give --marginal-cost, --plants, --load, --spot or --meter"
        )
    consumers = read_consumer_rows(request.consumers, request.consumer, {}, sources)
    if request.zones > 1:
        place_in_zones(consumers, request.submarket, sources.record)
    else:
        set_zones_aside(consumers, sources.record)
    default_owner = next(iter(consumers)) if request.consumer and len(consumers) == 1 else None
    plant_lists = read_plant_files(request.plants, sources, request.dispatch)
    return Inputs(
        consumers=consumers,
        plant_lists=plant_lists,
        has_commitment=_has_commitment(request, plant_lists),
        load=read_load_files(request.load, sources) if request.load else None,
        spot=read_spot_files(request.spot, sources),
        meters=read_meter_files(
            request.meters, request.meter_options, list(consumers), sources, default_owner
        ),
        lines=read_line_limits(request.lines, sources) if request.zones > 1 else [],
        submarket=request.submarket,
        placing=request.placing,
    )


def _has_commitment(request: Request, plant_lists: Sequence[PlantList]) -> bool:
    needing = [each.source for each in plant_lists if each.needs_commitment]
    if needing and request.dispatch == "merit_order":
        raise InputError(
            f"{needing[0]} has columns for unit commitment, which --dispatch merit_order would drop"
        )
    has_commitment = bool(needing) or request.dispatch == "commitment"
    if has_commitment and request.zones > 1:
        raise InputError(
            "unit commitment covers one zone; leave out --zones 4, or give --dispatch merit_order"
        )
    return has_commitment


def _choose_hours(inputs: Inputs, request: Request, record: ImportRecord) -> Times:
    """Return the hours to import, and record their days."""
    spans = _spans(inputs)
    hours = shared_hours(spans, request.first_day, request.last_day)
    record.start = str(hours[0].astype("datetime64[D]"))
    record.end = str(hours[-1].astype("datetime64[D]"))
    imported = Span(start=hours[0], end=hours[-1] + HOUR)
    # Meters report their own surplus, and a table of plants holds for all time.
    longer = {
        what: span for what, span in spans.items() if what in ("load", "spot prices") and span != imported
    }
    if longer:
        record.notes.append(
            f"Only {record.start} to {record.end} is imported; the files give {describe_spans(longer)}."
        )
    return hours


def _spans(inputs: Inputs) -> dict[str, Span]:
    """Return the hours that each kind of file covers. Meters set the dates only when nothing else does."""
    spans = {}
    if inputs.load:
        spans["load"] = hours_touched(inputs.load.readings)
    if inputs.spot:
        spans["spot prices"] = hours_touched(inputs.spot)
    if inputs.plant_lists:
        spans["plants"] = Span(
            start=min(plants.start for plants in inputs.plant_lists),
            end=max(plants.end for plants in inputs.plant_lists),
        )
    return spans or {f"the load of {name!r}": hours_touched(points) for name, points in inputs.meters.items()}


def _one_consumer(
    name: str | None, max_volume: float | None, cost: float | None, meters: Sequence[MeterFile]
) -> OneConsumer | None:
    if name is None and max_volume is None and cost is None:
        return None
    owners = {meter.consumer for meter in meters if meter.consumer}
    if name is None and len(owners) == 1:
        name = owners.pop()
    return OneConsumer(
        name=None if name is None else unicodedata.normalize("NFC", str(name).strip()),
        max_volume=max_volume,
        cost=cost,
        meter_name=unicodedata.normalize("NFC", valid_unicode(meters[0].path.stem)) if meters else None,
    )


def _dialect(settings: Mapping[str, Any]) -> Dialect:
    arguments = [name for name in signature(import_scenario).parameters if name != "settings"]
    for name in settings:
        if name in _ARGUMENT_FOR_FLAG:
            raise InputError(
                f"unknown argument {name!r}; in Python it is called {_ARGUMENT_FOR_FLAG[name]!r}"
            )
        if name not in Dialect.model_fields:
            close = get_close_matches(name, [*arguments, *Dialect.model_fields], n=1, cutoff=0.75)
            advice = f"did you mean {close[0]!r}?" if close else _ONLY_TABLE_SETTINGS
            raise InputError(f"unknown argument {name!r} for an import; {advice}")
    return Dialect.checked(**settings)


def _day(day: Day, flag: str) -> np.datetime64 | None:
    return None if day is None else np.datetime64(as_date(day, flag, with_time=False), "D")


def _as_list(files: Files) -> list[PathLike]:
    return [files] if isinstance(files, str | os.PathLike) else list(files)


def _paths(files: Files) -> list[Path]:
    return [Path(file) for file in _as_list(files)]


def _meter_files(meters: Files | Mapping[str, Files]) -> list[MeterFile]:
    if isinstance(meters, Mapping):
        return [MeterFile(path=path, consumer=str(name)) for name in meters for path in _paths(meters[name])]
    return [_meter_file(item) for item in _as_list(meters)]


def _meter_file(item: PathLike) -> MeterFile:
    """Read FILE or CONSUMER=FILE. A file's own name may hold a `=`, and a consumer's may begin with one."""
    if not isinstance(item, str) or "=" not in item[1:] or os.path.lexists(item):
        return MeterFile(path=Path(item), consumer=None)
    split = item.index("=", 1)
    path = os.path.expanduser(item[split + 1 :])  # noqa: PTH111 (pathlib's raises where there is no home)
    return MeterFile(path=Path(path), consumer=item[:split].strip())
