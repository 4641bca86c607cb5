"""The piece and the fluid of a prediction. They make the same setup as in a run, from the same settings."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fitting.errors import InputError
from fitting.evaluation.corrections.correction import Correction
from fitting.evaluation.readings import Readings
from fitting.evaluation.reduction import read_line
from fitting.ingestion.property_file import read_properties
from fitting.physics.arrays import Values
from fitting.physics.geometry import DIMENSIONS as SIZES_OF_SECTION
from fitting.pieces.line import Line
from fitting.pieces.registry import PIECES
from fitting.prediction.choice import Grounds
from fitting.prediction.measured_piece import StraightPipeOfRun, newtonian_fluid_of, sizes_of
from fitting.rig.completeness import check_setup
from fitting.rig.keys import FLOW_CURVE_KEYS, INSTRUMENTS, KEYS, KEYS_OF_BENCH, KEYS_OF_FLUID, Rig
from fitting.rig.loading import RigSource, load_rig, merge, written_settings
from fitting.rig.setup import Setup, setup_without_table
from fitting.storage.provenance import PieceRecord, Rheology
from fitting.vocabulary.flags import REASONS, names_of
from fitting.vocabulary.phrases import plain
from fitting.vocabulary.quantities import in_si
from fitting.vocabulary.units import DIMENSIONS

Settings = dict[str, Any]
_OF_A_PIECE = tuple(size for piece in PIECES.values() if not piece.is_pipe for size in piece.sizes)
_MAY_BE_ARRAYS = ("diameter", "length", "rise", *_OF_A_PIECE)
_BORE = {"diameter", "nominal_size", "schedule"}
_SIZES = {*_MAY_BE_ARRAYS, *SIZES_OF_SECTION, *_BORE}
_NO_INSTRUMENTS = {name: getattr(Rig(), name) for name, key in KEYS.items() if key.topic == INSTRUMENTS}


@dataclass(frozen=True)
class Conditions:
    setup: Setup
    corrections: tuple[Correction, ...]
    sizes: dict[str, Values]
    """Those that were given in the call. They may be arrays, and win over the setup's."""
    line: Line
    """At no flow in particular. It has the fluid's properties."""
    description: str
    """Of the fluid, for the caller to check."""
    stated: tuple[str, ...]
    """The caller's settings. Each is read, or is named as having no effect."""
    overruled: frozenset[str]
    """Those of them that give way to the results, or to a bore that is sought."""


def conditions_of(source: RigSource, keys: Mapping[str, Any], grounds: Grounds, seeks_bore: bool) -> Conditions:
    """Lay three layers of settings over one another: what the results say, then the rig, then the call's keys.

    Only the piece and its kind are always the results' own. A rig for another piece also loses its sizes.
    """
    keys = {name: value for name, value in keys.items() if value is not None}
    sizes = {name: in_si(value, KEYS[name].kind, name) for name, value in keys.items() if name in _MAY_BE_ARRAYS}
    stand_ins = {name: _stand_in(values) for name, values in sizes.items()}
    of_call = written_settings(None, _with_units(keys | stand_ins), read_properties)
    of_rig = _settings_of_rig(source, grounds)
    of_results, overruled = _what_the_results_say(grounds, of_rig, of_call)
    stated = merge(_without(of_rig, of_rig.keys() - KEYS_OF_BENCH), of_call)

    rig = load_rig(merge(of_results, _without(of_rig, overruled)), _without(of_call, overruled), read_properties)
    if rig.minor_loss_unknown:
        raise InputError("To predict, the minor loss must be a number. Give the line's own with `minor_loss`, or 0.")
    if seeks_bore:
        rig, overruled = _with_any_bore(rig), overruled | _BORE
    if grounds.group and grounds.group.rheology and not grounds.record:
        rig = _with_flow_curve(rig, grounds.group.rheology)
    setup = setup_without_table(replace(rig, models=(), pipes={}, viscosity_unknown=False, **_NO_INSTRUMENTS))
    if setup.piece.is_pipe and not any(map(setup.has, SIZES_OF_SECTION)):
        raise InputError("Give exactly two of `flow`, `pressure_drop` and `diameter` (or another cross-section).")
    check_setup(setup, "To predict")

    line, record = _line_of(setup), grounds.record
    keeps_its_wall = record and (rig.roughness is None or rig.straight == record.straight)
    is_as_in_the_run = record and stated.keys().isdisjoint(KEYS_OF_FLUID)
    return Conditions(
        setup=setup,
        corrections=(StraightPipeOfRun(record),) if record and keeps_its_wall else (),
        sizes=sizes,
        line=line,
        description=("as in the run: " if is_as_in_the_run else "") + _described(setup, line),
        stated=tuple(name for name in KEYS if stated.get(name, False) is not False),
        overruled=frozenset(overruled),
    )


