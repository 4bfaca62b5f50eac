"""From readings to one value an hour: the rule for gaps and repeated hours.

In the hours being imported, what the rule cannot mend is refused. In a meter's history it is left unknown,
since a baseline can do without some days.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spsim.apps.importers.readings import DAY, HOUR, Readings, ReadingsByName
from spsim.apps.importers.record import ImportRecord
from spsim.arrays import Floats, Times
from spsim.errors import InputError
from spsim.market.calendar import Calendar
from spsim.text import clock, count, listed

_MOST_INCOMPLETE_HOURS = 3
"""In a row. More suggest that the interval changed, which would scale energies wrongly."""
_LEAST_BETWEEN_CLASHES = 30 * DAY
"""Clocks go back once in a long while. Closer clashes mean two meters, or two editions of a file."""
_LIKE_DAY_REACH = 14
"""The days, before a gap and after it, among which a day of the same kind is sought."""
_CALENDAR = Calendar("brazil_power")
_MOST_RUNS_LISTED = 50


@dataclass(frozen=True)
class _HourlyMeans:
    """The mean of each hour that has a reading, and the hours whose readings were irregular."""

    hours: Times
    means: Floats
    repeated: Times
    """Hours with a reading given twice alike."""
    clashing: Times
    """Hours with a reading given twice with different values."""
    incomplete: Times
    """Hours that lack some of their readings."""


@dataclass(frozen=True)
class Period:
    """The hours being imported, and the rule that gives each of them a value."""

    hours: Times
    max_gap: int
    """The most hours in a row that are filled."""
    record: ImportRecord
    past_only: bool = False
    """Fill from a later day only where there is no earlier one at all, so that no forecast sees the future."""

    def zone_values(self, readings: ReadingsByName, zone: str, what: str) -> Floats:
        """Return one zone's mean in each hour. `what` names the quantity for messages."""
        if zone not in readings:
            source = next(iter(readings.values()))[0].source
            found = listed([repr(name) for name in readings if name]) or "no zone"
            raise InputError(f"{source}: there is no {what} for {zone}; the file names {found}")
        return self.values(readings[zone], f"{what} of {zone}" if zone else what)

    def values(self, parts: Sequence[Readings], what: str) -> Floats:
        """Return the mean of the readings in each hour of the period, with short gaps filled."""
        label = _label(parts, what)
        found = _hourly_means(parts)
        self._refuse_clashes(found, label)
        self._refuse_incomplete_runs(found, label)
        self._refuse_long_gaps(found.hours, label)
        values = self._filled(found, self.hours, found.hours, label)
        if np.isnan(values).any():
            hour = clock(self.hours[np.isnan(values)][0])
            raise InputError(f"{label} has nothing for {hour}, nor for that hour of any other day")
        return values

    def known(self, parts: Sequence[Readings], what: str, *, has_earlier: Times) -> "pd.Series[float]":
        """Return the mean of each hour that has sound readings, in the period or outside it. Nothing is filled.

        The hours that an earlier import already has are taken only if all their readings are here.
        """
        label = _label(parts, what)
        found = _hourly_means(parts)
        self._refuse_clashes(found, label)
        self._refuse_incomplete_runs(found, label)
        doubtful = _doubtful_hours(found)
        self._report_dropped(doubtful, label)
        unwanted = np.concatenate([doubtful, np.intersect1d(found.incomplete, has_earlier)])
        hours = np.setdiff1d(found.hours, unwanted)
        return pd.Series(self._filled(found, hours, hours, label), index=hours)

    def history(self, parts: Sequence[Readings], what: str) -> "pd.Series[float]":
        """Return the mean of each hour before the period that is known or can be filled, by hour."""
        label = _label(parts, what)
        found = _hourly_means(parts)
        doubtful = _doubtful_hours(found)
        sound = np.setdiff1d(found.hours, doubtful[doubtful < self.hours[0]])
        short_gaps = [
            np.arange(sound[before] + HOUR, sound[before + 1])
            for before, length in enumerate(_gap_lengths(sound))
            if 0 < length <= self.max_gap
        ]
        hours = np.sort(np.concatenate([sound, *short_gaps]))
        hours = hours[hours < self.hours[0]]
        values = self._filled(found, hours, sound, f"{label}, in its history")
        self._report_dropped(np.setdiff1d(doubtful[doubtful < self.hours[0]], hours), label)
        return pd.Series(values, index=hours).dropna()

    def _report_dropped(self, dropped: Times, label: str) -> None:
        if len(dropped):
            self.record.left_out.append(
                f"{label}: {count(len(dropped), 'hour')} of history whose readings disagree or are "
                f"incomplete: {describe_hours(dropped)}."
            )

    def _refuse_clashes(self, found: _HourlyMeans, label: str) -> None:
        close = _close_clashes(np.intersect1d(found.clashing, self.hours))
        if len(close):
            raise InputError(
                f"{label} has different values for the same time, "
                f"at {clock(close[0])} and again at {clock(close[1])}"
            )

    def _refuse_incomplete_runs(self, found: _HourlyMeans, label: str) -> None:
        for run in _long_runs(found.incomplete):
            if np.isin(run, self.hours).any():
                raise InputError(
                    f"{label} lacks readings in every hour from {_describe_run(run)}; "
                    "if the interval changes, give each part as a file of its own"
                )

    def _refuse_long_gaps(self, known: Times, label: str) -> None:
        if not len(known) or self.hours[0] < known[0] or self.hours[-1] > known[-1]:
            covers = f"only {_describe_run(known)}" if len(known) else "no hour"
            raise InputError(f"{label} covers {covers}, but the import needs {_describe_run(self.hours)}")
        for before, length in enumerate(_gap_lengths(known)):
            if length <= self.max_gap:
                continue
            first = known[before] + HOUR
            last = known[before + 1] - HOUR
            if first <= self.hours[-1] and last >= self.hours[0]:
                gap = np.unique(np.array([first, last]))
                raise InputError(
                    f"{label} has a gap of {count(length, 'hour')}, {_describe_run(gap)}; "
                    f"only {self.max_gap} are filled, unless --max-gap allows more"
                )

    def _filled(self, found: _HourlyMeans, hours: Times, sound: Times, label: str) -> Floats:
        """Return a value for each of `hours` from the `sound` ones, NaN if none can stand in, and report how."""
        is_missing = ~np.isin(hours, sound)
        taken_from = hours.copy()
        taken_from[is_missing] = _stand_ins(hours[is_missing], sound, past_only=self.past_only)
        has_value = ~np.isnat(taken_from)
        values = np.full(len(hours), np.nan)
        values[has_value] = found.means[found.hours.searchsorted(taken_from[has_value])]

        present = hours[~is_missing]
        copied = hours[is_missing & has_value]
        donors = taken_from[is_missing & has_value]
        is_unlike = np.array([_kind_of_day(a) != _kind_of_day(b) for a, b in zip(copied, donors)], dtype=bool)
        treatments = {
            "given twice alike, counted once": np.intersect1d(found.repeated, present),
            "given twice with different values, replaced by their mean": np.intersect1d(
                found.clashing, present
            ),
            "with readings missing, given the mean of the others": np.intersect1d(found.incomplete, present),
            "missing, copied from the same hour of the nearest like day before": copied,
            "of those copied from a later day, for want of an earlier one": copied[donors > copied],
            "of those copied from another kind of day, for want of a like one": copied[is_unlike],
        }
        for treatment, treated in treatments.items():
            if len(treated):
                self.record.filled.append(
                    f"{label}: {count(len(treated), 'hour')} {treatment}: {describe_hours(treated)}."
                )
        return values


