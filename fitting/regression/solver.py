"""A problem in lmfit's terms, and its solution. lmfit takes half a second to load, so this is imported when needed."""

import keyword
import math
from collections.abc import Callable
from typing import Any

import lmfit
import numpy as np

from fitting.physics.arrays import Array
from fitting.regression.model import Coefficients
from fitting.regression.problem import Problem
from fitting.statistics.least_squares import ResidualNoise

_OFF_THE_CURVE = 1e30
"""The residual where a trial step leaves the model without a value. It sends the solver back."""
_TO_ROUNDING = 1e-13
_MOST_EVALUATIONS = 1000
_OFF_THE_BOUND, _ON_THE_BOUND = 1e-3, 1e-7
"""Distances from a bound, as the share by which they change the curve."""


def _lmfit_name(name: str) -> str:
    """lmfit refuses Python's keywords, such as lambda, and the arguments of its own ``fit``."""
    is_taken = keyword.iskeyword(name) or name in ("data", "weights", "params", "method", "self")
    return f"{name}_" if is_taken else name


class _Function:
    """A model's function, with its signature in the form that lmfit reads."""

    def __init__(self, problem: Problem) -> None:
        self._model, self.__name__ = problem.model, "pipefit"
        self.argnames = [_lmfit_name(name) for name in (*problem.model.inputs, *problem.model.coefficients)]
        self.kwargs: list[tuple[str, float]] = []

    def __call__(self, **arguments: Any) -> Array:
        inputs = {name: np.asarray(arguments[_lmfit_name(name)], float) for name in self._model.inputs}
        return self._model(inputs, {name: arguments[_lmfit_name(name)] for name in self._model.coefficients})


class WhitenedModel(lmfit.Model):
    """An lmfit model whose residuals are whitened and in units of σ.

    They are then independent and of size 1, so with ``scale_covar=False`` lmfit's covariance holds the shared errors.
    """

    def __init__(self, problem: Problem, noise: ResidualNoise | None) -> None:
        inputs = [_lmfit_name(name) for name in problem.model.inputs]
        super().__init__(_Function(problem), independent_vars=inputs, nan_policy="propagate")
        self.problem, self.noise = problem, noise

    def _standardised(self, weighted: Array) -> Array:
        return self.noise.whiten(weighted) / self.noise.sigma if self.noise else weighted / self.problem.table.scale

    def _residual(self, params: lmfit.Parameters, data: Array, weights: Array, **inputs: Array) -> Array:
        with np.errstate(all="ignore"):
            residuals = self.problem.residuals_of(data, self.eval(params, **inputs))
        return self._standardised(residuals) if np.isfinite(residuals).all() else np.full(len(data), _OFF_THE_CURVE)

    def _jacobian(self, params: lmfit.Parameters, *_: Any, **__: Any) -> Array:
        jacobian = self.problem.jacobian(self.values_in(params))
        return -self._standardised(np.where(np.isfinite(jacobian), jacobian, 0.0))

    def values_in(self, params: lmfit.Parameters) -> dict[str, float]:
        return {
            name: float(own.value) for name, own in zip(self.problem.model.coefficients, params.values(), strict=False)
        }

    def parameters(self, values: Coefficients) -> lmfit.Parameters:
        problem, params = self.problem, lmfit.Parameters()
        for name in problem.model.coefficients:
            if name in problem.fixed:
                params.add(_lmfit_name(name), problem.fixed[name], vary=False)
            else:
                params.add(_lmfit_name(name), values[name], True, *problem.limits(name))
        return params

    def method(self, tolerance: float = _TO_ROUNDING) -> tuple[str, dict[str, Any]]:
        """Levenberg–Marquardt, or with bounds the trust-region reflective method, which can end on one."""
        options = {"ftol": tolerance, "xtol": _TO_ROUNDING}
        if self.problem.is_bounded(self.problem.free):
            return "least_squares", {"x_scale": "jac", "gtol": 1e-15, **options}
        return "leastsq", options

    @property
    def inputs(self) -> dict[str, Array]:
        return {_lmfit_name(name): self.problem.table.inputs[name] for name in self.problem.model.inputs}


