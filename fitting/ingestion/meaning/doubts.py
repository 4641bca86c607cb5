"""What the reader cannot settle from the table alone, with the answers that the user may choose from."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

from fitting.ingestion.formats.tables import Table
from fitting.ingestion.meaning.candidates import Candidate
from fitting.ingestion.meaning.columns import Column
from fitting.vocabulary.headers import fold
from fitting.vocabulary.phrases import listing, quoted


class Ask(Enum):
    """When a doubt becomes a question. For the last two, trying its answers on the rows decides."""

    ALWAYS = auto()
    IF_IT_MATTERS = auto()
    """Where an answer would change the result."""
    IF_BETTER = auto()
    """Where the rows as read cannot be used, or lie far from the Moody chart, and an answer mends that."""


@dataclass(frozen=True)
class Answer:
    settings: dict[str, Any]
    label: str
    why: str = ""
    penalty: float = 0.0
    """How unlikely it is before any physics, as a logarithm."""
    subject: str = ""
    """Answers that differ only in their unit share this."""


@dataclass(frozen=True)
class Doubt:
    key: str
    message: str
    """It may hold {gap}, for the change that another answer would make, or {likeliest}, for the first answer."""
    answers: list[Answer]
    ask: Ask = Ask.ALWAYS
    as_read: Answer | None = None
    """The answer that keeps things as they are read now, where there is such a reading."""
    example: dict[str, Any] = field(default_factory=dict)


def reference(table: Table, column: Column) -> str | int:
    """A column as a rig names it: by its header if that is its own, so that it also serves for other files."""
    if column.index in table.borrowed:
        return table.borrowed[column.index].name
    text = table.headers[column.index]
    own = (other for at, other in enumerate(table.headers) if at not in table.borrowed)
    alike = sum(other == text or fold(other) == fold(text) for other in own)
    return text if text and alike == 1 and not text.isdecimal() else table.position(column.index)


def entry_for(table: Table, columns: Iterable[Column]) -> dict[str, Any]:
    """Of the rig's ``columns``."""
    first, *others = columns
    names = [reference(table, column) for column in (first, *others)]
    sheet = {"sheet": table.borrowed[first.index].sheet} if first.index in table.borrowed else {}
    return sheet | {"column": names if others else names[0]}


def stating(table: Table, parts: Iterable[Candidate], **more: str) -> dict[str, Any]:
    """The settings that give each candidate its role."""
    entries = {}
    for part in parts:
        start = {"minus": reference(table, part.start)} if part.start else {}
        unit = {"unit": part.unit} if part.borrowed_unit else {}
        entries[part.role] = entry_for(table, part.columns) | start | unit | more
    return {"columns": entries}


def labels_of(candidates: Iterable[Candidate]) -> str:
    return listing(dict.fromkeys(title_of(column) for item in candidates for column in item.columns))


def title_of(column: Column) -> str:
    return quoted(column.label) if column.header.text else column.place
