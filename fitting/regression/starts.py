"""First values for the coefficients that a model does not guess for itself."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, product

import numpy as np

from fitting.physics.arrays import Array
from fitting.regression.exponent_profile import ExponentProfile
from fitting.regression.model import Coefficients, FitFailure
from fitting.regression.problem import Problem
from fitting.regression.structure import Structure, linear_coefficients, with_linear_solved

_USUAL_VALUES = (1, 0.3, -0.25, -1, 3, 0.1, 10, 0.01, 100, -0.1, -3, 1e-3, 1e3, 1e-4, 1e4, 1e-5, 1e5, -0.01, -10, -100)
"""Exponents and scales such as correlations have, the likeliest first."""
_ANY_SIZE = tuple(sign * 10.0**power for power in range(-20, 21, 2) for sign in (1, -1))
"""For a coefficient whose size the inputs set, such as b of exp(b Re). The solver bridges a factor of ten."""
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


def _squared_misfit(problem: Problem, values: Coefficients) -> float:
    squares = float(np.sum(misfit(problem, values) ** 2))
    return math.inf if math.isnan(squares) else squares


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

    of_any_size = (problem.within_bounds(known | dict.fromkeys(unknown, size)) for size in _ANY_SIZE)
    trials = chain(_trials(problem, known, unknown), of_any_size)
    probe = next((trial for trial in trials if _squared_misfit(problem, trial) < math.inf), None)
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
        yield problem.within_bounds({**known, **usual})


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

    linear = linear_coefficients(partial(misfit, problem), probe, unknown)
    nonlinear = [name for name in unknown if name not in linear]
    trials = [_completed(problem, trial, linear) for trial in _trials(problem, probe, nonlinear)]
    trials.sort(key=partial(_squared_misfit, problem))
    usable = [trial for trial in trials[: 5 * _TRIALS_SOLVED] if problem.sum_of_squares(trial) < math.inf]
    starts = usable[:_TRIALS_SOLVED]
    resized = _resized(problem, trials[0], unknown)
    if resized != trials[0] and problem.sum_of_squares(resized) < math.inf:
        starts.append(resized)
    if not starts:
        raise FitFailure("it has no usable value at some of the rows, from any start that was tried")
    solutions = [minimise(problem, start)[0] for start in starts]

    # A square may hide a sign, so among equally good solutions take the one with the fewest negative coefficients.
    good_enough = min(map(problem.sum_of_squares, solutions)) * (1 + 1e-6) + (1e-12 * problem.table.scale) ** 2
    equally_good = [values for values in solutions if problem.sum_of_squares(values) <= good_enough]
    return min(equally_good, key=lambda values: sum(value < 0 for value in values.values()))


def _completed(problem: Problem, trial: Coefficients, linear: Sequence[str]) -> dict[str, float]:
    """Solve for a trial's linear coefficients. One that would pass its bound stays there, and the rest adjust."""
    solved = with_linear_solved(partial(misfit, problem), trial, linear)
    allowed = problem.within_bounds(solved)
    unstopped = [name for name in linear if allowed[name] == solved[name]]
    return allowed if len(unstopped) == len(linear) else _completed(problem, allowed, unstopped)


def _resized(problem: Problem, best: dict[str, float], unknown: Sequence[str]) -> dict[str, float]:
    """Improve a trial by giving each nonlinear coefficient in turn every size.

    A term that was too small to show may come to life on the way, and its factor is then seen to be linear.
    """
    for name in unknown:
        linear = linear_coefficients(partial(misfit, problem), best, unknown)
        if name not in linear:
            trials = [_completed(problem, problem.within_bounds(best | {name: size}), linear) for size in _ANY_SIZE]
            best = min(best, *trials, key=partial(_squared_misfit, problem))
    return best
