"""Drawing a chart with Plotly, as plain dictionaries: a report holds thousands, and its classes are slow."""

import html
from importlib.resources import files
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spsim.arrays import Floats
from spsim.results.figures.layout import LOG_FLOOR, ChartLayout, Style, has_dates, has_integers, wrapped
from spsim.results.figures.plot import Panel, Plot, Series

Spec = dict[str, Any]
"""A part of a Plotly figure, as its JSON holds it."""
_NUMBER_FORMAT = ",.12~r"  # Thousands are grouped, and no digit is lost to an exponent.
_AXIS = {"gridcolor": "#e8eaed", "zerolinecolor": "#b8bdc4", "automargin": True, "title": {"standoff": 10}}
TEMPLATE: Spec = {
    "layout": {
        "font": {"family": "system-ui, sans-serif", "size": 13, "color": "#1c2430"},
        "title": {"x": 0, "xref": "paper", "font": {"size": 15}},
        "margin": {"l": 80, "r": 220, "t": 60, "b": 50},
        "hoverlabel": {"namelength": -1},
        "barmode": "relative",
        "xaxis": _AXIS | {"zeroline": False, "exponentformat": "none"},
        "yaxis": _AXIS | {"tickformat": _NUMBER_FORMAT},
    }
}
CONFIG: Spec = {
    "displaylogo": False,
    "modeBarButtons": [["toImage", "zoom2d", "pan2d", "autoScale2d", "resetScale2d"]],
    "toImageButtonOptions": {"filename": "chart", "scale": 2},
}
_PANEL_GAP = 0.06
"""The space between two panels, as a share of the height."""


def fitting_script() -> str:
    """Return the JavaScript that fits a figure to its box in a page."""
    return (files(__package__) / "fit.js").read_text(encoding="utf-8")


def plotly_figure(chart: Plot) -> Spec:
    figure = bare_figure(chart)
    figure["layout"]["template"] = TEMPLATE
    return figure


def bare_figure(chart: Plot) -> Spec:
    """Return the figure without its template, which a report holds only once."""
    layout = ChartLayout(chart)
    n_panels = len(chart.panels)
    pixels_a_panel = 200 if n_panels <= 2 else 170
    settings: Spec = {
        "title": {"text": _plain_text(chart.title)},
        "height": 190 + pixels_a_panel * n_panels,
        "xaxis": _x_axis(layout) | {"anchor": _numbered("y", n_panels - 1)},
        "showlegend": len(layout.names) > 1,
    }
    traces = []
    for row, panel in enumerate(chart.panels):
        bottom, top = _vertical_extent(row, n_panels)
        settings[_numbered("yaxis", row)] = _y_axis(panel) | {"domain": [bottom, top]}
        settings[_numbered("legend", row)] = {"x": 1.01, "y": top, "yanchor": "top", "tracegroupgap": 0}
        traces += _panel_traces(layout, row)
    return {"data": traces, "layout": settings}


def _vertical_extent(row: int, n_panels: int) -> tuple[float, float]:
    """Return a panel's bottom and top, as shares of the height. Row 0 is the highest."""
    with_gap = (1 + _PANEL_GAP) / n_panels
    top = 1 - row * with_gap
    bottom = max(top - with_gap + _PANEL_GAP, 0)
    return round(bottom, 4), round(top, 4)


def _numbered(name: str, row: int) -> str:
    """Plotly calls its axes y, y2, y3 and so on, and its legends likewise."""
    return f"{name}{row + 1}" if row else name


def _plain_text(text: str) -> str:
    """Escape what Plotly would read as markup: tags, entities and, between two dollar signs, TeX."""
    escaped = html.escape(text, quote=False)
    return escaped.replace("$", "&#36;") if text.count("$") > 1 else escaped


def _wrapped_text(name: str) -> str:
    return "<br>".join(_plain_text(line) for line in wrapped(name))


