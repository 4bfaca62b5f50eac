"""`spsim import`: a scenario folder from publishers' files."""

from pathlib import Path
from typing import Any

from spsim.errors import InputError
from spsim.scenario.folder import SETTINGS_FILE, PathLike
from spsim.scenario.importers import arguments as arguments
from spsim.scenario.importers.arguments import Files, Meters, check_choice, day_of, paths
from spsim.scenario.importers.hourly import Period
from spsim.scenario.importers.inputs import Inputs
from spsim.scenario.importers.load import read_load_files
from spsim.scenario.importers.meter_layout import UNITS, MeterLayout
from spsim.scenario.importers.meter_stamps import STAMPS
from spsim.scenario.importers.meters import read_meters
from spsim.scenario.importers.network import read_lines
from spsim.scenario.importers.plant_files import read_plant_files
from spsim.scenario.importers.record import RECORD_FILE, Record
from spsim.scenario.importers.roster import read_roster
from spsim.scenario.importers.series import merged
from spsim.scenario.importers.sources import Sources
from spsim.scenario.importers.spot import read_spot
from spsim.scenario.importers.texts import settings_text
from spsim.scenario.tables.names import SUBMARKETS, zone_name
from spsim.scenario.writing import check_free, write_new
from spsim.text import Day


def import_scenario(
    folder: PathLike,
    *,
    plants: Files = (),
    load: Files = (),
    spot: Files = (),
    consumers: PathLike | None = None,
    meters: Meters = (),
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
    **settings: Any,
) -> Record:
    """Write a scenario from ONS's and CCEE's files, decks and meters. It never replaces a file.

    The days run from `start` to `end`, both included; by default, all that the files share. `settings` are
    those of `[tables]`, which decide ambiguous files. The result says what was estimated, filled or left out.
    """
    check_choice("number of zones", zones, (1, 4))
    check_choice("submarket", submarket := zone_name(submarket), SUBMARKETS)
    check_choice("unit", meter_unit and meter_unit.lower(), UNITS)
    check_choice("kind of stamp", meter_stamps, STAMPS)
    if not (plants or load or spot or meters):
        raise InputError("there is nothing to import; give --plants, --load, --spot or --meter")
    if lines and zones == 1:
        raise InputError("--lines needs --zones 4")
    if max_gap < 0:
        raise InputError(f"--max-gap is {max_gap}, but it cannot be negative")
    first, last = day_of(start, "--from"), day_of(end, "--to")
    meter_first = day_of(meter_start, "--meter-from")
    check_free(Path(folder), RECORD_FILE)

    record = Record(Path(folder), zones=zones)
    sources = Sources(record, arguments.dialect_of(settings))
    roster = read_roster(consumers, submarket, sources)
    layout, names = MeterLayout(meter_column, meter_unit), [str(name) for name in roster["consumer"]]
    inputs = Inputs(
        roster=roster,
        lineups=read_plant_files(paths(plants), sources),
        load=read_load_files(paths(load), sources) if load else None,
        spot=merged(read_spot(path, sources) for path in paths(spot)),
        meters=read_meters(arguments.meter_files(meters), layout, meter_stamps, names, sources),
        lines=read_lines(Path(lines) if lines else None, sources) if zones > 1 else [],
        submarket=submarket,
        meter_start=meter_first,
    )
    _write(inputs, Period(arguments.hours_between(first, last, inputs.spans()), max_gap, record), sources)
    return record


def _write(inputs: Inputs, period: Period, sources: Sources) -> None:
    record = period.record
    record.start, record.end = (str(hour.astype("datetime64[D]")) for hour in period.hours[[0, -1]])
    tables = inputs.tables(period)
    record.notes += [note for table in sources.tables for note in table.notes]
    description = f"Imported for {record.start} to {record.end}; see {RECORD_FILE}."
    if inputs.load and inputs.load.implied:
        description += " Load is an estimate from the marginal cost."
    write_new(
        record.folder, tables | {RECORD_FILE: record.as_toml(), SETTINGS_FILE: settings_text(description)}
    )
