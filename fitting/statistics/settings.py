"""Which rows are at the same setting of the flow, and how free a smooth curve through them may be.

Throughout, x is a logarithm, so a difference in x is a share of the flow.
"""

import math
from collections.abc import Sequence

import numpy as np

from fitting.physics.arrays import Array, Integers

SAME_SETTING = 0.02
"""Flows this close are one setting: about as well as a valve is set again by hand."""
SAME_READING = 0.005
"""Flows this close were read twice without touching the valve, so that one row can vouch for the other."""
SAME_MARK = 0.001
"""Flows this close are the same number, read off one mark of a scale."""


def number_settings(x: Array, within: float = SAME_SETTING) -> Integers:
    """Number the settings from 0 for the slowest, and return each row's.

    A setting starts at the slowest row that has none yet, and takes in all rows ``within`` that much of it.
    """
    return np.searchsorted(_starts(x, within), x, side="right") - 1


def count_settings(x: Array) -> int:
    """Return how many settings the rows are at."""
    return len(np.unique(np.round(x / SAME_SETTING)))


def _starts(x: Array, within: float) -> list[float]:
    ordered, starts, position = np.sort(x), [], 0
    while position < len(ordered):
        starts.append(ordered[position])
        position = int(np.searchsorted(ordered, ordered[position] + within, side="right"))
    return starts


def smooth_degree(x: Array, spans: Sequence[float], most: int) -> int:
    """Return the degree of the freest polynomial in x that these rows can carry.

    It gains a degree for each of the ``spans`` (factors in the flow) that the rows exceed. It has no more coefficients
    than there are settings, and a degree of at ``most`` that which the caller can spare rows for.
    """
    width = float(np.ptp(x)) if len(x) else 0.0
    by_span = sum(width > math.log(span) for span in spans)
    return max(min(by_span, count_settings(x) - 1, most), 0)
