"""The Python interface for putting a law or a fit to work."""

import os
import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from fitting.api.analysis import Analysis
from fitting.api.keywords import as_keywords, with_keyword_remedies
from fitting.errors import InputError, RangeWarning
from fitting.physics.laws import Convention
from fitting.prediction.choice import Grounds
from fitting.prediction.conditions import conditions_of
from fitting.prediction.economics import Prices, Sizing, choose_size
from fitting.prediction.predicting import Predictor
from fitting.prediction.prediction import Prediction
from fitting.prediction.variables import read_variables
from fitting.reporting.formulas import export_fit
from fitting.rig.loading import RigSource
from fitting.rig.remedies import reworded
from fitting.storage.paths import user_path
from fitting.storage.results import Results, load_results, results_from
from fitting.vocabulary.conventions import ConventionNeeded, per_fanning
from fitting.vocabulary.quantities import as_quantity, by_label, in_si

ResultsSource = Analysis | dict[str, Any] | str | os.PathLike[str]
_PRICE_DIMENSIONS = {"reference_diameter": "length"}
_USUAL_VELOCITY = {"liquid": 2.0, "gas": 20.0}


def _results(source: ResultsSource) -> Results:
    if isinstance(source, Analysis):
        return source._results
    if not isinstance(source, dict | str | os.PathLike):
        raise InputError(
            f"Give the whole analysis, not a {type(source).__name__}, and choose with `group` and `model`."
        )
    return results_from(source, "The results") if isinstance(source, dict) else load_results(user_path(source))


def _grounds(
    law: str | None,
    results: ResultsSource | None,
    group: str | None,
    model: str | None,
    variables: Mapping[str, Any] | None,
) -> Grounds:
    return Grounds(law, None if results is None else _results(results), group, model, read_variables(variables or {}))


def _volume_flow(flow: Any, predictor: Predictor) -> Any:
    """Return a flow in m³/s. One whose unit is of mass becomes a volume at the line's density."""
    if isinstance(flow, str) or as_quantity(flow) is not None:
        with suppress(InputError):
            return in_si(flow, "mass_flow", "flow") / predictor.conditions.line.density
    return in_si(flow, "flow", "flow")


def _warn(messages: tuple[str, ...]) -> None:
    for message in messages:
        warnings.warn(reworded(message, as_keywords), RangeWarning, stacklevel=4)


@with_keyword_remedies
def predict(
    *,
    flow: Any = None,
    pressure_drop: Any = None,
    diameter: Any = None,
    length: Any = None,
    rise: Any = None,
    law: str | None = None,
    results: ResultsSource | None = None,
    group: str | None = None,
    model: str | None = None,
    variables: Mapping[str, Any] | None = None,
    rig: RigSource = None,
    **keys: Any,
) -> Prediction:
    """From two of ``flow``, ``pressure_drop`` and ``diameter``, the third.

    For a fitting, a meter or a bed, give only the flow or the drop. With no results, its published value is used.
    A setting that has no effect is named in a warning.

    Parameters
    ----------
    flow, pressure_drop, diameter, length, rise : text with a unit, pint quantity, or numbers in SI
        In m³/s, Pa and m; arrays are broadcast. The drop is inlet minus outlet, so it includes the rise.
        A flow with a unit may be a mass flow. A gas's volume flow is that at its ``pressure``.
    law : str
        A published law, one of the rig's or the results' ``laws``, or a law as text.
        The default is laminar theory or Colebrook, by regime.
    results : Analysis, its dict, or a path
        Take the friction from a fit, with ``group`` and ``model`` to choose one.
    variables : dict
        The value of each variable of that fit or law, in the numbers of its column.
    rig : path or dict
    **keys
        The fluid and the wall, as in a rig. Here a bare number is SI.

    Returns
    -------
    Prediction
        In SI, with Re, both friction factors and, from a fit, ``ci95``.

    Examples
    --------
    >>> found = fitting.predict(pressure_drop="648 kPa", diameter="5 cm", length=40, density=888, viscosity=0.8)
    >>> round(found.flow, 6)
    0.003106
    """
    flow, pressure_drop, diameter, length, rise = by_label(flow, pressure_drop, diameter, length, rise)
    grounds = _grounds(law, results, group, model, variables)
    seeks_bore = flow is not None and pressure_drop is not None
    if (flow is None and pressure_drop is None) or (seeks_bore and diameter is not None):
        raise InputError(
            "Give exactly two of `flow`, `pressure_drop` and `diameter` (or another cross-section). "
            "A fitting, a meter or a bed takes one of the first two."
        )
    keys |= {"diameter": diameter, "length": length, "rise": rise}
    predictor = Predictor.of(conditions_of(rig, keys, grounds, seeks_bore), grounds)
    known = {}
    if flow is not None:
        known["flow"] = _volume_flow(flow, predictor)
    if pressure_drop is not None:
        known["pressure_drop"] = in_si(pressure_drop, "pressure", "pressure_drop")
    sought = next(name for name in ("flow", "pressure_drop", "diameter") if name not in known)
    prediction = predictor.predict(sought, **known)
    _warn(prediction.warnings)
    return prediction


