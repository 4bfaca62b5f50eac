"""The plants' operating limits, over a week and over one day."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from spsim.arrays import Bools, Floats, Ints


class Effort(NamedTuple):
    """How much work a day's commitment may take."""

    decisions: int
    """The most on-or-off decisions that are left to the MILP."""
    time_limit: float
    """Seconds for each solve."""


@dataclass(frozen=True, kw_only=True, eq=False)
class DayPlants:
    """One day's plants. A commitment, always called `on`, tells whether each runs: shape (hour, plant)."""

    cost: Floats
    """R$/MWh, shape (hour, plant)."""
    lowest: Floats
    """The least MW of a plant that is on, shape (hour, plant)."""
    highest: Floats
    must_be_on: Bools
    """Shape (hour, plant)."""
    may_be_on: Bools
    start_cost: Floats
    """R$, shape (plant,)."""
    min_up: Ints
    """Hours, shape (plant,)."""
    daily_energy: Floats
    """MWh, shape (plant,); infinite where there is no limit."""
    initially_on: Bools
    """Whether the plant ran in the hour before the day, shape (plant,)."""
    deficit_cost: float

    @property
    def is_open(self) -> Bools:
        """Whether there is a choice between on and off, shape (hour, plant)."""
        return self.may_be_on & ~self.must_be_on

    def served(self, load: Floats) -> Floats:
        """Return the MW to produce, shape (..., hour). What must run is spilled if the load is lower."""
        return np.asarray(np.maximum(load, (self.lowest * self.must_be_on).sum(axis=1)))

    def limited_to(self, most: float) -> "DayPlants":
        """Cut each capacity down to so many MW, which must be above the load.

        No schedule changes. But the solver's tolerance is a share of each capacity, and a capacity that stands
        for "no limit" would turn it into whole MW.
        """
        return replace(self, highest=np.maximum(np.minimum(self.highest, most), self.lowest))

    def starts(self, on: Bools) -> Bools:
        """Tell where a commitment starts a plant, shape (hour, plant)."""
        was_on = np.vstack([self.initially_on, on[:-1]])
        return np.asarray(on & ~was_on)

    def earliest_stop(self) -> Ints:
        """Return the first hour in which a plant may be off, by the hour of its start; shape (hour, plant).

        The end of the day cuts a minimum run short, and so does an outage. A start that is not the operator's
        choice has no minimum run.
        """
        n_hours, n_plants = self.cost.shape
        hour = np.arange(n_hours)[:, None]
        outage_hour = np.where(self.may_be_on, n_hours, hour)
        next_outage = np.minimum.accumulate(outage_hour[::-1])[::-1]
        run = np.where(self.must_be_on, np.ones(n_plants, dtype=np.int64), self.min_up)
        return np.asarray(np.minimum(hour + run, next_outage))

    def left_idling(self, on: Bools) -> Bools:
        """Keep on each plant that has no minimum output, since that costs nothing and may save a start."""
        idles_freely = ~self.lowest.any(axis=0)
        on = on.copy()
        was_on = self.initially_on
        for hour in range(len(on)):
            on[hour] |= was_on & idles_freely & self.may_be_on[hour]
            was_on = on[hour]
        return on

    def bound_by(self, on: Bools, output: Floats, hours_past: int) -> "DayPlants":
        """Return what can still be decided once some hours of a schedule have been run.

        Those hours are as scheduled. In the rest, the scheduled plants still run, and others can be started.
        """
        is_past = (np.arange(len(on)) < hours_past)[:, None]
        return replace(
            self,
            lowest=np.where(is_past, output, self.lowest),
            highest=np.where(is_past, output, self.highest),
            must_be_on=on,
            may_be_on=np.where(is_past, on, self.may_be_on),
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class PlantLimits:
    """The columns of `plants.csv`, as they stand in each hour of a week. Arrays have shape (hour, plant)."""

    names: list[str]
    cost: Floats
    capacity: Floats
    must_run: Floats
    min_output: Floats
    start_cost: Floats
    min_up: Floats
    daily_energy: Floats
    initially_on: Floats
    """1 or 0; NaN where it is not given."""
    effort: Effort

    @property
    def is_committed(self) -> Bools:
        """Whether it ever matters that the plant is on or off, shape (plant,)."""
        return np.asarray(self.min_output.any(axis=0) | self.start_cost.any(axis=0))

    def on_day(self, hours: Ints, deficit_cost: float) -> DayPlants:
        """Return one day's plants. A figure for the whole day is that of the plant's first available hour."""
        is_available = self.capacity[hours] > 0
        first_available = (hours[is_available.argmax(axis=0)], np.arange(len(self.names)))
        min_output = self.min_output[hours] * is_available
        must_run = self.must_run[hours]
        start_cost = self.start_cost[first_available]
        stated_on = self.initially_on[first_available]
        is_flexible = ~min_output.any(axis=0) & (start_cost == 0)
        return DayPlants(
            cost=self.cost[hours],
            lowest=np.maximum(must_run, min_output),
            highest=self.capacity[hours],
            must_be_on=is_available & ((must_run > 0) | is_flexible),
            may_be_on=is_available,
            start_cost=start_cost,
            min_up=np.maximum(self.min_up[first_available], 1).astype(np.int64),
            daily_energy=self.daily_energy[first_available],
            initially_on=np.where(np.isnan(stated_on), must_run[0] > 0, stated_on == 1),
            deficit_cost=deficit_cost,
        )
