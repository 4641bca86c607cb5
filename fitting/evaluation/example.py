"""A worked example: one row goes through the reduction itself, as numbers that keep their own working.

The reduction knows nothing of this. Afterwards, the numbers that its records hold are given their symbols.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from fitting.evaluation.corrections.correction import Correction
from fitting.evaluation.readings import Readings
from fitting.evaluation.reduction import Reduction, reduce
from fitting.evaluation.tracing import Traced, value_of, written
from fitting.physics.arrays import Values
from fitting.physics.flow import GRAVITY
from fitting.physics.friction import DARCY_PER_FANNING
from fitting.properties.gas import RealGas
from fitting.rig.keys import ColumnSpec
from fitting.rig.setup import Setup
from fitting.storage.provenance import Source, Step
from fitting.vocabulary.error_sources import ErrorSource
from fitting.vocabulary.phrases import number, plain, quoted
from fitting.vocabulary.roles import DIFFERENCES, ROLES
from fitting.vocabulary.symbols import OF_ANY_PIECE, SYMBOLS
from fitting.vocabulary.units import find_unit

_CONSTANTS = {GRAVITY: ("g", "9.80665 m/s²"), math.pi / 4: ("π / 4", "π / 4")}
"""Each as a symbol and as a number."""
_DIGITS, _DIGITS_OF_READING = 5, 8
_ABSOLUTE_PRESSURES = ("pressure", "inlet", "outlet", "mean_pressure")
"""They get one more digit, since their differences matter."""
_MAY_BE_READ = {"mean_velocity": "velocity", "superficial_velocity": "velocity", "friction_shear": "wall_shear"}
"""Steps that are left out where they only give a reading back."""
_LOOKED_UP_AT = {
    "density": ("temperature", "pressure"),
    "viscosity": ("temperature", "pressure"),
    "mean_density": ("temperature", "inlet", "outlet"),
    "mean_viscosity": ("temperature", "mean_pressure"),
    "apparent_viscosity": ("shear_rate",),
}
"""What a step depends on, where it has no formula to show that."""


@dataclass(frozen=True, eq=False)
class _Named:
    """A number that has a line of the example."""

    name: str
    number: Any
    is_reading: bool = False
    has_formula: bool = False
    tap: int | None = None


class _TracedReadings(Readings):
    """The readings of one row, as traced numbers. It keeps the name of each number that has one."""

    def __init__(self, readings: Readings) -> None:
        super().__init__(readings.setup, readings.given)
        self.named: dict[tuple[str, int | None], _Named] = {}
        self.by_identity: dict[int, _Named] = {}

    def add(self, named: _Named) -> Any:
        """Give a number its name, unless it or the name is taken, or it is empty. Return the number."""
        key = named.name, named.tap
        if key not in self.named and id(named.number) not in self.by_identity and math.isfinite(value_of(named.number)):
            self.named[key] = self.by_identity[id(named.number)] = named
        return named.number

    def _reading(self, name: str, value: Values, tap: int | None = None) -> Any:
        if (name, tap) in self.named and self.named[name, tap].is_reading:
            return self.named[name, tap].number
        return self.add(_Named(name, Traced(np.asarray(value, float)), is_reading=True, tap=tap))

    def __getitem__(self, name: str) -> Values:
        return self._reading(name, self.given[name])

    def tap(self, number: int) -> Values:
        return self._reading(self.setup.loss.lead, super().tap(number), number)

    def quantity(self, name: str, value: Values) -> Values:
        traced = value if isinstance(value, Traced) else Traced(np.asarray(value, float))
        return self.add(_Named(name, traced, has_formula=bool(traced.operation)))


def worked_steps(
    readings: Readings, corrections: Sequence[Correction], source: Source, cells: dict[str, str]
) -> tuple[Step, ...]:
    """Return the steps from one row's readings to its Re and coefficient. ``cells`` are the row's, by header."""
    traced, setup = _TracedReadings(readings), readings.setup
    reduction = reduce(traced, corrections)
    _name_the_steps(traced, reduction)
    needed: dict[_Named, None] = {}
    for name in ("reynolds_number", "darcy" if setup.piece.is_pipe else setup.piece.column):
        if (name, None) in traced.named:
            _gather(traced.named[name, None], traced, needed)
    given = [named for named in traced.named.values() if named in needed and named.is_reading]
    return (
        *(_given_step(named, setup, source, cells) for named in given),
        *(_worked_step(named, traced) for named in needed if not named.is_reading),
    )


def _name_the_steps(traced: _TracedReadings, reduction: Reduction) -> None:
    setup, unexpanded, line, result = traced.setup, reduction.unexpanded, reduction.line, reduction.result
    steps = {"flow_area": line.section.area, "hydraulic_diameter": line.section.hydraulic_diameter}
    steps |= {"flow": unexpanded.flow, "net_drop": line.drop}
    without_formula = {"acceleration"} if setup.taps and setup.pressure_from_gauges else set()
    if setup.inferred or setup.rig.yielding:
        without_formula.add("apparent_viscosity")
    if expansion := line.expansion:
        steps |= {"inlet": expansion.inlet_pressure, "outlet": expansion.outlet_pressure}
        steps |= {"mean_pressure": expansion.mean_pressure, "mass_flux": unexpanded.mass_flux}
        steps |= {"mean_density": line.density, "mean_viscosity": line.viscosity, "mean_flow": line.flow}
        steps |= {"log_expansion": expansion.log_expansion, "acceleration": line.acceleration}
        if isinstance(expansion.gas, RealGas):
            without_formula |= {"mean_density", "mean_viscosity", "log_expansion"}
    steps |= result.steps
    steps |= {"mean_velocity": steps.get("mean_velocity", result.velocity), "apparent_viscosity": result.viscosity}
    steps |= {"straight_loss": result.straight_loss, "reynolds_number": result.reynolds}
    if setup.piece.is_pipe:
        steps |= {"friction_factor": result.coefficient, "darcy": DARCY_PER_FANNING * result.coefficient}
    else:
        steps[setup.piece.column] = result.coefficient

    for name, value in steps.items():
        if not isinstance(value, Traced | np.ndarray | np.floating):  # a constant, or a step that was not taken
            continue
        reading = traced.named.get((_MAY_BE_READ.get(name, ""), None))
        if reading and math.isclose(value_of(reading.number), value_of(value), rel_tol=1e-12):
            traced.by_identity[id(value)] = reading
        else:
            has_formula = isinstance(value, Traced) and bool(value.operation) and name not in without_formula
            traced.add(_Named(name, value, has_formula=has_formula))


def _gather(step: _Named, traced: _TracedReadings, needed: dict[_Named, None]) -> None:
    """Add a step to those that are ``needed``, after all that it depends on."""
    if step in needed:
        return
    if step.has_formula:
        inputs = list(_named_operands(step.number, traced))
    else:
        names = () if step.is_reading else _LOOKED_UP_AT.get(step.name, ())
        inputs = [traced.named[name, None] for name in names if (name, None) in traced.named]
    for earlier in inputs:
        _gather(earlier, traced, needed)
    needed[step] = None


def _named_operands(number: Traced, traced: _TracedReadings) -> Iterator[_Named]:
    for operand in number.operands:
        if id(operand) in traced.by_identity:
            yield traced.by_identity[id(operand)]
        elif isinstance(operand, Traced):
            yield from _named_operands(operand, traced)


def _label(named: _Named, setup: Setup) -> tuple[str, str, str]:
    """Return a number's name in words, its symbol and its unit."""
    symbols = SYMBOLS if setup.piece.is_pipe else {**SYMBOLS, **OF_ANY_PIECE, **setup.piece.symbols}
    words, symbol, unit = symbols[named.name]
    if named.tap is not None:
        return f"{words} {named.tap + 1}", f"{symbol}{named.tap + 1}", unit
    if named.name == "head_loss" and setup.has("manometer"):
        words = "Manometer reading"
    if named.name == "pressure" and setup.expands:
        words = f"{words} ({setup.pressure_at})"
    return words, symbol, unit


