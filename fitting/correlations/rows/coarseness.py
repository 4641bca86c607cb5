"""Where no uncertainty is stated: the noise that a coarse scale or a stopwatch is likely to have added.

A few rows cannot show at which end they are noisier, nor whether repeats at one mark share an error, and a curve
bends to follow the slowest row. So each way in which the noise may be made up is weighed by how usual it is and by
its restricted likelihood. Each row then gets the variance that has the 95 % limit of that mixture.
"""

import math
from dataclasses import replace
from itertools import product

import numpy as np

from fitting.correlations.rows.series import Series
from fitting.correlations.rows.trend import Basis, noise_about_curve
from fitting.physics.arrays import Array
from fitting.statistics.distributions import mixed_variance
from fitting.statistics.rounding import common_step
from fitting.statistics.settings import SAME_MARK
from fitting.vocabulary.error_sources import SETTING

_BY_HAND = 0.2
"""Seconds: the usual standard uncertainty of starting and stopping a watch."""
_OF_THE_TOP = 0.005
"""Of the highest reading. Values that lie further apart than this explains were probably set to marks."""
_MULTIPLES = {0.0: 0.12, 0.5: 0.2, 1.0: 0.58, 1.6: 0.08, 3.0: 0.02}
"""Of the coarseness, each with how usual it is."""
_OTHER_NOISE = np.geomspace(3e-4, 0.3, 22)
_USUAL_NOISE, _SPREAD = 0.025, 1.5
"""Of the other noise: its median, and the standard deviation of its logarithm."""
_FEWEST_ROWS, _MOST_ROWS = 4, 60
"""More rows show their noise for themselves."""
_RULED_OUT = 0.7
"""Where it is this likely that the reading adds nothing, the series stays as it is."""


def coarseness_of(flow: Array, duration: Array) -> Array:
    """Return the relative standard uncertainty of each flow, from its scale and from being timed by hand."""
    timed = duration > 0
    with np.errstate(all="ignore"):
        parts = [_BY_HAND / duration]
        for read in (np.where(timed, np.nan, flow), flow * duration, duration):
            parts.append(min(common_step(read) / math.sqrt(12), _OF_THE_TOP * np.fmax.reduce(read)) / read)
    return np.asarray(np.linalg.norm(np.nan_to_num(parts, posinf=0, neginf=0), axis=0))


def with_reading_noise(series: Series) -> Series:
    """Return the series as if that noise had been stated, or the series itself where there is no sign of it."""
    if not _may_be_coarsely_read(series):
        return series
    slope = series.axes.usual_slope
    implied = (2 + slope) * series.coarseness  # f goes as 1/flow², and Re as the flow
    marks, mark_of_row = np.unique(np.round(series.x / SAME_MARK), return_inverse=True)
    at_marks = np.eye(len(marks))[mark_of_row] * implied[:, None]
    has_repeats = len(marks) < len(series)

    # A makeup of the noise is a size of the other noise, a multiple of the implied, and whether repeats share that.
    other, multiple, shared = np.array(list(product(_OTHER_NOISE, _MULTIPLES, (0, 1) if has_repeats else (0,)))).T
    shape = 1 / series.weight / np.median(1 / series.weight)
    of_rows = np.outer(other**2, shape) + np.outer(multiple**2 * (1 - shared), implied**2)
    of_marks = multiple**2 * shared
    covariances = of_rows[:, None] * np.eye(len(series)) + np.multiply.outer(of_marks, at_marks @ at_marks.T)

    systematic = series.errors_about(slope)[:, ~series.is_common]
    chances = _likelihoods(series, covariances + systematic @ systematic.T) * _how_usual(other, multiple)
    chances /= chances.sum()
    if chances[multiple == 0].sum() > _RULED_OUT:
        return series

    whole = np.diagonal(covariances, axis1=1, axis2=2)
    scale = mixed_variance(chances, whole) / (chances @ whole)
    variance = scale * (chances @ of_rows)
    series = replace(series, weight=1 / variance, random=np.outer(variance, (0, 0, 1)))
    if not has_repeats:
        return series
    sources = [SETTING.owned_by(f"mark {mark}") for mark in marks]
    return series.with_errors(sources, np.sqrt(scale * (chances @ of_marks))[:, None] * at_marks)


def _may_be_coarsely_read(series: Series) -> bool:
    """Tell whether these are a few single readings of one curve on the Moody chart, whose noise nothing else gives."""
    if not series.axes.on_moody_chart or series.varied or series.stated or series.noise.autocorrelation_time:
        return False
    if not _FEWEST_ROWS <= series.n == len(series) <= _MOST_ROWS or not series.coarseness.any():
        return False
    return noise_about_curve(series).sigma >= _OTHER_NOISE[0]


def _how_usual(other: Array, multiple: Array) -> Array:
    """Return the prior chance of each makeup, but for a constant."""
    of_other = np.exp(-0.5 * (np.log(other / _USUAL_NOISE) / _SPREAD) ** 2)
    return np.asarray(of_other * [_MULTIPLES[times] for times in multiple])


def _likelihoods(series: Series, covariances: Array) -> Array:
    """Return that of the deviations from a smooth curve under each covariance, in proportion to the greatest."""
    curve = Basis.of(series, 3)(series.x)
    across = np.linalg.svd(curve)[0][:, curve.shape[1] :]
    deviations, reduced = series.y @ across, across.T @ covariances @ across
    deviance = np.linalg.solve(reduced, deviations[None, :, None])[..., 0] @ deviations + np.linalg.slogdet(reduced)[1]
    return np.asarray(np.exp((deviance.min() - deviance) / 2))
