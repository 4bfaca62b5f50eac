"""Where consumers stand: what their bids earn against the others', and what would earn most."""

from collections.abc import Sequence
from copy import copy
from typing import NamedTuple, Self

import numpy as np

from spsim.arrays import Bools, Floats
from spsim.bidding import thresholds
from spsim.bidding.game import BATCH_SIZE, Game
from spsim.bidding.response import Response
from spsim.bidding.solvers.closed_form import best_of_ranges
from spsim.bidding.solvers.delivery import DeliveryProblem
from spsim.bidding.uncertainty.candidates import is_exact
from spsim.bidding.uncertainty.choice import best_over_cases
from spsim.bidding.uncertainty.settings import RiskPreference
from spsim.bidding.valuation import Valuation
from spsim.market.bids import Bids
from spsim.market.clearing.auction import Award, Ties

_RISK_NEUTRAL = RiskPreference()


class BidEvaluation(NamedTuple):
    """One consumer's standing bid beside its best response. Arrays have shape (row,)."""

    cleared: Floats
    """The MW that the standing bid gets."""
    profit: Floats
    """The R$ that the standing bid earns."""
    best: Response
    undeliverable: Bools
    """Where a reliable consumer cannot deliver its standing bid. Such a bid may earn more than `best`."""
    has_weekly_limits: bool = False

    @classmethod
    def of_no_bids(cls, n_rows: int) -> Self:
        """Return the evaluation of a consumer who clears nothing, and could earn nothing."""
        never = np.zeros(n_rows, dtype=bool)
        return cls(
            cleared=np.zeros(n_rows),
            profit=np.zeros(n_rows),
            best=Response.no_bids(n_rows),
            undeliverable=never,
        )

    @property
    def gain(self) -> Floats:
        """The R$ that the best response adds, by row.

        Under weekly limits one day may give up something for another, and only the sum must be positive.
        """
        gain = self.best.profit - self.profit
        if self.has_weekly_limits:
            return gain if gain.sum() > 0 else np.zeros(len(gain))
        return np.maximum(gain, 0)


class BestResponses:
    """The evaluations of consumers who face the same bids; by default, of everybody.

    Nothing is worked out until one consumer asks. Those after it are then answered too, where that is nearly
    free. The first batch holds only `at_first` consumers, for when the bids may change before the rest ask.
    Rows that are `together` are the days of the week, which share any weekly limits.
    """

    def __init__(
        self,
        game: Game,
        bids: Bids,
        consumers: Sequence[int] | None = None,
        ties: Ties = "actual",
        at_first: int = BATCH_SIZE,
        *,
        together: bool = True,
    ) -> None:
        self.game = game
        self.bids = bids
        self.ties = ties
        self._consumers = range(len(game.bidders)) if consumers is None else consumers
        self._together = together
        self._first_batch_size = min(at_first, BATCH_SIZE)
        self._known: dict[int, BidEvaluation] = {}

    def evaluate_all(self) -> list[BidEvaluation]:
        return [self.evaluate(consumer) for consumer in self._consumers]

    def evaluate(self, consumer: int) -> BidEvaluation:
        if consumer not in self._known:
            if len(self.bids.day) and answered_in_batch(self.game, consumer, self.ties):
                batch = self._batch_from(consumer)
                self._known |= best_responses_in_batch(self.game, batch, self.bids, self.ties)
            elif self.is_idle(consumer, self.bids):
                self._known[consumer] = BidEvaluation.of_no_bids(len(self.bids.day))
            else:
                self._known[consumer] = evaluate(self.valuation(consumer), self.bids)
        return self._known[consumer]

    def is_idle(self, consumer: int, bids: Bids) -> bool:
        """Tell whether, whatever its rivals bid, none of a consumer's bids clears and no other would earn.

        In a large market that is most consumers on most days, and valuing their bids would take most of the time.
        """
        game = self.game
        if not len(bids.day):
            return True
        game.solver_of(consumer).method(self.ties)  # A solver that cannot serve is refused, needed or not.
        highest_value = game.auctions.highest_value[:, game.week.consumer_zone[consumer]]
        # Both have shape (case, row), or a single case where all are alike.
        highest_value = highest_value.reshape(-1, len(game.week.dates))[:, bids.day]
        break_even = game.solver_in_cases(consumer).bidder.break_even.reshape(-1, len(game.week.dates))[
            :, bids.day
        ]
        if (highest_value > break_even).any():
            return False
        volume = bids.volume[:, consumer]
        may_clear = (bids.price[:, consumer] <= highest_value).any(axis=0)
        return not (
            (volume > 0) & (may_clear | (volume > game.bidders[consumer].deliverable_volume[bids.day]))
        ).any()

    def valuation(self, consumer: int) -> Valuation:
        return Valuation.against(self.game, consumer, self.bids, self.ties, together=self._together)

    def supposing(self, game: Game, consumer: int) -> Self:
        """Return the same kind of answers for one consumer, to the same bids, in a game that it only supposes."""
        supposed = copy(self)
        supposed.game = game
        supposed._consumers = [consumer]
        supposed._known = {}
        return supposed

    def _batch_from(self, consumer: int) -> list[int]:
        start = self._consumers.index(consumer)
        size = BATCH_SIZE if self._known else self._first_batch_size
        next_in_line = self._consumers[start : start + size]
        return [other for other in next_in_line if answered_in_batch(self.game, other, self.ties)]


