"""A straight line through each row of a table, all at once."""

from dataclasses import dataclass

import numpy as np

from fitting.physics.arrays import Array


@dataclass(frozen=True)
class Lines:
    slope: Array
    error: Array
    """Of the slope, from the scatter. NaN with fewer than three values."""
    centre: Array
    level: Array

    def __call__(self, x: Array) -> Array:
        return np.asarray(self.level[:, None] + self.slope[:, None] * (x - self.centre[:, None]))


def fit_lines(x: Array, values: Array) -> Lines:
    """By least squares, passing over NaN."""
    known = np.isfinite(values)
    with np.errstate(all="ignore"):
        count = known.sum(axis=1)
        centre, level = known @ x / count, np.where(known, values, 0).sum(axis=1) / count
        along, across = known * (x - centre[:, None]), np.where(known, values - level[:, None], 0)
        moment = np.sum(along**2, axis=1)
        slope = np.sum(along * across, axis=1) / moment
        squares = np.sum((across - slope[:, None] * along) ** 2, axis=1)
        return Lines(slope, np.sqrt(squares / np.where(count > 2, count - 2, np.nan) / moment), centre, level)
