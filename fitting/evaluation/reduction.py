"""Readings → Re and the friction factor, for rows that share one setup."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import TypeAlias

import numpy as np

from fitting.errors import InputError
from fitting.physics import flow, rheology
from fitting.physics.arrays import Integers, Values
from fitting.physics.friction import DARCY_PER_FANNING
from fitting.physics.geometry import SHAPES, Section
from fitting.properties.fluid import State
from fitting.rig.setup import Setup
from fitting.vocabulary import roles, ways
from fitting.vocabulary.flags import BIT

Nudge: TypeAlias = Callable[[str, Values], Values]
"""Sees every measured or intermediate quantity by name, and may change it. This is how sensitivities are found."""
Quantities: TypeAlias = dict[str, Values]

_SAME_LIQUID = 0.02


def unchanged(name: str, value: Values) -> Values:
    return value


def _filled_from(first: Values, second: Values) -> Values:
    return np.where(np.isnan(first), second, first)


@dataclass(frozen=True)
class Reducer:
    setup: Setup
    readings: Mapping[str, Values]
    """The setup's columns and constants."""
    tare: float = 0.0
    """The wall shear that the instruments show at zero flow."""
    apparent_viscosity: Callable[[Values], Values] | None = None
    """Of the nominal shear rate, where the viscosity is inferred."""

    def __call__(self, nudge: Nudge = unchanged) -> Quantities:
        def read(name: str) -> Values:
            return nudge(name, np.asarray(self.readings[name], float)[()])

        with np.errstate(all="ignore"):
            if self.setup.reduced:
                return self._already_reduced(read, nudge)
            section = SHAPES[self.setup.shape](*map(read, self.setup.shape))
            state = self.state(read, nudge)
            density, diameter = state.density, section.hydraulic_diameter
            length = read("length") if self.setup.has("length") else np.nan
            volume_flow, velocity = self._flow(self.setup.flow, read, nudge, section, state)
            if self.setup.second_flow:
                others = self._flow(self.setup.second_flow, read, nudge, section, state)
                volume_flow, velocity = map(_filled_from, (volume_flow, velocity), others)
            dynamic = flow.dynamic_pressure(velocity, density)
            shear = self._wall_shear(self.setup.loss, read, nudge, density, diameter, length)
            if self.setup.second_loss:
                other = self._wall_shear(self.setup.second_loss, read, nudge, density, diameter, length)
                shear = _filled_from(shear, other)
            if self.setup.rig.tare:
                shear = shear - nudge("tare", self.tare)
            if self.setup.has("zero_offset"):
                shear = shear - flow.wall_shear(read("zero_offset"), diameter, length)
            if self.setup.has("minor_loss"):
                shear = shear - flow.wall_shear(read("minor_loss") * dynamic, diameter, length)

            rate = flow.nominal_shear_rate(velocity, diameter, section.poiseuille)
            viscosity = state.viscosity
            if self.setup.has("k_prime"):
                viscosity = rheology.apparent_viscosity(rate, read("n_prime"), read("k_prime"))
            elif self.setup.inferred:
                viscosity = self.apparent_viscosity(rate) if self.apparent_viscosity else np.nan
            return {
                "flow": volume_flow,
                "velocity": velocity,
                "density": density,
                "viscosity": viscosity,
                "hydraulic_diameter": diameter,
                "length": length,
                "poiseuille": section.poiseuille,
                "wall_shear": shear,
                "shear_rate": rate,
                "reynolds": flow.reynolds(velocity, diameter, density, viscosity),
                "f_fanning": shear / dynamic,
                "property_flags": state.flags,
            }

    def _already_reduced(self, read: Callable[[str], Values], nudge: Nudge) -> Quantities:
        if self.setup.reduced == ways.DARCY_TABLE:
            f_fanning = nudge("f_fanning", read("f_darcy") / DARCY_PER_FANNING)
        else:
            f_fanning = nudge("f_darcy", read("f_fanning") * DARCY_PER_FANNING) / DARCY_PER_FANNING
        section = Section(np.nan, np.nan, flow.ROUND_POISEUILLE)
        if self.setup.shape:
            section = SHAPES[self.setup.shape](*(self.readings[name] for name in self.setup.shape))
        return {
            "reynolds": read("reynolds"),
            "f_fanning": f_fanning,
            "hydraulic_diameter": section.hydraulic_diameter,
            "poiseuille": section.poiseuille,
        }

    def line_pressure(self) -> Values:
        if self.setup.pressure_from_gauges:
            return (self.readings["pressure_in"] + self.readings["pressure_out"]) / 2
        return self.readings.get("pressure", np.nan)

    def state(self, read: Callable[[str], Values], nudge: Nudge) -> State:
        setup = self.setup
        state = State(np.nan, np.nan)
        if setup.fluid:
            state = setup.fluid.state(read("temperature"), nudge("pressure", self.line_pressure()))
        density = read("density") if setup.has("density") else nudge("density", state.density)
        if setup.has("kinematic_viscosity") and not setup.has("viscosity"):
            viscosity = nudge("viscosity", read("kinematic_viscosity") * density)
        elif setup.has("viscosity"):
            viscosity = read("viscosity")
        elif setup.inferred or setup.has("k_prime"):
            viscosity = np.nan
        else:
            viscosity = nudge("viscosity", state.viscosity * (density if setup.table_is_kinematic else 1.0))
        return State(density, viscosity, state.flags)

    def _flow(
        self, way: ways.Way, read: Callable[[str], Values], nudge: Nudge, section: Section, state: State
    ) -> tuple[Values, Values]:
        density = state.density
        match way:
            case ways.REYNOLDS:
                velocity = read("reynolds") * state.viscosity / (density * section.hydraulic_diameter)
                return velocity * section.area, velocity
            case ways.VELOCITY:
                velocity = read("velocity")
                return velocity * section.area, velocity
            case ways.VOLUME_FLOW:
                volume_flow = read("flow")
            case ways.TIMED_VOLUME:
                volume_flow = nudge("flow", read("volume") / read("duration"))
            case ways.TIMED_MASS:
                volume_flow = nudge("flow", nudge("mass_flow", read("mass") / read("duration")) / density)
            case _:
                volume_flow = nudge("flow", read("mass_flow") / density)
        return volume_flow, volume_flow / section.area

    def _wall_shear(
        self,
        way: ways.Way,
        read: Callable[[str], Values],
        nudge: Nudge,
        density: Values,
        diameter: Values,
        length: Values,
    ) -> Values:
        match way:
            case ways.WALL_SHEAR:
                return read("wall_shear")
            case ways.PRESSURE_GRADIENT:
                return flow.wall_shear(read("pressure_gradient"), diameter, 1.0)
            case ways.HEAD_GRADIENT:
                return flow.wall_shear(read("head_gradient") * self._head_weight(read, density), diameter, 1.0)
            case ways.PRESSURE_DROP:
                drop = read("pressure_drop")
            case ways.TWO_GAUGES:
                drop = read("pressure_in") - read("pressure_out")
                if self.setup.rise_applies:
                    drop = drop - density * flow.GRAVITY * read("rise")
                drop = nudge("pressure_drop", drop)
            case ways.HEAD_LOSS:
                drop = nudge("pressure_drop", read("head_loss") * self._head_weight(read, density))
            case _:
                head = nudge("head_loss", read("head_in") - read("head_out"))
                drop = nudge("pressure_drop", head * self._head_weight(read, density))
        return flow.wall_shear(drop, diameter, length)

    def _head_weight(self, read: Callable[[str], Values], density: Values) -> Values:
        """Pascals per metre of reading: of the fluid itself, or of a U-tube, upright or inverted."""
        if self.setup.has("manometer"):
            difference = np.abs(read("manometer") - density)
            if np.any(difference < _SAME_LIQUID * density):
                raise InputError(
                    "The manometer liquid is about as dense as the flowing fluid, so a U-tube would show nothing. "
                    "If the heads are columns of the fluid itself, remove manometer."
                )
            density = difference
        return density * flow.GRAVITY * (np.sin(read("manometer_angle")) if self.setup.has("manometer_angle") else 1.0)

    def _lacks(self, way: ways.Way) -> Values:
        """The rows in which a way has an empty cell."""
        return reduce(np.logical_or, (np.isnan(self.readings[role]) for role in way.roles)) if way else np.True_

    def faults(self, result: Quantities, count: int) -> Integers:
        """Flag bits for the rows that cannot be used."""
        setup, bits = self.setup, np.zeros(count, np.int32)

        def mark(name: str, rows: Values) -> None:
            if np.any(rows):
                bits[np.broadcast_to(rows, count)] |= BIT[name]

        sizes = [name for name in (*setup.shape, "length") if setup.has(name) and not setup.reduced]
        if not setup.needs_length and "length" in sizes:
            sizes.remove("length")
        given = [name for name in roles.PROPERTIES if setup.has(name) and not setup.reduced]
        if "viscosity" in given and "kinematic_viscosity" in given:
            given.remove("kinematic_viscosity")
        needed = [*setup.reduced.roles, *sizes, *given]
        needed += ["temperature", "pressure"] * (setup.fluid is not None) + ["rise"] * setup.rise_applies
        for name in set(needed) & set(setup.columns):
            mark("blank", np.isnan(self.readings[name]))
        mark("blank", self._lacks(setup.flow) & self._lacks(setup.second_flow) & bool(setup.flow))
        mark("blank", self._lacks(setup.loss) & self._lacks(setup.second_loss) & bool(setup.loss))
        for name in sizes:
            mark("bad_geometry", self.readings[name] <= 0)
        mark("bad_geometry", bool(sizes) & (result["hydraulic_diameter"] <= 0))
        for name in given:
            mark("bad_property", self.readings[name] <= 0)
        if np.any(result.get("property_flags", 0)):
            bits |= np.where(bits & BIT["blank"], 0, result["property_flags"]).astype(np.int32)

        moving = self.readings[(setup.reduced or setup.flow).lead]
        if setup.second_flow:
            moving = np.where(self._lacks(setup.flow), self.readings[setup.second_flow.lead], moving)
        mark("zero_flow", moving == 0)
        mark("negative_flow", moving < 0)
        if "duration" in setup.flow.roles:
            mark("not_a_number", (self.readings["duration"] <= 0) & (moving != 0))
        mark("no_loss", (result["f_fanning" if setup.reduced else "wall_shear"] <= 0) & (bits == 0))
        for name in ("shear_rate", "wall_shear") if setup.inferred else ("reynolds", "f_fanning"):
            mark("overflow", ~((result[name] > 1e-12) & (result[name] < 1e15)) & (bits == 0))
        return bits
