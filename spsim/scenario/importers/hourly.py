"""From readings to one value an hour: the rule for gaps and repeated hours."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spsim.arrays import Floats, Times
from spsim.errors import InputError
from spsim.scenario.importers.record import Record
from spsim.scenario.importers.series import Keyed, Series
from spsim.scenario.system import HOUR
from spsim.text import clock, count, listed

_DAY = 24 * HOUR
_MOST_INCOMPLETE = 3
"""Hours in a row. More suggest that the interval changed, which would scale energies wrongly."""


def span(keyed: Keyed) -> tuple[np.datetime64, np.datetime64]:
    """The first hour with a reading, and the hour after the last."""
    times = np.concatenate([series.times for parts in keyed.values() for series in parts])
    return times.min().astype("datetime64[h]"), times.max().astype("datetime64[h]") + HOUR


@dataclass(frozen=True)
class Period:
    """The hours being imported."""

    hours: Times
    max_gap: int
    record: Record

    def of_zone(self, keyed: Keyed, zone: str, what: str) -> Floats:
        if zone not in keyed:
            source = next(iter(keyed.values()))[0].source
            raise InputError(f"{source}: there is no {what} for {zone}")
        return self.values(keyed[zone], f"{what} of {zone}" if zone else what)

    def values(self, parts: list[Series], what: str) -> Floats:
        """Each hour's mean."""
        label = f"{listed(list(dict.fromkeys(part.source for part in parts)), 3)}: {what}"
        frames = [pd.DataFrame({"time": p.times, "value": p.values, "minutes": p.minutes}) for p in parts]
        readings = self._without_repeats(pd.concat(frames).dropna(), label)
        known, hour = np.unique(_hours(readings), return_inverse=True)
        minutes = np.bincount(hour, readings["minutes"])
        self._check_incomplete(known[minutes < 60], label)
        means = np.bincount(hour, readings["value"] * (readings["minutes"] / 60)) / (minutes / 60)
        return np.asarray(means[known.searchsorted(self._stand_ins(known, label))], dtype=float)

    def _without_repeats(self, readings: pd.DataFrame, label: str) -> pd.DataFrame:
        distinct = readings.drop_duplicates(["time", "value"])
        clashing = self._within(_hours(distinct[distinct.duplicated("time")]))
        days = clashing.astype("datetime64[D]")
        # Clocks go back once in a long while. More clashes mean two meters, or two editions of a file.
        if len(close := np.flatnonzero(np.diff(days) < np.timedelta64(30, "D"))):
            first, second = map(clock, clashing[close[0] : close[0] + 2])
            raise InputError(
                f"{label} has different values for the same time, at {first} and again at {second}"
            )
        copies = self._within(_hours(readings[readings.duplicated(["time", "value"])]))
        self._report(label, copies, "given twice alike, counted once")
        self._report(label, clashing, "given twice with different values, replaced by their mean")
        return distinct.groupby("time", as_index=False).mean()

    def _check_incomplete(self, incomplete: Times, label: str) -> None:
        for run in _runs(incomplete):
            if len(run) > _MOST_INCOMPLETE and len(self._within(run)):
                raise InputError(
                    f"{label} lacks readings in every hour from {_spell(run)}; "
                    "if the interval changes, give each part as a file of its own"
                )
        self._report(label, self._within(incomplete), "with readings missing, given the mean of the others")

    def _stand_ins(self, known: Times, label: str) -> Times:
        """For each hour, the one whose value it takes: itself, or the same hour of the nearest day before."""
        if not len(known) or self.hours[0] < known[0] or self.hours[-1] > known[-1]:
            covers = f"only {_spell(known)}" if len(known) else "no hour"
            raise InputError(f"{label} covers {covers}, but the import needs {_spell(self.hours)}")
        missing = np.flatnonzero(~np.isin(self.hours, known))
        after = known.searchsorted(self.hours[missing])
        if len(ends := after[known[after] - known[after - 1] > (self.max_gap + 1) * HOUR]):
            gap = np.arange(known[ends[0] - 1] + HOUR, known[ends[0]])
            raise InputError(
                f"{label} has a gap of {count(len(gap), 'hour')}, {_spell(gap)}; "
                f"only {self.max_gap} are filled, unless --max-gap allows more"
            )
        taken = self.hours.copy()
        taken[missing] = [_same_hour(known, hour, label) for hour in self.hours[missing]]
        self._report(
            label, self.hours[missing], "missing, copied from the same hour of the nearest day before"
        )
        self._report(
            label, self.hours[taken > self.hours], "of those copied from a later day, for want of one"
        )
        return taken

    def _within(self, hours: Times) -> Times:
        return np.intersect1d(hours, self.hours)

    def _report(self, label: str, hours: Times, treatment: str) -> None:
        if len(hours):
            when = listed([_spell(run) for run in _runs(hours)], 50)
            self.record.filled.append(f"{label}: {count(len(hours), 'hour')} {treatment}: {when}.")


def _same_hour(known: Times, hour: np.datetime64, label: str) -> np.datetime64:
    alike = known[(known - hour) % _DAY == 0 * HOUR]
    if not len(alike):
        raise InputError(f"{label} has nothing for {clock(hour)}, nor for that hour of any other day")
    return np.datetime64(alike[max(alike.searchsorted(hour) - 1, 0)])


def _hours(readings: pd.DataFrame) -> Times:
    return readings["time"].to_numpy().astype("datetime64[h]")


def _runs(hours: Times) -> list[Times]:
    return np.split(hours, np.flatnonzero(np.diff(hours) > HOUR) + 1)


def _spell(run: Times) -> str:
    return f"{clock(run[0])} to {clock(run[-1])}" if len(run) > 1 else clock(run[0])
