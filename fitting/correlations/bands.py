"""A fitted curve with its 95 % limits: how they are worked out, and how they are stored."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from fitting.correlations.form import Form
from fitting.correlations.rows.axes import FLOW_CURVE, PIECE, Axes
from fitting.physics.arrays import Array
from fitting.regression.model import FitFailure
from fitting.regression.solution import Solution
from fitting.storage.results import Band, Fit, FlowCurveBand

_POINTS = 41
SIDES = np.array([[-1.0], [1.0]])
"""Below the curve, and above it."""


@dataclass(frozen=True)
class Limits:
    """A band to work with, whatever its axes. Any datum is added, so that all values have logarithms."""

    x: Array
    curve: Array
    whole: Array
    """Two rows, the lower and the upper limit, with all errors."""
    random: Array
    """The same with the random errors alone."""

    @classmethod
    def of_solution(cls, form: Form, solution: Solution, covered: Array, variables: Mapping[str, float]) -> "Limits":
        """Return the curve over the range of x that is ``covered``, with pointwise limits by the delta method."""
        x = np.exp(np.linspace(np.log(covered.min()), np.log(covered.max()), _POINTS))
        curve, gradients = form(x, solution.values, variables), solution.relative_gradients(form.inputs(x, variables))
        whole = random = np.exp(np.minimum(solution.whole_covariance.half_width(gradients), 50))
        if solution.whole_covariance.systematic.size:
            random = np.exp(np.minimum(solution.whole_covariance.without_systematic().half_width(gradients), 50))
        if not np.all(np.isfinite(curve * whole) & (curve > 0)):
            raise FitFailure("its curve is not finite and positive across the rows")
        return cls(x, curve, np.array([curve / whole, curve * whole]), np.array([curve / random, curve * random]))

    @classmethod
    def of_band(cls, band: Band, datum: float) -> "Limits":
        whole, random = np.add([band.lower, band.upper], datum), np.add([band.random_lower, band.random_upper], datum)
        return cls(np.array(band.reynolds), np.add(band.curve, datum), whole, random)

    @classmethod
    def of_fit(cls, fit: Fit) -> "Limits":
        """Return the band of a stored fit. A flow curve that an early release stored has no random part."""
        if not fit.flow_curve:
            return cls.of_band(fit.band, fit.datum)
        band = fit.flow_curve
        whole = np.array([band.lower, band.upper])
        random = np.array([band.random_lower, band.random_upper]) if band.random_lower else whole
        return cls(np.array(band.shear_rate), np.array(band.wall_shear), whole, random)

    @property
    def reaches(self) -> Array:
        """Return how far the limits lie from the curve, in logarithms: whole and random, each below and above."""
        return np.asarray(np.abs(np.log(np.array([self.whole, self.random]) / self.curve)))

    def reaching(self, reaches: Array) -> "Limits":
        """Return the same curve with other ``reaches``."""
        whole, random = self.curve * np.exp(SIDES * np.minimum(reaches, 50))
        return replace(self, whole=whole, random=random)

    def as_band(self, axes: Axes) -> Band:
        """Return the stored form. The datum is taken off, and a piece's curve is not stored as a friction factor."""
        curve, lower, upper, random_lower, random_upper = (
            tuple((values - axes.datum).tolist()) for values in (self.curve, *self.whole, *self.random)
        )
        band = Band(tuple(self.x.tolist()), (), lower, upper, random_lower, random_upper)
        return replace(band, coefficient=curve) if axes.kind == PIECE else replace(band, f_fanning=curve)

    def stored_in(self, fit: Fit, axes: Axes) -> Fit:
        """Return the fit with this as its band."""
        band = self.as_band(axes)
        if axes == FLOW_CURVE:
            limits = band.lower, band.upper, band.random_lower, band.random_upper
            return replace(fit, flow_curve=FlowCurveBand(band.reynolds, band.curve, *limits))
        return replace(fit, band=band)


def raised(form: Form, datum: float) -> Form:
    """Return the form of coefficient + datum, which is what a series has. Its own coefficients keep their meaning."""
    if not datum:
        return form
    model, imbalance = form.model, form.model.imbalance
    with_datum = replace(
        model,
        function=lambda inputs, values: model.function(inputs, values) + datum,
        guess=lambda table: model.guess(replace(table, response=table.response - datum)),
        imbalance=imbalance and (lambda inputs, measured, values: imbalance(inputs, measured - datum, values)),
    )
    return replace(form, model=with_datum)
