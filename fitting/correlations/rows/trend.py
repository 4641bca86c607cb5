"""Smooth curves through points, with the full error model and no friction law assumed."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import polynomial

from fitting.correlations.rows.points import Points
from fitting.physics.arrays import Array, Values
from fitting.statistics.least_squares import LinearFit, Noise, fit_linear
from fitting.statistics.level_errors import orthonormal_basis
from fitting.statistics.levels import effect_columns

_CLEARLY = 0.005


def regress(points: Points, target: Array, design: Array, slope: Values) -> LinearFit:
    """``slope`` is that of the curve across which systematic errors move the points."""
    root_weights = np.sqrt(points.weight)
    return fit_linear(target * root_weights, design * root_weights[:, None], points.weighted_errors(slope))


@dataclass(frozen=True)
class Basis:
    """Polynomials in x, of as high a degree as the points can carry."""

    centre: float
    degree: int

    @classmethod
    def of(cls, points: Points, highest: int = 2) -> "Basis":
        by_span = sum(points.span > ratio for ratio in (1.15, 2.5, 25, 100))
        return cls(points.mean(points.x), max(min(highest, by_span, points.settings - 1, (points.n - 2) // 2), 0))

    def __call__(self, x: Array) -> Array:
        return np.vander(np.atleast_1d(x - self.centre), self.degree + 1, increasing=True)


def noise_about_curve(points: Points, slope: Values, degree: int = 3) -> Noise:
    """One row's scatter about the points' own smooth curve, a polynomial of at most this degree."""
    return regress(replace(points, autocorrelation_time=0.0), points.y, Basis.of(points, degree)(points.x), slope).noise


def local_slope(points: Points, usual: float) -> Array:
    """The data's own log-log slope at each point, where they span enough to show one."""
    basis = Basis.of(points)
    if points.span < 2 or not basis.degree:
        return np.full(len(points), usual)
    curve = polynomial.polyfit(points.x - basis.centre, points.y, basis.degree, w=np.sqrt(points.count))
    return np.asarray(
        np.clip(polynomial.polyval(points.x - basis.centre, polynomial.polyder(curve)), usual - 1, usual + 0.5)
    )


def free_curve(
    points: Points, target: Array, slope: Values, least: int = 2, others: Array | None = None
) -> tuple[Basis, LinearFit]:
    """A polynomial of the ``least`` degree that the points can carry, raised for as long as they clearly ask for it.

    The coefficients of any ``others``, which are further columns of the design, come first.
    """
    first = np.zeros((len(points), 0)) if others is None else others
    basis = Basis.of(points, least)
    fit = regress(points, target, np.hstack((first, basis(points.x))), slope)
    for degree in range(basis.degree + 1, Basis.of(points, 4).degree + 1):
        freer = Basis(basis.centre, degree)
        trial = regress(points, target, np.hstack((first, freer(points.x))), slope)
        if trial.covariance.p_value(trial.coefficients, slice(len(fit.coefficients), None)) < _CLEARLY:
            basis, fit = freer, trial
    return basis, fit


def on_one_curve(points: Points) -> Points:
    """The points with the smooth effect of their variables taken out, for whatever looks at their scatter.

    Taking it out uses up degrees of freedom, so the deviations are scaled up to the size that the noise had.
    """
    if not points.varied:
        return points
    root_weights = np.sqrt(points.count)
    curve = Basis.of(points, 3)(points.x)
    columns = np.hstack((curve, effect_columns(points.x, points.varied, points.n)))
    pooled, apart = (orthonormal_basis(own * root_weights[:, None]) for own in (curve, columns))
    on_pooled, on_own = (basis @ (basis.T @ (points.y * root_weights)) / root_weights for basis in (pooled, apart))
    regained = np.sqrt((points.n - pooled.shape[1]) / max(points.n - apart.shape[1], 1))
    y = on_pooled + regained * (points.y - on_own)
    return replace(points, y=y, variables={}, coarseness=0 * points.coarseness)
