"""A typed formula with its fitted numbers, as a Python function, a spreadsheet's formula and LaTeX."""

import keyword
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fitting.correlations.formulas.arithmetic import isolated, value_of
from fitting.correlations.formulas.notation import as_latex, as_python, as_spreadsheet
from fitting.correlations.formulas.syntax import Equation, Node, number, operation
from fitting.correlations.typed import Relation
from fitting.physics.arrays import Array
from fitting.physics.laws import PER_FANNING

_LONGEST_CELL, _DEEPEST_CELL = 7500, 60
"""Excel takes 8,192 characters and 64 levels of functions. The rest is left for the comment."""
_SOLVED_WITHIN = 1e-6
_NEWTON_CELLS = 8


def _name(text: str) -> Node:
    return Node("name", text)


def cell_beside(cell: str, steps: int) -> str:
    """The cell so many columns to the right."""
    match = re.fullmatch(r"(\$?)([A-Z]+)(\$?\d+)", cell)
    assert match
    column, letters = steps, ""
    column += sum((ord(letter) - ord("@")) * 26**place for place, letter in enumerate(reversed(match[2])))
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return match[1] + letters + match[3]


@dataclass(frozen=True)
class TypedExport:
    relation: Relation
    values: Mapping[str, float]
    digits: int
    inputs: Mapping[str, Array]
    """Re and each variable, at points that cover the fit's range."""
    convention: str

    @property
    def _scale(self) -> float:
        """From the formula's own convention to the one that is asked for."""
        return PER_FANNING[self.convention] / PER_FANNING[self.relation.convention] if self.relation.is_of_pipe else 1.0

    @property
    def _exact(self) -> Array:
        return np.asarray(self.relation({**self.inputs, **self.values}))

    @property
    def _middling(self) -> Node:
        """Where an iteration starts."""
        return number(float(np.sqrt(np.abs(self._exact.min() * self._exact.max()))), 2)

    def _with(self, node: Node, names: Mapping[str, str]) -> Node:
        """With the coefficients' numbers, and the inputs under other names."""
        numbers = {name: number(value, self.digits) for name, value in self.values.items()}
        renamed = {name: _name(new) for name, new in names.items()}
        return node.substituted(numbers | renamed | ({"Re": renamed["reynolds"]} if "reynolds" in renamed else {}))

    def _scaled(self, node: Node) -> Node:
        return node if self._scale == 1 else operation("*", number(self._scale), node)

    @property
    def _gap(self) -> Node:
        return operation("-", self.relation.equation.left, self.relation.equation.right)

    def python(self, function: str, docstring: str) -> str:
        taken = ("np", "gap", "solved", "step")
        names = {name: f"{name}_" if keyword.iskeyword(name) or name in taken else name for name in self.inputs}
        lines = [f'"""{docstring}."""', *(f"{name} = np.asarray({name}, dtype=float)" for name in names.values())]
        if self.relation.explicit:
            lines.append(f"return {as_python(self._scaled(self._with(self.relation.explicit, names)))}")
        else:
            lines += [
                "",
                f"def gap({self.relation.quantity}):",
                f"    return {as_python(self._with(self._gap, names))}",
                "",
                f"solved = {as_python(self._middling)}",
                "for _ in range(30):  # Newton's method, in the logarithm",
                "    step = 1e-6 * gap(solved) / (gap(solved) - gap(solved * (1 + 1e-6)))",
                "    solved = solved * np.exp(np.clip(step, -0.5, 0.5))",
                f"return {as_python(self._scaled(_name('solved')))}",
            ]
        body = "".join(f"    {line}\n" if line else "\n" for line in lines)
        return f"import numpy as np\n\n\ndef {function}({', '.join(names.values())}):\n{body}"

    def spreadsheet(self, cell: str, description: str) -> str:
        """One cell where that is possible. The variables stand to the right of Re."""
        cells = {name: cell_beside(cell, steps) for steps, name in enumerate(self.inputs)}
        places = ", ".join(f"{'Re' if name == 'reynolds' else name} is in {own}" for name, own in cells.items())
        if whole := self.relation.explicit or self._nested(cells):
            return f"={as_spreadsheet(self._scaled(self._with(whole, cells)))}{comment(f'{description}; {places}')}\n"
        steps = [cell_beside(cell, len(cells) + count) for count in range(_NEWTON_CELLS + 1)]
        note = f"{description}; {places}; paste this row into {steps[0]}, and its last cell is the answer"
        row = [
            as_spreadsheet(self._middling) + comment(note),
            *(self._newton_step(before, cells) for before in steps[:-1]),
        ]
        return "\t".join(f"={text}" for text in (*row, as_spreadsheet(self._scaled(_name(steps[-1]))))) + "\n"

    def _nested(self, cells: Mapping[str, str]) -> Node | None:
        """The formula substituted into itself until it has converged, if that fits into a cell."""
        quantity = self.relation.quantity
        step, nested = isolated(self.relation.equation, quantity), self._middling
        for _ in range(_DEEPEST_CELL // 4) if step else ():
            assert step
            nested = step.substituted({quantity: nested})
            text = as_spreadsheet(self._with(nested, cells))
            depth = np.cumsum([(sign == "(") - (sign == ")") for sign in text]).max()
            if len(text) > _LONGEST_CELL or depth > _DEEPEST_CELL:
                return None
            with np.errstate(all="ignore"):
                found = value_of(nested, {**self.inputs, **self.values, "Re": self.inputs["reynolds"]})
            if np.allclose(found, self._exact, rtol=_SOLVED_WITHIN, atol=0):
                return nested
        return None

    def _newton_step(self, before: str, cells: Mapping[str, str]) -> str:
        here, beside = (
            as_spreadsheet(self._with(self._gap, {**cells, self.relation.quantity: trial}))
            for trial in (before, f"({before}*1.000001)")
        )
        return f"{before}*EXP(MAX(-0.5,MIN(0.5,0.000001/(1-({beside})/({here}+1E-300)))))"

    def latex(self) -> str:
        """In the other convention the quantity is written as a multiple, and the numbers stay as they were fitted."""
        wanted = _name(f"f_{self.convention}" if self.relation.is_of_pipe else self.relation.quantity)
        equation = self.relation.equation
        stands_for = wanted if self._scale == 1 else operation("*", number(1 / self._scale), wanted)
        left, right = (
            self._with(side, {}).substituted({self.relation.quantity: stands_for})
            for side in (equation.left, equation.right)
        )
        return equation_in_latex(Equation("", left, right))


def equation_in_latex(equation: Equation) -> str:
    return f"{as_latex(equation.left)} = {as_latex(equation.right)}"


def comment(text: str) -> str:
    """N of a text is zero, so it can carry a remark in a cell. A text in a formula may have 255 characters."""
    return "".join(f'+N("{text[start : start + 250]}")' for start in range(0, len(text), 250))
