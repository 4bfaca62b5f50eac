"""The unit of a meter's readings, as a header or the user names it."""

import re
from typing import NamedTuple

from spsim.files.tables.names import folded


class MeterUnit(NamedTuple):
    name: str
    per_mega: float
    """How many make one MW or MWh."""
    is_energy: bool


_PER_MEGA = {"": 1e6, "k": 1e3, "M": 1.0, "G": 1e-3}
METER_UNITS = {
    f"{prefix}W{hours}".lower(): MeterUnit(name=f"{prefix}W{hours}", per_mega=per_mega, is_energy=bool(hours))
    for hours in ("h", "")
    for prefix, per_mega in _PER_MEGA.items()
}

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_PER_UNIT = re.compile(r"(?:/|\$|\bper\b|\bpor\b|_per_|_por_)[\s_]*(?:[kmg]w|wh?\b)", re.IGNORECASE)
"""A price or another rate, such as BRL/MWh."""
_FACTOR = re.compile(r"[x\xd7*]\s*10|10+\s*[x\xd7]|10[\^³⁶]|\b1[.,]?000\b|\bmil\b|\bthousand", re.IGNORECASE)
_MILLIWATTS = re.compile(r"(?<![A-Za-z])mWh?(?![A-Za-z])")

# All of these are as `folded` spells them.
_WATTS = re.compile(
    r"""(?:^|_) (?: (?P<symbol>[km]_?|g|)w | (?P<word>kilo|quilo|mega|giga|)_?watts? )
        (?P<hours>_?h|_?horas?|_?hours?)? (?P<per_hour>_h)? (?:m|med|medios?)? (?=_|$)""",
    re.VERBOSE,
)
_PREFIXES = {"kilo": "k", "quilo": "k", "mega": "m", "giga": "g", "": ""}
_POWER_WORDS = {"p", "potencia", "power", "load", "carga", "demanda", "demand", "consumo", "ativa", "active"}
_NOT_ACTIVE = re.compile(r"(?:^|_)(?:[km]?var?h?|[km]va_?r?_?h|reativ[ao]|reactive|aparente|apparent)(?:_|$)")
_OTHER_UNITS = re.compile(r"[km]?[av]|ah|amperes?|volts?|hz|[kmgt]?j|k?cal|m*btu|hp|cv|p_?u|n?m3|twh?|r|brl|")
"""What else a meter's export holds. The empty name is that of a sign, such as %."""


def unit_in(name: str) -> MeterUnit | None:
    """Return the unit of power or energy in a column's name. One in brackets comes first, as in `Bloco M (W)`."""
    if _PER_UNIT.search(name):
        return None
    for text in (*_BRACKETS.findall(name), name):
        words = folded(text)
        for match in _WATTS.finditer(words):
            # A lone W may as well name a shed or a phase.
            is_lone_letter = match[0].strip("_") == "w" and text == name and words != "w"
            if is_lone_letter and _POWER_WORDS.isdisjoint(words.split("_")):
                continue
            prefix = match["symbol"].strip("_") if match["word"] is None else _PREFIXES[match["word"]]
            is_energy = match["hours"] and not match["per_hour"]
            return METER_UNITS[f"{prefix}w{'h' if is_energy else ''}"]
    return None


def is_unit(text: str) -> bool:
    """Tell whether a text is only a unit of power or energy, be it active or not."""
    return bool(_WATTS.fullmatch(folded(text)) or _NOT_ACTIVE.fullmatch(folded(text)))


def without_unit(name: str) -> str:
    """Return a folded name less its unit."""
    return _WATTS.sub("", folded(name))


def why_not_a_load(name: str, given_unit: str | None) -> str | None:
    """Say why a column's name rules out reading it in watts or watt-hours; None if it does not."""
    in_brackets = [text for text in _BRACKETS.findall(name) if text.strip()]
    if any(_FACTOR.search(text) for text in in_brackets):
        return "has a factor in its unit; name the plain unit in the header, and give the factor as --meter-scale"
    if _MILLIWATTS.search(name) and not (given_unit or "").lower().startswith("m"):
        return "seems to be in milliwatts; if it is in MW or MWh, say so with --meter-unit"
    if unit_in(name):
        return None
    if _NOT_ACTIVE.search(folded(name)):
        return "is reactive or apparent, but a load is active power or energy, such as kW or kWh"
    others = [text for text in in_brackets if _OTHER_UNITS.fullmatch(folded(text)) or _PER_UNIT.search(text)]
    if others:
        return f"is in {others[0]}, but a load is power or energy, such as kW or kWh"
    return None
