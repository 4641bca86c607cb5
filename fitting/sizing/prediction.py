"""What a prediction gives back."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fitting.errors import InputError
from fitting.physics import profiles
from fitting.physics.arrays import Array, Values
from fitting.storage.records import to_plain


@dataclass(frozen=True)
class Profile:
    """From the axis to the wall, in SI. The points crowd toward the wall, where the velocity changes fastest."""

    radius: Array
    velocity: Array
    shear: Array
    shape: str


@dataclass(frozen=True)
class Prediction:
    """All in SI: floats for scalar input, else arrays. ``pressure_drop`` is inlet minus outlet gauge pressure."""

    solved_for: str
    law: Any
    flow: Values
    pressure_drop: Values
    diameter: Values
    """The hydraulic diameter, where the section is not round."""
    length: Values
    reynolds: Values
    regime: Any
    f_fanning: Values
    f_darcy: Values
    wall_shear: Values
    friction_loss: Values
    head_loss: Values
    pumping_power: Values
    entrance_length: Values
    velocity: Values
    centerline_velocity: Values
    relative_roughness: Values
    density: float
    n_prime: float
    transition: dict[str, Values] = field(default_factory=dict)
    """Where the flow may be either: the answer if 'laminar' and if 'turbulent', which is the main answer."""
    uncertainty: dict[str, Values] = field(default_factory=dict)
    """From a fit: standard uncertainties of the answer and of f_fanning; NaN where a published law served."""
    ci95: dict[str, tuple[Values, Values]] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return dict(to_plain(self))

    def profile(self, shape: str = "logarithmic", points: int = 401) -> Profile:
        """Velocity and shear stress across a round pipe. ``shape`` (or 'power_law') applies to turbulent flow."""
        if shape not in ("logarithmic", "power_law"):
            raise InputError(f"The profile's shape must be 'logarithmic' or 'power_law', not {shape!r}.")
        if np.isnan(self.centerline_velocity).all():
            raise InputError("Profiles are known for round pipes only, and for laminar flow without a yield stress.")
        position = 1 - np.linspace(1, 0, points) ** 2
        f_fanning, laminar = (
            np.asarray(value)[..., None] for value in (self.f_fanning, np.equal(self.regime, "laminar"))
        )
        relative = np.where(
            laminar, profiles.laminar(position, self.n_prime), getattr(profiles, shape)(position, f_fanning)
        )
        return Profile(
            np.multiply.outer(self.diameter, position / 2),
            np.asarray(self.velocity)[..., None] * relative,
            np.multiply.outer(self.wall_shear, position),
            "laminar" if laminar.all() else shape,
        )
