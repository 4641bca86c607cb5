"""Doubts about the names in a typed formula. Any unknown name would be fitted, so a slip must not pass for one."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from fitting.correlations.formulas.relation import FRICTION_FACTORS, REYNOLDS, quantity_of
from fitting.correlations.formulas.syntax import FUNCTIONS, Equation, parse, pointing_at
from fitting.errors import InputError, Option, Question, about_setting, setting_error, suggest
from fitting.pieces.registry import PIECES
from fitting.rig.keys import Rig
from fitting.storage import schema
from fitting.vocabulary.phrases import listing, quoted

_LIKE_F = re.compile(r"f_?(d|darcy|f|fanning|moody)?|lambda|λ|c_?f", re.IGNORECASE)
_LIKE_RE = re.compile(r"r|n_?re|re[_a-z0-9]{0,4}|re[yi]\w*|r_?[en]|er", re.IGNORECASE)
_CALL_WITHOUT_BRACKETS = re.compile(rf"(?i:({'|'.join(FUNCTIONS)}|log|lg))_?(\w+)")
_USUAL_SYMBOLS = {"relative_roughness": ("eD", "e_D", "eps", "epsilon", "roughness"), "n_prime": ("n", "np", "nprime")}
"""What is often written for a column that has a longer name."""
_RESERVED = (*REYNOLDS, *FRICTION_FACTORS)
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
    def quantity(self) -> str:
        return quantity_of(self.equation)

    @property
    def has_reynolds(self) -> bool:
        return any(name in self.equation.names for name in REYNOLDS)

    def names_besides(self, inputs: Collection[str]) -> list[str]:
        """Return the names that would be fitted as coefficients, if these are the inputs."""
        return [name for name in self.equation.names if name not in (self.quantity, *_RESERVED, *inputs)]

    def with_keys(self, **changes: Any) -> dict[str, Any]:
        """Return the settings that put a changed entry in its place."""
        keys = (self.written if isinstance(self.written, dict) else {"formula": self.written}) | changes
        return {self.table: {self.name: keys if len(keys) > 1 else keys["formula"]}}

    def error(self, fault: str) -> InputError:
        return setting_error(f"{self.table}.{self.name}{fault}", self.table, self.name)

    def renaming(self, old: str, new: str, label: str = "") -> Option:
        return Option(label or f"It is {new}", settings=self.with_keys(formula=self.equation.renamed(old, new)))

    def question(self, name: str, message: str, options: list[Option]) -> Question:
        """Ask about a name. In a formula, one more answer is that it is a coefficient after all."""
        if self.table == "formulas" and self.quantity:
            as_coefficient = self.with_keys(start={**self.start, name: 1})
            options = [*options, Option(f"{name} is a coefficient", "A start says so.", as_coefficient)]
        place, key = pointing_at(self.equation.text, self.equation.names[name]), f"{self.table}.{self.name}"
        return Question(message + place, key, key, tuple(options))


def _entries(rig: Rig) -> Iterator[_Entry]:
    for table, entries in (("formulas", rig.formulas), ("laws", rig.laws)):
        for name, entry in entries.items():
            with about_setting(table, name):
                equation = parse(entry.text, f"{table}.{name}")
            yield _Entry(table, name, equation, getattr(entry, "start", {}), entry.written)


def check_texts(rig: Rig) -> None:
    """Check all that can be checked before a file is read."""
    for name in rig.variable_names:
        if not name.isidentifier() or name in (*_RESERVED, *FUNCTIONS, "pi", "convention"):
            message = f"variables.{name}: a formula could not use that name. Choose one such as C or pitch."
            raise setting_error(message, "variables", name)
    questions: list[Question] = []
    for entry in _entries(rig):
        coefficients = entry.names_besides(rig.variable_names)
        for name in entry.start:
            if name not in coefficients:
                raise entry.error(f": it has no coefficient {quoted(name)} to start. {suggest(name, coefficients)}")
        doubtful = [name for name in coefficients if name not in entry.start]
        if not entry.quantity:
            questions.append(_about_missing_quantity(entry, doubtful, rig))
        elif entry.quantity in FRICTION_FACTORS:
            questions += _about_second_friction_factor(entry, doubtful)
        questions += _about_reynolds(entry, doubtful)
        questions += _about_missing_brackets(entry, doubtful, rig)
    if questions:
        raise InputError(questions=questions)


def _plain(name: str) -> str:
    """Return a name in plain letters. One that is copied from a typeset equation is in mathematical italics."""
    return unicodedata.normalize("NFKC", name)


def _about_missing_quantity(entry: _Entry, doubtful: list[str], rig: Rig) -> Question:
    """Ask what a formula gives, if one of its names may be meant for that. Otherwise refuse it."""
    symbols = [PIECES[piece].symbol for piece in rig.pieces if piece != "pipe"]
    left = entry.equation.left.text
    if symbols and left in doubtful:
        if "pipe" in rig.pieces:
            symbols += FRICTION_FACTORS
        options = [entry.renaming(left, symbol) for symbol in symbols]
        return entry.question(left, f"what is {left}? Write {listing(symbols, 'or')}.", options)

    bare = next((name for name in doubtful if _LIKE_F.fullmatch(_plain(name))), None)
    if bare is None:
        raise entry.error(f" does not say what it gives. Name {listing([*FRICTION_FACTORS, *symbols], 'or')} in it.")
    options = [entry.renaming(bare, "f_darcy", "Darcy's"), entry.renaming(bare, "f_fanning", "Fanning's")]
    if "fanning" in _plain(bare).lower():
        options.reverse()
    message = f"is {bare} Darcy's factor or Fanning's, which is a quarter of it? Write f_darcy or f_fanning."
    return entry.question(bare, message, options)


def _about_second_friction_factor(entry: _Entry, doubtful: list[str]) -> Iterator[Question]:
    if all(name in entry.equation.names for name in FRICTION_FACTORS):
        raise entry.error(" has both f_darcy and f_fanning. Write it in one of them.")
    for name in doubtful:
        if _plain(name) == "f" or _plain(name).lower() in FRICTION_FACTORS:
            option = entry.renaming(name, entry.quantity)
            yield entry.question(name, f"is {name} the same as {entry.quantity}? Then write it so.", [option])


def _about_reynolds(entry: _Entry, doubtful: list[str]) -> Iterator[Question]:
    """Ask about each name that looks like Re. Beside a true Re, one such as Re_c is a coefficient."""
    for name in doubtful:
        if _plain(name).lower() in ("re", "reynolds") or (not entry.has_reynolds and _LIKE_RE.fullmatch(_plain(name))):
            option = entry.renaming(name, "Re", "It is the Reynolds number")
            yield entry.question(name, f"is {name} the Reynolds number? That is written Re.", [option])


def _about_missing_brackets(entry: _Entry, doubtful: list[str], rig: Rig) -> Iterator[Question]:
    """Ask about each name that is a function run together with an input, such as logRe."""
    inputs = {"Re": "Re", "re": "Re", "RE": "Re"} | {name: name for name in (*_RESERVED, *rig.variable_names)}
    for name in doubtful:
        match = _CALL_WITHOUT_BRACKETS.fullmatch(_plain(name))
        if not match or match[2] not in inputs:
            continue
        function = match[1].lower()
        if function in FUNCTIONS and FUNCTIONS[function].arguments > 1:
            continue  # minRe is a fair name for a coefficient
        calls = [f"{meant}({inputs[match[2]]})" for meant in ([function] if function in FUNCTIONS else ["log10", "ln"])]
        message = f"is {name} meant for {listing(calls, 'or')}? A function needs round brackets."
        yield entry.question(name, message, [entry.renaming(name, call) for call in calls])


def check_against_columns(rig: Rig, numeric: Collection[str], headers: Collection[str]) -> None:
    """Ask about each name that would be fitted, but looks as if it were meant for a column.

    ``numeric`` are the evaluated columns of numbers, and ``headers`` the file's own that no variable names.
    """
    inputs = {*numeric, *rig.variable_names, *_RESERVED, "n_prime"}
    questions = []
    for entry in _entries(rig):
        for name in entry.names_besides({*inputs, *entry.start}):
            question = _about_lookalike(entry, name, rig, inputs, headers) or _about_stray(entry, name, inputs, headers)
            if question:
                questions.append(question)
    if questions:
        raise InputError(questions=questions)


def _as_variable(name: str, header: str) -> Option:
    return Option(f"It is the column {quoted(header)}", settings={"variables": {name: header}})


def _about_lookalike(
    entry: _Entry, name: str, rig: Rig, inputs: Collection[str], headers: Collection[str]
) -> Question | None:
    """Ask whether a name is a slip for an input or a header that it resembles, if there is one."""
    unused = sorted(column for column in inputs if column not in (*entry.equation.names, *_RESERVED))
    like_inputs = [column for column in unused if _resembles(name, column) or _is_symbol_of(name, column, rig)]
    like_headers = [header for header in headers if _resembles(name, _without_unit(header))]
    slips = [meant for meant in _slips_for_unused(name, entry, rig) if meant not in like_inputs]
    options = [
        *(entry.renaming(name, column) for column in like_inputs),
        *(_as_variable(name, header) for header in like_headers),
        *(entry.renaming(name, meant) for meant in slips),
    ]
    if not options:
        return None
    alike = listing(dict.fromkeys((*like_inputs, *slips, *map(quoted, like_headers))), "or", 3)
    return entry.question(name, f"{name} is not an input, but it looks like {alike}. Is it that?", options)


def _about_stray(entry: _Entry, name: str, inputs: Collection[str], headers: Collection[str]) -> Question | None:
    """Ask which column a name is, if it resembles none and yet cannot be a coefficient."""
    if name in schema.UNITS:
        cause = f"these rows have no {name}. State it in the rig, or name its column."
    elif entry.table == "laws":
        cause = f"a law has no coefficients to fit, and {name} is not an input. Put in its number, or name its column."
    elif _is_raised_to_a_coefficient(name, entry.equation, inputs):
        cause = f"{name} is raised to a fitted power, so it seems to be a variable. Which column is it?"
    else:
        return None
    return entry.question(name, cause, [_as_variable(name, header) for header in headers][:_MOST_OPTIONS])


def _slips_for_unused(name: str, entry: _Entry, rig: Rig) -> Iterator[str]:
    """Yield what a name may stand for, where Re or a declared variable is missing: that, or a product with no *."""
    used = {symbol for other in _entries(rig) for symbol in other.equation.names}
    missing = [variable for variable in rig.variable_names if variable not in used]
    if not entry.has_reynolds:
        missing.append("Re")
    for variable in missing:
        header = str(rig.written.get("variables", {}).get(variable, ""))
        if _plain(name).casefold() == variable.casefold() or _resembles(name, _without_unit(header)):
            yield variable
        elif _plain(name)[1:] == variable:
            yield f"{name[0]}*{variable}"


def _without_unit(header: str) -> str:
    return re.split(r"[(\[,/]", header)[0]


def _resembles(name: str, other: str) -> bool:
    """Say whether two names are alike. One letter must match in case too: c is a coefficient beside a column C."""
    name, other = _plain(name), _plain(other)
    if len(name) == 1:
        return name == other.strip()
    name, other = (re.sub(r"[\W_]", "", text).casefold() for text in (name, other))
    is_abbreviation = len(name) >= 4 and other.startswith(name)
    is_misspelling = len(name) >= 5 and difflib.SequenceMatcher(None, name, other).ratio() > 0.85
    return name == other or is_abbreviation or is_misspelling


def _is_symbol_of(name: str, column: str, rig: Rig) -> bool:
    """Say whether a name is a usual symbol of a column. For a Newtonian fluid, n is just an exponent."""
    if name not in _USUAL_SYMBOLS.get(column, ()):
        return False
    fluids = [fluid for pipe in (rig, *rig.pipes.values()) for fluid in (pipe, *pipe.fluids.values())]
    return name != "n" or any(fluid.n_prime or fluid.inferred_rheology for fluid in fluids)


def _is_raised_to_a_coefficient(name: str, equation: Equation, inputs: Collection[str]) -> bool:
    """Say whether the name stands as C does in C^c. No data can tell the two coefficients of such a power apart."""
    powers = (node.children for side in (equation.left, equation.right) for node in side.walk() if node.kind == "^")
    for base, exponent in powers:
        in_base, in_exponent = ([node.text for node in part.names()] for part in (base, exponent))
        if in_base[:1] == [name] and in_exponent and set(inputs).isdisjoint(in_base + in_exponent):
            return True
    return False
