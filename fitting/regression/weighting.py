"""The weights of the points that are fitted, and errors that the data themselves reveal."""

import math
from dataclasses import replace

import numpy as np
from numpy.polynomial import polynomial
from scipy.special import fdtrc, stdtrit

from fitting.physics.arrays import Array
from fitting.regression.points import USUAL_SLOPES, Points
from fitting.regression.summary import GroupSummary
from fitting.regression.trend import Basis, local_slope, noise_about_curve, regress
from fitting.statistics.scatter import find_crossover, uneven_variance

SETTING = "setting"
"""The name of the error that repeated readings at one flow share."""
_SAME_SETTING = 0.02
_MOST_SETTINGS = 60


def weighted_points(summary: GroupSummary, tared: bool) -> dict[str, Points]:
    """By kind."""
    one_pipe = len({pipe for _, pipe in summary.moments}) < 2
    return {kind: _weighted(summary.points(kind), slope, tared, one_pipe) for kind, slope in USUAL_SLOPES.items()}


def _weighted(points: Points, usual_slope: float, tared: bool, one_pipe: bool) -> Points:
    """An error in Re counts by how far it moves a point across the curve."""
    if not len(points):
        return points
    slope = local_slope(points, usual_slope)
    stated, seen = (
        part[:, 2] - 2 * slope * part[:, 1] + slope**2 * part[:, 0] for part in (points.random, points.scatter)
    )
    seen = (seen + points.mean(seen)) / 2  # a row's few replicates are a poor guide alone
    if points.stated:
        points = _undiluted(replace(points, weights=points.count / np.maximum(stated + seen, 1e-14)), usual_slope)
    elif crossover := find_crossover(points.x, points.y, points.wall_shear, points.count, points.spread):
        points = replace(points, weights=points.count / uneven_variance(points.wall_shear, crossover))
        noise = crossover * noise_about_curve(points, usual_slope).sigma
        points = replace(points, gauge_noise=noise)
        if tared and not any(name == "tare" for name, _ in points.errors):  # the one reading at rest has that noise too
            points = _with_errors(points, [("tare", "")], (noise / points.wall_shear)[:, None])
    else:
        points = replace(points, weights=points.count * (seen.mean() / seen if seen.min() > 0 else 1.0))
    return _with_settings(points, usual_slope) if one_pipe else points


def _with_errors(points: Points, names: list[tuple[str, str]], shifts: Array) -> Points:
    shift_x, shift_y = np.hstack((points.shift_x, 0 * shifts)), np.hstack((points.shift_y, shifts))
    return replace(points, errors=(*points.errors, *names), shift_x=shift_x, shift_y=shift_y)


def _undiluted(points: Points, usual_slope: float) -> Points:
    """Remove the tilt that random errors in the flow give, by moving a point along Re and f at once.

    This is the corrected score of Nakamura, Biometrika 77 (1990), on a smooth curve. It is scaled down where the
    rows scatter less than was stated.
    """
    basis = Basis.of(points)
    if not basis.degree or points.mean(points.random[:, 0]) > 0.25 * points.mean((points.x - basis.centre) ** 2):
        return points
    design = basis(points.x)
    rising = polynomial.polyvander(points.x - basis.centre, basis.degree - 1) * np.arange(1, basis.degree + 1)
    share = min(regress(points, points.y, design, usual_slope).noise.chi_square or 0.0, 1.0)
    slope = local_slope(points, usual_slope)
    score = np.append(0.0, (points.weight * (points.random[:, 1] - slope * points.random[:, 0])) @ rising)
    tilt = share * design @ np.linalg.solve(design.T * points.weight @ design, score)
    return replace(points, y=points.y - tilt)


def _with_settings(points: Points, usual_slope: float) -> Points:
    """Where repeats at one flow agree better than the flows do, each flow has an error that its repeats share."""
    order = np.argsort(points.x)
    setting = np.empty(len(points), int)
    setting[order] = np.cumsum(np.diff(points.x[order], prepend=points.x[order[0]]) > _SAME_SETTING)
    settings, basis = setting.max() + 1, Basis.of(points, 2 + (points.span > 25))
    between, within = settings - basis.degree - 1, len(points) - settings
    if between < 2 or within < settings / 2 or settings > _MOST_SETTINGS or len(points) < points.n:
        return points
    root = np.sqrt(points.weight)
    design, members = basis(points.x), np.eye(settings)[setting]
    if np.max(np.abs(points.x - members @ (members.T @ points.x / members.sum(axis=0)))) > 2 * _SAME_SETTING:
        return points  # a continuous sweep
    deviation = points.y - design @ np.linalg.lstsq(design * root[:, None], points.y * root)[0]
    totals = points.weight @ members
    means = (points.weight * deviation) @ members / totals
    among, inside = totals @ means**2 / between, points.weight @ (deviation - members @ means) ** 2 / within
    size = math.sqrt(max(among - inside, 0) / totals.mean())
    if size < 1e-3 or fdtrc(between, within, among / max(inside, 1e-300)) > 0.01:
        return points
    size *= float(stdtrit(between, 0.975)) / 1.96  # it is estimated from few settings, and then treated as known
    return _with_errors(points, [(SETTING, str(index)) for index in range(settings)], size * members)
