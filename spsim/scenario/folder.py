"""Finding a scenario's files."""

import os
from dataclasses import dataclass, field
from importlib.resources import files
from pathlib import Path

from spsim.errors import InputError
from spsim.scenario.tables.dialect import Dialect
from spsim.scenario.tables.encoding import decode
from spsim.scenario.tables.limits import LIMITS, check_size
from spsim.scenario.tables.table import Columns, Table

PathLike = str | os.PathLike[str]
SETTINGS_FILE = "scenario.toml"
_TABLES = ("plants", "system", "consumers", "loads", "bids", "lines")
_FORMS = (".csv", ".xlsx", ".parquet")
_SLIPS = (".xls", ".xlsm", ".ods", ".tsv", ".csv.txt", ".csv.csv", ".csv.xlsx", ".xlsx.xlsx")
"""Endings of a file that is meant as a table, so that ignoring it would change a result."""
TABLE_FILES = tuple(name + form for name in _TABLES for form in _FORMS)
SAVED_SCENARIO = "scenario"
"""Where a results folder keeps the scenario that made it."""


def bundled() -> dict[str, Path]:
    root = Path(str(files("spsim_data")))
    return {path.parent.name: path.parent for path in sorted(root.glob(f"*/{SETTINGS_FILE}"))}


def locate(scenario: PathLike) -> Path:
    """A scenario folder, its `scenario.toml`, a results folder, or the name of a bundled scenario."""
    path = Path(scenario)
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
    try:
        check_size(str(path), size := path.stat().st_size, "bytes")
        with path.open("rb") as file:
            return file.read(size or LIMITS["bytes"] + 1)  # A pipe has no size, and may have no end.
    except FileNotFoundError:
        raise InputError(f"{path} is missing") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None


@dataclass
class Folder:
    """Keeps what it reads, so that results can hold the very files that made them."""

    path: Path
    files: dict[str, bytes] = field(default_factory=dict)

    def settings(self) -> tuple[str, str]:
        """The text of `scenario.toml`, and what to call it in a message."""
        path = self.path / SETTINGS_FILE
        return decode(read_bytes(path), str(path)), str(path)

    def has(self, name: str) -> bool:
        return bool(self._forms(name))

    def table(self, name: str, columns: Columns, dialect: Dialect) -> Table:
        path, *others = self._forms(name) or [self.path / f"{name}.csv"]
        if others:
            raise InputError(f"{path} and {others[0].name} are two forms of one table; keep only one")
        data = self.files[path.name.lower()] = read_bytes(path)
        return Table.read(data, str(path), columns, dialect)

    def _forms(self, name: str) -> list[Path]:
        """In any letter case, so that `Loads.CSV` is not read on Windows and ignored on Linux."""
        try:
            named = [path for path in sorted(self.path.iterdir()) if path.name.lower().startswith(f"{name}.")]
        except OSError as error:
            raise InputError(f"{self.path} cannot be read: {error.strerror}") from None
        forms = [path for path in named if path.name.lower().removeprefix(name) in _FORMS]
        slips = [path for path in named if path.name.lower().removeprefix(name) in _SLIPS]
        if slips and not forms:
            raise InputError(f"{slips[0]} would be ignored; save it as {name}.csv or {name}.xlsx")
        return forms
