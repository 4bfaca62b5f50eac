"""One week's auctions as a game: its bidders, what they know of the week, and how each one's problem is solved."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Bools, Floats, Ints
from spsim.bidding.bidder import Bidder
from spsim.bidding.blocks import Blocks
from spsim.bidding.consumer import Consumer, Loads, marginal_cost, opportunity_cost
from spsim.bidding.flexibility import Flexibility
from spsim.bidding.process import Process
from spsim.bidding.process_week import ProcessWeek
from spsim.bidding.site import Site
from spsim.bidding.solvers.delivery import DeliveryProblem
from spsim.bidding.solvers.solver import Solver, SolverChoice
from spsim.market.clearing.auction import Award
from spsim.market.clearing.curves import Auctions
from spsim.market.week import Week

BATCH_SIZE = 64
"""Consumers answered in one array operation. More would save little, and take memory."""


class Case(NamedTuple):
    """One way in which a week may turn out."""

    week: Week
    spot: Floats
    """R$/MWh, shape (hour, zone)."""
    loads: Loads | None = None
    """MW, shape (hour, site), where they are not the forecast's."""


class ZoneConsumers(NamedTuple):
    """The consumers of one zone, and what they can cut."""

    consumers: list[int]
    flexibility: Flexibility

    def rows_where(self, is_chosen: Bools) -> tuple[Ints, Ints, Ints]:
        """Return the zone's chosen cells of a (day, consumer) table: their rows here, days and consumers."""
        place, day = np.nonzero(is_chosen[:, self.consumers].T)
        return place * self.flexibility.n_days + day, day, np.array(self.consumers)[place]


