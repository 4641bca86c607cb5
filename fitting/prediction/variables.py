"""The values of a fit's or a law's variables, for a prediction."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fitting.errors import InputError
from fitting.physics.arrays import Values
from fitting.storage.results import Fit
from fitting.vocabulary.phrases import counted, plain, quoted
from fitting.vocabulary.quantities import as_quantity


def read_variables(given: Any) -> dict[str, Values]:
    """Plain numbers only: a column is fitted in its own numbers, so a unit could not be honoured."""
    if not isinstance(given, Mapping):
        raise InputError('`variables` takes each name with its value, as in {"C": 60}.')
    values = {}
    for name, value in given.items():
        try:
            if as_quantity(value) is not None:
                raise ValueError
            values[str(name)] = np.asarray(value, float)[()]
        except (TypeError, ValueError):
            raise InputError(
                f"The variable {name} must be a plain number, not {quoted(value)}. Give it as its column had it, or in "
                "SI for a quantity that pipefit works out."
            ) from None
    return values


def beyond_ranges(fit: Fit, values: Mapping[str, Values]) -> Iterator[str]:
    """A warning for each variable that is used outside the range of the rows."""
    for name, own in fit.variables.items():
        margin, value = 1e-6 * max(abs(own.low), abs(own.high)), values[name]
        if np.any(outside := (value < own.low - margin) | (value > own.high + margin)):
            where = f"for {counted(int(np.sum(outside)), 'value')}" if np.ndim(value) else f"at {plain(float(value))}"
            fitted = f"from {plain(own.low)} to {plain(own.high)}" if own.levels != 1 else f"= {plain(own.low)} alone"
            yield f"Extrapolation. The fit rests on {name} {fitted}, and is used outside that {where}."
