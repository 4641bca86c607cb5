"""Turbulent flow of τ = τy + K γ̇^n in a smooth round pipe. Each law returns Fanning's factor.

Its arguments are the Metzner–Reed Re, which is 8ρV² over the laminar wall shear; the ``yield_ratio`` τy / (½ρV²);
and n. No law gives less than laminar flow would.
"""

from collections.abc import Callable

import numpy as np

from fitting.physics.arrays import Values
from fitting.physics.flow import ROUND_POISEUILLE
from fitting.physics.rheology import nominal_over_wall_rate


def hedstrom(density: Values, diameter: Values, yield_stress: float, consistency: float, flow_index: float) -> Values:
    """ρ D² τy / μp², and for n other than 1 its usual extension (ρ D² / τy) (τy / K)^(2/n)."""
    return density * diameter**2 / yield_stress * (yield_stress / consistency) ** (2 / flow_index)


def _solved(
    speed: Callable[[Values, Values, Values], Values], reynolds: Values, yield_ratio: Values, flow_index: Values
) -> Values:
    """``speed`` gives V/u_τ from f, τy/τw and D γ̇w / V. It rises with f, so bisection finds the f that it implies."""
    laminar, yield_ratio = np.broadcast_arrays(ROUND_POISEUILLE / reynolds, yield_ratio)
    rate = 8 / nominal_over_wall_rate(yield_ratio / laminar, flow_index)
    least = np.log(laminar - yield_ratio)
    low, high = least, np.maximum(least, 0.0)
    for _ in range(52):
        middle = (low + high) / 2
        f_fanning = yield_ratio + np.exp(middle)
        fast = speed(f_fanning, yield_ratio / f_fanning, rate * np.exp((middle - least) / flow_index)) > np.sqrt(
            2 / f_fanning
        )
        low, high = np.where(fast, low, middle), np.where(fast, middle, high)
    return yield_ratio + np.exp((low + high) / 2)


def wilson_thomas(reynolds: Values, yield_ratio: Values, flow_index: Values) -> Values:
    """V/u = 2.5 ln(ρ D u / η) + 11.6 (α − 1) − 2.5 ln α − Ω, with η = τw / γ̇w.

    α is the area under the rheogram over a Newtonian fluid's, and Ω allows for the plug.
    """

    def speed(f_fanning: Values, plug: Values, rate: Values) -> Values:
        alpha = 2 * (1 + plug * flow_index) / (1 + flow_index)
        omega = -2.5 * np.log1p(-plug) - 2.5 * plug * (1 + plug / 2)
        return 2.5 * np.log(rate * np.sqrt(2 / f_fanning) / alpha) + 11.6 * (alpha - 1) - omega

    return _solved(speed, reynolds, yield_ratio, flow_index)


def torrance(reynolds: Values, yield_ratio: Values, flow_index: Values) -> Values:
    """1/√f = (4.53/n) log10((1 − τy/τw) Re_PL f^(1 − n/2)) + 0.45 − 2.75/n, with Re_PL on K and n alone."""

    def speed(f_fanning: Values, _: Values, rate: Values) -> Values:
        group = 2 * 8 ** (1 - flow_index) * (rate / np.sqrt(f_fanning)) ** flow_index
        return np.sqrt(2) * (4.53 / flow_index * np.log10(group) + 0.45 - 2.75 / flow_index)

    return _solved(speed, reynolds, yield_ratio, flow_index)
