"""Result tables as DataFrames, CSV text and JSON.

In a DataFrame, the columns of `_NAME_COLUMNS` hold names as the user gave them, and are guarded against
spreadsheets only on the way to CSV. A study's other text is guarded already when its table is made.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from spsim.results.week_outcome import Columns
from spsim.text import guarded, unguarded, valid_unicode

_TIME_FORMATS = {"date": "%Y-%m-%d", "start": "%Y-%m-%d", "time": "%Y-%m-%d %H:%M"}
_NAME_COLUMNS = ("consumer", "zone", "from", "to")


def frame(parts: Sequence[Columns]) -> pd.DataFrame:
    """Stack parts into one table. Weeks that an earlier spsim ran may lack a column, which is then blank."""
    columns = {name: np.concatenate([_column_of(part, name) for part in parts]) for name in parts[-1]}
    return _typed_frame(columns)


def _column_of(part: Columns, name: str) -> Any:
    return part[name] if name in part else np.full(len(next(iter(part.values()))), np.nan)


def records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    """Return rows for JSON, with null for what does not apply."""
    cells = _with_times_as_text(table).astype(object)
    return cells.where(cells.notna(), None).to_dict("records")


def with_nulls(figures: Mapping[str, Any]) -> dict[str, Any]:
    """Return named figures for JSON, with null for those that are not known."""
    return {
        name: None if isinstance(value, float) and np.isnan(value) else value
        for name, value in figures.items()
    }


def to_csv(table: pd.DataFrame) -> bytes:
    """Return UTF-8 text with commas, decimal points and every digit of each number."""
    guarded_names = {name: table[name].map(guarded) for name in _NAME_COLUMNS if name in table}
    cells = _with_times_as_text(table).assign(**guarded_names)
    return valid_unicode(cells.to_csv(index=False, lineterminator="\n")).encode()


def csv_files(tables: Mapping[str, pd.DataFrame]) -> dict[str, bytes]:
    """Return each table's CSV, by the name of its file."""
    return {f"{name}.csv": to_csv(table) for name, table in tables.items()}


def read_csv(path: Path) -> pd.DataFrame:
    """Read what `to_csv` wrote. Python parses the numbers, because pandas 2 loses their last digit."""
    cells = pd.read_csv(path, dtype=object, na_filter=False)
    return _typed_frame({name: _parse_column(name, cells[name].tolist()) for name in cells.columns})


def with_plain_text(table: pd.DataFrame) -> pd.DataFrame:
    """Take the guards off a study's text, for a format in which text cannot become a formula."""
    plain = table.copy()
    for name in table.select_dtypes(exclude=["number", "bool", "datetime"]):
        if name not in _NAME_COLUMNS:
            plain[name] = table[name].map(lambda cell: unguarded(cell) if isinstance(cell, str) else cell)
    return plain


def _typed_frame(columns: Mapping[str, Any]) -> pd.DataFrame:
    typed = dict(columns)
    for name, values in columns.items():
        if name in _TIME_FORMATS:
            typed[name] = pd.Series(values).astype("datetime64[s]")
        elif name in _NAME_COLUMNS:
            typed[name] = pd.Series(values).astype("str")
    return pd.DataFrame(typed)


def _with_times_as_text(table: pd.DataFrame) -> pd.DataFrame:
    dated = table.select_dtypes("datetime")  # A sweep's `start` is a setting, and is text already.
    times = {name: dated[name].dt.strftime(form) for name, form in _TIME_FORMATS.items() if name in dated}
    return table.assign(**times)


def _parse_column(name: str, cells: list[str]) -> list[Any]:
    if name in _NAME_COLUMNS:
        return [unguarded(cell) for cell in cells]
    if set(cells) <= {"True", "False"}:
        return [cell == "True" for cell in cells]
    for number_type in (int, float):
        with suppress(ValueError):
            return [number_type(cell or "nan") for cell in cells]
    return cells
