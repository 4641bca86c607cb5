"""Whether scatter grows toward low readings, as it does where a gauge has a fixed noise or resolution."""

import numpy as np
from numpy.polynomial import polynomial

from fitting.physics.arrays import Array, Values

_EVIDENCE = 7.0
"""Twice the gain in log-likelihood that it takes. Even scatter gets there in about one run in two hundred."""
_FEWEST_ROWS = 10
_UNEXPLAINED = 3e-4
"""Relative deviations below this may be the smooth curve's own misfit."""


def uneven_variance(reading: Values, crossover: float) -> Values:
    """The relative variance in units of that at high readings; at the ``crossover`` it has doubled."""
    return 1 + (crossover / reading) ** 2 if crossover else 1.0


def find_crossover(
    x: Array, y: Array, reading: Array, count: Values = 1.0, spread: Values = 0.0, spare: int = 0
) -> float:
    """The reading below which an absolute noise outweighs the relative one, or 0 where the rows show none.

    It is found by restricted maximum likelihood about a smooth curve. The ``spare`` worst rows are set aside first,
    so that a misprint cannot pass for noise.
    """
    count, spread = np.broadcast_to(count, x.shape), np.broadcast_to(spread, x.shape)
    if count.sum() < _FEWEST_ROWS or not np.isfinite(reading).all() or reading.max() < 4 * reading.min():
        return 0.0
    degree = min(2 + int(np.ptp(x) > 2.5 and len(x) > 14), len(np.unique(np.round(x / 0.02))) - 1)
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