def describe_hours(hours: Times) -> str:
    """Write sorted hours for a message, with each unbroken run as its first and last hour."""
    return listed([_describe_run(run) for run in _runs(hours)], _MOST_RUNS_LISTED)


def _label(parts: Sequence[Readings], what: str) -> str:
    files = list(dict.fromkeys(part.source for part in parts))
    return f"{listed(files, 3)}: {what}"


def _hourly_means(parts: Sequence[Readings]) -> _HourlyMeans:
    """Average each hour's readings, weighted by the length of their intervals."""
    frames = [pd.DataFrame({"time": p.times, "value": p.values, "minutes": p.minutes}) for p in parts]
    given = pd.concat(frames, ignore_index=True).dropna()
    is_repeat = given.duplicated(["time", "value"])
    distinct = given[~is_repeat]
    readings = distinct.groupby("time", as_index=False).mean()

    hours, hour_of_reading = np.unique(_hours_of(readings), return_inverse=True)
    minutes = np.bincount(hour_of_reading, readings["minutes"])
    weighted_sums = np.bincount(hour_of_reading, readings["value"] * (readings["minutes"] / 60))
    return _HourlyMeans(
        hours=hours,
        means=weighted_sums / (minutes / 60),
        repeated=np.unique(_hours_of(given[is_repeat])),
        clashing=np.unique(_hours_of(distinct[distinct.duplicated("time")])),
        incomplete=hours[minutes < 60],
    )


