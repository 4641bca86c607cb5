"""Dividing a block of measurements into parts whose rows share one setup and the same corrections."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa

from fitting.errors import InputError
from fitting.evaluation.corrections.correction import Correction, Estimates
from fitting.evaluation.grouping import Grouping
from fitting.evaluation.readings import Readings
from fitting.evaluation.rest import Rest
from fitting.evaluation.variables import Variables
from fitting.physics.arrays import Mask
from fitting.rig.completeness import check_setup
from fitting.rig.keys import Rig
from fitting.rig.setup import LIGHTEST_LIQUID, Setup, UnknownFluid, make_setup
from fitting.storage import schema
from fitting.storage.columns import Labels, Rows, floats, split
from fitting.storage.provenance import Source

Kind = TypeVar("Kind", bound=Correction)


@dataclass(frozen=True)
class Plan:
    """All that is needed to reduce any block of a run."""

    rig: Rig
    sources: tuple[Source, ...]
    grouping: Grouping = field(default_factory=Grouping)
    outputs: tuple[str, ...] = ()
    """The columns whose shifts are kept. With none, the errors of the readings are not worked out."""
    variables: Variables = field(default_factory=Variables)
    estimates: tuple[Estimates, ...] = ()
    """Empty for a plain pipe."""
    rests: Mapping[int, Rest] = field(default_factory=dict)
    """By the index of their source."""

    def rows_at_rest(self, table: pa.Table, index: int, groups: Labels) -> Mask:
        """Tell which rows of a block of the source with this index are at rest, though their flow is not 0."""
        return self.rests.get(index, Rest()).rows_of(table, self.sources[index], groups)

    @cached_property
    def has_estimates_by_group(self) -> bool:
        """Tell whether anything is found for each group or solution. If not, all groups are reduced at once."""
        return any(
            layer.tare or layer.minor_loss_unknown or layer.inferred_rheology or layer.k_prime or layer.piece != "pipe"
            for layer in self.rig.layers
        )

    def corrections_for(self, part: "Part") -> list[Correction]:
        return [correction for estimates in self.estimates if (correction := estimates.for_part(part))]

    def corrections_of_kind(self, kind: type[Kind]) -> dict[Any, Kind]:
        """Return all corrections of one class, by their keys."""
        keyed = (item for estimates in self.estimates for item in estimates.corrections.items())
        return {key: correction for key, correction in keyed if isinstance(correction, kind)}


@dataclass(frozen=True)
class Part:
    """Rows of one table that have the same labels."""

    source: int
    rows: Rows
    setup: Setup
    pipe: str
    fluid: str
    group: str
    levels: tuple[str, ...]
    """Those of the file's variables, such as 'C = 20'."""
    solution: str
    """The name of what has one flow curve: the group or, with variables, one fluid and level of it."""


@dataclass(frozen=True)
class UnusablePart:
    """Rows whose labels give no setup."""

    rows: Rows
    flag: str
    message: str


def parts_of(table: pa.Table, index: int, plan: Plan, groups: Labels) -> Iterator[Part | UnusablePart]:
    """Yield the parts of one block of the source with this index."""
    rig, source, unlabelled = plan.rig, plan.sources[index], Labels.constant("", len(table))
    pipes = Labels.from_table(table, "pipe") if rig.pipes or rig.tare or source.pipes else unlabelled
    fluids, phases = Labels.from_table(table, "fluid"), unlabelled
    if "density" in source.readings:
        phases = Labels((floats(table, "density") < LIGHTEST_LIQUID).astype(np.int32), ("liquid", "gas"))
    finer = [groups, *plan.variables.level_labels(table)] if plan.has_estimates_by_group else [unlabelled]

    for (pipe, fluid, phase, group, *levels), rows in split(pipes, fluids, phases, *finer):
        try:
            setup = make_setup(rig, source, pipe, fluid, is_light=phase == "gas")
            check_setup(setup, source.title)
        except InputError as error:
            if _lacks_a_label(rig, source, pipe, fluid):
                yield UnusablePart(rows, "blank", str(error))
            elif isinstance(error, UnknownFluid) and rig.for_rows(pipe).fluid is None:
                yield UnusablePart(rows, "unknown_fluid", str(error))
            else:
                raise
        else:
            solution = plan.variables.solution_name(group, fluid, levels)
            part = Part(index, rows, setup, pipe, fluid, group, tuple(levels), solution)
            for correction in plan.corrections_for(part):
                part = replace(part, setup=correction.amend_setup(part.setup))
            yield part


def _lacks_a_label(rig: Rig, source: Source, pipe: str, fluid: str) -> bool:
    lacks_pipe = not pipe and "pipe" in source.readings and bool(rig.pipes or source.pipes)
    return lacks_pipe or (not fluid and "fluid" in source.readings)


def readings_of(table: pa.Table, rows: Rows, setup: Setup) -> Readings:
    columns = {name: floats(table, name)[rows] for name in setup.columns}
    if setup.taps:
        names = schema.tap_columns(setup.loss.lead, len(setup.taps))
        columns[setup.loss.lead] = np.column_stack([floats(table, name)[rows] for name in names])
    return Readings(setup, columns)
