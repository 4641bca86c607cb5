"""Signs that the columns chosen would give wrong numbers. Each refuses, and says how to settle it."""

import re
from dataclasses import replace

import numpy as np

from fitting.errors import InputError
from fitting.ingestion.formats import cells
from fitting.ingestion.meaning import refusals
from fitting.ingestion.meaning.candidates import SAME_WITHIN, Assignment, disagreement
from fitting.vocabulary.headers import fold, mentions
from fitting.vocabulary.phrases import listing, percent, quoted
from fitting.vocabulary.ways import HEADS, UNMEASURED, Way


def cross_check(job: Assignment, chosen: Way) -> None:
    """Where a table has both a result and the readings behind it, they must agree."""
    way = chosen.behind or UNMEASURED
    found = [job.candidates(role) for role in way.roles]
    if not way or any(len(columns) != 1 for columns in found) or (way.lead == "pressure_in" and job.rig.rise):
        return
    first, second = (job.values(job.binding(role, columns)) for role, columns in zip(way.roles, found, strict=True))
    with np.errstate(all="ignore"):
        derived = first / second if way.roles[1] == "duration" else np.abs(first - second)
    gap = disagreement(job.values(job.bindings[chosen.lead]), derived)
    if gap > SAME_WITHIN:
        own = quoted(job.table.label(job.bindings[chosen.lead].columns[0]))
        others = [quoted(job.table.label(columns[0])) for columns in found]
        raise InputError(
            f"{job.where}: {own} differs by {percent(100 * gap)} from what {listing(others)} give, so a unit may be "
            f"wrong. Choose with --column {chosen.lead}={own}, or with --column {way.lead}={others[0]}."
        )


def check_stopwatch(job: Assignment) -> None:
    binding = job.bindings.get("duration")
    if not binding:
        return
    column = job.table.first.columns[binding.columns[0]]
    read = cells.numbers(column, clock=True)
    if read.clock is None:
        return
    seconds, label = read.values[read.clock], quoted(job.table.label(binding.columns[0]))
    whole_minutes = np.all(seconds % 60 == 0) and seconds.min() >= 1200
    time_of_day = seconds.min() >= 3 * 3600 and np.all(np.diff(seconds) >= 0)
    if whole_minutes and re.search(r"(?i)min|mm:ss", job.table.label(binding.columns[0])):
        job.bindings["duration"] = replace(binding, factor=1 / 60)
        job.notes.append(f"Times in {label} are minutes:seconds by their header, though stored as hours:minutes.")
        return
    in_hours = (
        "h" in job.headers[binding.columns[0]].unit_text.lower()
        and not cells.matches(cells.texts(column), ":.*:").any()
    )
    if in_hours or ((whole_minutes or time_of_day) and "duration" not in job.rig.columns):
        raise InputError(
            f"{job.where}, column {label}: {quoted(column[int(np.argmax(read.clock))].as_py())} may be a time of day, "
            "hours and minutes, or minutes and seconds. Write each collection time in seconds, or confirm that it is "
            f"hours:minutes:seconds with --column duration={label}."
        )
    job.notes.append(f"Times in {label} are read as minutes:seconds, or hours:minutes:seconds.")


def check_manometer(job: Assignment) -> None:
    """A head is a column of the flowing fluid unless the rig says otherwise. The file may say otherwise."""
    heads = [role for role in HEADS if role in job.bindings]
    if not heads or heads[0] in job.rig.columns:
        return
    headers = [job.table.label(index) for role in heads for index in job.bindings[role].columns]
    for text in (*headers, *job.table.titles):
        words = fold(text)
        mercury = mentions(
            words if text in headers or mentions(words, "manometer") else words.replace("hg", ""), "mercury"
        )
        if mercury and job.rig.manometer is None:
            cause, remedy = "be read on mercury", "--manometer mercury"
        elif mentions(words, "inclined") and mentions(words, "manometer") and job.rig.manometer_angle is None:
            cause, remedy = "be read along an inclined tube", '--manometer-angle "30 deg" with its own angle'
        else:
            continue
        raise InputError(
            f"{job.where}: by {quoted(text)} the heads may {cause}. If so, add {remedy}. If they are upright "
            f"columns of the flowing fluid, confirm that with --column {heads[0]}={quoted(headers[0])}."
        )


def check_tare(job: Assignment) -> None:
    """Beside the vessel's own weight, a mass may be with the vessel or without."""
    mass = job.bindings.get("mass")
    tares = [text for text in job.table.headers if mentions(fold(text), "tare") or re.search(r"\w ?\+ ?\w", text)]
    if (
        mass
        and tares
        and "mass" not in job.rig.columns
        and not mentions(fold(label := job.table.label(mass.columns[0])), "net")
    ):
        raise InputError(
            f"{job.where}: {quoted(label)} may or may not include the vessel. If it is the fluid alone, add "
            f'--column mass={quoted(label)}; if not, write mass = {{ column = "{label}", zero = … }} under [columns].'
        )


def check_deltas(job: Assignment) -> None:
    """In a table of Q, ΔQ, p and Δp, the Δ may mark an uncertainty."""
    drop, pressures = job.bindings.get("pressure_drop"), job.candidates("pressure")
    if (
        drop
        and pressures
        and "pressure_drop" not in job.rig.columns
        and any(re.match("[Δ∆δ] ?[QqVv]", text) for text in job.table.headers)
    ):
        refusals.several_candidates(
            job.where, "pressure_drop", {index: job.table.label(index) for index in (*drop.columns, *pressures)}
        )