def _hours_of(readings: pd.DataFrame) -> Times:
    return readings["time"].to_numpy().astype("datetime64[h]")


def _doubtful_hours(found: _HourlyMeans) -> Times:
    """Return the hours that the rule cannot mend."""
    return np.unique(np.concatenate([_close_clashes(found.clashing), *_long_runs(found.incomplete)]))


def _close_clashes(clashing: Times) -> Times:
    """Return the clashing hours that lie too near another for a change of the clocks to explain them."""
    days = clashing.astype("datetime64[D]")
    earlier = np.flatnonzero(np.diff(days) < _LEAST_BETWEEN_CLASHES)
    return np.union1d(clashing[earlier], clashing[earlier + 1])


def _long_runs(incomplete: Times) -> list[Times]:
    return [run for run in _runs(incomplete) if len(run) > _MOST_INCOMPLETE_HOURS]


def _gap_lengths(known: Times) -> list[int]:
    """Return how many hours are missing after each known hour but the last."""
    lengths: list[int] = (np.diff(known) // HOUR - 1).tolist()
    return lengths


def _stand_ins(missing: Times, known: Times, *, past_only: bool) -> Times:
    """Return the known hour whose value each missing hour takes, or NaT if no day has that hour.

    It is the same hour of the nearest earlier day of the same kind, or else of the nearest later one.
    Failing both, any kind of day will do, in the same order. With `past_only`, any earlier day comes first.
    """
    stand_ins = np.full(len(missing), np.datetime64("NaT", "h"))
    known_clock_hours = known.astype(np.int64) % 24
    known_by_clock_hour = [known[known_clock_hours == clock_hour] for clock_hour in range(24)]
    for position, hour in enumerate(missing):
        same_hour = known_by_clock_hour[hour.astype(np.int64) % 24]
        split = same_hour.searchsorted(hour)
        earlier = same_hour[:split][::-1]
        later = same_hour[:0] if past_only and len(earlier) else same_hour[split:]
        candidates = [*earlier[:_LIKE_DAY_REACH], *later[:_LIKE_DAY_REACH]]
        if candidates:
            kind = _kind_of_day(hour)
            like_days = (other for other in candidates if _kind_of_day(other) == kind)
            stand_ins[position] = next(like_days, candidates[0])
    return stand_ins


def _kind_of_day(hour: np.datetime64) -> str:
    return _CALENDAR.day_type(hour.astype("datetime64[D]").item())


def _runs(hours: Times) -> list[Times]:
    return np.split(hours, np.flatnonzero(np.diff(hours) > HOUR) + 1)


def _describe_run(run: Times) -> str:
    return f"{clock(run[0])} to {clock(run[-1])}" if len(run) > 1 else clock(run[0])
