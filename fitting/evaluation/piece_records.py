"""What is stored about each group that is a fitting, a meter or a bed: its sizes, its fluid and its gauge."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fitting.evaluation.corrections.straight_pipe import MeasuredFriction
from fitting.evaluation.corrections.tare import Tare
from fitting.evaluation.instruments import pascals_per_metre
from fitting.evaluation.reduction import Reduction
from fitting.evaluation.rows import PartRows
from fitting.evaluation.survey import Survey
from fitting.physics.arrays import Array, Integers
from fitting.rig.keys import FLOW_CURVE_KEYS, ColumnSpec
from fitting.rig.setup import VISCOSITIES, Setup
from fitting.statistics.levels import varies
from fitting.storage.provenance import Gauge, PieceRecord, Source
from fitting.vocabulary.roles import ROLES
from fitting.vocabulary.units import find_unit

_SMALL_SHARE = 0.15
"""Of the drop. A loss below it is the difference of two large numbers, and its errors are not in proportion to it."""
_MOST_BELOW_ZERO = 0.15
"""A smaller share of the rows may be misprints."""
_DATUM_OVER_SIZE = 10.0
_STATE_OF_A_GAS = ("density", "viscosity", "pressure", "isentropic_exponent")
_COLUMNS = (*_STATE_OF_A_GAS, "temperature", "reynolds", "velocity", "pressure_drop", "straight_loss")


def piece_records(survey: Survey) -> dict[str, PieceRecord]:
    """Return a record for each group that is no pipe. The group's first part stands for its setup."""
    groups: dict[str, list[PartRows]] = {}
    for rows, _ in survey.parts:
        if not rows.part.setup.piece.is_pipe:
            groups.setdefault(rows.part.group, []).append(rows)
    usable = survey.usable_rows_by(lambda part: () if part.setup.piece.is_pipe else (part.group,))
    return {group: _record(parts, usable.get(group), survey) for group, parts in groups.items()}


def _record(parts: list[PartRows], usable: Integers | None, survey: Survey) -> PieceRecord:
    first = parts[0]
    setup, piece = first.part.setup, first.part.setup.piece
    record = PieceRecord(piece.name, setup.rig.kind or "", first.part.pipe, by_head=setup.by_head)
    if usable is None:
        return record
    sizes = survey.columns(("diameter", "hydraulic_diameter", "flow_area", *setup.shape, *piece.sizes), usable)
    sizes = {name: values for name, values in sizes.items() if np.isfinite(values).all()}
    columns = survey.columns((*_COLUMNS, piece.column), usable)
    velocity_head = columns["density"] * columns["velocity"] ** 2 / 2

    typical = {name: float(np.median(columns[name])) for name in ("density", "viscosity")}
    if setup.rig.n_prime:
        typical |= {name: getattr(setup.rig, name) for name in FLOW_CURVE_KEYS if getattr(setup.rig, name)}
    typical |= {"roughness": setup.rig.roughness or 0.0, "friction_over_law": 1.0}
    if np.any(columns["straight_loss"]):
        typical["straight_heads"] = float(np.median(columns["straight_loss"] / velocity_head))
    record = replace(
        record,
        sizes={name: float(np.median(values)) for name, values in sizes.items()},
        varying=tuple(name for name, values in sizes.items() if varies(values)),
        typical=typical,
    )
    if piece.is_signed:
        keeps_all = survey.plan.rig.keep_outliers
        record = replace(
            record, datum=_datum(columns[piece.column], columns["pressure_drop"] / velocity_head, keeps_all)
        )
    if setup.is_gas:
        record = _with_gas(record, setup, columns)
    corrections = (correction for rows in parts for correction in rows.reduction.corrections)
    if straights := [correction for correction in corrections if isinstance(correction, MeasuredFriction)]:
        record = _with_straight_pipe(record, str(setup.rig.straight), straights, columns["reynolds"])
    source = survey.plan.sources[first.part.source]
    return replace(record, gauge=_gauge(first.reduction, source, record.typical["density"]))


