"""Doubts about the names in a typed formula. Any unknown name would be fitted, so a slip must not pass for one."""

import difflib
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from fitting.correlations.formulas.syntax import FUNCTIONS, Equation, parse, pointing_at
from fitting.correlations.typed import QUANTITIES, REYNOLDS, quantity_of
from fitting.errors import InputError, Option, Question, about_setting, setting_error, suggest
from fitting.pieces.registry import BY_SYMBOL, PIECES
from fitting.rig.keys import Rig
from fitting.storage import schema
from fitting.vocabulary.phrases import listing, quoted

_LIKE_F = re.compile(r"f_?(d|darcy|f|fanning|moody)?|lambda|λ|c_?f", re.IGNORECASE)
_LIKE_RE = re.compile(r"r|n_?re|re[_a-z0-9]{0,4}|re[yi]\w*|r_?[en]|er", re.IGNORECASE)
_SYMBOLS = {"relative_roughness": ("eD", "e_D", "eps", "epsilon", "roughness"), "n_prime": ("n", "np", "nprime")}
"""What is often written for a column that has a longer name."""
_MOST_OPTIONS = 8


@dataclass(frozen=True)
class _Entry:
    """One entry of [formulas] or [laws]."""

    table: str
    name: str
    equation: Equation
    start: Mapping[str, float]
    written: Any

    @property
    def given(self) -> tuple[str, ...]:
        """The names that are neither coefficients nor variables."""
        return (quantity_of(self.equation), *QUANTITIES, *REYNOLDS)

    def with_keys(self, **changes: Any) -> dict[str, Any]:
        """The settings that put a changed entry in its place."""
        entry = (self.written if isinstance(self.written, dict) else {"formula": self.written}) | changes
        return {self.table: {self.name: entry if len(entry) > 1 else entry["formula"]}}

    def error(self, fault: str) -> InputError:
        return setting_error(f"{self.table}.{self.name}{fault}", self.table, self.name)

    def renaming(self, old: str, new: str, label: str) -> Option:
        return Option(label, settings=self.with_keys(formula=self.equation.renamed(old, new)))

    def question(self, name: str, message: str, options: list[Option]) -> Question:
        if self.table == "formulas" and quantity_of(self.equation):
            as_coefficient = self.with_keys(start={**self.start, name: 1})
            options = [*options, Option(f"{name} is a coefficient", "A start says so.", as_coefficient)]
        place, key = pointing_at(self.equation.text, self.equation.names[name]), f"{self.table}.{self.name}"
        return Question(message + place, key, key, tuple(options))


def _entries(rig: Rig) -> Iterator[_Entry]:
    for table, entries in (("formulas", rig.formulas), ("laws", rig.laws)):
        for name, own in entries.items():
            with about_setting(table, name):
                equation = parse(own.text, f"{table}.{name}")
            yield _Entry(table, name, equation, getattr(own, "start", {}), own.written)


def check_texts(rig: Rig) -> None:
    """All that can be checked before a file is read."""
    for name in rig.variable_names:
        if not name.isidentifier() or name in (*REYNOLDS, *QUANTITIES, *FUNCTIONS, "pi", "convention"):
            message = f"variables.{name}: a formula could not use that name. Choose one such as C or pitch."
            raise setting_error(message, "variables", name)
    questions = []
    for entry in _entries(rig):
        names = [name for name in entry.equation.names if name not in (*entry.given, *rig.variable_names)]
        for name in (name for name in entry.start if name not in names):
            raise entry.error(f": it has no coefficient {quoted(name)} to start. {suggest(name, names)}")
        doubtful = [name for name in names if name not in entry.start]
        questions += [*_about_quantity(entry, doubtful, rig), *_about_reynolds(entry, doubtful)]
    if questions:
        raise InputError(questions=questions)


def _about_quantity(entry: _Entry, doubtful: list[str], rig: Rig) -> Iterator[Question]:
    symbols = [PIECES[name].symbol for name in rig.pieces if name != "pipe"]
    if quantity_of(entry.equation) in BY_SYMBOL:
        return
    if symbols and not quantity_of(entry.equation) and (left := entry.equation.left.text) in doubtful:
        choices = [*symbols, *(QUANTITIES if "pipe" in rig.pieces else ())]
        options = [entry.renaming(left, own, f"It is {own}") for own in choices]
        yield entry.question(left, f"what is {left}? Write {listing(choices, 'or')}.", options)
        return
    named = [name for name in entry.equation.names if name in QUANTITIES]
    if len(named) > 1:
        raise entry.error(" has both f_darcy and f_fanning. Write it in one of them.")
    if named:
        for name in (name for name in doubtful if name == "f" or name.lower() in QUANTITIES):
            option = entry.renaming(name, named[0], f"It is {named[0]}")
            yield entry.question(name, f"is {name} the same as {named[0]}? Then write it so.", [option])
    elif bare := next((name for name in doubtful if _LIKE_F.fullmatch(name)), None):
        options = [entry.renaming(bare, quantity, f"{own.capitalize()}'s") for quantity, own in QUANTITIES.items()]
        options = options[::-1] if "fanning" in bare.lower() else options
        message = f"is {bare} Darcy's factor or Fanning's, which is a quarter of it? Write f_darcy or f_fanning."
        yield entry.question(bare, message, options)
    else:
        names = [*QUANTITIES, *symbols]
        raise entry.error(f" does not say what it gives. Name {listing(names, 'or')} in it.")


