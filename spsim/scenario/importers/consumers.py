"""The consumers table, which passes through an import with all its columns."""

from pathlib import Path

from spsim.market.rules import Rules
from spsim.scenario.consumers import COLUMNS, read_consumers
from spsim.scenario.folder import PathLike, bundled
from spsim.scenario.importers.network import check_submarkets
from spsim.scenario.importers.record import ImportRecord
from spsim.scenario.importers.sources import Sources
from spsim.scenario.tables.cells import Cell, as_text
from spsim.scenario.tables.table import Table
from spsim.text import unguarded

_DEFAULT_SCENARIO = "paper-linear"
_TEXT_COLUMNS = ("consumer", "zone", "strategy", "aggregator", "tiers")


def read_consumer_columns(
    consumers: PathLike | None, submarket: str, sources: Sources
) -> dict[str, list[Cell]]:
    """Return the columns of `consumers.csv`, from a file or from the name of a bundled scenario."""
    record = sources.record
    table = _open(consumers or _DEFAULT_SCENARIO, sources)
    read_consumers(table, None, Rules())  # Refuses now what a run would refuse later.
    if consumers is None:
        record.estimated.append("Consumers are the paper's ten, with its linear costs, whatever the dates.")

    columns = {name: _cells(table, name) for name in table.columns}
    if record.zones > 1:
        columns["zone"] = [*_zones(table, submarket, record)]
    elif "zone" in columns:
        columns["original_zone"] = columns.pop("zone")
        record.notes.append("In one zone, the consumers' zone column is kept as original_zone, and not used.")
    for name, column in table.unused:
        if name and name not in columns:
            columns[name] = [unguarded(as_text(column.distinct[code])) for code in column.codes]
    return columns


def _open(consumers: PathLike, sources: Sources) -> Table:
    is_bundled = consumers in bundled()
    path = bundled()[str(consumers)] / "consumers.csv" if is_bundled else Path(consumers)
    _, table = sources.open_table(path, gives="consumers", own_columns=COLUMNS)
    if is_bundled:
        sources.record.files[-1]["path"] = f"the bundled scenario {consumers}"
    return table


def _cells(table: Table, column: str) -> list[Cell]:
    if column in _TEXT_COLUMNS:
        return [*table.text(column, required=False)]
    numbers = table.numbers(column, 0).tolist()
    return ["" if is_blank else number for number, is_blank in zip(numbers, table.blanks(column))]


def _zones(table: Table, submarket: str, record: ImportRecord) -> list[str]:
    zones = [zone or submarket for zone in table.zones("zone")]
    check_submarkets(table, zones)
    if table.blanks("zone").any():
        record.estimated.append(f"Consumers without a zone are placed in {submarket}.")
    return zones
