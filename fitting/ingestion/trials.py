"""Trying settings on a sample of a table's rows, by the same code that will read and reduce all of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from fitting.errors import InputError, Question
from fitting.ingestion.conversion import Conversion, check_setups
from fitting.ingestion.formats import cells
from fitting.ingestion.formats.tables import Block, Table
from fitting.ingestion.meaning.assignment import Assignment
from fitting.ingestion.meaning.columns import sample_rows
from fitting.ingestion.meaning.instruments import check_stopwatch
from fitting.ingestion.meaning.ranking import Tried
from fitting.ingestion.meaning.reading import bind_stated
from fitting.ingestion.meaning.selection import Chosen
from fitting.ingestion.meaning.taps import put_in_order
from fitting.rig.keys import Rig
from fitting.rig.loading import merge, parse_rig
from fitting.storage.provenance import Source
from fitting.vocabulary import ways
from fitting.vocabulary.roles import LABELS

Reduce: TypeAlias = Callable[[pa.Table, Source, Rig], Tried]
"""The evaluate stage's reduction, which the pipeline hands in."""
Settings: TypeAlias = Mapping[str, Any]


class Trials:
    def __init__(self, job: Assignment, chosen: Chosen, file: str, reduce: Reduce) -> None:
        self._job, self._chosen, self._file, self._reduce = job, chosen, file, reduce

    @cached_property
    def _sample(self) -> Table:
        """Columns of plain numbers are parsed once, unless they may be labels or their decimal mark is in doubt."""
        table, labels = (
            self._job.table,
            {at for role in LABELS if (own := self._job.bindings.get(role)) for at in own.columns},
        )
        block = table.first.take(sample_rows(table))
        columns = list(block.columns)
        for column in self._job.columns:
            written = columns[column.index]
            if (
                column.index not in labels
                and pa.types.is_string(written.type)
                and cells.is_plain(written, self._job.rig.decimal or table.decimal)
            ):
                columns[column.index] = pa.array(column.values)
        return replace(table, first=Block(block.lines, columns, block.flags), rest=lambda numeric, decimal: iter(()))

    def _converted(self, pieces: Sequence[Settings]) -> tuple[Conversion, pa.Table | None, Rig]:
        """What the pieces state displaces what was read for those roles, and for other ways of measuring the same."""
        written, stated = self._job.rig.written, set[str]()
        for piece in pieces:
            written = merge(written, piece)
            stated |= piece.get("columns", {}).keys()
        rig = parse_rig(written) if pieces else self._job.rig
        for among in (ways.FLOW_WAYS, ways.LOSS_WAYS):
            touched = [way for way in among if stated >= set(way.roles)]
            stated |= set(ways.roles_of(*among)) if touched else set()
        kept = {
            role: binding
            for role, binding in self._job.bindings.items()
            if role not in stated and role not in rig.columns
        }
        job = replace(
            self._job, table=self._sample, rig=rig, bindings=kept, doubts=[], notes=[], warnings=[], reserved=set()
        )
        bind_stated(job, once_each=False)
        if job.doubts:
            raise InputError("A role is still open.")
        check_stopwatch(job)
        put_in_order(job)
        conversion = Conversion(job, self._file, self._chosen, carry=False)
        return conversion, next(conversion.blocks(), None), rig

    def missing(self, pieces: Sequence[Settings]) -> list[Question]:
        """What the rig would still lack. Raises where its settings contradict one another."""
        conversion, _, rig = self._converted(pieces)
        try:
            check_setups(rig, conversion.source(), conversion.combinations)
        except InputError as error:
            if not error.questions:
                raise
            return list(error.questions)
        return []

    def run(self, pieces: Sequence[Settings]) -> Tried | None:
        """None where the settings are refused, or leave no row usable."""
        try:
            conversion, block, rig = self._converted(pieces)
            tried = self._reduce(block, conversion.source(), rig) if block else None
        except InputError:
            return None
        return tried if tried and np.any(tried.usable) else None
