"""What a chart holds, as plain data for the renderers. `Chart` adds the methods that call them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
PINK = "#CC79A7"
SKY = "#56B4E9"
RED = "#D55E00"
BLACK = "#000000"
GREY = "#999999"
COLOURS = (BLUE, ORANGE, GREEN, PINK, SKY, RED, BLACK, GREY)

SeriesKind = Literal["line", "step", "area", "bar", "stack", "block", "points", "ring"]

_MAX_MARKED_POINTS = 13


@dataclass(frozen=True)
class Series:
    """One named set of points in a panel.

    Attributes
    ----------
    name : str
        What the legend calls it.
    x, y : array_like
        Its points. `x` holds numbers, dates or names.
    kind : str
        How it is drawn. A "step" holds from its x to the next, and an "area" is a filled step. A "bar" stands beside
        the panel's other bars, and a "stack" on its other stacks. A "block" is a bar that runs from its x for its
        `width`. A "ring" is an open circle, through which a point shows. The others are "line" and "points".
    band : tuple of array_like, optional
        The low and the high ends of an interval around y.
    width : array_like, optional
        The width of each block.
    labels : sequence of str, optional
        What to call each point when it is pointed at.
    colour : str, optional
        As "#RRGGBB". By default, each name in a chart takes the next colour of the palette.
    dashed : bool
        Whether a line is dashed, or a bar hatched.
    """

    name: str
    x: ArrayLike
    y: ArrayLike
    kind: SeriesKind = "line"
    band: tuple[ArrayLike, ArrayLike] | None = None
    width: ArrayLike | None = None
    labels: Sequence[str] | None = None
    colour: str | None = None
    dashed: bool = False

    @property
    def x_names(self) -> list[str]:
        """Each x as text."""
        x = np.asarray(self.x)
        if np.issubdtype(x.dtype, np.datetime64):
            x = np.datetime_as_string(x, "auto")
        return [str(value) for value in x]

    @property
    def marked(self) -> bool:
        """Whether its points are drawn. A solid line's are if they are few, or if one has a gap on both sides."""
        if self.kind in ("points", "ring"):
            return True
        if self.kind != "line" or self.dashed:
            return False
        known = np.isfinite(np.asarray(self.y, dtype=float))
        padded = np.pad(known, 1)
        isolated = known & ~padded[:-2] & ~padded[2:]
        return len(known) <= _MAX_MARKED_POINTS or bool(isolated.any())


@dataclass(frozen=True)
class Panel:
    """Some series on one y axis.

    Attributes
    ----------
    y_label : str
        The quantity and its unit.
    series : sequence of Series
        In the order in which they are drawn.
    log : bool
        Whether the axis is logarithmic. It turns linear near 0, so that 0 can be shown.
    y_from, y_to : float, optional
        The ends of the axis. By default they fit the data.
    """

    y_label: str
    series: Sequence[Series]
    log: bool = False
    y_from: float | None = None
    y_to: float | None = None


@dataclass(frozen=True, repr=False, eq=False)
class Plot:
    """Panels that share an x axis. `Chart` describes each field."""

    title: str
    x_label: str
    panels: Sequence[Panel]
    x_range: tuple[float, float] | None = None
    caption: str = ""
