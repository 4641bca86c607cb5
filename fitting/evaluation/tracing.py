"""Numbers that remember the arithmetic that made them, so that the reduction can write out its own working."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from fitting.physics.arrays import Array

_OPERATORS: dict[Any, str] = {np.add: "+", np.subtract: "−", np.multiply: "×", np.true_divide: "/", np.power: "^"}
_FUNCTIONS: dict[Any, str] = {np.log: "ln", np.sin: "sin", np.absolute: "abs", np.sqrt: "sqrt"}
_BINDING = {"+": 1, "−": 1, "×": 2, "/": 2, "^": 3}
_NEUTRAL = {"+": 0.0, "−": 0.0, "×": 1.0, "/": 1.0, "^": 1.0}


@dataclass(frozen=True, eq=False)
class Traced(NDArrayOperatorsMixin):
    """One number: a reading, or an operation on other numbers. What cannot be followed gives a plain array.

    Each of its ``operands`` is traced too, or is a plain number.
    """

    array: Array
    operation: str = ""
    operands: tuple[Any, ...] = ()

    def __float__(self) -> float:
        return value_of(self)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.asarray(self.array, dtype)

    def __array_ufunc__(self, function: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        options.pop("out", None)
        result = getattr(function, method)(*map(_plain, operands), **options)
        operation = _OPERATORS.get(function) or _FUNCTIONS.get(function)
        if method != "__call__" or not operation or np.size(result) != 1:
            return result
        if operation in _NEUTRAL:  # leave out "+ 0" and "× 1"
            left, right = operands
            if _is_constant(right, _NEUTRAL[operation]):
                return left
            if operation in "+×" and _is_constant(left, _NEUTRAL[operation]):
                return right
        return Traced(result, operation, operands)

    def __array_function__(self, function: Callable[..., Any], types: Any, arguments: Any, options: Any) -> Any:
        if function is np.where and np.size(arguments[0]) == 1:
            return arguments[1] if np.all(arguments[0]) else arguments[2]
        return function(*map(_plain, arguments), **options)


def value_of(number: Any) -> float:
    """Return a traced or a plain number as a float."""
    return float(np.ravel(_plain(number))[0])


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_plain, value))
    return value.array if isinstance(value, Traced) else value


def _is_constant(operand: Any, value: float) -> bool:
    return not isinstance(operand, Traced) and value_of(operand) == value


def written(number: Traced, text_of: Callable[[Any], str | None]) -> str:
    """Write out an operation, with no more brackets than it needs.

    ``text_of`` gives the text of an operand, or None for one whose own operation is to be written out too.
    """
    texts = []
    for side, operand in enumerate(number.operands):
        text = text_of(operand)
        binding = math.inf if text else _BINDING.get(operand.operation, math.inf)
        has_unit = text is not None and " " in text
        text = text or written(operand, text_of)
        if _needs_brackets(number.operation, bool(side), binding, has_unit, text.startswith("−")):
            text = f"({text})"
        texts.append(text)
    if number.operation not in _BINDING:
        return f"{number.operation}({texts[0]})"
    return "^".join(texts) if number.operation == "^" else f" {number.operation} ".join(texts)


def _needs_brackets(operation: str, is_right: bool, binding: float, has_unit: bool, is_negative: bool) -> bool:
    if operation not in _BINDING:
        return False
    if operation == "^":
        return binding <= _BINDING["^"] or has_unit or is_negative
    if not is_right:
        return binding < _BINDING[operation]
    changes_order = binding == _BINDING[operation] and operation in "−/"
    return binding < _BINDING[operation] or changes_order or is_negative or (has_unit and operation == "/")
