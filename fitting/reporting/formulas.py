"""The exporter: a fit's formula with its numbers, as a Python function, a spreadsheet's formula or LaTeX."""

import keyword
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fitting.correlations.form import Form
from fitting.correlations.formulas.notation import as_latex, equation_in_latex, latex_name, latex_number
from fitting.correlations.formulas.programs import PYTHON_LOCALS, Program, cell_beside
from fitting.correlations.formulas.relation import Relation
from fitting.correlations.formulas.syntax import Node, number, operation, parse
from fitting.correlations.models import form_of, required_form
from fitting.errors import InputError, suggest
from fitting.physics.arrays import Array
from fitting.physics.laws import PER_FANNING
from fitting.pieces.registry import BY_SYMBOL
from fitting.reporting.convention import TITLES, parameters_in
from fitting.reporting.words.fits import band_in_words
from fitting.storage.provenance import Provenance, Rheology
from fitting.storage.results import Fit, Group, Results
from fitting.vocabulary.phrases import counted, listing, percent, plain, printable, quoted, reynolds_span

TARGETS = ("python", "spreadsheet", "latex")
_EXPORTED_WITHIN = 1e-6
"""Coefficients get as many digits as keep the curve this close. a, b and c need many, as their errors cancel."""
_SHOWN_WITHIN = 2e-3
"""The same for an equation in a report, which is read and not run."""
_FEWEST_EXPORTED_DIGITS = 5
_SPELLED_OUT = str.maketrans(
    {"ρ": " rho ", "μ": " mu ", "ε": " epsilon ", "β": "beta", "Δ": " Delta_", "√": "sqrt"}
    | {"₁": "1", "₂": "2", "²": "^2", "³": "^3", "⁴": "^4"}
)
"""An export is pasted into files of any encoding, so pipefit's own words in it are ASCII."""


def export_fit(results: Results, to: str, group: str | None, model: str | None, convention: str, cell: str) -> str:
    """Write a fit as text to paste elsewhere. ``cell`` holds Re in a spreadsheet, and the variables stand beside it."""
    if to not in TARGETS:
        raise InputError(f"A fit cannot be exported to '{to}'. {suggest(to, TARGETS)}")
    if not re.fullmatch(r"\$?[A-Za-z]{1,3}\$?\d+", cell):
        raise InputError(f"'{cell}' is not a cell. Write it like A2.")
    chosen, name = results.choose_fit(group, model)
    fit = chosen.fits[name]
    form = required_form(name, fit)
    digits = max(_digits_needed(form, fit, _EXPORTED_WITHIN), _FEWEST_EXPORTED_DIGITS)
    sentences = [_description(name, chosen, convention), *_definitions(fit, results.inputs)]
    sentences = [_safe_in_quotes(sentence) for sentence in sentences]

    if to == "latex" and _can_be_typeset(form):
        lines = ",\n  ".join((_latex_equation(form, fit, convention, digits), *_latex_ranges(fit)))
        return "".join(f"% {sentence}\n" for sentence in sentences) + f"\\[\n  {lines}\n\\]\n"
    program = _program(form, fit, convention, digits)
    if to == "python":
        arguments = {name: _python_argument(name, form) for name in program.inputs}
        return program.python(_function_name(fit, convention), arguments, sentences)
    cells = {name: cell_beside(cell.upper(), steps) for steps, name in enumerate(program.inputs)}
    labels = ["8V/D" if fit.flow_curve else "Re", *fit.variables]
    places = ", ".join(f"{label} is in {place}" for label, place in zip(labels, cells.values(), strict=True))
    return program.spreadsheet(cells, " ".join((*sentences, places)))


def equation_of(name: str, fit: Fit, convention: str) -> str:
    """Write a fit in LaTeX with the digits that a reader needs, or return '' if its model has no formula at hand."""
    form = form_of(name, fit)
    if form is None or not _can_be_typeset(form):
        return ""
    return _latex_equation(form, fit, convention, _digits_needed(form, fit, _SHOWN_WITHIN))


def symbolic_equation(fit: Fit) -> str:
    """Write a typed formula in LaTeX, with its coefficients by name."""
    return equation_in_latex(parse(fit.formula))


# The formula with its numbers


