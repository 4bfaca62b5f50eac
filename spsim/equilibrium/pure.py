"""Sifting candidate bids for pure equilibria, and ranking those that pass."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import Literal

import numpy as np

from spsim.arrays import Floats, Ints
from spsim.bidding.best_response import BestResponses, BidEvaluation, answered_in_batch
from spsim.bidding.game import Game
from spsim.equilibrium.verification import Tolerance
from spsim.market.bids import Bids

Method = Literal[
    "schedule", "direct search", "undercut search", "mixed search", "bids below cost", "learning"
]
"""How a day's bids were found. The tables call it `found_by`."""

_RESPONSES_PER_BATCH = 500
"""Best responses worked out at a time while sifting: consumers times rows."""
_BIDS_AT_ONCE = 100_000
"""Consumers times rows that are sifted together. More would save little, and take memory."""
_MOST_BATCHES = 16
"""Each batch sorts all the bids again, which costs about as much as answering one consumer in so many."""
_SHORTFALL_TOLERANCE = 1e-3
"""MW. A smaller shortfall in delivery is within the solvers' agreement on volume."""


@dataclass(frozen=True)
class PureBids:
    """One day's bids, and what would come of them."""

    bids: Bids
    """A single row."""
    found_by: Method
    price: float
    """The mean R$/MWh of the MW cleared; NaN if none are."""
    cleared: Floats
    """MW, shape (consumer,)."""
    payments: float
    """R$ paid to all the consumers."""
    undelivered: float
    """MWh cleared and not delivered."""
    has_idle_volume: bool
    """Whether some MW cleared are delivered in no hour at all, and only keep rivals out."""

    @property
    def day(self) -> int:
        return int(self.bids.day[0])

    @property
    def rank(self) -> tuple[bool, bool, bool, bool, float]:
        """A sort key that puts the preferred equilibrium first.

        Honest volumes come first, then bids of which some clear, then the schedule's own bids, then the
        highest price, which is the one that a price war reaches first.
        """
        return (
            self.has_idle_volume,
            self.undelivered != 0,
            not self.cleared.any(),
            self.found_by != "schedule",
            -np.nan_to_num(self.price),
        )


def passing(game: Game, week: Bids, tolerance: Tolerance) -> Ints:
    """Return the days of a week's bids that pass the check. Without exact best responses, none can."""
    if not game.week.rules.has_exact_best_responses:
        return np.zeros(0, dtype=np.int64)
    evaluations = BestResponses(game, week).evaluate_all()
    return np.flatnonzero(np.all([tolerance.allows(each, len(week.day)) for each in evaluations], axis=0))


def rows_without_gain(game: Game, bids: Bids, tolerance: Tolerance, players: Iterable[int]) -> Ints:
    """Return the rows, each taken alone, in which no player gains more than a day's share of the tolerance."""
    # Most rows fail on the first consumers asked, so those who need a MILP come last.
    in_order = sorted(players, key=lambda consumer: game.solver_of(consumer).method("actual") != "merit")
    parts = np.array_split(np.arange(len(bids.day)), bids.price.size // _BIDS_AT_ONCE + 1)
    return np.concatenate([_sift(game, bids, rows, tolerance, in_order) for rows in parts])


def _sift(game: Game, bids: Bids, rows: Ints, tolerance: Tolerance, waiting: list[int]) -> Ints:
    """Ask the `waiting` consumers in turn about these rows, and drop each row as soon as it fails."""
    n_days = len(game.week.dates)
    while waiting and len(rows):
        asked = _next_batch(game, waiting, len(rows))
        waiting = waiting[len(asked) :]
        evaluations = BestResponses(game, bids.rows(rows), asked, together=False).evaluate_all()
        content = [tolerance.allows(each, n_days) for each in evaluations]
        rows = rows[np.all(content, axis=0)]
    return rows


def _next_batch(game: Game, waiting: list[int], n_rows: int) -> list[int]:
    """Return the first consumers who can be answered in one array operation, or else the first alone."""
    size = max(_RESPONSES_PER_BATCH // n_rows, len(game.bidders) // _MOST_BATCHES)
    together = list(takewhile(lambda consumer: answered_in_batch(game, consumer), waiting[:size]))
    return together or waiting[:1]


def nearest_row(evaluations: Iterable[BidEvaluation]) -> tuple[int, float]:
    """Return the row in which these players' largest gain is smallest, and that gain in R$."""
    gains = [np.where(each.undeliverable, np.inf, each.gain) for each in evaluations]
    largest_gain = np.max(gains, axis=0)
    return int(largest_gain.argmin()), float(largest_gain.min())


def describe(game: Game, bids: Bids, found_by: Sequence[Method], *, together: bool = False) -> list[PureBids]:
    """Clear each row, let the consumers deliver what pays them best, and record the outcome.

    Rows that are `together` are the days of the week, which share any weekly limits.
    """
    award = game.week.clear(bids)
    cuts = game.best_cuts(bids.day, award, together=together)
    n_rows = len(bids.day)
    payments = np.zeros(n_rows)
    undelivered = np.zeros(n_rows)
    has_idle_volume = np.zeros(n_rows, dtype=bool)
    for consumer in np.flatnonzero(award.cleared.any(axis=0)).tolist():
        bidder = game.bidders[consumer]
        cleared = award.cleared[:, consumer]
        earnings = bidder.earnings(bids.day, award.of_column(consumer), cuts[consumer], together=together)
        paid_mw = earnings.paid  # (row, hour)
        payments += earnings.revenue

        shortfall = cleared[:, None] - paid_mw
        in_block = bidder.blocks.hours[bids.day] >= 0
        undelivered += np.where(in_block & (shortfall > _SHORTFALL_TOLERANCE), shortfall, 0).sum(axis=1)
        has_idle_volume |= cleared > paid_mw.max(axis=1) + _SHORTFALL_TOLERANCE
    return [
        PureBids(
            bids=bids.rows(np.array([row])),
            found_by=found_by[row],
            price=mean_price(award.paid_price[row], award.cleared[row]),
            cleared=award.cleared[row],
            payments=float(payments[row]),
            undelivered=float(undelivered[row]),
            has_idle_volume=bool(has_idle_volume[row]),
        )
        for row in range(n_rows)
    ]


def distinct_by_preference(equilibria: Iterable[PureBids]) -> list[PureBids]:
    """Sort one day's equilibria with the preferred one first, and drop repeats.

    Bids that clear the same MW for the same payments are one equilibrium, as when the spot price pays all.
    """
    by_outcome: dict[tuple[float, bytes], PureBids] = {}
    for found in sorted(equilibria, key=lambda found: found.rank):
        outcome = (round(found.payments, 2), found.cleared.round(3).tobytes())
        by_outcome.setdefault(outcome, found)
    return list(by_outcome.values())


def without_repeats(bids: Bids) -> Bids:
    """Keep the first of each set of identical rows, in their order."""
    table = np.column_stack([bids.day, bids.price, bids.volume]) + 0.0  # -0.0 becomes 0.0, in bytes too
    first_rows: dict[bytes, int] = {}
    for row, numbers in enumerate(table):
        first_rows.setdefault(numbers.tobytes(), row)
    return bids.rows(np.array(list(first_rows.values()), dtype=np.int64))


def are_same_bids(first: Bids, second: Bids) -> bool:
    return np.array_equal(first.price, second.price) and np.array_equal(first.volume, second.volume)


def mean_price(price: Floats, cleared: Floats) -> float:
    """Return the mean R$/MWh of the MW cleared, or NaN if none are."""
    if not cleared.any():
        return np.nan
    return round(float(price @ cleared / cleared.sum()), 9)
