"""A stored fit as a function, with its band, at any Re or shear rate."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fitting.correlations.bands import Limits, raised
from fitting.correlations.form import Form
from fitting.physics.arrays import Array, Values
from fitting.statistics.distributions import t_quantile
from fitting.statistics.least_squares import Covariance
from fitting.storage.results import Fit

_LEAST_SPREADING = 0.015
"""Per e-fold of Re: about how fast the published smooth-pipe laws part from one another."""


def form_allowance(fit: Fit) -> float:
    """Return the 95 % limit of the pattern in the residuals of a fit in variables, if its form is in doubt."""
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
    def _stored(self) -> Limits:
        return Limits.of_fit(self.fit)

    @property
    def extent(self) -> tuple[float, float]:
        """Return the lowest and the highest x of the rows."""
        return float(self._stored.x[0]), float(self._stored.x[-1])

    def covers(self, x: Values) -> Values:
        low, high = self.extent
        return (x >= low * (1 - 1e-9)) & (x <= high * (1 + 1e-9))

    def _interpolated(self, x: Values, at_stored_x: Array) -> Values:
        with np.errstate(all="ignore"):
            return np.interp(np.log(x), np.log(self._stored.x), at_stored_x)

    def __call__(self, x: Values) -> Values:
        if self.form is None:
            curve = np.exp(self._interpolated(x, np.log(self._stored.curve))) - self.fit.datum
            return np.where(self.covers(x), curve, np.nan)
        return self.form(np.atleast_1d(x), self.fit.values, self.variables).reshape(np.shape(x))

    def _gradients(self, x: Values) -> Array:
        """Return the derivative of the curve's logarithm by each free coefficient."""
        assert self.form
        flat = {name: np.broadcast_to(values, np.shape(x)).ravel() for name, values in self.variables.items()}
        free = [name for name, parameter in self.fit.parameters.items() if parameter.stderr]
        form = raised(self.form, self.fit.datum)
        return form.model.derivatives(form.inputs(np.ravel(x), flat), self.fit.values, free, of_logarithm=True)

    def error(self, x: Values) -> Values:
        """Return the relative standard uncertainty that the coefficients' covariance gives."""
        if self.form is None:
            return np.full(np.shape(x), np.nan)
        is_free = [bool(parameter.stderr) for parameter in self.fit.parameters.values()]
        gradients, covariance = self._gradients(x), np.array(self.fit.covariance)[np.ix_(is_free, is_free)]
        variance = np.einsum("ij,jk,ik->i", gradients, covariance, gradients)
        return np.sqrt(np.maximum(variance, 1e-300)).reshape(np.shape(x))

    def reach(self, x: Values) -> tuple[Values, Values]:
        """Return the logarithms of the lower and the upper 95 % limit over the curve.

        Beyond the rows they grow as the standard error does and, if the form is in doubt, as they did at the end.
        """
        if self.fit.variables:
            half_width = self._half_width_in_variables(x)
            return -half_width, half_width
        nearest = np.clip(x, *self.extent)
        stored_below, stored_above = np.log(self._stored.whole / self._stored.curve)
        below, above = self._interpolated(nearest, stored_below), self._interpolated(nearest, stored_above)
        if np.all(self.covers(x)):
            return below, above
        growth = np.fmax(self.error(x) / self.error(nearest), 1.0)
        if not self.fit.allows_for_form:
            return growth * below, growth * above
        return (
            np.minimum(growth * below, below - self._spreading(x, -stored_below)),
            np.maximum(growth * above, above + self._spreading(x, stored_above)),
        )

    def _half_width_in_variables(self, x: Values) -> Values:
        """Work the band out anew from the covariance, since no stored band reaches between the levels."""
        roots = self.fit.covariance_roots
        assert roots
        covariance = Covariance(
            tuple(map(np.array, roots.random)), np.array(roots.systematic), np.array(roots.inverse_dof)
        )
        with np.errstate(all="ignore"):
            return np.hypot(covariance.half_width(self._gradients(x)), form_allowance(self.fit)).reshape(np.shape(x))

    def _spreading(self, x: Values, width: Array) -> Values:
        """Return what one side of the band gains beyond the rows, if it goes on widening as it does at that end."""
        with np.errstate(all="ignore"):
            beyond = np.log(x / np.clip(x, *self.extent))
            step = np.log(self._stored.x[1] / self._stored.x[0])
            at_low_end, at_high_end = np.nan_to_num((width[[0, -1]] - width[[1, -2]]) / step)
        return np.abs(beyond) * np.maximum(np.where(beyond < 0, at_low_end, at_high_end), _LEAST_SPREADING)

    def limits(self, x: Values) -> tuple[Values, Values]:
        """Return the lower and the upper 95 % limit themselves."""
        with_datum = self(x) + self.fit.datum
        low, high = (with_datum * np.exp(np.minimum(reach, 50)) - self.fit.datum for reach in self.reach(x))
        return low, high

    def standard_error(self, x: Values) -> Values:
        """Return the ``error``, or what the band's width stands for where that allows for the form."""
        if not self.fit.allows_for_form:
            return self.error(x)
        below, above = self.reach(x)
        return np.maximum(self.error(x), (above - below) / (2 * t_quantile(self.fit.dof or 1e9)))
