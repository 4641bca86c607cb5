"""Reducing a block of measurements whose rows may differ in pipe, fluid and group."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pyarrow as pa

from fitting.errors import InputError
from fitting.evaluation import uncertainty
from fitting.evaluation.faults import faults
from fitting.evaluation.flow_curve import FlowCurve
from fitting.evaluation.grouping import Grouping, pipes_of
from fitting.evaluation.leaving_out import named_rows
from fitting.evaluation.minor_loss import FittedLoss
from fitting.evaluation.reduction import Quantities, Reducer
from fitting.evaluation.straight import StraightPipe, friction_for
from fitting.evaluation.uncertainty import Shifts
from fitting.evaluation.variables import Variables
from fitting.physics import flow
from fitting.physics.arrays import Integers, Values
from fitting.physics.gas import HIGH_MACH
from fitting.pieces.registry import COLUMNS
from fitting.rig.completeness import check_setup
from fitting.rig.keys import LeftOut, Rig
from fitting.rig.setup import Setup, UnknownFluid, make_setup
from fitting.storage import schema
from fitting.storage.columns import Labels, Rows, flag_bits, floats, split
from fitting.storage.provenance import Source, TapChoice
from fitting.vocabulary.flags import BIT, UNUSABLE_BITS
from fitting.vocabulary.phrases import quoted

COMPRESSIBLE = 0.05
"""ΔP over the line pressure. At this ratio, taking the pressure at one tap for the mean moves f by 2.5 %."""
_EXPANDS_TOO_FAR = 0.25
"""The same across a piece whose line pressure is known. ISO 5167 gives no expansibility beyond it."""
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
    tares: dict[tuple[int, str, str], tuple[float, float]] = field(default_factory=dict)
    """By source, pipe and group: what is shown at zero flow, and its standard uncertainty. Group '' is all of them."""
    curves: dict[str, FlowCurve] | None = None
    """By solution; None until they have been sought."""
    taps: dict[int, TapChoice] = field(default_factory=dict)
    """By source."""
    losses: dict[str, FittedLoss] = field(default_factory=dict)
    """By group, where K is unknown."""
    left_out: tuple[LeftOut, ...] = ()
    variables: Variables = field(default_factory=Variables)
    straights: dict[str, StraightPipe] = field(default_factory=dict)
    """By group, where another pipe gives the friction between a fitting's taps."""

    @property
    def has_tare(self) -> bool:
        return any(each.tare for each in (self.rig, *self.rig.pipes.values()))

    def tare_of(self, source: int, part: "Part") -> tuple[float, float]:
        return self.tares.get((source, part.pipe, part.group)) or self.tares.get((source, part.pipe, ""), (0.0, 0.0))

    @property
    def has_pieces(self) -> bool:
        """Other than pipes."""
        return self.rig.pieces != ("pipe",)


@dataclass(frozen=True)
class Part:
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
    parts: list[Part] = field(default_factory=list)

    def array(self, name: str) -> Values:
        return np.broadcast_to(self.values.get(name, np.nan), self.count)

    def shifts_of(self, rows: Rows) -> Shifts:
        return {origin: {name: values[rows] for name, values in each.items()} for origin, each in self.shifts.items()}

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


def parts_of(table: pa.Table, source: Source, recipe: Recipe, groups: Labels) -> Iterator[Part]:
    """The rows that share one setup."""
    rig, alike = recipe.rig, Labels.constant("", len(table))
    pipes = Labels.from_table(table, "pipe") if rig.pipes or rig.tare or source.pipes else alike
    solutions = recipe.variables.solution_labels(table, groups) if recipe.curves else alike
    groups = groups if recipe.curves or recipe.losses or recipe.has_pieces or recipe.has_tare else alike
    for (pipe, fluid, group, solution), rows in split(pipes, Labels.from_table(table, "fluid"), groups, solutions):
        unlabelled = (not pipe and "pipe" in source.readings and bool(rig.pipes or source.pipes)) or (
            not fluid and "fluid" in source.readings
        )
        try:
            setup = make_setup(rig, source, pipe, fluid)
            check_setup(setup, source.title)
        except InputError as error:
            if not unlabelled and not (isinstance(error, UnknownFluid) and rig.for_rows(pipe).fluid is None):
                raise
            yield Part(rows, pipe, group, solution, None, "blank" if unlabelled else "unknown_fluid", str(error))
        else:
            yield Part(rows, pipe, group, solution, setup)


