"""From readings to Re and a friction factor, or the coefficient of another piece.

Everything goes through ``reduce``: each row of a run, its uncertainties, the worked example, and a prediction.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fitting.evaluation import instruments, taps
from fitting.evaluation.corrections.correction import Correction
from fitting.evaluation.readings import Readings
from fitting.physics import rheology
from fitting.physics.arrays import Values
from fitting.physics.flow import ROUND_POISEUILLE
from fitting.physics.friction import DARCY_PER_FANNING, dodge_metzner, moody
from fitting.physics.gas import acceleration_drop
from fitting.physics.geometry import SHAPES, Section
from fitting.pieces.line import Dimensionless, Line
from fitting.properties.fluid import State
from fitting.properties.gas import Gas, IdealGas, RealGas
from fitting.properties.library import LibraryFluid
from fitting.rig.keys import Rig
from fitting.rig.setup import VISCOSITIES
from fitting.vocabulary import ways


@dataclass(frozen=True)
class Reduction:
    """Some rows at each step of their reduction."""

    readings: Readings
    corrections: Sequence[Correction]
    unexpanded: Line
    """After the corrections. A gas is here at its line pressure."""
    line: Line
    """What the piece's formula was given. For a liquid it is ``unexpanded``."""
    result: Dimensionless


def reduce(readings: Readings, corrections: Sequence[Correction] = ()) -> Reduction:
    """Read the line, correct it, expand any gas, and apply the formula of the piece."""
    setup = readings.setup
    with np.errstate(all="ignore"):
        if setup.reduced_table:
            return _already_reduced(readings)
        line = read_line(readings)
        for correction in corrections:
            line = correction.amend_line(line, readings)
        expanded = _expanded(line, readings) if setup.expands else line
        return Reduction(readings, corrections, line, expanded, setup.piece.reduce(expanded))


def read_line(readings: Readings) -> Line:
    """Return the line as the instruments and the settings give it."""
    setup = readings.setup
    section = SHAPES[setup.shape](*(readings[size] for size in setup.shape))
    length = _length(readings)
    fluid = _fluid_state(readings)
    readings.use("piece")
    if not setup.piece.is_pipe:
        readings.use("kind")
    if setup.rig.viscosity_unknown:
        readings.use("viscosity")
    return Line(
        section=section,
        length=length,
        flow=instruments.volume_flow(readings, section, fluid),
        drop=instruments.pressure_drop(readings, section, length, fluid.density),
        static_head=instruments.static_head(readings, fluid.density),
        density=fluid.density,
        viscosity=fluid.viscosity,
        property_flags=fluid.flags,
        straight_friction=partial(_friction_of_stated_wall, readings),
        sizes=_sizes_of_piece(readings, length),
        kind=setup.rig.kind or "",
        flow_curve=_stated_flow_curve(readings),
        minor_loss=_stated_minor_loss(readings),
    )


def _length(readings: Readings) -> Values:
    """Return the length over which the drop is taken. A meter has none, and a fitting need not."""
    setup = readings.setup
    if setup.taps:
        return readings.quantity("length", np.ptp(setup.used_places))
    if setup.is_by_the_metre:
        return 1.0
    return readings["length"] if setup.has("length") and "length" in setup.piece.sizes else np.nan


def _sizes_of_piece(readings: Readings, length: Values) -> dict[str, Values]:
    setup = readings.setup
    if setup.piece.is_pipe:
        return {}
    sizes = {name: readings[name] for name in setup.piece.sizes if setup.has(name) and name != "length"}
    if "length" in setup.piece.sizes and (setup.has("length") or setup.piece.takes_gradient):
        sizes["length"] = length
    return sizes


def _fluid_state(readings: Readings) -> State:
    """Return the density and the viscosity at the line pressure. A stated value wins over one that is looked up."""
    setup = readings.setup
    looked_up = State(np.nan, np.nan)
    if isinstance(setup.fluid, LibraryFluid):
        readings.use("fluid")
        looked_up = setup.fluid.state(readings["temperature"], instruments.line_pressure(readings))
    elif setup.fluid:
        readings.use("properties")
        looked_up = setup.fluid.state(readings["temperature"], np.nan)

    density = readings["density"] if setup.has("density") else readings.quantity("density", looked_up.density)
    if setup.has("viscosity"):
        viscosity = readings["viscosity"]
    elif setup.has("kinematic_viscosity"):
        viscosity = readings.quantity("viscosity", readings["kinematic_viscosity"] * density)
    elif setup.inferred or setup.has("k_prime"):
        viscosity = np.nan  # a flow curve gives it
    elif setup.table_is_kinematic:
        viscosity = readings.quantity("viscosity", looked_up.viscosity * density)
    else:
        viscosity = readings.quantity("viscosity", looked_up.viscosity)
    return State(density, viscosity, looked_up.flags)


