"""Bytes to text."""

import codecs
import re

from spsim.errors import InputError
from spsim.scenario.tables.dialect import how_to_set

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_FOREIGN = re.compile(rb"[\x81-\x84\x86-\x90\x9a-\x9f\xa1\xa2\xc6]|\xc3[\xa0-\xbf]")
"""Bytes that are accented letters in DOS, Mac and UTF-8 text, but that no Portuguese has in Windows-1252."""


def decode(data: bytes, source: str, encoding: str = "auto") -> str:
    """Unicode shows itself; anything else is Windows-1252, unless `encoding` names another code page."""
    unicode = _unicode_form(data)
    try:
        text = data.decode(unicode or "utf-8")
    except UnicodeDecodeError as error:
        if unicode:
            raise _unreadable(data, error.start, source, unicode.upper()) from None
        text = _from_code_page(data, source, encoding)
    if "\0" in text:
        raise InputError(f"{source} is not text; save it as CSV, .xlsx or Parquet")
    return text.lstrip("\ufeff").removesuffix("\x1a")


def _unicode_form(data: bytes) -> str | None:
    for mark, name in _MARKS.items():
        if data.startswith(mark):
            return name
    # Without a mark, UTF-16 shows in the zero byte of each Latin letter.
    for name, high in (("utf-16-le", data[1:400:2]), ("utf-16-be", data[:400:2])):
        if high.count(0) > 0.8 * len(high):
            return name
    return None


def _from_code_page(data: bytes, source: str, encoding: str) -> str:
    if encoding == "auto" and (foreign := _FOREIGN.search(data)):
        advice = how_to_set("encoding", "cp850", "mac_roman", "cp1252")
        raise _unreadable(data, foreign.start(), source, "UTF-8 or Windows-1252", f", or {advice}")
    try:
        return data.decode("cp1252" if encoding == "auto" else encoding)
    except UnicodeError as error:
        raise _unreadable(data, getattr(error, "start", 0), source, encoding) from None


def _unreadable(data: bytes, position: int, source: str, tried: str, advice: str = "") -> InputError:
    row = data.count(b"\n", 0, position) + 1
    return InputError(f"{source}, row {row}: the text is not {tried}; save the file as UTF-8{advice}")