def reducer_for(table: pa.Table, source: int, part: Part, setup: Setup, recipe: Recipe) -> Reducer:
    readings: Quantities = setup.constants | {name: floats(table, name)[part.rows] for name in setup.columns}
    if setup.taps:
        names = schema.tap_columns(setup.loss.lead, len(setup.taps))
        readings["taps"] = np.column_stack([floats(table, name)[part.rows] for name in names])
    if source in recipe.taps and recipe.taps[source].has_step:
        setup = replace(
            setup, constants={name: value for name, value in setup.constants.items() if name != "minor_loss"}
        )
    curve = (recipe.curves or {}).get(part.solution) if setup.inferred else None
    return Reducer(
        setup,
        readings,
        recipe.tare_of(source, part)[0],
        curve.viscosity if curve else None,
        recipe.taps[source].used if source in recipe.taps else (),
        recipe.losses.get(part.group) if setup.rig.minor_loss_unknown else None,
        partial(friction_for, setup.rig, recipe.straights.get(part.group)),
    )


def reduce_block(table: pa.Table, index: int, recipe: Recipe, for_output: bool = False) -> Reduced:
    """Rows that the rig leaves out get their Re and f only ``for_output``, so that nothing is inferred from them."""
    source, groups = recipe.sources[index], recipe.grouping(table)
    reduced = Reduced(len(table), groups, pipes_of(table, source), flag_bits(table))
    for part in parts_of(table, source, recipe, groups):
        reduced.parts.append(part)
        if part.setup is None:
            reduced.bits[part.rows] |= BIT[part.fault]
        else:
            _reduce_part(table, index, part, part.setup, recipe, reduced)

    unusable = (reduced.bits & UNUSABLE_BITS) != 0
    reduced.bits[unusable] &= UNUSABLE_BITS
    if recipe.left_out:
        named = named_rows(table, source, recipe.left_out)
        reduced.bits[named] |= BIT["left_out" if for_output else "blank"]
        unusable |= named & (not for_output)
    if unusable.any():
        for name in ("reynolds", "f_fanning", "entrance_length", *reduced.values.keys() & set(COLUMNS)):
            reduced.values[name] = np.where(unusable, np.nan, reduced.array(name))
        reduced.values["regime"] = np.where(unusable, flow.UNKNOWN, reduced.array("regime"))
    for each in reduced.shifts.values():
        for name in recipe.outputs:
            each[name] = np.where(unusable, np.nan, each.get(name, 0.0))
    return reduced


