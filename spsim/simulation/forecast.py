"""What bidders know of a week when the bids close: its forecast, and the cases that they weigh around it.

The error falls on the load or, under published prices, on the marginal cost.
"""

from statistics import NormalDist

import numpy as np

from spsim.arrays import Floats
from spsim.bidding.game import Case, Game
from spsim.market.spot_price import spot_price
from spsim.market.week import Week
from spsim.simulation.random_streams import stream

_DAYS_IN_WEEK = 7


def forecast_of(week: Week, seed: int, week_index: int) -> Week:
    """Return the week as it is forecast. Each zone's forecast is off by one draw a day."""
    error = week.rules.forecast_error
    if not error:
        return week
    streams = [stream(seed, week_index, f"forecast {zone.name}") for zone in week.zones]
    factor = np.column_stack([rng.normal(1, error, _DAYS_IN_WEEK).clip(0) for rng in streams])
    return week.scaled(factor[week.day_number])


def with_forecast_cases(forecast: Game, seed: int, week_index: int) -> Game:
    """Return the game in which bids are valued over the `forecast_cases`, if the rules have any.

    Of N cases, each takes the middle of one of N equally likely stretches of the error. Each zone after the first
    deals them out in a random order, so that the zones' errors are independent.
    """
    rules = forecast.week.rules
    if not rules.bids_over_cases:
        return forecast
    rng = stream(seed, week_index, "forecast cases")
    return _with_cases(forecast, np.full((rules.forecast_cases, len(forecast.week.zones)), 0.5), rng)


def with_fresh_cases(game: Game, seed: int, week_index: int) -> Game:
    """Return the game over as many other cases, which no bidder has seen: each at random within its stretch."""
    rng = stream(seed, week_index, "fresh cases")
    return _with_cases(game, rng.uniform(1e-9, 1 - 1e-9, (len(game.cases), len(game.week.zones))), rng)


def _with_cases(game: Game, within_stretch: Floats, rng: np.random.Generator) -> Game:
    """`within_stretch` is from 0 to 1, with shape (case, zone)."""
    n_cases, n_zones = within_stretch.shape
    stretch = np.column_stack([np.arange(n_cases), *(rng.permutation(n_cases) for _ in range(n_zones - 1))])
    z = np.vectorize(NormalDist().inv_cdf)((stretch + within_stretch) / n_cases)
    weeks = [game.week.scaled(factor) for factor in (1 + game.week.rules.forecast_error * z).clip(0)]
    return game.with_cases([Case(week=week, spot=spot_price(week)) for week in weeks])
