"""Friction formulas. Each returns Fanning's factor and checks nothing; ranges and sources are in ``laws``."""

import math

import numpy as np

from fitting.physics.arrays import Values
from fitting.physics.flow import ROUND_POISEUILLE, poiseuille_or_round

LN10 = math.log(10)
DARCY_PER_FANNING = 4.0
FULLY_ROUGH = 70.0
"""The roughness Reynolds number ε u_τ / ν above which friction no longer depends on Re."""


def offset_power(reynolds: Values, a: float, b: float, c: float) -> Values:
    """f = a + b Re^c."""
    return a + b * reynolds**c


def _wright_omega(z: Values) -> Values:
    """The w that solves w + ln w = z, by Newton's method from a start that is right at both extremes."""
    w = np.logaddexp(0.0, z)
    for _ in range(5):
        w = w * (1 + z - np.log(w)) / (1 + w)
    return w


def _inverse_root(weight: Values, total: Values) -> Values:
    """The f for which y = 1/√f solves y + weight ln y = total."""
    return (weight * _wright_omega(total / weight - np.log(weight))) ** -2.0


def log_law(reynolds: Values, slope: Values, intercept: Values) -> Values:
    """1/√f = slope log10(Re √f) + intercept."""
    weight, total = slope / LN10, slope * np.log10(reynolds) + intercept
    if np.ndim(slope) or slope > 0:
        return _inverse_root(weight, total)
    y = total  # A fit may try a slope of zero or less. Newton's method then falls to the larger of two roots.
    for _ in range(12):
        y = y - (y + weight * np.log(y) - total) / (1 + weight / y)
    return y**-2.0


def dodge_metzner(reynolds: Values, n_prime: Values) -> Values:
    """1/√f = (4 / n′^0.75) log10(Re f^(1 − n′/2)) − 0.4 / n′^1.2, with the Metzner–Reed Re."""
    slope = 4 / n_prime**0.75
    return _inverse_root(slope * (2 - n_prime) / LN10, slope * np.log10(reynolds) - 0.4 / n_prime**1.2)


def von_karman(relative_roughness: Values) -> Values:
    """1/√f = 4 log10(D/ε) + 2.28. A smooth wall is never fully rough, so ε = 0 gives NaN."""
    return (2.28 - 4 * np.log10(np.where(relative_roughness > 0, relative_roughness, np.nan))) ** -2.0


def von_karman_roughness(f_fanning: Values) -> Values:
    """The ε/D at which von Kármán's law gives this friction factor."""
    return 10 ** ((2.28 - f_fanning**-0.5) / 4)


def roughness_reynolds(reynolds: Values, f_fanning: Values, relative_roughness: Values) -> Values:
    """ε u_τ / ν."""
    return relative_roughness * reynolds * np.sqrt(f_fanning / 2)


def colebrook(reynolds: Values, relative_roughness: Values) -> Values:
    """Colebrook's equation, to rounding error."""
    return colebrook_darcy(reynolds, relative_roughness) / DARCY_PER_FANNING


def colebrook_darcy(reynolds: Values, relative_roughness: Values) -> Values:
    """With z = ln 10 / (2 √f_Darcy), the equation reads z + ln(rough + smooth × z) = 0.

    Two Newton steps in single precision, where logarithms are cheap, give seven digits. One in double precision
    then gives all of them.
    """
    reynolds, relative_roughness = np.broadcast_arrays(reynolds, relative_roughness)
    shape, reynolds = reynolds.shape, np.atleast_1d(reynolds)
    rough, smooth = np.atleast_1d(relative_roughness) * (1 / 3.7), (5.02 / LN10) / reynolds
    with np.errstate(all="ignore"):
        coarse = rough.astype(np.float32), smooth.astype(np.float32)
        z = -np.log(coarse[0] + 8 * coarse[1])
        z = _newton(_newton(z, *coarse), *coarse)
        z = _newton(z.astype(float), rough, smooth)
    if reynolds.size and not 1e3 <= reynolds.min() <= reynolds.max() <= 1e20:  # too far from the start
        far = (reynolds < 1e3) | (reynolds > 1e20)
        own = _wright_omega(rough[far] / smooth[far] - np.log(smooth[far]))
        z[far] = -np.log(smooth[far] * own)
    z *= z
    return np.divide(LN10**2 / 4, z, out=z).reshape(shape)


def _newton(z: Values, rough: Values, smooth: Values) -> Values:
    """One step, in place: allocating would cost as much as the arithmetic."""
    inside = smooth * z
    inside += rough
    step = np.log(inside)
    step += z
    step *= inside
    inside += smooth
    step /= inside
    z -= step
    return z


def moody(
    reynolds: Values, turbulent: Values, relative_roughness: Values = 0.0, poiseuille: Values = ROUND_POISEUILLE
) -> Values:
    """Return the Moody chart's f: Colebrook's where a row is ``turbulent``, and laminar theory's where it is not.

    In transition, ``turbulent`` may be a share between 0 and 1. An unknown roughness (NaN) is taken as a smooth wall,
    and an unknown laminar constant as a round pipe's.
    """
    laminar = poiseuille_or_round(poiseuille) / reynolds
    if not np.any(turbulent):
        return laminar
    finite = np.clip(reynolds, math.exp(5), math.exp(40))  # a wrong unit may put a row anywhere
    return (1 - turbulent) * laminar + turbulent * colebrook(finite, np.nan_to_num(relative_roughness))


def sand_wall(reynolds: Values, relative_roughness: Values, delay: Values, start: Values) -> Values:
    """Colebrook's law with its roughness term times exp(−delay / k⁺), which makes f dip before it is fully rough.

    After Afzal, J. Fluids Eng. 129 (2007), who has a delay of 11 for Nikuradse's sand. It is solved by substitution
    from a ``start`` near the answer, to about 1e-4.
    """
    y = start**-0.5
    for _ in range(6):
        felt = np.exp(-delay * y * math.sqrt(2) / np.maximum(relative_roughness * reynolds, 1e-9))
        y = np.maximum(-4 * np.log10(relative_roughness / 3.7 * felt + 1.255 * y / reynolds), 1.0)
    return y**-2.0


def polymeric(reynolds: Values, onset: Values, increment: Values) -> Values:
    """Virk's polymeric line: Prandtl's law, steeper by ``increment`` beyond Re √f = ``onset``, down to his limit."""
    line = log_law(reynolds, 4 + increment, -0.4 - increment * np.log10(onset))
    return np.minimum(np.maximum(line, log_law(reynolds, 19.0, -32.4)), log_law(reynolds, 4.0, -0.4))
