"""Smooth curves through a series, with the full error model and no friction law assumed."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import polynomial

from fitting.correlations.rows.series import Series
from fitting.physics.arrays import Array, Values
from fitting.statistics.least_squares import Errors, LinearFit, ResidualNoise, estimate_noise, fit_linear
from fitting.statistics.level_errors import left_over, orthonormal_basis
from fitting.statistics.levels import effect_columns, indicators

_CLEARLY = 0.005
"""The p-value below which the rows ask for a freer curve."""
_LEAST_EFFECT = 0.001
"""Of a variable on y, rms. Precise or many rows can show a smaller one, but it is of no use to anyone."""
_SPAN_FOR_A_SLOPE = 2.0
"""Over a smaller factor in x, the usual slope is a better guess than the rows' own."""


@dataclass(frozen=True)
class Basis:
    """The powers of x about a centre, as the columns of a design."""

    centre: float
    degree: int

    @classmethod
    def of(cls, series: Series, highest: int = 2) -> "Basis":
        """Return the basis of the highest degree, up to this one, that the series can carry."""
        return cls(series.mean_x, min(highest, series.freest_degree))

    def __call__(self, x: Array) -> Array:
        return np.vander(np.atleast_1d(x - self.centre), self.degree + 1, increasing=True)


def regress(series: Series, target: Array, design: Array, slope: Values) -> LinearFit:
    """Fit ``target`` on the columns of ``design``, with the weights and the errors of the series.

    ``slope`` is that of the curve across which systematic errors move the points.
    """
    errors, common = _weighted_errors(series, slope)
    return _fit(series, target, design, errors).with_common_errors(common)


def _fit(series: Series, target: Array, design: Array, errors: Errors) -> LinearFit:
    root_weights = np.sqrt(series.weight)
    return fit_linear(target * root_weights, design * root_weights[:, None], errors)


def _weighted_errors(series: Series, slope: Values) -> tuple[Errors, Array]:
    """Return the errors by which a fit weighs the rows, and the shifts of those that all rows share."""
    root_weights = np.sqrt(series.weight)[:, None]
    shifts = series.errors_about(slope) * root_weights
    errors = Errors(
        rows=series.n,
        shared=shifts[:, ~series.is_common],
        scale=float(root_weights.mean()),
        stated=series.stated,
        within_bins=float(series.weight @ series.spread),
        autocorrelation_time=series.noise.autocorrelation_time,
        levels=tuple(indicators(level) * root_weights for level in series.levels.values()),
    )
    return errors, shifts[:, series.is_common]


def noise_about_curve(
    series: Series, degree: int = 3, slope: Values = None, trust_stated: bool = True, less_common: bool = False
) -> ResidualNoise:
    """Return the scatter of single rows about the series' own smooth curve, a polynomial of at most this degree.

    Unless ``trust_stated``, its size comes from the scatter even where that bears out the stated uncertainties.
    With ``less_common``, what the errors that all rows share can explain is no scatter. No fit may depend on that.
    """
    root_weights = np.sqrt(series.weight)[:, None]
    errors, common = _weighted_errors(series, series.axes.usual_slope if slope is None else slope)
    errors = replace(errors, autocorrelation_time=0.0, stated=series.stated and trust_stated)
    if less_common:
        errors = replace(errors, shared=np.hstack((errors.shared, common)))
    return estimate_noise(series.y * root_weights[:, 0], Basis.of(series, degree)(series.x) * root_weights, errors)


def local_slope(series: Series) -> Array:
    """Return the rows' own log-log slope at each point, or the usual one where they span too little to show one."""
    basis, usual = Basis.of(series), series.axes.usual_slope
    if series.span < _SPAN_FOR_A_SLOPE or not basis.degree:
        return np.full(len(series), usual)
    along = series.x - basis.centre
    curve = polynomial.polyfit(along, series.y, basis.degree, w=np.sqrt(series.count))
    return np.asarray(np.clip(polynomial.polyval(along, polynomial.polyder(curve)), usual - 1, usual + 0.5))


def deviations_from_curve(series: Series, weight: Array, degree: int) -> Array:
    """Return how far each point lies above a polynomial of at most this degree, fitted with these weights alone."""
    design, root_weights = Basis.of(series, degree)(series.x), np.sqrt(weight)
    return np.asarray(series.y - design @ np.linalg.lstsq(design * root_weights[:, None], series.y * root_weights)[0])


def free_curve(
    series: Series, target: Array, slope: Values, least: int = 2, others: Array | None = None
) -> tuple[Basis, LinearFit]:
    """Fit a polynomial of the ``least`` degree, and raise that for as long as the rows clearly ask for it.

    The coefficients of any ``others``, which are further columns of the design, come first.
    """
    first = np.zeros((len(series), 0)) if others is None else others
    basis, (errors, common) = Basis.of(series, least), _weighted_errors(series, slope)
    fit = _fit(series, target, np.hstack((first, basis(series.x))), errors)
    for degree in range(basis.degree + 1, series.freest_degree + 1):
        freer = Basis(basis.centre, degree)
        trial = _fit(series, target, np.hstack((first, freer(series.x))), errors)
        if trial.covariance.p_value(trial.coefficients, slice(len(fit.coefficients), None)) < _CLEARLY:
            basis, fit = freer, trial
    return basis, fit.with_common_errors(common)


def variables_matter(series: Series, given: Collection[str]) -> bool:
    """Tell whether the rows clearly change with the other variables, once x and the ``given`` ones are allowed for.

    No level may shift on its own here, since that is the very effect which is sought. The noise is that of the
    scatter, so that generous stated uncertainties cannot hide it.
    """
    if series.varied.keys() <= set(given):
        return False
    allowed_for = {name: values for name, values in series.varied.items() if name in given}
    curve = Basis.of(series, 4)(series.x)
    known = orthonormal_basis(np.hstack((curve, effect_columns(series.x, allowed_for, series.n))))
    effects = left_over(orthonormal_basis(effect_columns(series.x, series.varied, series.n)), known)
    if not 0 < effects.shape[1] < series.n - known.shape[1]:
        return False
    errors = replace(_weighted_errors(series, series.axes.usual_slope)[0], levels=(), stated=False)
    fit = _fit(series, series.y, np.hstack((known, effects)), errors)
    tested = slice(known.shape[1], None)
    rms = np.sqrt(series.mean((effects @ fit.coefficients[tested]) ** 2))
    return bool(rms > _LEAST_EFFECT and fit.covariance.p_value(fit.coefficients, tested) < _CLEARLY)


def on_one_curve(series: Series) -> Series:
    """Return the series with the smooth effect of its variables taken out, for whatever looks at its scatter.

    Taking it out uses up degrees of freedom, so the deviations are scaled up to the size that the noise had.
    """
    if not series.varied:
        return series
    root_weights = np.sqrt(series.count)

    def fitted(design: Array) -> tuple[Array, int]:
        """Return the fitted y, and the degrees of freedom that are left."""
        basis = orthonormal_basis(design * root_weights[:, None])
        return basis @ (basis.T @ (series.y * root_weights)) / root_weights, series.n - basis.shape[1]

    curve = Basis.of(series, 3)(series.x)
    one_curve, dof = fitted(curve)
    with_effects, dof_left = fitted(np.hstack((curve, effect_columns(series.x, series.varied, series.n))))
    y = one_curve + np.sqrt(dof / max(dof_left, 1)) * (series.y - with_effects)
    return replace(series, y=y, variables={}, coarseness=np.zeros(len(series)))
