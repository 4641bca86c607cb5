"""predict, size and export."""

import io
import sys
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from fitting.api import sizing as calls
from fitting.cli.console import say
from fitting.cli.rig_flags import rig_keys
from fitting.errors import InputError
from fitting.prediction.economics import Sizing
from fitting.reporting.formulas import TARGETS
from fitting.reporting.predictions import amount, quantities, statements
from fitting.storage.output import write_file
from fitting.storage.paths import user_path
from fitting.storage.records import to_json
from fitting.vocabulary.phrases import aligned, number, plain

_PRICES = ("pipe_price", "reference_diameter", "energy_price", "price_exponent", "annual_charge", "hours", "efficiency")


def _options(arguments: Namespace, *names: str) -> dict[str, Any]:
    wanted = (*names, "flow", "law", "results", "group", "model", "rig")
    return {name: value for name in wanted if (value := getattr(arguments, name)) is not None} | rig_keys(arguments)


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
        say([*statements(prediction), *aligned(quantities(prediction))])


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
        f"{amount('diameter', sizing.diameter)}"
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
        for target in reversed(TARGETS):  # a model that has any form has LaTeX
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
