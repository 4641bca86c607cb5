"""From a table's doubts to its questions: only those that matter, with only answers that run, the likeliest first."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fitting.errors import InputError, Option, Question
from fitting.ingestion.formats import cells
from fitting.ingestion.meaning.assignment import Assignment
from fitting.ingestion.meaning.doubts import Answer, Ask, Doubt
from fitting.ingestion.meaning.ranking import Fitness, Tried, fitness, rank
from fitting.ingestion.trials import Settings, Trials
from fitting.rig.completeness import EXAMPLES
from fitting.vocabulary.headers import fold, mentions
from fitting.vocabulary.phrases import listing, number, percent
from fitting.vocabulary.roles import AMOUNTS, GEOMETRY, PROPERTIES

_MATTERS = {"measurement": 0.05, "condition": 0.03}
_FAR, _NEAR = 0.4, 0.1
"""In ln f. A reading that is this far from the chart is questioned if another is this near."""
_MOST_OPTIONS = 40


@dataclass(frozen=True)
class Asked:
    questions: list[Question]
    fitness: Fitness | None = None
    """Of the likeliest answers, where the sizes are known."""


def questions_of(job: Assignment, trials: Trials, judge: bool = False) -> Asked:
    """``judge`` asks for the fitness even of a table that raises no doubt."""
    doubts = [doubt for doubt in job.doubts if doubt.ask == Ask.ALWAYS]
    optional = [doubt for doubt in job.doubts if doubt.ask != Ask.ALWAYS]
    if any(not doubt.answers for doubt in doubts):
        return Asked([_question(job, doubt, [(answer, "") for answer in doubt.answers]) for doubt in doubts])
    doubts = _decimal_doubt(job, doubts) + doubts
    typed = _add_needed(job, trials, doubts, optional)
    stand_ins: list[Settings] = [question.example for question in typed]
    if not (doubts or optional or judge):
        return Asked(typed)

    picks, base = _running_answers(trials, doubts, stand_ins)
    sized = not any(question.key.split(".")[-1] in (*GEOMETRY, *AMOUNTS, "density", "viscosity") for question in typed)
    pieces = [*stand_ins, *(answer.settings for answer in picks)]
    for doubt in optional:
        if raised := _raised(doubt, trials, pieces, base, sized and len(picks) == 0):
            doubts.append(raised)
    if len(doubts) > len(picks):
        picks, base = _running_answers(trials, doubts, stand_ins)
    if base is None:
        return Asked([_question(job, replace(doubt, answers=[]), []) for doubt in doubts] + typed)
    if not doubts:
        return Asked(typed, fitness(base) if sized else None)

    runs = [
        _tried(trials, doubt, [*stand_ins, *(pick.settings for pick in picks if pick is not own)])
        for doubt, own in zip(doubts, picks, strict=True)
    ]
    own_reynolds = next(
        (
            item.values
            for item in job.columns
            if item.header.role == "reynolds" and not item.header.scaled and len(item.values) == len(base.usable)
        ),
        None,
    )
    answers = [[answer for answer, _ in each] for each in runs]
    ranked = rank(
        base,
        [[tried for _, tried in each] for each in runs],
        answers,
        own_reynolds,
        sized,
    )
    assumed = [f"{question.key} {question.example.get(question.key)}" for question in typed]
    questions = []
    for doubt, own, fits in zip(doubts, answers, ranked, strict=True):
        order = sorted(zip(own, fits, strict=True), key=lambda pair: pair[1].cost)[:_MOST_OPTIONS]
        questions.append(
            _question(job, doubt, [(answer, _why(answer, fit, answers, sized, assumed)) for answer, fit in order])
        )
    return Asked(sorted(questions + typed, key=_order), min(ranked[0], key=lambda fit: fit.cost) if sized else None)


def _order(question: Question) -> int:
    """The columns first, then the pipe, then the fluid."""
    usual = list(EXAMPLES)
    return usual.index(question.key) if question.key in usual else -1


def _question(job: Assignment, doubt: Doubt, answers: Sequence[tuple[Answer, str]]) -> Question:
    options = tuple(Option(answer.label[0].upper() + answer.label[1:], why, answer.settings) for answer, why in answers)
    example = doubt.example or (
        {doubt.role: EXAMPLES[doubt.role]} if doubt.role in EXAMPLES and doubt.ask == Ask.IF_NEEDED else {}
    )
    key, stated = doubt.key, options[0].settings.get("columns", {}) if options else {}
    if key.startswith("columns.") and stated and key.split(".")[1] not in stated:
        key = key.replace(key.split(".")[1], next(iter(stated)), 1)
    message = doubt.message.replace("{likeliest}", answers[0][0].short if answers else "neither")
    return Question(message, job.where, key, options, {} if example in [item.settings for item in options] else example)


def _decimal_doubt(job: Assignment, doubts: list[Doubt]) -> list[Doubt]:
    """About the columns in use, and those of each doubt's likeliest answer."""
    table, indices = job.table, {at for role, own in job.bindings.items() if own.units for at in own.numeric_columns}
    for entry in (entry for doubt in doubts for entry in doubt.answers[0].settings.get("columns", {}).values()):
        names = entry["column"] if isinstance(entry["column"], list) else [entry["column"]]
        indices |= {replace(job, warnings=[]).locate(name, "") for name in names}
    columns = {index: table.first.columns[index] for index in sorted(indices)}
    try:
        if doubts or job.doubts or any(cells.may_be_grouped(column) for column in columns.values()):
            cells.decide_marks(columns, table.first.lines, table.separator, job.rig.decimal or table.decimal, job.where)
    except InputError as error:
        (question,) = error.questions
        line = question.place.removeprefix(f"{job.where}, ")
        answers = [
            Answer(
                option.settings, option.label, f"a decimal {'point' if option.settings['decimal'] == '.' else 'comma'}"
            )
            for option in question.options
        ]
        return [Doubt("decimal", f"on {line}, {question.message}", answers)]
    return []


