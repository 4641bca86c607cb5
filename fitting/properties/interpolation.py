"""A property library at array speed: Chebyshev interpolation that is checked against the library before use."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from fitting.physics.arrays import Array, Values, horner
from fitting.properties.fluid import State
from fitting.vocabulary.flags import BIT

PointFunction: TypeAlias = Callable[[float, float], tuple[float, float, int]]
"""(T, p) → (density, viscosity, flag bits), from the library itself."""
Span: TypeAlias = tuple[float, float]

TOLERANCE = 2e-8
_FEW = 100
"""Up to this many rows, asking the library for each costs no more than building and checking an interpolant."""
_DEGREES = ((7, 2), (12, 5))


@dataclass(frozen=True)
class _Patch:
    """Power-series coefficients of density and viscosity on a box of (T, p) mapped to [−1, 1]²."""

    spans: tuple[Span, Span]
    density: Array
    viscosity: Array

    def __call__(self, temperature: Values, pressure: Values) -> tuple[Values, Values]:
        x, y = (
            (values - (low + high) / 2) * (2 / (high - low)) if high > low else 0.0
            for values, (low, high) in zip((temperature, pressure), self.spans, strict=True)
        )
        return (
            horner([horner(list(row), x) for row in self.density.T], y),
            horner([horner(list(row), x) for row in self.viscosity.T], y),
        )


def states(point: PointFunction, temperature: Values, pressure: Values) -> State:
    """The properties at every row, within ``TOLERANCE`` of the library."""
    if np.ndim(temperature) == np.ndim(pressure) == 0:
        return State(*_point(point, float(temperature), float(pressure)))
    count = np.broadcast(temperature, pressure).size
    if count <= _FEW:
        return _each(point, temperature, pressure)
    spans = tuple((float(np.min(values)), float(np.max(values))) for values in (temperature, pressure))
    if not all(0 < low <= high < math.inf for low, high in spans):
        valid = np.broadcast_to(np.isfinite(temperature + pressure) & (temperature > 0) & (pressure > 0), count)
        return _in_parts(point, temperature, pressure, [valid])
    if all(low == high for low, high in spans):
        return State(*(np.full(count, value) for value in _point(point, spans[0][0], spans[1][0])))

    # A box with round edges is met again by the next block. It may reach into another phase where the rows do not.
    (cold, hot), (low, high) = spans
    rounded = (math.floor(cold), math.ceil(hot)) if hot > cold else spans[0], spans[1]
    if patch := _patch(point, rounded) or _patch(point, spans):
        return State(*patch(temperature, pressure))
    corners = {_point(point, kelvin, pascal)[2] for kelvin in spans[0] for pascal in spans[1]}
    if len(corners) == 1 and 0 not in corners and hot - cold < 1:  # a wider box could have ice, water and steam
        return State(np.full(count, np.nan), np.full(count, np.nan), np.full(count, corners.pop()))
    by_temperature = 20 * math.log(hot / cold) >= math.log(high / low)
    values, (least, most) = (temperature, spans[0]) if by_temperature else (pressure, spans[1])
    lower = values <= min((least + most) / 2, np.nextafter(most, 0))
    return _in_parts(point, temperature, pressure, [lower, ~lower])


def other_property(point: Callable[[float, float], float], temperature: Values, pressure: Values) -> Values:
    """Any other property of the library, by the same interpolation. ``point`` is hashable, and gives NaN for none."""
    return states(_InPlaceOfBoth(point), temperature, pressure).density


@dataclass(frozen=True)
class _InPlaceOfBoth:
    point: Callable[[float, float], float]

    def __call__(self, temperature: float, pressure: float) -> tuple[float, float, int]:
        value = self.point(temperature, pressure)
        return value, value, BIT["bad_property"] * math.isnan(value)


def _in_parts(point: PointFunction, temperature: Values, pressure: Values, parts: list[Values]) -> State:
    count = len(parts[0])
    whole = State(np.full(count, np.nan), np.full(count, np.nan), np.full(count, BIT["bad_property"]))
    for rows in parts:
        part = states(point, *(values[rows] if np.ndim(values) else values for values in (temperature, pressure)))
        whole.density[rows], whole.viscosity[rows], whole.flags[rows] = part.density, part.viscosity, part.flags
    return whole


@lru_cache(maxsize=4096)
def _point(point: PointFunction, temperature: float, pressure: float) -> tuple[float, float, int]:
    if not (0 < temperature < math.inf and 0 < pressure < math.inf):
        return math.nan, math.nan, BIT["bad_property"]
    return point(temperature, pressure)


def _each(point: PointFunction, temperature: Values, pressure: Values) -> State:
    pairs = np.broadcast(temperature, pressure)
    found = np.array([_point(point, float(kelvin), float(pascal)) for kelvin, pascal in pairs])
    found = found.reshape(*pairs.shape, 3)
    return State(found[..., 0], found[..., 1], found[..., 2].astype(int))


@lru_cache(maxsize=256)
def _patch(point: PointFunction, spans: tuple[Span, Span]) -> _Patch | None:
    """An interpolant on a box, or None where none is accurate or the box is not all of the expected phase.

    The nodes include the corners. The saturation pressure rises with temperature, so a phase boundary that enters
    the box always separates two corners.
    """

    def grid(nodes: list[Array]) -> list[Array]:
        axes = [
            np.clip(low + (high - low) * (at + 1) / 2, low, high) for at, (low, high) in zip(nodes, spans, strict=True)
        ]
        return list(np.meshgrid(*axes, indexing="ij"))

    if np.any(_each(point, *grid([np.array([-1.0, 1.0])] * 2)).flags):
        return None
    for degrees in _DEGREES:
        sizes = [degree + 1 if high > low else 1 for degree, (low, high) in zip(degrees, spans, strict=True)]
        nodes = [chebyshev.chebpts2(size) if size > 1 else np.zeros(1) for size in sizes]
        known = _each(point, *grid(nodes))
        left, right = (np.linalg.inv(polynomial.polyvander(at, len(at) - 1)) for at in nodes)
        patch = _Patch(spans, left @ known.density @ right.T, left @ known.viscosity @ right.T)
        between = grid([(at[1:] + at[:-1]) / 2 if len(at) > 1 else at for at in nodes])
        truth = _each(point, *between)
        if np.allclose(patch(*between), (truth.density, truth.viscosity), rtol=TOLERANCE, atol=0):
            return patch
    return None
