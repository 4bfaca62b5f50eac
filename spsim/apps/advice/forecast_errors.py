"""The forecast of a product's marginal cost, and how far such forecasts have been off.

The forecast is the median of the last five working days, so it follows a new level after three. Errors are differences
in log(price + 100): about a share of the price where that is high, and still finite where it is 0. The constants were
chosen on ONS's prices of 2024 and 2025 and on synthetic droughts, for chances that come true and not for profit.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from spsim.arrays import Bools, Floats

N_CASES = 200
PRICE_ERROR = 0.18
"""The standard deviation of the logarithm of an error, where there is no record of them."""
OFFSET = 100.0
"""R$/MWh."""
_LEVEL_DAYS = 5
_WORKING_DAY_LEADS = np.arange(5, 10)
"""Days from the last Wednesday known to each working day of the week that is bid for."""
_SATURDAY_LEADS = np.arange(3, 6)
_HALF_LIFE = 30
"""Days. An error this much older than another counts half as much."""
_ASSUMED_DAYS = {True: 10, False: 3}
"""Errors of `PRICE_ERROR` count as so many days of record, working or not, since a calm month can end."""
_BLUR = 0.03
"""Each past error also stands for those within about this share of it."""
_FALL_BACK_SHARE = 0.2
"""In this share of the cases the price falls back to a recent day's, if that was lower. Rises last less than lulls."""
_FALL_BACK_DAYS = 42
_CHANGE_OF_LEVEL = 0.25


def spread_evenly(step: float) -> Floats:
    """Return a quantile for each case: 0.5 / N, 1.5 / N, ..., in an order that nothing random decides.

    They follow the fractions of k x step. With an irrational step, any run of cases has low and high ones alike,
    and two such steps give independent orders.
    """
    rank = (np.arange(N_CASES) * step % 1).argsort().argsort()
    return np.asarray((rank + 0.5) / N_CASES)


def logistic(quantile: Floats) -> Floats:
    """Return errors with a standard deviation of 1, whose tails are heavier than a normal's."""
    return np.asarray(np.log(quantile / (1 - quantile)) * 3**0.5 / np.pi)


STANDARD_ERRORS = logistic(spread_evenly((5**0.5 - 1) / 2))


@dataclass(frozen=True, kw_only=True)
class PriceRecord:
    """A product's mean marginal cost on each day up to a Wednesday. Arrays have shape (day,), the oldest first."""

    marginal_cost: Floats
    """R$/MWh; NaN on a day without a product or without prices."""
    is_working: Bools

    def level(self, *, working: bool) -> float:
        """Return the forecast in R$/MWh, for a working day or for a Saturday or holiday."""
        return float(_as_price(self._forecast[-1] + self._gap(working)))

    def cases(self, *, working: bool) -> Floats:
        """Return equally likely R$/MWh for such a day, shape (case,)."""
        errors = self._error_quantiles(working) + _BLUR * STANDARD_ERRORS
        level = self._forecast[-1] + self._gap(working)
        days = np.flatnonzero(self._is_like(working))
        recent = self._log_price[days[days > days[-1] - _FALL_BACK_DAYS]]
        draw = spread_evenly(2**0.5 - 1) / _FALL_BACK_SHARE
        fallen = np.minimum(np.quantile(recent, draw.clip(max=1), method="inverted_cdf"), level)
        return _as_price(np.where(draw < 1, fallen, level) + errors).clip(min=0)

    def earlier_level(self) -> float | None:
        """Return the forecast of ten days before in R$/MWh, if the level has clearly changed since."""
        earlier = self._forecast[-11]
        return float(_as_price(earlier)) if abs(self._forecast[-1] - earlier) > _CHANGE_OF_LEVEL else None

    @cached_property
    def _log_price(self) -> Floats:
        return np.asarray(np.log(self.marginal_cost.clip(min=0) + OFFSET))

    @cached_property
    def _forecast(self) -> Floats:
        """The log price that would have been forecast for working days at the end of each day."""
        on_working_days = pd.Series(self._log_price)[self._is_like(working=True)]
        median = on_working_days.rolling(_LEVEL_DAYS, min_periods=1).median()
        return np.asarray(median.reindex(range(len(self._log_price))).ffill())

    def _is_like(self, working: bool) -> Bools:
        """Mark the known days of this kind, or all of them if there is none."""
        is_known = ~np.isnan(self.marginal_cost)
        is_like: Bools = is_known & (self.is_working == working)
        return is_like if is_like.any() else is_known

    def _gap(self, working: bool) -> float:
        """Return how far the log price of the latest days of this kind lay above the working days' level."""
        gaps = (self._log_price - self._forecast)[self._is_like(working)]
        gaps = gaps[~np.isnan(gaps)][-_LEVEL_DAYS:]
        return 0.0 if working or not len(gaps) else float(np.median(gaps))

    def _error_quantiles(self, working: bool) -> Floats:
        """Return evenly spaced quantiles of the past errors. Each counts both ways, so that no trend is assumed."""
        leads = _WORKING_DAY_LEADS if working else _SATURDAY_LEADS
        days = np.flatnonzero(self._is_like(working))
        days = days[days >= leads[-1]].repeat(len(leads))
        error = (
            self._log_price[days] - self._forecast[days - np.resize(leads, len(days))] - self._gap(working)
        )
        age = len(self._log_price) - 1 - days
        weight = (0.5 ** (age / _HALF_LIFE) / len(leads) / 2)[~np.isnan(error)]
        error = error[~np.isnan(error)]

        errors = np.concatenate([error, -error, PRICE_ERROR * STANDARD_ERRORS])
        weights = np.concatenate([weight, weight, np.full(N_CASES, _ASSUMED_DAYS[working] / N_CASES)])
        order = errors.argsort()
        share_below = weights[order].cumsum() / weights.sum()
        return np.asarray(errors[order][share_below.searchsorted((np.arange(N_CASES) + 0.5) / N_CASES)])


def _as_price(log_price: Floats) -> Floats:
    return np.asarray((np.exp(log_price) - OFFSET).round(9))
