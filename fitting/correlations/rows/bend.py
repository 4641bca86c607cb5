"""The bend of a + b/Re. In logarithms no polynomial of few rows can follow it, so it would pass for scatter."""

from dataclasses import replace

import numpy as np

from fitting.correlations.rows.points import Points
from fitting.physics.arrays import Array, Values

_TRIALS = 200


def knee_of(x: Array, y: Array, count: Values = 1.0) -> float:
    """b/a, the Re at which both terms are equal, by least absolute deviations. x and y are logarithms."""
    step = len(x) // 500 + 1
    x, y, count = x[::step], y[::step], np.broadcast_to(count, y.shape)[::step]
    trials = np.append(0.0, np.exp(np.linspace(x.min() - 2, x.max() + 3, _TRIALS)))
    levels = y - np.log1p(np.outer(trials, np.exp(-x)))
    misses = np.abs(levels - np.median(levels, axis=1, keepdims=True)) @ count
    return float(trials[np.argmin(misses)])


def bend(x: Array, knee: float) -> Array:
    """ln(1 + knee/Re)."""
    return np.log1p(knee * np.exp(-x))


def without_bend(points: Points, knee: float, sign: int = 1) -> Points:
    """An error in Re moves a point along the bend, so the errors change too. A ``sign`` of −1 puts the bend back."""
    if not knee:
        return points
    height, slope = sign * bend(points.x, knee), -sign * knee / (knee + np.exp(points.x))

    def sheared(variances: Array) -> Array:
        xx, xy, yy = variances.T
        return np.column_stack((xx, xy - slope * xx, yy - 2 * slope * xy + slope**2 * xx))

    return replace(
        points,
        y=points.y - height,
        lowest=points.lowest - height,
        highest=points.highest - height,
        shift_y=points.shift_y - slope[:, None] * points.shift_x,
        random=sheared(points.random),
        scatter=sheared(points.scatter),
    )
