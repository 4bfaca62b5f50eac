"""Parsing DECOMP's and DESSEM's files, with the libraries of the optional extra `decks`."""

from collections.abc import Callable, Sequence
from importlib import import_module, metadata
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spsim.apps.importers.deck_cache import ParsedDeck, cache_folder, cache_key, load_entry, store_entry
from spsim.apps.importers.record import ImportRecord
from spsim.errors import InputError
from spsim.files.tables.delimited import decode
from spsim.files.tables.problems import reading, report
from spsim.scenario.folder import read_bytes


class DeckFormat(NamedTuple):
    """One kind of file of a deck, and how to get its tables."""

    model: str
    """DECOMP or DESSEM."""
    reader: str
    """The class of the model's library that parses the file."""
    extract: Callable[[Any, Path], dict[str, pd.DataFrame]]
    """Takes the tables out of what that class returns. They are cached, so they hold only numbers and text."""

    @property
    def library(self) -> str:
        return f"i{self.model.lower()}"


def read_deck(path: Path, form: DeckFormat, record: ImportRecord, *, gives: str) -> dict[str, pd.DataFrame]:
    """Return the tables of a deck's file, from the cache if the same content has been parsed before."""
    try:
        version = metadata.version(form.library)
    except metadata.PackageNotFoundError:
        raise _not_installed(path, form) from None
    data = read_bytes(path)
    record.used(path, data, gives, f"a {form.model} file")

    key = cache_key(data, f"{form.library} {version} {form.reader}")
    deck = load_entry(key)
    if deck is None:
        deck = _parse(path, data, form)
        if not store_entry(key, deck) and _no_cache_note() not in record.notes:
            record.notes.append(_no_cache_note())
    return {name: pd.DataFrame(columns) for name, columns in deck.items()}


def check_amounts(rows: pd.DataFrame, columns: Sequence[str], *, name_column: str, path: Path) -> None:
    """Refuse amounts that are not numbers from 0 up. The libraries give NaN for a field that they cannot read."""
    problems = []
    for column in columns:
        amounts = pd.to_numeric(rows[column], errors="coerce").to_numpy(float)
        is_valid = np.isfinite(amounts) & (amounts >= 0)
        for name in rows[name_column][~is_valid]:
            problems.append(f"{path}: {column} of {name} is not a number from 0 up")
    report(str(path), problems, len(problems))


def _parse(path: Path, data: bytes, form: DeckFormat) -> ParsedDeck:
    try:
        module = import_module(f"{form.library}.{form.model.lower()}")
    except ImportError:
        raise _not_installed(path, form) from None
    # Given text, the readers open it as a path if they can; a last line break rules that out.
    text = decode(data, str(path), "latin-1").replace("\r\n", "\n") + "\n"
    with reading(str(path), f"{form.model}'s {path.stem.lower()}"):
        tables = form.extract(getattr(module, form.reader).read(text), path)
        return {
            name: {column: table[column].tolist() for column in table.columns}
            for name, table in tables.items()
        }


def _no_cache_note() -> str:
    folder = cache_folder()
    cause = f"The cache {folder} cannot be written" if folder else "There is no home folder for a cache"
    return f"{cause}, so each import parses the decks anew. SPSIM_CACHE_DIR can name another folder."


def _not_installed(path: Path, form: DeckFormat) -> InputError:
    return InputError(
        f"{path} needs the deck reader {form.library}, which is not installed: "
        "pip install '.[decks]' in spsim's folder"
    )
