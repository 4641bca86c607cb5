"""The pipe and the fluid for which something is predicted."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from fitting.errors import InputError, Question
from fitting.evaluation.piece_records import gas_of
from fitting.evaluation.reduction import Reducer, unchanged
from fitting.ingestion.property_file import read_properties
from fitting.physics import flow, gas, rheology
from fitting.physics.arrays import Array, Values
from fitting.physics.geometry import DIMENSIONS as SIZES
from fitting.physics.geometry import SHAPES, Section, circle
from fitting.pieces.piece import Gas
from fitting.rig.completeness import missing_properties
from fitting.rig.keys import KEYS, Rig
from fitting.rig.loading import RigSource, load_rig
from fitting.rig.setup import VISCOSITIES, Setup, constant_setup
from fitting.storage.provenance import Rheology
from fitting.vocabulary.flags import REASONS, names_of
from fitting.vocabulary.phrases import plain
from fitting.vocabulary.quantities import in_si
from fitting.vocabulary.units import DIMENSIONS

State = Mapping[str, Values]
_LOG_PRESSURE_RATIOS = np.sinh(np.arange(-240, 241) / 100)
"""At which a gas's density is looked up: 1 % apart near the line's pressure, and out to a factor of 200."""


@dataclass(frozen=True)
class Line:
    rig: Rig
    section: Section | None
    """None where the bore of a round pipe is given separately or sought."""
    length: Values
    rise: Values
    density: float
    viscosity: Values
    """For a power-law fluid, K′."""
    n_prime: float
    gas_in_piece: Gas | None
    """None for a liquid."""
    yielding: tuple[float, ...] = ()
    """τy, K and n of a yield-stress fluid, which then stand in place of the power law."""
    isotherm: gas.Isotherm | None = None
    """Of a gas whose line pressure is known. Its density, velocity and volume flow are those at that pressure."""
    isentropic_exponent: Callable[[Values], Values] = lambda pressure: 1.4
    viscosity_along: Callable[[Values], Values] | None = None
    """Of a library's gas, against the pressure."""
    fluid: str = ""
    variables: Mapping[str, Values] = field(default_factory=dict)
    """Of a fit or a law. They win over what the line itself would give."""

    @property
    def is_gas(self) -> bool:
        return self.gas_in_piece is not None

    @property
    def expands(self) -> bool:
        return self.isotherm is not None

    def section_at(self, diameter: Values) -> Section:
        return self.section or circle(diameter)

    def state(self, volume_flow: Values, diameter: Values) -> dict[str, Values]:
        """What a friction law may depend on."""
        section = self.section_at(diameter)
        velocity, size = volume_flow / section.area, section.hydraulic_diameter
        rate = flow.nominal_shear_rate(velocity, size, section.poiseuille)
        viscosity = rheology.apparent_viscosity(rate, self.n_prime, self.viscosity)
        if self.yielding:
            viscosity = rheology.herschel_bulkley_shear(rate, *self.yielding) / rate
        stated = {name: value for name in ("temperature", "pressure") if (value := getattr(self.rig, name))}
        return {
            **stated,
            "flow": volume_flow,
            "diameter": size,
            "length": self.length,
            "density": self.density,
            "viscosity": viscosity,
            "velocity": velocity,
            "hydraulic_diameter": size,
            "poiseuille": section.poiseuille,
            "relative_roughness": (self.rig.roughness or 0.0) / size,
            "shear_rate": rate,
            "dynamic_pressure": flow.dynamic_pressure(velocity, self.density),
            "reynolds": flow.reynolds(velocity, size, self.density, viscosity),
            "n_prime": self.n_prime,
            "yield_ratio": (self.yielding[0] if self.yielding else 0.0) / flow.dynamic_pressure(velocity, self.density),
            "flow_index": self.yielding[2] if self.yielding else self.n_prime,
            **self.variables,
        }

    def loss(self, state: State, f_fanning: Values) -> Values:
        """The frictional pressure drop, fittings included. That of a gas is as if it kept the line's own density."""
        heads = 4 * f_fanning * self.length / state["hydraulic_diameter"] + (self.rig.minor_loss or 0.0)
        return heads * state["dynamic_pressure"]

    def mean_density(self, drop: Values) -> Values:
        """Over the pressures between the ends."""
        if not self.isotherm:
            return self.density
        return self.density * gas.mean_between(self.isotherm.relative_density, *self.ends(drop - self.static_drop))

    @property
    def _line_pressure(self) -> tuple[float, str]:
        return self.rig.pressure or flow.ATMOSPHERE, self.rig.pressure_at or "mean"

    def drop(self, state: State, f_fanning: Values) -> Values:
        """Inlet minus outlet pressure. NaN where a gas would choke."""
        loss = self.loss(state, f_fanning)
        return self.static_drop + (self.isotherm.drop_for(loss, state["dynamic_pressure"]) if self.isotherm else loss)

    def surplus(self, state: State, f_fanning: Values, drop: Values) -> Values:
        """The logarithm of what the flow needs over what the drop gives; zero where they balance."""
        drop, needed = drop - self.static_drop, self.loss(state, f_fanning)
        if not self.isotherm:
            return np.log(needed / drop)
        needed = needed + self.isotherm.accelerating(drop, state["dynamic_pressure"])
        return np.log(needed / self.isotherm.driving(drop))

    def mean_viscosity(self, drop: Values) -> Values:
        """At the mean of the pressures at both ends, as in the reduction of readings."""
        if not self.viscosity_along:
            return self.viscosity
        found = self.viscosity_along(sum(self.ends(drop - self.static_drop)) / 2)
        return np.where(np.isnan(found), self.viscosity, found)

    def can_pass(self, state: State, drop: Values) -> Values:
        return self.isotherm.can_pass(drop - self.static_drop, state["dynamic_pressure"]) if self.isotherm else True

    def work(self, loss: Values, drop: Values) -> Values:
        """Against friction, per unit of volume flow. A gas takes the work of isothermal compression."""
        if not self.isotherm:
            return loss
        inlet, outlet = self.ends(drop - self.static_drop)
        along = np.exp(np.linspace(np.log(outlet), np.log(inlet), 17))
        return np.mean(along / self.isotherm.relative_density(along), axis=0) * np.log(inlet / outlet)

    def ends(self, drop: Values) -> tuple[Values, Values]:
        return gas.ends(self._line_pressure[0], drop, self._line_pressure[1])

    def outlet_mach(self, state: State, drop: Values) -> Values:
        """With no line pressure, that of the gas at 1 atm."""
        pressure: Values = self._line_pressure[0]
        density: Values = self.density
        if self.isotherm:
            pressure = self.ends(drop - self.static_drop)[1]
            density = density * self.isotherm.relative_density(pressure)
        return gas.mach(self.density * state["velocity"], density, pressure, self.isentropic_exponent(pressure))

    @property
    def static_drop(self) -> Values:
        return self.density * flow.GRAVITY * self.rise


