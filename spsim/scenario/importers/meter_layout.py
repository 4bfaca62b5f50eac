"""Finding the time, the reading and its unit among a meter file's columns."""

import re
from typing import NamedTuple

from spsim.errors import InputError
from spsim.scenario.tables.headers import HOUR, Vocabulary
from spsim.scenario.tables.names import PORTUGUESE, folded
from spsim.scenario.tables.problems import quoted


class Unit(NamedTuple):
    name: str
    in_one_mega: float
    is_energy: bool


UNITS = {
    "kwh": Unit("kWh", 1000, True),
    "mwh": Unit("MWh", 1, True),
    "kw": Unit("kW", 1000, False),
    "mw": Unit("MW", 1, False),
}
_UNIT = re.compile(r"(?:^|_)([km]_?w(?:_?h)?)(?:med)?(?:_|$)")
_KEYS = Vocabulary((("time",), ("consumer",)))
_POINTS = ("ponto_grupo", "ponto", "ponto_medicao", "medidor", "meter", "point")
_NOT_USE = {"g", "geracao", "gerada", "injetada", "reativa", "reactive", "generation", "export", "r"}
"""Words that mark a column as something other than active consumption; R$/MWh folds to `r_mwh`."""
_BARE = ("load", "usage", "energia", "valor", "value", *PORTUGUESE["load"])


class MeterLayout(NamedTuple):
    column: str | None
    unit: str | None
    """Both as the user gave them, if they did."""

    def lacking(self, header: list[str]) -> list[str]:
        reading = self.column or "kWh, MWh, kW or MW (or name one with --meter-column)"
        return _KEYS.lacking(header) + ([] if self._readings(header) else [reading])

    def meanings(self, header: list[str], source: str) -> tuple[list[str | None], Unit]:
        reading, *others = self._readings(header)
        if others:
            names = " or ".join(map(quoted, (reading, *others)))
            raise InputError(f"{source}: the reading could be {names}; choose with --meter-column")
        roles = dict.fromkeys(_POINTS, "point") | {"qualidade": "quality"}
        meant = [
            "reading" if name == reading else roles.get(folded(name), key)
            for name, key in zip(header, _KEYS.meanings(header))
        ]
        for role in ("time", HOUR, "consumer", "point"):
            if len(names_of := [quoted(name) for name, other in zip(header, meant) if other == role]) > 1:
                raise InputError(f"{source}: the {role} could be {' or '.join(names_of)}; keep only one")
        if any("utc" in folded(name).split("_") for name, role in zip(header, meant) if role):
            raise InputError(f"{source}: give local times, or an offset with each one, rather than UTC")
        return meant, self._unit(reading, source)

    def _readings(self, header: list[str]) -> list[str]:
        if self.column:
            return [name for name in header if folded(name) == folded(self.column)]
        with_unit = [
            name for name in header if _unit_in(name) and not _NOT_USE & set(folded(name).split("_"))
        ]
        return with_unit or [name for name in header if folded(name) in _BARE]

    def _unit(self, reading: str, source: str) -> Unit:
        """The header's own comes first, since one option serves all the files of an import."""
        if not (unit := _unit_in(reading) or self.unit):
            raise InputError(f"{source}: {quoted(reading)} has no unit; give --meter-unit kWh, MWh, kW or MW")
        return UNITS[unit.lower()]


def _unit_in(name: str) -> str | None:
    unit = _UNIT.search(folded(name))
    return unit[1].replace("_", "") if unit else None


def is_portuguese(header: list[str]) -> bool:
    words = {word for name in header for word in folded(name).split("_")}
    return _KEYS.is_portuguese(header) or bool(words & {"ativa", "energia", "valor", *PORTUGUESE["load"]})
