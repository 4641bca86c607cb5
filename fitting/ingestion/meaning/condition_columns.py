"""Columns of conditions: temperature, properties, sizes and labels. One that may be another object's is not used."""

import numpy as np

from fitting.ingestion.formats import cells
from fitting.ingestion.meaning.candidates import Assignment
from fitting.vocabulary import roles
from fitting.vocabulary.phrases import quoted


def bind_conditions(job: Assignment, wanted: tuple[str, ...] = roles.CONDITIONS) -> None:
    rig = job.rig
    has_width = rig.width is not None or bool(job.candidates("width"))
    for role in (*roles.LABELS, *wanted):
        if role in job.bindings or (role in ("height", "depth") and not has_width):
            continue
        found = [index for index in job.candidates(role, loosely=True) if _is_own(job, role, index)]
        overruled = getattr(rig, role, None) is not None
        if len(found) == 1 or (found and not overruled and role != "pressure"):
            job.choose(role, found)
        free = [header for index, header in enumerate(job.headers) if index not in job.used]
        named = [
            header
            for header in free
            if header.role == role
            and header.by_word
            and not header.unit
            and not header.qualified
            and header.describes(_fluid(job))
        ]
        if named and not found and not overruled and role in (*roles.PROPERTIES, "temperature", "diameter", "length"):
            index = job.headers.index(named[0])
            if wanted == roles.CONDITIONS and not cells.blanks(job.table.first.columns[index]).all():
                job.bindings[role] = job.binding(role, [index])  # raises, with the cause
    _settle_line_pressure(job)


def _fluid(job: Assignment) -> str:
    return str(job.rig.fluid or job.table.constants.get("fluid", ""))


def _is_own(job: Assignment, role: str, index: int) -> bool:
    """Whether a column is about the pipe or the flowing fluid, and belongs to the table of readings."""
    header, table = job.headers[index], job.table
    if role in roles.LABELS:
        return True
    readings = [at for name, binding in job.bindings.items() if name not in roles.CONDITIONS for at in binding.columns]
    first, last = min(readings), max(readings)
    gaps = [
        at
        for at in range(min(index, first), max(index, last))
        if not table.headers[at] and cells.blanks(table.first.columns[at]).all()
    ]
    if gaps and not any(first < gap < last for gap in gaps):
        doubt = "stands apart from the readings"
    elif not header.describes(_fluid(job)) or (header.substance and "fluid" in job.bindings):
        doubt = f"is that of {header.substance}"
    elif (
        header.qualified and header.concepts and (role in roles.GEOMETRY or (role in roles.PROPERTIES and _fluid(job)))
    ):
        doubt = "may be that of something else"
    else:
        if header.qualified and header.concepts:
            job.notes.append(f"{quoted(header.text)} could be the fluid's {role}. Check that the right column is used.")
        return True
    job.notes.append(f"{quoted(header.text)} {doubt}, and is not used. To use it, add --column {role}={index + 1}.")
    return False


def _settle_line_pressure(job: Assignment) -> None:
    rig, line = job.rig, job.bindings.get("pressure")
    if line and "pressure" not in rig.columns and rig.pressure is None and not line.datum:
        label, values = quoted(job.table.label(line.columns[0])), job.values(line)
        if np.median(values[~np.isnan(values)] if np.any(~np.isnan(values)) else 0) < 5e4:
            del job.bindings["pressure"]
            job.notes.append(
                f"{label} is too low to be taken as the absolute line pressure unasked, and is not used. "
                'If it is a gauge pressure, add --unit pressure="kPa(g)", with its own unit.'
            )
        else:
            job.notes.append(
                f"{label} is taken as absolute. If it is gauge, give a unit like barg with --unit pressure=…."
            )
