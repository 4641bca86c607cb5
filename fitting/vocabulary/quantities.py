"""A caller's pint quantities. Each is converted by its own registry, whose definitions may differ from ours."""

import math
import re
from typing import Any

import numpy as np

from fitting.errors import InputError
from fitting.physics.arrays import Values
from fitting.vocabulary.units import DIMENSIONS, read_quantity, readings


def as_quantity(value: Any) -> Any:
    """A quantity, a pint-pandas column, or a list or column of quantities, as one quantity. Else None."""
    if hasattr(type(value), "m_as"):
        return value
    if hasattr(getattr(value, "dtype", None), "units"):
        return getattr(value, "array", value).quantity
    holds_objects = isinstance(value, list | tuple) or str(getattr(value, "dtype", "")) == "object"
    items = list(value) if holds_objects and np.iterable(value) else []
    first = next((item for item in items if hasattr(type(item), "m_as")), None)
    if first is None:
        return None
    try:
        magnitudes = [
            np.nan if item is None or (isinstance(item, float) and math.isnan(item)) else item.m_as(first.units)
            for item in items
        ]
    except (AttributeError, TypeError):
        raise InputError(f"Some values are in {first.units}, and others in no unit or one of another kind.") from None
    return type(first)(np.array(magnitudes, float), first.units)


def _in(quantity: Any, dimension: str) -> Values:
    """The magnitude in SI, or None where the quantity has another dimension."""
    si = DIMENSIONS[dimension].si
    try:
        return quantity.m_as("" if si == "1" else si)
    except (TypeError, AttributeError):  # pint's DimensionalityError and UndefinedUnitError
        return None


def in_si(value: Any, dimension: str, name: str) -> Values:
    """A text with a unit, a quantity, or numbers that are already SI."""
    if isinstance(value, str):
        return np.float64(read_quantity(value, dimension, name, difference=True))
    wanted = DIMENSIONS[dimension]
    if (quantity := as_quantity(value)) is not None and (value := _in(quantity, dimension)) is None:
        raise InputError(f"{name} must be {wanted.noun}, but it is in {quantity.units:D}. Check its unit.")
    try:
        numbers = np.ma.filled(value.astype(float), np.nan) if hasattr(value, "filled") else value
        return np.asarray(numbers, float)[()]
    except (TypeError, ValueError):
        example = "" if dimension == "number" else f', or a text with a unit like "1 {wanted.usual[0]}"'
        raise InputError(f"{name} must be numbers in SI or a pint quantity{example}.") from None


def magnitude_and_unit(quantity: Any) -> tuple[Values, str]:
    """The caller's own numbers. Their unit keeps its name if we read that as their registry does."""
    if hasattr(quantity.magnitude, "std_dev"):
        raise InputError(f"{quantity} has an uncertainty. Give its value alone, and the rest under `systematic`.")
    probe = type(quantity)(2.0, quantity.units)
    for text in (f"{quantity.units:~C}", f"{quantity.units:D}"):
        for unit in readings(text)[:1]:
            if math.isclose(_in(probe, unit.dimension) or 0.0, unit.to_si(2.0), rel_tol=1e-12):
                return quantity.magnitude, text
    is_angle = "radian" in f"{probe.to_root_units().units:D}"
    for name, dimension in DIMENSIONS.items():
        if (name != "angle" or is_angle) and (twice := _in(probe, name)) is not None:
            if name == "temperature":  # its scale may have a zero of its own
                return _in(quantity, name), dimension.si
            if name == "number":
                return (quantity.magnitude, "") if twice == 2 else (100 * _in(quantity, name), "%")
            return (
                quantity.magnitude,
                dimension.si if twice == 2 else f"{np.format_float_scientific(twice / 2, 14)}*{dimension.si}",
            )
    power = probe.dimensionality["[time]"] + 2  # a consistency is in Pa s^n
    if set(probe.dimensionality) >= {"[mass]", "[length]"} and probe.is_compatible_with(f"Pa * s ** {power}"):
        return quantity.m_as(f"Pa * s ** {power}"), f"Pa s^{power:g}"
    return quantity.magnitude, f"{quantity.units:D}"


def as_written(quantity: Any) -> str | list[Any]:
    """The text, or the list of texts, that a rig would hold."""
    magnitude, unit = magnitude_and_unit(quantity)
    if match := re.fullmatch(r"(\d[^*]*)\*(.*)", unit):
        magnitude, unit = magnitude * float(match[1]), match[2]
    texts = [f"{number:.15g} {unit}".strip() for number in np.ravel(magnitude)]
    return texts if np.ndim(magnitude) else texts[0]


def by_label(*arguments: Any) -> list[Any]:
    """The arguments, with each Series that has the first one's labels in another order put into its order."""
    first: Any = next((item.index for item in arguments if hasattr(item, "reindex")), None)

    def shuffled(item: Any) -> bool:
        return (
            hasattr(item, "reindex")
            and item.index.is_unique
            and first.is_unique
            and item.index.symmetric_difference(first).empty
        )

    return [item.reindex(first) if shuffled(item) else item for item in arguments]
