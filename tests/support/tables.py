"""Tables in memory, in each form that the reader takes."""

import io
import re
import zipfile

import openpyxl
import pandas as pd

from spsim.files.tables.dialect import Dialect
from spsim.files.tables.table import Table

COLUMNS = ("time", "load"), ("spot_price", "zone", "consumer")


def read(data, **settings):
    data = data.encode() if isinstance(data, str) else data
    return Table.read(data, "t.csv", COLUMNS, Dialect(**settings))


def values(table):
    return (
        table.times("time").tolist(),
        table.numbers("load").tolist(),
        table.zones("zone"),
        table.text("consumer"),
    )


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def parquet(rows, **types):
    return pd.DataFrame(rows[1:], columns=rows[0]).astype(types).to_parquet()


def edited(book, *changes):
    """A workbook with each pattern replaced in its XML, for what openpyxl will not write."""
    source, file, found = zipfile.ZipFile(io.BytesIO(book)), io.BytesIO(), set()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in source.namelist():
            text = source.read(name).decode()
            for pattern, new in changes:
                text, times = re.subn(pattern, new, text)
                found |= {pattern} if times else set()
            archive.writestr(name, text)
    assert len(found) == len(changes)
    return file.getvalue()
