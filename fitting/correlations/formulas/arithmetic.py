"""Working a formula out for arrays, and solving it for the quantity that it defines."""

from collections.abc import Mapping

import numpy as np

from fitting.correlations.formulas.syntax import FUNCTIONS, Equation, Node, number, operation
from fitting.physics.arrays import Values

_OPERATIONS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power, "negative": np.negative}
_MOST_STEPS = 50
_NUDGE = 1e-7
_LONGEST_STEP = 1.0
"""In the logarithm of the unknown."""


def value_of(node: Node, known: Mapping[str, Values]) -> Values:
    """All in floating point, so that an overflow gives infinity and an impossible value NaN."""
    if node.kind == "number":
        return np.float64(node.text)
    if node.kind == "name":
        return np.asarray(known[node.text], float)
    work_out = FUNCTIONS[node.text].call if node.kind == "call" else _OPERATIONS[node.kind]
    return work_out(*[value_of(child, known) for child in node.children])


def explicit_side(equation: Equation, unknown: str) -> Node | None:
    """What the unknown equals, if it stands alone on one side and is not on the other."""
    for alone, other in ((equation.left, equation.right), (equation.right, equation.left)):
        if alone.kind == "name" and alone.text == unknown and not other.uses(unknown):
            return other
    return None


def solve_implicit(equation: Equation, unknown: str, known: Mapping[str, Values], typical: float) -> Values:
    """The positive root that Newton's method reaches from a ``typical`` value; NaN where it reaches none.

    The steps are taken in the logarithm. One that leaves the formula without a value is taken back by half.
    """

    def gap(logarithm: Values) -> Values:
        values = {**known, unknown: np.exp(logarithm)}
        return value_of(equation.left, values) - value_of(equation.right, values)

    logarithm: Values = np.log(typical)
    step: Values = np.nan
    for _ in range(_MOST_STEPS):
        here = gap(logarithm)
        newton = np.clip(here * _NUDGE / (here - gap(logarithm + _NUDGE)), -_LONGEST_STEP, _LONGEST_STEP)
        has_value = np.isfinite(newton)
        logarithm = logarithm + np.where(has_value, newton, -step / 2)
        step = np.where(has_value, newton, step / 2)
        if not np.any(np.abs(step) > 1e-10):  # the step just taken has squared that error
            break
    return np.where(has_value & (np.abs(step) < 1e-8), np.exp(logarithm), np.nan)


def isolated(equation: Equation, unknown: str) -> Node | None:
    """The equation rearranged as unknown = …, by undoing a side in which the unknown stands once.

    For 1/sqrt(f) = R that is (1/R)^2, where R may hold f too. None where neither side can be undone.
    """
    for side, other in ((equation.left, equation.right), (equation.right, equation.left)):
        if side.uses(unknown) == 1 and (found := _undone(side, other, unknown)):
            return found
    return None


def _undone(side: Node, other: Node, unknown: str) -> Node | None:
    if side.kind == "name":
        return other
    if side.kind == "negative":
        return _undone(side.children[0], Node("negative", children=(other,)), unknown)
    if side.kind == "call":
        inverses = {
            "sqrt": operation("^", other, number(2)),
            "ln": Node("call", "exp", (other,)),
            "log10": operation("^", number(10), other),
            "exp": Node("call", "ln", (other,)),
        }
        return _undone(side.children[0], inverses[side.text], unknown) if side.text in inverses else None
    left, right = side.children
    if left.uses(unknown):
        if side.kind == "^":
            return _undone(left, operation("^", other, operation("/", number(1), right)), unknown)
        return _undone(left, operation({"+": "-", "-": "+", "*": "/", "/": "*"}[side.kind], other, right), unknown)
    if side.kind in "+*":
        return _undone(right, operation({"+": "-", "*": "/"}[side.kind], other, left), unknown)
    return _undone(right, operation(side.kind, left, other), unknown) if side.kind in "-/" else None
