"""Generalised least squares with random errors and with systematic errors that many rows share.

In weighted units the covariance of the residuals is σ² I + U Uᵀ, where U has one column for each systematic error.
σ is 1 where the random uncertainties are stated and the scatter bears them out; otherwise the scatter gives it.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fitting.physics.arrays import Array, Values
from fitting.statistics.distributions import chi_square_tail, f_tail, t_quantile

CONTRADICTION = 0.005
"""The tail probability of χ² beyond which the scatter contradicts the stated uncertainties."""
_MANY = 1e9
"""Degrees of freedom that stand for infinitely many."""
_ROUNDING = 1e-14


@dataclass(frozen=True)
class Noise:
    errors: Array
    """U."""
    sigma: float
    dof: float
    """Of σ."""
    chi_square: float | None
    """Per degree of freedom, against the stated uncertainties; None where there are none."""
    p_scatter: float | None
    """The chance of a χ² this high."""

    @cached_property
    def _directions(self) -> tuple[Array, Array]:
        left, sizes, _ = np.linalg.svd(self.errors, full_matrices=False)
        return left, sizes / self.sigma

    def whiten(self, values: Array) -> Array:
        """Weighted residuals, or columns of a Jacobian, transformed so that their errors are independent of size σ."""
        if not self.errors.size:
            return values
        left, sizes = self._directions
        return np.asarray(values - (left * (1 - 1 / np.hypot(1, sizes))) @ (left.T @ values))

    def remembering(self, memory: float, n: int) -> "Noise":
        """For rows of which ``memory`` in a row are worth one. That figure is itself rough, which costs freedom."""
        if memory <= 1:
            return self
        return replace(self, sigma=self.sigma * math.sqrt(memory), dof=min(self.dof, max(n / memory / 4, 2.0)))

    @property
    def log_determinant(self) -> float:
        return float(np.sum(np.log1p(self._directions[1] ** 2))) if self.errors.size else 0.0

    @property
    def from_scatter(self) -> bool:
        return self.dof < _MANY


def estimate_noise(
    residuals: Array, jacobian: Array, errors: Array, n: int, unexplained: float, stated: bool, size: float = 1.0
) -> Noise:
    """All arrays are weighted. ``size`` is that of the weighted data, below a fraction of which all is rounding."""
    basis = np.linalg.qr(jacobian)[0]
    residuals, across = residuals - basis @ (basis.T @ residuals), errors - basis @ (basis.T @ errors)
    left, sizes = np.linalg.svd(across, full_matrices=False)[:2] if across.size else (across, np.zeros(0))
    left, sizes = left[:, sizes > 1e-7 * size], sizes[sizes > 1e-7 * size]
    along = left.T @ residuals
    rest = float(np.sum((residuals - left @ along) ** 2)) + unexplained
    freedom = n - jacobian.shape[1]
    chi_square = p_scatter = None
    if stated and freedom > 0:
        total = rest + float(np.sum(along**2 / (1 + sizes**2)))
        chi_square, p_scatter = total / freedom, float(chi_square_tail(freedom, total))
    if stated and (p_scatter is None or p_scatter >= CONTRADICTION):
        return Noise(errors, 1.0, _MANY, chi_square, p_scatter)

    # Restricted maximum likelihood: each systematic error takes the share of a degree of freedom that it explains.
    floor = (_ROUNDING * size) ** 2
    variance, dof = max((rest + float(along @ along)) / freedom, floor), float(freedom)
    for _ in range(30 if len(sizes) else 0):
        taken = sizes**2 / (sizes**2 + variance)
        dof = max(freedom - float(taken.sum()), 0.5)
        variance, before = max((rest + float(np.sum((along * (1 - taken)) ** 2))) / dof, floor), variance
        if abs(variance / before - 1) < 1e-6:
            break
    return Noise(errors, math.sqrt(variance), dof, chi_square, p_scatter)


@dataclass(frozen=True)
class Covariance:
    """Square roots of the random and systematic parts: each times its transpose is a covariance of the parameters.

    Working with the roots keeps a band accurate although a, b and c are almost collinear.
    """

    random: Array
    systematic: Array
    dof: float

    @classmethod
    def of(cls, jacobian: Array, noise: Noise) -> "Covariance":
        return cls.by_influence(influence(jacobian, noise), noise)

    @classmethod
    def by_influence(cls, gain: Array, noise: Noise) -> "Covariance":
        return cls(noise.sigma * np.asarray(np.linalg.qr(gain.T, "r")).T, gain @ noise.errors, noise.dof)

    @property
    def matrix(self) -> Array:
        return self.random @ self.random.T + self.systematic @ self.systematic.T

    def errors(self, gradients: Array) -> tuple[Array, Array]:
        """Random and systematic standard errors of quantities with these gradients, one to a row."""
        return np.linalg.norm(gradients @ self.random, axis=1), np.linalg.norm(gradients @ self.systematic, axis=1)

    def quantile(self, random: Values, systematic: Values) -> Values:
        """Student's t for 95 %, on Welch–Satterthwaite degrees of freedom; stated systematic errors have no limit."""
        if not np.any(systematic):
            return np.full(np.shape(random), t_quantile(min(self.dof, _MANY)))[()]
        share = random**2 / np.maximum(random**2 + systematic**2, 1e-300)
        return t_quantile(np.minimum(self.dof / np.maximum(share**2, 1e-12), _MANY))

    def half_width(self, gradients: Array) -> Array:
        random, systematic = self.errors(gradients)
        return np.asarray(self.quantile(random, systematic) * np.hypot(random, systematic))

    def p_value(self, values: Array, rows: slice = slice(None)) -> float:
        """Wald's test that the parameters in ``rows`` are all zero."""
        root = np.hstack((self.random[rows], self.systematic[rows]))
        inverse = np.linalg.pinv(root, rcond=1e-15)
        statistic = float(np.sum((inverse @ values[rows]) ** 2))
        random, count = inverse @ self.random[rows], len(root)
        shares = random @ random.T
        return float(f_tail(count, min(self.dof / max(np.sum(shares**2) / count, 1e-12), _MANY), statistic / count))


def influence(jacobian: Array, noise: Noise) -> Array:
    """The matrix that turns weighted residuals into changes of the parameters."""
    whitened = noise.whiten(jacobian)
    scale = np.linalg.norm(whitened, axis=0)
    return noise.whiten(np.linalg.pinv(whitened / scale, rcond=1e-14).T).T / scale[:, None]
