"""A fit's coefficients in the convention that the reader asked for."""

from dataclasses import replace

import numpy as np

from fitting.regression.models import MODELS
from fitting.storage.results import Fit, Interval, Parameter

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


def converts(name: str) -> bool:
    """Whether a model's coefficients can be restated for Darcy's factor, or have nothing to do with it."""
    model = MODELS.get(name)
    return model is not None and (model.to_darcy is not None or model.rows == "flow_curve")


def formula_of(name: str, fit: Fit, convention: str) -> str:
    return fit.formula + ("" if convention == "fanning" or converts(name) else " (Fanning's f)")


def parameters_in(name: str, fit: Fit, convention: str) -> dict[str, Parameter]:
    model = MODELS.get(name)
    if convention == "fanning" or not fit.parameters or model is None or model.to_darcy is None:
        return fit.parameters
    matrix = np.array([model.to_darcy(unit) for unit in np.eye(len(fit.parameters))]).T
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
