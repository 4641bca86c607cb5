"""The precision to which a column of numbers was written."""

import numpy as np

from fitting.physics.arrays import Array

_FEWEST_DISTINCT = 4
_MOST_STEPS = 200
"""In the lowest value."""


def rounding_of(values: Array) -> Array:
    """How far rounding may have moved each number: half of the last decimal, or of the last significant digit."""
    size = np.abs(np.nan_to_num(values))
    decade = 10.0 ** np.floor(np.log10(np.where(size > 0, size, 1.0)))

    def step(scale: Array | float, digits: range) -> float:
        for digit in digits:
            scaled = size / scale * 10.0**digit
            if np.all(np.abs(scaled - np.round(scaled)) < 1e-6 * np.minimum(scaled, 1e3) + 1e-12):
                return 10.0**-digit / 2
        return 0.0

    return np.maximum(step(1.0, range(12)), step(decade, range(2, 8)) * decade * (size > 0))


def common_step(values: Array) -> float:
    """The largest step of which all values are whole multiples, in whatever unit they were read.

    It is 0 where that step is too fine to matter, or the values too few to show it.
    """
    distinct = np.unique(values[values > 0])
    if len(distinct) < _FEWEST_DISTINCT:
        return 0.0
    steps = distinct[0] / np.arange(1, _MOST_STEPS + 1)
    for value in distinct:
        if not len(steps := steps[np.abs(value / steps - np.round(value / steps)) < 1e-4]):
            return 0.0
    return float(steps[0])
