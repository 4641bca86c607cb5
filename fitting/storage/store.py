"""Rows with their provenance, in memory or in a parquet file, read and written block by block."""

import json
from bisect import bisect_left
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import accumulate
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from fitting.errors import InputError
from fitting.storage import schema
from fitting.storage.columns import as_text, numeric_columns, plain_table
from fitting.storage.provenance import FORMAT_VERSION, Provenance, check_version
from fitting.storage.records import from_plain, to_plain

if TYPE_CHECKING:
    from pandas import DataFrame

MEASUREMENTS, EVALUATED, RESULTS, REPORT = "measurements.parquet", "evaluated.parquet", "results.json", "report.html"
BLOCK_ROWS = 100_000
_RELEASE_EVERY = 8_000_000


@dataclass(frozen=True)
class Store:
    """No block holds rows of two sources."""

    provenance: Provenance
    data: Path | tuple[pa.Table, ...]
    only: int | None = None
    """The one source to read, where the work is shared out."""

    @classmethod
    def open(cls, path: Path, stage: str) -> "Store":
        """A stored file, given itself or by its folder."""
        if path.is_dir():
            path = path / f"{stage}.parquet"
        command = "ingest" if stage == "measurements" else "evaluate"
        try:
            text = (pq.read_metadata(path).metadata or {}).get(b"pipefit", b"{}")
            plain = json.loads(text)
        except (OSError, ValueError) as error:
            cause = "is not a readable parquet file" if path.exists() else "does not exist"
            raise InputError(f"{path} {cause}. `pipefit {command}` writes it.") from error
        check_version(plain.get("format_version"), path)
        if plain["stage"] != stage:
            raise InputError(f"{path} holds {plain['stage']} rows. Give the {stage}.parquet of `pipefit {command}`.")
        return cls(from_plain(Provenance, plain), path)

    @property
    def schema(self) -> pa.Schema:
        return _reader(self.data).schema_arrow if isinstance(self.data, Path) else self.data[0].schema

    @property
    def rows(self) -> int:
        return sum(source.rows for source in self.provenance.sources)

    def blocks(self, columns: Iterable[str] | None = None) -> Iterator[tuple[int, pa.Table]]:
        """Each block with the index of its source. Columns that are not there are passed over."""
        there = set(self.schema.names)
        names = None if columns is None else [name for name in dict.fromkeys(columns) if name in there]
        if isinstance(self.data, Path):
            reader = _reader(self.data)
            sizes = [reader.metadata.row_group(index).num_rows for index in range(reader.num_row_groups)]
        else:
            sizes = [len(table) for table in self.data]
        for index, source in enumerate(self._sources_of_blocks(sizes)):
            if self.only not in (None, source):
                continue
            if not isinstance(self.data, Path):
                yield source, self.data[index] if names is None else self.data[index].select(names)
                continue
            try:
                table = reader.read_row_group(index, names, use_threads=False)
            except (OSError, pa.ArrowException) as error:
                raise InputError(f"{self.data} is damaged ({error}). Run the stage that writes it again.") from None
            yield source, table

    def _sources_of_blocks(self, sizes: list[int]) -> list[int]:
        ends_of_sources = list(accumulate(source.rows for source in self.provenance.sources))
        return [bisect_left(ends_of_sources, end_of_block) for end_of_block in accumulate(sizes)]

    def to_pandas(self) -> "DataFrame":
        return plain_table(pa.concat_tables(table for _, table in self.blocks())).to_pandas(ignore_metadata=True)

    def save(self, path: Path) -> "Store":
        return concatenate([self], self.provenance, path)


def folder_of(path: Path) -> Path:
    """Stored output is named by its folder or by one of its files."""
    return path if path.is_dir() else path.parent


def _reader(path: Path) -> pq.ParquetFile:
    texts = [field.name for field in pq.read_schema(path) if field.name in schema.TEXT_COLUMNS]
    return pq.ParquetFile(path, read_dictionary=texts, pre_buffer=False)


