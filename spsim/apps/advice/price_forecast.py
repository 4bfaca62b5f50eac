"""A coming day's prices, as equally likely cases.

A case is a recent like day, with its hours, its spot price and its residual curve, moved to one of the marginal costs
that the forecast allows. A user's own forecast takes the place of the recent days.
"""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache

import numpy as np

from spsim.apps.advice.curves import KnownCurve
from spsim.apps.advice.forecast_errors import N_CASES, OFFSET, STANDARD_ERRORS, PriceRecord
from spsim.apps.advice.history import History, last_known_day
from spsim.apps.advice.price_tables import PriceRows
from spsim.apps.advice.seat import Seat
from spsim.arrays import Floats, Ints, Times
from spsim.market.spot_price import SpotLimits, limited, spot_limits
from spsim.market.week import Week

PRICE_WINDOW = 91
"""Older days than this are not used."""
MIN_PRICE_DAYS = 10
"""The fewest days with a product that make a forecast."""

_MINUTES = np.arange(60).astype("timedelta64[m]")
_LIKE_DAYS = 10
"""So many of the latest like days give the cases their hours and spot prices."""


@dataclass(frozen=True, kw_only=True, eq=False)
class PriceCases:
    """Prices are in R$/MWh."""

    marginal_cost: Floats
    """Shape (case, 24)."""
    spot: Floats
    """Shape (case, 24)."""
    curve: list[KnownCurve]
    """For each case, the residual curve of the day that it comes from."""


def recent_price_days(known: History, week_start: date) -> list[date]:
    """Return the days with a product and all their prices in the window before a week, the latest first."""
    return [day for day in _recent_days(known, week_start) if known.has_prices[known.row(day)]]


def days_lacking_prices(known: History, week_start: date) -> list[date]:
    """Return the days of that window which lack some prices, though earlier and later days have theirs."""
    priced = np.flatnonzero(known.has_prices)
    days = _recent_days(known, week_start) if len(priced) else []
    inside = [day for day in days if priced[0] < known.row(day) < priced[-1]]
    return [day for day in inside if not known.has_prices[known.row(day)]]


def _recent_days(known: History, week_start: date) -> list[date]:
    wednesday = last_known_day(week_start)
    window = (wednesday - timedelta(days=age) for age in range(PRICE_WINDOW))
    # Prices from before a product's first date are history too.
    blocks = known.seat.scenario.blocks[known.seat.zone]
    days = (day for day in window if known.has_row(day))
    return [day for day in days if known.seat.block_on(day) is not None or blocks.is_left_out(day)]


def price_record(known: History, week_start: date, block: Ints) -> PriceRecord:
    """Return the mean marginal cost in some clock hours, on each day of the window before a week."""
    marginal_cost = np.full(PRICE_WINDOW, np.nan)
    is_working = np.zeros(PRICE_WINDOW, dtype=bool)
    for day in recent_price_days(known, week_start):
        place = PRICE_WINDOW - 1 - (last_known_day(week_start) - day).days
        marginal_cost[place] = known.marginal_cost[known.row(day), block].mean()
        is_working[place] = known.seat.day_type(day) == "working"
    return PriceRecord(marginal_cost=marginal_cost, is_working=is_working)


def cases_from_history(known: History, week: Week, error: float | None) -> dict[date, PriceCases] | None:
    """Return the cases of each day with a product; None if there is too little history.

    They are spread as the forecast's past errors were, unless the standard deviation of a log `error` is given.
    """
    seat = known.seat
    days = recent_price_days(known, week.start)
    if len(days) < MIN_PRICE_DAYS:
        return None

    @cache
    def record_of(block: tuple[int, ...]) -> PriceRecord:
        return price_record(known, week.start, np.array(block))

    @cache
    def cases_of(block: tuple[int, ...], working: bool) -> PriceCases:
        record = record_of(block)
        level = record.level(working=working)
        target = record.cases(working=working) if error is None else level * np.exp(error * STANDARD_ERRORS)
        like = ([day for day in days if (seat.day_type(day) == "working") == working] or days)[:_LIKE_DAYS]
        if error == 0:
            like = [_nearest_day(known, like, np.array(block), level)]
        limits = spot_limits(week.rules, week.start.year)
        return _from_days(known, like, np.array(block), target, level, limits)

    return {day: cases_of(tuple(_block(week, day)), seat.day_type(day) == "working") for day in week.dates}


def _from_days(
    known: History, days: list[date], block: Ints, target: Floats, level: float, limits: SpotLimits
) -> PriceCases:
    """Deal these days out among the cases, and move each so that its block's marginal cost is the case's `target`."""
    taken = np.arange(N_CASES) % len(days)
    rows = np.array([known.row(day) for day in days])[taken]
    raised = known.marginal_cost[rows].clip(min=0) + OFFSET
    marginal_cost = raised * ((target + OFFSET) / raised[:, block].mean(axis=1))[:, None] - OFFSET
    # A published price can be set to the forecast, so one day's slope and rivals serve all the cases.
    if known.seat.scenario.system.has_published_prices:
        days = days[:1] * len(days)
    curves = [known.seat.curve_on(day, level) for day in days]
    return PriceCases(
        marginal_cost=marginal_cost,
        spot=_moved_spot(known.spot[rows], known.marginal_cost[rows], marginal_cost, limits),
        curve=[curves[position] for position in taken],
    )


