"""95% confidence intervals."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from spsim.results.scope import has_width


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
