"""One group with its fits, as every check and verdict sees it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from fitting.assessment.drag_reduction import Reference
from fitting.assessment.first_rows import FirstRows
from fitting.correlations.choice import best_model
from fitting.correlations.rows.axes import PIECE
from fitting.correlations.rows.noise import series_by_kind, straightened
from fitting.correlations.rows.series import Series
from fitting.correlations.rows.summary import GroupSummary
from fitting.physics.flow import pressure_drop
from fitting.pieces.piece import Piece
from fitting.pieces.registry import PIECES
from fitting.rig.keys import Rig
from fitting.storage.provenance import MinorLoss, PieceRecord, Provenance, Rheology
from fitting.storage.results import Fit
from fitting.vocabulary.headers import Header, parse_header
from fitting.vocabulary.units import split_quantity

_CONSTANTS = ("diameter", "length", "density", "viscosity", "kinematic_viscosity")


def carried_headers(provenance: Provenance) -> dict[str, Header]:
    """Return the header of each of the user's other columns, by the name under which it is stored."""
    return {name: parse_header(name.removeprefix("input_")) for name in provenance.carried}


@dataclass(frozen=True)
class FittedGroup:
    name: str
    summary: GroupSummary
    series: Mapping[str, Series]
    """By kind, as they were fitted."""
    fits: Mapping[str, Fit]
    rig: Rig
    provenance: Provenance
    evaluated: FirstRows
    drag_reference: Reference | None
    """What the run's drag reduction is measured against, if that is asked for."""

    @cached_property
    def straightened(self) -> dict[str, Series]:
        """Return the series without the effect of any variables, so that only noise sets their rows off one curve."""
        return {kind: straightened(series) for kind, series in self.series.items()}

    @cached_property
    def main_kind(self) -> str:
        """Return the kind of the rows that the group is mainly about."""
        if self.record:
            return PIECE
        has_turbulent_rows, fluid = self.series["turbulent"].n >= 2, self.rheology
        has_one_flow_curve = fluid and fluid.inferred and not fluid.solutions
        if fluid and has_one_flow_curve and (fluid.kind == "yield_stress" or not has_turbulent_rows):
            return "flow_curve"
        return "turbulent" if has_turbulent_rows else "laminar"

    @property
    def main(self) -> Series:
        """Return those rows, straightened."""
        return self.straightened[self.main_kind]

    @cached_property
    def best_model(self) -> str | None:
        return best_model(self.fits, self.main_kind)

    @property
    def best_fit(self) -> Fit | None:
        return self.fits[self.best_model] if self.best_model else None

    @cached_property
    def varied(self) -> list[str]:
        """Return the variables that differ among the rows."""
        return list(dict.fromkeys(name for series in self.series.values() for name in series.varied))

    def first_rows(self) -> pa.Table:
        """Return its first evaluated rows, with all their columns. They are read only when asked for."""
        return self.evaluated.of(self.name)

    # What lies between the taps

    @property
    def record(self) -> PieceRecord | None:
        """Return the fitting, meter or bed, or None for a pipe."""
        return self.provenance.pieces.get(self.name)

    @property
    def piece(self) -> Piece:
        return PIECES[self.record.piece if self.record else "pipe"]

    @property
    def has_regimes(self) -> bool:
        return self.main_kind != PIECE

    @property
    def bore(self) -> float | None:
        """Return the hydraulic diameter, if all rows have the same."""
        return self.summary.only("hydraulic_diameter") or self.summary.only("diameter")

    @cached_property
    def pipes(self) -> dict[str, "FittedGroup"]:
        """Return each of its pipes as a group of its own. The fits are still those of the whole."""
        return {
            pipe: replace(self, summary=rows, series=series_by_kind(rows, self.rig.tare), rig=self.rig.for_rows(pipe))
            for pipe, rows in self.summary.by_pipe().items()
        }

    @property
    def pipes_with_entries(self) -> set[str]:
        """Return its pipes that have an entry in the rig, which would override a setting for all."""
        return {pipe for _, pipe in self.summary.sizes} & self.rig.pipes.keys()

    @property
    def minor_losses(self) -> tuple[MinorLoss, ...]:
        return self.provenance.minor_losses.get(self.name, ())

    def assumes_a_law(self, regime: str) -> bool:
        """Tell whether the minor loss of that regime's rows was found by taking a law to hold."""
        return any(loss.assumed_law for loss in self.minor_losses if loss.regime == regime)

    # The fluid

    @property
    def rheology(self) -> Rheology | None:
        return None if self.record else self.provenance.rheology.get(self.name)

    @property
    def inferred(self) -> bool:
        """Tell whether the viscosity or the flow curve was inferred from these rows."""
        return self.rheology is not None and self.rheology.inferred

    @property
    def non_newtonian(self) -> bool:
        return self.rheology is not None and self.rheology.kind != "newtonian"

    @property
    def drag_reducing(self) -> bool:
        """Tell whether its friction is to be measured against a solvent's."""
        return self.drag_reference is not None and self.drag_reference.group != self.name and self.has_regimes

    # The readings

    @cached_property
    def units(self) -> dict[str, str]:
        """Return the unit in which each role was given, by column or as a constant of the rig."""
        units = {role: reading.unit for source in self.provenance.sources for role, reading in source.readings.items()}
        stated = [name for name in _CONSTANTS if name in self.rig.written and getattr(self.rig, name)]
        return units | {name: split_quantity(self.rig.written[name], name)[1] for name in stated}

    @property
    def is_reduced(self) -> bool:
        """Tell whether the file gave Re and f, and no readings."""
        return bool(self.units.keys() & {"f_darcy", "f_fanning"}) and "wall_shear" not in self.provenance.units

    def drop_for(self, reading: float) -> float | None:
        """Return the pressure drop for a value of a series' ``reading``, or None if that differs among the rows."""
        if self.main.axes.reading == "pressure_drop":
            return reading
        length = self.summary.only("length")
        return float(pressure_drop(reading, self.bore, length)) if self.bore and length else None

    @cached_property
    def standstill(self) -> float:
        """Return the reading at zero flow, where that is clearly not zero and would matter. Otherwise 0."""
        count, total, squares = sum(self.summary.standstill.values(), np.zeros(3))
        if not count or self.rig.zero_offset or self.rig.tare:
            return 0.0
        mean = float(total / count)
        standard_error = math.sqrt(max(squares - total * mean, 0) / max(count - 1, 1) / count)
        return mean if abs(mean) > max(0.01 * self.summary.extent("reading")[0], 2 * standard_error) else 0.0
