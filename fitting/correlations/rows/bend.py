"""The bend of a + b/Re. In logarithms no polynomial of few rows can follow it, so it would pass for scatter."""

from dataclasses import replace

import numpy as np

from fitting.correlations.rows.axes import Axes
from fitting.correlations.rows.series import Series
from fitting.physics.arrays import Array, Values
from fitting.statistics.scatter import effective_variance

_TRIALS = 200
_MOST_ROWS = 500


def knee_of(axes: Axes, x: Array, y: Array, count: Values = 1.0) -> float:
    """Return b/a, the Re at which both terms are equal, by least absolute deviations. It is 0 with no bend."""
    if not axes.bends or not len(x):
        return 0.0
    step = len(x) // _MOST_ROWS + 1
    x, y, count = x[::step], y[::step], np.broadcast_to(count, y.shape)[::step]
    trials = np.append(0.0, np.exp(np.linspace(x.min() - 2, x.max() + 3, _TRIALS)))
    levels = y - np.log1p(np.outer(trials, np.exp(-x)))
    misses = np.abs(levels - np.median(levels, axis=1, keepdims=True)) @ count
    return float(trials[np.argmin(misses)])


def bend(x: Array, knee: float) -> Array:
    """Return ln(1 + knee/Re)."""
    return np.log1p(knee * np.exp(-x))


def without_bend(series: Series, knee: float) -> Series:
    return _less_bend(series, knee, sign=1)


def with_bend(series: Series, knee: float) -> Series:
    return _less_bend(series, knee, sign=-1)


def _less_bend(series: Series, knee: float, sign: int) -> Series:
    """Subtract the bend, or its negative. An error in Re moves a point along the bend, so the errors change too."""
    if not knee:
        return series
    height, slope = sign * bend(series.x, knee), -sign * knee / (knee + np.exp(series.x))

    def sheared(covariance: Array) -> Array:
        xx, xy, yy = covariance.T
        return np.column_stack((xx, xy - slope * xx, effective_variance(xx, xy, yy, slope)))

    return replace(
        series,
        y=series.y - height,
        lowest=series.lowest - height,
        highest=series.highest - height,
        shift_y=series.shift_y - slope[:, None] * series.shift_x,
        random=sheared(series.random),
        scatter=sheared(series.scatter),
    )