def _digits(value: float, digits: int) -> str:
    return plain(value, digits).replace(",", "")


def _amount(named: _Named, setup: Setup) -> str:
    digits = _DIGITS + 1 if named.name in _ABSOLUTE_PRESSURES else _DIGITS
    text = _digits(value_of(named.number), _DIGITS_OF_READING if named.is_reading else digits)
    return f"{text} {_label(named, setup)[2]}".strip()


def _worked_step(named: _Named, traced: _TracedReadings) -> Step:
    setup = traced.setup
    words, symbol, _ = _label(named, setup)
    if not named.has_formula:
        return Step(words, symbol, "", "", _amount(named, setup), _remark(named.name, setup))

    def text_of(operand: Any, as_number: bool) -> str | None:
        if known := traced.by_identity.get(id(operand)):
            return _amount(known, setup) if as_number else _label(known, setup)[1]
        if isinstance(operand, Traced) and operand.operation:
            return None
        value = value_of(operand)
        return _CONSTANTS[value][as_number] if value in _CONSTANTS else _digits(value, 6)

    formula, numbers = (written(named.number, partial(text_of, as_number=as_number)) for as_number in (False, True))
    is_from_taps = any(operand.tap is not None for operand in _named_operands(named.number, traced))
    remark = "by the straight line through the taps" if is_from_taps else ""
    return Step(words, symbol, formula, numbers, _amount(named, setup), remark)


