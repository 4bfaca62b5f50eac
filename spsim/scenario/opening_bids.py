"""`bids.csv`: the bids that the user gives, for one date or for every product."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spsim.arrays import Bools
from spsim.bidding.bid_limits import bid_fault
from spsim.bidding.consumer import Consumer
from spsim.bidding.game import Game
from spsim.errors import InputError
from spsim.files.tables.dialect import Dialect
from spsim.files.tables.names import folded
from spsim.files.tables.problems import quoted
from spsim.files.tables.table import Table
from spsim.market.bids import Bids
from spsim.market.rules import Rules
from spsim.scenario.consumers import positions
from spsim.scenario.products import ZoneProducts

COLUMNS = ("consumer", "price", "volume"), ("date", "outcome")
CALLED = "called"
NOT_CALLED = "not_called"
WITHDRAWN = "withdrawn"
_SPELLINGS = {
    CALLED: "called acionado acionada chamado chamada despachado despachada",
    NOT_CALLED: "not_called nao_acionado nao_acionada nao_chamado nao_chamada nao_despachado nao_despachada",
    WITHDRAWN: "withdrawn retirado retirada cancelado cancelada",
}
_OUTCOME_OF = {word: outcome for outcome, words in _SPELLINGS.items() for word in words.split()}
_SHEET = "bids"


class GivenBid(NamedTuple):
    """A row of `bids.csv`."""

    who: int
    """The consumer's position in the scenario."""
    price: float
    """R$/MWh."""
    volume: float
    """MW."""
    place: str
    """The file and the row, for messages."""
    outcome: str = ""
    """What became of a real bid: `called`, `not_called` or `withdrawn`. Empty where the user does not say."""


class LapsedBid(NamedTuple):
    """A given bid that was left out of a day's auction, because its consumer was barred."""

    consumer: str
    day: date
    reason: str
    given: GivenBid


@dataclass(frozen=True)
class OpeningBids:
    """The rows of `bids.csv`, and the bids with which they open a week."""

    entries: dict[date | None, list[GivenBid]] = field(default_factory=dict)
    """By date. The rows without a date are under None."""

    @cached_property
    def dates(self) -> list[date]:
        """The dates that have rows, in order."""
        return sorted(day for day in self.entries if day is not None)

    def record_of(self, who: int) -> dict[date, GivenBid]:
        """Return a consumer's dated bids, in order. A row of 0 MW is no bid."""
        return {day: bid for day in self.dates for bid in self.entries[day] if bid.who == who and bid.volume}

    def standing(self, game: Game) -> Bids:
        """Return the bids with which a week opens when no week came before it."""
        return without_barred(game, self.intended(game, {}))

    def intended(self, game: Game, last_by_weekday: Mapping[int, Bids]) -> Bids:
        """Return the bids with which a week would open if nobody were barred.

        A row for that very date comes first, then the last bid for that weekday, then a row without a date.
        They are written in the opposite order, so that each replaces the one before.
        """
        bids = Bids.none(len(game.week.dates), len(game.bidders))
        for row, day in enumerate(game.week.dates):
            for given in self.entries.get(None, []):
                bids.price[row, given.who] = given.price
                bids.volume[row, given.who] = given.volume
            if day.weekday() in last_by_weekday:
                last = last_by_weekday[day.weekday()]
                bids.price[row] = last.price[0]
                bids.volume[row] = last.volume[0]
            for given in self.entries.get(day, []):
                if given.volume and not game.week.block_hours[row, given.who]:
                    raise InputError(
                        f"{given.place}: this consumer may not bid on {day}: its zone has no product that day"
                    )
                bids.price[row, given.who] = given.price
                bids.volume[row, given.who] = given.volume
        return bids

    def lapsed(self, game: Game, intended: Bids) -> list[LapsedBid]:
        """Return the rows that are among a week's intended bids, on days when their consumers are barred."""
        if not self.entries:
            return []
        lapsed = []
        barred = (intended.volume > 0) & (game.week.block_hours > 0) & ~_may_bid(game)
        for row, who in np.argwhere(barred).tolist():
            day = game.week.dates[row]
            given = self._row_in_force(who, day)
            if given and (given.price, given.volume) == (intended.price[row, who], intended.volume[row, who]):
                bidder = game.bidders[who]
                reason = str(bidder.refusal(row))
                lapsed.append(LapsedBid(consumer=bidder.consumer.name, day=day, reason=reason, given=given))
        return lapsed

    def renumbered(self, new_position: Mapping[int, int]) -> "OpeningBids":
        """Return the rows of the consumers that have a new position, under that position."""
        entries = {
            day: [given._replace(who=new_position[given.who]) for given in rows if given.who in new_position]
            for day, rows in self.entries.items()
        }
        return OpeningBids(entries)

    def _row_in_force(self, who: int, day: date) -> GivenBid | None:
        """Return a consumer's latest row for this weekday up to this date, or else its row without a date."""
        same_weekdays = [dated for dated in self.dates if dated <= day and dated.weekday() == day.weekday()]
        for key in [*reversed(same_weekdays), None]:
            for given in self.entries.get(key, []):
                if given.who == who:
                    return given
        return None


