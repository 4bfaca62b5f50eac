"""Tables and settings as text for a page."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import pandas as pd

from spsim.text import unguarded

_UNITS = {
    "R$": "max_gain system_cost realised_cost system_cost_without_dr saving payments spot_payments "
    "ess_payments revenue cost profit behind",
    "R$/MWh": "price published_price",
    "MW": "volume published_volume",
    "MWh": "cleared delivered paid real",
    "% of days": "converged cycled stalled equilibrium",
}
_UNIT_OF = {name: unit for unit, names in _UNITS.items() for name in names.split()}


class Column(NamedTuple):
    heading: str
    unit: str
    numeric: bool
    cells: list[tuple[str, str]]
    """Each value, and its interval if it has one."""


def shown(table: pd.DataFrame) -> list[Column]:
    """`x_low` and `x_high` are shown as the interval of `x`."""
    bounded = [name for name in table.columns if f"{name}_low" in table and f"{name}_high" in table]
    ends = {f"{name}_{end}" for name in bounded for end in ("low", "high")}
    return [_column(table, name, name in bounded) for name in table.columns if name not in ends]


def _column(table: pd.DataFrame, name: str, bounded: bool) -> Column:
    numeric = table[name].dtype.kind in "iuf"
    unit = _UNIT_OF.get(name, "") if numeric else ""
    digits = 3 if bounded else 12  # An estimate is rounded; a setting is shown as it was given.
    intervals = [""] * len(table)
    if bounded:
        ends = zip(table[f"{name}_low"], table[f"{name}_high"])
        intervals = ["" if pd.isna(a) else f"{_cell(a, unit)} to {_cell(b, unit)}" for a, b in ends]
    cells = [
        (_cell(value, unit, digits), interval) for value, interval in zip(table[name].tolist(), intervals)
    ]
    return Column(name.replace("_", " ").capitalize(), unit, numeric, cells)


def _cell(value: Any, unit: str, digits: int = 3) -> str:
    if pd.isna(value):
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, pd.Timestamp):
        return str(value).removesuffix(" 00:00:00")
    if not isinstance(value, int | float):
        return unguarded(str(value))
    if unit.startswith("%"):
        return f"{100 * value:.1f}"
    if unit or (isinstance(value, float) and abs(value) >= 10 ** (digits - 1)):
        return f"{round(value, 2) + 0:,.2f}"
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def settings_rows(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each setting's name and value, with nested ones under dotted names."""
    for name, value in settings.items():
        if isinstance(value, Mapping):
            yield from settings_rows(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", _setting(value)


def _setting(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_setting, value)) or "none"
    return str(value).lower() if isinstance(value, bool) else str(value)
