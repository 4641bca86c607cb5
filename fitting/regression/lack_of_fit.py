"""Is the model's form right? Add smooth terms that it lacks, and test whether the residuals call for them.

This is an extra-sum-of-squares test on the linearised model (Bates and Watts 1988, section 3.10). It needs no repeats.
"""

import math
from dataclasses import dataclass

import numpy as np

from fitting.physics.arrays import Array
from fitting.regression.solution import Solution
from fitting.statistics.least_squares import fit_linear
from fitting.statistics.levels import standardised, varies
from fitting.statistics.settings import count_settings

_EXTRA_POWERS = 2
_LEAST_SPAN = 1.5
"""The factor in the abscissa below which no form can be told from another."""
_ROUNDING = 1e-4


@dataclass(frozen=True)
class LackOfFit:
    """The smooth pattern in the residuals. Its sizes are shares of the response."""

    p_value: float
    p_value_of_rows: float
    """The same without the errors that all rows share, such as a zero error, which may explain a pattern."""
    largest: float
    """Among the rows that are not much noisier than most."""
    rms: float
    over_noise: float
    """Its rms in units of each row's noise."""


def lack_of_fit(solution: Solution) -> LackOfFit | None:
    """For a positive abscissa and response. None where the rows are too few or too close together to show a form."""
    problem, table = solution.problem, solution.problem.table
    movable = solution.jacobian[:, problem.can_move(solution.values)]
    own = np.linalg.qr(movable / table.per_relative_error[:, None])[0]
    extra = _extra_terms(solution, own)
    if not extra.size:
        return None
    design, weights = np.hstack((own, extra)), table.per_relative_error
    test = fit_linear(problem.residuals(solution.values), design * weights[:, None], problem.errors(solution.values))

    pattern = np.abs(design @ test.coefficients)
    row_noise = test.noise.sigma * np.sqrt(table.count / max(table.autocorrelation_time, 1)) / weights
    added = slice(own.shape[1], None)
    p_value = p_value_of_rows = 1.0
    if pattern.max() >= _ROUNDING:
        p_value = p_value_of_rows = test.covariance.p_value(test.coefficients, added)
        if table.errors_of_all_rows:
            p_value = test.with_common_errors(solution.common_shifts).covariance.p_value(test.coefficients, added)
    return LackOfFit(
        p_value=p_value,
        p_value_of_rows=p_value_of_rows,
        largest=float(pattern[row_noise <= 2 * np.median(row_noise)].max()),
        rms=math.sqrt(np.average(pattern**2, weights=table.count)),
        over_noise=math.sqrt(np.average((pattern / row_noise) ** 2, weights=table.count)),
    )


def _extra_terms(solution: Solution, own: Array) -> Array:
    """Orthonormal columns that the model's ``own`` lack: more bend, and a slope that a variable changes."""
    table, free = solution.problem.table, own.shape[1]
    x = np.log(table.abscissa)
    settings = count_settings(x)
    x = x - np.average(x, weights=table.count)
    variables = {name: standardised(values) for name, values in table.variables.items() if varies(values)}
    along_x = max(free - len(variables.keys() & set(solution.problem.model.inputs)), 1)
    powers = min(_EXTRA_POWERS, settings - along_x, table.rows - free - 2)
    if powers < 1 or np.ptp(x) < math.log(_LEAST_SPAN):
        return np.zeros((len(x), 0))
    extra = _beyond(own, np.vander(x, along_x + powers, increasing=True), powers)

    # Between levels, a wrong form looks just like the levels' own errors. Along a sweep it can be seen.
    crossed = [values * x for values in variables.values()]
    if not table.levels:
        crossed += [values**2 for values in variables.values()]
    if crossed and table.rows >= free + powers + 2 * len(crossed) + 2:
        extra = np.hstack((extra, _beyond(np.hstack((own, extra)), np.column_stack(crossed), len(crossed), 1e-3)))
    return extra


def _beyond(basis: Array, candidates: Array, most: int, least_share: float = 0.0) -> Array:
    """The directions among the candidates that lie furthest outside an orthonormal basis."""
    candidates = np.linalg.qr(candidates)[0]
    directions, shares, _ = np.linalg.svd(candidates - basis @ (basis.T @ candidates), full_matrices=False)
    return np.asarray(directions[:, :most][:, shares[:most] >= least_share])
