"""Drawing a chart with Plotly, as plain dictionaries: a report holds thousands, and its classes are slow."""

import html
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spsim.arrays import Floats
from spsim.reporting.chart import LOG_FLOOR, Chart, Panel, Series, wrapped

Spec = dict[str, Any]
_AXIS = {"gridcolor": "#e8eaed", "zerolinecolor": "#b8bdc4", "automargin": True, "title": {"standoff": 10}}
TEMPLATE: Spec = {
    "layout": {
        "font": {"family": "system-ui, sans-serif", "size": 13, "color": "#1c2430"},
        "title": {"x": 0, "xref": "paper", "font": {"size": 15}},
        "margin": {"l": 80, "r": 220, "t": 60, "b": 50},
        "hoverlabel": {"namelength": -1},
        "barmode": "relative",
        "xaxis": _AXIS | {"zeroline": False, "exponentformat": "none"},
        "yaxis": _AXIS | {"tickformat": ",.12~r"},
    }
}
CONFIG: Spec = {
    "responsive": True,
    "displaylogo": False,
    "modeBarButtons": [["toImage", "zoom2d", "pan2d", "autoScale2d", "resetScale2d"]],
    "toImageButtonOptions": {"filename": "chart", "scale": 2},
}
_GAP = 0.06


def figure(chart: Chart) -> Spec:
    drawn = specification(chart)
    return drawn | {"layout": drawn["layout"] | {"template": TEMPLATE}}


def specification(chart: Chart) -> Spec:
    """The figure less its template, which a report holds only once."""
    rows = len(chart.panels)
    layout: Spec = {
        "title": {"text": _text(chart.title)},
        "height": 190 + 200 * rows - 30 * (rows > 2) * rows,
    }
    layout |= {"xaxis": _x_axis(chart) | {"anchor": _nth("y", rows - 1)}, "showlegend": len(chart._names) > 1}
    traces = []
    for row, panel in enumerate(chart.panels):
        top, unlisted = 1 - row * (1 + _GAP) / rows, set(chart._legend(row))
        domain = [round(max(top + _GAP - (1 + _GAP) / rows, 0), 4), round(top, 4)]
        layout[_nth("yaxis", row)] = _y_axis(panel) | {"domain": domain}
        layout[_nth("legend", row)] = {"x": 1.01, "y": domain[1], "yanchor": "top", "tracegroupgap": 0}
        for series in panel.series:
            *band, trace = _traces(chart, panel, series)
            shared = {"yaxis": _nth("y", row), "legend": _nth("legend", row), "showlegend": False}
            shared["legendgroup"] = str(chart._names.index(series.name))
            traces += [part | shared for part in band] + [
                trace | shared | {"showlegend": series.name in unlisted}
            ]
            unlisted.discard(series.name)
    return {"data": traces, "layout": layout}


def _nth(name: str, row: int) -> str:
    return f"{name}{row + 1}" if row else name


def _text(text: str) -> str:
    """Plotly reads tags, entities and, between dollar signs, TeX."""
    escaped = html.escape(text, quote=False)
    return escaped.replace("$", "&#36;") if text.count("$") > 1 else escaped


def _name(name: str) -> str:
    return "<br>".join(map(_text, wrapped(name)))


def _x_axis(chart: Chart) -> Spec:
    axis: Spec = {"title": {"text": _text(chart.x_label)}}
    if ticks := chart._ticks():
        names = {"tickvals": list(ticks), "ticktext": [_name(name) for name in ticks.values()]}
        return axis | names | {"range": [-0.6, len(chart._categories) - 0.4], "showgrid": False}
    xs = [x for series in chart._series if len(x := np.asarray(series.x))]
    if any(x.dtype.kind == "M" for x in xs):
        return axis | {"type": "date", "hoverformat": "%a %Y-%m-%d"}
    if xs and all(x.dtype.kind == "i" for x in xs) and (span := int(np.ptp(np.concatenate(xs)))) <= 24:
        axis["dtick"] = 1 + (span > 12)
    return axis | {"tickformat": ",.12~r"} | ({"range": list(chart.x_range)} if chart.x_range else {})


def _y_axis(panel: Panel) -> Spec:
    axis: Spec = {"title": {"text": _text(panel.y_label)}}
    if panel.log:
        largest = max((np.nanmax(np.asarray(s.y, dtype=float), initial=1) for s in panel.series), default=1)
        powers = 10.0 ** np.arange(-1, np.log10(largest) + 1)
        ticks = np.append(0, powers[1::2] if len(powers) > 7 else powers)
        axis |= {"tickvals": _heights(ticks, panel), "ticktext": [f"{tick:,.12g}" for tick in ticks]}
        return axis | {"range": [-0.3, _heights([largest], panel)[0] + 0.5]}
    if panel.y_to is not None:
        return axis | {"range": [panel.y_from or 0, panel.y_to]}
    if panel.y_from == 0:
        return axis | {"rangemode": "nonnegative" if _all_zero(panel) else "tozero"}
    return axis if panel.y_from is None else axis | {"autorangeoptions": {"minallowed": panel.y_from}}


