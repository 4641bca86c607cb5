"""What the numbers say about the columns: which are worked out from others, and which rise together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, permutations

import numpy as np

from fitting.ingestion.meaning.columns import Column
from fitting.physics.arrays import Array
from fitting.vocabulary.phrases import listing, plain, quoted

_FEWEST_ROWS = 3
_MOST_COLUMNS = 24
_SLACK = 2e-3
"""Beyond rounding, for an author's g = 9.81 or π = 3.14 in some rows only."""


@dataclass(frozen=True)
class Relation:
    """The column is ``factor`` times the difference, the ratio or the mean of its sources, or a multiple of one."""

    kind: str
    sources: tuple[Column, ...]
    factor: float

    def __str__(self) -> str:
        times = "" if abs(self.factor - 1) < 0.01 else f"{plain(self.factor)} times "
        names = listing(quoted(source.label) for source in self.sources)
        return f"is {times}{names}" if self.kind == "multiple" else f"is {times}the {self.kind} of {names}"


def _factor(column: Column, other: Array, rounding: Array) -> float | None:
    """The k for which the column is k × other in nearly every row, within rounding."""
    rows = column.filled & np.isfinite(other) & (other != 0) & (column.values != 0)
    own, other, rounding = column.values[rows], other[rows], rounding[rows]
    if (
        len(own) < _FEWEST_ROWS
        or np.ptp(own) < 6 * column.rounding[rows].max()
        or np.ptp(own) < 0.02 * np.abs(own).max()
    ):
        return None
    largest = np.argsort(np.abs(own))[len(own) // 2 :]
    factor = float(np.median(own[largest] / other[largest]))
    allowed = np.minimum(
        2 * (column.rounding[rows] + abs(factor) * rounding), 0.05 * np.abs(own).max()
    ) + _SLACK * np.abs(own)
    return factor if np.mean(np.abs(own - factor * other) <= allowed) >= 0.9 else None


def multiple(column: Column, other: Column) -> Relation | None:
    factor = _factor(column, other.values, other.rounding) if other.varies else None
    return Relation("multiple", (other,), factor) if factor else None


def differences(column: Column, others: Sequence[Column]) -> Iterator[Relation]:
    for one, other in combinations(_sources(column, others), 2):
        factor = _factor(column, one.values - other.values, one.rounding + other.rounding)
        if factor and not multiple(column, one) and not multiple(column, other):
            yield Relation("difference", (one, other) if factor > 0 else (other, one), abs(factor))


def ratios(column: Column, others: Sequence[Column]) -> Iterator[Relation]:
    for one, other in permutations(_sources(column, others), 2):
        with np.errstate(all="ignore"):
            ratio = one.values / other.values
            rounding = np.abs(ratio) * (
                one.varies * one.rounding / np.abs(one.values) + other.rounding / np.abs(other.values)
            )
        if other.varies and (factor := _factor(column, ratio, rounding)) and not multiple(column, one):
            yield Relation("ratio", (one, other), factor)


def mean_of(column: Column, others: Sequence[Column]) -> Relation | None:
    """Of two or more of the others that stand next to one another."""
    others = _sources(column, others)
    for size in range(min(len(others), 10), 1, -1):
        for run in (others[start : start + size] for start in range(len(others) - size + 1)):
            values = np.array([item.values for item in run])
            with np.errstate(all="ignore"):
                mean = np.nansum(values, axis=0) / np.count_nonzero(~np.isnan(values), axis=0)
            allowed = column.rounding + max(item.rounding.max() for item in run) * 0.2 + 1e-9 * np.abs(mean)
            rows = column.filled & ~np.isnan(mean)
            copied = any(np.array_equal(item.values, column.values, equal_nan=True) for item in run)
            if (
                rows.sum() >= _FEWEST_ROWS
                and not copied
                and np.all(np.abs(column.values - mean)[rows] <= allowed[rows])
            ):
                return Relation("mean", tuple(run), 1.0)
    return None


def _sources(column: Column, others: Sequence[Column]) -> list[Column]:
    return [item for item in others if item is not column and item.filled.any() and not item.counts_rows][
        :_MOST_COLUMNS
    ]


def derivation(column: Column, columns: Sequence[Column]) -> Relation | None:
    """How a column follows from those to its left, if it does."""
    left = [item for item in columns if item.index < column.index and not item.is_text]
    multiples = (multiple(column, other) for other in _sources(column, left))
    return (
        mean_of(column, left)
        or next(filter(None, multiples), None)
        or next(differences(column, left), None)
        or next(ratios(column, left), None)
    )


def fill_each_others_gaps(columns: Sequence[Column]) -> bool:
    """Each has rows that none of the others has, as two gauges of different range do."""
    filled = np.array([column.filled for column in columns])
    alone = filled.sum(axis=0) == 1
    return bool(np.all((filled & alone).any(axis=1)) and 2 * alone.sum() >= filled.any(axis=0).sum())


def proportional(one: Array, other: Array) -> bool:
    with np.errstate(all="ignore"):
        ratios = (one / other)[np.isfinite(one / other)]
        return len(ratios) < 2 or bool(np.median(np.abs(ratios / np.median(ratios) - 1)) < 0.01)


def lies_above(one: Column, other: Column) -> bool:
    """In nine of ten rows, as the inlet's pressure does the outlet's."""
    gaps = (one.values - other.values)[one.filled & other.filled]
    return bool(np.any(gaps > 0) and np.mean(gaps >= 0) >= 0.9)


def rises_with(one: Array, other: Array) -> float:
    """Spearman's correlation: 0 for a constant, and NaN where too few rows have both."""
    rows = np.isfinite(one) & np.isfinite(other)
    if rows.sum() < _FEWEST_ROWS:
        return np.nan
    ranks = [np.searchsorted(np.sort(values[rows]), values[rows]) for values in (one, other)]
    if not np.ptp(ranks[1]):
        return np.nan
    return float(np.corrcoef(ranks[0], ranks[1])[0, 1]) if np.ptp(ranks[0]) else 0.0
