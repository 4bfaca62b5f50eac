"""The ways in which a week may turn out, drawn around the forecast."""

import numpy as np

from spsim.arrays import Floats
from spsim.bidding.game import Case, Game
from spsim.bidding.uncertainty.settings import ForecastErrors
from spsim.market.bids import Bids
from spsim.market.spot_price import limited, spot_price

_DAYS_IN_WEEK = 7


def sample_case(
    game: Game, bids: Bids, errors: ForecastErrors, rng: np.random.Generator
) -> tuple[Case, Bids]:
    """Draw a case around the forecast, with the rivals' bids in it.

    Each day has one draw for each zone's load, one for the spot price and one for each rival's price.
    """
    forecast = game.week
    load_factor = rng.normal(1, errors.load_error, (_DAYS_IN_WEEK, len(forecast.zones))).clip(0)
    spot_factor = _lognormal_factor(errors.spot_error, (_DAYS_IN_WEEK, 1), rng)
    price_factor = _lognormal_factor(errors.rival_error, bids.price.shape, rng)

    week = forecast.with_load(forecast.load * load_factor[forecast.day_number])
    spot = spot_price(week)
    if errors.spot_error:
        drawn = spot * spot_factor[forecast.day_number]
        # A scenario may give prices beyond the limits, and then the limits do not hold its draws either.
        within_limits = np.isclose(limited(week, spot), spot)
        spot = np.where(within_limits, limited(week, drawn), drawn)
    price = week.rules.price_grid.floor(bids.price * price_factor)
    return Case(week=week, spot=spot), bids._replace(price=price)


def _lognormal_factor(error: float, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
    """Draw factors with a mean of 1 and a standard deviation of `error`.

    Their logarithm is normal, with variance v = ln(1 + error^2) and mean -v / 2.
    """
    variance = np.log1p(error**2)
    return rng.lognormal(-variance / 2, variance**0.5, shape)
