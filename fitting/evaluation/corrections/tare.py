"""The tare: what the pressure instruments show at rest."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from fitting.errors import InputError
from fitting.evaluation import uncertainty
from fitting.evaluation.corrections.correction import Correction, Estimates
from fitting.evaluation.leaving_out import named_rows
from fitting.evaluation.parts import Part, Plan, parts_of, readings_of
from fitting.evaluation.readings import Readings
from fitting.evaluation.reduction import reduce
from fitting.evaluation.rows import PartRows
from fitting.evaluation.survey import Survey
from fitting.physics.arrays import Mask
from fitting.pieces.line import Line
from fitting.storage.columns import flag_bits, floats
from fitting.vocabulary.error_sources import TARE, ErrorSource
from fitting.vocabulary.flags import BIT
from fitting.vocabulary.phrases import counted, number, quoted
from fitting.vocabulary.ways import MEASURED

_NOT_AS_READ = BIT["misaligned"] | BIT["cut_short"] | BIT["summary"]
Key = tuple[int, str, str]
"""The index of a source, a pipe and a group. The group is empty for a tare that all groups of the pipe share."""


@dataclass(frozen=True)
class Tare(Correction):
    drop: float
    error: float
    """Its standard uncertainty."""
    moves: Mapping[ErrorSource, float]
    """How far each systematic error has moved it, as it was read on the same instruments."""

    def amend_line(self, line: Line, readings: Readings) -> Line:
        readings.use("tare")
        return replace(line, drop=line.drop - readings.quantity("tare", readings.moved(self.drop, self.moves)))

    def amend_rows(self, rows: PartRows) -> None:
        if self.error > 0:
            rows.add_error(uncertainty.SizedError(TARE, absolute=self.error))


@dataclass
class _AtRest:
    """Sums over the rows at rest."""

    count: int = 0
    drop: float = 0.0
    squared_drop: float = 0.0
    stated_variance: float = 0.0
    moves: dict[ErrorSource, float] = field(default_factory=dict)
    is_by_the_metre: bool = False

    def add(self, other: "_AtRest") -> None:
        self.count += other.count
        self.drop += other.drop
        self.squared_drop += other.squared_drop
        self.stated_variance += other.stated_variance
        for source, move in other.moves.items():
            self.moves[source] = self.moves.get(source, 0.0) + move
        self.is_by_the_metre |= other.is_by_the_metre

    def tare(self) -> Tare:
        """Return the mean. Its error is from the rows' scatter, or from their stated noise if that is larger."""
        seen_variance = max(self.squared_drop - self.drop**2 / self.count, 0) / max(self.count - 1, 1)
        variance = max(seen_variance, self.stated_variance / self.count)
        moves = {source: move / self.count for source, move in self.moves.items()}
        return Tare(self.drop / self.count, math.sqrt(variance / self.count), moves)


def _keys_of(part: Part) -> tuple[Key, ...]:
    """Groups may be of different days or on different taps, so one that has a reading at rest keeps its own."""
    if not part.setup.rig.tare or part.setup.reduced_table:
        return ()
    return (part.source, part.pipe, part.group), (part.source, part.pipe, "")


def estimate(survey: Survey) -> Estimates | None:
    """Find the tare of each table, pipe and group. A sample might miss the rows at rest, so all rows are read."""
    plan = survey.plan
    if not any(layer.tare for layer in plan.rig.layers):
        return None
    at_rest: dict[Key, _AtRest] = defaultdict(_AtRest)
    wanted: dict[tuple[Key, ...], None] = {}
    for index, table in survey.store.blocks():
        groups = plan.grouping(table)
        is_recognised = plan.rows_at_rest(table, index, groups)
        for part in parts_of(table, index, plan, groups):
            if isinstance(part, Part) and _keys_of(part):
                wanted[_keys_of(part)] = None
                sums = _rows_at_rest(table, part, plan, is_recognised)
                for key in _keys_of(part):
                    at_rest[key].add(sums)

    tares, notes = {}, {}
    for of_group, shared in wanted:
        key = of_group if plan.rig.by and at_rest[of_group].count else shared
        sums, where = at_rest[key], _place(key, plan)
        if not sums.count:
            raise InputError(
                f"{where}: tare is set, but no complete row is at rest. Add one with a flow of 0, or remove tare."
            )
        tares[key] = tare = sums.tare()
        size = f"{number(tare.drop)} {'Pa/m' if sums.is_by_the_metre else 'Pa'}"
        notes[key] = f"{where}: a tare of {size}, from {counted(sums.count, 'row')} at rest, is subtracted."
    return Estimates(tares, _keys_of, tuple(notes.values()))


def _place(key: Key, plan: Plan) -> str:
    index, pipe, group = key
    title = plan.sources[index].title
    if group:
        return f"{title}, group {quoted(group)}"
    return f"{title}, pipe {quoted(pipe)}" if pipe else title


def _rows_at_rest(table: pa.Table, part: Part, plan: Plan, is_recognised: Mask) -> _AtRest:
    setup = part.setup
    # Where one amount is timed in every row, no column can say that nothing flowed.
    is_at_rest = (is_recognised | (floats(table, setup.flow.lead) == 0)) & (flag_bits(table) & _NOT_AS_READ == 0)
    is_at_rest &= ~named_rows(table, plan.sources[part.source], plan.rig.leave_out.values())
    rows = np.arange(len(table))[part.rows]
    rows = rows[is_at_rest[rows]]
    if not len(rows):
        return _AtRest()
    readings = readings_of(table, rows, setup)
    reduction = reduce(readings)
    drop = reduction.unexpanded.drop + (setup.rig.zero_offset or 0.0)  # as the gauge shows it
    is_read = np.isfinite(drop)
    errors = [error for error in uncertainty.errors_of(setup.rig, table, rows) if not _is_left_by_a_tare(error)]
    moves = {source: move[is_read] for source, move in uncertainty.moves_of_drop(readings, errors).items()}
    return _AtRest(
        count=int(is_read.sum()),
        drop=float(drop[is_read].sum()),
        squared_drop=float(drop[is_read] @ drop[is_read]),
        stated_variance=sum(float(move @ move) for source, move in moves.items() if source.kind == "random"),
        moves={source: float(move.sum()) for source, move in moves.items() if source.kind == "systematic"},
        is_by_the_metre=setup.is_by_the_metre,
    )


def _is_left_by_a_tare(error: uncertainty.SizedError) -> bool:
    """A zero error that is stated beside a tare is taken as what the tare leaves, and so does not cancel."""
    if error.source.kind != "systematic":
        return False
    return error.source.quantity == "zero_offset" or (
        error.source.quantity in MEASURED and bool(np.any(error.absolute))
    )
