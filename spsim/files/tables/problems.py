"""Refusing a table: messages that list its faults, and the limits on its size."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice

from spsim.errors import InputError
from spsim.text import count

MAX_LISTED = 10
"""The problems that one message spells out."""

LIMITS = {
    "bytes": 1_000_000_000,
    "bytes when unpacked": 1_000_000_000,
    "rows": 20_000_000,
    "columns": 20_000,
    "cells": 200_000_000,
    # These two are Excel's own.
    "rows in a sheet": 1_048_576,
    "columns in a sheet": 16_384,
}
"""For one file: far above real use, and within a laptop's reach."""


def report(source: str, problems: Iterable[str], total: int) -> None:
    """Raise an InputError if there are problems: the first few, one a line, and then a count."""
    if not total:
        return
    lines = list(islice(problems, MAX_LISTED))
    if total > MAX_LISTED:
        lines.append(f"{source}: and {count(total - MAX_LISTED, 'more problem')} like these")
    raise InputError("\n".join(lines))


def quoted(cell: object) -> str:
    """Return a cell in quotation marks, cut short if it is long."""
    text = str(cell)
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def check_size(source: str, size: int, unit: str) -> None:
    """Refuse a size above the limit for its unit, which is a key of `LIMITS`."""
    if size > LIMITS[unit]:
        raise InputError(f"{source} has more than the limit of {LIMITS[unit]:,} {unit}")


def check_shape(source: str, rows: int, columns: int) -> None:
    check_size(source, rows, "rows")
    check_size(source, columns, "columns")
    check_size(source, rows * columns, "cells")


@contextmanager
def reading(source: str, kind: str) -> Iterator[None]:
    """Turn the errors of another library's parser into an InputError, and silence its warnings.

    A damaged file can make a parser raise an error of any class, and a sound one warn about its styles.
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        reason = " ".join(str(error).split()) or type(error).__name__
        raise InputError(f"{source} cannot be read as {kind}: {reason}") from error
