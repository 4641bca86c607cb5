"""For each column, the roles that it could fill, with the strength of the evidence."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from fitting.ingestion.meaning.columns import Column
from fitting.vocabulary.headers import mentions, parse_header, unit_in
from fitting.vocabulary.roles import CONDITIONS, LABELS, ROLES, TAPS
from fitting.vocabulary.units import DIMENSIONS, readings
from fitting.vocabulary.ways import FLOW_WAYS, LOSS_WAYS, roles_of


class Evidence(IntEnum):
    """The strongest first. The first three are enough to read a column by; the rest can only be offered."""

    NAMED = 0
    HINTED = 1
    UNIT = 2
    WORD = 3
    SYMBOL = 4
    DIMENSION = 5
    NUMBERS = 6


_WHY = {
    Evidence.NAMED: "its name and its unit say so",
    Evidence.HINTED: "its unit fits, and its name allows it",
    Evidence.UNIT: "its unit says so",
    Evidence.WORD: "its name says so, but gives no unit",
    Evidence.SYMBOL: "its symbol may mean that, and it has no unit",
    Evidence.DIMENSION: "its unit or its name allows it",
    Evidence.NUMBERS: "nothing but its numbers speaks for it",
}
_STANDS_FOR = {
    **dict.fromkeys(("pressure", "piezometer"), "pressure_drop"),
    **dict.fromkeys(("head", "height"), "head_loss"),
    **{"piezometer_in": "pressure_in", "piezometer_out": "pressure_out", "radius": "diameter"},
}
"""Headers that fill a role where none names it outright."""
_BY_NUMBERS: tuple[str, ...] = (
    "flow",
    "velocity",
    "volume",
    "duration",
    "pressure_drop",
    "head_loss",
    "head_in",
    "head_out",
)
_BY_NUMBERS += ("pressure_in", "pressure_out", "temperature")
_GUESSABLE = tuple(role for role in (*roles_of(*FLOW_WAYS, *LOSS_WAYS), *CONDITIONS) if role not in TAPS)


@dataclass(frozen=True)
class Candidate:
    role: str
    columns: tuple[Column, ...]
    """Several where they are repeated readings, or fill each other's gaps."""
    evidence: Evidence
    unit: str | None = None
    """As the file has it, or as it follows from the numbers. None where it is not known."""
    reason: str = ""
    doubt: float = 0.0
    """How much less likely this is than others of the same evidence, as a logarithm."""
    borrowed_unit: bool = False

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
    """The likeliest first."""
    if column.is_empty:
        return []
    if column.header.role in LABELS:
        return [Candidate(str(column.header.role), (column,), Evidence.NAMED, "", "its name says so")]
    if column.is_text and not column.header.unit:
        return []
    best: dict[str, Candidate] = {}
    for candidate in sorted(_all_of(column), key=lambda item: (item.evidence, item.doubt)):
        best.setdefault(candidate.role, candidate)
    return list(best.values())


def _all_of(column: Column) -> Iterator[Candidate]:
    header = column.header

    def as_role(
        role: str | None, evidence: Evidence, unit: str | None = None, doubt: float = 0.0
    ) -> Iterator[Candidate]:
        if role in ROLES or role == "friction":
            yield Candidate(str(role), (column,), evidence, unit, doubt=doubt)
        if role in _STANDS_FOR:
            yield Candidate(
                _STANDS_FOR[str(role)],
                (column,),
                max(evidence, Evidence.HINTED),
                unit,
                doubt=doubt + 1.5 * (unit is None and role in ("pressure", "head") and "pressure" in header.concepts),
            )

    if header.unit and header.role:
        yield from as_role(header.role, Evidence.UNIT if header.by_unit_only else Evidence.NAMED, header.unit.text)
    named = header if not header.by_unit_only else parse_header(header.name)  # 'Q [kPa]' may have the wrong unit
    if named.unit is None and named.role:
        evidence = Evidence.WORD if named.by_word else Evidence.SYMBOL
        for rank, dimension in enumerate(named.dimensions):
            if rank == 0 or dimension not in ("gradient", "number"):
                yield from as_role(
                    named.role_with(dimension),
                    evidence,
                    doubt=rank * (1.5 if named.by_word or named.concepts == ("pressure",) else 0.3),
                )

    unit = header.unit.text if header.unit else unit_in(header.text)
    statistic = mentions(column.name, "never")
    dimensions = [found.dimension for found in readings(unit)]
    for role in _GUESSABLE if not statistic or header.role else ():
        if ROLES[role] in dimensions and (ROLES[role] != "number" or header.role == role):
            own = header.role in CONDITIONS and role != header.role
            yield Candidate(role, (column,), Evidence.DIMENSION, unit, doubt=4.0 * own + 2.0 * (role == "wall_shear"))
    if not dimensions and not statistic and header.role not in ("reynolds", "friction", "f_darcy", "f_fanning"):
        known = np.abs(column.values[column.filled])
        is_narrow = bool(len(known) and known.max() < 1.4 * known.min())
        for role in _BY_NUMBERS:
            is_tap = role.endswith(("_in", "_out"))
            doubt = 3.0 * column.counts_rows + (role in ("velocity", "head_loss"))
            doubt += 2.0 * (is_narrow and role in ("flow", "velocity", "pressure_drop", "head_loss"))
            if is_tap and header.measures == "loss":
                yield Candidate(role, (column,), Evidence.DIMENSION, doubt=doubt)
            else:
                yield Candidate(role, (column,), Evidence.NUMBERS, doubt=doubt + 2.0 * bool(header.role))


def units_to_offer(candidate: Candidate) -> list[tuple[str, float]]:
    """Each with how much less likely it is, before the numbers are looked at."""
    header, dimension = candidate.lead.header, ROLES[candidate.role]
    if candidate.rival_unit and candidate.unit:
        return [(candidate.unit.replace("M", "m", 1), 0.0), (candidate.rival_unit, 1.0)]
    if candidate.unit is not None:
        return [(candidate.unit, 0.0)]
    listed = [
        found.text
        for text in header.unit_text.split(" or ")
        for found in readings(text)
        if found.dimension == dimension
    ]
    usual = [*listed, *DIMENSIONS[dimension].usual, *DIMENSIONS[dimension].rarer]
    return [(text, 0.2 * min(rank, 10)) for rank, text in enumerate(dict.fromkeys(usual))]


def together(candidates: list[Candidate], reason: str) -> Candidate:
    columns = tuple(column for candidate in candidates for column in candidate.columns)
    return replace(min(candidates, key=lambda item: item.evidence), columns=columns, reason=reason)
