"""What happened in one week, and the columns that it adds to the result tables."""

from collections.abc import Callable, Sequence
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
from spsim.market.ledger import Ledger
from spsim.market.settlement import Settlement, settle
from spsim.market.spot_price import spot_price_with_dr
from spsim.scenario.scenario import Scenario

Columns = dict[str, NDArray[Any]]
"""Some rows of a table, as one array for each column."""


def bid_columns(game: Game, bids: Bids, **more: NDArray[Any]) -> Columns:
    """Return a table with a row for each consumer and each product in its zone. A volume of 0 is no bid.

    `more` holds further columns, each in the shape of the bids, (row, consumer).
    """
    row, who = np.nonzero(game.week.block_hours[bids.day])
    dates = np.array(game.week.dates, dtype="datetime64[D]")
    names = np.array([bidder.consumer.name for bidder in game.bidders], dtype=object)
    figures = {"price": bids.price, "volume": bids.volume, **more}
    return {
        "date": dates[bids.day[row]],
        "consumer": names[who],
        **{column: values[row, who] for column, values in figures.items()},
    }


def stack_deliveries(deliveries: Sequence[Delivery]) -> Delivery:
    """Return everybody's deliveries as one, with a column for each consumer."""
    return Delivery(
        cut=np.column_stack([delivery.cut for delivery in deliveries]),
        extra=np.column_stack([delivery.extra for delivery in deliveries]),
        cost=np.column_stack([delivery.cost for delivery in deliveries]),
    )


