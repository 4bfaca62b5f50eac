"""Writing the imported folder, without replacing anything."""

import csv
import io
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from spsim._errors import InputError
from spsim._text import guarded
from spsim.scenario._folder import SETTINGS_FILE, TABLE_FILES
from spsim.scenario._settings import FORMAT
from spsim.scenario.importers._record import RECORD_FILE
from spsim.scenario.tables._grid import Cell

_DECIMALS = 9
"""Enough for a milliwatt, and few enough to drop the dust of sums."""
_SETTINGS = """\
# Written by spsim import. {record} says what came from where, and what was estimated or filled.
format = {format}
description = "{description}"

[market]
rules = "paper"

[[products]]  # The paper's block, Monday to Saturday.
start_hour = 18
hours = 4
"""


def settings_text(description: str) -> str:
    return _SETTINGS.format(record=RECORD_FILE, format=FORMAT, description=description)


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Cell]], *, without: str | None = None) -> str:
    text, kept = io.StringIO(), [position for position, name in enumerate(header) if name != without]
    writer = csv.writer(text, lineterminator="\n")
    for part in ([header], rows):
        writer.writerows([_written(row[position]) for position in kept] for row in part)
    return text.getvalue()


def _written(cell: Cell) -> str:
    return guarded(cell) if isinstance(cell, str) else repr(round(float(cell), _DECIMALS) + 0.0)


def check_free(folder: Path) -> None:
    ours = (SETTINGS_FILE, RECORD_FILE, *TABLE_FILES)
    try:
        present = sorted(folder.iterdir()) if os.path.lexists(folder) else []
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}") from None
    if taken := [path for path in present if path.name.lower() in ours]:
        raise InputError(f"{taken[0]} already exists; choose another folder")


def write_new(folder: Path, files: Mapping[str, str]) -> None:
    """All the files, or none."""
    written = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            with (folder / name).open("x", encoding="utf-8", errors="replace", newline="") as file:
                written.append(folder / name)
                file.write(text)
    except OSError as error:
        for path in written:
            path.unlink()
        raise InputError(f"{folder} cannot be written: {error.strerror}") from None
