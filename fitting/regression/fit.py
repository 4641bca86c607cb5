"""One fit, from top to bottom."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from fitting.physics.arrays import Array, Mask
from fitting.regression import identifiability, intervals
from fitting.regression.bootstrap import bootstrap_intervals
from fitting.regression.identifiability import Unidentified
from fitting.regression.problem import Problem
from fitting.regression.solution import Solution, solve
from fitting.regression.starts import find_start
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
        return model_result(problem, values, self.solution.noise)

    def predicted_without(self, left_out: Mask) -> Array:
        """The curve at some entries of the table, from a refit to all the others. It may raise ``FitFailure``."""
        problem = self.solution.problem
        with np.errstate(all="ignore"):
            others = replace(problem, table=problem.table.take(~left_out))
            refit = solve(others, self.solution.values, passes=2)  # one to find the noise, and one to use it
            if identifiability.redundant(refit):
                return np.full(np.count_nonzero(left_out), np.nan)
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

    return FittedModel(solution, parameters, doubts[0] if doubts else identifiability.loose(solution, parameters))
