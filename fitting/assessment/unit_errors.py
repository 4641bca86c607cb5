"""Wrong units and conventions that a table could have, and what each would do to Re and f."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Literal

from fitting.vocabulary import ways
from fitting.vocabulary.roles import TAPS
from fitting.vocabulary.units import DIMENSIONS, readings

_LEAST_FACTOR = 0.15
"""In logarithms. Units that are nearer than this cannot be told from a fault of the rig."""


@dataclass(frozen=True)
class Slip:
    """A wrong unit or convention, and the factors by which mending it multiplies Re and f."""

    kind: Literal["unit", "lost_factor", "radius", "definitions"]
    on_reynolds: float
    on_friction: float
    role: str
    """That of the quantity at fault. With 'definitions', that of a reduced table's column of f."""
    factor: float = 1.0
    """By which that role's values must be multiplied."""
    true_unit: str = ""
    written_unit: str = ""

    @property
    def code(self) -> str:
        return "unit_suspect" if self.kind == "unit" else "convention_suspect"


def sensitivities(roles: Mapping[str, str]) -> dict[str, tuple[float, float]]:
    """Return the powers with which each given quantity enters Re and f."""
    by_mass, by_velocity = bool(roles.keys() & {"mass", "mass_flow"}), "velocity" in roles
    by_head = bool(roles.keys() & {"head_loss", "head_in", "head_gradient", "head_taps"})
    flows = ("flow", "mass_flow", "velocity", "volume", "mass")
    losses = ("pressure_drop", "head_loss", "pressure_gradient", "wall_shear", "pressure_in", "head_in", *TAPS)
    powers = dict.fromkeys(flows, (1.0, -2.0)) | dict.fromkeys(losses, (0.0, 1.0))
    powers |= {"duration": (-1.0, 2.0), "viscosity": (-1.0, 0.0), "kinematic_viscosity": (-1.0, 0.0)}
    powers["density"] = (1.0 - by_mass - ("kinematic_viscosity" in roles), -1.0 + 2 * by_mass + by_head)
    powers["diameter"] = (1.0 if by_velocity else -1.0, (1.0 if by_velocity else 5.0) - ("wall_shear" in roles))
    if "reynolds" in roles:  # it gives the flow, so the bore and the viscosity enter f alone
        powers |= {"diameter": (0.0, 3.0), "viscosity": (0.0, -2.0), "kinematic_viscosity": (0.0, -2.0)}
    if not roles.keys() & {"pressure_gradient", "head_gradient", "wall_shear", *TAPS}:
        powers["length"] = (0.0, -1.0)
    return powers


def possible_slips(units: Mapping[str, str]) -> Iterator[Slip]:
    """Yield each slip that a table with these roles, in these units, could have."""
    if units.keys() & {"f_darcy", "f_fanning"}:
        role = "f_darcy" if "f_darcy" in units else "f_fanning"
        for on_friction, on_reynolds in product((1.0, 2.0, 4.0, 8.0, 0.5, 0.25, 0.125), (1.0, 2.0, 4.0)):
            if (on_friction, on_reynolds) != (1.0, 1.0):
                yield Slip("definitions", on_reynolds, on_friction, role)
        return
    loss = "".join(ways.way_among(ways.LOSS_WAYS, units).roles[:1])
    for factor in (2, 4, 8, 1 / 2, 1 / 4, 1 / 8):
        yield Slip("lost_factor", 1.0, factor, loss, factor)
    powers = sensitivities(units)
    in_reynolds, in_friction = powers["diameter"]
    for factor in (2.0, 0.5):
        yield Slip("radius", factor**in_reynolds, factor**in_friction, "diameter", factor)
    for role, written in units.items():
        if role in powers:
            in_reynolds, in_friction = powers[role]
            for other, factor in _other_units(written):
                yield Slip("unit", factor**in_reynolds, factor**in_friction, role, factor, other, written)


def _other_units(written: str) -> Iterator[tuple[str, float]]:
    """Yield the other usual units of the same dimension, each with its size over that of the written one."""
    for unit in readings(written)[:1]:
        for other in DIMENSIONS[unit.dimension].usual:
            size = next(reading.factor for reading in readings(other) if reading.dimension == unit.dimension)
            if abs(math.log(size / unit.factor)) > _LEAST_FACTOR:
                yield other, size / unit.factor
