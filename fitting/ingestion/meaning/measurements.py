"""Which columns give the flow and which the loss: the one clear reading of each, or a doubt with its answers."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from fitting.ingestion.meaning import relations
from fitting.ingestion.meaning.assignment import Assignment
from fitting.ingestion.meaning.candidates import Candidate, Evidence
from fitting.ingestion.meaning.doubts import Answer, Ask, Doubt, answers_for, labels_of, noun, reference
from fitting.ingestion.meaning.merging import merged, note_on, values_of, with_borrowed_units
from fitting.physics.arrays import Array
from fitting.vocabulary import ways
from fitting.vocabulary.headers import mentions
from fitting.vocabulary.phrases import listing, quoted
from fitting.vocabulary.roles import AMOUNTS, ROLES
from fitting.vocabulary.units import DIMENSIONS, readings
from fitting.vocabulary.ways import Way

_MOST_MEASUREMENTS = 10
_PAIRS = (ways.TWO_GAUGES, ways.TWO_PIEZOMETERS)
_OFTEN_DERIVED = (ways.VELOCITY, ways.WALL_SHEAR, ways.TWO_GAUGES, ways.PRESSURE_GRADIENT, ways.HEAD_GRADIENT)


@dataclass(frozen=True)
class Measurement:
    """A way of measuring, with a candidate for each of its roles that the rig has not filled."""

    way: Way
    parts: tuple[Candidate, ...]
    lacks_amount: bool = False
    """There is a time, but nothing says how much was collected in it."""

    @property
    def evidence(self) -> Evidence:
        return max((part.evidence for part in self.parts), default=Evidence.NAMED)

    @property
    def is_clear(self) -> bool:
        return all(part.is_clear for part in self.parts) and not self.lacks_amount

    @property
    def indices(self) -> set[int]:
        return {column.index for part in self.parts for column in part.columns}

    @cached_property
    def values(self) -> Array:
        """In proportion to the flow or the loss."""
        own = {part.role: values_of(part) for part in self.parts}
        with np.errstate(all="ignore"):
            if "duration" in own:
                return np.asarray(own.get(self.way.lead, 1.0) / own["duration"])
            first, *second = own.values()
            return first - second[0] if second else first


def measurements(job: Assignment, among: tuple[Way, ...]) -> list[Measurement]:
    """All that the free columns allow, the likeliest first. A way that the rig has begun leaves no others."""
    begun = [
        way for way in among if any(role in job.rig.columns and not job.rig.columns[role].unused for role in way.roles)
    ]
    begun = begun or [way for way in among if way.lead in AMOUNTS and way.lead in job.bindings]
    whole = [way for way in begun if all(role in job.rig.columns or _is_constant(job, role) for role in way.roles)]
    found = [item for way in whole[:1] or begun or among for item in _of_way(job, way)]
    return sorted(
        found,
        key=lambda item: (
            _rank(item),
            item.evidence and item.way != ways.TWO_GAUGES,
            among.index(item.way),
            item.evidence,
        ),
    )


def _rank(item: Measurement) -> float:
    if item.lacks_amount:
        return max(item.evidence, Evidence.SYMBOL) + 0.5
    return min(item.evidence, Evidence.HINTED) if item.evidence <= Evidence.UNIT else item.evidence


def _is_constant(job: Assignment, role: str) -> bool:
    return role in AMOUNTS and (
        getattr(job.rig, role) is not None or (role in job.table.constants and role not in job.rig.columns)
    )


def _of_way(job: Assignment, way: Way) -> Iterator[Measurement]:
    open_roles = [role for role in way.roles if role not in job.bindings]
    choices = {role: _readings(job, role)[:6] for role in open_roles}
    if way.lead in AMOUNTS and way.lead in choices:
        in_column = (
            any(item.evidence <= Evidence.SYMBOL for item in choices[way.lead]) and getattr(job.rig, way.lead) is None
        )
        if _is_constant(job, way.lead) and not in_column:
            del choices[way.lead]
        elif way == ways.TIMED_VOLUME and not in_column:
            timed = (item for item in choices.get("duration", ()) if item.evidence <= Evidence.SYMBOL)
            yield from (Measurement(way, (item,), lacks_amount=True) for item in timed)
    for parts in product(*choices.values()):
        item = Measurement(way, parts)
        if len(item.indices) == sum(len(part.columns) for part in parts):
            yield from filter(None, [_sensible(item)])


def _readings(job: Assignment, role: str) -> list[Candidate]:
    found = job.free(role)
    if role in ("pressure_drop", "head_loss") and not any(item.evidence == Evidence.NAMED for item in found):
        found = with_borrowed_units(found, job.columns)
    return merged(found, job.columns)


def _sensible(item: Measurement) -> Measurement | None:
    """Two columns that no header ties together must at least behave as a pair."""
    if len(item.parts) < 2 or item.evidence < Evidence.DIMENSION:
        return item
    first, second = item.parts
    if item.way not in _PAIRS:
        amounts = first.lead.values[first.lead.filled]
        round_amounts = 2 * len(np.unique(amounts)) <= len(amounts) + 1
        return item if round_amounts or min(first.evidence, second.evidence) < Evidence.DIMENSION else None
    known = item.values[~np.isnan(item.values)]
    are_taps = all(part.lead.header.role == "tap" or part.evidence < Evidence.DIMENSION for part in item.parts)
    adjacent = abs(first.lead.index - second.lead.index) == 1 or are_taps
    if not adjacent or first.unit != second.unit or not len(known) or np.mean(known >= 0) < 0.9:
        return None
    if all(mentions(part.lead.name, "side") and part.lead.header.measures for part in item.parts):
        reason = "they are the two legs of a manometer"
        evidence = Evidence.NAMED if first.unit and first.lead.header.unit else Evidence.WORD
        legs = [replace(part, evidence=evidence, reason=reason) for part in item.parts]
        return (
            replace(item, parts=tuple(legs))
            if not relations.rises_with(*map(values_of, legs)) >= 0.9 or first.unit is None
            else item
        )
    return item


def settle(job: Assignment, found: list[Measurement], other: Measurement | None, what: str) -> None:
    """Bind the flow or the loss, or raise a doubt. ``other`` is the likeliest reading of the other one."""
    found = _rising(found, other)
    best = found[0]
    rivals = [item for item in found[1:] if _is_rival(best, item, other)]
    if not best.is_clear or rivals:
        job.doubts += _doubts(job, found, [best, *rivals], what)
        job.reserved |= best.indices if best.evidence <= Evidence.SYMBOL else set()
        return
    for part in best.parts:
        job.bind(part, job.rig.columns.get(part.role))
        if part.reason or (part.evidence > Evidence.NAMED and (part.evidence == Evidence.UNIT or len(best.parts) == 1)):
            job.notes += [note_on(part, noun(part.role))] if part.role not in job.rig.columns else []
    if best.parts and not any(role in job.rig.columns for role in best.way.roles):
        _second_instruments(job, best, [item for item in found if not item.indices & best.indices], what)


def _rising(found: list[Measurement], other: Measurement | None) -> list[Measurement]:
    """The loss rises with the flow. What does not is dropped, unless its header leaves no doubt."""
    if other is None or not other.parts or other.evidence > Evidence.SYMBOL:
        return [
            item for item in found if item.evidence <= Evidence.SYMBOL or any(part.lead.varies for part in item.parts)
        ] or found

    def falls(item: Measurement) -> bool:
        sure = (
            item.evidence == Evidence.NAMED and not item.lacks_amount and any(part.lead.varies for part in item.parts)
        )
        return bool(item.parts) and not sure and relations.rises_with(np.abs(item.values), np.abs(other.values)) < 0.25

    apart = [item for item in found if item.evidence <= other.evidence or not item.indices & other.indices] or found
    return [item for item in apart if not falls(item)] or apart


def _is_rival(best: Measurement, item: Measurement, other: Measurement | None) -> bool:
    """Whether a second reading has as good a claim, so that only the user can choose."""
    if not best.parts or item.lacks_amount:
        return False
    if item.way == best.way and item.evidence == best.evidence and best.is_clear:
        return True
    if item.way == best.way and best.way in _PAIRS and any(part.lead.header.role == "tap" for part in item.parts):
        return True
    named_outright = item.evidence == Evidence.WORD and item.parts[0].lead.header.concepts[:1] in (
        ("drop",),
        ("gradient",),
    )
    if named_outright and best.is_clear and best.evidence > Evidence.NAMED and other and other.parts:
        follows = relations.multiple(item.parts[0].lead, best.parts[0].lead)
        return not follows and relations.rises_with(item.values, other.values) > 0.8
    return False


def _second_instruments(job: Assignment, best: Measurement, others: list[Measurement], what: str) -> None:
    """Another reading of the same thing is used for rows that the first lacks, and else checked against it."""
    as_read = _answers(job, best)[0]
    filling = [
        item
        for item in others
        if item.evidence <= Evidence.SYMBOL and not item.lacks_amount and _fills_gaps(best, item)
    ]
    filling = [item for item in filling if item.way != best.way or len(item.parts) == 1]
    if filling and filling[0].is_clear and filling[0].way != best.way:
        for part in filling[0].parts:
            job.bind(part)
        job.notes.append(f"Where {labels_of(best.parts)} is empty, {labels_of(filling[0].parts)} gives the {what}.")
    elif filling and not filling[0].is_clear:
        answers = [_with_both(best, as_read, answer) for item in filling for answer in _answers(job, item)]
        unused = replace(as_read, label=f"{labels_of(best.parts)} alone gives the {what}", doubt=8.0)
        message = f"{labels_of(filling[0].parts)} is filled where {labels_of(best.parts)} is empty, but has no unit."
        job.doubts.append(Doubt(f"columns.{filling[0].way.lead}.unit", message, [*answers, unused]))
    seen = job.used
    for item in others:
        if not item.is_clear or item.evidence > Evidence.NAMED or item.indices <= seen:
            continue
        seen |= item.indices
        must_agree = item.way == best.way.behind and not (item.way == ways.TWO_GAUGES and job.rig.rise)
        derived = _proportional(best.values, item.values) or item.way in _OFTEN_DERIVED
        message = (
            f"the {what} by {labels_of(best.parts)} differs by {{gap}} from that by {labels_of(item.parts)}, so a "
            f"unit may be wrong. Which holds?"
        )
        ask = Ask.IF_IT_MATTERS if must_agree or not derived else Ask.IF_BETTER
        job.doubts.append(Doubt(f"columns.{best.way.lead}", message, _answers(job, item), ask, as_read=as_read))


def _with_both(first: Measurement, as_read: Answer, second: Answer) -> Answer:
    """Two instruments in one role are listed together, each with its unit."""
    own, other = as_read.settings["columns"], second.settings["columns"]
    entries = own | other
    for part in (part for part in first.parts if part.role in other):
        names = [np.atleast_1d(np.array(entry[part.role]["column"], object)).tolist() for entry in (own, other)]
        units = [column.header.unit.text if column.header.unit else part.unit for column in part.columns]
        entries[part.role] = {
            "column": names[0] + names[1],
            "unit": units + [other[part.role].get("unit")] * len(names[1]),
        }
    return replace(second, settings={"columns": entries})


def _fills_gaps(first: Measurement, second: Measurement) -> bool:
    one, other = ~np.isnan(first.values), ~np.isnan(second.values)
    return bool(np.any(one & ~other) and np.sum(other & ~one) > 1 and np.sum(one & other) <= np.sum(one ^ other))


def _proportional(one: Array, other: Array) -> bool:
    with np.errstate(all="ignore"):
        ratios = (one / other)[np.isfinite(one / other)]
        return len(ratios) < 2 or bool(np.median(np.abs(ratios / np.median(ratios) - 1)) < 0.01)


def _answers(job: Assignment, item: Measurement) -> list[Answer]:
    return answers_for(
        job.table, item.parts, 2.0 * item.lacks_amount + (item.way in _PAIRS and item.evidence > Evidence.SYMBOL)
    )


def _doubts(job: Assignment, found: list[Measurement], leading: list[Measurement], what: str) -> list[Doubt]:
    best = leading[0]
    if best.is_clear:
        rivals = {index for item in leading for index in item.indices}
        pairs = [
            item
            for item in found
            if item.way in _PAIRS and item.evidence <= Evidence.DIMENSION and item.indices <= rivals
        ]
        offered = [item for item in found if item.is_clear or item in leading or item in pairs]
    elif best.evidence <= Evidence.SYMBOL and not best.lacks_amount:
        offered = [item for item in found if item.evidence <= Evidence.DIMENSION and not item.lacks_amount]
    else:
        offered = (
            [item for item in found if item.lacks_amount == best.lacks_amount]
            if best.evidence <= Evidence.SYMBOL
            else [item for item in found if not item.lacks_amount] or found
        )
    offered = sorted(offered, key=lambda item: (_rank(item), sum(part.doubt for part in item.parts) / len(item.parts)))[
        :_MOST_MEASUREMENTS
    ]
    if best.lacks_amount and best.parts[0].is_clear and len(offered) == 1:
        job.bind(best.parts[0])
        return []
    if len(offered) == 1 and best.way not in _PAIRS:
        for part in (part for part in best.parts if part.is_clear):
            job.bind(part)
        return [unit_doubt(job, part) for part in best.parts if not part.is_clear]
    answers = [answer for item in offered for answer in _answers(job, item)]
    same_columns = [item for item in offered if item.evidence <= Evidence.SYMBOL and item.indices != best.indices] == []
    if not best.is_clear and best.evidence <= Evidence.SYMBOL and same_columns:
        asked = unit_doubt(job, *(part for part in best.parts if not part.is_clear))
        return [replace(asked, answers=answers)]
    role = offered[0].way.lead if best.evidence <= Evidence.SYMBOL else {"flow": "flow", "loss": "pressure_drop"}[what]
    example = {"columns": {role: {"column": 1, "unit": DIMENSIONS[ROLES[role]].usual[0]}}}
    example = _as_taps(job, offered) or ({} if best.is_clear else example)
    return [Doubt(f"columns.{role}", _which(job, offered, leading, what), answers, example=example)]


def _as_taps(job: Assignment, offered: list[Measurement]) -> dict[str, Any]:
    """How to use all of several taps, whose places only the user knows."""
    pairs = [
        item
        for item in offered
        if item.way == offered[0].way and item.way in _PAIRS and item.evidence <= Evidence.DIMENSION
    ]
    columns = sorted({part.lead for item in pairs for part in item.parts}, key=lambda column: column.index)
    if len(columns) < 3:
        return {}
    entry = {
        "column": [reference(job.table, item) for item in columns],
        "at": [f"{0.5 * (at + 1):g} m" for at in range(len(columns))],
    }
    return {"columns": {"head_taps" if offered[0].way.by_head else "pressure_taps": entry}}


def _which(job: Assignment, offered: list[Measurement], leading: list[Measurement], what: str) -> str:
    parts = [
        part
        for item in (leading if leading[0].is_clear else offered)
        if item.evidence <= Evidence.DIMENSION
        for part in item.parts
    ]
    if leading[0].evidence > Evidence.SYMBOL:
        seen = listing(map(quoted, filter(None, job.table.headers)))
        return f"no column was recognised as the {what}. " + (
            f"The headers are {seen}." if seen else "There is no header."
        )
    if leading[0].way in _PAIRS and leading[0].is_clear:
        return (
            f"{labels_of(sorted(parts, key=lambda part: part.lead.index))} are more than two taps. Which pair gives "
            f"the loss? With the place of each, all can be used."
        )
    bare = [part for part in parts if part.unit is None]
    return f"{labels_of(parts)} could each be the {what}" + (
        f", and no unit is given for {labels_of(bare)}." if bare else "."
    )


def unit_doubt(job: Assignment, *parts: Candidate) -> Doubt:
    """For columns whose role is known."""
    header, role = parts[0].lead.header, parts[0].role
    wanted, others = DIMENSIONS[ROLES[role]], readings(header.unit_text)
    example: dict[str, str | int] = {"unit": wanted.usual[0]}
    if header.scaled:
        message = f"the factor in {labels_of(parts)} may multiply or divide the readings."
        message += (
            " For a loss per length, name it as the pressure_gradient or head_gradient."
            if header.measures == "loss"
            else ""
        )
        example = {"unit": f"1e-3 {wanted.si}".removesuffix(" 1")}
    elif parts[0].rival_unit:
        message = f"in {labels_of(parts)}, M may be mega or a slip for milli."
    elif any(other.dimension == ROLES[role] for other in others):
        message = f"by its name, {labels_of(parts)} may not be the {role.replace('_', ' ')} of this piece."
    elif header.unit_text and " or " not in header.unit_text:
        cause = (
            f"is not {wanted.noun} but {DIMENSIONS[others[0].dimension].noun}"
            if others
            else f"is not a known unit of {wanted.noun}"
        )
        message = (
            f"in {labels_of(parts)}, {header.unit_text} {cause}. An instrument's raw signal needs a zero and a scale."
        )
        example = {"zero": 0, "scale": f"1 {wanted.usual[0]}"}
    else:
        message = f"no unit is given for {labels_of(parts)}."
    answers = answers_for(job.table, parts)
    entry = (
        {"column": job.table.position(parts[0].lead.index)}
        if not answers
        else {"column": answers[0].settings["columns"][role]["column"]}
    )
    return Doubt(f"columns.{role}.unit", message, answers, example={"columns": {role: entry | example}})
