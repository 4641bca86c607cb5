"""Sources whose columns already have names and types: DataFrames, parquet and TDMS."""

import json
from collections.abc import Iterable, Iterator
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from fitting.errors import InputError
from fitting.ingestion.formats import limits
from fitting.ingestion.formats.tables import Block, Table
from fitting.rig.keys import Rig
from fitting.storage.store import BLOCK_ROWS

_COUNTED = "Rows are counted from 1, without the header."


def _as_cells(column: Any) -> pa.Array:
    kind = column.type
    if pa.types.is_duration(kind):
        seconds = column.to_numpy(zero_copy_only=False) / np.timedelta64(1, "s")
        return pa.array([None if np.isnan(value) else f"{value!r} s" for value in seconds.tolist()], pa.string())
    if pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind):
        return column.cast(pa.float64(), safe=False)
    try:
        return column.cast(pa.string())
    except pa.ArrowException:
        return pa.array([None if value is None else str(value) for value in column.to_pylist()], pa.string())


def table_of(headers: list[str], batches: Iterable[list[Any]], where: str, sheet: str = "") -> Table:
    limits.check_row(headers, where)

    def blocks() -> Iterator[Block]:
        line = 1
        for columns in batches:
            count = len(columns[0]) if columns else 0
            yield Block(np.arange(line, line + count), [_as_cells(column) for column in columns])
            line += count

    stream = blocks()
    first = next(stream, None) or Block.of([], len(headers))
    return Table(headers, first, lambda numeric, decimal: stream, sheet=sheet, notes=[_COUNTED])


def read_frame(frame: Any, where: str) -> Table:
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    headers = [
        f"{name[0]} [{' '.join(map(str, name[1:]))}]".removesuffix(" []") if isinstance(name, tuple) else str(name)
        for name in frame.columns
    ]

    def convert(series: Any) -> pa.Array:
        try:
            array = pa.array(series, from_pandas=True)
        except (pa.ArrowException, TypeError, ValueError, OverflowError):
            array = pa.array(
                [None if missing else str(value) for value, missing in zip(series, series.isna(), strict=True)],
                pa.string(),
            )
        return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array

    columns = [convert(series) for _, series in frame.items()]
    starts = range(0, len(frame), BLOCK_ROWS)
    return table_of(headers, ([column.slice(start, BLOCK_ROWS) for column in columns] for start in starts), where)


def read_parquet(stream: IO[bytes], rig: Rig, where: str) -> list[Table]:
    damaged = f"{where} is not a readable parquet file ({{}}). Write it again."
    try:
        file = pq.ParquetFile(stream, pre_buffer=False)
        names = [name for name in file.schema_arrow.names if not name.startswith("__index_level_")]
        units = json.loads((file.metadata.metadata or {}).get(b"pipefit", b"{}")).get("units", {})
    except (OSError, ValueError, pa.ArrowException) as error:
        raise InputError(damaged.replace("{}", str(error)[:120])) from None

    def batches() -> Iterator[list[Any]]:
        try:
            for batch in file.iter_batches(BLOCK_ROWS, columns=names):
                batch.validate(full=True)
                yield batch.columns
        except (OSError, ValueError, pa.ArrowException) as error:
            raise InputError(damaged.replace("{}", str(error)[:120])) from None

    headers = [f"{name} [{units[name]}]" if name in units and "." not in name else name for name in names]
    return [table_of(headers, batches(), where)]
