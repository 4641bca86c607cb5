"""Readings → Re and the friction factor, or a piece's own coefficient, for rows that share one setup."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from fitting.errors import InputError
from fitting.evaluation.gas_taps import GasTaps
from fitting.physics import flow, gas, rheology
from fitting.physics.arrays import Array, Mask, Values
from fitting.physics.friction import DARCY_PER_FANNING
from fitting.physics.geometry import SHAPES, Section
from fitting.pieces.piece import Gas, Stream
from fitting.properties.expansion import Expansion, expansion
from fitting.properties.fluid import State
from fitting.rig.setup import Setup
from fitting.statistics.lines import fit_lines
from fitting.vocabulary import ways
from fitting.vocabulary.flags import BIT

Nudge: TypeAlias = Callable[[str, Values], Values]
"""Sees every measured or intermediate quantity by name, and may change it: to find sensitivities, or to write out the
working.
"""
Quantities: TypeAlias = dict[str, Values]

_SAME_LIQUID = 0.02


def unchanged(name: str, value: Values) -> Values:
    return value


def _filled_from(first: Values, second: Values) -> Values:
    return np.where(np.isnan(first), second, first)


@dataclass(frozen=True)
class _Line:
    """What is worked out alike, whatever lies between the taps. A gas is here at its line pressure."""

    section: Section
    length: Values
    pressure: Values
    state: State
    flow: Values
    velocity: Values


@dataclass(frozen=True)
class _Expanded:
    """A gas between the taps of a pipe."""

    state: State
    velocity: Values
    """At that mean density."""
    acceleration: Values
    """The part of the drop that speeds it up."""
    mean_pressure: Values
    outlet_mach: Values


@dataclass(frozen=True)
class Reducer:
    setup: Setup
    readings: Mapping[str, Values]
    """The setup's columns and constants."""
    tare: float = 0.0
    """What the instruments show at zero flow."""
    apparent_viscosity: Callable[[Values], Values] | None = None
    """Of the nominal shear rate, where the viscosity is inferred."""
    taps_used: tuple[bool, ...] = ()
    """All, where this is empty."""
    fitted_loss: Callable[[Values], Values] | None = None
    """K by Re, where that is unknown."""
    straight_friction: Callable[[Values, Values], Values] = lambda reynolds, bore: np.nan
    """Fanning's f of straight pipe between a fitting's taps."""

    @property
    def tared(self) -> str:
        """The quantity in which the tare is."""
        return "wall_shear" if self.setup.piece.is_pipe else "pressure_drop"

    def __call__(self, nudge: Nudge = unchanged) -> Quantities:
        def read(name: str) -> Values:
            return nudge(name, np.asarray(self.readings[name], float)[()])

        setup = self.setup
        with np.errstate(all="ignore"):
            if setup.reduced:
                return self._already_reduced(read, nudge)
            section = SHAPES[setup.shape](*map(read, setup.shape))
            section = Section(
                nudge("flow_area", section.area),
                nudge("hydraulic_diameter", section.hydraulic_diameter),
                section.poiseuille,
            )
            pressure = nudge("pressure", self.line_pressure(read))
            state = self.state(read, nudge, pressure)
            length = np.nan
            if setup.taps or setup.has("length"):
                length = nudge("length", np.ptp(self._places)) if setup.taps else read("length")
            volume_flow, velocity = self._flow(setup.flow, read, nudge, section, state)
            if setup.second_flow:
                others = self._flow(setup.second_flow, read, nudge, section, state)
                volume_flow, velocity = map(_filled_from, (volume_flow, velocity), others)
            reduced = self._of_pipe if setup.piece.is_pipe else self._of_piece
            return reduced(read, nudge, _Line(section, length, pressure, state, volume_flow, velocity))

    def _of_piece(self, read: Callable[[str], Values], nudge: Nudge, line: _Line) -> Quantities:
        setup, piece, section, state = self.setup, self.setup.piece, line.section, line.state
        sizes = {name: read(name) for name in piece.sizes if setup.has(name) and name != "length"}
        if "length" in piece.sizes and (setup.taps or setup.has("length") or piece.takes_gradient):
            sizes["length"] = line.length if setup.taps or setup.has("length") else 1.0
        drop = self._drop(setup.loss, read, nudge, state.density, sizes.get("length"))
        if setup.second_loss:
            drop = _filled_from(drop, self._drop(setup.second_loss, read, nudge, state.density, sizes.get("length")))
        if setup.rig.tare:
            drop = drop - nudge("tare", self.tare)
        if setup.has("zero_offset"):
            drop = drop - read("zero_offset")

        def viscosity_at(velocity: Values, bore: Values) -> Values:
            rate = flow.nominal_shear_rate(velocity, bore, section.poiseuille)
            return self._viscosity(read, nudge, state, rate)

        is_gas = np.any(setup.is_gas(state.density))
        stream = Stream(
            flow=line.flow,
            drop=nudge("net_drop", drop),
            density=state.density,
            viscosity_at=viscosity_at,
            friction_at=self.straight_friction,
            area=section.area,
            bore=section.hydraulic_diameter,
            sizes=sizes,
            kind=setup.rig.kind or "",
            gas=self.gas_in_piece(read, nudge, line.pressure) if is_gas else None,
            named=nudge,
        )
        found = piece.reduce(stream)
        columns = sizes | {
            "flow": line.flow,
            "pressure_drop": drop,
            "velocity": found.velocity,
            "density": state.density,
            "viscosity": found.viscosity,
            "pressure": line.pressure,
            "isentropic_exponent": np.nan,
            "hydraulic_diameter": section.hydraulic_diameter,
            "flow_area": section.area,
            "reynolds": found.reynolds,
            piece.column: found.coefficient,
            "energy_loss": found.energy_loss,
            "straight_loss": found.straight_loss,
            "property_flags": state.flags,
        }
        if is_gas:
            inlet, outlet = gas.ends(line.pressure, drop, setup.pressure_at)
            flags = state.flags
            if setup.expands_by_library:
                flags = flags | self._expansion(read, line.pressure, inlet, outlet).mean.flags
            columns["property_flags"] = np.where(outlet <= 0, BIT["bad_property"], flags)
            columns["isentropic_exponent"] = self.isentropic_exponent(inlet)
            columns["mach"] = stream.outlet_mach()
        return columns

    def gas_in_piece(self, read: Callable[[str], Values], nudge: Nudge, pressure: Values) -> Gas:
        def properties_between(inlet: Values, outlet: Values) -> tuple[Values, Values]:
            mean = self._with_stated(self._expansion(read, pressure, inlet, outlet).mean, read, nudge)
            return mean.density, mean.viscosity

        from_library = properties_between if self.setup.expands_by_library else None
        return Gas(pressure, self.setup.pressure_at, self.isentropic_exponent, from_library)

    def _expansion(self, read: Callable[[str], Values], pressure: Values, inlet: Values, outlet: Values) -> Expansion:
        """Of a library's gas. A row with no pressure left at its outlet is looked up at the line ``pressure``."""
        assert self.setup.library_gas
        ends = (np.where(outlet > 0, end, pressure) for end in (inlet, outlet))
        return expansion(self.setup.library_gas, read("temperature"), *ends)

    def _of_pipe(self, read: Callable[[str], Values], nudge: Nudge, line: _Line) -> Quantities:
        setup, section, state, length = self.setup, line.section, line.state, line.length
        diameter, volume_flow, velocity = section.hydraulic_diameter, line.flow, nudge("mean_velocity", line.velocity)
        shear = self._wall_shear(setup.loss, read, nudge, state.density, diameter, length)
        if setup.second_loss:
            second = self._wall_shear(setup.second_loss, read, nudge, state.density, diameter, length)
            shear = _filled_from(shear, second)
        if setup.rig.tare:
            shear = shear - nudge("tare", self.tare)
        if setup.has("zero_offset"):
            shear = shear - flow.wall_shear(read("zero_offset"), diameter, length)

        gas_columns: Quantities = {}
        if setup.line_pressure_known and (setup.taps or setup.has("length")) and np.any(setup.is_gas(state.density)):
            drop = nudge("whole_drop", flow.pressure_drop(shear, diameter, length))
            expanded = self._expanded(read, nudge, line.pressure, state, velocity, drop)
            volume_flow = volume_flow * (state.density / expanded.state.density)
            state, velocity = expanded.state, expanded.velocity
            shear = shear - flow.wall_shear(expanded.acceleration, diameter, length)
            gas_columns = {"pressure": expanded.mean_pressure, "mach": expanded.outlet_mach}
        density, whole_shear = state.density, shear
        dynamic = flow.dynamic_pressure(velocity, density)
        rate = nudge("shear_rate", flow.nominal_shear_rate(velocity, diameter, section.poiseuille))
        viscosity = nudge("apparent_viscosity", self._viscosity(read, nudge, state, rate))
        reynolds = nudge("reynolds_number", flow.reynolds(velocity, diameter, density, viscosity))
        if setup.has("minor_loss") or self.fitted_loss:
            heads = nudge("minor_loss", self.fitted_loss(reynolds)) if self.fitted_loss else read("minor_loss")
            shear = shear - flow.wall_shear(heads * dynamic, diameter, length)
        shear = nudge("friction_shear", shear)
        return {
            "flow": volume_flow,
            "pressure_drop": flow.pressure_drop(shear, diameter, length),
            "velocity": velocity,
            "density": density,
            "viscosity": viscosity,
            "pressure": line.pressure,
            "hydraulic_diameter": diameter,
            "length": length,
            "poiseuille": section.poiseuille,
            "wall_shear": shear,
            **({"whole_shear": whole_shear} if self.fitted_loss else {}),
            "shear_rate": rate,
            "reynolds": reynolds,
            "f_fanning": nudge("friction_factor", shear / dynamic),
            "property_flags": state.flags,
        } | gas_columns

    def _viscosity(self, read: Callable[[str], Values], nudge: Nudge, state: State, rate: Values) -> Values:
        if yielding := self.setup.rig.yielding:
            consistency = nudge("plastic_viscosity", yielding[1])
            return rheology.herschel_bulkley_shear(rate, read("yield_stress"), consistency, yielding[2]) / rate
        if self.setup.has("k_prime"):
            return rheology.apparent_viscosity(rate, read("n_prime"), read("k_prime"))
        if self.setup.inferred:
            return self.apparent_viscosity(rate) if self.apparent_viscosity else np.nan
        return state.viscosity

    def _expanded(
        self,
        read: Callable[[str], Values],
        nudge: Nudge,
        pressure: Values,
        state: State,
        velocity: Values,
        drop: Values,
    ) -> _Expanded:
        """From its ``state`` and ``velocity`` at the line ``pressure``. Rows of a liquid are unchanged."""
        setup = self.setup
        is_gas, is_at_rest = setup.is_gas(state.density), np.equal(velocity, 0)
        inlet, outlet = map(nudge, ("inlet", "outlet"), gas.ends(pressure, drop * is_gas, setup.pressure_at))
        flux = nudge("mass_flux", state.density * velocity)
        middle = pressure if setup.pressure_at == "mean" else nudge("mean_pressure", (inlet + outlet) / 2)

        mean = state
        if setup.library_gas:
            along = self._expansion(read, pressure, inlet, outlet)
            mean, outlet_density = self._with_stated(along.mean, read, nudge), along.outlet_density
            log_expansion = nudge("log_expansion", np.log(np.asarray(along.inlet_density / outlet_density)))
        else:  # an ideal gas
            log_expansion, outlet_density = np.log(inlet / outlet), state.density * outlet / pressure
            if setup.pressure_at != "mean":
                positive = np.where(middle > 0, middle, pressure)
                mean = replace(state, density=nudge("mean_density", state.density * positive / pressure))
        if setup.library_gas or setup.pressure_at != "mean":
            velocity = nudge("gas_velocity", velocity * state.density / mean.density)

        if setup.loss == ways.PRESSURE_TAPS and setup.pressure_from_gauges:
            taps = GasTaps(setup, self.readings, *map(np.asarray, (middle, mean.density, flux)))
            acceleration = self.drop_along(self.readings["taps"]) - self.drop_along(taps.friction)
        else:
            acceleration = gas.acceleration_drop(flux, mean.density, log_expansion)
        return _Expanded(
            replace(mean, flags=np.where(outlet <= 0, BIT["bad_property"], mean.flags)),
            velocity,
            nudge("acceleration", np.where(is_at_rest, 0.0, acceleration)),
            middle,
            is_gas * gas.mach(flux, outlet_density, outlet, self.isentropic_exponent(outlet)),
        )

    def linearised_taps(self, result: Quantities) -> list[Array]:
        """The taps' readings in a form that falls evenly along the pipe.

        A library's gas has two such forms. The first takes f as the same all along, as on a fully rough wall.
        The second lets it follow the viscosity, as on the Moody chart.
        """
        setup, density = self.setup, result["density"]
        if not (setup.pressure_from_gauges and np.any(setup.is_gas(density))):
            return [np.asarray(self.readings["taps"])]
        mass_flux = density * result["velocity"] if setup.piece.is_pipe else 0.0
        taps = GasTaps(setup, self.readings, result["pressure"], density, mass_flux)

        def f_at_viscosity(viscosity: Values) -> Values:
            bore = result["hydraulic_diameter"]
            return self.straight_friction(mass_flux * bore / viscosity, bore)

        with np.errstate(all="ignore"):
            if setup.piece.is_pipe and setup.library_gas:
                return [taps.friction, taps.friction_at_even_f(f_at_viscosity)]
            return [taps.friction]

    def isentropic_exponent(self, pressure: Values) -> Values:
        return self.setup.isentropic_exponent(self.readings.get("temperature", np.nan), np.asarray(pressure))

    @property
    def used_taps(self) -> Mask:
        return np.array(self.taps_used or [True] * len(self.setup.taps))

    @property
    def _places(self) -> Array:
        return np.array(self.setup.taps)[self.used_taps]

    def drop_along(self, taps: Array) -> Array:
        """From the first tap in use to the last, by the straight line through each row's readings."""
        return np.asarray(-fit_lines(self._places, taps[:, self.used_taps]).slope * np.ptp(self._places))

    def tap_scatter(self, result: Quantities) -> Array:
        """The relative standard error of each row's gradient, by the scatter of its taps about their line."""
        with np.errstate(all="ignore"):
            lines = [fit_lines(self._places, taps[:, self.used_taps]) for taps in self.linearised_taps(result)]
            return np.asarray(np.nan_to_num(np.fmin.reduce([own.error / np.abs(own.slope) for own in lines])))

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

    def line_pressure(self, read: Callable[[str], Values]) -> Values:
        """Absolute, at the place that ``pressure_at`` names."""
        if not self.setup.pressure_from_gauges:
            return self.readings.get("pressure", np.nan)
        if self.setup.taps:
            inlet, outlet = (end.reduce(self.readings["taps"][:, self.used_taps], axis=1) for end in (np.fmax, np.fmin))
        else:
            inlet, outlet = read("pressure_in"), read("pressure_out")
        ends = {"inlet": inlet, "outlet": outlet}
        return ends.get(self.setup.pressure_at, (inlet + outlet) / 2) + self.setup.gauge_offset

    def state(self, read: Callable[[str], Values], nudge: Nudge, pressure: Values) -> State:
        fluid = self.setup.fluid
        of_fluid = fluid.state(read("temperature"), pressure) if fluid else State(np.nan, np.nan)
        return self._with_stated(of_fluid, read, nudge)

    def _with_stated(self, state: State, read: Callable[[str], Values], nudge: Nudge) -> State:
        """A density or a viscosity that is given wins over the fluid's."""
        setup = self.setup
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
        if way == ways.WALL_SHEAR:
            return read("wall_shear")
        length = length if way.needs_length or way in ways.TAP_WAYS else 1.0
        return flow.wall_shear(self._drop(way, read, nudge, density, length), diameter, length)

    def _drop(
        self, way: ways.Way, read: Callable[[str], Values], nudge: Nudge, density: Values, length: Values
    ) -> Values:
        match way:
            case ways.PRESSURE_GRADIENT:
                drop = read("pressure_gradient") * length
            case ways.HEAD_GRADIENT:
                drop = read("head_gradient") * self.head_weight(read, density) * length
            case ways.PRESSURE_TAPS:
                drop = nudge("tap_drop", self.drop_along(nudge("pressure_taps", self.readings["taps"])))
                if self.setup.rise_applies:
                    drop = drop - density * flow.GRAVITY * read("rise") * np.ptp(self._places) / np.ptp(self.setup.taps)
                drop = nudge("pressure_drop", drop)
            case ways.HEAD_TAPS:
                head = nudge("head_loss", nudge("tap_drop", self.drop_along(nudge("head_taps", self.readings["taps"]))))
                drop = nudge("pressure_drop", head * self.head_weight(read, density))
            case ways.PRESSURE_DROP:
                drop = read("pressure_drop")
            case ways.TWO_GAUGES:
                drop = read("pressure_in") - read("pressure_out")
                if self.setup.rise_applies:
                    drop = drop - density * flow.GRAVITY * read("rise")
                drop = nudge("pressure_drop", drop)
            case ways.HEAD_LOSS:
                drop = nudge("pressure_drop", read("head_loss") * self.head_weight(read, density))
            case _:
                head = nudge("head_loss", read("head_in") - read("head_out"))
                drop = nudge("pressure_drop", head * self.head_weight(read, density))
        return drop

    def head_weight(self, read: Callable[[str], Values], density: Values) -> Values:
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
