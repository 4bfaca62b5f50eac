"""What a table is made of: cells, the rows in which a file holds them, and the columns that they form."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from spsim.arrays import Bools, Ints

Cell = str | float
"""A float is a number that was stored as one, so no decimal mark is in doubt. A blank is the empty text."""
Row = Sequence[Cell]


class Unreadable(str):
    """A cell that a person sees filled, but whose value the file does not give. Its text says why.

    It is refused only where it would be used, so a formula in a column of remarks does no harm.
    """


class CellRange(NamedTuple):
    """A rectangle of a sheet. Rows and columns count from 1, and both ends are included."""

    name: str
    """As a spreadsheet writes it: C2:C5."""
    top: int
    bottom: int
    left: int
    right: int


class RawTable(NamedTuple):
    """One way to see a file before its header is known: a sheet, or text split at one separator."""

    rows: Callable[[], Iterator[Row]]
    """Starts again from the first row at each call."""
    separator: str | None = None
    sheet: str | None = None
    merged: Sequence[CellRange] = ()
    hidden_rows: Sequence[int] = ()
    fault: str | None = None
    """Why no table on this sheet can be trusted."""


class CodedColumn(NamedTuple):
    """A column that holds each distinct cell once, since names and times repeat and are slow to parse."""

    distinct: list[Cell]
    codes: Ints
    """For each row, the position of its cell in `distinct`."""

    def cell(self, position: int) -> str:
        return as_text(self.distinct[self.codes[position]])

    def spread(self, flags: Sequence[bool] | Bools) -> Bools:
        """Turn one flag for each distinct cell into one for each row."""
        return np.asarray(flags, dtype=bool)[self.codes]

    def blanks(self) -> Bools:
        return self.spread([cell == "" for cell in self.distinct])

    def keeping(self, rows: Bools | Ints) -> "CodedColumn":
        """Return these rows alone, without the distinct cells that none of them uses."""
        used, codes = np.unique(self.codes[rows], return_inverse=True)
        return CodedColumn(distinct=[self.distinct[code] for code in used.tolist()], codes=codes)


def cell_of(value: object) -> Cell:
    """Turn a value from a workbook, a Parquet file or a DataFrame into a cell. Times become ISO text."""
    if value is None:
        return ""
    if isinstance(value, np.integer | np.floating):
        value = Decimal(str(value))  # By way of text, a float32 stays 965.37 and not 965.3699951171875.
    if isinstance(value, int | float | Decimal) and not isinstance(value, bool):
        # A float would drop the last digits of a long code.
        return float(value) if abs(float(value)) < 2**53 else str(value)
    if isinstance(value, datetime) and value.year < 9999:
        # Excel stores fractions of a day, so a filled-down 18:00 can be 17:59:59.997.
        return (value + timedelta(seconds=0.5)).replace(microsecond=0).isoformat(" ")
    if isinstance(value, time):
        value = datetime.combine(date.min, value, tzinfo=None) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value)


def as_text(cell: Cell) -> str:
    return cell.strip() if isinstance(cell, str) else repr(cell).removesuffix(".0")


def filled(row: Row) -> list[str]:
    """Return the text of the cells that are not blank."""
    return [text for text in map(as_text, row) if text]
