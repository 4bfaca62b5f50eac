"""One week's auctions as a game: what bids earn, and what would earn most."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spsim._arrays import Floats, Ints
from spsim._errors import SolverError
from spsim.bidding._bidder import Bidder, Blocks
from spsim.bidding._consumer import Consumer, Loads
from spsim.bidding._delivery import least_cleared, paid_cut, profit_of, same_profit, spread
from spsim.bidding._merit import Response
from spsim.bidding._solver import Solver
from spsim.market._bids import Bids
from spsim.market._clearing import ResidualCurve, Ties
from spsim.market._settlement import Settlement, settle
from spsim.market._week import Week


class Position(NamedTuple):
    """Where one consumer stands in each row of some bids."""

    cleared: Floats
    profit: Floats
    best: Response

    @property
    def gain(self) -> Floats:
        return np.maximum(self.best.profit - self.profit, 0)


class Game:
    """Consumers are known by their position, `who`, in order of name."""

    def __init__(
        self, week: Week, spot: Floats, consumers: Sequence[Consumer], loads: Loads, solver: Solver
    ) -> None:
        self.week, self.spot, self.loads, self.solver = week, spot, loads, solver
        blocks = Blocks.of(week, spot)
        self.bidders = [
            Bidder.of(consumer, Loads(*(column[:, who] for column in loads)), blocks, week.rules.margin)
            for who, consumer in enumerate(consumers)
        ]

    def position(self, who: int, bids: Bids, ties: Ties = "actual") -> Position:
        """What a consumer's bids earn against the others', and its best response to them."""
        if not len(bids.day):
            return Position(np.zeros(0), np.zeros(0), Response(*np.zeros((3, 0))))
        curves = self.residual_curves(who, bids, ties)
        cleared = _cleared(who, bids, curves)
        profit = self.profit(who, bids.day, bids.price[:, who], cleared)
        return Position(cleared, profit, self._best_response(who, bids.day, curves))

    def earned(self, who: int, bids: Bids) -> tuple[Floats, Floats]:
        """The MW that a consumer's bid clears in each row, and its profit there."""
        cleared = self.cleared(who, bids, "actual")
        return cleared, self.profit(who, bids.day, bids.price[:, who], cleared)

    def cleared(self, who: int, bids: Bids, ties: Ties) -> Floats:
        """The MW that a consumer expects its bids to clear."""
        return _cleared(who, bids, self.residual_curves(who, bids, ties))

    def residual_curves(self, who: int, bids: Bids, ties: Ties) -> list[ResidualCurve]:
        rivals = bids.volume.copy()
        rivals[:, who] = 0
        auctions = self.week.auctions
        return [ResidualCurve(auctions[d], p, v, ties) for d, p, v in zip(bids.day, bids.price, rivals)]

    def profit(self, who: int, day: Ints, price: Floats, cleared: Floats) -> Floats:
        """What it earns when cleared so, by delivering what pays best."""
        bidder = self.bidders[who]
        terms = self.solver.terms(bidder, day, price, cleared)
        return profit_of(bidder.consumer, terms, paid_cut(bidder.consumer, terms))

    def wanted_volume(self, who: int, day: Ints, price: Floats) -> Floats:
        """The least volume that earns most at these prices, were it all cleared."""
        bidder = self.bidders[who]
        consumer = bidder.consumer
        terms = self.solver.terms(bidder, day, price, np.where(bidder.may_bid[day], consumer.max_volume, 0))
        cut = paid_cut(consumer, terms)
        volume = least_cleared(terms, cut).round(9).clip(consumer.min_volume, consumer.max_volume)
        return np.where(same_profit(0 * price, profit_of(consumer, terms, cut)), 0, volume)

    def plan(self, who: int, day: Ints, price: Floats, cleared: Floats) -> tuple[Floats, Floats]:
        """MW cut below normal load and MW paid for, by row and hour of the block."""
        bidder = self.bidders[who]
        terms = self.solver.terms(bidder, day, price, cleared)
        cut = spread(terms, paid_cut(bidder.consumer, terms), terms.forced)
        return terms.forced + cut, terms.free + cut

    def delivery(self, who: int, price: Floats, cleared: Floats) -> Floats:
        """MW below normal load in each hour of the week, given each day's price and MW cleared."""
        cut, _ = self.plan(who, np.arange(len(price)), price, cleared)
        return self.bidders[who].blocks.put(cut, len(self.week.times))

    def settle(self, bids: Bids, cleared: Floats, cut: Floats) -> Settlement:
        metered, hourly = self.loads.normal - cut, self.week.hourly
        return settle(self.loads.baseline, metered, hourly(cleared), hourly(bids.price), self.spot)

    def _best_response(self, who: int, day: Ints, curves: list[ResidualCurve]) -> Response:
        try:
            return self.solver.respond(self.bidders[who], day, curves)
        except SolverError as error:
            where = f"consumer {self.bidders[who].consumer.name!r}, week of {self.week.start}"
            raise SolverError(f"{where}: {error}") from error


def _cleared(who: int, bids: Bids, curves: list[ResidualCurve]) -> Floats:
    own = zip(curves, bids.price[:, [who]], bids.volume[:, [who]])
    return np.concatenate([curve.at(price, volume).reach for curve, price, volume in own])
