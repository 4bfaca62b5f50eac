"""Reading CCEE's meter export, or any table of times and readings, into MW at each metering point."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from spsim.apps.importers.meter_columns import MeterColumns, is_portuguese
from spsim.apps.importers.meter_times import MeterTimes, read_meter_times
from spsim.apps.importers.meter_units import MeterUnit
from spsim.apps.importers.readings import Readings, ReadingsByName, interval_of, read_values, rows_by_key
from spsim.apps.importers.running_totals import interval_energies, is_running_total, share_of_steps
from spsim.apps.importers.sources import Sources
from spsim.arrays import Floats, Ints
from spsim.errors import InputError, unknown
from spsim.files.tables.names import folded
from spsim.files.tables.problems import quoted
from spsim.files.tables.table import Table
from spsim.scenario.folder import read_bytes
from spsim.text import count, listed

READING_KINDS = ("interval", "total")

_SUSPECT_RISES = 0.9
"""Readings that rise in more of their steps than this get a warning, if they are not refused."""
_MOST_FALLS = 0.2
"""Readings that fall in more of their steps than this cannot be a running total."""
_NOT_SOUND = re.compile(r"faltante|incomplet|invalid|rejeitad")
"""What CCEE's marks say of a reading whose energy is not the whole interval's."""


class MeterFile(NamedTuple):
    path: Path
    consumer: str | None
    """Whose it is, unless the file says."""


class MeterOptions(NamedTuple):
    """What the user said of the meter files. None leaves it to each file to show."""

    column: str | None
    unit: str | None
    stamps: str | None
    readings: str | None


def read_meter_files(
    files: Sequence[MeterFile],
    options: MeterOptions,
    consumers: Sequence[str],
    sources: Sources,
    default_owner: str | None = None,
) -> dict[str, ReadingsByName]:
    """Return, for each consumer, the MW at each of its metering points, from files that are all read alike."""
    return joined(
        read_meter_file(file, options, consumers, sources, default_owner) for file in sources.counted(files)
    )


def joined(by_file: Iterable[dict[str, ReadingsByName]]) -> dict[str, ReadingsByName]:
    """Gather several files' readings by consumer and point."""
    meters: dict[str, ReadingsByName] = {}
    for of_file in by_file:
        for owner, points in of_file.items():
            for point, parts in points.items():
                meters.setdefault(owner, {}).setdefault(point, []).extend(parts)
    return meters


def read_meter_file(
    file: MeterFile,
    options: MeterOptions,
    consumers: Sequence[str],
    sources: Sources,
    default_owner: str | None,
) -> dict[str, ReadingsByName]:
    """Return, for each consumer in a file, the MW at each of its metering points. An unnamed point is "".

    A file that names none of the `consumers` is the `default_owner`'s, if there is one.
    """
    table, unit = _open(file.path, options, sources)
    values = _values(table)
    if default_owner and not file.consumer and _is_unclaimed(table, file, consumers):
        table.note(f"it is taken as the meter of {default_owner!r}.")
        owners = [default_owner] * len(table)
    else:
        owners = _owners(table, file, consumers)
    rows_by_meter = rows_by_key(list(zip(owners, _points(table))))
    # A total is read at the moment of its stamp, which so ends the interval since the total before.
    is_total = options.readings == "total"
    stamps = "end" if is_total and options.stamps != "end-same-day" else options.stamps
    times = read_meter_times(table, rows_by_meter.values(), stamps)
    meters: dict[str, ReadingsByName] = {}
    for (owner, point), rows in sorted(rows_by_meter.items()):
        readings = _readings_in_mw(table, rows, times, values, unit, options.readings)
        meters.setdefault(owner, {})[point] = [readings]
    return meters


def _open(path: Path, options: MeterOptions, sources: Sources) -> tuple[Table, MeterUnit]:
    """Open a meter file, and note which column is read, in which unit, and which are not."""
    columns = MeterColumns(given_column=options.column, given_unit=options.unit)
    data = read_bytes(path)
    header = sources.find_header(path, data, columns.lacking)
    meanings = columns.meanings(header.names, str(path))
    reading = header.names[meanings.index("reading")]
    table = Table.below(header, meanings, str(path), sources.dialect)
    unit = columns.unit(reading, table)
    if is_portuguese(header.names):
        table.plain = False
    sources.add_table(table, path, data, gives="consumers' loads", read_as=f"meter readings in {reading!r}")

    table.note(f"the load is read from column {quoted(reading)}, in {unit.name}.")
    if options.unit and options.unit.lower() != unit.name.lower():
        table.note(f"its header says {unit.name}, which comes before --meter-unit {options.unit}.")
    unused = [
        quoted(name) if name else "one without a name"
        for name, cells in table.unused
        if name or not cells.blanks().all()
    ]
    if unused:
        table.note(f"columns not read: {listed(unused, 50)}.")
    return table, unit


