"""Ordering the answers to several questions together, by how near each combination puts the rows to a real pipe.

This never chooses: a rig that is 15 % off can make a wrong unit the clear winner.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fitting.ingestion.meaning.doubts import Answer
from fitting.physics.arrays import Array, Mask
from fitting.physics.flow import LAMINAR_BELOW, TURBULENT_ABOVE, poiseuille_or_round
from fitting.physics.friction import colebrook

_MOST_COMBINATIONS = 30_000
_MOST_ROWS = 16


@dataclass(frozen=True)
class Tried:
    """Some rows under one set of answers. Unusable ones are NaN, and so is Re where the viscosity is unknown."""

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

    def gap_to(self, other: "Tried") -> float:
        """The largest of the median relative differences, in the rows that both can use."""
        gaps = [row[np.isfinite(row)] for row in np.abs(self.logarithms - other.logarithms)]
        return max((math.expm1(min(float(np.quantile(row, 0.6)), 50)) for row in gaps if len(row)), default=0.0)


@dataclass(frozen=True)
class Fitness:
    """How a combination of answers, given by their positions, lies against the Moody chart."""

    cost: float
    level: float
    """The mean of ln(f / the chart's f)."""
    distance: float
    """Its typical size, row by row."""
    combination: Sequence[int]


def fitness(base: Tried) -> Fitness:
    chart = _Chart(base, None, True)
    cost, level, distance = (float(own[0]) for own in chart.costs(base.logarithms[None][:, :, chart.rows]))
    return Fitness(cost, level, distance, ())


def rank(
    base: Tried,
    tried: Sequence[Sequence[Tried]],
    answers: Sequence[Sequence[Answer]],
    own_reynolds: Array | None,
    sized: bool,
) -> list[list[Fitness]]:
    """For each answer to each question, the best combination that has it.

    Each answer was tried with the others as in ``base``. Their effects on ln Re and ln f are taken to add up.
    ``sized`` is false where a stand-in took the place of a size, so that only the shape of the curve counts.
    """
    chart = _Chart(base, own_reynolds, sized)
    shifts = [np.array([item.logarithms - base.logarithms for item in each])[:, :, chart.rows] for each in tried]
    most = max(item.usable.sum() for each in tried for item in each)
    priors = [
        np.array([answer.doubt for answer in own]) + [6 * (1 - item.usable.sum() / most) for item in each]
        for own, each in zip(answers, tried, strict=True)
    ]
    kept = [np.argsort(own, kind="stable") for own in priors]
    while math.prod(map(len, kept)) > _MOST_COMBINATIONS:
        longest = int(np.argmax([len(own) for own in kept]))
        kept[longest] = kept[longest][: -max(len(kept[longest]) // 20, 1)]

    clashes = {
        (one, other): 50.0 * np.array([[bool(a.columns & b.columns) for b in answers[other]] for a in answers[one]])
        for other in range(len(answers))
        for one in range(other)
    }

    def costs(combinations: np.ndarray) -> tuple[Array, Array, Array]:
        values = base.logarithms[:, chart.rows] + sum(
            own[picked] for own, picked in zip(shifts, combinations.T, strict=True)
        )
        cost, level, distance = chart.costs(values)
        cost += sum(clash[combinations[:, one], combinations[:, other]] for (one, other), clash in clashes.items())
        return cost + sum(own[picked] for own, picked in zip(priors, combinations.T, strict=True)), level, distance

    grid = np.array(np.meshgrid(*kept, indexing="ij")).reshape(len(kept), -1).T
    total = costs(grid)[0]
    found = []
    for question, each in enumerate(tried):
        best = np.repeat(grid[[np.argmin(total)]], len(each), axis=0)
        for answer in range(len(each)):
            rows = np.flatnonzero(grid[:, question] == answer)
            best[answer] = grid[rows[np.argmin(total[rows])]] if len(rows) else best[answer]
            best[answer, question] = answer
        found.append(
            [Fitness(*own) for own in zip(*(part.tolist() for part in costs(best)), best.tolist(), strict=True)]
        )
    return found


class _Chart:
    def __init__(self, base: Tried, own_reynolds: Array | None, sized: bool) -> None:
        usable = np.flatnonzero(base.usable)
        self.rows = usable[np.unique(np.linspace(0, len(usable) - 1, min(len(usable), _MOST_ROWS)).astype(int))]
        self._laminar = np.log(poiseuille_or_round(base.poiseuille[self.rows]))
        self._roughness, self._sized = np.nan_to_num(base.relative_roughness[self.rows]), sized
        with np.errstate(all="ignore"):
            self._own = None if own_reynolds is None else np.log(own_reynolds[self.rows])

    def costs(self, values: Array) -> tuple[Array, Array, Array]:
        """Like minus a log-likelihood with heavy tails. A rough wall makes too high an f the likelier error."""
        x, y, speed, _ = np.moveaxis(values, 1, 0)
        share = np.clip((x - math.log(LAMINAR_BELOW)) / math.log(TURBULENT_ABOVE / LAMINAR_BELOW), 0, 1)
        turbulent = np.log(colebrook(np.exp(np.clip(np.nan_to_num(x), 7.5, 30)), self._roughness))
        miss = y - (1 - share) * (self._laminar - x) - share * turbulent
        level = _typical(miss)
        shape = _typical(np.abs(miss - level[:, None]))
        cost = 2 * np.log1p((shape / 0.025) ** 2) + 10 * np.mean(np.abs(miss - level[:, None]) > 1, axis=1)
        if self._sized:
            rough = (level > 0) & (_typical(share) > 0.5)
            cost += np.where(rough, 1.3, 2.0) * np.log1p((level / 0.07) ** 2)
            cost += np.nan_to_num(
                np.maximum(_typical(speed) - math.log(30), 0) + np.maximum(math.log(3e-3) - _typical(speed), 0)
            )
            if self._own is not None:
                cost += np.nan_to_num(np.log1p((_typical(np.abs(x - self._own)) / 0.1) ** 2))
        unknown = np.isnan(cost)
        return np.where(unknown, 0.0 if unknown.all() else 99.0, cost), level, _typical(np.abs(miss))


def _typical(values: Array) -> Array:
    """The median of each row's finite values."""
    ordered, counts = np.sort(values, axis=1), np.count_nonzero(~np.isnan(values), axis=1)
    ends = np.maximum(np.column_stack((counts - 1, counts)) // 2, 0)
    return np.asarray(np.take_along_axis(ordered, np.minimum(ends, values.shape[1] - 1), axis=1).mean(axis=1))
