"""First-order propagation after the GUM (JCGM 100).

Each source of error is pushed through the reduction itself, so the sensitivities are right for every instrument and
section, temperature acts through the fluid's properties, and Re and f keep their correlation.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pyarrow as pa

from fitting.correlations.rows.axes import unit_of_shifts
from fitting.evaluation.columns import Columns
from fitting.evaluation.readings import Readings
from fitting.evaluation.reduction import Reduction, read_line, reduce
from fitting.physics.arrays import Values
from fitting.pieces.registry import COLUMNS
from fitting.rig.keys import Rig
from fitting.storage import schema
from fitting.storage.columns import Rows, floats
from fitting.vocabulary.error_sources import ErrorSource, Kind
from fitting.vocabulary.roles import ROLES, TAPS

Shifts: TypeAlias = dict[ErrorSource, dict[str, Values]]
"""For each source, the relative change of each output per standard uncertainty."""

_STEP = 1e-3
"""The push, in standard uncertainties: small enough to be linear, large enough to stand clear of rounding."""


@dataclass(frozen=True)
class SizedError:
    """A source of error with its standard uncertainty, whose two parts add in quadrature."""

    source: ErrorSource
    absolute: Values = 0.0
    relative: Values = 0.0


class _PushedReadings(Readings):
    """The same readings, with one quantity a little higher. Of several taps, that is one ``tap`` or all."""

    def __init__(self, readings: Readings, error: SizedError, tap: int | None = None) -> None:
        super().__init__(readings.setup, readings.given)
        self._error, self._tap = error, tap
        self.has_effect = False

    def quantity(self, name: str, value: Values) -> Values:
        if name != self._error.source.quantity:
            return value
        self.has_effect = True
        return value + _STEP * np.hypot(self._error.absolute, self._error.relative * value)

    def moved(self, value: Values, moves: Mapping[ErrorSource, float]) -> Values:
        return value + _STEP * moves.get(self._error.source, 0.0)

    def tap(self, number: int) -> Values:
        role, value = self.setup.loss.lead, super().tap(number)
        if role != self._error.source.quantity:
            return value
        self.has_effect = True
        if self._tap is None:
            return value * (1 + _STEP * self._error.relative)
        return self.quantity(role, value) if number == self._tap else value


def errors_of(rig: Rig, table: pa.Table, rows: Rows) -> Iterator[SizedError]:
    """Yield the errors that the rig states, and those that the scatter of replicates shows."""
    names = table.schema.names
    kind: Kind
    for kind, stated in (("random", rig.random), ("systematic", rig.systematic)):
        for quantity, size in stated.items():
            source = ErrorSource(kind, quantity)
            absolute: Values = size.absolute
            relative: Values = size.relative
            if size.column and schema.input_column(kind, quantity) in names:
                absolute = np.abs(floats(table, schema.input_column(kind, quantity))[rows])
            if size.column and schema.input_column(kind, quantity, relative=True) in names:
                relative = np.abs(floats(table, schema.input_column(kind, quantity, relative=True))[rows])
            if kind == "systematic" and size.absolute and size.relative:  # a zero and a gain are drawn apart
                yield SizedError(replace(source, is_offset=True), absolute=absolute)
                yield SizedError(source, relative=relative)
            else:
                yield SizedError(source, absolute, relative)
    scatter_columns = {schema.input_column("scatter", role): role for role in ROLES}
    for name in filter(scatter_columns.__contains__, names):
        yield SizedError(ErrorSource("scatter", scatter_columns[name]), np.nan_to_num(floats(table, name)[rows]))


def shift(reduction: Reduction, error: SizedError, outputs: Sequence[str]) -> dict[str, Values] | None:
    """Return the outputs' relative shifts, or None where the reduction does not use the quantity.

    Each of several taps has its own noise and its own zero. Only an error of gain is common to them.
    """
    if error.source.quantity not in TAPS or (error.source.kind != "random" and not np.any(error.absolute)):
        return _shift_by(_PushedReadings(reduction.readings, error), reduction, outputs)
    taps = np.flatnonzero(reduction.readings.setup.used_taps).tolist()
    of_taps = [_shift_by(_PushedReadings(reduction.readings, error, tap), reduction, outputs) for tap in taps]
    moved = [of_tap for of_tap in of_taps if of_tap]
    return {name: np.sqrt(sum(of_tap[name] ** 2 for of_tap in moved)) for name in moved[0]} if moved else None


def _shift_by(pushed: _PushedReadings, reduction: Reduction, outputs: Sequence[str]) -> dict[str, Values] | None:
    before, after = Columns(reduction), Columns(reduce(pushed, reduction.corrections))
    shifts = {}
    with np.errstate(all="ignore"):
        for name in filter(before.names.__contains__, outputs):
            if name in COLUMNS:  # a piece's coefficient may be zero, or change its sign, and so have no logarithm
                shifts[name] = (after[name] - before[name]) / unit_of_shifts(before[name]) / _STEP
            else:
                shifts[name] = np.log(after[name] / before[name]) / _STEP
    return shifts if pushed.has_effect else None


def moves_of_drop(readings: Readings, errors: Iterable[SizedError]) -> dict[ErrorSource, Values]:
    """Return how far each error moves the drop, in Pa. Unlike a shift, that has a meaning at rest."""
    with np.errstate(all="ignore"):
        drop = read_line(readings).drop
        pushed = {error.source: read_line(_PushedReadings(readings, error)).drop for error in errors}
        return {source: np.nan_to_num(pushed_drop - drop) / _STEP for source, pushed_drop in pushed.items()}


def is_complete(shifts: Shifts) -> Values:
    """Tell which rows have an uncertainty: those whose own readings have an error, stated or seen in replicates.

    That of a tare, an inferred viscosity or a straight pipe is only a part, and alone would pass for the whole.
    """
    has_error: Values = False
    for source, moved in shifts.items():
        if (source.is_stated or source.kind == "scatter") and not source.of_straight_pipe:
            for values in moved.values():
                has_error = has_error | (np.abs(values) > 0)
    return has_error


def combined(shifts: Shifts, column: str) -> Values:
    """Return the relative standard uncertainty of one output, from all sources."""
    return np.sqrt(sum(of_source.get(column, 0.0) ** 2 for of_source in shifts.values()))


def correlation(shifts: Shifts, first: str, second: str) -> Values:
    """Return the correlation coefficient of the errors of two outputs."""
    covariance = np.asarray(sum(of_source[first] * of_source[second] for of_source in shifts.values()))
    with np.errstate(all="ignore"):
        return covariance / (combined(shifts, first) * combined(shifts, second))