def _about_reynolds(entry: _Entry, doubtful: list[str]) -> Iterator[Question]:
    """Beside a true Re, a name such as Re_c is a coefficient."""
    has_reynolds = not entry.equation.names.keys().isdisjoint(REYNOLDS)
    for name in doubtful:
        if name.lower() in ("re", "reynolds") or (not has_reynolds and _LIKE_RE.fullmatch(name)):
            option = entry.renaming(name, "Re", "It is the Reynolds number")
            yield entry.question(name, f"is {name} the Reynolds number? That is written Re.", [option])


def check_against_columns(rig: Rig, numeric: Collection[str], headers: Collection[str]) -> None:
    """``numeric`` are the evaluated columns of numbers, and ``headers`` the file's own that no variable names."""
    inputs = {*numeric, *rig.variable_names, *REYNOLDS, *QUANTITIES, "n_prime"}
    questions = []
    for entry in _entries(rig):
        for name in (name for name in entry.equation.names if name not in (*inputs, *entry.given, *entry.start)):
            if question := _about_column(entry, name, rig, inputs, headers):
                questions.append(question)
    if questions:
        raise InputError(questions=questions)


def _about_column(
    entry: _Entry, name: str, rig: Rig, inputs: Collection[str], headers: Collection[str]
) -> Question | None:
    def as_variable(header: str) -> Option:
        return Option(f"It is the column {quoted(header)}", settings={"variables": {name: header}})

    unused = [own for own in inputs if own not in entry.equation.names and own not in (*REYNOLDS, *QUANTITIES)]
    like_inputs = [own for own in sorted(unused) if _resembles(name, own) or _is_symbol_of(name, own, rig)]
    like_headers = [header for header in headers if _resembles(name, re.split(r"[(\[,/]", header)[0])]
    options = [entry.renaming(name, own, f"It is {own}") for own in like_inputs] + list(map(as_variable, like_headers))
    slips = list(_slips_for_unused(name, entry, rig))
    options += [entry.renaming(name, own, f"It is {own}") for own in slips if own not in like_inputs]
    if options:
        alike = listing(dict.fromkeys((*like_inputs, *slips, *map(quoted, like_headers))), "or", 3)
        return entry.question(name, f"{name} is not an input, but it looks like {alike}. Is it that?", options)

    options = [as_variable(header) for header in headers][:_MOST_OPTIONS]
    if name in schema.UNITS:
        return entry.question(name, f"these rows have no {name}. State it in the rig, or name its column.", options)
    if entry.table == "laws":
        cause = f"a law has no coefficients to fit, and {name} is not an input. Put in its number, or name its column."
        return entry.question(name, cause, options)
    if _is_raised_to_a_coefficient(name, entry.equation, inputs):
        cause = f"{name} is raised to a fitted power, so it seems to be a variable. Which column is it?"
        return entry.question(name, cause, options)
    return None


def _slips_for_unused(name: str, entry: _Entry, rig: Rig) -> Iterator[str]:
    """What a name may stand for, where Re or a declared variable is missing: a product with no *, or its column."""
    used = {own for other in _entries(rig) for own in other.equation.names}
    missing = [own for own in rig.variable_names if own not in used]
    for own in missing + ["Re"] * entry.equation.names.keys().isdisjoint(REYNOLDS):
        column = str(rig.written.get("variables", {}).get(own, ""))
        if name.casefold() == own.casefold() or _resembles(name, re.split(r"[(\[,/]", column)[0]):
            yield own
        elif len(name) == len(own) + 1 and name.endswith(own):
            yield f"{name[0]}*{own}"


def _resembles(name: str, other: str) -> bool:
    """A single letter must be the same, case and all: c is a coefficient, even beside a column C."""
    if len(name) == 1:
        return name == other.strip()
    name, other = (re.sub(r"[\W_]", "", text).casefold() for text in (name, other))
    is_start = len(name) >= 4 and other.startswith(name)
    return name == other or is_start or (len(name) >= 5 and difflib.SequenceMatcher(None, name, other).ratio() > 0.85)


def _is_symbol_of(name: str, column: str, rig: Rig) -> bool:
    """n is n′ only where the fluid has one; otherwise it is the usual name of an exponent."""
    rigs = [own for pipe in (rig, *rig.pipes.values()) for own in (pipe, *pipe.fluids.values())]
    is_newtonian = not any(own.n_prime or own.inferred_rheology for own in rigs)
    return name in _SYMBOLS.get(column, ()) and not (name == "n" and is_newtonian)


def _is_raised_to_a_coefficient(name: str, equation: Equation, inputs: Collection[str]) -> bool:
    """As C is in C^c. No data can tell the two coefficients of such a power apart."""
    powers = (node.children for side in (equation.left, equation.right) for node in side.walk() if node.kind == "^")
    for base, exponent in powers:
        in_base, in_exponent = ([node.text for node in part.names()] for part in (base, exponent))
        if in_base[:1] == [name] and in_exponent and set(inputs).isdisjoint(in_base + in_exponent):
            return True
    return False
