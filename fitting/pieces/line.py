"""What the formula of a piece is given, and what it gives back. All is in SI, and an array has a value for each row."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from fitting.physics import flow
from fitting.physics.arrays import Values
from fitting.physics.geometry import Section, circle
from fitting.properties.gas import Expansion


@dataclass(frozen=True)
class Line:
    """The fluid on its way from one tap to the other."""

    section: Section
    """Of the inlet."""
    length: Values
    flow: Values
    drop: Values
    """The inlet's pressure less the outlet's, without any static head."""
    density: Values
    viscosity: Values
    """NaN for a fluid that has a ``flow_curve``."""
    straight_friction: Callable[[Values, Section], Values]
    """Fanning's f of straight pipe, from Re and its section."""
    sizes: Mapping[str, Values] = field(default_factory=dict)
    """Those of the piece's own sizes that were given."""
    kind: str = ""
    property_flags: Values = 0
    """Flag bits for the rows whose density or viscosity could not be looked up."""
    flow_curve: Callable[[Values], Values] | None = None
    """The apparent viscosity, from the nominal shear rate 8V/D."""
    minor_loss: Callable[[Values], Values] | None = None
    """The K of an inlet or of fittings between the taps of a pipe, from Re."""
    expansion: Expansion | None = None
    """Of a gas. The density, the viscosity and the flow above are then those on which the piece's formula rests."""
    static_head: Values = 0.0
    """What the gauges show beside the drop, as the outlet lies higher."""
    acceleration: Values = 0.0
    """The part of the drop that speeds a gas up."""

    @cached_property
    def outlet(self) -> Section:
        """Return the section of the outlet, which is the inlet's unless the bore changes."""
        return circle(self.sizes["outlet_diameter"]) if "outlet_diameter" in self.sizes else self.section

    @cached_property
    def mass_flux(self) -> Values:
        """Return ρV at the inlet."""
        return self.density * self.flow / self.section.area

    def viscosity_at(self, shear_rate: Values) -> Values:
        return self.flow_curve(shear_rate) if self.flow_curve else self.viscosity

    def viscosity_in(self, section: Section) -> Values:
        """Return the viscosity that the fluid shows where it flows through this section."""
        velocity = self.flow / section.area
        return self.viscosity_at(flow.nominal_shear_rate(velocity, section.hydraulic_diameter, section.poiseuille))


@dataclass(frozen=True)
class Dimensionless:
    """Re and the coefficient, as a piece's formula gives them, with what it found on the way."""

    reynolds: Values
    coefficient: Values
    """Fanning's f of a pipe, or the K, Cd or f_bed of another piece."""
    velocity: Values
    viscosity: Values
    """Those on which Re is based."""
    loss: Values = math.nan
    """The pressure that the piece itself loses, where the taps show it."""
    straight_loss: Values = 0.0
    """The friction of straight pipe that was taken off."""
    steps: Mapping[str, Values] = field(default_factory=dict)
    """Other steps of the working, by their name in the worked example."""
