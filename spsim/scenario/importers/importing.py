"""`spsim import`: a scenario folder from publishers' files."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from spsim.arrays import Times
from spsim.errors import InputError, unknown
from spsim.scenario.folder import PathLike
from spsim.scenario.importers.consumers import read_consumer_columns
from spsim.scenario.importers.hourly import Period
from spsim.scenario.importers.load import LOAD_DECKS, read_load_files
from spsim.scenario.importers.meter_columns import METER_UNITS
from spsim.scenario.importers.meter_times import STAMP_KINDS
from spsim.scenario.importers.meters import READING_KINDS, MeterFile, MeterOptions, read_meter_files
from spsim.scenario.importers.network import read_line_limits
from spsim.scenario.importers.plant_files import PLANT_DECKS, read_plant_files
from spsim.scenario.importers.readings import DAY, HOUR, Span, hours_touched
from spsim.scenario.importers.record import RECORD_FILE, ImportRecord
from spsim.scenario.importers.scenario_files import Inputs, scenario_files
from spsim.scenario.importers.sources import Sources, expand_folders
from spsim.scenario.importers.spot import read_spot_files
from spsim.scenario.tables.dialect import Dialect
from spsim.scenario.tables.names import SUBMARKETS, zone_name
from spsim.scenario.writing import check_free, write_new
from spsim.text import Day, as_date, clock

Files = PathLike | Sequence[PathLike]

_MOST_DAYS = 36_600


def import_scenario(
    folder: PathLike,
    *,
    plants: Files = (),
    load: Files = (),
    spot: Files = (),
    consumers: PathLike | None = None,
    meters: Files | Mapping[str, Files] = (),
    lines: PathLike | None = None,
    start: Day = None,
    end: Day = None,
    zones: int = 1,
    submarket: str = "SE",
    max_gap: int = 48,
    meter_column: str | None = None,
    meter_unit: str | None = None,
    meter_stamps: str | None = None,
    meter_start: Day = None,
    meter_readings: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    **settings: Any,
) -> ImportRecord:
    """Write a scenario from ONS's and CCEE's files, decks and meters. It never replaces a file.

    Parameters
    ----------
    folder : path
        Where to write the scenario.
    plants : path or list of paths, optional
        Folders of DECOMP decks or DESSEM output; ONS's weekly costs with its installed capacities; or a table
        in the columns of `plants.csv`.
    load : path or list of paths, optional
        ONS's hourly balance or marginal cost, folders of DESSEM output, or a table of `time` and `load` in MW.
    spot : path or list of paths, optional
        CCEE's hourly prices, or a table of `time` and `spot_price` in R$/MWh. Without them, runs compute a price.
    consumers : path or str, optional
        A consumers table, or the name of a bundled scenario. The default is the paper's ten consumers.
    meters : path, list of paths, or dict, optional
        Meter files, each as FILE or "CONSUMER=FILE", or a dict from each consumer to its files. Readings before
        the first day are kept as history for the baseline.
    lines : path, optional
        For four zones, a table of `from`, `to` and `capacity` in MW. The default is a planning deck's limits.
    start, end : date or str, optional
        The first and last day, both included. The default is all the whole days that the files share.
    zones : {1, 4}
        One zone for the whole country, or the four submarkets.
    submarket : {"SE", "S", "NE", "N"}
        Whose prices a single zone takes. With four zones, where consumers without a zone are placed.
    max_gap : int
        The most missing hours in a row that are filled from another day.
    meter_column : str, optional
        The column of the readings, if a meter file has several that could be.
    meter_unit : {"kWh", "MWh", "kW", "MW"}, optional
        Their unit, if the header gives none.
    meter_stamps : {"start", "end", "end-same-day"}, optional
        What a meter's times mark, if the file does not show it. "end-same-day" is the end of each interval,
        with 00:00 under the date of the day that it closes.
    meter_start : date or str, optional
        The metered day that stands for the first imported one, to borrow readings from other dates.
    meter_readings : {"interval", "total"}, optional
        Whether each reading is its own interval's, or a running total. By default they are taken as
        intervals, and refused if they look like a total.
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
        If a file or an argument cannot be used, or the folder already holds a scenario. Nothing is written.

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
    submarket = zone_name(submarket)
    meter_options = MeterOptions(
        column=meter_column, unit=meter_unit, stamps=meter_stamps, readings=meter_readings
    )
    _check_options(zones=zones, submarket=submarket, lines=lines, max_gap=max_gap, meter=meter_options)
    first_day = _day(start, "--from")
    last_day = _day(end, "--to")
    check_free(Path(folder), RECORD_FILE)

    record = ImportRecord(folder=Path(folder), zones=zones)
    sources = Sources(record=record, dialect=_dialect(settings), progress=progress)
    inputs = _read_inputs(
        sources,
        plants=expand_folders(_paths(plants), PLANT_DECKS),
        load=expand_folders(_paths(load), LOAD_DECKS),
        spot=_paths(spot),
        meters=_meter_files(meters),
        consumers=consumers,
        lines=Path(lines) if lines else None,
        submarket=submarket,
        meter_options=meter_options,
        meter_start=_day(meter_start, "--meter-from"),
    )
    hours = _choose_hours(inputs, first_day, last_day, record)
    files = scenario_files(inputs, Period(hours=hours, max_gap=max_gap, record=record))
    record.notes += sources.table_notes()
    write_new(record.folder, {RECORD_FILE: record.as_toml(), **files})
    return record


