"""Several columns for one role: which of them are one reading, and which are rivals."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fitting.ingestion.meaning import relations
from fitting.ingestion.meaning.candidates import Candidate, Evidence, offered_as, together
from fitting.ingestion.meaning.columns import REPLICATES_WITHIN, Column, disagreement, stem_of
from fitting.ingestion.meaning.doubts import labels_of
from fitting.physics.arrays import Array
from fitting.vocabulary.headers import fold, mentions
from fitting.vocabulary.roles import DIFFERENCES, LABELS, ROLES
from fitting.vocabulary.units import find_unit

_SAME_WITHIN = 0.05
_REPEATS = "they are repeated readings"
_TAPS = ("pressure_in", "pressure_out", "head_in", "head_out", "piezometer_in", "piezometer_out", "tap")
_NOT_TAPS = ("diameter", "length", "radius", "width", "depth", "wall_shear")


def values_of(candidate: Candidate) -> Array:
    """In SI where the unit is known; of several columns, the mean of the filled cells."""
    each = []
    for column in candidate.columns:
        unit = column.header.unit if column.header.unit and not candidate.borrowed_unit else None
        unit = unit or find_unit(candidate.unit or "", ROLES.get(candidate.role, ""))
        each.append(unit.to_si(column.values, candidate.role in DIFFERENCES) if unit else column.values)
    with np.errstate(all="ignore"):
        mean = np.asarray(np.nansum(each, axis=0) / np.count_nonzero(~np.isnan(each), axis=0))
    return mean - values_of(replace(candidate, columns=(candidate.start,), start=None)) if candidate.start else mean


def merged(found: Sequence[Candidate]) -> list[Candidate]:
    """The distinct readings among one role's candidates, the likeliest first."""
    if not found or found[0].role in LABELS:
        return list(found)
    readings: list[Candidate] = []
    taken: set[Column] = set()
    for candidate in found:
        if candidate.lead not in taken:
            peers = [item for item in found if item.lead not in taken and _are_peers(candidate, item)]
            reading, covered = _one_reading(candidate, peers)
            if not taken & set(reading.columns):
                readings.append(reading)
            taken |= covered
    return readings


def _are_peers(one: Candidate, other: Candidate) -> bool:
    if one.is_clear:
        return other.is_clear and _on_mercury(one) == _on_mercury(other)
    return (one.evidence, one.unit, one.penalty) == (other.evidence, other.unit, other.penalty) or one is other


def _on_mercury(candidate: Candidate) -> bool:
    return ROLES.get(candidate.role) == "length" and mentions(fold(candidate.lead.label), "mercury")


def _one_reading(first: Candidate, peers: list[Candidate]) -> tuple[Candidate, set[Column]]:
    """The reading of which ``first`` is a part, and the columns that it accounts for."""
    alike = [item for item in peers if item is first or _spread([first, item]) < REPLICATES_WITHIN]
    overlapping = [item for item in alike if item is first or np.any(item.lead.filled & first.lead.filled)]
    if mean := _mean_among(overlapping):
        return mean, {item.lead for item in overlapping}
    if joined := _joined(first, [item for item in peers if _is_named(item)], alike):
        return joined, {*joined.columns, *(item.lead for item in overlapping if joined.reason == _REPEATS)}
    same = [item for item in overlapping if item is first or _is_the_same(first, item)]
    if len(same) > 1 and not np.all(first.lead.filled >= np.any([item.lead.filled for item in same], axis=0)):
        return together(same, "they are one quantity in several units"), {item.lead for item in same}
    return first, {item.lead for item in same}


def _is_named(candidate: Candidate) -> bool:
    """A unit alone is not enough to join two columns. 'Trial 2 (s)' is named by the trial before it."""
    return candidate.evidence != Evidence.UNIT or mentions(candidate.lead.name, "replicate") or not candidate.lead.name


def _mean_among(found: list[Candidate]) -> Candidate | None:
    """The one that is the mean of the others, by its name or by its numbers."""
    named = [item for item in found if mentions(item.lead.name, "mean")]
    means = named or [item for item in found if relations.mean_of(item.lead, [own.lead for own in found])][-1:]
    if len(means) != 1 or len(found) < 2:
        return None
    others = [item for item in found if item is not means[0]]
    covers_all = np.all(means[0].lead.filled >= np.any([item.lead.filled for item in others], axis=0))
    return replace(means[0], reason=f"it is the mean of {labels_of(others)}") if named or covers_all else None


def _joined(first: Candidate, named: list[Candidate], alike: list[Candidate]) -> Candidate | None:
    """``first`` with others that are named as the same quantity: repeats, a second gauge, or the other end."""
    if first not in named:
        return None
    equals = [item for item in named if item.evidence == first.evidence or item.lead.spanned]
    beside = [item for item in equals if item in alike and np.any(item.lead.filled & first.lead.filled)]
    if beside and len(repeated := _replicates(beside)) > 1:
        return together(repeated, _REPEATS)
    gauges = [item for item in alike if item in named]
    for each in [gauges, *([first, item] for item in gauges if item is not first)] if first.is_clear else []:
        if len(each) > 1 and relations.fill_each_others_gaps([item.lead for item in each]):
            return together(each, "they fill each other's gaps")
    if first.role == "temperature" and len(equals) == 2 and _are_the_two_ends(equals):
        return together(equals, "they are the two ends of the pipe")
    return None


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
    if not first.is_clear or _spread([first, other]) >= _SAME_WITHIN:
        return False
    in_other_units = first.lead.name == other.lead.name and first.unit != other.unit
    return in_other_units or relations.multiple(other.lead, first.lead) is not None or _spread([first, other]) < 1e-3


def difference_of_taps(role: str, column: Column, columns: Sequence[Column]) -> Candidate | None:
    """A column that is the difference of two taps to its left is the loss, and has their unit if it has none."""
    own = offered_as(role, column)
    if not own or own.role != role or column.header.role in _TAPS or column.is_aside or mentions(column.name, "side"):
        return None
    units = {
        item: find_unit(item.header.unit_text, ROLES[role]) for item in columns[: column.index] if _may_be_a_tap(item)
    }
    relation = next(relations.differences(column, [item for item, unit in units.items() if unit]), None)
    if not relation or units[relation.sources[0]] != units[relation.sources[1]]:
        return None
    if not own.unit and abs(relation.factor - 1) >= 0.01:
        return None
    unit = own.unit or relation.sources[0].header.unit_text
    return Candidate(role, (column,), Evidence.NAMED, unit, f"it {relation}", borrowed_unit=not column.header.unit)


def _may_be_a_tap(column: Column) -> bool:
    header = column.header
    is_another = header.role in ("pressure_drop", "head_loss") or (header.by_word and header.role in _NOT_TAPS)
    return not (column.is_empty or header.scaled or is_another or mentions(column.name, "elsewhere"))
