"""The consumers table, which passes through an import with all its columns."""

from pathlib import Path

from spsim.errors import unknown
from spsim.market.rules import Rules
from spsim.scenario.consumers import COLUMNS, read_consumers
from spsim.scenario.folder import PathLike, bundled
from spsim.scenario.importers.sources import Sources
from spsim.scenario.tables.grid import Cell, as_text
from spsim.scenario.tables.names import SUBMARKETS
from spsim.scenario.tables.table import Table
from spsim.text import unguarded

_PAPER = "paper-linear"
_TEXT = ("consumer", "zone", "strategy", "aggregator", "tiers")


def read_roster(consumers: PathLike | None, submarket: str, sources: Sources) -> dict[str, list[Cell]]:
    """The columns of `consumers.csv`, from a file or a bundled scenario."""
    record, given = sources.record, consumers or _PAPER
    path = bundled()[str(given)] / "consumers.csv" if given in bundled() else Path(given)
    _, table = sources.open(path, "consumers", [], COLUMNS)
    read_consumers(table, None, Rules())
    if given in bundled():
        record.files[-1]["path"] = f"the bundled scenario {given}"
    if consumers is None:
        record.estimated.append("Consumers are the paper's ten, with its linear costs, whatever the dates.")
    columns = {name: _cells(table, name) for name in table.columns}
    if record.zones > 1:
        columns["zone"] = [*_placed(table, submarket, sources)]
    elif "zone" in columns:
        columns["original_zone"] = columns.pop("zone")
        record.notes.append("In one zone, the consumers' zone column is kept as original_zone, and not used.")
    extra = {name: [as_text(c.distinct[code]) for code in c.codes] for name, c in table.unused if name}
    return columns | {name: [*map(unguarded, cells)] for name, cells in extra.items() if name not in columns}


def _cells(table: Table, column: str) -> list[Cell]:
    if column in _TEXT:
        return [*table.text(column, required=False)]
    return ["" if blank else n for n, blank in zip(table.numbers(column, 0).tolist(), table.blanks(column))]


def _placed(table: Table, submarket: str, sources: Sources) -> list[str]:
    zones = [zone or submarket for zone in table.zones("zone")]
    table.refuse([zone not in SUBMARKETS for zone in zones], lambda r: unknown("zone", zones[r], SUBMARKETS))
    if table.blanks("zone").any():
        sources.record.estimated.append(f"Consumers without a zone are placed in {submarket}.")
    return zones
