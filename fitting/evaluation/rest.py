"""Recognising rows at rest, whose flow meter shows its noise or its zero error in place of 0.

The flags, the tare, the finding on the reading at rest and the plateaus of a log all take their rest from here.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from fitting.evaluation.grouping import pipes_of
from fitting.physics.arrays import Array, Mask
from fitting.rig.keys import Rig
from fitting.storage.columns import Labels, Rows, flag_bits, floats, split
from fitting.storage.provenance import Source
from fitting.vocabulary import ways

_METERED = (ways.VOLUME_FLOW, ways.MASS_FLOW, ways.VELOCITY)
"""A bucket has no zero error: whatever is in it did flow."""
_LARGEST_ZERO_ERROR = 0.03
"""Of the highest flow."""
_GAP = 4.0
_ROWS_IN_THE_GAP = 0.1
"""Slow rows stand apart if those up to ``_GAP`` times faster, such as a ramp's, are at most this share of them."""
_WIDE_GAP = 12.0
"""A steady reading must lie this far below the other flows. Sweeps go in steps of up to ten."""
_WIDE_GAP_OF_ONE_ROW = 30.0
"""It is wider than what a slipped decimal point opens."""
_NOISY_FLOW, _ROWS_TO_SHOW_NOISE = 0.15, 20
"""No flow that is held scatters by more than this share of itself. A sweep over decades does by more than itself."""
_VERY_FEW = 3
_BEYOND_LAMINAR = 2.0
"""A Newtonian fluid's loss per flow never rises as it slows. This factor leaves room for errors."""


@dataclass(frozen=True)
class Rest:
    """The flows that count as none in one table."""

    role: str = ""
    """Of the flow meter's column."""
    limits: Mapping[tuple[str, ...], float] = field(default_factory=dict)
    """By group, pipe and fluid, the flow up to which a row counts as at rest. Those with no such rows are left out."""

    @classmethod
    def found_in(cls, sample: pa.Table, source: Source, groups: Labels, drop: Array, rig: Rig) -> "Rest":
        """Find the limits from a sample of the table's rows, and the pressure drop of each."""
        way = ways.ways_in(source.readings)[0]
        if way not in _METERED:
            return cls()
        flow = floats(sample, way.lead)
        is_read = np.isfinite(flow) & np.isfinite(drop) & (flag_bits(sample) == 0)
        may_thin = any(layer.n_prime or layer.inferred_rheology not in (None, "newtonian") for layer in rig.layers)
        limits = {}
        for labels, rows in _runs(sample, source, groups):
            limit = limit_of_rest(flow[rows][is_read[rows]], drop[rows][is_read[rows]], may_thin)
            if limit:
                limits[labels] = limit
        return cls(way.lead, limits)

    def rows_of(self, table: pa.Table, source: Source, groups: Labels) -> Mask:
        """Tell which rows of a block read within their limit. Those that read exactly 0 need no recognising."""
        is_at_rest = np.zeros(len(table), bool)
        if self.limits:
            flow = floats(table, self.role)
            for labels, rows in _runs(table, source, groups):
                is_at_rest[rows] = (np.abs(flow[rows]) <= self.limits.get(labels, 0.0)) & (flow[rows] != 0)
        return is_at_rest


def _runs(table: pa.Table, source: Source, groups: Labels) -> Iterator[tuple[tuple[str, ...], Rows]]:
    return split(groups, pipes_of(table, source), Labels.from_table(table, "fluid"))


def limit_of_rest(flow: Array, drop: Array, may_thin: bool) -> float:
    """Return the flow up to which a row counts as at rest, or 0 if no slow rows both stand apart and behave so.

    It lies at the far side of the gap above those rows, so that it holds for readings outside this sample too.
    ``may_thin`` is for a fluid that may be non-Newtonian, and so can keep a large drop however slowly it flows.
    """
    order = np.argsort(np.abs(flow), kind="stable")
    flow, drop, size = flow[order], drop[order], np.abs(flow[order])
    is_small = (size > 0) & (size <= _LARGEST_ZERO_ERROR * flow.max(initial=0.0))
    if not is_small.any():
        return 0.0
    up_to_row, up_to_gap = np.searchsorted(size, size, "right"), np.searchsorted(size, _GAP * size, "right")
    stands_apart = is_small & (up_to_gap - up_to_row <= _ROWS_IN_THE_GAP * up_to_row)
    # Of neighbours that all stand apart, the first ends the cluster. The others lie in its gap or its tail.
    # Among very few rows, though, a gap opens by chance.
    is_first = ~np.append(False, stands_apart[:-1])
    ends = np.flatnonzero(stands_apart & (is_first | (up_to_row <= _VERY_FEW)))
    for end in ends[::-1]:
        slow, moving = slice(up_to_row[end]), slice(up_to_gap[end], None)
        if _is_at_rest(flow[slow], drop[slow], size[moving], drop[moving], may_thin):
            return _GAP * float(size[end])
    return 0.0


def _is_at_rest(flow: Array, drop: Array, moving_flow: Array, moving_drop: Array, may_thin: bool) -> bool:
    """Judge a cluster of slow rows against all faster ones, which are in the order of their flows."""
    if len(moving_flow) < 2:
        return False
    low, level, high = np.quantile(drop, (0.16, 0.5, 0.84))
    scatter, rise = (high - low) / 2, np.median(moving_drop) - level
    if abs(rise) <= 5 * scatter:
        return False  # the gauge does not bear out that the others move: their flows may be spikes
    if rise < 0:  # as across an expansion
        drop, low, level, moving_drop = -drop, -high, -level, -moving_drop
    if _drop_follows_flow(flow, drop):
        return False
    if flow.min() <= 0:
        return True

    # The meter shows a flow in every row. That is true if the drop is what so slow a flow would give.
    after_ramps = min(len(flow) // 4, len(moving_flow) // 2)
    next_flow, next_drop = moving_flow[after_ramps], moving_drop[after_ramps]
    is_noise = len(flow) >= _ROWS_TO_SHOW_NOISE and _NOISY_FLOW < flow.std() / flow.mean() < 1
    wide_gap = _WIDE_GAP if len(flow) > 1 else _WIDE_GAP_OF_ONE_ROW
    if not is_noise and next_flow < wide_gap * flow.max():
        return False
    if low <= 0:
        return True  # the gauge shows no drop
    is_beyond_laminar = level / flow.mean() > _BEYOND_LAMINAR * next_drop / next_flow
    if is_noise:
        return bool(is_beyond_laminar)
    return bool(is_beyond_laminar and not may_thin and level < next_drop + 3 * scatter)


def _drop_follows_flow(flow: Array, drop: Array) -> bool:
    """Tell whether the drop rises across these flows by clearly more than it scatters about a straight line."""
    if not np.ptp(flow) or (len(flow) <= _VERY_FEW and flow.all()):
        return False  # so few rows show nothing, unless one of them proves that the meter can read 0
    along, across = flow - flow.mean(), drop - np.median(drop)
    slope = along @ across / (along @ along)
    return bool(slope * np.ptp(flow) > 3 * np.std(across - slope * along, ddof=1))
