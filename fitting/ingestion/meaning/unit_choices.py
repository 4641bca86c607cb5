"""What is a column's unit? Every usual one that its header allows is on offer."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fitting.ingestion.meaning.assignment import Assignment
from fitting.ingestion.meaning.candidates import Candidate
from fitting.ingestion.meaning.columns import Column
from fitting.ingestion.meaning.doubts import Answer, Doubt, entry_for, labels_of, stating
from fitting.ingestion.meaning.standard_volumes import standard_volume_doubt
from fitting.vocabulary import ways
from fitting.vocabulary.headers import mentions, power_in
from fitting.vocabulary.roles import ROLES, kindred, noun
from fitting.vocabulary.units import DIMENSIONS, find_unit, readings

_ROOM = 295.0
_WITH_NO_UNIT = {"flow": ("reynolds",), "pressure_drop": ("wall_shear", "f_darcy", "f_fanning")}
"""What else a column may be that was chosen as the flow or the loss, and whose header says nothing."""


def unit_doubt(job: Assignment, parts: Sequence[Candidate]) -> Doubt:
    """For one role, or for two taps, which share their unit."""
    if doubt := standard_volume_doubt(job, parts[0]):
        return doubt
    role = parts[0].role
    message, own = _what_is_open(parts)
    if role == "viscosity" and "unit" in own and mentions(parts[0].lead.name, "kinematic"):
        own = {"unit": DIMENSIONS["kinematic_viscosity"].usual[0]}
    answers = unit_answers(job, parts) + list(_other_quantities(job, parts[0]))
    return Doubt(f"columns.{role}.unit", message, answers, example=stating(job.table, parts, **own))


def _what_is_open(parts: Sequence[Candidate]) -> tuple[str, dict[str, Any]]:
    """The question, and the form of an answer of one's own."""
    header, names, wanted = parts[0].lead.header, labels_of(parts), DIMENSIONS[ROLES[parts[0].role]]
    usual = {"unit": wanted.usual[0]}
    if header.scaled:
        per_length = " A loss per length has a unit such as Pa/m or m/m." if header.measures == "loss" else ""
        message = f"does the factor in {names} multiply or divide the readings?{per_length}"
        return message, {"unit": f"1e-3 {wanted.si}".removesuffix(" 1")}
    if parts[0].rival_unit:
        return f"in {names}, is M mega, or a slip for milli?", usual
    written = readings(header.unit_text)
    if header.unit_text and " or " not in header.unit_text and not any(_fits(unit.text, parts[0]) for unit in written):
        if written and written[0].dimension != "number":
            other = DIMENSIONS[written[0].dimension].noun
            return f"in {names}, {header.unit_text} is not {wanted.noun} but {other}. What is the unit?", usual
        message = f"{header.unit_text} is not a known unit of {wanted.noun}. What is one unit of {names} worth?"
        return message, {"zero": 0, "scale": f"1 {wanted.usual[0]}"}
    return f"what is the unit of {names}?", usual


def _fits(unit: str, part: Candidate) -> bool:
    return unit != "%" and find_unit(unit, *(ROLES[role] for role in kindred(part.role))) is not None


