"""Figures of a prediction and of a sizing."""

import numpy as np
from matplotlib.axes import Axes

from fitting.errors import InputError
from fitting.prediction.economics import Sizing
from fitting.prediction.prediction import Prediction
from fitting.reporting import style


def plot_profile(prediction: Prediction, ax: Axes | None = None) -> Axes:
    """Draw the velocity and the shear stress across the pipe, each over its own reference value.

    Parameters
    ----------
    prediction : what ``predict`` gives for one case
    ax : matplotlib Axes
        By default, those of a new figure.

    Examples
    --------
    >>> found = fitting.predict(flow="20 L/min", diameter="12.7 mm", length="1 m", fluid="water", temperature="20 degC")
    >>> fitting.plot_profile(found).get_xlabel()
    'Distance from the axis (mm)'
    """
    if np.ndim(prediction.flow):
        raise InputError("A profile is drawn for one case. Predict with scalars.")

    def fill(axes: Axes, own_figure: bool) -> None:
        profiles = {profile.shape: profile for profile in map(prediction.profile, ("logarithmic", "power_law"))}
        legend = []
        for index, (shape, profile) in enumerate(profiles.items()):
            across = 1e3 * np.concatenate((-profile.radius[::-1], profile.radius))
            velocity, shear = (np.concatenate((values[::-1], values)) for values in (profile.velocity, profile.shear))
            (line,) = axes.plot(
                across, velocity / prediction.velocity, color=style.COLOURS[index], linestyle=("-", "--")[index]
            )
            legend.append((line, f"u/V, {shape.replace('_', ' ')}"))
        (line,) = axes.plot(across, shear / prediction.wall_shear, color=style.INK, linestyle=":")
        axes.set(xlim=(across[0], across[-1]), ylim=(0, None))
        scales = f"V = {prediction.velocity:.3g} m/s, τw = {prediction.wall_shear:.3g} Pa"
        style.finish(
            axes, "Distance from the axis (mm)", f"u/V and τ/τw\n{scales}", [*legend, (line, "τ/τw")], own_figure
        )

    return style.on_axes(ax, 3.2, fill)


def plot_costs(sizing: Sizing, ax: Axes | None = None) -> Axes:
    """Draw the yearly costs against the bore, with the economic bore and the nearest standard pipes.

    Parameters
    ----------
    sizing : what ``size`` gives with prices
    ax : matplotlib Axes
        By default, those of a new figure.

    Examples
    --------
    >>> prices = {"pipe_price": 40, "reference_diameter": "50 mm", "energy_price": 0.18}
    >>> sizing = fitting.size(flow="3 L/s", length="100 m", fluid="water", temperature="20 degC", **prices)
    >>> fitting.plot_costs(sizing).get_xlabel()
    'Bore (mm)'
    """
    curve, best = sizing.curve, sizing.economic
    if curve is None or best is None:
        raise InputError("A cost curve needs prices: `pipe_price`, `reference_diameter` and `energy_price`.")

    def fill(axes: Axes, own_figure: bool) -> None:
        bores, legend = 1e3 * curve.diameter, []
        parts = (
            ("Total", curve.total_cost, "-"),
            ("Pipe", curve.pipe_cost, "--"),
            ("Pumping", curve.pumping_cost, ":"),
        )
        for index, (name, costs, dashes) in enumerate(parts):
            legend.append((axes.plot(bores, costs, dashes, color=style.COLOURS[index])[0], name))
        legend.append(
            (axes.plot(1e3 * best.diameter, best.total_cost, "o", color=style.INK, zorder=5)[0], "Economic bore")
        )
        marks = [1e3 * pipe.diameter for pipe in sizing.standard], [pipe.total_cost for pipe in sizing.standard]
        legend.append((axes.plot(*marks, "s", mfc="white", color=style.INK)[0], f"Schedule {sizing.schedule}"))
        axes.set(xlim=(bores[0], bores[-1]), ylim=(0, 2.5 * best.total_cost))
        style.finish(axes, "Bore (mm)", "Cost per year", legend, own_figure)

    return style.on_axes(ax, 3.2, fill)
