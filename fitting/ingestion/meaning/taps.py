"""Several taps along the pipe: their columns and places, and whether plain pressures are gauge or absolute."""

import re
from dataclasses import replace

import numpy as np

from fitting.errors import InputError, Question
from fitting.ingestion.meaning.assignment import Assignment
from fitting.ingestion.meaning.candidates import Candidate, Evidence
from fitting.ingestion.meaning.columns import Column
from fitting.ingestion.meaning.unit_choices import unit_doubt
from fitting.vocabulary import ways
from fitting.vocabulary.headers import fold
from fitting.vocabulary.roles import TAPS

_LOWEST_ABSOLUTE = 5e4


def bind_taps(job: Assignment) -> None:
    """Three or more headers that name their places, or two where nothing else gives the length."""
    if job.rig.columns.keys() & set(ways.roles_of(*ways.LOSS_WAYS)):
        return
    placed = [item for item in job.columns if item.header.position is not None]
    has_length = job.rig.length is not None or "length" in job.table.constants
    dimensions = {item.header.unit and item.header.unit.dimension for item in placed}
    if len({item.header.position for item in placed}) < max(len(placed), 2 + has_length) or len(dimensions) > 1:
        return
    if not _falls_along([item for item in placed if not item.is_empty]):
        return  # they may be losses over several lengths, or of several bores
    if dimension := dimensions.pop():
        job.bind(Candidate("head_taps" if dimension == "length" else "pressure_taps", tuple(placed), Evidence.NAMED))
        return
    role = "head_taps" if placed[0].header.dimensions[:1] == ["length"] else "pressure_taps"
    job.await_unit(Candidate(role, tuple(placed), Evidence.WORD))
    job.doubts.append(unit_doubt(job, [job.awaiting_unit[role]]))


def _falls_along(placed: list[Column]) -> bool:
    if len(placed) < 2:
        return False
    first, *_, last = sorted(placed, key=lambda item: item.header.position or 0.0)
    return bool(np.sum(first.values > last.values) > np.sum(first.values < last.values))


def put_in_order(job: Assignment) -> None:
    """Give the taps' binding its places, from the rig or the headers, in the order of the flow."""
    for role in (role for role in TAPS if role in job.bindings):
        binding = job.bindings[role]
        named = [job.columns[index].header.position for index in binding.columns]
        places = binding.spec.at or tuple(place for place in named if place is not None)
        if len(set(places)) < max(len(binding.columns), 2):
            raise _no_places(job, role, len(binding.columns))
        order = np.argsort(places).tolist()
        job.bindings[role] = replace(
            binding,
            columns=tuple(binding.columns[at] for at in order),
            units=tuple(binding.units[at] for at in order),
            spec=replace(binding.spec, at=tuple(sorted(places))),
        )


def _no_places(job: Assignment, role: str, count: int) -> InputError:
    if count < 2:
        return InputError(
            f"{job.where}: {role} needs two or more columns, each with its place along the pipe. Set "
            f'`columns.{role} = {{ column = ["P1", "P2", "P3"], at = ["0.5 m", "1.5 m", "2.5 m"] }}`.'
        )
    example = {"columns": {role: {"at": [f"{0.5 * (at + 1):g} m" for at in range(count)]}}}
    message = f"each of the {count} taps needs its place along the pipe."
    return InputError(questions=[Question(message, job.where, f"columns.{role}.at", example=example)])


def datum_of(header: str, downstream: np.ndarray) -> str:
    """Of pressures in Pa whose unit does not say. Failing a word, a line is seldom run below half an atmosphere."""
    if named := re.search(
        r"\b(?:(abs|absolut\w*)|ga[u]?ge pressure|pressure ga[u]?ge (?:in|out)let|relative|uberdruck)\b", fold(header)
    ):
        return "absolute" if named[1] else "gauge"
    known = downstream[np.isfinite(downstream)]
    return "gauge" if len(known) and np.quantile(known, 0.1) < _LOWEST_ABSOLUTE else "absolute"
