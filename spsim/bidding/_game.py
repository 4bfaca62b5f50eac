"""One week's auctions as a game: what bids earn, and what would earn most."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from spsim._arrays import Bools, Floats, Ints
from spsim._errors import SolverError
from spsim.bidding._bidder import Bidder
from spsim.bidding._blocks import Blocks
from spsim.bidding._consumer import Consumer, Loads
from spsim.bidding._delivery import Terms, least_cleared, paid_cut, profit_of, same_profit, with_best_hours
from spsim.bidding._merit import Response, best_by_row
from spsim.bidding._solver import Solver
from spsim.market._auction import Award, NoProduct, ResidualCurve, Ties
from spsim.market._bids import Bids
from spsim.market._prices import PriceGrid
from spsim.market._settlement import closed_hours
from spsim.market._week import Week


class Position(NamedTuple):
    """Where one consumer stands in each row of some bids."""

    cleared: Floats
    profit: Floats
    best: Response
    coupled: bool = False

    @property
    def gain(self) -> Floats:
        """By row. Under weekly limits one day may give up something for another, and only the sum counts."""
        gain = self.best.profit - self.profit
        return np.asarray(gain * (gain.sum() > 0) if self.coupled else np.maximum(gain, 0))


class Delivery(NamedTuple):
    """What one consumer did over the week."""

    cut: Floats
    """MW below normal load, by hour."""
    extra: Floats
    """MW above it, by hour."""
    cost: Floats
    """By day."""


class Game:
    """Consumers are known by their position, `who`, in order of name. The spot price is by hour and zone."""

    def __init__(
        self,
        week: Week,
        spot: Floats,
        consumers: Sequence[Consumer],
        loads: Loads,
        suspended: Bools,
        solver: Solver,
    ) -> None:
        self.week, self.spot, self.solver = week, spot, solver
        self._players = consumers, loads, suspended
        blocks = [Blocks.of(week, zone, spot[:, zone]) for zone in range(len(week.zones))]
        closed, ends = closed_hours(week) & ~week.in_block, np.cumsum([len(c.sites) for c in consumers])
        self.first_site = np.append(0, ends[:-1])
        self.loads = Loads(*(np.add.reduceat(column, self.first_site, axis=1) for column in loads))
        """By hour and consumer."""
        self.bidders = [
            Bidder.of(
                consumer, Loads(*(c[:, first:end] for c in loads)), blocks[zone], closed[:, zone], barred
            )
            for consumer, first, end, zone, barred in zip(
                consumers, self.first_site, ends, week.home, suspended.T
            )
        ]

    def under(self, week: Week, spot: Floats) -> "Game":
        """The same consumers under another load and spot price, for which the solver must start afresh."""
        return Game(week, spot, *self._players, Solver("auto", self.solver.backend))

    def position(self, who: int, bids: Bids, ties: Ties = "actual") -> Position:
        """What a consumer's bids earn against the others', and its best response to them."""
        if not len(bids.day):
            return Position(np.zeros(0), np.zeros(0), Response(*np.zeros((3, 0))))
        bidder, flight = self.bidders[who], self.week.flight
        if flight and bidder.may_bid.all() and self.solver.method(bidder, ties) == "merit":
            award, row, corners = flight.residuals(who, bids, bidder.limits, ties)
            best = best_by_row(bidder, bids.day, row, corners)
        else:
            curves = self._curves(who, bids, ties)
            award = _award(who, bids, curves)
            with self._naming(who):
                best = self.solver.respond(bidder, bids.day, curves)
        profit = self.profit(who, bids.day, award.pay, award.cleared)
        return Position(award.cleared, profit, best, bidder.coupled)

    def award(self, who: int, bids: Bids, ties: Ties = "actual") -> Award:
        """What a consumer expects its bids to get."""
        return _award(who, bids, self._curves(who, bids, ties))

    def earned(self, who: int, bids: Bids) -> tuple[Floats, Floats]:
        """The MW that a consumer's bid clears in each row, and its profit there."""
        cleared, pay = self.award(who, bids)
        return cleared, self.profit(who, bids.day, pay, cleared)

    def profit(self, who: int, day: Ints, pay: Floats, cleared: Floats) -> Floats:
        """What it earns when cleared so, by delivering what pays best."""
        with self._naming(who):
            return self.solver.profit(self.bidders[who], day, Award(cleared, pay))

    def cut(self, who: int, day: Ints, award: Award) -> Floats:
        with self._naming(who):
            return self.solver.cut(self.bidders[who], day, award)

    def delivery(self, who: int, award: Award, error: Floats | None = None) -> Delivery:
        """What it does when the week is cleared so. `error` scales the cut that it meant, hour by hour."""
        bidder, day = self.bidders[who], np.arange(len(self.week.dates))
        cut = self.cut(who, day, Award(award.cleared[:, who], award.pay[:, who]))
        if error is not None:
            cut = (cut * bidder.blocks.take(error)[:, None]).clip(
                0, np.stack([s.cuttable for s in bidder.sites], 1)
            )
        extra = sum(site.makeup(energy) for site, energy in zip(bidder.sites, cut.sum(axis=2).T))
        return Delivery(bidder.blocks.put(cut.sum(axis=1)), np.asarray(extra), bidder.cost(day, cut))

    def wanted_volume(self, who: int, day: Ints, price: Floats) -> Floats:
        """The least volume that earns most at these prices, were it all cleared.

        Beyond plain costs and the paper's rules it is only an estimate, good enough to propose bids.
        """
        bidder = self.bidders[who]
        consumer, step = bidder.consumer, bidder.rules.volume_step
        most = np.where(bidder.may_bid[day], consumer.max_volume, 0)
        terms = with_best_hours(bidder, Terms.of(bidder, day, price, most, tested=False))
        cut = paid_cut(consumer, terms)
        volume = least_cleared(terms, cut).round(9)
        volume = PriceGrid(step).floor(volume + step / 2) if step else volume
        volume = volume.clip(consumer.min_volume, consumer.max_volume)
        return np.where(same_profit(0 * price, profit_of(consumer, terms, cut)), 0, volume)

    def _curves(self, who: int, bids: Bids, ties: Ties) -> list[ResidualCurve]:
        rivals, auctions = bids.volume.copy(), self.week.auctions
        rivals[:, who] = 0
        offered = self.bidders[who].blocks.length
        rows = zip(bids.day, bids.price, rivals)
        return [auctions[d].residual(who, p, v, ties) if offered[d] else NoProduct(ties) for d, p, v in rows]

    @contextmanager
    def _naming(self, who: int) -> Iterator[None]:
        try:
            yield
        except SolverError as error:
            where = f"consumer {self.bidders[who].consumer.name!r}, week of {self.week.start}"
            raise SolverError(f"{where}: {error}") from error


def _award(who: int, bids: Bids, curves: list[ResidualCurve]) -> Award:
    own = zip(curves, bids.price[:, [who]], bids.volume[:, [who]])
    awards = [curve.award(price, volume) if volume[0] else (volume, volume) for curve, price, volume in own]
    return Award(*np.reshape(awards, (len(curves), 2)).T)
