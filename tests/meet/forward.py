"""A forward model: from a mass flow and a true law to the drop between the taps.

It is written from the manual and the textbook, and imports nothing of the product. All is in SI.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from math import log, log10, pi, sqrt
from typing import NamedTuple

import numpy as np
from CoolProp.CoolProp import PropsSI
from scipy.optimize import brentq, newton

GRAVITY = 9.80665
ATMOSPHERE = 101325.0
LAMINAR_BELOW = 2300
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)
_looked_up = lru_cache(PropsSI)


class Fluid:
    """A Newtonian liquid of stated properties. ``settings`` are the keys of a rig that describe it."""

    is_gas = False
    is_newtonian = True

    def __init__(self, **settings):
        self.settings = settings

    def density(self, pressure):
        return self.settings["density"]

    def viscosity(self, pressure, shear_rate):
        """Return the viscosity that goes into Re, where 8V/D is ``shear_rate``."""
        if "kinematic_viscosity" in self.settings:
            return self.settings["kinematic_viscosity"] * self.settings["density"]
        return self.settings["viscosity"]

    def mean_density(self, inlet, outlet):
        """Return the mean of the density over the pressures between two ends."""
        pressures = (inlet + outlet) / 2 + _NODES * (inlet - outlet) / 2
        return float(_WEIGHTS @ [self.density(pressure) for pressure in pressures]) / 2


class PowerLaw(Fluid):
    is_newtonian = False

    def viscosity(self, pressure, shear_rate):
        if "n_prime" in self.settings:
            return self.settings["k_prime"] * shear_rate ** (self.settings["n_prime"] - 1)
        index = self.settings["flow_index"]
        return self.settings["consistency"] * ((3 * index + 1) / (4 * index) * shear_rate) ** index / shear_rate


class YieldStress(Fluid):
    """A Herschel–Bulkley fluid, or a Bingham plastic."""

    is_newtonian = False

    def __init__(self, **settings):
        super().__init__(**settings)
        self.stress = settings["yield_stress"]
        self.index = settings.get("flow_index", 1.0)
        self.consistency = settings.get("consistency") or settings["plastic_viscosity"]

    def laminar_shear_rate(self, wall_shear):
        """Return 8V/D by the integral of Rabinowitsch and Mooney."""
        excess, power = wall_shear - self.stress, 1 / self.index
        terms = excess**2 / (3 + power) + 2 * self.stress * excess / (2 + power) + self.stress**2 / (1 + power)
        return 4 * (excess / self.consistency) ** power * excess * terms / wall_shear**3

    def viscosity(self, pressure, shear_rate):
        return brentq(lambda shear: self.laminar_shear_rate(shear) - shear_rate, self.stress, 1e7) / shear_rate

    def wilson_thomas(self, velocity, diameter):
        """Return Fanning's f in turbulent flow."""
        density = self.settings["density"]

        def velocity_at(wall_shear):
            friction_velocity, plug = sqrt(wall_shear / density), self.stress / wall_shear
            viscosity = wall_shear / ((wall_shear - self.stress) / self.consistency) ** (1 / self.index)
            area_ratio = 2 * (1 + plug * self.index) / (1 + self.index)
            blunting = -2.5 * log(1 - plug) - 2.5 * plug * (1 + plug / 2)
            newtonian = 2.5 * log(density * diameter * friction_velocity / viscosity)
            return friction_velocity * (newtonian + 11.6 * (area_ratio - 1) - 2.5 * log(area_ratio) - blunting)

        wall_shear = brentq(lambda shear: velocity_at(shear) - velocity, 1.0001 * self.stress, 1e7)
        return wall_shear / (density * velocity**2 / 2)


class IdealGas(Fluid):
    """A gas whose density is stated at its line pressure."""

    is_gas = True

    def density(self, pressure):
        return self.settings["density"] * pressure / self.settings["pressure"]

    def isentropic_exponent(self, pressure):
        return self.settings.get("isentropic_exponent", 1.4)


class LibraryFluid(Fluid):
    """Water at one atmosphere, or a real gas if the settings have a pressure."""

    @property
    def is_gas(self):
        return "pressure" in self.settings

    def _property(self, name, pressure):
        pressure = pressure if self.is_gas else ATMOSPHERE
        return _looked_up(name, "T", self.settings["temperature"], "P", pressure, self.settings["fluid"].upper())

    def density(self, pressure):
        return self._property("Dmass", pressure)

    def viscosity(self, pressure, shear_rate):
        return self._property("viscosity", pressure)

    def isentropic_exponent(self, pressure):
        return self.density(pressure) * self._property("speed_of_sound", pressure) ** 2 / pressure