def _x_axis(layout: ChartLayout) -> Spec:
    axis: Spec = {"title": {"text": _plain_text(layout.chart.x_label)}}
    if layout.categories:
        names = layout.named_ticks()
        axis["tickvals"] = list(names)
        axis["ticktext"] = [_wrapped_text(name) for name in names.values()]
        axis["range"] = [-0.6, len(layout.categories) - 0.4]
        axis["showgrid"] = False
        return axis

    xs = [np.asarray(series.x) for series in layout.series if np.size(series.x)]
    if any(has_dates(x) for x in xs):
        if len(ticks := layout.week_ticks()):
            axis |= {"tickvals": _x_values(ticks), "tickformat": "%b %-d<br>%Y"}
        return axis | {"type": "date", "hoverformat": "%a %Y-%m-%d"}

    axis["tickformat"] = _NUMBER_FORMAT
    if layout.chart.x_range:
        axis["range"] = list(layout.chart.x_range)
    if xs and all(has_integers(x) for x in xs):
        # Over a short span Plotly would put ticks between whole rounds or hours.
        span = np.ptp(np.concatenate(xs))
        if span <= 24:
            axis["dtick"] = 1 if span <= 12 else 2
    return axis


def _y_axis(panel: Panel) -> Spec:
    axis: Spec = {"title": {"text": _plain_text(panel.y_label)}}
    if panel.log:
        axis |= _log_ticks(panel)
    elif panel.y_to is not None:
        axis["range"] = [panel.y_from or 0, panel.y_to]
    elif panel.y_from == 0:
        # With nothing but zeros, "tozero" would run from -1 to 1.
        axis["rangemode"] = "nonnegative" if _all_zero(panel) else "tozero"
    elif panel.y_from is not None:
        axis["autorangeoptions"] = {"minallowed": panel.y_from}
    return axis


def _log_ticks(panel: Panel) -> Spec:
    """Mark 0 and the powers of ten, or every other power if there are many."""
    peaks = [np.nanmax(np.asarray(series.y, dtype=float), initial=1) for series in panel.series]
    largest = max(peaks, default=1)
    powers = 10.0 ** np.arange(-1, np.log10(largest) + 1)
    ticks = np.append(0, powers[1::2] if len(powers) > 7 else powers)
    [highest] = _heights([largest], panel)
    return {
        "tickvals": _heights(ticks, panel),
        "ticktext": [f"{tick:,.12g}" for tick in ticks],
        "range": [-0.3, highest + 0.5],
    }


def _all_zero(panel: Panel) -> bool:
    return not any(np.nan_to_num(np.asarray(series.y, dtype=float)).any() for series in panel.series)


def _numbers(values: ArrayLike) -> list[float | None]:
    """Round values as they are shown: to the cent, or finer where all are small. A gap becomes None."""
    array: Floats = np.asarray(values, dtype=float)
    known = np.isfinite(array)
    decimals = 2 if np.abs(array[known]).max(initial=0) >= 100 else 6
    rounded = array.round(decimals) + 0  # Adding 0 turns -0.0 into 0.0.
    return [value if is_known else None for value, is_known in zip(rounded.tolist(), known.tolist())]


def _x_values(x: NDArray[Any]) -> list[Any]:
    if has_dates(x):
        return list(x.astype("datetime64[m]").astype(str).tolist())
    return _numbers(x)


def _heights(values: ArrayLike, panel: Panel) -> list[Any]:
    """Return where values stand on a panel's y axis.

    Plotly's own logarithmic axis would drop every 0. So a logarithmic panel plots asinh(y / LOG_FLOOR) / ln 10 on
    a linear axis: that is 0 at 0, and rises by 1 for each tenfold rise of a y well above LOG_FLOOR.
    """
    y = np.asarray(values, dtype=float)
    return _numbers(np.arcsinh(y / LOG_FLOOR) / np.log(10) if panel.log else y)


def _panel_traces(layout: ChartLayout, row: int) -> list[Spec]:
    panel = layout.chart.panels[row]
    still_to_list = set(layout.legend(row))
    traces = []
    for series in panel.series:
        own = _series_traces(layout, panel, series)
        for trace in own:
            trace["yaxis"] = _numbered("y", row)
            trace["legend"] = _numbered("legend", row)
            # A click on a name in a legend hides its whole group, in every panel.
            trace["legendgroup"] = str(layout.names.index(series.name))
            trace["showlegend"] = False
        own[-1]["showlegend"] = series.name in still_to_list
        still_to_list.discard(series.name)
        traces += own
    return traces


