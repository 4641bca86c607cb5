"""First-order propagation after the GUM (JCGM 100).

Each source of uncertainty is pushed through the reduction itself, so the sensitivities are right for every
instrument and section, temperature acts through the fluid's properties, and Re and f keep their correlation.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
import pyarrow as pa

from fitting.evaluation.reduction import Quantities, Reducer
from fitting.physics.arrays import Values
from fitting.pieces.registry import COLUMNS
from fitting.rig.keys import Rig
from fitting.storage import schema
from fitting.storage.columns import Rows, floats
from fitting.vocabulary.roles import TAPS

Origin: TypeAlias = tuple[str, str]
"""(kind, quantity), such as ('systematic', 'diameter')."""
Shifts: TypeAlias = dict[Origin, dict[str, Values]]
"""For each origin, the relative change of each output per standard uncertainty."""

_STEP = 1e-3
"""The nudge, in standard uncertainties: small enough to be linear, large enough to stand clear of rounding."""


@dataclass
class _Push:
    quantity: str
    absolute: Values
    relative: Values
    seen: list[str] = field(default_factory=list)
    tap: int | None = None
    """The one tap to move."""

    def __call__(self, name: str, value: Values) -> Values:
        if name != self.quantity:
            return value
        self.seen.append(name)
        if np.ndim(value) < 2:
            return value + _STEP * np.hypot(self.absolute, self.relative * value)
        absolute, relative = (np.reshape(size, (-1, 1)) for size in (self.absolute, self.relative))
        if self.tap is None:
            return value * (1 + _STEP * relative)
        return value + _STEP * np.hypot(absolute, relative * value) * (np.arange(value.shape[1]) == self.tap)


def stated_sizes(rig: Rig, table: pa.Table, rows: Rows) -> Iterator[tuple[Origin, Values, Values]]:
    """Each origin with its absolute and relative standard uncertainty."""
    names = table.schema.names
    for kind, stated in (("random", rig.random), ("systematic", rig.systematic)):
        for quantity, size in stated.items():
            absolute, relative = (
                np.abs(floats(table, name)[rows]) if size.column and name in names else constant
                for name, constant in (
                    (schema.input_column(kind, quantity), size.absolute),
                    (schema.input_column(kind, quantity, relative=True), size.relative),
                )
            )
            if kind == "systematic" and size.absolute and size.relative:  # a gain and a zero are drawn apart
                yield (kind, quantity + schema.OFFSET), absolute, 0.0
                absolute = 0.0
            yield (kind, quantity), absolute, relative
    for name in names:
        if name.startswith("scatter."):
            yield ("scatter", name.removeprefix("scatter.")), np.nan_to_num(floats(table, name)[rows]), 0.0


def shift(
    reducer: Reducer, base: Quantities, origin: Origin, absolute: Values, relative: Values, outputs: Sequence[str]
) -> dict[str, Values] | None:
    """The outputs' relative shifts, or None where the reduction does not use the quantity.

    Each of several taps has its own noise and its own zero. Only an error of gain is common to them.
    """
    quantity = schema.measured(origin[1])
    apart = quantity in TAPS and (origin[0] == "random" or np.any(absolute))
    each = []
    for tap in range(len(reducer.setup.taps) or 1) if apart else [None]:
        push = _Push(quantity, absolute, relative, tap=tap)
        moved = reducer(push)
        if not push.seen:
            return None
        with np.errstate(all="ignore"):
            each.append({name: _relative_change(name, moved[name] / base[name]) for name in outputs if name in base})
    return {name: np.sqrt(sum(own[name] ** 2 for own in each)) for name in each[0]} if apart else each[0]


def _relative_change(name: str, ratio: Values) -> Values:
    """Per standard uncertainty. A piece's coefficient may be so near zero that the nudge changes its sign."""
    return (ratio - 1 if name in COLUMNS else np.log(ratio)) / _STEP


def error_of_tare(reducer: Reducer, sizes: Mapping[str, Sequence[Values]]) -> Values:
    """The random uncertainty of the wall shear or the drop, in Pa, which also has a meaning at zero flow."""
    base = reducer()[reducer.tared]
    moved = (reducer(_Push(quantity, size[0], size[1]))[reducer.tared] for quantity, size in sizes.items())
    return np.sqrt(sum(((shear - base) / _STEP) ** 2 for shear in moved) + 0 * base)


def combined(shifts: Shifts, column: str = "f_fanning") -> tuple[Values, Values, Values]:
    """Relative standard uncertainties of Re and of f or another coefficient, and their correlation coefficient."""
    of_reynolds = np.sqrt(sum(each["reynolds"] ** 2 for each in shifts.values()))
    of_friction = np.sqrt(sum(each[column] ** 2 for each in shifts.values()))
    covariance = sum(each["reynolds"] * each[column] for each in shifts.values())
    with np.errstate(all="ignore"):
        return of_reynolds, of_friction, covariance / (of_reynolds * of_friction)
