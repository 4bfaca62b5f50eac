"""`bids.csv`: opening bids, for one date or for every product."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import numpy as np

from spsim.bidding.bid_limits import bid_fault
from spsim.bidding.consumer import Consumer
from spsim.bidding.game import Game
from spsim.errors import InputError
from spsim.market.bids import Bids
from spsim.market.rules import Rules
from spsim.scenario.consumers import positions
from spsim.scenario.tables.table import Table

COLUMNS = ("consumer", "price", "volume"), ("date",)


class _Entry(NamedTuple):
    who: int
    price: float
    volume: float
    place: str


@dataclass(frozen=True)
class OpeningBids:
    entries: dict[date | None, list[_Entry]] = field(default_factory=dict)

    def standing(self, game: Game, earlier: dict[int, Bids] | None = None) -> Bids:
        """The bids with which a week opens.

        A row for that very date comes first, then the last bids for that weekday, then a row without a date.
        The last two lapse on a day when the consumer may not bid.
        """
        bids = Bids.none(len(game.week.dates), len(game.bidders))
        for day, when in enumerate(game.week.dates):
            for entry in self.entries.get(None, []):
                bids.price[day, entry.who], bids.volume[day, entry.who] = entry.price, entry.volume
            if earlier and (last := earlier.get(when.weekday())):
                bids.price[day], bids.volume[day] = last.price[0], last.volume[0]
            for entry in self.entries.get(when, []):
                if entry.volume and (reason := game.bidders[entry.who].refusal(day)):
                    raise InputError(f"{entry.place}: this consumer may not bid on {when}: {reason}")
                bids.price[day, entry.who], bids.volume[day, entry.who] = entry.price, entry.volume
        allowed = np.transpose([bidder.may_bid for bidder in game.bidders])
        return bids.replacing(list(range(len(game.bidders))), bids.price, bids.volume * allowed)


def read_bids(
    table: Table, consumers: Sequence[Consumer], rules: Rules, blocks: Sequence[Collection[date]]
) -> OpeningBids:
    who, price, volume = positions(table, consumers), table.numbers("price"), table.numbers("volume")
    dates = {day for zone in blocks for day in zone}
    days = table.times("date", required=False).astype("datetime64[D]").tolist()
    table.refuse(
        [day is not None and day not in dates for day in days], lambda r: f"{days[r]} has no product"
    )
    table.refuse_repeats(zip(who.tolist(), days), lambda r: f"the bid of {consumers[who[r]].name!r}")
    entries: dict[date | None, list[_Entry]] = {}
    for r, day in enumerate(days):
        if fault := bid_fault(consumers[who[r]], rules, price[r], volume[r]):
            table.fail(r, fault)
        place = f"{table.source}, row {table.rows[r]}"
        entries.setdefault(day, []).append(
            _Entry(who[r], float(rules.price_grid.floor(price[r])), volume[r], place)
        )
    return OpeningBids(entries)
