"""A Parquet file."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from spsim.scenario.tables.grid import Cell, Grid, Record, cell_of
from spsim.scenario.tables.library import reading
from spsim.scenario.tables.limits import check_shape, check_size


def parquet_grids(data: bytes, source: str) -> list[Grid]:
    with reading(source, "Parquet"):
        about = pq.read_metadata(pa.BufferReader(data))
        check_shape(source, about.num_rows, about.num_columns)
        unpacked = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
        check_size(source, unpacked, "bytes when unpacked")
        # As dictionaries, so that a repeated text is unpacked only once.
        file = pq.ParquetFile(pa.BufferReader(data), read_dictionary=list(range(about.num_columns)))
    return [Grid(partial(_records, file, source))]


def _records(file: Any, source: str) -> Iterator[Record]:
    with reading(source, "Parquet"):
        names = [name for name in file.schema_arrow.names if not name.startswith("__index_level_")]
        batches = file.iter_batches(columns=names)
    yield names
    while True:
        with reading(source, "Parquet"):
            columns = [_cells(column) for column in next(batches, [])]
        if not columns:
            return
        yield from zip(*columns)


def _cells(column: Any) -> list[Cell]:
    if pa.types.is_float32(column.type):
        column = column.cast(pa.string()).cast(pa.float64())  # 965.37, not 965.3699951171875
    coded = column.dictionary_encode()
    distinct = [*map(cell_of, coded.dictionary.to_pylist()), ""]
    return [distinct[code] for code in coded.indices.cast(pa.int64()).fill_null(-1).to_numpy().tolist()]
