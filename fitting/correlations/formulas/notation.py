"""A formula's tree written as Python, as a spreadsheet's formula, and as LaTeX."""

import math
from collections.abc import Callable

from fitting.correlations.formulas.syntax import FUNCTIONS, Function, Node

_BINDING = {"+": 1, "-": 1, "negative": 1, "*": 2, "/": 2, "^": 3}
"""How tightly each operation holds its operands. A number, a name or a call holds tightest."""
_TIGHTEST = 4
_GREEK = "alpha beta gamma delta epsilon zeta eta theta kappa lambda mu nu xi rho sigma tau phi chi psi omega"
_SYMBOLS = {name: f"\\{name}" for name in _GREEK.split()} | {
    "f_darcy": r"f_\mathrm{Darcy}",
    "f_fanning": r"f_\mathrm{Fanning}",
    "reynolds": r"\mathrm{Re}",
    "relative_roughness": r"\left(\varepsilon/D\right)",
    "n_prime": r"n^{\prime}",
}


def _binding(node: Node) -> int:
    return _BINDING.get(node.kind, _TIGHTEST)


def _needs_brackets(node: Node, position: int) -> bool:
    """For one operand. Spreadsheets read -x^2 and x^y^z in their own way, so those always get brackets."""
    operand = _binding(node.children[position])
    if node.kind in ("^", "negative"):
        return operand < _TIGHTEST
    return operand < _binding(node) or (position == 1 and operand == _binding(node))


def _as_code(node: Node, signs: dict[str, str], function_name: Callable[[Function], str]) -> str:
    if node.kind == "number":
        return repr(float(node.text))
    if node.kind == "name":
        return node.text
    parts = [_as_code(child, signs, function_name) for child in node.children]
    if node.kind == "call":
        return f"{function_name(FUNCTIONS[node.text])}({signs[','].join(parts)})"
    parts = [f"({part})" if _needs_brackets(node, position) else part for position, part in enumerate(parts)]
    return f"-{parts[0]}" if node.kind == "negative" else signs[node.kind].join(parts)


def as_python(node: Node) -> str:
    signs = {sign: f" {sign} " for sign in "+-*/"} | {"^": " ** ", ",": ", "}
    return _as_code(node, signs, lambda function: f"np.{function.numpy}")


def as_spreadsheet(node: Node) -> str:
    return _as_code(node, {sign: sign for sign in "+-*/^,"}, lambda function: function.spreadsheet)


def latex_number(text: str) -> str:
    mantissa, _, exponent = text.lower().partition("e")
    return rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa


def latex_name(name: str) -> str:
    stem, _, subscript = name.strip("_").partition("_")
    if name in _SYMBOLS:
        return _SYMBOLS[name]
    symbol = _SYMBOLS.get(stem) or (stem if len(stem) == 1 else rf"\mathrm{{{stem}}}")
    return symbol + (rf"_\mathrm{{{subscript.replace('_', ',')}}}" if subscript else "")


def as_latex(node: Node) -> str:
    if node.kind == "number":
        return r"\pi" if node.text == repr(math.pi) else latex_number(node.text)
    if node.kind == "name":
        return latex_name(node.text)
    parts = [as_latex(child) for child in node.children]
    if node.kind == "call":
        return FUNCTIONS[node.text].latex.replace("#", ", ".join(parts))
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


def _bracketed(text: str) -> str:
    return rf"\left({text}\right)"


def _product(node: Node, parts: list[str]) -> str:
    """A thin space stands for the sign, except before a number."""
    left, right = node.children
    first = _bracketed(parts[0]) if left.kind in ("+", "-") else parts[0]
    second = _bracketed(parts[1]) if right.kind in ("+", "-") or parts[1].startswith("-") else parts[1]
    is_number = second.lstrip("{")[:1] in "0123456789." or second.startswith(r"\frac")
    return first + (r" \cdot " if is_number else r"\,") + second
