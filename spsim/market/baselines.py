"""Baseline methods: from a load's metered history to what it would have used, had it not been called."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import TYPE_CHECKING

import numpy as np

from spsim.arrays import Bools, Floats, Ints
from spsim.market.calendar import DayType, months_after

if TYPE_CHECKING:
    from spsim.market.rules import Rules

SHORT_HISTORY = "the history was too short, so the given baseline stood"
NO_REST_DAY = "ccee has no baseline for a holiday, so the given baseline stood"
EARLIER_MONTH = "too few days of its own month counted, so an earlier month's baseline stayed"


@dataclass(frozen=True, kw_only=True)
class MeterHistory:
    """What a baseline method may know when it works out one day's baseline.

    All loads are handled at once, along the last axis of every array. A load is a consumer, or one of an
    aggregator's members. Readings are in MW. They are NaN where they are unknown, not yet made, or left out
    because the consumer bid or was cleared that day (see the `baseline_skips` setting).

    Attributes
    ----------
    day : date
        The day whose baseline is wanted.
    block : array of int
        The hours of that day's product, from 0 to 23.
    today : array, shape (24, load)
        The day's own normal load, for a same-day adjustment.
    first_day : date
        The first day with any reading.
    known_until : date
        Readings from this day on are not yet made.
    load_on : callable
        Gives the readings of a date, shape (24, load).
    day_type : callable
        Classes a date as "working", "saturday" or "rest", which is a Sunday or a holiday.
    fallbacks : dict
        What `note_fallback` has been told.

    Examples
    --------
    >>> import spsim
    >>> class LastLikeDay(spsim.BaselineMethod):
    ...     def baseline(self, history):
    ...         return history.like_days(1)[0]
    >>> len(spsim.run("demo", weeks=2, baseline=LastLikeDay).weeks)
    2
    """

    day: date
    block: Ints
    today: Floats
    first_day: date
    known_until: date
    load_on: Callable[[date], Floats]
    day_type: Callable[[date], DayType]
    fallbacks: dict[str, Bools] = field(default_factory=dict, repr=False)

    def like_days(self, count: int, lookback: int = 365) -> Floats:
        """Return each load's latest days of the same type as `day`, of those whose whole block was read.

        Parameters
        ----------
        count : int
            How many days are wanted.
        lookback : int
            How many days back to look.

        Returns
        -------
        array, shape (count, 24, load)
            MW, the latest day first. A load with too few days has NaN in the rest.
        """
        n_loads = self.today.shape[1]
        days = np.full((count, 24, n_loads), np.nan)
        found = np.zeros(n_loads, dtype=np.int64)
        wanted_type = self.day_type(self.day)
        for days_back in range(1, min(lookback, (self.day - self.first_day).days) + 1):
            earlier = self.day - timedelta(days=days_back)
            if self.day_type(earlier) != wanted_type:
                continue
            load = self.load_on(earlier)
            block_was_read = ~np.isnan(load[self.block]).any(axis=0)
            taken = np.flatnonzero(block_was_read & (found < count))
            days[found[taken], :, taken] = load.T[taken]
            found[taken] += 1
            if (found == count).all():
                break
        return days

    def note_fallback(self, reason: str, loads: Bools) -> None:
        """Have the results say that the method fell back for some loads.

        A baseline of NaN needs no note: it is reported as history that was too short.

        Parameters
        ----------
        reason : str
            The end of a sentence, such as "last week's baseline stayed".
        loads : array of bool, shape (load,)
            To whom it applies.
        """
        self.fallbacks[reason] = loads


class BaselineMethod(ABC):
    """How a baseline is worked out. Subclass it, and give it as the `baseline` setting.

    Best responses stay exact under any method. Its parameters are its constructor's arguments.

    Examples
    --------
    >>> import numpy as np, spsim
    >>> class MedianOfThree(spsim.BaselineMethod):
    ...     def baseline(self, history):
    ...         return np.median(history.like_days(3), axis=0)
    >>> spsim.check_rule(MedianOfThree)
    """

    @abstractmethod
    def baseline(self, history: MeterHistory) -> Floats:
        """Return one day's baseline for every load.

        Parameters
        ----------
        history : MeterHistory
            The day, and the readings before it.

        Returns
        -------
        array, shape (24, load)
            MW. Where it is NaN the scenario's given baseline stands, and the results say so.
        """


class MonthlyMean(BaselineMethod):
    """CCEE's method: the hourly mean over the working days, or the Saturdays, of an earlier month or two."""

    is_monthly = True
    covers_rest_days = False
    can_be_adjusted = False

    def __init__(self, rules: "Rules") -> None:
        self._rules = rules
        self._published: dict[tuple[date, DayType], tuple[Floats, Bools]] = {}

    def baseline(self, history: MeterHistory) -> Floats:
        day_type = history.day_type(history.day)
        if day_type == "rest":
            history.note_fallback(NO_REST_DAY, np.ones(history.today.shape[1], dtype=bool))
            return np.full(history.today.shape, np.nan)
        baseline, is_carried_over = self._in_force(history.day.replace(day=1), day_type, history)
        history.note_fallback(EARLIER_MONTH, np.asarray(is_carried_over[history.block].any(axis=0)))
        return baseline

    def _in_force(self, month: date, day_type: DayType, history: MeterHistory) -> tuple[Floats, Bools]:
        """Return a month's baseline, and where an earlier month's stays in its place; both (24, load)."""
        months = []  # from this one back, as far as some load still lacks a baseline
        baseline = np.full(history.today.shape, np.nan)
        while (month, day_type) not in self._published:
            own = self._mean(month, day_type, history)
            months.append((month, own))
            if not np.isnan(own).any() or month <= history.first_day:
                break
            month = months_after(month, -1)
        else:
            baseline, is_carried_over = self._published[month, day_type]

        for month, own in reversed(months):
            is_carried_over = np.isnan(own) & ~np.isnan(baseline)
            baseline = np.where(np.isnan(own), baseline, own)
            if self._window_end(month) <= history.known_until:  # no later reading can change it
                self._published[month, day_type] = (baseline, is_carried_over)
        return baseline, is_carried_over

    def _window_end(self, month: date) -> date:
        """Return the day after the last one that counts towards a month's baseline."""
        return months_after(month, 1 - self._rules.baseline_lag)

    def _mean(self, month: date, day_type: DayType, history: MeterHistory) -> Floats:
        rules = self._rules
        is_saturday = day_type == "saturday"
        n_months = rules.baseline_saturday_months if is_saturday else rules.baseline_months
        min_days = rules.baseline_min_saturdays if is_saturday else rules.baseline_min_days

        end = self._window_end(month)
        start = months_after(end, -n_months)
        window = [start + timedelta(days=n) for n in range((end - start).days)]
        readings = [history.load_on(day) for day in window if history.day_type(day) == day_type]
        loads = np.reshape(readings, (len(readings), *history.today.shape))  # (day, 24, load)
        days_read = (~np.isnan(loads)).any(axis=1).sum(axis=0)
        return np.where(days_read >= min_days, _mean_of_known(loads), np.nan)