def _without(settings: Settings, names: Collection[str]) -> Settings:
    return {name: value for name, value in settings.items() if name not in names}


def _stand_in(sizes: Values) -> float:
    """Return one possible value that stands for all of them in the rig. Each case is checked on its own, later."""
    possible = np.ravel(sizes)[np.isfinite(np.ravel(sizes)) & (np.ravel(sizes) > 0)]
    return float(possible.max()) if len(possible) else 0.5


def _with_units(keys: Mapping[str, Any]) -> Settings:
    """Return settings as a rig would have them. A bare number is SI here, as it is for the flow."""
    written = dict(keys)
    for name, value in keys.items():
        is_bare = isinstance(value, int | float | np.number) or (isinstance(value, np.ndarray) and not value.ndim)
        if is_bare and name in KEYS and KEYS[name].kind in DIMENSIONS:
            written[name] = f"{value} {DIMENSIONS[KEYS[name].kind].si}"
    return written


def _settings_of_rig(source: RigSource, grounds: Grounds) -> Settings:
    """Return a rig's settings, with its entries under [pipes] and [fluids] for the results' group."""
    written = written_settings(source, {}, read_properties)
    if grounds.pipe_label in written.get("pipes", {}):
        written = load_rig(source, {}, read_properties).pipes[grounds.pipe_label].written
    if grounds.group and grounds.group.name in written.get("fluids", {}):
        written = {"fluid": grounds.group.name} | written
    return written


def _what_the_results_say(grounds: Grounds, of_rig: Settings, of_call: Settings) -> tuple[Settings, set[str]]:
    """Return the settings that the results supply, and those of the caller's that give way to them."""
    if not grounds.results or not grounds.group:
        return {}, set()
    record, stated = grounds.record, of_rig | of_call
    settings = {"piece": record.piece, "kind": record.kind} if record else {"piece": "pipe"}
    overruled = {name for name, value in settings.items() if str(stated.get(name, value)).lower() != value}
    if not record:
        return settings, overruled
    if not record.sizes:
        raise InputError(f"No row of this {record.piece} could be used. The report says why.")
    if str(of_rig.get("piece", "pipe")).lower() != record.piece:  # the rig's sizes are then those of another thing
        overruled |= _SIZES & of_rig.keys() - of_call.keys()
    given = {KEYS[name].stands_for or name for name in stated.keys() - overruled}
    for name in record.varying:
        if name in (*SIZES_OF_SECTION, *PIECES[record.piece].needs) and name not in given:
            raise InputError(f"The rows of this {record.piece} differ in size. Give `{name}`.")

    sizes = sizes_of(record)
    if PIECES[record.piece].has_straight_pipe:  # it is no part of the piece, so only the caller can add it
        sizes = _without(sizes, ("length", "outlet_length"))
    settings = {name: value for name, value in settings.items() if value}
    name_in_run = str(grounds.results.inputs.rig.get("fluid", ""))
    return _with_units(settings | sizes | _fluid_of_run(record, name_in_run, stated)), overruled


