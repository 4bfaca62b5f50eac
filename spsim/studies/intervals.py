"""95% confidence intervals."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit


class Interval(NamedTuple):
    value: float
    low: float
    high: float

    def columns(self, name: str) -> dict[str, float]:
        return {name: self.value, f"{name}_low": self.low, f"{name}_high": self.high}


def mean(sample: ArrayLike) -> Interval:
    """By Student's t, over the values that are there. One value gives no interval."""
    values = np.asarray(sample, dtype=float)
    values = values[~np.isnan(values)]
    centre = float(values.mean()) if len(values) else np.nan
    if len(values) < 2:
        return Interval(centre, np.nan, np.nan)
    half = stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / len(values) ** 0.5
    return Interval(centre, centre - half, centre + half)


def share(sample: ArrayLike) -> Interval:
    """By Wilson's method, which holds near 0 and 1."""
    from scipy.stats import binomtest  # slow to import, and every worker loads this module

    hits = np.asarray(sample, dtype=bool)
    low, high = binomtest(int(hits.sum()), len(hits)).proportion_ci(method="wilson")
    return Interval(float(hits.mean()), float(low), float(high))
