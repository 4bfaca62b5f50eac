"""Sifting candidate bids for pure equilibria, and ranking those that pass."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from spsim.arrays import Floats, Ints
from spsim.bidding.best_response import BestResponses, answered_in_batch
from spsim.bidding.game import Game
from spsim.equilibrium.verification import Tolerance
from spsim.market.bids import Bids
from spsim.market.clearing.auction import Award

_ASKED_AT_ONCE = 500
"""Consumers times rows."""
_WORTH_A_SORT = 16
"""Sorting all the bids costs about as much as asking one consumer in so many."""
_SHORT = 1e-3
"""MW. Less than this is within the solvers' agreement on volume."""


@dataclass(frozen=True)
class PureBids:
    """One day's bids, and what would come of them."""

    bids: Bids
    found_by: str
    price: float
    """The mean price of the MW cleared; NaN if none are."""
    cleared: Floats
    payments: float
    undelivered: float
    """MWh cleared and not delivered."""
    idle: bool
    """Whether some MW cleared are delivered in no hour at all, and only keep rivals out."""

    @property
    def delivered_in_full(self) -> bool:
        return self.undelivered == 0

    @property
    def rank(self) -> tuple[bool, bool, bool, float]:
        """Least is best: honest volumes, then the schedule's own, then the price a price war reaches first."""
        return self.idle, not self.delivered_in_full, self.found_by != "schedule", -np.nan_to_num(self.price)


def passing(game: Game, bids: Bids, tolerance: Tolerance, players: Iterable[int] | None = None) -> Ints:
    """The rows in which nobody gains more than a day's share of the tolerance."""
    rows, bidders = np.arange(len(bids.day)), game.bidders
    players = range(len(bidders)) if players is None else players
    # Most rows fail on the first consumers asked, so few are asked at first, and those who need a MILP last.
    left = sorted(players, key=lambda who: (not bidders[who].closed_form, not bidders[who].concave))
    while left and len(rows):
        size = max(_ASKED_AT_ONCE // len(rows), len(bidders) // _WORTH_A_SORT)
        cheap = takewhile(lambda who: answered_in_batch(game, who), left[:size])
        asked = list(cheap) or left[:1]
        positions, left = BestResponses(game, bids.rows(rows), asked).evaluate_all(), left[len(asked) :]
        rows = rows[
            np.all([p.gain * len(game.week.dates) <= tolerance.of(p.profit) for p in positions], axis=0)
        ]
    return rows


def nearest(game: Game, bids: Bids) -> tuple[int, float]:
    """The row with the smallest largest gain, and that gain."""
    gain = np.max([position.gain for position in BestResponses(game, bids).evaluate_all()], axis=0)
    return int(gain.argmin()), float(gain.min())


def describe(game: Game, bids: Bids, found_by: list[str]) -> list[PureBids]:
    cleared, pay = game.week.clear(bids)
    (payments, undelivered), idle = np.zeros((2, len(cleared))), np.zeros(len(cleared), dtype=bool)
    for who, (bidder, cut) in enumerate(zip(game.bidders, game.best_cuts(bids.day, Award(cleared, pay)))):
        award = Award(cleared[:, who], pay[:, who])
        paid, _ = bidder.earnings(bids.day, award, cut)
        payments += (paid * np.maximum(pay[:, [who]], bidder.spot[bids.day])).sum(axis=1)
        short = (cleared[:, [who]] - paid) * (bidder.blocks.hours[bids.day] >= 0)
        undelivered += (short * (short > _SHORT)).sum(axis=1)
        idle |= cleared[:, who] > paid.max(axis=1) + _SHORT
    return [
        PureBids(
            bids.rows(np.array([row])),
            by,
            mean_price(pay[row], cleared[row]),
            cleared[row],
            float(payments[row]),
            float(undelivered[row]),
            bool(idle[row]),
        )
        for row, by in enumerate(found_by)
    ]


def mean_price(price: Floats, cleared: Floats) -> float:
    return round(float(price @ cleared / cleared.sum()), 9) if cleared.any() else np.nan
