"""From two of flow, pressure drop and diameter, the third."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from fitting.errors import InputError
from fitting.evaluation.rows import COMPRESSIBLE
from fitting.physics import flow as physics
from fitting.physics import profiles
from fitting.physics.arrays import Values
from fitting.physics.friction import DARCY_PER_FANNING
from fitting.physics.laws import LAWS, N_PRIME_RANGE
from fitting.sizing.friction import Fitted, Friction, Published, Regimes, State
from fitting.sizing.line import Line
from fitting.sizing.prediction import Prediction
from fitting.vocabulary.phrases import counted, number

_STEP = 1e-6


def solve(line: Line, regimes: Regimes, flow: Values, pressure_drop: Values, diameter: Values) -> Prediction:
    """The one of the three that is None is sought."""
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
        shape = np.broadcast_shapes(*(np.shape(value) for value in (*given.values(), line.length, line.rise)))
    except ValueError:
        raise InputError("flow, pressure_drop, diameter, length and rise must have shapes that match.") from None
    known = {name: np.broadcast_to(value, shape) for name, value in given.items() if value is not None}
    known, warnings = _possible(line, known, shape)
    slow = regimes.laminar or Published(LAWS["laminar"])
    fast = regimes.turbulent or Published(LAWS["colebrook" if line.n_prime == 1 else "dodge_metzner"])
    with np.errstate(all="ignore"):
        values, regime, transition = _by_regime(line, slow, fast, known, sought)
        if not shape and not math.isfinite(values[sought]):
            raise InputError(f"{fast.name} gives no answer here. Check the inputs; a rough-pipe law needs `roughness`.")
        state, laminar = line.state(values["flow"], values["diameter"]), regime == physics.LAMINAR
        f_fanning = np.where(laminar, slow(state), fast(state))
        shares = [(fast, np.ones(shape, bool))] if slow is fast else [(slow, laminar), (fast, ~laminar)]
        shares = [(friction, cases & np.isfinite(values[sought])) for friction, cases in shares]
        warnings += _warnings(line, regimes, shares, state, regime, sought, line.loss(state, f_fanning))
        return Prediction(
            sought,
            transition=transition,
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


def _log_loss(line: Line, friction: Friction, values: dict[str, Values]) -> Values:
    state = line.state(values["flow"], values["diameter"])
    return np.log(line.loss(state, friction(state)))


def _branch(line: Line, friction: Friction, known: dict[str, Values], sought: str) -> tuple[Values, State]:
    """The answer under one law. In logarithms the loss is nearly straight, so Newton's method needs few steps."""
    if sought == "pressure_drop":
        state = line.state(known["flow"], known["diameter"])
        return line.loss(state, friction(state)) + line.static_drop, state
    target = np.log(known["pressure_drop"] - line.static_drop)
    start = line.section_at(known["diameter"]).area if sought == "flow" else np.sqrt(known["flow"])
    guess = np.log(start) + 0 * target  # about 1 m/s
    for _ in range(100):
        here, beside = (_log_loss(line, friction, known | {sought: np.exp(guess + step)}) for step in (0.0, _STEP))
        step = np.clip((here - target) * _STEP / (beside - here), -2, 2)
        guess = guess - step
        if not np.any(np.abs(step) > 1e-13):
            break
    answer = np.where(np.abs(step) < 1e-10, np.exp(guess), np.nan)
    values = known | {sought: answer}
    return answer, line.state(values["flow"], values["diameter"])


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
    if np.any(np.isnan(if_laminar) & np.isfinite(if_turbulent) & ~turbulent):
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
            here = among(outside) or f" at Re {number(float(state['reynolds']))}"
            yield f"Extrapolation. {friction.limits}, and is used outside that{here}."
        needs = friction.law.needs if isinstance(friction, Published) else ()
        if line.rig.roughness and "relative_roughness" not in needs and np.any(cases & (regime != physics.LAMINAR)):
            yield f"The roughness is not used by {friction.name}."
        if "n_prime" in needs and not N_PRIME_RANGE[0] <= line.n_prime <= N_PRIME_RANGE[1]:
            yield f"Extrapolation. {friction.name} holds for n′ from 0.4 to 1, not {line.n_prime:.2f}."
        if isinstance(friction, Fitted):
            yield from filter(None, [friction.caveat(state)])
        elif has_fits:
            yield (
                f"The results have no fit for this regime, so the published law '{friction.name}' is "
                f"used{among(cases)}."
            )
    if line.is_gas and np.any(loss > COMPRESSIBLE * (line.rig.pressure or physics.ATMOSPHERE)):
        yield "The gas loses over 5 % of its pressure, and is treated as incompressible. Give the mean `pressure`."


def _described(
    line: Line, values: dict[str, Values], state: State, f_fanning: Values, regime: Values, law: Any
) -> dict[str, Any]:
    loss = line.loss(state, f_fanning)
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
        "friction_loss": loss,
        "head_loss": physics.head(loss, line.density),
        "pumping_power": loss * values["flow"],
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
    fits = [(friction, cases) for friction, cases in shares if isinstance(friction, Fitted) and cases.any()]
    if not fits:
        return {}
    loss = line.loss(state, f_fanning)
    found = [np.full(np.shape(loss), np.nan)] * 4
    for fitted, cases in fits:
        own = (*fitted.uncertainty(state), _log_loss(line, fitted, values | {sought: values[sought] * math.exp(_STEP)}))
        found = [np.where(cases, new, old) for new, old in zip(own, found, strict=True)]
    error, below, above, beside = found
    gain = 1 - line.loss(state, 0.0) / loss  # the relative change of the answer for one of f
    moving, static = loss, line.static_drop
    if sought != "pressure_drop":
        gain, moving, static = -gain * _STEP / (beside - np.log(loss)), values[sought], 0.0
    ends = np.sort([static + moving * np.exp(gain * reach) for reach in (below, above)], axis=0)
    return {
        "uncertainty": {sought: (np.abs(gain) * error * moving)[()], "f_fanning": (error * f_fanning)[()]},
        "ci95": {
            sought: (ends[0], ends[1]),
            "f_fanning": tuple((f_fanning * np.exp(reach))[()] for reach in (below, above)),
        },
    }
