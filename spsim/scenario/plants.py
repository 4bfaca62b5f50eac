"""`plants.csv`: costs and capacities, which may change from any hour on."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spsim.arrays import Floats, Ints, Times
from spsim.market.dispatch.merit_order import MeritOrder
from spsim.scenario.system import zone_numbers
from spsim.scenario.tables.table import Table

COLUMNS = ("plant", "cost", "capacity"), ("zone", "from")
ALWAYS = np.datetime64("0001-01-01", "h")
_SPAN = 10**8
"""More hours than lie between any two dates."""


@dataclass(frozen=True)
class Fleet:
    """The table's rows in order of plant, then time."""

    key: Ints
    """The plant's number times `_SPAN`, plus the hour from which the row holds."""
    cost: Floats
    capacity: Floats

    @property
    def plants(self) -> int:
        return int(self.key[-1] // _SPAN + 1)

    def merit_order(self, times: Times, deficit_cost: float) -> MeritOrder:
        """A plant has no capacity before its first row."""
        plants, hours = np.arange(self.plants), (times - ALWAYS).astype(np.int64)
        changes = np.isin(hours, self.key % _SPAN) | (hours == hours[0])
        row = self.key.searchsorted(plants * _SPAN + hours[changes, None], side="right") - 1
        built = (row >= 0) & (self.key[row] // _SPAN == plants)
        lineups = MeritOrder.of(self.cost[row], self.capacity[row] * built, deficit_cost)
        return lineups.during(changes.cumsum() - 1)

    def total_capacity(self, times: Times) -> Floats:
        """Adds up each row's change to its plant, which takes no table of hours by plants."""
        same_plant = np.diff(self.key // _SPAN, prepend=-1) == 0
        added, hours = self.capacity - np.roll(self.capacity, 1) * same_plant, self.key % _SPAN
        order = hours.argsort(kind="stable")
        rows = hours[order].searchsorted((times - ALWAYS).astype(np.int64), side="right")
        return np.asarray(np.append(0, added[order].cumsum()).round(6)[rows])

    @property
    def changes(self) -> Times:
        """The hours from which its dated rows hold."""
        hours = self.key % _SPAN
        return np.asarray(ALWAYS + hours[(hours > 0) & (hours < _SPAN - 1)])

    @property
    def first_hour(self) -> np.datetime64:
        return ALWAYS + np.timedelta64(int((self.key % _SPAN).min()), "h")


def read_plants(table: Table, zones: list[str], deficit_cost: float) -> list[Fleet]:
    names, cost, capacity = table.text("plant"), table.numbers("cost"), table.numbers("capacity")
    table.refuse(
        (cost > deficit_cost) & (capacity > 0),
        lambda r: f"cost is {cost[r]:g}, above deficit_cost ({deficit_cost:g}); raise that in scenario.toml",
    )
    start = table.times("from", required=False)
    hour = (np.where(np.isnat(start), ALWAYS, start) - ALWAYS).astype(np.int64)
    zone = zone_numbers(table, zones)
    key = np.unique(names, return_inverse=True)[1] * _SPAN + hour
    table.refuse_repeats((key * len(zones) + zone).tolist(), lambda r: f"plant {names[r]!r}")
    return [
        _fleet(*(column[zone == number] for column in (key, cost, capacity))) for number in range(len(zones))
    ]


def _fleet(key: NDArray[Any], cost: NDArray[Any], capacity: NDArray[Any]) -> Fleet:
    """One zone's rows, with its plants numbered from 0. A zone with none has one of no capacity."""
    if not len(key):
        return Fleet(np.array([_SPAN - 1]), np.zeros(1), np.zeros(1))
    key, order = np.unique(key // _SPAN, return_inverse=True)[1] * _SPAN + key % _SPAN, key.argsort()
    return Fleet(key[order], cost[order], capacity[order])
