"""One model on one table: its residuals, its Jacobian and its errors, all weighted."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from fitting.physics.arrays import Array
from fitting.regression.model import UNBOUNDED, Bounds, Coefficients, FitFailure, Model
from fitting.regression.table import Table
from fitting.statistics.least_squares import Errors, ResidualNoise
from fitting.statistics.levels import indicators


@dataclass(frozen=True)
class Problem:
    model: Model
    table: Table
    fixed: Coefficients = field(default_factory=dict)
    bounds: Bounds = field(default_factory=dict)
    """Those that were asked for. The model's own apply too."""

    @cached_property
    def free(self) -> tuple[str, ...]:
        return tuple(name for name in self.model.coefficients if name not in self.fixed)

    @cached_property
    def _last_jacobian(self) -> dict[tuple[float, ...], Array]:
        return {}

    def limits(self, name: str) -> tuple[float, float]:
        """Return the bounds of a coefficient, wherever they were stated."""
        of_model, asked = self.model.bounds.get(name, UNBOUNDED), self.bounds.get(name, UNBOUNDED)
        low, high = max(of_model[0], asked[0]), min(of_model[1], asked[1])
        if not low < high:
            raise FitFailure(f"the bounds of {name} leave it no room")
        return low, high

    def within_bounds(self, values: Coefficients) -> dict[str, float]:
        """Return the values in the model's order, with each free one moved to its bound if it lies beyond."""
        moved = {name: float(values[name]) for name in self.model.coefficients}
        for name in self.free:
            low, high = self.limits(name)
            moved[name] = min(max(moved[name], low), high)
        return moved

    def can_move(self, values: Coefficients) -> list[bool]:
        """Tell which free coefficients no bound has stopped. If that leaves none, they all count."""
        is_off_bounds = [values[name] not in self.limits(name) for name in self.free]
        return is_off_bounds if any(is_off_bounds) else [True] * len(self.free)

    def is_bounded(self, names: Sequence[str]) -> bool:
        return any(self.limits(name) != UNBOUNDED for name in names)

    def holding(self, name: str, value: float) -> "Problem":
        return replace(self, fixed={**self.fixed, name: value})

    def curve(self, values: Coefficients) -> Array:
        return self.model(self.table.inputs, values)

    def residuals_of(self, response: Array, curve: Array) -> Array:
        """Measured minus model."""
        difference = np.log(response / curve) if self.table.logarithmic else response - curve
        return np.asarray(self.table.root_weights * difference)

    def residuals(self, values: Coefficients) -> Array:
        return self.residuals_of(self.table.response, self.curve(values))

    def jacobian(self, values: Coefficients) -> Array:
        """Of the model, so the negative of the residuals' own. It has a column for each free coefficient."""
        key = tuple(values[name] for name in self.model.coefficients)
        if key not in self._last_jacobian:  # the solver and its caller often ask for the same one in turn
            self._last_jacobian.clear()
            derivatives = self.model.derivatives(self.table.inputs, values, self.free, self.table.logarithmic)
            self._last_jacobian[key] = derivatives * self.table.root_weights[:, None]
        return self._last_jacobian[key]

    def sum_of_squares(self, values: Coefficients, noise: ResidualNoise | None = None) -> float:
        """Of the whitened residuals; infinite where the model has no value."""
        residuals = self.residuals(values)
        total = float(np.sum((noise.whiten(residuals) if noise else residuals) ** 2))
        return total + self.table.squares_within_bins if math.isfinite(total) else math.inf

    def errors(self, values: Coefficients) -> Errors:
        """An error in the abscissa counts by how far it moves a point across the curve, so it needs the slope."""
        table, per_relative_error = self.table, self.table.per_relative_error[:, None]
        shared = np.zeros((len(table.response), 0))
        if table.errors_of_some_rows:
            slope = self.model.slope(table.inputs, values)[:, None]
            shared = table.errors_of_some_rows.of_response - slope * table.errors_of_some_rows.of_abscissa
        return Errors(
            rows=table.rows,
            shared=shared * per_relative_error,
            scale=table.scale,
            stated=table.stated,
            within_bins=table.squares_within_bins,
            autocorrelation_time=table.autocorrelation_time,
            levels=tuple(indicators(level) * per_relative_error for level in table.levels.values()),
        )
