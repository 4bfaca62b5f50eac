"""One week's auctions as a game: its bidders, and what each would earn and deliver."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Bools, Floats, Ints
from spsim.bidding.bidder import Bidder, Earnings
from spsim.bidding.blocks import Blocks
from spsim.bidding.consumer import Consumer, Loads
from spsim.bidding.delivery import DeliveryProblem
from spsim.bidding.flexibility import Flexibility
from spsim.bidding.response import Response
from spsim.bidding.site import Site
from spsim.bidding.solvers.solver import Solver
from spsim.bidding.wanted_volume import wanted_volume
from spsim.bidding.whole_bids import WholeBidCurves
from spsim.errors import SolverError
from spsim.market.bids import Bids
from spsim.market.clearing.auction import Award, NoProduct, ResidualCurve, Ties
from spsim.market.week import Week

BATCH_SIZE = 64
"""Consumers answered in one array operation. More would save little, and take memory."""


class ZoneConsumers(NamedTuple):
    """The consumers of one zone, and what they can cut."""

    consumers: list[int]
    flexibility: Flexibility


class Game:
    """A week with its consumers, who are known by their position in order of name.

    `spot` is in R$/MWh with shape (hour, zone), `loads` have shape (hour, site), and `suspended` and
    `reliable` have shape (day, consumer). By default, each consumer's `delivery` says whether it is reliable.
    Methods that take an array `day` work on rows, each of which is one case of its day.
    """

    def __init__(
        self,
        week: Week,
        spot: Floats,
        consumers: Sequence[Consumer],
        loads: Loads,
        suspended: Bools,
        solver: Solver,
        reliable: Bools | None = None,
    ) -> None:
        self.week = week
        self.spot = spot
        self.solver = solver
        self._consumers = consumers
        self._site_loads = loads
        self._suspended = suspended
        if reliable is None:
            reliable = np.tile([consumer.is_reliable for consumer in consumers], (len(week.dates), 1))
        self._reliable = reliable
        self.first_site = np.cumsum([0, *(len(consumer.sites) for consumer in consumers[:-1])])
        """The position of each consumer's first site."""
        self.loads = Loads._make(np.add.reduceat(mw, self.first_site, axis=1) for mw in loads)
        """Summed over each consumer's sites: shape (hour, consumer)."""
        self.zones: list[ZoneConsumers] = []
        """The zones that have consumers."""
        bidders: dict[int, Bidder] = {}
        for zone in np.unique(week.consumer_zone).tolist():
            bidders |= self._add_zone(zone)
        self.bidders = [bidders[index] for index in range(len(consumers))]

    def _add_zone(self, zone: int) -> dict[int, Bidder]:
        """Work out a zone's flexibility, and return its bidders by position."""
        in_zone = np.flatnonzero(self.week.consumer_zone == zone).tolist()
        consumers = [self._consumers[index] for index in in_zone]
        blocks = Blocks.of(self.week, zone, self.spot[:, zone])
        flexibility = self._flexibility_of(in_zone, blocks)
        self.zones.append(ZoneConsumers(consumers=in_zone, flexibility=flexibility))

        cuttable = blocks.take((self._site_loads.normal - self._site_loads.fixed).T)  # (site, day, hour)
        bidders = {}
        for place, (index, consumer) in enumerate(zip(in_zone, consumers)):
            sites = [
                Site(consumer=site, blocks=blocks, cuttable=cuttable[position])
                for position, site in enumerate(consumer.sites, start=self.first_site[index])
            ]
            bidders[index] = Bidder(
                consumer=consumer,
                blocks=blocks,
                sites=sites,
                flexibility=flexibility.of_consumer(place),
                suspended=self._suspended[:, index],
            )
        return bidders

    def _flexibility_of(self, in_zone: list[int], blocks: Blocks) -> Flexibility:
        consumers = [self._consumers[index] for index in in_zone]
        loads = Loads._make(mw[:, in_zone] for mw in self.loads)
        return Flexibility.of(consumers, loads, blocks, self._reliable[:, in_zone])

    def with_reliable_days(self, consumer: int, reliable: Bools) -> "Game":
        """Return the game with a consumer reliable on just these days, shape (day,). All else is shared."""
        game = copy(self)
        game._reliable = self._reliable.copy()
        game._reliable[:, consumer] = reliable
        game.zones = list(self.zones)
        game.bidders = list(self.bidders)
        bidder = self.bidders[consumer]
        for number, zone in enumerate(self.zones):
            if consumer in zone.consumers:
                flexibility = game._flexibility_of(zone.consumers, bidder.blocks)
                game.zones[number] = zone._replace(flexibility=flexibility)
                own = flexibility.of_consumer(zone.consumers.index(consumer))
                game.bidders[consumer] = replace(bidder, flexibility=own)
        return game

    def with_week(self, week: Week, spot: Floats) -> "Game":
        """Return the same consumers under another load and spot price, for which the solver starts afresh."""
        solver = Solver("auto", self.solver.backend)
        return Game(week, spot, self._consumers, self._site_loads, self._suspended, solver, self._reliable)

    @property
    def largest_volume(self) -> Floats:
        """The most MW that each consumer may bid and can deliver, shape (day, consumer)."""
        return np.column_stack([bidder.largest_volume for bidder in self.bidders])

    def residual_curves(self, consumer: int, bids: Bids, ties: Ties = "actual") -> list[ResidualCurve]:
        """Return what the others' bids leave to a consumer, in each row."""
        rival_volume = bids.volume.copy()
        rival_volume[:, consumer] = 0
        has_product = self.bidders[consumer].blocks.length > 0
        auctions = self.week.auctions
        return [
            auctions[day].residual(consumer, price, volume, ties) if has_product[day] else NoProduct(ties)
            for day, price, volume in zip(bids.day, bids.price, rival_volume)
        ]

    @cached_property
    def whole_bid_curves(self) -> WholeBidCurves | None:
        """A quicker way to the same residual curves, under the rules that have one."""
        return WholeBidCurves(self.week, self.bidders) if WholeBidCurves.applies(self.week) else None

    def best_response(self, consumer: int, day: Ints, curves: Sequence[ResidualCurve]) -> Response:
        """Return a consumer's best bid on each row's residual curve."""
        with self._naming_in_errors(consumer):
            return self.solver.best_response(self.bidders[consumer], day, curves)

    def profit(self, consumer: int, day: Ints, paid_price: Floats, cleared: Floats) -> Floats:
        """Return the R$ that a consumer earns in each row, when it is cleared so and makes its best cut."""
        award = Award(cleared=cleared, paid_price=paid_price)
        with self._naming_in_errors(consumer):
            return self.solver.profit(self.bidders[consumer], day, award)

    def best_cut(self, consumer: int, day: Ints, award: Award) -> Floats:
        """Return the MW that a consumer cuts, shape (row, site, hour), for its award of shape (row,).

        It is the cut that pays best, among those that keep its word if it is reliable.
        """
        with self._naming_in_errors(consumer):
            return self.solver.cut(self.bidders[consumer], day, award)

    def earnings(self, consumer: int, day: Ints, award: Award) -> Earnings:
        """Return what a consumer's `best_cut` comes to: the MWh paid, the hours failed, revenue and profit."""
        return self.bidders[consumer].earnings(day, award, self.best_cut(consumer, day, award))

    def best_cuts(self, day: Ints, award: Award) -> list[Floats]:
        """Return every consumer's `best_cut`, for an award of shape (row, consumer)."""
        cuts: dict[int, Floats] = {}
        for zone in self.zones:
            places = [place for place, index in enumerate(zone.consumers) if self.bidders[index].concave]
            for start in range(0, len(places), BATCH_SIZE):
                cuts |= self._concave_cuts(zone, places[start : start + BATCH_SIZE], day, award)
        for consumer in range(len(self.bidders)):
            if consumer not in cuts:
                own = Award(cleared=award.cleared[:, consumer], paid_price=award.paid_price[:, consumer])
                cuts[consumer] = self.best_cut(consumer, day, own)
        return [cuts[consumer] for consumer in range(len(self.bidders))]

    def _concave_cuts(
        self, zone: ZoneConsumers, places: list[int], day: Ints, award: Award
    ) -> dict[int, Floats]:
        """Work out together the cuts of consumers who need no choice of hours, given by place in their zone."""
        consumers = [zone.consumers[place] for place in places]
        theirs = Award(
            cleared=award.cleared.T[consumers].ravel(), paid_price=award.paid_price.T[consumers].ravel()
        )
        rows = zone.flexibility.rows_of(np.array(places), day)
        cut = DeliveryProblem.of(zone.flexibility, rows, theirs).best_cut()
        n_hours = cut.shape[1]
        return dict(zip(consumers, cut.reshape(len(consumers), len(day), 1, n_hours)))

    def undeliverable(self, consumer: int, day: Ints, volume: Floats, award: Award) -> Bools:
        """Tell in which rows a reliable consumer could not keep its word on a bid, given what the bid gets.

        Either the volume is too large for its day, cleared or not, or the week's awards are together beyond
        a weekly limit, and this is a day that goes short.
        """
        bidder = self.bidders[consumer]
        undeliverable = volume > bidder.deliverable_volume[day] + VOLUME_TOLERANCE
        if bidder.has_promises and bidder.shares_limits(day):
            undeliverable |= bidder.breaks_promise(day, award.cleared, self.best_cut(consumer, day, award))
        return undeliverable

    def wanted_volume(self, consumer: int, day: Ints, price: Floats) -> Floats:
        """Return the least volume that earns most at each row's price, were it all cleared."""
        return wanted_volume(self.bidders[consumer], day, price)

    @contextmanager
    def _naming_in_errors(self, consumer: int) -> Iterator[None]:
        try:
            yield
        except SolverError as error:
            where = f"consumer {self.bidders[consumer].consumer.name!r}, week of {self.week.start}"
            raise SolverError(f"{where}: {error}") from error
