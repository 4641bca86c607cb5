"""First values for the coefficients that a model does not guess for itself."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from fitting.physics.arrays import Array
from fitting.regression.exponent_profile import ExponentProfile
from fitting.regression.model import Coefficients, FitFailure
from fitting.regression.problem import Problem
from fitting.regression.structure import Structure, linear_coefficients, with_linear_solved

_USUAL_VALUES = (1, 0.3, -0.25, -1, 3, 0.1, 10, 0.01, 100, -0.1, -3, 1e-3, 1e3, 1e-4, 1e4, 1e-5, 1e5, -0.01, -10, -100)
"""Exponents and scales such as correlations have, the likeliest first."""
_MOST_TRIALS = 800
_TRIALS_SOLVED = 8
_MOST_ENTRIES = 200
"""Of the table. A start needs no more."""


def misfit(problem: Problem, values: Coefficients) -> Array:
    """Residuals that are linear in a coefficient wherever the model is, or the two sides of an implicit model."""
    table, imbalance = problem.table, problem.model.imbalance
    if imbalance:
        return np.asarray(table.per_relative_error * imbalance(table.inputs, table.response, values))
    difference = table.response - problem.curve(values)
    return np.asarray(table.root_weights * (difference / table.response if table.logarithmic else difference))


def find_start(problem: Problem) -> dict[str, float]:
    """The model's own guess, completed by the cheapest way that its structure allows."""
    known = {**problem.model.guess(problem.table), **problem.fixed}
    known = {name: float(known[name]) for name in problem.model.coefficients if name in known}
    unknown = [name for name in problem.free if name not in known]
    if not unknown:
        return known
    if len(problem.table.response) > _MOST_ENTRIES:
        entries = np.linspace(0, len(problem.table.response) - 1, _MOST_ENTRIES).astype(int)
        problem = replace(problem, table=problem.table.take(entries))

    probe = next((own for own in _trials(problem, known, unknown) if np.isfinite(misfit(problem, own)).all()), None)
    if probe is None:
        raise FitFailure("it has no value at some of the rows, from any start that was tried")
    structure = Structure.of(problem, probe)
    if ExponentProfile.of(problem, structure, probe):
        return probe  # the solution will start from the lowest point of that profile
    return _straight_in_logarithms(problem, structure, probe, unknown) or _searched(problem, probe, unknown)


def _trials(problem: Problem, known: Coefficients, names: Sequence[str]) -> Iterator[dict[str, float]]:
    """Every combination of usual values for a few coefficients, and a seeded sample of them for more."""
    count = len(_USUAL_VALUES)
    picks = np.array(list(product(range(count), repeat=len(names)))) if len(names) <= 2 else None
    if picks is None:  # the likelier values are drawn more often
        picks = (count * np.random.default_rng(0).random((_MOST_TRIALS, len(names))) ** 2).astype(int)
        picks[0] = 0
    for pick in picks:
        usual = {name: _USUAL_VALUES[at] for name, at in zip(names, pick, strict=True)}
        yield {**known, **{name: float(np.clip(value, *problem.limits(name))) for name, value in usual.items()}}


def _straight_in_logarithms(
    problem: Problem, structure: Structure, probe: Coefficients, unknown: Sequence[str]
) -> dict[str, float] | None:
    """The answer for a product of powers or exponentials, such as a x^b z^c; None for any other model."""
    factor = structure.factor
    if factor is None or factor not in unknown:
        return None

    def log_misfit(values: Coefficients) -> Array:
        curve = problem.curve({**values, factor: np.exp(values[factor])})
        return np.asarray(problem.table.per_relative_error * np.log(problem.table.response / curve))

    if len(linear_coefficients(log_misfit, probe, unknown)) < len(unknown):
        return None
    values = with_linear_solved(log_misfit, probe, unknown)
    return values | {factor: float(np.exp(values[factor]))}


def _searched(problem: Problem, probe: Coefficients, unknown: Sequence[str]) -> dict[str, float]:
    """Try usual values for the nonlinear coefficients, solve for the linear ones, and minimise from the best few."""
    from fitting.regression.solver import minimise

    def misfit_at(values: Coefficients) -> Array:
        return misfit(problem, values)

    linear = linear_coefficients(misfit_at, probe, unknown)
    nonlinear = [name for name in unknown if name not in linear]
    trials = [with_linear_solved(misfit_at, trial, linear) for trial in _trials(problem, probe, nonlinear)]
    squares = np.array([np.sum(misfit_at(trial) ** 2) for trial in trials])
    best_first = [trials[at] for at in np.argsort(squares, kind="stable") if np.isfinite(squares[at])]
    usable = [trial for trial in best_first[: 5 * _TRIALS_SOLVED] if np.isfinite(problem.sum_of_squares(trial))]
    if not usable:
        raise FitFailure("it has no usable value at some of the rows, from any start that was tried")
    solutions = [minimise(problem, trial)[0] for trial in usable[:_TRIALS_SOLVED]]

    # A square may hide a sign, so among equally good solutions take the one with the fewest negative coefficients.
    good_enough = min(map(problem.sum_of_squares, solutions)) * (1 + 1e-6) + (1e-12 * problem.table.scale) ** 2
    equally_good = [values for values in solutions if problem.sum_of_squares(values) <= good_enough]
    return min(equally_good, key=lambda values: sum(value < 0 for value in values.values()))
