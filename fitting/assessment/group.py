"""One group as the diagnoses see it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from fitting.correlations.rows.axes import PIECE
from fitting.correlations.rows.series import Series
from fitting.correlations.rows.summary import GroupSummary
from fitting.physics.flow import pressure_drop
from fitting.pieces.piece import Piece
from fitting.pieces.registry import PIECES
from fitting.rig.keys import Rig
from fitting.storage.provenance import MinorLoss, PieceRecord, Provenance, Rheology
from fitting.storage.results import Fit
from fitting.vocabulary.phrases import plain
from fitting.vocabulary.units import split_quantity

_CONSTANTS = ("diameter", "length", "density", "viscosity", "kinematic_viscosity")


@dataclass(frozen=True)
class FittedGroup:
    summary: GroupSummary
    points: Mapping[str, Series]
    """With the effect of any variables taken out, so that only their noise sets them off one curve."""
    measured: Mapping[str, Series]
    """As they were fitted."""
    fits: Mapping[str, Fit]
    rig: Rig
    provenance: Provenance
    rheology: Rheology | None
    drag_reducing: bool
    best_model: str | None
    minor_losses: tuple[MinorLoss, ...]
    first_rows: Callable[[], pa.Table]
    """Of the evaluated rows, with all their columns. They are read only when asked for."""
    record: PieceRecord | None = None
    """None for a pipe."""

    @property
    def piece(self) -> Piece:
        return PIECES[self.record.piece if self.record else "pipe"]

    @property
    def units(self) -> dict[str, str]:
        """The unit in which each role was given, by column or as a constant of the rig."""
        columns = {
            role: reading.unit for source in self.provenance.sources for role, reading in source.readings.items()
        }
        stated = [name for name in _CONSTANTS if name in self.rig.written and getattr(self.rig, name)]
        return columns | {name: split_quantity(self.rig.written[name], name)[1] for name in stated}

    def as_reading(self, wall_shear: float) -> tuple[float | None, str]:
        """The pressure drop for a wall shear, where all rows share one pipe, and the size of either in words."""
        if self.record:  # whose points have the drop in its place
            return wall_shear, f"{plain(abs(wall_shear), 2)} Pa"
        diameter, length = (
            self.summary.only("hydraulic_diameter") or self.summary.only("diameter"),
            self.summary.only("length"),
        )
        if not (diameter and length):
            return None, f"{plain(abs(wall_shear), 2)} Pa of wall shear"
        drop = float(pressure_drop(wall_shear, diameter, length))
        return drop, f"{plain(abs(drop), 2)} Pa"

    @property
    def varied(self) -> list[str]:
        """The variables that differ among the rows."""
        return list(dict.fromkeys(name for points in self.measured.values() for name in points.varied))

    @property
    def is_reduced(self) -> bool:
        return bool(self.units.keys() & {"f_darcy", "f_fanning"}) and "wall_shear" not in self.provenance.units

    @property
    def inferred(self) -> bool:
        return self.rheology is not None and self.rheology.inferred

    @property
    def is_all_minor_loss(self) -> bool:
        return any(loss.dominates for loss in self.minor_losses)

    def assumes_a_law(self, regime: str) -> bool:
        """Whether the minor loss of that regime's rows was found by taking a law to hold."""
        return any(loss.assumed_law for loss in self.minor_losses if loss.regime == regime)

    @property
    def main_kind(self) -> str:
        return PIECE if self.record else main_kind(self.points, self.rheology)

    @property
    def standstill(self) -> float:
        """The wall shear that is read at zero flow, where that is clearly not zero and would matter."""
        count, total, squares = sum(self.summary.standstill.values(), np.zeros(3))
        lowest = min((points.reading.min() for points in self.points.values() if len(points)), default=np.nan)
        if not count or self.rig.zero_offset or self.rig.tare:
            return 0.0
        error = math.sqrt(max(squares - total**2 / count, 0) / max(count - 1, 1) / count)
        return float(total / count) if abs(total / count) > max(0.01 * lowest, 2 * error) else 0.0

    @property
    def non_newtonian(self) -> bool:
        return self.rheology is not None and self.rheology.kind != "newtonian"


def main_kind(points: Mapping[str, Series], rheology: Rheology | None) -> str:
    """The rows that a group is mainly about."""
    if (
        rheology
        and rheology.inferred
        and not rheology.solutions
        and (rheology.kind != "newtonian" or points["turbulent"].n < 2)
    ):
        return "turbulent" if points["turbulent"].n >= 2 and rheology.kind == "power_law" else "flow_curve"
    return "turbulent" if points["turbulent"].n >= 2 else "laminar"
