"""A run's tables, arranged for its charts."""

from collections.abc import Hashable
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spsim.arrays import Bools, Floats
from spsim.market.calendar import week_start
from spsim.market.week import Week
from spsim.results.record import RunRecord
from spsim.scenario.folder import SAVED_SCENARIO
from spsim.scenario.memory import MemoryPath
from spsim.scenario.own_code import bundled_stand_ins
from spsim.scenario.reading import read_scenario
from spsim.scenario.scenario import Scenario

TableRows = dict[str, NDArray[Any]]
"""Some rows of a table, as an array for each column."""


class _RowsByDay:
    """Looks up a table's rows by day and other keys. A report looks up every day, and pandas is slow at that."""

    def __init__(self, table: pd.DataFrame, time_column: str, *key_columns: str) -> None:
        self._columns = {str(name): table[name].to_numpy() for name in table}
        self._positions = table.groupby([table[time_column].dt.date, *key_columns], sort=False).indices

    def __getitem__(self, key: Hashable) -> TableRows:
        no_rows = slice(0)
        positions: Any = self._positions.get(key, no_rows)
        return {name: column[positions] for name, column in self._columns.items()}


class RunTables:
    """A run's results, with what its charts derive from them. Each part is worked out when it is first needed.

    The plants and the auctioned hours come from the scenario. If none is given, it is read from the results' copy.
    """

    def __init__(self, results: RunRecord, scenario: Scenario | None = None) -> None:
        self.results = results
        self.bids = results.bids
        self.flows = results.flows
        self.zones: list[str] = list(results.hours["zone"].unique())
        self.days: list[date] = list(results.hours["time"].dt.date.unique())
        self._given_scenario = scenario
        self._latest_week: Week | None = None

    @cached_property
    def hours(self) -> pd.DataFrame:
        """The table of hours, with each zone's net `exports` (MW) and whether the hour is `in_block` there."""
        return self.results.hours.assign(exports=self._net_exports(), in_block=self._in_block())

    @cached_property
    def hours_of(self) -> _RowsByDay:
        """By [day, zone]."""
        return _RowsByDay(self.hours, "time", "zone")

    @cached_property
    def bids_of(self) -> _RowsByDay:
        """The bids that reached the auction, by [day, zone]."""
        reached_auction = (self.bids["volume"] > 0) & (self.bids["status"] != "withdrawn")
        return _RowsByDay(self.bids[reached_auction], "date", "zone")

    @cached_property
    def flows_of(self) -> _RowsByDay:
        """By [day, from, to]."""
        assert self.flows is not None
        return _RowsByDay(self.flows, "time", "from", "to")

    @cached_property
    def rounds_of(self) -> _RowsByDay:
        """By [day]."""
        assert self.results.rounds is not None
        return _RowsByDay(self.results.rounds, "date")

    @cached_property
    def lines(self) -> list[tuple[str, str]]:
        """Each pair of joined zones once, as (from, to) in the direction that carried more."""
        if self.flows is None:
            return []
        carried = self.flows.groupby(["from", "to"])["flow"].sum()
        main_direction = {}
        for line in carried.sort_values(kind="stable").index:
            main_direction[frozenset(line)] = (
                line  # The busier direction comes later, and replaces the other.
            )
        return sorted(main_direction.values())

    @cached_property
    def consumer_totals(self) -> pd.DataFrame:
        """Each consumer's energy (MWh) and money (R$) over the run, from the largest profit down."""
        bids = self.bids.assign(cleared=self.bids["cleared"] * self.bids["hours"])
        columns = ["cleared", "paid", "real", "revenue", "cost", "profit"]
        totals = bids.groupby(["consumer", "zone"], sort=False)[columns].sum().reset_index()
        return totals.sort_values("profit", ascending=False, kind="stable")

    def busiest(self, day: date | None = None, zone: str | None = None) -> tuple[date, str]:
        """Fill in whichever of the day and the zone is not given, with that of the largest payments."""
        bids = self.bids
        if day is not None:
            bids = bids[bids["date"] == pd.Timestamp(day)]
        if zone is not None:
            bids = bids[bids["zone"] == zone]
        if bids.empty:
            return day or self.days[0], zone or self.zones[0]
        totals = bids.groupby(["date", "zone"], as_index=False)[["revenue", "volume"]].sum()
        top = totals.nlargest(1, ["revenue", "volume"]).iloc[0]
        return top["date"].date(), top["zone"]

    @property
    def has_merit_order(self) -> bool:
        """Whether the run's plants are known, and run in order of cost."""
        return not (self.scenario.system.has_published_prices or self.scenario.settings.market.has_commitment)

    def week_of(self, day: date) -> Week:
        # A report goes through the days in order, so it is enough to keep one week.
        if self._latest_week is None or self._latest_week.start != week_start(day):
            self._latest_week = self.scenario.week(self.scenario.week_index(day))
        return self._latest_week

    def plants(self, time: np.datetime64, zone: str) -> tuple[Floats, Floats]:
        """Return the cost (R$/MWh) and the MW of a zone's plants in one hour, cheapest first and the deficit last."""
        week = self.week_of(time.astype("datetime64[D]").item())
        plants = week.zones[self.zones.index(zone)].plants
        hour = week.times.searchsorted(time)
        return plants.cost[hour], np.diff(plants.top[hour], prepend=0)

    @cached_property
    def scenario(self) -> Scenario:
        """The run's scenario. In a saved one, stand-ins take the place of the user's own rules and of processes."""
        if self._given_scenario is not None:
            return self._given_scenario
        folder = MemoryPath.folder(SAVED_SCENARIO, self.results.scenario_files)
        stand_ins = bundled_stand_ins(self.results.settings["market"])
        return read_scenario(folder, stand_ins, loads_process=lambda _: False)

    def _net_exports(self) -> Floats:
        hours = self.results.hours
        if self.flows is None:
            return np.zeros(len(hours))
        rows = pd.MultiIndex.from_frame(hours[["time", "zone"]])
        sent = self.flows.groupby(["time", "from"])["flow"].sum().reindex(rows, fill_value=0)
        received = self.flows.groupby(["time", "to"])["flow"].sum().reindex(rows, fill_value=0)
        return np.asarray(sent.to_numpy() - received.to_numpy(), dtype=float)

    def _in_block(self) -> Bools:
        # Each week's array is (hour, zone), which is the order of the table's rows.
        weeks = (
            self.scenario.week(self.scenario.first_week + index) for index in range(len(self.results.weeks))
        )
        return np.concatenate([week.in_block.ravel() for week in weeks])
