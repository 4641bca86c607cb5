"""Remedies as data, for each front to put in its own terms.

A question's options are pieces of a rig. Any other message names a setting in backticks, as a rig would have it:
`by` or `by = "pipe"`. That is how it is stored; the command turns it into a flag, and Python into a keyword.
"""

import json
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeAlias

from fitting.errors import InputError, Question
from fitting.rig.keys import KEYS

Speller: TypeAlias = Callable[[Mapping[str, Any]], str]
"""Words some settings. A value of None stands for the bare name."""

_ARGUMENTS = {"flow", "pressure_drop", "results", "group", "model", "law", "to", "rig", "scheduler"}
_ARGUMENTS |= {"pipe_price", "reference_diameter", "energy_price"}
"""What the commands and functions take besides the rig's keys."""
_SHOWN_OPTIONS = 3
TYPED_TABLES = ("formulas", "laws", "variables")
"""Each of their entries can be written as one line, for a flag or a field."""


def toml_key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else toml_value(name)


def toml_value(value: Any) -> str:
    if isinstance(value, Mapping):
        inside = ", ".join(f"{toml_key(key)} = {toml_value(item)}" for key, item in value.items())
        return f"{{ {inside} }}" if inside else "{}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def toml_lines(settings: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    """A line for each setting, with dotted keys, so that the lines of several answers can stand together."""
    for key, value in settings.items():
        name = prefix + toml_key(key)
        if value and isinstance(value, Mapping) and not prefix.endswith(("columns.", "random.", "systematic.")):
            yield from toml_lines(value, f"{name}.")
        else:
            yield name if value is None else f"{name} = {toml_value(value)}"


def as_lines(table: str, entries: Mapping[str, Any], equals: str = " = ") -> Iterator[str]:
    """The entries of one of the ``TYPED_TABLES``, as ``typed_entries.from_lines`` reads them."""
    for name, entry in entries.items():
        if table == "variables":
            yield f"{name}{equals}{entry.get('column', '') if isinstance(entry, Mapping) else entry}"
        elif isinstance(entry, Mapping):
            further = toml_lines({key: value for key, value in entry.items() if key != "formula"})
            yield "; ".join((f"{name}: {entry.get('formula', '')}", *further))
        else:
            yield f"{name}: {entry}"


def in_rig_terms(settings: Mapping[str, Any]) -> str:
    return f"`{', '.join(toml_lines(settings))}`"


def reworded(text: str, spell: Speller) -> str:
    def replace(match: re.Match[str]) -> str:
        try:
            settings = tomllib.loads(f"x = {{{match[1]}}}")["x"] if "=" in match[1] else {match[1]: None}
        except tomllib.TOMLDecodeError:
            return match.group()
        return spell(settings) if settings.keys() <= KEYS.keys() | _ARGUMENTS else match.group()

    return re.sub(r"`([^`\n]+)`", replace, text)


def question_lines(question: Question, spell: Speller, most: int = _SHOWN_OPTIONS) -> Iterator[str]:
    """The likeliest answers as settings, and then the others by name."""
    message = f"{question.place}: {reworded(question.message, spell)}"
    if not question.options:
        yield message + (f" Give yours like this: {spell(question.example)}" if question.example else "")
        return
    yield message
    for option in question.options[:most]:
        yield f"    {(spelled := spell(option.settings))}"
        if option.why or option.label not in spelled:
            yield f"        {option.label}" + (f": {option.why}" if option.why else "")
    if rest := [option.label for option in question.options[most:]]:
        shown = next((count for count in range(len(rest)) if len("; ".join(rest[: count + 1])) > 80), len(rest))
        more = [f"{len(rest) - shown:,} more"] if shown < len(rest) else []
        yield f"    Other answers, on offer in `pipefit app`: {' | '.join([*rest[:shown], *more])}"
    if question.example and not any(question.example == option.settings for option in question.options[:most]):
        by_position = " (a column's name, or its number from 1)" if _is_about_a_column(question) else ""
        yield f"    Or give your own, in this form: {spell(question.example)}{by_position}"


def _is_about_a_column(question: Question) -> bool:
    return question.key.split(".")[-2:-1] == ["columns"]


def explained(error: InputError, spell: Speller = in_rig_terms) -> str:
    """The whole of an error, with each question and its likeliest answers."""
    lines = [line for question in error.questions for line in question_lines(question, spell)]
    return "\n".join([*(reworded(problem.message, spell) for problem in error.problems), *lines])