class HighXOfY(BaselineMethod):
    """The mean of the X days with most load in the block, among the last Y like days; then adjusted."""

    is_monthly = False
    covers_rest_days = True
    can_be_adjusted = True

    def __init__(self, rules: "Rules") -> None:
        self._rules = rules

    def baseline(self, history: MeterHistory) -> Floats:
        rules = self._rules
        if rules.baseline_of > rules.baseline_lookback:
            return np.full(history.today.shape, np.nan)
        days = history.like_days(rules.baseline_of, rules.baseline_lookback)  # (day, 24, load)
        block_energy = days[:, history.block].sum(axis=1)  # (day, load); NaN where a day is lacking
        highest = np.argsort(-block_energy, axis=0, kind="stable")[: rules.baseline_high]
        baseline = _mean_of_known(np.take_along_axis(days, highest[:, None], axis=0))
        has_enough_days = ~np.isnan(block_energy).any(axis=0)
        return np.where(has_enough_days, self._adjusted(baseline, history), np.nan)

    def _adjusted(self, baseline: Floats, history: MeterHistory) -> Floats:
        """Scale or shift a baseline to match the day's own load in some hours before the block."""
        rules = self._rules
        window = adjustment_window(history.block[0], rules)
        expected = _mean_of_known(baseline[window])
        shift = np.nan_to_num(_mean_of_known((history.today - baseline)[window]))
        if rules.adjustment_cap != "none":
            max_shift = rules.adjustment_cap * np.abs(np.nan_to_num(expected))
            shift = shift.clip(-max_shift, max_shift)
        if rules.adjustment == "ratio":
            relative_shift = np.divide(shift, expected, out=np.zeros_like(shift), where=expected > 0)
            return np.asarray(baseline * (1 + relative_shift))
        # A shift does not take a baseline below zero, unless the load exports anyway.
        return np.where(baseline < 0, baseline + shift, np.maximum(baseline + shift, 0))


BASELINE_METHODS: dict[str, type[MonthlyMean] | type[HighXOfY]] = {
    "ccee": MonthlyMean,
    **dict.fromkeys(("high_x_of_y", "caiso", "pjm", "nyiso", "epe"), HighXOfY),
}


def adjustment_window(first_hour: int, rules: "Rules") -> Ints:
    """Return the hours of the day whose load adjusts the baseline of a block that starts at `first_hour`."""
    n_hours = 0 if rules.adjustment == "none" else rules.adjustment_hours
    hours = first_hour - rules.adjustment_start + np.arange(n_hours)
    return hours[hours >= 0]


def _mean_of_known(values: Floats) -> Floats:
    """Average over the first axis, leaving NaN out. Unlike `np.nanmean`, it gives no warning for all NaN."""
    n_known = (~np.isnan(values)).sum(axis=0)
    return np.where(n_known > 0, np.nansum(values, axis=0) / np.maximum(n_known, 1), np.nan)
