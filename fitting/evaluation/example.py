"""A worked example: one row goes through the reduction itself, with numbers that keep their own working."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from fitting.evaluation.reduction import Reducer
from fitting.evaluation.tracing import Traced
from fitting.physics.arrays import Values
from fitting.physics.flow import GRAVITY
from fitting.physics.friction import DARCY_PER_FANNING
from fitting.rig.keys import ColumnSpec
from fitting.storage.provenance import Source, Step
from fitting.vocabulary.phrases import number, plain, quoted
from fitting.vocabulary.roles import DIFFERENCES, ROLES
from fitting.vocabulary.symbols import OF_ANY_PIECE, SYMBOLS
from fitting.vocabulary.units import find_unit

_CONSTANTS = {GRAVITY: ("g", "9.80665 m/s²"), math.pi / 4: ("π / 4",) * 2}
_DIGITS = 5
_SECOND_NAMES_IN_PIPE = {"density": "mean_density", "viscosity": "mean_viscosity"}
_SECOND_NAMES_IN_PIECE = {"density": "local_density", "viscosity": "local_viscosity"}
"""The names of a property that is looked up a second time, at another pressure."""


@dataclass
class _Recorder:
    """As the reduction's ``nudge``, it sees every named quantity, and hands back a number that stands for it."""

    reducer: Reducer
    seen: dict[str, Traced] = field(default_factory=dict)
    taps: list[Traced] = field(default_factory=list)

    def __call__(self, name: str, value: Values) -> Values:
        if np.ndim(value) == 2:
            self.taps = [self(f"{name}.{at + 1}", own) for at, own in enumerate(value[0])]
            return value
        if name == "tap_drop":
            return self._along_the_taps()
        traced = Traced.of(value)
        read = self.seen.get("pressure_drop")
        if name == "whole_drop" and read is not None and math.isclose(read.value, traced.value, rel_tol=1e-12):
            return Traced(traced.array, "pressure_drop")
        if name not in _symbols(self.reducer) and "." not in name:
            return value
        if traced.name:
            return traced
        while name in self.seen and not np.isclose(
            self.seen[name].value, traced.value, rtol=1e-12, atol=0, equal_nan=True
        ):
            second_names = _SECOND_NAMES_IN_PIPE if self.reducer.setup.piece.is_pipe else _SECOND_NAMES_IN_PIECE
            name = second_names.get(name, f"{name}′")
        if name == "apparent_viscosity" and (self.reducer.setup.inferred or self.reducer.setup.rig.yielding):
            traced = Traced.of(traced.array)
        self.seen.setdefault(name, traced)
        return Traced(traced.array, name)

    def _along_the_taps(self) -> Traced:
        """A least-squares slope is a weighted sum of the readings."""
        known = self.reducer.used_taps & np.isfinite([tap.value for tap in self.taps])
        places = np.array(self.reducer.setup.taps)
        along = places[known] - places[known].mean()
        weights = -along / (along @ along) * np.ptp(places[self.reducer.used_taps])
        first, *others = (tap for tap, used in zip(self.taps, known, strict=True) if used)
        terms = [-weight * (first - tap) for weight, tap in zip(weights[1:].round(12), others, strict=True)]
        return Traced.of(sum(terms))


def worked_steps(reducer: Reducer, source: Source, cells: dict[str, str]) -> tuple[Step, ...]:
    """``reducer`` has one row, and ``cells`` are that row's as written, by header."""
    recorder = _Recorder(reducer)
    reducer(recorder)
    seen = recorder.seen
    if reducer.setup.piece.is_pipe:
        seen["darcy"] = Traced.of(DARCY_PER_FANNING * Traced(seen["friction_factor"].array, "friction_factor"))
    needed, pending = set[str](), ["reynolds_number", "darcy", reducer.setup.piece.column]
    while pending:
        if (name := pending.pop()) not in needed and name in seen and math.isfinite(seen[name].value):
            needed.add(name)
            pending += seen[name].names()
            if name.endswith(("density", "viscosity")) and name not in reducer.readings and not seen[name].parts:
                pending += (
                    ["shear_rate"]
                    if name == "apparent_viscosity"
                    else ["temperature", "mean_pressure" if name.startswith("mean") else "pressure"]
                )
    given = [
        name for name in seen if name in needed and (name in reducer.readings or "." in name) and not seen[name].parts
    ]
    others = [name for name in seen if name in needed and name not in given]
    steps = [_given(name, seen[name].value, reducer, source, cells) for name in given]
    steps += [_worked(name, seen, set(given), reducer) for name in others]
    renamed = {"Head loss": "Manometer reading"} if reducer.setup.has("manometer") else {}
    if "inlet" in seen:
        renamed["Line pressure"] = f"Line pressure ({reducer.setup.pressure_at})"
    return tuple(replace(step, name=renamed.get(step.name, step.name)) for step in steps)


def _symbols(reducer: Reducer) -> Mapping[str, tuple[str, str, str]]:
    piece = reducer.setup.piece
    return SYMBOLS if piece.is_pipe else {**SYMBOLS, **OF_ANY_PIECE, **piece.symbols}


def _symbol(name: str, reducer: Reducer) -> tuple[str, str, str]:
    """Its name in words, its symbol and its unit."""
    base, _, tap = name.rstrip("′").partition(".")
    words, symbol, unit = _symbols(reducer)[base]
    return f"{words} {tap}".strip(), f"{symbol}{tap}{'′' * name.count('′')}", unit


