"""From two of flow, pressure drop and diameter, the third."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from fitting.errors import InputError
from fitting.evaluation.rows import COMPRESSIBLE
from fitting.physics import flow as physics
from fitting.physics import profiles
from fitting.physics.arrays import Values
from fitting.physics.friction import DARCY_PER_FANNING
from fitting.physics.laws import LAWS, N_PRIME_RANGE
from fitting.physics.yielding import hedstrom
from fitting.prediction.friction import Fitted, Friction, Published, Regimes, Scaled
from fitting.prediction.line import Line, State
from fitting.prediction.prediction import Prediction, mach_warnings
from fitting.prediction.scale_up import ScaleUp
from fitting.prediction.variables import beyond_ranges
from fitting.vocabulary.phrases import counted, number

_STEP = 1e-6
_MOST_ATTEMPTS = 8
_SAME_VISCOSITY = 0.01
"""A smaller change along the line is passed over: it moves a turbulent f by a quarter of that, or less."""
_CHOKED = "the gas would choke, or change its phase. Isothermal flow cannot leave a pipe above about Mach 0.85"


def solve(line: Line, regimes: Regimes, flow: Values, pressure_drop: Values, diameter: Values) -> Prediction:
    """The one of the three that is None is sought. A dense gas's viscosity depends on the drop, so that is repeated."""
    found = _solve_once(line, regimes, flow, pressure_drop, diameter)
    for attempt in range(_MOST_ATTEMPTS):
        viscosity = line.mean_viscosity(found.pressure_drop)
        if np.all(np.abs(viscosity / line.viscosity - 1) < (1e-7 if attempt else _SAME_VISCOSITY)):
            break
        line = replace(line, viscosity=viscosity)
        found = _solve_once(line, regimes, flow, pressure_drop, diameter)
    return found


def _solve_once(line: Line, regimes: Regimes, flow: Values, pressure_drop: Values, diameter: Values) -> Prediction:
    given = {
        "flow": flow,
        "pressure_drop": pressure_drop,
        "diameter": line.section.hydraulic_diameter if line.section else diameter,
    }
    unknown = [name for name, value in given.items() if value is None]
    if len(unknown) != 1:
        raise InputError("Give exactly two of `flow`, `pressure_drop` and `diameter` (or another cross-section).")
    (sought,) = unknown
    try:
        shape = np.broadcast_shapes(
            *(np.shape(value) for value in (*given.values(), line.length, line.rise, *line.variables.values()))
        )
    except ValueError:
        raise InputError(
            "flow, pressure_drop, diameter, length, rise and the variables must have shapes that match."
        ) from None
    known = {name: np.broadcast_to(value, shape) for name, value in given.items() if value is not None}
    known, warnings = _possible(line, known, shape)
    slow = regimes.laminar or Published(LAWS["laminar"])
    fast = regimes.turbulent or Published(LAWS["colebrook" if line.n_prime == 1 else "dodge_metzner"])
    if line.yielding and (not regimes.turbulent or (isinstance(fast, ScaleUp) and fast.constants != line.yielding)):
        fast = ScaleUp(line.yielding)
    elif isinstance(fast, ScaleUp) and not line.yielding:
        raise InputError("The results are of a fluid with a yield stress. Leave out the viscosity, or the results.")
    with np.errstate(all="ignore"):
        values, regime, transition = _by_regime(line, slow, fast, known, sought)
        choked = np.isnan(values[sought]) & np.isfinite(sum(known.values())) & line.expands
        if choked.any() and not shape:
            raise InputError(f"There is no answer: {_CHOKED}. Lower the flow or the drop, or raise `pressure`.")
        warnings += [f"No answer for {counted(int(choked.sum()), 'case')}: {_CHOKED}."] * bool(choked.any())
        if not shape and not math.isfinite(values[sought]):
            advice = "; a rough-pipe law needs `roughness`" if isinstance(fast, Published) else " against its range"
            raise InputError(f"{fast.name} gives no answer here. Check the inputs{advice}.")
        state, laminar = line.state(values["flow"], values["diameter"]), regime == physics.LAMINAR
        f_fanning = np.where(laminar, slow(state), fast(state))
        shares = [(fast, np.ones(shape, bool))] if slow is fast else [(slow, laminar), (fast, ~laminar)]
        shares = [(friction, cases & np.isfinite(values[sought])) for friction, cases in shares]
        warnings += _warnings(line, regimes, shares, state, regime, sought, line.loss(state, f_fanning))
        return Prediction(
            sought,
            transition=transition,
            **_of_the_fluid(line, fast, values, state, warnings),
            warnings=tuple(warnings),
            **_described(line, values, state, f_fanning, regime, np.where(laminar, slow.name, fast.name)),
            **_errors(line, shares, values, sought, state, f_fanning),
        )


