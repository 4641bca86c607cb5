"""From a tab's work to the parts of its page."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from importlib.util import find_spec
from typing import Any

from markupsafe import Markup

from fitting import pipeline
from fitting.app import downloads, grid
from fitting.app.edits import EXAMPLES
from fitting.app.form import Form
from fitting.app.jobs import Job, Jobs, Outcome
from fitting.app.lists import lists_for
from fitting.app.uploads import Uploads
from fitting.app.work import RIG_FILE, Work, get, paths_in, written_at
from fitting.correlations.formulas.notation import equation_in_latex
from fitting.correlations.formulas.syntax import parse
from fitting.errors import InputError, Option, Problem, Question
from fitting.ingestion.formats.sources import Input
from fitting.ingestion.inspection import InspectedTable, Inspection
from fitting.ingestion.layout.constants import written
from fitting.ingestion.preview import Preview, previews
from fitting.reporting import page, wording
from fitting.reporting.blocks import Edition
from fitting.reporting.document import Document
from fitting.reporting.readings import results_for_copying
from fitting.reporting.subject import Subject
from fitting.reporting.to_check import statements
from fitting.rig import steps
from fitting.rig.keys import KEYS, Rig
from fitting.rig.remedies import TYPED_TABLES, toml_lines
from fitting.vocabulary.phrases import quoted, shell_word

_PATIENCE, _WITH_A_LONG_FILE = 0.8, 0.2
"""Seconds to wait for a run before its progress is shown."""
_MOST_PIPES = 12


@dataclass
class _Found:
    """What the reader makes of the files."""

    inspections: dict[str, Inspection] = field(default_factory=dict)
    questions: list[Question] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)

    def add(self, questions: tuple[Question, ...], problems: tuple[Problem, ...]) -> None:
        for question in questions:
            if not any((question.key, question.message) == (own.key, own.message) for own in self.questions):
                self.questions.append(question)
        self.problems = list(dict.fromkeys((*self.problems, *problems)))

    @property
    def can_run(self) -> bool:
        return any(not own.questions and not own.problems for own in self.inspections.values())


def render(template: str, **values: Any) -> str:
    return page.templates("fitting.app").get_template(template).render(in_words=wording.in_words, **values)


class Viewer:
    def __init__(self, uploads: Uploads, jobs: Jobs) -> None:
        self._uploads, self._jobs = uploads, jobs
        self._previews = lru_cache(16)(self._read_previews)
        self._inspected: dict[str, _Found] = {}

    def _read_previews(
        self, file: str, encoding: str | None, separator: str | None, cells: str | None
    ) -> list[Preview]:
        return previews(self._uploads[file], Rig(encoding=encoding, separator=separator, range=cells), grid.MOST_ROWS)

    def _inspect(self, identity: str, inputs: list[Input], rig: Rig) -> _Found:
        """The last one is kept, since the page asks again and again while a long file runs."""
        if not (found := self._inspected.get(identity)):
            found = _Found()
            for item in inputs:
                try:
                    own = found.inspections[item.name] = pipeline.inspect(item, rig)
                    found.add(own.questions, own.problem_records)
                except InputError as error:
                    found.add(error.questions, error.problems)
            self._inspected = {identity: found}
        return _Found(found.inspections, list(found.questions), list(found.problems))

    def job(self, work: Work) -> Job:
        """Finished, for a download or a prediction. Its folder lasts as long as it is held."""
        rig, errors = work.checked()
        if errors or not work.files:
            raise InputError("There are no results yet. Settle what the page asks for first.")
        while True:
            job = self._jobs.get(work.identity(), [self._uploads[key] for key in work.files], rig)
            job.finished.wait()
            if job.error:
                raise job.error
            if job.outcome:
                return job

    def view(self, work: Work, running: str = "", polls: bool = False) -> dict[str, Any]:
        """``running`` is the job that this tab last waited for. If it only ``polls``, the progress may be enough."""
        (rig, errors), identity = work.checked(), work.identity()
        inputs = [self._uploads[key] for key in work.files]
        if running and running != identity:
            self._jobs.stop(running)
        found = self._inspect(identity, inputs, rig)
        job = self._jobs.get(identity, inputs, rig) if found.can_run and not errors else None
        if job and not job.finished.wait(_WITH_A_LONG_FILE if job.folder else _PATIENCE) and polls:
            return {"running": identity, "parts": {"status": render("status.html", job=job)}}
        outcome, error = (job.outcome, job.error) if job else (None, None)
        if error:
            found.add(error.questions, error.problems)
        is_running = bool(job and not outcome and not error)
        questions = [own for own in found.questions if not any(own.key.startswith(name) for name in errors)]
        questions.sort(key=lambda question: steps.order_of(question.key))
        for problem in found.problems:
            if path := written_at(problem.setting, work.settings):
                errors[".".join(path)] = problem.message

        tables = {item.name: getattr(found.inspections.get(item.name), "tables", ()) for item in inputs}
        context = grid.Context(work.settings, rig, tables, errors, found.problems, questions, outcome)
        form = Form(work.settings, errors, questions, dict(_in_the_files(tables)))
        roles = {column.role or "" for own in tables.values() for table in own for column in table.columns}
        pipes = work.settings["pipes"] if isinstance(work.settings.get("pipes"), dict) else {}
        sections = list(form.sections(roles, pipes))
        fields = {own.name for section in sections for own in section.usual + section.rare}
        sheets = [
            grid.sheet_of(item.name, preview, context)
            for key, item in zip(work.files, inputs, strict=True)
            for preview in self._previews(key, rig.encoding, rig.separator, rig.range)
        ]
        shared = {"work": work, "errors": errors, "fields": fields, "questions": questions}
        parts = {
            "status": render(
                "status.html",
                job=is_running and job,
                problems=found.problems,
                findings=_count_findings(outcome) if outcome else None,
                **shared,
            ),
            "data": render(
                "data.html",
                files=list(zip(work.files, inputs, strict=True)),
                sheets=sheets,
                examples=EXAMPLES,
                not_read=[(name, own.not_read) for name, own in found.inspections.items() if own.not_read],
                asks_for_cells=any(own.key in ("range", "sheet") for own in questions),
                labels=_pipes_without_entry(tables, pipes),
            ),
            "form": render(
                "form.html",
                sections=sections,
                others=list(_others(work, fields)),
                rig_text=work.rig_text(),
                lists=lists_for(rig, [table for own in tables.values() for table in own], len(inputs)),
                equations={"formulas": _typeset(rig.formulas), "laws": _typeset(rig.laws)},
                **shared,
            ),
            "open": render(
                "open.html",
                form=form,
                typed_tables=TYPED_TABLES,
                steps=list(_steps(questions)),
                paths={".".join(path): path for path in paths_in(work.settings)},
                problems=[own.message for own in found.problems if own.message not in errors.values()],
                **shared,
            ),
            "result": _result(work, inputs, outcome, context) if outcome else "",
        }
        return {"running": identity if is_running else "", "parts": parts}


def _typeset(typed: Mapping[str, Any]) -> dict[str, Markup]:
    """Each formula or law by its name. One that has a mistake is left out: its field shows the mistake."""
    equations = {}
    for name, own in typed.items():
        with suppress(InputError):
            equations[name] = page.typeset_equation(equation_in_latex(parse(own.text)))
    return equations


def _steps(questions: Sequence[Question]) -> Iterator[dict[str, str]]:
    """A step with no question of its own is done, unless one before it is open."""
    asked = {steps.step_of(question.key) for question in questions}
    for step in range(steps.CELLS, steps.SIZES + 1):
        state = "open" if step in asked else "done" if step < min(asked, default=step) else "to come"
        yield {"title": steps.TITLES[step], "state": state}


def _in_the_files(tables: Mapping[str, Sequence[InspectedTable]]) -> Iterator[tuple[str, str]]:
    """For the keys that the files give themselves, what an empty field then stands for."""
    every = [table for own in tables.values() for table in own]
    for table in every:
        for key in table.constants.keys() & KEYS.keys():
            alike = all(other.constants.get(key) == table.constants[key] for other in every)
            yield key, f"the file says {written(key, table.constants[key])}" if alike else "each table has its own"
        yield from ((str(column.role), f"from the column {quoted(column.header)}") for column in table.columns)


def _pipes_without_entry(tables: Mapping[str, Sequence[InspectedTable]], pipes: Mapping[str, Any]) -> list[str]:
    """Where a column of labels, or the titles of the tables, name several."""
    every = [table for own in tables.values() for table in own]
    names = dict.fromkeys(name for table in every for name in table.labels or (table.pipe,) if name)
    return list(names) if 1 < len(names) <= _MOST_PIPES and not pipes else []


def _others(work: Work, fields: set[str]) -> Iterator[list[str]]:
    """Settings that have no field, so that they too can be seen and removed."""
    for path in paths_in(work.settings):
        value, depth = get(work.settings, path), 3 if path[0] in ("pipes", "fluids") else 2
        is_entry = len(path) == depth or (len(path) == 2 and path[0] == "pipes") or not isinstance(value, dict)
        if is_entry and path != ["convention"] and not fields & {path[0], ".".join(path)}:
            yield path


def _count_findings(outcome: Outcome) -> int:
    return sum(len(list(statements(group))) for group in outcome.results.groups)


def _result(work: Work, inputs: list[Input], outcome: Outcome, context: grid.Context) -> str:
    def marks(row: dict[str, Any]) -> Markup:
        return Markup(' data-rows="{}" data-entry="{}"').format(context.key(row), context.entry(row))

    def buttons(options: Sequence[Option]) -> Markup:
        return Markup(render("options.html", options=options, as_lines=toml_lines))

    subject, groups = Subject(outcome.results, work.convention_to_show, outcome.shown), outcome.results.groups
    controls = page.Controls(marks, Markup(render("chart_tools.html")), buttons)
    command = ["pipefit", "run", *(f"./{item.name}" if item.name[0] == "-" else item.name for item in inputs)]
    command += ["--rig", RIG_FILE]
    return render(
        "result.html",
        report=Markup(page.as_html(Document(subject, Edition.PAGE), controls)),
        table=results_for_copying(subject),
        rows=sum(group.rows["total"] for group in groups),
        subject=subject,
        variables=dict.fromkeys(name for group in groups for fit in group.fits.values() for name in fit.variables),
        groups=[group.name for group in groups],
        downloads={name: label for name, label in downloads.LABELS.items() if name != "pdf" or find_spec("typst")},
        command=" ".join(map(shell_word, command)),
        files=[(key, item.name) for key, item in zip(work.files, inputs, strict=True)],
        work=work,
    )
