"""What happened in one week, as columns of the result tables."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from spsim._arrays import Floats
from spsim.bidding._game import Game
from spsim.market._bids import Bids
from spsim.market._settlement import Settlement

Columns = dict[str, NDArray[Any]]


def bid_columns(game: Game, bids: Bids) -> Columns:
    """A row for each product and consumer. A volume of 0 means no bid."""
    names = np.array([bidder.consumer.name for bidder in game.bidders], dtype=object)
    return {
        "date": np.array(game.week.dates, dtype="datetime64[D]")[bids.day].repeat(len(names)),
        "consumer": np.tile(names, len(bids.day)),
        "price": bids.price.ravel(),
        "volume": bids.volume.ravel(),
    }


@dataclass(frozen=True)
class Ledger:
    game: Game
    bids: Bids
    cleared: Floats
    """MW by day and consumer."""
    cut: Floats
    """MW below normal load, by hour and consumer."""
    settlement: Settlement

    @classmethod
    def of(cls, game: Game, bids: Bids) -> Self:
        """What these bids would come to, outside any simulation."""
        cleared = game.week.clear(bids)
        cut = np.column_stack(
            [game.delivery(who, *own) for who, own in enumerate(zip(bids.price.T, cleared.T))]
        )
        return cls(game, bids, cleared, cut, game.settle(bids, cleared, cut))

    @cached_property
    def accounts(self) -> dict[str, Floats]:
        """By day and consumer."""
        week = self.game.week
        delivered, revenue = week.daily(self.cut), week.daily(self.settlement.revenue)
        cost = np.transpose([b.consumer.cost(energy) for b, energy in zip(self.game.bidders, delivered.T)])
        return {
            "cleared": self.cleared,
            "delivered": delivered,
            "paid": week.daily(self.settlement.paid),
            "real": week.daily(self._real),
            "revenue": revenue,
            "spot_revenue": week.daily(self.settlement.spot_revenue),
            "ess_revenue": week.daily(self.settlement.ess_revenue),
            "cost": cost,
            "profit": revenue - cost,
        }

    @cached_property
    def _scheduled(self) -> Floats:
        """MW cleared, by hour and consumer."""
        return self.game.week.hourly(self.cleared)

    @cached_property
    def _real(self) -> Floats:
        """The part of the paid reduction that was truly cut, by hour and consumer."""
        return np.minimum(self.settlement.paid, self.cut)

    def bid_columns(self) -> Columns:
        return bid_columns(self.game, self.bids) | {
            name: daily.ravel() for name, daily in self.accounts.items()
        }

    def hour_columns(self, zone: str) -> Columns:
        week, cleared = self.game.week, self._scheduled.sum(axis=1)
        return {
            "time": week.times,
            "zone": np.full(len(week.times), zone, dtype=object),
            "load": week.load,
            "cleared": cleared,
            "delivered": self.cut.sum(axis=1),
            "marginal_cost": week.plants.marginal_cost(week.load - cleared),
            "marginal_cost_without_dr": week.plants.marginal_cost(week.load),
            "spot_price": self.game.spot,
        }

    def totals(self) -> dict[str, float]:
        week, payments = self.game.week, self.settlement.revenue.sum()
        as_bid = (self._scheduled * week.hourly(self.bids.price)).sum()
        without = week.plants.spending(week.load).sum()
        realised = week.plants.spending(week.load - self.cut.sum(axis=1)).sum() + payments
        totals = {
            "system_cost": week.plants.spending(week.load - self._scheduled.sum(axis=1)).sum() + as_bid,
            "realised_cost": realised,
            "system_cost_without_dr": without,
            "payments": payments,
            "spot_payments": self.settlement.spot_revenue.sum(),
            "ess_payments": self.settlement.ess_revenue.sum(),
            "saving": without - realised,
            "cleared": self._scheduled.sum(),
            "delivered": self.cut.sum(),
            "paid": self.settlement.paid.sum(),
            "real": self._real.sum(),
        }
        return {name: float(total) for name, total in totals.items()}
