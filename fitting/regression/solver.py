"""A problem in lmfit's terms, and its solution. lmfit takes half a second to load, so this is imported when needed."""

import inspect
import math
from collections.abc import Callable
from typing import Any

import lmfit
import numpy as np

from fitting.physics.arrays import Array
from fitting.regression.model import Coefficients, FitFailure, Model
from fitting.regression.problem import Problem
from fitting.statistics.least_squares import ResidualNoise

_OFF_THE_CURVE = 1e30
"""The residual where a trial step leaves the model without a value. It sends the solver back."""
_TO_ROUNDING = 1e-13
_MOST_EVALUATIONS = 1000
_OFF_THE_BOUND, _ON_THE_BOUND = 1e-3, 1e-7
"""Distances from a bound, as the share by which they change the curve."""
_NARROWEST_BOUNDS = 1e-13
"""lmfit refuses bounds that lie closer together."""


def minimise(
    problem: Problem, start: Coefficients, noise: ResidualNoise | None = None, tolerance: float = _TO_ROUNDING
) -> tuple[dict[str, float], bool]:
    """Return the least-squares coefficients from a start, and whether the solver converged.

    It stops when a step lowers the sum of squares by less than the share ``tolerance``. The solver sees each
    coefficient in a unit of its own, since some of its thresholds are absolute.
    """
    if not problem.free:
        return dict(problem.fixed), True
    if len(problem.table.response) < len(problem.free):
        raise FitFailure("it has more coefficients than there are different rows")
    start = problem.within_bounds({**start, **problem.fixed})
    units = _natural_units(problem, start)

    def values_in(params: lmfit.Parameters) -> dict[str, float]:
        scaled = np.array([parameter.value for parameter in params.values()])
        return start | dict(zip(problem.free, (scaled * units).tolist(), strict=True))

    params = lmfit.Parameters()
    for index, (name, unit) in enumerate(zip(problem.free, units.tolist(), strict=True)):
        low, high = (limit / unit for limit in problem.limits(name))
        off_the_bounds = min(max(start[name] / unit, low + _OFF_THE_BOUND), high - _OFF_THE_BOUND)
        params.add(f"x{index}", off_the_bounds, min=low, max=high)  # the solver can hardly leave a bound it starts on

    options: dict[str, Any] = {"method": "leastsq"}  # Levenberg–Marquardt
    if problem.is_bounded(problem.free):  # the trust-region reflective method can end on a bound
        options = {"method": "least_squares", "x_scale": "jac", "gtol": 1e-15}
    result = lmfit.minimize(
        lambda trial: _whitened_residuals(problem, problem.residuals(values_in(trial)), noise),
        params,
        Dfun=lambda trial, **_: _whitened_jacobian(problem, values_in(trial), noise) * units,
        ftol=tolerance,
        xtol=_TO_ROUNDING,
        max_nfev=_MOST_EVALUATIONS,
        nan_policy="propagate",
        scale_covar=False,
        **options,
    )
    return _settled_on_bounds(problem, values_in(result.params)), not result.aborted


def _natural_units(problem: Problem, values: Coefficients) -> Array:
    """Return for each free coefficient about the change that moves the curve by its own size, if its bounds allow.

    They are powers of two, so that dividing by them loses no digit.
    """
    sensitivities = np.sqrt(np.mean(problem.jacobian(values) ** 2, axis=0)) / problem.table.scale
    units = []
    for name, sensitivity in zip(problem.free, sensitivities.tolist(), strict=True):
        low, high = problem.limits(name)
        change = 1 / sensitivity if 0 < sensitivity < math.inf else abs(values[name]) or 1.0
        units.append(2.0 ** math.floor(math.log2(min(change, high - low))))
    return np.array(units)


def _settled_on_bounds(problem: Problem, values: dict[str, float]) -> dict[str, float]:
    """Put each coefficient that presses on a bound onto it. The solver ends just short of it."""
    for name in problem.free:
        nearest = min(problem.limits(name), key=lambda limit: abs(values[name] - limit))
        if math.isfinite(nearest):
            change = problem.residuals(values | {name: nearest}) - problem.residuals(values)
            if math.sqrt(np.mean(change**2)) < _ON_THE_BOUND * problem.table.scale:
                values[name] = nearest
    return values


def _whitened(problem: Problem, weighted: Array, noise: ResidualNoise | None) -> Array:
    """Make weighted residuals independent and of size 1, so that lmfit's covariance needs no rescaling."""
    return noise.whiten(weighted) / noise.sigma if noise else weighted / problem.table.scale


