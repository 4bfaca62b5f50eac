"""95% confidence intervals."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats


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
    half = (
        stats.t.ppf(0.975, len(values) - 1) * values.std(ddof=1) / len(values) ** 0.5
        if len(values) > 1
        else np.nan
    )
    return Interval(centre, centre - half, centre + half)


def share(sample: ArrayLike) -> Interval:
    """By Wilson's method, which holds near 0 and 1."""
    hits = np.asarray(sample, dtype=bool)
    low, high = stats.binomtest(int(hits.sum()), len(hits)).proportion_ci(method="wilson")
    return Interval(float(hits.mean()), float(low), float(high))