def evaluate(valuation: Valuation, bids: Bids) -> BidEvaluation:
    """Value a consumer's own standing bids, and find its best. Over several cases, the figures are means."""
    price = bids.price[:, valuation.consumer]
    volume = bids.volume[:, valuation.consumer]
    if valuation.game.cases and thresholds.applies(valuation):
        best = thresholds.best_expected(valuation)
    elif valuation.game.cases:
        best = best_over_cases(valuation, _RISK_NEUTRAL)
    else:
        best = valuation.solver.best_response(valuation.curves, together=valuation.shares_limits)
    outcomes = valuation.outcomes_of_week(price, volume)
    profit = outcomes.profit.sum(axis=1) / valuation.n_cases
    undeliverable = valuation.undeliverable(price, volume)
    if not has_exact_best_response(valuation.game, valuation.consumer):
        # The search may have missed the standing bid.
        stays = (profit > best.profit) & ~undeliverable
        if valuation.shares_limits:
            stays[:] = profit.sum() > best.profit.sum() and not undeliverable.any()
        best = Response(price=price, volume=volume, profit=profit).where(stays, otherwise=best)
    return BidEvaluation(
        cleared=outcomes.cleared.sum(axis=1) / valuation.n_cases,
        profit=profit,
        best=best,
        undeliverable=undeliverable,
        has_weekly_limits=valuation.shares_limits,
    )


def has_exact_best_response(game: Game, consumer: int) -> bool:
    """Tell whether a consumer's best bids are sure to be found. If not, its gain is only a lower bound."""
    return is_exact(game.bidders[consumer]) if game.cases else game.week.rules.has_exact_best_responses


def answered_in_batch(game: Game, consumer: int, ties: Ties = "actual") -> bool:
    """Tell whether a consumer can be answered in one array operation with others."""
    bidder = game.bidders[consumer]
    return (
        game.week.curve_batch is not None
        and not game.cases
        and bidder.concave
        and not bidder.has_promises
        and game.solver_of(consumer).method(ties) == "merit"
    )


def best_responses_in_batch(
    game: Game, consumers: list[int], bids: Bids, ties: Ties
) -> dict[int, BidEvaluation]:
    """Evaluate the bids of consumers who are `answered_in_batch`. A curve is one consumer in one row."""
    assert game.week.curve_batch is not None
    [zone] = game.zones
    bidders = [game.bidders[consumer] for consumer in consumers]
    positions = np.array(consumers)
    min_volume = np.array([bidder.consumer.min_volume for bidder in bidders])
    max_volume = np.array([bidder.largest_volume[bids.day] for bidder in bidders])  # (consumer, row)
    award, curve, candidates = game.week.curve_batch.residuals(bids, positions, min_volume, max_volume, ties)

    row_of_curve = zone.flexibility.rows_of(positions, bids.day)
    problem = DeliveryProblem.of(zone.flexibility, row_of_curve[curve], candidates.largest_award)
    best = best_of_ranges(problem, curve, candidates, max_volume.ravel())
    standing = Award(cleared=award.cleared.ravel(), paid_price=award.paid_price.ravel())
    profit = DeliveryProblem.of(zone.flexibility, row_of_curve, standing).best_profit()

    n_rows = len(bids.day)
    never = np.zeros(n_rows, dtype=bool)
    evaluations = {}
    for place, consumer in enumerate(consumers):
        own = slice(place * n_rows, (place + 1) * n_rows)
        evaluations[consumer] = BidEvaluation(
            cleared=standing.cleared[own],
            profit=profit[own],
            best=Response(price=best.price[own], volume=best.volume[own], profit=best.profit[own]),
            undeliverable=never,
        )
    return evaluations
