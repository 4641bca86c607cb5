"""Reducing a block of measurements, part by part, into rows with their uncertainties and flags."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow as pa

from fitting.evaluation import faults, taps, uncertainty
from fitting.evaluation.columns import Columns
from fitting.evaluation.grouping import pipes_of
from fitting.evaluation.leaving_out import named_rows
from fitting.evaluation.parts import Part, Plan, UnusablePart, parts_of, readings_of
from fitting.evaluation.reduction import Reduction, reduce
from fitting.evaluation.rest import Rest
from fitting.evaluation.uncertainty import Shifts, SizedError
from fitting.physics import flow
from fitting.physics.arrays import Integers, Mask, Values
from fitting.pieces.registry import COLUMNS
from fitting.storage.columns import Labels, Rows, flag_bits
from fitting.vocabulary.error_sources import ErrorSource
from fitting.vocabulary.flags import BIT, UNUSABLE_BITS
from fitting.vocabulary.phrases import quoted

CHARTED = ("flow", "pressure_drop")
"""Their combined uncertainties are kept, for error bars."""


@dataclass
class PartRows:
    """The reduced rows of one part."""

    part: Part
    reduction: Reduction
    outputs: Sequence[str]
    """The columns whose shifts are kept."""
    values: dict[str, Values]
    bits: Integers
    shifts: Shifts = field(default_factory=dict)

    def add_error(self, error: SizedError) -> None:
        """Push an error through the reduction, and keep the shifts if it has any."""
        if moved := uncertainty.shift(self.reduction, error, self.outputs):
            self.shifts[error.source] = moved


@dataclass
class Reduced:
    """The reduced rows of a block. A value that is the same in all of them may be one number."""

    count: int
    groups: Labels
    pipes: Labels
    bits: Integers
    values: dict[str, Values] = field(default_factory=dict)
    shifts: Shifts = field(default_factory=dict)
    parts: list[PartRows] = field(default_factory=list)
    unusable_parts: list[UnusablePart] = field(default_factory=list)

    @property
    def is_usable(self) -> Mask:
        return np.asarray(self.bits & UNUSABLE_BITS == 0)

    @cached_property
    def has_uncertainty(self) -> Values:
        return uncertainty.is_complete(self.shifts)

    def array(self, name: str) -> Values:
        return np.broadcast_to(self.values.get(name, np.nan), self.count)

    def shifts_of(self, rows: Rows) -> Shifts:
        return {source: {name: values[rows] for name, values in moved.items()} for source, moved in self.shifts.items()}

    def put(self, target: dict[str, Values], name: str, rows: Rows, value: Values, absent: float = np.nan) -> None:
        """Set a value in some rows. In the others it is ``absent``, until they are set too."""
        if isinstance(rows, slice):
            target[name] = value
        else:
            if name not in target:
                target[name] = np.full(self.count, absent)
            target[name][rows] = value

    def put_all(self, rows: Rows, values: dict[str, Values], shifts: Shifts) -> None:
        """Take in some reduced rows. The others lack these values, and are not moved by these sources."""
        for name, value in values.items():
            self.put(self.values, name, rows, value)
        for source, moved in shifts.items():
            for name, value in moved.items():
                self.put(self.shifts.setdefault(source, {}), name, rows, value, absent=0.0)


def reduce_block(table: pa.Table, index: int, plan: Plan, for_output: bool = False) -> Reduced:
    """Reduce one block of the source with this index.

    Rows that the rig leaves out get their Re and f only ``for_output``, so that nothing is inferred from them.
    """
    source, groups = plan.sources[index], plan.grouping(table)
    reduced = Reduced(len(table), groups, pipes_of(table, source), flag_bits(table))
    is_at_rest = plan.rows_at_rest(table, index, groups)
    for part in parts_of(table, index, plan, groups):
        if isinstance(part, UnusablePart):
            reduced.unusable_parts.append(part)
            reduced.bits[part.rows] |= BIT[part.flag]
        else:
            rows = _reduce_part(table, part, plan, reduced.bits[part.rows], is_at_rest[part.rows])
            reduced.parts.append(rows)
            reduced.bits[part.rows] |= rows.bits
            reduced.put_all(part.rows, rows.values, rows.shifts)
    reduced.bits[~reduced.is_usable] &= UNUSABLE_BITS
    if plan.rig.leave_out:
        is_named = named_rows(table, source, plan.rig.leave_out.values())
        reduced.bits[is_named] |= BIT["left_out" if for_output else "blank"]
    _empty_unusable_rows(reduced, plan.outputs)
    return reduced


def find_rest(sample: pa.Table, index: int, plan: Plan, reduced: Reduced) -> Rest:
    """Find the flows that count as none in the source with this index, from a sample and its reduced rows."""
    return Rest.found_in(sample, plan.sources[index], reduced.groups, reduced.array("pressure_drop"), plan.rig)


def _reduce_part(table: pa.Table, part: Part, plan: Plan, bits_of_reader: Integers, is_at_rest: Mask) -> PartRows:
    corrections = plan.corrections_for(part)
    readings = readings_of(table, part.rows, part.setup)
    reduction = reduce(readings, corrections)
    columns = Columns(reduction)

    bits = faults.faults(reduction, columns, is_at_rest)
    if bits_of_reader.any():
        bits[bits_of_reader & BIT["not_a_number"] != 0] &= ~BIT["blank"]
    whose = f"Pipe {quoted(part.pipe)}" if part.pipe else "One of the fluids"
    variables = plan.variables.values(table, part.rows, part.setup.rig, f"{plan.sources[part.source].title}: {whose}")
    for name in variables.keys() & plan.variables.fitted:
        faults.mark_if_sound(bits, "blank", np.isnan(variables[name]))

    values = {name: columns[name] for name in columns.names} | variables
    rows = PartRows(part, reduction, (*plan.outputs, *CHARTED), values, bits)
    if plan.outputs:
        _add_errors_of_readings(rows, table)
    for correction in corrections:
        correction.amend_rows(rows)
    faults.add_advisory_flags(bits, readings, columns)
    return rows


def _add_errors_of_readings(rows: PartRows, table: pa.Table) -> None:
    readings, setup = rows.reduction.readings, rows.part.setup
    for error in uncertainty.errors_of(setup.rig, table, rows.part.rows):
        rows.add_error(error)
    if setup.taps and setup.loss.lead not in setup.rig.random:
        scatter = taps.scatter_of_gradient(readings, rows.reduction.line)
        if np.any(scatter):
            with_the_drop = (setup.piece.column, "wall_shear", "pressure_drop")
            moved = {name: scatter if name in with_the_drop else 0 * scatter for name in rows.outputs}
            rows.shifts[ErrorSource("scatter", setup.loss.lead)] = moved
    if setup.rig.random:
        faults.mark_if_sound(rows.bits, "no_uncertainty", _lacks_uncertainty(rows.shifts, setup.axes))


def _lacks_uncertainty(shifts: Shifts, axes: tuple[str, str]) -> Values:
    """Find the rows in which a stated uncertainty is empty, or all the random ones are zero."""
    stated = [moved[axis] for source, moved in shifts.items() if source.kind != "scatter" for axis in axes]
    random = [moved[axis] for source, moved in shifts.items() if source.kind == "random" for axis in axes]
    is_empty = np.isnan(sum(stated))
    return is_empty | (sum(map(np.abs, random)) == 0) if random else is_empty


def _empty_unusable_rows(reduced: Reduced, outputs: Sequence[str]) -> None:
    unusable = ~reduced.is_usable
    if unusable.any():
        for name in ("reynolds", "f_fanning", "entrance_length", *reduced.values.keys() & set(COLUMNS)):
            reduced.values[name] = np.where(unusable, np.nan, reduced.array(name))
        reduced.values["regime"] = np.where(unusable, flow.UNKNOWN, reduced.array("regime"))
    for moved in reduced.shifts.values():
        for name in outputs:
            moved[name] = np.where(unusable, np.nan, moved.get(name, 0.0))
