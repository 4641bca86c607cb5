"""Several columns for one role: which of them are one reading, and which are rivals."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fitting.ingestion.meaning import relations
from fitting.ingestion.meaning.candidates import Candidate, Evidence, together
from fitting.ingestion.meaning.columns import REPLICATES_WITHIN, Column, disagreement, stem_of
from fitting.ingestion.meaning.doubts import labels_of
from fitting.physics.arrays import Array
from fitting.vocabulary.headers import fold, mentions
from fitting.vocabulary.phrases import quoted
from fitting.vocabulary.roles import DIFFERENCES, LABELS, ROLES
from fitting.vocabulary.units import find_unit

SAME_WITHIN = 0.05
GAPS = "they fill each other's gaps"


def values_of(candidate: Candidate) -> Array:
    """In SI where the unit is known; of several columns, the mean of the filled cells."""
    each = []
    for column in candidate.columns:
        unit = column.header.unit if column.header.unit and not candidate.borrowed_unit else None
        unit = unit or find_unit(candidate.unit or "", ROLES.get(candidate.role, ""))
        each.append(unit.to_si(column.values, candidate.role in DIFFERENCES) if unit else column.values)
    with np.errstate(all="ignore"):
        return np.asarray(np.nansum(each, axis=0) / np.count_nonzero(~np.isnan(each), axis=0))


def merged(found: Sequence[Candidate], columns: Sequence[Column]) -> list[Candidate]:
    """The distinct readings among one role's candidates, the likeliest first."""
    if not found or found[0].role in LABELS:
        return list(found)
    readings: list[Candidate] = []
    taken: set[Column] = set()
    for candidate in found:
        if candidate.lead not in taken:
            peers = [item for item in found if item.lead not in taken and _are_peers(candidate, item)]
            reading, covered = _one_reading(candidate, peers, found, columns)
            if not taken & set(reading.columns):
                readings.append(reading)
            taken |= covered
    return readings


def _are_peers(one: Candidate, other: Candidate) -> bool:
    if one.is_clear:
        return other.is_clear and _on_mercury(one) == _on_mercury(other)
    return (one.evidence, one.unit, one.doubt) == (other.evidence, other.unit, other.doubt) or one is other


def _on_mercury(candidate: Candidate) -> bool:
    return ROLES.get(candidate.role) == "length" and mentions(fold(candidate.lead.label), "mercury")


def _one_reading(
    first: Candidate, peers: list[Candidate], found: Sequence[Candidate], columns: Sequence[Column]
) -> tuple[Candidate, set[Column]]:
    """The reading of which ``first`` is a part, and the columns that it accounts for."""
    alike = [item for item in peers if item is first or _spread([first, item]) < REPLICATES_WITHIN]
    overlapping = [item for item in alike if item is first or np.any(item.lead.filled & first.lead.filled)]
    everything = {item.lead for item in overlapping}
    if first.evidence >= Evidence.DIMENSION:
        repeated = [item for item in overlapping if item is first or _spread([first, item]) < SAME_WITHIN]
        if len(repeated) > 1:
            return together(repeated, "they agree, as repeated readings do"), {item.lead for item in repeated}
        return first, {first.lead}

    means = [item for item in overlapping if mentions(item.lead.name, "mean")]
    means = (
        means
        or [item for item in overlapping if relations.mean_of(item.lead, [other.lead for other in overlapping])][-1:]
    )
    if len(means) == 1 and len(overlapping) > 1:
        others = [item for item in overlapping if item is not means[0]]
        if np.all(means[0].lead.filled >= np.any([item.lead.filled for item in others], axis=0)) or mentions(
            means[0].lead.name, "mean"
        ):
            return replace(means[0], reason=f"it is the mean of {labels_of(others)}"), everything
    if first.is_clear and (mean := _unitless_replicates(first, found, columns)):
        everything |= set(mean.sources)

    named = [item for item in peers if item is first or item.evidence == first.evidence or item.lead.spanned]
    if len(repeated := _replicates([item for item in overlapping if item in named])) > 1:
        return together(repeated, "they are repeated readings"), everything
    if len(alike) > 1 and relations.fill_each_others_gaps([item.lead for item in alike]) and first.is_clear:
        return together(alike, GAPS), {item.lead for item in alike}
    for item in alike:
        if item is not first and first.is_clear and relations.fill_each_others_gaps([first.lead, item.lead]):
            return together([first, item], GAPS), {first.lead, item.lead}
    if first.role == "temperature" and len(named) == 2 and _are_the_two_ends(named):
        return together(named, "they are the two ends of the pipe"), {item.lead for item in named}

    same = [item for item in overlapping if item is first or _is_the_same(first, item)]
    if len(same) > 1 and not np.all(first.lead.filled >= np.any([item.lead.filled for item in same], axis=0)):
        return together(same, "they are one quantity in several units"), {item.lead for item in same}
    return first, {item.lead for item in same}


