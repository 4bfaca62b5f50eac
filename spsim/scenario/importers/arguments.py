"""Checking what an import is asked for."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from spsim.arrays import Times
from spsim.errors import InputError, unknown
from spsim.scenario.folder import PathLike
from spsim.scenario.importers.meters import MeterFile
from spsim.scenario.tables.dialect import Dialect
from spsim.text import Day, as_date, clock

Files = PathLike | Sequence[PathLike]
Meters = Files | Mapping[str, Files]
Span = tuple[np.datetime64, np.datetime64]

_DAY = np.timedelta64(1, "D")
_MOST_DAYS = 36_600


def paths(files: Files) -> list[Path]:
    return [Path(files)] if isinstance(files, str | os.PathLike) else [Path(file) for file in files]


def meter_files(meters: Meters) -> list[MeterFile]:
    """From a mapping of consumers to files, or from items that are FILE or CONSUMER=FILE."""
    if isinstance(meters, Mapping):
        return [MeterFile(str(name), path) for name, files in meters.items() for path in paths(files)]
    items = [meters] if isinstance(meters, str | os.PathLike) else meters
    return [_meter_file(item) for item in items]


def _meter_file(item: PathLike) -> MeterFile:
    if isinstance(item, str) and "=" in item[1:] and not os.path.lexists(item):
        name, _, path = item[1:].partition("=")
        return MeterFile((item[0] + name).strip(), Path(path).expanduser())
    return MeterFile(None, Path(item))


def check_choice(kind: str, choice: object, choices: Iterable[object]) -> None:
    if choice is not None and choice not in (known := list(choices)):
        raise InputError(unknown(kind, str(choice), map(str, known)))


def dialect_of(settings: Mapping[str, Any]) -> Dialect:
    for name in settings:
        check_choice("setting of the table reader", name, Dialect.model_fields)
    return Dialect.checked(**settings)


def day_of(day: Day, flag: str) -> np.datetime64 | None:
    return None if day is None else np.datetime64(as_date(day, flag, with_time=False), "D")


def hours_between(
    first: np.datetime64 | None, last: np.datetime64 | None, spans: Mapping[str, Span]
) -> Times:
    """Whole days; by default, all that every source covers."""
    if first is None:
        first = (max(start for start, _ in spans.values()) + np.timedelta64(23, "h")).astype("datetime64[D]")
    if last is None:
        last = min(end for _, end in spans.values()).astype("datetime64[D]") - _DAY
    if last < first:
        covers = (f"{what} from {clock(start)} until {clock(end)}" for what, (start, end) in spans.items())
        raise InputError(f"there is no whole day from {first} to {last}; the files give {'; '.join(covers)}")
    if last - first > _MOST_DAYS * _DAY:
        raise InputError(f"{first} to {last} is more than the limit of 100 years; give --from and --to")
    return np.arange(first, last + _DAY, dtype="datetime64[h]")
