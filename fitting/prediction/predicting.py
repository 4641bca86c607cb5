"""From two of the flow, the drop and the bore to the third, with all that follows from it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from fitting.errors import InputError, Question, suggest
from fitting.evaluation.corrections.kind import AssumedKind
from fitting.evaluation.reduction import gas_in
from fitting.physics import flow as physics
from fitting.physics import profiles
from fitting.physics.arrays import Array, Mask, Values
from fitting.physics.friction import DARCY_PER_FANNING
from fitting.physics.yielding import hedstrom
from fitting.pieces.meter import METER
from fitting.prediction import cautions
from fitting.prediction.cases import Cases, ReducedCases
from fitting.prediction.choice import Grounds, choose
from fitting.prediction.conditions import Conditions
from fitting.prediction.correlations import ByFit, Correlation, Regimes
from fitting.prediction.prediction import Prediction
from fitting.prediction.scale_up import ScaleUp
from fitting.prediction.solving import Solved, solve, solve_by_regime, transition_velocity
from fitting.vocabulary.phrases import counted, number

_SMALL_CHANGE = 1e-4
"""Of the coefficient, by which the answer's sensitivity to it is found."""
_ONLY_OF_PIPES = ("f_fanning", "f_darcy", "wall_shear", "entrance_length", "centerline_velocity", "relative_roughness")


@dataclass(frozen=True)
class Predictor:
    """A piece, a fluid and their correlations, ready for any flow, drop or bore."""

    conditions: Conditions
    grounds: Grounds
    regimes: Regimes
    variables: Mapping[str, Values]

    @classmethod
    def of(cls, conditions: Conditions, grounds: Grounds) -> "Predictor":
        """Choose the correlations. Refuse a variable that is missing, and one that would have no effect."""
        regimes = choose(grounds, conditions.setup, conditions.sizes)
        needed = {name: correlation for correlation in regimes.both for name in correlation.inputs}
        for name in grounds.variables:
            if name not in needed and name not in regimes.main.optional_inputs:
                advice = suggest(name, needed) if needed else "Leave it out, or choose a fit that uses it with `model`."
                raise InputError(f"The correlation that is used here does not depend on {name}. {advice}")
        of_rig = conditions.setup.rig.variables
        variables = {name: of_rig[name] for name in needed if isinstance(of_rig.get(name), float)} | dict(
            grounds.variables
        )
        predictor = cls(_with_kind(conditions, regimes.main), grounds, regimes, variables)
        any_state = ReducedCases(predictor.cases(flow=1.0, pressure_drop=1.0))
        if questions := [_question(name, user) for name, user in needed.items() if not any_state.knows(name)]:
            raise InputError(questions=questions)
        return predictor

    def cases(self, **readings: Values) -> Cases:
        conditions = self.conditions
        return Cases.of(conditions.setup, conditions.corrections, conditions.sizes | readings, self.variables)

    def solve(self, sought: str, **known: Values) -> Solved:
        with np.errstate(all="ignore"):
            return solve_by_regime(self.cases(**known), self.regimes, sought)

    def predict(self, sought: str, **known: Values) -> Prediction:
        """Return the whole answer. One case that has none is refused, and among several it is NaN and warned of."""
        with np.errstate(all="ignore"):
            cases, warnings = _without_impossible(self.cases(**known), sought)
            solved = solve_by_regime(cases, self.regimes, sought)
            is_unanswered = np.isnan(solved.answer) & np.isfinite(sum(cases.readings.values()))
            if is_unanswered.any():
                warnings.append(_no_answer(cases, is_unanswered, cautions.why_no_answer(solved)))
            numbers = numbers_of(solved) | _numbers_of_yield_stress(solved)
            spreads = _spreads(solved)
            warnings += cautions.on_answer(solved, numbers, self.grounds, self.conditions)
        return Prediction(
            solved_for=sought,
            piece=cases.setup.piece.name,
            density=float(self.conditions.line.density),
            n_prime=cases.setup.rig.n_prime or 1.0,
            fluid=self.conditions.description,
            transition={name: cases.shaped(values) for name, values in solved.transition.items()},
            uncertainty={name: cases.shaped(spread.error) for name, spread in spreads.items()},
            ci95={name: (cases.shaped(low), cases.shaped(high)) for name, (_, low, high) in spreads.items()},
            warnings=tuple(dict.fromkeys(warnings)),
            **{name: cases.shaped(values) for name, values in numbers.items()},
        )


def _with_kind(conditions: Conditions, correlation: Correlation) -> Conditions:
    """A meter of no stated kind has the expansibility that its fitted Cd suggests, as it had in the run."""
    if conditions.setup.piece is not METER or not isinstance(correlation, ByFit):
        return conditions
    kind = AssumedKind(float(np.median(correlation.fit.band.curve)))
    return replace(conditions, corrections=(*conditions.corrections, kind))