def _may_bid(game: Game) -> Bools:
    """Return whether each consumer may bid, shape (day, consumer)."""
    return np.column_stack([bidder.may_bid for bidder in game.bidders])


def without_barred(game: Game, bids: Bids) -> Bids:
    """Return a week's bids less those of the days on which their consumers may not bid."""
    everybody = list(range(len(game.bidders)))
    return bids.replacing(everybody, bids.price, np.where(_may_bid(game), bids.volume, 0.0))


def open_bids(data: bytes, source: str, dialect: Dialect) -> Table:
    """Open a file of bids. In a workbook that spsim saved, they are the sheet `bids`."""
    return Table.read(data, source, COLUMNS, dialect.model_copy(update={"sheet": dialect.sheet or _SHEET}))


def read_outcomes(table: Table) -> list[str]:
    """Return each row's outcome in English, or "" where it is blank."""
    days = table.times("date", required=False).astype("datetime64[D]")
    cell = table.column("outcome").cell
    is_given = ~table.blanks("outcome")
    outcomes = np.array([_OUTCOME_OF.get(folded(cell(row)), "") for row in range(len(table))], dtype=object)

    def unreadable(row: int) -> str:
        return (
            f"the outcome of {days[row]} is {quoted(cell(row))}; write called, not_called or withdrawn "
            "(acionada, não acionada or retirada), or leave it empty"
        )

    table.refuse_any(
        (is_given & np.isnat(days), lambda _: "an outcome needs the date of its bid"),
        (is_given & (outcomes == ""), unreadable),
        (
            (outcomes == CALLED) & (table.numbers("volume") == 0),
            lambda row: (
                f"the bid of {days[row]} is marked as called, but its volume is 0; give the MW called"
            ),
        ),
    )
    return list(outcomes)


def read_bids(
    table: Table, consumers: Sequence[Consumer], rules: Rules, products: Sequence[ZoneProducts]
) -> OpeningBids:
    """Check the table's rows against each zone's products.

    A row may be dated outside the data, as the record of a real bid, if its weekday has a product.
    """
    who = positions(table, consumers)
    price = table.numbers("price")
    volume = table.numbers("volume")
    days = table.times("date", required=False).astype("datetime64[D]").tolist()

    outcomes = read_outcomes(table)

    dates = set(days) - {None}
    without_product = {day for day in dates if not any(day in zone for zone in products)}
    outside = {day for day in without_product if any(_is_outside_data(day, zone) for zone in products)}
    refused = without_product - outside
    table.refuse([day in refused for day in days], lambda row: f"{days[row]} has no product")
    table.note_rows(
        np.array([day in outside for day in days], dtype=bool),
        "bids dated outside the hours of system.csv are not used in a run; "
        "baseline, advise and backtest take a consumer's own as its past bids",
    )
    table.refuse_repeats(zip(who.tolist(), days), lambda row: f"the bid of {consumers[who[row]].name!r}")

    entries: dict[date | None, list[GivenBid]] = {}
    for row, day in enumerate(days):
        fault = bid_fault(consumers[who[row]], rules, price[row], volume[row])
        if fault:
            table.fail(row, fault)
        given = GivenBid(
            who=int(who[row]),
            price=float(rules.price_grid.floor(price[row])),
            volume=float(volume[row]),
            place=f"{table.source}, row {table.rows[row]}",
            outcome=outcomes[row],
        )
        entries.setdefault(day, []).append(given)
    return OpeningBids(entries)


def _is_outside_data(day: date, zone: ZoneProducts) -> bool:
    """Tell whether a day that has no product would have one, if only the data reached it.

    Where the data hold a single day, a date on another weekday is taken for a slip.
    """
    is_slip = len(zone.dates) == 1 and day.weekday() != zone.dates[0].weekday()
    return zone.product_on(day) is not None and not is_slip
