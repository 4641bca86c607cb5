"""Giving numbers back in the kind of container in which they came."""

import sys
from typing import Any

from fitting.physics.arrays import Array


def like(values: Array, name: str, *arguments: Any) -> Any:
    """A Series where an argument is one, a float for scalars, and else the array."""
    pandas = sys.modules.get("pandas")
    for argument in arguments:
        if pandas and isinstance(argument, pandas.Series) and argument.shape == values.shape:
            return pandas.Series(values, index=argument.index, name=name)
    return values if values.ndim else float(values)