def _amount(name: str, value: float, digits: int, reducer: Reducer) -> str:
    return f"{plain(value, digits).replace(',', '')} {_symbol(name, reducer)[2]}".strip()


def _worked(name: str, seen: dict[str, Traced], given: set[str], reducer: Reducer) -> Step:
    def digits(own: str) -> int:
        return 8 if own in given else _DIGITS + (own in ("pressure", "inlet", "outlet", "mean_pressure"))

    def leaf(part: Traced, as_number: bool) -> str:
        if part.name:
            return (
                _amount(part.name, part.value, digits(part.name), reducer)
                if as_number
                else _symbol(part.name, reducer)[1]
            )
        return _CONSTANTS.get(part.value, (plain(part.value, 6).replace(",", ""),) * 2)[as_number]

    traced, (words, symbol, _) = seen[name], _symbol(name, reducer)
    result = _amount(name, traced.value, digits(name), reducer)
    if traced.parts:
        remark = "by the straight line through the taps" * any("." in own for own in traced.names())
        formula, numbers = (traced.written(partial(leaf, as_number=own)) for own in (False, True))
        return Step(words, symbol, formula, numbers, result, remark)
    fluid, straight = reducer.setup.fluid, reducer.setup.rig.straight
    remarks = {
        "tare": "the loss read at zero flow" + ", times D / (4 L)" * reducer.setup.piece.is_pipe,
        "straight_friction": f"by the curve of {quoted(straight)}"
        if straight
        else "from the Moody chart, at the pipe's Re",
        "minor_loss": "fitted",
        "length": "from the first tap in use to the last",
        "apparent_viscosity": "from the fluid's laminar flow curve, as τ / (8V/D)",
        "acceleration": "from the straight line of ∫ρ dP against the taps' places",
        "pressure": "from the first and the last tap",
    }
    return Step(
        words, symbol, "", "", result, remarks.get(name.rstrip("′")) or (f"of {fluid.description}" if fluid else "")
    )


def _given(name: str, value: float, reducer: Reducer, source: Source, cells: dict[str, str]) -> Step:
    role, _, tap = name.partition(".")
    (words, symbol, _), result = _symbol(name, reducer), _amount(name, value, 8, reducer)
    if role not in reducer.setup.columns:
        is_default = role == "pressure" and not reducer.setup.rig.pressure and role not in source.constants
        return Step(words, symbol, "", "", result, "1 atm, as none is given" if is_default else "")
    reading = source.readings[role]
    columns = reading.columns[int(tap) - 1 : int(tap)] if tap else reading.columns
    filled = [column for column in columns if any(map(str.isdigit, cells.get(column, "")))]
    written = [cells[column] for column in filled]
    spec = reducer.setup.rig.columns.get(role, ColumnSpec())
    arithmetic = _conversion(written, reading.unit, spec, role, value)
    origin = ", ".join(
        f"{quoted(own)} reads {cells[own] if own in filled else quoted(cells[own])}"
        for own in (*filled, *reading.beside)
        if own in cells
    )
    origin += "".join(f", {quoted(own)} has no reading" for own in columns if own not in filled)
    if not written:
        return Step(words, symbol, "", "", result, f"from {', '.join(map(quoted, columns))}")
    return Step(
        words,
        symbol,
        "",
        arithmetic or "",
        result,
        origin + f"; {reading.how}" * (arithmetic is None and bool(reading.how)),
    )


def _conversion(written: list[str], unit_text: str, spec: ColumnSpec, role: str, value: float) -> str | None:
    """From the cells to SI, or None unless that gives the very number that was used."""
    unit = find_unit(unit_text, ROLES[role])
    if not written or not all(re.fullmatch(r"-?\d*[.,]?\d+(?:[eE][-+]?\d+)?", cell) for cell in written):
        return None
    each: list[Values] = []
    for cell in written:
        raw: Values = Traced(np.array(float(cell.replace(",", "."))), "cell")
        raw = (10**raw if spec.antilog else raw) - spec.zero
        each.append(raw**spec.exponent * (spec.scale or 1.0) + spec.scale_offset)
    total: Values = sum(each[1:], each[0]) / len(each)
    if unit:
        total = total * unit.factor + unit.offset * (role not in DIFFERENCES)
    if not math.isclose(total.value, value, rel_tol=2e-6):
        return None
    return total.written(lambda part: plain(part.value, 8).replace(",", "")) if total.parts else ""


def budget_of(shifts: dict[tuple[str, str], tuple[float, float]]) -> tuple[tuple[str, ...], ...]:
    """From each source's relative effect on Re and on f."""
    lines = sorted(
        ((origin, own) for origin, own in shifts.items() if max(map(abs, own)) > 1e-7),
        key=lambda line: -abs(line[1][1]),
    )
    sizes = [own for _, own in lines]
    lines += [
        (("", "combined"), (math.hypot(*(own[0] for own in sizes)), math.hypot(*(own[1] for own in sizes))))
    ] * bool(lines)
    return tuple(
        (
            quantity.replace("_", " "),
            kind,
            *(f"{number(100 * abs(size), 2) if abs(size) > 1e-6 else 0} %" for size in own),
        )
        for (kind, quantity), own in lines
    )
