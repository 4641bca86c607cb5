"""Findings that only a fitting, a meter or a bed can have. It has no Moody chart, so little else would show a slip."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from fitting.assessment.group import FittedGroup
from fitting.assessment.observation import Observation
from fitting.assessment.offers import Offer
from fitting.assessment.verdicts import Verdict
from fitting.pieces.piece import Found, Note

_FAR = 3.0
"""A factor from every published value."""
_MERCURY_UNDER_WATER = 12.6
"""The head of water that a unit of head on a mercury U-tube stands for."""


def cause_of_coefficient(group: FittedGroup, found: Found | None, verdicts: Mapping[str, Verdict]) -> list[Observation]:
    """Return the first thing that is wrong with a piece's coefficient. Any others would follow from it."""
    if not found:
        return list(_no_drop(group))
    objections = [Objection(*objection) for objection in group.piece.objections(found)]
    return [*_heads_of_a_gas(group), *objections, *_far_from_published(group, verdicts)][:1]


@dataclass(frozen=True)
class Objection(Observation):
    """A finding by a piece's own rules, which are in pieces/."""

    objection_code: str
    note: Note

    @property
    def code(self) -> str:
        return self.objection_code


@dataclass(frozen=True)
class NoDrop(Observation):
    code = "impossible"
    piece: str


def _no_drop(group: FittedGroup) -> Iterator[NoDrop]:
    """Say why a piece has no rows. On a bench the others are still reported, so this must not pass unsaid."""
    if group.record and group.summary.flags["no_loss"]:
        yield NoDrop(group.piece.name)


@dataclass(frozen=True)
class HeadsOfAGas(Observation):
    code = "unit_suspect"


def _heads_of_a_gas(group: FittedGroup) -> Iterator[HeadsOfAGas]:
    if group.record and group.record.pressure_at and _is_read_as_own_head(group):
        water = Offer("manometer_holds_water", {"manometer": "water"})
        yield HeadsOfAGas(offers=(water.under(group.pipes_with_entries),))


def _is_read_as_own_head(group: FittedGroup) -> bool:
    assert group.record
    return group.record.by_head and not group.rig.for_rows(group.record.pipe).manometer


@dataclass(frozen=True)
class FarFromPublished(Observation):
    code = "implausible"
    evidence_keys = ("ratio",)
    ratio: float
    symbol: str
    source: str
    mercury_would_explain: bool


def _far_from_published(group: FittedGroup, verdicts: Mapping[str, Verdict]) -> Iterator[FarFromPublished]:
    assert group.record
    ratios = {
        verdict.comparison.title: 1 / max(1 + verdict.comparison.bias_pct / 100, 1e-9)
        for name, verdict in verdicts.items()
        if verdict.comparison.bias_pct is not None and name not in group.rig.laws
    }
    if not ratios:
        return
    is_low = max(ratios.values()) < 1 / _FAR
    if is_low or (min(ratios.values()) > _FAR and group.record.kind not in group.piece.valves):
        source, ratio = next(iter(ratios.items()))
        with_mercury = ratio * _MERCURY_UNDER_WATER**group.piece.drop_exponent
        would_explain = 1 / _FAR < with_mercury < _FAR and _is_read_as_own_head(group)
        yield FarFromPublished(ratio, group.piece.symbol, source, would_explain)


@dataclass(frozen=True)
class BelowResolution(Observation):
    code = "below_resolution"
    evidence_keys = ("count", "reynolds")
    count: int
    reynolds: float


def drops_of_zero(group: FittedGroup) -> Iterator[BelowResolution]:
    if count := group.summary.rows["zero_drop"]:
        fastest = group.summary.peaks["zero_drop"]
        yield BelowResolution(count, fastest, offers=(Offer("fit_faster_rows", {"re_min": round(1.01 * fastest)}),))
