"""The reader's proposal for a file: each table with its columns' roles, and every question that is still open."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fitting.errors import InputError, Option, Question
from fitting.ingestion.formats.tables import Grid, Table
from fitting.ingestion.layout.constants import written
from fitting.ingestion.meaning.assignment import Assignment
from fitting.ingestion.meaning.columns import SAMPLE_ROWS, describe
from fitting.ingestion.meaning.ranking import Fitness
from fitting.ingestion.meaning.reading import assign
from fitting.ingestion.meaning.selection import ALL, Chosen, choose_tables
from fitting.ingestion.meaning.summary_rows import summary_rows
from fitting.ingestion.questions import placed, questions_of
from fitting.ingestion.trials import Reduce, Trials
from fitting.pieces.registry import PIECES
from fitting.rig.keys import KEYS, Rig
from fitting.storage.provenance import Source
from fitting.vocabulary.flags import BIT
from fitting.vocabulary.headers import parse_header
from fitting.vocabulary.phrases import listing
from fitting.vocabulary.roles import AMOUNTS

_SIZES = ("diameter", "length")


@dataclass
class Proposal:
    chosen: Chosen
    job: Assignment
    questions: list[Question] = field(default_factory=list)
    problem: str = ""
    """What stands in the way, if no setting can help."""
    fitness: Fitness | None = None


def propose(
    sheets: Sequence[Grid | Table], rig: Rig, pipe: str, file: str, reduce: Reduce
) -> tuple[list[Proposal], list[Question]]:
    """For one of the rig's views of a file. The questions are those about which tables to read."""
    chosen = choose_tables(sheets, rig, pipe, file)
    doubt = _one_geometry(chosen, rig.pipes.get(pipe, rig))
    proposals = [_proposal(item, file, reduce, judge=bool(doubt)) for item in chosen]
    return proposals, [_tables_question(proposals, doubt, rig, pipe, file)] if doubt else []


def _proposal(chosen: Chosen, file: str, reduce: Reduce, judge: bool) -> Proposal:
    table, columns = chosen.table, describe(chosen.table, PIECES[chosen.rig.piece].called)
    job = Assignment.of(table, chosen.rig, Source(file, place=chosen.place).title, columns)
    if len(table.first.lines) <= SAMPLE_ROWS and not table.cells[-1:].isalpha():
        flags = np.zeros(len(table.first.lines), np.int32) if table.first.flags is None else table.first.flags.copy()
        if rows := summary_rows(columns, table.first.lines, flags != 0):
            flags[rows] = BIT["summary"]
            table = replace(table, first=replace(table.first, flags=flags))
            job = replace(job, table=table)
            job.notes.append(
                f"Taken for a mean or another summary of the rows above: line {listing(table.first.lines[rows])}."
            )
    try:
        assign(job)
        asked = questions_of(job, Trials(job, chosen, file, reduce), judge)
    except InputError as error:
        return Proposal(chosen, job, list(error.questions), error._preamble)
    unused = [] if asked.questions == [] else [note for note in job.notes if note.endswith("is not used.")]
    return Proposal(
        chosen,
        job,
        asked.questions,
        "\n".join(
            f"{job.where}: {note}" for note in unused if not any(note[:20] in item.message for item in asked.questions)
        ),
        asked.fitness,
    )


def _one_geometry(chosen: list[Chosen], rig: Rig) -> str:
    """Why several tables cannot be read as they are: 'unsized', or 'overruled' where the rig hides their own sizes."""
    tables = [item.table for item in chosen]
    if (
        len(tables) < 2
        or ALL in rig.sheet
        or len(rig.sheet) == len(tables)
        or all(item.pipe in rig.pipes for item in chosen)
    ):
        return ""
    own = {size: [table.constants.get(size) for table in tables] for size in _SIZES}
    if any(getattr(rig, size) and len(set(own[size]) - {None}) > 1 for size in _SIZES):
        return "overruled"

    def all_have(size: str) -> bool:
        in_column = (any(parse_header(text).role == size for text in table.headers) for table in tables)
        hints = {tuple(table.hints.get(size, ())) for table in tables if size not in table.constants}
        hinted = size == "diameter" and len(hints - {()}) == len(tables)
        return getattr(rig, size) is None and (
            hinted or all(size in table.own or found for table, found in zip(tables, in_column, strict=True))
        )

    one_bore = len(set(own["diameter"])) == 1 and sum("diameter" in table.own for table in tables) <= 1
    return "" if all_have("diameter") or (all_have("length") and one_bore) else "unsized"


