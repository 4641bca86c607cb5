"""Asking in a terminal, one question at a time. Each answer is saved at once, so that stopping loses nothing."""

import re
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import reduce
from itertools import count
from pathlib import Path
from typing import Any, Self, TypeVar

from fitting import pipeline
from fitting.cli import prompts
from fitting.cli.console import say, say_as_is
from fitting.errors import InputError, Question
from fitting.ingestion.formats.sources import Input
from fitting.ingestion.inspection import InspectedTable, Inspection
from fitting.reporting.wording import in_words
from fitting.rig.answers import scope_of
from fitting.rig.keys import Rig
from fitting.rig.loading import merge
from fitting.rig.remedies import toml_lines
from fitting.rig.steps import order_of
from fitting.storage.output import write_file
from fitting.storage.paths import user_path
from fitting.vocabulary.phrases import shell_word

Result = TypeVar("Result")
_HEADING = "# Written by pipefit from the answers to its questions.\n"
_OF_EACH_PIPE = ("diameter", "length")


class Dialogue:
    def __init__(self, inputs: list[Input], rig: Rig, arguments: Namespace) -> None:
        self._inputs, self._given, self._arguments = inputs, rig, arguments
        self._answers: list[dict[str, Any]] = []
        self._saved: Path | None = None
        self._screen = prompts.Screen(inputs)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if self._saved:
            say(f"\nYour answers are in {self._saved}. To {'go on' if failure else 'repeat this run'}:")
            say_as_is(self._command())

    def until_it_runs(self, run: Callable[[Rig], Result]) -> Result:
        """One file is tried as it is. Of several, all are asked about first, or one would be left out."""
        must_look = len(self._inputs) > 1
        while True:
            rig = self._rig()
            found = self._inspected(rig) if must_look else []
            questions = [question for inspection in found for question in inspection.questions]
            if not questions:
                if self._answers:
                    say("")
                try:
                    return run(rig)
                except InputError as error:
                    if not error.questions and not self._is_taken_back(error):
                        raise
                    questions = list(error.questions)
            if questions:
                must_look = True
                self._ask(
                    min(questions, key=lambda question: order_of(question.key)), found or self._inspected(rig), rig
                )

    def _is_taken_back(self, error: InputError) -> bool:
        """An answer may turn out to be wrong only when the rows are reduced."""
        if self._answers:
            say(str(error))
            if prompts.goes_back():
                self._answers.pop()
                self._save()
                return True
        return False

    def _rig(self, *further: dict[str, Any]) -> Rig:
        if not self._answers and not further:
            return self._given
        return pipeline.settings(None, reduce(merge, (*self._answers, *further), self._given.written))

    def _inspected(self, rig: Rig) -> list[Inspection]:
        """A file that cannot be opened is left to the run, which says why."""
        found = []
        for item in self._inputs:
            with suppress(InputError):
                found.append(pipeline.inspect(item, rig))
        return found

    def _ask(self, question: Question, found: list[Inspection], rig: Rig) -> None:
        tables = [(own.file, table) for own in found for table in own.tables]
        self._screen.show(question, tables, rig)
        while True:
            try:
                answer = self._answer(question, tables)
                if answer is not None:
                    self._check(answer, question, found)
                break
            except InputError as error:
                say(f"  {in_words(str(error))}")
        if answer is not None:
            self._answers.append(answer)
        elif self._answers:
            self._answers.pop()
        self._save()

    def _answer(self, question: Question, tables: list[tuple[str, InspectedTable]]) -> dict[str, Any] | None:
        """None to go back. A size is asked of each pipe in turn, where there are several."""
        pipes = dict(_pipes(tables)) if question.key in _OF_EACH_PIPE and not question.options else {}
        if len(pipes) < 2:
            return prompts.answer(question, prompts.table_of(question, tables))
        sizes: dict[str, str] = {}
        for name in pipes:
            if not (text := self._size_of(question, name, next(reversed(sizes.values()), ""))):
                return None
            sizes[name] = text
        if len(set(sizes.values())) == 1:
            return prompts.typed(question, text, None)
        return {"pipes": {name: pipes[name] | prompts.typed(question, own, None) for name, own in sizes.items()}}

    def _size_of(self, question: Question, pipe: str, before: str) -> str:
        """Asked again at once if it cannot be read, so that the sizes typed before it are kept."""
        while text := prompts.size_of(question.key, pipe, before):
            try:
                self._rig(prompts.typed(question, text, None))
                break
            except InputError as error:
                say(f"  {in_words(str(error))}")
        return text

    def _check(self, answer: dict[str, Any], question: Question, before: list[Inspection]) -> None:
        """Raises what is wrong with an answer, before it is kept."""
        rig, known = self._rig(answer), {own.file: own for own in before}
        for item in (item for item in self._inputs if item.name in known):
            after = pipeline.inspect(item, rig)
            if new := [problem for problem in after.problems if problem not in known[item.name].problems]:
                raise InputError(new[0])
            is_typed = answer not in [option.settings for option in question.options]
            for again in (own for own in after.questions if (own.key, own.place) == (question.key, question.place)):
                if is_typed:
                    raise InputError(again.message)
            for refused in (own for own in after.questions if scope_of(own)[1].endswith(".unit") and not own.options):
                raise InputError(refused.message)

    def _save(self) -> None:
        written = self._rig().written
        if str(written.get("drag_reduction")).endswith(".json"):
            written = written | {"drag_reduction": str(Path(written["drag_reduction"]).absolute())}
        self._saved = self._saved or self._free_name()
        write_file(self._saved, _HEADING + "".join(f"{line}\n" for line in toml_lines(written)))

    def _free_name(self) -> Path:
        """No file is replaced, but for the answers with which this run goes on."""
        out, stem = user_path(self._arguments.out), re.sub(r"\W+", "-", Path(self._inputs[0].name).stem)
        given = user_path(self._arguments.rig) if self._arguments.rig else None
        if given and given.parent.resolve() == out.resolve() and given.read_bytes().startswith(_HEADING.encode()):
            return given
        names = (out / f"{stem}{f'-{number}' * (number > 1)}.rig.toml" for number in count(1))
        return next(path for path in names if not path.exists())

    def _command(self) -> str:
        own = self._arguments
        words = ["pipefit", "run", *own.files, "--rig", self._saved, "--out", own.out]
        words += [word for name in own.format for word in ("--format", name)]
        return " ".join(map(shell_word, words))


def _pipes(tables: list[tuple[str, InspectedTable]]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each by its name, with what its entry needs besides a size."""
    for file, table in tables:
        if names := table.labels or ((table.pipe,) if table.pipe else ()):
            yield from ((name, {}) for name in names)
        else:
            yield file, {"file": file}
