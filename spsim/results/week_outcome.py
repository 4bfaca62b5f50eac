"""What happened in one week, as columns of the result tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from spsim.arrays import Bools, Floats
from spsim.bidding.bidder import Delivery
from spsim.bidding.game import Game
from spsim.market.bids import Bids
from spsim.market.clearing.auction import Award
from spsim.market.settlement import Settlement, settle
from spsim.market.spot_price import spot_price_with_dr

Columns = dict[str, NDArray[Any]]


def bid_columns(game: Game, bids: Bids, **more: NDArray[Any]) -> Columns:
    """A row for each consumer and each product in its zone, from arrays like the bids'. Volume 0 is no bid."""
    row, who = np.nonzero(game.week.block_hours[bids.day])
    consumers = [bidder.consumer for bidder in game.bidders]
    return {
        "date": np.array(game.week.dates, dtype="datetime64[D]")[bids.day[row]],
        "consumer": np.array([consumer.name for consumer in consumers], dtype=object)[who],
        **{
            name: values[row, who]
            for name, values in {"price": bids.price, "volume": bids.volume, **more}.items()
        },
    }


def together(deliveries: Sequence[Delivery]) -> Delivery:
    """Everybody's deliveries, with a column for each consumer."""
    return Delivery(*map(np.column_stack, zip(*deliveries)))


def settled(game: Game, award: Award, delivery: Delivery) -> Settlement:
    metered = game.loads.normal - delivery.cut + delivery.extra
    return settle(game.week, game.loads.baseline, metered, award, game.spot)


@dataclass(frozen=True)
class WeekOutcome:
    game: Game
    bids: Bids
    withdrawn: Bools
    award: Award
    delivery: Delivery
    settlement: Settlement

    @classmethod
    def of(cls, game: Game, bids: Bids) -> Self:
        """What these bids would come to, outside any simulation."""
        award = game.week.clear(bids)
        delivery = together(
            [bidder.delivery(cut) for bidder, cut in zip(game.bidders, game.best_cuts(bids.day, award))]
        )
        withdrawn = np.zeros(bids.volume.shape, dtype=bool)
        return cls(game, bids, withdrawn, award, delivery, settled(game, award, delivery))

    @property
    def cleared(self) -> Floats:
        """MW by day and consumer."""
        return self.award.cleared

    @cached_property
    def accounts(self) -> dict[str, Floats]:
        """By day and consumer."""
        daily, settlement = self.game.week.daily, self.settlement
        revenue = daily(settlement.revenue)
        return {
            "cleared": self.cleared,
            "paid_price": self.award.paid_price,
            "delivered": daily(self.delivery.cut),
            "paid": daily(settlement.paid),
            "real": daily(self._real),
            "extra": daily(self.delivery.extra),
            "revenue": revenue,
            "spot_revenue": daily(settlement.spot_revenue),
            "ess_revenue": daily(settlement.ess_revenue),
            "cost": self.delivery.cost,
            "profit": revenue - self.delivery.cost,
        }

    @cached_property
    def _scheduled(self) -> Floats:
        """MW cleared, by hour and zone."""
        return self.game.week.by_zone(self.game.week.hourly(self.cleared))

    @cached_property
    def _real(self) -> Floats:
        """The part of the paid reduction that was truly cut, by hour and consumer."""
        return np.minimum(self.settlement.paid, self.delivery.cut)

    def bid_columns(self) -> Columns:
        game, week, shape = self.game, self.game.week, self.cleared.shape
        failed = week.daily(self.settlement.failed.astype(float)).astype(int)
        states = {
            "suspended": np.column_stack([bidder.suspended for bidder in game.bidders]),
            "no bid": self.bids.volume == 0,
            "withdrawn": self.withdrawn,
            "rejected": self.cleared == 0,
            "failed": failed > 0,
        }
        return bid_columns(
            game,
            self.bids,
            **self.accounts,
            status=np.select(list(states.values()), list(states), "cleared").astype(object),
            failed_hours=failed,
            zone=np.broadcast_to(
                np.array([zone.name for zone in week.zones], dtype=object)[week.consumer_zone], shape
            ),
            hours=week.block_hours.astype(int),
        )

    def hour_columns(self) -> Columns:
        week, cleared = self.game.week, self._scheduled
        by_zone = {
            "load": week.load,
            "cleared": cleared,
            "delivered": week.by_zone(self.delivery.cut),
            "extra": week.by_zone(self.delivery.extra),
            "marginal_cost": week.power_system.marginal_cost(week.load - cleared),
            "marginal_cost_without_dr": week.marginal_cost,
            "spot_price": self.game.spot,
            "spot_price_with_dr": spot_price_with_dr(week, cleared),
        }
        return {
            "time": week.times.repeat(len(week.zones)),
            "zone": np.tile(np.array([zone.name for zone in week.zones], dtype=object), len(week.times)),
            **{name: values.ravel() for name, values in by_zone.items()},
        }

    def flow_columns(self) -> Columns:
        """The scheduled flow on each line in each hour."""
        from spsim.market.dispatch.dispatch_lp import flows  # HiGHS is slow to import

        week = self.game.week
        nodes, (start, end, capacity) = np.array(week.network.nodes, dtype=object), zip(*week.network.lines)
        lines = {"from": nodes[list(start)], "to": nodes[list(end)]}
        return {
            "time": week.times.repeat(len(capacity)),
            **{name: np.tile(ends, len(week.times)) for name, ends in lines.items()},
            "flow": flows(week.power_system, week.load - self._scheduled).ravel(),
            "capacity": np.tile(capacity, len(week.times)),
        }

    def totals(self) -> dict[str, float]:
        week, settlement, delivery = self.game.week, self.settlement, self.delivery
        spending, payments = week.power_system.spending, settlement.revenue.sum()
        without = spending(week.load).sum()
        realised = spending(week.load - week.by_zone(delivery.cut - delivery.extra)).sum() + payments
        as_bid = (self.cleared * self.bids.price * week.block_hours).sum()
        totals = {
            "system_cost": spending(week.load - self._scheduled).sum() + as_bid,
            "realised_cost": realised,
            "system_cost_without_dr": without,
            "payments": payments,
            "spot_payments": settlement.spot_revenue.sum(),
            "ess_payments": settlement.ess_revenue.sum(),
            "saving": without - realised,
            "cleared": self._scheduled.sum(),
            "delivered": delivery.cut.sum(),
            "paid": settlement.paid.sum(),
            "real": self._real.sum(),
        }
        return {name: float(total) for name, total in totals.items()}
