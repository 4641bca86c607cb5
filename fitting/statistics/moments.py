"""Mergeable sums over narrow bins of x, from which a fit gets the same answer as from all the rows.

A bin is 1/256 wide in the logarithm, so any smooth curve is straight across it. Two points, one standard deviation
to each side of the bin's mean and on its own regression line, then carry all that the rows say about the curve.
What is left, the spread about that line, only adds a constant to the sum of squares.

Where there are further variables, rows share a bin only if each variable agrees to about a part in a thousand.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fitting.physics.arrays import Array, Integers, Values

BINS_PER_E = 256
ROWS_KEPT_APART = 4096
"""Up to this many rows, each is a bin of its own."""
VARIABLE = "variable "
"""Starts the name of the sum of a variable."""
_BITS_DROPPED = 42
"""Of the 52 bits of a variable's mantissa, when rows are put into cells."""


@dataclass(frozen=True)
class Moments:
    bins: Integers
    sums: dict[str, Array]
    lowest: Array
    highest: Array
    """Extremes of y − slope × x."""
    slope: float
    rows: int
    cells: Integers | None = None
    """With variables: a column for each, with its value cut down to a few digits."""

    def merged(self, others: Sequence["Moments"]) -> "Moments":
        parts = [self, *others]
        names = dict.fromkeys(name for part in parts for name in part.sums)
        return _binned_if_long(
            Moments(
                np.concatenate([part.bins for part in parts]),
                {
                    name: np.concatenate([part.sums.get(name, np.zeros(len(part.bins))) for part in parts])
                    for name in names
                },
                np.concatenate([part.lowest for part in parts]),
                np.concatenate([part.highest for part in parts]),
                self.slope,
                sum(part.rows for part in parts),
                None if self.cells is None else np.vstack([part.cells for part in parts if part.cells is not None]),
            )
        )


def moments_of(
    x: Array,
    y: Array,
    slope: float,
    shifts: Mapping[tuple[str, str], tuple[Array, Array]],
    conditions: Mapping[str, Array],
    edges: Array,
    variables: Mapping[str, Array],
) -> Moments:
    """``edges`` are values of x at which a bin is cut in two, so that no bin lies across a limit."""
    scaled = x * BINS_PER_E
    whole = np.floor(scaled)
    bins = whole.astype(np.intp)
    if len(edges):
        first = bins.min()
        cuts = np.full(bins.max() - first + 1, np.inf)
        at = np.floor(edges * BINS_PER_E).astype(np.intp) - first
        inside = (at >= 0) & (at < len(cuts))
        cuts[at[inside]] = edges[inside]
        bins += bins + (x >= cuts.take(bins - first))
    else:
        bins *= 2
    offset = np.subtract(scaled, whole, out=scaled)  # counted from the bin's edge, so that its square keeps its digits
    level = y - slope * x

    sums: dict[str, Values] = {"count": np.broadcast_to(1.0, x.shape), "x": offset, "y": level}
    sums |= {"xx": offset * offset, "xy": offset * level, "yy": level * level, **conditions}
    sums |= {VARIABLE + name: values for name, values in variables.items()}
    for (kind, quantity), (along, across) in shifts.items():
        sums[f"budget {kind} {quantity}"] = (across - slope * along) ** 2
        if kind == "systematic":
            sums |= {f"shift_x {quantity}": along, f"shift_y {quantity}": across}
            continue
        for name, product in (("xx", along * along), ("xy", along * across), ("yy", across * across)):
            sums[f"{kind} {name}"] = sums.get(f"{kind} {name}", 0) + product
    if "random xx" in sums:
        variance = sums["random yy"] - 2 * slope * sums["random xy"] + slope**2 * sums["random xx"]
        weight = 1 / np.maximum(variance, 1e-14)
        for name in sums.keys() - {"count"}:
            power = 0 if name.startswith("budget") else 2 if name.startswith(("random", "scatter")) else 1
            sums[name] = sums[name] * weight**power
        sums["weight"] = weight
    cells = np.column_stack(list(variables.values())).view(np.int64) >> _BITS_DROPPED if variables else None
    return _binned_if_long(Moments(bins, sums, level, level, slope, len(x), cells))


def _binned_if_long(moments: Moments) -> Moments:
    if moments.rows <= ROWS_KEPT_APART:
        return moments
    first = moments.bins.min()
    index = moments.bins - first
    for cell in () if moments.cells is None else moments.cells.T:
        values, number = np.unique(cell, return_inverse=True)
        index = np.unique(index * len(values) + number, return_inverse=True)[1]
    counts = np.bincount(index)
    filled = np.flatnonzero(counts)

    def by_bin(combine: np.ufunc, start: float, values: Array) -> Array:
        totals = np.full(len(counts), start)
        combine.at(totals, index, values)
        return totals[filled]

    sums: dict[str, Values] = {
        name: by_bin(np.add, 0.0, values) if values.strides[0] else counts[filled] * values[0]
        for name, values in moments.sums.items()
    }
    lowest, highest = by_bin(np.minimum, np.inf, moments.lowest), by_bin(np.maximum, -np.inf, moments.highest)
    binned = replace(moments, bins=filled + first, sums=sums, lowest=lowest, highest=highest)
    if moments.cells is None:
        return binned
    one_row_of_each = np.unique(index, return_index=True)[1]
    return replace(binned, bins=moments.bins[one_row_of_each], cells=moments.cells[one_row_of_each])
