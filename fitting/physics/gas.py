"""Isothermal flow of a gas, with absolute pressures.

With a mass flux G, the momentum balance is ∫ρ dP = G² (2 f L/D + K/2 + ln(ρ₁/ρ₂)), from the outlet (2) to the inlet (1)
and with Fanning's f. For an ideal gas that is P₁² − P₂² = G² R T (4 f L/D + K + 2 ln(P₁/P₂)).
"""

from collections.abc import Callable

import numpy as np

from fitting.physics.arrays import Values

HIGH_MACH = 0.3
"""Above it, a gas is no longer isothermal."""
COMPRESSIBLE = 0.05
"""ΔP over the line pressure. At this ratio, taking the pressure at one tap for the mean moves f by 2.5 %."""
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


def ends(pressure: Values, drop: Values, at: str) -> tuple[Values, Values]:
    """Return the inlet's and the outlet's pressure, from that at the 'inlet', at the 'outlet' or their 'mean'."""
    if at == "inlet":
        return pressure, pressure - drop
    if at == "outlet":
        return pressure + drop, pressure
    return pressure + drop / 2, pressure - drop / 2


def mean_between(of_pressure: Callable[[Values], Values], inlet: Values, outlet: Values) -> Values:
    """Return the mean of a property over the pressures between the ends, by Gauss–Legendre quadrature."""
    middle, half = (inlet + outlet) / 2, (inlet - outlet) / 2
    return sum(weight / 2 * of_pressure(middle + node * half) for node, weight in zip(_NODES, _WEIGHTS, strict=True))


def acceleration_drop(mass_flux: Values, mean_density: Values, log_expansion: Values) -> Values:
    """Return the part of the drop that speeds the gas up, from ln(ρ₁/ρ₂).

    The rest is friction, as of a liquid of the mean density.
    """
    return mass_flux**2 / mean_density * log_expansion


def mach(mass_flux: Values, density: Values, pressure: Values, isentropic_exponent: Values) -> Values:
    """Return V/c, where the speed of sound is c = √(κ P/ρ)."""
    return mass_flux / np.sqrt(isentropic_exponent * pressure * density)
