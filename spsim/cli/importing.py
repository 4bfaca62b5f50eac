"""`spsim import`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import spsim
from spsim.cli import options as o
from spsim.cli.console import progress_bar, say, say_json
from spsim.errors import InputError
from spsim.notes import in_brief

if TYPE_CHECKING:
    from spsim.apps.importers.record import ImportRecord

_MARGINAL_COST = "ONS's marginal cost. With --spot, it makes a scenario of published prices."
_SHIFT = "Move the readings this many weeks later; auto makes them end with the prices."
_OWN_OFFERS = "ONS's accepted offers, of which yours become your past bids."
_RIVAL_OFFERS = "ONS's accepted offers, of which other agents' become rivals' bids."
_BIDS = "Last week's sheet with its outcomes marked, as CSV or workbook. It joins your record."
_PLANTS = "A folder of DECOMP decks or DESSEM output; ONS's weekly costs and its capacities; or your table."
_LOAD = "ONS's hourly balance or marginal cost, a folder of DESSEM output, or your table."
_DISPATCH = "merit_order, or commitment to keep must-run output and read DESSEM's unit data."
_STAMPS = "What a meter's times mark, if the file does not show: start, end or end-same-day."
_READINGS = "interval, or total if the readings are a running total."
_SET = "A setting that decides an ambiguous table, such as decimal=comma."


def import_(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the scenario.")],
    marginal_cost: Annotated[list[Path] | None, o.option(_MARGINAL_COST, "FILE")] = None,
    plants: Annotated[list[Path] | None, o.option(_PLANTS, "PATH")] = None,
    load: Annotated[list[Path] | None, o.option(_LOAD, "PATH")] = None,
    spot: Annotated[list[Path] | None, o.option("CCEE's hourly prices, as CSV or workbook.", "FILE")] = None,
    consumers: Annotated[str | None, o.option("Your consumers table. Default: the paper's.", "FILE")] = None,
    consumer: Annotated[
        str | None, o.option("The name of one consumer, in place of a table.", "NAME")
    ] = None,
    mw: Annotated[float | None, o.option("The most that it can cut.", "MW", "--mw", "--max-volume")] = None,
    cost: Annotated[float | None, o.option("What a cut costs it, in R$/MWh.", "PRICE")] = None,
    meter: Annotated[list[str] | None, o.option("A consumer's meter readings.", "[CONSUMER=]FILE")] = None,
    start: Annotated[str | None, o.option("First day. Default: the files' own.", "DATE", "--from")] = None,
    end: Annotated[str | None, o.option("Last day, included.", "DATE", "--to")] = None,
    dispatch: Annotated[str | None, o.option(_DISPATCH, "KIND")] = None,
    zones: Annotated[int, o.option("1 (default) or 4.", "N")] = 1,
    submarket: Annotated[str, o.option("Whose prices a single zone takes. Default: SE.", "NAME")] = "SE",
    lines: Annotated[Path | None, o.option("Your line limits, for four zones.", "FILE")] = None,
    max_gap: Annotated[int, o.option("The longest gap to fill. Default: 48.", "HOURS")] = 48,
    meter_column: Annotated[str | None, o.option("The column of the readings.", "NAME")] = None,
    meter_unit: Annotated[str | None, o.option("Such as kWh or MW, if the file names none.", "UNIT")] = None,
    meter_stamps: Annotated[str | None, o.option(_STAMPS, "KIND")] = None,
    meter_from: Annotated[str | None, o.option("Borrow the readings from this day on.", "DATE")] = None,
    meter_readings: Annotated[str | None, o.option(_READINGS, "KIND")] = None,
    meter_scale: Annotated[float | None, o.option("Multiply the readings by this.", "FACTOR")] = None,
    meter_shift: Annotated[str | None, o.option(_SHIFT, "WEEKS")] = None,
    own_offers: Annotated[list[Path] | None, o.option(_OWN_OFFERS, "FILE")] = None,
    rival_offers: Annotated[list[Path] | None, o.option(_RIVAL_OFFERS, "FILE")] = None,
    agent: Annotated[list[str] | None, o.option("Your name among the offers.", "[CONSUMER=]NAME")] = None,
    bids: Annotated[list[Path] | None, o.option(_BIDS, "FILE")] = None,
    assignments: Annotated[list[str] | None, o.option(_SET, "NAME=VALUE", "--set")] = None,
    as_json: o.Json = False,
) -> None:
    """Write a scenario from ONS's and CCEE's files, decks and meters. Repeat a flag for more files.

    To update a folder of published prices, import the later files into it. With no file named but --bids, it
    reads the last ones again if they have changed.
    """
    settings = o.settings(assignments)
    if "dispatch" in settings:
        raise InputError("an import takes the dispatch as --dispatch, and not by --set")
    with progress_bar("Files") as progress:
        record = spsim.import_scenario(
            folder,
            plants=plants or (),
            load=load or (),
            marginal_cost=marginal_cost or (),
            spot=spot or (),
            consumers=consumers,
            consumer=consumer,
            max_volume=mw,
            cost=cost,
            meters=meter or (),
            lines=lines,
            start=start,
            end=end,
            dispatch=dispatch,
            zones=zones,
            submarket=submarket,
            max_gap=max_gap,
            meter_column=meter_column,
            meter_unit=meter_unit,
            meter_stamps=meter_stamps,
            meter_start=meter_from,
            meter_readings=meter_readings,
            meter_scale=meter_scale,
            meter_shift=None if meter_shift is None else o.value_of(meter_shift),
            own_offers=own_offers or (),
            rival_offers=rival_offers or (),
            agents=agent or (),
            bids=bids or (),
            progress=progress,
            **settings,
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
        for remark in in_brief(sentences):  # sources.toml has them whole.
            say(f"{heading}: {remark.gist}")
    say(
        f"Wrote {record.start} to {record.end} in {record.folder}; its sources.toml says what came from where."
    )
    if record.missing:
        say(f"It cannot run without {' and '.join(record.missing)}.")
    elif record.for_updates:
        from spsim.apps.importers.consumers import bidder_for  # `--help` does without NumPy.

        metered = list(record.for_updates["meter_scales"])
        name = shlex.quote(bidder_for(metered[0], record.folder)) if metered else "NAME"
        say(f"Next: spsim advise {shlex.quote(str(record.folder))} --consumer {name}")
    else:
        say(f"Next: spsim run {shlex.quote(str(record.folder))}")
