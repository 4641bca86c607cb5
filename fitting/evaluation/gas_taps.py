"""The pressure of a gas does not fall evenly along a pipe, but its frictional loss does."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fitting.physics import gas
from fitting.physics.arrays import Array, Values
from fitting.rig.setup import Setup


@dataclass(frozen=True)
class GasTaps:
    setup: Setup
    readings: Mapping[str, Values]
    mean_pressure: Values
    mean_density: Values
    mass_flux: Values
    """Zero leaves the acceleration out."""

    @cached_property
    def friction(self) -> Array:
        """The frictional loss from each tap to where the gas has its mean pressure."""
        return np.column_stack([self._friction_from(tap) for tap in self._pressures])

    def friction_at_even_f(self, f_at_viscosity: Callable[[Values], Values]) -> Array:
        """The same, corrected for the change of f as a library's gas grows less viscous on its way."""
        fluid = self.setup.library_gas
        assert fluid

        def f_at(pressure: Values) -> Values:
            return f_at_viscosity(fluid.state(self.readings["temperature"], pressure).viscosity)

        middle = self.mean_pressure
        relative_f = [gas.mean_between(f_at, tap, middle) / f_at(middle) for tap in self._pressures]
        return np.asarray(self.friction / np.nan_to_num(np.column_stack(relative_f), nan=1.0))

    @property
    def _pressures(self) -> Array:
        """Absolute, with a row for each tap."""
        return np.asarray(self.readings["taps"].T + self.setup.gauge_offset)

    def _density_at(self, pressure: Values) -> Values:
        if self.setup.library_gas:
            return self.setup.library_gas.state(self.readings["temperature"], pressure).density
        return self.mean_density * pressure / self.mean_pressure

    def _friction_from(self, tap: Array) -> Values:
        middle = self.mean_pressure
        driving = (tap - middle) * gas.mean_between(self._density_at, tap, middle) / self.mean_density
        log_expansion = np.log(self._density_at(tap) / self._density_at(middle))
        return driving - gas.acceleration_drop(self.mass_flux, self.mean_density, log_expansion)
