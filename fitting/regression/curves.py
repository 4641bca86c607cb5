"""A stored fit as a function, with its band, at any Re or shear rate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fitting.physics.arrays import Array, Values
from fitting.regression.models import Model
from fitting.statistics.distributions import t_quantile
from fitting.storage.results import Fit

_LEAST_SPREADING = 0.015
"""Per e-fold of Re: about how fast the published smooth-pipe laws part from one another."""


@dataclass(frozen=True)
class Curve:
    """Gives Fanning's f from Re or, for a flow curve, the wall shear from 8V/D.

    With no ``model``, as when a user's own is not registered, only the stored points are known: the curve is then
    interpolated between them, and NaN beyond.
    """

    fit: Fit
    model: Model | None

    @cached_property
    def _stored(self) -> Array:
        """Rows of x, the curve, and its lower and upper limit."""
        if curve := self.fit.flow_curve:
            return np.array([curve.shear_rate, curve.wall_shear, curve.lower, curve.upper])
        band = self.fit.band
        return np.array([band.reynolds, band.f_fanning, band.lower, band.upper])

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
        if self.model is None:
            return np.where(self.covers(x), np.exp(self._between(x, np.log(self._stored[1]))), np.nan)
        return self.model(np.atleast_1d(x), self.fit.values).reshape(np.shape(x))

    def error(self, x: Values) -> Values:
        """The relative standard uncertainty that the coefficients' covariance gives."""
        if self.model is None:
            return np.full(np.shape(x), np.nan)
        with np.errstate(all="ignore"):
            gradients = self.model.gradient(np.ravel(x), self.fit.values, self.model.parameters)
        variance = np.einsum("ij,jk,ik->i", gradients, np.array(self.fit.covariance), gradients)
        return np.sqrt(np.maximum(variance, 1e-300)).reshape(np.shape(x))

    def reach(self, x: Values) -> tuple[Values, Values]:
        """The logarithms of the 95 % limits over the curve.

        Beyond the rows they grow as the standard error does and, if the form is in doubt, as they did at the end.
        """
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

    def standard_error(self, x: Values) -> Values:
        """As ``error``, or what the band's width stands for where that allows for the form."""
        if not self.fit.allows_for_form:
            return self.error(x)
        below, above = self.reach(x)
        return np.maximum(self.error(x), (above - below) / (2 * t_quantile(self.fit.dof or 1e9)))
