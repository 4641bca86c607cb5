"""Rows that carry no label, but whose numbers are the mean or another statistic of the rows above."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fitting.ingestion.meaning.assignment import Assignment
from fitting.ingestion.meaning.columns import SAMPLE_ROWS, Column
from fitting.physics.arrays import Array
from fitting.vocabulary.flags import BIT
from fitting.vocabulary.phrases import listing

_LEADING: tuple[Callable[[Array], float], ...] = (np.mean, np.sum)
_SPREADS: tuple[Callable[[Array], float], ...] = (
    np.std,
    lambda values: values.std(ddof=1),
    lambda values: values.std(ddof=1) / len(values) ** 0.5,
)
"""No reading under a mean is one of these by chance, so one column is enough to tell."""
_FOLLOWING: tuple[Callable[[Array], float], ...] = (*_LEADING, np.min, np.max, np.median, *_SPREADS)
_MOST_IN_A_SET = 8


def flag_summary_rows(job: Assignment) -> None:
    block = job.table.first
    if len(block.lines) > SAMPLE_ROWS or job.table.goes_on:
        return
    flags = np.zeros(len(block.lines), np.int32) if block.flags is None else block.flags.copy()
    if rows := _summary_rows(job.columns, block.lines, flags != 0):
        flags[rows] = BIT["summary"]
        job.table = replace(job.table, first=replace(block, flags=flags))
        job.notes.append(f"Taken for a mean or another summary of the rows above: line {listing(block.lines[rows])}.")


def _summary_rows(columns: Sequence[Column], lines: np.ndarray, skipped: np.ndarray) -> list[int]:
    """Positions of such rows: at the end of the table, or after every set of repeated readings."""
    columns = [column for column in columns if column.varies and not column.is_text]
    if len(columns) < 2:
        return []
    rows = np.flatnonzero(~skipped)
    values, rounding = (
        np.array([getattr(column, name)[rows] for column in columns]).T for name in ("values", "rounding")
    )

    def sums_up(row: int, above: slice, statistics: Sequence[Callable[[Array], float]], in_columns: Any = all) -> bool:
        filled = [at for at in np.flatnonzero(~np.isnan(values[row])) if np.sum(~np.isnan(values[above, at])) > 1]
        parts = [values[above, at][~np.isnan(values[above, at])] for at in filled]
        allowed = 1.01 * np.maximum(rounding[row, filled], _own_rounding(values[row, filled]))
        return len(filled) > 1 and any(
            in_columns(np.abs([statistic(part) for part in parts] - values[row, filled]) <= allowed)
            for statistic in statistics
        )

    count = len(rows)
    for size in range(2, min(_MOST_IN_A_SET, count // 3 - 1) + 1):
        ends = range(size, count, size + 1)
        in_sets = count % (size + 1) == 0 and all(sums_up(end, slice(end - size, end), _LEADING[:1]) for end in ends)
        if in_sets and any(not _is_repeat(values[end - size : end + 1], size) for end in ends):
            return rows[list(ends)].tolist()
    for first in range(max(count - 5, 3), count):
        above = slice(0, first)
        spread = np.nanmax(values[above], axis=0, initial=-np.inf) - np.nanmin(values[above], axis=0, initial=np.inf)
        telling = np.sum(spread > 20 * rounding[first]) > 1 or lines[rows[first]] > lines[rows[first - 1]] + 1
        if telling and sums_up(first, above, _LEADING) and not _is_repeat(values, first):
            below = range(first, count)
            return [
                int(rows[at]) for at in below if sums_up(at, above, _FOLLOWING) or sums_up(at, above, _SPREADS, any)
            ]
    return []


def _own_rounding(values: Array) -> Array:
    """A mean may be shown with fewer digits than its column, though hardly with fewer than three."""
    size = np.abs(np.where(values == 0, 1.0, values))
    steps = 10.0 ** (np.floor(np.log10(size)) - np.arange(2, 7)[:, None])
    whole = np.abs(size / steps - np.round(size / steps)) < 1e-6
    return np.asarray(np.max(np.where(whole, steps / 2, 1e-9 * size), axis=0))


def _is_repeat(values: Array, row: int) -> bool:
    """In laminar flow, a repeat of the middle setting is also the mean of all."""
    return bool(np.any(np.all(values[:row] == values[row], axis=1)))