def _fluid_of_run(record: PieceRecord, name_in_run: str, stated: Settings) -> Settings:
    """Return the run's fluid, unless the caller gives another. A library's gas may be given another state."""
    typical, of_fluid = record.typical, stated.keys() & KEYS_OF_FLUID
    if record.gas_keys:
        of_fluid -= {"temperature", "pressure", "pressure_at"}
        if str(stated.get("fluid")).lower() in (record.gas_keys["fluid"].lower(), name_in_run.lower()):
            of_fluid -= {"fluid", "phase"}
    if of_fluid:  # a gas that is given only by its density keeps the run's isentropic exponent
        keeps_exponent = "fluid" not in stated and "isentropic_exponent" in typical
        return {"isentropic_exponent": typical["isentropic_exponent"]} if keeps_exponent else {}
    if "n_prime" not in typical:
        return newtonian_fluid_of(record)
    if "k_prime" not in typical:  # early results do not keep it
        raise InputError("The run's fluid is not Newtonian. Give its `density`, and its flow curve as in the run.")
    names = FLOW_CURVE_KEYS[2:] if "yield_stress" in typical else FLOW_CURVE_KEYS[:2]
    return {name: typical[name] for name in ("density", *names)}


def _with_any_bore(rig: Rig) -> Rig:
    if rig.piece != "pipe":
        raise InputError(f"The bore of a {rig.piece} cannot be sought. Give one of `flow` and `pressure_drop`.")
    if any(getattr(rig, name) for name in SIZES_OF_SECTION if name != "diameter"):
        raise InputError(
            "A section that is not round must be given whole; only the bore of a round pipe can be sought."
        )
    return replace(rig, diameter=1.0)


def _with_flow_curve(rig: Rig, fitted: Rheology) -> Rig:
    """Let the results' flow curve stand in for a viscosity that is not given."""
    names_a_fluid = rig.fluid or rig.properties
    if rig.viscosity or rig.kinematic_viscosity or rig.k_prime:
        return rig
    if fitted.solutions and not names_a_fluid:
        raise InputError(
            "The results are of several solutions, each with a flow curve of its own. Give this one's with `n_prime` "
            "and `k_prime`, or its `viscosity`."
        )
    if fitted.solutions or (names_a_fluid and fitted.kind == "newtonian" and not rig.viscosity_unknown):
        return rig
    rig = replace(rig, n_prime=fitted.n_prime, k_prime=fitted.k_prime)
    if not fitted.herschel_bulkley:
        return rig
    yield_stress, consistency, flow_index = fitted.herschel_bulkley
    return replace(rig, yield_stress=yield_stress, consistency=consistency, flow_index=flow_index)


def _line_of(setup: Setup) -> Line:
    line = read_line(Readings(setup, {"flow": np.nan, "pressure_drop": np.nan}))
    if line.property_flags:
        reason = REASONS[names_of(int(line.property_flags))[0]]
        raise InputError(
            f"No properties at {plain(setup.constants['temperature'])} K: {reason}. Check `temperature` and `pressure`."
        )
    return line


def _described(setup: Setup, line: Line) -> str:
    rig, constants = setup.rig, setup.constants
    if rig.yielding:
        viscosity = "τy {} Pa, K {} Pa s^n, n {}".format(*map(plain, rig.yielding))
    elif rig.k_prime:
        viscosity = f"n′ {plain(rig.n_prime or 1.0)}, K′ {plain(rig.k_prime)} Pa s^n′"
    else:
        viscosity = f"{plain(1e3 * float(line.viscosity))} mPa s"
    text = f"{plain(float(line.density))} kg/m³, {viscosity}"
    if setup.fluid:
        state = f"{plain(constants['temperature'] - 273.15)} °C and {plain(constants['pressure'] / 1e3)} kPa"
        text = f"{setup.fluid.description}, at {state}: {text}"
    if setup.expands and setup.line_pressure_known:
        place = "the mean of both ends" if setup.pressure_at == "mean" else f"that at the {setup.pressure_at}"
        text += f"; the pressure is {place}"
    return text
