"""Meters that give a running total, like the dial of a household meter, and not each interval's own energy."""

import numpy as np

from spsim.apps.importers.readings import MINUTE
from spsim.arrays import Floats, Times

_MINUTES_A_DAY = 24 * 60
_JUMP = 10
"""A step this many times the meter's large steps is another meter's total, and not energy that was used."""


def is_running_total(readings: Floats, minutes: int, *, is_energy: bool) -> bool:
    """Return whether readings, in order of time, rise as no load does.

    A load falls at least once a day. A total falls only when it is reset or misread, though it may stand
    still for nights and weekends. Power is seldom a total, so it needs three days of evidence and not one.
    """
    readings = _without_misreadings(readings)
    steps = np.diff(readings[~np.isnan(readings)])
    steps_a_day = _MINUTES_A_DAY / minutes
    days = len(steps) / steps_a_day
    rises = int((steps > 0).sum())
    falls = int((steps < 0).sum())
    is_long_enough = days > 1 if is_energy else days >= 3
    if is_long_enough and falls < days / 2 and rises > max(10 * falls, len(steps) / 6):
        return True
    # A file can hold a total for only part of its time, when the meter was replaced.
    between_falls = np.split(steps, np.flatnonzero(steps < 0))
    return is_energy and any(len(run) >= 3 * steps_a_day and (run > 0).mean() > 0.5 for run in between_falls)


def share_of_steps(readings: Floats) -> tuple[float, float]:
    """Return the shares of the steps from one reading to the next that rise, and that fall."""
    steps = np.diff(readings[~np.isnan(readings)])
    if not len(steps):
        return 0.0, 0.0
    return float((steps > 0).mean()), float((steps < 0).mean())


def interval_energies(totals: Floats, times: Times, minutes: int) -> Floats:
    """Return the energy used up to each total since the one before. Both are in order of time.

    It is NaN for the first total, and wherever the difference is not one interval's use: across a missing or
    misread total, a reset, or the jump to another meter's total.
    """
    energies = np.diff(_without_misreadings(totals))
    energies[np.diff(times) != minutes * MINUTE] = np.nan
    energies[energies < 0] = np.nan
    used = energies[energies > 0]
    if len(used):
        energies[energies > _JUMP * np.quantile(used, 0.95, method="lower")] = np.nan
    return np.append(np.nan, energies)


def _without_misreadings(totals: Floats) -> Floats:
    """Blank the totals that break an order which their neighbours keep: a lone dip or spike, or a run of zeros."""
    cleaned = totals.copy()
    rows = np.flatnonzero(totals > 0)
    for before, after in zip(rows[:-1][np.diff(rows) > 1], rows[1:][np.diff(rows) > 1]):
        if totals[after] >= totals[before]:
            cleaned[before + 1 : after] = np.nan

    rows = np.flatnonzero(~np.isnan(cleaned))
    previous = cleaned[rows[:-2]]
    middle = cleaned[rows[1:-1]]
    following = cleaned[rows[2:]]
    is_out_of_order = (previous <= following) & ((middle < previous) | (middle > following))
    cleaned[rows[1:-1][is_out_of_order]] = np.nan
    return cleaned
