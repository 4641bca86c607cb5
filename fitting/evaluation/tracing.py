"""Numbers that remember the arithmetic that made them, so that the reduction can write out its own working."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from fitting.physics.arrays import Array

_OPERATORS: dict[Any, str] = {np.add: "+", np.subtract: "−", np.multiply: "×", np.true_divide: "/", np.power: "^"}
_FUNCTIONS: dict[Any, str] = {np.log: "ln", np.sin: "sin", np.absolute: "abs", np.sqrt: "sqrt"}
_BINDING = {"+": 1, "−": 1, "×": 2, "/": 2, "^": 3}
_NEUTRAL = {"+": 0.0, "−": 0.0, "×": 1.0, "/": 1.0, "^": 1.0}
_MOST_TERMS = 60


@dataclass(frozen=True, eq=False)
class Traced(NDArrayOperatorsMixin):
    """One number: named, or a constant, or an operation on others. What cannot be followed gives a plain array."""

    array: Array
    name: str = ""
    operation: str = ""
    parts: tuple["Traced", ...] = ()
    terms: int = 1

    @classmethod
    def of(cls, value: Any) -> "Traced":
        return value if isinstance(value, Traced) else cls(np.asarray(value, float))

    @property
    def value(self) -> float:
        return float(self.array.ravel()[0])

    def __float__(self) -> float:
        return self.value

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.asarray(self.array, dtype)

    def __array_ufunc__(self, function: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        options.pop("out", None)
        result = getattr(function, method)(*map(_plain, inputs), **options)
        operation = _OPERATORS.get(function) or _FUNCTIONS.get(function)
        if method != "__call__" or not operation or np.size(result) != 1:
            return result
        parts = tuple(map(Traced.of, inputs))
        if operation in _NEUTRAL:
            constants = [part.value if part.is_constant else None for part in parts]
            if constants[1] == _NEUTRAL[operation] or (operation in "+×" and constants[0] == _NEUTRAL[operation]):
                return parts[constants[1] != _NEUTRAL[operation]]
            if operation == "×" and 0.0 in constants:
                return result
        if operation == "×" and parts[0].operation == "×" and parts[0].parts[1].name == parts[1].name != "":
            parts = (parts[0].parts[0], parts[1] ** 2)
        terms = sum(part.terms for part in parts)
        return Traced(result, "", operation, parts, terms) if terms <= _MOST_TERMS else result

    def __array_function__(self, function: Callable[..., Any], types: Any, inputs: Any, options: Any) -> Any:
        if function is np.where and np.size(inputs[0]) == 1:
            return inputs[1] if np.all(inputs[0]) else inputs[2]
        return function(*map(_plain, inputs), **options)

    @property
    def is_constant(self) -> bool:
        return not self.name and not self.parts

    def names(self) -> Iterator[str]:
        """Those that the expression uses directly."""
        yield from [self.name] if self.name else (name for part in self.parts for name in part.names())

    def written(self, leaf: Callable[["Traced"], str]) -> str:
        """With no more brackets than it needs."""
        if not self.parts:
            return leaf(self)
        texts = [part.written(leaf) for part in self.parts]
        if self.operation not in _BINDING:
            return f"{self.operation}({texts[0]})"
        own = _BINDING[self.operation]
        for side, part in enumerate(self.parts):
            inner = _BINDING.get(part.operation, math.inf)
            has_unit = (
                not part.parts and " " in texts[side] and (self.operation == "^" or (side and self.operation == "/"))
            )
            if (
                inner < own
                or (inner == own and (self.operation == "^" or (side and self.operation in "−/")))
                or has_unit
            ) or (texts[side].startswith("−") and (side or self.operation == "^")):
                texts[side] = f"({texts[side]})"
        return "^".join(texts) if self.operation == "^" else f" {self.operation} ".join(texts)


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_plain, value))
    return value.array if isinstance(value, Traced) else value
