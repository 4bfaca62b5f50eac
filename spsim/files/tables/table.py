"""The table reader: from a file or a DataFrame to named columns of text, numbers and hours."""

from itertools import islice
from typing import TYPE_CHECKING, Self

import numpy as np

from spsim.arrays import Floats, Times
from spsim.errors import InputError
from spsim.files.tables.cells import Unreadable, as_text, filled
from spsim.files.tables.dialect import Dialect
from spsim.files.tables.finding import Header, choose_header, find_header, read_body
from spsim.files.tables.headers import Columns, Vocabulary
from spsim.files.tables.names import YES_OR_NO, folded, unaccented
from spsim.files.tables.numbers import read_numbers, settled_numbers
from spsim.files.tables.problems import quoted
from spsim.files.tables.text_table import TextTable
from spsim.files.tables.times import settled_times
from spsim.text import listed
from spsim.validation import LARGEST

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Columns", "Table"]

_TOTAL_LABELS = ("total", "totais", "total_geral", "grand_total", "soma")


class Table(TextTable):
    """A table whose columns can be read as numbers and as hours, besides text."""

    @classmethod
    def read(
        cls, data: bytes, source: str, columns: Columns, dialect: Dialect, otherwise: Columns | None = None
    ) -> Self:
        """Read a file of any form that has these columns, or else those `otherwise`, under any of their names."""
        vocabularies = [Vocabulary(layout) for layout in (columns, otherwise) if layout]

        def best_fit(names: list[str]) -> Vocabulary:
            return min(vocabularies, key=lambda vocabulary: len(vocabulary.lacking(names)))

        header = find_header(data, source, dialect, lambda names: best_fit(names).lacking(names))
        return cls._in_vocabulary(header, best_fit(header.names), source, dialect)

    @classmethod
    def from_frame(cls, frame: "pd.DataFrame", source: str, columns: Columns, dialect: Dialect) -> Self:
        """Read a DataFrame as a file is read, except that its numbers and times are never in doubt."""
        from spsim.files.tables.frames import open_frame  # pyarrow is slow to import

        vocabulary = Vocabulary(columns)
        header = choose_header([open_frame(frame, source)], source, vocabulary.lacking)
        return cls._in_vocabulary(header, vocabulary, source, dialect)

    @classmethod
    def below(cls, header: Header, meanings: list[str | None], source: str, dialect: Dialect) -> Self:
        """Read the table under a header, given the column that each of its names stands for, if any."""
        body = read_body(header, source)
        table = cls(
            source=source, columns={}, rows=body.rows, dialect=dialect, plain=header.raw.separator == ","
        )
        for name, meaning, column in zip(header.names, meanings, body.columns):
            if meaning:
                table.columns[meaning] = column
            else:
                table.unused.append((name, column))

        if header.raw.sheet is not None:
            for column in table.columns.values():
                unreadable = column.spread([isinstance(cell, Unreadable) for cell in column.distinct])
                table.refuse(unreadable, column.cell)
            table.note_rows(np.isin(table.rows, header.raw.hidden_rows), "hidden rows are read too")
        if body.filled_down:
            areas = listed([area.name for area in body.filled_down])
            table.note(f"the value of merged cells is taken for each of their rows: {areas}.")
        return table

    @classmethod
    def _in_vocabulary(cls, header: Header, vocabulary: Vocabulary, source: str, dialect: Dialect) -> Self:
        vocabulary.check(header.names, source)
        table = cls.below(header, vocabulary.meanings(header.names), source, dialect)
        if vocabulary.is_portuguese(header.names):
            table.plain = False
        table._note_unused_columns()
        table._note_data_above(header)
        table._refuse_total_row()
        return table

    def _note_unused_columns(self) -> None:
        if any(not name and not column.blanks().all() for name, column in self.unused):
            raise InputError(f"{self.source}: a column with values has no name")
        for name, _ in self.unused:
            if name:
                self.note(f"column {quoted(name.lower())} is not used.")

    def _note_data_above(self, header: Header) -> None:
        """A title is shorter than the header. A row as full as the header is probably data."""
        for number, row in enumerate(islice(header.raw.rows(), header.row - 1), start=1):
            if len(filled(row)) >= len(filled(header.names)):
                self.note(f"row {number} is above the header, and is not used.")

    def _refuse_total_row(self) -> None:
        if len(self) < 2:
            return
        label = next(iter(self.columns.values())).cell(-1)
        if folded(label) in _TOTAL_LABELS:
            cause = f"{quoted(label)} looks like the sum of the rows above; delete the row, or rename it"
            self.fail(-1, cause)

    def numbers(self, column: str, default: Floats | float | None = None, *, signed: bool = False) -> Floats:
        """Return numbers from 0 up, unless `signed`. A blank takes the default, and is refused without one."""
        values, ambiguous = settled_numbers(self, column)
        cell = self.column(column).cell
        is_blank = self.blanks(column)
        is_text = np.isnan(values) & ~is_blank
        is_too_large = abs(values) > LARGEST
        self.refuse_any(
            self.empty(column, required=default is None),
            (is_text, lambda r: f"{column} is {quoted(cell(r))}, which is not a number"),
            ambiguous,
            ((values < 0) & (not signed), lambda r: f"{column} is {cell(r)[:60]}, but it cannot be negative"),
            (is_too_large, lambda r: f"{column} is {cell(r)[:60]}, above the limit of {LARGEST:,.0f}"),
        )
        if default is not None:
            values = np.where(is_blank, default, values)
        return values + 0.0  # Adding 0 turns -0 into 0.

    def yes_or_no(self, column: str) -> Floats:
        """Return 1 for yes and 0 for no, in any of their spellings; NaN where blank."""
        cells = self.column(column)
        as_numbers = read_numbers(cells.distinct).either
        answers = [
            YES_OR_NO.get(unaccented(as_text(cell)), number)
            for cell, number in zip(cells.distinct, as_numbers)
        ]
        values = np.array(answers, dtype=float)[cells.codes]
        self.refuse(
            ~np.isin(values, (0, 1)) & ~self.blanks(column),
            lambda r: (
                f"{column} is {quoted(cells.cell(r))}, but it should be 1, 0 or empty; yes and no will do too"
            ),
        )
        return values

    def times(self, column: str, *, required: bool = True) -> Times:
        """Return whole hours on the local clock; NaT where blank."""
        settled = settled_times(self, column)
        hours = settled.times.astype("datetime64[h]")
        not_an_hour = (hours != settled.times) & ~self.blanks(column)  # NaT differs even from itself.

        def explain(r: int, advice: str) -> str:
            return f"{column} is {quoted(settled.written.cell(r))}; {advice}"

        self.refuse_any(
            self.empty(column, required),
            (not_an_hour, lambda r: explain(r, "write a date or a whole hour, as in 2025-01-31 18:00")),
            (settled.day_end, lambda r: explain(r, "times label the start of the hour, from 00:00 to 23:00")),
            settled.ambiguous,
        )
        return hours
