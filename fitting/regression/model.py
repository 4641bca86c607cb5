"""A model: a function of some inputs, with coefficients to be found."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from fitting.physics.arrays import Array, Values
from fitting.regression.table import Table

Inputs: TypeAlias = Mapping[str, Values]
Coefficients: TypeAlias = Mapping[str, float]
Bounds: TypeAlias = Mapping[str, tuple[float, float]]

UNBOUNDED = (-math.inf, math.inf)
_STEP = 1e-6
"""Of a derivative, as a share of the coefficient."""
_LEAST_CHANGE = 1e-7
"""A step that changes the curve by a smaller share than this is lost in rounding."""
_AS_GOOD_AS_ZERO = 1e-40


class FitFailure(Exception):
    """No fit was found. The message says why."""


@dataclass(frozen=True)
class Model:
    function: Callable[[Inputs, Coefficients], Values]
    inputs: tuple[str, ...]
    """The abscissa first."""
    coefficients: tuple[str, ...]
    guess: Callable[[Table], Coefficients] = lambda table: {}
    """First values from the data. Those that it does not give are searched for."""
    bounds: Bounds = field(default_factory=dict)
    imbalance: Callable[[Inputs, Array, Coefficients], Values] | None = None
    """For an implicit model: its left side less its right, at a given response. It serves to find a start."""

    def __call__(self, inputs: Inputs, values: Coefficients) -> Array:
        """NaN where the function has no value, as a trial of the solver may well find."""
        zeros = np.zeros(np.shape(inputs[self.inputs[0]]))
        try:
            with np.errstate(all="ignore"):
                return np.asarray(self.function(inputs, values) + zeros)
        except (ArithmeticError, ValueError):
            return zeros + np.nan

    def derivatives(self, inputs: Inputs, values: Coefficients, names: Sequence[str], of_logarithm: bool) -> Array:
        """∂ curve / ∂ coefficient, or ∂ ln(curve) / ∂ coefficient, with a column for each name."""
        curve = self(inputs, values)
        size = float(np.fmax.reduce(np.abs(curve), axis=None, initial=1e-300))
        with np.errstate(all="ignore"):
            columns = np.reshape([self._derivative(inputs, values, name, size) for name in names], (-1, curve.size))
            return np.asarray(columns / curve.ravel() if of_logarithm else columns).T

    def _derivative(self, inputs: Inputs, values: Coefficients, name: str, size: float) -> Array:
        """By a central difference. A coefficient that happens to be near zero needs a step larger than its size."""
        value, (low, high) = values[name], self.bounds.get(name, UNBOUNDED)
        step = _STEP * max(abs(value), _AS_GOOD_AS_ZERO)
        largest_step = _STEP * max(abs(value), 1.0) if value else 1 / _AS_GOOD_AS_ZERO  # zero says nothing of a size
        while True:
            below, above = max(value - step, low), min(value + step, high)
            change = self(inputs, {**values, name: above}) - self(inputs, {**values, name: below})
            share = float(np.fmax.reduce(np.abs(change), axis=None, initial=0.0)) / size
            if not (share < _LEAST_CHANGE and step < largest_step):
                return np.asarray(change / (above - below))
            step = min(step * _STEP / max(share, np.finfo(float).eps), largest_step)

    def slope(self, inputs: Inputs, values: Coefficients) -> Array:
        """d ln(curve) / d ln(abscissa)."""
        name, step = self.inputs[0], 1e-4
        above, below = (self({**inputs, name: inputs[name] * math.exp(side * step)}, values) for side in (1, -1))
        with np.errstate(all="ignore"):
            return np.asarray(np.log(above / below) / (2 * step))
