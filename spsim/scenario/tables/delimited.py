"""Text whose cells are separated by commas, semicolons or tabs."""

import csv
import io
from collections.abc import Iterator
from functools import partial

from spsim.errors import InputError
from spsim.scenario.tables.encoding import decode
from spsim.scenario.tables.grid import Grid, Record
from spsim.scenario.tables.limits import check_size

_SEPARATORS = ",;\t|"


def text_grids(data: bytes, source: str, encoding: str) -> list[Grid]:
    """The text split at each separator; the header will tell which is right."""
    # Held as UTF-8 because a StringIO would take four bytes a character.
    text = decode(data, source, encoding).encode(errors="replace")
    check_size(source, max(text.count(b"\n"), text.count(b"\r")), "rows")
    return [Grid(partial(_records, text, source, separator), separator) for separator in _SEPARATORS]


def _records(text: bytes, source: str, separator: str) -> Iterator[Record]:
    lines = io.TextIOWrapper(io.BytesIO(text), encoding="utf-8", newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        yield from reader
    except csv.Error as error:
        raise InputError(f"{source}, row {reader.line_num}: {error}; check its quotation marks") from None
