"""What the first pass settles for each group that is a fitting, a meter or a bed."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from fitting.errors import InputError
from fitting.evaluation.grouping import Grouping
from fitting.evaluation.reduction import Reducer, unchanged
from fitting.evaluation.rows import Part, Recipe, Reduced
from fitting.evaluation.straight import StraightPipe, by_the_laws
from fitting.physics.arrays import Array, Integers
from fitting.pieces.piece import Gas, Stream
from fitting.pieces.registry import PIECES
from fitting.rig.keys import ColumnSpec, Rig
from fitting.rig.setup import VISCOSITIES, Setup, constant_setup
from fitting.statistics.levels import varies
from fitting.storage.columns import split
from fitting.storage.provenance import Gauge, PieceRecord, Source
from fitting.vocabulary import ways
from fitting.vocabulary.flags import UNUSABLE_BITS
from fitting.vocabulary.phrases import quoted
from fitting.vocabulary.roles import ROLES
from fitting.vocabulary.units import find_unit

_SMALL_SHARE = 0.15
"""Of the drop. A loss below it is the difference of two large numbers, and its errors are not in proportion to it."""
_MOST_BELOW_ZERO = 0.15
"""A smaller share of the rows may be misprints."""
_ANY_VELOCITY = 1.0
_DATUM_OVER_SIZE = 10.0
_STATE_OF_A_GAS = ("density", "viscosity", "pressure", "isentropic_exponent")
_OF_THE_STRAIGHT = ("reynolds", "f_fanning", "regime", "relative_roughness", "hydraulic_diameter")


def _usable_rows(reduced: Reduced) -> dict[str, Integers]:
    """By group."""
    return {
        group: np.arange(reduced.count)[own][reduced.bits[own] & UNUSABLE_BITS == 0]
        for (group,), own in split(reduced.groups)
    }


def straight_pipes(reduced: Reduced, parts: Iterable[Part], file: str) -> dict[str, StraightPipe]:
    """For each group that takes its straight pipe's friction from another."""
    setups, usable = {part.group: (part.pipe, part.setup) for part in parts if part.setup}, _usable_rows(reduced)
    found = {}
    for group, (pipe, setup) in setups.items():
        straight = setup.rig.straight
        if not straight or not setup.piece.has_straight_pipe:
            continue
        other = Grouping.same_but_for_pipe(group, pipe, straight)
        rows = usable.get(other, np.zeros(0, int))
        rows = rows[reduced.array("f_fanning")[rows] > 0]
        if len(rows) < 2:
            raise InputError(
                f"{file}: {quoted(group)} takes its friction from {quoted(other)}, which has under two usable rows. "
                "Check that name, or leave `straight` out to use Colebrook's equation."
            )
        values = {name: reduced.array(name)[rows] for name in _OF_THE_STRAIGHT}
        found[group] = StraightPipe.of(values, reduced.shifts_of(rows), setups[other][1].rig)
    return found


def piece_records(reduced: Reduced, parts: Iterable[tuple[int, Part]], recipe: Recipe) -> dict[str, PieceRecord]:
    usable, records = _usable_rows(reduced), {}
    for index, part in parts:
        if part.setup and not part.setup.piece.is_pipe and part.group not in records:
            record = PieceRecord(
                part.setup.piece.name, part.setup.rig.kind or "", part.pipe, by_head=part.setup.by_head
            )
            if len(rows := usable[part.group]):
                record = _described(record, part, part.setup, reduced, rows, recipe)
                record = replace(record, gauge=_gauge(part.setup, recipe, index, part, record.typical["density"]))
            records[part.group] = record
    return records


