"""Tables and settings as text for a page."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import pandas as pd

from spsim.results.scope import has_width
from spsim.text import unguarded

_COLUMNS_BY_UNIT = {
    "R$": "max_gain system_cost realised_cost system_cost_without_dr saving payments spot_payments "
    "ess_payments revenue cost profit behind advantage resident_profit averaged_payments",
    "R$ a day": "cycle_payments",
    "a week": "difference first",
    "rounds": "cycle_length",
    "R$/MWh": "swing price paid_price published_price marginal_cost markup",
    "MW": "volume published_volume withheld",
    "MWh": "cleared delivered paid real",
    "%": "share",
    "% of price": "lerner",
    "0 to 10,000": "hhi",
    "% of days": "converged cycled stalled equilibrium price_war",
}
_UNIT_OF = {name: unit for unit, names in _COLUMNS_BY_UNIT.items() for name in names.split()}
# Significant digits of a number that has no unit.
_DIGITS_OF_AN_ESTIMATE = 3
_DIGITS_OF_A_SETTING = 12


class PageCell(NamedTuple):
    value: str
    interval: str
    """Its confidence interval, if it has one."""


class PageColumn(NamedTuple):
    heading: str
    unit: str
    numeric: bool
    cells: list[PageCell]


def page_columns(table: pd.DataFrame) -> list[PageColumn]:
    """Return a table as text, in which `x_low` and `x_high` become the interval of `x`."""
    estimates = [name for name in table.columns if f"{name}_low" in table and f"{name}_high" in table]
    interval_ends = {f"{name}_{end}" for name in estimates for end in ("low", "high")}
    return [_column(table, name, name in estimates) for name in table.columns if name not in interval_ends]


def name_with_unit(name: str) -> str:
    """Write a column's name as in "Saving, R$"."""
    return f"{name.replace('_', ' ').capitalize()}, {_UNIT_OF[name]}"


def _column(table: pd.DataFrame, name: str, is_estimate: bool) -> PageColumn:
    numeric = table[name].dtype.kind in "iuf"
    unit = _UNIT_OF.get(name, "") if numeric else ""
    values = table[name].tolist()
    if is_estimate:
        cells = [
            PageCell(_text(value, unit, _DIGITS_OF_AN_ESTIMATE), _interval(low, high, unit))
            for value, low, high in zip(values, table[f"{name}_low"], table[f"{name}_high"])
        ]
    else:
        cells = [PageCell(_text(value, unit, _DIGITS_OF_A_SETTING), interval="") for value in values]
    heading = "HHI" if name == "hhi" else name.replace("_", " ").capitalize()
    if "." in name:  # A table value that a sweep varies, which may hold a user's name.
        heading = name
    return PageColumn(heading=heading, unit=unit, numeric=numeric, cells=cells)


def _interval(low: float, high: float, unit: str) -> str:
    if not has_width(low, high):
        return ""
    return " to ".join(_text(end, unit, _DIGITS_OF_AN_ESTIMATE) for end in (low, high))


def _text(value: Any, unit: str, digits: int) -> str:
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
    if unit in ("", "rounds") and isinstance(value, int):
        return str(value)
    if not unit and abs(value) < 10 ** (digits - 1):  # A larger one could get an exponent.
        return f"{value:.{digits}g}"
    return f"{round(value, 2) + 0:,.2f}"  # Adding 0 turns -0.00 into 0.00.


def settings_rows(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Yield each setting's name and value, with nested ones under dotted names."""
    for name, value in settings.items():
        if isinstance(value, Mapping):
            yield from settings_rows(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", _setting_text(value)


def _setting_text(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_setting_text, value)) or "none"
    return str(value).lower() if isinstance(value, bool) else str(value)
