"""Finding the table in a file: its form, its separator or sheet, and its header among the title rows."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

from spsim.errors import InputError
from spsim.scenario.tables.delimited import text_grids
from spsim.scenario.tables.dialect import Dialect, how_to_set
from spsim.scenario.tables.grid import Grid, as_text, filled
from spsim.scenario.tables.limits import check_size
from spsim.scenario.tables.problems import quoted, report

Lacking = Callable[[list[str]], list[str]]
"""Given a row, the columns that it lacks to be the header."""

_TITLE_ROWS = 100
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


class Header(NamedTuple):
    grid: Grid
    row: int
    names: list[str]
    lacks: list[str]


def find_header(data: bytes, source: str, dialect: Dialect, lacking: Lacking) -> Header:
    """The first row that lacks nothing."""
    candidates, errors = [], []
    for grid in _grids(data, source, dialect):
        try:
            candidates += list(_candidates(grid, source, lacking))
        except InputError as error:
            if grid.separator is None:
                raise
            errors.append(error)  # Quotation marks look wrong under the wrong separator.
    if not candidates:
        needs = f"{source}: the file is empty; it needs the columns {', '.join(lacking([]))}"
        raise errors[0] if errors else InputError(needs)
    best = min(candidates, key=lambda header: (len(header.lacks), -len(filled(header.names))))
    if best.lacks and errors and len(best.names) == 1:
        raise errors[0]
    found = ", ".join(map(quoted, filled(best.names)[:20]))
    missing = [f"{source}: column {name!r} is missing (found {found})" for name in best.lacks]
    report(source, missing, len(missing))
    if len(sheets := [h.grid.sheet for h in candidates if h.grid.sheet and not h.lacks]) > 1:
        raise InputError(f"{source}: several sheets hold such a table; {how_to_set('sheet', *sheets[:10])}")
    return best


def _candidates(grid: Grid, source: str, lacking: Lacking) -> Iterator[Header]:
    for row, record in enumerate(islice(grid.records(), _TITLE_ROWS + 1), 1):
        check_size(source, len(record), "columns")
        if any(names := [as_text(cell) for cell in record]):
            yield Header(grid, row, names, lacks := lacking(names))
            if not lacks:
                return


def _grids(data: bytes, source: str, dialect: Dialect) -> list[Grid]:
    """The content tells the form, whatever the file is called."""
    check_size(source, len(data), "bytes")
    if data.startswith(b"PK\x03\x04"):
        from spsim.scenario.tables.workbook import sheet_grids

        return sheet_grids(data, source, dialect.sheet)
    if data.startswith(b"PAR1"):
        from spsim.scenario.tables.parquet import parquet_grids

        return parquet_grids(data, source)
    if data.startswith(_OLD_EXCEL):
        raise InputError(f"{source} is an .xls workbook, or has a password; save it as a plain .xlsx")
    return text_grids(data, source, dialect.encoding)
