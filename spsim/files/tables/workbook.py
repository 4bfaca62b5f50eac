"""The sheets of an `.xlsx` workbook.

openpyxl reads the values. It accepts a workbook of any size, so that is checked first. Nor does it tell
which of the values come from formulas or merged cells, so each sheet's XML is surveyed for those.
"""

import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat

from openpyxl.reader.excel import ExcelReader
from openpyxl.utils import column_index_from_string, get_column_letter, range_boundaries

from spsim.errors import InputError
from spsim.files.tables.cells import Cell, CellRange, RawTable, Row, Unreadable, cell_of
from spsim.files.tables.problems import check_shape, check_size, reading

_KIND = "an .xlsx workbook"
_TRUE = ("1", "true")
_RECALCULATE = "open the workbook in a spreadsheet, recalculate it and save it"
_TRIM = "delete the empty rows and columns, or save the table as CSV"

_MAX_COMPRESSION = 200
"""Real sheets pack about tenfold. Only endless repetition packs this much."""
_MAX_REPETITIVE_BYTES = 2_000_000
"""How much of a workbook may be packed more tightly than that."""
_MAX_EMPTY_ELEMENTS = 1_100_000
"""XML elements beyond those that values need: enough for a format on every row of one sheet."""
_ELEMENTS_PER_VALUE = 10
_ROOT_ELEMENT = re.compile(rb"<(?:\w+:)?(\w+)[\s/>]")
_VALUE_ENDS = (b"</v>", b"</t>", b"</f>", b":v>", b":t>")
"""How a number, a text or a formula ends, in XML with or without a namespace's prefix."""
_CHUNK_BYTES = 2**20


