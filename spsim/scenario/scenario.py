"""A checked scenario, which hands out its weeks."""

from collections import Counter
from copy import deepcopy
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import numpy as np

from spsim.arrays import Bools, Floats, Times
from spsim.bidding.consumer import Consumer, Loads
from spsim.bidding.game import Game
from spsim.bidding.process import Process
from spsim.errors import InputError, unknown
from spsim.market.dispatch.commitment.plants import Effort, PlantLimits
from spsim.market.dispatch.network import Network, Zone
from spsim.market.ledger import Ledger
from spsim.market.metering import Baselines
from spsim.market.spot_price import spot_price
from spsim.market.week import Week
from spsim.scenario.folder import SETTINGS_FILE
from spsim.scenario.loads import LoadProfiles
from spsim.scenario.opening_bids import OpeningBids
from spsim.scenario.plants import Fleet
from spsim.scenario.products import DataPeriod, ZoneProducts
from spsim.scenario.settings import Settings
from spsim.scenario.system import System

_ONE_WEEK = np.timedelta64(7 * 24, "h")


@dataclass(frozen=True)
class Scenario:
    """All that a scenario folder holds. Weeks count from 0 in the data; past their end, the data repeat."""

    name: str
    settings: Settings
    system: System
    network: Network
    blocks: list[ZoneProducts]
    """Each zone's products."""
    fleets: list[Fleet]
    """Each zone's plants, of which there are none under published prices."""
    consumers: list[Consumer]
    """The bidders, in order of name."""
    strategies: dict[str, tuple[str, str]]
    """For each consumer that names a strategy in `consumers.csv`: that name, and the row that gives it."""
    loads: LoadProfiles
    opening: OpeningBids
    files: dict[str, bytes]
    """The tables as they were read, by file name."""
    notes: list[str]
    files_for_advice: dict[str, bytes] = field(default_factory=dict)
    """The price history and the import's record. A run reads neither, but its results keep them."""
    processes: dict[str, Process] = field(default_factory=dict)
    """By consumer's name. Those of a model's scenario change as its weeks go by."""

    @cached_property
    def period(self) -> DataPeriod:
        return DataPeriod.of(self.system)

    @property
    def start(self) -> date:
        """The Saturday that opens the data's first week."""
        return self.period.start

    @property
    def weeks(self) -> int:
        """How many operative weeks the data touch."""
        return self.period.weeks

    @property
    def first_week(self) -> int:
        """The index of the week with which a run opens."""
        start = self.settings.run.start
        return 0 if start is None else self.week_index(date.fromisoformat(start))

    @property
    def weeks_to_run(self) -> int:
        """How many weeks a run lasts: by default, to the end of the data."""
        return self.settings.run.weeks or self.weeks - self.first_week

    def day_after(self, weeks: int) -> date:
        """Return the Saturday that a run has reached after so many weeks."""
        return self.start + timedelta(weeks=self.first_week + weeks)

    @cached_property
    def sites(self) -> list[Consumer]:
        """Every load that can be cut: each plain consumer, and each member of an aggregator."""
        return [site for consumer in self.consumers for site in consumer.sites]

    @cached_property
    def consumer_names(self) -> list[str]:
        return [consumer.name for consumer in self.consumers]

    @cached_property
    def consumer_positions(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.consumer_names)}

    def week(self, index: int) -> Week:
        """Return a week as it turns out. A repeated week has the data's figures and its own calendar."""
        system = self.system
        rules = self.settings.market
        start = self.start + timedelta(weeks=index)
        hours = self._hours_in_data(index)
        times_in_data = system.times[hours]
        shift = start - self.period.day_in_data(start)
        return Week(
            start=start,
            times=times_in_data + np.timedelta64(shift.days, "D"),
            zones=[self._zone(number, start, hours) for number in range(len(system.zones))],
            network=self.network,
            given_spot=None if system.spot is None else system.spot[hours],
            years=times_in_data.astype("datetime64[Y]").astype(np.int64) + 1970,  # NumPy counts from 1970
            consumer_zone=np.array([system.zones.index(consumer.zone) for consumer in self.consumers]),
            max_volume=np.array([consumer.max_volume for consumer in self.consumers]),
            rules=rules,
            published=system.published(hours),
            plant_limits=self.plant_limits(times_in_data) if rules.has_commitment else None,
        )

    def plant_limits(self, times: Times) -> PlantLimits:
        """Return the one zone's plants in some hours of the data, for unit commitment."""
        effort = Effort(
            decisions=self.settings.market.commitment_decisions, time_limit=self.settings.run.time_limit
        )
        return self.fleets[0].plant_limits(times, effort)

    def ledger(self) -> Ledger:
        """Return a ledger in which nobody has bid yet."""
        sites_of_each = [len(consumer.sites) for consumer in self.consumers]
        owner_of_site = np.repeat(np.arange(len(self.consumers)), sites_of_each)
        return Ledger(self._normal_load, self.loads.first_day, owner_of_site, self.settings.market)

    def fallback_days(self, baselines: Baselines) -> dict[str, Counter[str]]:
        """Return, for each way in which a week's baselines fell back, each consumer's number of such days."""
        return {
            reason: Counter(self.consumer_names[who] for _, who in np.argwhere(where))
            for reason, where in baselines.fallbacks.items()
        }

    def game(self, week: Week, *, ledger: Ledger | None = None, suspended: Bools | None = None) -> Game:
        """Return a week's auctions as they open after a ledger's earlier weeks; by default, after no bids.

        `suspended`, shape (day, consumer), takes the place of the ledger's suspensions.
        """
        ledger = ledger or self.ledger()
        loads = self._loads_with(week, ledger.baselines(week, until=week.start))
        return self._game(week, loads, ledger.barred(week) if suspended is None else suspended)

    def final_game(self, game: Game, ledger: Ledger, cannot_cut: Bools | None = None) -> Game:
        """Return a game as it is delivered and paid, when its earlier days count towards its later baselines.

        `cannot_cut` marks the outages, shape (day, consumer).
        """
        week = game.week
        loads = self._loads_with(week, ledger.baselines(week, until=week.start + timedelta(weeks=1)))
        if cannot_cut is not None and cannot_cut.any():
            sites_of_each = [len(consumer.sites) for consumer in self.consumers]
            is_stuck = (week.on_date.T @ cannot_cut > 0).repeat(sites_of_each, axis=1)  # (hour, site)
            loads = loads._replace(fixed=np.where(is_stuck, loads.normal, loads.fixed))
        elif np.array_equal(np.add.reduceat(loads.baseline, game.first_site, axis=1), game.loads.baseline):
            return game
        return self._game(week, loads, np.column_stack([bidder.suspended for bidder in game.bidders]))

    def week_index(self, day: date) -> int:
        """Return the index of the operative week in which a day falls."""
        return (day - self.start).days // 7

    def week_holding(self, day: date | None) -> int:
        """Return the index of the week that a user means by a day; by default, a run's first with a product.

        A repeated week can be chosen if the run lasts that long, or if the given bids reach it.
        """
        dates_in_data = [auction for products in self.blocks for auction in products.dates]
        if day is None:
            return self.week_index(min(dated for dated in dates_in_data if dated >= self.day_after(0)))
        index = self.week_index(day)
        weeks_with_bids = [self.week_index(dated) + 1 for dated in self.opening.dates]
        if index >= max(self.weeks, self.first_week + self.weeks_to_run, *weeks_with_bids):
            raise InputError(
                f"the week of {day} has no product; they run from {min(dates_in_data)} to {max(dates_in_data)}. "
                f"To repeat the data up to that week, set weeks = {index + 1 - self.first_week}"
            )
        if index < 0 or not self.week(index).dates:
            raise InputError(
                f"the week of {day} has no product; they run from {min(dates_in_data)} to {max(dates_in_data)}"
            )
        return index

    def consumer_index(self, name: str) -> int:
        """Return a consumer's position."""
        if name not in self.consumer_positions:
            raise InputError(unknown("consumer", name, self.consumer_names))
        return self.consumer_positions[name]

    def with_run(self, **changes: Any) -> "Scenario":
        """Return the same scenario with these `[run]` settings, which are not checked."""
        run = self.settings.run.model_copy(update=changes)
        return replace(self, settings=self.settings.model_copy(update={"run": run}))

    def with_own_processes(self) -> "Scenario":
        """Return the scenario with copies of its processes, which a run can change and leave these as they are."""
        return replace(self, processes=deepcopy(self.processes)) if self.processes else self

    def as_files(self) -> dict[str, bytes]:
        """Return the tables as they were read, and a settings file with every setting in force."""
        return self.files | self.files_for_advice | {SETTINGS_FILE: self.settings.as_toml()}

    def _loads_with(self, week: Week, baselines: Baselines) -> Loads:
        """Return a week's MW, shape (hour, site). The baseline of `loads.csv` stands where the method has none."""
        given = self.loads.during(self._hours_in_data(self.week_index(week.start)))
        return given._replace(baseline=np.where(np.isnan(baselines.mw), given.baseline, baselines.mw))

    def _game(self, week: Week, loads: Loads, suspended: Bools) -> Game:
        solver = self.settings.run.make_solver()
        return Game(
            week, spot_price(week), self.consumers, loads, suspended, solver, processes=self.processes
        )

    def _zone(self, number: int, start: date, hours: slice) -> Zone:
        """Return one zone in the week from `start`, whose data are at these `hours` of the system's."""
        blocks = {}
        for day in (start + timedelta(days=offset) for offset in range(7)):
            block = self.blocks[number].hours_on(day)
            if block is not None:
                blocks[day] = block - hours.start
        plants = self.fleets[number].merit_order(self.system.times[hours], self.settings.market.deficit_cost)
        return Zone(
            name=self.system.zones[number], plants=plants, load=self.system.load[hours, number], blocks=blocks
        )

    def _hours_in_data(self, index: int) -> slice:
        """Return where a week's data lie in the system's hours."""
        saturday = np.datetime64(self.start + timedelta(weeks=index % self.weeks), "h")
        first, end = self.system.times.searchsorted([saturday, saturday + _ONE_WEEK]).tolist()
        return slice(first, end)

    def _normal_load(self, day: date) -> Floats:
        return self.loads.on(self.period.day_in_data(day))
