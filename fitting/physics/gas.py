"""Isothermal flow of an ideal gas: P₁² − P₂² = G² R T (4 f L/D + K + 2 ln(P₁/P₂)), with absolute pressures."""

import numpy as np

from fitting.physics.arrays import Values

HIGH_MACH = 0.3
_HEAT_RATIO = 1.4
"""That of air serves for all gases: it only sets a flag."""
_ABOVE = {"inlet": 0.0, "mean": 0.5, "outlet": 1.0}


def ends(pressure: Values, drop: Values, at: str) -> tuple[Values, Values]:
    """The inlet's and the outlet's pressure, from that at the inlet, at the outlet or their mean."""
    inlet = pressure + _ABOVE[at] * drop
    return inlet, inlet - drop


def acceleration_drop(mass_flux: Values, mean_density: Values, inlet: Values, outlet: Values) -> Values:
    """The part of the drop that speeds the gas up. The rest is friction, as of a liquid at the mean density."""
    return mass_flux**2 / mean_density * np.log(inlet / outlet)


def mach(mass_flux: Values, density: Values, pressure: Values) -> Values:
    return mass_flux / np.sqrt(_HEAT_RATIO * pressure * density)


def friction_allowed(drop: Values, dynamic_pressure: Values, pressure: Values, at: str) -> Values:
    """The loss, as of a liquid of the density at ``pressure``, that this drop can drive. NaN beyond choking."""
    inlet, outlet = ends(pressure, drop, at)
    allowed = drop * (inlet + outlet) / (2 * pressure) - 2 * dynamic_pressure * np.log(inlet / outlet)
    return np.where(outlet >= np.sqrt(2 * dynamic_pressure * pressure), allowed, np.nan)


def drop_for(loss: Values, dynamic_pressure: Values, pressure: Values, at: str) -> Values:
    """The inverse of ``friction_allowed``, by bisection. NaN where the flow would choke."""
    loss, dynamic_pressure = np.broadcast_arrays(loss, dynamic_pressure)
    choking = np.sqrt(2 * dynamic_pressure * pressure)
    widest = 4 * (loss + pressure) if at == "outlet" else (pressure - choking) / (1 - _ABOVE[at]) * (1 - 1e-12)
    low, high = np.minimum(np.log(loss * 1e-3), np.log(widest) - 1), np.log(widest)
    possible = friction_allowed(widest, dynamic_pressure, pressure, at) >= loss
    for _ in range(60):
        middle = (low + high) / 2
        enough = friction_allowed(np.exp(middle), dynamic_pressure, pressure, at) >= loss
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return np.where(possible, np.exp(high), np.nan)
