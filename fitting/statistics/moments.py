"""Mergeable sums over narrow bins of x, from which a fit gets all but the same answer as from all the rows.

A bin is 1/256 wide in the logarithm, so any smooth curve is straight across it. Two points, one standard deviation
to each side of the bin's mean and on its own regression line, then carry all that the rows say about the curve.
What is left, the spread about that line, only adds a constant to the sum of squares.

Where there are further variables, rows share a bin only if they also share a cell of each. A cell is a part in a
thousand wide, which keeps levels apart. A variable that wanders gets wider cells and bins, to bound their number.
Such a bin has a pair of points along each of its principal axes. They have the rows' means and covariances, so a
product of powers is still fitted as from all the rows, and any other form but for its bend within a cell.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import numpy as np

from fitting.physics.arrays import Array, Integers, Values

BINS_PER_E = 256
ROWS_KEPT_APART = 4096
"""Up to this many rows, each is a bin of its own."""
_BINS_JOINED = 32
"""Where the variables fill more than a few cells, so many bins become one that is 1/8 wide."""
_FINEST, _COARSEST = 42, 61
"""How many of a variable's 64 bits are dropped to give its cell. The coarsest still parts the signs and zero."""
_FEW_CELLS = 12
"""A variable that fills more of the finest cells is taken to wander."""
_MOST_CELLS, _MOST_COMBINATIONS = 64, 150
"""For one variable that wanders, and for all of them together. A fit takes some 8 kB for each point of each bin."""
_LEAST_VARIANCE = 1e-10
"""Of a logarithm within a bin. Less is the rounding of the sums."""


@dataclass(frozen=True)
class BinPoints:
    """The points that stand for each bin."""

    bin: Integers
    """The position of each point's bin among the sums."""
    x: Array
    y: Array
    count: Array
    spread: Array
    centre: Array
    variables: dict[str, Array]


@dataclass(frozen=True)
class Moments:
    """Sums over the rows of each bin."""

    bins: Integers
    """Twice the number of each bin along x, plus one for the upper part of a bin that is cut in two."""
    cells: Mapping[str, Integers]
    """By variable, the finest cell of one row of each bin."""
    bits_dropped: dict[str, int]
    """By variable, how wide its cells are."""
    edges: Integers
    """The ``bins`` that begin at a limit."""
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
            replace(
                self,
                bins=np.concatenate([part.bins for part in parts]),
                cells={name: np.concatenate([part.cells[name] for part in parts]) for name in self.cells},
                bits_dropped={name: max(part.bits_dropped[name] for part in parts) for name in self.cells},
                sums=sums,
                lowest=np.concatenate([part.lowest for part in parts]),
                highest=np.concatenate([part.highest for part in parts]),
                rows=sum(part.rows for part in parts),
            )
        )

    def mean(self, key: Hashable, absent: float = 0.0) -> Array:
        """Return each bin's weighted mean of something that was given to be averaged."""
        if key not in self.sums:
            return np.full(len(self.bins), absent)
        return self.sums[key] / self.sums["weight"]

    def points(self) -> BinPoints:
        """Return a pair of points for each direction in which a bin's rows differ, or one point if they do not."""
        wandering = [name for name, bits in self.bits_dropped.items() if bits > _FINEST]
        axes = ["x", *(("ln", name) for name in wandering)]
        means, mean_y = np.column_stack([self.mean(axis) for axis in axes]), self.mean("y")
        covariances = np.array([[self._covariance(first, second) for first in axes] for second in axes]).T
        variances, directions = np.linalg.eigh(covariances)
        is_spanned = variances > _LEAST_VARIANCE
        deviations = np.sqrt(np.where(is_spanned, variances, np.inf))
        with_y = np.column_stack([self._covariance(axis, "y") for axis in axes])
        rises = np.einsum("ba,bad->bd", with_y, directions) / deviations  # of y, over one standard deviation
        spread = np.maximum(self._covariance("y", "y") - np.sum(rises**2, axis=1), 0)

        # A bin with r directions has 2 r points, at √r standard deviations from its mean.
        pairs = is_spanned.sum(axis=1)
        has_first_point = is_spanned.copy()
        has_first_point[pairs == 0, 0] = True
        is_second, at, direction = np.nonzero([has_first_point, is_spanned])
        reach = np.where(is_second, 1.0, -1.0) * np.sqrt(pairs[at])
        steps = reach * np.sqrt(np.abs(variances[at, direction]))
        offset, *logarithms = (means[at] + steps[:, None] * directions[at, :, direction]).T

        variables = {name: self.mean(("value", name))[at] for name in self.cells}
        for name, logarithm in zip(wandering, logarithms, strict=True):
            variables[name] = np.sign(variables[name]) * np.exp(logarithm)
        origin, count = _origin(self.bins[at]), self.sums["count"][at]
        x = origin + offset
        y = self.slope * x + mean_y[at] + reach * rises[at, direction]
        spread = np.where(count > 1, spread[at], 0.0)
        return BinPoints(at, x, y, count / np.maximum(2 * pairs[at], 1), spread, origin + means[at, 0], variables)

    def _covariance(self, first: Hashable, second: Hashable) -> Array:
        return self.mean(frozenset((first, second, "product"))) - self.mean(first) * self.mean(second)


