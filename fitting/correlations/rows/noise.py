"""The noise of the rows: the weight of each point, and the errors that the rows themselves reveal.

It is settled once, about a smooth curve, before any form is fitted. So all forms get the same weights.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.polynomial import polynomial

from fitting.correlations.rows.axes import FLOW_CURVE
from fitting.correlations.rows.bend import knee_of, with_bend, without_bend
from fitting.correlations.rows.binned import LEAST_VARIANCE
from fitting.correlations.rows.series import Noise, Series
from fitting.correlations.rows.summary import GroupSummary
from fitting.correlations.rows.trend import (
    Basis,
    deviations_from_curve,
    local_slope,
    noise_about_curve,
    on_one_curve,
    regress,
)
from fitting.physics.arrays import Array, Integers
from fitting.physics.flow import TRANSITIONAL
from fitting.statistics.batches import Batches
from fitting.statistics.distributions import f_tail, t_quantile
from fitting.statistics.least_squares import ResidualNoise
from fitting.statistics.levels import combined, indicators, levels_of
from fitting.statistics.scatter import effective_variance, find_crossover, scatter_between_neighbours, uneven_variance
from fitting.statistics.settings import SAME_SETTING, count_settings, number_settings
from fitting.vocabulary.error_sources import SETTING, TARE

_LOG_ROWS = {"timed": 50, "correlated": 150, "any": 1000}
"""The fewest rows that are taken for a log."""
_CLEARLY_CORRELATED = 2.0
"""An autocorrelation time, in rows."""
_FAR_BEYOND_STATED = 9.0
"""A gauge's noise is added to stated errors only if, at some row, its variance is this many times theirs."""
_NOISY = 0.08
"""From this relative noise on, it matters whether a weight is taken at the reading or at the curve."""
_SHORT_RANGE = 4.0
"""A factor in Re. Over a wider one, 5 % of noise in the flow tilts a dozen rows by under half a standard error."""
_SLIGHT_TILT = 0.25
"""In standard errors of the slope."""
_ROWS_OF_A_SETTING = 1.5
"""With this many on average, the rows are mostly repeats."""
_MOST_SETTINGS = 60
_USUAL_SCATTER = 0.02
"""Of a row, where the rows are too few to show any."""
_DOF_OF_THE_POOL = 6
"""What the scatter of all regimes together counts for, beside that of one regime."""


def series_by_kind(summary: GroupSummary, tared: bool, timed: bool = False) -> dict[str, Series]:
    """Return each of a group's series, with its noise settled.

    ``timed`` is for rows that have a column of times and have not been reduced to plateaus.
    """
    is_one_pipe = len({pipe for _, pipe in summary.moments}) < 2
    return {
        kind: _settled(summary.series(kind), summary.batches.get(kind, []), tared, timed, is_one_pipe)
        for kind in summary.axes
    }


def _settled(series: Series, batches: Sequence[Batches], tared: bool, timed: bool, is_one_pipe: bool) -> Series:
    """Return the series with its weights and shared errors, and without the tilt that noise in the flow gives it.

    Noise shows only about a polynomial. So the effect of any variables and any bend are taken out, and put back last.
    """
    if not len(series):
        return series
    series = _at_the_flows_of_its_drops(series)
    one_curve = on_one_curve(series)
    knee = knee_of(one_curve.axes, one_curve.x, one_curve.y, one_curve.count)

    straight = _weighted(without_bend(one_curve, knee))
    if straight.stated:
        straight = _without_regression_dilution(straight)
    if tared:
        straight = _with_noise_of_tare(straight)
    autocorrelation_time = _autocorrelation_time(one_curve, batches, timed)
    if autocorrelation_time:
        straight = replace(straight, noise=replace(straight.noise, autocorrelation_time=autocorrelation_time))
    elif is_one_pipe:
        straight = _with_errors_of_settings(straight, series.varied)

    bent = with_bend(straight, knee)
    if not series.varied:
        return bent
    effect_of_variables = series.y - one_curve.y
    return replace(bent, y=bent.y + effect_of_variables, variables=series.variables)


