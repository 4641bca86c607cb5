"""A formula's tree written as Python, as a spreadsheet's formula, as LaTeX and as plain text."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from fitting.correlations.formulas.syntax import FUNCTIONS, Equation, Function, Node

_BINDING = {"+": 1, "-": 1, "negative": 1, "*": 2, "/": 2, "^": 3}
"""How tightly each operation holds its operands. A number, a name or a call holds tightest."""
_TIGHTEST = 4
_MOST_STACKED_FRACTIONS = 3
_GREEK = "alpha beta gamma delta epsilon zeta eta theta kappa lambda mu nu xi rho sigma tau phi chi psi omega"
_LATEX_SYMBOLS = {name: f"\\{name}" for name in _GREEK.split()} | {
    "f_darcy": r"f_\mathrm{Darcy}",
    "f_fanning": r"f_\mathrm{Fanning}",
    "reynolds": r"\mathrm{Re}",
    "relative_roughness": r"\left(\varepsilon/D\right)",
    "n_prime": r"n^{\prime}",
    "wall_shear": r"\tau_w",
    "shear_rate": r"\left(8V/D\right)",
    "shear_stress": r"\tau",
    "true_shear_rate": r"\dot\gamma",
}
_TEXT_SYMBOLS = {
    **{"f_fanning": "f", "f_darcy": "f_Darcy", "reynolds": "Re", "relative_roughness": "ε/D"},
    **{"wall_shear": "τw", "shear_rate": "(8V/D)", "viscosity": "μ", "k_prime": "K′", "n_prime": "n′"},
    **{"shear_stress": "τ", "true_shear_rate": "γ̇", "yield_stress": "τy", "plastic_viscosity": "μp"},
    **{"consistency": "K", "flow_index": "n"},
}
_TEXT_SIGNS = {"+": " + ", "-": " − ", "*": " ", "/": "/", "^": "^"}


def _binding(node: Node) -> int:
    return _BINDING.get(node.kind, _TIGHTEST)


def _needs_brackets(node: Node, position: int) -> bool:
    """Say whether one operand needs brackets. Spreadsheets misread -x^2 and x^y^z, so those always get them."""
    operand = _binding(node.children[position])
    if node.kind in ("^", "negative"):
        return operand < _TIGHTEST
    return operand < _binding(node) or (position == 1 and operand == _binding(node))


@dataclass(frozen=True)
class _Language:
    signs: dict[str, str]
    function_name: Callable[[Function], str]
    number: Callable[[float], str]

    def write(self, node: Node) -> str:
        if node.kind == "number":
            return self.number(float(node.text))
        if node.kind == "name":
            return node.text
        parts = [self.write(child) for child in node.children]
        if node.kind == "call":
            return f"{self.function_name(FUNCTIONS[node.text])}({self.signs[','].join(parts)})"
        parts = [f"({part})" if _needs_brackets(node, position) else part for position, part in enumerate(parts)]
        return f"-{parts[0]}" if node.kind == "negative" else self.signs[node.kind].join(parts)


as_python = _Language(
    signs={sign: f" {sign} " for sign in "+-*/"} | {"^": " ** ", ",": ", "},
    function_name=lambda function: f"np.{function.numpy}",
    number=repr,
).write
as_spreadsheet = _Language(
    signs={sign: sign for sign in "+-*/^,"},
    function_name=lambda function: function.spreadsheet,
    number=lambda value: repr(value).removesuffix(".0"),
).write


def as_text(node: Node) -> str:
    """Write a side of a built-in formula as a book prints it, such as b Re^−0.25."""
    if node.kind in ("number", "name"):
        return _TEXT_SYMBOLS.get(node.text, node.text)
    parts = [as_text(child) for child in node.children]
    if node.kind == "call":
        is_root_of_name = node.text == "sqrt" and node.children[0].kind == "name"
        return f"√{parts[0]}" if is_root_of_name else f"{node.text}({', '.join(parts)})"
    for position, child in enumerate(node.children):
        if child.kind != "negative" and _needs_brackets(node, position):
            parts[position] = f"({parts[position]})"
    return f"−{parts[0]}" if node.kind == "negative" else _TEXT_SIGNS[node.kind].join(parts)


def equation_in_latex(equation: Equation) -> str:
    return f"{as_latex(equation.left)} = {as_latex(equation.right)}"


def latex_number(text: str) -> str:
    mantissa, _, exponent = text.lower().partition("e")
    return rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa


def latex_name(name: str) -> str:
    """Write a name as its usual symbol, or else with whatever follows an underscore as a subscript."""
    if name in _LATEX_SYMBOLS:
        return _LATEX_SYMBOLS[name]
    stem, _, subscript = name.strip("_").partition("_")
    symbol = _LATEX_SYMBOLS.get(stem) or (stem if len(stem) == 1 else rf"\mathrm{{{stem}}}")
    if subscript:
        return rf"{symbol}_\mathrm{{{subscript.replace('_', ',')}}}"
    return symbol


def as_latex(node: Node) -> str:
    if node.kind == "number":
        return r"\pi" if node.text == repr(math.pi) else latex_number(node.text)
    if node.kind == "name":
        return latex_name(node.text)
    parts = [as_latex(child) for child in node.children]
    if node.kind == "call":
        return FUNCTIONS[node.text].latex.replace("#", ", ".join(parts))
    if node.kind == "/" and _is_long_chain_of_divisions(node):
        return f"{parts[0]} / {_bracketed(parts[1]) if _needs_brackets(node, 1) else parts[1]}"
    if node.kind == "/":
        return rf"\frac{{{parts[0]}}}{{{parts[1]}}}"
    if node.kind == "^":
        base = node.children[0]
        is_plain = base.kind == "name" or (base.kind == "number" and "e" not in base.text.lower())
        return f"{{{parts[0] if is_plain else _bracketed(parts[0])}}}^{{{parts[1]}}}"
    if node.kind == "*":
        return _product(node, parts)
    last = _bracketed(parts[-1]) if node.kind != "+" and _binding(node.children[-1]) == 1 else parts[-1]
    if node.kind == "negative":
        return f"-{last}"
    if last.startswith("-"):  # a + -b reads better as a - b
        return f"{parts[0]} {'-' if node.kind == '+' else '+'} {last[1:]}"
    return f"{parts[0]} {node.kind} {last}"


def _is_long_chain_of_divisions(node: Node) -> bool:
    """Say whether a/b/c/… would stack more fractions than can be read, or typeset."""
    divisions = 0
    while node.kind in ("*", "/"):
        divisions += node.kind == "/"
        node = node.children[0]
    return divisions > _MOST_STACKED_FRACTIONS


def _bracketed(text: str) -> str:
    return rf"\left({text}\right)"


def _product(node: Node, parts: list[str]) -> str:
    """Write a product with a thin space for its sign, except before a number."""
    left, right = node.children
    first = _bracketed(parts[0]) if left.kind in ("+", "-") else parts[0]
    second = _bracketed(parts[1]) if right.kind in ("+", "-") or parts[1].startswith("-") else parts[1]
    is_number = second.lstrip("{")[:1] in "0123456789." or second.startswith(r"\frac")
    return first + (r" \cdot " if is_number else r"\,") + second
