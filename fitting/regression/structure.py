"""How each coefficient enters a model. It is found by trying the function, so it does not matter how that was given."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fitting.physics.arrays import Array
from fitting.regression.model import Coefficients
from fitting.regression.problem import Problem

Function = Callable[[Coefficients], Array]

_VISIBLE = 1e-3
"""A change by this share of a function keeps enough digits to show whether it is linear."""
_MOST_ENLARGEMENTS = 6


@dataclass(frozen=True)
class Structure:
    linear: tuple[str, ...]
    """The curve is a linear combination of these, such as a and b of a + b x^c."""
    factor: str | None
    """The one that multiplies the whole curve, such as b of b x^c."""
    abscissa_exponents: dict[str, str]
    """Each exponent of the abscissa, with the linear coefficient of its term."""

    @classmethod
    def of(cls, problem: Problem, values: Coefficients) -> "Structure":
        """``values`` may be any at which the model has a value."""
        linear = linear_coefficients(problem.curve, values, problem.free)
        if not linear:
            return cls((), None, {})
        rest, _ = linear_terms(problem.curve, values, linear)
        is_factor = len(linear) == 1 and not rest.any()
        terms = {name: _term_of_exponent(problem, values, name, linear) for name in problem.free if name not in linear}
        return cls(linear, linear[0] if is_factor else None, {name: term for name, term in terms.items() if term})


def linear_coefficients(function: Function, values: Coefficients, names: Sequence[str]) -> tuple[str, ...]:
    """Return as many of the names as the function is linear in, all at once. Of a × b, only the first is.

    Equal steps to either side must change it equally. They are large, so that a bend shows, and differ from one
    another, so that two bends cannot cancel.
    """
    here = function(values)

    def is_straight(below: Array, above: Array) -> bool:
        change, bend = np.abs(above - below), np.abs(above - 2 * here + below)
        return bool(np.isfinite(bend).all() and change.any() and np.all(bend <= 1e-9 * change.max()))

    def moved(steps: Coefficients, side: int) -> Array:
        return function({**values, **{name: values[name] + side * step for name, step in steps.items()}})

    linear: dict[str, float] = {}
    for name in names:
        least_step = (1.3 + 0.37 * len(linear)) * max(abs(values[name]), 1.0)
        step, change = _visible_step(function, values, name, here, least_step)
        if not is_straight(moved({name: step}, -1), here + change):
            continue
        together = linear | {name: step}
        if not linear or is_straight(moved(together, -1), moved(together, 1)):
            linear = together
    return tuple(linear)


def _visible_step(function: Function, values: Coefficients, name: str, here: Array, step: float) -> tuple[float, Array]:
    """Enlarge a step in one coefficient until rounding cannot hide its effect. Return it, and the function's change."""
    size = np.abs(here).max()
    change = function({**values, name: values[name] + step}) - here
    for _ in range(_MOST_ENLARGEMENTS):
        largest = np.abs(change).max()
        if not largest < _VISIBLE * size:
            break
        step *= float(size / max(largest, np.finfo(float).eps * size))
        change = function({**values, name: values[name] + step}) - here
    return step, change


def linear_terms(function: Function, values: Coefficients, linear: Sequence[str]) -> tuple[Array, Array]:
    """Return the function with its linear coefficients at zero, and a column with the term that each one multiplies."""
    zeroed = {**values, **dict.fromkeys(linear, 0.0)}
    rest = function(zeroed)
    steps = [_visible_step(function, zeroed, name, rest, 1.0) for name in linear]
    return rest, np.reshape([change / step for step, change in steps], (len(linear), len(rest))).T


def with_linear_solved(misfit: Function, values: Coefficients, linear: Sequence[str]) -> dict[str, float]:
    """The values with those linear coefficients that make the misfit least, which takes no iteration."""
    rest, terms = linear_terms(misfit, values, linear)
    lengths = np.linalg.norm(terms, axis=0)
    if not linear or not (np.isfinite(rest).all() and np.isfinite(lengths).all() and lengths.all()):
        return dict(values)
    solution = np.linalg.lstsq(terms / lengths, -rest)[0] / lengths
    return {**values, **dict(zip(linear, solution.tolist(), strict=True))}


def _term_of_exponent(problem: Problem, values: Coefficients, name: str, linear: Sequence[str]) -> str | None:
    """The linear coefficient whose term alone is multiplied or divided by the abscissa when ``name`` rises by 1."""
    (rest, at_zero), (rest_at_one, at_one) = (
        linear_terms(problem.curve, {**values, name: trial}, linear) for trial in (0.0, 1.0)
    )
    changed = [index for index in range(len(linear)) if not np.array_equal(at_zero[:, index], at_one[:, index])]
    if len(changed) != 1 or not np.array_equal(rest, rest_at_one):
        return None
    growth, abscissa = at_one[:, changed[0]] / at_zero[:, changed[0]], problem.table.abscissa
    is_power = any(np.ptp(np.log(growth * abscissa**sign)) < 1e-6 for sign in (-1, 1))
    return linear[changed[0]] if is_power else None
