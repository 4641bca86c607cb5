"""The flows and the losses that a table's headers name."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, product

import numpy as np

from fitting.ingestion.meaning import relations
from fitting.ingestion.meaning.assignment import Assignment
from fitting.ingestion.meaning.candidates import Candidate, Evidence
from fitting.ingestion.meaning.merging import difference_of_taps, merged, values_of
from fitting.physics.arrays import Array
from fitting.vocabulary import ways
from fitting.vocabulary.headers import mentions
from fitting.vocabulary.roles import AMOUNTS, LABELS
from fitting.vocabulary.ways import Way

PAIRS = (ways.TWO_GAUGES, ways.TWO_PIEZOMETERS)
_MOST_FOR_A_ROLE = 6


@dataclass(frozen=True)
class Measurement:
    """A way of measuring, with a candidate for each of its roles that the rig has not filled.

    It has no parts where nothing is left to seek.
    """

    way: Way
    parts: tuple[Candidate, ...]
    lacks_amount: bool = False
    """There is a time, but nothing says how much was collected in it."""

    @property
    def evidence(self) -> Evidence:
        return max((part.evidence for part in self.parts), default=Evidence.NAMED)

    @property
    def penalty(self) -> float:
        return sum(part.penalty for part in self.parts) / max(len(self.parts), 1)

    @property
    def is_clear(self) -> bool:
        return all(part.is_clear for part in self.parts) and not self.lacks_amount

    @property
    def indices(self) -> set[int]:
        return {column.index for part in self.parts for column in (*part.columns, part.start) if column}

    @cached_property
    def values(self) -> Array:
        """In proportion to the flow or the loss."""
        own = {part.role: values_of(part) for part in self.parts}
        with np.errstate(all="ignore"):
            if "duration" in own:
                return np.asarray(own.get(self.way.lead, 1.0) / own["duration"])
            first, *second = own.values()
            return first - second[0] if second else first


def in_use(job: Assignment, among: tuple[Way, ...]) -> Measurement | None:
    """The flow or the loss, once its columns are known. Their unit may still be open."""
    known = {role: _bound(job, role) for role in job.bindings if role not in LABELS} | job.awaiting_unit
    way = ways.way_among(among, known)
    if not way and "duration" in known and ways.TIMED_VOLUME in among:
        return Measurement(ways.TIMED_VOLUME, (known["duration"],))
    return Measurement(way, tuple(known[role] for role in way.roles)) if way else None


def _bound(job: Assignment, role: str) -> Candidate:
    binding = job.bindings[role]
    start = None if binding.minus is None else job.columns[binding.minus]
    return Candidate(role, tuple(job.columns[index] for index in binding.columns), Evidence.NAMED, start=start)


def begun_ways(job: Assignment, among: tuple[Way, ...]) -> list[Way]:
    """Those of which the rig names a role. They leave no others."""
    stated = {role for role, spec in job.rig.columns.items() if not spec.unused}
    begun = [way for way in among if stated & set(way.roles)]
    begun = begun or [way for way in among if way.lead in AMOUNTS and way.lead in job.bindings]
    whole = [way for way in begun if all(role in stated or _is_constant(job, role) for role in way.roles)]
    return whole[:1] or begun


def measurements(job: Assignment, among: tuple[Way, ...]) -> list[Measurement]:
    """All that the headers of the free columns name, the likeliest first."""
    begun = begun_ways(job, among)
    found = [item for way in begun or among for item in _of_way(job, way)]
    found += _legs_of_a_manometer(job) if not begun and ways.TWO_PIEZOMETERS in among else []

    def order(item: Measurement) -> tuple[float, ...]:
        strength = Evidence.HINTED if item.evidence == Evidence.UNIT else item.evidence
        lone_gauge_waits = item.evidence > Evidence.NAMED and item.way != ways.TWO_GAUGES
        return item.lacks_amount, strength + item.penalty, lone_gauge_waits, among.index(item.way), item.evidence

    return sorted(found, key=order)


def _is_constant(job: Assignment, role: str) -> bool:
    return role in AMOUNTS and (
        getattr(job.rig, role) is not None or (role in job.table.constants and role not in job.rig.columns)
    )


def _of_way(job: Assignment, way: Way) -> Iterator[Measurement]:
    open_roles = [role for role in way.roles if role not in job.bindings and role not in job.awaiting_unit]
    choices = {role: _readings(job, role)[:_MOST_FOR_A_ROLE] for role in open_roles}
    if way.lead in AMOUNTS and way.lead in choices:
        in_column = bool(choices[way.lead]) and getattr(job.rig, way.lead) is None
        if _is_constant(job, way.lead) and not in_column:
            del choices[way.lead]
        elif way == ways.TIMED_VOLUME and not in_column and "duration" in choices:
            yield from (Measurement(way, (time,), lacks_amount=True) for time in choices["duration"])
        elif way == ways.TIMED_VOLUME and not in_column:
            yield Measurement(way, (), lacks_amount=True)
    for parts in product(*choices.values()):
        item = Measurement(way, parts)
        if len(item.indices) == sum(len(part.columns) for part in parts):
            yield item


def _readings(job: Assignment, role: str) -> list[Candidate]:
    found = job.free(role)
    if role in ("pressure_drop", "head_loss") and job.is_open(role) and all(own.evidence for own in found):
        differences = list(filter(None, (difference_of_taps(role, column, job.columns) for column in job.unread)))
        found = differences + [own for own in found if own.lead not in [each.lead for each in differences]]
    return merged(found)


def _legs_of_a_manometer(job: Assignment) -> list[Measurement]:
    """Neighbours called left and right, or high and low, of which one rises as the other falls."""
    legs = [column for column in job.unread if mentions(column.name, "side") and column.header.measures == "loss"]
    found = []
    for one, other in pairwise(legs):
        unit = one.header.unit
        are_neighbours = other.index == one.index + 1 and unit == other.header.unit
        if not are_neighbours or (unit and relations.rises_with(one.values, other.values) >= 0.9):
            continue
        way = ways.TWO_GAUGES if unit and unit.dimension == "pressure" else ways.TWO_PIEZOMETERS
        evidence, reason = Evidence.NAMED if unit else Evidence.WORD, "it is a leg of a manometer"
        for ends in (ends for ends in ((one, other), (other, one)) if relations.lies_above(*ends)):
            parts = zip(way.roles, ends, strict=True)
            text = unit.text if unit else None
            found.append(
                Measurement(way, tuple(Candidate(role, (end,), evidence, text, reason) for role, end in parts))
            )
    return found
