"""The plants over time, whichever files they came from."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from spsim.apps.importers.readings import WHOLE_SYSTEM
from spsim.arrays import Floats, Times
from spsim.errors import InputError
from spsim.text import clock

LIMITS = ("min_output", "start_cost", "min_up", "daily_energy", "initially_on")


class Plant(NamedTuple):
    name: str
    zone: str
    cost: float
    """R$/MWh."""
    capacity: float
    """MW that can be dispatched, on top of `must_run`."""
    must_run: float = 0.0
    """MW."""
    min_output: float | None = None
    """This and the next four are the columns of `plants.csv` for unit commitment. None is a blank."""
    start_cost: float | None = None
    min_up: float | None = None
    daily_energy: float | None = None
    initially_on: float | None = None
    code: int = 0
    """A thermal plant's number in DESSEM's files, or 0."""

    @classmethod
    def between(
        cls, *, name: str, zone: str, cost: float, lowest: float, highest: float, code: int = 0
    ) -> "Plant":
        """Return a plant that runs between two limits in MW. Where they cross, as in an outage, the highest holds."""
        must_run = min(lowest, highest)
        return cls(name=name, zone=zone, cost=cost, capacity=highest - must_run, must_run=must_run, code=code)

    @property
    def identity(self) -> tuple[str, str]:
        """Two zones may each have a plant of the same name."""
        return self.zone, self.name


class PlantList(NamedTuple):
    """Every plant there is from `start` until just before `end`."""

    source: str
    start: np.datetime64
    end: np.datetime64
    plants: Sequence[Plant]
    has_hydro: bool = False
    needs_commitment: bool = False
    """Whether the plants have limits that a merit order would lose."""
    deficit_cost: float | None = None
    """R$/MWh, if the file gives it."""


class Stretch(NamedTuple):
    """Some of the imported hours, in which the plants stay the same."""

    hours: slice
    plants: Sequence[Plant]

    def plants_in(self, zone: str) -> list[Plant]:
        return [plant for plant in self.plants if zone in (WHOLE_SYSTEM, plant.zone)]


@dataclass(frozen=True)
class PlantSchedule:
    """The plants in each of the imported hours."""

    hours: Times
    stretches: list[Stretch]
    """In order of time. Together they cover the hours."""
    used: list[PlantList]
    """The lists that the stretches came from."""

    def capacity(self, zone: str) -> Floats:
        """Return the MW that can be dispatched in each hour."""
        return self._by_hour([sum(plant.capacity for plant in s.plants_in(zone)) for s in self.stretches])

    def must_run(self, zone: str) -> Floats:
        """Return the MW that must run in each hour."""
        return self._by_hour([sum(plant.must_run for plant in s.plants_in(zone)) for s in self.stretches])

    def changes(self, *, with_must_run: bool) -> Iterator[tuple[np.datetime64, Plant]]:
        """Yield a plant each time that it changes. One that leaves the files has no capacity."""
        before: dict[tuple[str, str], Plant] = {}
        for stretch in self.stretches:
            now = {identity: plant._replace(capacity=0.0, must_run=0.0) for identity, plant in before.items()}
            for plant in stretch.plants:
                now[plant.identity] = plant if with_must_run else plant._replace(must_run=0.0)
            for identity, plant in now.items():
                if before.get(identity) != plant:
                    yield self.hours[stretch.hours.start], plant
            before = now

    def _by_hour(self, totals: list[float]) -> Floats:
        lengths = [stretch.hours.stop - stretch.hours.start for stretch in self.stretches]
        return np.repeat(np.array(totals, dtype=float), lengths)


def schedule_plants(plant_lists: Sequence[PlantList], hours: Times) -> PlantSchedule:
    """Lay the lists over the hours. Plants are never carried into hours that their files do not cover."""
    used = [each for each in plant_lists if each.end > max(hours[0], each.start) and each.start <= hours[-1]]
    used.sort(key=lambda each: each.start)
    for earlier, later in pairwise(used):
        if later.start < earlier.end:
            raise InputError(
                f"{earlier.source} and {later.source} both give the plants for {clock(later.start)}"
            )

    stretches = []
    is_covered = np.zeros(len(hours), dtype=bool)
    for each in used:
        positions = slice(int(hours.searchsorted(each.start)), int(hours.searchsorted(each.end)))
        stretches.append(Stretch(hours=positions, plants=each.plants))
        is_covered[positions] = True
    if not is_covered.all():
        uncovered = hours[~is_covered][0]
        nearest = min(plant_lists, key=lambda each: abs(each.start - uncovered))
        raise InputError(
            f"no file gives the plants for {clock(uncovered)}; "
            f"the nearest, {nearest.source}, starts at {clock(nearest.start)}"
        )
    return PlantSchedule(hours=hours, stretches=stretches, used=used)