def _inputs(fit: Fit) -> dict[str, Array]:
    """Return the abscissa and each variable at points across the fit's band, and then across that of each level."""
    if fit.flow_curve:
        inputs = {"shear_rate": np.array(fit.flow_curve.shear_rate)}
    else:
        inputs = {"reynolds": np.concatenate([fit.band.reynolds, *(level.band.reynolds for level in fit.levels)])}
    for name, variable in fit.variables.items():
        settings = [variable.middle, *(level.values[name] for level in fit.levels)]
        inputs[name] = np.repeat(settings, len(fit.band.reynolds))
    return inputs


def _abscissa(fit: Fit) -> Array:
    return next(iter(_inputs(fit).values()))


def _digits_needed(form: Form, fit: Fit, within: float) -> int:
    """Find how many digits of the coefficients keep the curve within a share of itself."""
    x, variables = _abscissa(fit), _inputs(fit)
    exact = form(x, fit.values, variables)
    for digits in range(3, 17):
        rounded = {name: float(f"{value:.{digits}g}") for name, value in fit.values.items()}
        if np.allclose(form(x, rounded, variables), exact, rtol=within, atol=0):
            return digits + 1  # one more survives restating them for Darcy's factor
    return 17


def _coefficients(form: Form, fit: Fit, convention: str) -> tuple[Mapping[str, float], str]:
    """Return the values to write, and the convention of the friction factor that the formula gives with them.

    They are restated for the convention that is wanted, if the form says how. A roughness is the same in both.
    """
    restated = {name: parameter.value for name, parameter in parameters_in(form.name, fit, convention).items()}
    if restated != fit.values:
        return restated, convention
    return fit.values, form.relation.convention if form.relation else form.convention


def _with_numbers(relation: Relation, values: Mapping[str, float], digits: int) -> Relation:
    numbers = {name: number(value, digits) for name, value in values.items()}
    return Relation(relation.equation.substituted(numbers), relation.quantity)


def _is_friction_factor(fit: Fit) -> bool:
    return not (fit.quantity or fit.flow_curve)


def _factor(fit: Fit, given: str, wanted: str) -> float:
    """Return what turns a formula's result from the convention that it gives into the one that is wanted."""
    return PER_FANNING[wanted] / PER_FANNING[given] if _is_friction_factor(fit) else 1.0


# Python and spreadsheets


def _program(form: Form, fit: Fit, convention: str, digits: int) -> Program:
    inputs, relation = _inputs(fit), form.relation
    if relation is None or not set(relation.other_names) <= {*inputs, *fit.values}:
        remedy = "Fit it as a formula, or give it an expression that is written like one"
        if _can_be_typeset(form):
            remedy = "Export it as LaTeX"
        raise InputError(f"The model {form.name} has no closed formula. {remedy}, or use it through `pipefit predict`.")
    values, given = _coefficients(form, fit, convention)
    if _is_friction_factor(fit):
        relation = _written_for(f"f_{given}", relation)
    curve = form(_abscissa(fit), fit.values, inputs) * _factor(fit, "fanning", given)
    typical = float(np.sqrt(np.abs(curve.min() * curve.max())))
    return Program(_with_numbers(relation, values, digits), inputs, typical, _factor(fit, given, convention))


def _written_for(quantity: str, relation: Relation) -> Relation:
    return Relation(relation.equation.substituted({relation.quantity: Node("name", quantity)}), quantity)


def _function_name(fit: Fit, convention: str) -> str:
    if fit.quantity:
        return BY_SYMBOL[fit.quantity].column
    return "wall_shear" if fit.flow_curve else f"f_{convention}"


def _python_argument(name: str, form: Form) -> str:
    """Keep an input's name clear of Python's own and the function's. An explicit model from Python keeps its names."""
    if form.relation and form.relation.explicit and not form.typed:
        return name
    return f"{name}_" if keyword.iskeyword(name) or name in PYTHON_LOCALS else name


# LaTeX


def _can_be_typeset(form: Form) -> bool:
    return bool(form.relation or form.latex)


def _latex_equation(form: Form, fit: Fit, convention: str, digits: int) -> str:
    """Write the equation. Where it gives the other convention, the quantity stands in it as a multiple."""
    values, given = _coefficients(form, fit, convention)
    if fit.flow_curve:
        quantity = Node("name", form.relation.quantity if form.relation else "wall_shear")
    else:
        quantity = Node("name", fit.quantity or f"f_{convention}")
    multiple = _factor(fit, convention, given)
    if multiple != 1:
        quantity = operation("*", number(multiple), quantity)

    if form.latex:
        numbers = {name: as_latex(number(value, digits)) for name, value in values.items()}
        return form.latex.format(**numbers).replace("+ -", "- ").replace("@f", as_latex(quantity))
    assert form.relation
    equation = _with_numbers(form.relation, values, digits).equation
    return equation_in_latex(equation.substituted({form.relation.quantity: quantity}))


