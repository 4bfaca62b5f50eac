"""Baselines from metered history. Each is by (hour of the day, site), and NaN where history is too short."""

from collections.abc import Callable
from datetime import date, timedelta

import numpy as np

from spsim.arrays import Floats, Ints
from spsim.market.calendar import day_type, months_after
from spsim.market.rules import Rules

History = Callable[[date], Floats]
"""A day's metered load; NaN where it is unknown, or left out because of a bid."""


def monthly(month: date, saturday: bool, history: History, rules: Rules) -> Floats:
    """CCEE's: the hourly mean over the like days of an earlier month or two."""
    span = rules.baseline_saturday_months if saturday else rules.baseline_months
    first, end = (months_after(month, 1 - rules.baseline_lag - back) for back in (span, 0))
    days = [first + timedelta(days=n) for n in range((end - first).days)]
    like = "saturday" if saturday else "working"
    loads = np.array([history(day) for day in days if day_type(day, rules) == like])
    enough = _known(loads).sum(axis=0) >= (
        rules.baseline_min_saturdays if saturday else rules.baseline_min_days
    )
    return np.where(enough, _mean(loads), np.nan)


def high_x_of_y(day: date, block: Ints, today: Floats, history: History, since: date, rules: Rules) -> Floats:
    """The mean of the X days with most load in the block, among the last Y like days; then adjusted."""
    loads, seen = [today * np.nan], np.zeros(today.shape[1])
    for back in range(1, min(rules.baseline_lookback, (day - since).days) + 1):
        if day_type(earlier := day - timedelta(days=back), rules) == day_type(day, rules):
            load = history(earlier)
            counts = ~np.isnan(load[block]).any(axis=0) & (seen < rules.baseline_of)
            loads, seen = [*loads, np.where(counts, load, np.nan)] if counts.any() else loads, seen + counts
            if (seen == rules.baseline_of).all():
                break
    days = np.array(loads)
    highest = np.argsort(-days[:, block].sum(axis=1), axis=0, kind="stable")[: rules.baseline_high]
    baseline = _mean(np.take_along_axis(days, highest[:, None], axis=0))
    return np.where(seen == rules.baseline_of, _adjusted(baseline, today, block, rules), np.nan)


def adjustment_window(first_hour: int, rules: Rules) -> Ints:
    """The hours of the day whose load adjusts the baseline."""
    hours = (
        first_hour - rules.adjustment_start + np.arange(rules.adjustment_hours * (rules.adjustment != "none"))
    )
    return hours[hours >= 0]


def _adjusted(baseline: Floats, today: Floats, block: Ints, rules: Rules) -> Floats:
    window = adjustment_window(block[0], rules)
    expected, shift = _mean(baseline[window]), np.nan_to_num(_mean((today - baseline)[window]))
    if rules.adjustment_cap != "none":
        limit = rules.adjustment_cap * np.nan_to_num(expected)
        shift = shift.clip(-limit, limit)
    if rules.adjustment == "ratio":
        return np.asarray(baseline * (1 + np.divide(shift, expected, out=0 * shift, where=expected > 0)))
    return np.maximum(baseline + shift, 0)


def _known(loads: Floats) -> Floats:
    return np.asarray((~np.isnan(loads)).any(axis=1), dtype=float)


def _mean(values: Floats) -> Floats:
    """Over the first axis, of the values that are known."""
    known = (~np.isnan(values)).sum(axis=0)
    return np.where(known > 0, np.nansum(values, axis=0) / np.maximum(known, 1), np.nan)
