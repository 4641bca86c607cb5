"""One fit, from top to bottom."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from fitting.physics.arrays import Array, Mask
from fitting.regression import identifiability, intervals
from fitting.regression.bootstrap import bootstrap_intervals
from fitting.regression.identifiability import Unidentified
from fitting.regression.model import FitFailure
from fitting.regression.problem import Problem
from fitting.regression.solution import Solution, solve
from fitting.regression.starts import find_start
from fitting.statistics.least_squares import NORMAL_QUANTILE
from fitting.storage.results import Parameter

if TYPE_CHECKING:
    from lmfit.model import ModelResult


@dataclass(frozen=True)
class FittedModel:
    solution: Solution
    parameters: dict[str, Parameter]
    unidentified: Unidentified | None
    """Why the data do not fix the coefficients, or None if they do."""

    def to_lmfit(self) -> "ModelResult":
        from fitting.regression.solver import model_result

        problem, profile, values = self.solution.problem, self.solution.exponent_profile, self.solution.values
        if profile and profile.runs_off(problem, values):
            problem = problem.holding(profile.exponent, values[profile.exponent])
        result = model_result(problem, values, self.solution.noise)
        if problem.table.errors_of_all_rows or problem.table.levels:  # these are not all in its sum of squares
            varied = [self.solution.problem.free.index(name) for name in problem.free]
            _set_covariance(result, self.solution.whole_covariance.matrix[np.ix_(varied, varied)])
        return result

    def predicted_without(self, left_out: Mask) -> Array:
        """The curve at some entries of the table, from a refit to all the others. It may raise ``FitFailure``."""
        problem = self.solution.problem
        with np.errstate(all="ignore"):
            others = replace(problem, table=problem.table.take(~left_out))
            refit = solve(others, self.solution.values, passes=2)  # one to find the noise, and one to use it
            if identifiability.redundant(refit):
                raise FitFailure("the rows that are left do not fix its coefficients")
        return problem.curve(refit.values)[left_out]


def fit(problem: Problem, resamples: int = 0, seed: int = 0) -> FittedModel:
    """Fit a model to a table, with a bootstrap if ``resamples`` are asked for. It may raise ``FitFailure``."""
    with np.errstate(all="ignore"):  # trial values often overflow, and are then passed over
        solution = solve(problem, find_start(problem))

        # Some coefficients can have no interval at all, whatever its method.
        checks = (identifiability.redundant, identifiability.too_few_levels)
        doubts = [doubt for check in checks if (doubt := check(solution))]
        parameters = intervals.parameters(solution, with_refits=not doubts)
        if resamples:
            for name, ends in bootstrap_intervals(solution, resamples, seed).items():
                parameters[name] = replace(parameters[name], bootstrap_ci95=ends)
        for name in {name for doubt in doubts for name in doubt.coefficients}:
            parameters[name] = replace(parameters[name], ci95=(None, None), bootstrap_ci95=None)

        unidentified = doubts[0] if doubts else identifiability.loose(solution, parameters)

        # The errors that all rows share come last, so that they decide nothing.
        if problem.table.errors_of_all_rows:
            errors = np.linalg.norm(solution.gain @ solution.common_shifts, axis=1)
            for name, error in zip(problem.free, errors.tolist(), strict=True):
                parameters[name] = _with_common_error(parameters[name], error, name, solution)
    return FittedModel(solution, parameters, unidentified)


def _with_common_error(parameter: Parameter, error: float, name: str, solution: Solution) -> Parameter:
    """Add a systematic error in quadrature to a coefficient's standard error, and to each side of its interval."""
    value, reach, structure = parameter.value, NORMAL_QUANTILE * error, solution.structure
    is_factor = name == structure.factor or name in structure.abscissa_exponents.values()
    low, high = solution.problem.limits(name)

    def moved_out(end: float | None, side: int) -> float | None:
        if end is None:
            return None
        if is_factor and solution.problem.table.logarithmic and value > 0 and end > 0:
            end = value * math.exp(side * min(math.hypot(math.log(end / value), reach / value), 50))
        else:
            end = value + side * math.hypot(end - value, reach)
        return min(max(end, low), high)

    return replace(
        parameter,
        stderr=math.hypot(parameter.stderr or 0.0, error),
        stderr_systematic=math.hypot(parameter.stderr_systematic or 0.0, error),
        ci95=(moved_out(parameter.ci95[0], -1), moved_out(parameter.ci95[1], 1)),
    )


def _set_covariance(result: "ModelResult", covariance: Array) -> None:
    """Put a covariance into lmfit's result, with the standard errors and correlations that follow from it."""
    result.covar, errors = covariance, np.sqrt(np.diag(covariance))
    correlations = covariance / np.outer(errors, errors)
    for name, error, row in zip(result.var_names, errors.tolist(), correlations.tolist(), strict=True):
        result.params[name].stderr = error
        result.params[name].correl = dict(zip(result.var_names, row, strict=True))
        del result.params[name].correl[name]
    result.uvars = result.params.create_uvars(covariance)
