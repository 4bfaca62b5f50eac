"""Names, numbers and times as text."""

import math
import re
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from typing import TYPE_CHECKING

from spsim.errors import InputError

if TYPE_CHECKING:
    import numpy as np

Day = date | str | None

# A spreadsheet runs a cell that begins with = + - or @. Guards already there are part of each pattern, so
# that text which looks guarded gets one more guard, and taking one off always gives the text back.
_FORMULA_AT_START = re.compile(r"'*[=+\-@\t\r]")

# Brazilian Excel also begins a cell at each `;` or line break inside a name. The guard there is a look-alike
# of the apostrophe, because stored files hold names with `;'=` that were never guarded.
_INNER_GUARD = "\N{MODIFIER LETTER APOSTROPHE}"
_AFTER_SEPARATOR = r"(?<=[;\t\r\n])"
_BEFORE_FORMULA = rf'(?={_INNER_GUARD}*[ "]*[=+\-@])'
_PLACE_FOR_INNER_GUARD = re.compile(_AFTER_SEPARATOR + _BEFORE_FORMULA)
_PLACED_INNER_GUARD = re.compile(_AFTER_SEPARATOR + _INNER_GUARD + _BEFORE_FORMULA)

_SURROGATE = re.compile("[\ud800-\udfff]")


def name_order(name: str) -> tuple[list[tuple[int, str]], str]:
    """Return the sort key of a name: alphabetical, with 2 before 10."""
    key = []
    for position, part in enumerate(re.split(r"([0-9]+)", name)):
        is_number = position % 2 == 1
        if is_number:
            # By length and then by digits, since `int` refuses very long numbers.
            digits = part.lstrip("0")
            key.append((len(digits), digits))
        else:
            key.append((0, part))
    return key, name


def guarded(cell: str) -> str:
    """Keep a spreadsheet from running any part of a CSV cell as a formula."""
    cell = _PLACE_FOR_INNER_GUARD.sub(_INNER_GUARD, cell)
    return "'" + cell if _FORMULA_AT_START.match(cell) else cell


def unguarded(cell: str) -> str:
    """Undo `guarded`."""
    if cell.startswith("'") and _FORMULA_AT_START.match(cell):
        cell = cell[1:]
    return _PLACED_INNER_GUARD.sub("", cell)


def valid_unicode(text: str) -> str:
    """Make text that quotes a file's name fit to be saved as UTF-8.

    Python holds each byte of a name that is not UTF-8 as the surrogate U+DC00 + byte. Such names mostly come
    from archives made on Windows, so the byte is read as Windows-1252.
    """

    def decode(match: re.Match[str]) -> str:
        byte = ord(match[0]) - 0xDC00
        if 0x80 <= byte <= 0xFF:
            return bytes([byte]).decode("cp1252", errors="replace")
        return "\N{REPLACEMENT CHARACTER}"

    return text if text.isascii() else _SURROGATE.sub(decode, text)


def clock(time: "np.datetime64") -> str:
    """Write a time as in 2025-01-31 18:00."""
    return str(time.astype("datetime64[m]")).replace("T", " ")


def as_date(day: Day, what: str, *, with_time: bool = True) -> date | None:
    """Read the argument called `what` as a date. It may name a time too, unless `with_time` is false."""
    if day is None:
        return None
    try:
        if isinstance(day, str) and not with_time:
            return date.fromisoformat(day)
        return datetime.fromisoformat(str(day)).date()
    except ValueError:
        raise InputError(f"{what} {day!r} is not a date; write it as in 2025-01-31") from None


def count(number: int, noun: str) -> str:
    """Write "1 week" or "1,200 weeks"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def money(amount: float) -> str:
    """Write an amount as in R$ 1,234.50. NaN stands for an amount that is not known."""
    if math.isnan(amount):
        return "not known"
    return f"R$ {round(amount, 2) + 0:,.2f}"  # adding 0 turns -0.00 into 0.00


def listed(items: Sequence[str], most: int = 12) -> str:
    """Join the first items with commas, and count the rest."""
    first = ", ".join(items[:most])
    return f"{first} and {len(items) - most:,} more" if len(items) > most else first


def applicable(remarks: Mapping[str, object]) -> list[str]:
    """Return the remarks whose conditions hold."""
    return [remark for remark, holds in remarks.items() if holds]
