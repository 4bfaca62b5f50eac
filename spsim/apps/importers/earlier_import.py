"""What a folder of published prices already holds, when an import updates it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel, ValidationError

from spsim.apps.importers.consumers import ConsumerRows, consumer_rows
from spsim.apps.importers.record import RECORD_FILE, RECORD_FORMAT
from spsim.apps.importers.request import MAX_GAP
from spsim.errors import InputError
from spsim.files.tables.cells import as_text
from spsim.files.tables.delimited import decode
from spsim.files.tables.table import Columns, Table
from spsim.scenario import consumers, loads, opening_bids
from spsim.scenario.folder import Folder, read_bytes
from spsim.scenario.settings import Settings, read_settings
from spsim.text import clock, unguarded
from spsim.validation import parse_toml

PRICES = ("marginal_cost", "spot_price")
_PRICE_COLUMNS = ("time", "zone"), (*PRICES, "slope", "premium")
_REMARKS = ("start", "end", "files", "estimated", "filled", "left_out", "notes")


class ReadFile(BaseModel):
    """A file that an import has read."""

    path: str
    """From the scenario's folder."""
    sha256: str
    owners: list[str] = []
    """The consumers whose meters it holds."""


class Memory(BaseModel):
    """The choices that an update must repeat, kept in `sources.toml` under `for_updates`."""

    zones: list[str] = []
    first_day: str = ""
    """As given by --from."""
    meter_scales: dict[str, float] = {}
    meter_weeks: dict[str, int] = {}
    meter_points: dict[str, list[str]] = {}
    """Each consumer's metering points that were still reading on the last day of its files."""
    agents: dict[str, str] = {}
    """For a name in ONS's file of offers, the user's consumer that it is."""
    rivals: list[str] = []
    """The consumers that were made from that file."""
    meter_options: dict[str, dict[str, str]] = {}
    """How each consumer's meter files were read."""
    tables: dict[str, str | int | None] = {}
    """As given by --set."""
    max_gap: int = MAX_GAP
    files: dict[str, list[ReadFile]] = {}
    """The latest files of each kind, which an update that is given none reads again if they have changed."""
    copied_hours: dict[str, list[str]] | None = None
    """The hours of each consumer's load that no meter has read yet. Older imports did not keep them."""


def _no_rows(key: str, *columns: str) -> pd.DataFrame:
    empty = {"time": np.array([], "datetime64[s]"), key: np.array([], object)}
    return pd.DataFrame(empty | {name: np.array([], float) for name in columns})


@dataclass
class EarlierImport:
    """The folder's tables, with whatever the user has changed in them. A first import starts from none."""

    settings: Settings
    memory: Memory = field(default_factory=Memory)
    records: list[dict[str, Any]] = field(default_factory=list)
    """What each import so far has reported, oldest first."""
    consumers: ConsumerRows = field(default_factory=dict)
    prices: pd.DataFrame = field(default_factory=lambda: _no_rows("zone", *PRICES))
    """The rows of `system.csv` and `price_history.csv`."""
    loads: pd.DataFrame = field(default_factory=lambda: _no_rows("consumer", "load"))
    bids: pd.DataFrame = field(default_factory=lambda: _no_rows("consumer", "price", "volume"))
    """A bid's date is under `time`."""


def updatable_record(folder: Path) -> dict[str, Any] | None:
    """Return the folder's record, if an import of published prices wrote it."""
    path = folder / RECORD_FILE
    if not path.is_file():
        return None
    record = parse_toml(decode(read_bytes(path), str(path)), str(path))
    if not record.get("for_updates"):
        return None
    if record.get("format") != RECORD_FORMAT:
        raise InputError(f"{path} has format {record.get('format')!r}, which needs a newer spsim")
    return record


def read_earlier_import(path: Path, record: dict[str, Any]) -> EarlierImport:
    """Read the folder that an update adds to, given its record."""
    try:
        memory = Memory.model_validate(record["for_updates"])
        records = [*record.get("earlier_imports", []), {name: record[name] for name in _REMARKS}]
    except (ValidationError, KeyError, TypeError):
        raise InputError(f"{path / RECORD_FILE} is damaged; import into a new folder") from None
    folder = Folder(path)
    settings = read_settings(*folder.settings(), {})

    def table(name: str, columns: Columns) -> Table:
        opened = folder.table(name, columns, settings.tables)
        if Path(opened.source).name != f"{name}.csv":
            raise InputError(f"{opened.source} cannot be updated; save it as {name}.csv")
        return opened

    price_tables = ["system", "price_history"] if folder.has("price_history") else ["system"]
    prices = pd.concat(
        [_frame(table(name, _PRICE_COLUMNS), "time", "zone") for name in price_tables], ignore_index=True
    )
    repeated = prices[prices.duplicated(["time", "zone"])]
    if len(repeated):
        hour = clock(repeated["time"].to_numpy()[0])
        raise InputError(f"{path}: system.csv and price_history.csv both have {hour}; keep it in one")
    earlier = EarlierImport(
        settings=settings,
        memory=memory,
        records=records,
        consumers=consumer_rows(table("consumers", consumers.COLUMNS)),
        prices=prices,
    )
    if folder.has("loads"):
        earlier.loads = _frame(table("loads", loads.COLUMNS), "time", "consumer")
    if folder.has("bids"):
        earlier.bids = _frame(table("bids", opening_bids.COLUMNS), "date", "consumer")
    return earlier


def _frame(table: Table, time_column: str, key: str) -> pd.DataFrame:
    """Return all of a table's columns: its times, the zone or consumer, its numbers, and the user's own text."""
    times = table.times(time_column, required=time_column == "time").astype("datetime64[s]")
    keys = table.zones(key, required=True) if key == "zone" else table.text(key)
    table.refuse_repeats(zip(times.tolist(), keys), lambda row: f"this {time_column} of {keys[row]!r}")
    columns: dict[str, Any] = {"time": times, key: keys}
    for name in table.columns:
        if name == "outcome":
            columns[name] = [outcome or np.nan for outcome in opening_bids.read_outcomes(table)]
        elif name not in (time_column, key, "hour"):
            columns[name] = table.numbers(name, np.nan, signed=True)
    for name, cells in table.unused:
        if name:
            columns[name] = [unguarded(as_text(cells.distinct[code])) or np.nan for code in cells.codes]
    return pd.DataFrame(columns)
