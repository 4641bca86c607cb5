"""An answer that is typed, and not picked among a question's options, as a piece of a rig."""

import copy
import re
from collections.abc import Iterable, Iterator
from typing import Any

from fitting.errors import Question
from fitting.pieces.registry import PIECES
from fitting.rig.keys import KEYS, Rig
from fitting.vocabulary.units import role_in

_STARTS_WITH_A_NUMBER = re.compile(r"[-+]?[\d.,]+(?:e[-+]?\d+)? ?[^\d\s.,^/]")
_TWO_SIDES = re.compile(r"([\d.,]+) *([a-wyz]*) *[x×] *([\d.,]+) *([a-z]+)")
_NOMINAL = re.compile(r"(?i)(.+?),? +sch(?:edule|\.)? *(\w+)")
_PIECES = [name for name in PIECES if name != "pipe"]


def scope_of(question: Question) -> tuple[str, str]:
    """The pipe that it is about, if it is about one, and its key within that pipe's entry."""
    for pipe in question.example.get("pipes", {}):
        if question.key.startswith(f"pipes.{pipe}."):
            return pipe, question.key.removeprefix(f"pipes.{pipe}.")
    return "", question.key


def under_pipe(settings: dict[str, Any], pipe: str, pipes: Iterable[str]) -> dict[str, Any]:
    """The other pipes get an entry too, or they would not be read."""
    return {"pipes": {name: settings if name == pipe else {} for name in pipes}} if settings else {}


def as_pipes(entries: dict[str, Any], rig: Rig) -> dict[str, Any]:
    """A bore that was given for all is taken back, so that each pipe is asked for its own."""
    shares_a_bore = rig.diameter and not all("diameter" in entry for entry in entries.values())
    return {"pipes": entries} | ({"diameter": False} if shares_a_bore else {})


def columns_in(settings: dict[str, Any]) -> Iterator[str | int]:
    """Those to which the settings give a role."""
    for entry in filter(None, settings.get("columns", {}).values()):
        named = entry.get("column", []) if isinstance(entry, dict) else entry
        yield from named if isinstance(named, list) else [named]
    for own in settings.get("pipes", {}).values():
        yield from columns_in(own)


def pipe_name(settings: dict[str, Any]) -> str:
    """For a pipe that is no more than the cells or the columns that these settings choose."""
    cells = [settings[key] for key in ("sheet", "range") if key in settings]
    return ", ".join(cells or (own if isinstance(own, str) else f"column {own}" for own in columns_in(settings)))


def in_scope(question: Question, settings: dict[str, Any]) -> dict[str, Any]:
    pipe, _ = scope_of(question)
    return under_pipe(settings, pipe, question.example["pipes"]) if pipe else settings


def own_example(question: Question) -> dict[str, Any]:
    pipe, _ = scope_of(question)
    return copy.deepcopy(question.example["pipes"][pipe] if pipe else question.example)


def typed_answer(question: Question, text: str) -> dict[str, Any]:
    """The question's example with the text in place of its made-up value."""
    (_, key), example, text = scope_of(question), own_example(question), text.strip()
    if key.endswith(".unit") and "columns" in example:
        return in_scope(question, _typed_unit(key.split(".")[1], example, text))
    if key == "length" and text.lower() in _PIECES:
        return in_scope(question, {"piece": text.lower()})
    if key == "diameter" and (sides := _TWO_SIDES.fullmatch(text)):
        return in_scope(question, {"width": f"{sides[1]} {sides[2] or sides[4]}", "height": f"{sides[3]} {sides[4]}"})
    if key == "diameter" and (nominal := _NOMINAL.fullmatch(text)):
        return in_scope(question, {"nominal_size": nominal[1], "schedule": nominal[2].upper()})
    if role := _role_by_unit(key, text):
        return in_scope(question, {role: text})
    if key in ("range", "sheet"):
        sheet, _, cells = text.rpartition("!")
        return in_scope(question, ({"sheet": sheet.strip("'")} if sheet else {}) | {"range": cells})
    *_, (table, name) = _leaves(example)
    table[name] = re.split(r" *; *|, +", text) if isinstance(table[name], list) else text
    return in_scope(question, example)


def _role_by_unit(key: str, text: str) -> str | None:
    """A viscosity in cSt is a kinematic one, and a fluid that has no name is given by its density."""
    number = _STARTS_WITH_A_NUMBER.match(text)
    return role_in(text[number.end() - 1 :], "density" if key == "fluid" else key) if number else None


def _typed_unit(role: str, example: dict[str, Any], text: str) -> dict[str, Any]:
    """A value such as '20 degC' stands for the whole column of a condition, and for one unit of any other."""
    is_value = bool(_STARTS_WITH_A_NUMBER.match(text))
    if is_value and role in KEYS and role not in ("volume", "mass"):
        return {_role_by_unit(role, text) or role: text}
    for entry in filter(None, example["columns"].values()):
        for made_up in ("unit", "scale", "zero"):
            entry.pop(made_up, None)
        entry["scale" if is_value else "unit"] = text
    return example


def _leaves(settings: dict[str, Any]) -> Iterator[tuple[dict[str, Any], str]]:
    for name, value in settings.items():
        yield from _leaves(value) if isinstance(value, dict) else [(settings, name)]
