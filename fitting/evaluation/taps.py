"""Several taps along a pipe: the straight line through each row's readings."""

from collections.abc import Sequence

import numpy as np

from fitting.evaluation.readings import Readings
from fitting.physics import gas
from fitting.physics.arrays import Array, Values
from fitting.pieces.line import Line
from fitting.properties.gas import Expansion, RealGas
from fitting.statistics.lines import fit_lines


def drop_along(places: Array, taps: Sequence[Values]) -> Values:
    """Return the drop from the first place to the last, by the least-squares line through the taps that were read.

    Its slope is a weighted sum of each tap's fall from the first.
    """
    is_read = np.column_stack([np.isfinite(tap) for tap in taps])
    centre = is_read @ places / is_read.sum(axis=1)
    offsets = is_read * (places - centre[:, None])
    weights = offsets * np.ptp(places) / np.sum(offsets**2, axis=1, keepdims=True)
    first = taps[-1]
    for tap in reversed(taps[:-1]):
        first = np.where(np.isfinite(tap), tap, first)
    return sum(
        weights[:, number] * np.where(is_read[:, number], first - taps[number], 0.0) for number in range(1, len(taps))
    )


def acceleration_along(readings: Readings, expansion: Expansion, mass_flux: Values) -> Values:
    """Return how much of the drop along a gas's taps is not friction."""
    setup = readings.setup
    as_read, friction = readings.given["pressure_taps"], _friction_to_the_middle(readings, expansion, mass_flux)
    return drop_along(setup.used_places, list((as_read - friction)[:, setup.used_taps].T))


def _friction_to_the_middle(readings: Readings, expansion: Expansion, mass_flux: Values) -> Array:
    """Return the frictional loss from each tap to where the gas has its mean pressure.

    The pressure of a gas does not fall evenly along a pipe, but this does.
    """
    middle, mean_density = expansion.mean_pressure, expansion.mean.density

    def density_at(pressure: Values) -> Values:
        return expansion.gas.state_at(pressure).density

    losses = []
    for tap in _absolute_pressures(readings):
        driving = (tap - middle) * gas.mean_between(density_at, tap, middle) / mean_density
        log_expansion = np.log(density_at(tap) / density_at(middle))
        losses.append(driving - gas.acceleration_drop(mass_flux, mean_density, log_expansion))
    return np.column_stack(losses)


def _absolute_pressures(readings: Readings) -> Array:
    """Return a row for each tap."""
    return np.asarray(readings.given["pressure_taps"].T + readings.setup.gauge_offset)


def evenly_falling(readings: Readings, line: Line) -> list[Array]:
    """Return the taps' readings in a form that falls evenly along the pipe.

    A real gas has two such forms. The first takes f as the same all along, as on a fully rough wall.
    The second lets it follow the viscosity, as on the Moody chart.
    """
    setup, expansion = readings.setup, line.expansion
    if not expansion or not setup.pressure_from_gauges:
        return [readings.given[setup.loss.lead]]
    with np.errstate(all="ignore"):
        if not setup.piece.is_pipe:  # a bed's coefficient includes the acceleration
            return [_friction_to_the_middle(readings, expansion, 0.0)]
        friction = _friction_to_the_middle(readings, expansion, line.mass_flux)
        if not isinstance(expansion.gas, RealGas):
            return [friction]

        def f_at(pressure: Values) -> Values:
            viscosity = expansion.gas.state_at(pressure).viscosity
            return line.straight_friction(line.mass_flux * line.section.hydraulic_diameter / viscosity, line.section)

        middle = expansion.mean_pressure
        relative_f = [gas.mean_between(f_at, tap, middle) / f_at(middle) for tap in _absolute_pressures(readings)]
        return [friction, friction / np.nan_to_num(np.column_stack(relative_f), nan=1.0)]


def scatter_of_gradient(readings: Readings, line: Line) -> Array:
    """Return the relative standard error of each row's gradient, by the scatter of its taps about their line."""
    setup = readings.setup
    lines = [fit_lines(setup.used_places, form[:, setup.used_taps]) for form in evenly_falling(readings, line)]
    with np.errstate(all="ignore"):
        return np.asarray(np.nan_to_num(np.fmin.reduce([fitted.error / np.abs(fitted.slope) for fitted in lines])))