def _unitless_replicates(
    mean: Candidate, found: Sequence[Candidate], columns: Sequence[Column]
) -> relations.Relation | None:
    bare = [item.lead for item in found if item.unit is None]
    return relations.mean_of(mean.lead, sorted(bare, key=columns.index)) if len(bare) > 1 else None


def _spread(candidates: Sequence[Candidate]) -> float:
    values = np.array([values_of(item) for item in candidates])
    shared = values[:, np.count_nonzero(~np.isnan(values), axis=0) > 1]
    return disagreement(np.nanmax(shared, axis=0), np.nanmin(shared, axis=0)) if shared.size else 0.0


def _replicates(candidates: list[Candidate]) -> list[Candidate]:
    """Columns under one merged header, or called trials, or of one name but for a number and close together."""
    first, *others = candidates
    if all(item.lead.spanned for item in others) or all(mentions(item.lead.name, "replicate") for item in candidates):
        return candidates
    if re.search(r"\d ?[-–] ?\d|\d ?[cm]?m\b", first.lead.header.name):  # stretches of the pipe, as in 'dP 1-2'
        return []
    numbered = [item for item in candidates if stem_of(item.lead) == stem_of(first.lead) and item.unit == first.unit]
    if len(numbered) < 2 or len({item.lead.name for item in numbered}) < len(numbered):
        return []
    values = np.array([values_of(item) for item in numbered])
    with np.errstate(all="ignore"):
        apart = np.abs(np.nansum(values[1:] / values[0] - 1, axis=1)) / np.maximum(
            np.sum(np.isfinite(values[1:] / values[0]), axis=1), 1
        )
    may_be_pipes = ROLES[first.role] in ("pressure", "length")
    return numbered if apart.max() < (0.03 if may_be_pipes else 0.1) else []


def _are_the_two_ends(pair: Sequence[Candidate]) -> bool:
    ends = {(mentions(item.lead.name, "inlet"), mentions(item.lead.name, "outlet")) for item in pair}
    return ends == {(True, False), (False, True)}


def _is_the_same(first: Candidate, other: Candidate) -> bool:
    if not first.is_clear or _spread([first, other]) >= SAME_WITHIN:
        return False
    in_other_units = first.lead.name == other.lead.name and first.unit != other.unit
    return in_other_units or relations.multiple(other.lead, first.lead) is not None or _spread([first, other]) < 1e-3


def with_borrowed_units(found: Sequence[Candidate], columns: Sequence[Column]) -> list[Candidate]:
    """A column with no unit that is the difference of two others has theirs, and is the loss if they are taps."""
    dimension = ROLES[found[0].role] if found else ""
    taps = {
        item: own
        for item in columns
        if not item.is_empty and (own := find_unit(item.header.unit_text, dimension)) and not item.header.scaled
    }
    result = []
    for candidate in found:
        sources = [item for item in taps if item.header.role not in ("pressure_drop", "head_loss")]
        sources = [item for item in sources if not (item.header.by_word and item.header.role in _NOT_TAPS)]
        sources = [item for item in sources if not mentions(item.name, "elsewhere")]
        plain = candidate.evidence > Evidence.NAMED and candidate.lead.header.role not in _TAPS
        plain = plain and not mentions(candidate.lead.name, "elsewhere") and not mentions(candidate.lead.name, "side")
        relation = next(relations.differences(candidate.lead, sources), None) if plain else None
        units = {taps[item] for item in relation.sources} if relation else set()
        follows = relation and all(item.index < candidate.lead.index for item in relation.sources)
        if relation and follows and len(units) == 1 and (candidate.unit or abs(relation.factor - 1) < 0.01):
            unit = candidate.unit or units.pop().text
            candidate = Candidate(
                candidate.role,
                candidate.columns,
                Evidence.NAMED,
                unit,
                f"it {relation}",
                borrowed_unit=not candidate.lead.header.unit,
            )
        result.append(candidate)
    return sorted(result, key=lambda item: (item.evidence, item.doubt))


_TAPS = ("pressure_in", "pressure_out", "head_in", "head_out", "piezometer_in", "piezometer_out", "tap")
_NOT_TAPS = ("diameter", "length", "radius", "width", "depth", "wall_shear")


def note_on(candidate: Candidate, what: str) -> str:
    """What to say of a reading that its header alone did not settle."""
    if candidate.reason:
        return (
            f"{labels_of([candidate])} {'is' if len(candidate.columns) == 1 else 'are'} taken as the {what}: "
            f"{candidate.reason}."
        )
    return f"{quoted(candidate.lead.label)} is taken as the {what}, as no other column could be. Check that it is."