def _at_the_flows_of_its_drops(series: Series) -> Series:
    """Where a piece's flows are noisier than its drops, move each row to the Re that its drop implies.

    A noisy flow is in both Re and the coefficient. Over a short range it would pass for a slope, such as Cd ∝ Re.
    """
    noise_slope = series.axes.flow_noise_slope
    if not noise_slope or series.varied or not 3 <= series.n == len(series) or series.span > _SHORT_RANGE:
        return series
    by_drop = replace(series, x=series.axes.x_by_drop(series.x, series.y))
    if not _flow_is_noisier(series, by_drop):
        return series
    flow_error = deviations_from_curve(by_drop, series.count, degree=1) / noise_slope
    if math.sqrt(series.n) * flow_error.std() <= _SLIGHT_TILT * series.x.std():
        return series
    x = series.x - flow_error
    random, scatter = (_with_x_by_drop(covariance, noise_slope) for covariance in (series.random, series.scatter))
    return replace(series, x=x, centre=x, random=random, scatter=scatter)


def _flow_is_noisier(series: Series, by_drop: Series) -> bool:
    """Tell by the stated errors; or by which reading repeats; or else by which spreads the rows further."""
    if series.stated:
        var_x_by_drop = _with_x_by_drop(series.random, series.axes.flow_noise_slope)[:, 0]
        return bool(series.random[:, 0].sum() > var_x_by_drop.sum())
    flows, drops = count_settings(series.x), count_settings(by_drop.x)
    if max(flows, drops) >= _ROWS_OF_A_SETTING * min(flows, drops):
        return flows > drops
    return bool(series.x.var() > by_drop.x.var())


def _with_x_by_drop(covariance: Array, noise_slope: float) -> Array:
    xx, xy, yy = covariance.T
    var_x = np.maximum(effective_variance(yy, xy, xx, 1 / noise_slope), 0)
    return np.column_stack((var_x, xy - yy / noise_slope, yy))


def straightened(series: Series) -> Series:
    """Return the series without the effect of any variables and without any bend, so that what is left is scatter."""
    flattened = on_one_curve(series)
    return without_bend(flattened, knee_of(flattened.axes, flattened.x, flattened.y, flattened.count))


def _weighted(series: Series) -> Series:
    """Weigh the points by their stated errors, by a gauge's fixed noise or by their replicates: the first there is."""
    noise, crossover = _noise_of_gauge(series)
    if series.stated:
        return _weighted_as_stated(series, noise)
    if crossover:
        return replace(series, weight=series.count / uneven_variance(series.reading, crossover), noise=noise)
    if series.scatter.any():
        of_replicates = _variance_of_replicates(series, local_slope(series))
        if of_replicates.min() > 0:
            return replace(series, weight=series.count * of_replicates.mean() / of_replicates)
    return series


def _noise_of_gauge(series: Series) -> tuple[Noise, float]:
    """Return the fixed and the relative noise that the scatter shows, and the reading at which they are equal."""
    crossover = find_crossover(series.x, series.y, series.reading, series.count, series.spread)
    if not crossover:
        return Noise(), 0.0
    uneven = replace(series, weight=series.count / uneven_variance(series.reading, crossover))
    relative = noise_about_curve(uneven, trust_stated=False).sigma
    return Noise(gauge=crossover * relative, relative=relative), crossover


def _variance_across(covariance: Array, slope: Array) -> Array:
    xx, xy, yy = covariance.T
    return np.asarray(effective_variance(xx, xy, yy, slope))


def _variance_of_replicates(series: Series, slope: Array) -> Array:
    """Return it halfway between each row's and that of all, since a row's few replicates are a poor guide alone."""
    variance = _variance_across(series.scatter, slope)
    return (variance + series.mean(variance)) / 2


