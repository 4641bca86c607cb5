"""The least-squares solution of a problem, with the noise and the covariance that belong to it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fitting.physics.arrays import Array
from fitting.regression.exponent_profile import ExponentProfile
from fitting.regression.model import Coefficients, FitFailure, Inputs
from fitting.regression.problem import Problem
from fitting.regression.structure import Structure
from fitting.statistics.least_squares import Covariance, ResidualNoise, estimate_noise, influence, pseudo_inverse

_PASSES = 3
"""The noise depends on the curve and the curve on the noise. So many turns settle both."""
_SETTLED = 1e-3
"""A change of the curve, in standard errors, after which no further turn is needed."""


@dataclass(frozen=True)
class Solution:
    problem: Problem
    structure: Structure
    exponent_profile: ExponentProfile | None
    values: dict[str, float]
    jacobian: Array
    noise: ResidualNoise

    @cached_property
    def gain(self) -> Array:
        """How each weighted residual moves each free coefficient."""
        return influence(self.jacobian, self.noise)

    @cached_property
    def covariance(self) -> Covariance:
        """Return that of the coefficients, without the errors that all rows share."""
        return Covariance.of(self.gain, self.noise)

    @cached_property
    def covariance_as_weighed(self) -> Array:
        """Return the one that the sum of squares implies. It lacks the part of the levels' errors that is not in it."""
        root = self.noise.sigma * pseudo_inverse(self.noise.whiten(self.jacobian))
        return root @ root.T

    @cached_property
    def common_shifts(self) -> Array:
        """Return how far each error that all rows share moves each weighted residual."""
        table = self.problem.table
        if table.errors_of_all_rows is None:
            return np.zeros((len(table.response), 0))
        slope = self.problem.model.slope(table.inputs, self.values)[:, None]
        across = table.errors_of_all_rows.of_response - slope * table.errors_of_all_rows.of_abscissa
        return np.asarray(across * table.per_relative_error[:, None])

    @cached_property
    def whole_covariance(self) -> Covariance:
        """Return that of the coefficients, with all errors."""
        return self.covariance.with_systematic(self.gain @ self.common_shifts)

    @property
    def is_exact(self) -> bool:
        """Whether the rows lie on the curve but for rounding."""
        return self.noise.sigma < 1e-8 * self.problem.table.scale

    def relative_gradients(self, inputs: Inputs) -> Array:
        """∂ ln(curve) / ∂ coefficient at any inputs, from which the covariance gives the curve's band."""
        return self.problem.model.derivatives(inputs, self.values, self.problem.free, of_logarithm=True)

    def aicc(self) -> float | None:
        """Return Akaike's criterion for few rows (Hurvich and Tsai, Biometrika 76, 1989), with σ as a coefficient.

        No level may shift, since a model without the variable would then fit as well as one with it.
        """
        table = self.problem.table
        n, k = table.rows, len(self.problem.free) + 1
        if n <= k + 1:
            return None
        noise = replace(self.noise, levels=None)
        variance = max(self.problem.sum_of_squares(self.values, noise) / n, (1e-10 * table.scale) ** 2)
        return n * math.log(variance) + noise.log_determinant + 2 * k + 2 * k * (k + 1) / (n - k - 1)


def solve(problem: Problem, start: Coefficients, passes: int = _PASSES) -> Solution:
    """Minimise, estimate the noise from the residuals and, where rows share errors, minimise again with it."""
    structure = Structure.of(problem, start)
    profile = ExponentProfile.of(problem, structure, start)
    values, noise = dict(start), None
    for _ in range(passes if problem.table.errors_of_some_rows or problem.table.levels else 1):
        before, values = values, least_squares(problem, values, noise, profile)
        has_settled = (
            noise and np.linalg.norm(problem.residuals(values) - problem.residuals(before)) < _SETTLED * noise.sigma
        )
        jacobian = problem.jacobian(values)
        if not np.isfinite(jacobian).all():
            raise FitFailure("its best curve lies where the formula stops having a value")
        if idle := [name for name, column in zip(problem.free, jacobian.T, strict=True) if not column.any()]:
            raise FitFailure(f"the curve does not depend on {idle[0]} at these rows")
        # A coefficient that a bound has stopped cannot take up any more of the residuals.
        movable = jacobian[:, problem.can_move(values)]
        noise = estimate_noise(problem.residuals(values), movable, problem.errors(values))
        if has_settled:
            break
    assert noise is not None
    return Solution(problem, structure, profile, values, jacobian, noise)


def least_squares(
    problem: Problem, start: Coefficients, noise: ResidualNoise | None = None, profile: ExponentProfile | None = None
) -> dict[str, float]:
    """The best coefficients. With a profile, the solver starts from its lowest point unless ``start`` is better."""
    from fitting.regression.solver import minimise

    if profile:
        lowest = {**start, **profile.best(problem, noise)}
        start = min(lowest, start, key=lambda values: problem.sum_of_squares(values, noise))
        if profile.runs_off(problem, start):
            problem = problem.holding(profile.exponent, start[profile.exponent])
    values, converged = minimise(problem, start, noise)
    if not math.isfinite(problem.sum_of_squares(values)):
        raise FitFailure("it has no usable value at some of the rows, from the start that it had")
    if not converged:
        raise FitFailure("the solver did not converge")
    return values
