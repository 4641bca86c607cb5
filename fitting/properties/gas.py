"""A gas between two taps, at one temperature. The reduction takes every state of a gas from here."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fitting.physics import gas
from fitting.physics.arrays import Values
from fitting.properties.fluid import Fluid, State
from fitting.vocabulary.flags import BIT

_NEARLY_STRAIGHT = 1e-3
"""Where the density is this close to a straight line in the pressure, Simpson's rule is good to about 1e-6."""


@dataclass(frozen=True)
class Gas(ABC):
    """A gas whose state is known at its line pressure. All pressures are absolute."""

    pressure: Values
    pressure_at: str
    """Where the gas has that pressure: at the 'inlet', at the 'outlet', or as their 'mean'."""
    state: State
    isentropic_exponent: Callable[[Values], Values]
    """ρc²/P, against the pressure."""

    def expand(self, drop: Values) -> "Expansion":
        """Return the gas as it is between two taps with this drop from one to the other."""
        inlet, outlet = gas.ends(self.pressure, drop, self.pressure_at)
        return Expansion(self, inlet, outlet, self.pressure if self.pressure_at == "mean" else (inlet + outlet) / 2)

    def state_at(self, pressure: Values) -> State:
        """Return the density and the viscosity at any pressure."""
        if pressure is self.pressure:
            return self.state
        return self._state_at_another(pressure)

    @abstractmethod
    def _state_at_another(self, pressure: Values) -> State: ...

    @abstractmethod
    def mean_state(self, expansion: "Expansion") -> State:
        """Return the density ∫ρ dP / ΔP, and the viscosity at the mean pressure."""

    @abstractmethod
    def log_expansion(self, expansion: "Expansion") -> Values:
        """Return ln(inlet density / outlet density)."""


@dataclass(frozen=True)
class IdealGas(Gas):
    """Its density is in proportion to its pressure, and its viscosity does not depend on it."""

    def _state_at_another(self, pressure: Values) -> State:
        return State(self.state.density * pressure / self.pressure, self.state.viscosity, self.state.flags)

    def mean_state(self, expansion: "Expansion") -> State:
        return self.state_at(expansion.mean_pressure)

    def log_expansion(self, expansion: "Expansion") -> Values:
        return np.log(expansion.inlet_pressure / expansion.outlet_pressure)


@dataclass(frozen=True)
class RealGas(Gas):
    """Its density changes with the pressure as a property library says, and so does a viscosity that is not stated."""

    fluid: Fluid
    temperature: Values
    has_stated_viscosity: bool

    @cached_property
    def _in_library(self) -> State:
        return self.fluid.state(self.temperature, self.pressure)

    def _state_at_another(self, pressure: Values) -> State:
        # The library gives only the change from the line's state, so that an error in that state holds all along.
        there, here = self.fluid.state(self.temperature, pressure), self._in_library
        viscosity = self.state.viscosity
        if not self.has_stated_viscosity:
            viscosity = viscosity * (there.viscosity / here.viscosity)
        return State(self.state.density * (there.density / here.density), viscosity, there.flags)

    def mean_state(self, expansion: "Expansion") -> State:
        inlet, middle, outlet = expansion.inlet, self.state_at(expansion.mean_pressure), expansion.outlet
        bend = (inlet.density + outlet.density) / 2 - middle.density
        if np.any(np.abs(bend) > _NEARLY_STRAIGHT * middle.density):
            density = gas.mean_between(
                lambda pressure: self.state_at(pressure).density, expansion.inlet_pressure, expansion.outlet_pressure
            )
        else:
            density = middle.density + bend / 3
        condenses_on_the_way = np.isnan(density) & np.isfinite(bend)  # only a pressure in between has no density
        flags = np.where(condenses_on_the_way, BIT["wrong_phase"], inlet.flags | middle.flags | outlet.flags)
        return State(density, middle.viscosity, flags)

    def log_expansion(self, expansion: "Expansion") -> Values:
        return np.log(expansion.inlet.density / expansion.outlet.density)


@dataclass(frozen=True)
class Expansion:
    """A gas on its way from the inlet's pressure to the outlet's. Each state is looked up once, if it is needed."""

    gas: Gas
    inlet_pressure: Values
    outlet_pressure: Values
    mean_pressure: Values

    @cached_property
    def inlet(self) -> State:
        return self.gas.state_at(self.inlet_pressure)

    @cached_property
    def outlet(self) -> State:
        return self.gas.state_at(self.outlet_pressure)

    @cached_property
    def mean(self) -> State:
        return self.gas.mean_state(self)

    @cached_property
    def log_expansion(self) -> Values:
        return self.gas.log_expansion(self)

    @cached_property
    def flags(self) -> Values:
        """Return why the gas cannot go this way, as flag bits: it has no pressure left, or it changes its phase."""
        has_no_pressure = (self.inlet_pressure <= 0) | (self.outlet_pressure <= 0)
        return np.where(has_no_pressure, BIT["bad_property"], self.mean.flags)

    def inlet_mach(self, mass_flux: Values) -> Values:
        exponent = self.gas.isentropic_exponent(self.inlet_pressure)
        return gas.mach(mass_flux, self.inlet.density, self.inlet_pressure, exponent)

    def outlet_mach(self, mass_flux: Values) -> Values:
        exponent = self.gas.isentropic_exponent(self.outlet_pressure)
        return gas.mach(mass_flux, self.outlet.density, self.outlet_pressure, exponent)

    def isothermal_outlet_mach(self, mass_flux: Values) -> Values:
        """Return V √(∂ρ/∂P) at the outlet. Isothermal flow chokes where this reaches 1."""
        step = 1e-3 * self.outlet_pressure
        slope = (self.outlet.density - self.gas.state_at(self.outlet_pressure - step).density) / step
        return mass_flux / self.outlet.density * np.sqrt(slope)

    def work(self) -> Values:
        """Return the work of compressing a kilogram back from the outlet's pressure to the inlet's, in J."""
        ends = np.log(self.inlet_pressure), np.log(self.outlet_pressure)
        mean = gas.mean_between(lambda log_p: np.exp(log_p) / self.gas.state_at(np.exp(log_p)).density, *ends)
        return mean * (ends[0] - ends[1])
