"""Cells to numbers: each is read under a decimal point and a decimal comma, and then one mark is chosen."""

import re
from collections.abc import Sequence
from math import nan
from typing import NamedTuple

import numpy as np

from spsim.arrays import Bools, Floats
from spsim.files.tables.cells import Cell
from spsim.files.tables.dialect import how_to_set
from spsim.files.tables.problems import quoted
from spsim.files.tables.text_table import Check, TextTable


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:(?:[{thousands}]\d{{3}})+|(?: \d{{3}})+)(?:[{decimal}]\d*)?"
    bare = rf"(?:\d+(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?"
    return re.compile(rf"[+-]?(?:{bare}|{grouped})", re.ASCII)


_WITH_POINT = _number_pattern(decimal=".", thousands=",")
_WITH_COMMA = _number_pattern(decimal=",", thousands=".")
_CURRENCY = re.compile(r"^([+-]?) ?R\$ *| ?R\$$")
_TYPOGRAPHY = str.maketrans({"\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2212": "-"})
NAME_COLUMNS = (
    "plant",
    "consumer",
    "aggregator",
    "zone",
    "from",
    "to",
    "strategy",
    "process",
    "tiers",
    "point",
)
"""Columns in which 1.5 is not a number, and so is no evidence of a decimal mark."""


class NumberReadings(NamedTuple):
    """Each cell's value under each decimal mark; NaN where it cannot be read that way."""

    point: Floats
    comma: Floats

    @property
    def in_doubt(self) -> Bools:
        """The cells, such as 1.234, that have a value under both marks, and not the same one."""
        return np.asarray((self.point < self.comma) | (self.point > self.comma))

    @property
    def either(self) -> Floats:
        return np.where(np.isnan(self.point), self.comma, self.point)

    def under(self, mark: str) -> Floats:
        return self.point if mark == "point" else self.comma

    def showing(self, mark: str) -> Bools:
        """Return the cells that can be read only under this mark."""
        other = self.comma if mark == "point" else self.point
        return np.asarray(~np.isnan(self.under(mark)) & np.isnan(other))

    def marks_shown(self) -> set[str]:
        return {mark for mark in ("point", "comma") if self.showing(mark).any()}


def read_numbers(cells: Sequence[Cell], *, percent: bool = False) -> NumberReadings:
    """Read each cell both ways. With `percent`, 50% is 0.5."""
    values = np.fromiter((value for cell in cells for value in _both_ways(cell, percent)), np.float64)
    return NumberReadings(point=values[::2], comma=values[1::2])


def _both_ways(cell: Cell, percent: bool) -> tuple[float, float]:
    """Return a cell's value under a decimal point, and under a decimal comma."""
    if not isinstance(cell, str):
        return cell, cell
    # Most cells are as simple as 12 or 12.5, and can be spared the cost of a pattern.
    whole, point, decimals = cell.partition(".")
    if cell.isascii() and (whole + decimals).isdecimal():
        if not point:
            return float(cell), float(cell)
        if len(decimals) not in (0, 3):
            return float(cell), nan

    text = cell
    if "$" in text or not text.isascii():
        text = _CURRENCY.sub(r"\1", text.translate(_TYPOGRAPHY))
    scale = 1
    if percent and text.endswith("%"):
        text = text[:-1].rstrip()
        scale = 100
    digits = text.replace(" ", "")
    under_point = float(digits.replace(",", "")) if _WITH_POINT.fullmatch(text) else nan
    under_comma = float(digits.replace(".", "").replace(",", ".")) if _WITH_COMMA.fullmatch(text) else nan
    return under_point / scale, under_comma / scale


def settled_numbers(table: TextTable, name: str) -> tuple[Floats, Check]:
    """Return a column's values, NaN where there is none, and the rows whose decimal mark is in doubt."""
    column = table.column(name)
    readings = read_numbers(column.distinct, percent=name.endswith(("_share", "_rate")))
    marks = readings.marks_shown()
    if len(marks) > 1:
        return readings.either[column.codes], _mixed_marks(table, name, readings)

    in_doubt = column.spread(readings.in_doubt)
    mark: str | None = "point"
    if marks:
        mark = marks.pop()
    elif in_doubt.any():
        mark = _mark_from_elsewhere(table, name, example=column.cell(int(in_doubt.argmax())))

    def explain(r: int) -> str:
        low, high = sorted(values[column.codes[r]] for values in readings)
        advice = how_to_set("decimal", "comma", "point")
        return f"{name} is {quoted(column.cell(r))}, which is ambiguous ({low:g} or {high:g}); {advice}"

    return readings.under(mark or "point")[column.codes], (in_doubt & (mark is None), explain)


def _mark_from_elsewhere(table: TextTable, name: str, example: str) -> str | None:
    """Take the mark from the other columns, or else the setting, or else the convention of plain files."""
    others = [column for other, column in table.columns.items() if other not in (name, *NAME_COLUMNS)]
    marks = {mark for column in others for mark in read_numbers(column.distinct).marks_shown()}
    if len(marks) == 1:
        return marks.pop()
    if table.dialect.decimal != "auto":
        table.note(f"{name} {example} is read with a decimal {table.dialect.decimal}, as set.")
        return table.dialect.decimal
    has_commas = any("," in str(cell) for cell in table.column(name).distinct)
    has_reais = any(
        str(cell).startswith("R$") for column in table.columns.values() for cell in column.distinct
    )
    may_be_brazilian = bool(marks) or has_commas or has_reais
    return "point" if table.plain and not may_be_brazilian else None


def _mixed_marks(table: TextTable, name: str, readings: NumberReadings) -> Check:
    """Blame the rows with the rarer mark, which are the likelier slip."""
    column = table.column(name)
    rows_with = {mark: column.spread(readings.showing(mark)) for mark in ("comma", "point")}
    rare, usual = sorted(rows_with, key=lambda mark: rows_with[mark].sum())
    example = int(rows_with[usual].argmax())
    contrast = f"row {table.rows[example]} has {quoted(column.cell(example))}, with a decimal {usual}"
    return (
        rows_with[rare],
        lambda r: f"{name} is {quoted(column.cell(r))}, but {contrast}; use one decimal mark",
    )
