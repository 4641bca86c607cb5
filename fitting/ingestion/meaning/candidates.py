"""The roles that a column's header gives it, and those that it does not rule out."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import IntEnum

from fitting.ingestion.meaning.columns import Column
from fitting.vocabulary.headers import Header, parse_header
from fitting.vocabulary.roles import LABELS, ROLES, kindred
from fitting.vocabulary.units import normalize, role_in
from fitting.vocabulary.ways import LOSS_WAYS, roles_of


class Evidence(IntEnum):
    """What speaks for a role. Lower is stronger: up to UNIT a column is read unasked, and beyond only offered."""

    NAMED = 0
    HINTED = 1
    UNIT = 2
    WORD = 3
    SYMBOL = 4
    NONE = 5


_WHY = {
    Evidence.NAMED: "its name and its unit say so",
    Evidence.HINTED: "its name and its unit suggest that",
    Evidence.UNIT: "its unit says so",
    Evidence.WORD: "its name says so, but gives no unit",
    Evidence.SYMBOL: "its symbol may mean that, and it has no unit",
    Evidence.NONE: "its header does not rule it out",
}
_STANDS_FOR = {
    **dict.fromkeys(("pressure", "piezometer"), "pressure_drop"),
    **dict.fromkeys(("head", "height"), "head_loss"),
    **{"piezometer_in": "pressure_in", "piezometer_out": "pressure_out", "radius": "diameter"},
}
"""Headers that fill a role where none names it outright."""


@dataclass(frozen=True)
class Candidate:
    role: str
    columns: tuple[Column, ...]
    """Several where they are repeated readings, or fill each other's gaps."""
    evidence: Evidence
    unit: str | None = None
    """As the file has it, or as it follows from the numbers. None where it is not known."""
    reason: str = ""
    penalty: float = 0.0
    """How much less likely this is than others of the same evidence, as a logarithm."""
    borrowed_unit: bool = False
    start: Column | None = None
    """What an amount is counted from: the empty bucket, or the meter before the timing."""

    @property
    def why(self) -> str:
        return self.reason or _WHY[self.evidence]

    @property
    def lead(self) -> Column:
        return self.columns[0]

    @property
    def is_clear(self) -> bool:
        return self.evidence <= Evidence.UNIT and not self.lead.header.scaled and not self.rival_unit

    @property
    def rival_unit(self) -> str:
        return self.lead.header.unit.rival if self.lead.header.unit else ""


def candidates_of(column: Column) -> list[Candidate]:
    """Those that its header names, the likeliest first."""
    if column.is_empty:
        return []
    if column.header.role in LABELS:
        return [Candidate(str(column.header.role), (column,), Evidence.NAMED, "", "its name says so")]
    if column.is_text and not column.header.unit:
        return []
    best: dict[str, Candidate] = {}
    for candidate in sorted(_named(column), key=lambda item: (item.evidence, item.penalty)):
        best.setdefault(candidate.role, candidate)
    return list(best.values())


def _named(column: Column) -> Iterator[Candidate]:
    header = column.header
    if header.unit and header.role:
        evidence = Evidence.UNIT if header.by_unit_only else Evidence.NAMED
        yield from _with_stand_in(Candidate(header.role, (column,), evidence, header.unit.text))
    name = _name_alone(header)
    if name.unit is None and name.role:
        evidence = Evidence.WORD if name.by_word else Evidence.SYMBOL
        step = 1.5 if name.by_word or name.concepts == ("pressure",) else 0.3
        for rank, dimension in enumerate(name.dimensions):
            if (role := name.role_with(dimension)) and (rank == 0 or dimension not in ("gradient", "number")):
                yield from _with_stand_in(Candidate(role, (column,), evidence, penalty=rank * step))


def _name_alone(header: Header) -> Header:
    """In 'Q [kPa]' it may be the unit that is wrong."""
    return parse_header(header.name) if header.by_unit_only else header


def _with_stand_in(candidate: Candidate) -> Iterator[Candidate]:
    if candidate.role in ROLES or candidate.role == "friction":
        yield candidate
    if role := _STANDS_FOR.get(candidate.role):
        may_be_static = candidate.unit is None and "pressure" in candidate.lead.header.concepts
        evidence = max(candidate.evidence, Evidence.HINTED)
        yield replace(candidate, role=role, evidence=evidence, penalty=candidate.penalty + 1.5 * may_be_static)


def offered_as(role: str, column: Column) -> Candidate | None:
    """The column in this role, or in the kindred one that its unit fits. None if its header or its cells say no."""
    header = column.header
    if column.is_text or not column.filled.any() or header.role in LABELS or _names_another_quantity(header, role):
        return None
    if not header.role and re.search(r"[*^√]", normalize(header.name)):  # a formula of other columns
        return None
    has_other_symbol = bool(header.concepts) and not _is_of_the_kind(header, role)
    penalty = 2.0 * column.is_aside + 2.0 * has_other_symbol
    if column.unit not in ("", "%") and (own := role_in(column.unit, role)):
        return Candidate(own, (column,), Evidence.NONE, column.unit, penalty=penalty - 1)
    is_a_lone_word = not header.concepts and header.role not in ("flow", "mass_flow")  # 'second' may be no unit
    is_surely_a_unit = column.has_bracketed_unit or bool(header.unit and not is_a_lone_word)
    if is_surely_a_unit and column.unit != "%":  # a share of an instrument's range may be anything
        return None
    return Candidate(role, (column,), Evidence.NONE, penalty=penalty + 2.0 * bool(column.unit))


def _names_another_quantity(header: Header, role: str) -> bool:
    name = header if header.concepts else parse_header(header.name)
    return name.by_word and name.role is not None and not _is_of_the_kind(name, role)


def _is_of_the_kind(header: Header, role: str) -> bool:
    """Any pressure or head may be a loss, one end of it, or the line's pressure."""
    if role in (*roles_of(*LOSS_WAYS), "pressure", "depth"):
        return header.measures == "loss" or header.role == role
    return _STANDS_FOR.get(str(header.role)) == role or header.role in kindred(role)


def together(candidates: list[Candidate], reason: str) -> Candidate:
    columns = tuple(column for candidate in candidates for column in candidate.columns)
    return replace(min(candidates, key=lambda item: item.evidence), columns=columns, reason=reason)
