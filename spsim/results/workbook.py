"""Result tables as one Excel workbook, for people.

Excel reads a CSV by the computer's language: in Brazil it splits at `;` and garbles UTF-8. A workbook stores
each cell with its type, so it opens alike everywhere.
"""

import io
import math
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import pandas as pd

from spsim.errors import InputError
from spsim.results.frames import with_plain_text
from spsim.text import count, valid_unicode

WORKBOOK = "results.xlsx"
CHOICES = "choices"
"""In a table's `attrs`: for each column that the reader is to fill in, the texts of its drop-down list."""

# Excel's own limits.
MAX_ROWS = 1_048_575  # below the header
_MAX_CHARACTERS = 32_767
_MAX_EXACT_INTEGER = 10**15 - 1
_FIRST_DATE = datetime(1900, 3, 1)

# Excel shows its built-in formats 14 and 22, and the separators of any number, in the reader's own style.
_CELL_FORMATS = {
    "header": {"bold": True},
    "text": {"num_format": "@"},
    "number": {"num_format": "#,##0.00##"},
    "date": {"num_format": 14},
    "time": {"num_format": 22},
}
_COLUMN_WIDTH = 19  # characters: enough for a date with its time, or for R$ 100 billion


def to_workbook(tables: Mapping[str, pd.DataFrame], notes: Sequence[str]) -> bytes:
    """Return a workbook with a sheet for each table, and a last one for any notes."""
    # Most runs write no workbook, and need not wait for these imports.
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    sheets = {name: with_plain_text(table) for name, table in tables.items()}
    all_notes = [*notes, *workbook_notes(tables)]
    if all_notes:
        sheets["notes"] = pd.DataFrame({"note": all_notes})

    content = io.BytesIO()
    try:
        # With constant memory, finished rows wait in temporary files.
        with Workbook(content, {"constant_memory": True, "use_zip64": True}) as book:
            _fill(book, sheets)
    except (OSError, FileCreateError) as error:
        raise InputError(f"{WORKBOOK} cannot be made in the folder for temporary files: {error}") from None
    return content.getvalue()


def workbook_notes(tables: Mapping[str, pd.DataFrame]) -> list[str]:
    """Say where the tables meet Excel's limits."""
    notes = []
    for name, table in tables.items():
        if _sheet_count(table) > 1:
            notes.append(
                f"The table {name} has {count(len(table), 'row')}, and an Excel sheet holds {MAX_ROWS:,}, "
                f"so in {WORKBOOK} it is spread over {_sheet_count(table)} sheets."
            )
        texts = table.select_dtypes(exclude=["number", "bool", "datetime"]).to_numpy().ravel()
        if any(len(str(text)) > _MAX_CHARACTERS for text in texts):
            notes.append(
                f"The table {name} has text longer than the {_MAX_CHARACTERS:,} characters of an Excel cell. "
                f"It is cut short in {WORKBOOK}, and whole in {name}.csv."
            )
    return notes


def _fill(book: Any, tables: Mapping[str, pd.DataFrame]) -> None:
    # With a fixed date, the same tables always give the same bytes.
    book.set_properties({"created": datetime(2000, 1, 1)})
    formats = {name: book.add_format(properties) for name, properties in _CELL_FORMATS.items()}
    for name, table in tables.items():
        for part in range(_sheet_count(table)):
            sheet = book.add_worksheet(name if part == 0 else f"{name} ({part + 1})")
            _write_sheet(sheet, table.iloc[part * MAX_ROWS : (part + 1) * MAX_ROWS], formats)


def _sheet_count(table: pd.DataFrame) -> int:
    return max(1, math.ceil(len(table) / MAX_ROWS))


def _write_sheet(sheet: Any, table: pd.DataFrame, formats: Mapping[str, Any]) -> None:
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), len(table.columns) - 1)
    for column, name in enumerate(table.columns):
        sheet.set_column(column, column, max(_COLUMN_WIDTH, len(name) + 3))
        _write_text(sheet, 0, column, name, formats["header"])
        if choices := table.attrs.get(CHOICES, {}).get(name):
            sheet.data_validation(1, column, len(table), column, {"validate": "list", "source": choices})

    time_formats = [formats["time" if name == "time" else "date"] for name in table.columns]
    for row, values in enumerate(table.itertuples(index=False, name=None), start=1):
        for column, value in enumerate(values):
            if pd.isna(value) or value == "":
                continue
            if isinstance(value, bool):
                sheet.write_boolean(row, column, value)
            elif isinstance(value, float) and math.isfinite(value):
                sheet.write_number(row, column, value, formats["number"])
            elif isinstance(value, int) and abs(value) <= _MAX_EXACT_INTEGER:
                sheet.write_number(row, column, value)
            elif isinstance(value, datetime) and value >= _FIRST_DATE:
                sheet.write_datetime(row, column, value, time_formats[column])
            else:
                # Text, and whatever Excel would change: infinity, a long seed, an early date.
                _write_text(sheet, row, column, str(value), formats["text"])


def _write_text(sheet: Any, row: int, column: int, text: str, cell_format: Any) -> None:
    text = valid_unicode(text)[:_MAX_CHARACTERS]
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter takes such a string for XML of its own. In pieces, it is escaped like any other.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], cell_format)
    else:
        sheet.write_string(row, column, text, cell_format)
