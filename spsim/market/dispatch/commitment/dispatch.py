"""A system whose days are scheduled by unit commitment, as the market sees it."""

import hashlib
import pickle
from collections.abc import Callable, Iterator, Sequence
from dataclasses import astuple
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Bools, Floats, Ints
from spsim.market.dispatch.commitment.outputs import FixedCommitment
from spsim.market.dispatch.commitment.plants import DayPlants, Effort
from spsim.market.dispatch.commitment.table import CostTable, cost_table
from spsim.market.dispatch.interface import Dispatch

_MOST_REMEMBERED = 800
"""Two years of days. Repeated weeks, a sweep's runs and a run's report all meet the same days again."""
_remembered_days: dict[bytes, "CommitmentDay"] = {}


class Schedule(NamedTuple):
    """A commitment, with the load that it serves."""

    on: Bools
    """Shape (hour, plant)."""
    load: Floats
    """MW, shape (hour,)."""
    cost: float
    """R$."""
    gap: float
    """The R$ by which the true least cost may be lower."""


class CommitmentDay:
    """One day, scheduled on its own. A reduction is in MW, with shape (hour,).

    `volumes` are the MW that can be cleared, evenly spaced from 0, and each is held through `in_block`.
    """

    def __init__(
        self, plants: DayPlants, load: Floats, in_block: Bools, volumes: Floats, effort: Effort
    ) -> None:
        self.plants = plants
        self.load = load
        self.in_block = in_block
        self.volumes = (
            volumes[volumes < load[in_block].min() + VOLUME_TOLERANCE] if in_block.any() else volumes[:1]
        )
        self.effort = effort
        self._off_table: dict[bytes, Schedule] = {}
        self._realised: dict[bytes, Schedule] = {}
        self._marginal_costs: dict[bytes, Floats] = {}
        self._last_values: dict[bytes, Floats] = {}

    @cached_property
    def table(self) -> CostTable:
        """The least cost at each of `volumes`."""
        return cost_table(self.plants, self.load - self.volumes[:, None] * self.in_block, self.effort)

    def schedule(self, reduction: Floats) -> Schedule:
        """Return the least-cost schedule for a reduction that is known the day before."""
        load = self.load - reduction
        row = int(np.abs(self.volumes - reduction.max()).argmin())
        if np.abs(reduction - self.volumes[row] * self.in_block).max() < VOLUME_TOLERANCE:
            return _schedule_in(self.table, row, load)
        key = reduction.tobytes()
        if key not in self._off_table:
            self._off_table[key] = self._solve(self.plants, load)
        return self._off_table[key]

    def realised(self, scheduled: Floats, reduction: Floats) -> Schedule:
        """Return how the day runs if one reduction was scheduled and another comes about.

        The operator learns the true load in the first hour that departs from the schedule. From then on it
        can change outputs, start more plants or shed load, but what it had scheduled still runs.
        """
        plan = self.schedule(scheduled)
        departs = np.abs(reduction - scheduled) > VOLUME_TOLERANCE
        if not departs.any():
            return plan
        key = scheduled.tobytes() + reduction.tobytes()
        if key not in self._realised:
            remaining = self.plants.bound_by(plan.on, self.output(plan), hours_past=int(departs.argmax()))
            self._realised = {
                key: self._solve(remaining, self.load - reduction)
            }  # Only the last is asked again.
        return self._realised[key]

    def output(self, schedule: Schedule) -> Floats:
        """Return the MW of a day-ahead schedule, shape (hour, plant)."""
        return FixedCommitment(self.plants, schedule.on).output(schedule.load)

    def marginal_cost(self, reduction: Floats) -> Floats:
        """Return R$/MWh with the commitment fixed at this reduction's, shape (hour,)."""
        key = reduction.tobytes()
        if key not in self._marginal_costs:
            schedule = self.schedule(reduction)
            self._marginal_costs[key] = FixedCommitment(self.plants, schedule.on).marginal_cost(schedule.load)
        return self._marginal_costs[key]

    def last_value(self, reduction: Floats) -> Floats:
        """Return the R$/MWh that the last MW of a reduction displaces, or the first MW where there is none."""
        key = reduction.tobytes()
        if key not in self._last_values:
            self._last_values[key] = self._displaced_cost(reduction)
        return self._last_values[key]

    def _displaced_cost(self, reduction: Floats) -> Floats:
        is_reduced = reduction > VOLUME_TOLERANCE
        remaining = self.marginal_cost(reduction)
        if not is_reduced.any():
            return remaining
        schedule = self.schedule(reduction)
        displaced = FixedCommitment(self.plants, schedule.on).cost_of_more(schedule.load, is_reduced)
        # Where the plants that are on are just full, the last MW displaced one that is now off.
        deficit_cost = self.plants.deficit_cost
        is_just_full = is_reduced & np.isclose(displaced, deficit_cost) & ~np.isclose(remaining, deficit_cost)
        if is_just_full.any():
            volume_before = self.volumes[self.volumes < reduction.max() - VOLUME_TOLERANCE].max()
            displaced = np.where(is_just_full, self.marginal_cost(volume_before * is_reduced), displaced)
        return np.where(is_reduced, displaced, remaining)

    def _solve(self, plants: DayPlants, load: Floats) -> Schedule:
        return _schedule_in(cost_table(plants, load[None], self.effort), 0, load)


