"""The finding on rows that were read, but cannot be used."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from fitting.assessment.group import FittedGroup
from fitting.assessment.observation import Observation
from fitting.storage.columns import Labels, flag_bits, floats, split
from fitting.vocabulary.flags import BIT, UNUSABLE, UNUSABLE_BITS

_NO_READING = ("summary", "zero_flow", "at_rest")
"""Such rows were never meant to be fitted, so they are not lost."""
_MOST_LINES = 100


@dataclass(frozen=True)
class RowsNotUsed(Observation):
    code = "rows_not_used"
    evidence_keys = ("count", "flags", "rows")
    count: int
    flags: dict[str, int]
    """The number of rows with each. A row may have several."""
    total: int
    rows: list[int]
    """The first of their lines, where all are of one file."""
    pipe: str = ""
    """The pipe or piece, where all its rows are lost."""
    column_is_empty: bool = False

    @property
    def lines(self) -> list[int]:
        return self.rows


def rows_not_used(group: FittedGroup) -> Iterator[RowsNotUsed]:
    """Count the rows that cannot be used. Choked ones have a finding of their own."""
    summary = group.summary
    passed_over = (*_NO_READING, "choked") if summary.rows["usable"] else ("choked",)
    if not any(summary.flags[flag] for flag in UNUSABLE if flag not in passed_over):
        return
    rows, total = group.first_rows(), summary.rows["total"]
    if len(rows) < total:  # not all are at hand, so only the summary's counts hold
        flags = {flag: summary.flags[flag] for flag in UNUSABLE if summary.flags[flag]}
        yield RowsNotUsed(total - summary.rows["usable"], flags, total, rows=[])
        return

    bits = flag_bits(rows)
    is_lost = (bits & UNUSABLE_BITS != 0) & (bits & sum(BIT.get(flag, 0) for flag in passed_over) == 0)
    for (pipe,), of_pipe in split(Labels.from_table(rows, "pipe")):
        if pipe and is_lost[of_pipe].all():
            positions = np.arange(total)[of_pipe]
            yield _counted(rows.take(positions), len(positions), pipe)
            is_lost[of_pipe] = False
    if is_lost.any():
        yield _counted(rows.filter(is_lost), total)


def _counted(lost: pa.Table, total: int, pipe: str = "") -> RowsNotUsed:
    bits = flag_bits(lost)
    flags = {flag: int(np.count_nonzero(bits & BIT[flag])) for flag in UNUSABLE if np.any(bits & BIT[flag])}
    is_one_file = len(np.unique(Labels.of(lost["source_file"]).codes)) == 1
    lines = sorted(set(lost["source_row"].to_pylist()))[:_MOST_LINES] if is_one_file else []
    has_flows_alone = np.isfinite(floats(lost, "flow")).any() and np.isnan(floats(lost, "pressure_drop")).all()
    column_is_empty = bool(pipe and flags.get("blank") == total and has_flows_alone)
    return RowsNotUsed(len(lost), flags, total, lines, pipe, column_is_empty)
