"""From two of flow, pressure drop and diameter, the third."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fitting.errors import InputError
from fitting.evaluation.rows import COMPRESSIBLE, GAS_DENSITY
from fitting.phrases import counted, number
from fitting.physics import flow as physics
from fitting.physics import profiles
from fitting.physics.arrays import Array, Values
from fitting.physics.friction import DARCY_PER_FANNING
from fitting.physics.laws import LAWS
from fitting.records import to_plain
from fitting.sizing.friction import Fitted, Friction, Published, State
from fitting.sizing.line import Line

_STEP = 1e-6


@dataclass(frozen=True)
class Profile:
    """From the axis to the wall, in SI. The points crowd toward the wall, where the velocity changes fastest."""

    radius: Array
    velocity: Array
    shear: Array
    shape: str


@dataclass(frozen=True)
class Prediction:
    """All in SI: floats for scalar input, else arrays. ``pressure_drop`` is inlet minus outlet gauge pressure."""

    solved_for: str
    law: Any
    flow: Values
    pressure_drop: Values
    diameter: Values
    """The hydraulic diameter, where the section is not round."""
    length: Values
    reynolds: Values
    regime: Any
    f_fanning: Values
    f_darcy: Values
    wall_shear: Values
    friction_loss: Values
    head_loss: Values
    pumping_power: Values
    entrance_length: Values
    velocity: Values
    centerline_velocity: Values
    relative_roughness: Values
    density: float
    n_prime: float
    transition: dict[str, Values] = field(default_factory=dict)
    """Where the flow may be either: the answer if 'laminar' and if 'turbulent', which is the main answer."""
    uncertainty: dict[str, Values] = field(default_factory=dict)
    """From a fit: standard uncertainties of the answer and of f_fanning."""
    ci95: dict[str, tuple[Values, Values]] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return dict(to_plain(self))

    def profile(self, shape: str = "logarithmic", points: int = 401) -> Profile:
        """Velocity and shear stress across a round pipe. ``shape`` (or 'power_law') applies to turbulent flow."""
        if shape not in ("logarithmic", "power_law"):
            raise InputError(f"The profile's shape must be 'logarithmic' or 'power_law', not {shape!r}.")
        if np.isnan(self.centerline_velocity).all():
            raise InputError("Profiles are known for round pipes only, and for laminar flow without a yield stress.")
        position = 1 - np.linspace(1, 0, points) ** 2
        f_fanning, laminar = (
            np.asarray(value)[..., None] for value in (self.f_fanning, np.equal(self.regime, "laminar"))
        )
        relative = np.where(
            laminar, profiles.laminar(position, self.n_prime), getattr(profiles, shape)(position, f_fanning)
        )
        return Profile(
            np.multiply.outer(self.diameter, position / 2),
            np.asarray(self.velocity)[..., None] * relative,
            np.multiply.outer(self.wall_shear, position),
            "laminar" if laminar.all() else shape,
        )


def solve(line: Line, friction: Friction | None, flow: Values, pressure_drop: Values, diameter: Values) -> Prediction:
    """The one of the three that is None is sought. With no ``friction``, the law follows the regime."""
    given = {
        "flow": flow,
        "pressure_drop": pressure_drop,
        "diameter": line.section.hydraulic_diameter if line.section else diameter,
    }
    unknown = [name for name, value in given.items() if value is None]
    if len(unknown) != 1:
        raise InputError("Give exactly two of --flow, --pressure-drop and --diameter (or another cross-section).")
    (sought,) = unknown
    try:
        shape = np.broadcast_shapes(*(np.shape(value) for value in (*given.values(), line.length, line.rise)))
    except ValueError:
        raise InputError("flow, pressure_drop, diameter, length and rise must have shapes that match.") from None
    known = {name: np.broadcast_to(value, shape) for name, value in given.items() if value is not None}
    known, warnings = _possible(line, known, shape)
    with np.errstate(all="ignore"):
        if friction:
            answer, state = _branch(line, friction, known, sought)
            outside = ~friction.covers(state) & np.isfinite(answer)
            regime = physics.regime(state["reynolds"], line.rig.laminar_below, line.rig.turbulent_above)
            return _describe(
                line,
                friction,
                known | {sought: answer},
                sought,
                state,
                friction(state),
                regime,
                friction.name,
                {},
                warnings + _extrapolated(friction, outside, state),
            )
        return _by_regime(line, known, sought, warnings)


def _possible(line: Line, known: dict[str, Values], shape: tuple[int, ...]) -> tuple[dict[str, Values], list[str]]:
    checks = {f"the {name} must be above zero": known[name] > 0 for name in ("flow", "diameter") if name in known}
    checks["the length must be above zero"] = np.broadcast_to(line.length > 0, shape)
    if "pressure_drop" in known:
        static = f" of {number(line.static_drop)} Pa" if np.ndim(line.static_drop) == 0 else ""
        cause = f"the pressure drop must exceed the static head{static}, or nothing flows forward"
        checks[cause] = known["pressure_drop"] > line.static_drop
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


def _by_regime(line: Line, known: dict[str, Values], sought: str, warnings: list[str]) -> Prediction:
    slow, fast = Published(LAWS["laminar"]), Published(LAWS["colebrook" if line.n_prime == 1 else "dodge_metzner"])
    (if_laminar, slow_state), (if_turbulent, fast_state) = (_branch(line, law, known, sought) for law in (slow, fast))
    laminar = slow_state["reynolds"] < line.rig.laminar_below
    turbulent = ~laminar & (fast_state["reynolds"] >= line.rig.turbulent_above)
    if line.section and np.isnan(line.section.poiseuille) and not turbulent.all():
        raise InputError(
            "The flow may be laminar, and a section given by area and perimeter has no known laminar law. Use a fit."
        )
    answer = np.where(laminar, if_laminar, if_turbulent)
    values = known | {sought: answer}
    state = line.state(values["flow"], values["diameter"])
    either = ~laminar & ~turbulent & np.isfinite(answer)
    regime = np.select(
        [laminar, turbulent, either], [physics.LAMINAR, physics.TURBULENT, physics.TRANSITIONAL], physics.UNKNOWN
    )
    transition = {}
    if either.any():
        transition = {
            name: np.where(either, value, np.nan)[()]
            for name, value in (("laminar", if_laminar), ("turbulent", if_turbulent))
        }
        cases = f" in {counted(int(either.sum()), 'case')}" if either.ndim else ""
        warnings.append(
            f"The flow is in transition{cases}, so there is no single answer. The {sought.replace('_', ' ')} given "
            "is that of turbulent flow, the safe side; 'transition' has the laminar one too."
        )
    warnings += _extrapolated(fast, turbulent & ~fast.covers(state), state)
    f_fanning = np.where(laminar, slow(state), fast(state))
    return _describe(
        line,
        None,
        values,
        sought,
        state,
        f_fanning,
        regime,
        np.where(laminar, slow.name, fast.name),
        transition,
        warnings,
    )


def _extrapolated(friction: Friction, outside: Values, state: State) -> list[str]:
    if not np.any(outside):
        return []
    where = (
        f"{counted(int(np.sum(outside)), 'case')} outside that"
        if np.ndim(outside)
        else f"here Re is {number(float(state['reynolds']))}"
    )
    return [f"Extrapolation. {friction.limits}; {where}."]


def _describe(
    line: Line,
    friction: Friction | None,
    values: dict[str, Values],
    sought: str,
    state: State,
    f_fanning: Values,
    regime: Values,
    law: Any,
    transition: dict[str, Values],
    warnings: list[str],
) -> Prediction:
    if np.ndim(regime) == 0 and not math.isfinite(values[sought]):
        raise InputError(f"{law} gives no answer here. Check the inputs; a rough-pipe law needs --roughness.")
    loss, laminar = line.loss(state, f_fanning), regime == physics.LAMINAR
    centre = np.where(laminar, profiles.laminar(0.0, line.n_prime), profiles.logarithmic(0.0, f_fanning))
    has_plug = isinstance(friction, Fitted) and "yield_stress" in friction.fit.parameters
    if friction and np.any(regime == physics.TRANSITIONAL):
        warnings = [*warnings, "The flow is in transition, where friction has no single value."]
    if (
        line.rig.roughness
        and friction
        and not (isinstance(friction, Published) and "relative_roughness" in friction.law.needs)
    ):
        warnings = [*warnings, f"The roughness is not used by {friction.name}."]
    if line.density < GAS_DENSITY and np.any(loss > COMPRESSIBLE * (line.rig.pressure or physics.ATMOSPHERE)):
        warnings = [
            *warnings,
            "The gas loses over 5 % of its pressure, and is treated as incompressible. Give the mean --pressure.",
        ]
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
        "centerline_velocity": np.nan if line.section or has_plug else centre * state["velocity"],
    }
    shaped: dict[str, Any] = {
        name: np.array(np.broadcast_to(value, np.shape(regime))) for name, value in numbers.items()
    }
    shaped = {name: value if value.ndim else value.item() for name, value in shaped.items()}
    errors = _errors(line, friction, values, sought, state, f_fanning) if isinstance(friction, Fitted) else {}
    return Prediction(
        sought,
        density=line.density,
        n_prime=line.n_prime,
        transition=transition,
        warnings=tuple(warnings),
        **shaped,
        **errors,
    )


def _errors(
    line: Line, fitted: Fitted, values: dict[str, Values], sought: str, state: State, f_fanning: Values
) -> dict[str, Any]:
    """The fit's uncertainty in f, carried to the answer."""
    of_friction, coverage = fitted.uncertainty(state)
    loss = line.loss(state, f_fanning)
    relative = of_friction * (1 - line.loss(state, 0.0) / loss)
    moving, static = loss, line.static_drop
    if sought != "pressure_drop":
        beside = _log_loss(line, fitted, values | {sought: values[sought] * math.exp(_STEP)})
        relative, moving, static = relative * _STEP / np.abs(beside - np.log(loss)), values[sought], 0.0
    return {
        "uncertainty": {sought: (relative * moving)[()], "f_fanning": (of_friction * f_fanning)[()]},
        "ci95": {
            sought: tuple((static + moving * np.exp(side * coverage * relative))[()] for side in (-1, 1)),
            "f_fanning": tuple((f_fanning * np.exp(side * coverage * of_friction))[()] for side in (-1, 1)),
        },
    }
