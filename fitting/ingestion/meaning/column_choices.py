"""Which column is the flow, and which the loss? Every column that could be is on offer, the likeliest first."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, permutations

import numpy as np

from fitting.ingestion.meaning import relations
from fitting.ingestion.meaning.assignment import Assignment
from fitting.ingestion.meaning.candidates import Candidate, Evidence, offered_as, together
from fitting.ingestion.meaning.columns import Column, describe, disagreement, stem_of
from fitting.ingestion.meaning.doubts import Answer, Doubt, entry_for, stating, title_of
from fitting.ingestion.meaning.instruments import sign_of_mercury
from fitting.ingestion.meaning.measurements import PAIRS, Measurement, begun_ways
from fitting.physics.arrays import Array
from fitting.vocabulary import ways
from fitting.vocabulary.headers import fold, mentions, parse_header
from fitting.vocabulary.phrases import listing, quoted
from fitting.vocabulary.roles import AMOUNTS, GEOMETRY, ROLES, kindred, noun
from fitting.vocabulary.units import role_in

WAYS = {"flow": ways.FLOW_WAYS, "loss": ways.LOSS_WAYS}
_USUAL_ROLE = {"flow": "flow", "loss": "pressure_drop"}
_MOST_MADE_UP = 6
"""Of pairs of columns that no header ties together. Any other pair can be stated."""
_DOES_NOT_RISE = 3.0
_REPEATS_WITHIN = 0.1


def column_doubt(job: Assignment, what: str, named: list[Measurement], others: list[Measurement]) -> Doubt:
    """``what`` is 'flow' or 'loss', ``named`` what the headers give for it, and ``others`` may be the other one."""
    begun = begun_ways(job, WAYS[what])
    lacking = [role for way in begun for role in way.roles if role not in {*job.rig.columns, *job.bindings}]
    role = lacking[0] if lacking else _USUAL_ROLE[what]
    choices = ranked_choices(job, what, named, others) if not lacking else _alone(job, role, begun[0])
    answers = answers_of(job, choices) + answers_on_other_sheets(job, role, what)
    answers = sorted(answers, key=lambda answer: answer.penalty) + _for_all_of(job, choices) + _turned(job)
    message = f"which column is the {noun(role) if lacking else what}?"
    return Doubt(f"columns.{role}", message, answers, example={"columns": {role: {"column": 1}}})


def ranked_choices(
    job: Assignment, what: str, named: list[Measurement], others: list[Measurement]
) -> list[tuple[Measurement, float]]:
    """Each with how unlikely it is: by its header, and by whether a loss then grows with the flow as a pipe's does."""
    choices: dict[object, tuple[Measurement, float]] = {}
    other_is_sure = len(others) == 1 and job.awaiting_unit.keys() <= job.rig.columns.keys()
    for item in filter(lambda item: item.parts, [*map(falling_along_the_pipe, named), *unnamed(job, what)]):
        rivals = [other for other in others if other.parts and not other.indices & item.indices]
        pairs = ((item, other) if what == "flow" else (other, item) for other in rivals)
        shape = min((_unlike_a_pipe(flow.values, loss.values) for flow, loss in pairs), default=0.0)
        if shape < _DOES_NOT_RISE or not _is_made_up(item) or job.has_several_series or not other_is_sure:
            penalty = 0.7 * item.evidence + item.penalty + shape + 2.0 * item.lacks_amount
            penalty += 3.0 * bool(item.indices & (job.used | job.reserved))
            choices.setdefault(
                (item.lacks_amount, *((part.columns, part.start) for part in item.parts)), (item, penalty)
            )
    ranked = sorted(choices.values(), key=lambda choice: choice[1])
    too_many = [item for item, _ in ranked if _is_made_up(item)][_MOST_MADE_UP:]
    return [choice for choice in ranked if choice[0] not in too_many]


def _is_made_up(item: Measurement) -> bool:
    """Whether it is a pair of columns, or a time, for which no header speaks."""
    return item.evidence == Evidence.NONE and (len(item.parts) > 1 or item.lacks_amount)


def falling_along_the_pipe(item: Measurement) -> Measurement:
    """Two taps, with the one that reads higher as the inlet."""
    if item.way not in PAIRS or len(item.parts) < 2 or not relations.lies_above(item.parts[1].lead, item.parts[0].lead):
        return item
    inlet, outlet = item.parts
    return replace(item, parts=(replace(outlet, role=inlet.role), replace(inlet, role=outlet.role)))


def _unlike_a_pipe(flow: Array, loss: Array) -> float:
    """0 where the loss grows as the flow to a power from 1 to 2, 1 where it grows at all, and else 3."""
    rows = (np.abs(flow) > 0) & (np.abs(loss) > 0) & np.isfinite(flow) & np.isfinite(loss)
    if not relations.rises_with(np.abs(flow[rows]), np.abs(loss[rows])) > 0.5:
        return _DOES_NOT_RISE
    x, y = np.log(np.abs(flow[rows])), np.log(np.abs(loss[rows]))
    exponent = np.std(y) / np.std(x)
    is_a_formula = np.std(y - exponent * x) < 1e-3 and abs(exponent - round(exponent)) < 1e-3
    return 0.5 * is_a_formula if 0.9 < exponent < 2.2 else 1.0