def _with_gas(record: PieceRecord, setup: Setup, columns: Mapping[str, Array]) -> PieceRecord:
    """One middling row gives the whole state, since the medians of several states can make a liquid."""
    middling = np.argsort(columns["density"])[len(columns["density"]) // 2]
    row = {name: float(values[middling]) for name, values in columns.items()}
    keys: dict[str, Any] = {}
    if setup.library_gas and setup.line_pressure_known and not setup.has("k_prime"):
        keys = {"fluid": setup.library_gas.name, "phase": "gas"}
        keys |= {"temperature": row["temperature"], "pressure": row["pressure"]}
        keys |= {name: setup.constants[name] for name in VISCOSITIES if name in setup.constants}
        if any(name in setup.columns for name in VISCOSITIES):
            keys["viscosity"] = row["viscosity"]
        if setup.rig.isentropic_exponent:
            keys["isentropic_exponent"] = setup.rig.isentropic_exponent
    typical = record.typical | {name: row[name] for name in _STATE_OF_A_GAS}
    return replace(record, typical=typical, pressure_at=setup.pressure_at, gas_keys=keys)


def _with_straight_pipe(record: PieceRecord, name: str, curves: list[MeasuredFriction], reynolds: Array) -> PieceRecord:
    """``curves`` has one for each of the group's parts."""
    low, high = reynolds.min(), reynolds.max()
    factor = float(np.median([curve.factor_on_the_laws(np.sqrt(low * high)) for curve in curves]))
    is_covered = any(curve.covers(low) for curve in curves) and any(curve.covers(high) for curve in curves)
    is_one_curve = all(curve is curves[0] for curve in curves)
    return replace(
        record,
        typical=record.typical | {"roughness": curves[0].roughness, "friction_over_law": factor},
        straight=name,
        beyond_straight=not is_covered,
        straight_factors=curves[0].table_of_factors() if is_one_curve else (),
    )


def _datum(heads: Array, drop_in_heads: Array, keeps_all: bool) -> float:
    """Return what to add to a loss coefficient before its logarithm is taken: nothing, unless it is near or below zero.

    Then the datum is so large that the logarithm is as good as straight.
    """
    near_zero = _SMALL_SHARE * float(np.median(np.abs(drop_in_heads)))
    if np.median(heads) > near_zero and np.mean(heads <= 0) <= (0.0 if keeps_all else _MOST_BELOW_ZERO):
        return 0.0
    datum = _DATUM_OVER_SIZE * max(float(np.quantile(np.abs(heads), 0.75)), near_zero, 1e-6)
    return max(datum, -2 * float(heads.min())) if keeps_all else datum


def _gauge(reduction: Reduction, source: Source, density: float) -> Gauge | None:
    """Return how the drop follows from the file's numbers, if it is a multiple of one reading or of a difference."""
    setup = reduction.readings.setup
    if not setup.loss.needs_length or setup.rise_applies:
        return None
    high, low = (_scale_of(setup.loss.roles[end], setup, source) for end in (0, -1))
    is_difference = len(setup.loss.roles) == 2
    if not high or not low or high.pascals != low.pascals or (is_difference and len(low.columns) > 1):
        return None
    pascals = high.pascals * (float(pascals_per_metre(reduction.readings, density)) if setup.by_head else 1.0)
    tare = sum(correction.drop for correction in reduction.corrections if isinstance(correction, Tare))
    zero = high.zero + (tare + (setup.rig.zero_offset or 0.0)) / pascals
    if is_difference:
        return Gauge(high.columns, pascals, zero - low.zero, minus=low.columns)
    return Gauge(high.columns, pascals, zero)


def _scale_of(role: str, setup: Setup, source: Source) -> Gauge | None:
    """Return how one role's value in SI follows from its column, if that is by a zero and a factor alone."""
    spec, reading = setup.rig.columns.get(role, ColumnSpec()), source.readings[role]
    unit = find_unit(reading.unit, ROLES[role])
    if spec.exponent != 1 or spec.antilog or spec.times or spec.minus or not (spec.scale_has_unit or unit):
        return None
    factor = (spec.scale or 1.0) * (unit.factor if unit and not spec.scale_has_unit else 1.0)
    return Gauge(spec.columns or reading.columns, factor, spec.zero)
