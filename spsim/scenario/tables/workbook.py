"""The sheets of an `.xlsx` workbook."""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

import openpyxl

from spsim.errors import InputError
from spsim.scenario.tables.grid import Grid, Record, cell_of
from spsim.scenario.tables.library import reading
from spsim.scenario.tables.limits import check_size

_KIND = "an .xlsx workbook"
_NOT_CALCULATED = re.compile(
    rb'<c r="(\w+)"(?![^<>]*t="str")[^<>]*><f\b[^<>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)
"""A formula saved without its value. openpyxl gives it as a blank, which would take a column's default."""


def sheet_grids(data: bytes, source: str, wanted: str | None) -> list[Grid]:
    """The sheet wanted, if the workbook has it; or else every visible one."""
    with reading(source, _KIND):
        _check_archive(zipfile.ZipFile(io.BytesIO(data)), source)
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    sheets = [sheet for sheet in book.worksheets if sheet.title == wanted]
    sheets = sheets or [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    return [Grid(partial(_records, sheet, source), sheet=sheet.title) for sheet in sheets]


def _check_archive(archive: zipfile.ZipFile, source: str) -> None:
    # zipfile never unpacks more than a member declares.
    check_size(source, sum(member.file_size for member in archive.infolist()), "bytes when unpacked")
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and (cell := _NOT_CALCULATED.search(archive.read(name))):
            raise InputError(
                f"{source}: the formula in {cell[1].decode()} has no saved value; "
                "open the workbook in a spreadsheet and save it"
            )


def _records(sheet: Any, source: str) -> Iterator[Record]:
    sheet.reset_dimensions()  # Some writers declare too few rows, and openpyxl would stop there.
    rows = sheet.iter_rows(values_only=True)
    while True:
        with reading(source, _KIND):
            batch = [_cells(row) for row in islice(rows, 100)]
        if not batch:
            return
        yield from batch


def _cells(row: tuple[object, ...]) -> Record:
    """Without the empty cells at the end, which a colour can stretch to the sheet's last column."""
    values = list(row)
    while values and values[-1] is None:
        values.pop()
    return [cell_of(value) for value in values]
