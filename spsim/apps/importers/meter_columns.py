"""Finding the time, the reading and its unit among a meter file's columns."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from spsim.errors import InputError
from spsim.files.tables.headers import Vocabulary
from spsim.files.tables.names import PORTUGUESE, folded
from spsim.files.tables.problems import quoted


class MeterUnit(NamedTuple):
    name: str
    per_mega: float
    """How many make one MW or MWh."""
    is_energy: bool


METER_UNITS = {
    "kwh": MeterUnit(name="kWh", per_mega=1000, is_energy=True),
    "mwh": MeterUnit(name="MWh", per_mega=1, is_energy=True),
    "kw": MeterUnit(name="kW", per_mega=1000, is_energy=False),
    "mw": MeterUnit(name="MW", per_mega=1, is_energy=False),
}

_KEY_COLUMNS = Vocabulary((("time",), ("consumer",)))
_UNIT = re.compile(r"(?:^|_)([km]_?w(?:_?h)?)(?:med)?(?:_|$)")
_PER_UNIT = re.compile(r"(?:/|\$|\bper\b|\bpor\b|_per_|_por_)[\s_]*[km]w", re.IGNORECASE)
"""A price or another rate, such as BRL/MWh."""

# All of these names and words are as `folded` spells them.
_POINT_NAMES = ("ponto_grupo", "ponto", "ponto_medicao", "point", "medidor", "meter")
"""In order of preference, for a file that has several."""
_BARE_NAMES = ("load", "usage", "energia", "valor", "value", *PORTUGUESE["load"])
"""Names of a reading that give no unit."""
_USE_WORDS = {"load", "usage", "consumption", "energy", "active", "energia", "ativa", *PORTUGUESE["load"]}
_GENERATION_WORDS = {"g", "geracao", "gerada", "injetada", "generation", "export", "exported", "solar", "pv"}
_REACTIVE_WORDS = {"reativa", "reactive"}
_MONEY_WORDS = {"r", "brl", "usd", "eur", "price", "preco", "cost", "custo", "tariff", "tarifa", "pld", "cmo"}
_PLAN_WORDS = {
    "baseline",
    "linha",
    "forecast",
    "prevista",
    "previsao",
    "contracted",
    "contratada",
    "capacity",
}
_NOT_USE_WORDS = _GENERATION_WORDS | _REACTIVE_WORDS | _MONEY_WORDS | _PLAN_WORDS


@dataclass(frozen=True)
class MeterColumns:
    """Finds what a meter file's columns mean, with the user's `--meter-column` and `--meter-unit` if given."""

    given_column: str | None
    given_unit: str | None

    def lacking(self, header: list[str]) -> list[str]:
        """Return what a row lacks to be the header."""
        lacking = _KEY_COLUMNS.lacking(header)
        if not self._possible_readings(header):
            lacking.append(self.given_column or "kWh, MWh, kW or MW (or name one with --meter-column)")
        return lacking

    def meanings(self, header: list[str], source: str) -> list[str | None]:
        """Return what each name stands for: time, hour, consumer, point, quality, reading, or None."""
        readings = self._possible_readings(header)
        if len(readings) > 1:
            choices = " or ".join(map(quoted, readings))
            raise InputError(f"{source}: the reading could be {choices}; choose with --meter-column")
        names = [folded(name) for name in header]
        point = next((name for name in _POINT_NAMES if name in names), None)
        roles = {point: "point", "qualidade": "quality"}
        meanings = [roles.get(name, key) for name, key in zip(names, _KEY_COLUMNS.meanings(header))]
        meanings[header.index(readings[0])] = "reading"
        _check_meanings(header, meanings, source)
        return meanings

    def unit(self, reading: str, source: str) -> MeterUnit:
        """Return the unit of the reading's column. Its header comes first, since one option serves all files."""
        name = _unit_in(reading) or self.given_unit
        if not name:
            raise InputError(f"{source}: {quoted(reading)} has no unit; give --meter-unit kWh, MWh, kW or MW")
        return METER_UNITS[name.lower()]

    def _possible_readings(self, header: list[str]) -> list[str]:
        if self.given_column:
            return [name for name in header if folded(name) == folded(self.given_column)]
        with_unit = [name for name in header if _unit_in(name) and not _words(name) & _NOT_USE_WORDS]
        if any(_is_plainly_use(name) for name in with_unit):
            return with_unit
        # A unit alone does not make `Boiler (MW)` likelier than `load`.
        return [name for name in header if name in with_unit or folded(name) in _BARE_NAMES]


def is_portuguese(header: list[str]) -> bool:
    words = {word for name in header for word in _words(name)}
    return _KEY_COLUMNS.is_portuguese(header) or bool(
        words & {"ativa", "energia", "valor", *PORTUGUESE["load"]}
    )


def _check_meanings(header: list[str], meanings: list[str | None], source: str) -> None:
    if "time" not in meanings:
        raise InputError(f"{source}: --meter-column names the column of the times, not of the readings")
    for role in ("time", "hour", "consumer", "point"):
        names = [quoted(name) for name, meaning in zip(header, meanings) if meaning == role]
        if len(names) > 1:
            raise InputError(f"{source}: the {role} could be {' or '.join(names)}; keep only one")
    if any(_words(name) & {"utc", "gmt"} for name, meaning in zip(header, meanings) if meaning):
        raise InputError(f"{source}: give local times, or an offset with each one, rather than UTC")


def _is_plainly_use(name: str) -> bool:
    """Return whether a name says only that it is consumption, and in which unit."""
    words = set(_UNIT.sub("_", folded(name)).split("_")) - {"", "c"}  # CCEE writes C for consumption.
    return words <= _USE_WORDS


def _unit_in(name: str) -> str | None:
    unit = _UNIT.search(folded(name))
    if unit is None or _PER_UNIT.search(name):
        return None
    return unit[1].replace("_", "")


def _words(name: str) -> set[str]:
    return set(folded(name).split("_"))
