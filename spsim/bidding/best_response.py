"""Where consumers stand: what their bids earn against the others', and what would earn most."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spsim.arrays import Floats
from spsim.bidding.delivery import Terms, paid_cut, profit_of
from spsim.bidding.game import Game, award_on_curves
from spsim.bidding.solvers.closed_form import Response, best_by_row
from spsim.market.bids import Bids
from spsim.market.clearing.auction import Ties

_BATCH = 64
"""Consumers answered in one array operation. More would save little, and take memory."""


class BidEvaluation(NamedTuple):
    """One consumer's, in each row of some bids."""

    cleared: Floats
    profit: Floats
    best: Response
    has_weekly_limits: bool = False

    @property
    def gain(self) -> Floats:
        """By row. Under weekly limits one day may give up something for another, and only the sum counts."""
        gain = self.best.profit - self.profit
        return np.asarray(gain * (gain.sum() > 0) if self.has_weekly_limits else np.maximum(gain, 0))


class BestResponses:
    """Consumers who face the same bids; by default, everybody.

    Nothing is worked out until one asks. Then those after it are answered too, where that is nearly free; the
    first time, only `at_first` in all, for when the bids may change before the rest can ask.
    """

    def __init__(
        self,
        game: Game,
        bids: Bids,
        consumers: Sequence[int] | None = None,
        ties: Ties = "actual",
        at_first: int = _BATCH,
    ) -> None:
        self.game, self.bids, self._ties, self._at_first = game, bids, ties, min(at_first, _BATCH)
        self._consumers = range(len(game.bidders)) if consumers is None else consumers
        self._known: dict[int, BidEvaluation] = {}

    def evaluate_all(self) -> list[BidEvaluation]:
        return [self.evaluate(who) for who in self._consumers]

    def evaluate(self, who: int) -> BidEvaluation:
        if not len(self.bids.day):
            return BidEvaluation(np.zeros(0), np.zeros(0), Response(*np.zeros((3, 0))))
        if who not in self._known:
            if answered_in_batch(self.game, who, self._ties):
                self._known |= _together(self.game, self._batch_from(who), self.bids, self._ties)
            else:
                self._known[who] = _alone(self.game, who, self.bids, self._ties)
        return self._known[who]

    def _batch_from(self, who: int) -> list[int]:
        start, size = self._consumers.index(who), _BATCH if self._known else self._at_first
        return [
            other
            for other in self._consumers[start : start + size]
            if answered_in_batch(self.game, other, self._ties)
        ]


def answered_in_batch(game: Game, who: int, ties: Ties = "actual") -> bool:
    """Whether a consumer can be answered in one array operation with others."""
    bidder = game.bidders[who]
    return bool(game.week.curve_batch) and bidder.concave and game.solver.method(bidder, ties) == "merit"


def _alone(game: Game, who: int, bids: Bids, ties: Ties) -> BidEvaluation:
    curves = game.residual_curves(who, bids, ties)
    cleared, pay = award_on_curves(curves, bids.price[:, who], bids.volume[:, who])
    best = game.best_response(who, bids.day, curves)
    return BidEvaluation(
        cleared, game.profit(who, bids.day, pay, cleared), best, game.bidders[who].has_weekly_limits
    )


def _together(game: Game, consumers: list[int], bids: Bids, ties: Ties) -> dict[int, BidEvaluation]:
    assert game.week.curve_batch  # so there is one zone
    [(_, everybody)] = game.zones
    bidders, who = [game.bidders[who] for who in consumers], np.array(consumers)
    least = np.array([bidder.consumer.min_volume for bidder in bidders])
    most = np.array([bidder.may_bid[bids.day] for bidder in bidders]) * game.week.max_volume[who, None]
    award, curve, corners = game.week.curve_batch.residuals(bids, who, least, most, ties)

    rows, cleared = everybody.rows_of(who, bids.day), award.cleared.ravel()
    best = best_by_row(
        Terms.of(everybody, rows[curve], corners.paid_price, corners.max_cleared),
        curve,
        corners,
        most.ravel(),
    )
    present = Terms.of(everybody, rows, award.paid_price.ravel(), cleared)
    figures = np.array([cleared, profit_of(present, paid_cut(present)), *best]).reshape(-1, *most.shape)
    return {
        who: BidEvaluation(cleared, profit, Response(*best))
        for who, (cleared, profit, *best) in zip(consumers, figures.swapaxes(0, 1))
    }
