"""predict, size and export."""

import io
import sys
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from fitting.api import sizing as calls
from fitting.cli.console import aligned, say
from fitting.cli.rig_flags import rig_keys
from fitting.errors import InputError
from fitting.reporting.formulas import TARGETS
from fitting.sizing.economics import Sizing
from fitting.sizing.prediction import Prediction
from fitting.storage.output import write_file
from fitting.storage.paths import user_path
from fitting.storage.records import to_json
from fitting.vocabulary.phrases import number, plain

_SHOWN = {
    "flow": ("Flow rate", 1e3, "L/s"),
    "pressure_drop": ("Pressure drop", 1e-3, "kPa"),
    "diameter": ("Diameter", 1e3, "mm"),
    "reynolds": ("Reynolds number", 1, ""),
    "f_fanning": ("Fanning friction factor", 1, ""),
    "f_darcy": ("Darcy friction factor", 1, ""),
    "wall_shear": ("Wall shear stress", 1, "Pa"),
    "friction_loss": ("Frictional loss", 1e-3, "kPa"),
    "head_loss": ("Head loss", 1, "m"),
    "pumping_power": ("Pumping power against friction", 1, "W"),
    "entrance_length": ("Entrance length", 1, "m"),
    "velocity": ("Mean velocity", 1, "m/s"),
    "centerline_velocity": ("Centre-line velocity", 1, "m/s"),
    "mass_flow": ("Mass flow", 1, "kg/s"),
    "mach": ("Mach number at the outlet", 1, ""),
    "hedstrom": ("Hedström number", 1, ""),
    "transition_velocity": ("Transition velocity", 1, "m/s"),
}
_PRICES = ("pipe_price", "reference_diameter", "energy_price", "price_exponent", "annual_charge", "hours", "efficiency")


def _options(arguments: Namespace, *names: str) -> dict[str, Any]:
    wanted = (*names, "flow", "law", "results", "group", "model", "rig")
    return {name: value for name in wanted if (value := getattr(arguments, name)) is not None} | rig_keys(arguments)


def _amount(name: str, value: float) -> str:
    return f"{number(_SHOWN[name][1] * value, 5)} {_SHOWN[name][2]}".strip()


def _save_figure(axes: Any, name: str) -> None:
    from fitting.reporting.style import rendered

    write_file(user_path(name), rendered(axes, Path(name).suffix.lstrip(".").lower()))


def predict(arguments: Namespace) -> None:
    prediction = calls.predict(**_options(arguments, "pressure_drop"))
    if arguments.profile and arguments.profile.lower().endswith(".csv"):
        profile, text = prediction.profile(), io.StringIO()
        header = "radius [m],velocity [m/s],shear [Pa]"
        np.savetxt(
            text,
            np.column_stack((profile.radius, profile.velocity, profile.shear)),
            "%.9g",
            ",",
            header=header,
            comments="",
        )
        write_file(user_path(arguments.profile), text.getvalue())
    elif arguments.profile:
        from fitting.reporting.sizing_figures import plot_profile

        _save_figure(plot_profile(prediction), arguments.profile)
    if arguments.json:
        sys.stdout.write(to_json(prediction))
    else:
        say(_prediction_lines(prediction))


def _prediction_lines(prediction: Prediction) -> Iterator[str]:
    sought = prediction.solved_for
    ends = prediction.ci95.get(sought)
    basis = "range of the laws" if prediction.law.startswith("wilson_thomas") else "95 % from the fit"
    within = f" ({basis}: {_amount(sought, ends[0])} to {_amount(sought, ends[1])})" if ends else ""
    yield f"{_SHOWN[sought][0]}: {_amount(sought, getattr(prediction, sought))}{within}"
    if prediction.transition:
        yield (
            f"In transition it may be anything from there to {_amount(sought, prediction.transition['laminar'])}, if "
            "the flow stays laminar."
        )
    wall = f", ε/D = {plain(prediction.relative_roughness, 3)}" if prediction.relative_roughness else ", smooth wall"
    yield f"Regime: {prediction.regime}. Friction: {prediction.law}{wall * (prediction.law == 'colebrook')}."
    yield f"Fluid: {prediction.fluid}."
    values = {name: getattr(prediction, name) for name in _SHOWN if name != sought}
    yield from aligned((_SHOWN[name][0], _amount(name, value)) for name, value in values.items() if not np.isnan(value))


def size(arguments: Namespace) -> None:
    sizing = calls.size(**_options(arguments, *_PRICES, "velocity", "schedule"))
    if arguments.plot:
        from fitting.reporting.sizing_figures import plot_costs

        _save_figure(plot_costs(sizing), arguments.plot)
    if arguments.json:
        sys.stdout.write(to_json(sizing.to_dict()))
    else:
        say(_sizing_lines(sizing))


def _sizing_lines(sizing: Sizing) -> Iterator[str]:
    prices = sizing.prices
    choices = [("Economic", sizing.economic)] if sizing.economic else []
    choices += [(f"NPS {pipe.nominal_size:g}, schedule {sizing.schedule}", pipe) for pipe in sizing.standard]
    choices += [(f"At {plain(sizing.by_velocity.velocity)} m/s", sizing.by_velocity)]
    yield (
        f"{'Economic diameter' if prices else 'Diameter for the target velocity'}: "
        f"{_amount('diameter', sizing.diameter)}"
    )
    rows = [["", "Bore (mm)", "V (m/s)", "Re", "ΔP (kPa)", *["Pipe", "Pumping", "Total a year"] * bool(prices)]]
    for title, pipe in choices:
        values = [1e3 * pipe.diameter, pipe.velocity, pipe.reynolds, pipe.pressure_drop / 1e3]
        rows.append(
            [
                title,
                *(
                    number(value, 4)
                    for value in values + [pipe.pipe_cost, pipe.pumping_cost, pipe.total_cost] * bool(prices)
                ),
            ]
        )
    yield from aligned(rows)
    yield f"Fluid: {sizing.fluid}."
    if sizing.hedstrom > 0:
        yield (
            f"Hedström number {number(sizing.hedstrom)}; the flow is turbulent above "
            f"{number(sizing.transition_velocity)} m/s."
        )
    if prices:
        yield (
            f"With a price exponent of {prices.price_exponent:g}, {100 * prices.annual_charge:g} % of the price "
            f"charged each year, {prices.hours:g} hours and an efficiency of {100 * prices.efficiency:g} %. Lifting "
            "the fluid costs the same in any pipe, and is left out."
        )
    else:
        yield "For the economic diameter, add --pipe-price, --reference-diameter and --energy-price."


def export(arguments: Namespace) -> None:
    options = {name: getattr(arguments, name) for name in ("convention", "group", "model", "cell")}
    if arguments.to:
        text = calls.export(arguments.results, arguments.to, **options)
    else:
        parts = []
        for target in reversed(TARGETS):  # every model has LaTeX, so any other error comes from that
            try:
                parts.append(f"--- {target} ---\n{calls.export(arguments.results, target, **options)}")
            except InputError:
                if not parts:
                    raise
        text = "\n".join(reversed(parts))
    if arguments.out:
        write_file(
            user_path(arguments.out),
            text,
            [user_path(arguments.results), user_path(arguments.results) / "results.json"],
        )
    else:
        sys.stdout.write(text)