def _weighted_as_stated(series: Series, noise: Noise) -> Series:
    """Weigh the points by their stated errors and replicates, and by a gauge's noise that lies far beyond those."""
    slope = local_slope(series)
    variance = _variance_across(series.random, slope) + _variance_of_replicates(series, slope)
    if noise.gauge:
        of_gauge = (noise.gauge / series.reading) ** 2
        if np.max(of_gauge / variance) > _FAR_BEYOND_STATED:
            variance = variance + of_gauge
        else:
            noise = Noise()  # the stated errors already cover it
    variance = _at_the_curve(np.maximum(variance, LEAST_VARIANCE), series)
    return replace(series, weight=series.count / variance, noise=noise)


def _at_the_curve(variance: Array, series: Series) -> Array:
    """Return the variance with a gauge's fixed noise taken as a share of the reading that the curve expects.

    As a share of the reading itself, it would give more weight to those that happen to be high.
    """
    if not np.isfinite(series.reading).all() or series.n < 6 or variance.max() < _NOISY**2:
        return variance
    # Split the variance into a constant, and a part that goes as 1 / reading².
    design = np.column_stack((np.ones(len(series)), (series.reading.min() / series.reading) ** 2))
    of_gauge = design[:, 1] * np.linalg.lstsq(design / variance[:, None], np.ones(len(series)))[0][1]
    if of_gauge.max() < _NOISY**2:
        return variance
    of_gauge = np.minimum(of_gauge, 0.999 * variance)
    deviation = deviations_from_curve(series, series.count / variance, degree=2 if series.span > 25 else 1)
    return np.asarray(variance + of_gauge * np.expm1(2 * np.clip(deviation, -0.5, 1)))


def _without_regression_dilution(series: Series) -> Series:
    """Remove the tilt that random errors in the flow give, by moving a point along Re and f at once.

    This is the corrected score of Nakamura, Biometrika 77 (1990), on a smooth curve. It is scaled down where the
    rows scatter less than was stated.
    """
    basis, (var_x, cov_xy, _) = Basis.of(series), series.random.T
    along = series.x - basis.centre
    if not basis.degree or series.mean(var_x) > 0.25 * series.mean(along**2):
        return series
    design = basis(series.x)
    design_slopes = polynomial.polyvander(along, basis.degree - 1) * np.arange(1, basis.degree + 1)
    share = min(noise_about_curve(series, basis.degree).chi_square or 0.0, 1.0)
    score = np.append(0.0, (series.weight * (cov_xy - local_slope(series) * var_x)) @ design_slopes)
    tilt = share * design @ np.linalg.solve(design.T * series.weight @ design, score)
    return replace(series, y=series.y - tilt)


def _with_noise_of_tare(series: Series) -> Series:
    """Add the error of a tare that has none of its own: the reading at rest has the gauge's noise too."""
    if not series.noise.gauge or any(error.unowned == TARE for error in series.errors):
        return series
    return series.with_errors([TARE], (series.noise.gauge / series.reading)[:, None])


def _autocorrelation_time(series: Series, parts: Sequence[Batches], timed: bool) -> float:
    """Return zero unless the rows are a log: they creep along the curve, and are timed, very many or correlated."""
    if not parts or series.n < _LOG_ROWS["timed"]:
        return 0.0
    batches = parts[0].merged(parts[1:])
    if not batches.creeps():
        return 0.0
    sigma = noise_about_curve(series, degree=2, trust_stated=False).sigma
    time = batches.long_run_variance() / sigma**2 if sigma > 1e-6 else 1.0
    time /= max(1 - 3 * time / series.n, 0.5)  # the curve has taken up some of the slow wander
    if time > _CLEARLY_CORRELATED and (timed or series.n >= _LOG_ROWS["correlated"]):
        return min(time, series.n / 4)
    return 1.0 if timed or series.n >= _LOG_ROWS["any"] else 0.0


