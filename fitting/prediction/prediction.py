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
    """What ``predict`` gives. All is in SI: floats for scalar input, else arrays.

    Attributes
    ----------
    flow, pressure_drop, diameter
        In m³/s, Pa (inlet minus outlet) and m. ``solved_for`` names the one that was sought.
    ci95 : dict of (low, high)
        Of the answer, and of ``f_fanning``: from a fit or, with a yield stress, from how far the laws differ.

    Examples
    --------
    >>> fitting.predict(flow="20 L/min", diameter="12.7 mm", length="1 m", fluid="water", temperature="20 degC").regime
    'turbulent'
    """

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
    fluid: str = ""
    """What was understood, and the properties used."""
    mass_flow: Values = np.nan
    mach: Values = np.nan
    """Of a gas, at the outlet. With no line pressure, it is taken to be at 1 atm."""
    hedstrom: Values = np.nan
    transition_velocity: Values = np.nan
    """With a yield stress: the mean velocity above which the flow is turbulent."""
    piece: str = "pipe"
    coefficient: Values = np.nan
    """K, Cd or f_bed, across a fitting, a meter or a bed. What only a pipe has is then NaN."""

    def to_dict(self) -> dict[str, Any]:
        """The attributes by name, in SI, as ``--json`` prints them.

        Examples
        --------
        >>> fitting.predict(flow=1e-3, diameter=0.02, length=10, density=1000, viscosity=1e-3).to_dict()["length"]
        10.0
        """
        return dict(to_plain(self))

    def profile(self, shape: str = "logarithmic", points: int = 401) -> Profile:
        """The ``radius`` (m), ``velocity`` (m/s) and ``shear`` stress (Pa) from the axis of a round pipe to its wall.

        Parameters
        ----------
        shape : "logarithmic" or "power_law"
            Of a turbulent profile.
        points : int

        Examples
        --------
        >>> found = fitting.predict(flow=1e-3, diameter=0.02, length=10, density=1000, viscosity=1e-3)
        >>> float(found.profile().radius[-1])
        0.01
        """
        if shape not in ("logarithmic", "power_law"):
            raise InputError(f"The profile's shape must be 'logarithmic' or 'power_law', not {shape!r}.")
        if np.isnan(self.centerline_velocity).all():
            raise InputError(
                "Profiles are known for straight round pipes only, and for laminar flow without a yield stress."
            )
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
