"""Reducing a block of measurements whose rows may differ in pipe, fluid and group."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from fitting.errors import InputError
from fitting.evaluation import uncertainty
from fitting.evaluation.flow_curve import FlowCurve
from fitting.evaluation.grouping import Grouping, pipes_of
from fitting.evaluation.leaving_out import named_rows
from fitting.evaluation.minor_loss import FittedLoss
from fitting.evaluation.reduction import Quantities, Reducer
from fitting.evaluation.uncertainty import Origin, Shifts
from fitting.evaluation.variables import Variables
from fitting.physics import flow
from fitting.physics.arrays import Integers, Values
from fitting.physics.gas import HIGH_MACH
from fitting.rig.completeness import check_setup
from fitting.rig.keys import LeftOut, Rig
from fitting.rig.setup import Setup, UnknownFluid, make_setup
from fitting.storage import schema
from fitting.storage.columns import Labels, Rows, flag_bits, floats, split
from fitting.storage.provenance import Source, TapChoice
from fitting.vocabulary import roles
from fitting.vocabulary.flags import BIT, UNUSABLE_BITS
from fitting.vocabulary.phrases import quoted

COMPRESSIBLE = 0.05
"""ΔP over the line pressure. At this ratio, taking the pressure at one tap for the mean moves f by 2.5 %."""
CHARTED = ("flow", "pressure_drop")
"""Their combined uncertainties are kept, for error bars."""


@dataclass(frozen=True)
class Recipe:
    """All that is needed to reduce any block."""

    rig: Rig
    sources: tuple[Source, ...]
    grouping: Grouping
    outputs: tuple[str, ...]
    """The quantities whose shifts are kept."""
    tares: dict[tuple[int, str], tuple[float, float]] = field(default_factory=dict)
    """By source and pipe: the wall shear shown at zero flow, and its standard uncertainty."""
    curves: dict[str, FlowCurve] | None = None
    """By solution; None until they have been sought."""
    taps: dict[int, TapChoice] = field(default_factory=dict)
    """By source."""
    losses: dict[str, FittedLoss] = field(default_factory=dict)
    """By group, where K is unknown."""
    left_out: tuple[LeftOut, ...] = ()
    variables: Variables = field(default_factory=Variables)


@dataclass(frozen=True)
class Piece:
    rows: Rows
    pipe: str
    group: str
    solution: str
    """What has one flow curve: the group or, with variables, a part of it."""
    setup: Setup | None
    fault: str = ""
    message: str = ""


@dataclass
class Reduced:
    count: int
    groups: Labels
    pipes: Labels
    bits: Integers
    values: Quantities = field(default_factory=dict)
    shifts: Shifts = field(default_factory=dict)
    pieces: list[Piece] = field(default_factory=list)

    def array(self, name: str) -> Values:
        return np.broadcast_to(self.values.get(name, np.nan), self.count)

    def put(self, target: Quantities, name: str, rows: Rows, value: Values, absent: float = np.nan) -> None:
        if isinstance(rows, slice):
            target[name] = value
        else:
            if name not in target:
                target[name] = np.full(self.count, absent)
            target[name][rows] = value

    def put_all(self, rows: Rows, values: Quantities, shifts: Shifts) -> None:
        """Other rows lack these values, and are not moved by these shifts."""
        for name, value in values.items():
            self.put(self.values, name, rows, value)
        for origin, each in shifts.items():
            for name, value in each.items():
                self.put(self.shifts.setdefault(origin, {}), name, rows, value, absent=0.0)


def pieces_of(table: pa.Table, source: Source, recipe: Recipe, groups: Labels) -> Iterator[Piece]:
    """The rows that share one setup."""
    rig, alike = recipe.rig, Labels.constant("", len(table))
    pipes = Labels.from_table(table, "pipe") if rig.pipes or rig.tare or source.pipes else alike
    solutions = recipe.variables.solution_labels(table, groups) if recipe.curves else alike
    for (pipe, fluid, group, solution), rows in split(
        pipes, Labels.from_table(table, "fluid"), groups if recipe.curves or recipe.losses else alike, solutions
    ):
        unlabelled = (not pipe and "pipe" in source.readings and bool(rig.pipes or source.pipes)) or (
            not fluid and "fluid" in source.readings
        )
        try:
            setup = make_setup(rig, source, pipe, fluid)
            check_setup(setup, source.title)
        except InputError as error:
            if not unlabelled and not (isinstance(error, UnknownFluid) and rig.for_rows(pipe).fluid is None):
                raise
            yield Piece(rows, pipe, group, solution, None, "blank" if unlabelled else "unknown_fluid", str(error))
        else:
            yield Piece(rows, pipe, group, solution, setup)


def reducer_for(table: pa.Table, source: int, piece: Piece, setup: Setup, recipe: Recipe) -> Reducer:
    readings: Quantities = setup.constants | {name: floats(table, name)[piece.rows] for name in setup.columns}
    if setup.taps:
        names = schema.tap_columns(setup.loss.lead, len(setup.taps))
        readings["taps"] = np.column_stack([floats(table, name)[piece.rows] for name in names])
    if source in recipe.taps and recipe.taps[source].has_step:
        setup = replace(
            setup, constants={name: value for name, value in setup.constants.items() if name != "minor_loss"}
        )
    curve = (recipe.curves or {}).get(piece.solution) if setup.inferred else None
    return Reducer(
        setup,
        readings,
        recipe.tares.get((source, piece.pipe), (0.0, 0.0))[0],
        curve.viscosity if curve else None,
        recipe.taps[source].used if source in recipe.taps else (),
        recipe.losses.get(piece.group) if setup.rig.minor_loss_unknown else None,
    )


def reduce_block(table: pa.Table, index: int, recipe: Recipe, for_output: bool = False) -> Reduced:
    """Rows that the rig leaves out get their Re and f only ``for_output``, so that nothing is inferred from them."""
    source, groups = recipe.sources[index], recipe.grouping(table)
    reduced = Reduced(len(table), groups, pipes_of(table, source), flag_bits(table))
    for piece in pieces_of(table, source, recipe, groups):
        reduced.pieces.append(piece)
        if piece.setup is None:
            reduced.bits[piece.rows] |= BIT[piece.fault]
        else:
            _reduce_piece(table, index, piece, piece.setup, recipe, reduced)

    unusable = (reduced.bits & UNUSABLE_BITS) != 0
    reduced.bits[unusable] &= UNUSABLE_BITS
    if recipe.left_out:
        named = named_rows(table, source, recipe.left_out)
        reduced.bits[named] |= BIT["left_out" if for_output else "blank"]
        unusable |= named & (not for_output)
    if unusable.any():
        for name in ("reynolds", "f_fanning", "entrance_length"):
            reduced.values[name] = np.where(unusable, np.nan, reduced.array(name))
        reduced.values["regime"] = np.where(unusable, flow.UNKNOWN, reduced.array("regime"))
    for each in reduced.shifts.values():
        for name in recipe.outputs:
            each[name] = np.where(unusable, np.nan, each.get(name, 0.0))
    return reduced


def _reduce_piece(table: pa.Table, index: int, piece: Piece, setup: Setup, recipe: Recipe, into: Reduced) -> None:
    rows, rig = piece.rows, setup.rig
    reducer, tare = reducer_for(table, index, piece, setup, recipe), recipe.tares.get((index, piece.pipe), (0.0, 0.0))
    curve = (recipe.curves or {}).get(piece.solution) if setup.inferred else None
    result = reducer()
    earlier = into.bits[rows]
    bits = reducer.faults(result, len(earlier))
    if earlier.any():
        bits[(earlier & BIT["not_a_number"]) != 0] &= ~BIT["blank"]
    if setup.inferred and curve is None and recipe.curves is not None:
        bits[bits == 0] = BIT["no_viscosity"]
    whose = f"Pipe {quoted(piece.pipe)}" if piece.pipe else "One of the fluids"
    variables = recipe.variables.values(table, rows, rig, f"{recipe.sources[index].title}: {whose}")
    for values in variables.values():
        bits[np.isnan(values) & (bits == 0)] = BIT["blank"]
    result |= {"n_prime": curve.record().n_prime if curve else rig.n_prime or 1.0} | variables

    shifts: Shifts = {}
    sizes = list(uncertainty.stated_sizes(rig, table, rows))
    for origin, absolute, relative in sizes + [(("systematic", "tare"), tare[1], 0.0)] * (tare[1] > 0):
        if moved := uncertainty.shift(reducer, result, origin, absolute, relative, (*recipe.outputs, *CHARTED)):
            shifts[origin] = moved
    if setup.taps and setup.loss.lead not in rig.random and np.any(scatter := reducer.tap_scatter()):
        across = ("f_fanning", "wall_shear", "pressure_drop")
        shifts["scatter", setup.loss.lead] = {name: scatter * (name in across) for name in (*recipe.outputs, *CHARTED)}
    if rig.random:
        bits[_lacks_random(shifts, setup) & (bits == 0)] = BIT["no_uncertainty"]
    if isinstance(reducer.fitted_loss, FittedLoss):
        reducer.fitted_loss.amend(shifts, result)
    if curve:
        curve.amend(shifts, result["shear_rate"])

    with np.errstate(all="ignore"):
        _derive(result, reducer, bits)
    into.bits[rows] |= bits
    into.put_all(rows, result, shifts)


def _lacks_random(shifts: Shifts, setup: Setup) -> Values:
    axes = ("shear_rate", "wall_shear") if setup.inferred else ("reynolds", "f_fanning")
    stated = [each for (kind, _), each in shifts.items() if kind != "scatter"]
    random = [each for (kind, _), each in shifts.items() if kind == "random"]
    missing = np.isnan(sum(each[name] for each in stated for name in axes))
    return missing | (bool(random) & (sum(np.abs(each[name]) for each in random for name in axes) == 0))


def _derive(result: Quantities, reducer: Reducer, bits: Integers) -> None:
    """Add what follows from Re and the wall shear, and the flags that only advise."""
    setup, rig = reducer.setup, reducer.setup.rig
    reynolds, diameter = result["reynolds"], result["hydraulic_diameter"]
    result.pop("property_flags", None)
    result["regime"] = flow.regime(reynolds, rig.laminar_below, rig.turbulent_above)
    if setup.inferred and np.isnan(result["density"]).all():
        result["regime"] = np.full(len(bits), flow.LAMINAR, np.int8)
    result["entrance_length"] = flow.entrance_length(reynolds, diameter, result["regime"] == flow.TURBULENT)
    result |= {name: reducer.readings[name] for name in ("diameter", "temperature") if setup.has(name)}
    if setup.has("roughness"):
        result["relative_roughness"] = reducer.readings["roughness"] / diameter if rig.roughness else 0.0
    if setup.has("entry_length"):
        undeveloped = result["entrance_length"] > reducer.readings["entry_length"]
        bits[undeveloped & (result["regime"] != flow.TRANSITIONAL)] |= BIT["entrance"]
    if setup.reduced:
        return
    drop = result["pressure_drop"]
    result |= {
        "head_loss": flow.head(drop, result["density"]),
        "pumping_power": drop * result["flow"],
    }
    if "mach" in result:
        bits[result["mach"] > HIGH_MACH] |= BIT["high_mach"]
    elif np.any(gas := setup.is_gas(result["density"])):
        bits[gas & (drop > COMPRESSIBLE * result["pressure"])] |= BIT["compressible"]


def geometry_origins(shifts: Shifts) -> list[Origin]:
    return [origin for origin in shifts if origin[0] == "systematic" and schema.measured(origin[1]) in roles.GEOMETRY]
