"""Trying settings on a sample of a table's rows, by the same code that will read and reduce all of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, reduce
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
from fitting.ingestion.meaning.taps import put_in_order
from fitting.rig.keys import Rig
from fitting.rig.loading import merge, parse_rig
from fitting.storage.provenance import Reading, Source
from fitting.vocabulary import ways
from fitting.vocabulary.roles import AMOUNTS, LABELS

Reduce: TypeAlias = Callable[[pa.Table, Source, Rig], Tried]
"""The evaluate stage's reduction, which the pipeline hands in."""
Settings: TypeAlias = Mapping[str, Any]


def _changes_the_table(answer: Settings) -> bool:
    entries = (entry for entry in answer.get("columns", {}).values() if entry)
    return bool(answer.keys() & {"pipes", "transpose"}) or any(
        "sheet" in entry and "unit" not in entry for entry in entries
    )


class Trials:
    def __init__(self, job: Assignment, reduce_rows: Reduce) -> None:
        self._job, self._reduce = job, reduce_rows

    @cached_property
    def _sample(self) -> Table:
        """Columns of plain numbers are parsed once, unless they may be labels or their decimal mark is in doubt."""
        job, table = self._job, self._job.table
        labels = {at for role in LABELS if role in job.bindings for at in job.bindings[role].columns}
        block = table.first.take(sample_rows(table))
        columns = list(block.columns)
        for column in (column for column in job.columns if column.index not in labels):
            written = columns[column.index]
            if pa.types.is_string(written.type) and cells.is_plain(written, job.rig.decimal or table.decimal):
                columns[column.index] = pa.array(column.values)
        return replace(table, first=Block(block.lines, columns, block.flags), rest=lambda numeric, decimal: iter(()))

    def lacking(self, answers: Sequence[Settings], strictly: bool) -> list[Question]:
        """The sizes and properties that the rig would still lack under these answers, of which units may be open.

        ``strictly`` raises where the settings contradict one another.
        """
        mark = next((own["decimal"] for own in answers if "decimal" in own), self._job.rig.decimal)
        rig = replace(self._job.rig, decimal=mark)
        conversion = Conversion(replace(self._job, table=self._sample, rig=rig), carry=False)
        next(conversion.blocks(), None)
        source = conversion.source()
        # Columns that are still asked about count as there, and a fluid that is still asked for as one with a name.
        awaited = [role for own in answers for role, entry in own.get("columns", {}).items() if entry]
        source = replace(source, readings=dict.fromkeys(awaited, Reading(())) | source.readings)

        def lacked_by(rig: Rig) -> list[Question]:
            try:
                check_setups(rig, source, conversion.combinations)
            except InputError as error:
                if strictly and not error.questions:
                    raise
                return list(error.questions)
            return []

        found = lacked_by(rig)
        if not rig.fluid and any(question.key == "fluid" for question in found):
            found += [own for own in lacked_by(replace(rig, fluid="water")) if own.key.endswith("temperature")]
        has_time = "duration" in self._job.bindings or "duration" in self._job.awaiting_unit
        return [question for question in found if has_time or question.key not in AMOUNTS]

    def run(self, answers: Sequence[Settings]) -> Tried | None:
        """None where the answers are refused, leave something open, or leave no row usable."""
        if any(map(_changes_the_table, answers)):
            return None
        try:
            job = self._with(answers)
            conversion = Conversion(job, carry=False)
            _, loss, reduced = ways.ways_in(job.bindings)
            block = next(conversion.blocks(), None) if (loss or reduced) and not job.doubts else None
            tried = self._reduce(block, conversion.source(), job.rig) if block else None
        except InputError:
            return None
        return tried if tried and np.any(tried.usable) else None

    def _with(self, answers: Sequence[Settings]) -> Assignment:
        """What the answers state displaces what was read for those roles, and for other ways of measuring the same."""
        rig = parse_rig(reduce(merge, answers, self._job.rig.written)) if answers else self._job.rig
        stated = {role for role, spec in rig.columns.items() if spec != self._job.rig.columns.get(role)}
        for among in (ways.FLOW_WAYS, ways.LOSS_WAYS):
            if any(stated >= set(way.roles) for way in among):
                stated |= set(ways.roles_of(*among))
        kept = {role: own for role, own in self._job.bindings.items() if role not in stated | rig.columns.keys()}
        job = self._job.afresh(self._sample, rig, kept)
        bind_stated(job, once_each=False)
        check_stopwatch(job)
        put_in_order(job)
        return job
