"""Fully developed velocity profiles in a round pipe, as u / V against r / R. Each has a mean of exactly 1."""

import numpy as np

from fitting.physics.arrays import Values

KARMAN = 0.41


def laminar(position: Values, n_prime: Values = 1.0) -> Values:
    """The parabola 2 (1 − r²/R²), flattened for a power-law fluid."""
    return (3 * n_prime + 1) / (n_prime + 1) * (1 - position ** (1 + 1 / n_prime))


def power_law(position: Values, f_fanning: Values) -> Values:
    """u/u_max = (1 − r/R)^(1/n), with Nunner's n = 1/√f_Darcy."""
    n = 0.5 / np.sqrt(f_fanning)
    return (n + 1) * (2 * n + 1) / (2 * n**2) * (1 - position) ** (1 / n)


def logarithmic(position: Values, f_fanning: Values) -> Values:
    """The defect law u = V + (u_τ/κ) (3/2 + ln(1 − r/R)), cut off at zero in the last sliver before the wall."""
    with np.errstate(divide="ignore"):
        return np.maximum(1 + np.sqrt(f_fanning / 2) / KARMAN * (1.5 + np.log(1 - position)), 0.0)