def minimise(
    problem: Problem, start: Coefficients, noise: ResidualNoise | None = None, tolerance: float = _TO_ROUNDING
) -> tuple[dict[str, float], bool]:
    """The least-squares coefficients from a start, and whether the solver converged.

    It stops when a step lowers the sum of squares by less than the share ``tolerance``.
    """
    if not problem.free:
        return dict(problem.fixed), True
    model = WhitenedModel(problem, noise)
    method, options = model.method(tolerance)
    result = lmfit.minimize(
        model._residual,
        model.parameters(_inside_bounds(problem, {**start, **problem.fixed})),
        method,
        args=(problem.table.response, None),
        kws=model.inputs,
        Dfun=model._jacobian,
        max_nfev=_MOST_EVALUATIONS,
        nan_policy="propagate",
        scale_covar=False,
        **options,
    )
    return _settled_on_bounds(problem, model.values_in(result.params)), not result.aborted


def model_result(problem: Problem, values: Coefficients, noise: ResidualNoise) -> lmfit.model.ModelResult:
    """The finished fit, run once more from its solution so that lmfit has all its statistics."""
    model, table = WhitenedModel(problem, noise), problem.table
    method, options = model.method()
    one_over_sigma = table.root_weights / noise.sigma / (table.response if table.logarithmic else 1.0)
    with np.errstate(all="ignore"):
        result = model.fit(
            table.response.copy(),
            model.parameters(values),
            one_over_sigma,
            method,
            scale_covar=False,
            fit_kws={**options, "Dfun": model._jacobian},
            **{name: values.copy() for name, values in model.inputs.items()},
        )
    result.kws = {}  # its own refits, as for conf_interval, hold other coefficients and may use another method
    return result


def minimise_vector(residuals: Callable[[Array], Array], start: Array, **options: Any) -> Any:
    """For residuals that are no model of a table. The result has SciPy's ``x``, ``cost`` and ``jac``."""
    params = lmfit.create_params(**{f"x{index}": value for index, value in enumerate(start.tolist())})
    with np.errstate(all="ignore"):
        return lmfit.minimize(
            lambda trial: residuals(np.array([own.value for own in trial.values()])), params, "least_squares", **options
        )


def _natural_scales(problem: Problem, values: Coefficients) -> dict[str, float]:
    """For each free coefficient, the change that would move the curve by its own size."""
    sensitivities = np.sqrt(np.mean(problem.jacobian(values) ** 2, axis=0)) / problem.table.scale
    return {
        name: 1 / size if 0 < size < math.inf else abs(values[name]) or 1.0
        for name, size in zip(problem.free, sensitivities.tolist(), strict=True)
    }


def _inside_bounds(problem: Problem, start: Coefficients) -> Coefficients:
    """The solver can hardly move off a bound on which it starts."""
    if not problem.is_bounded(problem.free):
        return start
    values = {**start, **{name: float(np.clip(start[name], *problem.limits(name))) for name in problem.free}}
    for name, scale in _natural_scales(problem, values).items():
        low, high = problem.limits(name)
        margin = min(_OFF_THE_BOUND * scale, (high - low) / 4)
        values[name] = min(max(values[name], low + margin), high - margin)
    return values


def _settled_on_bounds(problem: Problem, values: dict[str, float]) -> dict[str, float]:
    """The solver stays strictly inside the bounds, so a coefficient that presses on one ends just short of it."""
    if problem.is_bounded(problem.free):
        for name, scale in _natural_scales(problem, values).items():
            nearest = min(problem.limits(name), key=lambda limit: abs(values[name] - limit))
            if abs(values[name] - nearest) < _ON_THE_BOUND * min(scale, 1.0):
                values[name] = nearest
    return values
