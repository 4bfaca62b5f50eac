"""Text files: their encoding, and their cells between commas, semicolons, tabs or bars."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from functools import partial

from spsim.errors import InputError
from spsim.files.tables.cells import RawTable, Row
from spsim.files.tables.dialect import how_to_set
from spsim.files.tables.problems import check_size

_SEPARATORS = ",;\t|"

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_WINDOWS_1252 = re.compile(rb"[\x81-\x84\x86-\x90\x9a-\x9f\xa1\xa2\xc6]|\xc3[\xa0-\xbf]")
"""Bytes that are accented letters in DOS, Mac and UTF-8 text, but that no Portuguese has in Windows-1252."""
_DOS_END_OF_FILE = "\x1a"


def split_text(data: bytes, source: str, encoding: str) -> list[RawTable]:
    """Return the text split at each separator in turn. The header will show which is right."""
    # Held as UTF-8 because a StringIO would take four bytes a character.
    text = decode(data, source, encoding).encode(errors="replace")
    check_size(source, max(text.count(b"\n"), text.count(b"\r")), "rows")
    return [
        RawTable(rows=partial(_rows, text, source, separator), separator=separator)
        for separator in _SEPARATORS
    ]


def _rows(text: bytes, source: str, separator: str) -> Iterator[Row]:
    lines = io.TextIOWrapper(io.BytesIO(text), encoding="utf-8", newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        yield from reader
    except csv.Error as error:
        raise InputError(f"{source}, row {reader.line_num}: {error}; check its quotation marks") from None


def decode(data: bytes, source: str, encoding: str = "auto") -> str:
    """Decode Unicode as it shows itself, and anything else as `encoding`, by default Windows-1252."""
    unicode_form = _unicode_form(data)
    try:
        text = data.decode(unicode_form or "utf-8")
    except UnicodeDecodeError as error:
        if unicode_form:
            raise _not_encoded_as(unicode_form.upper(), data, error.start, source) from None
        text = _decode_code_page(data, source, encoding)
    if "\0" in text:
        raise InputError(f"{source} is not text; save it as CSV, .xlsx or Parquet")
    return text.lstrip("\ufeff").removesuffix(_DOS_END_OF_FILE)


def _unicode_form(data: bytes) -> str | None:
    for mark, name in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return name
    # Without a mark, UTF-16 shows in the high byte of each Latin letter, which is zero.
    for name, high_bytes in (("utf-16-le", data[1:400:2]), ("utf-16-be", data[:400:2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return name
    return None


def _decode_code_page(data: bytes, source: str, encoding: str) -> str:
    if encoding == "auto" and (foreign := _NOT_WINDOWS_1252.search(data)):
        advice = how_to_set("encoding", "cp850", "mac_roman", "cp1252")
        raise _not_encoded_as("UTF-8 or Windows-1252", data, foreign.start(), source, f", or {advice}")
    try:
        return data.decode("cp1252" if encoding == "auto" else encoding)
    except UnicodeError as error:
        raise _not_encoded_as(encoding, data, getattr(error, "start", 0), source) from None


def _not_encoded_as(encoding: str, data: bytes, position: int, source: str, advice: str = "") -> InputError:
    row = data.count(b"\n", 0, position) + 1
    return InputError(f"{source}, row {row}: the text is not {encoding}; save the file as UTF-8{advice}")
