"""Which rows are at the same setting of the flow, and how free a smooth curve through them may be.

Throughout, x is a logarithm, so a difference in x is a share of the flow.
"""

from collections.abc import Sequence

import numpy as np

from fitting.physics.arrays import Array, Integers

SAME_SETTING = 0.02
"""Flows this close are one setting: about as well as a valve is set again by hand."""
SAME_READING = 0.005
"""Flows this close were read twice without touching the valve, so that one row can vouch for the other."""
SAME_MARK = 0.001
"""Flows this close are the same number, read off one mark of a scale."""


def count_settings(x: Array) -> int:
    """Return how many settings the rows are at. A sweep counts as one for each ``SAME_SETTING`` of its length."""
    return len(np.unique(np.round(x / SAME_SETTING)))


def number_settings(x: Array, within: float = SAME_SETTING) -> Integers:
    """Return the number of each row's setting, from 0 for the slowest. Only a gap wider than ``within`` parts two."""
    order, numbers = np.argsort(x), np.empty(len(x), int)
    numbers[order] = np.cumsum(np.diff(x[order], prepend=x[order[0]]) > within)
    return numbers


def number_stretches(x: Array, width: float) -> Integers:
    """Number the rows as ``number_settings`` does, but cut a sweep, which has no gaps, into stretches of this width."""
    ordered, starts, position = np.sort(x), [], 0
    while position < len(ordered):
        starts.append(ordered[position])
        position = int(np.searchsorted(ordered, ordered[position] + width, side="right"))
    return np.searchsorted(starts, x, side="right") - 1


def smooth_degree(x: Array, spans: Sequence[float], most: int) -> int:
    """Return the degree of the freest polynomial in x that these rows can carry.

    It gains a degree for each of the ``spans`` (factors in the flow) that the rows exceed. It has no more coefficients
    than there are settings, and a degree of at ``most`` that which the caller can spare rows for.
    """
    covered = float(np.exp(np.ptp(x))) if len(x) else 1.0
    by_span = sum(covered > span for span in spans)
    return max(min(by_span, count_settings(x) - 1, most), 0)
