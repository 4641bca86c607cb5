"""The flags that a row gets from its own readings: why it cannot be used, or why to be wary of it."""

import functools

import numpy as np

from fitting.evaluation.columns import Columns
from fitting.evaluation.readings import Readings
from fitting.evaluation.reduction import Reduction
from fitting.physics.arrays import Integers, Mask, Values
from fitting.physics.flow import TRANSITIONAL
from fitting.physics.gas import COMPRESSIBLE, HIGH_MACH
from fitting.vocabulary import roles, ways
from fitting.vocabulary.flags import BIT

_EXPANDS_TOO_FAR = 0.25
"""ΔP over a known line pressure, across a piece. ISO 5167 gives no expansibility beyond it."""
_SMALLEST, _LARGEST = 1e-12, 1e15
"""No real Re or coefficient lies outside these."""


def mark(bits: Integers, flag: str, rows: Values) -> None:
    """Set a flag in the rows of a mask, which may be one Boolean for all."""
    if np.any(rows):
        bits[np.broadcast_to(rows, bits.shape)] |= BIT[flag]


def mark_if_sound(bits: Integers, flag: str, rows: Values) -> None:
    """Set a flag in those of the rows that have no other, since it would only follow from that one."""
    if np.any(rows):
        mark(bits, flag, rows & (bits == 0))


def faults(reduction: Reduction, columns: Columns, is_at_rest: Mask) -> Integers:
    """Return flag bits for the rows that cannot be used."""
    bits = np.zeros(len(is_at_rest), np.int32)
    _mark_empty_cells(bits, reduction.readings)
    if not reduction.readings.setup.reduced_table:
        _mark_impossible_conditions(bits, reduction)
    _mark_no_flow(bits, reduction.readings, is_at_rest)
    _mark_impossible_results(bits, reduction, columns)
    return bits


def _is_empty(readings: Readings, way: ways.Way) -> Values:
    if way in ways.TAP_WAYS:
        return np.isfinite(readings.given[way.lead][:, readings.setup.used_taps]).sum(axis=1) < 2
    return functools.reduce(np.logical_or, (np.isnan(readings.given[role]) for role in way.roles))


def _mark_empty_cells(bits: Integers, readings: Readings) -> None:
    setup = readings.setup
    if setup.reduced_table:
        mark(bits, "blank", _is_empty(readings, setup.reduced_table))
        return
    for role in readings.used.intersection(setup.columns, roles.CONDITIONS):
        mark(bits, "blank", np.isnan(readings.given[role]))
    for way, second_way in ((setup.flow, setup.second_flow), (setup.loss, setup.second_loss)):
        is_empty = _is_empty(readings, way)
        if second_way:
            is_empty = is_empty & _is_empty(readings, second_way)
        mark(bits, "blank", is_empty)


def _mark_impossible_conditions(bits: Integers, reduction: Reduction) -> None:
    readings, line, setup = reduction.readings, reduction.line, reduction.readings.setup
    for size in setup.shape:
        mark(bits, "bad_geometry", readings.given[size] <= 0)
    mark(bits, "bad_geometry", line.section.hydraulic_diameter <= 0)
    mark(bits, "bad_geometry", line.length < 0 if setup.piece.has_straight_pipe else line.length <= 0)
    for role in readings.used.intersection(roles.PROPERTIES, readings.given):
        mark(bits, "bad_property", readings.given[role] <= 0)
    of_properties = line.expansion.flags if line.expansion else line.property_flags
    if np.any(of_properties):
        bits |= np.where(bits & BIT["blank"], 0, of_properties).astype(np.int32)


def _mark_no_flow(bits: Integers, readings: Readings, is_at_rest: Mask) -> None:
    setup = readings.setup
    shown = readings.given[(setup.reduced_table or setup.flow).lead]
    if setup.second_flow:
        shown = np.where(_is_empty(readings, setup.flow), readings.given[setup.second_flow.lead], shown)
    mark(bits, "zero_flow", shown == 0)
    mark(bits, "at_rest", is_at_rest)
    mark(bits, "negative_flow", (shown < 0) & ~is_at_rest)
    if "duration" in setup.flow.roles:
        mark(bits, "not_a_number", (readings.given["duration"] <= 0) & (shown != 0))


def _mark_impossible_results(bits: Integers, reduction: Reduction, columns: Columns) -> None:
    setup, line, result = reduction.readings.setup, reduction.line, reduction.result
    if setup.expands and setup.line_pressure_known:
        mark_if_sound(bits, "choked", columns["is_choked"])
    if setup.rig.minor_loss_unknown and not setup.reduced_table:  # an estimate of our own drops no row
        mark_if_sound(bits, "no_loss", line.drop <= line.acceleration)
    elif not setup.piece.is_pipe:
        mark_if_sound(bits, "no_loss", (line.drop <= 0) & (not setup.piece.is_signed))
    else:
        mark_if_sound(bits, "no_loss", (result.coefficient if setup.reduced_table else result.loss) <= 0)

    along, size = columns[setup.axes[0]], np.abs(columns[setup.axes[1]])
    is_real = (along > _SMALLEST) & (along < _LARGEST) & (size < _LARGEST)
    if not setup.piece.is_signed:
        is_real = is_real & (size > _SMALLEST)
    mark_if_sound(bits, "overflow", ~is_real)


def add_advisory_flags(bits: Integers, readings: Readings, columns: Columns) -> None:
    """Flag the rows that are used, but for which the reduction may not hold well."""
    setup = readings.setup
    if setup.has("entry_length"):
        is_undeveloped = columns["entrance_length"] > readings["entry_length"]
        mark(bits, "entrance", is_undeveloped & (columns["regime"] != TRANSITIONAL))
    if setup.expands:
        mark(bits, "high_mach", columns["mach"] > HIGH_MACH)
    if setup.is_gas and not (setup.expands and setup.piece.is_pipe):
        limit = _EXPANDS_TOO_FAR if setup.expands and setup.line_pressure_known else COMPRESSIBLE
        mark(bits, "compressible", np.abs(columns["pressure_drop"]) > limit * columns["pressure"])
