"""A stored fit as a function, with its band, at any Re or shear rate."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fitting.correlations.form import Form
from fitting.correlations.piece_forms import raised
from fitting.physics.arrays import Array, Values
from fitting.regression.model import FitFailure
from fitting.regression.solution import Solution
from fitting.statistics.distributions import t_quantile
from fitting.statistics.least_squares import Covariance
from fitting.storage.results import Band, Fit

_LEAST_SPREADING = 0.015
"""Per e-fold of Re: about how fast the published smooth-pipe laws part from one another."""
_BAND_POINTS = 41


def band_of(form: Form, solution: Solution, covered: Array, variables: Mapping[str, float]) -> Band:
    """The curve over the range of x that is ``covered``, with its pointwise 95 % limits by the delta method."""
    x = np.exp(np.linspace(np.log(covered.min()), np.log(covered.max()), _BAND_POINTS))
    curve, gradients = form(x, solution.values, variables), solution.relative_gradients(form.inputs(x, variables))
    whole = random = np.exp(np.minimum(solution.covariance.half_width(gradients), 50))
    if solution.covariance.systematic.size:
        random = np.exp(np.minimum(solution.covariance.without_systematic().half_width(gradients), 50))
    if not np.isfinite(curve * whole).all():
        raise FitFailure("its curve is not finite across the rows")
    series = (x, curve, curve / whole, curve * whole, curve / random, curve * random)
    return Band(*(tuple(values.tolist()) for values in series))


def form_allowance(fit: Fit) -> float:
    """For a fit in variables whose form is in doubt: the 95 % limit of the pattern that its residuals show."""
    return 1.96 * (fit.lack_of_fit_rms_pct or 0.0) / 100 if fit.allows_for_form else 0.0


@dataclass(frozen=True)
class Curve:
    """Gives Fanning's f or a piece's coefficient from Re or, for a flow curve, the wall shear from 8V/D.

    With no ``form``, as when a user's own is not registered, only the stored points are known: the curve is then
    interpolated between them, and NaN beyond.
    """

    fit: Fit
    form: Form | None
    variables: Mapping[str, Values] = field(default_factory=dict)
    """The value of each of the fit's variables: a number, or an array that has the shape of x."""

    @cached_property
    def _stored(self) -> Array:
        """Rows of x, the curve, and its lower and upper limit. Any datum is added, so that all have logarithms."""
        if curve := self.fit.flow_curve:
            return np.array([curve.shear_rate, curve.wall_shear, curve.lower, curve.upper])
        band = self.fit.band
        return np.array([band.reynolds, *np.add([band.curve, band.lower, band.upper], self.fit.datum)])

    @property
    def extent(self) -> tuple[float, float]:
        return float(self._stored[0, 0]), float(self._stored[0, -1])

    def covers(self, x: Values) -> Values:
        low, high = self.extent
        return (x >= low * (1 - 1e-9)) & (x <= high * (1 + 1e-9))

    def _between(self, x: Values, values: Array) -> Values:
        with np.errstate(all="ignore"):
            return np.interp(np.log(x), np.log(self._stored[0]), values)

    def __call__(self, x: Values) -> Values:
        if self.form is None:
            return np.where(self.covers(x), np.exp(self._between(x, np.log(self._stored[1]))) - self.fit.datum, np.nan)
        return self.form(np.atleast_1d(x), self.fit.values, self.variables).reshape(np.shape(x))

    def _gradients(self, x: Values) -> Array:
        """Of the curve's logarithm, by each free coefficient."""
        assert self.form
        flat = {name: np.broadcast_to(values, np.shape(x)).ravel() for name, values in self.variables.items()}
        free = [name for name, own in self.fit.parameters.items() if own.stderr]
        (form,) = raised([self.form], self.fit.datum)
        return form.model.derivatives(form.inputs(np.ravel(x), flat), self.fit.values, free, of_logarithm=True)

    def error(self, x: Values) -> Values:
        """The relative standard uncertainty that the coefficients' covariance gives."""
        if self.form is None:
            return np.full(np.shape(x), np.nan)
        is_free = [bool(own.stderr) for own in self.fit.parameters.values()]
        gradients, covariance = self._gradients(x), np.array(self.fit.covariance)[np.ix_(is_free, is_free)]
        variance = np.einsum("ij,jk,ik->i", gradients, covariance, gradients)
        return np.sqrt(np.maximum(variance, 1e-300)).reshape(np.shape(x))

    def _half_width_in_variables(self, x: Values) -> Values:
        """No stored band reaches between the levels, so it is worked out anew from the covariance."""
        roots = self.fit.covariance_roots
        assert roots
        covariance = Covariance(
            tuple(map(np.array, roots.random)), np.array(roots.systematic), np.array(roots.inverse_dof)
        )
        with np.errstate(all="ignore"):
            return np.hypot(covariance.half_width(self._gradients(x)), form_allowance(self.fit)).reshape(np.shape(x))

    def reach(self, x: Values) -> tuple[Values, Values]:
        """The logarithms of the 95 % limits over the curve.

        Beyond the rows they grow as the standard error does and, if the form is in doubt, as they did at the end.
        """
        if self.fit.variables:
            half_width = self._half_width_in_variables(x)
            return -half_width, half_width
        inside = np.clip(x, *self.extent)
        limits = np.log(self._stored[2:] / self._stored[1])
        below, above = (self._between(inside, limit) for limit in limits)
        if np.all(self.covers(x)):
            return below, above
        growth = np.fmax(self.error(x) / self.error(inside), 1.0)
        if not self.fit.allows_for_form:
            return growth * below, growth * above
        with np.errstate(all="ignore"):
            beyond = np.log(x / inside)
            rates = np.nan_to_num(
                (limits[:, [0, -1]] - limits[:, [1, -2]]) / np.log(self._stored[0, 1] / self.extent[0])
            )
        lower, upper = (
            np.abs(beyond) * np.maximum(side * np.where(beyond < 0, *rate), _LEAST_SPREADING)
            for side, rate in zip((-1, 1), rates, strict=True)
        )
        return np.minimum(growth * below, below - lower), np.maximum(growth * above, above + upper)

    def limits(self, x: Values) -> tuple[Values, Values]:
        """The 95 % limits themselves."""
        low, high = (
            (self(x) + self.fit.datum) * np.exp(np.minimum(reach, 50)) - self.fit.datum for reach in self.reach(x)
        )
        return low, high

    def standard_error(self, x: Values) -> Values:
        """As ``error``, or what the band's width stands for where that allows for the form."""
        if not self.fit.allows_for_form:
            return self.error(x)
        below, above = self.reach(x)
        return np.maximum(self.error(x), (above - below) / (2 * t_quantile(self.fit.dof or 1e9)))