def _is_bare_number(value: Any) -> bool:
    return isinstance(value, int | float | np.number) or (isinstance(value, np.ndarray) and not value.ndim)


def make_line(source: RigSource, keys: Mapping[str, Any], length: Any, rise: Any, fitted: Rheology | None) -> Line:
    """Bare numbers are SI here, as they are for the flow. A fit's own flow curve stands in for a missing viscosity."""
    keys = {
        name: f"{value} {DIMENSIONS[KEYS[name].kind].si}"
        if name in KEYS and KEYS[name].kind in DIMENSIONS and _is_bare_number(value)
        else value
        for name, value in keys.items()
    }
    rig = replace(load_rig(source, keys, read_properties), models=(), pipes={})
    if rig.minor_loss_unknown:
        raise InputError("To predict, the minor loss must be a number. Give the line's own with `minor_loss`, or 0.")
    yielding = rig.yielding
    given = rig.viscosity or rig.kinematic_viscosity or rig.k_prime
    if fitted and fitted.solutions and not given and not (rig.fluid or rig.properties):
        raise InputError(
            "The results are of several solutions, each with a flow curve of its own. Give this one's with `n_prime` "
            "and `k_prime`, or its `viscosity`."
        )
    if (
        fitted
        and not fitted.solutions
        and not given
        and (rig.viscosity_unknown or fitted.kind != "newtonian" or not (rig.fluid or rig.properties))
    ):
        rig, yielding = replace(rig, n_prime=fitted.n_prime, k_prime=fitted.k_prime), fitted.herschel_bulkley
    rig = replace(rig, viscosity_unknown=False)
    setup = constant_setup(rig, "To predict")
    questions = list(missing_properties(setup, "To predict"))
    if length is None and rig.length is None:
        questions.append(Question("the length is needed.", "To predict", "length", example={"length": "100 m"}))
    if any(setup.has(name) for name in SIZES if name != "diameter") and setup.shape in ((), ("diameter",)):
        raise InputError(
            "A section that is not round must be given whole; only the bore of a round pipe can be sought."
        )
    if questions:
        raise InputError(questions=questions)
    state = Reducer(setup, setup.constants).state(setup.constants.__getitem__, unchanged, setup.constants["pressure"])
    if state.flags:
        raise InputError(
            f"No properties at {plain(setup.constants['temperature'])} K: {REASONS[names_of(int(state.flags))[0]]}. "
            "Check `temperature` and `pressure`."
        )
    if yielding and setup.shape not in ((), ("diameter",)):
        raise InputError("Flow with a yield stress is worked out for round pipes only. Give a diameter.")
    not_round = setup.shape not in ((), ("diameter",))
    expands = setup.is_gas(state.density) and setup.line_pressure_known
    isotherm, viscosity_along = _along_the_line(setup) if expands else (None, None)
    return Line(
        rig=setup.rig,
        section=SHAPES[setup.shape](*(setup.constants[name] for name in setup.shape)) if not_round else None,
        length=rig.length if length is None else in_si(length, "length", "length"),
        rise=(rig.rise or 0.0) if rise is None else in_si(rise, "length", "rise"),
        density=float(state.density),
        viscosity=float(setup.rig.k_prime or state.viscosity),
        n_prime=setup.rig.n_prime or 1.0,
        gas_in_piece=gas_of(setup) if setup.is_gas(state.density) else None,
        yielding=yielding,
        variables={name: value for name, value in rig.variables.items() if isinstance(value, float)},
        isotherm=isotherm,
        viscosity_along=viscosity_along,
        isentropic_exponent=partial(setup.isentropic_exponent, setup.constants.get("temperature", np.nan)),
        fluid=_described(setup, state.density, state.viscosity, yielding),
    )


