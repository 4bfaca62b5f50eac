"""The spot price (PLD). Prices are in R$/MWh, with shape (hour, zone)."""

from typing import NamedTuple

import numpy as np

from spsim.arrays import Floats
from spsim.market.rules import Rules
from spsim.market.week import Week


class SpotLimits(NamedTuple):
    floor: float
    cap: float
    daily_cap: float
    """The structural cap, on a day's mean."""


PUBLISHED = {
    2024: SpotLimits(floor=61.07, cap=1470.57, daily_cap=716.80),
    2025: SpotLimits(floor=58.60, cap=1542.23, daily_cap=751.73),
    2026: SpotLimits(floor=57.31, cap=1611.04, daily_cap=785.27),
}
"""ANEEL's limits."""


def spot_limits(rules: Rules, year: int) -> SpotLimits:
    """Return the limits in force. A year without published ones takes the nearest year's."""
    nearest_year = min(max(year, min(PUBLISHED)), max(PUBLISHED))
    published = PUBLISHED[nearest_year]
    return SpotLimits(
        floor=_limit(rules.spot_floor, published.floor),
        cap=_limit(rules.spot_cap, published.cap),
        daily_cap=_limit(rules.spot_daily_cap, published.daily_cap),
    )


def _limit(setting: float | str, published: float) -> float:
    if setting == "published":
        return published
    return np.inf if setting == "none" else float(setting)


def spot_price(week: Week) -> Floats:
    """Return the price as given; or else the marginal cost without demand response, within the limits."""
    return limited(week, week.marginal_cost) if week.given_spot is None else week.given_spot


def spot_price_with_dr(week: Week, cleared: Floats) -> Floats:
    """Return the price that would have formed, had the pricing model taken the cleared MW off the load.

    A given price comes from a model that spsim does not have, so it falls in the same proportion as ours.
    """
    with_dr = limited(week, week.dispatch.marginal_cost(cleared))
    if week.given_spot is None:
        return with_dr
    without_dr = limited(week, week.marginal_cost)
    ratio = np.divide(with_dr, without_dr, out=np.ones_like(with_dr), where=without_dr > 0)
    floor, _, _ = _hourly_limits(week)
    return np.asarray(np.maximum(week.given_spot * ratio, np.minimum(week.given_spot, floor)))


def limited(week: Week, marginal_cost: Floats) -> Floats:
    """Hold a price within the floor, the hourly cap and the cap on each day's mean."""
    floor, cap, daily_cap = _hourly_limits(week)
    price: Floats = np.clip(marginal_cost, floor, cap)
    if week.rules.spot_daily_cap == "none":
        return price
    for day in np.unique(week.day_number):
        hours = week.day_number == day
        days_floor = floor[hours][0, 0]
        days_cap = daily_cap[hours][0, 0]
        for zone in np.flatnonzero(price[hours].mean(axis=0) > days_cap):
            price[hours, zone] = _scaled_down(price[hours, zone], days_floor, days_cap)
    return price


def _hourly_limits(week: Week) -> tuple[Floats, Floats, Floats]:
    """Return the floor, the cap and the daily cap, each of shape (hour, 1)."""
    years, year_of_hour = np.unique(week.years, return_inverse=True)
    limits = np.array([spot_limits(week.rules, year) for year in years])[year_of_hour]
    return limits[:, [0]], limits[:, [1]], limits[:, [2]]


def _scaled_down(price: Floats, floor: float, mean: float) -> Floats:
    """Scale a day's n prices by one factor to this mean, except that none falls below the floor.

    If the k dearest stay above the floor, the factor is (n x mean - (n - k) x floor) / (their sum). The true
    k is the one with the smallest factor.
    """
    dearest_first = np.sort(price)[::-1]
    n_at_floor = np.arange(len(price))[::-1]
    factors = (mean * len(price) - floor * n_at_floor) / dearest_first.cumsum()
    return np.asarray(np.maximum(price * factors.min(), floor))
