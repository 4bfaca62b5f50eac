"""A CSV table, whose errors name the file, the row and the cause."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from difflib import get_close_matches
from typing import NoReturn, Self

import numpy as np

from spsim._arrays import Bools, Floats, Times
from spsim._errors import InputError
from spsim._text import unguarded
from spsim.market._rules import LARGEST
from spsim.scenario.tables._dialect import Dialect

Columns = tuple[Sequence[str], Sequence[str]]
"""The required columns and the optional ones."""

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_TIME = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d(:00(:00(\.0+)?)?)?)?", re.ASCII)


def decode(data: bytes, source: str) -> str:
    utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16" if utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        row = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{source}, row {row}: the text is not UTF-8; save the file as UTF-8") from None


@dataclass
class Table:
    source: str
    cells: dict[str, Sequence[str]]
    rows: Sequence[int]
    """Each record's row as a spreadsheet numbers it: the header is row 1."""
    notes: list[str] = field(default_factory=list)

    @classmethod
    def read(cls, data: bytes, source: str, columns: Columns, dialect: Dialect) -> Self:
        required, optional = columns
        reader = csv.reader(io.StringIO(decode(data, source), newline=""), skipinitialspace=True, strict=True)
        try:
            records = {row: record for row, record in enumerate(reader, 1) if "".join(record).strip()}
        except csv.Error as error:
            raise InputError(f"{source}, row {reader.line_num}: {error}") from None
        if not records:
            raise InputError(f"{source}: the file is empty; it needs the columns {', '.join(required)}")
        header = [name.strip().lower() for name in records.pop(min(records))]
        table = cls(source, {}, list(records))
        table._check_header(header, required, optional)
        for position, record in enumerate(records.values()):
            if len(record) != len(header):
                table.fail(position, f"{len(record)} values, but the header has {len(header)} columns")
        for position, name in enumerate(header):
            table.cells[name] = [record[position].strip() for record in records.values()]
        if any(table.cells.get("", [])):
            raise InputError(f"{source}: a column with values has no name")
        return table

    def _check_header(self, header: list[str], required: Sequence[str], optional: Sequence[str]) -> None:
        if missing := [name for name in required if name not in header]:
            found = ", ".join(map(repr, header))
            hint = "; columns must be separated by commas" * (len(header) == 1)
            raise InputError(f"{self.source}: column {missing[0]!r} is missing (found {found}){hint}")
        for name in filter(None, header):
            if header.count(name) > 1:
                raise InputError(f"{self.source}: column {name!r} appears twice")
            if name in (*required, *optional):
                continue
            if meant := get_close_matches(name, [c for c in optional if c not in header], n=1, cutoff=0.7):
                raise InputError(f"{self.source}: unknown column {name!r}; did you mean {meant[0]!r}?")
            self.notes.append(f"{self.source}: column {name!r} is not used.")

    def __len__(self) -> int:
        return len(self.rows)

    def fail(self, position: int, cause: str) -> NoReturn:
        raise InputError(f"{self.source}, row {self.rows[position]}: {cause}")

    def refuse(self, wrong: Bools | Sequence[bool], cause: Callable[[int], str]) -> None:
        """Fail at the first record that is wrong."""
        for position in np.flatnonzero(wrong)[:1].tolist():
            self.fail(position, cause(position))

    def refuse_repeats(self, keys: Iterable[Hashable], what: Callable[[int], str]) -> None:
        seen: dict[Hashable, int] = {}
        for position, key in enumerate(keys):
            if (first := seen.setdefault(key, position)) != position:
                self.fail(position, f"{what(position)} is a duplicate of row {self.rows[first]}")

    def text(self, column: str, *, required: bool = True) -> list[str]:
        return [unguarded(cell) for cell in self._column(column, required)]

    def numbers(self, column: str, default: Floats | float | None = None) -> Floats:
        """Numbers from 0 up. A blank takes the default, if there is one."""
        cells = self._column(column, default is None)
        parsed = {cell: float(cell) for cell in set(cells) if _NUMBER.fullmatch(cell)}
        values, blank = np.array([parsed.get(cell, np.nan) for cell in cells]), self.blanks(column)
        self.refuse(np.isnan(values) & ~blank, lambda r: f"{column} is {cells[r]!r}, which is not a number")
        self.refuse(values < 0, lambda r: f"{column} is {cells[r]}, but it cannot be negative")
        self.refuse(values > LARGEST, lambda r: f"{column} is {cells[r]}, above the limit of {LARGEST:,.0f}")
        return np.where(blank, np.nan if default is None else default, values) + 0.0  # no negative zero

    def times(self, column: str, *, required: bool = True) -> Times:
        """Whole hours on the local clock; NaT where blank."""
        cells = self._column(column, required)
        parsed = {cell: _hour(cell) for cell in set(cells)}
        values = np.array([parsed[cell] for cell in cells], dtype="datetime64[h]")
        self.refuse(
            np.isnat(values) & ~self.blanks(column),
            lambda r: f"{column} is {cells[r]!r}; write a date or a whole hour, as in 2025-01-31 18:00",
        )
        return values

    def blanks(self, column: str) -> Bools:
        return np.array([not cell for cell in self._column(column, required=False)], dtype=bool)

    def _column(self, column: str, required: bool) -> Sequence[str]:
        cells = self.cells.get(column, [""] * len(self))
        if required and "" in cells:
            self.fail(cells.index(""), f"{column} is empty")
        return cells


def _hour(cell: str) -> np.datetime64:
    try:
        return np.datetime64(datetime.fromisoformat(cell) if _TIME.fullmatch(cell) else "NaT", "h")
    except ValueError:
        return np.datetime64("NaT", "h")
