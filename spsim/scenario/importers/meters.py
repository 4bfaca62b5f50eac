"""Consumers' loads from CCEE's meter export, or any table of times and readings."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from spsim.arrays import Floats
from spsim.errors import InputError, unknown
from spsim.scenario.folder import read_bytes
from spsim.scenario.importers.hourly import Period
from spsim.scenario.importers.meter_layout import MeterLayout, Unit, is_portuguese
from spsim.scenario.importers.meter_stamps import meter_times
from spsim.scenario.importers.series import MINUTE, Keyed, Series, split
from spsim.scenario.importers.sources import Sources
from spsim.scenario.tables.finding import find_header
from spsim.scenario.tables.names import folded
from spsim.scenario.tables.table import Table
from spsim.text import listed


class MeterFile(NamedTuple):
    consumer: str | None
    """Whose it is, unless the file says."""
    path: Path


def read_meters(
    files: Sequence[MeterFile],
    layout: MeterLayout,
    stamps: str | None,
    names: Sequence[str],
    sources: Sources,
) -> dict[str, Keyed]:
    """For each consumer, the MW at each of its metering points."""
    meters: dict[str, Keyed] = {}
    for file in files:
        table, unit = _open(file.path, layout, sources)
        values = table.numbers("reading", np.nan)
        values[[folded(word) == "faltante" for word in table.text("quality", required=False)]] = np.nan
        keys = [f"{owner}\0{point}" for owner, point in zip(_owners(table, file, names), _points(table))]
        times, at_end = meter_times(table, keys, stamps)
        for key, series in split(table, keys, times, values).items():
            owner, _, point = key.partition("\0")
            _refuse_register(series)
            meters.setdefault(owner, {}).setdefault(point, []).append(_in_mw(series, unit, at_end))
            table.note(f"readings are {unit.name}, every {series.minutes} minutes.")
    return meters


def consumer_load(name: str, points: Keyed, period: Period) -> Floats:
    if len(points) > 1:
        period.record.notes.append(f"The load of {name!r} is the sum of the points {listed(sorted(points))}.")
    loads = [period.values(parts, f"the load of {point or name!r}") for point, parts in points.items()]
    return np.asarray(np.sum(loads, axis=0))


def _open(path: Path, layout: MeterLayout, sources: Sources) -> tuple[Table, Unit]:
    data = read_bytes(path)
    header = find_header(data, str(path), sources.dialect, layout.lacking)
    meanings, unit = layout.meanings(header.names, str(path))
    table = Table.below(header, meanings, str(path), sources.dialect)
    table.plain &= not is_portuguese(header.names)
    column = header.names[meanings.index("reading")]
    return sources.keep(table, path, data, "consumers' loads", f"meter readings in {column!r}"), unit


def _points(table: Table) -> list[str]:
    """Rows of different agents are different meters too."""
    column = "point" if "point" in table.columns else "consumer"
    return table.text(column, required=column in table.columns)


def _owners(table: Table, file: MeterFile, names: Sequence[str]) -> list[str]:
    """The consumer given with the file; or else a row's point or agent; or else the file's own name."""
    known, columns = set(names), [column for column in ("point", "consumer") if column in table.columns]
    if file.consumer or not columns:
        if (owner := file.consumer or file.path.stem) not in known:
            advice = "give the file as --meter CONSUMER=FILE, with a name from the consumers table"
            raise InputError(f"{file.path}: {unknown('consumer', owner, names)} ({advice})")
        return [owner] * len(table)
    first, last = table.text(columns[0]), table.text(columns[-1])
    owners = [point if point in known else agent for point, agent in zip(first, last)]
    table.refuse([owner not in known for owner in owners], lambda r: unknown("consumer", owners[r], names))
    return owners


def _refuse_register(series: Series) -> None:
    """No load rises for days on end, but a meter's running total does."""
    rises = np.diff(series.values[series.times.argsort()])
    if len(rises) * series.minutes >= 3 * 24 * 60 and (rises > 0).mean() > 0.5 and not (rises < 0).any():
        raise InputError(
            f"{series.source}: the readings only rise, like a running total; give each interval's own"
        )


def _in_mw(series: Series, unit: Unit, at_end: bool) -> Series:
    per_hour = 60 / series.minutes if unit.is_energy else 1
    return series._replace(
        times=series.times - at_end * series.minutes * MINUTE,
        values=series.values * per_hour / unit.in_one_mega,
    )
