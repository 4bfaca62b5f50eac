"""A coming day's prices, as equally likely cases.

A case is one recent like day's marginal cost and spot price, times a factor for how far prices may move before the
day comes. A user's own forecast takes the place of the recent days. The half-life and the size of the moves
were chosen on ONS's and CCEE's prices of 2024 and 2025, and on synthetic droughts.
"""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache

import numpy as np

from spsim.apps.advice.curves import KnownCurve
from spsim.apps.advice.history import History, last_known_day
from spsim.apps.advice.price_tables import PriceRows
from spsim.apps.advice.seat import Seat
from spsim.arrays import Floats, Ints, Times
from spsim.market.spot_price import SpotLimits, limited, spot_limits
from spsim.market.week import Week

N_CASES = 200
HALF_LIFE = 7
"""Days. A day this much older than another is half as likely to be a case."""
PRICE_ERROR = 0.18
"""The standard deviation of the logarithm of the factor."""
PRICE_WINDOW = 91
"""Older days than this are not used."""
MIN_PRICE_DAYS = 10
"""The fewest days with a product that make a forecast."""

_MINUTES = np.arange(60).astype("timedelta64[m]")
_GOLDEN_RATIO = (5**0.5 - 1) / 2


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
    return [day for day in window if known.has_row(day) and known.seat.block_on(day) is not None]


def cases_from_history(known: History, week: Week, error: float) -> dict[date, PriceCases] | None:
    """Return the cases of each day with a product; None if there is too little history.

    Working days take their cases from working days, and Saturdays and holidays from one another.
    """
    days = recent_price_days(known, week.start)
    if len(days) < MIN_PRICE_DAYS:
        return None
    day_type = known.seat.day_type
    limits = spot_limits(week.rules, week.start.year)
    working = [day for day in days if day_type(day) == "working"]
    others = [day for day in days if day_type(day) != "working"]
    of_working_day = _moved(_from_days(known, working or days), _factors(error), limits)
    of_other_day = _moved(_from_days(known, others or days), _factors(error), limits)
    return {day: of_working_day if day_type(day) == "working" else of_other_day for day in week.dates}


def _from_days(known: History, days: list[date]) -> PriceCases:
    """Deal the cases out among these days, which come latest first, by the weight 0.5^(age / half-life)."""
    age = np.array([(days[0] - day).days for day in days])
    taken = [days[position] for position in _in_proportion(0.5 ** (age / HALF_LIFE))]
    rows = [known.row(day) for day in taken]
    curves = {day: known.seat.curve_on(day, _block_cost(known, day)) for day in set(taken)}
    return PriceCases(
        marginal_cost=known.marginal_cost[rows],
        spot=known.spot[rows],
        curve=[curves[day] for day in taken],
    )


def _block_cost(known: History, day: date) -> float:
    """Return the mean marginal cost in a past day's product, in R$/MWh."""
    return float(known.marginal_cost[known.row(day), known.seat.block_on(day)].mean())


def cases_from_forecast(
    forecast: PriceRows, known: History, week: Week, error: float
) -> dict[date, PriceCases]:
    """Return the cases of each day with a product, around a user's own forecast."""
    marginal_cost, spot = _hourly_forecast(forecast, week)
    past = {day: _block_cost(known, day) for day in recent_price_days(known, week.start)}
    cases = {}
    for day, hours in zip(week.dates, week.hours_of_date):
        level = float(marginal_cost[hours][known.seat.block_on(day)].mean())
        # A published price can be set to the forecast. Plants have the curve of the day that came nearest to it.
        like_day = last_known_day(week.start)
        if past and not known.seat.scenario.system.has_published_prices:
            like_day = list(past)[np.abs(np.array(list(past.values())) - level).argmin()]
        unmoved = PriceCases(
            marginal_cost=np.tile(marginal_cost[hours], (N_CASES, 1)),
            spot=np.tile(spot[hours], (N_CASES, 1)),
            curve=[known.seat.curve_on(like_day, level)] * N_CASES,
        )
        cases[day] = _moved(unmoved, _factors(error), spot_limits(week.rules, day.year))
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


def _in_proportion(weight: Floats) -> list[int]:
    """Give each case a position in `weight`, so that each position has its weight's share of the cases."""
    evenly_spaced = (np.arange(N_CASES) + 0.5) / N_CASES
    return list(np.searchsorted(weight.cumsum() / weight.sum(), evenly_spaced))


@cache
def _factors(error: float) -> Floats:
    """Return each case's factor. Their median is 1, and their logarithm has this standard deviation.

    They are the evenly spaced quantiles u of a log-logistic distribution, (u / (1 - u))^(error x sqrt(3) / pi),
    whose tails are heavier than a lognormal's. They are dealt out by the golden ratio, so that any run of
    neighbouring cases, which share a day, has low and high factors alike. Nothing is random.
    """
    rank = (np.arange(N_CASES) * _GOLDEN_RATIO % 1).argsort().argsort()
    quantile = (rank + 0.5) / N_CASES
    return np.asarray((quantile / (1 - quantile)) ** (error * 3**0.5 / np.pi))


def _moved(cases: PriceCases, factor: Floats, limits: SpotLimits) -> PriceCases:
    """Multiply each case's marginal cost by its factor, and let the spot price follow as far as its limits allow.

    On a day whose mean marginal cost m is above the daily cap, the spot price stays put until factor x m falls
    below the cap. So it follows min(factor x m, cap) / min(m, cap), from the floor up.
    """
    daily_mean = np.maximum(cases.marginal_cost.mean(axis=1), 1)
    capped_factor = np.minimum(factor * daily_mean, limits.daily_cap) / np.minimum(
        daily_mean, limits.daily_cap
    )
    floor = max(limits.floor, 1)
    before = np.maximum(cases.marginal_cost, floor)
    after = np.maximum(cases.marginal_cost * capped_factor[:, None], floor)
    # A scenario may give prices beyond the limits, and then they may stay there.
    lowest = np.minimum(cases.spot, limits.floor)
    highest = np.maximum(cases.spot, limits.cap)
    return PriceCases(
        marginal_cost=cases.marginal_cost * factor[:, None],
        spot=(cases.spot * (after / before)).clip(lowest, highest),
        curve=cases.curve,
    )
