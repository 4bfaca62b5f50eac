"""Finding the time, the reading and its unit among a meter file's columns."""

from dataclasses import dataclass

from spsim.apps.importers.meter_units import (
    METER_UNITS,
    MeterUnit,
    is_unit,
    unit_in,
    why_not_a_load,
    without_unit,
)
from spsim.errors import InputError
from spsim.files.tables.headers import Vocabulary
from spsim.files.tables.names import PORTUGUESE, folded
from spsim.files.tables.problems import quoted
from spsim.files.tables.table import Table

_KEY_COLUMNS = Vocabulary((("time",), ("consumer",)))
_USUAL_UNITS = ("kWh", "MWh", "kW", "MW")

# All of these names and words are as `folded` spells them.
_POINT_NAMES = ("ponto_grupo", "ponto", "ponto_medicao", "point", "medidor", "meter")
"""In order of preference, for a file that has several."""
_BARE_NAMES = ("load", "usage", "energia", "valor", "value", *PORTUGUESE["load"])
"""Names of a reading that give no unit."""
_ACTIVE_USE_NAMES = ("ativa_consumo", "ativa_c", "consumo_ativo", "energia_ativa", "potencia_ativa")
_OF_A_READING = {
    "consolidacao",
    "leitura",
    "medicao",
    "medida",
    "coleta",
    "registro",
    "reading",
    "measurement",
}
"""Words that only say whose date or hour a column holds."""
_OTHER_ROLES = {
    "qualidade": "quality",
    "situacao_medida": "status",
    "qt_intervalos_faltantes": "missing_intervals",
    "intervalos_faltantes": "missing_intervals",
    "unidade_medida": "unit",
    "unidade": "unit",
    "unit": "unit",
}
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
        lacking = [] if "time" in _key_meanings(header) else ["time"]
        if not self._possible_readings(header):
            lacking.append(self.given_column or "kWh, MWh, kW or MW (or name one with --meter-column)")
        return lacking

    def meanings(self, header: list[str], source: str) -> list[str | None]:
        """Return what each name stands for: time, hour, consumer, point, reading, one of `_OTHER_ROLES`, or None."""
        readings = self._possible_readings(header)
        if len(readings) > 1:
            choices = " or ".join(map(quoted, readings))
            raise InputError(f"{source}: the reading could be {choices}; choose with --meter-column")
        names = [folded(name) for name in header]
        point = next((name for name in _POINT_NAMES if name in names), None)
        roles = (_OTHER_ROLES | {point: "point"}) if point else _OTHER_ROLES
        meanings = [roles.get(name, key) for name, key in zip(names, _key_meanings(header))]
        meanings[header.index(readings[0])] = "reading"
        _check_meanings(header, meanings, source)
        return meanings

    def unit(self, reading: str, table: Table) -> MeterUnit:
        """Return the unit of the reading's column. What the file says comes first, since one option serves all."""
        # `Unidade` may also name a site, so only its cells that name a unit count.
        cells = sorted(set(table.text("unit", required=False)))
        in_rows = [text for text in cells if is_unit(text)]
        label = reading
        if unit_in(reading) is None and in_rows:
            if len({unit_in(f"({text})") for text in in_rows}) > 1:
                units = " and ".join(map(quoted, in_rows[:3]))
                raise InputError(f"{table.source}: the rows are in {units}; keep those of one unit")
            label = f"{reading} ({in_rows[0]})"
        if cause := why_not_a_load(label, self.given_unit):
            raise InputError(f"{table.source}: {quoted(label)} {cause}")
        unit = unit_in(label) or METER_UNITS.get((self.given_unit or "").lower())
        if unit is None:
            raise InputError(
                f"{table.source}: {quoted(reading)} has no unit; give --meter-unit, such as kWh, MWh, kW or MW"
            )
        return unit

    def _possible_readings(self, header: list[str]) -> list[str]:
        if self.given_column:
            return [name for name in header if folded(name) == folded(self.given_column)]
        of_use = [name for name in header if not _words(name) & _NOT_USE_WORDS]
        with_unit = {name: unit for name in of_use if (unit := unit_in(name))}
        in_usual_unit = [
            name for name in of_use if name in with_unit and with_unit[name].name in _USUAL_UNITS
        ]
        if any(_is_plainly_use(name) for name in in_usual_unit):
            return in_usual_unit
        # A unit alone does not make `Boiler (MW)` likelier than `load`.
        likeliest = [name for name in header if name in in_usual_unit or folded(name) in _BARE_NAMES]
        return likeliest or [
            name for name in of_use if name in with_unit or folded(name) in _ACTIVE_USE_NAMES
        ]


def _key_meanings(header: list[str]) -> list[str | None]:
    """Find the time, the hour and the consumer. Failing a plainer name, `Data da Leitura` is the date."""
    if not _KEY_COLUMNS.lacking(header):
        return _KEY_COLUMNS.meanings(header)
    plain = [
        "_".join(word for word in folded(name).split("_") if word not in _OF_A_READING) for name in header
    ]
    return _KEY_COLUMNS.meanings(plain)


def is_portuguese(header: list[str]) -> bool:
    words = {word for name in header for word in _words(name)}
    return _KEY_COLUMNS.is_portuguese(header) or bool(
        words & {"ativa", "energia", "potencia", "valor", *PORTUGUESE["load"]}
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
    words = set(without_unit(name).split("_")) - {"", "c"}  # CCEE writes C for consumption.
    return words <= _USE_WORDS


def _words(name: str) -> set[str]:
    return set(folded(name).split("_"))
