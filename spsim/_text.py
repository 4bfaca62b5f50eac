"""Names and times as text."""

import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np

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


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