class Game:
    """A week with its consumers, who are known by their position in order of name.

    `spot` is in R$/MWh with shape (hour, zone), `loads` have shape (hour, site), and `suspended` and
    `reliable` have shape (day, consumer). By default, each consumer's `delivery` says whether it is reliable.
    `processes` are by consumer's name, each in its state as the week opens.
    """

    def __init__(
        self,
        week: Week,
        spot: Floats,
        consumers: Sequence[Consumer],
        loads: Loads,
        suspended: Bools,
        solver: SolverChoice,
        reliable: Bools | None = None,
        processes: Mapping[str, Process] | None = None,
    ) -> None:
        self.week = week
        self.spot = spot
        self.solver = solver
        self.cases: Sequence[Case] = ()
        """The equally likely cases over which bids are valued. Without any, the week is taken as certain."""
        self._consumers = consumers
        self._processes = processes or {}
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
            in_zone = np.flatnonzero(week.consumer_zone == zone).tolist()
            flexibility, of_zone = self._bidders(in_zone, Blocks.of(week, zone, spot[:, zone]), loads)
            self.zones.append(ZoneConsumers(consumers=in_zone, flexibility=flexibility))
            bidders |= dict(zip(in_zone, of_zone))
        self.bidders = [bidders[index] for index in range(len(consumers))]
        self._solvers: dict[int, Solver] = {}
        self._solvers_in_cases: dict[int, Solver] = {}

    def with_cases(self, cases: Sequence[Case]) -> "Game":
        """Return the game in which bids are valued over these cases. This game's week is then the forecast."""
        game = copy(self)
        game.cases = cases
        game._solvers_in_cases = {}
        vars(game).pop("auctions", None)
        return game

    def with_reliable_days(self, consumer: int, reliable: Bools) -> "Game":
        """Return the game with a consumer reliable on just these days, shape (day,). All else is shared."""
        game = copy(self)
        game._reliable = self._reliable.copy()
        game._reliable[:, consumer] = reliable
        game.zones = list(self.zones)
        game.bidders = list(self.bidders)
        vars(game).pop("could_earn", None)
        game._solvers = {}
        game._solvers_in_cases = {}
        bidder = self.bidders[consumer]
        for number, zone in enumerate(self.zones):
            if consumer in zone.consumers:
                flexibility, _ = game._bidders(zone.consumers, bidder.blocks, self._site_loads)
                game.zones[number] = zone._replace(flexibility=flexibility)
                own = flexibility.of_consumer(zone.consumers.index(consumer))
                game.bidders[consumer] = replace(bidder, flexibility=own)
        return game

    @cached_property
    def auctions(self) -> Auctions:
        """The auctions in which bids are valued: each case's days in turn, or else the week's."""
        if not self.cases:
            return self.week.auctions
        return Auctions([day for case in self.cases for day in case.week.auction_days], self.week.rules)

    @property
    def largest_volume(self) -> Floats:
        """The most MW that each consumer may bid and can deliver, shape (day, consumer)."""
        return np.column_stack([bidder.largest_volume for bidder in self.bidders])

    @cached_property
    def could_earn(self) -> Bools:
        """Whether any bid could earn a consumer anything, whatever its rivals bid; shape (day, consumer)."""
        break_even = np.column_stack([bidder.break_even for bidder in self.bidders])
        is_dear_enough = self.week.auctions.highest_value[:, self.week.consumer_zone] > break_even
        return np.asarray(is_dear_enough & (self.largest_volume > 0))

    def solver_of(self, consumer: int) -> Solver:
        """Return the solver of a consumer's problem in this game's own week."""
        if consumer not in self._solvers:
            self._solvers[consumer] = self.solver.solver_for(self.bidders[consumer])
        return self._solvers[consumer]

    def solver_in_cases(self, consumer: int) -> Solver:
        """Return a solver whose days are each case's in turn; or the week's alone, if they deliver alike."""
        if consumer not in self._solvers_in_cases:
            zone = self.week.consumer_zone[consumer]
            solver = self.solver_of(consumer)
            if any(case.loads or (case.spot[:, zone] != self.spot[:, zone]).any() for case in self.cases):
                blocks = Blocks.of(
                    self.week, zone, np.concatenate([case.spot[:, zone] for case in self.cases])
                )
                loads = self._site_loads
                if any(case.loads for case in self.cases):
                    loads = Loads._make(
                        map(np.concatenate, zip(*(case.loads or loads for case in self.cases)))
                    )
                _, [bidder] = self._bidders([consumer], blocks, loads)
                solver = self.solver.solver_for(bidder)
            self._solvers_in_cases[consumer] = solver
        return self._solvers_in_cases[consumer]

    def profit(self, consumer: int, day: Ints, paid_price: Floats, cleared: Floats) -> Floats:
        """Return the R$ that each of some awards, taken alone, earns a consumer who makes its best cut."""
        return self.solver_of(consumer).profit(day, Award(cleared=cleared, paid_price=paid_price))

    def lowest_prices(self, volume: Floats, award: Award) -> Floats:
        """Return everybody's `Bidder.lowest_prices` for MW of shape (day, consumer); 0 where the volume is.

        An aggregator's loads share the cut as they do in its best delivery of the week's `award`.
        """
        price = np.zeros(volume.shape)
        is_plain = np.array([bidder.consumer.plain for bidder in self.bidders])
        for zone in self.zones:
            row, day, who = zone.rows_where((volume > 0) & is_plain)
            flexibility = zone.flexibility
            cut = flexibility.full_cut(row, volume[day, who]) * (flexibility.cuttable[row] > VOLUME_TOLERANCE)
            terms = (flexibility.linear_cost[row], flexibility.quadratic_cost[row], cut.sum(axis=1))
            if len(row):
                price[day, who] = flexibility.lowest_price(
                    row, volume[day, who], marginal_cost=marginal_cost(*terms), cost=opportunity_cost(*terms)
                )
        for consumer in np.flatnonzero(volume.any(axis=0) & ~is_plain).tolist():
            bidder = self.bidders[consumer]
            day = np.flatnonzero(volume[:, consumer])
            site_energy = None
            if len(bidder.sites) > 1:
                cut = self.solver_of(consumer).cut(
                    np.arange(len(volume)), award.of_column(consumer), together=True
                )
                site_energy = cut[day].sum(axis=2)
            price[day, consumer] = bidder.lowest_prices(day, volume[day, consumer], site_energy)
        return price

    def best_cuts(self, day: Ints, award: Award, *, together: bool = True) -> list[Floats]:
        """Return each consumer's best cut, shape (row, site, hour), for an award of shape (row, consumer).

        Rows that are `together` are the days of the week, which share any weekly limits.
        """
        cuts: dict[int, Floats] = {}
        is_cleared = np.asarray(award.cleared.any(axis=0))
        for zone in self.zones:
            places = [
                place
                for place, consumer in enumerate(zone.consumers)
                if is_cleared[consumer] and self.bidders[consumer].concave
            ]
            for start in range(0, len(places), BATCH_SIZE):
                cuts |= self._concave_cuts(zone, places[start : start + BATCH_SIZE], day, award)
        for consumer, bidder in enumerate(self.bidders):
            if not is_cleared[consumer]:
                cuts[consumer] = np.zeros((len(day), len(bidder.sites), bidder.spot.shape[1]))
            elif consumer not in cuts:
                cuts[consumer] = self.solver_of(consumer).cut(
                    day, award.of_column(consumer), together=together
                )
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

    def _bidders(
        self, indices: list[int], blocks: Blocks, site_loads: Loads
    ) -> tuple[Flexibility, list[Bidder]]:
        """Return what some consumers of one zone can cut in these blocks, and the bidders that they make."""
        consumers = [self._consumers[index] for index in indices]
        loads = Loads._make(np.add.reduceat(mw, self.first_site, axis=1)[:, indices] for mw in site_loads)
        # Where the blocks hold several cases, each has the same days.
        day = np.arange(len(blocks.hours)) % max(len(self.week.dates), 1)
        flexibility = Flexibility.of(consumers, loads, blocks, self._reliable[day][:, indices])

        cuttable = blocks.take((site_loads.normal - site_loads.fixed).T)  # (site, day, hour)
        suspended = self._suspended[day]
        bidders = []
        for place, (index, consumer) in enumerate(zip(indices, consumers)):
            sites = [
                Site(consumer=site, blocks=blocks, cuttable=cuttable[position])
                for position, site in enumerate(consumer.sites, start=self.first_site[index])
            ]
            own = flexibility.of_consumer(place)
            process = None
            if consumer.process and blocks.in_block.any():
                own_process = self._processes[consumer.name]
                process = ProcessWeek(
                    own_process, consumer, blocks, loads.normal[:, place], self.solver.backend
                )
            bidders.append(
                Bidder(
                    consumer=consumer,
                    blocks=blocks,
                    sites=sites,
                    flexibility=own,
                    suspended=suspended[:, index],
                    process=process,
                )
            )
        return flexibility, bidders
