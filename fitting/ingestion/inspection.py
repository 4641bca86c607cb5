"""The reader's proposal for a file as plain data, with nothing run and nothing written."""

from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from typing import Any

from fitting.errors import InputError, Problem, Question
from fitting.ingestion.conversion import Conversion
from fitting.ingestion.formats.sources import Input
from fitting.ingestion.meaning import relations
from fitting.ingestion.meaning.assignment import Assignment
from fitting.ingestion.meaning.columns import Column
from fitting.ingestion.proposal import propose
from fitting.ingestion.trials import Reduce
from fitting.rig.keys import Rig
from fitting.storage.provenance import Reading
from fitting.storage.records import NOT_STORED

_FIRST_ROWS = 5


@dataclass(frozen=True)
class PossibleRole:
    role: str
    unit: str | None
    why: str


@dataclass(frozen=True)
class InspectedColumn:
    position: int
    header: str
    role: str | None
    """What it is read as. None for a column that is carried along, or that a question is about."""
    unit: str | None
    candidates: tuple[PossibleRole, ...]
    derived: str | None
    """How its numbers follow from other columns."""
    letter: str
    """Where it stands in the sheet. Empty in a table that was turned."""


@dataclass(frozen=True)
class InspectedTable:
    title: str
    sheet: str
    cells: str
    pipe: str
    rows: int
    """Of a long file, those at its start."""
    columns: tuple[InspectedColumn, ...]
    constants: dict[str, Any]
    """In SI."""
    notes: tuple[str, ...]
    readings: dict[str, Reading] = field(default_factory=dict)
    first_rows: tuple[dict[str, Any], ...] = ()
    """In SI."""
    taps: tuple[float, ...] = ()
    """The places of several taps in m, in the order of their columns."""
    labels: tuple[str, ...] = ()
    """The pipes that a column of labels names."""


@dataclass(frozen=True)
class Inspection:
    file: str
    tables: tuple[InspectedTable, ...]
    questions: tuple[Question, ...]
    problems: tuple[str, ...]
    """What stands in the way that no setting can mend."""
    not_read: str = ""
    """The other blocks of numbers."""
    problem_records: tuple[Problem, ...] = field(default=(), metadata=NOT_STORED)


def inspect(item: Input, rig: Rig, reduce: Reduce) -> Inspection:
    """Only the start of a long file is read."""
    with ExitStack() as files:
        proposal = propose(item, rig, reduce, files)
        tables = tuple(map(_table, proposal.jobs))
        problems = tuple(proposal.problems)
        messages = tuple(problem.message for problem in problems)
        return Inspection(item.name, tables, tuple(proposal.questions), messages, proposal.not_read, problems)


def _table(job: Assignment) -> InspectedTable:
    table = job.table
    columns = tuple(_column(job, column) for column in job.columns if column.header.text or not column.is_empty)
    found = InspectedTable(
        job.where,
        table.sheet,
        table.cells,
        job.pipe,
        len(table.first.lines),
        columns,
        table.constants,
        (*table.layout, *table.notes, *job.all_notes),
    )
    try:
        conversion = Conversion(job, carry=False)
        blocks = conversion.blocks()
        block, more = next(blocks, None), next(blocks, None)
    except InputError:
        return found
    readings = conversion.source().readings
    places = (pair for own in job.bindings.values() for pair in zip(own.columns, own.spec.at, strict=False))
    taps = tuple(place for _, place in sorted(places))
    notes = (
        *table.layout,
        *table.notes,
        *job.all_notes,
        *conversion.notes,
        *(["The file goes on; this is its start."] if more else []),
    )
    first_rows = block.select(["source_row", *readings])[:_FIRST_ROWS].to_pylist() if block and readings else []
    labels = tuple(dict.fromkeys(pipe for pipe, _ in conversion.combinations if pipe and pipe != job.pipe))
    return replace(found, readings=readings, first_rows=tuple(first_rows), notes=notes, taps=taps, labels=labels)


def _column(job: Assignment, column: Column) -> InspectedColumn:
    role, binding = next(
        ((role, own) for role, own in job.bindings.items() if column.index in own.columns), (None, None)
    )
    unit = binding.units[binding.columns.index(column.index)] if binding and binding.units else None
    likely = [item for item in job.candidates if item.lead is column]
    relation = None if column.is_text else relations.derivation(column, job.columns)
    return InspectedColumn(
        job.table.position(column.index),
        job.table.headers[column.index],
        role,
        unit.text if unit else None,
        tuple(PossibleRole(item.role, item.unit, item.why) for item in likely),
        str(relation) if relation else None,
        job.table.letter(column.index),
    )