def moody(reynolds, relative_roughness):
    """Return Fanning's f in a round pipe: laminar, or by Colebrook."""
    if reynolds < LAMINAR_BELOW:
        return 16 / reynolds
    inverse_root = brentq(lambda y: y + 2 * log10(relative_roughness / 3.7 + 2.51 * y / reynolds), 1, 30, xtol=1e-13)
    return 1 / (4 * inverse_root**2)


def expansibility(kind, beta, ratio, exponent):
    """Return ε of ISO 5167, where p₂/p₁ is ``ratio``."""
    if kind.startswith("orifice"):
        return 1 - (0.351 + 0.256 * beta**4 + 0.93 * beta**8) * (1 - ratio ** (1 / exponent))
    if ratio == 1:
        return 1.0
    squared = ratio ** (2 / exponent)
    work = exponent / (exponent - 1) * (1 - ratio ** (1 - 1 / exponent)) / (1 - ratio)
    return sqrt(squared * work * (1 - beta**4) / (1 - beta**4 * squared))


class State(NamedTuple):
    """One flow through a line. The fields from ``reynolds`` on mean what the columns of evaluated.parquet do."""

    mass_flow: float
    drop: float  # inlet less outlet, with the rise
    lift: float  # the part of that which is the rise
    coefficient: float  # Fanning's f, K, Cd or f_bed
    reynolds: float
    velocity: float
    density: float
    pressure: float