def _stated_flow_curve(readings: Readings) -> Callable[[Values], Values] | None:
    """Return the apparent viscosity as a function of 8V/D, or None for a Newtonian fluid."""
    if readings.setup.rig.yielding:
        readings.use("yield_stress", "k_prime")
        yield_stress, consistency, flow_index = readings.setup.rig.yielding
        yield_stress = readings.quantity("yield_stress", yield_stress)
        consistency = readings.quantity("plastic_viscosity", consistency)
        return lambda rate: rheology.herschel_bulkley_shear(rate, yield_stress, consistency, flow_index) / rate
    if readings.setup.has("k_prime"):
        return partial(rheology.apparent_viscosity, n_prime=readings["n_prime"], k_prime=readings["k_prime"])
    return None


def _stated_minor_loss(readings: Readings) -> Callable[[Values], Values] | None:
    setup = readings.setup
    if setup.rig.minor_loss_unknown:
        readings.use("minor_loss")
    if not setup.has("minor_loss") or setup.has_step:  # a step lies outside the taps that are used
        return None
    heads = readings["minor_loss"]
    return lambda reynolds: heads


def _friction_of_stated_wall(readings: Readings, reynolds: Values, section: Section) -> Values:
    rig = readings.setup.rig
    if not rig.n_prime:
        readings.use("roughness")
    return friction_by_the_laws(rig, rig.roughness or 0.0, reynolds, section)


def turbulent_share(reynolds: Values, rig: Rig) -> Values:
    """Return 0 for laminar flow and 1 for turbulent. It rises evenly across transition, where no law holds."""
    width = max(rig.turbulent_above - rig.laminar_below, 1e-9)
    return np.clip((reynolds - rig.laminar_below) / width, 0, 1)


def friction_by_the_laws(rig: Rig, roughness: float, reynolds: Values, section: Section) -> Values:
    """Return Fanning's f of straight pipe: the Moody chart's or, for a power-law fluid, Dodge and Metzner's."""
    reynolds = np.asarray(reynolds)
    share = turbulent_share(reynolds, rig)
    if rig.n_prime:
        laminar = moody(reynolds, False, poiseuille=section.poiseuille)
        return (1 - share) * laminar + share * dodge_metzner(np.maximum(reynolds, 1000.0), rig.n_prime)
    return moody(reynolds, share, roughness / np.asarray(section.hydraulic_diameter), section.poiseuille)


def gas_in(line: Line, readings: Readings) -> Gas:
    """Return the line's gas. It is ideal unless a library gives its density at a known pressure."""
    setup = readings.setup
    readings.use("pressure_at", "isentropic_exponent")
    pressure, state = instruments.line_pressure(readings), State(line.density, line.viscosity, line.property_flags)
    exponent = partial(setup.isentropic_exponent, readings.given.get("temperature", np.nan))
    if not setup.library_gas or not setup.line_pressure_known:
        return IdealGas(pressure, setup.pressure_at, state, exponent)
    is_stated = any(map(setup.has, VISCOSITIES))
    return RealGas(pressure, setup.pressure_at, state, exponent, setup.library_gas, readings["temperature"], is_stated)


def _expanded(line: Line, readings: Readings) -> Line:
    """Return a gas's line in the state on which the piece's formula rests: the mean one, or that at the inlet."""
    setup = readings.setup
    expansion = gas_in(line, readings).expand(line.drop + line.static_head)
    state = expansion.inlet if setup.piece.pressure_at == "inlet" else expansion.mean
    if setup.taps and setup.pressure_from_gauges:
        acceleration = taps.acceleration_along(readings, expansion, line.mass_flux)
    else:
        acceleration = acceleration_drop(line.mass_flux, state.density, expansion.log_expansion)
    drop = line.drop
    if setup.rise_applies:  # the gas that is lifted has the mean density
        drop = drop + line.static_head * (1 - expansion.mean.density / line.density)
    return replace(
        line,
        drop=drop,
        flow=line.flow if state.density is line.density else line.flow * line.density / state.density,
        density=state.density,
        viscosity=state.viscosity,
        expansion=expansion,
        acceleration=np.where(line.flow == 0, 0.0, acceleration),
    )


def _already_reduced(readings: Readings) -> Reduction:
    """Take Re and f from a table that has them. Its section matters only to the laws."""
    setup = readings.setup
    if setup.reduced_table == ways.DARCY_TABLE:
        f_fanning = readings.quantity("f_fanning", readings["f_darcy"] / DARCY_PER_FANNING)
    else:
        f_fanning = readings.quantity("f_darcy", readings["f_fanning"] * DARCY_PER_FANNING) / DARCY_PER_FANNING
    section = Section(np.nan, np.nan, ROUND_POISEUILLE)
    if setup.shape:
        section = SHAPES[setup.shape](*(readings.given[size] for size in setup.shape))
    readings.use("piece", *setup.shape, "n_prime", "k_prime", "yield_stress")
    line = Line(section, np.nan, np.nan, np.nan, np.nan, np.nan, partial(_friction_of_stated_wall, readings))
    return Reduction(readings, (), line, line, Dimensionless(readings["reynolds"], f_fanning, np.nan, np.nan))
