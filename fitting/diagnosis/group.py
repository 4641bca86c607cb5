"""One group as the diagnoses see it."""

from collections.abc import Mapping
from dataclasses import dataclass

from fitting.physics.flow import pressure_drop
from fitting.regression.points import Points
from fitting.regression.summary import GroupSummary
from fitting.rig.keys import Rig
from fitting.storage.provenance import Provenance, Rheology
from fitting.storage.results import Fit
from fitting.vocabulary.phrases import plain
from fitting.vocabulary.units import split_quantity

_CONSTANTS = ("diameter", "length", "density", "viscosity", "kinematic_viscosity")


@dataclass(frozen=True)
class FittedGroup:
    summary: GroupSummary
    points: Mapping[str, Points]
    fits: Mapping[str, Fit]
    rig: Rig
    provenance: Provenance
    rheology: Rheology | None
    drag_reducing: bool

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
        diameter, length = (
            self.summary.only("hydraulic_diameter") or self.summary.only("diameter"),
            self.summary.only("length"),
        )
        if not (diameter and length):
            return None, f"{plain(abs(wall_shear), 2)} Pa of wall shear"
        drop = float(pressure_drop(wall_shear, diameter, length))
        return drop, f"{plain(abs(drop), 2)} Pa"

    @property
    def non_newtonian(self) -> bool:
        return self.rheology is not None and self.rheology.kind != "newtonian"