def _add_needed(job: Assignment, trials: Trials, doubts: list[Doubt], optional: list[Doubt]) -> list[Question]:
    """What the rig lacks becomes a doubt where the file has something to offer. The rest must be typed."""
    while True:
        typed, before = _missing(trials, doubts), len(doubts)
        for question in typed:
            if any(doubt.role == question.key or doubt.key == question.key for doubt in doubts):
                continue
            wanted = {"fluid": PROPERTIES, "viscosity": PROPERTIES[1:]}.get(question.key, (question.key,))
            found = [doubt for doubt in optional if doubt.role in wanted and doubt.ask != Ask.IF_BETTER]
            if question.key == "fluid" and not any(doubt.role == "density" for doubt in found):
                found = []
            offered = _from_the_file(job, question)
            if found:
                optional.remove(found[0])
                message = (
                    found[0].message
                    if found[0].key.endswith(".unit")
                    else f"{question.message} {found[0].message.partition(', which would')[0].rstrip('.')}."
                )
                key = found[0].key if found[0].key.endswith(".unit") or question.key == "fluid" else question.key
                doubts.append(
                    replace(
                        found[0],
                        key=key,
                        message=message,
                        answers=found[0].answers + (offered if question.key != "fluid" else []),
                        ask=Ask.IF_NEEDED,
                    )
                )
            elif offered:
                doubts.append(
                    Doubt(question.key, question.message, offered, role=question.key, example=question.example)
                )
        if len(doubts) == before:
            return [question for question in typed if not any(doubt.role == question.key for doubt in doubts)]


def _missing(trials: Trials, doubts: list[Doubt]) -> list[Question]:
    """Under the first answers. Should those contradict the rig, as a pressure does a manometer, others are tried."""
    first = [doubt.answers[0].settings for doubt in doubts]
    try:
        return trials.missing(first)
    except InputError:
        for at, doubt in enumerate(doubts):
            for answer in doubt.answers[1:]:
                try:
                    return trials.missing([*first[:at], answer.settings, *first[at + 1 :]])
                except InputError:
                    continue
        raise


def _from_the_file(job: Assignment, question: Question) -> list[Answer]:
    if question.key == "fluid":
        words = fold(" ".join([*job.table.titles, *job.table.headers]))
        return [
            Answer({"fluid": name}, f"The fluid is {name}", name, doubt=rank + 2.0 * (not mentions(words, name)))
            for rank, name in enumerate(("water", "air"))
        ]
    texts = job.table.hints.get(question.key, [])
    return [
        Answer({question.key: text}, f"The {question.key} is {text}", text, "the file suggests it", 0.2 * rank)
        for rank, text in enumerate(texts)
    ]


