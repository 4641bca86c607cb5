"""The warnings that go with a prediction, and why a case has no answer."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from fitting.correlations.models import rows_of
from fitting.evaluation.in_use import has_effect
from fitting.physics import flow as physics
from fitting.physics.arrays import Mask, Values
from fitting.physics.gas import COMPRESSIBLE, HIGH_MACH
from fitting.physics.laws import LAWS, N_PRIME_RANGE
from fitting.prediction.cases import ReducedCases
from fitting.prediction.choice import Grounds, has_its_fluid
from fitting.prediction.conditions import Conditions
from fitting.prediction.correlations import ByFit, ByLaw, Correlation, Regimes
from fitting.prediction.measured_piece import sizes_of
from fitting.prediction.scale_up import ScaleUp
from fitting.prediction.solving import Solved, first_guess, solve, solve_by_regime
from fitting.prediction.variables import beyond_ranges
from fitting.storage.provenance import PieceRecord, Provenance
from fitting.storage.results import Fit, Group
from fitting.vocabulary.phrases import counted, listing, number, plain

_SMOOTH = 1e-5
"""The ε/D below which a wall is as good as smooth."""
_SAME_BORE, _SAME_SIZE = 0.05, 0.01
_SEARCHED_FOR_FLOWS = np.exp(np.linspace(-3, 3, 61))
"""Factors on a flow in the middle of the rows."""


def why_no_answer(solved: Solved) -> str:
    cases, correlation = solved.state.cases, solved.regimes.main
    piece = cases.setup.piece
    if piece.is_signed and solved.sought == "flow":
        usual_cases = cases.at(flow=first_guess(cases, correlation, "flow"))
        usual = solve(usual_cases, correlation, "pressure_drop", np.zeros(cases.count)).answer
        if np.all(usual * cases.readings["pressure_drop"] <= 0):
            way, sign = ("rises", "below") if usual[0] < 0 else ("falls", "above")
            return f"the pressure {way} across this {piece.name}, so the drop must be {sign} zero"
    if cases.setup.expands:
        return "the gas would choke, or change its phase. Lower the flow or the drop, or raise `pressure`"
    if isinstance(correlation, ByLaw) and correlation.law.fully_rough_only:
        return f"{correlation.name} gives no answer here. A rough-pipe law needs `roughness`"
    return f"{correlation.name} has no usable value here. Check its sign, and the inputs against its range"


def on_answer(solved: Solved, numbers: Mapping[str, Values], grounds: Grounds, conditions: Conditions) -> Iterator[str]:
    yield from _on_transition(solved)
    for correlation, rows in solved.shares:
        if rows.any():
            yield from _on_range(solved, correlation, rows)
            yield from _on_source(solved, correlation, rows, grounds)
    if grounds.record:
        yield from _on_measured_piece(solved, grounds.record)
    yield from _on_gas(solved.state, numbers)
    yield from _on_settings_without_effect(solved, grounds, conditions)


def _among(solved: Solved, rows: Mask) -> str:
    return f" in {counted(int(rows.sum()), 'case')}" if solved.state.cases.shape else ""


def _on_transition(solved: Solved) -> Iterator[str]:
    is_either = solved.regime == physics.TRANSITIONAL
    if is_either.any():
        text = f"The flow is in transition{_among(solved, is_either)}, so there is no single answer."
        if not solved.regimes.is_one:
            sought = solved.sought.replace("_", " ")
            text += f" The {sought} given is that of turbulent flow; 'transition' has the laminar one too."
        yield text


def _on_range(solved: Solved, correlation: Correlation, rows: Mask) -> Iterator[str]:
    state = solved.state
    limits, is_outside = correlation.extrapolation(state)
    is_outside = is_outside & rows
    if not solved.regimes.is_one:
        is_outside &= solved.regime != physics.TRANSITIONAL  # that has its own warning
    if is_outside.any():
        is_flow_curve = isinstance(correlation, ByFit) and correlation.fit.flow_curve
        symbol, along = ("8V/D", "shear_rate") if is_flow_curve else ("Re", "reynolds")
        where = _among(solved, is_outside) or f" at {symbol} {number(state.cases.shaped(state[along]))}"
        yield f"Extrapolation. {limits}, and is used outside that{where}."
    if isinstance(correlation, ByFit):
        yield from beyond_ranges(
            correlation.fit, {name: state.cases.shaped(state[name]) for name in correlation.inputs}
        )
    elif correlation.name in LAWS and "n_prime" in correlation.optional_inputs:
        n_prime = state.columns["n_prime"]
        if not N_PRIME_RANGE[0] <= n_prime <= N_PRIME_RANGE[1]:
            yield f"Extrapolation. {correlation.name} holds for n′ from 0.4 to 1, not {n_prime:.2f}."


def _on_source(solved: Solved, correlation: Correlation, rows: Mask, grounds: Grounds) -> Iterator[str]:
    setup = solved.state.cases.setup
    if isinstance(correlation, ByFit) and grounds.results and grounds.group:
        yield from filter(
            None, [_why_it_may_not_carry_over(correlation, solved, grounds.group, grounds.results.inputs)]
        )
    elif isinstance(correlation, ScaleUp):
        yield (
            "Published laws for turbulent flow with a yield stress differ widely. The answer is Wilson and "
            "Thomas's, and the range in ci95 reaches to Torrance's."
        )
    elif isinstance(correlation, ByLaw):
        law = correlation.law
        if setup.rig.yielding and law.regime == "turbulent" and "yield_ratio" not in law.needs:
            yield f"{law.label} takes no account of the yield stress."
        if any(isinstance(other, ByFit) for other in solved.regimes.both):
            where = _among(solved, rows)
            yield f"The results have no fit for this regime, so the published law '{law.name}' is used{where}."


def _why_it_may_not_carry_over(fitted: ByFit, solved: Solved, group: Group, inputs: Provenance) -> str:
    fit, rows = fitted.fit, rows_of(fitted.form.name, fitted.fit)
    if group.in_doubt or any(
        finding.code in ("impossible", "implausible") for finding in group.findings if group.piece
    ):
        return "The rows behind this fit are in doubt. Settle the findings of its report before you use it."
    if fit.variables and not group.piece:
        return fit.reason or ""
    if ignored := [name for name in group.varied if name not in fit.variables]:
        return f"This fit is one curve through rows that differ in {listing(ignored)}, and takes no account of that."
    if rows == "laminar" and ("poiseuille" in inputs.units or solved.state.cases.setup.shape != ("diameter",)):
        return "A laminar fit holds only for the shape of section that was measured."
    if rows == "flow_curve" and not has_its_fluid(group, solved.state.cases.setup):
        return "This fit is the flow curve of the run's own fluid. The viscosity that was given sets only Re."
    if rows != "turbulent":
        return ""
    if group.rheology and group.rheology.herschel_bulkley:
        return "With a yield stress, a curve of f against Re holds only in the bore measured. Leave out `model`."
    return _on_rough_wall(fit, solved, group, inputs)


def _on_rough_wall(fit: Fit, solved: Solved, group: Group, inputs: Provenance) -> str:
    """A fit to a rough pipe holds for its own ε/D. In another bore, give what the same wall would do."""
    cases, of_pipe = solved.state.cases, inputs.rig_si | inputs.rig_si.get("pipes", {}).get(group.name, {})
    in_files = {source.constants.get("diameter") for source in inputs.sources}
    bore = of_pipe.get("diameter") or (in_files.pop() if len(in_files) == 1 else None)
    walls = [finding.evidence for finding in group.findings if finding.code == "rough_wall"]
    known = [fit.values.get("relative_roughness")]
    known += [wall["relative_roughness"] for wall in walls if not wall.get("rival")]
    known += [of_pipe.get("roughness", 0.0) / bore if bore else None]
    relative_roughness = next((value for value in known if value is not None), 0.0)
    if relative_roughness <= _SMOOTH:
        return ""
    text = f"The fit holds only for its own ε/D, of about {plain(relative_roughness, 2)}."
    if not bore:
        return f"{text} For the same wall in another bore, leave out the results and give `roughness`."
    if np.allclose(solved.state.columns["hydraulic_diameter"], bore, rtol=_SAME_BORE, equal_nan=True):
        return ""
    roughness = plain(1e3 * relative_roughness * bore, 2)
    text += f' For the same wall in this bore, leave out the results and set `roughness = "{roughness} mm"`.'
    if cases.shape:
        return text
    same_wall = replace(cases.setup, rig=replace(cases.setup.rig, roughness=float(roughness) / 1e3))
    colebrook = Regimes.of_one(ByLaw(LAWS["colebrook"]))
    (answer,) = solve_by_regime(replace(cases, setup=same_wall), colebrook, solved.sought).answer
    factor, unit = {"flow": (1e3, "L/s"), "pressure_drop": (1e-3, "kPa"), "diameter": (1e3, "mm")}[solved.sought]
    return f"{text} Colebrook's equation then gives {number(factor * answer)} {unit}." if np.isfinite(answer) else text


def _on_measured_piece(solved: Solved, record: PieceRecord) -> Iterator[str]:
    state = solved.state
    given, piece = state.reduction.readings.given, state.cases.setup.piece
    measured = {name: size for name, size in sizes_of(record).items() if name not in ("length", "outlet_length")}
    measured |= {name: 0.0 for name in ("outlet_diameter",) if name in piece.sizes and name in given.keys() - measured}
    changed = [
        name.replace("_", " ")
        for name, size in measured.items()
        if name not in record.varying and not np.allclose(given.get(name, 0.0), size, rtol=_SAME_SIZE)
    ]
    if changed:
        yield (
            f"The {listing(changed)} is not as measured. The fit carries over only to a {piece.name} of the same shape."
        )
    if record.straight and not record.straight_factors and "straight" in state.reduction.readings.used:
        yield "The straight pipe has one typical friction here, but in the run it differed with the fluid or with Re."
    if piece.is_signed and solved.sought == "flow" and _has_several_flows(solved):
        yield "More than one flow has that drop. The one nearest to the middle of the rows is given."


def _has_several_flows(solved: Solved) -> bool:
    """Across an expansion the drop may rise with the flow, and then fall through zero."""
    cases, correlation = solved.state.cases, solved.regimes.main
    middle, sides = first_guess(cases, correlation, "flow"), []
    for factor in _SEARCHED_FOR_FLOWS:
        state = ReducedCases(cases.at(flow=factor * middle))
        sides.append(
            np.where(state.cannot_flow, np.nan, np.sign(state.reduction.result.coefficient - correlation(state)))
        )
    return bool(np.any(np.sum(np.abs(np.diff(sides, axis=0)) == 2, axis=0) > 1))


def _on_gas(state: ReducedCases, numbers: Mapping[str, Values]) -> Iterator[str]:
    setup = state.cases.setup
    if not setup.is_gas:
        return
    if not setup.expands and np.any(numbers["friction_loss"] > COMPRESSIBLE * physics.ATMOSPHERE):
        yield (
            "The gas loses over 5 % of its pressure, and is treated as incompressible. "
            "Give `pressure` and `pressure_at`."
        )
    if not setup.piece.is_pipe and np.any(np.abs(state.columns["pressure_drop"]) > state.columns["pressure"] / 4):
        yield "The gas loses over a quarter of its pressure, so the answer is only approximate."
    if np.any(numbers["mach"] > HIGH_MACH):
        yield f"The gas leaves at up to Mach {np.nanmax(numbers['mach']):.2f}. Above 0.3 it is not isothermal."


def _on_settings_without_effect(solved: Solved, grounds: Grounds, conditions: Conditions) -> Iterator[str]:
    """Name each setting that neither the reduction nor a correlation has read."""
    state, rig = solved.state, conditions.setup.rig
    read = state.reduction.readings.used
    if state.cases.setup.piece.is_pipe:
        read = read | {"laminar_below", "turbulent_above"}
    if rig.written.get("fluid") in rig.fluids:
        read = read | {"fluid", "fluids"}
    if grounds.law in rig.laws:
        read = read | {"laws"}
    if rig.k_prime:
        read = read | {"viscosity"}  # if it is "unknown", the results' flow curve stands for it
    unused = [name for name in conditions.stated if name in conditions.overruled or not has_effect(name, read)]
    wall = [name for name in unused if name in ("roughness", "material")]
    others = [name for name in unused if name not in wall]
    if wall:
        yield f"The {wall[0]} is not used by {solved.regimes.main.name}, so it has no effect."
    if len(others) == 1:
        yield f"The setting {others[0]} has no effect on this prediction."
    elif others:
        yield f"The settings {listing(others)} have no effect on this prediction."
