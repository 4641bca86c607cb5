"""95 % intervals of the coefficients.

The usual interval, value ± t × standard error, takes the model to be linear in its coefficients. Where that would
mislead, the interval is a profile: all values at which a refit of the other coefficients has a sum of squares within
(t σ)² of the least (Bates and Watts, Nonlinear Regression Analysis and Its Applications, 1988, section 6.1).
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fitting.regression.model import FitFailure
from fitting.regression.solution import Solution
from fitting.regression.starts import misfit
from fitting.regression.structure import with_linear_solved
from fitting.storage.results import Interval, Parameter

_NEARLY_LINEAR = 0.05
"""A linear interval stands if the profile would move neither end by more than this share of its half-width."""
_REFIT_WITHIN = 1e-5
"""Of σ². A profile needs only the sum of squares of each refit, and not to its last digit."""
_FARTHEST = 256
"""In linear half-widths. A profile that has not risen enough by then is open."""


def parameters(solution: Solution, with_refits: bool = True) -> dict[str, Parameter]:
    """Every coefficient, with the standard error and the interval of those that were free.

    A model with a cheap profile always gets it. Any other profile takes refits, which may be turned off.
    """
    problem, each = solution.problem, np.eye(len(solution.problem.free))
    random, systematic = solution.covariance.errors(each)
    errors = np.sqrt(np.diag(solution.covariance_as_weighed))  # a profile is measured in these
    if not np.all((errors > 0) & np.isfinite(errors)):
        raise FitFailure("its coefficients have no finite standard errors")
    quantiles = solution.covariance.half_width(each) / errors
    free = [_Free(solution, name, float(errors[at]), float(quantiles[at])) for at, name in enumerate(problem.free)]
    profiles = {} if solution.is_exact else _cheap_profiles(solution, free)
    if with_refits and not profiles and not solution.is_exact:
        profiles = {own.name: own.profile_interval() for own in free if own.linear_interval_misleads()}

    found = {name: Parameter(value) for name, value in solution.values.items()}
    for at, own in enumerate(free):
        found[own.name] = Parameter(
            own.value,
            math.hypot(random[at], systematic[at]),
            own.within_bounds(profiles.get(own.name) or own.linear_interval()),
            stderr_random=float(random[at]),
            stderr_systematic=float(systematic[at]) if problem.table.errors_of_some_rows else None,
            method="profile" if own.name in profiles else "t",
            at_bound=own.value in problem.limits(own.name),
        )
    return found


def _cheap_profiles(solution: Solution, free: list["_Free"]) -> dict[str, Interval]:
    """Those of the exponent's profile, which knows nothing of bounds on the linear coefficients."""
    problem, profile = solution.problem, solution.exponent_profile
    if profile is None or problem.is_bounded(solution.structure.linear):
        return {}
    error = next(own.error for own in free if own.name == profile.exponent)
    return profile.intervals(problem, solution.values, solution.noise, error, {own.name: own.t for own in free})


@dataclass(frozen=True)
class _Free:
    """One free coefficient of a solution."""

    solution: Solution
    name: str
    error: float
    t: float

    @property
    def value(self) -> float:
        return self.solution.values[self.name]

    @cached_property
    def _least_sum(self) -> float:
        return self.solution.problem.sum_of_squares(self.solution.values, self.solution.noise)

    def _moved(self, name: str, change: float) -> float:
        """A coefficient after a change. With logarithmic residuals it is a factor's logarithm that moves evenly."""
        value = self.solution.values[name]
        if name == self.solution.structure.factor and self.solution.problem.table.logarithmic and value > 0:
            return value * math.exp(min(max(change / value, -50), 50))
        return value + change

    def linear_interval(self) -> Interval:
        return tuple(self._moved(self.name, side * self.t * self.error) for side in (-1, 1))

    def within_bounds(self, ends: Interval) -> Interval:
        low, high = self.solution.problem.limits(self.name)
        limited = []
        for end, limit in zip(ends, (low, high), strict=True):
            if end is None and math.isfinite(limit):
                end = limit
            limited.append(None if end is None else min(max(end, low), high))
        return tuple(limited)

    def linear_interval_misleads(self) -> bool:
        """Go to each end of it as the covariance predicts, and see whether the sum of squares has risen by (t σ)²."""
        problem, noise = self.solution.problem, self.solution.noise
        at = problem.free.index(self.name)
        changes = self.solution.covariance_as_weighed[at] * self.t / self.error
        others = np.linalg.qr(np.delete(noise.whiten(self.solution.jacobian), at, axis=1))[0]
        for side in (-1, 1):
            moved = {name: self._moved(name, side * change) for name, change in zip(problem.free, changes, strict=True)}
            if any(not problem.limits(name)[0] <= value <= problem.limits(name)[1] for name, value in moved.items()):
                return True
            residuals = noise.whiten(problem.residuals(self.solution.values | moved))
            residuals = residuals - others @ (others.T @ residuals)  # a linear refit of the other coefficients
            if (
                not abs(self._rise(residuals @ residuals + problem.table.squares_within_bins) / self.t - 1)
                < _NEARLY_LINEAR
            ):
                return True
        return False

    def _rise(self, squares: float) -> float:
        """The profile t statistic of a sum of squares."""
        return math.sqrt(max(squares - self._least_sum, 0)) / self.solution.noise.sigma

    def profile_interval(self) -> Interval:
        return self._profile_end(-1), self._profile_end(1)

    def _profile_end(self, side: int) -> float | None:
        """Step outward, doubling each time, until the profile has risen to t; then find where. A bound ends it."""
        from scipy.optimize import brentq

        refits, excesses = {self.value: self.solution.values}, {self.value: -self.t}

        def excess(trial: float) -> float:
            if trial not in excesses:
                nearest_inside = max((done for done in refits if excesses[done] < 0), key=lambda done: side * done)
                refits[trial], squares = self._refit(trial, refits[nearest_inside])
                excesses[trial] = min(self._rise(squares), 10 * self.t) - self.t
            return excesses[trial]

        limit = self.solution.problem.limits(self.name)[side > 0]
        inside, half_widths = self.value, 1
        while half_widths <= _FARTHEST and inside != limit:
            outside = self._moved(self.name, side * half_widths * self.t * self.error)
            outside = limit if side * (outside - limit) > 0 else outside
            if excess(outside) > 0:
                return float(brentq(excess, inside, outside, xtol=5e-4 * abs(outside - inside), disp=False))
            inside, half_widths = outside, 2 * half_widths
        return limit if inside == limit else None

    def _refit(self, trial: float, near: dict[str, float]) -> tuple[dict[str, float], float]:
        """The other coefficients, and the sum of squares, with this one held at a trial value."""
        from fitting.regression.solver import minimise

        problem, noise = self.solution.problem.holding(self.name, trial), self.solution.noise
        start = near | {self.name: trial}
        linear = [name for name in self.solution.structure.linear if name != self.name]
        solved = with_linear_solved(lambda values: misfit(problem, values), start, linear)
        start = min(start, solved, key=lambda values: problem.sum_of_squares(values, noise))
        values = minimise(problem, start, noise, _REFIT_WITHIN / problem.table.rows)[0]
        return values, problem.sum_of_squares(values, noise)
