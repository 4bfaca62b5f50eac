"""One operative week, as the system operator announces it."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np

from spsim.arrays import Bools, Floats, Ints, Times
from spsim.market.bids import Bids
from spsim.market.clearing.auction import Auction, Award
from spsim.market.clearing.curve_batch import CurveBatch
from spsim.market.clearing.day import Day
from spsim.market.clearing.divisible import PartialAuction
from spsim.market.dispatch.network import Network, PowerSystem, Zone
from spsim.market.rules import Rules


@dataclass(frozen=True)
class Week:
    start: date
    """The Saturday. The data may begin later, and end before Friday."""
    times: Times
    zones: list[Zone]
    network: Network
    given_spot: Floats | None
    years: Ints
    """Each hour's year in the data, which a repeated week keeps, and so keeps its price limits."""
    consumer_zone: Ints
    """Each consumer's zone."""
    max_volume: Floats
    """Each consumer's largest volume."""
    rules: Rules

    @cached_property
    def dates(self) -> list[date]:
        """The days with a product in any zone."""
        return sorted({day for zone in self.zones for day in zone.blocks})

    @cached_property
    def load(self) -> Floats:
        """By hour and zone."""
        return np.column_stack([zone.load for zone in self.zones])

    @cached_property
    def power_system(self) -> PowerSystem:
        return PowerSystem([zone.plants for zone in self.zones], self.network)

    @cached_property
    def marginal_cost(self) -> Floats:
        """By hour and zone, without demand response."""
        return self.power_system.marginal_cost(self.load)

    @cached_property
    def hour_of_day(self) -> Ints:
        """Each hour's place in its day, from 0 to 23."""
        return self.times.astype(np.int64) % 24

    @cached_property
    def day_number(self) -> Ints:
        """Each hour's day of the operative week, from 0 on Saturday."""
        return (self.times - np.datetime64(self.start, "h")).astype(np.int64) // 24

    @cached_property
    def on_date(self) -> Floats:
        """By (day, hour): 1 in the hours of that date."""
        days = np.array(self.dates, dtype="datetime64[D]")
        return np.asarray(days[:, None] == self.times.astype("datetime64[D]"), dtype=float)

    @cached_property
    def hours_of_date(self) -> list[Ints]:
        """The same, as positions."""
        return [np.flatnonzero(day) for day in self.on_date]

    @cached_property
    def in_block(self) -> Bools:
        """By hour and zone."""
        inside = np.zeros(self.load.shape, dtype=bool)
        for column, zone in zip(inside.T, self.zones):
            for hours in zone.blocks.values():
                column[hours] = True
        return inside

    @cached_property
    def block_hours(self) -> Floats:
        """By day and consumer: the length of its zone's block, or 0."""
        return np.asarray((self.on_date @ self.in_block)[:, self.consumer_zone])

    @cached_property
    def auctions(self) -> list[Auction]:
        return [self._auction(np.flatnonzero(day * self.in_block.any(axis=1))) for day in self.on_date]

    @cached_property
    def curve_batch(self) -> CurveBatch | None:
        """All days' staircases together, where the market is the paper's."""
        rules = self.rules
        if len(self.zones) > 1 or rules.listed_volumes or rules.payment == "uniform":
            return None
        staircases = [auction.staircase for auction in self.auctions if isinstance(auction, PartialAuction)]
        return CurveBatch(staircases, self.max_volume.sum(), rules.price_grid)

    def with_load(self, load: Floats) -> "Week":
        """The same week under another load, by hour and zone."""
        return replace(self, zones=[zone._replace(load=mw) for zone, mw in zip(self.zones, load.T)])

    def clear(self, bids: Bids) -> Award:
        """By row and consumer."""
        awards = [self.auctions[day].clear(price, volume) for day, price, volume in zip(*bids)]
        cleared, pay = np.reshape(awards, (len(awards), 2, len(self.consumer_zone))).swapaxes(0, 1)
        return Award(cleared, pay * (cleared > 0))

    def hourly(self, daily: Floats) -> Floats:
        """Hold each day's values over the consumer's block: (day, consumer) to (hour, consumer)."""
        return np.asarray(self.on_date.T @ daily * self.in_block[:, self.consumer_zone])

    def daily(self, hourly: Floats) -> Floats:
        """Sum over each date: (hour, consumer) to (day, consumer)."""
        sums = [hourly[hours].sum(axis=0) for hours in self.hours_of_date]
        return np.reshape(sums, (len(self.dates), hourly.shape[1]))

    def by_zone(self, hourly: Floats) -> Floats:
        """Sum over each zone's consumers: (hour, consumer) to (hour, zone)."""
        return np.column_stack(
            [hourly[:, self.consumer_zone == zone].sum(axis=1) for zone in range(len(self.zones))]
        )

    def _auction(self, hours: Ints) -> Auction:
        grid, load = self.power_system.during(hours), self.load[hours]
        if self.rules.clearing == "partial" and len(self.zones) == 1:
            return PartialAuction(grid.plants[0], load[:, 0], self.rules)
        # Imported here, so that the paper's market does not wait for HiGHS and networkx.
        from spsim.market.clearing.all_or_nothing import AllOrNothingAuction
        from spsim.market.clearing.zonal import ZonalAuction

        day = Day(grid, load, self.in_block[hours].astype(float), self.consumer_zone, self.max_volume)
        return (ZonalAuction if self.rules.clearing == "partial" else AllOrNothingAuction)(day, self.rules)
