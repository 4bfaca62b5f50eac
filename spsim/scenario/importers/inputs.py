"""All that an import has read, and the scenario's tables made from it."""

from dataclasses import dataclass, replace

import numpy as np

from spsim.arrays import Floats, Times
from spsim.errors import InputError
from spsim.scenario.importers.arguments import Span
from spsim.scenario.importers.fleet import Lineup, Schedule, changes, schedule
from spsim.scenario.importers.hourly import Period, span
from spsim.scenario.importers.load import WHOLE, LoadFiles, fleet_total, zone_loads
from spsim.scenario.importers.meters import consumer_load
from spsim.scenario.importers.series import Keyed
from spsim.scenario.importers.texts import csv_text
from spsim.scenario.tables.grid import Cell
from spsim.scenario.tables.names import SUBMARKETS
from spsim.text import applicable, clock, count


@dataclass(frozen=True)
class Inputs:
    roster: dict[str, list[Cell]]
    lineups: list[Lineup]
    load: LoadFiles | None
    spot: Keyed
    meters: dict[str, Keyed]
    lines: list[tuple[str, str, float]]
    submarket: str
    meter_start: np.datetime64 | None

    def spans(self) -> dict[str, Span]:
        """The hours that each source covers. Meters set the dates only when nothing else does."""
        series = {"load": self.load.series if self.load else {}, "spot prices": self.spot}
        spans = {what: span(keyed) for what, keyed in series.items() if keyed}
        if self.lineups:
            spans["plants"] = min(x.start for x in self.lineups), max(x.end for x in self.lineups)
        return spans or {f"the load of {name!r}": span(points) for name, points in self.meters.items()}

    def tables(self, period: Period) -> dict[str, str]:
        zones = SUBMARKETS if period.record.zones > 1 else (WHOLE,)
        unwanted = "zone" if WHOLE in zones else None
        plants = schedule(self.lineups, period.hours) if self.lineups else []
        tables = {"consumers.csv": csv_text(list(self.roster), zip(*self.roster.values()))}
        if plants:
            rows = [(p.name, p.zone, clock(t), p.cost, p.capacity) for t, p in changes(plants, period.hours)]
            tables["plants.csv"] = csv_text(
                ("plant", "zone", "from", "cost", "capacity"), rows, without=unwanted
            )
        if self.load or self.spot:
            header = ("time", "zone", "load", "spot_price")[: 4 if self.spot else 3]
            tables["system.csv"] = csv_text(header, self._system(period, plants, zones), without=unwanted)
        if self.meters:
            tables["loads.csv"] = self._loads(period)
        if self.lines:
            tables["lines.csv"] = csv_text(("from", "to", "capacity"), self.lines)
        period.record.missing += applicable({"plants (--plants)": not plants, "load (--load)": not self.load})
        return tables

    def _system(self, period: Period, plants: Schedule, zones: tuple[str, ...]) -> list[tuple[Cell, ...]]:
        blank = dict.fromkeys(zones, [""] * len(period.hours))
        loads = zone_loads(self.load, period, plants, zones, self.submarket) if self.load else {}
        prices = {zone: self._prices(period, zone) for zone in zones if self.spot}
        if loads and plants:
            _note_deficit(np.sum([*loads.values()], axis=0), plants, period)
        if not prices:
            period.record.estimated.append("Spot prices: none were given, so each run computes them.")
        return [
            (time, zone, (loads or blank)[zone][h], (prices or blank)[zone][h])
            for h, time in enumerate(_labels(period.hours))
            for zone in zones
        ]

    def _prices(self, period: Period, zone: str) -> Floats:
        if zone == WHOLE and WHOLE not in self.spot:
            period.record.notes.append(f"Spot prices are those of {self.submarket}.")
            zone = self.submarket
        return period.of_zone(self.spot, zone, "spot price")

    def _loads(self, period: Period) -> str:
        metered = replace(period, hours=period.hours + self._meter_shift(period))
        loads = {name: consumer_load(name, points, metered) for name, points in self.meters.items()}
        times = _labels(period.hours)
        rows = ((time, name, mw) for name, load in loads.items() for time, mw in zip(times, load.tolist()))
        return csv_text(("time", "consumer", "load"), rows)

    def _meter_shift(self, period: Period) -> np.timedelta64:
        first = period.hours[0].astype("datetime64[D]")
        shift: np.timedelta64 = (first if self.meter_start is None else self.meter_start) - first
        if shift.astype(int) % 7:
            raise InputError(f"--meter-from {self.meter_start} must be a {first.item():%A}, as {first} is")
        if shift:
            period.record.estimated.append(f"Consumers' loads are those metered from {self.meter_start} on.")
        return shift


def _labels(hours: Times) -> list[str]:
    return [clock(hour) for hour in hours]


def _note_deficit(load: Floats, plants: Schedule, period: Period) -> None:
    excess = load - fleet_total(plants, WHOLE, "capacity")
    if hours := int((excess > 0.05).sum()):
        period.record.notes.append(
            f"Load exceeds the plants' capacity in {count(hours, 'hour')}, by up to {excess.max():,.0f} MW, "
            "and will be priced at the deficit cost. Are plants missing?"
        )
