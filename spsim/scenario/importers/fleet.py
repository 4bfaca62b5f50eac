"""The plants over time, whichever files they came from."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from spsim.arrays import Times
from spsim.errors import InputError
from spsim.text import clock


class Plant(NamedTuple):
    name: str
    zone: str
    cost: float
    capacity: float
    """MW that can be dispatched, on top of `must_run`."""
    must_run: float = 0.0


class Lineup(NamedTuple):
    """Every plant there is from `start` until `end`."""

    source: str
    start: np.datetime64
    end: np.datetime64
    plants: Sequence[Plant]


Schedule = list[tuple[slice, Lineup]]
"""The hours being imported, in stretches, each with its plants."""


def schedule(lineups: Sequence[Lineup], hours: Times) -> Schedule:
    """Plants are never carried into hours that their files do not cover."""
    used = sorted((x for x in lineups if x.end > hours[0] and x.start <= hours[-1]), key=lambda x: x.start)
    for earlier, later in pairwise(used):
        if later.start < earlier.end:
            raise InputError(
                f"{earlier.source} and {later.source} both give the plants for {clock(later.start)}"
            )
    stretches = [(slice(*hours.searchsorted([x.start, x.end]).tolist()), x) for x in used]
    covered = np.zeros(len(hours), dtype=bool)
    for stretch, _ in stretches:
        covered[stretch] = True
    if not covered.all():
        nearest = min(lineups, key=lambda x: abs(x.start - hours[covered.argmin()]))
        raise InputError(
            f"no file gives the plants for {clock(hours[covered.argmin()])}; "
            f"the nearest, {nearest.source}, starts at {clock(nearest.start)}"
        )
    return stretches


def changes(stretches: Schedule, hours: Times) -> Iterator[tuple[np.datetime64, Plant]]:
    """A plant each time that it changes. One that leaves the files has no capacity from then on."""
    standing: dict[str, Plant] = {}
    for stretch, lineup in stretches:
        gone = {name: plant._replace(capacity=0.0) for name, plant in standing.items()}
        now = gone | {plant.name: plant._replace(must_run=0.0) for plant in lineup.plants}
        yield from ((hours[stretch][0], plant) for name, plant in now.items() if standing.get(name) != plant)
        standing = now
