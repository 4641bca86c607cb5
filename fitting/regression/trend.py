"""Smooth curves through points, with the full error model and no friction law assumed."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import polynomial

from fitting.physics.arrays import Array, Values
from fitting.regression.points import Points
from fitting.statistics.least_squares import Covariance, Noise, estimate_noise, influence

_CLEARLY = 0.005


@dataclass(frozen=True)
class Regression:
    """A linear fit with the full error model."""

    coefficients: Array
    covariance: Covariance
    noise: Noise


def regress(points: Points, target: Array, design: Array, slope: Values) -> Regression:
    """``slope`` is that of the curve across which systematic errors move the points."""
    root = np.sqrt(points.weight)
    target, design = target * root, design * root[:, None]
    errors = points.errors_about(slope) * root[:, None]
    noise = estimate_noise(target, design, errors, points.n, points.unexplained, points.stated, float(root.mean()))
    noise = noise.remembering(points.memory, points.n)
    gain = influence(design, noise)
    return Regression(gain @ target, Covariance.by_influence(gain, noise), noise)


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
    return regress(replace(points, memory=0.0), points.y, Basis.of(points, degree)(points.x), slope).noise


def local_slope(points: Points, usual: float) -> Array:
    """The data's own log-log slope at each point, where they span enough to show one."""
    basis = Basis.of(points)
    if points.span < 2 or not basis.degree:
        return np.full(len(points), usual)
    curve = polynomial.polyfit(points.x - basis.centre, points.y, basis.degree, w=np.sqrt(points.count))
    return np.asarray(
        np.clip(polynomial.polyval(points.x - basis.centre, polynomial.polyder(curve)), usual - 1, usual + 0.5)
    )


def free_curve(points: Points, target: Array, slope: Values, least: int = 2) -> tuple[Basis, Regression]:
    """A polynomial of the ``least`` degree that the points can carry, raised for as long as they clearly ask for it."""
    basis = Basis.of(points, least)
    fit = regress(points, target, basis(points.x), slope)
    for degree in range(basis.degree + 1, Basis.of(points, 4).degree + 1):
        freer = Basis(basis.centre, degree)
        trial = regress(points, target, freer(points.x), slope)
        if trial.covariance.p_value(trial.coefficients, slice(basis.degree + 1, None)) < _CLEARLY:
            basis, fit = freer, trial
    return basis, fit