def _question(name: str, user: Correlation) -> Question:
    if name == "relative_roughness":
        return Question(
            f"{user.name} needs the roughness.", "To predict", "roughness", example={"roughness": "0.05 mm"}
        )
    example = {"variables": {name: 1}}
    return Question(f"{user.name} needs a value of {name}.", "To predict", f"variables.{name}", example=example)


def _no_answer(cases: Cases, rows: Mask, cause: str) -> str:
    if not cases.shape:
        raise InputError(f"There is no answer: {cause}.")
    return f"No answer for {counted(int(rows.sum()), 'case')}: {cause}."


def _without_impossible(cases: Cases, sought: str) -> tuple[Cases, list[str]]:
    """Return the cases with NaN in those that can have no answer, and a warning for each cause."""
    warnings = []
    for cause, is_met in _requirements(cases, sought).items():
        is_met = np.broadcast_to(is_met, cases.count)
        if not is_met.all():
            warnings.append(_no_answer(cases, ~is_met, cause))
            given = cases.readings.keys() & {"flow", "pressure_drop"}
            cases = cases.at(**{name: np.where(is_met, cases.readings[name], np.nan) for name in given})
    return cases, warnings


def _requirements(cases: Cases, sought: str) -> dict[str, Values]:
    setup, requirements = cases.setup, {}
    for name, values in cases.readings.items():
        words = name.replace("_", " ")
        if setup.piece.has_straight_pipe and name in ("length", "outlet_length"):
            requirements[f"the {words} cannot be below zero"] = values >= 0
        elif name not in ("pressure_drop", "rise"):
            requirements[f"the {words} must be above zero"] = values > 0
    if sought == "pressure_drop":
        return requirements
    state = ReducedCases(cases.at(**{sought: 1.0}))
    line = state.reduction.unexpanded
    if not setup.piece.is_signed:
        static_head = np.unique(cases.readings["pressure_drop"] - line.drop)
        of_size = f" of {number(static_head[0])} Pa" if len(static_head) == 1 else ""
        requirements[f"the pressure drop must exceed the static head{of_size}, or nothing flows forward"] = (
            line.drop > 0
        )
    if expansion := state.reduction.line.expansion:
        cause = "the pressure drop must be less than the inlet's absolute pressure, and the gas would choke before that"
        requirements[cause] = expansion.outlet_pressure > 0
    if setup.rig.yielding and setup.piece.is_pipe and sought == "flow":
        yield_stress = setup.rig.yielding[0]
        shear = physics.wall_shear(line.drop, line.section.hydraulic_diameter, line.length)
        cause = f"the wall shear must exceed the yield stress of {number(yield_stress)} Pa, or nothing flows"
        requirements[cause] = shear > yield_stress
    return requirements


def _coefficient(solved: Solved) -> Values:
    regimes, state = solved.regimes, solved.state
    if regimes.is_one:
        return regimes.main(state)
    return np.where(solved.regime == physics.LAMINAR, regimes.laminar(state), regimes.turbulent(state))


def numbers_of(solved: Solved) -> dict[str, Any]:
    """Return the fields of a prediction that have a value for each case."""
    state, setup = solved.state, solved.state.cases.setup
    readings, unexpanded, result = state.cases.readings, state.reduction.unexpanded, state.reduction.result
    regimes, is_laminar = solved.regimes, solved.regime == physics.LAMINAR
    numbers = {
        "law": np.where(is_laminar, regimes.laminar.name, regimes.turbulent.name),
        "regime": np.array(physics.REGIMES)[solved.regime],
        "flow": readings["flow"],
        "mass_flow": unexpanded.density * readings["flow"],
        "pressure_drop": readings["pressure_drop"],
        "diameter": state.columns["hydraulic_diameter"],
        "length": unexpanded.length,
        "reynolds": result.reynolds,
    }
    if setup.piece.is_pipe:
        numbers |= _numbers_of_pipe(solved)
    else:
        loss = result.loss + result.straight_loss
        numbers |= dict.fromkeys(_ONLY_OF_PIPES, np.nan)
        numbers |= {"coefficient": _coefficient(solved), "velocity": result.velocity, "friction_loss": loss}
        numbers |= {"head_loss": physics.head(loss, unexpanded.density), "pumping_power": loss * readings["flow"]}
    if setup.expands:
        numbers["mach"] = state["mach"]
    elif setup.is_gas:  # it is taken as incompressible, at 1 atm
        numbers["mach"] = gas_in(unexpanded, state.reduction.readings).expand(0.0).outlet_mach(unexpanded.mass_flux)
    return numbers