class Sink:
    """Takes blocks in order and becomes a ``Store``. With no path, the rows stay in memory."""

    def __init__(self, path: Path | None, not_stored: Collection[str] = ()) -> None:
        self._path, self._not_stored = path, not_stored
        self._tables: list[pa.Table] = []
        self._writer: pq.ParquetWriter | None = None
        self._file: pa.OSFile | None = None
        self._names: list[str] = []
        self.rows = self._rows_at_release = 0

    def __enter__(self) -> "Sink":
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        if self._writer is not None and self._writer.is_open:
            try:
                self._writer.close()
            except OSError:
                self._writer.is_open = False  # the error that brought us here is the one to report
        if self._file is not None:
            with suppress(OSError):
                self._file.close()

    def add(self, table: pa.Table) -> None:
        if not len(table):
            return
        self._names, self.rows = table.schema.names, self.rows + len(table)
        if self._path is None:
            self._tables.append(table)
            return
        table = table.select([name for name in self._names if name not in self._not_stored])
        if self._writer is None or self._file is None:
            self._file = pa.OSFile(str(self._path), "w")
            # Measured floats neither repeat nor compress, and trying would take longer than all the arithmetic.
            numeric = set(numeric_columns(table.schema))
            self._writer = pq.ParquetWriter(
                self._file,
                pa.schema(field.with_nullable(not _always_filled(field.name, table)) for field in table.schema),
                use_dictionary=[name for name in table.schema.names if name not in numeric],
                compression={
                    name: "snappy" if name in numeric and _repeats(table[name]) else "none"
                    for name in table.schema.names
                },
                column_encoding={"source_row": "DELTA_BINARY_PACKED"},
                write_statistics=False,
                write_batch_size=16_384,
                store_schema=False,
            )
        stored = self._writer.schema
        columns = [
            column if field.nullable or not column.null_count else column.fill_null(np.nan)
            for field, column in zip(stored, table.columns, strict=True)
        ]
        self._writer.write_table(pa.Table.from_arrays(columns, schema=stored), row_group_size=len(table))
        if self.rows - self._rows_at_release > _RELEASE_EVERY:
            pa.system_memory_pool().release_unused()  # else the heap fragments, and memory creeps up with the rows
            pa.default_memory_pool().release_unused()
            self._rows_at_release = self.rows

    def finish(self, provenance: Provenance) -> Store:
        provenance = replace(provenance, units=schema.units_of([*self._names, *provenance.not_stored]))
        if self._path is None or self._writer is None or self._file is None:
            return Store(provenance, tuple(self._tables))
        metadata = {"format_version": str(FORMAT_VERSION), "pipefit": json.dumps(to_plain(provenance))}
        self._writer.add_key_value_metadata(metadata)
        self._writer.close()
        self._file.close()
        return Store(provenance, self._path)


def _always_filled(name: str, table: pa.Table) -> bool:
    """A column that cannot be null is written twice as fast. In a column of floats, NaN can stand for a later gap."""
    if name in ("source_file", "source_row", "group", "regime", "flags"):
        return True
    return pa.types.is_floating(table[name].type) and not table[name].null_count


def _repeats(column: pa.ChunkedArray) -> bool:
    return len(column) > 1000 and len(column.slice(0, 1000).unique()) < 20


def concatenate(stores: Sequence[Store], provenance: Provenance, path: Path | None) -> Store:
    """One store with all columns of several. A column that is text in any of them becomes text."""
    types: dict[str, pa.DataType] = {}
    for store in stores:
        for field in store.schema:
            if types.setdefault(field.name, field.type) != field.type:
                types[field.name] = pa.string()
    with Sink(path, provenance.not_stored) as sink:
        for store in stores:
            for _, table in store.blocks():
                sink.add(pa.table({name: _column_as(table, name, kind) for name, kind in types.items()}))
        return sink.finish(provenance)


def _column_as(table: pa.Table, name: str, kind: pa.DataType) -> pa.ChunkedArray:
    if name not in table.schema.names:
        return pa.nulls(len(table), kind)
    return as_text(table[name]) if kind == pa.string() else table[name]
