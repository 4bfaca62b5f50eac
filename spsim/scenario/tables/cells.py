"""A table's cells as text, and errors that name the file, the row and the cause."""

import unicodedata
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NoReturn

import numpy as np

from spsim.arrays import Bools, Ints
from spsim.errors import InputError
from spsim.scenario.tables.columns import Column
from spsim.scenario.tables.dialect import Dialect
from spsim.scenario.tables.grid import as_text
from spsim.scenario.tables.names import zone_name
from spsim.scenario.tables.problems import SHOWN, report
from spsim.text import unguarded

Cause = Callable[[int], str]
Check = tuple[Bools, Cause]
"""Which records are wrong, and why."""


@dataclass
class Cells:
    source: str
    columns: dict[str, Column]
    rows: Ints
    """Each record's row as a spreadsheet numbers it."""
    dialect: Dialect
    plain: bool
    """Comma-separated, with no Portuguese in its header: in such a file 1.234 has a decimal point."""
    unused: list[tuple[str, Column]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.rows)

    def fail(self, position: int, cause: str) -> NoReturn:
        raise InputError(self._problem(position, cause))

    def refuse(self, wrong: Bools | Sequence[bool], cause: Cause) -> None:
        """Fail if any record is wrong, listing those that are."""
        self.refuse_any((np.asarray(wrong, dtype=bool), cause))

    def refuse_any(self, *checks: Check) -> None:
        """List the wrong records, each with the cause of the first check that it fails."""
        positions = np.flatnonzero(np.logical_or.reduce([wrong for wrong, _ in checks]))
        problems = (
            self._problem(r, next(cause(r) for wrong, cause in checks if wrong[r]))
            for r in positions[:SHOWN].tolist()
        )
        report(self.source, problems, len(positions))

    def refuse_repeats(self, keys: Iterable[Hashable], what: Cause) -> None:
        seen: dict[Hashable, int] = {}
        first = np.fromiter((seen.setdefault(key, r) for r, key in enumerate(keys)), np.int64)
        self.refuse(
            first != np.arange(len(first)), lambda r: f"{what(r)} is a duplicate of row {self.rows[first[r]]}"
        )

    def note(self, remark: str) -> None:
        if (line := f"{self.source}: {remark}") not in self.notes:
            self.notes.append(line)

    def column(self, name: str) -> Column:
        """A column that the file lacks is blank."""
        return self.columns.get(name) or Column([""], np.zeros(len(self), np.int64))

    def blanks(self, column: str) -> Bools:
        return self.column(column).blanks()

    def empty(self, column: str, required: bool) -> Check:
        return self.blanks(column) & required, lambda _: f"{column} is empty"

    def text(self, column: str, *, required: bool = True) -> list[str]:
        return self._words(column, required, str)

    def zones(self, column: str, required: bool = False) -> list[str]:
        """Submarkets as SE, S, NE and N, however they are spelt; other names as they are."""
        return self._words(column, required, zone_name)

    def _words(self, column: str, required: bool, spelling: Callable[[str], str]) -> list[str]:
        self.refuse_any(self.empty(column, required))
        distinct, codes = self.column(column)
        # A Mac writes an accent apart from its letter, and the same name must match in every table.
        words = [spelling(unguarded(unicodedata.normalize("NFC", as_text(cell)))) for cell in distinct]
        return list(np.array(words, dtype=object)[codes])

    def _problem(self, position: int, cause: str) -> str:
        return f"{self.source}, row {self.rows[position]}: {cause}"
