"""A table's cells as text, and errors that name the file, the row and the cause."""

import re
import unicodedata
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NoReturn

import numpy as np

from spsim.arrays import Bools, Ints
from spsim.errors import InputError
from spsim.files.tables.cells import CodedColumn, as_text
from spsim.files.tables.dialect import Dialect
from spsim.files.tables.names import zone_name
from spsim.files.tables.problems import MAX_LISTED, quoted, report
from spsim.text import count, unguarded

Cause = Callable[[int], str]
"""Given a row's position in the table, says what is wrong with it."""
Check = tuple[Bools, Cause]
"""Which rows are wrong, and why."""

_SPREADSHEET_ERROR = re.compile(
    r"#(N/[AD]|(NAME|NOME)\?|(DIV/0|REF|VALUE|VALOR|N[UÚ]M|NULL|NULO|SPILL|DESPEJAR|CALC)!)"
)
"""What a failed formula shows, in English and in Portuguese."""


@dataclass
class TextTable:
    """Named columns of cells. A row's position counts from 0 among the rows that are not blank."""

    source: str
    """What messages call the file."""
    columns: dict[str, CodedColumn]
    rows: Ints
    """For each position, the row's number as a spreadsheet shows it."""
    dialect: Dialect
    plain: bool
    """Comma-separated, with no Portuguese in its header: in such a file 1.234 has a decimal point."""
    unused: list[tuple[str, CodedColumn]] = field(default_factory=list)
    """The columns that stand for nothing wanted, under the file's own names."""
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.rows)

    def fail(self, position: int, cause: str) -> NoReturn:
        raise InputError(self._problem(position, cause))

    def refuse(self, wrong: Bools | Sequence[bool], cause: Cause | str) -> None:
        """Fail if any row is wrong, listing those that are."""
        explain = cause if callable(cause) else lambda _: cause
        self.refuse_any((np.asarray(wrong, dtype=bool), explain))

    def refuse_any(self, *checks: Check) -> None:
        """Fail if any row fails a check, listing each with the cause of the first check that it fails."""
        positions = np.flatnonzero(np.logical_or.reduce([wrong for wrong, _ in checks]))
        problems = []
        for position in positions[:MAX_LISTED].tolist():
            cause = next(cause for wrong, cause in checks if wrong[position])
            problems.append(self._problem(position, cause(position)))
        report(self.source, problems, len(positions))

    def refuse_repeats(self, keys: Iterable[Hashable], what: Cause, remark: Cause = lambda _: "") -> None:
        """Fail if two rows have the same key. `what` names a row's key, and `remark` ends its message."""
        first_with_key: dict[Hashable, int] = {}
        firsts = (first_with_key.setdefault(key, position) for position, key in enumerate(keys))
        first = np.fromiter(firsts, np.int64)
        self.refuse(
            first != np.arange(len(first)),
            lambda r: f"{what(r)} is a duplicate of row {self.rows[first[r]]}{remark(r)}",
        )

    def note(self, remark: str) -> None:
        line = f"{self.source}: {remark}"
        if line not in self.notes:
            self.notes.append(line)

    def note_rows(self, which: Bools, remark: str) -> None:
        """Note a remark on some rows, if there are any, with their count and the first one's number."""
        if which.any():
            self.note(f"{remark} ({count(int(which.sum()), 'row')}, from row {self.rows[which.argmax()]}).")

    def column(self, name: str) -> CodedColumn:
        """Return a column. One that the file lacks is blank."""
        return self.columns.get(name) or CodedColumn(distinct=[""], codes=np.zeros(len(self), np.int64))

    def blanks(self, column: str) -> Bools:
        return self.column(column).blanks()

    def empty(self, column: str, required: bool) -> Check:
        """Return the check that a required column has no blank."""
        return self.blanks(column) & required, lambda _: f"{column} is empty"

    def text(self, column: str, *, required: bool = True) -> list[str]:
        return self._words(column, required, spelling=str)

    def zones(self, column: str, required: bool = False) -> list[str]:
        """Return submarkets as SE, S, NE and N, however they are spelt, and other names as they are."""
        return self._words(column, required, spelling=zone_name)

    def _words(self, name: str, required: bool, spelling: Callable[[str], str]) -> list[str]:
        column = self.column(name)
        # A Mac writes an accent apart from its letter, and the same name must match in every table.
        texts = [unicodedata.normalize("NFC", as_text(cell)) for cell in column.distinct]
        is_error = column.spread([bool(_SPREADSHEET_ERROR.fullmatch(text)) for text in texts])
        self.refuse_any(
            self.empty(name, required),
            (is_error, lambda r: f"{name} is {quoted(column.cell(r))}, which is a spreadsheet's error"),
        )
        words = [spelling(unguarded(text)) for text in texts]
        return list(np.array(words, dtype=object)[column.codes])

    def _problem(self, position: int, cause: str) -> str:
        return f"{self.source}, row {self.rows[position]}: {cause}"
