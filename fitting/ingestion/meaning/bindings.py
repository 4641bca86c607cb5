"""A role bound to its columns, and reading it into SI."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from fitting.ingestion.formats import cells
from fitting.ingestion.formats.tables import Block
from fitting.physics.arrays import Array, Mask, Values
from fitting.rig.keys import ColumnSpec
from fitting.storage.columns import Labels
from fitting.vocabulary.roles import DIFFERENCES, ROLES, TAPS
from fitting.vocabulary.units import Unit, find_unit


@dataclass(frozen=True)
class Binding:
    role: str
    columns: tuple[int, ...]
    units: tuple[Unit | None, ...] = ()
    """One for each column; None where a calibration or the row itself gives the unit."""
    unit_column: int | None = None
    spec: ColumnSpec = field(default_factory=ColumnSpec)
    factor: float = 1.0
    summed: bool = False
    """The columns are minutes and seconds."""
    times: int | None = None
    """The column whose numbers multiply the value."""
    minus: int | None = None

    @property
    def all_columns(self) -> tuple[int, ...]:
        return (*self.columns, *(index for index in (self.unit_column, self.times, self.minus) if index is not None))

    @property
    def numeric_columns(self) -> tuple[int, ...]:
        return (*self.columns, *(index for index in (self.times, self.minus) if index is not None))

    @property
    def datum(self) -> str:
        return next((unit.datum for unit in self.units if unit), "")


@dataclass(frozen=True)
class Quantity:
    values: Array
    unreadable: Mask | None = None
    scatter: Array | None = None
    """The standard uncertainty of the mean of replicates, where a row has two or more."""
    each: Array | None = None
    """Of taps, a row for each. ``values`` is then the drop over them all."""


def read_quantity_column(binding: Binding, block: Block, marks: Mapping[int, tuple[str, bool]]) -> Quantity:
    """Each column is converted on its own, and a row's value is the mean of its filled cells."""
    with np.errstate(all="ignore"):
        read = [
            _one_column(binding, unit, block, index, marks)
            for index, unit in zip(binding.columns, binding.units, strict=True)
        ]
        if len(read) == 1:
            return read[0]
        values = np.array([column.values for column in read])
        counts = np.count_nonzero(~np.isnan(values), axis=0)
        mean = np.nansum(values, axis=0) / counts
        variance = np.nansum((values - mean) ** 2, axis=0) / (counts * (counts - 1))
    faults = [column.unreadable for column in read if column.unreadable is not None]
    if binding.role in TAPS:
        drop = np.where(counts > 1, np.fmax.reduce(values) - np.fmin.reduce(values), np.nan)
        return Quantity(drop, np.logical_or.reduce(faults) if faults else None, each=values)
    if binding.summed:
        return Quantity(mean * counts, np.logical_or.reduce(faults) if faults else None)
    replicates = len(set(binding.units)) == 1 and binding.role != "temperature"  # not two gauges, nor two places
    return Quantity(mean, np.logical_or.reduce(faults) if faults else None, np.sqrt(variance) if replicates else None)


def _one_column(
    binding: Binding, unit: Unit | None, block: Block, index: int, marks: Mapping[int, tuple[str, bool]]
) -> Quantity:
    spec, difference = binding.spec, binding.role in DIFFERENCES
    read = cells.numbers(block.columns[index], *marks[index], clock=binding.role == "duration")
    values: Values = 10**read.values if spec.antilog else read.values
    if binding.minus is not None:
        values = values - cells.numbers(block.columns[binding.minus], *marks[binding.minus]).values
    if spec.zero:
        values = values - spec.zero
    if spec.exponent != 1:
        values = np.sign(values) * np.abs(values) ** spec.exponent  # a reading below zero stays negative
    if spec.scale is not None:
        values = values * spec.scale + spec.scale_offset
    if binding.times is not None:
        values = values * cells.numbers(block.columns[binding.times], *marks[binding.times]).values

    row_units = (
        read.units if binding.unit_column is None else Labels.of(cells.texts(block.columns[binding.unit_column]))
    )
    if row_units is not None and not spec.scale_has_unit:
        dimension = ROLES.get(binding.role, "")
        each = [
            unit if not name or (unit and name == unit.text) else find_unit(name, dimension) for name in row_units.names
        ]
        factor = np.array([found.factor if found else np.nan for found in each])
        offset = np.array([found.offset if found and not difference else 0.0 for found in each])
        values = values * factor[row_units.codes] + offset[row_units.codes]
    elif unit:
        values = unit.to_si(values, difference)
    if read.clock is not None:
        values = np.where(read.clock, read.values, values)
    if binding.factor != 1:
        values = values * binding.factor

    if read.unreadable is None and row_units is None and np.isfinite(values).all():
        return Quantity(values)
    lost = ~np.isfinite(values) & ~np.isnan(read.values)
    return Quantity(np.where(lost, np.nan, values), lost if read.unreadable is None else lost | read.unreadable)
