"""The text of an imported folder's files."""

import csv
import io
from collections.abc import Iterable, Sequence

from spsim.scenario.importers.record import RECORD_FILE
from spsim.scenario.settings import FORMAT
from spsim.scenario.tables.grid import Cell
from spsim.text import guarded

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
