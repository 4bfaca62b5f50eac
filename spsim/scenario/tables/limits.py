"""How large a table may be: far above real use, and well within a laptop's reach."""

from spsim.errors import InputError

LIMITS = {
    "bytes": 1_000_000_000,
    "bytes when unpacked": 1_000_000_000,
    "rows": 20_000_000,
    "columns": 20_000,
    "cells": 200_000_000,
}


def check_size(source: str, size: int, unit: str) -> None:
    if size > LIMITS[unit]:
        raise InputError(f"{source} has more than the limit of {LIMITS[unit]:,} {unit}")


def check_shape(source: str, rows: int, columns: int) -> None:
    check_size(source, rows, "rows")
    check_size(source, columns, "columns")
    check_size(source, rows * columns, "cells")
