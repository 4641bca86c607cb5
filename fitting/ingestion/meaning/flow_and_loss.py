"""Taking the flow and the loss where the headers leave no doubt, and asking for them where they do."""

from dataclasses import replace

import numpy as np

from fitting.ingestion.meaning import relations
from fitting.ingestion.meaning.assignment import Assignment
from fitting.ingestion.meaning.candidates import Candidate, Evidence, offered_as
from fitting.ingestion.meaning.column_choices import (
    answers_of,
    column_doubt,
    falling_along_the_pipe,
    is_a_start,
    ranked_choices,
    unnamed,
)
from fitting.ingestion.meaning.doubts import Answer, Ask, Doubt, labels_of, stating
from fitting.ingestion.meaning.measurements import PAIRS, Measurement
from fitting.ingestion.meaning.unit_choices import unit_answers, unit_doubt
from fitting.vocabulary import ways
from fitting.vocabulary.headers import mentions
from fitting.vocabulary.roles import GEOMETRY, noun

_OFTEN_DERIVED = (ways.VELOCITY, ways.WALL_SHEAR, ways.TWO_GAUGES, ways.PRESSURE_GRADIENT, ways.HEAD_GRADIENT)


def settle(job: Assignment, what: str, named: list[Measurement], others: list[Measurement]) -> None:
    """``what`` is 'flow' or 'loss', ``named`` what the headers give for it, and ``others`` may be the other one."""
    other = others[0] if others and others[0].parts and others[0].evidence < Evidence.NONE else None
    plausible = _rising(job, named, other)
    best = plausible[0] if plausible else None
    if best is None or any(_is_rival(best, item, other) for item in plausible[1:]) or _may_be_a_part(job, what, best):
        job.doubts.append(column_doubt(job, what, named, others))
    elif all(part.is_clear for part in best.parts):
        _take(job, what, best, plausible)
    else:
        _ask_for_units(job, what, falling_along_the_pipe(best), ranked_choices(job, what, named, others))


def _rising(job: Assignment, named: list[Measurement], other: Measurement | None) -> list[Measurement]:
    """The loss rises with the flow. A column that does not is taken only by its name, and if no other does."""
    if other is None:
        return [item for item in named if item.is_clear or not item.parts or _varies(item)]

    def falls(item: Measurement) -> bool:
        is_begun = not item.parts or bool((job.bindings.keys() | job.awaiting_unit.keys()) & set(item.way.roles))
        if is_begun or (item.evidence == Evidence.NAMED and item.is_clear and item.parts[-1].lead.varies):
            return False
        return relations.rises_with(np.abs(item.values), np.abs(other.values)) < 0.25

    apart = [item for item in named if item.evidence <= other.evidence or not item.indices & other.indices]
    need_not_rise = job.has_several_series or job.table.goes_on
    by_name = [item for item in apart if item.evidence != Evidence.UNIT or need_not_rise]
    return [item for item in apart if not falls(item)] or by_name


def _varies(item: Measurement) -> bool:
    return len(item.values) < 3 or any(part.lead.varies for part in item.parts)


def _is_rival(best: Measurement, item: Measurement, other: Measurement | None) -> bool:
    """Whether a second reading has as good a claim, so that only the user can choose.

    'dP A (kPa)' and 'dP B (kPa)' have equal claims. So have 'Pressure drop', which lacks only a unit, and 'P (kPa)'.
    """
    if not best.parts or item.indices == best.indices or item.lacks_amount != best.lacks_amount:
        return False
    if item.is_clear and not item.indices & best.indices and _is_more_complete(item, best):
        return True
    if item.evidence == best.evidence and abs(item.penalty - best.penalty) < 1:
        return item.way == best.way or (not best.is_clear and bool(item.indices & best.indices))
    if item.evidence == Evidence.WORD and best.is_clear and best.evidence > Evidence.NAMED and other:
        lead = item.parts[0].lead
        is_named_outright = best.evidence == Evidence.UNIT or lead.header.concepts[:1] in (("drop",), ("gradient",))
        is_the_same = relations.proportional(item.values, best.values)
        return is_named_outright and not is_the_same and relations.rises_with(item.values, other.values) > 0.8
    return False


def _is_more_complete(item: Measurement, best: Measurement) -> bool:
    """As a column of readings is, beside a calculation that was not carried to the end."""
    own, others = ~np.isnan(item.values), ~np.isnan(best.values)
    return bool(np.all(own[others]) and np.sum(own & ~others) > 1)


def _may_be_a_part(job: Assignment, what: str, best: Measurement) -> bool:
    """Whether a time may have its amount, an amount its tare, or a pressure its outlet, in another column.

    'Time (s)' beside 'bucket' is such a time, and 'A (kPa)' beside 'B (kPa)' such a pressure.
    """
    if not best.parts or any(role in job.rig.columns for role in best.way.roles):
        return False
    if best.lacks_amount:
        return any(item.indices - best.indices for item in unnamed(job, what) if not item.lacks_amount)
    if best.parts[0].role == "volume":  # a mass is asked about with its vessel, once it is taken
        return _may_be_gross(job, best.parts[0])
    if not best.is_clear or not best.way.needs_length:
        return False
    offered = (offered_as(best.way.lead, column) for column in job.unread if column.index not in best.indices)
    alike = [own.lead for own in offered if own and own.unit and own.role == best.way.lead and not own.lead.is_aside]
    if best.way in PAIRS:
        return any(column.header.role == "tap" for column in alike)
    beside = (column for column in alike if {column.index - 1, column.index + 1} & best.indices)
    others = (own for own in beside if own.header.role not in GEOMETRY or own.header.measures)
    return best.evidence > Evidence.NAMED and any(not relations.proportional(own.values, best.values) for own in others)


