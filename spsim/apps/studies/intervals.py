"""95% confidence intervals."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import softmax, stdtr, stdtrit

from spsim.arrays import Floats
from spsim.results.scope import has_width

_MAX_WAVES = 16
"""Only the slowest waves of a series are used, since noise from week to week hides its persistence."""
_CORRELATIONS = np.tanh(np.linspace(0, np.arctanh(0.95), 20))
"""The correlations of neighbouring weeks that are allowed for: from 0 to 0.95, evenly spaced in Fisher's z."""


class Interval(NamedTuple):
    """An estimate, and the ends of its 95% confidence interval."""

    value: float
    low: float
    high: float

    def columns(self, name: str) -> dict[str, float]:
        """Return the three as the cells `name`, `name_low` and `name_high` of a table's row."""
        return {name: self.value, f"{name}_low": self.low, f"{name}_high": self.high}


def mean(sample: ArrayLike) -> Interval:
    """Return the mean of the n values that are not NaN, give or take t(0.975, n - 1) * s / sqrt(n).

    Here t is the quantile of Student's distribution and s the sample's standard deviation. One value gives
    no interval.
    """
    values = np.asarray(sample, dtype=float)
    values = values[~np.isnan(values)]
    n = len(values)
    centre = float(values.mean()) if n else np.nan
    if n < 2:
        return Interval(value=centre, low=np.nan, high=np.nan)
    half_width = stdtrit(n - 1, 0.975) * values.std(ddof=1) / n**0.5
    return Interval(value=centre, low=centre - half_width, high=centre + half_width)


def mean_amount(sample: ArrayLike) -> Interval:
    """Return `mean` for a quantity that cannot be negative, such as a gain, so that its interval stops at 0."""
    interval = mean(sample)
    return interval._replace(low=0.0) if interval.low < 0 <= interval.value else interval


def mean_over_weeks(sample: Floats, data_weeks: int) -> Interval:
    """Return the mean of a sample of shape (seed, week), in which neighbouring weeks may be alike.

    After `data_weeks` weeks the data repeat. A repeat is no new evidence, so it is averaged with the week that
    it repeats. The seeds share their weeks, so they are averaged too, and seeds that change nothing add nothing.
    That series cannot show luck that lasts for a whole run, but the seeds' own means do. The wider of the two
    intervals is taken. One week of data gives none, unless the seeds differ.
    """
    centre = float(sample.mean())
    week_in_data = np.arange(sample.shape[1]) % data_weeks
    repeats = np.bincount(week_in_data)
    series = np.bincount(week_in_data, weights=sample.mean(axis=0)) / repeats

    half_widths = []
    if len(series) > 1:
        half_widths.append(_half_width_of_series(series, weights=repeats / repeats.sum()))
    over_seeds = mean(sample.mean(axis=1))
    if has_width(over_seeds.low, over_seeds.high):
        half_widths.append(over_seeds.high - over_seeds.value)
    half_width = max(half_widths, default=np.nan)
    return Interval(value=centre, low=centre - half_width, high=centre + half_width)


def _half_width_of_series(series: Floats, weights: Floats) -> float:
    """Return the half-width of the 95% interval of a series' weighted mean.

    Suppose that weeks k apart have the correlation r^k. The series' q slowest cosine waves then have nearly
    independent amplitudes a_j, with the variances s^2 v_j(r). For a known r, s^2 is estimated by the mean of
    a_j^2 / v_j(r), and the error of the mean follows Student's t with q degrees of freedom. But few weeks tell
    little about r, and an estimate of it makes the interval far too narrow. So those t distributions are averaged
    over r, each weighted by the likelihood of the amplitudes: prod(v_j)^(-1/2) * s^(-q).
    """
    from scipy.optimize import brentq  # slow to import, and every worker loads this module

    if not has_width(series.min(), series.max()):
        return 0.0
    weeks = np.arange(len(series))
    n_waves = min(len(series) - 1, _MAX_WAVES)
    waves = np.cos(np.pi * np.outer(np.arange(1, n_waves + 1), weeks + 0.5) / len(series))  # (wave, week)
    amplitudes = waves @ (series - series.mean())
    weeks_apart = np.abs(weeks[:, None] - weeks)

    standard_errors = []
    log_likelihoods = []
    for correlation in _CORRELATIONS:
        covariance = correlation**weeks_apart
        wave_variances = ((waves @ covariance) * waves).sum(axis=1)
        variance = np.mean(amplitudes**2 / wave_variances)
        standard_errors.append(np.sqrt(variance * (weights @ covariance @ weights)))
        log_likelihoods.append(-0.5 * np.log(wave_variances * variance).sum())
    chances = softmax(log_likelihoods)
    errors = np.array(standard_errors)

    def excess_coverage(half_width: float) -> float:
        return float(chances @ stdtr(n_waves, half_width / errors)) - 0.975

    widest = stdtrit(n_waves, 0.99) * errors.max()
    return float(brentq(excess_coverage, 0, widest, xtol=1e-9 * widest))


def any_width(summary: pd.DataFrame) -> bool:
    """Tell whether any of a summary's intervals has a width."""
    names = [column.removesuffix("_low") for column in summary.columns if column.endswith("_low")]
    return any(any(map(has_width, summary[f"{name}_low"], summary[f"{name}_high"])) for name in names)


def seed_notes(summary: pd.DataFrame, n_seeds: int) -> list[str]:
    """Say so if several seeds all gave the same figures."""
    if n_seeds == 1 or any_width(summary):
        return []
    return [
        "No seed changed these figures, so they have no intervals. That shows that chance had no part in them, "
        "not that they are certain."
    ]


def share(sample: ArrayLike) -> Interval:
    """Return the share of true values, with Wilson's interval, which holds near 0 and 1 too."""
    from scipy.stats import binomtest  # slow to import, and every worker loads this module

    hits = np.asarray(sample, dtype=bool)
    low, high = binomtest(int(hits.sum()), len(hits)).proportion_ci(method="wilson")
    return Interval(value=float(hits.mean()), low=float(low), high=float(high))
