"""One model on one set of points, and its solution."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fitting.physics.arrays import Array
from fitting.regression.models import Model
from fitting.regression.points import Points
from fitting.statistics.least_squares import Noise, estimate_noise
from fitting.statistics.minimising import minimise

_OFF_THE_CURVE = 1e3
"""The residual where a trial step leaves the model without a value, which sends the solver back."""


class FitFailure(Exception):
    """The solver found no answer; the message says why."""


@dataclass(frozen=True)
class Problem:
    model: Model
    points: Points
    fixed: Mapping[str, float]
    bounds: Mapping[str, tuple[float, float]]
    absolute: bool = False

    @cached_property
    def free(self) -> tuple[str, ...]:
        return tuple(name for name in self.model.parameters if name not in self.fixed)

    @cached_property
    def x(self) -> Array:
        return np.exp(self.points.x)

    @cached_property
    def measured(self) -> Array:
        return np.exp(self.points.y + self.absolute * self.points.spread / 2)

    @cached_property
    def root(self) -> Array:
        """Square roots of the weights. With no stated uncertainty, absolute residuals all weigh the same."""
        if not self.absolute:
            return np.sqrt(self.points.weight)
        return np.sqrt(self.points.weight) / self.measured if self.points.stated else np.sqrt(self.points.count)

    @cached_property
    def per_relative(self) -> Array:
        """The weighted residual that a unit relative deviation of each point makes."""
        return self.root * self.measured if self.absolute else self.root

    @cached_property
    def unexplained(self) -> float:
        return float(self.per_relative**2 @ self.points.spread)

    def limits(self, name: str) -> tuple[float, float]:
        return self.bounds.get(name, (-math.inf, math.inf))

    def residuals(self, values: Mapping[str, float]) -> Array:
        """Weighted, measured minus model."""
        curve = self.model(self.x, values)
        with np.errstate(all="ignore"):
            return np.asarray(self.root * (self.measured - curve if self.absolute else self.points.y - np.log(curve)))

    def jacobian(self, values: Mapping[str, float]) -> Array:
        scale = self.root * self.model(self.x, values) if self.absolute else self.root
        return np.asarray(self.model.gradient(self.x, values, self.free) * scale[:, None])

    def noise(self, values: Mapping[str, float], jacobian: Array) -> Noise:
        errors = self.points.errors_about(self.model.slope(self.x, values)) * self.per_relative[:, None]
        size = float(self.per_relative.mean())
        return estimate_noise(
            self.residuals(values), jacobian, errors, self.points.n, self.unexplained, self.points.stated, size
        ).remembering(self.points.memory, self.points.n)

    def squares(self, values: Mapping[str, float], noise: Noise) -> float:
        total = float(np.sum(noise.whiten(self.residuals(values)) ** 2))
        return total + self.unexplained if math.isfinite(total) else math.inf

    def with_y(self, y: Array) -> "Problem":
        return replace(self, points=replace(self.points, y=y))

    def solve(self, start: Mapping[str, float], noise: Noise | None = None) -> dict[str, float]:
        """Least squares from a start, with residuals whitened by ``noise`` if given. Each unknown is scaled to 1."""
        values = {name: float(self.fixed.get(name, start[name])) for name in self.model.parameters}
        if not self.free:
            return values
        low, high = np.array([self.limits(name) for name in self.free]).T
        first = np.clip([values[name] for name in self.free], low, high)
        scales = np.maximum(np.abs(first), [self.model.typical.get(name, 0.0) for name in self.free])
        scales[scales == 0] = 1.0
        margin = np.minimum(1e-3 * scales, (high - low) / 4)  # a start on a bound cannot move off it
        first = np.clip(first, low + margin, high - margin) / scales
        size = float(self.per_relative.mean())

        def unscaled(trial: Array) -> dict[str, float]:
            return values | dict(zip(self.free, (trial * scales).tolist(), strict=True))

        def objective(trial: Array) -> Array:
            residuals = self.residuals(unscaled(trial)) / size
            if not np.isfinite(residuals).all():
                return np.full(len(residuals), _OFF_THE_CURVE)
            return noise.whiten(residuals) if noise else residuals

        with np.errstate(all="ignore"):
            best, gave_up = minimise(objective, first, low / scales, high / scales)
        best = best * scales
        for limit in (low, high):
            best = np.where(np.abs(best - limit) < 1e-7 * scales, limit, best)
        found = values | dict(zip(self.free, best.tolist(), strict=True))
        if not np.isfinite(self.residuals(found)).all():
            raise FitFailure("it gives no positive value at some of the rows, from the start that the data suggest")
        if gave_up:
            raise FitFailure("the solver did not converge")
        return found
