"""The first evaluated rows of each group, with all their columns, for the few diagnoses that need single rows."""

from functools import cached_property

import pyarrow as pa

from fitting.storage.columns import Labels, Rows, plain_table, split
from fitting.storage.store import Store

_MOST_ROWS = 50_000


class FirstRows:
    def __init__(self, store: Store) -> None:
        self._store = store

    @cached_property
    def _read(self) -> tuple[pa.Table, dict[str, Rows]]:
        tables, count = [], 0
        for _, table in self._store.blocks():
            tables.append(plain_table(table[: _MOST_ROWS - count]))
            if (count := count + len(table)) >= _MOST_ROWS:
                break
        rows = pa.concat_tables(tables).combine_chunks()
        return rows, {name: own for (name,), own in split(Labels.of(rows["group"]))}

    def of(self, group: str) -> pa.Table:
        rows, by_group = self._read
        own = by_group.get(group, slice(0))
        return rows[own] if isinstance(own, slice) else rows.take(own)
