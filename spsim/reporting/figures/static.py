"""Drawing a chart with Matplotlib, which needs no browser."""

import io
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from spsim.reporting.chart import LOG_FLOOR, Chart, Panel, Series, wrapped

# Two R$ in a label are not a formula, and journals refuse the default Type 3 fonts.
_SETTINGS: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "pdf.fonttype": 42,
    "date.converter": "concise",
}
_ROOM = 70
"""The characters that fit side by side under an axis."""


def picture(chart: Chart, form: str) -> bytes:
    file = io.BytesIO()
    with matplotlib.rc_context(_SETTINGS):
        _figure(chart).savefig(file, format=form, dpi=150)
    return file.getvalue()


def _figure(chart: Chart) -> Figure:
    figure = Figure(figsize=(9, 1.6 + 2.4 * len(chart.panels)), layout="constrained")
    grid = figure.subplots(len(chart.panels), sharex=True, squeeze=False)[:, 0]
    for row, (axes, panel) in enumerate(zip(grid, chart.panels)):
        handles = _draw(axes, chart, panel)
        _y_axis(axes, panel)
        if names := chart._legend(row):
            _legend(axes, {name: handles[name] for name in names})
    grid[0].set_title(chart.title, loc="left")
    _x_axis(grid[-1], chart)
    return figure


def _draw(axes: Any, chart: Chart, panel: Panel) -> dict[str, Any]:
    handles: dict[str, Any] = {}
    above, below = np.zeros(1), np.zeros(1)
    for series in panel.series:
        (x, width), y = chart._places(series, panel), np.asarray(series.y, dtype=float)
        colour, dashed = chart._style(series)
        if series.kind == "stack":
            drawn = axes.bar(x, y, width, bottom=np.where(y < 0, below, above), color=colour)
            above, below = above + np.fmax(y, 0), below + np.fmin(y, 0)
        elif series.kind in ("bar", "block"):
            error = None if series.band is None else np.abs(np.array(series.band, dtype=float) - y)
            drawn = axes.bar(x, y, width, yerr=error, color=colour, hatch="//" if dashed else None)
        elif series.kind == "area":
            drawn = axes.fill_between(x, y, step="post", color=colour, alpha=0.5, linewidth=0)
        else:
            drawn = _line(axes, series, x, colour, dashed)
        handles.setdefault(series.name, drawn)
    return handles


def _line(axes: Any, series: Series, x: Any, colour: str, dashed: bool) -> Any:
    y = np.asarray(series.y, dtype=float)
    if series.band:
        low, high = np.array(series.band, dtype=float)
        if series.kind == "points":
            axes.vlines(x, low, high, color=colour)
        else:
            axes.fill_between(x, low, high, color=colour, alpha=0.15, linewidth=0)
    [line] = axes.plot(
        x,
        y,
        color=colour,
        linestyle="" if series.kind == "points" else "--" if dashed else "-",
        drawstyle="steps-post" if series.kind == "step" else "default",
        marker="o" if series.marked else "",
        markersize=4,
    )
    return line


def _legend(axes: Any, handles: dict[str, Any]) -> None:
    place = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False, "fontsize": "small"}
    # Matplotlib would drop a name that starts with an underscore, so the names go in afterwards.
    legend = axes.legend(handles.values(), ["-"] * len(handles), **place)
    for text, name in zip(legend.get_texts(), handles):
        text.set_text("\n".join(wrapped(name)))


def _x_axis(axes: Any, chart: Chart) -> None:
    kinds = {np.asarray(series.x).dtype.kind for series in chart._series}
    if ticks := chart._ticks():
        crowded = len(ticks) * max(map(len, ticks.values())) > _ROOM
        names = ["\n".join(wrapped(name)) for name in ticks.values()]
        axes.set_xticks(list(ticks), names, **{"rotation": 40, "ha": "right"} if crowded else {})
    elif "M" not in kinds:
        axes.locator_params(axis="x", integer=kinds == {"i"})
        axes.xaxis.set_major_formatter("{x:,.10g}")
    axes.set_xlim(chart.x_range)
    axes.set_xlabel(chart.x_label)


def _y_axis(axes: Any, panel: Panel) -> None:
    if panel.log:
        axes.set_yscale("symlog", linthresh=LOG_FLOOR)
    axes.yaxis.set_major_formatter("{x:,.12g}")
    axes.set_ylabel(panel.y_label)
    axes.set_ylim(panel.y_from, panel.y_to)
    axes.grid(alpha=0.3)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
