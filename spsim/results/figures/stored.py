"""Charts as JSON, so that a study's report can be made again from its folder."""

import json
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from spsim.results.figures.chart import Chart, Panel, Series
from spsim.results.figures.layout import has_dates, has_numbers

FILE = "charts.json"
FORMAT = 1


def dumps(charts: Mapping[str, Chart]) -> bytes:
    return json.dumps({"format": FORMAT, "charts": charts}, default=_to_json, allow_nan=False).encode()


def loads(data: bytes) -> dict[str, Chart]:
    document = json.loads(data)
    if document["format"] > FORMAT:
        raise ValueError(f"format {document['format']} of {FILE} needs a newer spsim")
    return {name: _read_chart(**chart) for name, chart in document["charts"].items()}


def _to_json(value: Any) -> Any:
    """Convert whatever `json` cannot write by itself: the parts of a chart, and NumPy's values."""
    if not isinstance(value, Chart | Panel | Series):
        return np.asarray(value).tolist()
    record = {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, Series):
        record["x"] = np.asarray(value.x).tolist() if has_numbers(value.x) else value.x_names
        record["dates"] = has_dates(value.x)
        for name in ("y", "band", "width"):
            record[name] = _with_none_for_nan(record[name])
    return record


def _with_none_for_nan(values: Any) -> Any:
    array = np.asarray(values, dtype=float)
    return np.where(np.isfinite(array), array.astype(object), np.array(None)).tolist()


def _read_chart(panels: list[dict[str, Any]], **rest: Any) -> Chart:
    return Chart(panels=[_read_panel(**panel) for panel in panels], **rest)


def _read_panel(series: list[dict[str, Any]], **rest: Any) -> Panel:
    return Panel(series=[_read_series(**each) for each in series], **rest)


def _read_series(x: list[Any], dates: bool, **rest: Any) -> Series:
    return Series(x=np.array(x, dtype="datetime64[s]" if dates else None), **rest)
