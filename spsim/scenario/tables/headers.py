"""Matching a file's header to the columns wanted."""

import re
from collections import Counter
from collections.abc import Sequence
from difflib import get_close_matches
from functools import lru_cache

from spsim.scenario.tables.names import ENGLISH, PORTUGUESE, folded
from spsim.scenario.tables.problems import quoted, report

Columns = tuple[Sequence[str], Sequence[str]]
"""The required columns and the optional ones."""

HOUR = "hour"
"""The column that completes `time` when a file gives the date and the hour apart."""
DATE_NAMES, HOUR_NAMES = ("data", "dia", "date"), ("hora", "horario", "hour", "time")

_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]$|[ _]((?:r\$? ?[/_] ?)?[kmg]w(?:h|med)?|r\$|%)$", re.IGNORECASE)
_OUR_UNITS = re.compile(r"(r|brl)?_?(mw(h|m|med|_medios?)?_?2?)?|h")


class Vocabulary:
    """Every name that the columns of one table go by."""

    def __init__(self, columns: Columns) -> None:
        self.required, self.optional = columns
        wanted = [*self.required, *self.optional]
        self._portuguese = {name: column for column in wanted for name in PORTUGUESE.get(column, [])}
        english = {name: column for column in wanted for name in ENGLISH.get(column, [])}
        self._known = self._portuguese | english | {n: c for c in wanted for n in (c, c.replace("_", ""))}

    def meanings(self, header: list[str]) -> list[str | None]:
        """The column that each name stands for, if any."""
        stems = [_split(name)[0] for name in header]
        meant = [self._known.get(stem) for stem in stems]
        if meant.count("time") == 2 and any(stem in DATE_NAMES for stem in stems):
            meant = [HOUR if stem in HOUR_NAMES else column for stem, column in zip(stems, meant)]
        # A column under its own name is the one meant; another that merely could be is not used.
        own = {stem for stem, column in zip(stems, meant) if stem == column}
        return [None if column in own and stem != column else column for stem, column in zip(stems, meant)]

    def lacking(self, header: list[str]) -> list[str]:
        meant = self.meanings(header)
        return [column for column in self.required if column not in meant]

    def is_portuguese(self, header: list[str]) -> bool:
        names = zip(header, self.meanings(header))
        return any(column and _split(name)[0] in self._portuguese for name, column in names)

    def check(self, header: list[str], source: str) -> None:
        meant, problems = self.meanings(header), []
        for column in (column for column, times in Counter(meant).items() if column and times > 1):
            names = " and ".join(quoted(name) for name, other in zip(header, meant) if other == column)
            problems.append(f"column {column!r} appears twice, as {names}")
        absent = [column for column in self.optional if column not in meant]
        for name, meaning in zip(header, meant):
            stem, unit = _split(name)
            if meaning and meaning not in ("time", HOUR, "date", "from") and not _is_ours(unit):
                problems.append(f"column {quoted(name)} is in {unit}, but spsim reads MW, MWh, R$ and R$/MWh")
            elif meaning and re.search(r"utc|gmt", unit, re.IGNORECASE):
                problems.append(f"column {quoted(name)}: give local times, or an offset with each one")
            elif not meaning and stem and (likely := self._likely(stem, absent)):
                problems.append(f"unknown column {quoted(name)}; did you mean {likely!r}?")
        report(source, (f"{source}: {problem}" for problem in problems), len(problems))

    def _likely(self, stem: str, absent: list[str]) -> str | None:
        """The optional column that a name may be a slip for. Left alone, it would take its default."""
        names = {name: column for name, column in self._known.items() if column in absent}
        # Dates and places come in many kinds, so only an amount is recognised by a part of its name.
        amounts = [name for name, column in names.items() if column not in ("zone", "from", "date")]
        akin = [n for n in amounts if set(stem.split("_")) <= set(n.split("_")) or stem.startswith(f"{n}_")]
        close = akin or get_close_matches(stem, absent, 1, 0.7) or get_close_matches(stem, names, 1, 0.8)
        return names[close[0]] if close else None


@lru_cache(maxsize=1024)
def _split(name: str) -> tuple[str, str]:
    """`Custo (R$/MWh)` is `custo` and its unit."""
    unit = _UNIT.search(name)
    return (folded(name[: unit.start()]), unit[1] or unit[2] or "") if unit else (folded(name), "")


def _is_ours(unit: str) -> bool:
    return "%" not in unit and bool(_OUR_UNITS.fullmatch(folded(unit)))
