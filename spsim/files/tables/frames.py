"""Tables whose columns have types: Parquet files and pandas DataFrames."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from spsim.files.tables.cells import Cell, RawTable, Row, cell_of
from spsim.files.tables.problems import check_shape, check_size, reading

if TYPE_CHECKING:
    import pandas as pd


def open_frame(frame: "pd.DataFrame", source: str) -> RawTable:
    """Return a DataFrame's rows below its column names. A named index counts as a column."""
    with reading(source, "a DataFrame"):
        levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
        if levels:
            frame = frame.reset_index(level=levels)
        check_shape(source, *frame.shape)
        columns = [_frame_cells(column) for _, column in frame.items()]
    rows: list[Row] = [[str(name) for name in frame.columns], *zip(*columns)]
    # Numbers held as text follow the convention of comma-separated files.
    return RawTable(rows=partial(iter, rows), separator=",")


def _frame_cells(column: "pd.Series") -> list[Cell]:
    if column.dtype == object:  # Among objects, factorize would take True for 1.
        return ["" if missing else cell_of(value) for value, missing in zip(column.array, column.isna())]
    codes, values = column.array.factorize()
    plain = np.asarray(values)
    # A float32 must reach `cell_of` as one. Every other value is quicker as Python's own.
    cells = map(cell_of, plain if plain.dtype == np.float32 else values.tolist())
    distinct = [*cells, ""]  # A missing value has the code -1, and takes the blank.
    return [distinct[code] for code in codes.tolist()]


def open_parquet(data: bytes, source: str) -> RawTable:
    with reading(source, "Parquet"):
        metadata = pq.read_metadata(pa.BufferReader(data))
        check_shape(source, metadata.num_rows, metadata.num_columns)
        unpacked = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
        check_size(source, unpacked, "bytes when unpacked")
        # As dictionaries, so that a repeated text is unpacked only once.
        file = pq.ParquetFile(pa.BufferReader(data), read_dictionary=list(range(metadata.num_columns)))
    return RawTable(rows=partial(_parquet_rows, file, source))


def _parquet_rows(file: Any, source: str) -> Iterator[Row]:
    with reading(source, "Parquet"):
        names = [name for name in file.schema_arrow.names if not name.startswith("__index_level_")]
        batches = file.iter_batches(columns=names)
    yield names
    while True:
        with reading(source, "Parquet"):
            columns = [_parquet_cells(column) for column in next(batches, [])]
        if not columns:
            return
        yield from zip(*columns)


def _parquet_cells(column: Any) -> list[Cell]:
    if pa.types.is_float32(column.type):
        column = column.cast(pa.string()).cast(pa.float64())  # 965.37, not 965.3699951171875
    coded = column.dictionary_encode()
    distinct = [*map(cell_of, coded.dictionary.to_pylist()), ""]
    codes = coded.indices.cast(pa.int64()).fill_null(-1)  # A null takes the blank at the end.
    return [distinct[code] for code in codes.to_numpy().tolist()]
