"""Cells to numbers, under a decimal point or a decimal comma."""

import re
from collections.abc import Sequence
from math import nan
from typing import NamedTuple

import numpy as np

from spsim.arrays import Bools, Floats
from spsim.scenario.tables.grid import Cell


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:(?:[{thousands}]\d{{3}})+|(?: \d{{3}})+)(?:[{decimal}]\d*)?"
    bare = rf"(?:\d+(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?"
    return re.compile(rf"[+-]?(?:{bare}|{grouped})", re.ASCII)


_POINT, _COMMA = _pattern(".", ","), _pattern(",", ".")
_CURRENCY = re.compile(r"^([+-]?) ?R\$ *| ?R\$$")
_TYPOGRAPHY = str.maketrans({"\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2212": "-"})


class Readings(NamedTuple):
    """Each cell's value under each decimal mark; NaN where it cannot be read that way."""

    point: Floats
    comma: Floats

    @property
    def in_doubt(self) -> Bools:
        return np.asarray((self.point < self.comma) | (self.point > self.comma))

    @property
    def either(self) -> Floats:
        return np.where(np.isnan(self.point), self.comma, self.point)

    def only(self, mark: str) -> Bools:
        """The cells that show this to be the decimal mark."""
        return np.asarray(~np.isnan(self.under(mark)) & (np.isnan(self.point) | np.isnan(self.comma)))

    def under(self, mark: str) -> Floats:
        return self.point if mark == "point" else self.comma

    def marks(self) -> set[str]:
        return {mark for mark in self._fields if self.only(mark).any()}


def read_numbers(cells: Sequence[Cell], *, percent: bool = False) -> Readings:
    values = np.fromiter((value for cell in cells for value in _both_ways(cell, percent)), np.float64)
    return Readings(values[::2], values[1::2])


def _both_ways(cell: Cell, percent: bool) -> tuple[float, float]:
    if not isinstance(cell, str):
        return cell, cell
    whole, point, decimals = cell.partition(".")
    if len(decimals) != 3 and (whole + decimals).isdecimal() and cell.isascii() and (decimals or not point):
        return (value := float(cell)), nan if point else value  # Most cells, without a pattern's cost.
    text = _CURRENCY.sub(r"\1", cell.translate(_TYPOGRAPHY)) if "$" in cell or not cell.isascii() else cell
    scale = 1
    if percent and text.endswith("%"):
        text, scale = text[:-1].rstrip(), 100
    digits = text.replace(" ", "")
    return (
        float(digits.replace(",", "")) / scale if _POINT.fullmatch(text) else nan,
        float(digits.replace(".", "").replace(",", ".")) / scale if _COMMA.fullmatch(text) else nan,
    )
