"""Columns of conditions: temperature, properties, sizes and labels.

One that would change the answer is used or asked about.
"""

import re
from dataclasses import replace

import numpy as np

from fitting.errors import InputError
from fitting.ingestion.formats.cells import is_numeric
from fitting.ingestion.meaning.assignment import Assignment
from fitting.ingestion.meaning.candidates import Candidate, Evidence, offered_as
from fitting.ingestion.meaning.doubts import Answer, Ask, Doubt, labels_of, stating
from fitting.ingestion.meaning.merging import merged, values_of
from fitting.ingestion.meaning.unit_choices import unit_answers
from fitting.physics.flow import ATMOSPHERE
from fitting.properties.names import find_fluid
from fitting.vocabulary.headers import mentions
from fitting.vocabulary.phrases import quoted
from fitting.vocabulary.roles import CONDITIONS, GEOMETRY, LABELS, PROPERTIES, kindred, noun

_LOWEST_ABSOLUTE = 5e4
_ASKED_FOR = ("temperature", "pressure", "diameter", "length", "density", "viscosity")
_APART = "it stands apart from the readings"
_ENDS = {"pressure_in": "inlet", "pressure_out": "outlet"}


def bind_conditions(job: Assignment, wanted: tuple[str, ...] = CONDITIONS) -> None:
    has_width = job.rig.width is not None or any(item.is_clear for item in job.free("width"))
    roles = [role for role in (*LABELS, *wanted) if role not in job.rig.columns]
    roles = [role for role in roles if has_width or role not in ("height", "depth")]
    for role in roles:
        _bind_clear(job, role)
    barometers = [item for item in job.columns if re.search("baro|atmos", item.name) and item.index not in job.used]
    if barometers and _may_be_gas(job) and any(own.datum == "gauge" for own in job.bindings.values()):
        job.warnings.append(
            f"{quoted(barometers[0].label)} is not used: gauge pressures are taken over 101.325 kPa. If the room's was "
            "far from that, give absolute pressures."
        )
    for role in roles if wanted == CONDITIONS else ():
        if role in _ASKED_FOR and job.is_open(role) and not _is_overruled(job, role):
            _doubt_others(job, role)


def _is_overruled(job: Assignment, role: str) -> bool:
    rig = job.rig
    if role == "viscosity":
        stated = rig.viscosity or rig.kinematic_viscosity or rig.k_prime or rig.viscosity_unknown
        return bool(stated or job.bindings.keys() & {"viscosity", "kinematic_viscosity"})
    return getattr(rig, role, None) is not None


def _bind_clear(job: Assignment, role: str) -> None:
    clear = [item for item in job.free(role) if item.is_clear]
    own = [
        item
        for item in clear
        if not objection(job, item) or (objection(job, item) == _APART and _is_only_source(job, item))
    ]
    found = merged([item for item in own if item.evidence == own[0].evidence])
    if not found or (role == "pressure" and not _is_line_pressure(job, found)):
        return
    if len(found) > 1 and getattr(job.rig, role, None) is not None:
        return
    first, *others = found
    job.bind(first)
    if first.lead.header.qualified and first.lead.header.concepts and role not in LABELS:
        job.notes.append(
            f"{quoted(first.lead.label)} could be the fluid's {role}. Check that the right column is used."
        )
    if others and role not in LABELS:
        as_read, *answers = (answer for item in found for answer in unit_answers(job, [item]))
        message = f"which column is the {noun(role)}? The results differ by {{gap}}."
        job.doubts.append(Doubt(f"columns.{role}", message, answers, Ask.IF_IT_MATTERS, as_read))
    elif others:
        job.notes.append(f"{labels_of([first])} names the {role}; {labels_of(others)} could too.")


def _fluid(job: Assignment) -> str:
    return str(job.rig.fluid or job.table.constants.get("fluid", ""))


def objection(job: Assignment, candidate: Candidate) -> str:
    """Why a column may not be about the pipe or the flowing fluid."""
    header, role, index = candidate.lead.header, candidate.role, candidate.lead.index
    if role in LABELS:
        return "it is a note beside the table" if _is_a_list_of_constants(job, index) else ""
    if _is_of_another_substance(job, candidate):
        return f"it is that of {header.substance}"
    if header.qualified and header.concepts and (role in GEOMETRY or (role in PROPERTIES and _fluid(job))):
        return "it may be that of something else"
    readings = [at for name, binding in job.bindings.items() if name not in CONDITIONS for at in binding.columns]
    readings = [*readings, *job.reserved] or [index]
    first, last = min(readings), max(readings)
    gaps = [
        at
        for at in range(min(index, first), max(index, last))
        if not job.table.headers[at] and job.columns[at].is_empty
    ]
    return _APART if gaps and not any(first < gap < last for gap in gaps) else ""


def _is_a_list_of_constants(job: Assignment, index: int) -> bool:
    """As in 'pipe ID | 12.7 | mm', apart from the other headers: what looks like a header has its value beside it."""
    beside = job.table.headers[index + 1 : index + 2]
    return index > 0 and not job.table.headers[index - 1] and any(map(is_numeric, beside))