def _read_inputs(
    sources: Sources,
    *,
    plants: list[Path],
    load: list[Path],
    spot: list[Path],
    meters: list[MeterFile],
    consumers: PathLike | None,
    lines: Path | None,
    submarket: str,
    meter_options: MeterOptions,
    meter_start: np.datetime64 | None,
) -> Inputs:
    sources.total_files = len(plants) + len(load) + len(spot) + len(meters)
    if not sources.total_files:
        raise InputError("there is nothing to import; give --plants, --load, --spot or --meter")
    if not meters and (any(meter_options) or meter_start is not None):
        sources.record.notes.append("The options for meters are not used, since no --meter was given.")
    consumer_columns = read_consumer_columns(consumers, submarket, sources)
    consumer_names = [str(name) for name in consumer_columns["consumer"]]
    return Inputs(
        consumers=consumer_columns,
        plant_lists=read_plant_files(plants, sources),
        load=read_load_files(load, sources) if load else None,
        spot=read_spot_files(spot, sources),
        meters=read_meter_files(meters, meter_options, consumer_names, sources),
        lines=read_line_limits(lines, sources) if sources.record.zones > 1 else [],
        submarket=submarket,
        meter_start=meter_start,
    )


def _choose_hours(
    inputs: Inputs, first_day: np.datetime64 | None, last_day: np.datetime64 | None, record: ImportRecord
) -> Times:
    """Return the hours to import, and record their days. By default they are the whole days that all files cover."""
    spans = _spans(inputs)
    if first_day is None:
        latest_start = max(span.start for span in spans.values())
        first_day = (latest_start + 23 * HOUR).astype("datetime64[D]")  # Rounds up to a midnight.
    if last_day is None:
        earliest_end = min(span.end for span in spans.values())
        last_day = earliest_end.astype("datetime64[D]") - DAY

    covers = {
        what: f"{what} from {clock(span.start)} until {clock(span.end)}" for what, span in spans.items()
    }
    if last_day < first_day:
        given = "; ".join(covers.values())
        raise InputError(f"there is no whole day from {first_day} to {last_day}; the files give {given}")
    if last_day - first_day > _MOST_DAYS * DAY:
        raise InputError(
            f"{first_day} to {last_day} is more than the limit of 100 years; give --from and --to"
        )

    record.start = str(first_day)
    record.end = str(last_day)
    imported = Span(start=first_day, end=last_day + DAY)
    # Meters report their own surplus, and a table of plants holds for all time.
    longer = [covers[what] for what in ("load", "spot prices") if what in spans and spans[what] != imported]
    if longer:
        record.notes.append(
            f"Only {first_day} to {last_day} is imported; the files give {'; '.join(longer)}."
        )
    return np.arange(imported.start, imported.end, dtype="datetime64[h]")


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


def _check_options(
    *, zones: int, submarket: str, lines: PathLike | None, max_gap: int, meter: MeterOptions
) -> None:
    _check_choice("number of zones", zones, (1, 4))
    _check_choice("submarket", submarket, SUBMARKETS)
    _check_choice("unit", meter.unit and meter.unit.lower(), METER_UNITS)
    _check_choice("kind of stamp", meter.stamps, STAMP_KINDS)
    _check_choice("kind of reading", meter.readings, READING_KINDS)
    if lines and zones == 1:
        raise InputError("--lines needs --zones 4")
    if max_gap < 0:
        raise InputError(f"--max-gap is {max_gap}, but it cannot be negative")


def _check_choice(kind: str, choice: object, choices: Iterable[object]) -> None:
    known = list(choices)
    if choice is not None and choice not in known:
        raise InputError(unknown(kind, str(choice), map(str, known)))


def _dialect(settings: Mapping[str, Any]) -> Dialect:
    for name in settings:
        _check_choice("setting of the table reader", name, Dialect.model_fields)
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
    return MeterFile(path=Path(item[split + 1 :]).expanduser(), consumer=item[:split].strip())