def moments_of(
    x: Array,
    y: Array,
    slope: float,
    *,
    weight: Array | None,
    averaged: Mapping[Hashable, Array],
    totalled: Mapping[Hashable, Array],
    edges: Array,
    variables: Mapping[str, Array],
) -> Moments:
    """Sum up rows that lie near a line of this slope, with further values to be ``averaged`` or plainly ``totalled``.

    ``edges`` are values of x at which a bin is cut in two, so that no bin lies across a limit.
    """
    bins = _cut_at(edges, np.floor(x * BINS_PER_E).astype(np.intp), x)
    level = y - slope * x
    axes: dict[Hashable, Array] = {"x": x - _origin(bins), "y": level}
    for name, values in variables.items():
        axes["ln", name] = np.log(np.abs(values), out=np.zeros(len(x)), where=np.isfinite(values) & (values != 0))

    count = np.broadcast_to(1.0, x.shape)
    sums: dict[Hashable, Array] = {"weight": count, **axes}
    for first, second in combinations_with_replacement(axes, 2):
        sums[frozenset((first, second, "product"))] = axes[first] * axes[second]
    sums.update({("value", name): values for name, values in variables.items()})
    sums.update(averaged)
    if weight is not None:
        sums = {key: values * weight for key, values in sums.items()}
    sums["count"] = count
    sums.update(totalled)

    cells = {name: values.view(np.int64) >> _FINEST for name, values in variables.items()}
    beyond_edges = np.sort(2 * np.floor(edges * BINS_PER_E).astype(np.intp) + 1)
    finest = dict.fromkeys(variables, _FINEST)
    return _binned_if_long(Moments(bins, cells, finest, beyond_edges, sums, level, level, slope, len(x)))


def _origin(bins: Integers) -> Array:
    """Return the x from which a bin's sums are counted, so that squares keep their digits. Bins that join share it."""
    return np.asarray(bins // (2 * _BINS_JOINED) * (_BINS_JOINED / BINS_PER_E))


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
    if moments.cells:
        moments = replace(moments, bits_dropped=_bits_to_drop(moments))
        index = _index_with_cells(moments)
    counts = np.bincount(index)
    filled = np.flatnonzero(counts)

    def by_bin(combine: np.ufunc, start: float, values: Array) -> Array:
        totals = np.full(len(counts), start)
        combine.at(totals, index, values)
        return totals[filled]

    # An array with no stride is one constant, broadcast.
    sums: dict[Hashable, Values] = {
        name: by_bin(np.add, 0.0, values) if values.strides[0] else counts[filled] * values[0]
        for name, values in moments.sums.items()
    }
    lowest, highest = by_bin(np.minimum, np.inf, moments.lowest), by_bin(np.maximum, -np.inf, moments.highest)
    binned = replace(moments, sums=sums, lowest=lowest, highest=highest)
    if not moments.cells:
        return replace(binned, bins=filled + first)
    one_of_each = np.unique(index, return_index=True)[1]
    cells = {name: cells[one_of_each] for name, cells in moments.cells.items()}
    return replace(binned, bins=moments.bins[one_of_each], cells=cells)


def _bits_to_drop(moments: Moments) -> dict[str, int]:
    """Widen the cells of each variable that wanders, until they are few enough.

    Further rows can only widen them, and each cell lies within a wider one. So the order of the rows does not matter.
    """
    filled = {name: np.unique(cells) for name, cells in moments.cells.items()}
    bits = dict(moments.bits_dropped)
    wandering = [name for name in filled if bits[name] > _FINEST or len(filled[name]) > _FEW_CELLS]
    for name in wandering:
        most = min(_MOST_CELLS, _MOST_COMBINATIONS ** (1 / len(wandering)))
        while bits[name] < _COARSEST and len(np.unique(filled[name] >> (bits[name] - _FINEST))) > most:
            bits[name] += 1
    return bits


def _index_with_cells(moments: Moments) -> Integers:
    """Number the entries so that those to be added up have the same number."""
    cell = _numbered(cells >> (moments.bits_dropped[name] - _FINEST) for name, cells in moments.cells.items())
    if cell.max() < _FEW_CELLS and max(moments.bits_dropped.values()) == _FINEST:
        return _numbered((cell, moments.bins))
    between_edges = np.searchsorted(moments.edges, moments.bins, side="right")
    return _numbered((cell, moments.bins // (2 * _BINS_JOINED), between_edges))


def _numbered(keys: Iterable[Integers]) -> Integers:
    """Number the combinations of several keys from 0, in their order."""
    index = np.zeros(1, np.intp)
    for key in keys:
        distinct, number = np.unique(key, return_inverse=True)
        index = np.unique(index * len(distinct) + number, return_inverse=True)[1]
    return index
