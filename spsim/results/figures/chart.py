"""A chart as plain data. It is defined once; Plotly draws it for a screen, and Matplotlib for paper."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from spsim.errors import InputError
from spsim.results.figures.plot import BLACK, BLUE, GREEN, GREY, ORANGE, PINK, RED, SKY, Panel, Plot, Series
from spsim.scenario.folder import PathLike

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

# Whoever makes a chart finds its parts here.
__all__ = ["BLACK", "BLUE", "GREEN", "GREY", "ORANGE", "PINK", "RED", "SKY", "Chart", "Panel", "Series"]

_PICTURE_FORMS = ("png", "svg", "pdf")


@dataclass(frozen=True, repr=False, eq=False)
class Chart(Plot):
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
