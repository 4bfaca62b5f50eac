"""One consumer's place in a scenario: its products in any week, and its residual curve on any day."""

from bisect import bisect_right
from dataclasses import replace
from datetime import date, timedelta
from functools import cache, cached_property

import numpy as np

from spsim.apps.advice.curves import KnownCurve
from spsim.arrays import Floats, Ints
from spsim.bidding.bid_limits import volume_grid, volume_limits
from spsim.market.bids import Bids
from spsim.market.dispatch.published import PublishedPrices
from spsim.market.week import Week
from spsim.scenario.scenario import Scenario


class Seat:
    """The consumer at position `index` of a scenario. Nothing here depends on its load."""

    def __init__(self, scenario: Scenario, index: int) -> None:
        self.scenario = scenario
        self.index = index
        self.consumer = scenario.consumers[index]
        self.rules = scenario.settings.market
        self.day_type = cache(self.rules.calendar.day_type)
        self.zone = scenario.system.zones.index(self.consumer.zone)
        self._products = scenario.blocks[self.zone]
        self._auction_dates = self._products.dates
        self._curve_in_data = cache(self._curve_of_auction)
        self._flat_curve = cache(self._curve_of_premium)
        self._weeks: dict[int, Week] = {}

    @cached_property
    def volumes(self) -> Floats:
        """The MW that it may bid, rising. Where the rules allow any volume, these are a fine grid."""
        limits = volume_limits(self.consumer, self.rules)
        return volume_grid(limits.min_volume, limits.max_volume) if limits.listed is None else limits.listed

    @property
    def has_weekly_limits(self) -> bool:
        return any(each.weekly_limits for each in (self.consumer, *self.consumer.sites))

    def block_on(self, day: date) -> Ints | None:
        """Return the clock hours of a day's product, inside the data or not; None if it has none."""
        product = self._products.product_on(day)
        return None if product is None else product.start_hour + np.arange(product.hours)

    def week_in_data(self, index: int) -> Week:
        """Return a week of the scenario, always the same object, so that its auctions are set up once."""
        if index not in self._weeks:
            self._weeks[index] = self.scenario.week(index)
        return self._weeks[index]

    def week_ahead(self, start: date) -> Week:
        """Return the hours and products of the week from this Saturday, with this consumer alone in it.

        It has no prices or system load, so it serves to measure deliveries and cannot be cleared.
        """
        times = np.datetime64(start, "h") + np.arange(7 * 24)
        blocks = {}
        for offset in range(7):
            day = start + timedelta(days=offset)
            block = self.block_on(day)
            if block is not None:
                blocks[day] = 24 * offset + block
        template = self.week_in_data(0)
        return replace(
            template,
            start=start,
            times=times,
            years=times.astype("datetime64[Y]").astype(np.int64) + 1970,  # NumPy counts from 1970
            zones=[template.zones[self.zone]._replace(load=np.full(len(times), np.nan), blocks=blocks)],
            given_spot=None,
            published=None,
            consumer_zone=np.zeros(1, dtype=np.int64),
            max_volume=np.array([self.consumer.max_volume]),
        )

    def discount(self, day: date) -> Floats:
        """Return the R$/MWh by which the highest price that cleared each of `volumes` lay below the marginal cost."""
        curve = self.curve_on(day)
        return curve.marginal_cost - curve.highest

    @cached_property
    def bids_are_judged_alone(self) -> bool:
        """Whether a bid clears by its price alone, whatever its volume and its rivals' bids."""
        slope = self.scenario.system.slope
        has_bundled_clearing = self.rules.has_whole_bids or self.rules.has_divisible_bids
        return slope is not None and not slope[:, self.zone].any() and has_bundled_clearing

    def curve_on(self, day: date, marginal_cost: float | None = None) -> KnownCurve:
        """Return its residual curve on a day; under published prices, at this mean marginal cost if one is given.

        A day with no auction in the data takes that of the latest one before it, or else the first.
        """
        day = self._auction_dates[max(bisect_right(self._auction_dates, day) - 1, 0)]
        premium = self.scenario.system.premium
        if premium is not None and self.bids_are_judged_alone:
            return self._flat_curve(float(premium[self._products.hours_on(day), self.zone].mean()))
        return self._curve_in_data(day, marginal_cost if self.scenario.system.has_published_prices else None)

    def _curve_of_auction(self, day: date, marginal_cost: float | None) -> KnownCurve:
        week = self.week_in_data(self.scenario.week_index(day))
        auction = week.auction_days[week.dates.index(day)]
        level = float(week.marginal_cost[week.zones[self.zone].blocks[day], self.zone].mean())
        if marginal_cost is not None and isinstance(auction.dispatch, PublishedPrices):
            moved = auction.dispatch.without_dr + (marginal_cost - level)
            auction = replace(auction, dispatch=replace(auction.dispatch, without_dr=moved))
            level = marginal_cost
        return KnownCurve.of(auction, self.index, self._rivals_bids(day), self.volumes, level)

    def _curve_of_premium(self, premium: float) -> KnownCurve:
        """Where bids are judged alone, every volume is worth the marginal cost and the premium."""
        worth = np.full(len(self.volumes), premium)
        return KnownCurve(marginal_cost=0.0, highest=worth, least_paid=worth)

    def _rivals_bids(self, day: date) -> Bids:
        """Return the other consumers' given bids for a day, as one row."""
        entries = self.scenario.opening.entries
        bids = Bids.none(1, len(self.scenario.consumers))
        for given in (*entries.get(None, []), *entries.get(day, [])):
            if given.who != self.index:
                bids.price[0, given.who] = given.price
                bids.volume[0, given.who] = given.volume
        return bids
