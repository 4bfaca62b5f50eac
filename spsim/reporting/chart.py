"""A chart as plain data. It is defined once; Plotly draws it for a screen, and Matplotlib for paper."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spsim.errors import InputError
from spsim.scenario.folder import PathLike

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000", "#999999")
"""Okabe and Ito's palette, which colour-blind readers can tell apart."""
BLUE, ORANGE, GREEN, PINK, SKY, RED, BLACK, GREY = COLOURS
LOG_FLOOR = 0.01
"""A logarithmic axis turns linear below this, so that it can show 0."""
_FORMS = (".png", ".svg", ".pdf")
_MOST_TICKS, _LINE, _FEW_POINTS = 24, 30, 13


@dataclass(frozen=True)
class Series:
    name: str
    x: ArrayLike
    y: ArrayLike
    kind: Literal["line", "step", "area", "bar", "stack", "block", "points"] = "line"
    """A step holds from its x to the next, and an area is a filled step. Bars stand side by side, and stacks
    on one another. A block is a bar that runs from its x for its `width`."""
    band: tuple[ArrayLike, ArrayLike] | None = None
    """The low and high ends of an interval around y."""
    width: ArrayLike | None = None
    labels: Sequence[str] | None = None
    """What to call each point when it is pointed at."""
    colour: str | None = None
    dashed: bool = False

    @property
    def x_names(self) -> list[str]:
        x = np.asarray(self.x)
        return [str(each) for each in (np.datetime_as_string(x, "auto") if x.dtype.kind == "M" else x)]

    @property
    def marked(self) -> bool:
        """Whether its points are drawn: on a line, when they are few or one of them has no neighbour."""
        if self.kind != "line" or self.dashed:
            return self.kind == "points"
        known = np.pad(np.isfinite(np.asarray(self.y, dtype=float)), 1)
        return len(known) - 2 <= _FEW_POINTS or bool((known[1:-1] & ~known[:-2] & ~known[2:]).any())


@dataclass(frozen=True)
class Panel:
    y_label: str
    series: Sequence[Series]
    log: bool = False
    y_from: float | None = None
    y_to: float | None = None


@dataclass(frozen=True, repr=False, eq=False)
class Chart:
    """Panels one above another, on one x axis. A name has the same colour in all of them."""

    title: str
    x_label: str
    panels: Sequence[Panel]
    x_range: tuple[float, float] | None = None
    caption: str = ""

    def plotly(self) -> "Figure":
        """The interactive figure, to show or to change."""
        from plotly.graph_objects import Figure

        from spsim.reporting.figures.interactive import figure

        return Figure(figure(self))

    def save(self, path: PathLike) -> None:
        """Write a picture: PNG, SVG or PDF, as the name ends."""
        file = Path(path)
        if file.suffix.lower() not in _FORMS:
            raise InputError(f"{file}: a chart's file must end in one of {', '.join(_FORMS)}")
        try:
            file.write_bytes(self._picture(file.suffix.lower()[1:]))
        except OSError as error:
            raise InputError(f"{file} cannot be written: {error.strerror}") from None

    def __repr__(self) -> str:
        return f"<Chart: {self.title}>"

    def _ipython_display_(self) -> None:
        self.plotly().show()

    def _picture(self, form: str = "png") -> bytes:
        from spsim.reporting.figures.static import picture

        return picture(self, form)

    @cached_property
    def _series(self) -> list[Series]:
        return [series for panel in self.panels for series in panel.series]

    def _style(self, series: Series) -> tuple[str, bool]:
        """Its colour, and whether it is dashed: by choice, or because the colours have run out."""
        n = self._names.index(series.name)
        if series.colour:
            return series.colour, series.dashed
        return COLOURS[n % len(COLOURS)], series.dashed or n >= len(COLOURS)

    @cached_property
    def _names(self) -> list[str]:
        return list(dict.fromkeys(series.name for series in self._series))

    def _legend(self, row: int) -> list[str]:
        """The names beside a panel: none if the panel above has them all, or if there is only one."""
        names = list(dict.fromkeys(series.name for series in self.panels[row].series))
        above = {series.name for series in self.panels[row - 1].series} if row else set()
        return [] if len(self._names) < 2 or above.issuperset(names) else names

    @cached_property
    def _categories(self) -> dict[str, int]:
        """Where each name stands on an axis of names. Empty on an axis of numbers or dates."""
        if all(s.kind != "bar" and np.asarray(s.x).dtype.kind in "iufM" for s in self._series):
            return {}
        names = dict.fromkeys(name for series in self._series for name in series.x_names)
        return {name: place for place, name in enumerate(names)}

    def _ticks(self) -> dict[int, str]:
        every = -(-len(self._categories) // _MOST_TICKS)
        return {place: name for name, place in self._categories.items() if place % every == 0}

    def _places(self, series: Series, panel: Panel) -> tuple[NDArray[Any], Any]:
        """Where its points stand on the x axis, and how wide they are if they are bars."""
        x = np.asarray(series.x)
        if series.kind == "block":
            return x + np.asarray(series.width) / 2, np.asarray(series.width)
        if self._categories:
            x = np.array([self._categories[name] for name in series.x_names], dtype=int)
        if series.kind == "bar":
            bars = [other.name for other in panel.series if other.kind == "bar"]
            width = 0.8 / len(bars)
            return x + width * (bars.index(series.name) - (len(bars) - 1) / 2), width
        spaced = series.kind == "stack" and len(x) > 1 and not self._categories
        return x, 0.8 * np.diff(np.unique(x)).min() if spaced else 0.8


def wrapped(name: str) -> list[str]:
    """A long name as a few lines, so that it does not squeeze the chart."""
    if len(name) <= _LINE:
        return [name]
    # Breaking inside a word could split a number.
    lines = textwrap.wrap(name, _LINE, max_lines=4, placeholder="…", break_long_words=False)
    return [line if len(line) <= 2 * _LINE else f"{line[: 2 * _LINE]}…" for line in lines]