def _remark(name: str, setup: Setup) -> str:
    """Say where a step with no formula comes from."""
    straight = setup.rig.straight
    of_straight_pipe = f"by the curve of {quoted(straight)}" if straight else "from the Moody chart, at the pipe's Re"
    remarks = {
        "tare": "the loss read at zero flow",
        "straight_friction": of_straight_pipe,
        "outlet_friction": of_straight_pipe,
        "minor_loss": "fitted",
        "length": "from the first tap in use to the last",
        "apparent_viscosity": "from the fluid's laminar flow curve, as τ / (8V/D)",
        "acceleration": "from the straight line of ∫ρ dP against the taps' places",
        "pressure": "from the first and the last tap",
    }
    return remarks.get(name) or (f"of {setup.fluid.description}" if setup.fluid else "")


def _given_step(named: _Named, setup: Setup, source: Source, cells: dict[str, str]) -> Step:
    role, (words, symbol, _), amount = named.name, _label(named, setup), _amount(named, setup)
    if role not in setup.columns:
        is_assumed = role == "pressure" and not setup.rig.pressure and role not in source.constants
        return Step(words, symbol, "", "", amount, "1 atm, as none is given" if is_assumed else "")
    reading = source.readings[role]
    columns = reading.columns if named.tap is None else reading.columns[named.tap : named.tap + 1]
    filled = [column for column in columns if any(map(str.isdigit, cells.get(column, "")))]
    if not filled:
        return Step(words, symbol, "", "", amount, f"from {', '.join(map(quoted, columns))}")

    origins = [f"{quoted(column)} reads {cells[column]}" for column in filled]
    origins += [f"{quoted(column)} reads {quoted(cells[column])}" for column in reading.beside if column in cells]
    origins += [f"{quoted(column)} has no reading" for column in columns if column not in filled]
    remark, spec = ", ".join(origins), setup.rig.columns.get(role, ColumnSpec())
    arithmetic = _conversion([cells[column] for column in filled], reading.unit, spec, role, value_of(named.number))
    if arithmetic is None and reading.how:
        remark += f"; {reading.how}"
    return Step(words, symbol, "", arithmetic or "", amount, remark)


def _conversion(cells: list[str], unit_text: str, spec: ColumnSpec, role: str, value: float) -> str | None:
    """Return the arithmetic from the cells to SI, or None unless that gives the very number that was used."""
    if not all(re.fullmatch(r"-?\d*[.,]?\d+(?:[eE][-+]?\d+)?", cell) for cell in cells):
        return None
    calibrated: list[Values] = []
    for cell in cells:
        raw: Values = Traced(np.array(float(cell.replace(",", "."))))
        raw = (10**raw if spec.antilog else raw) - spec.zero
        calibrated.append(raw**spec.exponent * (spec.scale or 1.0) + spec.scale_offset)
    mean: Values = sum(calibrated) / len(calibrated)
    if unit := find_unit(unit_text, ROLES[role]):
        mean = mean * unit.factor + (0.0 if role in DIFFERENCES else unit.offset)
    if not math.isclose(value_of(mean), value, rel_tol=2e-6):
        return None

    def text_of(operand: Any) -> str | None:
        return None if isinstance(operand, Traced) and operand.operation else _digits(value_of(operand), 8)

    return written(mean, text_of) if mean.operation else ""


def budget_of(shifts: Mapping[ErrorSource, tuple[float, float]]) -> tuple[tuple[str, ...], ...]:
    """Return a line for each source, from its relative effect on Re and on the coefficient, and their sum."""
    sources = sorted(
        (source for source in shifts if max(map(abs, shifts[source])) > 1e-7),
        key=lambda source: -abs(shifts[source][1]),
    )
    if not sources:
        return ()
    lines: list[tuple[str, str, Any]] = [
        (source.name.replace("_", " "), source.kind, shifts[source]) for source in sources
    ]
    lines.append(("combined", "", np.linalg.norm([shifts[source] for source in sources], axis=0)))
    return tuple(
        (name, kind, *(f"{number(100 * abs(size), 2) if abs(size) > 1e-6 else 0} %" for size in sizes))
        for name, kind, sizes in lines
    )