def _series_traces(layout: ChartLayout, panel: Panel, series: Series) -> list[Spec]:
    """Return the series' shaded band, if it has one, and then the series itself."""
    placement = layout.place(series, panel)
    style = layout.style(series)
    x = _x_values(placement.x)
    trace: Spec = {"name": _wrapped_text(series.name), "x": x, "y": _heights(series.y, panel)}
    trace |= _hover(layout, panel, series)
    if series.kind in ("bar", "stack", "block"):
        trace |= _bar_look(series, style, placement.bar_width)
    else:
        trace |= _line_look(series, style)

    if series.band is None or np.isnan(np.array(series.band, dtype=float)).all():
        return [trace]
    low, high = (_heights(edge, panel) for edge in series.band)
    if series.kind in ("bar", "points") or len(x) == 1:
        trace["error_y"] = _error_bars(trace["y"], low, high)
        return [trace]
    return [_shaded_band(x, low, high, style.colour), trace]


def _error_bars(y: list[Any], low: list[Any], high: list[Any]) -> Spec:
    middle = np.array(y, dtype=float)
    return {
        "array": _numbers(np.abs(np.array(high, dtype=float) - middle)),
        "arrayminus": _numbers(np.abs(np.array(low, dtype=float) - middle)),
        "color": "#444",
        "thickness": 1,
    }


def _shaded_band(x: list[Any], low: list[Any], high: list[Any], colour: str) -> Spec:
    """Outline each stretch that has values on its own, so that no gap is painted over."""
    known = np.flatnonzero([None not in edges for edges in zip(low, high)])
    after_gaps = np.flatnonzero(np.diff(known) > 1) + 1
    outline_x = []
    outline_y = []
    for stretch in np.split(known, after_gaps):
        # Go out along the low edge and back along the high one. None then lifts the pen.
        back = stretch[::-1]
        outline_x += [x[i] for i in stretch] + [x[i] for i in back] + [None]
        outline_y += [low[i] for i in stretch] + [high[i] for i in back] + [None]
    return {
        "type": "scatter",
        "x": outline_x,
        "y": outline_y,
        "mode": "none",
        "fill": "toself",
        "fillcolor": _translucent(colour, 0.15),
        "hoverinfo": "skip",
    }


def _translucent(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return f"rgba({red},{green},{blue},{opacity})"


def _bar_look(series: Series, style: Style, width: Any) -> Spec:
    look: Spec = {"type": "bar", "marker": {"color": style.colour, "line": {"width": 0}}}
    if style.dashed:
        look["marker"]["pattern"] = {"shape": "/"}
    if series.kind != "stack":
        look["base"] = 0  # A bar that has a base is kept out of the stack.
        look["width"] = _numbers(width) if series.kind == "block" else width
    return look


def _line_look(series: Series, style: Style) -> Spec:
    line: Spec = {"color": style.colour, "dash": "dash" if style.dashed else "solid", "width": 2}
    look: Spec = {"type": "scatter", "mode": "lines", "line": line}
    if series.kind == "points":
        look |= {"mode": "markers", "marker": {"size": 7}}
    elif series.kind == "ring":
        look |= {"mode": "markers", "marker": {"size": 15, "symbol": "circle-open", "line": {"width": 2.5}}}
    elif series.marked:
        look |= {"mode": "lines+markers", "marker": {"size": 5}}
    if series.kind in ("step", "area"):
        line["shape"] = "hv"
    if series.kind == "area":
        line["width"] = 0
        look |= {"fill": "tozeroy", "fillcolor": _translucent(style.colour, 0.5)}
    return look


def _hover(layout: ChartLayout, panel: Panel, series: Series) -> Spec:
    """Say what a point shows when it is pointed at. Users' names go in as data, never into the template."""
    hover: Spec = {}
    labels = series.labels or (series.x_names if layout.categories else None)
    where = "%{x}"
    if labels:
        hover["hovertext"] = [_plain_text(label) for label in labels]
        where = "%{hovertext}"
    value = "%{y:,}"
    if panel.log:
        # There y is a height on the axis, and not the value.
        hover["customdata"] = _numbers(series.y)
        value = "%{customdata:,}"
    quantity = _plain_text(panel.y_label).replace("%{", "&#37;{")
    hover["hovertemplate"] = f"{where}<br>{quantity}: {value}"
    return hover
