"""Names, numbers and times as text."""

import re
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from typing import TYPE_CHECKING

from spsim.errors import InputError

if TYPE_CHECKING:
    import numpy as np

Day = date | str | None
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def name_order(name: str) -> tuple[list[tuple[int, str]], str]:
    """The order of names: alphabetical, with 2 before 10."""
    parts = re.split(r"([0-9]+)", name)
    return [(len(p.lstrip("0")), p.lstrip("0")) if i % 2 else (0, p) for i, p in enumerate(parts)], name


def guarded(cell: str) -> str:
    """Keep a spreadsheet from running a name as a formula."""
    return "'" + cell if _FORMULA.match(cell) else cell


def unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def clock(time: "np.datetime64") -> str:
    return str(time.astype("datetime64[m]")).replace("T", " ")


def as_date(day: Day, what: str, *, with_time: bool = True) -> date | None:
    """Text may name a time of the day too, unless `with_time` is false."""
    try:
        if isinstance(day, str) and not with_time:
            return date.fromisoformat(day)
        return None if day is None else datetime.fromisoformat(str(day)).date()
    except ValueError:
        raise InputError(f"{what} {day!r} is not a date; write it as in 2025-01-31") from None


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def money(amount: float) -> str:
    return f"R$ {round(amount, 2) + 0:,.2f}"  # adding 0 turns -0.00 into 0.00


def listed(items: Sequence[str], most: int = 12) -> str:
    return ", ".join(items[:most]) + (f" and {len(items) - most:,} more" if len(items) > most else "")


def applicable(remarks: Mapping[str, object]) -> list[str]:
    """The remarks whose conditions hold."""
    return [remark for remark, holds in remarks.items() if holds]
