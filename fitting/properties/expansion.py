"""How a library gas's density changes between two pressures, at one temperature."""

from dataclasses import dataclass

import numpy as np

from fitting.physics.arrays import Values
from fitting.physics.gas import mean_between
from fitting.properties.fluid import Fluid, State
from fitting.vocabulary.flags import BIT

_NEARLY_STRAIGHT = 1e-3
"""Where the density is this close to a straight line in the pressure, Simpson's rule is good to about 1e-6."""


@dataclass(frozen=True)
class Expansion:
    mean: State
    """The density is ∫ρ dP / ΔP, and the viscosity is that at the mean pressure."""
    inlet_density: Values
    outlet_density: Values


def expansion(fluid: Fluid, temperature: Values, inlet: Values, outlet: Values) -> Expansion:
    first, middle, last = (fluid.state(temperature, pressure) for pressure in (inlet, (inlet + outlet) / 2, outlet))
    bend = (first.density + last.density) / 2 - middle.density
    if np.any(np.abs(bend) > _NEARLY_STRAIGHT * middle.density):
        density = mean_between(lambda pressure: fluid.state(temperature, pressure).density, inlet, outlet)
    else:
        density = middle.density + bend / 3
    flags = first.flags | middle.flags | last.flags
    condenses_on_the_way = np.isnan(density) & np.isfinite(bend)  # only a pressure in between has no density
    flags = np.where(condenses_on_the_way, BIT["wrong_phase"], flags)
    return Expansion(State(density, middle.viscosity, flags), first.density, last.density)
