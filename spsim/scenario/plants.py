"""`plants.csv`: costs and capacities, which may change from any hour on."""

from dataclasses import dataclass, field

import numpy as np

from spsim.arrays import Bools, Floats, Ints, Times
from spsim.files.tables.table import Table
from spsim.market.dispatch.commitment.plants import Effort, PlantLimits
from spsim.market.dispatch.merit_order import MeritOrder
from spsim.scenario.system import zone_numbers
from spsim.text import clock

COLUMNS = ("plant", "cost", "capacity"), ("zone", "from")
_LIMIT_DEFAULTS = {
    "must_run": 0.0,
    "min_output": 0.0,
    "start_cost": 0.0,
    "min_up": 0.0,
    "daily_energy": np.inf,
    "initially_on": np.nan,
}
"""The columns that unit commitment reads, with what an empty cell means."""
_FOR_A_WHOLE_DAY = ("start_cost", "min_up", "daily_energy", "initially_on")
"""The columns that are read once a day, in the plant's first hour with any capacity."""
COMMITMENT_COLUMNS = COLUMNS[0], (*COLUMNS[1], *_LIMIT_DEFAULTS)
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
    limits: dict[str, Floats] = field(default_factory=dict)
    """The columns that unit commitment reads, by name."""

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
        row, is_built = self._rows_in_force(times[is_change])
        lineups = MeritOrder.of(self.cost[row], np.where(is_built, self.capacity[row], 0.0), deficit_cost)
        return lineups.during(is_change.cumsum() - 1)

    def plant_limits(self, times: Times, effort: Effort) -> PlantLimits:
        """Return what unit commitment needs to know of these hours."""
        row, is_built = self._rows_in_force(times)
        limits = {
            name: np.where(is_built, self.limits[name][row], blank) for name, blank in _LIMIT_DEFAULTS.items()
        }
        capacity = np.where(is_built, self.capacity[row], 0.0)
        return PlantLimits(names=self.names, cost=self.cost[row], capacity=capacity, effort=effort, **limits)

    def _rows_in_force(self, times: Times) -> tuple[Ints, Bools]:
        """Return each plant's row in each hour, and whether it has one yet; both of shape (hour, plant)."""
        plants = np.arange(self.n_plants)
        wanted = _sort_key(plants, times[:, None])
        row = _sort_key(self.plant, self.start).searchsorted(wanted, side="right") - 1
        # Before a plant's first row, the search lands on the previous plant's last.
        return row, (row >= 0) & (self.plant[row] == plants)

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
    limits = _read_limits(table, capacity)
    start = table.times("from", required=False)
    start = np.where(np.isnat(start), ALWAYS, start)
    zone = zone_numbers(table, zones)
    distinct_names, plant = np.unique(names, return_inverse=True)
    key = _sort_key(plant, start)
    table.refuse_repeats((key * len(zones) + zone).tolist(), lambda r: f"plant {names[r]!r}")
    if last_hour is not None:
        remark = f"rows dated after the last hour of system.csv, {clock(last_hour)}, are not used"
        table.note_rows(start > last_hour, remark)

    in_order = np.lexsort((key, zone))
    histories = np.split(in_order, np.flatnonzero(np.diff(plant[in_order]) | np.diff(zone[in_order])) + 1)
    _note_blank_limits(table, limits, capacity, histories)
    _note_changes_within_a_day(table, limits, capacity, start, histories)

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
                limits={name: column[rows] for name, column in limits.items()},
            )
            fleets.append(fleet)
        else:
            fleets.append(empty_fleet())
    return fleets


def read_limit(table: Table, column: str, blank: float = np.nan) -> Floats:
    """Read one of the columns of unit commitment."""
    values = table.yes_or_no(column) if column == "initially_on" else table.numbers(column, default=np.nan)
    return np.where(np.isnan(values), blank, values)


def _read_limits(table: Table, capacity: Floats) -> dict[str, Floats]:
    """Read the columns of unit commitment, which a table has only if it was opened for that."""
    limits = {name: read_limit(table, name, blank) for name, blank in _LIMIT_DEFAULTS.items()}
    must_run = limits["must_run"]
    min_output = limits["min_output"]
    min_up = limits["min_up"]
    table.refuse_any(
        (
            must_run > capacity,
            lambda r: f"must_run is {must_run[r]:g}, above the capacity of {capacity[r]:g}",
        ),
        (
            (min_output > capacity) & (capacity > 0),
            lambda r: f"min_output is {min_output[r]:g}, above the capacity of {capacity[r]:g}",
        ),
        (min_up % 1 > 0, lambda r: f"min_up is {min_up[r]:g}, but it counts whole hours"),
    )
    table.note_rows(min_up > 24, "each day is scheduled alone, so a min_up above 24 hours ends at midnight")
    return limits


def _note_blank_limits(
    table: Table, limits: dict[str, Floats], capacity: Floats, histories: list[Ints]
) -> None:
    """Note the blanks that lift an earlier row's limit. Each history is one plant's rows, in order of time."""
    lifted = {}
    for column in limits.keys() & table.columns.keys():
        is_blank = table.blanks(column)
        sets_limit = ~is_blank & (limits[column] != _LIMIT_DEFAULTS[column])
        was_limited = np.zeros(len(table), dtype=bool)
        for rows in histories:
            was_limited[rows] = np.logical_or.accumulate(sets_limit[rows])
        lifted[column] = is_blank & was_limited & (capacity > 0)
    _note_columns(
        table, lifted, "an empty {} takes the default, and not the value of the plant's earlier row"
    )


def _note_changes_within_a_day(
    table: Table, limits: dict[str, Floats], capacity: Floats, start: Times, histories: list[Ints]
) -> None:
    """Note the rows that change a figure for the whole day after that day's has been read."""
    columns = [column for column in _FOR_A_WHOLE_DAY if column in table.columns]
    if not columns:
        return
    midnight = start.astype("datetime64[D]").astype(start.dtype)
    day_read_from = np.arange(len(table))  # For each row, the row that gives the figures of its first day.
    for rows in histories:
        ends = np.append(start[rows][1:], _NEVER)
        available = rows[capacity[rows] > 0]
        first_of_day = ends[capacity[rows] > 0].searchsorted(midnight[available], side="right")
        day_read_from[available] = available[first_of_day]
    changed = {
        column: ~np.isclose(limits[column], limits[column][day_read_from], rtol=0, equal_nan=True)
        for column in columns
    }
    _note_columns(table, changed, "a change of {} within a day counts only from the next day")


def _note_columns(table: Table, rows_by_column: dict[str, Bools], remark: str) -> None:
    """Make one note for all the columns that have such rows. The remark has {} in place of their names."""
    columns = [column for column in _LIMIT_DEFAULTS if np.any(rows_by_column.get(column, False))]
    if columns:
        rows = np.logical_or.reduce([rows_by_column[column] for column in columns])
        table.note_rows(rows, remark.format(" or ".join(columns)))


def empty_fleet() -> Fleet:
    """A merit order needs a plant, so a zone without any has one that is never built."""
    return Fleet(
        names=[""], plant=np.array([0]), start=np.array([_NEVER]), cost=np.zeros(1), capacity=np.zeros(1)
    )
