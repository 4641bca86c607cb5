"""Where no uncertainty is stated: the noise that a coarse scale or a stopwatch is likely to have added.

A few rows cannot show at which end they are noisier, nor whether repeats at one mark share an error, and a curve
bends to follow the slowest row. So each way in which the noise may be made up is weighed by how usual it is and by
its restricted likelihood. Each row then gets the variance that has the 95 % limit of that mixture.
"""

import math
from dataclasses import replace
from itertools import product

import numpy as np

from fitting.correlations.rows.points import SETTING, USUAL_SLOPES, Points
from fitting.correlations.rows.trend import Basis, noise_about_curve
from fitting.physics.arrays import Array
from fitting.physics.flow import REGIMES
from fitting.statistics.distributions import mixed_variance
from fitting.statistics.rounding import common_step

_BY_HAND = 0.2
"""Seconds: the usual standard uncertainty of starting and stopping a watch."""
_OF_THE_TOP = 0.005
"""Of the highest reading. Values that lie further apart than this explains were probably set to marks."""
_MULTIPLES = {0.0: 0.12, 0.5: 0.2, 1.0: 0.58, 1.6: 0.08, 3.0: 0.02}
"""Of the coarseness, each with how usual it is."""
_OTHER_NOISE = np.geomspace(3e-4, 0.3, 22)
_USUAL_NOISE, _SPREAD = 0.025, 1.5
"""Of the other noise: its median, and the standard deviation of its logarithm."""
_MOST_ROWS = 60
"""More rows show their noise for themselves."""
_RULED_OUT = 0.7
"""Where it is this likely that the reading adds nothing, the points stay as they are."""
_SAME_MARK = 1e-3


def coarseness_of(flow: Array, duration: Array) -> Array:
    """The relative standard uncertainty that each flow would have from its scale, and from being timed by hand."""
    timed = duration > 0
    with np.errstate(all="ignore"):
        parts = [_BY_HAND / duration]
        for read in (np.where(timed, np.nan, flow), flow * duration, duration):
            parts.append(min(common_step(read) / math.sqrt(12), _OF_THE_TOP * np.fmax.reduce(read)) / read)
    return np.asarray(np.linalg.norm(np.nan_to_num(parts, posinf=0, neginf=0), axis=0))


def with_reading_noise(points: Points, kind: str) -> Points:
    """The points as if that noise had been stated. Those of a flow curve, or of several curves, stay as they are."""
    if kind not in REGIMES or points.varied:
        return points
    usual_slope = USUAL_SLOPES[kind]
    implied = (2 + usual_slope) * points.coarseness
    if (
        points.stated
        or points.autocorrelation_time
        or not 4 <= points.n == len(points) <= _MOST_ROWS
        or not implied.any()
    ):
        return points
    if noise_about_curve(points, usual_slope).sigma < _OTHER_NOISE[0]:
        return points
    marks, at = np.unique(np.round(points.x / _SAME_MARK), return_inverse=True)
    members = np.eye(len(marks))[at] * implied[:, None]
    shape = 1 / points.weight / np.median(1 / points.weight)
    sharing = (0, 1) if len(marks) < len(points) else (0,)
    other, multiple, shared = np.array(list(product(_OTHER_NOISE, _MULTIPLES, sharing))).T

    own = np.outer(other**2, shape) + np.outer(multiple**2 * (1 - shared), implied**2)
    errors = points.errors_about(usual_slope)
    covariances = own[:, None] * np.eye(len(points)) + np.multiply.outer(multiple**2 * shared, members @ members.T)
    chances = _likelihoods(points, covariances + errors @ errors.T) * [_MULTIPLES[each] for each in multiple]
    chances *= np.exp(-0.5 * (np.log(other / _USUAL_NOISE) / _SPREAD) ** 2)
    chances /= chances.sum()

    if chances[multiple == 0].sum() > _RULED_OUT:
        return points

    whole = np.diagonal(covariances, axis1=1, axis2=2)
    scale = mixed_variance(chances, whole) / (chances @ whole)
    variance = scale * (chances @ own)
    points = replace(points, weights=1 / variance, random=np.outer(variance, (0, 0, 1)))
    if not shared.any():
        return points
    of_marks = np.sqrt(scale * (chances @ (multiple**2 * shared)))[:, None] * members
    return points.with_errors([(SETTING, f"mark {mark}") for mark in marks], of_marks)


def _likelihoods(points: Points, covariances: Array) -> Array:
    """Of the deviations from a smooth curve, for each covariance and in proportion to the greatest."""
    curve = Basis.of(points, 2 + (points.span > 25))(points.x)
    across = np.linalg.svd(curve)[0][:, curve.shape[1] :]
    deviations, reduced = points.y @ across, across.T @ covariances @ across
    deviance = np.linalg.solve(reduced, deviations[None, :, None])[..., 0] @ deviations + np.linalg.slogdet(reduced)[1]
    return np.asarray(np.exp((deviance.min() - deviance) / 2))
