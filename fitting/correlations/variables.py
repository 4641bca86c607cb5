"""What a fit in further variables adds to its record: their ranges, a curve for each level, and a test of each."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from fitting.correlations.bands import Limits
from fitting.correlations.form import Form
from fitting.correlations.rows.series import Series
from fitting.physics.arrays import Array, Integers, Mask
from fitting.physics.laws import PER_FANNING
from fitting.regression.fit import FittedModel
from fitting.regression.model import FitFailure
from fitting.regression.solution import Solution
from fitting.statistics.levels import MOST_LEVELS, combined, levels_of, varies
from fitting.storage.results import CovarianceRoots, Fit, Level, LevelError, Variable

_CURVES_OF_A_SWEEP = 3


def with_variables(record: Fit, fitted: FittedModel, form: Form, series: Series) -> Fit:
    """Add all that, and as the fit's own band the one at the middle value of each variable."""
    solution, inputs = fitted.solution, {name: series.variables[name] for name in form.variables}
    levels, covariance = levels_of(inputs, series.n), solution.whole_covariance
    variables = {name: _range_of(values, levels.get(name)) for name, values in inputs.items()}
    middles = {name: variable.middle for name, variable in variables.items()}
    return replace(
        record,
        variables=variables,
        band=Limits.of_solution(form, solution, np.exp(series.x), middles).as_band(series.axes),
        levels=tuple(_tested(fitted, form, series, _points_of_levels(inputs, levels))),
        level_errors=_level_errors(solution),
        covariance_roots=CovarianceRoots(
            tuple(map(_as_rows, covariance.random)), _as_rows(covariance.systematic), _as_rows(covariance.inverse_dof)
        ),
    )


def _range_of(values: Array, level: Integers | None) -> Variable:
    count = 0 if varies(values) else 1
    if level is not None:
        count = int(level.max()) + 1
    return Variable(float(values.min()), float(values.max()), _middle(values), count)


def _level_errors(solution: Solution) -> tuple[LevelError, ...]:
    errors = solution.noise.levels
    if errors is None:
        return ()
    by_name = zip(solution.problem.table.levels, errors.sizes, errors.dof, strict=True)
    return tuple(LevelError(name, 100 * size, dof) for name, size, dof in by_name)


def _as_rows(matrix: Array) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, matrix.tolist()))


def _middle(values: Array) -> float:
    """Return a median that is one of the values."""
    return float(np.sort(values)[(len(values) - 1) // 2])


def _points_of_levels(inputs: Mapping[str, Array], levels: Mapping[str, Integers]) -> list[Mask]:
    """Return the points of each level or, without levels, of each third of the first variable that varies."""
    sweeps = [values for values in inputs.values() if varies(values)]
    if levels:
        level = combined(levels.values())
        if level.max() >= MOST_LEVELS:
            level = next(iter(levels.values()))
    elif sweeps:
        level = np.argsort(np.argsort(sweeps[0])) * _CURVES_OF_A_SWEEP // len(sweeps[0])
    else:
        return []
    return [level == number for number in np.unique(level)]


def _tested(fitted: FittedModel, form: Form, series: Series, levels: list[Mask]) -> Iterator[Level]:
    """Yield each level with its band, and how well the other levels predict it: the test that a user faces."""
    curve = np.log(form(np.exp(series.x), fitted.solution.values, series.variables))
    for points in levels:
        level = series.take(points)
        values = {name: _middle(level.variables[name]) for name in form.variables}
        try:
            predicted = np.log(fitted.predicted_without(points) / PER_FANNING[form.convention])
        except (FitFailure, np.linalg.LinAlgError, ZeroDivisionError):
            predicted = np.full(len(level), np.nan)
        band = Limits.of_solution(form, fitted.solution, np.exp(level.x), values).as_band(series.axes)
        yield Level(values, level.n, band, *_bias_and_rms(curve[points], level), *_bias_and_rms(predicted, level))


def _bias_and_rms(curve: Array, series: Series) -> tuple[float | None, float | None]:
    """Return the mean and the rms of curve / measured − 1, in per cent."""
    deviation = np.expm1(curve - series.y)
    if not np.isfinite(deviation).all():
        return None, None
    return 100 * series.mean(deviation), 100 * math.sqrt(series.mean(deviation**2 + series.spread))
