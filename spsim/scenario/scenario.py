"""A checked scenario, which hands out its weeks."""

import hashlib
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import numpy as np

from spsim.arrays import Bools, Floats, Ints
from spsim.bidding.consumer import Consumer, Loads
from spsim.bidding.game import Game
from spsim.errors import InputError, unknown
from spsim.market.calendar import week_start
from spsim.market.dispatch.network import Network, Zone
from spsim.market.metering import Meters
from spsim.market.spot_price import spot_price
from spsim.market.week import Week
from spsim.scenario.folder import SETTINGS_FILE
from spsim.scenario.loads import LoadProfiles
from spsim.scenario.opening_bids import OpeningBids
from spsim.scenario.plants import Fleet
from spsim.scenario.settings import Settings
from spsim.scenario.system import System


@dataclass(frozen=True)
class Scenario:
    """Weeks are counted from 0. Past the end of the data they start over, with later dates."""

    name: str
    settings: Settings
    system: System
    network: Network
    blocks: list[dict[date, Ints]]
    """For each zone and auction day, the positions of the block in the system's hours."""
    fleets: list[Fleet]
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

    @cached_property
    def sites(self) -> list[Consumer]:
        return [site for consumer in self.consumers for site in consumer.sites]

    def week(self, index: int) -> Week:
        hours, rules, system = self._hours(index), self.settings.market, self.system
        shift = timedelta(weeks=index - index % self.weeks)
        start, times = self.start + timedelta(weeks=index), system.times[hours]
        days = [start - shift + timedelta(days=day) for day in range(7)]
        zones = [
            Zone(
                name,
                fleet.merit_order(times, rules.deficit_cost),
                load[hours],
                {day + shift: blocks[day] - hours.start for day in days if day in blocks},
            )
            for name, fleet, load, blocks in zip(system.zones, self.fleets, system.load.T, self.blocks)
        ]
        return Week(
            start=start,
            times=times + np.timedelta64(shift.days, "D"),
            zones=zones,
            network=self.network,
            given_spot=None if system.spot is None else system.spot[hours],
            years=times.astype("datetime64[Y]").astype(np.int64) + 1970,
            consumer_zone=np.array([system.zones.index(consumer.zone) for consumer in self.consumers]),
            max_volume=np.array([consumer.max_volume for consumer in self.consumers]),
            rules=rules,
        )

    def meters(self) -> Meters:
        """A record in which nobody has bid yet."""
        owner = np.repeat(
            np.arange(len(self.consumers)), [len(consumer.sites) for consumer in self.consumers]
        )
        return Meters(self._normal_load, self.loads.first_day, owner, self.settings.market)

    def week_loads(self, week: Week) -> Loads:
        return self.loads.during(self._hours((week.start - self.start).days // 7))

    def game(self, week: Week, loads: Loads | None = None, suspended: Bools | None = None) -> Game:
        """By default, as if nobody had bid in any earlier week."""
        if loads is None:
            loads = self.week_loads(week)
            loads = loads._replace(baseline=self.meters().baselines(week, loads.baseline, week.start))
        if suspended is None:
            suspended = np.zeros((len(week.dates), len(self.consumers)), dtype=bool)
        return Game(week, spot_price(week), self.consumers, loads, suspended, self.settings.run.make_solver())

    def week_holding(self, day: date | None) -> int:
        """The week that holds a day; by default the first with a product."""
        dates = {auction for blocks in self.blocks for auction in blocks}
        index = ((day or min(dates)) - self.start).days // 7
        if not any((auction - self.start).days // 7 == index for auction in dates):
            raise InputError(f"the week of {day} has no product; they run from {min(dates)} to {max(dates)}")
        return index

    def consumer_index(self, name: str) -> int:
        """A consumer's position."""
        names = [consumer.name for consumer in self.consumers]
        if name not in names:
            raise InputError(unknown("consumer", name, names))
        return names.index(name)

    def with_run(self, **changes: Any) -> "Scenario":
        """The same scenario with these `[run]` settings, which are not checked."""
        run = self.settings.run.model_copy(update=changes)
        return replace(self, settings=self.settings.model_copy(update={"run": run}))

    def as_files(self) -> dict[str, bytes]:
        """The tables as they were read, and every setting in force."""
        return self.files | {SETTINGS_FILE: self.settings.as_toml()}

    def digests(self) -> dict[str, str]:
        """The SHA-256 of each of those files."""
        return {name: hashlib.sha256(data).hexdigest() for name, data in self.as_files().items()}

    def _hours(self, index: int) -> slice:
        first = np.datetime64(self.start + timedelta(weeks=index % self.weeks), "h")
        return slice(*self.system.times.searchsorted(first + np.array([0, 168])).tolist())

    def _normal_load(self, day: date) -> Floats:
        since = (day - self.start).days
        return self.loads.on(self.start + timedelta(days=min(since, since % (7 * self.weeks))))
