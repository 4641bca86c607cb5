"""Reading a formula into a tree.

Rigs are passed from person to person, so a formula never reaches Python's own parser. This is all of the grammar:

    equation = sum "=" sum
    sum      = product {("+" | "-") product}
    product  = signed {("*" | "/") signed}
    signed   = ("+" | "-") signed | power
    power    = atom ["^" signed]
    atom     = number | name | function "(" sum {"," sum} ")" | "(" sum ")"
"""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NoReturn

import numpy as np

from fitting.errors import InputError
from fitting.physics.arrays import Values
from fitting.vocabulary.phrases import listing, quoted

MOST_CHARACTERS = 500
MOST_NESTING = 20


@dataclass(frozen=True)
class Function:
    numpy: str
    spreadsheet: str
    latex: str
    """With # for the arguments."""
    arguments: int = 1

    @property
    def call(self) -> Callable[..., Values]:
        return getattr(np, self.numpy)


FUNCTIONS = {
    "ln": Function("log", "LN", r"\ln\left(#\right)"),
    "log10": Function("log10", "LOG10", r"\log_{10}\left(#\right)"),
    "exp": Function("exp", "EXP", r"\exp\left(#\right)"),
    "sqrt": Function("sqrt", "SQRT", r"\sqrt{#}"),
    "abs": Function("abs", "ABS", r"\left|#\right|"),
    "sin": Function("sin", "SIN", r"\sin\left(#\right)"),
    "cos": Function("cos", "COS", r"\cos\left(#\right)"),
    "tan": Function("tan", "TAN", r"\tan\left(#\right)"),
    "atan": Function("arctan", "ATAN", r"\arctan\left(#\right)"),
    "tanh": Function("tanh", "TANH", r"\tanh\left(#\right)"),
    "min": Function("minimum", "MIN", r"\min\left(#\right)", 2),
    "max": Function("maximum", "MAX", r"\max\left(#\right)", 2),
}
_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)|(?P<name>[^\W\d]\w*)|(?P<sign>\*\*|\S))"
)
_AS_PRINTED = {"**": "^", "−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*"}
"""Signs that come with a formula that is copied from a paper or a program."""
_INSTEAD = {
    **dict.fromkeys("[]{}", "Use round brackets."),
    "√": "Write sqrt(…).",
    **dict.fromkeys("′'", "Write n′ as n_prime."),
    ",": "The decimal mark is a point.",
}


@dataclass(frozen=True)
class Node:
    kind: str
    """'number', 'name', 'call', 'negative', or one of + - * / ^."""
    text: str = ""
    """Of a number, a name, or the function that is called."""
    children: tuple["Node", ...] = ()
    at: int = field(default=0, compare=False)
    """Its place in the formula."""

    def names(self) -> Iterator["Node"]:
        """In the order in which they are written."""
        return (node for node in self.walk() if node.kind == "name")

    def walk(self) -> Iterator["Node"]:
        pending = [self]
        while pending:
            yield (node := pending.pop())
            pending += reversed(node.children)

    def depth(self) -> int:
        """Count the levels of the tree. A long sum or product has one for each of its terms."""
        levels, nodes = 0, [self]
        while nodes:
            levels, nodes = levels + 1, [child for node in nodes for child in node.children]
        return levels

    def uses(self, name: str) -> int:
        """How often the name stands in it."""
        return sum(node.text == name for node in self.names())

    def substituted(self, replacements: Mapping[str, "Node"]) -> "Node":
        if self.kind == "name":
            return replacements.get(self.text, self)
        return Node(self.kind, self.text, tuple(child.substituted(replacements) for child in self.children), self.at)


def number(value: float, digits: int = 15) -> Node:
    size = Node("number", f"{abs(value):.{digits}g}")
    return Node("negative", children=(size,)) if value < 0 else size


def operation(sign: str, left: Node, right: Node) -> Node:
    return Node(sign, children=(left, right))


@dataclass(frozen=True)
class Equation:
    text: str
    left: Node
    right: Node

    @property
    def names(self) -> dict[str, int]:
        """Each name, with the place where it first stands."""
        places: dict[str, int] = {}
        for node in (*self.left.names(), *self.right.names()):
            places.setdefault(node.text, node.at)
        return places

    def substituted(self, replacements: Mapping[str, Node]) -> "Equation":
        return Equation(self.text, self.left.substituted(replacements), self.right.substituted(replacements))

    def renamed(self, old: str, new: str) -> str:
        """The text, with another name in the place of one."""
        text = self.text
        for node in reversed([*self.left.names(), *self.right.names()]):
            if node.text == old:
                text = text[: node.at] + new + text[node.at + len(old) :]
        return text


def pointing_at(text: str, at: int) -> str:
    """Two more lines for a message: the formula around a place, and a mark under that place."""
    start = max(at - 40, 0) if len(text) > 70 else 0
    shown = "…" * (start > 0) + text[start : start + 70] + "…" * (len(text) > start + 70)
    shown = "".join(character if character.isprintable() and character != "`" else "?" for character in shown)
    return f"\n    {shown}\n    {' ' * (at - start + (start > 0))}^"


@lru_cache(maxsize=256)
def parse(text: str, where: str = "The formula") -> Equation:
    """``where`` starts the message of any mistake."""
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"{where} has {len(text):,} characters, and the limit is {MOST_CHARACTERS}. Shorten it.")
    return _Parser(re.sub(r"\s", " ", text), where).equation()


