"""Adding a week's sheet, with its outcomes marked, to the record in `bids.csv`."""

from pathlib import Path

import numpy as np
import pandas as pd

from spsim.apps.importers.consumers import ConsumerRows, as_bidders
from spsim.apps.importers.sources import Sources
from spsim.bidding.bid_limits import bid_fault, within_rules
from spsim.files.tables.names import zone_name
from spsim.scenario.consumers import positions
from spsim.scenario.folder import read_bytes
from spsim.scenario.opening_bids import CALLED, open_bids, read_outcomes
from spsim.scenario.settings import Settings
from spsim.text import count, listed

_KEY = ["time", "consumer"]
_BID = ["price", "volume", "outcome"]


def with_sheet(
    stored: pd.DataFrame, path: Path, consumers: ConsumerRows, settings: Settings, sources: Sources
) -> pd.DataFrame:
    """Return the stored bids with a sheet's laid over them. A row with no outcome never replaces one that has."""
    new = _read_sheet(path, consumers, settings, sources).set_index(_KEY)
    old = stored.reindex(columns=list(dict.fromkeys([*_KEY, *_BID, *stored.columns]))).set_index(_KEY)
    old["outcome"] = old["outcome"].astype(object)
    before = old[old["outcome"].notna()].reindex(new.index)
    was_marked = before["outcome"].notna()
    is_marked = new["outcome"].notna()
    differs = (before[["price", "volume"]] != new[["price", "volume"]]).any(axis=1)

    record = sources.record
    is_bid = new["volume"] > 0
    record.notes.append(
        f"{path}: {count(int(is_bid.sum()), 'bid')} for bids.csv, {(new['outcome'] == CALLED).sum()} of them called."
    )
    if bids := _named(new[is_bid & ~is_marked & ~was_marked]):
        record.notes.append(
            f"{path}: no outcome is marked for {bids}. Until one is, it is inferred from the prices. "
            "For a bid that you did not make, set its volume to 0."
        )
    if bids := _named(new[was_marked & is_marked & (differs | (before["outcome"] != new["outcome"]))]):
        record.notes.append(f"{path}: these replace other marked bids in bids.csv: {bids}.")
    if bids := _named(new[was_marked & ~is_marked & differs]):
        record.left_out.append(f"{path}: these have no outcome, and bids.csv has other bids that do: {bids}.")

    rows = pd.concat([part.reset_index() for part in (old, new[is_marked | ~was_marked]) if len(part)])
    return rows.groupby(_KEY, dropna=False, as_index=False).last()


def _read_sheet(path: Path, consumers: ConsumerRows, settings: Settings, sources: Sources) -> pd.DataFrame:
    """Check a sheet as `bids.csv` will be checked, so that an import leaves no folder that cannot be read."""
    data = read_bytes(path)
    dialect = settings.tables.model_copy(update=sources.dialect.model_dump(exclude_unset=True))
    table = open_bids(data, str(path), dialect)
    sources.add_table(table, path, data, gives="your bids", read_as="a sheet of bids and outcomes")
    if unused := [repr(name) for name, _ in table.unused if name]:
        table.notes[:] = [note for note in table.notes if not note.startswith(f"{path}: column ")]
        table.note(f"columns not read: {listed(unused, 50)}.")

    rules = settings.market
    bidders = [within_rules(bidder, rules) for bidder in as_bidders(consumers, rules)]
    owners = [bidders[position] for position in positions(table, bidders)]
    days = table.times("date").astype("datetime64[D]").tolist()
    price = table.numbers("price")
    volume = table.numbers("volume")
    outcomes = read_outcomes(table)
    names = [owner.name for owner in owners]
    table.refuse_repeats(zip(days, names), lambda row: f"the bid of {names[row]!r} on {days[row]}")
    for row, (day, owner) in enumerate(zip(days, owners)):
        of_zone = [each for each in settings.products if zone_name(each.zone or owner.zone) == owner.zone]
        if not any(product.offered_on(day, rules) for product in of_zone):
            table.fail(row, f"{day} has no product in scenario.toml")
        if fault := bid_fault(owner, rules, price[row], volume[row]):
            table.fail(row, f"on {day}, {fault}")
    return pd.DataFrame(
        {
            "time": np.array(days, dtype="datetime64[s]"),
            "consumer": names,
            "price": price,
            "volume": volume,
            "outcome": pd.Series([outcome or np.nan for outcome in outcomes], dtype=object),
        }
    )


def _named(bids: pd.DataFrame) -> str:
    return listed([f"{name!r} on {day:%Y-%m-%d}" for day, name in bids.index])
