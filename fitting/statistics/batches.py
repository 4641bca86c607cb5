"""Mergeable sums over batches of consecutive rows, which show whether the rows are autocorrelated."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fitting.physics.arrays import Array, Integers
from fitting.statistics.levels import effect_columns
from fitting.statistics.plateaus import error_of_mean

_MOST_BATCHES = 2048


@dataclass(frozen=True)
class Batches:
    """A batch is the rows whose places are the same but for the last ``shift`` bits."""

    places: Integers
    shift: int
    sums: Array
    """Rows of count, x, x², y and any further variables."""

    @classmethod
    def of(cls, places: Integers, x: Array, y: Array, variables: Sequence[Array] = ()) -> "Batches":
        shift, starts = _starts(places, max(len(places) // _MOST_BATCHES, 1).bit_length() - 1)
        sums = [np.add.reduceat(terms, starts) for terms in (x, x * x, y, *variables)]
        return cls(places[starts], shift, np.array([np.diff(starts, append=len(x)), *sums], float))

    def merged(self, others: Sequence["Batches"]) -> "Batches":
        parts = [self, *others]
        places = np.concatenate([part.places for part in parts])
        shift, starts = _starts(places, max(part.shift for part in parts))
        return Batches(places[starts], shift, np.add.reduceat(np.hstack([part.sums for part in parts]), starts, axis=1))

    @property
    def rows(self) -> int:
        return int(self.sums[0].sum())

    def creeps(self) -> bool:
        """Tell whether x hardly moves from one row to the next, and not always the same way."""
        count, x, xx = self.sums[:3]
        steps = np.diff(x / count)
        if self.shift and count.max() > 1:
            within = np.sum(xx - x**2 / count)
            return bool(within < max(0.25 * (xx.sum() - x.sum() ** 2 / self.rows), 0.03**2 * self.rows))
        return bool(
            len(steps) and np.median(np.abs(steps)) < 0.03 and min(np.mean(steps <= 0), np.mean(steps >= 0)) > 0.2
        )

    def long_run_variance(self) -> float:
        """Return n times the variance of the mean of n deviations from a parabola in x and the variables' effect."""
        count, x, xx, y, *variables = self.sums
        means = {str(index): sums / count for index, sums in enumerate(variables) if np.isfinite(sums).all()}
        design = np.column_stack((count, x, xx, count[:, None] * effect_columns(x / count, means, len(count))))
        residuals = y - design @ np.linalg.lstsq(design / np.sqrt(count)[:, None], y / np.sqrt(count))[0]
        return (error_of_mean(residuals) * len(count)) ** 2 / self.rows


def _starts(places: Integers, shift: int) -> tuple[int, Integers]:
    while True:
        keys = places >> shift
        starts = np.flatnonzero(keys[1:] != keys[:-1]) + 1
        if len(starts) < _MOST_BATCHES or shift > 60:
            return shift, np.append(0, starts)
        shift += 1