def unnamed(job: Assignment, what: str) -> list[Measurement]:
    """Whatever the free columns' headers do not rule out: alone, as a mean, and in pairs."""
    singles = [own for own in _offered(job, _USUAL_ROLE[what]) if own.lead.varies or len(own.lead.values) < 2]
    found = [Measurement(ways.way_among(WAYS[what], [own.role]), (own,)) for own in singles]
    return found + list(_timed(job) if what == "flow" else _differences(job))


def _offered(job: Assignment, role: str) -> list[Candidate]:
    """A column that goes 1, 2, 3 may be a flow that was set so, unless its header says that it counts."""
    found = []
    for candidate in filter(None, (offered_as(role, column) for column in job.on_offer)):
        column = candidate.lead
        if _is_a_size(job, column) or (role not in _USUAL_ROLE.values() and _is_no_part(role, column)):
            continue
        if not column.counts_rows:
            found.append(candidate)
        elif role in ("flow", "volume") and not mentions(column.name, "counter") and column.label != "#":
            found.append(replace(candidate, penalty=candidate.penalty + 3.0))
    return found + list(_means(found))


def _is_a_size(job: Assignment, column: Column) -> bool:
    if column.header.role == "depth":
        return job.rig.width is not None
    return column.header.role in GEOMETRY and column.header.measures == "" and bool(column.unit) and column.is_stepped


def _is_no_part(role: str, column: Column) -> bool:
    """Of a pair: a drop is no tap, and a level is neither a time nor an amount."""
    header = column.header
    if role == "duration" and column.unit not in ("", "%") and not role_in(column.unit, role):
        return True
    if role in ("duration", *AMOUNTS):
        fits = (own in (header.role, header.role_with(ROLES[own])) for own in kindred(role))
        return bool(header.role) and not any(fits)
    return bool({"drop", "gradient", "shear", "flow"} & set(header.concepts))


def _means(found: list[Candidate]) -> Iterator[Candidate]:
    """Of neighbours that agree, as repeated readings do, or that fill each other's gaps."""
    runs: list[list[Candidate]] = []
    for candidate in (own for own in found if own.lead.varies):
        last = runs[-1][-1] if runs else None
        is_next = last and candidate.lead.index == last.lead.index + 1 and candidate.role == last.role
        if last and is_next and disagreement(candidate.lead.values, last.lead.values) < _REPEATS_WITHIN:
            runs[-1].append(candidate)
        else:
            runs.append([candidate])
    for run in (run for run in runs if len(run) > 1):
        yield replace(together(run, ""), penalty=run[0].penalty + 0.2)


def _timed(job: Assignment) -> Iterator[Measurement]:
    """An amount and the time that it took. Unless a header says so, they are neighbours and one is hardly varied."""
    amounts = _offered(job, "volume")
    amounts += _gains(amounts)
    for time in _offered(job, "duration"):
        is_named = "duration" in (time.lead.header.role, time.lead.header.role_with("time"))
        if time.lead.varies:
            yield Measurement(ways.TIMED_VOLUME, (replace(time, penalty=time.penalty + 1),), lacks_amount=True)
        for amount in (own for own in amounts if not {*own.columns, own.start} & set(time.columns)):
            apart = min(abs(one.index - other.index) for one in amount.columns for other in time.columns)
            is_usual = apart == 1 and (amount.lead.is_stepped or time.lead.is_stepped)
            if is_usual or is_named or amount.lead.header.role in AMOUNTS:
                way = ways.way_among(ways.FLOW_WAYS, (amount.role, "duration"))
                penalty = amount.penalty + (amount.lead.index > time.lead.index) - amount.lead.is_stepped
                yield Measurement(way, (replace(amount, penalty=penalty), time))


def _gains(amounts: list[Candidate]) -> list[Candidate]:
    """A full bucket less the empty one, or a meter's last reading less its first. A unit or a name ties the two."""
    single = [own for own in amounts[:24] if len(own.columns) == 1]
    return [
        replace(end, start=start.lead, penalty=min(end.penalty, start.penalty) - 2.0 * is_a_start(start.lead))
        for end, start in permutations(single, 2)
        if end.unit == start.unit
        and (end.unit or is_a_start(start.lead))
        and relations.lies_above(end.lead, start.lead)
    ]


def is_a_start(column: Column) -> bool:
    return mentions(column.name, "tare") or mentions(column.name, "start")


def _differences(job: Assignment) -> Iterator[Measurement]:
    """Of neighbours, or of columns that are named alike, where one always reads higher."""
    taps = [own for own in _offered(job, "pressure_in") if len(own.columns) == 1]
    if sum(own.filled.any() for own in job.columns) < 3:
        return
    for inlet, outlet in permutations(taps[:24], 2):
        are_alike = _are_named_alike(inlet.lead, outlet.lead)
        are_a_pair = (are_alike or abs(inlet.lead.index - outlet.lead.index) == 1) and inlet.unit == outlet.unit
        if are_a_pair and relations.lies_above(inlet.lead, outlet.lead):
            way = next(way for way in PAIRS if inlet.role == way.lead)
            penalty = (inlet.penalty + outlet.penalty) / 2 + (-0.5 if are_alike else 1.0)
            yield Measurement(
                way, (replace(inlet, penalty=penalty), replace(outlet, role=way.roles[1], penalty=penalty))
            )


