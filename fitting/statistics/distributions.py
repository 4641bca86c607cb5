"""Quantiles and tails from SciPy, which is imported at first use: a long file can be read meanwhile."""

from typing import Any

import numpy as np

from fitting.physics.arrays import Array, Values


def _special() -> Any:
    import scipy.special

    return scipy.special


def t_quantile(dof: Values, probability: float = 0.975) -> Values:
    """Student's t; by default that of a 95 % interval."""
    return _special().stdtrit(dof, probability)


def f_tail(above: Values, below: Values, ratio: Values) -> Values:
    """The chance of so high a ratio of two variances with these degrees of freedom."""
    return _special().fdtrc(above, below, ratio)


def chi_square_tail(dof: Values, total: Values) -> Values:
    """The chance of so high a sum of squares."""
    return _special().chdtrc(dof, total)


def mixed_variance(chances: Array, variances: Array) -> Array:
    """For each column, that of one normal error whose 95 % limit is that of a mixture of the rows' normal errors."""
    low, high = variances.min(axis=0), variances.max(axis=0)
    for _ in range(14):
        middle = np.sqrt(low * high)
        too_low = chances @ _special().ndtr(1.96 * np.sqrt(middle / variances)) < 0.975
        low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
    return np.asarray(high)


def share_within(limit: float, mean: Array, deviation: Array) -> Array:
    """The share of normal values that lie within ± limit. With a standard deviation of zero it is 0 or 1."""
    deviation = np.maximum(deviation, 1e-12)
    return np.asarray(_special().ndtr((limit - mean) / deviation) - _special().ndtr((-limit - mean) / deviation))


def mean_absolute(mean: Array, deviation: Array) -> Array:
    """The mean size of normal values: that of the folded normal distribution."""
    ratio = mean / np.maximum(deviation, 1e-12)
    return np.asarray(deviation * np.sqrt(2 / np.pi) * np.exp(-(ratio**2) / 2) + mean * _special().erf(ratio / 2**0.5))
