"""A cheap profile for a model such as a + b x^c, which has one exponent and is linear in its other coefficients.

At any c, the others follow from linear least squares (variable projection: Golub and Pereyra, SIAM J. Numer. Anal. 10,
1973). So the sum of squares can be mapped over all c at once. That gives a start that needs no guess, and exact
profile intervals, at the cost of a few small matrix products.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fitting.physics.arrays import Array
from fitting.regression.model import Coefficients
from fitting.regression.problem import Problem
from fitting.regression.structure import Structure, linear_terms
from fitting.statistics.least_squares import ResidualNoise
from fitting.storage.results import Interval

EXPONENT_LIMIT = 4.0
"""Unless it has bounds, c is searched from −4 to 4. An interval that reaches that far is open."""


@dataclass(frozen=True)
class _Map:
    """The best fit at each of a rising series of exponents."""

    exponents: Array
    squares: Array
    best: dict[str, Array]
    """Each linear coefficient."""
    errors: dict[str, Array]
    """Their standard errors at a fixed exponent, per unit of σ."""
    pole_follows: Array
    """Before the next exponent the power term matches the others, as x^0 matches a constant. There they go to ±∞."""

    def rise(self, noise: ResidualNoise) -> Array:
        """The root of the excess over the least sum of squares, in units of σ: the profile t statistic."""
        return np.asarray(np.sqrt(self.squares - self.squares.min()) / noise.sigma)


@dataclass(frozen=True)
class ExponentProfile:
    """The curve is rest + others @ their coefficients + factor × power × exp(exponent × log_base)."""

    exponent: str
    factor: str
    others: tuple[str, ...]
    rest: Array
    other_terms: Array
    power: Array
    log_base: Array

    @classmethod
    def of(cls, problem: Problem, structure: Structure, values: Coefficients) -> "ExponentProfile | None":
        """None for a model of any other structure."""
        linear = structure.linear
        if len(linear) < 2 or len(structure.abscissa_exponents) != 1 or len(problem.free) != len(linear) + 1:
            return None
        ((exponent, factor),) = structure.abscissa_exponents.items()
        others = tuple(name for name in linear if name != factor)
        (rest, at_zero), (_, at_one) = (
            linear_terms(problem.curve, {**values, exponent: trial}, (*others, factor)) for trial in (0.0, 1.0)
        )
        power = at_zero[:, -1]
        return cls(exponent, factor, others, rest, at_zero[:, :-1], power, np.log(at_one[:, -1] / power))

    def _linear_problem(
        self, problem: Problem, exponents: Array, near: Array, noise: ResidualNoise | None
    ) -> tuple[Array, Array, Array]:
        """The target, the other terms, and the power term at each exponent, all weighted and whitened.

        ``near`` is a curve close to the answer, about which logarithmic residuals are linearised. The powers are taken
        about the mean of ``log_base``, so that they all are of about one size.
        """
        table = problem.table
        weights, response = table.root_weights, table.response
        if table.logarithmic:
            weights, response = weights / near, near * (1 + np.log(table.response / near))
        powers = self.power[:, None] * np.exp(np.outer(self.log_base - self.log_base.mean(), exponents))
        columns = np.column_stack((response - self.rest, self.other_terms, powers)) * weights[:, None]
        whitened, first_power = noise.whiten(columns) if noise else columns, 1 + len(self.others)
        return whitened[:, :1], whitened[:, 1:first_power], whitened[:, first_power:]

    def _map(self, problem: Problem, exponents: Array, near: Array, noise: ResidualNoise | None) -> _Map:
        """Regress the target and each power on the other terms. Their remainders then give a fit of one coefficient."""
        target, other_terms, powers = self._linear_problem(problem, exponents, near, noise)
        regress = np.linalg.pinv(other_terms)
        target_on_others, powers_on_others = regress @ target, regress @ powers
        target_left, powers_left = target - other_terms @ target_on_others, powers - other_terms @ powers_on_others

        # At a pole nothing is left of the power, so that exponent is passed over.
        lengths = np.sum(powers_left**2, axis=0)
        usable = lengths > 1e-20 * np.sum(powers**2, axis=0)
        exponents, lengths = exponents[usable], lengths[usable]
        powers_left, powers_on_others = powers_left[:, usable], powers_on_others[:, usable]

        factor = np.sum(target_left * powers_left, axis=0) / lengths
        others = target_on_others - factor * powers_on_others
        errors_of_others = np.sqrt(np.sum(regress**2, axis=1, keepdims=True) + powers_on_others**2 / lengths)
        uncentre = np.exp(-exponents * self.log_base.mean())
        names = (*self.others, self.factor)
        return _Map(
            exponents=exponents,
            squares=np.sum((target_left - factor * powers_left) ** 2, axis=0),
            best=dict(zip(names, (*others, factor * uncentre), strict=True)),
            errors=dict(zip(names, (*errors_of_others, uncentre / np.sqrt(lengths)), strict=True)),
            pole_follows=np.append(np.sum(powers_left[:, 1:] * powers_left[:, :-1], axis=0) < 0, False),
        )

    def searched_range(self, problem: Problem) -> tuple[float, float]:
        low, high = problem.limits(self.exponent)
        return max(low, min(-EXPONENT_LIMIT, high - 1)), min(high, max(EXPONENT_LIMIT, low + 1))

    def best(self, problem: Problem, noise: ResidualNoise | None = None) -> dict[str, float]:
        """The lowest point of the profile, found on ever finer grids."""
        (low, high), near = self.searched_range(problem), problem.table.response
        values = dict(problem.fixed)
        for size in (80, 20, 20, 20):
            found = self._map(problem, np.linspace(low, high, size), near, noise)
            if not len(found.exponents):
                break
            at = int(np.argmin(found.squares))
            values |= {name: float(best[at]) for name, best in found.best.items()}
            values[self.exponent] = float(found.exponents[at])
            low, high = found.exponents[np.clip([at - 2, at + 2], 0, len(found.exponents) - 1)]
            curve = problem.curve(values)
            near = curve if np.all(curve > 0) else near
        return values

    def runs_off(self, problem: Problem, values: Coefficients) -> bool:
        """Whether the profile still falls at the end of the search, so that a solver would chase c to infinity."""
        exponent = values[self.exponent]
        return exponent in self.searched_range(problem) and exponent not in problem.limits(self.exponent)

    def intervals(
        self,
        problem: Problem,
        values: Coefficients,
        noise: ResidualNoise,
        exponent_error: float,
        t: Mapping[str, float],
    ) -> dict[str, Interval]:
        """Each coefficient's extremes over all fits whose sum of squares is within (t σ)² of the least."""
        curve, best = problem.curve(values), values[self.exponent]
        low, high = self.searched_range(problem)
        low, high = min(low, best), max(high, best)

        # Even steps out to twice the linear interval, growing steps beyond, and a coarse grid over all the range.
        steps = np.concatenate((np.linspace(0, 4, 41), 4 * 1.25 ** np.arange(1, 25)))
        steps *= min(exponent_error * t[self.exponent] / 2, 1.0)
        grid = np.unique(np.clip(np.concatenate((best - steps, best + steps, np.linspace(low, high, 40))), low, high))
        ends = self._ends_of_exponent(problem, self._map(problem, grid, curve, noise), noise, t[self.exponent])

        # The extremes of the others lie just inside those ends, so a grid that crowds there finds them.
        first, last = low if ends[0] is None else ends[0], high if ends[1] is None else ends[1]
        crowded = (first + last) / 2 + (last - first) / 2 * np.cos(np.linspace(0, np.pi, 80))
        found = self._map(problem, np.union1d(grid, crowded), curve, noise)
        intervals = {name: self._ends_of_linear(name, values, found, noise, t[name], ends) for name in found.best}
        if self.runs_off(problem, values):
            intervals = dict.fromkeys(intervals, (None, None))
        return intervals | {self.exponent: ends}

    def _ends_of_exponent(self, problem: Problem, found: _Map, noise: ResidualNoise, t: float) -> Interval:
        rise = found.rise(noise)
        inside = np.flatnonzero(rise <= t)
        ends: list[float | None] = []
        for at, beyond, limit in zip(
            inside[[0, -1]], inside[[0, -1]] + [-1, 1], problem.limits(self.exponent), strict=True
        ):
            if 0 <= beyond < len(rise):
                ends.append(float(np.interp(t, rise[[at, beyond]], found.exponents[[at, beyond]])))
            else:
                ends.append(limit if abs(found.exponents[at] - limit) < 1e-2 else None)
        return tuple(ends)

    @staticmethod
    def _ends_of_linear(
        name: str, values: Coefficients, found: _Map, noise: ResidualNoise, t: float, of_exponent: Interval
    ) -> Interval:
        rise, best = found.rise(noise), found.best[name]
        inside = np.flatnonzero(rise <= t)
        if found.pole_follows[inside[0] : inside[-1]].any():
            return None, None
        reach = noise.sigma * found.errors[name][inside] * np.sqrt(t**2 - rise[inside] ** 2)
        low: float | None = float(np.min(best[inside] - reach))
        high: float | None = float(np.max(best[inside] + reach))
        for at, end in zip((0, -1), of_exponent, strict=True):
            if end is None and rise[at] <= t:  # it goes on moving as the exponent does
                low, high = (low, None) if best[at] > values[name] else (None, high)
        return low, high
