"""What DECOMP's and DESSEM's files have in common: readers that are an optional extra."""

from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from spsim.errors import InputError
from spsim.scenario.folder import read_bytes
from spsim.scenario.importers.record import Record
from spsim.scenario.tables.encoding import decode
from spsim.scenario.tables.library import reading
from spsim.scenario.tables.problems import report


def open_deck(path: Path, module: str, reader: str, record: Record, gives: str) -> Any:
    try:
        library = import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise InputError(
            f"{path} needs the deck reader {package}, which is not installed: pip install '.[decks]' in spsim's folder"
        ) from None
    data = read_bytes(path)
    record.used(path, data, gives, f"a {module.partition('.')[2].upper()} file")
    # Given text, the readers open it as a path if they can; a last line break rules that out.
    text = decode(data, str(path), "latin-1").replace("\r\n", "\n") + "\n"
    with reading(str(path), f"{module.partition('.')[2].upper()}'s {path.stem.lower()}"):
        return getattr(library, reader).read(text)


def check_amounts(frame: pd.DataFrame, columns: list[str], names: "pd.Series[str]", path: Path) -> None:
    """The readers give NaN, without a word, for a field that they cannot read."""
    amounts = frame[columns].apply(pd.to_numeric, errors="coerce")
    wrong = ~((amounts >= 0) & (amounts < float("inf")))
    problems = [
        f"{path}: {column} of {name} is not a number from 0 up"
        for column in columns
        for name in names[wrong[column]]
    ]
    report(str(path), problems, len(problems))
