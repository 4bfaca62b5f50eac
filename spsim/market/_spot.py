"""The spot price (PLD)."""

from typing import NamedTuple

import numpy as np

from spsim._arrays import Floats
from spsim.market._rules import Rules
from spsim.market._week import Week


class SpotLimits(NamedTuple):
    floor: float
    cap: float


PUBLISHED = {
    2024: SpotLimits(61.07, 1470.57),
    2025: SpotLimits(58.60, 1542.23),
    2026: SpotLimits(57.31, 1611.04),
}
"""ANEEL's limits, in R$/MWh."""


def spot_limits(rules: Rules, year: int) -> SpotLimits:
    """The limits in force. A year without published ones takes the nearest year's."""
    published = PUBLISHED[min(max(year, min(PUBLISHED)), max(PUBLISHED))]
    given = (rules.spot_floor, rules.spot_cap)
    return SpotLimits(*(default if isinstance(own, str) else own for own, default in zip(given, published)))


def spot_price(week: Week) -> Floats:
    """As given; or else the marginal cost without demand response, within the floor and the cap."""
    if week.given_spot is not None:
        return week.given_spot
    years, position = np.unique(week.years, return_inverse=True)
    floor, cap = np.array([spot_limits(week.rules, year) for year in years])[position].T
    return np.asarray(np.clip(week.plants.marginal_cost(week.load), floor, cap))