def _described(
    record: PieceRecord, part: Part, setup: Setup, reduced: Reduced, rows: Integers, recipe: Recipe
) -> PieceRecord:
    def column(name: str) -> Array:
        return np.asarray(reduced.array(name)[rows])

    piece, straight = setup.piece, recipe.straights.get(part.group)
    sizes = {name: column(name) for name in ("diameter", "hydraulic_diameter", "flow_area", *piece.sizes)}
    sizes = {name: values for name, values in sizes.items() if np.isfinite(values).all()}
    typical = {name: float(np.median(column(name))) for name in ("density", "viscosity")}
    reynolds, coefficient = column("reynolds"), column(piece.column)
    typical |= {"n_prime": setup.rig.n_prime} if setup.rig.n_prime else {}
    typical |= {"roughness": setup.rig.roughness or 0.0, "friction_over_law": 1.0}
    if straight:
        middle = np.sqrt(reynolds.min() * reynolds.max())
        over_law = straight(middle) / by_the_laws(middle, straight.relative_roughness, straight.rig)
        typical |= {"roughness": straight.relative_roughness * straight.bore, "friction_over_law": float(over_law)}
    velocity_head = column("density") * column("velocity") ** 2 / 2
    if np.any(straight_loss := column("straight_loss")):
        typical["straight_heads"] = float(np.median(straight_loss / velocity_head))
    is_gas = bool(np.any(setup.is_gas(column("density"))))
    gas_keys = {}
    if is_gas:  # one row gives its whole state, since the medians of several states can make a liquid
        middling = np.argsort(column("density"))[len(rows) // 2]
        typical |= {name: float(column(name)[middling]) for name in _STATE_OF_A_GAS}
        gas_keys = _keys_of_gas(setup, typical, float(column("temperature")[middling]))
    return replace(
        record,
        sizes={name: float(np.median(values)) for name, values in sizes.items()},
        varying=tuple(name for name, values in sizes.items() if varies(values)),
        typical=typical,
        pressure_at=setup.pressure_at if is_gas else "",
        gas_keys=gas_keys,
        straight=str(setup.rig.straight) if straight else "",
        beyond_straight=bool(straight and not straight.covers(reynolds.min(), reynolds.max())),
        datum=datum_for(coefficient, column("pressure_drop") / velocity_head, recipe.rig.keep_outliers)
        if piece.is_signed
        else 0.0,
    )


def _keys_of_gas(setup: Setup, typical: dict[str, float], temperature: float) -> dict[str, Any]:
    if not setup.library_gas or not setup.expands_by_library:
        return {}
    keys = {"fluid": setup.library_gas.name, "phase": "gas", "temperature": temperature}
    keys |= {"pressure": typical["pressure"]}
    keys |= {name: setup.constants[name] for name in VISCOSITIES if name in setup.constants}
    if any(name in setup.columns for name in VISCOSITIES):
        keys["viscosity"] = typical["viscosity"]
    if setup.rig.isentropic_exponent:
        keys["isentropic_exponent"] = setup.rig.isentropic_exponent
    return keys


def gas_of(setup: Setup) -> Gas:
    """From a setup whose conditions are all constants."""
    constants = setup.constants
    return Reducer(setup, constants).gas_in_piece(constants.__getitem__, unchanged, constants["pressure"])


def _typical_gas(record: PieceRecord) -> Gas:
    if not record.gas_keys:
        typical = record.typical
        return Gas(typical["pressure"], record.pressure_at, lambda pressure: typical["isentropic_exponent"])
    return gas_of(constant_setup(Rig(**record.gas_keys, pressure_at=record.pressure_at), "The run's gas"))


def typical_stream(record: PieceRecord) -> Stream:
    """The run's own fluid and wall in the piece, at a flow that is still to be set."""
    sizes, typical, rig = record.sizes, record.typical, Rig(n_prime=record.typical.get("n_prime"))
    return Stream(
        flow=_ANY_VELOCITY * sizes["flow_area"],
        drop=0.0,
        density=typical["density"],
        viscosity_at=lambda velocity, bore: typical["viscosity"],
        friction_at=lambda reynolds, bore: (
            typical["friction_over_law"] * by_the_laws(reynolds, typical["roughness"] / bore, rig)
        ),
        area=sizes["flow_area"],
        bore=sizes["hydraulic_diameter"],
        sizes={name: sizes[name] for name in PIECES[record.piece].sizes if name in sizes},
        kind=record.kind,
        gas=_typical_gas(record) if record.pressure_at else None,
    )


def datum_for(heads: Array, drop_in_heads: Array, keeps_all: bool) -> float:
    """What to add to a loss coefficient before its logarithm is taken: nothing, unless it is near or below zero.

    Then the datum is so large that the logarithm is as good as straight.
    """
    near_zero = _SMALL_SHARE * float(np.median(np.abs(drop_in_heads)))
    if np.median(heads) > near_zero and np.mean(heads <= 0) <= (0.0 if keeps_all else _MOST_BELOW_ZERO):
        return 0.0
    size = max(float(np.quantile(np.abs(heads), 0.75)), near_zero, 1e-6)
    return max(_DATUM_OVER_SIZE * size, -2 * float(heads.min()) * keeps_all)


def _gauge(setup: Setup, recipe: Recipe, index: int, part: Part, density: float) -> Gauge | None:
    """None unless the drop is a multiple of one reading, or of the difference of two alike."""
    if (
        setup.loss not in (ways.PRESSURE_DROP, ways.HEAD_LOSS, ways.TWO_GAUGES, ways.TWO_PIEZOMETERS)
        or setup.rise_applies
    ):
        return None
    scales = [_scale(role, setup, recipe.sources[index]) for role in setup.loss.roles]
    known = [scale for scale in scales if scale]
    if len(known) < len(scales) or known[0].pascals != known[-1].pascals or len(known[-1].columns) > 1 < len(known):
        return None
    first, weight = known[0], 1.0
    if setup.by_head:
        weight = float(Reducer(setup, setup.constants).head_weight(setup.constants.__getitem__, density))
    offset = recipe.tare_of(index, part)[0] + (setup.rig.zero_offset or 0.0)
    zero = first.zero - sum(other.zero for other in known[1:]) + offset / (weight * first.pascals)
    return Gauge(first.columns, weight * first.pascals, zero, known[1].columns if known[1:] else ())


def _scale(role: str, setup: Setup, source: Source) -> Gauge | None:
    """Of one role's column, in that role's SI unit."""
    spec, reading = setup.rig.columns.get(role, ColumnSpec()), source.readings[role]
    unit = find_unit(reading.unit, ROLES[role])
    if spec.exponent != 1 or spec.antilog or spec.times or spec.minus or not (spec.scale_has_unit or unit):
        return None
    factor = (spec.scale or 1.0) * (unit.factor if unit and not spec.scale_has_unit else 1.0)
    return Gauge(spec.columns or reading.columns, factor, spec.zero)
