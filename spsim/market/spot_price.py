"""The spot price (PLD), by hour and zone."""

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
    2024: SpotLimits(61.07, 1470.57, 716.80),
    2025: SpotLimits(58.60, 1542.23, 751.73),
    2026: SpotLimits(57.31, 1611.04, 785.27),
}
"""ANEEL's limits, in R$/MWh."""


def spot_limits(rules: Rules, year: int) -> SpotLimits:
    """The limits in force. A year without published ones takes the nearest year's."""
    published = PUBLISHED[min(max(year, min(PUBLISHED)), max(PUBLISHED))]
    given = (
        rules.spot_floor,
        rules.spot_cap,
        np.inf if rules.spot_daily_cap == "none" else rules.spot_daily_cap,
    )
    return SpotLimits(*(default if isinstance(own, str) else own for own, default in zip(given, published)))


def spot_price(week: Week) -> Floats:
    """As given; or else the marginal cost without demand response, within the limits."""
    return limited(week, week.marginal_cost) if week.given_spot is None else week.given_spot


def spot_price_with_dr(week: Week, cleared: Floats) -> Floats:
    """The price that would have formed, had the pricing model taken the cleared MW off the load.

    A given price comes from a model that spsim does not have, so it falls in the same proportion as ours.
    """
    ours = limited(week, week.power_system.marginal_cost(week.load - cleared))
    if week.given_spot is None:
        return ours
    without = limited(week, week.marginal_cost)
    ratio = np.divide(ours, without, out=np.ones_like(ours), where=without > 0)
    floor: Floats = np.minimum(week.given_spot, _limits(week)[0])
    return np.asarray(np.maximum(week.given_spot * ratio, floor))


def _limits(week: Week) -> Floats:
    years, position = np.unique(week.years, return_inverse=True)
    return np.asarray(np.array([spot_limits(week.rules, year) for year in years])[position].T[:, :, None])


def limited(week: Week, marginal_cost: Floats) -> Floats:
    floor, cap, daily_cap = _limits(week)
    price: Floats = np.clip(marginal_cost, floor, cap)
    if week.rules.spot_daily_cap == "none":
        return price
    for day in np.unique(week.day_number):
        hours = week.day_number == day
        for zone in np.flatnonzero(price[hours].mean(axis=0) > daily_cap[hours][0]):
            price[hours, zone] = _scaled(price[hours, zone], floor[hours][0, 0], daily_cap[hours][0, 0])
    return price


def _scaled(price: Floats, floor: float, mean: float) -> Floats:
    """Scale a day's prices down to this mean, keeping their shape, except that none falls below the floor."""
    ordered = np.sort(price)[::-1]
    factors = (mean * len(price) - floor * np.arange(len(price))[::-1]) / ordered.cumsum()
    return np.asarray(np.maximum(price * factors.min(), floor))