@dataclass(frozen=True, kw_only=True)
class WeekOutcome:
    """One week from its closed bids to their payment."""

    game: Game
    """The week as it was settled: with the true load and the final baselines."""
    bids: Bids
    withdrawn: Bools
    """Shape (day, consumer)."""
    award: Award
    delivery: Delivery
    settlement: Settlement

    @classmethod
    def of(cls, game: Game, bids: Bids) -> Self:
        """Return what these bids come to on the game's own baselines, with nothing left to chance."""
        return cls.of_award(game, bids, game.week.clear(bids))

    @classmethod
    def on_ledger(cls, scenario: Scenario, ledger: Ledger, game: Game, bids: Bids, confirmed: Bids) -> Self:
        """Return what the `confirmed` ones of these bids come to on the final baselines, and enter it all."""
        award = game.week.clear(confirmed)
        ledger.record(game.week, bids.volume > 0, award.cleared > 0)
        return cls.of_award(scenario.final_game(game, ledger), confirmed, award, pay=ledger.settle)

    @classmethod
    def of_award(cls, game: Game, bids: Bids, award: Award, pay: Callable[..., Settlement] = settle) -> Self:
        """Return what a given award comes to, which each consumer delivers as pays it best."""
        cuts = game.best_cuts(bids.day, award)
        delivery = stack_deliveries([bidder.delivery(cut) for bidder, cut in zip(game.bidders, cuts)])
        metered = game.loads.normal - delivery.cut + delivery.extra
        return cls(
            game=game,
            bids=bids,
            withdrawn=np.zeros(bids.volume.shape, dtype=bool),
            award=award,
            delivery=delivery,
            settlement=pay(game.week, game.loads.baseline, metered, award, game.spot),
        )

    @property
    def cleared(self) -> Floats:
        """MW, shape (day, consumer)."""
        return self.award.cleared

    @cached_property
    def scheduled_reduction(self) -> Floats:
        """The MW cleared, shape (hour, zone)."""
        return self.game.week.by_zone(self.game.week.hourly(self.cleared))

    @cached_property
    def true_reduction(self) -> Floats:
        """The MW by which the load truly fell, shape (hour, zone); negative where it rose."""
        return self.game.week.by_zone(self.delivery.cut - self.delivery.extra)

    @cached_property
    def accounts(self) -> dict[str, Floats]:
        """The figures of `bids.csv`, each of shape (day, consumer)."""
        daily = self.game.week.daily
        revenue = daily(self.settlement.revenue)
        return {
            "cleared": self.cleared,  # MW
            "paid_price": self.award.paid_price,  # R$/MWh
            # MWh
            "delivered": daily(self.delivery.cut),
            "paid": daily(self.settlement.paid),
            "real": daily(self._paid_and_truly_cut),
            "extra": daily(self.delivery.extra),
            # R$
            "revenue": revenue,
            "spot_revenue": daily(self.settlement.spot_revenue),
            "ess_revenue": daily(self.settlement.ess_revenue),
            "cost": self.delivery.cost,
            "profit": revenue - self.delivery.cost,
        }

    def bid_columns(self) -> Columns:
        """Return the week's rows of `bids.csv`."""
        week = self.game.week
        failed_hours = week.daily(self.settlement.failed.astype(float)).astype(int)
        # The first that holds is the bid's status.
        statuses = {
            "suspended": np.column_stack([bidder.suspended for bidder in self.game.bidders]),
            "no bid": self.bids.volume == 0,
            "withdrawn": self.withdrawn,
            "rejected": self.cleared == 0,
            "failed": failed_hours > 0,
        }
        return bid_columns(
            self.game,
            self.bids,
            **self.accounts,
            status=np.select(list(statuses.values()), list(statuses), default="cleared").astype(object),
            failed_hours=failed_hours,
            zone=np.broadcast_to(self._zone_names[week.consumer_zone], self.cleared.shape),
            hours=week.block_hours.astype(int),
        )

    def hour_columns(self) -> Columns:
        """Return the week's rows of `hours.csv`: one for each hour and zone."""
        week = self.game.week
        cleared = self.scheduled_reduction
        by_hour_and_zone = {
            "load": week.load,
            "cleared": cleared,
            "delivered": week.by_zone(self.delivery.cut),
            "extra": week.by_zone(self.delivery.extra),
            "marginal_cost": week.dispatch.marginal_cost(cleared),
            "marginal_cost_without_dr": week.marginal_cost,
            "spot_price": self.game.spot,
            "spot_price_with_dr": spot_price_with_dr(week, cleared),
        }
        return {
            "time": week.times.repeat(len(week.zones)),
            "zone": np.tile(self._zone_names, len(week.times)),
            **{column: values.ravel() for column, values in by_hour_and_zone.items()},
        }

    def flow_columns(self) -> Columns:
        """Return the week's rows of `flows.csv`: the MW scheduled on each line in each hour."""
        from spsim.market.dispatch.dispatch_lp import flows  # HiGHS is slow to import

        week = self.game.week
        n_hours = len(week.times)
        nodes = np.array(week.network.nodes, dtype=object)
        starts, ends, capacities = zip(*week.network.lines)
        return {
            "time": week.times.repeat(len(capacities)),
            "from": np.tile(nodes[list(starts)], n_hours),
            "to": np.tile(nodes[list(ends)], n_hours),
            "flow": flows(week.power_system, week.load - self.scheduled_reduction).ravel(),
            "capacity": np.tile(capacities, n_hours),
        }

    def totals(self) -> dict[str, float]:
        """Return the week's totals for `weeks.csv`: costs and payments in R$, and then energies in MWh.

        Under published prices the three costs are NaN, since only the saving is known.
        """
        week = self.game.week
        settlement = self.settlement
        delivery = self.delivery

        payments = settlement.revenue.sum()
        cost_without_dr = week.dispatch.cost(np.zeros(week.load.shape))
        # As scheduled, every cleared MW is delivered and costs its own bid.
        cost_of_bids = (self.cleared * self.bids.price * week.block_hours).sum()
        scheduled_cost = week.dispatch.cost(self.scheduled_reduction) + cost_of_bids
        # As realised, the plants serve the load that was truly left, and consumers get what they are paid.
        realised_cost = week.dispatch.realised_cost(self.scheduled_reduction, self.true_reduction) + payments
        saving = cost_without_dr - realised_cost
        if week.has_published_prices:
            saving = week.dispatch.saving(self.true_reduction) - payments
        totals = {
            "system_cost": scheduled_cost,
            "realised_cost": realised_cost,
            "system_cost_without_dr": cost_without_dr,
            "payments": payments,
            "spot_payments": settlement.spot_revenue.sum(),
            "ess_payments": settlement.ess_revenue.sum(),
            "saving": saving,
            "cleared": self.scheduled_reduction.sum(),
            "delivered": delivery.cut.sum(),
            "paid": settlement.paid.sum(),
            "real": self._paid_and_truly_cut.sum(),
        }
        return {column: float(total) for column, total in totals.items()}

    @cached_property
    def _zone_names(self) -> NDArray[Any]:
        return np.array([zone.name for zone in self.game.week.zones], dtype=object)

    @cached_property
    def _paid_and_truly_cut(self) -> Floats:
        """MW, shape (hour, consumer). Under a high baseline a consumer is paid for more than it cuts."""
        return np.minimum(self.settlement.paid, self.delivery.cut)
