"""`plants.csv`: costs and capacities, which may change from any hour on."""

from dataclasses import dataclass

import numpy as np

from spsim.arrays import Floats, Ints, Times
from spsim.market.dispatch.merit_order import MeritOrder
from spsim.scenario.system import zone_numbers
from spsim.scenario.tables.table import Table
from spsim.text import clock

COLUMNS = ("plant", "cost", "capacity"), ("zone", "from")
ALWAYS = np.datetime64("0001-01-01", "h")
"""The start of a row that has no date."""
_ALL_HOURS = 10**8
"""More hours than lie between any two dates."""
_NEVER = ALWAYS + np.timedelta64(_ALL_HOURS - 1, "h")


@dataclass(frozen=True)
class Fleet:
    """One zone's rows of the table, in order of plant and then of time. An array has shape (row,)."""

    names: list[str]
    """Of the plants, in order."""
    plant: Ints
    """The position of the row's plant among `names`."""
    start: Times
    """A row holds from this hour until its plant's next row."""
    cost: Floats
    """R$/MWh."""
    capacity: Floats
    """MW."""

    @property
    def n_plants(self) -> int:
        return len(self.names)

    @property
    def changes(self) -> Times:
        """The hours from which the dated rows hold."""
        return self.start[(self.start > ALWAYS) & (self.start < _NEVER)]

    @property
    def first_hour(self) -> np.datetime64:
        first: np.datetime64 = self.start.min()
        return first

    def merit_order(self, times: Times, deficit_cost: float) -> MeritOrder:
        """Return the merit order in each of these consecutive hours."""
        # A lineup is worked out only for the hours in which some plant changes.
        is_change = np.isin(times, self.start)
        is_change[0] = True
        plants = np.arange(self.n_plants)
        wanted = _sort_key(plants, times[is_change, None])
        row = _sort_key(self.plant, self.start).searchsorted(wanted, side="right") - 1  # (lineup, plant)
        # Before a plant's first row, the search lands on the previous plant's last.
        is_built = (row >= 0) & (self.plant[row] == plants)
        lineups = MeritOrder.of(self.cost[row], np.where(is_built, self.capacity[row], 0.0), deficit_cost)
        return lineups.during(is_change.cumsum() - 1)

    def total_capacity(self, times: Times) -> Floats:
        """Return the MW of all plants in each hour, as the running sum of what each row adds to its plant."""
        follows_own_row = np.diff(self.plant, prepend=-1) == 0
        added = self.capacity - np.where(follows_own_row, np.roll(self.capacity, 1), 0.0)
        order = self.start.argsort(kind="stable")
        running_total = np.append(0, added[order].cumsum()).round(6)
        return np.asarray(running_total[self.start[order].searchsorted(times, side="right")])


def _sort_key(plant: Ints, time: Times) -> Ints:
    """Return one number that orders by plant and then by time: plant * _ALL_HOURS + hours since ALWAYS."""
    return plant * _ALL_HOURS + (time - ALWAYS).astype(np.int64)


def read_plants(
    table: Table, zones: list[str], deficit_cost: float, last_hour: np.datetime64 | None = None
) -> list[Fleet]:
    """Return each zone's fleet. Rows that start after the scenario's `last_hour` are noted."""
    names = table.text("plant")
    cost = table.numbers("cost")
    capacity = table.numbers("capacity")
    table.refuse(
        (cost > deficit_cost) & (capacity > 0),
        lambda r: f"cost is {cost[r]:g}, above deficit_cost ({deficit_cost:g}); raise that in scenario.toml",
    )
    start = table.times("from", required=False)
    start = np.where(np.isnat(start), ALWAYS, start)
    zone = zone_numbers(table, zones)
    distinct_names, plant = np.unique(names, return_inverse=True)
    key = _sort_key(plant, start)
    table.refuse_repeats((key * len(zones) + zone).tolist(), lambda r: f"plant {names[r]!r}")
    if last_hour is not None:
        remark = f"rows dated after the last hour of system.csv, {clock(last_hour)}, are not used"
        table.note_rows(start > last_hour, remark)

    fleets = []
    order = key.argsort()
    for number in range(len(zones)):
        rows = order[zone[order] == number]
        if len(rows):
            own_plants, renumbered = np.unique(plant[rows], return_inverse=True)
            fleet = Fleet(
                names=distinct_names[own_plants].tolist(),
                plant=renumbered,
                start=start[rows],
                cost=cost[rows],
                capacity=capacity[rows],
            )
            fleets.append(fleet)
        else:
            fleets.append(empty_fleet())
    return fleets


def empty_fleet() -> Fleet:
    """A merit order needs a plant, so a zone without any has one that is never built."""
    return Fleet(
        names=[""], plant=np.array([0]), start=np.array([_NEVER]), cost=np.zeros(1), capacity=np.zeros(1)
    )
