"""A user's own table of properties against temperature."""

from dataclasses import dataclass

import numpy as np

from fitting.physics.arrays import Values
from fitting.properties.fluid import State
from fitting.vocabulary.flags import BIT
from fitting.vocabulary.phrases import plain

_MARGIN = 1e-2
"""Kelvin. A row at the very end of the table is inside it, also when it is nudged to find its sensitivity."""


@dataclass(frozen=True)
class PropertyTable:
    temperature: tuple[float, ...]
    density: tuple[float, ...] = ()
    viscosity: tuple[float, ...] = ()
    kinematic_viscosity: tuple[float, ...] = ()


@dataclass(frozen=True)
class TableFluid:
    """Viscosity is interpolated as ln μ against 1/T, which is nearly straight for liquids. Nothing is extrapolated."""

    table: PropertyTable
    title = "the table of properties"
    reference = ""

    @property
    def description(self) -> str:
        low, high = (plain(self.table.temperature[end] - 273.15) for end in (0, -1))
        return f"the property table of the rig, {low} to {high} °C"

    def state(self, temperature: Values, pressure: Values) -> State:
        from scipy.interpolate import PchipInterpolator

        table, nodes = self.table, np.array(self.table.temperature)
        inside = (temperature >= nodes[0] - _MARGIN) & (temperature <= nodes[-1] + _MARGIN)
        kelvin = np.where(inside, temperature, np.nan)
        density = PchipInterpolator(nodes, table.density)(kelvin) if table.density else np.nan
        viscosity = np.nan
        if listed := table.viscosity or table.kinematic_viscosity:
            viscosity = np.exp(PchipInterpolator(-1 / nodes, np.log(listed))(-1 / kelvin))
            viscosity = viscosity if table.viscosity or not table.density else viscosity * density
        return State(density, viscosity, np.where(inside, 0, BIT["outside_table"]))
