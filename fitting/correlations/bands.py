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
        whole = random = np.exp(np.minimum(solution.covariance.half_width(gradients), 50))
        if solution.covariance.systematic.size:
            random = np.exp(np.minimum(solution.covariance.without_systematic().half_width(gradients), 50))
        if not np.isfinite(curve * whole).all():
            raise FitFailure("its curve is not finite across the rows")
        return cls(x, curve, np.array([curve / whole, curve * whole]), np.array([curve / random, curve * random]))

    @classmethod
    def of_band(cls, band: Band, datum: float) -> "Limits":
        whole, random = np.add([band.lower, band.upper], datum), np.add([band.random_lower, band.random_upper], datum)
        return cls(np.array(band.reynolds), np.add(band.curve, datum), whole, random)

    @classmethod
    def of_fit(cls, fit: Fit) -> "Limits":
        """Return the band of a stored fit. That of a flow curve has no random part of its own."""
        if not fit.flow_curve:
            return cls.of_band(fit.band, fit.datum)
        whole = np.array([fit.flow_curve.lower, fit.flow_curve.upper])
        return cls(np.array(fit.flow_curve.shear_rate), np.array(fit.flow_curve.wall_shear), whole, whole)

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
            return replace(fit, flow_curve=FlowCurveBand(band.reynolds, band.curve, band.lower, band.upper))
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
