"""Moving columns between Arrow and NumPy, and splitting rows by label."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fitting.physics.arrays import Array, Integers, Values
from fitting.vocabulary import flags

Rows = Any
"""An index of rows: a slice of all of them, which copies nothing, or an array of positions."""


@lru_cache(maxsize=8)
def _shared(value: float, size: int, kind: type) -> np.ndarray:
    values: np.ndarray = np.full(size, value, kind)
    values.flags.writeable = False
    return values


def _filled(value: float, count: int, kind: type) -> np.ndarray:
    """Read-only, so that all blocks can share it."""
    return _shared(value, 1 << count.bit_length(), kind)[:count]


@dataclass(frozen=True)
class Labels:
    """A text for each row, as codes into a short list of names."""

    codes: Integers
    names: Sequence[str]

    @classmethod
    def constant(cls, name: str, count: int) -> "Labels":
        return cls(_filled(0, count, np.int32), [name])

    @classmethod
    def of(cls, column: Any) -> "Labels":
        """The labels of an Arrow column of any type. Empty cells are '', and whole numbers have no '.0'."""
        if isinstance(column, pa.ChunkedArray):
            column = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
        if not pa.types.is_dictionary(column.type):
            column = column.dictionary_encode()
        names = [_label(value) for value in column.dictionary.to_pylist()]
        indices = column.indices
        if column.null_count:
            names, indices = [*names, ""], indices.cast(pa.int32()).fill_null(len(names))
        return cls(indices.to_numpy(zero_copy_only=False), names).renamed(names)

    @classmethod
    def from_table(cls, table: pa.Table, name: str) -> "Labels":
        return cls.of(table[name]) if name in table.schema.names else cls.constant("", len(table))

    def renamed(self, names: Sequence[str]) -> "Labels":
        """The same rows under new names. Names that have become equal are merged."""
        position = {name: index for index, name in enumerate(dict.fromkeys(names))}
        if len(position) == len(names):
            return Labels(self.codes, names)
        return Labels(np.array([position[name] for name in names], np.int32)[self.codes], list(position))

    def take(self, rows: Rows) -> "Labels":
        return Labels(self.codes[rows], self.names)

    def to_arrow(self) -> pa.DictionaryArray:
        codes = pa.array(self.codes.astype(np.int32, copy=False))
        return pa.DictionaryArray.from_arrays(codes, pa.array(self.names, pa.string()), safe=False)


def _label(value: object) -> str:
    if value is None or value != value:
        return ""
    return f"{value:.12g}" if isinstance(value, float) else str(value).strip()


def split(*labels: Labels) -> Iterator[tuple[tuple[str, ...], Rows]]:
    """Each combination of labels with its rows, in order of first appearance."""
    if not len(labels[0].codes):
        return
    varying = [label for label in labels if len(label.names) > 1 and label.codes.min() < label.codes.max()]
    if not varying:
        yield tuple(label.names[label.codes[0]] for label in labels), slice(None)
        return
    key: Values = 0
    for label in varying:
        key = key * len(label.names) + label.codes.astype(np.int64)
    order = np.argsort(key.astype(np.min_scalar_type(key.max())), kind="stable")
    for rows in sorted(np.split(order, np.flatnonzero(np.diff(key[order])) + 1), key=lambda rows: rows[0]):
        yield tuple(label.names[label.codes[rows[0]]] for label in labels), rows


def floats(table: pa.Table, name: str) -> Array:
    """A numeric column, with NaN for empty cells and for a column that is not there."""
    if name not in table.schema.names:
        return np.broadcast_to(np.nan, len(table))
    return np.asarray(table[name].to_numpy(), dtype=float)


def numeric_columns(schema: pa.Schema) -> list[str]:
    return [field.name for field in schema if pa.types.is_floating(field.type) or pa.types.is_integer(field.type)]


def float_column(values: Values, count: int) -> pa.Array:
    """An Arrow column from an array or a constant."""
    if np.ndim(values):
        return pa.array(values, pa.float64())
    return pa.nulls(count, pa.float64()) if np.isnan(values) else pa.array(_filled(float(values), count, float))


def as_text(column: Any) -> Any:
    """An Arrow column of any type. NaN is an empty cell."""
    if pa.types.is_floating(column.type):
        column = pc.if_else(pc.is_nan(column), None, column)
    return column.cast(pa.string())


def flag_bits(table: pa.Table) -> Integers:
    labels = Labels.of(table["flags"])
    bits = np.array([flags.bits_of(name) for name in labels.names], np.int32)
    return bits[labels.codes] if bits.any() else np.zeros(len(table), np.int32)


def flag_column(bits: Integers) -> pa.DictionaryArray:
    if not bits.any():
        return Labels.constant("", len(bits)).to_arrow()
    flagged = np.flatnonzero(bits)
    kinds, inverse = np.unique(bits[flagged], return_inverse=True)
    codes = np.zeros(len(bits), np.int32)
    codes[flagged] = inverse + 1
    return Labels(codes, ["", *(";".join(flags.names_of(int(kind))) for kind in kinds)]).to_arrow()


def plain_table(table: pa.Table) -> pa.Table:
    """The table with its dictionary columns spelled out."""
    fields = [field.with_type(pa.string()) if pa.types.is_dictionary(field.type) else field for field in table.schema]
    return table.cast(pa.schema(fields))
