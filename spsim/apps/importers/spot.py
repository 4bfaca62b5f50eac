"""Spot prices (PLD), from CCEE's hourly CSV, its workbook with a column a day, or the user's own table."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from spsim.apps.importers.readings import (
    Readings,
    ReadingsByName,
    merge_files,
    read_hours,
    read_values,
    readings_by_zone,
    rows_by_key,
)
from spsim.apps.importers.sources import Layout, Sources
from spsim.arrays import Bools
from spsim.errors import InputError
from spsim.files.tables.cells import Cell, CodedColumn, as_text
from spsim.files.tables.table import Table


class _ColumnPerDay(Layout):
    def lacking(self, header: list[str]) -> list[str]:
        """Other tables have an hour and a submarket too; only this one has dates for names."""
        has_dates = any(name[:1].isdigit() for name in header)
        return super().lacking(header) + ([] if has_dates else ["pld_hora"])


_HOURLY_CSV = Layout(
    name="CCEE's hourly prices",
    columns={
        "month": ["mes_referencia"],
        "zone": ["submercado"],
        "day": ["dia"],
        "hour": ["hora"],
        "spot_price": ["pld_hora"],
    },
)
_WORKBOOK = _ColumnPerDay(
    name="CCEE's price history, one column a day", columns={"hour": ["hora"], "zone": ["submercado"]}
)
_OWN_COLUMNS = ("time", "spot_price"), ("zone",)


def read_spot_files(paths: Sequence[Path], sources: Sources) -> ReadingsByName:
    """Read each zone's prices, in R$/MWh."""
    return merge_files(_read_file(path, sources) for path in sources.counted(paths))


def _read_file(path: Path, sources: Sources) -> dict[str, Readings]:
    layout, table = sources.open_table(
        path, gives="spot prices", own_columns=_OWN_COLUMNS, layouts=[_HOURLY_CSV, _WORKBOOK]
    )
    if layout is _HOURLY_CSV:
        table = _with_dates(table)
    elif layout is _WORKBOOK:
        table = _one_row_per_price(table)
    return readings_by_zone(table, read_hours(table), read_values(table, "spot_price"))


def _with_dates(table: Table) -> Table:
    """Join the month, written as 202411, and the day into a date."""
    dates: list[Cell] = []
    codes = np.zeros(len(table), dtype=np.int64)
    for (month, day), rows in rows_by_key(list(zip(table.text("month"), table.text("day")))).items():
        codes[rows] = len(dates)
        dates.append(f"{_digits(month)[:4]}-{_digits(month)[4:]}-{_digits(day):0>2}")
    hours = table.column("hour")
    hours = hours._replace(distinct=[_digits(as_text(hour)) for hour in hours.distinct])
    return replace(table, columns=table.columns | {"time": CodedColumn(dates, codes), "hour": hours})


def _digits(cell: str) -> str:
    """Undo a spreadsheet's formatting of a whole number, as in 5.0 or 202.411."""
    without_decimals = re.sub(r"[.,]0+$", "", cell)
    return re.sub(r"[.,\s](?=\d{3}$)", "", without_decimals)


def _one_row_per_price(table: Table) -> Table:
    """Stack the days' columns. Blanks are dropped: a footnote has no prices, and a repeated hour only one day's."""
    day_names = [name for name, _ in table.unused if name]
    day_columns = [column for name, column in table.unused if name]
    has_price = np.array([~column.blanks() for column in day_columns])  # (day, row)
    if not has_price.any():
        raise InputError(f"{table.source}: there are no prices below the header")
    day_of_price, row_of_price = np.nonzero(has_price)

    # A column holds each distinct cell once, with a code a row. Joined, each day's codes start after the last's.
    cells: list[Cell] = []
    codes = []
    for column in day_columns:
        codes.append(column.codes + len(cells))
        cells += column.distinct

    is_alone_in_row = has_price.sum(axis=0)[row_of_price] == 1
    columns = {name: column.keeping(row_of_price) for name, column in table.columns.items()}
    columns["time"] = _mend_february_2019(CodedColumn([*day_names], day_of_price), is_alone_in_row)
    columns["spot_price"] = CodedColumn(cells, np.array(codes)[has_price])
    return replace(table, columns=columns, rows=table.rows[row_of_price], unused=[])


def _mend_february_2019(dates: CodedColumn, is_alone_in_row: Bools) -> CodedColumn:
    """Move the repeated hour to 16 February 2019, as CCEE's footnote dates it. It stands under the 15th."""
    if len(dates.distinct) == 1:
        return dates
    is_under_15th = dates.spread([str(day).startswith("2019-02-15") for day in dates.distinct])
    code_of_16th = len(dates.distinct)
    codes = np.where(is_alone_in_row & is_under_15th, code_of_16th, dates.codes)
    return CodedColumn([*dates.distinct, "2019-02-16"], codes)
