"""Variables while rows are evaluated: their values, and the parts into which they divide a group.

Rows at different levels of a variable need not lie on one curve, nor even be of one fluid. So each level is screened
for outliers on its own, and has its own flow curve where that is inferred.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from fitting.correlations.typed import formula_inputs, input_columns
from fitting.errors import InputError, suggest
from fitting.physics.arrays import Array, Values
from fitting.rig.keys import ColumnSpec, Rig
from fitting.statistics.levels import level_edges
from fitting.storage import schema
from fitting.storage.columns import Labels, Rows, floats, numeric_columns, split
from fitting.storage.store import Store
from fitting.vocabulary.phrases import plain, quoted


@dataclass(frozen=True)
class LevelEdges:
    """The levels of some columns, as a sample of the rows shows them."""

    edges: dict[str, Array] = field(default_factory=dict)
    names: dict[str, list[str]] = field(default_factory=dict)

    @classmethod
    def of(cls, columns: Mapping[str, Array], fewest_rows: int) -> "LevelEdges":
        """Find the edges between levels, in each column whose typical level has at least ``fewest_rows`` rows."""
        found = cls()
        for column, values in columns.items():
            values = values[np.isfinite(values)]
            if (edges := level_edges(values, len(values))) is None:
                continue
            level = np.searchsorted(edges, values)
            if np.median(np.bincount(level)) >= fewest_rows:
                means = np.bincount(level, values) / np.bincount(level)
                found.edges[column] = edges
                found.names[column] = [f"{schema.variable_of(column)} = {plain(mean, 6)}" for mean in means]
        return found

    def labels(self, columns: Mapping[str, Array]) -> list[Labels]:
        """A row with no value gets the last level. It is flagged as blank, so it counts for nothing there."""
        return [Labels(np.searchsorted(edges, columns[name]), self.names[name]) for name, edges in self.edges.items()]


def joined(groups: Labels, others: Sequence[Labels]) -> Labels:
    """Return a label for each combination of a group and the other labels."""
    if not others:
        return groups
    codes, names = np.zeros(len(groups.codes), np.int32), []
    for code, ((group, *labels), rows) in enumerate(split(groups, *others)):
        codes[rows] = code
        names.append(_joined_name(group, labels))
    return Labels(codes, names)


def _joined_name(group: str, labels: Sequence[str]) -> str:
    """Where the rows are not grouped, the group's name is left out."""
    return ", ".join(filter(None, labels if group == schema.POOLED else [group, *labels])) or group


@dataclass(frozen=True)
class Variables:
    """The inputs of a run's formulas and laws, other than Re and what follows from the flow."""

    declared: tuple[str, ...] = ()
    stored_in: dict[str, str] = field(default_factory=dict)
    """For each declared variable that is a column of the file, the column of the measurements that has it."""
    carried: tuple[str, ...] = ()
    """Other columns of the file that are used by their own name."""
    columns: tuple[str, ...] = ()
    """All evaluated columns that may be inputs."""
    fitted: tuple[str, ...] = ()
    """Those of them that a formula may take. A law is only compared with, so its inputs neither part nor drop rows."""
    levels: LevelEdges = field(default_factory=LevelEdges)
    """The levels that tell one liquid from another, such as those of a concentration."""

    @classmethod
    def of(cls, rig: Rig, store: Store) -> "Variables":
        numeric = numeric_columns(store.schema)
        carried = [name for name in store.provenance.carried if name in numeric]
        stored_in = {name: schema.variable_column(name) for name in rig.variable_names}
        for name, spec in rig.variables.items():
            as_ingested = store.provenance.rig.get("variables", {}).get(name) == rig.written["variables"][name]
            if isinstance(spec, ColumnSpec) and not as_ingested:
                stored_in[name] = _carried_column(name, str(spec.columns[0]), carried, store)
        columns = tuple(column for column in input_columns(rig).values() if column not in schema.FOLLOWING_THE_FLOW)
        fitted = tuple(column for column in formula_inputs(rig).values() if column in columns)
        return cls(rig.variable_names, stored_in, tuple(name for name in carried if name in columns), columns, fitted)

    @property
    def read(self) -> list[str]:
        """Return the columns of the measurements that are needed."""
        return [*self.stored_in.values(), *self.carried]

    def values(self, table: pa.Table, rows: Rows, rig: Rig, where: str) -> dict[str, Values]:
        """Return the values by evaluated column, for rows of one pipe and fluid, whose ``rig`` this is."""
        values: dict[str, Values] = {name: floats(table, name)[rows] for name in self.carried}
        for name in self.declared:
            if name not in rig.variables:
                raise InputError(f"{where} has no value for the variable {name}. Add it, as in variables.{name} = 0.")
            stated = rig.variables[name]
            is_column = isinstance(stated, ColumnSpec)
            values[schema.variable_column(name)] = floats(table, self.stored_in[name])[rows] if is_column else stated
        return values

    def _in_the_file(self, table: pa.Table) -> dict[str, Array]:
        """Return the fitted inputs that are columns of the file."""
        stored_in = {schema.variable_column(name): column for name, column in self.stored_in.items()}
        stored_in |= {name: name for name in self.carried if name in self.fitted}
        return {name: floats(table, column) for name, column in stored_in.items()}

    def with_levels_of(self, sample: pa.Table) -> "Variables":
        return replace(self, levels=LevelEdges.of(self._in_the_file(sample), fewest_rows=2))

    def level_labels(self, table: pa.Table) -> list[Labels]:
        """Return the rows' labels for each of the file's variables that has levels."""
        return self.levels.labels(self._in_the_file(table))

    def solution_name(self, group: str, fluid: str, levels: Sequence[str]) -> str:
        """Rows are of one solution if they have one group, one fluid, and one level of each of the file's variables."""
        return _joined_name(group, [fluid, *levels]) if self.fitted else group


def _carried_column(name: str, header: str, carried: list[str], store: Store) -> str:
    """For a variable that was declared only after the file had been read."""
    by_header = {column.removeprefix("input_"): column for column in carried}
    without_unit = {own.split("[")[0].split("(")[0].strip(): column for own, column in by_header.items()}
    if column := by_header.get(header) or without_unit.get(header):
        return column
    raise InputError(
        f"{store.provenance.sources[0].file}: no column {quoted(header)} of numbers was carried along, for the "
        f"variable {name}. {suggest(header, by_header) if by_header else ''} Or declare it when the file is read."
    )