def _may_be_gross(job: Assignment, amount: Candidate) -> bool:
    """It is net if it says so, or is the difference of two other columns."""
    others = [column for column in job.unread if column not in amount.columns]
    if mentions(amount.lead.name, "net") or any(relations.differences(amount.lead, others)):
        return False
    starts = (own for own in others if is_a_start(own) and own.unit and own.unit == amount.unit)
    return any(relations.lies_above(amount.lead, start) for start in starts)


def _take(job: Assignment, what: str, best: Measurement, plausible: list[Measurement]) -> None:
    for part in best.parts:
        job.bind(part, job.rig.columns.get(part.role))
        is_unnamed = part.evidence == Evidence.UNIT or (part.evidence == Evidence.HINTED and len(best.parts) == 1)
        if (part.reason or is_unnamed) and part.role not in job.rig.columns:
            verb = "is" if len(part.columns) == 1 else "are"
            job.reasons[part.role] = f"{labels_of([part])} {verb} taken as the {noun(part.role)}: {part.why}."
    if best.is_clear and best.parts and not any(role in job.rig.columns for role in best.way.roles):
        seconds = [item for item in plausible if not item.indices & best.indices and not item.lacks_amount]
        _fill_gaps(job, what, best, seconds)
        _cross_check(job, what, best, seconds)


def _ask_for_units(job: Assignment, what: str, best: Measurement, choices: list[tuple[Measurement, float]]) -> None:
    """The header names the column. Should it mislead, the other columns follow the units."""
    is_stated = any(role in job.rig.columns for role in best.way.roles)
    instead = [] if is_stated else answers_of(job, [own for own in choices if own[0].indices != best.indices])
    bare = [part for part in best.parts if not part.is_clear]
    for part in best.parts:
        if part in bare:
            job.await_unit(part)
        else:
            job.bind(part)
    for parts in [bare] if best.way in PAIRS else [[part] for part in bare]:
        doubt = unit_doubt(job, parts)
        others = [replace(own, label=f"No, the {what} is {own.label}", penalty=own.penalty + 20) for own in instead]
        job.doubts.append(replace(doubt, answers=doubt.answers + others))
        instead = []


def _fill_gaps(job: Assignment, what: str, best: Measurement, seconds: list[Measurement]) -> None:
    """A second instrument serves the rows that the first has left empty, if its header names it too."""
    second = next(
        (own for own in seconds if _fills_gaps(best, own) and (own.way != best.way or not own.parts[1:])), None
    )
    if second is None:
        return
    first_names, second_names = labels_of(best.parts), labels_of(second.parts)
    if second.is_clear and second.evidence <= Evidence.HINTED and second.way != best.way:
        for part in second.parts:
            job.bind(part)
        job.notes.append(f"Where {first_names} is empty, {second_names} gives the {what}.")
        return
    answers = [_with_both(job, best, answer) for answer in unit_answers(job, second.parts)]
    alone = Answer(stating(job.table, best.parts), f"Only {first_names} gives the {what}", penalty=8.0)
    asked = f"Does it give the {what} there?" if second.is_clear else "What is its unit?"
    message = f"{second_names} is filled where {first_names} is empty. {asked}"
    job.doubts.append(Doubt(f"columns.{second.way.lead}.unit", message, [*answers, alone]))


def _fills_gaps(first: Measurement, second: Measurement) -> bool:
    one, other = ~np.isnan(first.values), ~np.isnan(second.values)
    return bool(np.any(one & ~other) and np.sum(other & ~one) > 1 and np.sum(one & other) <= np.sum(one ^ other))


def _with_both(job: Assignment, first: Measurement, second: Answer) -> Answer:
    """Two instruments in one role are listed together, each with its unit."""
    own, other = stating(job.table, first.parts)["columns"], second.settings["columns"]
    entries = own | other
    for part in (part for part in first.parts if part.role in other):
        names = [np.atleast_1d(np.array(entry[part.role]["column"], object)).tolist() for entry in (own, other)]
        entries[part.role] = {"column": names[0] + names[1]}
        if unit := other[part.role].get("unit"):
            entries[part.role]["unit"] = [column.unit or part.unit for column in part.columns] + [unit] * len(names[1])
    return replace(second, settings=second.settings | {"columns": entries})


def _cross_check(job: Assignment, what: str, best: Measurement, seconds: list[Measurement]) -> None:
    """Another reading of the same thing must agree, unless it was likely worked out from this one.

    A flow must agree with its volume and time, and a wall shear with its pressure. A velocity beside a flow need not.
    """
    seen = job.used
    for item in (item for item in seconds if item.is_clear and not item.indices <= seen):
        is_multiple = relations.proportional(best.values, item.values)
        is_raw_of_best = item.way == best.way.behind and not (item.way == ways.TWO_GAUGES and job.rig.rise)
        is_raw_of_best |= is_multiple and item.way.needs_length and not best.way.needs_length
        if item.evidence > Evidence.NAMED and not (is_raw_of_best and is_multiple):
            continue
        seen |= item.indices
        is_derived = (is_multiple or item.way in _OFTEN_DERIVED) and not is_raw_of_best
        message = f"{labels_of(best.parts)} and {labels_of(item.parts)} give results that differ by {{gap}}."
        as_read, instead = answers_of(job, [(best, 0.0), (item, 0.0)])
        ask = Ask.IF_BETTER if is_derived else Ask.IF_IT_MATTERS
        job.doubts.append(Doubt(f"columns.{item.way.lead}", f"{message} Which is the {what}?", [instead], ask, as_read))
