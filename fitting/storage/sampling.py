"""A bounded sample of each group's rows that does not depend on how the rows were cut into blocks or files."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from fitting.physics.arrays import Array, Integers
from fitting.storage.columns import Labels, plain_table, split

_MOST_IN_ALL = 400_000
_LEAST_PER_GROUP = 200
_MOST_PIECES = 40
"""Each small piece that is kept pins a page of the allocator."""


def lottery(source_row: Integers, salt: int) -> Array:
    """A number in [0, 1) for each row, fixed by its place in its file. Mixing keeps it out of step with a period."""
    mixed = np.add(source_row, salt << 36, dtype=np.int64).view(np.uint64)
    mixed *= np.uint64(0x9E3779B97F4A7C15)
    mixed ^= mixed >> np.uint64(32)
    mixed *= np.uint64(0xD6E8FEB86659FD93)
    mixed >>= np.uint64(11)
    return np.asarray(mixed.view(np.int64) * 2.0**-53, float)


@dataclass
class Sample:
    """Keeps the ``size`` rows of each group that drew the lowest lottery numbers; fewer where groups are very many."""

    size: int
    _tables: list[pa.Table] = field(default_factory=list)
    _cutoff: dict[str, float] = field(default_factory=dict)
    _held: int = 0
    _held_after_trim: int = 0

    def pick(self, table: pa.Table, groups: Labels, tickets: Array) -> pa.Table:
        """The rows of a block that may belong in the sample. Safe to call on several threads."""
        cutoffs = np.array([self._cutoff.get(name, 1.0) for name in groups.names])
        rows = np.flatnonzero(tickets <= (cutoffs[0] if len(cutoffs) == 1 else cutoffs[groups.codes]))
        picked = table.take(rows).append_column("_sample_group", groups.take(rows).to_arrow())
        return picked.append_column("_ticket", pa.array(tickets[rows]))

    def add(self, picked: pa.Table) -> None:
        """Take in the result of ``pick``, or the ``held`` rows of another sample."""
        self._tables.append(picked)
        self._held += len(picked)
        if self._held > 2 * max(self._held_after_trim, self.size) or len(self._tables) > _MOST_PIECES:
            self.held()

    def held(self) -> pa.Table:
        """The sample so far, in the order in which the rows came."""
        table = pa.concat_tables(self._tables)
        if len(table) > min(self.size, _MOST_IN_ALL):
            tickets = table["_ticket"].to_numpy()
            groups = list(split(Labels.of(table["_sample_group"])))
            size = min(self.size, max(_LEAST_PER_GROUP, _MOST_IN_ALL // len(groups)))
            keep = np.ones(len(table), bool)
            for (name,), rows in groups:
                if len(own := tickets[rows]) > size:
                    self._cutoff[name] = float(np.partition(own, size - 1)[size - 1])
                    keep[rows] = own <= self._cutoff[name]
            table = table.filter(keep)
        self._tables = [table.combine_chunks()]
        self._held = self._held_after_trim = len(table)
        return self._tables[0]

    def rows(self) -> pa.Table:
        return plain_table(self.held().drop_columns(["_sample_group", "_ticket"]))