def _along_the_line(setup: Setup) -> tuple[gas.Isotherm, Callable[[Values], Values] | None]:
    """The library's density and viscosity against the pressure. A gas whose density is given is taken as ideal."""
    pressure, at = setup.rig.pressure or flow.ATMOSPHERE, setup.rig.pressure_at or "mean"
    if not setup.library_gas:
        return gas.Isotherm(pressure, at), None
    pressures = pressure * np.exp(_LOG_PRESSURE_RATIOS)
    states = [setup.library_gas.state(setup.constants["temperature"], own) for own in pressures.tolist()]
    log_z = _to_the_phase_boundary(np.log(pressures / np.array([state.density for state in states])))
    isotherm = gas.Isotherm(pressure, at, np.log(pressures), log_z - log_z[_LOG_PRESSURE_RATIOS == 0])
    if any(map(setup.has, (*VISCOSITIES, "k_prime"))):
        return isotherm, None
    viscosities = _to_the_phase_boundary(np.array([state.viscosity for state in states]))
    return isotherm, partial(np.interp, xp=pressures, fp=viscosities)


def _to_the_phase_boundary(values: Array) -> Array:
    """The gas condenses somewhere between its last node and the next, so its last value is carried on to that one."""
    return np.where(np.isnan(values), np.append(np.nan, values[:-1]), values)


def _described(setup: Setup, density: Values, viscosity: Values, yielding: tuple[float, ...]) -> str:
    rig, constants = setup.rig, setup.constants
    if yielding:
        flows = "τy {} Pa, K {} Pa s^n, n {}".format(*map(plain, yielding))
    elif rig.k_prime:
        flows = f"n′ {plain(rig.n_prime or 1.0)}, K′ {plain(rig.k_prime)} Pa s^n′"
    else:
        flows = f"{plain(1e3 * viscosity)} mPa s"
    if not setup.fluid:
        return f"{plain(density)} kg/m³, {flows}"
    at = f"{plain(constants['temperature'] - 273.15)} °C and {plain(constants['pressure'] / 1e3)} kPa"
    return f"{setup.fluid.description}, at {at}: {plain(density)} kg/m³, {flows}"