class _Parser:
    """Recursive descent, with a method for each rule of the grammar."""

    def __init__(self, text: str, where: str) -> None:
        self._text, self._where, self._nesting = text, where, 0
        matches = [(match, str(match.lastgroup)) for match in _TOKEN.finditer(text)]
        self._tokens = [Node(kind, match[kind], at=match.start(kind)) for match, kind in matches]
        self._tokens.append(Node("end", at=len(text.rstrip())))

    def _refuse(self, token: Node, cause: str) -> NoReturn:
        raise InputError(f"{self._where}, character {token.at + 1}: {cause}{pointing_at(self._text, token.at)}")

    def _take(self, *signs: str) -> str:
        """The next token, if it is one of these signs."""
        token = self._tokens[0]
        sign = _AS_PRINTED.get(token.text, token.text)
        if token.kind != "sign" or sign not in signs:
            return ""
        self._tokens.pop(0)
        return sign

    def _refuse_leftover(self, if_at_end: str) -> NoReturn:
        """The next token follows a whole term, and cannot go on with it."""
        token = self._tokens[0]
        if token.kind == "end":
            self._refuse(token, if_at_end)
        if token.kind in ("number", "name") or token.text == "(":
            self._refuse(token, f"a sign is missing before {quoted(token.text)}. To multiply, write *.")
        causes = {")": "this bracket was never opened.", "=": "a formula has one =, outside all brackets."}
        self._refuse(token, causes.get(token.text) or self._foreign(token))

    @staticmethod
    def _foreign(token: Node) -> str:
        advice = _INSTEAD.get(token.text, "It may have numbers, names, + - * / ^, brackets and functions.")
        return f"{quoted(token.text)} has no meaning here. {advice}"

    def equation(self) -> Equation:
        left = self._sum()
        if not self._take("="):
            self._refuse_leftover("the formula has no =. Write it like f_darcy = a * Re^b.")
        right = self._sum()
        if self._tokens[0].kind != "end":
            self._refuse_leftover("")
        return Equation(self._text, left, right)

    def _sum(self) -> Node:
        node = self._product()
        while sign := self._take("+", "-"):
            node = operation(sign, node, self._product())
        return node

    def _product(self) -> Node:
        node = self._signed()
        while sign := self._take("*", "/"):
            node = operation(sign, node, self._signed())
        return node

    def _signed(self) -> Node:
        """Every bracket, power and sign that nests comes through here."""
        if self._nesting > MOST_NESTING:
            self._refuse(self._tokens[0], f"brackets, powers and signs may nest {MOST_NESTING} deep. Simplify it.")
        self._nesting += 1
        sign = self._take("+", "-")
        node = self._signed() if sign else self._power()
        self._nesting -= 1
        return Node("negative", children=(node,)) if sign == "-" else node

    def _power(self) -> Node:
        base = self._atom()
        return operation("^", base, self._signed()) if self._take("^") else base

    def _atom(self) -> Node:
        token = self._tokens[0]
        if self._take("("):
            inside = self._sum()
            self._close(token)
            return inside
        if token.kind == "number":
            return self._number(self._tokens.pop(0))
        if token.kind == "name":
            return self._name_or_call(self._tokens.pop(0))
        if token.kind == "end" or _AS_PRINTED.get(token.text, token.text) in "*/^=)":
            self._refuse(token, "a number, a name or a bracket is missing here.")
        self._refuse(token, self._foreign(token))

    def _close(self, opening: Node) -> None:
        if not self._take(")"):
            if self._tokens[0].kind == "end" or self._tokens[0].text == "=":
                self._refuse(opening, "this bracket is never closed.")
            self._refuse_leftover("")

    def _number(self, token: Node) -> Node:
        text = token.text.replace("−", "-")
        if not math.isfinite(float(text)):
            self._refuse(token, "this number is too large.")
        return Node("number", text, at=token.at)

    def _name_or_call(self, token: Node) -> Node:
        opening, name = self._tokens[0], token.text
        if not name.isidentifier():
            self._refuse(token, f"{quoted(name)} is not a name. Write a power with ^.")
        if self._take("("):
            return self._call(token, opening)
        if name in FUNCTIONS:
            self._refuse(token, f"{name} is a function. Put its argument in round brackets.")
        if name == "e" and self._take("^"):
            self._refuse(token, "e would be a coefficient. For the exponential, write exp(…).")
        return Node("number", repr(math.pi), at=token.at) if name in ("pi", "π") else token

    def _call(self, token: Node, opening: Node) -> Node:
        name = token.text
        if name.lower() in ("log", "lg"):
            self._refuse(token, f"{name} may be to base e or to base 10. Write ln or log10.")
        if name not in FUNCTIONS:
            self._refuse(
                token,
                f"{quoted(name)} is not a function. To multiply, write *. The functions are {listing(FUNCTIONS)}.",
            )
        arguments = [self._sum()]
        while len(arguments) < FUNCTIONS[name].arguments:
            if not self._take(","):
                self._refuse(self._tokens[0], f"{name} takes two values, with a comma between them.")
            arguments.append(self._sum())
        self._close(opening)
        return Node("call", name, tuple(arguments), token.at)
