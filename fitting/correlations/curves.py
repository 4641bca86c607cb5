"""A stored fit as a function, with its band, at any Re or shear rate."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from fitting.correlations.bands import Limits, raised
from fitting.correlations.form import Form
from fitting.physics.arrays import Array, Values
from fitting.statistics.distributions import t_quantile
from fitting.statistics.least_squares import NORMAL_QUANTILE, Covariance
from fitting.storage.results import Fit

_LEAST_SPREADING = 0.015
"""Per e-fold of Re: about how fast the published smooth-pipe laws part from one another."""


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
        return np.sqrt(sum(self._variances(x)))

    def _variances(self, x: Values) -> tuple[Values, Values]:
        """Return the random and the systematic variance of the curve's logarithm."""
        if self.form is None:
            return np.full(np.shape(x), np.nan), np.zeros(np.shape(x))
        is_free = [bool(parameter.stderr) for parameter in self.fit.parameters.values()]
        gradients, whole = self._gradients(x), np.array(self.fit.covariance)
        systematic = np.array(self.fit.covariance_systematic or 0 * whole)

        def variance(covariance: Array) -> Array:
            of_curve = np.einsum("ij,jk,ik->i", gradients, covariance[np.ix_(is_free, is_free)], gradients)
            return np.asarray(np.maximum(of_curve, 1e-300).reshape(np.shape(x)))

        return variance(whole - systematic), variance(systematic)

    def reach(self, x: Values) -> tuple[Values, Values]:
        """Return the logarithms of the lower and the upper 95 % limit over the curve."""
        below, above = self._reaches_in_variables(x) if self.fit.variables else self._stored_reaches(x)
        return -below, above

    def _stored_reaches(self, x: Values) -> list[Values]:
        """Return how far the stored band reaches below and above the curve, carried on beyond the rows.

        There its random part grows as its standard error does and, if the form is in doubt, as it did at the end.
        The systematic part grows on its own, so that it cannot hold the other back.
        """
        nearest = np.clip(x, *self.extent)
        whole, random = self._stored.reaches
        if np.all(self.covers(x)):
            return [self._interpolated(nearest, side) for side in whole]
        (of_random, of_systematic), (random_at_end, systematic_at_end) = self._variances(x), self._variances(nearest)
        growth = np.sqrt(np.fmax(of_random / random_at_end, 1.0))
        more_systematic = NORMAL_QUANTILE**2 * np.fmax(of_systematic - systematic_at_end, 0.0)
        reaches = []
        for whole_side, random_side in zip(whole, random, strict=True):
            at_end = self._interpolated(nearest, random_side)
            grown = np.maximum(growth * at_end, at_end + self._spreading(x, random_side))
            reaches.append(
                np.sqrt(self._interpolated(nearest, whole_side) ** 2 + grown**2 - at_end**2 + more_systematic)
            )
        return reaches

    def _reaches_in_variables(self, x: Values) -> list[Values]:
        """Work the band out anew from the covariance, since no stored band reaches between the levels.

        What the stored band, which is that of the middle values, allows for the form is added at any values.
        """
        half_width = self._half_width(x)
        if not self.fit.allows_for_form:
            return [half_width, half_width]
        middle = replace(self, variables={name: variable.middle for name, variable in self.fit.variables.items()})
        allowances = np.maximum(self._stored.reaches[0] - middle._half_width(self._stored.x), 0.0)
        return [half_width + self._interpolated(x, side) for side in allowances]

    def _half_width(self, x: Values) -> Values:
        roots = self.fit.covariance_roots
        assert roots
        covariance = Covariance(
            tuple(map(np.array, roots.random)), np.array(roots.systematic), np.array(roots.inverse_dof)
        )
        with np.errstate(all="ignore"):
            return covariance.half_width(self._gradients(x)).reshape(np.shape(x))

    def _spreading(self, x: Values, width: Array) -> Values:
        """Return what one side of the band gains beyond the rows, if it goes on widening as it does at that end."""
        if not self.fit.allows_for_form:
            return 0.0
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