def _schedule_in(table: CostTable, row: int, load: Floats) -> Schedule:
    # Rounding takes off floating-point error, so that a bid which exactly equals its saving is a tie.
    cost = round(float(table.cost[row]), 5)
    return Schedule(on=table.commitments[table.chosen[row]], load=load, cost=cost, gap=table.gap)


def remembered(day: CommitmentDay) -> CommitmentDay:
    """Return an equal day that was met before, with all that was solved for it; or else this one."""
    inputs = (*astuple(day.plants), day.load, day.in_block, day.volumes, *day.effort)
    key = hashlib.sha256(pickle.dumps([np.asarray(each).tobytes() for each in inputs])).digest()
    if key not in _remembered_days and len(_remembered_days) >= _MOST_REMEMBERED:
        _remembered_days.clear()
    return _remembered_days.setdefault(key, day)


class CommitmentDispatch(Dispatch):
    """Some hours of consecutive days in one zone. `hours` are positions among all those days' hours."""

    def __init__(self, days: Sequence[CommitmentDay], hours: Ints | None = None) -> None:
        self._days = days
        lengths = [len(day.load) for day in days]
        self._hours = np.arange(sum(lengths)) if hours is None else hours
        self._day_of_hour = np.repeat(np.arange(len(days)), lengths)[self._hours]
        self._hour_in_day = np.concatenate([np.arange(length) for length in lengths])[self._hours]

    @property
    def days(self) -> list[CommitmentDay]:
        """The days that these hours fall on."""
        return [self._days[number] for number in np.unique(self._day_of_hour)]

    def by_day(self, reduction: Floats) -> Iterator[tuple[CommitmentDay, Floats]]:
        """Yield each day with its own reduction, shape (hour of the day,)."""
        for number in np.unique(self._day_of_hour):
            day = self._days[number]
            on_day = self._day_of_hour == number
            own = np.zeros(len(day.load))
            own[self._hour_in_day[on_day]] = reduction[on_day, 0]
            yield day, own

    def during(self, hours: Ints) -> "CommitmentDispatch":
        return CommitmentDispatch(self._days, self._hours[hours])

    def marginal_cost(self, reduction: Floats) -> Floats:
        return self._hourly(CommitmentDay.marginal_cost, reduction)

    def last_value(self, reduction: Floats) -> Floats:
        return self._hourly(CommitmentDay.last_value, reduction)

    def _hourly(self, of_day: Callable[[CommitmentDay, Floats], Floats], reduction: Floats) -> Floats:
        """Gather a figure that each day gives for its own hours; shape (hour, zone)."""
        figures = np.zeros(reduction.shape)
        for number, (day, own) in zip(np.unique(self._day_of_hour), self.by_day(reduction)):
            on_day = self._day_of_hour == number
            figures[on_day, 0] = of_day(day, own)[self._hour_in_day[on_day]]
        return figures

    def cost(self, reduction: Floats) -> float:
        return sum(day.schedule(own).cost for day, own in self.by_day(reduction))

    def realised_cost(self, scheduled: Floats, reduction: Floats) -> float:
        days = zip(self.by_day(scheduled), self.by_day(reduction))
        return sum(day.realised(planned, actual).cost for (day, planned), (_, actual) in days)

    def saving(self, reduction: Floats) -> float:
        return self.cost(np.zeros_like(reduction)) - self.cost(reduction)

    def can_take(self, reduction: Floats) -> bool:
        return all((day.load - own).min() > -VOLUME_TOLERANCE for day, own in self.by_day(reduction))