def _values(table: Table) -> Floats:
    """Return each row's reading, negative when the site exports, and NaN if it is blank or marked as missing."""
    values = read_values(table, "reading", signed=True)
    is_marked_missing = read_values(table, "missing_intervals") > 0
    for column in ("quality", "status"):
        marks = table.column(column)
        is_marked_missing |= marks.spread(
            [bool(_NOT_SOUND.search(folded(str(mark)))) for mark in marks.distinct]
        )
    table.note_rows(is_marked_missing, "a reading that is marked as missing, incomplete or invalid is a gap")
    values[is_marked_missing] = np.nan
    return values


def _points(table: Table) -> list[str]:
    """Return each row's metering point. Without such a column, rows of different agents are different points."""
    column = "point" if "point" in table.columns else "consumer"
    return table.text(column, required=column in table.columns)


def _is_unclaimed(table: Table, file: MeterFile, consumers: Sequence[str]) -> bool:
    """Return whether a file is of a single agent, and has no consumer's name in it or as its own."""
    agents = set(table.text("consumer", required=False))
    names = {*agents, *_points(table)} if {"point", "consumer"} & set(table.columns) else {file.path.stem}
    return len(agents) == 1 and names.isdisjoint(consumers)


def _owners(table: Table, file: MeterFile, consumers: Sequence[str]) -> list[str]:
    """Return each row's consumer: the one given with the file, or the row's point or agent, or the file's name."""
    known = set(consumers)
    if file.consumer or not {"point", "consumer"} & set(table.columns):
        owner = file.consumer or file.path.stem
        if owner not in known:
            advice = (
                "give the file as --meter CONSUMER=FILE, with a name from the consumers table, "
                "or describe a single consumer with --mw and --cost"
            )
            raise InputError(f"{file.path}: {unknown('consumer', owner, consumers)} ({advice})")
        return [owner] * len(table)
    points = _points(table)
    agents = table.text("consumer") if "consumer" in table.columns else points
    owners = [point if point in known else agent for point, agent in zip(points, agents)]
    table.refuse(
        [owner not in known for owner in owners], lambda row: unknown("consumer", owners[row], consumers)
    )
    return owners


def _readings_in_mw(
    table: Table, rows: Ints, times: MeterTimes, values: Floats, unit: MeterUnit, kind: str | None
) -> Readings:
    """Turn one meter's rows into its mean MW in each interval."""
    minutes = interval_of(table, times.local, rows)
    table.note(f"readings are {unit.name}, every {minutes} minutes.")
    starts = times.interval_starts(rows, minutes)
    steady_times = times.steady[rows]
    in_order = steady_times.argsort(kind="stable")
    amounts = values[rows]
    if kind == "total":
        _check_totals(table, amounts[in_order], unit)
        amounts[in_order] = interval_energies(amounts[in_order], steady_times[in_order], minutes)
        unknown_intervals = int(np.isnan(amounts).sum()) - 1  # The first total only opens the count.
        table.note(
            "readings are running totals, so the load is their differences. Resets, jumps and missing or "
            f"misread totals leave {count(unknown_intervals, 'interval')} without one."
        )
    elif kind is None:
        _check_not_totals(table, amounts[in_order], minutes, unit)

    intervals_an_hour = 60 / minutes
    power = amounts * intervals_an_hour if unit.is_energy else amounts
    return Readings(source=table.source, times=starts, values=power / unit.per_mega, minutes=minutes)


def _check_totals(table: Table, amounts: Floats, unit: MeterUnit) -> None:
    if not unit.is_energy:
        raise InputError(
            f"{table.source}: a running total is in kWh or MWh, but these readings are {unit.name}"
        )
    _, falls = share_of_steps(amounts)
    if falls > _MOST_FALLS:
        raise InputError(
            f"{table.source}: the readings fall in {falls:.0%} of their steps, so they are no running total; "
            "leave out --meter-readings total"
        )


def _check_not_totals(table: Table, amounts: Floats, minutes: int, unit: MeterUnit) -> None:
    if is_running_total(amounts, minutes, is_energy=unit.is_energy):
        raise InputError(
            f"{table.source}: the readings keep rising, like a running total; give --meter-readings total "
            "if they are one, or --meter-readings interval if each is its own interval's"
        )
    rises, _ = share_of_steps(amounts)
    if rises > _SUSPECT_RISES:
        table.note(
            f"the readings rise in {rises:.0%} of their steps. If they are a running total, "
            "give --meter-readings total."
        )