def _possible(line: Line, known: dict[str, Values], shape: tuple[int, ...]) -> tuple[dict[str, Values], list[str]]:
    checks = {f"the {name} must be above zero": known[name] > 0 for name in ("flow", "diameter") if name in known}
    checks["the length must be above zero"] = np.broadcast_to(line.length > 0, shape)
    if "pressure_drop" in known:
        static = f" of {number(line.static_drop)} Pa" if np.ndim(line.static_drop) == 0 else ""
        cause = f"the pressure drop must exceed the static head{static}, or nothing flows forward"
        checks[cause] = known["pressure_drop"] > line.static_drop
    if line.expands and "pressure_drop" in known:
        checks["the pressure drop must be less than the inlet's absolute pressure"] = (
            line.ends(known["pressure_drop"])[1] > 0
        )
    if line.yielding and "flow" not in known:
        shear = physics.wall_shear(known["pressure_drop"] - line.static_drop, known["diameter"], line.length)
        checks[f"the wall shear must exceed the yield stress of {number(line.yielding[0])} Pa, or nothing flows"] = (
            shear > line.yielding[0]
        )
    warnings = []
    for cause, passed in checks.items():
        if not shape and not passed:
            raise InputError(f"There is no answer: {cause}.")
        if not passed.all():
            warnings.append(f"No answer for {counted(int(np.sum(~passed)), 'case')}: {cause}.")
            known = {name: np.where(passed, value, np.nan) for name, value in known.items()}
    return known, warnings


def _branch(line: Line, friction: Friction, known: dict[str, Values], sought: str) -> tuple[Values, State]:
    """The answer under one law. In logarithms the loss is nearly straight, so Newton's method needs few steps."""
    if sought == "pressure_drop":
        state = line.state(known["flow"], known["diameter"])
        return line.drop(state, friction(state)), state

    def state_at(guess: Values) -> State:
        values = known | {sought: np.exp(guess)}
        return line.state(values["flow"], values["diameter"])

    def surplus(guess: Values) -> Values:
        return line.surplus(state := state_at(guess), friction(state), known["pressure_drop"])

    start = line.section_at(known["diameter"]).area if sought == "flow" else np.sqrt(known["flow"])
    guess = np.log(start) + 0 * known["pressure_drop"]  # about 1 m/s
    sign, (low, high) = 1 if sought == "flow" else -1, (guess - 60, guess + 60)
    for _ in range(100):
        here = surplus(guess)
        low, high = np.where(sign * here < 0, guess, low), np.where(sign * here > 0, guess, high)
        step = np.clip(here * _STEP / (surplus(guess + _STEP) - here), -2, 2)
        step = np.where((guess - step < low) | (guess - step > high), np.clip(guess - (low + high) / 2, -2, 2), step)
        guess = guess - step
        if not np.any(np.abs(step) > 1e-13):
            break
    found = state_at(guess)
    passes = line.can_pass(found, known["pressure_drop"])
    return np.where((np.abs(step) < 1e-10) & (np.abs(here) < 1e-7) & passes, np.exp(guess), np.nan), found


def transition_velocity(line: Line, fast: Friction, diameter: Values) -> Values:
    """With a yield stress: where the turbulent law rises above the laminar one, and Re is above the laminar limit."""
    area = line.section_at(diameter).area
    low, high = (np.full(np.shape(area), math.log(end)) for end in (1e-3, 1e3))
    for _ in range(22):
        middle = (low + high) / 2
        state = line.state(np.exp(middle) * area, diameter)
        above = (state["reynolds"] > line.rig.laminar_below) & (
            fast(state) * state["reynolds"] > 1.0001 * physics.ROUND_POISEUILLE
        )
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return np.exp(high) + 0 * area


