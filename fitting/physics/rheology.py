"""Laminar pipe flow of non-Newtonian fluids. ``shear_rate`` is the nominal rate 8V/D throughout."""

from collections.abc import Sequence

import numpy as np

from fitting.physics.arrays import Array, Values


def power_law_shear(shear_rate: Values, n_prime: Values, k_prime: Values) -> Values:
    """τw = K′ (8V/D)^n′ (Metzner and Reed, AIChE J. 1, 1955)."""
    return k_prime * shear_rate**n_prime


def apparent_viscosity(shear_rate: Values, n_prime: Values, k_prime: Values) -> Values:
    """The viscosity that turns ρ V D / μ into the Metzner–Reed Reynolds number."""
    return power_law_shear(shear_rate, n_prime - 1, k_prime)


def true_rate_factor(n_prime: Values) -> Values:
    """The true wall shear rate over 8V/D: (3n′ + 1) / (4n′)."""
    return (3 * n_prime + 1) / (4 * n_prime)


def pipe_consistency(flow_index: float, consistency: float) -> float:
    """K′ from a rheometer's τ = K γ̇^n."""
    return float(consistency * true_rate_factor(flow_index) ** flow_index)


def nominal_over_wall_rate(plug: Values, flow_index: Values) -> Values:
    """8V/D over the true shear rate at the wall, in laminar flow with τy / τw = ``plug``."""
    sheared, m = 1 - plug, 1 / flow_index
    return 4 * sheared * (sheared**2 / (m + 3) + 2 * plug * sheared / (m + 2) + plug**2 / (m + 1))


def herschel_bulkley_shear(shear_rate: Values, yield_stress: Values, consistency: Values, flow_index: Values) -> Values:
    """The wall shear of τ = τy + K γ̇^n in a round pipe; n = 1 is the Buckingham–Reiner equation.

    The exact relation gives 8V/D from τw. Its logarithm is nearly straight in ln(τw − τy), with a slope between 1/n
    and 1/n + 1, so Newton's method converges in a few steps.
    """
    m = 1 / flow_index

    def log_rate(log_excess: Values) -> Values:
        excess = np.exp(log_excess)
        plug = yield_stress / (excess + yield_stress)
        return m * (log_excess - np.log(consistency)) + np.log(nominal_over_wall_rate(plug, flow_index))

    target = np.log(shear_rate)
    log_excess = np.log(consistency) + flow_index * (target + np.log(true_rate_factor(flow_index)))
    for _ in range(30):
        here = log_rate(log_excess)
        step = (here - target) * 1e-6 / (log_rate(log_excess + 1e-6) - here)
        log_excess = log_excess - step
        if not np.any(np.abs(step) > 1e-12):
            break
    return yield_stress + np.exp(log_excess)


def herschel_bulkley_start(
    shear_rate: Array, shear: Array, flow_indices: Sequence[float] | None = None
) -> tuple[float, float, float]:
    """A first τy, K and n for a fit. Far above the yield point the wall shear is about 4/3 τy plus a power law."""
    starts = []
    for index in flow_indices or np.linspace(0.2, 1.4, 7).tolist():
        factor, intercept = np.polyfit((shear_rate * true_rate_factor(index)) ** index, shear, 1).tolist()
        yield_stress = float(np.clip(0.75 * intercept, 0.02 * shear.min(), 0.9 * shear.min()))
        starts.append((yield_stress, max(factor, 1e-3 * float(np.median(shear / shear_rate**index))), index))
    return min(starts, key=lambda start: float(np.sum(np.log(herschel_bulkley_shear(shear_rate, *start) / shear) ** 2)))
