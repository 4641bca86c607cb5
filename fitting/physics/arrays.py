"""Array types and arithmetic shared by the whole package."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Integers: TypeAlias = NDArray[np.integer[Any]]
Values: TypeAlias = Any
"""A float or an array of floats. Constants stay scalars, so that they cost nothing per row."""


def horner(coefficients: list[Values], x: Values) -> Values:
    """A power series. It works in one array, where ``polyval`` makes two for each term."""
    if len(coefficients) == 1:
        return coefficients[0]
    total = coefficients[-1] * x
    for coefficient in coefficients[-2:0:-1]:
        total += coefficient
        total *= x
    total += coefficients[0]
    return total
