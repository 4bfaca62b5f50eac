"""One consumer's hourly load from its metering points, with the history that its baseline needs."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spsim.apps.importers.hourly import Period, describe_hours
from spsim.apps.importers.readings import (
    DAY,
    HOUR,
    MINUTE,
    Readings,
    ReadingsByName,
    Span,
    hours_touched,
    span_of,
)
from spsim.apps.importers.record import ImportRecord
from spsim.arrays import Times
from spsim.errors import InputError
from spsim.text import clock, count, listed

_HANDOVER = DAY
"""The longest that an old meter and its replacement both read."""


@dataclass
class _Feed:
    """One connection to the grid, read by one point or by several in turn. A consumer's feeds add up."""

    points: list[str]
    parts: list[Readings]

    @property
    def span(self) -> Span:
        return span_of(self.parts)

    def describe(self, consumer: str) -> str:
        """Name the feed for a message: by its points, or by its consumer if they have no names."""
        points = " then ".join(point for point in self.points if point)
        return f"the load of {points or consumer!r}"


def consumer_load(
    name: str, points: ReadingsByName, period: Period, *, keep_later: bool = False
) -> "pd.Series[float]":
    """Return a consumer's MW by hour: the known hours before the period, then every hour of the period.

    With `keep_later`, the known hours after the period follow.
    """
    record = period.record
    feeds = _feeds(name, points, record)
    metered = hours_touched(points)
    during = np.sum([period.values(feed.parts, feed.describe(name)) for feed in feeds], axis=0)
    history = _history(name, feeds, metered, period)
    load: pd.Series[float] = pd.concat([history, pd.Series(during, index=period.hours)])

    after_period = period.hours[-1] + HOUR
    if metered.end > after_period:
        later = f"The readings of {name!r} from {clock(after_period)} until {clock(metered.end)}"
        if keep_later:
            known = _sum_of_known(name, feeds, period, has_earlier=period.hours[:0])
            load = pd.concat([load, known[known.index >= after_period]])
            record.notes.append(f"{later} come after the scenario's days, and are kept for updates.")
        else:
            record.left_out.append(f"{later}, which come after the imported days.")
    if (load < 0).any():
        record.notes.append(
            f"The load of {name!r} is negative in {count(int((load < 0).sum()), 'hour')}, down to "
            f"{load.min():g} MW, which is taken as export to the grid."
        )
    return load


def measured_load(
    name: str, points: ReadingsByName, period: Period, *, has_earlier: Times
) -> "pd.Series[float]":
    """Return a consumer's MW in each hour that all its points have measured. See `Period.known`."""
    feeds = _feeds(name, points, period.record)
    load = _sum_of_known(name, feeds, period, has_earlier=has_earlier)
    if load.empty:
        raise InputError(f"{feeds[0].parts[0].source}: no hour has sound readings of every point of {name!r}")
    if len(feeds) > 1:
        touched = [part.times[~np.isnan(part.values)] for feed in feeds for part in feed.parts]
        partial = np.setdiff1d(np.concatenate(touched).astype("datetime64[h]"), load.index.to_numpy())
        if len(partial):
            period.record.left_out.append(
                f"The readings of {name!r} in hours that not all of its points cover: {describe_hours(partial)}."
            )
    return load


def _sum_of_known(name: str, feeds: list[_Feed], period: Period, *, has_earlier: Times) -> "pd.Series[float]":
    by_feed = [period.known(feed.parts, feed.describe(name), has_earlier=has_earlier) for feed in feeds]
    return pd.concat(by_feed, axis=1, join="inner").sum(axis=1).sort_index()


def _history(name: str, feeds: list[_Feed], metered: Span, period: Period) -> "pd.Series[float]":
    """Return the MW in each hour before the period that every feed has."""
    if metered.start == period.hours[0] - HOUR:
        # An export of end stamps that is cut by date opens with the last reading of the day before.
        period.record.left_out.append(
            f"The hour of {name!r} from {clock(metered.start)}, the only one before the imported days."
        )
        nothing: pd.Series[float] = pd.Series(index=period.hours[:0], dtype=float)
        return nothing
    by_feed = [period.history(feed.parts, feed.describe(name)) for feed in feeds]
    history: pd.Series[float] = pd.concat(by_feed, axis=1, join="inner").sum(axis=1).sort_index()
    _report_history(name, history.index.to_numpy().astype("datetime64[h]"), metered, period)
    return history