def _reduce_part(table: pa.Table, index: int, part: Part, setup: Setup, recipe: Recipe, into: Reduced) -> None:
    rows, rig = part.rows, setup.rig
    reducer, tare = reducer_for(table, index, part, setup, recipe), recipe.tare_of(index, part)
    curve = (recipe.curves or {}).get(part.solution) if setup.inferred else None
    result = reducer()
    earlier = into.bits[rows]
    bits = faults(reducer, result, len(earlier))
    if earlier.any():
        bits[(earlier & BIT["not_a_number"]) != 0] &= ~BIT["blank"]
    if setup.inferred and curve is None and recipe.curves is not None:
        bits[bits == 0] = BIT["no_viscosity"]
    whose = f"Pipe {quoted(part.pipe)}" if part.pipe else "One of the fluids"
    variables = recipe.variables.values(table, rows, rig, f"{recipe.sources[index].title}: {whose}")
    for values in variables.values():
        bits[np.isnan(values) & (bits == 0)] = BIT["blank"]
    result |= {"n_prime": curve.record().n_prime if curve else rig.n_prime or 1.0} | variables

    shifts: Shifts = {}
    sizes = list(uncertainty.stated_sizes(rig, table, rows))
    for origin, absolute, relative in sizes + [(("systematic", "tare"), tare[1], 0.0)] * (tare[1] > 0):
        if moved := uncertainty.shift(reducer, result, origin, absolute, relative, (*recipe.outputs, *CHARTED)):
            shifts[origin] = moved
    if setup.taps and setup.loss.lead not in rig.random and np.any(scatter := reducer.tap_scatter(result)):
        across = (setup.piece.column, "wall_shear", "pressure_drop")
        shifts["scatter", setup.loss.lead] = {name: scatter * (name in across) for name in (*recipe.outputs, *CHARTED)}
    if rig.random:
        bits[_lacks_random(shifts, setup) & (bits == 0)] = BIT["no_uncertainty"]
    if isinstance(reducer.fitted_loss, FittedLoss):
        reducer.fitted_loss.amend(shifts, result)
        _without_friction_left(reducer.fitted_loss, result, bits)
    if curve:
        curve.amend(shifts, result["shear_rate"])

    with np.errstate(all="ignore"):
        if straight := recipe.straights.get(part.group):
            straight.amend(shifts, result, setup.piece.column)
        result.pop("property_flags", None)
        result |= {name: reducer.readings[name] for name in ("diameter", "temperature") if setup.has(name)}
        (_derive_for_pipe if setup.piece.is_pipe else _derive_for_piece)(result, reducer, bits)
        if "mach" in result:
            bits[np.broadcast_to(result["mach"] > HIGH_MACH, bits.shape)] |= BIT["high_mach"]
    into.bits[rows] |= bits
    into.put_all(rows, result, shifts)


def _lacks_random(shifts: Shifts, setup: Setup) -> Values:
    axes = ("shear_rate", "wall_shear") if setup.inferred else ("reynolds", setup.piece.column)
    stated = [each for (kind, _), each in shifts.items() if kind != "scatter"]
    random = [each for (kind, _), each in shifts.items() if kind == "random"]
    missing = np.isnan(sum(each[name] for each in stated for name in axes))
    return missing | (bool(random) & (sum(np.abs(each[name]) for each in random for name in axes) == 0))


def _without_friction_left(loss: FittedLoss, result: Quantities, bits: Integers) -> None:
    """A fitted minor loss may leave a row no friction to speak of. It stays usable, but gets no f."""
    lacking = (result["wall_shear"] <= 0) & (bits == 0)
    if loss.dominates:
        lacking = bits == 0
    else:
        bits[lacking] = BIT["outlier"]  # it lies far below the curve that gave K
    result |= {name: np.where(lacking, np.nan, result[name]) for name in ("f_fanning", "wall_shear")}


def _derive_for_piece(result: Quantities, reducer: Reducer, bits: Integers) -> None:
    setup, loss = reducer.setup, result["energy_loss"]
    result |= {
        "regime": np.full(len(bits), flow.UNKNOWN, np.int8),
        "head_loss": flow.head(loss, result["density"]),
        "pumping_power": loss * result["flow"],
    }
    limit = _EXPANDS_TOO_FAR if setup.line_pressure_known else COMPRESSIBLE
    too_far = np.abs(result["pressure_drop"]) > limit * result["pressure"]
    bits[np.broadcast_to(setup.is_gas(result["density"]) & too_far, bits.shape)] |= BIT["compressible"]


def _derive_for_pipe(result: Quantities, reducer: Reducer, bits: Integers) -> None:
    """Add what follows from Re and the wall shear, and the flags that only advise."""
    setup, rig = reducer.setup, reducer.setup.rig
    reynolds, diameter = result["reynolds"], result["hydraulic_diameter"]
    result["regime"] = flow.regime(reynolds, rig.laminar_below, rig.turbulent_above)
    if setup.inferred and np.isnan(result["density"]).all():
        result["regime"] = np.full(len(bits), flow.LAMINAR, np.int8)
    result["entrance_length"] = flow.entrance_length(reynolds, diameter, result["regime"] == flow.TURBULENT)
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
    if "mach" not in result and np.any(gas := setup.is_gas(result["density"])):
        bits[gas & (drop > COMPRESSIBLE * result["pressure"])] |= BIT["compressible"]