@dataclass(frozen=True)
class Line:
    """What lies between the taps, and what flows through it."""

    piece: str
    sizes: dict  # keys of a rig
    fluid: Fluid
    law: Callable  # the true coefficient, from the line and a state that lacks it
    pressure_at: str = "mean"
    concentration: float = 1.0
    factor: float = 1.0  # on the law, by which one group differs from another
    straight_factor: float = 1.0  # the friction of straight pipe at a fitting, over the Moody chart's

    def resized(self, **sizes):
        """Return the line with other sizes. None removes one."""
        return replace(self, sizes={key: size for key, size in (self.sizes | sizes).items() if size is not None})

    @property
    def area(self):
        if "area" in self.sizes:
            return self.sizes["area"]
        if "width" in self.sizes:
            return self.sizes["width"] * self.sizes["height"]
        return pi / 4 * (self.sizes["diameter"] ** 2 - self.sizes.get("inner_diameter", 0) ** 2)

    @property
    def hydraulic_diameter(self):
        if "area" in self.sizes:
            return 4 * self.area / self.sizes["perimeter"]
        if "width" in self.sizes:
            return 2 * self.area / (self.sizes["width"] + self.sizes["height"])
        return self.sizes["diameter"] - self.sizes.get("inner_diameter", 0)

    @property
    def laminar_constant(self):
        """Return f Re of the section. For an unknown shape it is taken to be a round pipe's."""
        if "inner_diameter" in self.sizes:
            ratio = self.sizes["inner_diameter"] / self.sizes["diameter"]
            return 16 * (1 - ratio) ** 2 / (1 + ratio**2 + (1 - ratio**2) / log(ratio))
        if "width" in self.sizes:
            aspect = self.sizes["height"] / self.sizes["width"]
            return 24 * np.polyval([-0.2537, 0.9564, -1.7012, 1.9467, -1.3553, 1], aspect)
        return 16.0

    @property
    def line_pressure(self):
        return self.fluid.settings.get("pressure", ATMOSPHERE)

    @property
    def line_density(self):
        return self.fluid.density(self.line_pressure)

    def ends(self, drop):
        """Return the pressures at the inlet and the outlet."""
        inlet = self.line_pressure + {"inlet": 0, "mean": 0.5, "outlet": 1}[self.pressure_at] * drop
        return inlet, inlet - drop

    def state(self, mass_flow, drop=0.0):
        """Return the state with the fluid's properties as they are at this drop. For a liquid it is the answer."""
        balance = {"pipe": self._pipe, "fitting": self._fitting, "meter": self._meter, "bed": self._bed}[self.piece]
        return balance(mass_flow, *self.ends(drop))

    def solve(self, mass_flow):
        """Return the state whose drop is that at which its properties were taken."""
        first = self.state(mass_flow)
        if not self.fluid.is_gas:
            return first
        drop = newton(lambda drop: self.state(mass_flow, drop).drop - drop, first.drop, tol=1e-6, rtol=1e-9)
        return self.state(mass_flow, drop)

    def pressure_along(self, state, share):
        """Return the pressure at this share of a pipe's length."""
        inlet, outlet = self.ends(state.drop)
        if not self.fluid.is_gas or share in (0, 1):
            return inlet - share * state.drop
        flux = state.mass_flow / self.area
        friction = 2 * state.coefficient * share * self.sizes["length"] / self.hydraulic_diameter

        def imbalance(pressure):
            acceleration = log(self.fluid.density(inlet) / self.fluid.density(pressure))
            return self.fluid.mean_density(inlet, pressure) * (inlet - pressure) - flux**2 * (friction + acceleration)

        return brentq(imbalance, outlet, inlet)

    def _reynolds(self, density, velocity, diameter, pressure):
        shear_rate = self.laminar_constant / 2 * velocity / diameter  # a Newtonian fluid's at the wall: 8V/D if round
        return density * velocity * diameter / self.fluid.viscosity(pressure, shear_rate)

    def _with_law(self, mass_flow, fluid_density, **columns):
        """Return a state that lacks only its drop."""
        lift = fluid_density * GRAVITY * self.sizes.get("rise", 0)
        state = State(mass_flow, np.nan, lift, np.nan, **{"density": self.line_density} | columns)
        return state._replace(coefficient=self.law(self, state))

    def _pipe(self, mass_flow, inlet, outlet):
        density, pressure = self.fluid.mean_density(inlet, outlet), (inlet + outlet) / 2
        velocity = mass_flow / (density * self.area)
        reynolds = self._reynolds(density, velocity, self.hydraulic_diameter, pressure)
        state = self._with_law(
            mass_flow, density, reynolds=reynolds, velocity=velocity, density=density, pressure=pressure
        )
        friction = 4 * state.coefficient * self.sizes["length"] / self.hydraulic_diameter
        acceleration = 2 * log(self.fluid.density(inlet) / self.fluid.density(outlet))
        heads = friction + self.sizes.get("minor_loss", 0) + acceleration
        return state._replace(drop=heads * density * velocity**2 / 2 + state.lift)

    def _fitting(self, mass_flow, inlet, outlet):
        density, pressure = self.fluid.mean_density(inlet, outlet), (inlet + outlet) / 2
        bore_in = self.hydraulic_diameter
        bore_out = self.sizes.get("outlet_diameter", bore_in)
        velocity_in = mass_flow / (density * self.area)
        velocity_out = velocity_in * (bore_in / bore_out) ** 2
        velocity = max(velocity_in, velocity_out)

        def friction(velocity, bore, length):
            if not length:
                return 0.0
            f = moody(self._reynolds(density, velocity, bore, pressure), self.sizes.get("roughness", 0) / bore)
            return self.straight_factor * 2 * f * length / bore * density * velocity**2

        reynolds = self._reynolds(density, velocity, min(bore_in, bore_out), pressure)
        state = self._with_law(mass_flow, density, reynolds=reynolds, velocity=velocity, pressure=self.line_pressure)
        drop = density / 2 * (state.coefficient * velocity**2 + velocity_out**2 - velocity_in**2)
        drop += friction(velocity_in, bore_in, self.sizes.get("length"))
        drop += friction(velocity_out, bore_out, self.sizes.get("outlet_length"))
        return state._replace(drop=drop + state.lift)

    def _meter(self, mass_flow, inlet, outlet):
        density = self.fluid.density(inlet)
        velocity = mass_flow / (density * self.area)
        reynolds = self._reynolds(density, velocity, self.sizes["diameter"], inlet)
        state = self._with_law(mass_flow, density, reynolds=reynolds, velocity=velocity, pressure=self.line_pressure)
        beta, epsilon = self.sizes["throat"] / self.sizes["diameter"], 1.0
        if self.fluid.is_gas:
            epsilon = expansibility(self.sizes["kind"], beta, outlet / inlet, self.fluid.isentropic_exponent(inlet))
        ideal_velocity = velocity / beta**2 / (state.coefficient * epsilon)
        return state._replace(drop=(1 - beta**4) * density * ideal_velocity**2 / 2 + state.lift)

    def _bed(self, mass_flow, inlet, outlet):
        density, porosity = self.fluid.mean_density(inlet, outlet), self.sizes["porosity"]
        velocity = mass_flow / (density * self.area)
        particle = self.sizes["particle_diameter"] * self.sizes.get("sphericity", 1)
        reynolds = self._reynolds(density, velocity, particle, (inlet + outlet) / 2) / (1 - porosity)
        state = self._with_law(mass_flow, density, reynolds=reynolds, velocity=velocity, pressure=self.line_pressure)
        gradient = state.coefficient * density * velocity**2 * (1 - porosity) / (particle * porosity**3)
        return state._replace(drop=gradient * self.sizes["length"] + state.lift)
