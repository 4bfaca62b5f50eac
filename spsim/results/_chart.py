"""A chart as plain data, and saving it as a picture."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000", "#999999")
"""Okabe and Ito's palette, which colour-blind readers can tell apart."""


@dataclass(frozen=True)
class Series:
    name: str
    x: ArrayLike
    y: ArrayLike
    kind: Literal["line", "step", "bar", "stack", "points"] = "line"
    """A step holds from its x to the next. Bars stand side by side, and stacks on one another."""
    band: tuple[ArrayLike, ArrayLike] | None = None
    """The low and high ends of an interval around y."""


@dataclass(frozen=True)
class Panel:
    y_label: str
    series: Sequence[Series]
    log: bool = False
    y_from: float | None = None


@dataclass(frozen=True)
class Chart:
    """Panels one above another, on one x axis. A name has the same colour in all of them."""

    title: str
    x_label: str
    panels: Sequence[Panel]

    def styles(self) -> dict[str, tuple[str, bool]]:
        """Each name's colour, and whether it is dashed because the colours have run out."""
        names = dict.fromkeys(series.name for panel in self.panels for series in panel.series)
        return {name: (COLOURS[n % len(COLOURS)], n >= len(COLOURS)) for n, name in enumerate(names)}

    def picture(self, form: str = "png") -> bytes:
        import matplotlib

        file = io.BytesIO()
        # Two R$ in a label are not a formula.
        with matplotlib.rc_context({"text.parse_math": False}):
            self._figure().savefig(file, format=form, dpi=150)
        return file.getvalue()

    def _figure(self) -> "Figure":
        from matplotlib.figure import Figure

        figure = Figure(figsize=(8.5, 1.8 + 2.4 * len(self.panels)), layout="constrained")
        grid = figure.subplots(len(self.panels), sharex=True, squeeze=False)[:, 0]
        legend: dict[str, Any] = {}
        for axes, panel in zip(grid, self.panels):
            legend |= _draw(axes, panel, self.styles())
        grid[0].set_title(self.title, loc="left")
        grid[-1].set_xlabel(self.x_label)
        if len(legend) > 1:
            place: dict[str, Any] = {"loc": "outside lower center", "ncols": min(len(legend), 5)}
            figure.legend(legend.values(), legend.keys(), frameon=False, **place)
        return figure


def _draw(axes: Any, panel: Panel, styles: dict[str, tuple[str, bool]]) -> dict[str, Any]:
    handles, floor = {}, np.zeros(1)
    bars = [series.name for series in panel.series if series.kind == "bar"]
    for series in panel.series:
        (colour, dashed), x, y = styles[series.name], np.asarray(series.x), np.asarray(series.y, dtype=float)
        if series.kind == "stack":
            handles[series.name], floor = axes.bar(x, y, bottom=floor, color=colour), floor + y
        elif series.kind == "bar":
            width, error = 0.8 / len(bars), None if series.band is None else np.abs(np.array(series.band) - y)
            at = np.arange(len(x)) + width * (bars.index(series.name) - (len(bars) - 1) / 2)
            handles[series.name] = axes.bar(at, y, width, yerr=error, color=colour)
            axes.set_xticks(range(len(x)), x)
        else:
            look = {"step": {"drawstyle": "steps-post"}, "points": {"marker": "o", "linestyle": ""}}.get(
                series.kind, {}
            )
            [handles[series.name]] = axes.plot(
                x, y, color=colour, **{"linestyle": "--" if dashed else "-"} | look
            )
            if series.band:
                axes.fill_between(x, *series.band, color=colour, alpha=0.15, linewidth=0)
            if x.dtype.kind == "i":
                axes.locator_params(axis="x", integer=True)
    if panel.log:
        axes.set_yscale("symlog", linthresh=0.01)
    axes.yaxis.set_major_formatter("{x:,.10g}")
    axes.set_ylabel(panel.y_label)
    axes.set_ylim(bottom=panel.y_from)
    axes.grid(alpha=0.3)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    return handles
