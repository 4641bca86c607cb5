"""A relation whose coefficients are numbers, written as a Python function or as the cells of a spreadsheet."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fitting.correlations.formulas.arithmetic import isolated, simplified, value_of
from fitting.correlations.formulas.notation import as_python, as_spreadsheet
from fitting.correlations.formulas.relation import Relation
from fitting.correlations.formulas.syntax import Node, number, operation
from fitting.physics.arrays import Array

PYTHON_LOCALS = ("np", "gap", "solved", "step")
"""The names that a written function uses for itself."""
_LONGEST_CELL, _DEEPEST_CELL, _LONGEST_TEXT = 8100, 60, 250
"""Just under what Excel takes: 8,192 characters, 64 levels, and 255 characters between quotes."""
_DEEPEST_TREE = 350
"""Writing a tree takes two nested calls for each level, and Python allows a thousand."""
_SOLVED_WITHIN = 1e-6
_FEWEST_SUBSTITUTIONS = 12
"""Fewer may do within the rows, but Colebrook's equation needs this many at the low end of the Moody chart."""
_NEWTON_CELLS = 8


@dataclass(frozen=True)
class Program:
    relation: Relation
    inputs: Mapping[str, Array]
    """The abscissa and then each variable, at points that cover the range in which the program must be right."""
    typical: float
    """A value of the relation's quantity, from which an iteration starts."""
    factor: float
    """What the relation's quantity is multiplied by, to give the answer."""

    def python(self, function: str, arguments: Mapping[str, str], sentences: Sequence[str]) -> str:
        """Write a function of NumPy arrays. ``arguments`` names each input in it, and ``sentences`` describe it."""
        docstring, *details = sentences
        if details:
            docstring = "\n".join((docstring, "", *details, ""))
        lines = [f'"""{docstring}"""', *(f"{name} = np.asarray({name}, dtype=float)" for name in arguments.values())]
        if self._closed_form:
            lines.append(f"return {as_python(self._answer(_renamed(self._closed_form, arguments)))}")
        else:
            lines += [
                "",
                f"def gap({self.relation.quantity}):",
                f"    return {as_python(_renamed(self.relation.gap, arguments))}",
                "",
                f"solved = {as_python(self._start)}",
                "for _ in range(30):  # Newton's method, in the logarithm",
                "    step = 1e-6 * gap(solved) / (gap(solved) - gap(solved * (1 + 1e-6)))",
                "    solved = solved * np.exp(np.clip(step, -0.5, 0.5))",
                f"return {as_python(self._answer(Node('name', 'solved')))}",
            ]
        body = "\n".join(f"    {line}".rstrip() for line in "\n".join(lines).split("\n"))
        return f"import numpy as np\n\n\ndef {function}({', '.join(arguments.values())}):\n{body}\n"

    def spreadsheet(self, cells: Mapping[str, str], remark: str) -> str:
        """Write one cell where that is possible, and else a row of Newton's steps to the right of the inputs' cells."""
        comment = _comment(remark)
        formula = self._closed_form or self._nested(cells, _LONGEST_CELL - len(comment))
        if formula:
            return f"={as_spreadsheet(self._answer(_renamed(formula, cells)))}{comment}\n"

        last_input = list(cells.values())[-1]
        trials = [cell_beside(last_input, 1 + count) for count in range(_NEWTON_CELLS + 1)]
        comment = _comment(f"{remark}; paste this row into {trials[0]}, and its last cell is the answer")
        row = [
            as_spreadsheet(self._start) + comment,
            *(self._newton_step(trial, cells) for trial in trials[:-1]),
            as_spreadsheet(self._answer(Node("name", trials[-1]))),
        ]
        return "\t".join(f"={text}" for text in row) + "\n"

    @property
    def _start(self) -> Node:
        return number(self.typical, digits=2)

    def _answer(self, quantity: Node) -> Node:
        return quantity if self.factor == 1 else operation("*", number(self.factor), quantity)

    @cached_property
    def _rearranged(self) -> Node | None:
        return isolated(self.relation.equation, self.relation.quantity)

    @cached_property
    def _closed_form(self) -> Node | None:
        """The quantity from the inputs alone, or None if that takes an iteration."""
        formula = self.relation.explicit or self._rearranged
        if formula is None or formula.uses(self.relation.quantity):
            return None
        if not self.relation.explicit and not self._solves(formula):  # undoing a power may give another root
            return None
        if not any(formula.names()):  # a constant too must give a value for each element of an array
            return operation("+", formula, operation("*", number(0), Node("name", next(iter(self.inputs)))))
        return formula

    def _solves(self, formula: Node) -> bool:
        with np.errstate(all="ignore"):
            root = self.relation.root_near(self.typical, self.inputs)
            return np.allclose(value_of(formula, self.inputs), root, rtol=_SOLVED_WITHIN, atol=0)

    def _nested(self, cells: Mapping[str, str], room: int) -> Node | None:
        """Substitute the formula into itself until it has converged. Return None if that does not fit into a cell."""
        if self._rearranged is None:
            return None
        nested = self._start
        for substitutions in range(1, _DEEPEST_CELL + 1):
            if nested.depth() + self._rearranged.depth() > _DEEPEST_TREE:
                break
            deeper = simplified(self._rearranged.substituted({self.relation.quantity: nested}))
            text = as_spreadsheet(_renamed(deeper, cells))
            if len(text) > room or _depth_of_brackets(text) > _DEEPEST_CELL:
                break
            nested = deeper
            if substitutions >= _FEWEST_SUBSTITUTIONS and self._solves(nested):
                break
        return nested if self._solves(nested) else None

    def _newton_step(self, trial: str, cells: Mapping[str, str]) -> str:
        """Write the formula that improves on the value in the cell ``trial``."""
        here, beside = (
            as_spreadsheet(_renamed(self.relation.gap, {**cells, self.relation.quantity: value}))
            for value in (trial, f"({trial}*1.000001)")
        )
        return f"{trial}*EXP(MAX(-0.5,MIN(0.5,0.000001/(1-({beside})/({here}+1E-300)))))"


def _renamed(node: Node, names: Mapping[str, str]) -> Node:
    return node.substituted({old: Node("name", new) for old, new in names.items()})


def _depth_of_brackets(text: str) -> int:
    return int(np.cumsum([(sign == "(") - (sign == ")") for sign in text]).max())


def _comment(text: str) -> str:
    """Write a remark as terms to add to a cell's formula. N of a text is zero."""
    return "".join(f'+N("{text[start : start + _LONGEST_TEXT]}")' for start in range(0, len(text), _LONGEST_TEXT))


def cell_beside(cell: str, steps: int) -> str:
    """Return the cell that lies so many columns to the right, with any $ kept."""
    match = re.fullmatch(r"(\$?)([A-Z]+)(\$?\d+)", cell)
    assert match
    anchor, letters, row = match.groups()
    column = steps + sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
    letters = ""
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return anchor + letters + row
