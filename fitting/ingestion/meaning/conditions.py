"""Columns of conditions: temperature, properties, sizes and labels.

One that would change the answer is used or asked about.
"""

import re
from dataclasses import replace

import numpy as np

from fitting.errors import InputError
from fitting.ingestion.meaning.assignment import Assignment
from fitting.ingestion.meaning.candidates import Candidate, Evidence
from fitting.ingestion.meaning.doubts import Answer, Ask, Doubt, answers_for, entry_of, labels_of, noun
from fitting.ingestion.meaning.measurements import unit_doubt
from fitting.ingestion.meaning.merging import merged, values_of
from fitting.physics.flow import ATMOSPHERE
from fitting.properties.names import find_fluid
from fitting.vocabulary.headers import mentions
from fitting.vocabulary.phrases import quoted
from fitting.vocabulary.roles import CONDITIONS, GEOMETRY, LABELS, PROPERTIES

_LOWEST_ABSOLUTE = 5e4
_ASKED_FOR = ("temperature", "pressure", "diameter", "length", *PROPERTIES)
_APART = "stands apart from the readings"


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
    if role in ("viscosity", "kinematic_viscosity"):
        stated = rig.viscosity or rig.kinematic_viscosity or rig.k_prime or rig.viscosity_unknown
        return bool(stated or job.bindings.keys() & {"viscosity", "kinematic_viscosity"})
    return getattr(rig, role, None) is not None


def _bind_clear(job: Assignment, role: str) -> None:
    clear = [item for item in job.free(role) if item.is_clear]
    own = [
        item
        for item in clear
        if not _objection(job, item) or (_objection(job, item) == _APART and _is_only_source(job, item))
    ]
    found = merged([item for item in own if item.evidence == own[0].evidence], job.columns)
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
        as_read, *answers = (answer for item in found for answer in answers_for(job.table, [item]))
        message = f"{labels_of(found)} could each be the {noun(role)}, and the results differ by {{gap}}."
        job.doubts.append(Doubt(f"columns.{role}", message, answers, Ask.IF_IT_MATTERS, role, as_read))
    elif others:
        job.notes.append(f"{labels_of([first])} names the {role}; {labels_of(others)} could too.")


def _fluid(job: Assignment) -> str:
    return str(job.rig.fluid or job.table.constants.get("fluid", ""))


def _objection(job: Assignment, candidate: Candidate) -> str:
    """Why a column may not be about the pipe or the flowing fluid."""
    header, role, index = candidate.lead.header, candidate.role, candidate.lead.index
    if role in LABELS:
        return ""
    if not header.describes(_fluid(job)) or (header.substance and "fluid" in job.bindings):
        return f"is that of {header.substance}"
    if header.qualified and header.concepts and (role in GEOMETRY or (role in PROPERTIES and _fluid(job))):
        return "may be that of something else"
    readings = [at for name, binding in job.bindings.items() if name not in CONDITIONS for at in binding.columns]
    readings = [*readings, *job.reserved] or [index]
    first, last = min(readings), max(readings)
    gaps = [
        at
        for at in range(min(index, first), max(index, last))
        if not job.table.headers[at] and job.columns[at].is_empty
    ]
    return _APART if gaps and not any(first < gap < last for gap in gaps) else ""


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
        job.notes.append(f"{labels_of(found)} is taken as absolute. If it is gauge, give it a unit such as barg.")
    return bool(np.nanmedian(values) >= _LOWEST_ABSOLUTE)


def _doubt_others(job: Assignment, role: str) -> None:
    """Columns that were not good enough to use unasked. Most are only offered should the role be missing."""
    found = [item for item in job.free(role) if item.evidence < Evidence.NUMBERS or _may_be_temperature(item)]
    found = [item for item in found if item.evidence != Evidence.DIMENSION or _has_no_other_use(item)][:5]
    strong = merged([item for item in found if _would_be_missed(job, item)], job.columns)
    found = strong or merged(found, job.columns)
    for item in found:
        if item.is_clear and _objection(job, item):
            job.notes.append(f"{quoted(item.lead.label)} {_objection(job, item)}, and is not used.")
    if not found:
        return
    answers = [answer for item in found for answer in _answers(job, item)]
    unused = Answer({"columns": {role: False}}, f"No column is the {noun(role)}", "no such column", doubt=4.0)
    asked = unit_doubt(job, found[0])
    if found[0].unit is not None or found[0].evidence > Evidence.SYMBOL:
        remarks = [f"{labels_of([item])} {_objection(job, item) or 'may be it'}" for item in found]
        message = (
            f"{'; '.join(remarks)}."
            if not strong
            else f"{labels_of(found)} may be the {noun(role)}, which would change the results by {{gap}}."
        )
        asked = Doubt(f"columns.{role}", message, [])
    job.doubts.append(
        replace(asked, answers=answers, ask=Ask.IF_IT_MATTERS if strong else Ask.IF_NEEDED, role=role, as_read=unused)
    )


def _may_be_temperature(candidate: Candidate) -> bool:
    values = candidate.lead.values[candidate.lead.filled]
    return bool(len(values) and not candidate.lead.counts_rows and 0 < np.ptp(values) + 1e-9 < 0.3 * values.min())


def _has_no_other_use(candidate: Candidate) -> bool:
    header = candidate.lead.header
    if candidate.role == "pressure":
        return header.role in ("pressure_in", "pressure_out") or mentions(candidate.lead.name, "elsewhere")
    is_level = candidate.role in GEOMETRY and len(np.unique(candidate.lead.values)) > max(
        len(candidate.lead.values) // 2, 1
    )
    return header.role is None and not is_level and bool(header.name)


def _would_be_missed(job: Assignment, candidate: Candidate) -> bool:
    header, objection = candidate.lead.header, _objection(job, candidate)
    if candidate.role == "pressure":
        return _may_be_gas(job) and (
            candidate.evidence <= Evidence.WORD or header.role in ("pressure_in", "pressure_out")
        )
    if (
        candidate.evidence > Evidence.SYMBOL
        or objection.startswith("is that of")
        or mentions(candidate.lead.name, "manometer")
    ):
        return False
    if objection == _APART and not _in_step(job, candidate):
        return False
    if candidate.role in GEOMETRY:
        return (
            candidate.lead.varies
            and (header.by_word or header.unit is not None)
            and not mentions(candidate.lead.name, "other_object")
        )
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
    """A line pressure may be gauge or absolute."""
    answers = answers_for(job.table, [replace(candidate, evidence=max(candidate.evidence, Evidence.WORD))])
    unit, end = (
        candidate.lead.header.unit,
        {"pressure_in": "inlet", "pressure_out": "outlet"}.get(str(candidate.lead.header.role)),
    )
    if candidate.role == "pressure" and end and not job.rig.pressure_at:
        answers = [
            replace(
                own,
                settings=own.settings | {"pressure_at": end},
                label=own.label.replace("the pressure", f"the pressure at the {end}"),
                doubt=own.doubt - 2,
            )
            for own in answers
        ]
    if candidate.role != "pressure" or (unit and unit.datum):
        return answers
    both = []
    for answer in answers[:6]:
        text = answer.settings["columns"]["pressure"].get("unit", "")
        for datum, mark in (("gauge", " gauge"), ("absolute", " abs")):
            entry = entry_of(job.table, candidate) | {"unit": text + mark}
            both.append(
                replace(
                    answer,
                    settings=answer.settings | {"columns": {"pressure": entry}},
                    label=f"{answer.label}, {datum}",
                    short=f"{text} {datum}",
                    subject=answer.subject + datum,
                )
            )
    return both
