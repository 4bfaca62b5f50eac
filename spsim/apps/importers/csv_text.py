"""Writing an imported table as CSV."""

import csv
import io
import math
from collections.abc import Mapping, Sequence

import numpy as np

from spsim.arrays import Times
from spsim.files.tables.cells import Cell
from spsim.text import guarded

_DECIMALS = 9
"""Enough for a milliwatt, and few enough to drop the rounding errors of sums."""


def csv_text(columns: Mapping[str, Sequence[Cell]]) -> str:
    """Return the text of a table. NaN becomes a blank."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(guarded, columns))
    writer.writerows(zip(*map(_column_text, columns.values())))
    return text.getvalue()


def clock_texts(times: Times) -> list[str]:
    """Write many times as in 2025-01-31 18:00."""
    return [text.replace("T", " ") for text in np.datetime_as_string(times, unit="m").tolist()]


def _column_text(cells: Sequence[Cell]) -> list[str]:
    text_of = {cell: _cell_text(cell) for cell in set(cells)}
    return [text_of[cell] for cell in cells]


def _cell_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return guarded(cell)
    if math.isnan(cell):
        return ""
    return repr(round(float(cell), _DECIMALS) + 0.0)  # Adding 0 turns -0.0 into 0.0.
