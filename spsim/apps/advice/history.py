"""What is on record about one consumer and its zone, day by day.

Every forecast is made from `History.known_on(...)`, which has no later day in it. That is what keeps advice
from seeing the future.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from spsim.apps.advice.price_tables import PriceRows
from spsim.apps.advice.seat import Seat
from spsim.arrays import Bools, Floats, Times
from spsim.bidding.consumer import Loads
from spsim.market.calendar import DayType, week_start
from spsim.market.spot_price import spot_price

_PRICE_MARGIN = np.timedelta64(10 * 366, "D")
"""Published prices further than this from the scenario's own hours are left aside."""


def closing_day(week: date) -> date:
    """Return the Thursday at whose noon bids close for the week that opens on this Saturday."""
    return week - timedelta(days=2)


def last_known_day(week: date) -> date:
    """Return the Wednesday before the week that opens on this Saturday: the last whole day before bids close."""
    return closing_day(week) - timedelta(days=1)


class OwnBid(NamedTuple):
    """One of the consumer's bids."""

    price: float
    """R$/MWh."""
    volume: float
    """MW."""
    was_called: bool


@dataclass(frozen=True, kw_only=True)
class History:
    """Arrays have a row for each day from `first_day` on, and are NaN where nothing is on record."""

    seat: Seat
    first_day: date
    marginal_cost: Floats
    """R$/MWh without demand response, shape (day, 24)."""
    spot: Floats
    """R$/MWh, shape (day, 24)."""
    loads: Loads
    """MW, shape (day, 24, site). The baseline is NaN unless `loads.csv` gives one."""
    is_metered: bool
    """Whether `loads.csv` has any of its sites. One that is not there always uses its `max_volume`."""
    own_bids: Mapping[date, OwnBid]

    @classmethod
    def of(cls, seat: Seat, more_prices: PriceRows | None = None) -> Self:
        """Gather a scenario's prices, and the consumer's readings and dated bids."""
        profiles = seat.scenario.loads
        as_written = {site.name: site for site in profiles.sites}
        sites = [as_written[site.name] for site in seat.consumer.sites]
        readings = [profiles.readings.get(site.name) for site in sites]
        prices = _all_prices(seat, more_prices)

        times = np.concatenate([prices.time, *(rows.time for rows in readings if rows)])
        first_day = times.min().astype("datetime64[D]")
        n_days = int((times.max().astype("datetime64[D]") - first_day).astype(int)) + 1

        def by_day(time: Times, values: Floats) -> Floats:
            hourly = np.full(24 * n_days, np.nan)
            hourly[(time - first_day).astype(int)] = values
            return hourly.reshape(n_days, 24)

        loads = Loads._make(np.full((n_days, 24, len(sites)), np.nan) for _ in Loads._fields)
        for position, (site, rows) in enumerate(zip(sites, readings)):
            if rows is None:
                loads.normal[:, :, position] = site.max_volume
                loads.fixed[:, :, position] = 0
                loads.baseline[:, :, position] = site.max_volume
            else:
                for column, mw in zip(loads, rows.loads):
                    column[:, :, position] = by_day(rows.time, mw)

        history = cls(
            seat=seat,
            first_day=first_day.item(),
            marginal_cost=by_day(prices.time, prices.marginal_cost),
            spot=by_day(prices.time, prices.spot),
            loads=loads,
            is_metered=any(readings),
            own_bids={},
        )
        opening = seat.scenario.opening
        for day in opening.dates:
            for given in opening.entries[day]:
                if given.who == seat.index and given.volume > 0:
                    history = history.with_bid(day, given.price, given.volume)
        return history

    def known_on(self, last_day: date) -> Self:
        """Return the record as it stood at the end of a day."""
        n_days = max(self.row(last_day) + 1, 0)
        return replace(
            self.with_bids_before(last_day + timedelta(days=1)),
            marginal_cost=self.marginal_cost[:n_days],
            spot=self.spot[:n_days],
            loads=Loads._make(mw[:n_days] for mw in self.loads),
        )

    def row(self, day: date) -> int:
        return (day - self.first_day).days

    def day(self, row: int) -> date:
        return self.first_day + timedelta(days=int(row))

    def has_row(self, day: date) -> bool:
        return 0 <= self.row(day) < len(self.spot)

    @cached_property
    def has_prices(self) -> Bools:
        """Whether all of a day's prices are known, shape (day,)."""
        return np.asarray(~np.isnan(self.marginal_cost + self.spot).any(axis=1))

    @cached_property
    def has_readings(self) -> Bools:
        """Whether all of a day's load is known, shape (day,)."""
        return np.asarray(~np.isnan(self.loads.normal).any(axis=(1, 2)))

    @cached_property
    def has_given_baseline(self) -> bool:
        """Whether every site has a baseline of its own, to stand where the scenario's method gives none."""
        return not np.isnan(self.loads.baseline).all(axis=(0, 1)).any()

    def latest(self, is_known: Bools) -> date | None:
        """Return the last of the days that are marked, if any is."""
        return self.day(np.flatnonzero(is_known)[-1]) if is_known.any() else None

    def next_week(self) -> date:
        """Return the Saturday of the first operative week after the prices end."""
        has_any_price = np.asarray(~np.isnan(self.marginal_cost + self.spot).all(axis=1))
        return week_start(self.latest(has_any_price) or self.first_day) + timedelta(weeks=1)

    def loads_on(self, day: date) -> Loads:
        """Return a day's MW, shape (24, site)."""
        if self.has_row(day):
            return Loads._make(mw[self.row(day)] for mw in self.loads)
        return Loads._make(np.full(mw.shape[1:], np.nan) for mw in self.loads)

    @cached_property
    def called_days(self) -> set[date]:
        """The days on which a bid of its own cleared, judged by that day's prices."""
        return {day for day, bid in self.own_bids.items() if bid.was_called}

    @cached_property
    def days_left_out(self) -> set[date]:
        """The days that its own bids keep out of its baseline."""
        return set(self.own_bids) if self.seat.rules.baseline_skips == "bid" else self.called_days

    def uncalled_rows(self, day_type: DayType, count: int) -> list[int]:
        """Return the rows of the latest so many days of a type that were read in full, with no call."""
        rows = []
        for row in np.flatnonzero(self.has_readings)[::-1].tolist():
            day = self.day(row)
            if day not in self.called_days and self.seat.day_type(day) == day_type:
                rows.append(row)
                if len(rows) == count:
                    break
        return rows

    def with_bids_before(self, day: date) -> Self:
        """Return the record without its own bids for this day or any later one."""
        return replace(self, own_bids={dated: bid for dated, bid in self.own_bids.items() if dated < day})

    def with_bid(self, day: date, price: float, volume: float) -> Self:
        """Return the record with one more bid of its own. One on a day without prices is taken as called."""
        block = self.seat.block_on(day)
        was_called = True
        if block is not None and self.has_row(day) and self.has_prices[self.row(day)]:
            position = min(int(self.seat.volumes.searchsorted(volume)), len(self.seat.volumes) - 1)
            discount = self.seat.discount(day)[position]
            was_called = bool(price <= round(self.marginal_cost[self.row(day), block].mean() - discount, 6))
        bid = OwnBid(price=price, volume=volume, was_called=was_called)
        return replace(self, own_bids={**self.own_bids, day: bid})


def _all_prices(seat: Seat, more: PriceRows | None) -> PriceRows:
    """Return the zone's prices in the scenario's own hours, and in the others that `more` has."""
    scenario = seat.scenario
    time = scenario.system.times
    weeks = [seat.week_in_data(index) for index in range(scenario.weeks)]
    marginal_cost = np.concatenate([week.marginal_cost[:, seat.zone] for week in weeks])
    spot = np.concatenate([spot_price(week)[:, seat.zone] for week in weeks])
    if more is not None:
        is_before = (more.time < time[0]) & (more.time > time[0] - _PRICE_MARGIN)
        is_after = (more.time > time[-1]) & (more.time < time[-1] + _PRICE_MARGIN)
        is_new = is_before | is_after
        time = np.concatenate([time, more.time[is_new]])
        marginal_cost = np.concatenate([marginal_cost, more.marginal_cost[is_new]])
        spot = np.concatenate([spot, more.spot[is_new]])
    return PriceRows(time=time, marginal_cost=marginal_cost, spot=spot, source=scenario.name, notes=[])
