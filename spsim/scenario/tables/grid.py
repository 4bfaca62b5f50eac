"""A file as rows of cells, before any header is known."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import NamedTuple

Cell = str | float
"""A float is a number that a workbook or a Parquet file stores as one, so no decimal mark is in doubt."""
Record = Sequence[Cell]


class Grid(NamedTuple):
    """One way to see a file: a sheet of a workbook, or text split at one separator."""

    records: Callable[[], Iterator[Record]]
    separator: str | None = None
    sheet: str | None = None


def cell_of(value: object) -> Cell:
    """A stored value as a cell. Dates and times become ISO text."""
    if value is None:
        return ""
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


def filled(record: Record) -> list[str]:
    return [text for cell in record if (text := as_text(cell))]
