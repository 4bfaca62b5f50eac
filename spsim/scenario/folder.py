"""Finding a scenario's files."""

import os
from dataclasses import dataclass, field
from difflib import get_close_matches
from importlib.resources import files
from pathlib import Path

from spsim.errors import InputError
from spsim.files.tables.delimited import decode
from spsim.files.tables.dialect import Dialect
from spsim.files.tables.names import folded
from spsim.files.tables.problems import LIMITS, check_size
from spsim.files.tables.table import Columns, Table
from spsim.files.transaction import recover

PathLike = str | os.PathLike[str]
SETTINGS_FILE = "scenario.toml"
_TABLES = ("plants", "system", "consumers", "loads", "bids", "lines")
_FORMS = (".csv", ".xlsx", ".parquet")
_UNREAD_FORMS = (".xls", ".xlsm", ".ods", ".tsv", ".csv.txt", ".csv.csv", ".csv.xlsx", ".xlsx.xlsx")
"""Endings of a file that is meant as a table, so that ignoring it would change a result."""
_PORTUGUESE_NAMES = {"cargas": "loads", "lances": "bids", "ofertas": "bids", "linhas": "lines"}
TABLE_FILES = tuple(name + form for name in _TABLES for form in _FORMS)
PRICE_HISTORY = "price_history"
IMPORT_RECORD = "sources.toml"
_FILES_FOR_ADVICE = (IMPORT_RECORD, *(PRICE_HISTORY + form for form in _FORMS))
SAVED_SCENARIO = "scenario"
"""Where a results folder keeps the scenario that made it."""


def bundled() -> dict[str, Path]:
    """Return the folder of each bundled scenario, by name."""
    root = Path(str(files("spsim_data")))
    return {path.parent.name: path.parent for path in sorted(root.glob(f"*/{SETTINGS_FILE}"))}


def locate(scenario: PathLike) -> Path:
    """Return a scenario's folder, given that, its `scenario.toml`, a results folder or a bundled name."""
    path = Path(scenario)
    recover(path.parent if path.name == SETTINGS_FILE else path)
    if path.name == SETTINGS_FILE and path.is_file():
        return path.parent
    if os.path.isfile(path / SETTINGS_FILE):  # noqa: PTH113 - unlike Path's, it never raises
        return path
    # A run saved with `--out demo` must not change what `demo` means; `./demo` reaches it.
    if isinstance(scenario, str) and scenario in bundled():
        return bundled()[scenario]
    if os.path.isfile(path / SAVED_SCENARIO / SETTINGS_FILE):  # noqa: PTH113
        return path / SAVED_SCENARIO
    if os.path.isdir(path):  # noqa: PTH112
        notepad = os.path.isfile(path / f"{SETTINGS_FILE}.txt")  # noqa: PTH113
        hint = f"; rename {SETTINGS_FILE}.txt, to which Notepad added .txt" if notepad else ""
        raise InputError(f"{path / SETTINGS_FILE} is missing{hint}")
    raise InputError(f"{str(scenario)!r} is neither a folder nor a bundled scenario ({', '.join(bundled())})")


def read_bytes(path: Path) -> bytes:
    """Read a file within the limit on size, or say why it cannot be read."""
    try:
        size = path.stat().st_size
        check_size(str(path), size, "bytes")
        with path.open("rb") as file:
            return file.read(size or LIMITS["bytes"] + 1)  # A pipe has no size, and may have no end.
    except FileNotFoundError:
        raise InputError(f"{path} is missing") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None


@dataclass
class Folder:
    """A scenario's folder. It keeps what it reads, so that results can hold the very files that made them."""

    path: Path
    files: dict[str, bytes] = field(default_factory=dict)

    def settings(self) -> tuple[str, str]:
        """Return the text of `scenario.toml`, and what to call it in a message."""
        path = self.path / SETTINGS_FILE
        return decode(read_bytes(path), str(path)), str(path)

    def has(self, name: str) -> bool:
        return bool(self._forms(name))

    def table(self, name: str, columns: Columns, dialect: Dialect, otherwise: Columns | None = None) -> Table:
        path, *others = self._forms(name) or [self.path / f"{name}.csv"]
        if others:
            raise InputError(f"{path} and {others[0].name} are two forms of one table; keep only one")
        data = read_bytes(path)
        self.files[path.name.lower()] = data
        return Table.read(data, str(path), columns, dialect, otherwise)

    def files_for_advice(self, notes: list[str]) -> dict[str, bytes]:
        """Return the files that only advice reads. One that cannot be read stops no run, and gets a note."""
        found = {}
        for path in self._paths():
            if path.name.lower() in _FILES_FOR_ADVICE:
                try:
                    found[path.name.lower()] = read_bytes(path)
                except InputError as error:
                    notes.append(f"{error}. Results will hold no copy of it.")
        return found

    def notes_on_ignored_files(self) -> list[str]:
        """Name the files that were not read but seem meant as tables, such as `load.csv` for `loads.csv`."""
        notes = []
        for path in self._paths():
            stem, dot, ending = path.name.lower().partition(".")
            if path.name.lower() in self.files or dot + ending not in (*_FORMS, *_UNREAD_FORMS):
                continue
            stem = _PORTUGUESE_NAMES.get(folded(stem), stem)
            if close := get_close_matches(stem, _TABLES, n=1, cutoff=0.75):
                notes.append(
                    f"{path} is not used; that table is read from {close[0]}.csv, .xlsx or .parquet."
                )
        return notes

    def _forms(self, name: str) -> list[Path]:
        """Match in any letter case, so that `Loads.CSV` is not read on Windows and ignored on Linux."""
        named = [path for path in self._paths() if path.name.lower().startswith(f"{name}.")]
        forms = [path for path in named if path.name.lower().removeprefix(name) in _FORMS]
        unread = [path for path in named if path.name.lower().removeprefix(name) in _UNREAD_FORMS]
        if unread and not forms:
            raise InputError(f"{unread[0]} would be ignored; save it as {name}.csv or {name}.xlsx")
        return forms

    def _paths(self) -> list[Path]:
        try:
            return sorted(self.path.iterdir())
        except OSError as error:
            raise InputError(f"{self.path} cannot be read: {error.strerror}") from None