def _running_answers(
    trials: Trials, doubts: list[Doubt], stand_ins: list[Settings]
) -> tuple[list[Answer], Tried | None]:
    """The first answer to each doubt, changed one or two at a time until the rows can be used."""
    first = [doubt.answers[0] for doubt in doubts]

    def run(picks: list[Answer]) -> Tried | None:
        return trials.run([*stand_ins, *(answer.settings for answer in picks)])

    if base := run(first):
        return first, base
    changes = [(at, answer) for at, doubt in enumerate(doubts) for answer in _varied(doubt.answers)]
    for changed in [
        *([change] for change in changes),
        *([one, other] for one in changes for other in changes if one[0] < other[0]),
    ][:300]:
        picks = [dict(changed).get(at, answer) for at, answer in enumerate(first)]
        if base := run(picks):
            return picks, base
    return first, None


def _varied(answers: list[Answer]) -> list[Answer]:
    """The next few answers, and the first about each other column or role."""
    by_subject = {answer.subject: answer for answer in reversed(answers)}
    return [answer for at, answer in enumerate(answers) if at and (at < 6 or by_subject[answer.subject] is answer)]


def _tried(trials: Trials, doubt: Doubt, pieces: list[Settings]) -> list[tuple[Answer, Tried]]:
    return [(answer, tried) for answer in doubt.answers if (tried := trials.run([*pieces, answer.settings]))]


def _raised(doubt: Doubt, trials: Trials, pieces: list[Settings], base: Tried | None, sized: bool) -> Doubt | None:
    """The doubt as it is to be asked, or None where the reading at hand is good enough."""
    if doubt.ask == Ask.IF_NEEDED or doubt.as_read is None:
        return None
    if (
        doubt.ask == Ask.IF_BETTER
        and base
        and base.usable.mean() > 0.5
        and not (sized and fitness(base).distance > _FAR)
    ):
        return None
    runs = _tried(trials, doubt, pieces)
    if base is None:
        return (
            replace(doubt, message=doubt.message.replace("{gap}", "much"), answers=[answer for answer, _ in runs])
            if runs
            else None
        )
    gaps: dict[str, float] = {}
    for answer, tried in runs:  # a column is harmless if any unit makes it agree
        gaps[answer.subject] = min(gaps.get(answer.subject, math.inf), base.gap_to(tried))
    if doubt.ask == Ask.IF_BETTER:
        runs = [
            (answer, tried)
            for answer, tried in runs
            if tried.usable.sum() > 2 * base.usable.sum()
            or (sized and fitness(base).distance > _FAR and fitness(tried).distance < _NEAR)
        ]
    elif max(gaps.values(), default=0.0) <= _MATTERS["condition" if doubt.role else "measurement"]:
        return None
    if not runs:
        return None
    message = doubt.message.replace("{gap}", percent(100 * max(gaps.values())))
    return replace(
        doubt,
        message=message,
        answers=[*([doubt.as_read] if doubt.as_read.label else []), *(answer for answer, _ in runs)],
    )


def _why(answer: Answer, fit: Fitness, answers: list[list[Answer]], sized: bool, assumed: list[str]) -> str:
    reason = answer.reason[:1].upper() + answer.reason[1:] + ". " if answer.reason else ""
    if not sized or np.isnan(fit.distance):
        return reason + (
            "It can be read that way." if np.isnan(fit.distance) else "The sizes are needed to judge it further."
        )
    picked = [own[at] for own, at in zip(answers, fit.combination, strict=True)]
    names = [item.short or "that" for item in picked if item.short or item is answer]
    subject = f"{listing(names)} put{'s' if len(names) == 1 else ''}"
    given = f", at a {listing(assumed)}" if assumed else ""
    return f"{reason}{subject} the rows {placed(fit)}{given}."


def placed(fit: Fitness) -> str:
    """Where the rows lie on the Moody chart, in words."""
    if fit.distance < 0.1:
        return f"within {max(math.ceil(100 * fit.distance), 1)} % of a smooth pipe"
    if abs(fit.level) < 0.7 * fit.distance:
        return f"{100 * fit.distance:.0f} % from a smooth pipe, on a curve of another shape"
    if abs(fit.level) < 0.7:
        return f"{abs(100 * math.expm1(fit.level)):.0f} % {'above' if fit.level > 0 else 'below'} a smooth pipe"
    return f"at {number(math.exp(fit.level), 2)} times a smooth pipe's friction"