def _block(week: Week, day: date) -> Ints:
    return week.hour_of_day[week.zones[0].blocks[day]]


def _nearest_day(known: History, days: list[date], block: Ints, level: float) -> date:
    """Return the first of these days whose mean marginal cost in a block is nearest to a level."""
    means = known.marginal_cost[[known.row(day) for day in days]][:, block].mean(axis=1)
    return days[int(np.abs(means - level).round(6).argmin())]


def cases_from_forecast(
    forecast: PriceRows, known: History, week: Week, error: float
) -> dict[date, PriceCases]:
    """Return the cases of each day with a product, around a user's own forecast."""
    marginal_cost, spot = _hourly_forecast(forecast, week)
    past = recent_price_days(known, week.start)
    cases = {}
    for day, hours in zip(week.dates, week.hours_of_date):
        block = _block(week, day)
        level = float(marginal_cost[hours][block].mean())
        # A published price can be set to the forecast. Plants have the curve of the day that came nearest to it.
        like_day = last_known_day(week.start)
        if past and not known.seat.scenario.system.has_published_prices:
            like_day = _nearest_day(known, past, block, level)
        moved = marginal_cost[hours] * np.exp(error * STANDARD_ERRORS)[:, None]
        limits = spot_limits(week.rules, day.year)
        cases[day] = PriceCases(
            marginal_cost=moved,
            spot=_moved_spot(spot[None, hours], marginal_cost[None, hours], moved, limits),
            curve=[known.seat.curve_on(like_day, level)] * N_CASES,
        )
    return cases


def covers(forecast: PriceRows, day: date, block: Ints) -> bool:
    """Tell whether a forecast has a row on this day that begins no later than its product."""
    midnight = np.datetime64(day, "h")
    row = _row_in_force(forecast, midnight + block[:1])[0]
    return bool(row >= 0 and forecast.time[row] >= midnight)


def days_with_gaps(forecast: PriceRows, seat: Seat, first_day: date, last_day: date) -> list[date]:
    """Return the days on which a row must hold into the product for longer than the forecast's rows usually do.

    So an hourly forecast that stops at dawn has a gap, and one with a single row a day has none.
    """
    steps = np.sort(np.diff(forecast.time))
    if not len(steps):
        return []
    usual_step = steps[len(steps) // 2]
    days = []
    for offset in range((last_day - first_day).days + 1):
        day = first_day + timedelta(days=offset)
        block = seat.block_on(day)
        if block is None:
            continue
        hours = np.datetime64(day, "h") + block
        if (hours - forecast.time[_row_in_force(forecast, hours)] >= usual_step).any():
            days.append(day)
    return days


def _row_in_force(forecast: PriceRows, times: Times) -> Ints:
    """Return the latest row at each of these times; -1 before the first."""
    return forecast.time.searchsorted(times.astype(forecast.time.dtype), side="right") - 1


def _hourly_forecast(forecast: PriceRows, week: Week) -> tuple[Floats, Floats]:
    """Return the mean marginal cost and spot price in each hour of the week.

    A row holds until the day's next one, which may begin at any minute.
    """
    minutes = week.times[:, None] + _MINUTES  # (hour, minute)
    # Hours before a day's first row take that row; they lie outside the product.
    first_of_day = forecast.time.searchsorted(minutes.astype("datetime64[D]").astype(minutes.dtype))
    row = np.maximum(_row_in_force(forecast, minutes), first_of_day).clip(max=len(forecast.time) - 1)

    def hourly_mean(by_minute: Floats) -> Floats:
        # Counted from the first minute, a price that holds all hour keeps its every digit.
        return np.asarray(by_minute[:, 0] + (by_minute - by_minute[:, :1]).mean(axis=1))

    marginal_cost = hourly_mean(forecast.marginal_cost[row])
    implied_spot = limited(week, marginal_cost[:, None])
    return marginal_cost, hourly_mean(
        np.where(np.isnan(forecast.spot[row]), implied_spot, forecast.spot[row])
    )


def _moved_spot(spot: Floats, before: Floats, after: Floats, limits: SpotLimits) -> Floats:
    """Let the spot price follow a move of the marginal cost, as far as its limits allow. Shapes are (case, 24).

    On a day whose mean marginal cost m is above the daily cap, the spot price stays put until m falls below the cap.
    So it follows the marginal cost x min(1, cap / m), from the floor up.
    """

    def within_limits(marginal_cost: Floats) -> Floats:
        daily_mean = np.maximum(marginal_cost.mean(axis=1, keepdims=True), 1)
        capped = marginal_cost * np.minimum(limits.daily_cap / daily_mean, 1)
        return np.asarray(np.maximum(capped, max(limits.floor, 1)))

    moved = spot * (within_limits(after) / within_limits(before)).round(12)
    # A scenario may give prices beyond the limits, and then they may stay there.
    return np.asarray(moved.clip(np.minimum(spot, limits.floor), np.maximum(spot, limits.cap)))
