"""A checked scenario, which hands out its weeks."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import numpy as np

from spsim._arrays import Floats, Ints
from spsim._errors import InputError
from spsim.bidding._consumer import Consumer
from spsim.bidding._game import Game
from spsim.market._calendar import week_start
from spsim.market._week import Week
from spsim.scenario._folder import SETTINGS_FILE
from spsim.scenario._loads import LoadProfiles
from spsim.scenario._opening import OpeningBids
from spsim.scenario._plants import Fleet
from spsim.scenario._settings import Settings
from spsim.scenario._system import System


@dataclass(frozen=True)
class Scenario:
    """Weeks are counted from 0. Past the end of the data they start over, with later dates."""

    name: str
    settings: Settings
    zone: str
    system: System
    blocks: dict[date, Ints]
    """For each auction day, the positions of its block in the system's hours."""
    fleet: Fleet
    consumers: list[Consumer]
    strategies: dict[str, tuple[str, str]]
    loads: LoadProfiles
    opening: OpeningBids
    files: dict[str, bytes]
    notes: list[str]

    @cached_property
    def start(self) -> date:
        return week_start(self.system.times[0].item().date())

    @cached_property
    def weeks(self) -> int:
        """How many operative weeks the data touch."""
        last: date = self.system.times[-1].item().date()
        return (last - self.start).days // 7 + 1

    def week(self, index: int) -> Week:
        hours, rules = self._hours(index), self.settings.market
        shift = timedelta(weeks=index - index % self.weeks)
        start, times = self.start + timedelta(weeks=index), self.system.times[hours]
        days = [start - shift + timedelta(days=day) for day in range(7)]
        return Week(
            start=start,
            times=times + np.timedelta64(shift.days, "D"),
            load=self.system.load[hours],
            given_spot=None if self.system.spot is None else self.system.spot[hours],
            years=times.astype("datetime64[Y]").astype(np.int64) + 1970,
            plants=self.fleet.merit_order(times, rules.deficit_cost),
            blocks={day + shift: self.blocks[day] - hours.start for day in days if day in self.blocks},
            rules=rules,
        )

    def game(self, week: Week, spot: Floats) -> Game:
        loads = self.loads.during(self._hours((week.start - self.start).days // 7))
        return Game(week, spot, self.consumers, loads, self.settings.run.make_solver())

    def week_holding(self, day: date | None) -> int:
        """The week that holds a day; by default the first with a product."""
        index = ((day or min(self.blocks)) - self.start).days // 7
        if not any((auction - self.start).days // 7 == index for auction in self.blocks):
            first, last = min(self.blocks), max(self.blocks)
            raise InputError(f"the week of {day} has no product; they run from {first} to {last}")
        return index

    def as_files(self, **run: Any) -> dict[str, bytes]:
        """The tables as they were read, and every setting in force with these `[run]` ones changed."""
        settings = self.settings.model_copy(update={"run": self.settings.run.model_copy(update=run)})
        return self.files | {SETTINGS_FILE: settings.as_toml()}

    def _hours(self, index: int) -> slice:
        first = np.datetime64(self.start + timedelta(weeks=index % self.weeks), "h")
        return slice(*self.system.times.searchsorted(first + np.array([0, 168])).tolist())