def _by_regime(
    line: Line, slow: Friction, fast: Friction, known: dict[str, Values], sought: str
) -> tuple[dict[str, Values], Values, dict[str, Values]]:
    """All three quantities, the regime, and both answers where the flow may be either."""
    if_turbulent, fast_state = _branch(line, fast, known, sought)
    if slow is fast:
        regime = physics.regime(fast_state["reynolds"], line.rig.laminar_below, line.rig.turbulent_above)
        return known | {sought: if_turbulent}, regime, {}
    if_laminar, slow_state = _branch(line, slow, known, sought)
    laminar = slow_state["reynolds"] < line.rig.laminar_below
    turbulent = ~laminar & (fast_state["reynolds"] >= line.rig.turbulent_above)
    if line.yielding:
        turbulent &= fast(fast_state) * fast_state["reynolds"] > 1.0001 * physics.ROUND_POISEUILLE
    if np.any(np.isnan(if_laminar) & np.isfinite(if_turbulent) & ~turbulent & np.isnan(slow_state["poiseuille"])):
        raise InputError(
            "The flow may be laminar, and a section given by area and perimeter has no known laminar law. Use a fit."
        )
    answer = np.where(laminar, if_laminar, if_turbulent)
    either = ~laminar & ~turbulent & np.isfinite(answer)
    regime = np.select(
        [laminar, turbulent, either], [physics.LAMINAR, physics.TURBULENT, physics.TRANSITIONAL], physics.UNKNOWN
    )
    both = {"laminar": if_laminar, "turbulent": if_turbulent} if either.any() else {}
    return known | {sought: answer}, regime, {name: np.where(either, value, np.nan)[()] for name, value in both.items()}


def _warnings(
    line: Line,
    regimes: Regimes,
    shares: list[tuple[Friction, Values]],
    state: State,
    regime: Values,
    sought: str,
    loss: Values,
) -> Iterator[str]:
    """``shares`` has each source of friction with the cases that it serves."""

    def among(cases: Values) -> str:
        return f" in {counted(int(cases.sum()), 'case')}" if np.ndim(cases) else ""

    if np.any(either := regime == physics.TRANSITIONAL):
        given = (
            f" The {sought.replace('_', ' ')} given is that of turbulent flow; 'transition' has the laminar one too."
        )
        yield f"The flow is in transition{among(either)}, so there is no single answer." + given * (len(shares) > 1)
    has_fits = any(isinstance(friction, Fitted) for friction in (regimes.laminar, regimes.turbulent))
    for friction, cases in shares:
        if not cases.any():
            continue
        if np.any(outside := cases & ~friction.covers(state) & ~(either & (len(shares) > 1))):
            name, along = ("8V/D", "shear_rate") if "8V/D" in friction.limits else ("Re", "reynolds")
            here = among(outside) or f" at {name} {number(float(state[along]))}"
            yield f"Extrapolation. {friction.limits}, and is used outside that{here}."
        needs = friction.law.needs if isinstance(friction, Published) else ()
        if isinstance(friction, Fitted):
            needs = tuple(friction.fit.variables)
            yield from beyond_ranges(friction.fit, state)
        if line.rig.roughness and "relative_roughness" not in needs and np.any(cases & (regime != physics.LAMINAR)):
            yield f"The roughness is not used by {friction.name}."
        if (
            line.yielding
            and isinstance(friction, Published)
            and friction.law.regime == "turbulent"
            and "yield_ratio" not in needs
        ):
            yield f"{friction.law.label} takes no account of the yield stress."
        if "n_prime" in needs and friction.name in LAWS and not N_PRIME_RANGE[0] <= line.n_prime <= N_PRIME_RANGE[1]:
            yield f"Extrapolation. {friction.name} holds for n′ from 0.4 to 1, not {line.n_prime:.2f}."
        if isinstance(friction, Fitted):
            yield from filter(None, [friction.caveat(state)])
        elif isinstance(friction, ScaleUp):
            yield (
                "Published laws for turbulent flow with a yield stress differ widely. The answer is Wilson and "
                "Thomas's, and the range in ci95 reaches to Torrance's."
            )
        elif has_fits:
            yield (
                f"The results have no fit for this regime, so the published law '{friction.name}' is "
                f"used{among(cases)}."
            )
    if line.is_gas and not line.expands and np.any(loss > COMPRESSIBLE * physics.ATMOSPHERE):
        yield (
            "The gas loses over 5 % of its pressure, and is treated as incompressible. Give `pressure` and "
            "`pressure_at`."
        )


