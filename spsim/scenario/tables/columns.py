"""The rows below a header, gathered into columns that hold each distinct cell once."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from spsim.arrays import Bools, Ints
from spsim.scenario.tables.finding import Header
from spsim.scenario.tables.grid import Cell, Record, as_text, filled
from spsim.scenario.tables.limits import check_shape
from spsim.scenario.tables.problems import SHOWN, report

_BATCH = 500
"""Rows. So few never outlive Python's youngest generation, which keeps garbage collection cheap."""


class Column(NamedTuple):
    """Names and times repeat, so each is stored and parsed once."""

    distinct: list[Cell]
    codes: Ints

    def cell(self, position: int) -> str:
        return as_text(self.distinct[self.codes[position]])

    def spread(self, flags: Sequence[bool] | Bools) -> Bools:
        """From one flag for each distinct cell to one for each record."""
        return np.asarray(flags, dtype=bool)[self.codes]

    def blanks(self) -> Bools:
        return self.spread([cell == "" for cell in self.distinct])

    def keeping(self, records: Bools | Ints) -> "Column":
        used, codes = np.unique(self.codes[records], return_inverse=True)
        return Column([self.distinct[code] for code in used.tolist()], codes)


def gather(header: Header, source: str) -> tuple[list[Column], Ints]:
    """The columns and each record's row, without the blank rows."""
    known: list[Mapping[Cell, int]] = [defaultdict(count().__next__) for _ in header.names]
    codes: list[list[Ints]] = [[] for _ in header.names]
    rows: list[Ints] = []
    for numbers, records in _batches(header, source):
        rows.append(numbers)
        for seen, coded, cells in zip(known, codes, zip(*records)):
            coded.append(np.fromiter(map(seen.__getitem__, cells), np.int64, len(cells)))
    columns = [
        Column([cell.strip() if isinstance(cell, str) else cell for cell in seen], _joined(coded))
        for seen, coded in zip(known, codes)
    ]
    blank = np.logical_and.reduce([column.blanks() for column in columns])
    return [column.keeping(~blank) for column in columns] if blank.any() else columns, _joined(rows)[~blank]


def _joined(parts: list[Ints]) -> Ints:
    return np.concatenate([np.empty(0, np.int64), *parts])


def _batches(header: Header, source: str) -> Iterator[tuple[Ints, list[Record]]]:
    """Records as wide as the header, with their rows."""
    records, last = islice(header.grid.records(), header.row, None), header.row
    width, problems, total = len(header.names), [], 0
    while batch := list(islice(records, _BATCH)):
        rows, last = np.arange(len(batch)) + last + 1, last + len(batch)
        widths = set(map(len, batch))
        check_shape(source, last, max(width, *widths))
        if widths != {width}:
            for row, record in zip(rows, batch):
                if not _fits(record, width, header.grid.separator) and (total := total + 1) <= SHOWN:
                    cause = f"{len(record)} values, but the header has {width} columns"
                    problems.append(f"{source}, row {row}: {cause}")
            batch = [[*record[:width], *[""] * (width - len(record))] for record in batch]
        yield rows, batch
    report(source, problems, total)


def _fits(record: Record, width: int, separator: str | None) -> bool:
    if len(record) == width or not filled(record):
        return True
    if len(record) < width:
        return separator is None  # A workbook does not store a row's last blanks.
    # Between commas, even a blank too many may come from an unquoted 1,5.
    return separator != "," and not filled(record[width:])
