"""What a fit in further variables adds to its record: their ranges, a curve for each level, and a test of each."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fitting.correlations.curves import band_of
from fitting.correlations.form import Form
from fitting.correlations.rows.points import Points
from fitting.physics.arrays import Array, Integers, Mask
from fitting.physics.laws import PER_FANNING
from fitting.regression import fit as core
from fitting.regression.model import FitFailure
from fitting.statistics.levels import MOST_LEVELS, combined, levels_of, varies
from fitting.storage.results import CovarianceRoots, Fit, Level, LevelError, Variable

_CURVES_OF_A_SWEEP = 3


def with_variables(fit: Fit, found: core.Fit, form: Form, points: Points) -> Fit:
    solution, inputs = found.solution, {name: points.variables[name] for name in form.variables}
    levels, covariance = levels_of(inputs, points.n), solution.covariance
    variables = {name: _range_of(values, levels.get(name)) for name, values in inputs.items()}
    errors = solution.noise.levels
    by_name = zip(solution.problem.table.levels, errors.sizes, errors.dof, strict=True) if errors else ()
    return replace(
        fit,
        variables=variables,
        band=band_of(form, solution, np.exp(points.x), {name: own.middle for name, own in variables.items()}),
        levels=tuple(_levels(found, form, points, inputs)),
        level_errors=tuple(LevelError(name, 100 * size, dof) for name, size, dof in by_name),
        covariance_roots=CovarianceRoots(
            tuple(map(_as_rows, covariance.random)), _as_rows(covariance.systematic), _as_rows(covariance.inverse_dof)
        ),
    )


def _range_of(values: Array, level: Integers | None) -> Variable:
    count = 0 if varies(values) else 1
    if level is not None:
        count = int(level.max()) + 1
    return Variable(float(values.min()), float(values.max()), _middle(values), count)


def _as_rows(matrix: Array) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, matrix.tolist()))


def _middle(values: Array) -> float:
    """A median that is one of the values."""
    return float(np.sort(values)[(len(values) - 1) // 2])


def _parts(inputs: dict[str, Array], rows: int) -> list[Mask]:
    """The rows of each level. Without levels, the lower, middle and upper third of the first variable that varies."""
    if levels := levels_of(inputs, rows):
        level = combined(levels.values())
        level = level if level.max() < MOST_LEVELS else next(iter(levels.values()))
    elif sweep := next((name for name, values in inputs.items() if varies(values)), None):
        level = np.argsort(np.argsort(inputs[sweep])) * _CURVES_OF_A_SWEEP // len(inputs[sweep])
    else:
        return []
    return [level == number for number in np.unique(level)]


def _levels(found: core.Fit, form: Form, points: Points, inputs: dict[str, Array]) -> Iterator[Level]:
    """Leaving a whole level out, and predicting it from the others, is the test of a correlation that users face."""
    fitted = np.log(form(np.exp(points.x), found.solution.values, inputs))
    for rows in _parts(inputs, points.n):
        own, values = points.take(rows), {name: _middle(values[rows]) for name, values in inputs.items()}
        try:
            predicted = np.log(found.predicted_without(rows) / PER_FANNING[form.convention])
        except (FitFailure, np.linalg.LinAlgError, ZeroDivisionError):
            predicted = np.full(len(own), np.nan)
        band = band_of(form, found.solution, np.exp(own.x), values)
        yield Level(values, own.n, band, *_bias_and_rms(fitted[rows], own), *_bias_and_rms(predicted, own))


def _bias_and_rms(curve: Array, points: Points) -> tuple[float | None, float | None]:
    """Of curve / measured − 1, in per cent."""
    deviation = np.expm1(curve - points.y)
    if not np.isfinite(deviation).all():
        return None, None
    return 100 * points.mean(deviation), 100 * math.sqrt(points.mean(deviation**2 + points.spread))