def _numbers_of_pipe(solved: Solved) -> dict[str, Values]:
    """A gas's flow and velocity are those at its line pressure. Its losses are at its mean density."""
    state, setup = solved.state, solved.state.cases.setup
    unexpanded, line, f_fanning = state.reduction.unexpanded, state.reduction.line, _coefficient(solved)
    velocity, diameter = unexpanded.flow / unexpanded.section.area, unexpanded.section.hydraulic_diameter
    loss = line.drop - line.acceleration  # with that of any fittings
    power = unexpanded.density * unexpanded.flow * line.expansion.work() if line.expansion else loss * line.flow

    laminar_centre = np.nan if setup.rig.yielding else profiles.laminar(0.0, setup.rig.n_prime or 1.0)
    centre = np.where(solved.regime == physics.LAMINAR, laminar_centre, profiles.logarithmic(0.0, f_fanning))
    is_turbulent = solved.regime == physics.TURBULENT
    return {
        "f_fanning": f_fanning,
        "f_darcy": DARCY_PER_FANNING * f_fanning,
        "wall_shear": state.columns["wall_shear"],
        "friction_loss": loss,
        "head_loss": physics.head(loss, line.density),
        "pumping_power": power,
        "entrance_length": physics.entrance_length(state.columns["reynolds"], diameter, is_turbulent),
        "velocity": velocity,
        "centerline_velocity": centre * velocity if setup.shape == ("diameter",) else np.nan,
        "relative_roughness": state.cases.variables.get("relative_roughness", (setup.rig.roughness or 0.0) / diameter),
    }


def _numbers_of_yield_stress(solved: Solved) -> dict[str, Values]:
    state, rig = solved.state, solved.state.cases.setup.rig
    if not rig.yielding or not state.cases.setup.piece.is_pipe:
        return {}
    law = solved.regimes.turbulent if isinstance(solved.regimes.turbulent, ScaleUp) else ScaleUp(rig.yielding)
    return {
        "hedstrom": hedstrom(state.columns["density"], state.columns["diameter"], *rig.yielding),
        "transition_velocity": transition_velocity(state, law),
    }


class _Spread(NamedTuple):
    """The standard uncertainty of a quantity, and its 95 % limits."""

    error: Values
    low: Values
    high: Values


def _spreads(solved: Solved) -> dict[str, _Spread]:
    """Return those of the answer and of the coefficient, by name.

    They are NaN in the cases that a law has answered, and there are none if it has answered all.
    """
    spreads: dict[str, _Spread] = {}
    for correlation, rows in solved.shares:
        relative = correlation.uncertainty(solved.state) if rows.any() else None
        if relative is None:
            continue
        for name, spread in _carried_through(solved, correlation, *relative).items():
            of_other_cases = spreads.get(name, _Spread(np.nan, np.nan, np.nan))
            spreads[name] = _Spread(*(np.where(rows, *pair) for pair in zip(spread, of_other_cases, strict=True)))
    return spreads


def _carried_through(
    solved: Solved, correlation: Correlation, error: Values, below: Values, above: Values
) -> dict[str, _Spread]:
    """Solve again with the coefficient at each of its limits, which are given as logarithms of factors on it."""
    state, sought, answer, datum = solved.state, solved.sought, solved.answer, correlation.datum
    piece, middle = state.cases.setup.piece, correlation(state)

    def moved(coefficient: Values, log_factor: Values) -> Values:
        return (coefficient + datum) * np.exp(np.minimum(log_factor, 50)) - datum

    def answer_if(log_factor: Values) -> Array:
        log_factor = np.broadcast_to(log_factor, len(answer))
        return solve(
            state.cases, correlation, sought, answer, lambda value, rows: moved(value, log_factor[rows])
        ).answer

    if_lower, if_higher = answer_if(below), answer_if(above)
    if isinstance(correlation, ScaleUp) and sought != "pressure_drop":  # a harsher law can only push it to transition
        share = np.minimum(transition_velocity(state, correlation) / state["velocity"], 1)
        if_higher = np.fmax(if_higher, answer * share) if sought == "flow" else np.fmin(if_higher, answer / share**0.5)
    if piece.is_signed:
        low, high = np.sort([if_lower, if_higher], axis=0)
    else:
        rises_with_coefficient = (sought != "flow") == (piece.drop_exponent > 0)
        low, high = (if_lower, if_higher) if rises_with_coefficient else (if_higher, if_lower)
    if sought != "flow":
        high = np.where(np.isnan(high) & np.isfinite(low), np.inf, high)  # the gas may choke
    return {
        sought: _Spread(np.abs(answer_if(_SMALL_CHANGE) - answer) / _SMALL_CHANGE * error, low, high),
        piece.column: _Spread(error * (middle + datum), moved(middle, below), moved(middle, above)),
    }
