"""What Plotly and Matplotlib must agree on: each series' colour and place, the legends and the named ticks."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spsim.results.figures.plot import COLOURS, Panel, Plot, Series

LOG_FLOOR = 0.01
"""A logarithmic axis turns linear below this, so that it can show 0."""
_BAR_SHARE = 0.8
"""The share of the distance between two x values that their bars fill."""
_MAX_TICKS = 24
_MAX_WEEK_TICKS = 5
_LINE_LENGTH = 30


class Style(NamedTuple):
    colour: str
    dashed: bool


class SeriesPosition(NamedTuple):
    x: NDArray[Any]
    """Where each point, or the middle of each bar, stands on the x axis."""
    bar_width: Any
    """In the units of x: one for all the bars, or one for each."""


class ChartLayout:
    """The choices that depend on a chart as a whole, and not on one series."""

    def __init__(self, chart: Plot) -> None:
        self.chart = chart
        self.series = [series for panel in chart.panels for series in panel.series]
        self.names = _distinct_names(self.series)
        self.categories = _categories(self.series)
        """The place of each name on an x axis of names. It is empty on an axis of numbers or dates."""

    def style(self, series: Series) -> Style:
        if series.colour:
            return Style(series.colour, series.dashed)
        # Once the palette has run out, dashes tell apart two names of one colour.
        lap, index = divmod(self.names.index(series.name), len(COLOURS))
        return Style(COLOURS[index], dashed=series.dashed or lap > 0)

    def legend(self, row: int) -> list[str]:
        """Return the names beside a panel: none if the chart has only one, or if the panel above has them all."""
        if len(self.names) < 2:
            return []
        names = _distinct_names(self.chart.panels[row].series)
        if row > 0 and set(names) <= set(_distinct_names(self.chart.panels[row - 1].series)):
            return []
        return names

    def named_ticks(self) -> dict[int, str]:
        """Return the labels of an axis of names, by place, thinned so that they can be read."""
        every = math.ceil(len(self.categories) / _MAX_TICKS)
        return {place: name for name, place in self.categories.items() if place % every == 0}

    def week_ticks(self) -> NDArray[np.datetime64]:
        """Return a few Saturdays, on which weeks start, to mark an axis of dates; none if it is under two weeks."""
        days = np.concatenate([np.asarray(series.x, dtype="datetime64[D]") for series in self.series])
        weeks = int(np.ptp(days) / np.timedelta64(7, "D"))
        if weeks < 2:
            return days[:0]
        first = np.busday_offset(days.min(), 0, roll="forward", weekmask="Sat")
        step = np.timedelta64(7 * math.ceil(weeks / _MAX_WEEK_TICKS), "D")
        return np.arange(first, days.max() + np.timedelta64(1, "D"), step)

    def place(self, series: Series, panel: Panel) -> SeriesPosition:
        x = np.asarray(series.x)
        if series.kind == "block":
            width = np.asarray(series.width)
            return SeriesPosition(x + width / 2, width)
        if self.categories:
            x = np.array([self.categories[name] for name in series.x_names], dtype=int)
        if series.kind == "bar":
            side_by_side = [other.name for other in panel.series if other.kind == "bar"]
            bar_width = _BAR_SHARE / len(side_by_side)
            bars_from_middle = side_by_side.index(series.name) - (len(side_by_side) - 1) / 2
            return SeriesPosition(x + bar_width * bars_from_middle, bar_width)
        if series.kind == "stack" and len(x) > 1 and not self.categories:
            smallest_gap = np.diff(np.unique(x)).min()
            return SeriesPosition(x, _BAR_SHARE * smallest_gap)
        return SeriesPosition(x, _BAR_SHARE)


def wrapped(name: str) -> list[str]:
    """Return a long name as a few lines, so that it does not squeeze the chart."""
    if len(name) <= _LINE_LENGTH:
        return [name]
    # Breaking inside a word could split a number, so a very long word is cut short instead.
    lines = textwrap.wrap(name, _LINE_LENGTH, max_lines=4, placeholder="…", break_long_words=False)
    longest = 2 * _LINE_LENGTH
    return [line if len(line) <= longest else f"{line[:longest]}…" for line in lines]


def has_dates(values: Any) -> bool:
    return np.issubdtype(np.asarray(values).dtype, np.datetime64)


def has_integers(values: Any) -> bool:
    return np.issubdtype(np.asarray(values).dtype, np.signedinteger)


def has_numbers(values: Any) -> bool:
    return np.issubdtype(np.asarray(values).dtype, np.number)


def _distinct_names(series: Sequence[Series]) -> list[str]:
    return list(dict.fromkeys(each.name for each in series))


def _categories(series: Sequence[Series]) -> dict[str, int]:
    """Bars that stand side by side need evenly spaced places, so even their numbers and dates count as names."""
    if all(each.kind != "bar" and (has_numbers(each.x) or has_dates(each.x)) for each in series):
        return {}
    names = dict.fromkeys(name for each in series for name in each.x_names)
    return {name: place for place, name in enumerate(names)}
