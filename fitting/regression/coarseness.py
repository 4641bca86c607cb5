"""Where no uncertainty is stated: how a coarse scale or a stopwatch shares the noise out among the rows.

The scatter still gives the size of the noise. But a few rows cannot show at which end it is greater, and a band that
takes it to be even is too narrow at one end and too wide at the other.
"""

import math
from dataclasses import replace

import numpy as np

from fitting.physics.arrays import Array
from fitting.regression.points import Points
from fitting.regression.trend import noise_about_curve
from fitting.statistics.distributions import chi_square_tail
from fitting.statistics.rounding import common_step

_BY_HAND = 0.2
"""Seconds: the standard uncertainty of starting and stopping a watch."""
_OF_A_STEP = 1 / math.sqrt(24)
"""A flow that is read to the nearest mark has the variance step² / 12, and one that is set to a mark next to none."""
_RULED_OUT = 0.01


def coarseness_of(flow: Array, duration: Array) -> Array:
    """The relative standard uncertainty that each flow would have from being timed by hand, or from its scale."""
    with np.errstate(all="ignore"):
        relative = np.where(duration > 0, _BY_HAND / duration, _OF_A_STEP * common_step(flow) / flow)
    return np.asarray(np.where(np.isfinite(relative), relative, 0.0))


def as_read(points: Points, usual_slope: float) -> Points:
    """The points with such weights, unless they have others, or scatter too little to have been read that way."""
    implied = ((2 + usual_slope) * points.coarseness) ** 2
    if points.stated or points.n < 4 or not implied.any() or np.ptp(points.weight / points.count) > 1e-9:
        return points
    noise, mean = noise_about_curve(points, usual_slope, 2), points.mean(implied)
    if 1 - chi_square_tail(noise.dof, noise.dof * noise.sigma**2 / mean) < _RULED_OUT:
        return points
    even = max(noise.sigma**2 - mean, mean)
    variance = even + np.minimum(implied, even)  # it is only likely, so it may double a variance and no more
    return replace(points, weights=points.count * points.mean(variance) / variance)
