"""Opening the files given to an import, each recognised by its header."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from spsim.errors import InputError
from spsim.scenario.folder import read_bytes
from spsim.scenario.importers.record import Record
from spsim.scenario.tables.dialect import Dialect
from spsim.scenario.tables.finding import find_header
from spsim.scenario.tables.headers import Columns, Vocabulary
from spsim.scenario.tables.names import folded
from spsim.scenario.tables.table import Table


class Published(NamedTuple):
    """A publisher's layout."""

    name: str
    columns: dict[str, str]
    """Each column that is read, and the names, separated by spaces, that it has had in the header."""

    def meanings(self, header: list[str]) -> list[str | None]:
        known = {name: column for column, names in self.columns.items() for name in names.split()}
        return [known.get(folded(name)) for name in header]

    def lacking(self, header: list[str]) -> list[str]:
        meant = self.meanings(header)
        return [names.split()[0] for column, names in self.columns.items() if column not in meant]


OWN = Published("a table in spsim's own columns", {})


@dataclass
class Sources:
    record: Record
    dialect: Dialect
    tables: list[Table] = field(default_factory=list)
    """Kept for their notes, which grow as their columns are read."""

    def open(
        self, path: Path, gives: str, layouts: Sequence[Published], own: Columns
    ) -> tuple[Published, Table]:
        """A table in spsim's own columns, or else in the first of these layouts that fits."""
        data, source = read_bytes(path), str(path)
        checks = [Vocabulary(own).lacking, *(layout.lacking for layout in layouts)]
        header = find_header(data, source, self.dialect, lambda row: min((c(row) for c in checks), key=len))
        layout = next((layout for layout in layouts if not layout.lacking(header.names)), OWN)
        if layout is OWN:
            table = Table.read(data, source, own, self.dialect)
        else:
            table = Table.below(header, layout.meanings(header.names), source, self.dialect)
            table.plain = False
        return layout, self.keep(table, path, data, gives, layout.name)

    def keep(self, table: Table, path: Path, data: bytes, gives: str, read_as: str) -> Table:
        if not len(table):
            raise InputError(f"{path}: there are no rows below the header")
        self.record.used(path, data, gives, read_as)
        self.tables.append(table)
        return table


def deck_files(paths: Sequence[Path], *names: str) -> list[Path]:
    """The files given, with each folder replaced by the deck files of these names anywhere in it."""
    files = []
    for path in paths:
        if path.suffix.lower() == ".zip":
            raise InputError(f"{path}: unpack it, and give the folder")
        found = sorted(f for f in path.rglob("*") if f.stem.lower() in names) if path.is_dir() else [path]
        if not found:
            raise InputError(
                f"{path} holds no file named {' or '.join(names)}; give a deck's folder, or a file"
            )
        files += found
    return list(dict.fromkeys(files))
