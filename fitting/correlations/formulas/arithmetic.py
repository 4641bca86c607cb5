"""Working a formula out for arrays, and solving it for the quantity that it defines."""

from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np

from fitting.correlations.formulas.syntax import FUNCTIONS, Equation, Node, number, operation
from fitting.physics.arrays import Values

Evaluator: TypeAlias = Callable[[Mapping[str, Values]], Values]

_OPERATIONS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power, "negative": np.negative}
_MOST_STEPS = 50
_NUDGE = 1e-7
_LONGEST_STEP = 1.0
"""In the logarithm of the unknown."""


def evaluator(node: Node) -> Evaluator:
    """Turn a tree into a function of its names' values, so that a fit walks the tree once and not at every trial.

    All is in floating point: an overflow gives infinity, and an impossible value NaN.
    """
    if node.kind == "number":
        constant = np.array(float(node.text))
        return lambda known: constant
    if node.kind == "name":
        return lambda known: np.asarray(known[node.text], float)
    work_out = FUNCTIONS[node.text].call if node.kind == "call" else _OPERATIONS[node.kind]
    if len(node.children) == 1:
        operand = evaluator(node.children[0])
        return lambda known: work_out(operand(known))
    left, right = map(evaluator, node.children)
    return lambda known: work_out(left(known), right(known))


def value_of(node: Node, known: Mapping[str, Values]) -> Values:
    return evaluator(node)(known)


def explicit_side(equation: Equation, unknown: str) -> Node | None:
    """Return what the unknown equals, if it stands alone on one side and is not on the other."""
    for alone, other in ((equation.left, equation.right), (equation.right, equation.left)):
        if alone.kind == "name" and alone.text == unknown and not other.uses(unknown):
            return other
    return None


def solve_implicit(gap: Callable[[Values], Values], typical: float) -> Values:
    """Return the positive root that Newton's method reaches from a ``typical`` value, or NaN where it reaches none.

    The steps are taken in the logarithm. One that leaves the formula without a value is taken back by half.
    """
    logarithm: Values = np.log(typical)
    step: Values = np.nan
    for _ in range(_MOST_STEPS):
        here, beside = gap(np.exp(logarithm)), gap(np.exp(logarithm + _NUDGE))
        newton = np.clip(here * _NUDGE / (here - beside), -_LONGEST_STEP, _LONGEST_STEP)
        has_value = np.isfinite(newton)
        logarithm = logarithm + np.where(has_value, newton, -step / 2)
        step = np.where(has_value, newton, step / 2)
        if not np.any(np.abs(step) > 1e-10):  # the step just taken has squared that error
            break
    return np.where(has_value & (np.abs(step) < 1e-8), np.exp(logarithm), np.nan)


def isolated(equation: Equation, unknown: str) -> Node | None:
    """Rearrange the equation as unknown = …, by undoing a side in which the unknown stands once.

    For 1/sqrt(f) = R that is (1/R)^2, where R may hold f too. None where neither side can be undone.
    """
    for side, other in ((equation.left, equation.right), (equation.right, equation.left)):
        if side.uses(unknown) == 1 and (rearranged := _undone(side, other, unknown)):
            return rearranged
    return None


def _undone(side: Node, other: Node, unknown: str) -> Node | None:
    """Solve side = other for the unknown, by moving one operation at a time to the other side."""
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


def simplified(node: Node) -> Node:
    """Write sqrt(x^2) as x, for a positive x, and a * (1/x) as a / x. Substituting f into 1/sqrt(f) leaves both."""
    children = tuple(map(simplified, node.children))
    if node.kind == "call" and node.text == "sqrt":
        (inside,) = children
        if inside.kind == "^" and inside.children[1] == number(2):
            return inside.children[0]
    if node.kind in ("*", "/"):
        left, right = children
        if right.kind == "/" and right.children[0] == number(1):
            return operation("/" if node.kind == "*" else "*", left, right.children[1])
    return Node(node.kind, node.text, children)
