"""The effect of variables that change from row to row, fitted so that a few misprints cannot drag it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from fitting.physics.arrays import Array

_REWEIGHTINGS = 30


@dataclass(frozen=True)
class SweepEffect:
    """What the variables add to a parabola in x: a parabola in each, whose slope may change with x."""

    ranges: dict[str, tuple[float, float]]
    centre: float
    coefficients: Array
    extent: float = 0.0
    """From the least effect among the rows to the greatest."""

    def _columns(self, x: Array, variables: Mapping[str, Array]) -> Array:
        columns = []
        for name, (low, high) in self.ranges.items():
            values = np.clip(variables[name], low, high)
            share = np.log(values / low) / np.log(high / low) if low > 0 else (values - low) / (high - low)
            columns += [share, share**2, share * (x - self.centre)]
        return np.column_stack(columns)

    def __call__(self, x: Array, variables: Mapping[str, Array]) -> Array:
        return np.asarray(self._columns(x, variables) @ self.coefficients)

    @classmethod
    def of(cls, x: Array, y: Array, variables: Mapping[str, Array]) -> "SweepEffect":
        """By least absolute deviations, as iteratively reweighted least squares."""
        ranges = {name: (float(values.min()), float(values.max())) for name, values in variables.items()}
        effect = cls(ranges, float(x.mean()), np.zeros(0))
        design = np.hstack((np.vander(x - effect.centre, 3), effect._columns(x, variables)))
        root_weights = np.ones(len(x))
        for _ in range(_REWEIGHTINGS):
            coefficients = np.linalg.lstsq(design * root_weights[:, None], y * root_weights, rcond=1e-6)[0]
            root_weights = np.maximum(np.abs(y - design @ coefficients), 1e-3) ** -0.5
        effect = replace(effect, coefficients=np.asarray(coefficients[3:], float))
        return replace(effect, extent=float(np.ptp(effect(x, variables))))
