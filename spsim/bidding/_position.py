"""Where consumers stand: what their bids earn against the others', and what would earn most."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spsim._arrays import Floats
from spsim.bidding._delivery import Terms, paid_cut, profit_of
from spsim.bidding._game import Game, awarded
from spsim.bidding._merit import Response, best_by_row
from spsim.market._auction import Ties
from spsim.market._bids import Bids

_BATCH = 64
"""Consumers answered in one array operation. More would save little, and take memory."""


class Position(NamedTuple):
    """One consumer's, in each row of some bids."""

    cleared: Floats
    profit: Floats
    best: Response
    coupled: bool = False

    @property
    def gain(self) -> Floats:
        """By row. Under weekly limits one day may give up something for another, and only the sum counts."""
        gain = self.best.profit - self.profit
        return np.asarray(gain * (gain.sum() > 0) if self.coupled else np.maximum(gain, 0))


class Turn:
    """Consumers who face the same bids; by default, everybody.

    Nothing is worked out until one asks. Then those after it are answered too, where that is nearly free.
    """

    def __init__(
        self, game: Game, bids: Bids, consumers: Sequence[int] | None = None, ties: Ties = "actual"
    ) -> None:
        self.game, self.bids, self._ties = game, bids, ties
        self._consumers = range(len(game.bidders)) if consumers is None else consumers
        self._known: dict[int, Position] = {}

    def positions(self) -> list[Position]:
        return [self.position(who) for who in self._consumers]

    def position(self, who: int) -> Position:
        if not len(self.bids.day):
            return Position(np.zeros(0), np.zeros(0), Response(*np.zeros((3, 0))))
        if who not in self._known:
            self._known |= self._together(who) if batched(self.game, who, self._ties) else self._alone(who)
        return self._known[who]

    def _alone(self, who: int) -> dict[int, Position]:
        game, day = self.game, self.bids.day
        curves = game.curves(who, self.bids, self._ties)
        cleared, pay = awarded(curves, self.bids.price[:, who], self.bids.volume[:, who])
        best = game.respond(who, day, curves)
        return {who: Position(cleared, game.profit(who, day, pay, cleared), best, game.bidders[who].coupled)}

    def _together(self, first: int) -> dict[int, Position]:
        game, day, start = self.game, self.bids.day, self._consumers.index(first)
        consumers = [who for who in self._consumers[start : start + _BATCH] if batched(game, who, self._ties)]
        bidders, who = [game.bidders[who] for who in consumers], np.array(consumers)
        least = np.array([[bidder.consumer.min_volume] for bidder in bidders]).repeat(len(day), axis=1)
        most = np.array([bidder.may_bid[day] for bidder in bidders]) * game.week.most[who, None]
        assert game.week.curve_batch
        award, curve, corners = game.week.curve_batch.residuals(self.bids, who, least, most, self._ties)
        [everybody], rows = game.flexibility, (who[:, None] * len(game.week.dates) + day).ravel()
        best = best_by_row(
            Terms.of(everybody, rows[curve], corners.pay, corners.reach), curve, corners, most.ravel()
        )
        terms = Terms.of(everybody, rows, award.pay.ravel(), award.cleared.ravel())
        figures = np.array([award.cleared.ravel(), profit_of(terms, paid_cut(terms)), *best])
        return {
            who: Position(cleared, profit, Response(*best))
            for who, (cleared, profit, *best) in zip(
                consumers, figures.reshape(5, *most.shape).swapaxes(0, 1)
            )
        }


def batched(game: Game, who: int, ties: Ties = "actual") -> bool:
    """Whether a consumer can be answered in one array operation with others."""
    bidder = game.bidders[who]
    return bool(game.week.curve_batch) and bidder.concave and game.solver.method(bidder, ties) == "merit"
