"""A fit as a Python function, a spreadsheet formula and LaTeX."""

import re
from dataclasses import dataclass

import numpy as np

from fitting.correlations.form import Form
from fitting.correlations.form_error import band_in_words
from fitting.correlations.formulas.notation import latex_name, latex_number
from fitting.correlations.formulas.syntax import parse
from fitting.correlations.models import form_of, required_form
from fitting.correlations.typed import Relation
from fitting.errors import InputError, suggest
from fitting.physics.laws import PER_FANNING
from fitting.pieces.registry import BY_SYMBOL
from fitting.reporting.convention import TITLES, parameters_in
from fitting.reporting.typed_export import TypedExport, cell_beside, comment, equation_in_latex
from fitting.storage.provenance import Rheology
from fitting.storage.results import Fit, Results
from fitting.vocabulary.phrases import counted, listing, percent, plain, printable, reynolds_span

TARGETS = ("python", "spreadsheet", "latex")
KEPT_WITHIN = 1e-6
"""Coefficients get as many digits as keep the curve this close. a, b and c need many, as their errors cancel."""
_SHOWN_WITHIN = 2e-3
_STEPS = 12
_START = 15
"""An implicit law is solved by substituting 1/√f into itself. From this start, each step gains about a digit."""
_COLEBROOK = {"fanning": {"@k": "4", "@m": "1.255", "@r": "2.28"}, "darcy": {"@k": "2", "@m": "2.51", "@r": "1.14"}}


