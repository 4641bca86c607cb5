"""Ordering the answers to several questions together, by how near each combination puts the rows to a real pipe.

This never chooses: a rig that is 15 % off can make a wrong unit the clear winner.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from fitting.physics.arrays import Array, Integers, Mask
from fitting.physics.flow import LAMINAR_BELOW, TURBULENT_ABOVE
from fitting.physics.friction import moody

_MOST_ROWS = 9
_USUAL_SPEEDS = (3e-3, 30.0)
"""In m/s."""
_COST_OF_NOT_KNOWING = 8.0
"""Of answers that cannot be placed on the chart yet: after those that lie near it, and before those far from it."""


@dataclass(frozen=True)
class Tried:
    """Some rows under one set of answers. Unusable ones are NaN, and so is Re where the viscosity is unknown."""

    lines: Integers
    usable: Mask
    reynolds: Array
    f_fanning: Array
    velocity: Array
    wall_shear: Array
    poiseuille: Array
    relative_roughness: Array

    @property
    def logarithms(self) -> Array:
        with np.errstate(all="ignore"):
            return np.log([self.reynolds, self.f_fanning, self.velocity, self.wall_shear])

    def on_the_lines_of(self, other: "Tried") -> "Tried":
        """A line is skipped where the columns in use are empty, so two sets of answers may have different rows."""
        if np.array_equal(self.lines, other.lines):
            return self
        at = np.minimum(np.searchsorted(self.lines, other.lines), len(self.lines) - 1)
        usable = self.usable[at] & (self.lines[at] == other.lines)
        quantities = (getattr(self, own.name) for own in fields(self)[2:])
        return Tried(other.lines, usable, *(np.where(usable, values[at], np.nan) for values in quantities))

    def gap_to(self, other: "Tried") -> float:
        """The largest of the typical relative differences, in the rows that both can use."""
        gaps = [row[np.isfinite(row)] for row in np.abs(self.logarithms - other.on_the_lines_of(self).logarithms)]
        return max((math.expm1(min(float(np.quantile(row, 0.6)), 50)) for row in gaps if len(row)), default=0.0)

    @property
    def misses(self) -> Array:
        """ln(f / the Moody chart's f) of a few rows. NaN where that is not known."""
        return _misses(self, self.logarithms[None][:, :, self.few_rows])[0]

    @property
    def distance(self) -> float:
        """The typical size of those misses."""
        return float(_median(np.abs(self.misses)[None])[0])

    @property
    def few_rows(self) -> np.ndarray:
        usable = np.flatnonzero(self.usable)
        return usable[np.unique(np.linspace(0, len(usable) - 1, min(len(usable), _MOST_ROWS)).astype(int))]


def joint_costs(
    base: Tried, tried: Sequence[Sequence[Tried]], penalties: Sequence[Sequence[float]], own_reynolds: Array | None
) -> list[Array]:
    """For each answer to each question, the cost of the best combination that has it.

    Each answer was ``tried`` with the others as in ``base``, and their effects on ln Re and ln f are taken to add up.
    A cost is like minus a log-likelihood, to which each answer adds its penalty.
    """
    rows, counts = base.few_rows, [len(each) for each in tried]
    picks = np.indices(counts).reshape(len(counts), -1)
    most_usable = max(own.usable.sum() for each in tried for own in each)
    logarithms, cost = base.logarithms[None][:, :, rows], np.zeros(picks.shape[1])
    for each, penalty, picked in zip(tried, penalties, picks, strict=True):
        moves = np.array([own.on_the_lines_of(base).logarithms - base.logarithms for own in each])
        logarithms = logarithms + moves[:, :, rows][picked]
        lost_rows = np.array([1 - own.usable.sum() / most_usable for own in each])
        cost += (np.array(penalty) + 6 * lost_rows)[picked]
    cost += _unlike_a_pipe(base, logarithms, None if own_reynolds is None else own_reynolds[rows])
    axes = set(range(len(counts)))
    return [cost.reshape(counts).min(axis=tuple(axes - {axis})) for axis in sorted(axes)]


def _turbulent_share(log_reynolds: Array) -> Array:
    return np.clip((log_reynolds - math.log(LAMINAR_BELOW)) / math.log(TURBULENT_ABOVE / LAMINAR_BELOW), 0, 1)


def _misses(base: Tried, logarithms: Array) -> Array:
    """``logarithms`` has those of ``base``'s few rows for each combination."""
    log_reynolds, log_friction, rows = logarithms[:, 0], logarithms[:, 1], base.few_rows
    reynolds, conditions = np.exp(log_reynolds), (base.relative_roughness[rows], base.poiseuille[rows])
    laminar, turbulent = np.log(moody(reynolds, False, *conditions)), np.log(moody(reynolds, True, *conditions))
    share = _turbulent_share(log_reynolds)
    return np.asarray(log_friction - (1 - share) * laminar - share * turbulent)


def _unlike_a_pipe(base: Tried, logarithms: Array, own_reynolds: Array | None) -> Array:
    """With heavy tails. A rough wall makes too high an f the likelier error."""
    log_reynolds, log_speed, misses = logarithms[:, 0], _median(logarithms[:, 2]), _misses(base, logarithms)
    level = _median(misses)
    bends = np.abs(misses - level[:, None])
    may_be_rough = (level > 0) & (_median(_turbulent_share(log_reynolds)) > 0.5)
    cost = 2 * np.log1p((_median(bends) / 0.025) ** 2) + 10 * np.mean(bends > 1, axis=1)
    cost += np.where(may_be_rough, 1.3, 2.0) * np.log1p((level / 0.07) ** 2)
    cost += np.nan_to_num(np.abs(log_speed - np.clip(log_speed, *np.log(_USUAL_SPEEDS))))
    if own_reynolds is not None:
        with np.errstate(all="ignore"):
            cost += np.nan_to_num(np.log1p((_median(np.abs(log_reynolds - np.log(own_reynolds))) / 0.1) ** 2))
    unknown = np.isnan(cost)
    return np.where(unknown, 0.0 if unknown.all() else _COST_OF_NOT_KNOWING, cost)


def _median(values: Array) -> Array:
    """Of each row's finite values."""
    ordered, counts = np.sort(values, axis=1), np.count_nonzero(~np.isnan(values), axis=1)
    ends = np.maximum(np.column_stack((counts - 1, counts)) // 2, 0)
    return np.asarray(np.take_along_axis(ordered, np.minimum(ends, values.shape[1] - 1), axis=1).mean(axis=1))
