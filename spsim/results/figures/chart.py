"""A chart as plain data. It is defined once; Plotly draws it for a screen, and Matplotlib for paper."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from spsim.errors import InputError
from spsim.scenario.folder import PathLike

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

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

_PICTURE_FORMS = ("png", "svg", "pdf")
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
class Chart:
    """A chart of a run or a study. Get one from their `chart` method; a notebook shows it.

    Attributes
    ----------
    title : str
        What it shows, and of which day or zone.
    x_label : str
        The quantity on the x axis, and its unit.
    panels : sequence of Panel
        They stand one above another and share the x axis. A name has the same colour in all of them.
    x_range : tuple of float, optional
        The part of the x axis that is shown at first. By default, all of it.
    caption : str
        How to read it. The report prints this under the chart; a saved picture does not hold it.

    Examples
    --------
    >>> import spsim
    >>> chart = spsim.run("paper-linear").chart("profits")
    >>> chart
    <Chart: Each consumer's profit over the run>
    >>> chart.panels[0].y_label
    'Profit (R$)'
    """

    title: str
    x_label: str
    panels: Sequence[Panel]
    x_range: tuple[float, float] | None = None
    caption: str = ""

    def plotly(self) -> "Figure":
        """Draw the chart as an interactive figure.

        Returns
        -------
        plotly.graph_objects.Figure
            A new figure, to show or to change.

        Examples
        --------
        >>> import spsim
        >>> figure = spsim.run("paper-linear").chart("profits").plotly()
        >>> figure.data[0].name
        'Profit'
        """
        # Plotly and Matplotlib are slow to import, so each is loaded only when it draws.
        from plotly.graph_objects import Figure

        from spsim.results.figures.interactive import plotly_figure

        return Figure(plotly_figure(self))

    def to_bytes(self, form: str = "png") -> bytes:
        """Draw the chart as a picture in memory.

        Parameters
        ----------
        form : {"png", "svg", "pdf"}, default "png"
            The picture's format.

        Returns
        -------
        bytes
            What `save` would write.

        Examples
        --------
        >>> import spsim
        >>> spsim.run("paper-linear").chart("profits").to_bytes("pdf")[:4]
        b'%PDF'
        """
        from spsim.results.figures.static import picture

        if form not in _PICTURE_FORMS:
            raise InputError(f"a chart's form must be one of {', '.join(_PICTURE_FORMS)}, not {form!r}")
        return picture(self, form)

    def save(self, path: PathLike) -> None:
        """Write the chart as a picture. No browser is needed.

        Parameters
        ----------
        path : str or path
            The file, whose name ends in .png, .svg or .pdf. If it exists, it is replaced.

        Examples
        --------
        >>> import spsim
        >>> spsim.run("paper-linear").chart("profits").save("profits.svg")
        """
        file = Path(path)
        form = file.suffix.lower().removeprefix(".")
        if form not in _PICTURE_FORMS:
            endings = ", ".join(f".{form}" for form in _PICTURE_FORMS)
            raise InputError(f"{file}: a chart's file must end in one of {endings}")
        try:
            file.write_bytes(self.to_bytes(form))
        except OSError as error:
            raise InputError(f"{file} cannot be written: {error.strerror}") from None

    def __repr__(self) -> str:
        return f"<Chart: {self.title}>"

    def _ipython_display_(self) -> None:
        self.plotly().show()