def _all_zero(panel: Panel) -> bool:
    return not any(np.nan_to_num(np.asarray(series.y, dtype=float)).any() for series in panel.series)


def _numbers(values: ArrayLike) -> list[float | None]:
    """As they are shown: to the cent, or finer where all are small."""
    array: Floats = np.asarray(values, dtype=float)
    known = np.isfinite(array)
    rounded = array.round(2 if np.abs(array[known]).max(initial=0) >= 100 else 6) + 0
    return [value if ok else None for value, ok in zip(rounded.tolist(), known.tolist())]


def _heights(values: ArrayLike, panel: Panel) -> list[Any]:
    """Plotly's own logarithmic axis would drop every 0."""
    y = np.asarray(values, dtype=float)
    return _numbers(np.arcsinh(y / LOG_FLOOR) / np.log(10) if panel.log else y)


def _traces(chart: Chart, panel: Panel, series: Series) -> list[Spec]:
    """The edges of its band, if it is a line with one, and then the series itself."""
    (places, width), (colour, dashed) = chart._places(series, panel), chart._style(series)
    x = places.astype("datetime64[m]").astype(str).tolist() if places.dtype.kind == "M" else _numbers(places)
    trace = {"name": _name(series.name), "x": x, "y": _heights(series.y, panel)}
    trace |= _hover(chart, panel, series) | _look(series, colour, dashed, width)
    if series.band is None or np.isnan(np.array(series.band, dtype=float)).all():
        return [trace]
    low, high = (_heights(edge, panel) for edge in series.band)
    if series.kind in ("bar", "points") or len(x) == 1:
        below, above = np.abs(np.array([low, high], dtype=float) - np.array(trace["y"], dtype=float))
        error = {"array": _numbers(above), "arrayminus": _numbers(below), "color": "#444", "thickness": 1}
        return [trace | {"error_y": error}]
    return [_band(x, low, high, colour), trace]


def _band(x: list[Any], low: list[Any], high: list[Any], colour: str) -> Spec:
    """An outline for each stretch that has values, so that no gap is painted over."""
    known = np.flatnonzero([None not in edges for edges in zip(low, high)])
    outline: list[tuple[Any, Any]] = []
    for stretch in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
        outline += [
            *((x[i], low[i]) for i in stretch),
            *((x[i], high[i]) for i in stretch[::-1]),
            (None, None),
        ]
    xs, ys = map(list, zip(*outline))
    look = {"mode": "none", "fill": "toself", "fillcolor": _faint(colour, 0.15), "hoverinfo": "skip"}
    return {"type": "scatter", "x": xs, "y": ys, **look}


def _faint(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def _look(series: Series, colour: str, dashed: bool, width: Any) -> Spec:
    if series.kind in ("bar", "stack", "block"):
        bar: Spec = {"type": "bar", "marker": {"color": colour, "line": {"width": 0}}}
        if dashed:
            bar["marker"]["pattern"] = {"shape": "/"}
        if series.kind == "stack":
            return bar
        # A base keeps a bar out of the stack.
        return bar | {"base": 0, "width": _numbers(width) if series.kind == "block" else width}
    line = {
        "color": colour,
        "dash": "dash" if dashed else "solid",
        "width": 0 if series.kind == "area" else 2,
    }
    return {
        "type": "scatter",
        "mode": "markers" if series.kind == "points" else "lines+markers" if series.marked else "lines",
        "line": line | ({"shape": "hv"} if series.kind in ("step", "area") else {}),
        **({"marker": {"size": 7 if series.kind == "points" else 5}} if series.marked else {}),
        **({"fill": "tozeroy", "fillcolor": _faint(colour, 0.5)} if series.kind == "area" else {}),
    }


def _hover(chart: Chart, panel: Panel, series: Series) -> Spec:
    """Users' text goes in as data, never into the template."""
    labels = series.labels or (series.x_names if chart._categories else None)
    where, value = "%{hovertext}" if labels else "%{x}", "%{customdata:,}" if panel.log else "%{y:,}"
    hover: Spec = {"hovertemplate": f"{where}<br>{_text(panel.y_label).replace('%{', '&#37;{')}: {value}"}
    if labels:
        hover["hovertext"] = [_text(label) for label in labels]
    return hover | ({"customdata": _numbers(series.y)} if panel.log else {})
