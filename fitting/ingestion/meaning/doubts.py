"""What the reader cannot settle from the table alone, with the answers that it can think of."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import product
from typing import Any

import numpy as np

from fitting.ingestion.formats.tables import Table
from fitting.ingestion.meaning.candidates import Candidate, Evidence, units_to_offer
from fitting.ingestion.meaning.columns import Column
from fitting.vocabulary.headers import fold, power_in
from fitting.vocabulary.phrases import listing, quoted
from fitting.vocabulary.roles import ROLES
from fitting.vocabulary.units import find_unit


class Ask(Enum):
    """When a doubt becomes a question. Trying its answers on the rows decides."""

    ALWAYS = auto()
    IF_NEEDED = auto()
    """Its role is missing without it."""
    IF_IT_MATTERS = auto()
    """Also where an answer would change the result."""
    IF_BETTER = auto()
    """Also where the rows as read cannot be used, or lie far from the Moody chart, and an answer mends that."""


@dataclass(frozen=True)
class Answer:
    settings: dict[str, Any]
    label: str
    short: str = ""
    """How it is named beside another question's answer."""
    reason: str = ""
    doubt: float = 0.0
    """How unlikely it is before any physics, as a logarithm."""
    subject: str = ""
    """Answers that differ only in their unit share this."""
    columns: frozenset[int] = frozenset()


@dataclass(frozen=True)
class Doubt:
    key: str
    message: str
    answers: list[Answer]
    ask: Ask = Ask.ALWAYS
    role: str = ""
    as_read: Answer | None = None
    """The answer that keeps things as they are read now, where there is such a reading."""
    example: dict[str, Any] = field(default_factory=dict)


def reference(table: Table, column: Column) -> str | int:
    """A column as a rig names it: by its header if that is its own, so that it also serves for other files."""
    text = table.headers[column.index]
    alike = sum(other == text or fold(other) == fold(text) for other in table.headers)
    return text if text and alike == 1 and not text.isdecimal() else table.position(column.index)


def entry_of(table: Table, candidate: Candidate) -> dict[str, Any]:
    names = [reference(table, column) for column in candidate.columns]
    entry: dict[str, Any] = {"column": names[0] if len(names) == 1 else names}
    return entry | ({"unit": candidate.unit} if candidate.borrowed_unit else {})


def noun(role: str) -> str:
    special = {"duration": "time", "head_gradient": "hydraulic gradient", "reynolds": "Reynolds number"}
    if role.endswith(("_in", "_out")):
        return f"{role.split('_')[1]}let {role.split('_')[0]}"
    return special.get(role, role.replace("_", " "))


def labels_of(candidates: Sequence[Candidate]) -> str:
    return listing(dict.fromkeys(quoted(column.label) for item in candidates for column in item.columns))


def answers_for(table: Table, parts: Sequence[Candidate], doubt: float = 0.0) -> list[Answer]:
    """Every way to state these candidates in a rig. Two taps of one rig share their unit."""
    choices = [_units_of(part) for part in parts]
    share = len(parts) == 2 and ROLES[parts[0].role] == ROLES[parts[1].role] and len(choices[0]) == len(choices[1])
    doubt += sum(part.doubt for part in parts) / len(parts) + 0.7 * max(part.evidence for part in parts)
    subject = listing(f"{labels_of([part])} is the {noun(part.role)}" for part in parts)
    answers = []
    for units in zip(*choices, strict=True) if share else product(*choices):
        entries = {part.role: entry_of(table, part) | stated for part, (_, stated, _) in zip(parts, units, strict=True)}
        texts = listing(dict.fromkeys(text for text, *_ in units if text not in ("", "1")))
        answers.append(
            Answer(
                {"columns": entries},
                f"{subject}, in {texts}" if texts else subject,
                texts if any(stated for _, stated, _ in units) else labels_of(parts),
                parts[0].reason,
                doubt + sum(own for *_, own in units) / (2 if share else 1),
                subject,
                frozenset(column.index for part in parts for column in part.columns),
            )
        )
    return sorted(answers, key=lambda answer: answer.doubt)


def _units_of(candidate: Candidate) -> list[tuple[str, dict[str, Any], float]]:
    """Each unit's text, what the rig must state for it, and its doubt."""
    header = candidate.lead.header
    if header.scaled and candidate.unit is not None:
        unit = "" if ROLES[candidate.role] == "number" else candidate.unit
        factors = (1 / power, power) if (power := power_in(header.text)) else ()
        return [
            (f"units of {factor:g} {unit}".strip(), {"scale": f"{factor:g} {unit}".strip()}, 0.0) for factor in factors
        ]
    is_stated = candidate.unit is not None and not candidate.rival_unit and candidate.evidence <= Evidence.UNIT
    return [
        (text, {} if is_stated else {"unit": text}, doubt + _unusual(candidate, text))
        for text, doubt in units_to_offer(candidate)
    ]


def _unusual(candidate: Candidate, text: str) -> float:
    """A temperature far from a room's is the less likely."""
    unit, column = find_unit(text, "temperature"), candidate.lead
    if candidate.role != "temperature" or not unit or not column.filled.any():
        return 0.0
    return min(abs(float(unit.to_si(np.median(column.values[column.filled]))) - 295) / 15, 8.0)
