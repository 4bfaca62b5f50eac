"""The ways in which a week may turn out, drawn around the forecast."""

from collections.abc import Sequence

import numpy as np

from spsim.arrays import Floats
from spsim.bidding.game import Case, Game
from spsim.bidding.uncertainty.settings import ForecastErrors
from spsim.market.bids import Bids
from spsim.market.spot_price import limited, spot_price
from spsim.market.week import Week

_DAYS_IN_WEEK = 7


def sample_cases(
    game: Game, books: Sequence[Bids], errors: ForecastErrors, rng: np.random.Generator
) -> list[tuple[Case, Bids]]:
    """Draw a case for each book of the rivals' bids. A game that has cases of its own lends them, evenly spread."""
    if not game.cases:
        return [sample_case(game, bids, errors, rng) for bids in books]
    lent = ((np.arange(len(books)) + 0.5) * len(game.cases) / len(books)).astype(int)
    return [sample_case(game, bids, errors, rng, game.cases[case].week) for bids, case in zip(books, lent)]


def sample_case(
    game: Game, bids: Bids, errors: ForecastErrors, rng: np.random.Generator, week: Week | None = None
) -> tuple[Case, Bids]:
    """Draw a case around the forecast, with the rivals' bids in it. A `week` that is given has its load already.

    Each day has one draw for each zone's load, one for the spot price and one for each rival's price.
    """
    forecast = game.week
    load_factor = rng.normal(1, errors.load_error, (_DAYS_IN_WEEK, len(forecast.zones))).clip(0)
    spot_factor = _lognormal_factor(errors.spot_error, (_DAYS_IN_WEEK, 1), rng)
    price_factor = _lognormal_factor(errors.rival_error, bids.price.shape, rng)

    week = week or forecast.scaled(load_factor[forecast.day_number])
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