def _tables_question(proposals: list[Proposal], doubt: str, rig: Rig, pipe: str, file: str) -> Question:
    chosen, fits = [item.chosen for item in proposals], [item.fitness for item in proposals]
    judged = [(item.place, fit) for item, fit in zip(chosen, fits, strict=True) if fit and np.isfinite(fit.distance)]
    where = "; ".join(f"{place} {placed(fit)}" for place, fit in judged[:4])
    same = Option(
        "All are the same pipe", f"That puts {where}." if where else "They then share one geometry.", {"sheet": ALL}
    )
    alone = [
        (
            fit.distance if fit else 0.0,
            Option(
                f"Only {item.place}",
                f"Its rows lie {placed(fit)}." if fit and np.isfinite(fit.distance) else "The others are not read.",
                _only(item, chosen),
            ),
        )
        for item, fit in zip(chosen, fits, strict=True)
    ]
    options = [option for _, option in sorted(alone, key=lambda pair: round(np.nan_to_num(pair[0]), 1))]
    alike = not judged or np.ptp([fit.level for _, fit in judged]) < 0.25
    options.insert(0 if alike else min(len(options), 2), same)
    each = {item.pipe: _own_sizes(item.table) for item in chosen}
    if (
        all(each.values())
        and not pipe
        and (doubt == "overruled" or len({own.get("diameter") for own in each.values()}) > 1)
    ):
        sizes = listing(f"{name} {listing(own.values())}" for name, own in each.items())
        options.insert(
            0,
            Option(
                "Each has the size that the file gives it",
                f"It gives {sizes}.",
                {"pipes": each},
            ),
        )
    cause = (
        "They state different sizes, but one is given for all."
        if doubt == "overruled"
        else "They may be different pipes."
    )
    message = f"there are {len(chosen)} tables of readings: {listing(item.place for item in chosen)}. {cause}"
    example = {"pipes": {item.pipe: {"diameter": f"{10 + 6 * at} mm"} for at, item in enumerate(chosen)}}
    question = Question(message, file, "sheet", tuple(options), {} if pipe else example)
    return for_pipe(question, pipe, [pipe]) if pipe else question


def _own_sizes(table: Table) -> dict[str, str]:
    hinted = {"diameter": table.hints["diameter"][0]} if len(table.hints.get("diameter", ())) == 1 else {}
    return hinted | {
        size: written(size, table.constants[size]) for size in _SIZES if size in table.own and size in table.constants
    }


def _only(item: Chosen, chosen: list[Chosen]) -> dict[str, Any]:
    """A range leaves out the titles, so what they state goes with it."""
    table = item.table
    if table.sheet and sum(other.table.sheet == table.sheet for other in chosen) == 1:
        return {"sheet": table.sheet}
    cells = table.cells if table.positions or item.rig.range else "A" + table.cells.lstrip("ABCDEFGHIJKLMNOPQRSTUVWXYZ")
    roles = {parse_header(text).role for text in table.headers}
    stated = {
        key: written(key, value)
        for key, value in table.constants.items()
        if key in KEYS
        and key not in (*roles, "manometer")
        and key not in item.rig.written
        and (key not in AMOUNTS or "duration" in roles)
    }
    if "viscosity" in stated or item.rig.written.keys() & {"viscosity", "kinematic_viscosity"}:
        stated.pop("kinematic_viscosity", None)
    return ({"sheet": table.sheet} if table.sheet else {}) | {"range": cells} | stated


def for_pipe(question: Question, pipe: str, pipes: Iterable[str]) -> Question:
    """The question with its answers put under one pipe's entry.

    The others get an entry too, or they would not be read.
    """

    def scoped(settings: dict[str, Any]) -> dict[str, Any]:
        return {"pipes": {name: settings if name == pipe else {} for name in pipes}} if settings else {}

    options = tuple(replace(option, settings=scoped(option.settings)) for option in question.options)
    return replace(question, key=f"pipes.{pipe}.{question.key}", options=options, example=scoped(question.example))


def open_questions(proposals: Sequence[Proposal], about_tables: Sequence[Question], file: str) -> list[Question]:
    """One question serves all tables where the same answers suit them all. Else each pipe gets its own."""
    questions, pipes = list(about_tables), [item.chosen.pipe for item in proposals]
    for key in dict.fromkeys(question.key for item in proposals for question in item.questions):
        asked = [(item, question) for item in proposals for question in item.questions if question.key == key]
        first = asked[0][1]
        shared = [option for option in first.options if all(_offers(question, option) for _, question in asked)]
        suits_all = len(asked) == len(proposals) and all(
            any(question.options[0].settings == option.settings for option in shared)
            if question.options
            else not first.options
            for _, question in asked
        )
        if len(proposals) == 1 or not all(pipes) or key in ("decimal", "fluid"):
            questions += [question for _, question in asked[: 1 if len(proposals) > 1 else None]]
        elif suits_all:
            shared.sort(key=lambda option: sum(_offers(question, option) for _, question in asked))
            questions.append(replace(first, place=file, options=tuple(shared)))
        else:
            questions += [for_pipe(question, item.chosen.pipe, pipes) for item, question in asked]
    return questions


def _offers(question: Question, option: Option) -> int:
    """The option's place among the question's own, from 1; or 0."""
    return next((at for at, own in enumerate(question.options, 1) if own.settings == option.settings), 0)


def refuse_if_open(proposals: Sequence[Proposal], about_tables: Sequence[Question], file: str) -> None:
    questions = open_questions(proposals, about_tables, file)
    problems = "\n".join(dict.fromkeys(item.problem for item in proposals if item.problem))
    if questions or problems:
        raise InputError(problems, questions=questions)