class _SheetSurvey:
    """Where a sheet has values, formulas, merged cells and hidden rows. Rows and columns count from 1."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.widths: dict[int, int] = {}
        """For each row with a value or a formula, the last column that has one."""
        self.formulas: dict[int, list[int]] = defaultdict(list)
        """For each row, the columns that hold formulas."""
        self.text_results: set[tuple[int, int]] = set()
        """The row and column of each formula whose saved value is text, and so may rightly be empty."""
        self.array_formulas: list[str] = []
        self.merged: list[CellRange] = []
        self.hidden_rows: list[int] = []
        self._row = 0
        self._column = 0
        self._cell_type: str | None = None

    def visit(self, qualified_tag: str, attributes: dict[str, str]) -> None:
        """Take note of one XML element: a cell `c`, its value `v` or text `t`, its formula `f`, and so on."""
        tag = qualified_tag.rpartition(":")[2]
        if tag == "c":
            self._start_cell(attributes)
        elif tag == "row":
            self._start_row(attributes)
        elif tag in ("v", "t", "f") and self._column:
            self._add_content(tag, attributes)
        elif tag == "mergeCell":
            self.merged.append(_cell_range(attributes["ref"]))
        elif tag == "extLst":
            self._column = 0  # The formulas of validation rules, which follow, belong to no cell.

    def _start_row(self, attributes: dict[str, str]) -> None:
        row = int(float(attributes["r"])) if "r" in attributes else self._row + 1
        check_size(self.source, row, "rows in a sheet")
        if row <= self._row:  # openpyxl would skip it.
            raise ValueError(f"row {row} is out of order")
        self._row = row
        self._column = 0
        if attributes.get("hidden") in _TRUE:
            self.hidden_rows.append(row)

    def _start_cell(self, attributes: dict[str, str]) -> None:
        letters = attributes.get("r", "").rstrip("0123456789")
        self._column = column_index_from_string(letters) if letters else self._column + 1
        check_size(self.source, self._column, "columns in a sheet")
        self._cell_type = attributes.get("t")

    def _add_content(self, tag: str, attributes: dict[str, str]) -> None:
        if self._column > self.widths.get(self._row, 0):
            self.widths[self._row] = self._column
        if tag == "f":
            self.formulas[self._row].append(self._column)
            if attributes.get("t") in ("array", "dataTable") and ":" in attributes.get("ref", ""):
                self.array_formulas.append(attributes["ref"])
        elif self._cell_type in ("str", "inlineStr") and self._row in self.formulas:
            self.text_results.add((self._row, self._column))


def open_sheets(data: bytes, source: str, wanted: str | None) -> list[RawTable]:
    """Return the sheet wanted, if the workbook has it, or else every visible one."""
    with reading(source, _KIND):
        archive = zipfile.ZipFile(io.BytesIO(data))
        _check_packing(archive, source)
        _check_emptiness(archive, source)
        reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        reader.read()
        is_stale = _awaits_calculation(archive.read(reader.parser.workbook_part_name))
        part_of = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}

        sheets = [sheet for sheet in reader.wb.worksheets if sheet.title == wanted]
        if not sheets:
            sheets = [sheet for sheet in reader.wb.worksheets if sheet.sheet_state == "visible"]
        surveys = [_survey(archive, part_of[sheet.title], source) for sheet in sheets]
        return [_raw_table(sheet, survey, is_stale) for sheet, survey in zip(sheets, surveys)]


def _check_packing(archive: zipfile.ZipFile, source: str) -> None:
    # zipfile never unpacks more than a part declares.
    parts = archive.infolist()
    check_size(source, sum(part.file_size for part in parts), "bytes when unpacked")
    repetitive = [part for part in parts if part.file_size > _MAX_COMPRESSION * part.compress_size]
    if sum(part.file_size for part in repetitive) > _MAX_REPETITIVE_BYTES:
        raise InputError(
            f"{source} unpacks to more than the limit of {_MAX_COMPRESSION} times its size, "
            f"as a sheet of endless rows or columns does; {_TRIM}"
        )


def _check_emptiness(archive: zipfile.ZipFile, source: str) -> None:
    """Refuse a workbook of little but empty rows or cells. Counting tags is far quicker than parsing them."""
    spare_elements = _MAX_EMPTY_ELEMENTS
    for name in archive.namelist():
        with archive.open(name) as part:
            chunk = part.read(_CHUNK_BYTES)
            root = _ROOT_ELEMENT.search(chunk)
            if root is None or root[1] not in (b"worksheet", b"sst", b"styleSheet"):  # sst: the shared texts
                continue
            n_rows = 0
            while chunk:
                n_rows += chunk.count(b"<row ") + chunk.count(b"<row>") + chunk.count(b"<row/")
                check_size(source, n_rows, "rows in a sheet")
                n_elements = chunk.count(b"<") - chunk.count(b"</")
                n_values = sum(map(chunk.count, _VALUE_ENDS))
                spare_elements += _ELEMENTS_PER_VALUE * n_values - n_elements
                if spare_elements < 0:
                    limit = f"{_MAX_EMPTY_ELEMENTS:,} empty rows and cells"
                    raise InputError(f"{source} has more than the limit of {limit}; {_TRIM}")
                chunk = part.read(_CHUNK_BYTES)


def _survey(archive: zipfile.ZipFile, part_name: str, source: str) -> _SheetSurvey:
    survey = _SheetSurvey(source)
    parser = expat.ParserCreate()
    parser.StartElementHandler = survey.visit
    with archive.open(part_name) as part:
        parser.ParseFile(part)
    return survey


def _awaits_calculation(workbook_xml: bytes) -> bool:
    """Return whether the workbook itself says that the saved values of its formulas are not to be trusted.

    Programs that cannot calculate, such as XlsxWriter, save 0 for each formula and set one of these flags.
    """
    calculation = ElementTree.fromstring(workbook_xml).find("{*}calcPr")
    if calculation is None:
        return False
    flags = calculation.attrib
    never_calculated = flags.get("calcMode") == "manual" and flags.get("calcOnSave", "1") not in _TRUE
    interrupted = flags.get("calcCompleted", "1") not in _TRUE
    return flags.get("fullCalcOnLoad") in _TRUE or never_calculated or interrupted


def _cell_range(name: str) -> CellRange:
    left, top, right, bottom = map(int, range_boundaries(name))
    return CellRange(name=name, top=top, bottom=bottom, left=left, right=right)


def _raw_table(sheet: Any, survey: _SheetSurvey, is_stale: bool) -> RawTable:
    fault = None
    if is_stale and survey.array_formulas:  # Only the first cell of such a range shows that it is a formula.
        fault = f"the formula in {survey.array_formulas[0]} has no saved value to trust; {_RECALCULATE}"
    return RawTable(
        rows=partial(_rows, sheet, survey, is_stale),
        sheet=sheet.title,
        merged=survey.merged,
        hidden_rows=survey.hidden_rows,
        fault=fault,
    )


def _rows(sheet: Any, survey: _SheetSurvey, is_stale: bool) -> Iterator[Row]:
    """Yield the rows as far as they hold anything. A colour can stretch a sheet far beyond that."""
    if not survey.widths:
        return
    last_row = max(survey.widths)
    last_column = max(survey.widths.values())
    check_shape(survey.source, last_row, last_column)
    rows = enumerate(sheet.iter_rows(max_row=last_row, max_col=last_column, values_only=True), start=1)
    while True:
        with reading(survey.source, _KIND):
            batch = [_cells(number, values, survey, is_stale) for number, values in islice(rows, 100)]
        if not batch:
            return
        yield from batch


def _cells(row: int, values: tuple[object, ...], survey: _SheetSurvey, is_stale: bool) -> list[Cell]:
    cells = [cell_of(value) for value in values[: survey.widths.get(row, 0)]]
    for column in survey.formulas.get(row, []):
        is_missing = values[column - 1] is None and (row, column) not in survey.text_results
        if is_missing or is_stale:
            place = f"{get_column_letter(column)}{row}"
            cells[column - 1] = Unreadable(
                f"the formula in {place} has no saved value to trust; {_RECALCULATE}"
            )
    return cells
