"""The reader's proposal for a file: each table with its columns' roles, and the questions that can be asked now."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace

from fitting.errors import InputError, Option, Problem, Question
from fitting.ingestion.formats.sources import Input, opened
from fitting.ingestion.meaning.assignment import Assignment
from fitting.ingestion.meaning.reading import assign
from fitting.ingestion.meaning.selection import choose_tables, is_placed, views
from fitting.ingestion.meaning.summary_rows import flag_summary_rows
from fitting.ingestion.places import Places
from fitting.ingestion.questions import questions_of
from fitting.ingestion.trials import Reduce, Trials
from fitting.rig.answers import under_pipe
from fitting.rig.keys import Rig
from fitting.rig.steps import order_of
from fitting.vocabulary.phrases import listing, quoted

_FOR_THE_WHOLE_FILE = ("decimal", "fluid")


@dataclass
class Proposal:
    jobs: list[Assignment] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    """What stands in the way, where no setting can help."""
    not_read: str = ""
    """The other blocks of numbers."""

    def refuse_if_open(self) -> None:
        if self.questions or self.problems:
            raise InputError(problems=self.problems, questions=self.questions)


def propose(item: Input, rig: Rig, reduce: Reduce, files: ExitStack) -> Proposal:
    """For every table that the rig asks for. A long file can be read on while ``files`` stays open."""
    pipes = [pipe for pipe in views(rig) if rig.pipes.get(pipe, rig).file in (None, item.name)]
    if not pipes:
        raise InputError(f"{item.name}: the rig names other files only. Add a pipe for it, with its name as file.")
    proposal, places = Proposal(), None
    for pipe in pipes:
        own = rig.pipes.get(pipe, rig)
        sheets = files.enter_context(opened(item, own))
        places = places or Places(sheets, item.name)
        jobs = choose_tables(sheets, rig, pipe, item.name)
        for job in jobs:
            _assign(job)
        proposal.jobs += jobs
        shares_the_file = bool(pipe) and not is_placed(own, rig)  # the other blocks are then the other pipes'
        if not shares_the_file and (question := places.question(jobs, own)):
            proposal.questions.append(for_pipe(question, pipe, [pipe]) if pipe else question)
    if places and (blocks := places.not_read(proposal.jobs)):
        proposal.not_read = f"Not read as measurements: {listing(blocks, most=40)}."
    if not proposal.questions:  # all else depends on the cells
        _ask_about_tables(proposal, reduce)
    return proposal


def _assign(job: Assignment) -> None:
    """A refusal waits, since these may not be the right cells."""
    try:
        flag_summary_rows(job)
        assign(job)
    except InputError as error:
        job.refusal = error


def _ask_about_tables(proposal: Proposal, reduce: Reduce) -> None:
    asked = []
    for job in proposal.jobs:
        try:
            asked.append(list(job.refusal.questions) if job.refusal else questions_of(job, Trials(job, reduce)))
        except InputError as error:
            job.refusal = error
            asked.append(list(error.questions))
    problems = (problem for job in proposal.jobs if job.refusal for problem in job.refusal.problems)
    proposal.problems = list(dict.fromkeys(problems))
    proposal.questions = sorted(_once_each(proposal.jobs, asked), key=lambda question: order_of(question.key))


def _once_each(jobs: Sequence[Assignment], asked: Sequence[list[Question]]) -> Iterable[Question]:
    """One question serves all tables where the same answers suit them all. Else each pipe gets its own."""
    pipes = [job.pipe for job in jobs]
    for key in dict.fromkeys(question.key for questions in asked for question in questions):
        each = [(job, own) for job, questions in zip(jobs, asked, strict=True) for own in questions if own.key == key]
        first = each[0][1]
        has_own_bore = key == "diameter" and len(set(pipes) & jobs[0].all_pipes) > 1
        names_its_own_rows = key == "leave_out" or len(jobs) == 1
        cannot_be_scoped = "" in pipes or key in _FOR_THE_WHOLE_FILE or key.startswith("pipes.")
        if names_its_own_rows:
            yield from (question for _, question in each)
        elif cannot_be_scoped:
            yield first
        elif len(each) == len(jobs) and not has_own_bore and (shared := _for_all([own for _, own in each])) is not None:
            yield replace(first, place=jobs[0].file, options=shared)
        else:
            yield from (for_pipe(question, job.pipe, pipes) for job, question in each)


def _for_all(questions: list[Question]) -> tuple[Option, ...] | None:
    """The options that all have, by their mean rank. None if that would lose the first option of any."""
    ranks = [{repr(option.settings): at for at, option in enumerate(own.options)} for own in questions]
    shared = [option for option in questions[0].options if all(repr(option.settings) in own for own in ranks)]
    shared.sort(key=lambda option: sum(own[repr(option.settings)] for own in ranks))
    firsts = [own.options[0].settings for own in questions if own.options]
    is_alike = all(own.example == questions[0].example for own in questions)
    if not is_alike or not all(first in [option.settings for option in shared] for first in firsts):
        return None
    return tuple(shared)


def for_pipe(question: Question, pipe: str, pipes: Sequence[str]) -> Question:
    """The question with its answers put under one pipe's entry."""
    own_options = (option for option in question.options if "pipes" not in option.settings)
    options = tuple(replace(option, settings=under_pipe(option.settings, pipe, pipes)) for option in own_options)
    example = {} if "pipes" in question.example else under_pipe(question.example, pipe, pipes)
    place = question.place if quoted(pipe) in question.place else f"{question.place}, pipe {quoted(pipe)}"
    return Question(question.message, place, f"pipes.{pipe}.{question.key}", options, example)
