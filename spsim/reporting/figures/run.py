"""A run's tables, arranged for its charts."""

import tempfile
from collections.abc import Hashable
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from spsim.arrays import Bools, Floats
from spsim.errors import InputError
from spsim.market.week import Week
from spsim.results.week_outcome import Columns
from spsim.scenario.folder import SAVED_SCENARIO
from spsim.scenario.reading import read_scenario
from spsim.scenario.scenario import Scenario

if TYPE_CHECKING:
    from spsim.results.results import Results


class _Rows:
    """Rows by key, as arrays: a report looks up every day, and pandas is slow at that."""

    def __init__(self, table: pd.DataFrame, time: str, *keys: str) -> None:
        self._columns = {str(name): table[name].to_numpy() for name in table}
        self._rows = table.groupby([table[time].dt.date, *keys], sort=False).indices

    def __getitem__(self, key: Hashable) -> Columns:
        rows: Any = self._rows.get(key, slice(0))
        return {name: column[rows] for name, column in self._columns.items()}


class Run:
    def __init__(self, results: "Results", scenario: Scenario | None = None) -> None:
        self.results, self._given = results, scenario
        self.bids = results.bids
        self.zones: list[str] = list(results.hours["zone"].unique())
        self.days: list[date] = list(results.hours["time"].dt.date.unique())
        self.flows = results.flows
        self._week: Week | None = None

    @cached_property
    def hours(self) -> pd.DataFrame:
        """With each zone's net `exports`, and whether the hour is `in_block` there."""
        hours = self.results.hours
        index, exports = pd.MultiIndex.from_frame(hours[["time", "zone"]]), np.zeros(len(hours))
        if self.flows is not None:
            for end, sign in (("from", 1), ("to", -1)):
                exports += sign * self.flows.groupby(["time", end])["flow"].sum().reindex(index, fill_value=0)
        return hours.assign(exports=np.asarray(exports), in_block=self._in_block())

    def _in_block(self) -> Bools:
        """In the order of `hours`. Weeks past the end of the data repeat earlier ones."""
        weeks, cycle = len(self.results.weeks), self.scenario.weeks
        blocks = [self.scenario.week(index).in_block.ravel() for index in range(min(weeks, cycle))]
        return np.concatenate([blocks[index % cycle] for index in range(weeks)])

    @cached_property
    def hours_of(self) -> _Rows:
        return _Rows(self.hours, "time", "zone")

    @cached_property
    def bids_of(self) -> _Rows:
        """The bids that reached the auction."""
        standing = (self.bids["volume"] > 0) & (self.bids["status"] != "withdrawn")
        return _Rows(self.bids[standing], "date", "zone")

    @cached_property
    def flows_of(self) -> _Rows:
        assert self.flows is not None
        return _Rows(self.flows, "time", "from", "to")

    @cached_property
    def rounds_of(self) -> _Rows:
        assert self.results.rounds is not None
        return _Rows(self.results.rounds, "date")

    @cached_property
    def lines(self) -> list[tuple[str, str]]:
        """Each pair of joined zones once, in the direction that carried more."""
        if self.flows is None:
            return []
        carried = self.flows.groupby(["from", "to"])["flow"].sum().sort_values(kind="stable")
        return sorted({frozenset(ends): ends for ends in carried.index}.values())

    def busiest(self, day: date | None = None, zone: str | None = None) -> tuple[date, str]:
        """The day and zone with the largest payments: what to show when none is asked for."""
        bids = self.bids if day is None else self.bids[self.bids["date"] == pd.Timestamp(day)]
        bids = bids if zone is None else bids[bids["zone"] == zone]
        if bids.empty:
            return day or self.days[0], zone or self.zones[0]
        totals = bids.groupby(["date", "zone"], as_index=False)[["revenue", "volume"]].sum()
        top = totals.nlargest(1, ["revenue", "volume"]).iloc[0]
        return top["date"].date(), top["zone"]

    @cached_property
    def scenario(self) -> Scenario:
        if self._given:
            return self._given
        with tempfile.TemporaryDirectory() as folder:
            for name, data in self.results._scenario.items():
                Path(folder, name).write_bytes(data)
            try:
                return read_scenario(folder, {})
            except InputError as error:
                raise InputError(str(error).replace(folder, SAVED_SCENARIO)) from None

    def plants(self, time: np.datetime64, zone: str) -> tuple[Floats, Floats]:
        """The cost and MW of each plant in that hour, cheapest first. The last is the deficit."""
        if self._week is None or time not in self._week.times:
            day: date = time.astype("datetime64[D]").item()
            self._week = self.scenario.week((day - self.scenario.start).days // 7)
        plants = next(each.plants for each in self._week.zones if each.name == zone)
        hour = self._week.times.searchsorted(time)
        return plants.cost[hour], np.diff(plants.top[hour], prepend=0)