@dataclass(frozen=True)
class _Export:
    form: Form
    fit: Fit
    convention: str
    cell: str
    rheology: Rheology | None
    varied: tuple[str, ...] = ()

    @property
    def _function_name(self) -> str:
        return BY_SYMBOL[self.form.quantity].column if self.form.quantity else f"f_{self.convention}"

    @property
    def grid(self) -> np.ndarray:
        """Re or 8V/D across the fit's band, and then across that of each level."""
        if self.fit.flow_curve:
            return np.array(self.fit.flow_curve.shear_rate)
        return np.concatenate([band.reynolds for band in (self.fit.band, *(level.band for level in self.fit.levels))])

    @property
    def variables(self) -> dict[str, np.ndarray]:
        """At the points of the ``grid``."""
        return {
            name: np.repeat(
                [own.middle, *(level.values[name] for level in self.fit.levels)], len(self.fit.band.reynolds)
            )
            for name, own in self.fit.variables.items()
        }

    def _typed(self, within: float = KEPT_WITHIN) -> TypedExport | None:
        if not self.form.equation:
            return None
        inputs = {"reynolds": self.grid, **self.variables}
        return TypedExport(Relation(self.form.equation), self.fit.values, self.digits(within), inputs, self.convention)

    @property
    def description(self) -> str:
        span = reynolds_span(self.grid.min(), self.grid.max())
        span += "".join(f", {name} {plain(own.low)} to {plain(own.high)}" for name, own in self.fit.variables.items())
        quality = f"{self.form.name} fit to {counted(self.fit.n, 'row')}, {percent(self.fit.rms_pct or 0.0)} rms"
        quality += f"; {band_in_words(self.fit)}"
        if ignored := [name for name in self.varied if name not in self.fit.variables]:
            quality += f"; it takes no account of {listing(ignored)}, in which the rows differ"
        if self.fit.flow_curve:
            return f"Laminar wall shear stress in Pa for {span.replace('Re', '8V/D')} 1/s ({quality})"
        if self.form.quantity:
            piece = BY_SYMBOL[self.form.quantity]
            return f"{piece.words.capitalize()} {piece.symbol} for {span} ({quality})"
        if self.rheology and self.rheology.solutions and self.rheology.kind != "newtonian":
            quality += "; Metzner-Reed Re, with the solution's own n' and K'"
        elif self.rheology and self.rheology.kind != "newtonian":
            quality += f"; Metzner-Reed Re, n' = {self.rheology.n_prime:.5g}, K' = {self.rheology.k_prime:.5g} Pa s^n'"
            quality += " at the faster rows, with a yield stress" * bool(self.rheology.herschel_bulkley)
        return f"{TITLES[self.convention]} friction factor for {span} ({quality})"

    def digits(self, within: float = KEPT_WITHIN) -> int:
        exact = self.form(self.grid, self.fit.values, self.variables)
        for digits in range(3, 17):
            rounded = {name: float(f"{value:.{digits}g}") for name, value in self.fit.values.items()}
            if np.allclose(self.form(self.grid, rounded, self.variables), exact, rtol=within, atol=0):
                return max(
                    digits + 1, 5 if within == KEPT_WITHIN else 0
                )  # one more survives restating them for Darcy's factor
        return 17

    def expression(self) -> tuple[str, float]:
        """The right-hand side with its numbers, and the factor by which its result is still to be multiplied."""
        if not self.form.expression:
            raise InputError(
                f"The model {self.form.name} has no closed formula. "
                + ("Export it as LaTeX" if self.form.latex else "Fit it as a formula, or give it an expression")
                + ", or use it through `pipefit predict`."
            )
        restated = not self.form.iterated and self.form.to_darcy is not None and not self.form.model.bounds
        values = parameters_in(self.form.name, self.fit, self.convention if restated else "fanning")
        texts = {name: f"{own.value:.{self.digits()}g}" for name, own in values.items()}
        texts |= {name: name for name in self.fit.variables}
        text = self.form.expression.format(
            **{name: f"({text})" if text[0] == "-" else text for name, text in texts.items()}
        )
        return text, 1.0 if restated or self.fit.flow_curve or self.form.quantity else PER_FANNING[self.convention]

    def python(self) -> str:
        if typed := self._typed():
            return typed.python(self._function_name, _ascii(self.description))
        text, scale = self.expression()
        name, argument = ("wall_shear", "shear_rate") if self.fit.flow_curve else (self._function_name, "reynolds")
        text = re.sub(r"\bRe\b", argument, text).replace("^", " ** ").replace("log10", "np.log10")
        arguments = [argument, *self.fit.variables]
        lines = [f"{own} = np.asarray({own}, dtype=float)" for own in arguments]
        if self.form.iterated:
            lines += [
                f"y = {_START}.0  # 1 / sqrt(Fanning f)",
                f"for _ in range({2 * _STEPS}):",
                f"    y = {text}",
                f"return {scale:g} / y**2",
            ]
        else:
            lines.append(f"return {text}" if scale == 1 else f"return {scale:g} * ({text})")
        body = "".join(f"    {line}\n" for line in (f'"""{_ascii(self.description)}."""', *lines))
        return f"import numpy as np\n\n\ndef {name}({', '.join(arguments)}):\n{body}"

    def spreadsheet(self) -> str:
        if typed := self._typed():
            return typed.spreadsheet(self.cell, _ascii(self.description))
        text, scale = self.expression()
        cells = {name: cell_beside(self.cell, steps) for steps, name in enumerate(("Re", *self.fit.variables))}
        text = re.sub(r"\w+", lambda word: cells.get(word[0], word[0]), text).replace("log10", "LOG10").replace(" ", "")
        if self.form.iterated:
            nested = str(_START)
            for _ in range(_STEPS):
                nested = re.sub(r"\by\b", f"({nested})", text)
            text = f"{scale:g}/({nested})^2"
        elif scale != 1:
            text = f"{scale:g}*({text})"
        places = ", ".join(f"{'8V/D' if self.fit.flow_curve else name} is in {cell}" for name, cell in cells.items())
        return f"={text}{comment(f'{_ascii(self.description)}; {places}')}\n"

    def equation(self, within: float = KEPT_WITHIN) -> str:
        if typed := self._typed(within):
            return typed.latex()
        digits, prefix = self.digits(within), ""
        values = {
            name: _latex_number(own.value, digits)
            for name, own in parameters_in(self.form.name, self.fit, self.convention).items()
        }
        template = self.form.latex
        if not template:
            text, scale = self.expression()
            prefix = r"@f = " + ("" if scale == 1 else rf"{scale:g} \cdot ")
            text = re.sub(r"(\d)e([-+]\d+)", lambda match: rf"{match[1]} \times 10^{{{int(match[2])}}}", text)
            text = (
                re.sub(r"\^(\([^()]*\)|[\d.]+)", r"^{\1}", text).replace("*", r"\cdot").replace("log10", r"\log_{10}")
            )
            template = "(" + re.sub(r"\bRe\b", r"\\mathrm{Re}", text).replace("{", "{{").replace("}", "}}") + ")"
        text = (prefix + template.format(**values)).replace("+ -", "- ")
        symbol = latex_name(self.form.quantity) if self.form.quantity else rf"f_\mathrm{{{TITLES[self.convention]}}}"
        for mark, constant in {"@f": symbol, **_COLEBROOK[self.convention]}.items():
            text = text.replace(mark, constant)
        return text

    def latex(self) -> str:
        text, along = self.equation(), "8V/D" if self.fit.flow_curve else r"\mathrm{Re}"
        ranges = [(along, self.grid.min(), self.grid.max())]
        ranges += [(latex_name(name), own.low, own.high) for name, own in self.fit.variables.items()]
        limits = (
            f"\\qquad {_latex_number(low, 3)} \\le {name} \\le {_latex_number(high, 3)}" for name, low, high in ranges
        )
        lines = ",\n  ".join((text, *limits))
        return f"% {_ascii(self.description)}\n\\[\n  {lines}\n\\]\n"


def _ascii(text: str) -> str:
    return printable(text).replace("\n", " ").replace("−", "-").replace('"', "'").replace("\\", "/")


def _latex_number(value: float, digits: int) -> str:
    return latex_number(f"{value:.{digits}g}")


def equation_of(name: str, fit: Fit, convention: str) -> str:
    """In LaTeX, with the digits that a reader needs; empty for a model that has no formula at hand."""
    form = form_of(name, fit)
    if form is None or not (form.latex or form.expression or form.equation):
        return ""
    return _Export(form, fit, convention, "", None).equation(_SHOWN_WITHIN)


def symbolic_equation(fit: Fit) -> str:
    """A typed formula in LaTeX, with its coefficients by name."""
    return equation_in_latex(parse(fit.formula))


def export_fit(results: Results, to: str, group: str | None, model: str | None, convention: str, cell: str) -> str:
    if to not in TARGETS:
        raise InputError(f"A fit cannot be exported to '{to}'. {suggest(to, TARGETS)}")
    if not re.fullmatch(r"\$?[A-Za-z]{1,3}\$?\d+", cell):
        raise InputError(f"'{cell}' is not a cell. Write it like A2.")
    chosen, name = results.choose_fit(group, model)
    export = _Export(
        required_form(name, chosen.fits[name]),
        chosen.fits[name],
        convention,
        cell.upper(),
        chosen.rheology,
        chosen.varied,
    )
    return str(getattr(export, to)())
