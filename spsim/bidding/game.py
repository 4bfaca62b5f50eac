"""One week's auctions as a game: its bidders, and what each would earn and deliver."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from spsim.arrays import Bools, Floats, Ints
from spsim.bidding.bidder import Bidder
from spsim.bidding.blocks import Blocks
from spsim.bidding.consumer import Consumer, Loads
from spsim.bidding.delivery import (
    Terms,
    best_cut,
    least_cleared,
    paid_cut,
    profit_of,
    same_profit,
    with_best_hours,
)
from spsim.bidding.flexibility import Flexibility, flexibility
from spsim.bidding.site import Site
from spsim.bidding.solvers.closed_form import Response
from spsim.bidding.solvers.solver import Solver
from spsim.errors import SolverError
from spsim.market.bids import Bids
from spsim.market.clearing.auction import Award, NoProduct, ResidualCurve, Ties
from spsim.market.prices import PriceGrid
from spsim.market.week import Week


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
        self.first_site = np.cumsum([0, *(len(consumer.sites) for consumer in consumers[:-1])])
        self.loads = Loads(*(np.add.reduceat(column, self.first_site, axis=1) for column in loads))
        """By hour and consumer."""
        self.zones: list[tuple[list[int], Flexibility]] = []
        """Where there are consumers: who they are, and what they can cut."""
        bidders: dict[int, Bidder] = {}
        for zone in np.unique(week.consumer_zone).tolist():
            bidders |= self._add_zone(zone)
        self.bidders = [bidders[who] for who in range(len(consumers))]

    def _add_zone(self, zone: int) -> dict[int, Bidder]:
        consumers, loads, suspended = self._players
        here = np.flatnonzero(self.week.consumer_zone == zone).tolist()
        blocks = Blocks.of(self.week, zone, self.spot[:, zone])
        their_loads = Loads(*(mw[:, here] for mw in self.loads))
        everybody = flexibility([consumers[who] for who in here], their_loads, blocks)
        self.zones.append((here, everybody))
        by_site, bidders = blocks.take((loads.normal - loads.fixed).T), {}
        for n, who in enumerate(here):
            consumer, barred = consumers[who], suspended[:, who]
            sites = [Site(s, blocks, mw) for s, mw in zip(consumer.sites, by_site[self.first_site[who] :])]
            bidders[who] = Bidder(
                **everybody.fields_of(n), consumer=consumer, blocks=blocks, sites=sites, suspended=barred
            )
        return bidders

    def with_week(self, week: Week, spot: Floats) -> "Game":
        """The same consumers under another load and spot price, for which the solver must start afresh."""
        return Game(week, spot, *self._players, Solver("auto", self.solver.backend))

    def residual_curves(self, who: int, bids: Bids, ties: Ties = "actual") -> list[ResidualCurve]:
        """What the others' bids leave to a consumer, in each row."""
        rivals, auctions = bids.volume.copy(), self.week.auctions
        rivals[:, who] = 0
        offered = self.bidders[who].blocks.length
        rows = zip(bids.day, bids.price, rivals)
        return [auctions[d].residual(who, p, v, ties) if offered[d] else NoProduct(ties) for d, p, v in rows]

    def best_response(self, who: int, day: Ints, curves: Sequence[ResidualCurve]) -> Response:
        with self._naming(who):
            return self.solver.best_response(self.bidders[who], day, curves)

    def profit(self, who: int, day: Ints, pay: Floats, cleared: Floats) -> Floats:
        """What it earns when cleared so, by delivering what pays best."""
        with self._naming(who):
            return self.solver.profit(self.bidders[who], day, Award(cleared, pay))

    def best_cuts(self, day: Ints, award: Award) -> list[Floats]:
        """What pays each consumer best to cut, by (row, site, hour). The award is by row and consumer."""
        cuts: dict[int, Floats] = {}
        for here, everybody in self.zones:
            # Those whose delivery is concave need no choice of hours, and are worked out together.
            if seats := [n for n, who in enumerate(here) if self.bidders[who].concave]:
                them, rows = [here[n] for n in seats], everybody.rows_of(np.array(seats), day)
                terms = Terms.of(
                    everybody, rows, award.paid_price.T[them].ravel(), award.cleared.T[them].ravel()
                )
                cuts |= zip(them, best_cut(terms).reshape(len(them), len(day), 1, terms.rate.shape[1]))
        for who, bidder in enumerate(self.bidders):
            if who not in cuts:
                with self._naming(who):
                    cuts[who] = self.solver.cut(
                        bidder, day, Award(award.cleared[:, who], award.paid_price[:, who])
                    )
        return [cuts[who] for who in range(len(self.bidders))]

    def wanted_volume(self, who: int, day: Ints, price: Floats) -> Floats:
        """The least volume that earns most at these prices, were it all cleared.

        Beyond plain costs and the paper's rules it is only an estimate, good enough to propose bids.
        """
        bidder = self.bidders[who]
        consumer, step = bidder.consumer, bidder.rules.volume_step
        most = np.where(bidder.may_bid[day], consumer.max_volume, 0)
        terms = with_best_hours(bidder, Terms.of(bidder, day, price, most, tested=False))
        cut = paid_cut(terms)
        volume = least_cleared(terms, cut).round(9)
        volume = PriceGrid(step).floor(volume + step / 2) if step else volume
        volume = volume.clip(consumer.min_volume, consumer.max_volume)
        return np.where(same_profit(0 * price, profit_of(terms, cut)), 0, volume)

    @contextmanager
    def _naming(self, who: int) -> Iterator[None]:
        try:
            yield
        except SolverError as error:
            where = f"consumer {self.bidders[who].consumer.name!r}, week of {self.week.start}"
            raise SolverError(f"{where}: {error}") from error


def award_on_curves(curves: Sequence[ResidualCurve], price: Floats, volume: Floats) -> Award:
    """What a bid on each curve gets."""
    own = zip(curves, price[:, None], volume[:, None])
    awards = [curve.award(price, volume) if volume[0] else (volume, volume) for curve, price, volume in own]
    return Award(*np.reshape(awards, (len(curves), 2)).T)
