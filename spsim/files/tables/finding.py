"""Finding the table in a file: its form, its separator or sheet, its header, and the columns below that."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from spsim.arrays import Ints
from spsim.errors import InputError
from spsim.files.tables.cells import (
    Cell,
    CellRange,
    CodedColumn,
    RawTable,
    Row,
    Unreadable,
    as_text,
    filled,
)
from spsim.files.tables.delimited import split_text
from spsim.files.tables.dialect import Dialect, how_to_set
from spsim.files.tables.problems import MAX_LISTED, check_shape, check_size, quoted, report

Lacking = Callable[[list[str]], list[str]]
"""Given a row, returns the columns that it lacks to be the header."""

_MAX_TITLE_ROWS = 100
_BATCH_ROWS = 500
"""So few rows never outlive Python's youngest generation, which keeps garbage collection cheap."""

# The first bytes of each form of file.
_XLSX = b"PK\x03\x04"
_PARQUET = b"PAR1"
_XLS = b"\xd0\xcf\x11\xe0"


class Header(NamedTuple):
    """A row that may be a table's header."""

    raw: RawTable
    row: int
    """Counted from 1, as in a spreadsheet."""
    names: list[str]
    lacks: list[str]
    unreadable: list[str]
    """Why some of its cells cannot be read."""


class Body(NamedTuple):
    """What stands below a header, without the blank rows."""

    columns: list[CodedColumn]
    rows: Ints
    """The number of each row, as in a spreadsheet."""
    filled_down: list[CellRange]
    """The merged cells whose value was given to each of their rows."""


def find_header(data: bytes, source: str, dialect: Dialect, lacking: Lacking) -> Header:
    """Return a file's first row that lacks no column. The content tells the form, whatever the name."""
    check_size(source, len(data), "bytes")
    # openpyxl and pyarrow are slow to import, and text files never need them.
    if data.startswith(_XLSX):
        from spsim.files.tables.workbook import open_sheets

        raw_tables = open_sheets(data, source, dialect.sheet)
    elif data.startswith(_PARQUET):
        from spsim.files.tables.frames import open_parquet

        raw_tables = [open_parquet(data, source)]
    elif data.startswith(_XLS):
        raise InputError(f"{source} is an .xls workbook, or has a password; save it as a plain .xlsx")
    else:
        raw_tables = split_text(data, source, dialect.encoding)
    return choose_header(raw_tables, source, lacking)


def choose_header(raw_tables: list[RawTable], source: str, lacking: Lacking) -> Header:
    """Return the best header under any sheet or separator, or say what the best one lacks."""
    candidates: list[Header] = []
    quoting_errors = []
    for raw in raw_tables:
        try:
            candidates += list(_candidates(raw, source, lacking))
        except InputError as error:
            if raw.separator is None:
                raise
            quoting_errors.append(error)  # Quotation marks look wrong under the wrong separator.
    if not candidates:
        if quoting_errors:
            raise quoting_errors[0]
        raise InputError(f"{source}: the file is empty; it needs the columns {', '.join(lacking([]))}")

    best = min(candidates, key=lambda header: (len(header.lacks), -len(filled(header.names))))
    if best.lacks and quoting_errors and len(best.names) == 1:
        raise quoting_errors[0]
    report(source, (f"{source}, row {best.row}: {cause}" for cause in best.unreadable), len(best.unreadable))
    found = ", ".join(map(quoted, filled(best.names)[:20]))
    missing = [f"{source}: column {name!r} is missing (found {found})" for name in best.lacks]
    report(source, missing, len(missing))

    sheets = [header.raw.sheet for header in candidates if header.raw.sheet and not header.lacks]
    if len(sheets) > 1:
        raise InputError(f"{source}: several sheets hold such a table; {how_to_set('sheet', *sheets[:10])}")
    if best.raw.fault:
        raise InputError(f"{source}: {best.raw.fault}")
    return best