def _with_errors_of_settings(series: Series, variables: Mapping[str, Array]) -> Series:
    """Give each flow an error that its repeats share, where they agree better than the flows do with a curve."""
    setting = _repeated_settings(series, variables)
    if setting is None:
        return series
    members = indicators(setting)
    count = members.shape[1]
    dof_among, dof_within = count - Basis.of(series, 3).degree - 1, len(series) - count
    if dof_among < 2:
        return series

    # A one-way analysis of variance of the deviations.
    deviation = deviations_from_curve(series, series.weight, degree=3)
    weights = series.weight @ members
    means = (series.weight * deviation) @ members / weights
    among = weights @ means**2 / dof_among
    within = series.weight @ (deviation - members @ means) ** 2 / dof_within
    size = math.sqrt(max(among - within, 0) / weights.mean())
    if size < 1e-3 or f_tail(dof_among, dof_within, among / max(within, 1e-300)) > 0.01:
        return series
    size *= float(t_quantile(dof_among)) / 1.96  # it is estimated from few settings, and then treated as known
    sources = [SETTING.owned_by(f"{series.axes.kind} {number}") for number in range(count)]
    return series.with_errors(sources, size * members)


def _repeated_settings(series: Series, variables: Mapping[str, Array]) -> Integers | None:
    """Return the number of each row's setting, or None unless the rows are mostly repeats at a few settings."""
    levels = levels_of(variables, series.n)
    if len(levels) < len(variables) or len(series) < series.n:
        return None  # no row repeats another along a variable's sweep, and binned rows cannot be told apart
    apart_by_level = 100 * combined(levels.values()) if levels else 0
    setting = number_settings(series.x + apart_by_level)
    count = setting.max() + 1
    if len(series) < _ROWS_OF_A_SETTING * count or count > _MOST_SETTINGS:
        return None
    mean_x = np.bincount(setting, series.x) / np.bincount(setting)
    is_a_sweep = np.max(np.abs(series.x - mean_x[setting])) > 2 * SAME_SETTING
    return None if is_a_sweep else setting


def line_through_settings(x: Array, y: Array) -> tuple[float, float] | None:
    """Return the level and slope of a flow curve whose repeats share an error, or None if they share none.

    Settings then weigh alike, as they do when the flow curve is fitted.
    """
    series = _with_errors_of_settings(Series.of_rows(FLOW_CURVE, x, y), {})
    if not series.errors:
        return None
    level, slope = regress(series, y, Basis(0.0, 1)(x), FLOW_CURVE.usual_slope).coefficients
    return float(level), float(slope)


def row_noise(series: Series, about_curve: ResidualNoise | None = None) -> Array:
    """Return the standard deviation of one row at each point, as the rows scatter about their own smooth curve."""
    sigma = (about_curve or noise_about_curve(series)).sigma
    return np.asarray(sigma * np.sqrt(series.count / series.weight))


def pooled_row_noise(by_kind: Mapping[str, Series]) -> tuple[dict[str, Array], bool]:
    """Return the ``row_noise`` of several regimes, and whether there are rows enough to trust its size.

    A regime with few rows leans on the others. Transition has no smooth curve, so it takes theirs.
    """
    noises, dofs = {}, {}
    for kind, series in by_kind.items():
        if series.axes.regime != TRANSITIONAL and (series.stated or series.n >= 4):
            about_curve = noise_about_curve(series)
            noises[kind] = _without_misfit(series, row_noise(series, about_curve))
            dofs[kind] = min(about_curve.dof, 1e3)
    typical = {kind: float(np.median(noise)) ** 2 for kind, noise in noises.items()}
    pooled = np.average(list(typical.values()), weights=list(dofs.values())) if noises else _USUAL_SCATTER**2

    leaning = {kind: np.full(len(series), math.sqrt(pooled)) for kind, series in by_kind.items()}
    for kind, dof in dofs.items():
        variance = (dof * typical[kind] + _DOF_OF_THE_POOL * pooled) / (dof + _DOF_OF_THE_POOL)
        leaning[kind] = noises[kind] * math.sqrt(variance / typical[kind])
    return leaning, sum(dofs.values()) > 100


def _without_misfit(series: Series, noise: Array) -> Array:
    """Scale the noise down where neighbouring rows show that most of it is a step or a kink in the curve."""
    if not 10 <= len(series) == series.n or series.stated:
        return noise
    share = scatter_between_neighbours(series.x, series.y, noise)
    return noise * max(1.5 * share, 1e-3) if share < 0.3 else noise
