"""From a table's doubts to its questions: only those that matter, each with the likeliest answers first."""

import math
from dataclasses import replace

import numpy as np

from fitting.errors import InputError, Option, Question
from fitting.ingestion.formats import cells
from fitting.ingestion.meaning.assignment import Assignment
from fitting.ingestion.meaning.condition_choices import doubts_for
from fitting.ingestion.meaning.doubts import Answer, Ask, Doubt
from fitting.ingestion.meaning.ranking import Tried, joint_costs
from fitting.ingestion.trials import Trials
from fitting.vocabulary.phrases import percent
from fitting.vocabulary.roles import CONDITIONS

_MATTERS = {"measurement": 0.05, "condition": 0.03}
_FAR, _NEAR = 0.4, 0.1
"""From the Moody chart, in ln f. A reading that is this far is questioned if another is this near."""
_MOST_COMBINATIONS, _MOST_MOVED = 60_000, 4


def questions_of(job: Assignment, trials: Trials) -> list[Question]:
    """A doubt that only the numbers can raise waits until all else is settled."""
    doubts = _decimal_doubt(job) + job.open_doubts
    lacking = trials.lacking([doubt.answers[0].settings for doubt in doubts if doubt.answers], strictly=not doubts)
    doubts += [doubt for question in lacking for doubt in doubts_for(job, question)]
    doubts = doubts or _raised_by_the_numbers(job, trials)
    return [
        Question(
            doubt.message.replace("{likeliest}", doubt.answers[0].label if doubt.answers else "neither"),
            job.where,
            doubt.key,
            tuple(Option(own.label, own.why, own.settings) for own in doubt.answers),
            doubt.example,
        )
        for doubt in _in_order_of_physics(job, trials, doubts)
    ]


def _decimal_doubt(job: Assignment) -> list[Doubt]:
    """About the columns that are in use, or that only wait for their unit."""
    table = job.table
    indices = {at for own in job.bindings.values() if own.units for at in own.numeric_columns}
    indices |= {column.index for part in job.awaiting_unit.values() for column in part.columns}
    columns = {index: table.first.columns[index] for index in sorted(indices)}
    try:
        if job.doubts or any(map(cells.may_be_grouped, columns.values())):
            cells.decide_marks(columns, table.first.lines, table.separator, job.rig.decimal or table.decimal, job.where)
    except InputError as error:
        (question,) = error.questions
        line = question.place.removeprefix(f"{job.where}, ")
        answers = [Answer(option.settings, option.label) for option in question.options]
        return [Doubt("decimal", f"on {line}, {question.message}", answers)]
    return []


def _raised_by_the_numbers(job: Assignment, trials: Trials) -> list[Doubt]:
    """The first that is worth a question, since its answer may settle the others."""
    optional = [doubt for doubt in job.doubts if doubt.ask != Ask.ALWAYS]
    base = trials.run([]) if optional else None
    for doubt in optional:
        if runs := _better_answers(doubt, trials, base):
            gap = percent(100 * max(base.gap_to(tried) for _, tried in runs)) if base else "much"
            answers = [*([doubt.as_read] if doubt.as_read and base else []), *(answer for answer, _ in runs)]
            return [replace(doubt, message=doubt.message.replace("{gap}", gap), answers=answers)]
    return []


def _better_answers(doubt: Doubt, trials: Trials, base: Tried | None) -> list[tuple[Answer, Tried]]:
    """Those that are worth a question; none where the rows as read, ``base``, are good enough."""
    is_far = bool(base and base.distance > _FAR)
    if doubt.ask == Ask.IF_BETTER and base and base.usable.mean() > 0.5 and not is_far:
        return []
    runs = [(answer, tried) for answer in doubt.answers if (tried := trials.run([answer.settings]))]
    if base is None:
        return runs
    if doubt.ask == Ask.IF_BETTER:
        more_rows = 2 * base.usable.sum()
        return [run for run in runs if run[1].usable.sum() > more_rows or (is_far and run[1].distance < _NEAR)]
    gaps: dict[str, float] = {}
    for answer, tried in runs:  # a column is harmless if any unit makes it agree
        gaps[answer.subject] = min(gaps.get(answer.subject, math.inf), base.gap_to(tried))
    matters = _MATTERS["condition" if set(doubt.key.split(".")) & set(CONDITIONS) else "measurement"]
    return runs if max(gaps.values(), default=0.0) > matters else []


def _in_order_of_physics(job: Assignment, trials: Trials, doubts: list[Doubt]) -> list[Doubt]:
    """Where the first answers are enough for a result, those whose result is most like a pipe's come first."""
    first = [doubt.answers[0].settings for doubt in doubts if doubt.answers]
    if not doubts or len(first) < len(doubts) or not (base := trials.run(first)):
        return doubts
    most = int(_MOST_COMBINATIONS ** (1 / len(doubts)))
    runs = []
    for at, doubt in enumerate(doubts):
        others = first[:at] + first[at + 1 :]
        tried = {position: trials.run([*others, own.settings]) for position, own in enumerate(doubt.answers[:most])}
        runs.append({position: own for position, own in tried.items() if own})
    if not all(runs):
        return doubts
    priors = [[doubt.answers[position].penalty for position in own] for doubt, own in zip(doubts, runs, strict=True)]
    costs = joint_costs(base, [list(own.values()) for own in runs], priors, _own_reynolds(job, base))
    if len(doubts) == 1:
        doubts = [_with_distances(doubts[0], runs[0])]
    return [_reordered(*each) for each in zip(doubts, map(list, runs), costs, strict=True)]


def _own_reynolds(job: Assignment, base: Tried) -> np.ndarray | None:
    own = (item for item in job.columns if item.header.role == "reynolds" and not item.header.scaled)
    return next((item.values for item in own if len(item.values) == len(base.usable)), None)


def _reordered(doubt: Doubt, positions: list[int], costs: np.ndarray) -> Doubt:
    """The few that stand out go to the front. The rest keep their usual order, in which a unit is easy to find."""
    best = [positions[rank] for rank in np.argsort(costs, kind="stable")[:_MOST_MOVED] if costs[rank] < costs.min() + 5]
    order = [*best, *(position for position in range(len(doubt.answers)) if position not in best)]
    return replace(doubt, answers=[doubt.answers[position] for position in order])


def _with_distances(doubt: Doubt, runs: dict[int, Tried]) -> Doubt:
    """Those answers that put the rows near the Moody chart say so, if another does not."""
    distances = {position: tried.distance for position, tried in runs.items()}
    if doubt.key in ("leave_out", "fluid") or not any(distance > _FAR for distance in distances.values()):
        return doubt
    answers = list(doubt.answers)
    for position in (position for position, distance in distances.items() if distance < 2 * _NEAR):
        off = max(math.ceil(100 * math.expm1(distances[position])), 1)
        answers[position] = replace(answers[position], why=f"f is then typically within {off} % of the usual curves")
    return replace(doubt, answers=answers)