def _are_named_alike(one: Column, other: Column) -> bool:
    are_levels = all(own.header.measures == "loss" and "drop" not in own.header.concepts for own in (one, other))
    return are_levels or (stem_of(one) == stem_of(other) != "" and not one.header.role)


def _alone(job: Assignment, role: str, way: ways.Way) -> list[tuple[Measurement, float]]:
    return [(Measurement(way, (own,)), own.penalty) for own in _offered(job, role)]


def answers_of(job: Assignment, choices: list[tuple[Measurement, float]]) -> list[Answer]:
    answers = []
    for item, penalty in choices:
        answer = Answer(stating(job.table, item.parts), _label(item), item.parts[0].reason, penalty)
        if (
            item.parts[0].role in ways.HEADS
            and not job.rig.manometer
            and sign_of_mercury(job, [item.parts[0].lead.label])
        ):
            settings = answer.settings | {"manometer": "mercury"}
            answers.append(replace(answer, settings=settings, label=f"{answer.label}, on a mercury U-tube"))
        answers.append(answer)
    return answers


def _label(item: Measurement) -> str:
    first, *second = (_with_place(part, len(item.parts) == 1) for part in item.parts)
    if item.lacks_amount:
        return f"{first}, the time to collect a fixed amount"
    if second:
        return f"{first} minus {second[0]}" if item.way in PAIRS else f"{first}, collected in the time {second[0]}"
    return first


def _with_place(part: Candidate, is_alone: bool) -> str:
    if len(part.columns) > 1:
        return f"the mean of {listing(map(title_of, part.columns))}"
    column = part.lead
    if part.start:
        return f"{title_of(column)} minus {title_of(part.start)}"
    return f"{column.place}, {title_of(column)}" if column.header.text and is_alone else title_of(column)


def answers_on_other_sheets(job: Assignment, role: str, what: str = "") -> list[Answer]:
    """The likeliest stand on a sheet that is named for the quantity, under a header that is already in use."""
    in_use = {fold(job.table.headers[index]) for index in job.used | job.reserved}
    answers = []
    for table in job.tables_beside():
        named = parse_header(table.sheet)
        is_named = named.measures == what if what else named.role == role
        for own in filter(None, (offered_as(role, column) for column in describe(table))):
            if not own.lead.counts_rows and (own.lead.varies or not what):
                penalty = own.penalty + (3.0 if is_named or own.lead.header.role else 9.0)
                entry = {"sheet": table.sheet} | entry_for(table, own.columns)
                label = f"{title_of(own.lead)} of sheet {quoted(table.sheet)}"
                penalty -= 0.5 * (fold(own.lead.header.text) in in_use)
                answers.append(Answer({"columns": {own.role: entry}}, label, penalty=penalty))
    return sorted(answers, key=lambda answer: answer.penalty)


def _for_all_of(job: Assignment, choices: list[tuple[Measurement, float]]) -> list[Answer]:
    """Several losses whose headers are alike may be as many pipes, or the taps along one."""
    losses = [item.parts[0] for item, _ in choices if len(item.indices) == 1 and item.way.needs_length]
    alike = [own for own in losses if (own.role, own.unit) == (losses[0].role, losses[0].unit)]
    alike = sorted((own for own in alike if own.penalty <= alike[0].penalty + 0.5), key=lambda own: own.lead.index)
    names = listing((title_of(own.lead) for own in alike), most=4)
    answers = []
    if len(alike) > 1 and not job.rig.pipes and not job.is_one_of_several:
        pipes = {own.lead.header.name or own.lead.place: stating(job.table, [own]) for own in alike}
        if len(pipes) == len(alike):
            answers.append(Answer({"pipes": pipes}, f"{names} are of separate pipes"))
    are_levels = not any(_is_no_part("pressure_in", own.lead) for own in alike)
    if (
        len(alike) > 2
        and are_levels
        and all(relations.lies_above(one.lead, other.lead) for one, other in combinations(alike, 2))
    ):
        role = "head_taps" if alike[0].role == "head_loss" else "pressure_taps"
        entry = entry_for(job.table, [own.lead for own in alike])
        answers.append(Answer({"columns": {role: entry}}, f"{names} are taps along the pipe"))
    return answers


def _turned(job: Assignment) -> list[Answer]:
    table = job.table
    may_be_turned = table.upright and table.cells and len(table.headers) > 2 and not table.goes_on
    is_named_above = any(column.header.role for column in job.columns)
    if not may_be_turned or is_named_above or (any(table.headers) and not job.columns[0].is_text):
        return []
    return [Answer({"transpose": True}, "None: each run is a column, not a row")]
