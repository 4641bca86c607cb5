"""The weights of the points that are fitted, and errors that the data themselves reveal."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.polynomial import polynomial

from fitting.correlations.rows.bend import knee_of, without_bend
from fitting.correlations.rows.points import PIECE, SETTING, USUAL_SLOPES, Points
from fitting.correlations.rows.summary import GroupSummary
from fitting.correlations.rows.trend import Basis, local_slope, noise_about_curve, on_one_curve, regress
from fitting.physics.arrays import Array
from fitting.statistics.distributions import f_tail, t_quantile
from fitting.statistics.levels import combined, levels_of
from fitting.statistics.scatter import find_crossover, uneven_variance
from fitting.statistics.series import Batches

_SAME_SETTING = 0.02
_MOST_SETTINGS = 60
_LOG_ROWS = {"timed": 50, "correlated": 150, "any": 1000}
"""The fewest rows that are taken for a log."""
_CLEARLY_CORRELATED = 2.0
"""An autocorrelation time, in rows."""
_NOISY = 0.08
_FAR_BEYOND_STATED = 9.0
"""In variance."""


def weighted_points(summary: GroupSummary, tared: bool, timed: bool = False) -> dict[str, Points]:
    """By kind. ``timed`` is for rows that have a column of times and have not been reduced to plateaus."""
    one_pipe = len({pipe for _, pipe in summary.moments}) < 2
    found = {}
    for kind, slope in USUAL_SLOPES.items():
        found[kind] = rows = summary.points(kind)
        if not len(rows):
            continue
        flattened = on_one_curve(rows)
        autocorrelation_time = _autocorrelation_time(flattened, summary.batches.get(kind, []), slope, timed)
        knee = _knee(flattened, kind)
        points = _weighted(without_bend(flattened, knee), slope, tared)
        points = replace(points, autocorrelation_time=autocorrelation_time)
        if one_pipe and not autocorrelation_time:
            points = with_errors_of_settings(points, rows.varied)
        points = without_bend(points, knee, sign=-1)
        if rows.varied:  # put their effect back
            points = replace(points, y=points.y + rows.y - flattened.y, variables=rows.variables)
        found[kind] = points
    return found


def _knee(points: Points, kind: str) -> float:
    return knee_of(points.x, points.y, points.count) if kind == PIECE and len(points) else 0.0


def straightened(points: Points, kind: str) -> Points:
    """Without the effect of any variables, and without a piece's bend, so that what is left is scatter."""
    flattened = on_one_curve(points)
    return without_bend(flattened, _knee(flattened, kind))


def _autocorrelation_time(points: Points, parts: list[Batches], usual_slope: float, timed: bool) -> float:
    """Zero, unless the rows are a log: they creep along the curve, and are timed, or very many, or not independent."""
    if not parts or points.n < _LOG_ROWS["timed"]:
        return 0.0
    batches = parts[0].merged(parts[1:])
    if not batches.creeps():
        return 0.0
    scatter = regress(replace(points, random=0 * points.random), points.y, Basis.of(points)(points.x), usual_slope)
    time = batches.long_run_variance() / scatter.noise.sigma**2 if scatter.noise.sigma > 1e-6 else 1.0
    time /= max(1 - 3 * time / points.n, 0.5)  # the curve has taken up some of the slow wander
    if time > _CLEARLY_CORRELATED and (timed or points.n >= _LOG_ROWS["correlated"]):
        return min(time, points.n / 4)
    return 1.0 if timed or points.n >= _LOG_ROWS["any"] else 0.0


def _weighted(points: Points, usual_slope: float, tared: bool) -> Points:
    """An error in Re counts by how far it moves a point across the curve."""
    slope = local_slope(points, usual_slope)
    stated, seen = (
        part[:, 2] - 2 * slope * part[:, 1] + slope**2 * part[:, 0] for part in (points.random, points.scatter)
    )
    seen = (seen + points.mean(seen)) / 2  # a row's few replicates are a poor guide alone
    crossover = find_crossover(points.x, points.y, points.wall_shear, points.count, points.spread)
    noise = 0.0
    if crossover:
        uneven = replace(points, weights=points.count / uneven_variance(points.wall_shear, crossover))
        noise = crossover * noise_about_curve(replace(uneven, random=0 * points.random), usual_slope).sigma
    if points.stated:
        unstated = (noise / points.wall_shear) ** 2 if noise else 0.0
        noise *= bool(np.max(unstated / (stated + seen)) > _FAR_BEYOND_STATED)
        variance = np.maximum(stated + seen + (unstated if noise else 0.0), 1e-14)
        points = without_regression_dilution(
            replace(points, weights=points.count / _at_the_curve(variance, points)), usual_slope
        )
    elif crossover:
        points = uneven
    else:
        points = replace(points, weights=points.count * (seen.mean() / seen if seen.min() > 0 else 1.0))
    if noise and tared and not any(name == "tare" for name, _ in points.errors):  # the reading at rest has it too
        points = points.with_errors([("tare", "")], (noise / points.wall_shear)[:, None])
    return replace(points, gauge_noise=noise, relative_noise=noise and noise / crossover)


def _at_the_curve(variance: Array, points: Points) -> Array:
    """A gauge's fixed noise, as a share of the reading that the curve expects.

    As a share of the reading itself, it would give more weight to those that happen to be high.
    """
    if not np.isfinite(points.wall_shear).all() or points.n < 6 or variance.max() < _NOISY**2:
        return variance
    design = np.column_stack((np.ones(len(points)), (points.wall_shear.min() / points.wall_shear) ** 2))
    fixed = design[:, 1] * np.linalg.lstsq(design / variance[:, None], np.ones(len(points)))[0][1]
    if fixed.max() < _NOISY**2:
        return variance
    fixed, basis = np.minimum(fixed, 0.999 * variance), Basis.of(points, 1 + (points.span > 25))(points.x)
    root = np.sqrt(points.count / variance)
    deviation = points.y - basis @ np.linalg.lstsq(basis * root[:, None], points.y * root)[0]
    return np.asarray(variance + fixed * np.expm1(2 * np.clip(deviation, -0.5, 1)))


def without_regression_dilution(points: Points, usual_slope: float) -> Points:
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


def with_errors_of_settings(points: Points, variables: Mapping[str, Array]) -> Points:
    """Where repeats at one flow agree better than the flows do, each flow has an error that its repeats share."""
    levels = levels_of(variables, points.n)
    if len(levels) < len(variables):
        return points  # along a sweep, no row repeats another
    place = points.x + (100 * combined(levels.values()) if levels else 0)  # nor does a row at another level
    order, setting = np.argsort(place), np.empty(len(points), int)
    setting[order] = np.cumsum(np.diff(place[order], prepend=place[order[0]]) > _SAME_SETTING)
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
    if size < 1e-3 or f_tail(between, within, among / max(inside, 1e-300)) > 0.01:
        return points
    size *= float(t_quantile(between)) / 1.96  # it is estimated from few settings, and then treated as known
    return points.with_errors([(SETTING, str(index)) for index in range(settings)], size * members)
