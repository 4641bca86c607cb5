"""Relations between flow, loss and the dimensionless groups."""

import numpy as np

from fitting.physics.arrays import Values

GRAVITY = 9.80665
ATMOSPHERE = 101325.0
ROUND_POISEUILLE = 16.0
"""Fanning f × Re of laminar flow in a round pipe."""
LAMINAR_BELOW = 2300.0
TURBULENT_ABOVE = 4000.0
REGIMES = ("laminar", "transitional", "turbulent", "unknown")
LAMINAR, TRANSITIONAL, TURBULENT, UNKNOWN = range(4)
USUAL_SLOPE = {LAMINAR: -1.0, TRANSITIONAL: 0.0, TURBULENT: -0.25}
"""d ln f / d ln Re in a smooth pipe, for use before the data's own slope is known."""


def reynolds(velocity: Values, diameter: Values, density: Values, viscosity: Values) -> Values:
    """Re = ρ V D / μ, on the hydraulic diameter and the mean velocity."""
    return density * velocity * diameter / viscosity


def dynamic_pressure(velocity: Values, density: Values) -> Values:
    """½ ρ V², in Pa. Fanning's factor is the wall shear over this."""
    return 0.5 * density * velocity * velocity


def wall_shear(pressure_drop: Values, diameter: Values, length: Values) -> Values:
    """τw = ΔP D / (4 L), from the frictional pressure drop."""
    return pressure_drop * (diameter / (4 * length))


def pressure_drop(wall_shear: Values, diameter: Values, length: Values) -> Values:
    """The frictional pressure drop, ΔP = 4 τw L / D."""
    return wall_shear * (4 * length / diameter)


def head(pressure: Values, density: Values) -> Values:
    """A pressure as a column of the fluid, in m."""
    return pressure / (density * GRAVITY)


def poiseuille_or_round(poiseuille: Values) -> Values:
    """A section's laminar f Re. Where theory gives none (NaN), a round pipe's stands in."""
    return np.nan_to_num(poiseuille, nan=ROUND_POISEUILLE)


def nominal_shear_rate(velocity: Values, diameter: Values, poiseuille: Values = ROUND_POISEUILLE) -> Values:
    """8V/D in a round pipe; in any section, the rate for which a Newtonian fluid has τw = μ × rate."""
    return velocity * (poiseuille_or_round(poiseuille) / (2 * diameter))


def regime(reynolds: Values, laminar_below: float = LAMINAR_BELOW, turbulent_above: float = TURBULENT_ABOVE) -> Values:
    """Indices into ``REGIMES``."""
    code = np.add(reynolds >= laminar_below, reynolds >= turbulent_above, dtype=np.int8)
    return code + np.isnan(reynolds) * np.int8(UNKNOWN)


def entrance_length(reynolds: Values, diameter: Values, turbulent: Values) -> Values:
    """4.4 Re^(1/6) D where the flow is turbulent; elsewhere the laminar 0.06 Re D, the longer of the two."""
    bores = 4.4 * np.exp(np.log(reynolds) / 6)
    return (bores if np.all(turbulent) else np.where(turbulent, bores, 0.06 * reynolds)) * diameter
