"""Isothermal flow of a gas, with absolute pressures.

With a mass flux G, the momentum balance is ∫ρ dP = G² (2 f L/D + K/2 + ln(ρ₁/ρ₂)), from the outlet (2) to the inlet (1)
and with Fanning's f. For an ideal gas that is P₁² − P₂² = G² R T (4 f L/D + K + 2 ln(P₁/P₂)).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fitting.physics.arrays import Array, Values

HIGH_MACH = 0.3
_SHARE_OF_DROP_UPSTREAM = {"inlet": 0.0, "mean": 0.5, "outlet": 1.0}
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


def ends(pressure: Values, drop: Values, at: str) -> tuple[Values, Values]:
    """The inlet's and the outlet's pressure, from that at the inlet, at the outlet or their mean."""
    inlet = pressure + _SHARE_OF_DROP_UPSTREAM[at] * drop
    return inlet, inlet - drop


def mean_between(of_pressure: Callable[[Values], Values], inlet: Values, outlet: Values) -> Values:
    """The mean of a property over the pressures between the ends, by Gauss–Legendre quadrature."""
    middle, half = (inlet + outlet) / 2, (inlet - outlet) / 2
    return sum(weight / 2 * of_pressure(middle + node * half) for node, weight in zip(_NODES, _WEIGHTS, strict=True))


def acceleration_drop(mass_flux: Values, mean_density: Values, log_expansion: Values) -> Values:
    """The part of the drop that speeds the gas up, from ln(ρ₁/ρ₂).

    The rest is friction, as of a liquid of the mean density.
    """
    return mass_flux**2 / mean_density * log_expansion


def mach(mass_flux: Values, density: Values, pressure: Values, isentropic_exponent: Values) -> Values:
    """V/c, where the speed of sound is c = √(κ P/ρ)."""
    return mass_flux / np.sqrt(isentropic_exponent * pressure * density)


@dataclass(frozen=True, eq=False)
class Isotherm:
    """A gas in a line at one temperature. Losses and dynamic pressures are those at the density at ``pressure``."""

    pressure: float
    at: str
    """Where the gas has that pressure: at the 'inlet', at the 'outlet', or as their 'mean'."""
    log_pressures: Array | None = None
    log_compressibility: Array | None = None
    """ln Z at those pressures, less ln Z at ``pressure``; NaN in another phase. None for an ideal gas."""

    def relative_density(self, pressure: Values) -> Values:
        """Over the density at the line's own pressure."""
        ideal = np.where(pressure > 0, pressure, np.nan) / self.pressure
        if self.log_pressures is None or self.log_compressibility is None:
            return ideal
        return ideal * np.exp(-np.interp(np.log(ideal * self.pressure), self.log_pressures, self.log_compressibility))

    def driving(self, drop: Values) -> Values:
        """∫ρ dP over the line's density."""
        return drop * mean_between(self.relative_density, *ends(self.pressure, drop, self.at))

    def accelerating(self, drop: Values, dynamic_pressure: Values) -> Values:
        """The part of that which speeds the gas up."""
        inlet, outlet = map(self.relative_density, ends(self.pressure, drop, self.at))
        return 2 * dynamic_pressure * np.log(inlet / outlet)

    def can_pass(self, drop: Values, dynamic_pressure: Values) -> Values:
        """False where it would choke, which is where V² ∂ρ/∂P reaches 1 at the outlet, or would change its phase."""
        outlet = ends(self.pressure, drop, self.at)[1]
        here, below = self.relative_density(outlet), self.relative_density(0.999 * outlet)
        return 2 * dynamic_pressure * (here - below) / (0.001 * outlet) <= here**2

    def drop_for(self, loss: Values, dynamic_pressure: Values) -> Values:
        """The drop that drives a frictional loss, by bisection. NaN where the gas cannot pass."""
        loss, dynamic_pressure = np.broadcast_arrays(loss, dynamic_pressure)

        def loss_driven_by(drop: Values) -> Values:
            left = self.driving(drop) - self.accelerating(drop, dynamic_pressure)
            return np.where(self.can_pass(drop, dynamic_pressure), left, np.nan)

        # From a known outlet the inlet's pressure has no limit, but the drop is far below this even for a liquid.
        widest = (
            4 * (loss + self.pressure)
            if self.at == "outlet"
            else self.pressure / (1 - _SHARE_OF_DROP_UPSTREAM[self.at])
        )
        low, high = np.minimum(np.log(loss * 1e-3), np.log(widest) - 1), np.log(widest) + 0 * loss
        for _ in range(60):
            middle = (low + high) / 2
            is_too_small = loss_driven_by(np.exp(middle)) < loss
            low, high = np.where(is_too_small, middle, low), np.where(is_too_small, high, middle)
        return np.where(loss_driven_by(np.exp(high)) >= loss, np.exp(high), np.nan)
