"""Matching a file's header to the columns wanted."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from functools import lru_cache
from typing import NamedTuple

from spsim.files.tables.names import ENGLISH, PORTUGUESE, folded
from spsim.files.tables.problems import quoted, report

Columns = tuple[Sequence[str], Sequence[str]]
"""The required columns and the optional ones."""

HOUR = "hour"
"""The column that completes `time` when a file gives the date and the hour apart."""
DATE_NAMES = ("data", "dia", "date")
HOUR_NAMES = ("hora", "horario", "hour", "time")

TIME_COLUMNS = ("time", HOUR, "date", "from")
_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]$|[ _]((?:r\$? ?[/_] ?)?[kmg]w(?:h|med)?|r\$|%)$", re.IGNORECASE)
"""The end of a name: anything in brackets, or a bare unit such as `_kw` or ` R$/MWh`."""
_OUR_UNITS = re.compile(r"(r|brl)?_?(mw(h|m|med|_medios?)?_?2?)?|h")
"""MW, MWh, R$, R$/MWh, R$/MWh² and hours, once folded; or no unit at all."""


class _Name(NamedTuple):
    """`Custo (R$/MWh)` has the stem `custo` and the unit `R$/MWh`."""

    stem: str
    unit: str


class Vocabulary:
    """Every name that the columns of one table go by."""

    def __init__(self, columns: Columns) -> None:
        self.required, self.optional = columns
        wanted = [*self.required, *self.optional]
        self._portuguese = {name: column for column in wanted for name in PORTUGUESE.get(column, [])}
        english = {name: column for column in wanted for name in ENGLISH.get(column, [])}
        own = {name: column for column in wanted for name in (column, column.replace("_", ""))}
        self._column_named = self._portuguese | english | own

    def meanings(self, header: list[str]) -> list[str | None]:
        """Return the column that each name stands for, or None."""
        stems = [_parse_name(name).stem for name in header]
        meanings = [self._column_named.get(stem) for stem in stems]
        date_and_hour_apart = meanings.count("time") == 2 and any(stem in DATE_NAMES for stem in stems)
        if date_and_hour_apart:
            meanings = [HOUR if stem in HOUR_NAMES else column for stem, column in zip(stems, meanings)]
        # A column under its own name is the one meant; another that merely could be is not used.
        under_own_name = {stem for stem, column in zip(stems, meanings) if stem == column}
        return [
            None if column in under_own_name and stem != column else column
            for stem, column in zip(stems, meanings)
        ]

    def lacking(self, header: list[str]) -> list[str]:
        meanings = self.meanings(header)
        return [column for column in self.required if column not in meanings]

    def is_portuguese(self, header: list[str]) -> bool:
        used = [name for name, column in zip(header, self.meanings(header)) if column]
        return any(_parse_name(name).stem in self._portuguese for name in used)

    def check(self, header: list[str], source: str) -> None:
        """Refuse a column that is given twice, is in another unit, or seems to be misspelt."""
        problems = [f"{source}: {problem}" for problem in self._problems(header)]
        report(source, problems, len(problems))

    def _problems(self, header: list[str]) -> Iterator[str]:
        meanings = self.meanings(header)
        for column, times in Counter(meanings).items():
            if column and times > 1:
                names = [quoted(name) for name, meaning in zip(header, meanings) if meaning == column]
                yield f"column {column!r} appears twice, as {' and '.join(names)}"

        absent = [column for column in self.optional if column not in meanings]
        for name, column in zip(header, meanings):
            stem, unit = _parse_name(name)
            if column is None:
                if stem and (intended := self._intended(stem, absent)):
                    yield f"unknown column {quoted(name)}; did you mean {intended!r}?"
            elif column not in TIME_COLUMNS and not _is_our_unit(unit):
                yield f"column {quoted(name)} is in {unit}, but spsim reads MW, MWh, R$ and R$/MWh"
            elif re.search(r"utc|gmt", unit, re.IGNORECASE):
                yield f"column {quoted(name)}: give local times, or an offset with each one"

    def _intended(self, stem: str, absent: list[str]) -> str | None:
        """Return the optional column that a name may be a slip for. Left alone, it would take its default."""
        names = {name: column for name, column in self._column_named.items() if column in absent}
        words = set(stem.split("_"))
        for name, column in names.items():
            # Dates and places come in many kinds, so only an amount is recognised by a part of its name.
            is_amount = column not in ("zone", "from", "date")
            if is_amount and (words <= set(name.split("_")) or stem.startswith(f"{name}_")):
                return column
        close = get_close_matches(stem, absent, n=1, cutoff=0.7)
        close = close or get_close_matches(stem, names, n=1, cutoff=0.8)
        return names[close[0]] if close else None


@lru_cache(maxsize=1024)
def _parse_name(name: str) -> _Name:
    unit = _UNIT.search(name)
    if unit is None:
        return _Name(stem=folded(name), unit="")
    return _Name(stem=folded(name[: unit.start()]), unit=unit[1] or unit[2] or "")


def _is_our_unit(unit: str) -> bool:
    return "%" not in unit and bool(_OUR_UNITS.fullmatch(folded(unit)))
