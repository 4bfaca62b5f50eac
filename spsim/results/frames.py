"""Result tables as DataFrames, CSV text and JSON."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from spsim.results.week_outcome import Columns
from spsim.text import guarded, unguarded

_TIME_FORMATS = {"date": "%Y-%m-%d", "start": "%Y-%m-%d", "time": "%Y-%m-%d %H:%M"}
_NAMES = ("consumer", "zone", "from", "to")


def frame(parts: Sequence[Columns]) -> pd.DataFrame:
    return _typed({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})


def _typed(columns: Mapping[str, Any]) -> pd.DataFrame:
    types: dict[str, Any] = dict.fromkeys(_TIME_FORMATS, "datetime64[s]") | dict.fromkeys(_NAMES, "str")
    typed = {name: pd.Series(columns[name]).astype(kind) for name, kind in types.items() if name in columns}
    return pd.DataFrame({**columns, **typed})


def _with_times_as_text(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(**{c: table[c].dt.strftime(form) for c, form in _TIME_FORMATS.items() if c in table})


def records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    """Rows for JSON, with null for what does not apply."""
    text = _with_times_as_text(table).astype(object)
    return text.where(text.notna(), None).to_dict("records")


def to_csv(table: pd.DataFrame) -> bytes:
    safe = _with_times_as_text(table).assign(**{c: table[c].map(guarded) for c in _NAMES if c in table})
    return safe.to_csv(index=False, lineterminator="\n").encode()


def read_csv(path: Path) -> pd.DataFrame:
    """Numbers are parsed by Python, which reads back every digit; pandas 2 does not."""
    text = pd.read_csv(path, dtype=object, na_filter=False)
    return _typed({name: _parsed(name, text[name].tolist()) for name in text.columns})


def _parsed(name: str, cells: list[str]) -> list[Any]:
    if name in _NAMES:
        return [unguarded(cell) for cell in cells]
    if set(cells) <= {"True", "False"}:
        return [cell == "True" for cell in cells]
    for kind in (int, float):
        with suppress(ValueError):
            return [kind(cell or "nan") for cell in cells]
    return cells
