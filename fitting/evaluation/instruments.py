"""From what the instruments show to a flow, a pressure drop and a line pressure. There is one case for each way."""

import numpy as np

from fitting.errors import InputError
from fitting.evaluation.readings import Readings
from fitting.evaluation.taps import drop_along
from fitting.physics import flow
from fitting.physics.arrays import Values
from fitting.physics.geometry import Section
from fitting.properties.fluid import State
from fitting.vocabulary import ways

_SAME_LIQUID = 0.02
"""A manometer's liquid whose density is this close to the fluid's is that fluid."""


def volume_flow(readings: Readings, section: Section, fluid: State) -> Values:
    """Return the flow in m³/s. A second instrument serves the rows that the first has left empty."""
    setup = readings.setup
    first = _flow_by(setup.flow, readings, section, fluid)
    if not setup.second_flow:
        return first
    return np.where(np.isnan(first), _flow_by(setup.second_flow, readings, section, fluid), first)


def _flow_by(way: ways.Way, readings: Readings, section: Section, fluid: State) -> Values:
    match way:
        case ways.VOLUME_FLOW:
            return readings["flow"]
        case ways.MASS_FLOW:
            return readings.quantity("flow", readings["mass_flow"] / fluid.density)
        case ways.TIMED_VOLUME:
            return readings.quantity("flow", readings["volume"] / readings["duration"])
        case ways.TIMED_MASS:
            mass_flow = readings.quantity("mass_flow", readings["mass"] / readings["duration"])
            return readings.quantity("flow", mass_flow / fluid.density)
        case ways.VELOCITY:
            return readings["velocity"] * section.area
        case _:  # a Reynolds number
            velocity = readings["reynolds"] * fluid.viscosity / (fluid.density * section.hydraulic_diameter)
            return velocity * section.area


def pressure_drop(readings: Readings, section: Section, length: Values, density: Values) -> Values:
    """Return the drop over ``length`` in Pa, without any static head and any known zero error."""
    setup = readings.setup
    drop = _drop_by(setup.loss, readings, section, length, density)
    if setup.second_loss:
        drop = np.where(np.isnan(drop), _drop_by(setup.second_loss, readings, section, length, density), drop)
    if setup.has("zero_offset"):
        drop = drop - readings["zero_offset"]
    return drop


def _drop_by(way: ways.Way, readings: Readings, section: Section, length: Values, density: Values) -> Values:
    match way:
        case ways.PRESSURE_DROP if readings.setup.rise_applies:  # that of a prediction is between two gauges
            return readings["pressure_drop"] - static_head(readings, density)
        case ways.PRESSURE_DROP:
            return readings["pressure_drop"]
        case ways.PRESSURE_GRADIENT:
            return readings["pressure_gradient"] * length
        case ways.HEAD_GRADIENT:
            return readings["head_gradient"] * pascals_per_metre(readings, density) * length
        case ways.WALL_SHEAR:
            return flow.pressure_drop(readings["wall_shear"], section.hydraulic_diameter, length)
        case ways.TWO_GAUGES:
            drop = readings["pressure_in"] - readings["pressure_out"] - static_head(readings, density)
        case ways.PRESSURE_TAPS:
            drop = _along_the_taps(readings) - static_head(readings, density)
        case _:
            drop = _head_loss(way, readings) * pascals_per_metre(readings, density)
    return readings.quantity("pressure_drop", drop)


def _head_loss(way: ways.Way, readings: Readings) -> Values:
    if way == ways.HEAD_LOSS:
        return readings["head_loss"]
    if way == ways.HEAD_TAPS:
        return readings.quantity("head_loss", _along_the_taps(readings))
    return readings.quantity("head_loss", readings["head_in"] - readings["head_out"])


def _along_the_taps(readings: Readings) -> Values:
    setup = readings.setup
    return drop_along(setup.used_places, [readings.tap(number) for number in np.flatnonzero(setup.used_taps).tolist()])


def static_head(readings: Readings, density: Values) -> Values:
    """Return the part of the difference of two gauges that only lifts the fluid, in Pa."""
    setup = readings.setup
    if not setup.rise_applies:
        return 0.0
    share_of_rise = np.ptp(setup.used_places) / np.ptp(setup.taps) if setup.taps else 1.0
    return density * flow.GRAVITY * readings["rise"] * share_of_rise


def pascals_per_metre(readings: Readings, density: Values) -> Values:
    """Return what a metre of reading is worth: of the fluid itself, or on a U-tube, upright or inverted."""
    if readings.setup.has("manometer"):
        difference = np.abs(readings["manometer"] - density)
        if np.any(difference < _SAME_LIQUID * density):
            raise InputError(
                "The manometer liquid is about as dense as the flowing fluid, so a U-tube would show nothing. "
                "If the heads are columns of the fluid itself, remove manometer."
            )
        density = difference
    if readings.setup.has("manometer_angle"):
        return density * flow.GRAVITY * np.sin(readings["manometer_angle"])
    return density * flow.GRAVITY


def line_pressure(readings: Readings) -> Values:
    """Return the absolute pressure at the place that ``pressure_at`` names."""
    setup = readings.setup
    if not setup.pressure_from_gauges:
        return readings["pressure"]
    if setup.taps:
        taps = readings.given["pressure_taps"][:, setup.used_taps]
        inlet, outlet = np.fmax.reduce(taps, axis=1), np.fmin.reduce(taps, axis=1)
    else:
        inlet, outlet = readings["pressure_in"], readings["pressure_out"]
    readings.use("pressure_at")
    at_place = {"inlet": inlet, "mean": (inlet + outlet) / 2, "outlet": outlet}[setup.pressure_at]
    return readings.quantity("pressure", at_place + setup.gauge_offset)
