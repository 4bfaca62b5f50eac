"""Finding a scenario's files."""

import os
from dataclasses import dataclass, field
from difflib import get_close_matches
from importlib.resources import files
from pathlib import Path
from typing import overload

from spsim.errors import InputError
from spsim.files.tables.delimited import decode
from spsim.files.tables.dialect import Dialect
from spsim.files.tables.names import folded
from spsim.files.tables.problems import LIMITS, check_size
from spsim.files.tables.table import Columns, Table
from spsim.files.transaction import recover
from spsim.scenario.memory import InMemory, MemoryPath

PathLike = str | os.PathLike[str]
ScenarioLike = PathLike | InMemory
"""A scenario as a user gives it: a folder, a bundled name or a `spsim.Scenario`."""
Place = Path | MemoryPath
SETTINGS_FILE = "scenario.toml"
TABLES = ("plants", "system", "consumers", "loads", "bids", "lines")
FORMS = (".csv", ".xlsx", ".parquet")
_UNREAD_FORMS = (".xls", ".xlsm", ".ods", ".tsv", ".csv.txt", ".csv.csv", ".csv.xlsx", ".xlsx.xlsx")
"""Endings of a file that is meant as a table, so that ignoring it would change a result."""
_PORTUGUESE_NAMES = {"cargas": "loads", "lances": "bids", "ofertas": "bids", "linhas": "lines"}
TABLE_FILES = tuple(name + form for name in TABLES for form in FORMS)
PRICE_HISTORY = "price_history"
IMPORT_RECORD = "sources.toml"
FILES_FOR_ADVICE = (IMPORT_RECORD, *(PRICE_HISTORY + form for form in FORMS))
SAVED_SCENARIO = "scenario"
"""Where a results folder keeps the scenario that made it."""


def bundled() -> dict[str, Path]:
    """Return the folder of each bundled scenario, by name."""
    root = Path(str(files("spsim_data")))
    return {path.parent.name: path.parent for path in sorted(root.glob(f"*/{SETTINGS_FILE}"))}


@overload
def locate(scenario: PathLike) -> Path: ...
@overload
def locate(scenario: InMemory) -> MemoryPath: ...
def locate(scenario: ScenarioLike) -> Place:
    """Return a scenario's folder, given that, its `scenario.toml`, a results folder or a bundled name."""
    if isinstance(scenario, InMemory):
        return scenario.as_folder()
    if not isinstance(scenario, str | os.PathLike):
        raise InputError(
            f"a scenario is a folder, a bundled name or a spsim.Scenario, not a {type(scenario).__name__}"
        )
    path = Path(scenario)
    recover(path.parent if path.name == SETTINGS_FILE else path)
    if path.name == SETTINGS_FILE and path.is_file():
        return path.parent
    if is_file(path / SETTINGS_FILE):
        return path
    # A run saved with `--out demo` must not change what `demo` means; `./demo` reaches it.
    if isinstance(scenario, str) and scenario in bundled():
        return bundled()[scenario]
    if is_file(path / SAVED_SCENARIO / SETTINGS_FILE):
        return path / SAVED_SCENARIO
    if os.path.isdir(path):  # noqa: PTH112
        notepad = is_file(path / f"{SETTINGS_FILE}.txt")
        hint = f"; rename {SETTINGS_FILE}.txt, to which Notepad added .txt" if notepad else ""
        raise InputError(f"{path / SETTINGS_FILE} is missing{hint}")
    raise InputError(f"{str(scenario)!r} is neither a folder nor a bundled scenario ({', '.join(bundled())})")


def is_file(path: Place) -> bool:
    """Return whether a file is there. Unlike `Path.is_file`, this never raises."""
    return path.is_file() if isinstance(path, MemoryPath) else os.path.isfile(path)  # noqa: PTH113


def read_bytes(path: Place) -> bytes:
    """Read a file within the limit on size, or say why it cannot be read."""
    try:
        if isinstance(path, MemoryPath):
            return path.read_bytes()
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

    path: Place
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
            if path.name.lower() in FILES_FOR_ADVICE:
                try:
                    found[path.name.lower()] = read_bytes(path)
                except InputError as error:
                    notes.append(f"{error}. Results will hold no copy of it.")
        return found

    def notes_on_ignored_files(self) -> list[str]:
        return [
            f"{path} is not used; that table is read from {table}.csv, .xlsx or .parquet."
            for path, table in self.unread_tables().items()
        ]

    def unread_tables(self) -> dict[Place, str]:
        """Return the files not read so far that seem meant as a table, as `load.csv` is for `loads`."""
        meant_as = {}
        for path in self._paths():
            stem, dot, ending = path.name.lower().partition(".")
            if path.name.lower() in self.files or dot + ending not in (*FORMS, *_UNREAD_FORMS):
                continue
            stem = _PORTUGUESE_NAMES.get(folded(stem), stem)
            if close := get_close_matches(stem, TABLES, n=1, cutoff=0.75):
                meant_as[path] = close[0]
        return meant_as

    def _forms(self, name: str) -> list[Place]:
        """Match in any letter case, so that `Loads.CSV` is not read on Windows and ignored on Linux."""
        named = [path for path in self._paths() if path.name.lower().startswith(f"{name}.")]
        forms = [path for path in named if path.name.lower().removeprefix(name) in FORMS]
        unread = [path for path in named if path.name.lower().removeprefix(name) in _UNREAD_FORMS]
        if unread and not forms:
            raise InputError(f"{unread[0]} would be ignored; save it as {name}.csv or {name}.xlsx")
        return forms

    def _paths(self) -> list[Place]:
        try:
            return sorted(self.path.iterdir())
        except OSError as error:
            raise InputError(f"{self.path} cannot be read: {error.strerror}") from None
