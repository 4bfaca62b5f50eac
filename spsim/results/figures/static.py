"""Drawing a chart with Matplotlib, which needs no browser."""

import io
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from spsim.results.figures.layout import LOG_FLOOR, ChartLayout, Style, has_dates, has_integers, wrapped
from spsim.results.figures.plot import Panel, Plot, Series

# Two R$ in a label are not a formula, and journals refuse the default Type 3 fonts.
_SETTINGS: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "pdf.fonttype": 42,
    "date.converter": "concise",
}
_CHARACTERS_ACROSS = 70
"""The characters that fit side by side under an axis."""


def picture(chart: Plot, form: str) -> bytes:
    file = io.BytesIO()
    with matplotlib.rc_context(_SETTINGS):
        _figure(chart).savefig(file, format=form, dpi=150)
    return file.getvalue()


def _figure(chart: Plot) -> Figure:
    layout = ChartLayout(chart)
    figure = Figure(figsize=(9, 1.6 + 2.4 * len(chart.panels)), layout="constrained")
    column = figure.subplots(len(chart.panels), sharex=True, squeeze=False)[:, 0]
    for row, (axes, panel) in enumerate(zip(column, chart.panels)):
        artists = _draw_panel(axes, layout, panel)
        _set_y_axis(axes, panel)
        names = layout.legend(row)
        if names:
            _add_legend(axes, {name: artists[name] for name in names})
    column[0].set_title(chart.title, loc="left")
    _set_x_axis(column[-1], layout)
    return figure


def _draw_panel(axes: Any, layout: ChartLayout, panel: Panel) -> dict[str, Any]:
    """Draw every series, and return for each name what stands for it in the legend."""
    artists: dict[str, Any] = {}
    # Positive values stack upwards from 0, and negative ones downwards.
    stack_top = np.zeros(1)
    stack_bottom = np.zeros(1)
    for series in panel.series:
        x, width = layout.place(series, panel)
        y = np.asarray(series.y, dtype=float)
        style = layout.style(series)
        if series.kind == "stack":
            artist = axes.bar(
                x, y, width, bottom=np.where(y < 0, stack_bottom, stack_top), color=style.colour
            )
            stack_top = stack_top + np.fmax(y, 0)
            stack_bottom = stack_bottom + np.fmin(y, 0)
        elif series.kind in ("bar", "block"):
            error = None if series.band is None else np.abs(np.array(series.band, dtype=float) - y)
            artist = axes.bar(
                x, y, width, yerr=error, color=style.colour, hatch="//" if style.dashed else None
            )
        elif series.kind == "area":
            artist = axes.fill_between(x, y, step="post", color=style.colour, alpha=0.5, linewidth=0)
        else:
            artist = _draw_line(axes, series, x, style)
        artists.setdefault(series.name, artist)
    return artists


def _draw_line(axes: Any, series: Series, x: Any, style: Style) -> Any:
    if series.band is not None:
        low, high = np.array(series.band, dtype=float)
        if series.kind == "points":
            axes.vlines(x, low, high, color=style.colour)
        else:
            axes.fill_between(x, low, high, color=style.colour, alpha=0.15, linewidth=0)
    dashes = "--" if style.dashed else "-"
    [line] = axes.plot(
        x,
        np.asarray(series.y, dtype=float),
        color=style.colour,
        linestyle="" if series.kind in ("points", "ring") else dashes,
        drawstyle="steps-post" if series.kind == "step" else "default",
        marker="o" if series.marked else "",
        markersize=11 if series.kind == "ring" else 4,
        fillstyle="none" if series.kind == "ring" else "full",
    )
    return line


def _add_legend(axes: Any, artists: dict[str, Any]) -> None:
    # Matplotlib would drop a name that starts with an underscore, so the names go in afterwards.
    placeholders = ["-"] * len(artists)
    legend = axes.legend(
        artists.values(),
        placeholders,
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
        fontsize="small",
    )
    for text, name in zip(legend.get_texts(), artists):
        text.set_text("\n".join(wrapped(name)))


def _set_x_axis(axes: Any, layout: ChartLayout) -> None:
    if layout.categories:
        ticks = layout.named_ticks()
        longest = max(len(name) for name in ticks.values())
        is_crowded = len(ticks) * longest > _CHARACTERS_ACROSS
        slant = {"rotation": 40, "ha": "right"} if is_crowded else {}
        axes.set_xticks(list(ticks), ["\n".join(wrapped(name)) for name in ticks.values()], **slant)
    elif not any(has_dates(series.x) for series in layout.series):
        axes.locator_params(axis="x", integer=all(has_integers(series.x) for series in layout.series))
        axes.xaxis.set_major_formatter("{x:,.10g}")
    elif len(saturdays := layout.week_ticks()):
        axes.set_xticks(saturdays, saturdays.astype(str))
    axes.set_xlim(layout.chart.x_range)
    axes.set_xlabel(layout.chart.x_label)


def _set_y_axis(axes: Any, panel: Panel) -> None:
    if panel.log:
        axes.set_yscale("symlog", linthresh=LOG_FLOOR)
    axes.yaxis.set_major_formatter("{x:,.12g}")
    axes.set_ylabel(panel.y_label)
    axes.set_ylim(panel.y_from, panel.y_to)
    axes.grid(alpha=0.3)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
