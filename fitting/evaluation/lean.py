"""Lean output: evaluated.parquet keeps each row's results, and its other columns are worked out when it is read."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import pyarrow as pa

from fitting.errors import InputError
from fitting.pieces.registry import COLUMNS
from fitting.storage.store import MEASUREMENTS, Store

KEPT = (
    "source_file",
    "source_row",
    "group",
    "pipe",
    "regime",
    "flags",
    "outlier_ratio",
    "reynolds",
    "f_fanning",
    *COLUMNS,
)
"""What was decided about each row, and the values that are fitted. A later release must not judge those anew."""

BlockEvaluator = Callable[[pa.Table, int], pa.Table]
"""From a block of measurements and the index of its source to all its evaluated columns."""


def evaluated_schema(measurements: Store, evaluator: BlockEvaluator) -> pa.Schema:
    source, measured = next(measurements.blocks())
    return evaluator(measured[:1], source).schema


@dataclass(frozen=True)
class LeanStore(Store):
    """It reads like a full store. The two files have the same rows, block for block."""

    measurements: Store = field(kw_only=True)
    evaluator: BlockEvaluator = field(kw_only=True)

    @cached_property
    def schema(self) -> pa.Schema:
        return evaluated_schema(self.measurements, self.evaluator)

    def blocks(self, columns: Iterable[str] | None = None) -> Iterator[tuple[int, pa.Table]]:
        there = self.schema.names
        names = there if columns is None else [name for name in dict.fromkeys(columns) if name in there]
        stored = Store(self.provenance, self.data).blocks()
        for (source, kept), (_, measured) in zip(stored, self.measurements.blocks(), strict=True):
            if not kept["source_row"].equals(measured["source_row"]):
                raise InputError(
                    f"{self.data} does not match the {MEASUREMENTS} beside it. Run `pipefit evaluate` again."
                )
            anew = self.evaluator(measured, source)
            yield source, pa.table({name: (kept if name in kept.schema.names else anew)[name] for name in names})
