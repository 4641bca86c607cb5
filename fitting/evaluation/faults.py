"""Why a row cannot be used."""

from functools import reduce

import numpy as np

from fitting.evaluation.reduction import Quantities, Reducer
from fitting.physics.arrays import Integers, Values
from fitting.vocabulary import roles, ways
from fitting.vocabulary.flags import BIT


def _lacks(reducer: Reducer, way: ways.Way) -> Values:
    """The rows in which a way has an empty cell."""
    return reduce(np.logical_or, (np.isnan(reducer.readings[role]) for role in way.roles))


def faults(reducer: Reducer, result: Quantities, count: int) -> Integers:
    """Flag bits for the rows that cannot be used."""
    setup, bits = reducer.setup, np.zeros(count, np.int32)

    def mark(name: str, rows: Values) -> None:
        if np.any(rows):
            bits[np.broadcast_to(rows, count)] |= BIT[name]

    sizes = [name for name in (*setup.shape, "length") if setup.has(name) and not setup.reduced]
    if "length" in sizes and not (setup.needs_length and "length" in setup.piece.sizes):
        sizes.remove("length")
    given = [name for name in roles.PROPERTIES if setup.has(name) and not setup.reduced]
    if "viscosity" in given and "kinematic_viscosity" in given:
        given.remove("kinematic_viscosity")
    needed = [*setup.reduced.roles, *sizes, *given]
    needed += ["temperature", "pressure"] * (setup.fluid is not None) + ["rise"] * setup.rise_applies
    for name in set(needed) & set(setup.columns):
        mark("blank", np.isnan(reducer.readings[name]))
    for way, second in ((setup.flow, setup.second_flow), (setup.loss, setup.second_loss)):
        if way:
            mark("blank", _lacks(reducer, way) & _lacks(reducer, second) if second else _lacks(reducer, way))
    if setup.taps:
        mark("blank", np.isfinite(reducer.readings["taps"][:, reducer.used_taps]).sum(axis=1) < 2)
    for name in sizes:
        may_be_zero = name == "length" and setup.piece.is_signed
        mark("bad_geometry", reducer.readings[name] < 0 if may_be_zero else reducer.readings[name] <= 0)
    mark("bad_geometry", bool(sizes) and result["hydraulic_diameter"] <= 0)
    for name in given:
        mark("bad_property", reducer.readings[name] <= 0)
    if np.any(result.get("property_flags", 0)):
        bits |= np.where(bits & BIT["blank"], 0, result["property_flags"]).astype(np.int32)

    moving = reducer.readings[(setup.reduced or setup.flow).lead]
    if setup.second_flow:
        moving = np.where(_lacks(reducer, setup.flow), reducer.readings[setup.second_flow.lead], moving)
    mark("zero_flow", moving == 0)
    mark("negative_flow", moving < 0)
    if "duration" in setup.flow.roles:
        mark("not_a_number", (reducer.readings["duration"] <= 0) & (moving != 0))
    if not setup.piece.is_pipe:
        mark("no_loss", (result["pressure_drop"] <= 0) & (bits == 0) & (not setup.piece.is_signed))
        is_real = (np.abs(result[setup.piece.column]) < 1e15) & (result["reynolds"] > 1e-12)
        mark("overflow", ~(is_real & (result["reynolds"] < 1e15)) & (bits == 0))
        return bits
    loss = result["f_fanning" if setup.reduced else "whole_shear" if reducer.fitted_loss else "wall_shear"]
    mark("no_loss", (loss <= 0) & (bits == 0))
    for name in ("shear_rate", "wall_shear") if setup.inferred else ("reynolds", "f_fanning"):
        size = np.abs(result[name]) if reducer.fitted_loss else result[name]  # its own estimate drops no row
        mark("overflow", ~((size > 1e-12) & (size < 1e15)) & (bits == 0))
    return bits
