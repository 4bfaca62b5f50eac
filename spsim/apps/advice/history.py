"""What is on record about one consumer and its zone, day by day.

Every forecast is made from `History.known_on(...)`, which has no later day in it. That is what keeps advice
from seeing the future.
"""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from spsim.apps.advice.price_tables import PriceRows
from spsim.apps.advice.seat import Seat
from spsim.arrays import Bools, Floats, Times
from spsim.bidding.consumer import Loads
from spsim.market.calendar import DayType, week_start
from spsim.market.spot_price import spot_price
from spsim.scenario.called_days import without_cuts
from spsim.scenario.opening_bids import CALLED, GivenBid


def closing_day(week: date) -> date:
    """Return the Thursday at whose noon bids close for the week that opens on this Saturday."""
    return week - timedelta(days=2)


def last_known_day(week: date) -> date:
    """Return the Wednesday before the week that opens on this Saturday: the last whole day before bids close."""
    return closing_day(week) - timedelta(days=1)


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
    """MW, shape (day, 24, site), with an estimate on called days. The baseline is NaN unless one is given."""
    meter: Floats
    """The load as it was read, cuts included, shape (day, 24, site); NaN for a site that has no meter."""
    is_metered: bool
    """Whether `loads.csv` has any of its sites. One that is not there always uses its `max_volume`."""
    day_types: NDArray[np.str_]
    """Shape (day,)."""
    has_prices: Bools
    """Whether all of a day's prices are known, shape (day,)."""
    has_readings: Bools
    """Whether all of a day's load is known, shape (day,)."""
    gives_baseline: Bools
    """Whether a site has a baseline of its own in any hour of a day, shape (day, site)."""
    bid_days: Times
    """The dates of its own bids, rising, shape (bid,). They may lie outside the rows."""
    was_called: Bools
    """Whether each of those bids was called, as marked or else as that day's prices suggest, shape (bid,)."""

    @classmethod
    def of(cls, seat: Seat, more_prices: PriceRows | None = None) -> Self:
        """Gather a scenario's prices, and the consumer's readings and dated bids.

        Where a bid without an outcome was probably called, the history gets a seat of its own, in a scenario
        that has that day's normal load estimated too.
        """
        prices = _all_prices(seat, more_prices)
        history = cls._gathered(seat, prices)
        record = history.record
        inferred = {day: record[day].volume for day in history.called_days if not record[day].outcome}
        if not (inferred and history.is_metered):
            return history
        return cls._gathered(Seat(without_cuts(seat.scenario, seat.index, inferred), seat.index), prices)

    @classmethod
    def _gathered(cls, seat: Seat, prices: PriceRows) -> Self:
        profiles = seat.scenario.loads
        as_written = {site.name: site for site in profiles.sites}
        sites = [as_written[site.name] for site in seat.consumer.sites]
        readings = [profiles.readings.get(site.name) for site in sites]

        times = np.concatenate([prices.time, *(rows.time for rows in readings if rows)])
        first_day = times.min().astype("datetime64[D]")
        n_days = int((times.max().astype("datetime64[D]") - first_day).astype(int)) + 1

        def by_day(time: Times, values: Floats) -> Floats:
            hourly = np.full(24 * n_days, np.nan)
            hourly[(time - first_day).astype(int)] = values
            return hourly.reshape(n_days, 24)

        loads = Loads._make(np.full((n_days, 24, len(sites)), np.nan) for _ in Loads._fields)
        meter = np.full((n_days, 24, len(sites)), np.nan)
        for position, (site, rows) in enumerate(zip(sites, readings)):
            if rows is None:
                loads.normal[:, :, position] = site.max_volume
                loads.fixed[:, :, position] = 0
                loads.baseline[:, :, position] = site.max_volume
            else:
                for column, mw in zip(loads, rows.loads):
                    column[:, :, position] = by_day(rows.time, mw)
                meter[:, :, position] = by_day(rows.time, profiles.as_read[site.name].loads.normal)

        marginal_cost = by_day(prices.time, prices.marginal_cost)
        spot = by_day(prices.time, prices.spot)
        history = cls(
            seat=seat,
            first_day=first_day.item(),
            marginal_cost=marginal_cost,
            spot=spot,
            loads=loads,
            meter=meter,
            is_metered=any(readings),
            day_types=np.array([seat.day_type(day) for day in (first_day + np.arange(n_days)).tolist()]),
            has_prices=np.asarray(~np.isnan(marginal_cost + spot).any(axis=1)),
            has_readings=np.asarray(~np.isnan(loads.normal).any(axis=(1, 2))),
            gives_baseline=np.asarray(~np.isnan(loads.baseline).all(axis=1)),
            bid_days=np.array([], dtype="datetime64[D]"),
            was_called=np.array([], dtype=bool),
        )
        for day, bid in history.record.items():
            history = history.with_bid(day, bid.price, bid.volume, bid.outcome)
        return history

    @property
    def record(self) -> dict[date, GivenBid]:
        """All the bids that the consumer really made, by day, whatever part of them `bid_days` holds."""
        return self.seat.scenario.opening.record_of(self.seat.index)

    @property
    def called_days(self) -> list[date]:
        days: list[date] = self.bid_days[self.was_called].tolist()
        return days

    def known_on(self, last_day: date) -> Self:
        """Return the record as it stood at the end of a day."""
        n_days = max(self.row(last_day) + 1, 0)
        return replace(
            self.with_bids_before(last_day + timedelta(days=1)),
            marginal_cost=self.marginal_cost[:n_days],
            spot=self.spot[:n_days],
            loads=Loads._make(mw[:n_days] for mw in self.loads),
            meter=self.meter[:n_days],
            day_types=self.day_types[:n_days],
            has_prices=self.has_prices[:n_days],
            has_readings=self.has_readings[:n_days],
            gives_baseline=self.gives_baseline[:n_days],
        )

    def row(self, day: date) -> int:
        return (day - self.first_day).days

    def day(self, row: int) -> date:
        return self.first_day + timedelta(days=int(row))

    def has_row(self, day: date) -> bool:
        return 0 <= self.row(day) < len(self.spot)

    @cached_property
    def has_given_baseline(self) -> bool:
        """Whether every site has a baseline of its own, to stand where the scenario's method gives none."""
        return bool(self.has_readings.any() and self.gives_baseline[self.has_readings].all())

    def latest(self, is_known: Bools) -> date | None:
        """Return the last of the days that are marked, if any is."""
        return self.day(np.flatnonzero(is_known)[-1]) if is_known.any() else None

    def next_week(self) -> date:
        """Return the Saturday of the first operative week after the prices end."""
        has_any_price = np.asarray(~np.isnan(self.marginal_cost + self.spot).all(axis=1))
        return week_start(self.latest(has_any_price) or self.first_day) + timedelta(weeks=1)

    def loads_on(self, day: date) -> Loads:
        """Return a day's MW, shape (24, site), with the load as the meter shows it."""
        if not self.has_row(day):
            return Loads._make(np.full(mw.shape[1:], np.nan) for mw in self.loads)
        loads = Loads._make(mw[self.row(day)] for mw in self.loads)
        read = self.meter[self.row(day)]
        return loads._replace(normal=np.where(np.isnan(read), loads.normal, read))

    @cached_property
    def is_called(self) -> Bools:
        """Whether a bid of its own cleared, shape (day,)."""
        return self._marked(self.bid_days[self.was_called])

    @property
    def days_left_out(self) -> Times:
        """The days that its own bids keep out of its baseline."""
        return self.bid_days if self.seat.rules.baseline_skips == "bid" else self.bid_days[self.was_called]

    @cached_property
    def is_left_out(self) -> Bools:
        """Whether a day is one of `days_left_out`, shape (day,)."""
        return self._marked(self.days_left_out)

    def _marked(self, days: Times) -> Bools:
        rows = (days - np.datetime64(self.first_day)).astype(int)
        is_marked = np.zeros(len(self.spot), dtype=bool)
        is_marked[rows[(rows >= 0) & (rows < len(is_marked))]] = True
        return is_marked

    def uncalled_rows(self, day_type: DayType, count: int) -> list[int]:
        """Return the rows of the latest so many days of a type that were read in full, with no call."""
        rows = np.flatnonzero(self.has_readings & ~self.is_called)
        latest: list[int] = rows[self.day_types[rows] == day_type][::-1][:count].tolist()
        return latest

    def with_bids_before(self, day: date) -> Self:
        """Return the record without its own bids for this day or any later one."""
        n_bids = self.bid_days.searchsorted(np.datetime64(day))
        return replace(self, bid_days=self.bid_days[:n_bids], was_called=self.was_called[:n_bids])

    def with_bid(self, day: date, price: float, volume: float, outcome: str = "") -> Self:
        """Return the record with a later bid of its own. With no outcome and no prices, it is taken as called."""
        block = self.seat.block_on(day)
        was_called = outcome in (CALLED, "")
        if not outcome and block is not None and self.has_row(day) and self.has_prices[self.row(day)]:
            position = min(int(self.seat.volumes.searchsorted(volume)), len(self.seat.volumes) - 1)
            discount = self.seat.discount(day)[position]
            was_called = bool(price <= round(self.marginal_cost[self.row(day), block].mean() - discount, 6))
        return replace(
            self,
            bid_days=np.append(self.bid_days, np.datetime64(day)),
            was_called=np.append(self.was_called, was_called),
        )


def _all_prices(seat: Seat, more: PriceRows | None) -> PriceRows:
    """Return the zone's prices in the scenario's own hours, and in the others that `more` has."""
    scenario = seat.scenario
    time = scenario.system.times
    weeks = [seat.week_in_data(index) for index in range(scenario.weeks)]
    marginal_cost = np.concatenate([week.marginal_cost[:, seat.zone] for week in weeks])
    spot = np.concatenate([spot_price(week)[:, seat.zone] for week in weeks])
    if more is not None:
        time = np.concatenate([time, more.time])
        marginal_cost = np.concatenate([marginal_cost, more.marginal_cost])
        spot = np.concatenate([spot, more.spot])
    return PriceRows(time=time, marginal_cost=marginal_cost, spot=spot, source=scenario.name, notes=[])
