"""A fit's coefficients in the convention that the reader asked for."""

from dataclasses import replace

import numpy as np

from fitting.correlations.models import form_of
from fitting.storage.results import Fit, Interval, Parameter
from fitting.vocabulary.phrases import number, rounded_to

TITLES = {"fanning": "Fanning", "darcy": "Darcy"}
SYMBOLS = {
    "poiseuille": "Po",
    "relative_roughness": "ε/D",
    "n_prime": "n′",
    "k_prime": "K′ (Pa s^n′)",
    "viscosity": "μ (Pa s)",
    "yield_stress": "τy (Pa)",
    "plastic_viscosity": "μp (Pa s)",
    "consistency": "K (Pa s^n)",
    "flow_index": "n",
}


def convention_of(name: str, fit: Fit, wanted: str) -> str:
    """The one in which its coefficients are shown: that wanted, unless they cannot be restated in it."""
    form = form_of(name, fit)
    return wanted if form and (form.to_darcy or form.rows == "flow_curve") else fit.convention


def whose_f(name: str, fit: Fit, wanted: str) -> str:
    """To follow the name of a model. A roughness is the same in both conventions."""
    if fit.flow_curve or fit.quantity or fit.parameters.keys() == {"relative_roughness"}:
        return ""
    return f" for {TITLES[convention_of(name, fit, wanted)]}'s f"


def formula_of(name: str, fit: Fit, convention: str) -> str:
    """A typed formula names its own quantity."""
    is_clear = fit.typed or fit.quantity or convention_of(name, fit, convention) == convention
    return fit.formula + ("" if is_clear else " (Fanning's f)")


def with_error(parameter: Parameter) -> str:
    if parameter.at_bound:
        return f"{rounded_to(parameter.value, None)} (at its bound)"
    if not parameter.stderr:
        return f"{rounded_to(parameter.value, None)} (fixed)"
    return f"{rounded_to(parameter.value, parameter.stderr)} ± {number(parameter.stderr, 2)}"


def parameters_in(name: str, fit: Fit, convention: str) -> dict[str, Parameter]:
    form = form_of(name, fit) if convention != "fanning" and fit.parameters else None
    if form is None or form.to_darcy is None:
        return fit.parameters
    matrix = np.array([form.to_darcy(unit) for unit in np.eye(len(fit.parameters))]).T
    values = matrix @ np.array(list(fit.values.values()))
    whole, shared = (
        np.sqrt(np.maximum(np.diag(matrix @ np.array(part) @ matrix.T), 0))
        for part in (fit.covariance, fit.covariance_systematic)
    )
    return {
        key: _moved(parameter, *(float(each[index]) for each in (values, whole, shared)))
        for index, (key, parameter) in enumerate(fit.parameters.items())
    }


def _moved(parameter: Parameter, value: float, error: float, systematic: float) -> Parameter:
    """An interval keeps its shape, in units of the standard error."""
    if not parameter.stderr:
        return Parameter(value, error or None)
    scale = error / parameter.stderr

    def moved(ends: Interval) -> Interval:
        return tuple(None if end is None else value + (end - parameter.value) * scale for end in ends)

    return replace(
        parameter,
        value=value,
        stderr=error,
        ci95=moved(parameter.ci95),
        stderr_random=max(error**2 - systematic**2, 0.0) ** 0.5,
        stderr_systematic=None if parameter.stderr_systematic is None else systematic,
        bootstrap_ci95=parameter.bootstrap_ci95 and moved(parameter.bootstrap_ci95),
    )
