"""One group as the diagnoses see it."""

from collections.abc import Mapping
from dataclasses import dataclass

from fitting.provenance import Provenance, Rheology
from fitting.regression.points import Points
from fitting.regression.summary import GroupSummary
from fitting.results import Fit
from fitting.rig import Rig
from fitting.units import split_quantity

_CONSTANTS = ("diameter", "length", "density", "viscosity", "kinematic_viscosity")


@dataclass(frozen=True)
class Case:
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

    @property
    def non_newtonian(self) -> bool:
        return self.rheology is not None and self.rheology.kind != "newtonian"
