"""The Python interface for putting a law or a fit to work."""

import os
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from fitting.api.analysis import Analysis
from fitting.api.keywords import as_keywords, with_keyword_remedies
from fitting.correlations.laws import find_law, typed_law_in
from fitting.errors import InputError, Question, RangeWarning, suggest
from fitting.physics.arrays import Values
from fitting.physics.laws import Convention
from fitting.pieces.registry import PIECES
from fitting.prediction.across_piece import across
from fitting.prediction.economics import Prices, Sizing, choose_size
from fitting.prediction.friction import Published, Regimes, fitted_regimes
from fitting.prediction.line import Line, make_line
from fitting.prediction.prediction import Prediction
from fitting.prediction.solving import solve
from fitting.prediction.variables import read_variables
from fitting.reporting.formulas import export_fit
from fitting.rig.keys import KEYS, KEYS_OF_FLUID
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


@dataclass(frozen=True)
class _Source:
    """Where the friction is to come from, as the caller said it."""

    law: str | None
    results: Results | None
    group: str | None
    model: str | None
    variables: Mapping[str, Any] | None

    def on_line(self, rig: RigSource, keys: Mapping[str, Any], length: Any, rise: Any) -> tuple[Line, Regimes]:
        given, results = read_variables(self.variables or {}), self.results
        if (self.group or self.model) and (results is None or self.law):
            raise InputError("A group or a model is chosen from stored results. Add `results`, and give no `law`.")
        if results and self.law and self.law not in results.inputs.rig.get("laws", {}):
            raise InputError("Give either a law or results to take a fit from, not both.")
        regimes, rheology = Regimes(), None
        if results and not self.law:
            if piece := results.group(self.group).piece:
                raise InputError(f"These results are of a {piece.piece}, which cannot size a pipe. Choose a pipe's.")
            regimes, rheology = fitted_regimes(results, self.group, self.model, given)
        line = make_line(rig, keys, length, rise, rheology)
        if self.law:
            written = results.inputs.rig if results else line.rig.written
            law = typed_law_in(written, self.law) if self.law in written.get("laws", {}) else find_law(self.law)
            regimes = Regimes(*[Published(law)] * 2)
        return _with_variables(line, regimes, given), regimes


def _with_variables(line: Line, regimes: Regimes, given: Mapping[str, Values]) -> Line:
    """Refuses a variable that is missing, and one that would have no effect."""
    needed = regimes.inputs
    of_laws = [name for own in (regimes.turbulent,) if isinstance(own, Published) for name in own.law.needs]
    for name in (name for name in given if name not in needed and name not in of_laws):
        advice = suggest(name, needed) if needed else "Leave it out, or choose a fit that uses it with `model`."
        raise InputError(f"The friction that is used here does not depend on {name}. {advice}")
    line = replace(line, variables={name: own for name, own in line.variables.items() if name in needed} | dict(given))
    known = set(line.state(1.0, 1.0))
    if line.rig.roughness is None and "relative_roughness" not in given:
        known.remove("relative_roughness")  # a smooth wall is not taken for granted
    questions = [
        Question(
            f"{user} needs a value of {name}.", "To predict", f"variables.{name}", example={"variables": {name: 1}}
        )
        if name != "relative_roughness"
        else Question(f"{user} needs the roughness.", "To predict", "roughness", example={"roughness": "0.05 mm"})
        for name, user in needed.items()
        if name not in known
    ]
    if questions:
        raise InputError(questions=questions)
    return line


def _across_piece(
    results: Results,
    source: _Source,
    flow: Any,
    drop: Any,
    sizes: Mapping[str, Any],
    rig: RigSource,
    keys: Mapping[str, Any],
) -> Prediction:
    """The piece has its measured sizes unless others are named, and the run's own fluid unless one is given."""
    group, model = results.choose_fit(source.group, source.model)
    record = results.inputs.pieces[group.name]
    sizes = {**sizes, **{name: own for name, own in keys.items() if name in PIECES[record.piece].sizes}}
    changes = {name: in_si(own, KEYS[name].kind, name) for name, own in sizes.items() if own is not None}
    keys = {name: own for name, own in keys.items() if name not in changes} | {"minor_loss": 0}
    fluid_keys = keys.keys() & KEYS_OF_FLUID
    is_own_gas = bool(record.gas_keys) and fluid_keys <= {"temperature", "pressure", "pressure_at"}
    is_own_fluid = rig is None and (not fluid_keys or is_own_gas)
    if is_own_fluid:
        if "n_prime" in record.typical:
            raise InputError("The run's fluid is not Newtonian. Give it with `density`, `n_prime` and `k_prime`.")
        typical = {name: own for name, own in record.typical.items() if name in KEYS_OF_FLUID}
        keys = (record.gas_keys or typical) | {"pressure_at": record.pressure_at or None} | keys
    line = make_line(rig, keys, 1.0, None, None)
    given = read_variables(source.variables or {})
    for name in given.keys() - group.fits[model].variables.keys():
        raise InputError(f"The fit {model} does not depend on {name}. Leave it out, or choose another with `model`.")
    as_in_the_run = "as in the run: " if is_own_fluid and not fluid_keys else ""
    line = replace(line, variables={**line.variables, **given}, fluid=as_in_the_run + line.fluid)
    flow = None if flow is None else in_si(_by_volume(flow, line), "flow", "flow")
    drop = None if drop is None else in_si(drop, "pressure", "pressure_drop")
    return across(line, group, model, record, changes, flow, drop)


def _by_volume(flow: Any, line: Line) -> Any:
    """A flow whose unit is one of mass becomes a volume at the line's density."""
    if isinstance(flow, str) or as_quantity(flow) is not None:
        with suppress(InputError):
            return in_si(flow, "mass_flow", "flow") / line.density
    return flow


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

    With the results of a fitting, a meter or a bed, give only the flow or the drop.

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
    source = _Source(law, None if results is None else _results(results), group, model, variables)
    if source.results and not law and source.results.group(group).piece:
        sizes = {"diameter": diameter, "length": length}
        if rise is not None:
            raise InputError("The drop across a piece is given without any rise. Leave `rise` out.")
        prediction = _across_piece(source.results, source, flow, pressure_drop, sizes, rig, keys)
        _warn(prediction.warnings)
        return prediction
    if diameter is not None and "inner_diameter" in keys:
        keys, diameter = keys | {"diameter": diameter}, None
    line, regimes = source.on_line(rig, keys, length, rise)
    given = {
        "flow": (_by_volume(flow, line), "flow"),
        "pressure_drop": (pressure_drop, "pressure"),
        "diameter": (diameter, "length"),
    }
    values = {
        name: None if value is None else in_si(value, dimension, name) for name, (value, dimension) in given.items()
    }
    if line.section and diameter is not None:
        raise InputError("The rig's cross-section is not round, so a diameter has no meaning here. Leave it out.")
    if diameter is None and (flow is None or pressure_drop is None):
        values["diameter"] = line.rig.diameter
    prediction = solve(line, regimes, **values)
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
    source = _Source(law, None if results is None else _results(results), group, model, variables)
    line, regimes = source.on_line(rig, keys, length, rise)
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
    usual = _USUAL_VELOCITY["gas" if line.is_gas else "liquid"]
    target = usual if velocity is None else in_si(velocity, "velocity", "velocity")
    sizing = choose_size(line, regimes, in_si(_by_volume(flow, line), "flow", "flow"), prices, target, str(schedule))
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
