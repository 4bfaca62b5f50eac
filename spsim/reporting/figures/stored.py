"""Charts as JSON, so that a study's report can be made again from its folder."""

import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from spsim.reporting.chart import Chart, Panel, Series

FILE = "charts.json"
FORMAT = 1


def dumps(charts: Mapping[str, Chart]) -> bytes:
    return json.dumps({"format": FORMAT, "charts": charts}, default=_plain, allow_nan=False).encode()


def loads(data: bytes) -> dict[str, Chart]:
    document = json.loads(data)
    if document["format"] > FORMAT:
        raise ValueError(f"format {document['format']} of {FILE} needs a newer spsim")
    return {
        name: Chart(**chart | {"panels": [_panel(**panel) for panel in chart["panels"]]})
        for name, chart in document["charts"].items()
    }


def _plain(value: Any) -> Any:
    if isinstance(value, Series):
        x = np.asarray(value.x)
        return vars(value) | {
            "x": x.tolist() if x.dtype.kind in "iuf" else value.x_names,
            "dates": x.dtype.kind == "M",
            **{name: _numbers(getattr(value, name)) for name in ("y", "band", "width")},
        }
    if is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in fields(value)}
    return np.asarray(value).tolist()


def _numbers(values: Any) -> Any:
    """JSON has no NaN."""
    array = np.asarray(values, dtype=float)
    return np.where(np.isfinite(array), array.astype(object), np.array(None)).tolist()


def _panel(series: list[dict[str, Any]], **rest: Any) -> Panel:
    return Panel(series=[_series(**each) for each in series], **rest)


def _series(x: list[Any], dates: bool, **rest: Any) -> Series:
    return Series(x=np.array(x, dtype="datetime64[s]" if dates else None), **rest)
