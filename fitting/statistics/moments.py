"""Mergeable sums over narrow bins of x, from which a fit gets the same answer as from all the rows.

A bin is 1/256 wide in the logarithm, so any smooth curve is straight across it. Two points, one standard deviation
to each side of the bin's mean and on its own regression line, then carry all that the rows say about the curve.
What is left, the spread about that line, only adds a constant to the sum of squares.

Where there are further variables, rows share a bin only if each variable agrees to about a part in a thousand.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fitting.physics.arrays import Array, Integers, Values

BINS_PER_E = 256
ROWS_KEPT_APART = 4096
"""Up to this many rows, each is a bin of its own."""
_BITS_DROPPED = 42
"""Of the 52 bits of a variable's mantissa, when rows are put into cells."""


@dataclass(frozen=True)
class BinPoints:
    """The one or two points that stand for each bin."""

    bin: Integers
    """The position of each point's bin among the sums."""
    x: Array
    y: Array
    count: Array
    spread: Array
    centre: Array


@dataclass(frozen=True)
class Moments:
    """Sums over the rows of each bin."""

    bins: Integers
    """Twice the number of each bin along x, plus one for the upper part of a bin that is cut in two."""
    cells: Integers
    """A column for each variable, with its value cut down to a few digits."""
    sums: dict[Hashable, Array]
    lowest: Array
    highest: Array
    """Extremes of y − slope × x."""
    slope: float
    rows: int

    def merged(self, others: Sequence["Moments"]) -> "Moments":
        """Return the sums over the rows of all. One that a part lacks counts as zero there."""
        parts = [self, *others]
        sums = {}
        for key in dict.fromkeys(key for part in parts for key in part.sums):
            sums[key] = np.concatenate([part.sums.get(key, np.zeros(len(part.bins))) for part in parts])
        return _binned_if_long(
            Moments(
                bins=np.concatenate([part.bins for part in parts]),
                cells=np.concatenate([part.cells for part in parts]),
                sums=sums,
                lowest=np.concatenate([part.lowest for part in parts]),
                highest=np.concatenate([part.highest for part in parts]),
                slope=self.slope,
                rows=sum(part.rows for part in parts),
            )
        )

    def mean(self, key: Hashable, absent: float = 0.0) -> Array:
        """Return each bin's weighted mean of something that was given to be averaged."""
        if key not in self.sums:
            return np.full(len(self.bins), absent)
        return self.sums[key] / self.sums["weight"]

    def points(self) -> BinPoints:
        """Return two points for each bin whose rows differ in x, and one for each other bin."""
        count, mean_x, mean_y = self.sums["count"], self.mean("x"), self.mean("y")
        variance_x = self.mean("xx") - mean_x**2
        is_paired = (count > 1) & (variance_x > 1e-12)
        step = np.sqrt(np.where(is_paired, variance_x, 0.0))
        rise = np.divide(self.mean("xy") - mean_x * mean_y, step, out=np.zeros(len(step)), where=is_paired)
        spread = np.where(count > 1, np.maximum(self.mean("yy") - mean_y**2 - rise**2, 0), 0.0)

        at = np.concatenate((np.arange(len(count)), np.flatnonzero(is_paired)))
        side = np.where(np.arange(len(at)) < len(count), -1.0, 1.0)
        centre = ((self.bins // 2 + mean_x) / BINS_PER_E)[at]
        x = centre + side * step[at] / BINS_PER_E
        y = self.slope * x + mean_y[at] + side * rise[at]
        return BinPoints(at, x, y, np.where(is_paired, count / 2, count)[at], spread[at], centre)


def moments_of(
    x: Array,
    y: Array,
    slope: float,
    *,
    weight: Array | None,
    averaged: Mapping[Hashable, Array],
    totalled: Mapping[Hashable, Array],
    edges: Array,
    variables: Sequence[Array],
) -> Moments:
    """Sum up rows that lie near a line of this slope, with further values to be ``averaged`` or plainly ``totalled``.

    ``edges`` are values of x at which a bin is cut in two, so that no bin lies across a limit.
    """
    scaled = x * BINS_PER_E
    whole = np.floor(scaled)
    bins = _cut_at(edges, whole.astype(np.intp), x)
    offset = np.subtract(scaled, whole, out=scaled)  # counted from the bin's edge, so that its square keeps its digits
    level = y - slope * x

    count = np.broadcast_to(1.0, x.shape)
    sums: dict[Hashable, Array] = {"weight": count, "x": offset, "y": level}
    sums |= {"xx": offset * offset, "xy": offset * level, "yy": level * level}
    sums.update(averaged)
    if weight is not None:
        sums = {key: values * weight for key, values in sums.items()}
    sums["count"] = count
    sums.update(totalled)

    cells = np.zeros((len(x), 0), np.int64)
    if variables:
        cells = np.column_stack(variables).view(np.int64) >> _BITS_DROPPED
    return _binned_if_long(Moments(bins, cells, sums, level, level, slope, len(x)))


def _cut_at(edges: Array, bins: Integers, x: Array) -> Integers:
    """Return twice each row's bin, plus one where an edge cuts that bin and the row lies beyond it."""
    if not len(edges):
        return 2 * bins
    first = bins.min()
    cuts = np.full(bins.max() - first + 1, np.inf)
    at = np.floor(edges * BINS_PER_E).astype(np.intp) - first
    inside = (at >= 0) & (at < len(cuts))
    cuts[at[inside]] = edges[inside]
    bins += bins + (x >= cuts.take(bins - first))
    return bins


def _binned_if_long(moments: Moments) -> Moments:
    """Add up the entries that share a bin and a cell, once the rows are too many to be kept apart."""
    if moments.rows <= ROWS_KEPT_APART:
        return moments
    first = moments.bins.min()
    index = moments.bins - first
    for cell in moments.cells.T:
        values, number = np.unique(cell, return_inverse=True)
        index = np.unique(index * len(values) + number, return_inverse=True)[1]
    counts = np.bincount(index)
    filled = np.flatnonzero(counts)

    def by_bin(combine: np.ufunc, start: float, values: Array) -> Array:
        totals = np.full(len(counts), start)
        combine.at(totals, index, values)
        return totals[filled]

    sums: dict[Hashable, Values] = {
        name: by_bin(np.add, 0.0, values) if values.strides[0] else counts[filled] * values[0]
        for name, values in moments.sums.items()
    }
    lowest, highest = by_bin(np.minimum, np.inf, moments.lowest), by_bin(np.maximum, -np.inf, moments.highest)
    binned = replace(moments, sums=sums, lowest=lowest, highest=highest)
    if not moments.cells.size:
        return replace(binned, bins=filled + first, cells=np.zeros((len(filled), 0), np.int64))
    one_row_of_each = np.unique(index, return_index=True)[1]
    return replace(binned, bins=moments.bins[one_row_of_each], cells=moments.cells[one_row_of_each])