def _latex_ranges(fit: Fit) -> list[str]:
    x = _abscissa(fit)
    ranges = [("8V/D" if fit.flow_curve else latex_name("reynolds"), x.min(), x.max())]
    ranges += [(latex_name(name), variable.low, variable.high) for name, variable in fit.variables.items()]
    return [
        rf"\qquad {latex_number(f'{low:.3g}')} \le {symbol} \le {latex_number(f'{high:.3g}')}"
        for symbol, low, high in ranges
    ]


# What an export says of itself


def _description(name: str, group: Group, convention: str) -> str:
    """Say in one sentence what the formula gives, over what range, and how well."""
    fit = group.fits[name]
    x = _abscissa(fit)
    ranges = [reynolds_span(x.min(), x.max())]
    if fit.flow_curve:
        ranges = [f"8V/D {plain(x.min(), 3)} to {plain(x.max(), 3)} 1/s"]
    ranges += [f"{label} {plain(variable.low)} to {plain(variable.high)}" for label, variable in fit.variables.items()]

    remarks = [f"{name} fit to {counted(fit.n, 'row')}, {percent(fit.rms_pct or 0.0)} rms", band_in_words(fit)]
    ignored = [variable for variable in group.varied if variable not in fit.variables]
    if ignored:
        remarks.append(f"it takes no account of {listing(ignored)}, in which the rows differ")
    if not fit.flow_curve and group.rheology and group.rheology.kind != "newtonian":
        remarks.append(_metzner_reed(group.rheology))
    return f"{_what_it_gives(fit, convention)} for {', '.join(ranges)} ({'; '.join(remarks)})."


def _what_it_gives(fit: Fit, convention: str) -> str:
    if fit.flow_curve:
        return "Laminar wall shear stress in Pa"
    if fit.quantity:
        return f"{BY_SYMBOL[fit.quantity].words.capitalize()} {fit.quantity}"
    return f"{TITLES[convention]} friction factor"


def _definitions(fit: Fit, provenance: Provenance) -> Iterator[str]:
    """Say on what velocity and Re the result is based, where handbooks differ in that, and what each variable is."""
    if fit.quantity:
        definition = BY_SYMBOL[fit.quantity].definition.translate(_SPELLED_OUT)
        yield re.sub(r" +(?=[ ),^])|(?<=[(\[]) |(?<=\w/) ", "", definition)  # the spaces that spelling out left over
    elif _is_friction_factor(fit) and "hydraulic_diameter" in provenance.units:
        yield "Re is on the hydraulic diameter."
    for name in fit.variables:
        yield f"{name} is {origin_of(name, provenance)}."


def origin_of(name: str, provenance: Provenance) -> str:
    """Say where the values of a fit's variable come from, and so in what unit they are."""
    headers = [source.variables[name] for source in provenance.sources if name in source.variables]
    declared = provenance.rig.get("variables", {}).get(name)
    if not headers and isinstance(declared, str):  # it was declared after the file had been read
        headers = [declared]
    if headers:
        return f"the column {listing(map(quoted, dict.fromkeys(headers)))}, as written"
    if _declares(provenance.rig, name):
        return "as stated in the rig"
    if name in provenance.carried:
        return f"the column {quoted(name)}, as written"
    unit = provenance.units.get(name, "1")
    return f"the evaluated column {quoted(name)}" + ("" if unit == "1" else f", in {unit}")


def _declares(rig: Mapping[str, Any], variable: str) -> bool:
    """Say whether a written rig has a variable, for all rows or for one of its pipes or fluids."""
    parts = [*rig.get("pipes", {}).values(), *rig.get("fluids", {}).values()]
    return variable in rig.get("variables", {}) or any(_declares(part, variable) for part in parts)


def _metzner_reed(rheology: Rheology) -> str:
    if rheology.solutions:
        return "Metzner-Reed Re, with the solution's own n' and K'"
    remark = f"Metzner-Reed Re, n' = {rheology.n_prime:.5g}, K' = {rheology.k_prime:.5g} Pa s^n'"
    if rheology.herschel_bulkley:
        return f"{remark} at the faster rows, with a yield stress"
    return remark


def _safe_in_quotes(text: str) -> str:
    """Make users' text one line that can end neither a docstring nor a spreadsheet's text."""
    return printable(text).replace("\n", " ").replace("−", "-").replace('"', "'").replace("\\", "/")