def _candidates(raw: RawTable, source: str, lacking: Lacking) -> Iterator[Header]:
    """Yield the first rows that are not blank, up to one that lacks nothing."""
    for number, row in enumerate(islice(raw.rows(), _MAX_TITLE_ROWS + 1), start=1):
        check_size(source, len(row), "columns")
        names = [as_text(cell) for cell in row]
        if not any(names):
            continue
        lacks = lacking(names)
        unreadable: list[str] = [cell for cell in row if isinstance(cell, Unreadable)]
        yield Header(raw=raw, row=number, names=names, lacks=lacks, unreadable=unreadable)
        if not lacks:
            return


def read_body(header: Header, source: str) -> Body:
    """Gather the rows below a header into columns."""
    # Each column's mapping gives a cell the next free code when it first meets it.
    code_of: list[Mapping[Cell, int]] = [defaultdict(count().__next__) for _ in header.names]
    code_batches: list[list[Ints]] = [[np.empty(0, np.int64)] for _ in header.names]
    for batch in _batches(header, source):
        for known, batches, cells in zip(code_of, code_batches, zip(*batch)):
            batches.append(np.fromiter(map(known.__getitem__, cells), np.int64, len(cells)))
    columns = [
        CodedColumn(distinct=[_stripped(cell) for cell in known], codes=np.concatenate(batches))
        for known, batches in zip(code_of, code_batches)
    ]

    is_blank = np.logical_and.reduce([column.blanks() for column in columns])
    rows = header.row + 1 + np.flatnonzero(~is_blank)
    if is_blank.any():
        columns = [column.keeping(~is_blank) for column in columns]
    merged = [area for area in header.raw.merged if area.top > header.row]
    return _unmerged(columns, rows, merged)


def _stripped(cell: Cell) -> Cell:
    return cell.strip() if isinstance(cell, str) and not isinstance(cell, Unreadable) else cell


def _batches(header: Header, source: str) -> Iterator[list[Row]]:
    """Yield the rows below the header, each made as wide as it. At the end, refuse any that did not fit."""
    rows = islice(header.raw.rows(), header.row, None)
    width = len(header.names)
    last_row = header.row
    problems = []
    n_problems = 0
    while batch := list(islice(rows, _BATCH_ROWS)):
        first_row = last_row + 1
        last_row += len(batch)
        widths = set(map(len, batch))
        check_shape(source, last_row, max(width, *widths))
        if widths != {width}:
            for number, row in enumerate(batch, start=first_row):
                if not _fits(row, width, header.raw.separator):
                    n_problems += 1
                    if n_problems <= MAX_LISTED:
                        cause = f"{len(row)} values, but the header has {width} columns"
                        problems.append(f"{source}, row {number}: {cause}")
            batch = [[*row[:width], *[""] * (width - len(row))] for row in batch]
        yield batch
    report(source, problems, n_problems)


def _fits(row: Row, width: int, separator: str | None) -> bool:
    if len(row) == width or not filled(row):
        return True
    if len(row) < width:
        return separator is None  # A workbook does not store a row's last blanks.
    # Between commas, even a blank too many may come from an unquoted 1,5.
    return separator != "," and not filled(row[width:])


def _unmerged(columns: list[CodedColumn], rows: Ints, merged: list[CellRange]) -> Body:
    """Give merged cells what a person sees in them, since a workbook stores only the top left one.

    That value holds for every row of its own column. It cannot stand for another column too, so the cells
    to its right become unreadable.
    """
    filled_down = []
    for area in merged:
        first, stop = rows.searchsorted([area.top, area.bottom + 1])
        if area.left > len(columns) or first == stop or rows[first] != area.top:
            continue
        own_column = columns[area.left - 1]
        own_column.codes[first:stop] = own_column.codes[first]
        if not own_column.cell(first):
            continue
        if stop - first > 1:
            filled_down.append(area)
        cause = Unreadable(f"the cells {area.name} are merged across columns; give each its own value")
        for column in columns[area.left : area.right]:
            column.codes[first:stop] = len(column.distinct)
            column.distinct.append(cause)
    if merged:  # Forget the cells that were overwritten.
        columns = [column.keeping(np.arange(len(rows))) for column in columns]
    return Body(columns=columns, rows=rows, filled_down=filled_down)
