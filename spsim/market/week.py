"""One operative week, as the system operator announces it."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from spsim.arrays import Bools, Floats, Ints, Times
from spsim.market.bids import Bids
from spsim.market.clearing.auction import Award
from spsim.market.clearing.curve_batch import CurveBatch
from spsim.market.clearing.curves import Auctions
from spsim.market.clearing.day import AuctionDay
from spsim.market.clearing.divisible import PartialAuction
from spsim.market.dispatch.commitment.plants import PlantLimits
from spsim.market.dispatch.interface import Dispatch, MeritOrderDispatch
from spsim.market.dispatch.network import Network, PowerSystem, Zone
from spsim.market.dispatch.published import PublishedPrices
from spsim.market.rules import Rules

if TYPE_CHECKING:
    from spsim.market.dispatch.commitment.dispatch import CommitmentDispatch


@dataclass(frozen=True)
class Week:
    """The week's load, plants and products.

    In shapes, `hour` runs over all the week's hours, and `day` over the days that have a product.
    """

    start: date
    """The Saturday. The data may begin later, and end before Friday."""
    times: Times
    """The start of each hour, shape (hour,)."""
    zones: list[Zone]
    network: Network
    given_spot: Floats | None
    """R$/MWh, shape (hour, zone), where the scenario gives the spot price."""
    years: Ints
    """Each hour's year in the data. A repeated week keeps it, and so keeps its price limits."""
    consumer_zone: Ints
    """Shape (consumer,)."""
    max_volume: Floats
    """MW, shape (consumer,)."""
    rules: Rules
    published: PublishedPrices | None = None
    """Given in place of the plants and the load. Its premium is not yet confined to the products."""
    plant_limits: PlantLimits | None = None
    """Given under unit commitment, which has one zone."""

    @property
    def has_published_prices(self) -> bool:
        return self.published is not None

    @cached_property
    def dates(self) -> list[date]:
        """The days with a product in any zone."""
        return sorted({day for zone in self.zones for day in zone.blocks})

    @cached_property
    def load(self) -> Floats:
        """The MW that the plants must serve, shape (hour, zone); NaN under published prices."""
        return np.column_stack([zone.load for zone in self.zones])

    @cached_property
    def power_system(self) -> PowerSystem:
        return PowerSystem([zone.plants for zone in self.zones], self.network)

    @cached_property
    def dispatch(self) -> Dispatch:
        """How the system's costs answer a reduction in load."""
        if self.published is not None:
            return replace(self.published, premium=self.premium)
        if self.plant_limits is not None:
            return self.commitment
        return MeritOrderDispatch(self.power_system, self.load)

    @cached_property
    def commitment(self) -> "CommitmentDispatch":
        """The week's days under unit commitment. Each is solved when it is first needed."""
        # PuLP and HiGHS are slow to import.
        from spsim.market.dispatch.commitment.dispatch import CommitmentDay, CommitmentDispatch, remembered

        assert self.plant_limits is not None
        step = self.rules.volume_step
        volumes = (step * np.arange(round(self.max_volume.sum() / step) + 1)).round(9)
        days = []
        for number in np.unique(self.day_number):
            hours = np.flatnonzero(self.day_number == number)
            day = CommitmentDay(
                plants=self.plant_limits.on_day(hours, self.rules.deficit_cost),
                load=self.load[hours, 0],
                in_block=self.in_block[hours, 0],
                volumes=volumes,
                effort=self.plant_limits.effort,
            )
            days.append(remembered(day))
        return CommitmentDispatch(days)

    @cached_property
    def premium(self) -> Floats:
        """The R$/MWh that a reduction saves beyond a published marginal cost, shape (hour, zone)."""
        if self.published is None:
            return np.zeros(self.load.shape)
        return self.published.premium * self.in_block

    @cached_property
    def marginal_cost(self) -> Floats:
        """R$/MWh without demand response, shape (hour, zone)."""
        return self.dispatch.marginal_cost(np.zeros(self.load.shape))

    @cached_property
    def hour_of_day(self) -> Ints:
        """From 0 to 23, shape (hour,)."""
        return self.times.astype(np.int64) % 24

    @cached_property
    def day_number(self) -> Ints:
        """From 0 on Saturday to 6 on Friday, shape (hour,)."""
        return (self.times - np.datetime64(self.start, "h")).astype(np.int64) // 24

    @cached_property
    def on_date(self) -> Floats:
        """1 where the hour falls on the day, else 0; shape (day, hour). A product with it sums by day."""
        days = np.array(self.dates, dtype="datetime64[D]")
        return np.asarray(days[:, None] == self.times.astype("datetime64[D]"), dtype=float)

    @cached_property
    def hours_of_date(self) -> list[Ints]:
        """For each day, the positions of its hours in the week."""
        return [np.flatnonzero(day) for day in self.on_date]

    @cached_property
    def in_block(self) -> Bools:
        """Whether the hour is in the zone's product, shape (hour, zone)."""
        in_block = np.zeros(self.load.shape, dtype=bool)
        for zone_index, zone in enumerate(self.zones):
            for hours in zone.blocks.values():
                in_block[hours, zone_index] = True
        return in_block

    @cached_property
    def block_hours(self) -> Floats:
        """The length of the product in each consumer's zone, or 0; shape (day, consumer)."""
        return np.asarray((self.on_date @ self.in_block)[:, self.consumer_zone])

    @cached_property
    def auction_days(self) -> list[AuctionDay]:
        """What the clearing rule knows of each day."""
        return [self._auction_day(hours) for hours in self._auction_hours]

    @cached_property
    def auctions(self) -> Auctions:
        """Each day's auction under the clearing rule."""
        return Auctions(self.auction_days, self.rules)

    @cached_property
    def curve_batch(self) -> CurveBatch | None:
        """All days' staircases side by side: a fast path that only the paper's auction in one zone has."""
        if len(self.zones) > 1 or not self.rules.is_paper_auction:
            return None
        staircases = [auction.staircase for auction in self.auctions if isinstance(auction, PartialAuction)]
        return CurveBatch(staircases, self.max_volume.sum(), self.rules)

    def with_load(self, load: Floats) -> "Week":
        """Return the same week under another load, in MW with shape (hour, zone)."""
        zones = [zone._replace(load=zone_load) for zone, zone_load in zip(self.zones, load.T)]
        return self._with_same_calendar(replace(self, zones=zones))

    def scaled(self, factor: Floats) -> "Week":
        """Return the week with its load, or else its published marginal cost, times a factor by hour or zone."""
        if self.published is None:
            return self.with_load(self.load * factor)
        return self.with_prices(self.published.without_dr * factor, self.given_spot)

    def with_prices(self, marginal_cost: Floats, spot: Floats | None) -> "Week":
        """Return the same week under other published prices, in R$/MWh with shape (hour, zone)."""
        assert self.published is not None
        published = replace(self.published, without_dr=marginal_cost)
        return self._with_same_calendar(replace(self, published=published, given_spot=spot))

    def clear(self, bids: Bids) -> Award:
        """Clear each row of bids in its day's auction. A bid that clears nothing has a paid price of 0."""
        return self.auctions.clear(bids)

    def hourly(self, daily: Floats) -> Floats:
        """Hold each day's values through the consumer's block: (day, consumer) to (hour, consumer)."""
        return np.asarray(self.on_date.T @ daily * self.in_block[:, self.consumer_zone])

    def daily(self, hourly: Floats) -> Floats:
        """Sum over each day's hours: (hour, consumer) to (day, consumer)."""
        sums = [hourly[hours].sum(axis=0) for hours in self.hours_of_date]
        return np.reshape(sums, (len(self.dates), hourly.shape[1]))

    def by_zone(self, hourly: Floats) -> Floats:
        """Sum over each zone's consumers: (hour, consumer) to (hour, zone)."""
        sums = [hourly[:, self.consumer_zone == zone].sum(axis=1) for zone in range(len(self.zones))]
        return np.column_stack(sums)

    def _with_same_calendar(self, other: "Week") -> "Week":
        """Hand a week that differs only in load or prices what need not be worked out again."""
        for name in ("dates", "hour_of_day", "day_number", "hours_of_date", "in_block", "_auction_hours"):
            vars(other)[name] = getattr(self, name)
        if self.published is None:
            vars(other)["power_system"] = self.power_system
        return other

    @cached_property
    def _auction_hours(self) -> list[Ints]:
        """For each day, the hours in which some zone has a product."""
        has_product = np.asarray(self.in_block.any(axis=1))
        return [hours[has_product[hours]] for hours in self.hours_of_date]

    def _auction_day(self, hours: Ints) -> AuctionDay:
        return AuctionDay(
            dispatch=self.dispatch.during(hours),
            load=self.load[hours],
            in_block=self.in_block[hours].astype(float),
            consumer_zone=self.consumer_zone,
            max_volume=self.max_volume,
            rules=self.rules,
        )