def unit_answers(job: Assignment, parts: Sequence[Candidate]) -> list[Answer]:
    """The likeliest first. A column whose unit is known has one answer."""
    first, subject = parts[0], labels_of(parts)
    if first.lead.header.scaled and first.unit is not None:
        unit = "" if ROLES[first.role] == "number" else first.unit
        factors = (1 / power, power) if (power := power_in(first.lead.header.text)) else ()
        scales = [f"{factor:g} {unit}".strip() for factor in factors]
        return [Answer(stating(job.table, parts, scale=own), f"1 stands for {own}", subject=subject) for own in scales]
    if first.rival_unit and first.unit:
        units = (first.unit.replace("M", "m", 1), first.rival_unit)
        return [Answer(stating(job.table, parts, unit=own), own, "", at, subject) for at, own in enumerate(units)]
    if first.unit is not None:
        return [Answer(stating(job.table, parts), subject, subject=subject)]
    answers = []
    for role_rank, role in enumerate(_roles_allowed(job, first)):
        own = [_as_role(job, part, role) for part in parts]
        penalties = {
            unit: 0.2 * min(rank, 10) + 1.2 * role_rank + _unusual(role, unit, first.lead)
            for rank, unit in enumerate(_units(role, first.lead))
        }
        plain = {
            unit: Answer(stating(job.table, own, unit=unit), _unit_label(unit, role, first.lead), "", penalty, subject)
            for unit, penalty in sorted(penalties.items(), key=lambda item: item[1])
        }
        answers += [
            *plain.values(),
            *(u_tube for unit in plain for u_tube in _on_a_u_tube(job, plain[unit], role, unit)),
        ]
    return answers


def _roles_allowed(job: Assignment, part: Candidate) -> list[str]:
    """A word in the header limits the dimensions, a symbol only orders them, and the other tap fixes them."""
    header, name = part.lead.header, part.lead.name
    roles = list(kindred(part.role))
    if any(part.role in way.roles and job.bindings.keys() & set(way.roles) for way in ways.LOSS_WAYS):
        return roles[:1]
    if "viscosity" in roles and (mentions(name, "kinematic") or mentions(name, "dynamic")):
        return ["kinematic_viscosity" if mentions(name, "kinematic") else "viscosity"]
    if job.rig.manometer and (heads := [role for role in roles if role in ways.HEADS]):
        return heads
    named = [role for dimension in header.dimensions for role in roles if ROLES[role] == dimension]
    return named if named and header.by_word else list(dict.fromkeys([*named, *roles]))


def _as_role(job: Assignment, part: Candidate, role: str) -> Candidate:
    """A role that the rig names keeps its name there: the unit then decides among its kindred."""
    if part.role in job.rig.columns:
        return part
    return replace(part, role=next(own for own in kindred(part.role) if ROLES[own] == ROLES[role]))


def _units(role: str, column: Column) -> list[str]:
    dimension = DIMENSIONS[ROLES[role]]
    written = [text for text in column.header.unit_text.split(" or ") if find_unit(text, ROLES[role])]
    usual = ("m/m", "mm/m", "cm/m") if role == "head_gradient" else (*dimension.usual, *dimension.rarer)
    return list(dict.fromkeys([*(text for text in written if text != "%"), *usual]))


def _unit_label(unit: str, role: str, column: Column) -> str:
    if role in ways.HEADS and ROLES[role] == "length":
        return f"{'inches' if unit == 'in' else unit} of the fluid"
    return f"{unit} ({noun(role)})" if role in ("velocity", "head_gradient") and column.header.role != role else unit


def _on_a_u_tube(job: Assignment, height: Answer, role: str, unit: str) -> list[Answer]:
    if role not in ways.HEADS or unit not in ("mm", "cm", "in") or job.rig.manometer:
        return []
    settings = height.settings | {"manometer": "mercury"}
    return [
        replace(
            height,
            settings=settings,
            label=f"{'inches' if unit == 'in' else unit} on a mercury U-tube",
            penalty=height.penalty + 1.5,
        )
    ]


def _unusual(role: str, unit: str, column: Column) -> float:
    """A temperature far from a room's is the less likely."""
    found = find_unit(unit, "temperature")
    if role != "temperature" or not found or not column.filled.any():
        return 0.0
    return min(abs(float(found.to_si(np.nanmedian(column.values))) - _ROOM) / 15, 8.0)


def _other_quantities(job: Assignment, part: Candidate) -> Iterator[Answer]:
    if part.role in job.rig.columns and not part.lead.header.role and not part.lead.unit:
        for role in _WITH_NO_UNIT.get(part.role, ()):
            settings = {"columns": {part.role: False, role: entry_for(job.table, part.columns)}}
            yield Answer(settings, f"It is the {noun(role)}", penalty=6.0)
