"""The consumers of an import: a table, which passes through with all its columns, or one given by flags."""

from pathlib import Path
from typing import NamedTuple

from spsim.apps.importers.csv_text import csv_text
from spsim.apps.importers.record import ImportRecord
from spsim.apps.importers.sources import Sources
from spsim.bidding.consumer import Consumer
from spsim.errors import InputError, unknown
from spsim.files.tables.cells import Cell, as_text
from spsim.files.tables.dialect import Dialect
from spsim.files.tables.names import SUBMARKETS, zone_name
from spsim.files.tables.table import Table
from spsim.market.rules import Rules
from spsim.scenario.consumers import COLUMNS, read_consumers
from spsim.scenario.folder import Folder, PathLike, bundled
from spsim.text import listed, unguarded
from spsim.validation import LARGEST

ConsumerRows = dict[str, dict[str, Cell]]
"""For each consumer's name, its row of `consumers.csv`."""

_DEFAULT_SCENARIO = "paper-linear"
_TEXT_COLUMNS = ("consumer", "zone", "strategy", "aggregator", "tiers", "delivery", "process")


class OneConsumer(NamedTuple):
    """A consumer that is described without a table. In an update, None leaves a value as it was."""

    name: str | None
    max_volume: float | None
    """MW."""
    cost: float | None
    """R$/MWh."""
    meter_name: str | None
    """What its meter file is called, which names a new consumer that has no `name`."""

    def check(self) -> None:
        if self.name is not None and not self.name.strip():
            raise InputError("--consumer is empty; give a name")
        for flag, value in (("--mw", self.max_volume), ("--cost", self.cost)):
            if value is not None and not (isinstance(value, int | float) and 0 <= value <= LARGEST):
                raise InputError(f"{flag} is {value!r}, but it must be a number from 0 to {LARGEST:,.0f}")


def read_consumer_rows(
    consumers: PathLike | None, one: OneConsumer | None, stored: ConsumerRows, sources: Sources
) -> ConsumerRows:
    """Return the stored consumers, and over them those of a file, a bundled scenario or the flags."""
    record = sources.record
    rows = {name: dict(row) for name, row in stored.items()}
    if consumers is None and one is None and not stored:
        record.estimated.append("Consumers are the paper's ten, with its linear costs, whatever the dates.")
        consumers = _DEFAULT_SCENARIO
    if consumers is not None:
        given = consumer_rows(_open(consumers, sources))
        for name, row in given.items():
            zone = rows.get(name, {}).get("zone")
            rows[name] = row | {"zone": zone} if zone and not row.get("zone") else row
        kept = [repr(name) for name in stored if name not in given]
        if kept:
            record.notes.append(
                f"These consumers are not in {consumers}, and stay as they were: {listed(kept)}."
            )
    if one is not None:
        _describe(one, rows)
    return rows


def consumer_rows(table: Table) -> ConsumerRows:
    """Return a consumers table's rows, with every column that it has."""
    read_consumers(table, None, Rules())  # Refuses now what a run would refuse later.
    columns = {name: _cells(table, name) for name in table.columns}
    for name, column in table.unused:
        if name and name not in columns:
            columns[name] = [unguarded(as_text(column.distinct[code])) for code in column.codes]
    rows = [dict(zip(columns, cells)) for cells in zip(*columns.values())]
    return {str(row["consumer"]): row for row in rows}


def place_in_zones(rows: ConsumerRows, submarket: str, record: ImportRecord) -> set[str]:
    """Give every consumer a submarket, and return those that have any."""
    if any(not row.get("zone") for row in rows.values()):
        record.estimated.append(f"Consumers without a zone are placed in {submarket}.")
    for name, row in rows.items():
        zone = zone_name(str(row.get("zone") or submarket))
        if zone not in SUBMARKETS:
            raise InputError(f"consumer {name!r}: {unknown('zone', zone, SUBMARKETS)}")
        row["zone"] = zone
    return {str(row["zone"]) for row in rows.values()}


def set_zones_aside(rows: ConsumerRows, record: ImportRecord) -> None:
    """Keep the consumers' zones under another name, in a scenario of one zone for the whole country."""
    zoned = [row for row in rows.values() if "zone" in row]
    for row in zoned:
        row["original_zone"] = row.pop("zone")
    if zoned:
        record.notes.append("In one zone, the consumers' zone column is kept as original_zone, and not used.")


def consumers_text(rows: ConsumerRows) -> str:
    columns = dict.fromkeys(column for row in rows.values() for column in row)
    return csv_text({column: [row.get(column, "") for row in rows.values()] for column in columns})


def as_bidders(rows: ConsumerRows, rules: Rules) -> list[Consumer]:
    """Return the bidders that a run would read from these rows."""
    table = Table.read(consumers_text(rows).encode(), "consumers.csv", COLUMNS, Dialect(decimal="point"))
    return read_consumers(table, None, rules)


def _describe(one: OneConsumer, rows: ConsumerRows) -> None:
    """Add the consumer of the flags to the rows, or change the one that it names."""
    if one.name is None and len(rows) > 1:
        raise InputError("there are several consumers, so say whose --mw or --cost it is with --consumer")
    name = one.name or next(iter(rows), None) or one.meter_name or "consumer"
    if name not in rows and (one.max_volume is None or one.cost is None):
        known = f"; the consumers so far are {listed([repr(other) for other in rows])}" if rows else ""
        raise InputError(
            f"the new consumer {name!r} needs --mw, the most MW that it can cut, and --cost, what a cut "
            f"costs it in R$/MWh{known}"
        )
    row = rows.setdefault(name, {"consumer": name})
    if one.max_volume is not None:
        row["max_volume"] = float(one.max_volume)
    if one.cost is not None:
        row["linear_cost"] = float(one.cost)
    as_bidders(rows, Rules())  # Refuses a max_volume below the row's min_volume, and the like.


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


def bidder_for(site: str, folder: Path) -> str:
    """Return who bids for a load in a folder that was imported: its aggregator, or else the load itself."""
    table = Folder(folder).table("consumers", COLUMNS, Dialect(decimal="point"))
    aggregators = dict(zip(table.text("consumer"), table.text("aggregator", required=False)))
    return aggregators.get(site) or site