def _report_history(name: str, kept: Times, metered: Span, period: Period) -> None:
    if len(kept):
        period.record.notes.append(
            f"The load of {name!r} has {count(len(kept), 'hour')} before the imported days, from "
            f"{clock(kept[0])} on. They are kept in loads.csv as history for its baseline."
        )
    # The hours without a value lie between each known hour and the next.
    known = np.concatenate([np.array([metered.start - HOUR]), kept, period.hours[:1]])
    before_gaps = np.flatnonzero(np.diff(known) > HOUR)
    if len(before_gaps):
        hours = int((period.hours[0] - metered.start) // HOUR) - len(kept)
        gaps = [f"{clock(known[k] + HOUR)} until {clock(known[k + 1])}" for k in before_gaps]
        period.record.left_out.append(
            f"The history of {name!r} lacks {count(hours, 'hour')} that could not be filled, or that not all "
            f"of its points cover: {listed(gaps)}."
        )


def _feeds(name: str, points: ReadingsByName, record: ImportRecord) -> list[_Feed]:
    """Join each point that starts as another stops to that one, as its replacement."""
    feeds: list[_Feed] = []
    handovers = []
    singles = [_Feed(points=[point], parts=list(parts)) for point, parts in points.items()]
    for new in sorted(singles, key=lambda feed: feed.span.start):
        replaceable = [feed for feed in feeds if _is_replacement(feed.span, new.span)]
        if replaceable:
            old = min(replaceable, key=lambda feed: abs(feed.span.end - new.span.start))
            handovers.append(new.span.start)
            _hand_over(name, old, new, record)
        else:
            feeds.append(new)
    if handovers:
        whole = span_of([part for feed in feeds for part in feed.parts])
        for feed in feeds:
            _extend_with_zeros(name, feed, handovers, whole, record)
    if len(feeds) > 1:
        names = sorted(" then ".join(feed.points) for feed in feeds)
        record.notes.append(f"The load of {name!r} is the sum of the points {listed(names)}.")
    return feeds


def _is_replacement(old: Span, new: Span) -> bool:
    """Return whether two points read in turn, and not side by side."""
    overlap = old.end - new.start
    shorter = min(old.end - old.start, new.end - new.start)
    return bool(overlap <= _HANDOVER and 2 * overlap < shorter)


def _hand_over(name: str, old: _Feed, new: _Feed, record: ImportRecord) -> None:
    """Continue a feed with a new point's readings, which also stand where the two overlap."""
    start = new.span.start
    old_point = old.points[-1] or old.parts[-1].source
    new_point = new.points[0] or new.parts[0].source
    record.notes.append(
        f"In the load of {name!r}, {new_point!r} replaces {old_point!r} from {clock(start)} on."
    )
    if old.span.end > start:
        record.left_out.append(
            f"The readings of {old_point!r} from {clock(start)} until {clock(old.span.end)}, "
            f"which its replacement {new_point!r} has too."
        )
    until_handover = [
        part._replace(values=np.where(part.times < start, part.values, np.nan)) for part in old.parts
    ]
    old.parts = until_handover + new.parts
    old.points += new.points


def _extend_with_zeros(
    name: str, feed: _Feed, handovers: list[np.datetime64], whole: Span, record: ImportRecord
) -> None:
    """Count a feed as 0 before it opens or after it closes at a handover, as when two points replace one.

    A feed that starts or stops at any other time is more likely an export cut short, and is not extended.
    """
    span = feed.span
    idle = []
    if span.start > whole.start and any(abs(span.start - time) <= _HANDOVER for time in handovers):
        idle.append(Span(start=whole.start.astype("datetime64[h]"), end=span.start))
    if span.end < whole.end and any(abs(span.end - time) <= _HANDOVER for time in handovers):
        idle.append(Span(start=span.end, end=whole.end))
    model = feed.parts[0]
    for start, end in idle:
        times = np.arange(start, end, model.minutes * MINUTE).astype("datetime64[s]")
        feed.parts.append(model._replace(times=times, values=np.zeros(len(times))))
        record.filled.append(
            f"The point {feed.points[-1]!r} of {name!r} counts as 0 from {clock(start)} until {clock(end)}, "
            "since it starts or stops when a meter is replaced."
        )