def _whitened_residuals(problem: Problem, residuals: Array, noise: ResidualNoise | None) -> Array:
    if np.all(np.abs(residuals) < _OFF_THE_CURVE):
        return _whitened(problem, residuals, noise)
    return np.full(len(residuals), _OFF_THE_CURVE)


def _whitened_jacobian(problem: Problem, values: Coefficients, noise: ResidualNoise | None) -> Array:
    jacobian = problem.jacobian(values)
    return -_whitened(problem, np.where(np.isfinite(jacobian), jacobian, 0.0), noise)


def minimise_vector(residuals: Callable[[Array], Array], start: Array, **options: Any) -> Any:
    """Minimise residuals that are no model of a table. The result has SciPy's ``x``, ``cost`` and ``jac``."""
    params = lmfit.create_params(**{f"x{index}": value for index, value in enumerate(start.tolist())})
    with np.errstate(all="ignore"):
        return lmfit.minimize(
            lambda trial: residuals(np.array([x.value for x in trial.values()])), params, "least_squares", **options
        )


def _spelled_for_lmfit(names: tuple[str, ...]) -> dict[str, str]:
    """Return each name as lmfit can have it. One that it refuses, such as lambda or weights, gains an underscore."""
    arguments_of_fit = inspect.signature(lmfit.Model.fit).parameters
    spelled = dict(zip(names, names, strict=True))
    for name in names:
        if name in arguments_of_fit or not lmfit.parameter.valid_symbol_name(name):
            spelling = f"{name}_"
            while spelling in spelled.values():
                spelling += "_"
            spelled[name] = spelling
    return spelled


class _Function:
    """A model's function, with its signature in the form that lmfit reads."""

    def __init__(self, model: Model) -> None:
        self._model, self.__name__ = model, "pipefit"
        self.spelled = _spelled_for_lmfit((*model.inputs, *model.coefficients))
        self.argnames = list(self.spelled.values())
        self.kwargs: list[tuple[str, float]] = []

    def __call__(self, /, **arguments: Any) -> Array:
        inputs = {name: np.asarray(arguments[self.spelled[name]], float) for name in self._model.inputs}
        return self._model(inputs, {name: arguments[self.spelled[name]] for name in self._model.coefficients})


class WhitenedModel(lmfit.Model):
    """An lmfit model whose residuals are whitened, so that its covariance holds the errors that rows share."""

    def __init__(self, problem: Problem, noise: ResidualNoise) -> None:
        function = _Function(problem.model)
        inputs = [function.spelled[name] for name in problem.model.inputs]
        super().__init__(function, independent_vars=inputs, nan_policy="propagate")
        self.problem, self.noise, self.spelled = problem, noise, function.spelled

    def _residual(self, params: lmfit.Parameters, data: Array, weights: Array, **inputs: Array) -> Array:
        with np.errstate(all="ignore"):
            residuals = self.problem.residuals_of(data, self.eval(params, **inputs))
        return _whitened_residuals(self.problem, residuals, self.noise)


def model_result(problem: Problem, values: Coefficients, noise: ResidualNoise) -> lmfit.model.ModelResult:
    """Return a finished fit with all of lmfit's statistics, in the user's own names and units.

    lmfit takes no step: it only works out the covariance at the solution. The bounds are put on afterwards.
    """
    model, table = WhitenedModel(problem, noise), problem.table
    params = lmfit.Parameters()
    for name in problem.model.coefficients:
        params.add(model.spelled[name], values[name], vary=name in problem.free)

    def restore_values(fitted: lmfit.minimizer.MinimizerResult) -> None:
        """Put back each value below 1e-15, which lmfit takes for zero."""
        for name in problem.free:
            fitted.params[model.spelled[name]].value = values[name]
        fitted.residual = _whitened_residuals(problem, problem.residuals(values), noise)
        fitted._calculate_statistics()

    model.post_fit = restore_values
    with np.errstate(all="ignore"):
        result = model.fit(
            table.response.copy(),
            params,
            table.root_weights / noise.sigma / (table.response if table.logarithmic else 1.0),
            scale_covar=False,
            fit_kws={"gtol": math.inf, "Dfun": lambda *_, **__: _whitened_jacobian(problem, values, noise)},
            **{model.spelled[name]: table.inputs[name].copy() for name in problem.model.inputs},
        )
    del model.post_fit  # the user's own refits, as for conf_interval, are ordinary ones
    result.message, result.kws = "Fit succeeded.", {}
    for name in problem.free:
        low, high = problem.limits(name)
        if not np.isclose(low, high, rtol=_NARROWEST_BOUNDS, atol=_NARROWEST_BOUNDS):
            result.params[model.spelled[name]].set(min=low, max=high)
    return result
