"""What the package raises and warns."""

import difflib
import importlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from types import ModuleType
from typing import Any


@dataclass(frozen=True)
class Option:
    """One answer to a question, which has been tried on the first rows; or one way to test a finding.

    Attributes
    ----------
    label, why : str
        The answer in a few words, and what speaks for or against it.
    settings : dict
        A piece of a rig, to merge into yours or to pass as keywords.

    Examples
    --------
    >>> table = {"Flow": [5, 10, 20], "dP [kPa]": [1.72, 5.83, 19.7]}
    >>> rig = {"diameter": "10 mm", "length": "1 m", "fluid": "water", "temperature": "20 degC"}
    >>> try:
    ...     fitting.analyze(table, rig)
    ... except fitting.InputError as error:
    ...     error.questions[0].options[0].settings
    {'columns': {'flow': {'column': 'Flow', 'unit': 'L/min'}}}
    """

    label: str
    why: str = ""
    settings: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Question:
    """Something that only the user can settle.

    Attributes
    ----------
    message, place : str
        What is open, and in which file and table.
    key : str
        The setting that it is about, such as "diameter" or "columns.flow.unit".
    options : tuple of Option
        The likeliest first. There are none where a value must be typed.
    example : dict
        The form of an answer with a value of your own. Its value is made up.

    Examples
    --------
    >>> try:
    ...     fitting.analyze("data/simulated-lab.csv", fluid="water")
    ... except fitting.InputError as error:
    ...     [question.key for question in error.questions]
    ['diameter', 'length']
    """

    message: str
    place: str
    key: str
    options: tuple[Option, ...] = ()
    example: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Problem:
    """One cause of an ``InputError``, with what a front needs to show it at its place."""

    message: str
    setting: tuple[str, ...] = ()
    """The path to the setting that is at fault, such as ("columns", "flow")."""
    table: str = ""
    line: int = 0
    """The title of the table, and its line that is at fault."""


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the place, the cause and the remedy.

    Attributes
    ----------
    questions : tuple of Question
        All that are open. Empty where no setting can help.

    Examples
    --------
    >>> try:
    ...     fitting.analyze("data/simulated-lab.csv", fluid="water", length="2 m")
    ... except fitting.InputError as error:
    ...     error.questions[0].key
    'diameter'
    """

    def __init__(
        self, message: str = "", *more: object, questions: Iterable[Question] = (), problems: Iterable[Problem] = ()
    ) -> None:
        self.questions = tuple(questions)
        self.problems = tuple(dict.fromkeys(problems)) or ((Problem(message),) if message else ())
        stated = [problem.message for problem in self.problems]
        asked = [f"{question.place}: {question.message}" for question in self.questions]
        super().__init__("\n".join(stated + asked) or message, *more)


def setting_error(message: str, *setting: str) -> InputError:
    return InputError(problems=[Problem(message, setting)])


@contextmanager
def about_setting(*path: str) -> Iterator[None]:
    """An error that is raised inside is about this setting, or about the part of it that the error names."""
    try:
        yield
    except InputError as error:
        error.problems = tuple(replace(own, setting=(*path, *own.setting)) for own in error.problems)
        raise


class RangeWarning(UserWarning):
    """A law or a fit was used outside the range in which it is known to hold.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=fitting.RangeWarning):
    ...     round(fitting.friction_factor(1e6, law="blasius", convention="fanning"), 4)
    0.0025
    """


class SkippedFileWarning(UserWarning):
    """One of several files could not be used, and the others were analysed without it.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=fitting.SkippedFileWarning):
    ...     fitting.analyze(["data/simulated-lab.csv", "lost.csv"], "data/simulated-lab.toml").findings[0].code
    'file_skipped'
    """


def suggest(name: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known names, or lists them where none is near."""
    by_lower: dict[str, str] = {}
    for item in known:
        by_lower.setdefault(item.lower(), item)
    near = difflib.get_close_matches(str(name).lower(), by_lower, n=3, cutoff=0.6)
    if near:
        return "Did you mean " + " or ".join(f"'{by_lower[item]}'" for item in near) + "?"
    names = list(by_lower.values())
    return "Choose from: " + ", ".join(names[:20]) + (", …" if len(names) > 20 else ".")


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"{purpose} needs the '{extra}' extra. In pipefit's folder, run: pip install \".[{extra}]\""
        ) from None
