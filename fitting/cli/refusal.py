"""What the command says where it cannot go on and may not ask: the open questions, and a command to complete."""

import math
import sys
from collections.abc import Sequence
from itertools import takewhile

from fitting.cli.console import say, say_as_is
from fitting.cli.remedies import as_flags
from fitting.errors import InputError, Question
from fitting.rig.remedies import explained, question_lines
from fitting.vocabulary.phrases import counted, shell_word

_MOST_LINES, _WIDTH = 30, 100


def refuse(error: InputError, words: Sequence[str]) -> None:
    """``words`` are the command's arguments."""
    if not error.questions or not {"run", "ingest"} & set(words[:1]):
        say(f"error: {explained(error, as_flags)}", sys.stderr)
        return
    files = " ".join(map(shell_word, takewhile(lambda word: not word.startswith("-"), words[1:]))) or "FILE"
    problems = [problem.message for problem in error.problems[:5]]
    for count, most in _ever_shorter(len(error.questions)):
        shown, waiting = error.questions[:count], len(error.questions) - count
        lines = [*problems, *(line for question in shown for line in question_lines(question, as_flags, most))]
        lines += [f"{counted(waiting, 'more question')} will follow."] if waiting else []
        lines += [f"To choose cells, columns and units on screen, use `pipefit app {files}`. Or complete this command:"]
        command = " ".join(["pipefit", *map(shell_word, words), *map(_blank_answer, shown)])
        if sum(math.ceil(len(line) / _WIDTH) for line in (*lines, command)) <= _MOST_LINES:
            break
    say([f"error: {lines[0]}", *lines[1:]], sys.stderr)
    say_as_is(command, sys.stderr)


def _ever_shorter(questions: int) -> list[tuple[int, int]]:
    """How many questions to show, and how many answers to each."""
    return [(questions, 4), (questions, 3), (questions, 2), *((count, 1) for count in range(questions, 0, -1))]


def _blank_answer(question: Question) -> str:
    """Its flags, with a word in capitals for what only the user knows."""
    from fitting.rig.answers import scope_of, typed_answer

    if not question.example or question.key == "sheet" or (question.key == "range" and question.options):
        return "ANSWER"
    key = scope_of(question)[1].split(".")
    if key[:-1] != ["columns"]:
        return as_flags(typed_answer(question, key[-1].upper()))
    fits_an_offer = any(key[-1] in option.settings.get("columns", ()) for option in question.options)
    return as_flags(typed_answer(question, "COLUMN")) if fits_an_offer or not question.options else "ANSWER"