def _is_of_another_substance(job: Assignment, candidate: Candidate) -> bool:
    header = candidate.lead.header
    return not header.describes(_fluid(job)) or bool(header.substance and "fluid" in job.bindings)


def _in_step(job: Assignment, candidate: Candidate) -> bool:
    """Whether a column is filled in the rows that the readings are, as a table of its own would not be."""
    taken = [job.columns[at].filled for at in job.used | job.reserved if not job.columns[at].is_text]
    return bool(taken) and np.array_equal(np.any(taken, axis=0), candidate.lead.filled)


def _is_only_source(job: Assignment, candidate: Candidate) -> bool:
    from_library = candidate.role in PROPERTIES and (_fluid(job) or job.rig.properties)
    return _in_step(job, candidate) and not from_library and candidate.role not in job.table.constants


def _is_line_pressure(job: Assignment, found: list[Candidate]) -> bool:
    """A lone pressure is, if its unit says gauge or absolute, or its size says absolute."""
    unit, values = found[0].lead.header.unit, values_of(found[0])
    if len(found) > 1 or np.isnan(values).all():
        return False
    if job.rig.pressure is not None or (unit and unit.datum):
        return True
    if np.nanmedian(values) >= _LOWEST_ABSOLUTE:
        job.notes.append(
            f"{labels_of(found)} is taken as absolute. If it is a gauge pressure, add 'gauge' to its unit."
        )
    return bool(np.nanmedian(values) >= _LOWEST_ABSOLUTE)


def _doubt_others(job: Assignment, role: str) -> None:
    """Columns that are named for the role, but not well enough to be used unasked."""
    named = list({own.lead: own for kin in reversed(kindred(role)) for own in job.free(kin)}.values())
    if role == "pressure":
        ends = [offered_as(role, column) for column in job.unread if column.header.role in _ENDS]
        named += [own for own in ends if own and own.lead not in [item.lead for item in named]]
    for item in (item for item in named if item.is_clear and objection(job, item)):
        job.notes.append(f"{labels_of([item])} is not used, as {objection(job, item)}.")
    if found := merged([item for item in named if _would_be_missed(job, item)]):
        answers = [answer for item in found for answer in _answers(job, item)]
        unused = Answer({"columns": dict.fromkeys(kindred(role), False)}, f"No column is the {noun(role)}", penalty=4.0)
        message = f"is {labels_of(found)} the {noun(role)}? That would change the results."
        job.doubts.append(Doubt(f"columns.{role}", message, answers, Ask.IF_IT_MATTERS, unused))


def _would_be_missed(job: Assignment, candidate: Candidate) -> bool:
    header, name = candidate.lead.header, candidate.lead.name
    if candidate.role == "pressure":
        return _may_be_gas(job) and (candidate.evidence <= Evidence.WORD or header.role in _ENDS)
    if _is_of_another_substance(job, candidate) or mentions(name, "manometer"):
        return False
    if objection(job, candidate) == _APART and not _in_step(job, candidate):
        return False
    if candidate.role in GEOMETRY:
        is_named = header.by_word or header.unit is not None
        return candidate.lead.varies and is_named and not mentions(name, "other_object")
    return not (candidate.role == "density" and candidate.is_clear and _is_another_liquids(job, candidate))


def _library_density(job: Assignment) -> float:
    """Of the fluid in a room, or NaN where it has no known name."""
    try:
        return (
            float(find_fluid(_fluid(job), job.rig.phase).state(293.15, ATMOSPHERE).density) if _fluid(job) else np.nan
        )
    except InputError:
        return np.nan


def _may_be_gas(job: Assignment) -> bool:
    return not (job.rig.density or _library_density(job)) > 300


def _is_another_liquids(job: Assignment, candidate: Candidate) -> bool:
    own = _library_density(job)
    return bool(own > 300 and abs(np.nanmedian(values_of(candidate)) / own - 1) > 0.25)


def _answers(job: Assignment, candidate: Candidate) -> list[Answer]:
    """A line pressure may also be gauge or absolute, and be read at one end."""
    name, header = labels_of([candidate]), candidate.lead.header
    answers = [
        replace(own, label=f"Yes: {name}" + (f", in {own.label}" if candidate.unit is None else ""))
        for own in unit_answers(job, [candidate])
    ]
    if candidate.role != "pressure":
        return answers
    if (end := _ENDS.get(str(header.role))) and not job.rig.pressure_at:
        answers = [
            replace(own, settings=own.settings | {"pressure_at": end}, penalty=own.penalty - 2) for own in answers
        ]
    if header.unit and header.unit.datum:
        return answers
    both = []
    for answer in answers[:6]:
        unit = answer.settings["columns"]["pressure"].get("unit", candidate.unit)
        for datum, mark in (("gauge", "gauge"), ("absolute", "abs")):
            settings = answer.settings | stating(job.table, [candidate], unit=f"{unit} {mark}")
            both.append(Answer(settings, f"{answer.label}, {datum}", "", answer.penalty, answer.subject + datum))
    return both
