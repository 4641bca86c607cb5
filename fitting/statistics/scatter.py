"""The scatter of rows across a curve, and whether a gauge's fixed noise makes it grow toward low readings."""

import math

import numpy as np
from numpy.polynomial import polynomial

from fitting.physics.arrays import Array, Values
from fitting.statistics.settings import smooth_degree

_EVIDENCE = 7.0
"""Twice the gain in log-likelihood that it takes. Even scatter gets there in about one run in two hundred."""
_FEWEST_ROWS = 10
_UNEXPLAINED = 3e-4
"""Relative deviations below this may be the smooth curve's own misfit."""
_SPANS_FOR_DEGREE = (1.0, 1.0, math.exp(2.5))
"""The curve always has a bend, since any misfit would pass for noise. Over a factor of 12 it may have two."""
_ROWS_FOR_A_CUBIC = 15


def effective_variance(var_x: Values, cov_xy: Values, var_y: Values, slope: Values) -> Values:
    """Return the variance of y about a curve of this slope, counting the error in x."""
    return var_y - 2 * slope * cov_xy + slope**2 * var_x


def uneven_variance(reading: Values, crossover: float) -> Values:
    """Return the relative variance in units of that at high readings; at the ``crossover`` it has doubled."""
    return 1 + (crossover / reading) ** 2 if crossover else 1.0


def find_crossover(
    x: Array, y: Array, reading: Array, count: Values = 1.0, spread: Values = 0.0, spare: int = 0
) -> float:
    """Return the reading below which an absolute noise outweighs the relative one, or 0 where the rows show none.

    It is found by restricted maximum likelihood about a smooth curve. The ``spare`` worst rows are set aside first,
    so that a misprint cannot pass for noise.
    """
    count, spread = np.broadcast_to(count, x.shape), np.broadcast_to(spread, x.shape)
    if count.sum() < _FEWEST_ROWS or not np.isfinite(reading).all() or reading.max() < 4 * reading.min():
        return 0.0
    degree = smooth_degree(x, _SPANS_FOR_DEGREE, most=3 if len(x) >= _ROWS_FOR_A_CUBIC else 2)
    basis = polynomial.polyvander(x - x.mean(), degree)
    for _ in range(spare):
        kept = np.arange(len(y)) != np.argmax(np.abs(y - basis @ np.linalg.lstsq(basis, y)[0]))
        basis, y, reading, count, spread = (values[kept] for values in (basis, y, reading, count, spread))

    crossovers = np.append(0.0, np.geomspace(reading.min(), reading.max(), 16))
    variance = 1 + (crossovers[:, None] / reading) ** 2
    weighted = (count / variance)[:, :, None] * basis
    normal = weighted.transpose(0, 2, 1) @ basis
    curves = (np.linalg.pinv(normal) @ (y @ weighted)[..., None])[..., 0] @ basis.T
    squares = np.sum(count * ((y - curves) ** 2 + spread + _UNEXPLAINED**2) / variance, axis=1)
    deviance = (count.sum() - degree - 1) * np.log(squares) + np.log(variance) @ count + np.linalg.slogdet(normal)[1]
    best = int(np.argmin(deviance))
    return float(crossovers[best]) if deviance[0] - deviance[best] > _EVIDENCE else 0.0


def scatter_between_neighbours(x: Array, y: Array, sigma: Array) -> float:
    """Return how far rows typically lie from the line through their two neighbours, in units of their ``sigma``.

    A step or a kink passes for noise about a smooth curve, but not here (Gasser et al., Biometrika 73, 1986).
    """
    order = np.argsort(x)
    x, y = x[order], y[order]
    share = (x[2:] - x[1:-1] + 5e-10) / (x[2:] - x[:-2] + 1e-9)
    misses = (y[1:-1] - share * y[:-2] - (1 - share) * y[2:]) / np.sqrt(1 + share**2 + (1 - share) ** 2)
    return float(np.quantile(np.abs(misses) / sigma[order][1:-1], 0.68))
