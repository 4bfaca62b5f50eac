"""The table reader."""

from itertools import islice
from typing import Self

import numpy as np

from spsim.arrays import Floats, Times
from spsim.errors import InputError
from spsim.scenario.tables.cells import Cells
from spsim.scenario.tables.clock import settled_times
from spsim.scenario.tables.columns import gather
from spsim.scenario.tables.decimal_mark import settled_numbers
from spsim.scenario.tables.dialect import Dialect
from spsim.scenario.tables.finding import Header, find_header
from spsim.scenario.tables.grid import filled
from spsim.scenario.tables.headers import Columns, Vocabulary
from spsim.scenario.tables.names import folded
from spsim.scenario.tables.problems import quoted
from spsim.validation import LARGEST

__all__ = ["Columns", "Table"]

_TOTALS = ("total", "totais", "total_geral", "grand_total", "soma")


class Table(Cells):
    @classmethod
    def read(cls, data: bytes, source: str, columns: Columns, dialect: Dialect) -> Self:
        vocabulary = Vocabulary(columns)
        header = find_header(data, source, dialect, vocabulary.lacking)
        vocabulary.check(header.names, source)
        table = cls.below(header, vocabulary.meanings(header.names), source, dialect)
        table.plain &= not vocabulary.is_portuguese(header.names)
        for name, column in table.unused:
            if name:
                table.note(f"column {quoted(name.lower())} is not used.")
            elif not column.blanks().all():
                raise InputError(f"{source}: a column with values has no name")
        table._check_surroundings(header)
        return table

    @classmethod
    def below(cls, header: Header, meanings: list[str | None], source: str, dialect: Dialect) -> Self:
        """The table under a header, given the column that each of its names stands for."""
        columns, rows = gather(header, source)
        used = {meaning: column for meaning, column in zip(meanings, columns) if meaning}
        unused = [
            (name, column) for name, meaning, column in zip(header.names, meanings, columns) if not meaning
        ]
        return cls(source, used, rows, dialect, header.grid.separator == ",", unused)

    def _check_surroundings(self, header: Header) -> None:
        """Data above the header would be lost, and a total below the data counted twice."""
        for row, record in enumerate(islice(header.grid.records(), header.row - 1), 1):
            if len(filled(record)) >= len(filled(header.names)):
                self.note(f"row {row} is above the header, and is not used.")
        first = next(iter(self.columns.values()))
        if len(self) > 1 and folded(label := first.cell(-1)) in _TOTALS:
            self.fail(
                -1, f"{quoted(label)} looks like the sum of the rows above; delete the row, or rename it"
            )

    def numbers(self, column: str, default: Floats | float | None = None, *, signed: bool = False) -> Floats:
        """Numbers from 0 up, unless signed. A blank takes the default, if there is one."""
        values, ambiguous = settled_numbers(self, column)
        cell, blank = self.column(column).cell, self.blanks(column)
        self.refuse_any(
            self.empty(column, default is None),
            (np.isnan(values) & ~blank, lambda r: f"{column} is {quoted(cell(r))}, which is not a number"),
            ambiguous,
            ((values < 0) & (not signed), lambda r: f"{column} is {cell(r)}, but it cannot be negative"),
            (
                abs(values) > LARGEST,
                lambda r: f"{column} is {cell(r)[:60]}, above the limit of {LARGEST:,.0f}",
            ),
        )
        return np.where(blank, np.nan if default is None else default, values) + 0.0  # no negative zero

    def times(self, column: str, *, required: bool = True) -> Times:
        """Whole hours on the local clock; NaT where blank."""
        times, day_end, written, ambiguous = settled_times(self, column)
        hours = times.astype("datetime64[h]")

        def because(cause: str, r: int) -> str:
            return f"{column} is {quoted(written.cell(r))}; {cause}"

        self.refuse_any(
            self.empty(column, required),
            (
                (hours != times) & ~self.blanks(column),
                lambda r: because("write a date or a whole hour, as in 2025-01-31 18:00", r),
            ),
            (day_end, lambda r: because("times label the start of the hour, from 00:00 to 23:00", r)),
            ambiguous,
        )
        return hours
