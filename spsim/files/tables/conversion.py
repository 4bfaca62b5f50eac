"""From a DataFrame to a CSV file that the reader reads exactly, and from a table that was read to a DataFrame."""

import csv
import io
import re
from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd

from spsim.errors import InputError
from spsim.files.tables.cells import Cell, CodedColumn, Row, as_text
from spsim.files.tables.frames import open_frame
from spsim.files.tables.headers import HOUR, TIME_COLUMNS
from spsim.files.tables.numbers import NAME_COLUMNS, read_numbers, settled_numbers
from spsim.files.tables.problems import quoted, reading
from spsim.files.tables.table import Table
from spsim.files.tables.times import settled_times
from spsim.text import guarded, unguarded

_THREE_DECIMALS = re.compile(r"-?\d+\.\d{3}")
_CODE = re.compile(r"0\d|\d{16}")
"""The start of digits that a number would not keep, as in 00123."""


def csv_of(frame: pd.DataFrame, source: str) -> bytes:
    """Return a DataFrame as a CSV file, with every digit of its numbers."""
    rows = list(open_frame(frame, source).rows())
    written = {cell: _written(cell) for cell in set(chain.from_iterable(rows))}
    if any(isinstance(cell, float) and not cell.is_integer() for cell in written):
        _refuse_text_in_doubt(rows, source)
    text = io.StringIO()
    with reading(source, "a DataFrame"):
        # With RFC 4180's own line ending, the writer quotes a cell that holds either of its characters.
        csv.writer(text, lineterminator="\r\n").writerows([written[cell] for cell in row] for row in rows)
        return text.getvalue().encode()


def _refuse_text_in_doubt(rows: list[Row], source: str) -> None:
    """Refuse text such as 1.234, which the reader would settle by the points that were written for the floats."""
    for name, *cells in zip(*rows):
        texts = [cell.strip() for cell in dict.fromkeys(cells) if isinstance(cell, str)]
        readings = read_numbers(texts)
        if name not in NAME_COLUMNS and readings.in_doubt.any() and not readings.marks_shown():
            example = quoted(texts[readings.in_doubt.argmax()])
            raise InputError(
                f"{source}: {name} has the text {example}, which is ambiguous; give it as a number"
            )


def _written(cell: Cell) -> str:
    if not isinstance(cell, str):
        text = as_text(cell + 0.0)  # Adding 0 turns -0 into 0.
        # 1.234 may be a thousand and more, but 1.2340 is never in doubt.
        return text + "0" if _THREE_DECIMALS.fullmatch(text) else text
    safe = guarded(cell)
    is_signed_number = safe != cell and not np.isnan(read_numbers([cell.strip()]).either[0])
    return cell if is_signed_number else safe


def frame_of(table: Table) -> pd.DataFrame:
    """Return a table's columns as floats, local times or text: first those in use, under spsim's names."""
    columns = {name: _values(table, name) for name in table.columns if name != HOUR}
    series = [values.rename(name) for name, values in columns.items()]
    for name, column in table.unused:
        if not name:
            continue
        if name in columns or any(_CODE.match(as_text(cell)) for cell in column.distinct):
            values = _texts(column)
        else:
            values = _values(replace(table, columns=table.columns | {name: column}), name)
        series.append(values.rename(name))
    return pd.concat(series, axis="columns")


def _values(table: Table, name: str) -> "pd.Series":
    """Return a column as times or as numbers if each of its cells is plainly one, and otherwise as text."""
    is_blank = table.blanks(name)
    if name in TIME_COLUMNS:
        settled = settled_times(table, name)
        in_doubt, _ = settled.ambiguous
        if (is_blank | ~(np.isnat(settled.times) | settled.day_end | in_doubt)).all():
            return pd.Series(settled.times)
        return _texts(settled.written)
    if name not in NAME_COLUMNS:
        numbers, (in_doubt, _) = settled_numbers(table, name)
        if (is_blank | (np.isfinite(numbers) & ~in_doubt)).all():
            return pd.Series(numbers)
    return _texts(table.column(name))


def _texts(column: CodedColumn) -> "pd.Series":
    texts = [unguarded(as_text(cell)) or None for cell in column.distinct]
    return pd.Series(np.array(texts, dtype=object)[column.codes])