@with_keyword_remedies
def size(
    *,
    flow: Any,
    length: Any = None,
    pipe_price: float | None = None,
    reference_diameter: Any = None,
    energy_price: float | None = None,
    price_exponent: float = 1.5,
    annual_charge: Any = 0.15,
    hours: float = 8760,
    efficiency: Any = 0.7,
    velocity: Any = None,
    schedule: str | int = "40",
    rise: Any = None,
    law: str | None = None,
    results: ResultsSource | None = None,
    group: str | None = None,
    model: str | None = None,
    variables: Mapping[str, Any] | None = None,
    rig: RigSource = None,
    **keys: Any,
) -> Sizing:
    """The economic diameter, the diameter for a target velocity, and the nearest standard pipes.

    Parameters
    ----------
    flow, length, rise, velocity : text with a unit, pint quantity, or a number in SI
        The target velocity is 2 m/s by default, and 20 m/s for a gas.
    pipe_price, reference_diameter, price_exponent
        A metre of pipe costs pipe_price × (D / reference_diameter) ** price_exponent.
    annual_charge : float
        The share of that price which falls due each year.
    energy_price, hours, efficiency : float
        Per kWh; of pumping each year; of pump and motor together.
    schedule : str
        Of the standard pipes.
    law : str
        A published law, one of the rig's or the results' ``laws``, or a law as text.
        The default is laminar theory or Colebrook, by regime.
    results : Analysis, its dict, or a path
        Take the friction from a fit, with ``group`` and ``model`` to choose one.
    variables : dict
        The value of each variable of that fit or law, in the numbers of its column.
    rig : path or dict
    **keys
        The fluid and the wall, as in a rig. Here a bare number is SI.

    Returns
    -------
    Sizing
        Its ``diameter`` is in m: the economic one where prices are given.

    Examples
    --------
    >>> round(fitting.size(flow="3 L/s", length="100 m", fluid="water", temperature="20 degC").diameter, 4)
    0.0437
    """
    grounds = _grounds(law, results, group, model, variables)
    if grounds.record:
        raise InputError(f"These results are of a {grounds.record.piece}, which cannot size a pipe. Choose a pipe's.")
    predictor = Predictor.of(
        conditions_of(rig, keys | {"length": length, "rise": rise}, grounds, seeks_bore=True), grounds
    )
    costs = {"pipe_price": pipe_price, "reference_diameter": reference_diameter, "energy_price": energy_price}
    prices = None
    if missing := [name for name, value in costs.items() if value is None]:
        if len(missing) < len(costs):
            raise InputError(f"The economic diameter also needs `{missing[0]}`.")
    else:
        terms = costs | {
            "price_exponent": price_exponent,
            "annual_charge": annual_charge,
            "hours": hours if as_quantity(hours) is None else in_si(hours, "time", "hours") / 3600,
            "efficiency": efficiency,
        }
        prices = Prices(
            **{name: float(in_si(value, _PRICE_DIMENSIONS.get(name, "number"), name)) for name, value in terms.items()}
        )
    usual = _USUAL_VELOCITY["gas" if predictor.conditions.setup.is_gas else "liquid"]
    target = usual if velocity is None else in_si(velocity, "velocity", "velocity")
    sizing = choose_size(predictor, _volume_flow(flow, predictor), prices, target, str(schedule))
    _warn(sizing.warnings)
    return sizing


@with_keyword_remedies
def export(
    results: ResultsSource,
    to: str,
    *,
    convention: Convention | None = None,
    group: str | None = None,
    model: str | None = None,
    cell: str = "A2",
) -> str:
    """A fit as text to paste elsewhere.

    Parameters
    ----------
    results : Analysis, its dict, or a path
    to : "python", "spreadsheet" or "latex"
    convention : "fanning" or "darcy"
        Needed for a pipe. A fitting, a meter or a bed has none.
    group, model : str
        By default the only group, and its best model.
    cell : str
        The spreadsheet cell that holds Re. Any variables stand in the cells to its right.

    Examples
    --------
    >>> analysis = fitting.analyze("data/simulated-lab.csv", "data/simulated-lab.toml")
    >>> "def f_darcy(reynolds):" in fitting.export(analysis, "python", convention="darcy")
    True
    """
    stored = _results(results)
    if convention is None and not stored.group(group).piece:
        raise ConventionNeeded("export")
    per_fanning(convention or "fanning")
    return export_fit(stored, to, group, model, (convention or "fanning").lower(), cell)