def _of_the_fluid(
    line: Line, fast: Friction, values: dict[str, Values], state: State, warnings: list[str]
) -> dict[str, Any]:
    found = {"fluid": line.fluid, "mass_flow": (line.density * values["flow"])[()]}
    if line.is_gas:
        found["mach"] = line.outlet_mach(state, values["pressure_drop"])[()]
        warnings += mach_warnings(found["mach"])
    if line.yielding:
        law = fast if isinstance(fast, ScaleUp) else ScaleUp(line.yielding)
        found["hedstrom"] = hedstrom(line.density, values["diameter"], *line.yielding)[()]
        found["transition_velocity"] = transition_velocity(line, law, values["diameter"])[()]
    return found


def _described(
    line: Line, values: dict[str, Values], state: State, f_fanning: Values, regime: Values, law: Any
) -> dict[str, Any]:
    loss = line.loss(state, f_fanning)
    density = line.mean_density(values["pressure_drop"])
    friction = loss * line.density / density
    laminar_centre = np.nan if line.yielding else profiles.laminar(0.0, line.n_prime)
    centre = np.where(regime == physics.LAMINAR, laminar_centre, profiles.logarithmic(0.0, f_fanning))
    numbers = values | {
        "diameter": state["hydraulic_diameter"],
        "length": line.length,
        "reynolds": state["reynolds"],
        "regime": np.array(physics.REGIMES)[regime],
        "law": law,
        "f_fanning": f_fanning,
        "f_darcy": DARCY_PER_FANNING * f_fanning,
        "wall_shear": f_fanning * state["dynamic_pressure"],
        "friction_loss": friction,
        "head_loss": physics.head(friction, density),
        "pumping_power": line.work(loss, values["pressure_drop"]) * values["flow"],
        "entrance_length": physics.entrance_length(
            state["reynolds"], state["hydraulic_diameter"], regime == physics.TURBULENT
        ),
        "velocity": state["velocity"],
        "relative_roughness": state["relative_roughness"],
        "centerline_velocity": np.nan if line.section else centre * state["velocity"],
    }
    shaped: dict[str, Any] = {
        name: np.array(np.broadcast_to(value, np.shape(regime))) for name, value in numbers.items()
    }
    return {"density": line.density, "n_prime": line.n_prime} | {
        name: value if value.ndim else value.item() for name, value in shaped.items()
    }


def _errors(
    line: Line,
    shares: list[tuple[Friction, Values]],
    values: dict[str, Values],
    sought: str,
    state: State,
    f_fanning: Values,
) -> dict[str, Any]:
    """Each fit's uncertainty in f, carried to the answer."""
    fits = [(friction, cases) for friction, cases in shares if isinstance(friction, Fitted | ScaleUp) and cases.any()]
    if not fits:
        return {}
    known = {name: value for name, value in values.items() if name != sought}
    found = [np.full(np.shape(f_fanning), np.nan)] * 6
    for friction, cases in fits:
        error, below, above = friction.uncertainty(state)
        beside, one, other = (
            _branch(line, Scaled(friction, np.exp(reach)), known, sought)[0] for reach in (1e-4, below, above)
        )
        if isinstance(friction, ScaleUp) and sought != "pressure_drop":  # a harsher law can only push it to transition
            share = np.minimum(transition_velocity(line, friction, values["diameter"]) / state["velocity"], 1)
            limit = values[sought] * (share if sought == "flow" else share**-0.5)
            other = np.fmax(other, limit) if sought == "flow" else np.fmin(other, limit)
        ends = (other, one) if sought == "flow" else (one, np.where(np.isnan(other) & np.isfinite(one), np.inf, other))
        own = (error, below, above, np.abs(beside - values[sought]) / 1e-4 * error, *ends)
        found = [np.where(cases, new, old) for new, old in zip(own, found, strict=True)]
    error, below, above, of_answer, low, high = found
    return {
        "uncertainty": {sought: of_answer[()], "f_fanning": (error * f_fanning)[()]},
        "ci95": {
            sought: (low[()], high[()]),
            "f_fanning": tuple((f_fanning * np.exp(reach))[()] for reach in (below, above)),
        },
    }
