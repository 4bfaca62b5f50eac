"""Opening the files given to an import. A table is recognised by its header, and a deck by its name."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from spsim.apps.importers.record import ImportRecord
from spsim.apps.importers.synthesis import SYNTHESIS_FILE
from spsim.errors import InputError
from spsim.files.tables.dialect import Dialect
from spsim.files.tables.finding import Header, find_header
from spsim.files.tables.headers import Columns, Vocabulary
from spsim.files.tables.names import folded
from spsim.files.tables.table import Table
from spsim.scenario.folder import read_bytes

File = TypeVar("File")

_DECK_CONTENTS = {
    "dadger": "DECOMP's deck, with the plants",
    "dadgnl": "DECOMP's LNG plants",
    "pdo_term": "DESSEM's plants",
    "pdo_sist": "DESSEM's balance of each submarket",
    "pdo_oper_term": "DESSEM's output of each thermal unit, which has no capacities",
    "pdo_oper_titulacao_usinas": "DESSEM's output of each plant by reason of dispatch",
    "pdo_cmosist": "DESSEM's marginal costs",
    "termdat": "DESSEM's register of thermal units",
    "operut": "DESSEM's starting states and costs of thermal units",
    "entdados": "DESSEM's general input",
}
"""The files that people find in a deck and may give to the wrong flag."""
_BANNER_BYTES = 2000


@dataclass(frozen=True, eq=False)
class Layout:
    """The columns of a kind of file that ONS or CCEE publishes."""

    name: str
    columns: dict[str, list[str]]
    """For each column that is read, the names that it has had in the publisher's header."""

    def meanings(self, header: list[str]) -> list[str | None]:
        """Return the column that each name of a header stands for, if any."""
        known = {name: column for column, names in self.columns.items() for name in names}
        return [known.get(folded(name)) for name in header]

    def lacking(self, header: list[str]) -> list[str]:
        """Return the names that a header lacks to be of this layout."""
        present = self.meanings(header)
        return [names[0] for column, names in self.columns.items() if column not in present]


OWN_LAYOUT = Layout(name="a table in spsim's own columns", columns={})
ONS_ZONE_NAMES = ["id_subsistema", "id_subsistena"]
"""ONS misspelt the column in some years."""


@dataclass
class Sources:
    """Opens an import's files, enters each in the record, and reports progress."""

    record: ImportRecord
    dialect: Dialect
    progress: Callable[[int, int], None] | None = None
    total_files: int = 0
    _files_read: int = 0
    _tables: defaultdict[Path, list[Table]] = field(default_factory=lambda: defaultdict(list))

    def counted(self, files: Sequence[File]) -> Iterator[File]:
        """Yield each file, and report progress once it has been dealt with."""
        for file in files:
            yield file
            self._files_read += 1
            if self.progress:
                self.progress(self._files_read, self.total_files)

    def open_table(
        self, path: Path, *, gives: str, own_columns: Columns, layouts: Sequence[Layout] = ()
    ) -> tuple[Layout, Table]:
        """Read a table in the first of these layouts that fits, or else in spsim's own columns."""
        checks = [Vocabulary(own_columns).lacking, *(layout.lacking for layout in layouts)]

        def fewest_lacking(row: list[str]) -> list[str]:
            return min((check(row) for check in checks), key=len)

        data = read_bytes(path)
        header = self.find_header(path, data, fewest_lacking)
        layout = next((layout for layout in layouts if not layout.lacking(header.names)), OWN_LAYOUT)
        if layout is OWN_LAYOUT:
            table = Table.read(data, str(path), own_columns, self.dialect)
        else:
            table = Table.below(header, layout.meanings(header.names), str(path), self.dialect)
            table.plain = False  # In a Brazilian publisher's file, 1.234 may be a thousand and more.
        self.add_table(table, path, data, gives=gives, read_as=layout.name)
        return layout, table

    def find_header(self, path: Path, data: bytes, lacking: Callable[[list[str]], list[str]]) -> Header:
        """Find a table's header. If the file is part of a deck and has none, say what it is."""
        try:
            return find_header(data, str(path), self.dialect, lacking)
        except InputError:
            contents = _DECK_CONTENTS.get(path.stem.lower())
            if contents is None and b"MODELO DESSEM" in data[:_BANNER_BYTES]:
                contents = "an output of DESSEM"
            if contents is None:
                raise
            raise InputError(
                f"{path} is {contents}. Of a deck's files, --plants reads dadger and pdo_term, and --load reads "
                "pdo_sist, each under its own name. With --dispatch commitment, --plants reads termdat and operut too"
            ) from None

    def add_table(self, table: Table, path: Path, data: bytes, *, gives: str, read_as: str) -> None:
        """Enter a table in the record, and keep it for the notes that it gains as its columns are read."""
        if not len(table):
            raise InputError(f"{path}: there are no rows below the header")
        self.record.used(path, data, gives, read_as)
        self._tables[path.resolve()].append(table)

    def table_notes(self) -> list[str]:
        """Return the tables' notes. A file given to several flags has a column unused only if none used it."""
        notes = []
        for tables in self._tables.values():
            remarks = [[note.removeprefix(table.source) for note in table.notes] for table in tables]
            for remark in dict.fromkeys(remark for own in remarks for remark in own):
                is_in_all = all(remark in own for own in remarks)
                if is_in_all or not remark.endswith("is not used."):
                    notes.append(tables[0].source + remark)
        return notes


def expand_folders(paths: Sequence[Path], deck_names: Sequence[str]) -> list[Path]:
    """Replace each folder by the deck files of these names anywhere in it."""
    files = []
    for path in paths:
        if path.suffix.lower() == ".zip":
            raise InputError(f"{path}: unpack it, and give the folder")
        if not path.is_dir():
            files.append(path)
            continue
        found = sorted(file for file in path.rglob("*") if file.stem.lower() in deck_names)
        # The tables of sintetizador-dessem repeat the day of a deck that lies beside them.
        found = found or sorted(file for file in path.rglob("*") if file.stem.lower() == SYNTHESIS_FILE)
        if not found:
            wanted = " or ".join(deck_names)
            raise InputError(
                f"{path} holds no file named {wanted}, nor the tables of sintetizador-dessem; "
                "give a deck's folder, or a file"
            )
        files += found
    return list(dict.fromkeys(files))
