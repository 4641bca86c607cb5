"""Asking for a size or a property that the rig lacks. It can always be typed, and the file may have it too."""

from dataclasses import replace

import numpy as np

from fitting.errors import Question
from fitting.ingestion.meaning.assignment import Assignment
from fitting.ingestion.meaning.candidates import Candidate, Evidence, offered_as
from fitting.ingestion.meaning.column_choices import answers_on_other_sheets
from fitting.ingestion.meaning.columns import Column
from fitting.ingestion.meaning.conditions import objection
from fitting.ingestion.meaning.doubts import Answer, Doubt, labels_of, stating
from fitting.ingestion.meaning.merging import merged
from fitting.ingestion.meaning.unit_choices import unit_doubt
from fitting.vocabulary.headers import fold, mentions
from fitting.vocabulary.roles import CONDITIONS, GEOMETRY, kindred, noun

_ROLES_FOR = {"height": ("height", "depth")}
"""Where several roles can meet one need."""


def doubts_for(job: Assignment, needed: Question) -> list[Doubt]:
    if needed.key == "fluid" and not job.rig.fluid:
        properties = [_unit_of_named_column(job, role) for role in ("density", "viscosity")]
        return [own for own in properties if own] if properties[0] else [_which_fluid(job, needed)]
    role = needed.key.rpartition(".")[2]
    if role == needed.key and (doubt := _unit_of_named_column(job, role)):
        return [doubt]
    is_own = role == needed.key and role in CONDITIONS
    answers = [answer for own in _ROLES_FOR.get(role, (role,)) for answer in _in_the_file(job, own)] if is_own else []
    return [Doubt(needed.key, needed.message, sorted(answers, key=lambda own: own.penalty), example=needed.example)]


def _which_fluid(job: Assignment, needed: Question) -> Doubt:
    words = fold(" ".join([*job.table.titles, *job.table.headers]))
    names = sorted(("water", "air"), key=lambda name: not mentions(words, name))
    answers = [Answer({"fluid": name}, name, penalty=2.0 * rank) for rank, name in enumerate(names)]
    return Doubt("fluid", needed.message, answers, example=needed.example)


def _unit_of_named_column(job: Assignment, role: str) -> Doubt | None:
    """Where one column is named for the role, and only lacks a unit."""
    named = next(filter(None, (job.free(own) for own in kindred(role))), []) if role in CONDITIONS else []
    found = merged([own for own in named if not own.lead.unit and not objection(job, own)])
    if len(found) != 1 or (found[0].evidence == Evidence.SYMBOL and not _has_the_shape(role, found[0].lead)):
        return None
    doubt = unit_doubt(job, found)
    unused = {"columns": dict.fromkeys(kindred(role), False)}
    return replace(doubt, answers=[*doubt.answers, Answer(unused, f"It is not the {noun(role)}", penalty=20.0)])


def _in_the_file(job: Assignment, role: str) -> list[Answer]:
    """Values that the file names but that could not be taken, and every column that could hold it."""
    texts = job.table.hints.get(role, [])
    numbers, answers = [text.split()[0] for text in texts], []
    for rank, (text, number) in enumerate(zip(texts, numbers, strict=True)):
        why = "the file gives the number alone" if numbers.count(number) > 1 else "the file names it"
        answers.append(Answer({role: text}, text, why, 0.2 * rank))
    named = {own.lead: own for own in job.free(role)}
    for column in job.unread:
        if own := named.get(column) or _unnamed(role, column):
            label = f"The {noun(own.role)} is {labels_of([own])}"
            answers.append(Answer(stating(job.table, [own]), label, objection(job, own), own.evidence + own.penalty))
    return answers + [own for own in answers_on_other_sheets(job, role) if own.penalty < Evidence.NONE]


def _unnamed(role: str, column: Column) -> Candidate | None:
    is_anothers = column.header.role is not None or column.is_aside
    return offered_as(role, column) if not is_anothers and _has_the_shape(role, column) else None


def _has_the_shape(role: str, column: Column) -> bool:
    """A size takes few values, a channel's depth any, and a temperature or a property changes little."""
    values = column.values[column.filled]
    if not len(values) or column.counts_rows or values.min() <= 0:
        return False
    if role in GEOMETRY:
        return column.is_stepped or role == "depth"
    return bool(np.ptp(values) < 0.5 * values.min())
