"""`spsim import`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import spsim
from spsim.cli import options as o
from spsim.cli.console import progress_bar, say, say_json

if TYPE_CHECKING:
    from spsim.scenario.importers.record import ImportRecord

_PLANTS = "A folder of DECOMP decks or DESSEM output; ONS's weekly costs and its capacities; or your table."
_LOAD = "ONS's hourly balance or marginal cost, a folder of DESSEM output, or your table."
_STAMPS = "What a meter's times mark, if the file does not show: start, end or end-same-day."
_READINGS = "interval, or total if the readings are a running total."
_SET = "A setting that decides an ambiguous table, such as decimal=comma."


def import_(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the scenario.")],
    plants: Annotated[list[Path] | None, o.option(_PLANTS, "PATH")] = None,
    load: Annotated[list[Path] | None, o.option(_LOAD, "PATH")] = None,
    spot: Annotated[list[Path] | None, o.option("CCEE's hourly prices, as CSV or workbook.", "FILE")] = None,
    consumers: Annotated[str | None, o.option("Your consumers table. Default: the paper's.", "FILE")] = None,
    meter: Annotated[list[str] | None, o.option("A consumer's meter readings.", "[CONSUMER=]FILE")] = None,
    start: Annotated[str | None, o.option("First day. Default: the files' own.", "DATE", "--from")] = None,
    end: Annotated[str | None, o.option("Last day, included.", "DATE", "--to")] = None,
    zones: Annotated[int, o.option("1 (default) or 4.", "N")] = 1,
    submarket: Annotated[str, o.option("Whose prices a single zone takes. Default: SE.", "NAME")] = "SE",
    lines: Annotated[Path | None, o.option("Your line limits, for four zones.", "FILE")] = None,
    max_gap: Annotated[int, o.option("The longest gap to fill. Default: 48.", "HOURS")] = 48,
    meter_column: Annotated[str | None, o.option("The column of the readings.", "NAME")] = None,
    meter_unit: Annotated[str | None, o.option("kWh, MWh, kW or MW, if the header has none.", "UNIT")] = None,
    meter_stamps: Annotated[str | None, o.option(_STAMPS, "KIND")] = None,
    meter_from: Annotated[str | None, o.option("Borrow the readings from this day on.", "DATE")] = None,
    meter_readings: Annotated[str | None, o.option(_READINGS, "KIND")] = None,
    assignments: Annotated[list[str] | None, o.option(_SET, "NAME=VALUE", "--set")] = None,
    as_json: o.Json = False,
) -> None:
    """Write a scenario from ONS's and CCEE's files, decks and meters. Repeat a flag for more files."""
    with progress_bar("Files") as progress:
        record = spsim.import_scenario(
            folder,
            plants=plants or (),
            load=load or (),
            spot=spot or (),
            consumers=consumers,
            meters=meter or (),
            lines=lines,
            start=start,
            end=end,
            zones=zones,
            submarket=submarket,
            max_gap=max_gap,
            meter_column=meter_column,
            meter_unit=meter_unit,
            meter_stamps=meter_stamps,
            meter_start=meter_from,
            meter_readings=meter_readings,
            progress=progress,
            **o.settings(assignments),
        )
    if as_json:
        say_json({**record.as_dict(), "out": str(folder)})
    else:
        _say_record(record)


def _say_record(record: "ImportRecord") -> None:
    remarks = {
        "Estimated": record.estimated,
        "Filled": record.filled,
        "Left out": record.left_out,
        "Note": record.notes,
    }
    for heading, sentences in remarks.items():
        for sentence in sentences:
            say(f"{heading}: {sentence}")
    say(
        f"Wrote {record.start} to {record.end} in {record.folder}; its sources.toml says what came from where."
    )
    if record.missing:
        say(f"It cannot run without {' and '.join(record.missing)}.")
    else:
        say(f"Next: spsim run {record.folder}")
