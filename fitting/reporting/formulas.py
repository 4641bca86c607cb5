"""A fit as a Python function, a spreadsheet formula and LaTeX."""

import re
from dataclasses import dataclass

import numpy as np

from fitting.errors import InputError, suggest
from fitting.physics.laws import PER_FANNING
from fitting.regression.form import band_in_words
from fitting.regression.models import MODELS, Model, find_model
from fitting.reporting.convention import TITLES, parameters_in
from fitting.storage.provenance import Rheology
from fitting.storage.results import Fit, Results
from fitting.vocabulary.phrases import counted, percent, reynolds_span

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
    model: Model
    fit: Fit
    convention: str
    cell: str
    rheology: Rheology | None

    @property
    def grid(self) -> np.ndarray:
        return np.array(self.fit.flow_curve.shear_rate if self.fit.flow_curve else self.fit.band.reynolds)

    @property
    def description(self) -> str:
        span = reynolds_span(self.grid[0], self.grid[-1])
        quality = f"{self.model.name} fit to {counted(self.fit.n, 'row')}, {percent(self.fit.rms_pct or 0.0)} rms"
        quality += f"; {band_in_words(self.fit)}"
        if self.fit.flow_curve:
            return f"Laminar wall shear stress in Pa for {span.replace('Re', '8V/D')} 1/s ({quality})"
        if self.rheology and self.rheology.kind != "newtonian":
            quality += f"; Metzner-Reed Re, n' = {self.rheology.n_prime:.5g}, K' = {self.rheology.k_prime:.5g} Pa s^n'"
            quality += " at the faster rows, with a yield stress" * bool(self.rheology.herschel_bulkley)
        return f"{TITLES[self.convention]} friction factor for {span} ({quality})"

    def digits(self, within: float = KEPT_WITHIN) -> int:
        exact = self.model(self.grid, self.fit.values)
        for digits in range(3, 17):
            rounded = {name: float(f"{value:.{digits}g}") for name, value in self.fit.values.items()}
            if np.allclose(self.model(self.grid, rounded), exact, rtol=within, atol=0):
                return max(
                    digits + 1, 5 if within == KEPT_WITHIN else 0
                )  # one more survives restating them for Darcy's factor
        return 17

    def expression(self) -> tuple[str, float]:
        """The right-hand side with its numbers, and the factor by which its result is still to be multiplied."""
        if not self.model.expression:
            raise InputError(
                f"The model {self.model.name} has no closed formula. Export it as LaTeX, or use it through "
                "`pipefit predict`."
            )
        restated = not self.model.iterated and self.model.to_darcy is not None and not self.model.bounds
        values = parameters_in(self.model.name, self.fit, self.convention if restated else "fanning")
        texts = {name: f"{own.value:.{self.digits()}g}" for name, own in values.items()}
        text = self.model.expression.format(
            **{name: f"({text})" if text[0] == "-" else text for name, text in texts.items()}
        )
        return text, 1.0 if restated or self.fit.flow_curve else PER_FANNING[self.convention]

    def python(self) -> str:
        text, scale = self.expression()
        name, argument = ("wall_shear", "shear_rate") if self.fit.flow_curve else (f"f_{self.convention}", "reynolds")
        text = re.sub(r"\bRe\b", argument, text).replace("^", " ** ").replace("log10", "np.log10")
        lines = [f"{argument} = np.asarray({argument}, dtype=float)"]
        if self.model.iterated:
            lines += [
                f"y = {_START}.0  # 1 / sqrt(Fanning f)",
                f"for _ in range({2 * _STEPS}):",
                f"    y = {text}",
                f"return {scale:g} / y**2",
            ]
        else:
            lines.append(f"return {text}" if scale == 1 else f"return {scale:g} * ({text})")
        body = "".join(f"    {line}\n" for line in (f'"""{_ascii(self.description)}."""', *lines))
        return f"import numpy as np\n\n\ndef {name}({argument}):\n{body}"

    def spreadsheet(self) -> str:
        text, scale = self.expression()
        text = re.sub(r"\bRe\b", self.cell, text).replace("log10", "LOG10").replace(" ", "")
        if self.model.iterated:
            nested = str(_START)
            for _ in range(_STEPS):
                nested = re.sub(r"\by\b", f"({nested})", text)
            text = f"{scale:g}/({nested})^2"
        elif scale != 1:
            text = f"{scale:g}*({text})"
        holds = "8V/D" if self.fit.flow_curve else "Re"
        return f'={text}+N("{_ascii(self.description)}; {holds} is in {self.cell}")\n'  # N of a text is zero: a comment

    def equation(self, within: float = KEPT_WITHIN) -> str:
        digits, prefix = self.digits(within), ""
        values = {
            name: _latex_number(own.value, digits)
            for name, own in parameters_in(self.model.name, self.fit, self.convention).items()
        }
        template = self.model.latex
        if not template:
            text, scale = self.expression()
            prefix = r"@f = " + ("" if scale == 1 else rf"{scale:g} \cdot ")
            text = re.sub(r"(\d)e([-+]\d+)", lambda match: rf"{match[1]} \times 10^{{{int(match[2])}}}", text)
            text = (
                re.sub(r"\^(\([^()]*\)|[\d.]+)", r"^{\1}", text).replace("*", r"\cdot").replace("log10", r"\log_{10}")
            )
            template = "(" + re.sub(r"\bRe\b", r"\\mathrm{Re}", text).replace("{", "{{").replace("}", "}}") + ")"
        text = (prefix + template.format(**values)).replace("+ -", "- ")
        for mark, constant in {"@f": rf"f_\mathrm{{{TITLES[self.convention]}}}", **_COLEBROOK[self.convention]}.items():
            text = text.replace(mark, constant)
        return text

    def latex(self) -> str:
        text, along = self.equation(), "8V/D" if self.fit.flow_curve else r"\mathrm{Re}"
        low, high = (_latex_number(end, 3) for end in self.grid[[0, -1]])
        return f"% {_ascii(self.description)}\n\\[\n  {text},\n  \\qquad {low} \\le {along} \\le {high}\n\\]\n"


def _ascii(text: str) -> str:
    return text.replace("−", "-").replace('"', "'").replace("\\", "/")


def _latex_number(value: float, digits: int) -> str:
    mantissa, _, exponent = f"{value:.{digits}g}".partition("e")
    return rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa


def equation_of(name: str, fit: Fit, convention: str) -> str:
    """In LaTeX, with the digits that a reader needs; empty for a model that has no formula at hand."""
    model = MODELS.get(name)
    if model is None or not (model.latex or model.expression):
        return ""
    return _Export(model, fit, convention, "", None).equation(_SHOWN_WITHIN)


def export_fit(results: Results, to: str, group: str | None, model: str | None, convention: str, cell: str) -> str:
    if to not in TARGETS:
        raise InputError(f"A fit cannot be exported to '{to}'. {suggest(to, TARGETS)}")
    if not re.fullmatch(r"\$?[A-Za-z]{1,3}\$?\d+", cell):
        raise InputError(f"'{cell}' is not a cell. Write it like A2.")
    chosen, name = results.choose_fit(group, model)
    export = _Export(find_model(name), chosen.fits[name], convention, cell.upper(), chosen.rheology)
    return str(getattr(export, to)())
