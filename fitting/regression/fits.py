"""Fitting one model: its status, parameters, intervals and band."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fitting.physics import friction
from fitting.physics.arrays import Array
from fitting.regression.bootstrap import bootstrap_intervals
from fitting.regression.form import checked
from fitting.regression.models import Model
from fitting.regression.points import Points
from fitting.regression.problem import FitFailure, Problem
from fitting.regression.profiles import offset_power_intervals, offset_power_start, profile_interval
from fitting.rig.keys import Rig
from fitting.statistics.least_squares import Covariance, Noise
from fitting.storage.results import Band, Fit, FlowCurveBand, Interval, Parameter
from fitting.vocabulary.phrases import counted, number, plain, reynolds_span

ONE_FLOW = 1.1
"""Rows whose flows differ by less than this factor show no slope: their own errors would pass for one."""
_BAND_POINTS = 41
_NO_SLOPE = 0.01
_LOOSE_EXPONENT = 0.5
_TARGET_ERROR_OF_C = 0.05


def fit_model(model: Model, points: Points, rig: Rig) -> Fit:
    fixed, bounds = _for_model(rig.fix, model), _for_model(rig.bounds, model)
    for name, (low, high) in model.bounds.items():
        asked = bounds.get(name, (low, high))
        bounds[name] = max(low, asked[0]), min(high, asked[1])
    noun = "turbulent row" if model.rows == "turbulent" else "laminar row"
    if model.name == "fully_rough":
        points, noun = points.take(_fully_rough(points)), "fully rough row"
    problem = Problem(model, points, fixed, bounds, rig.residuals == "absolute")

    def unfitted(status: str, reason: str) -> Fit:
        return Fit(status, points.n, reason, model.formula)

    needed = len(problem.free) + 1
    distinct = len(np.unique(np.round([points.x, points.y], 12), axis=1).T) + bool(points.spread.any())
    if not problem.free:
        return unfitted("failed", "Every coefficient is fixed, so there is nothing to fit.")
    if points.n < needed:
        there = f"There {'is' if points.n == 1 else 'are'} {counted(points.n, noun) if points.n else f'no {noun}s'}"
        asked_range = " in the range asked for" if rig.re_min or rig.re_max else ""
        where = " (ε u_τ/ν above 70)" if model.name == "fully_rough" else asked_range
        return unfitted("too_few_points", f"{there}{where}; it needs {needed}.")
    if model.needs_slope and len(problem.free) > 1 and points.span < ONE_FLOW:
        at = "8V/D" if model.rows == "flow_curve" else "Re"
        return unfitted(
            "not_identifiable",
            f"All {points.n:,} rows are at about one flow ({at} {number(math.exp(points.mean(points.x)))}), so they "
            f"show no slope. {'Use blasius, or measure' if model.rows == 'turbulent' else 'Measure'} over a tenfold "
            "range of flow.",
        )
    if distinct < needed and not points.stated:
        return unfitted(
            "too_few_points",
            f"The {points.n:,} rows are copies of {distinct}, so they show no scatter; it needs {needed} that differ.",
        )
    settings = 1 + np.count_nonzero(np.diff(np.sort(points.x)) > 1e-9)
    if settings < len(problem.free):
        return unfitted("not_identifiable", f"The rows are at only {settings} flows; it needs {len(problem.free)}.")
    try:
        with np.errstate(all="ignore"):
            return checked(_fit(problem, rig), model, points)
    except (FitFailure, np.linalg.LinAlgError, ArithmeticError, ValueError) as error:
        return unfitted("failed", f"It could not be fitted: {error}.")


def _for_model(settings: Mapping[str, Any], model: Model) -> dict[str, Any]:
    """``c`` applies to every model that has a c, and ``power.c`` to one."""
    keys = ((name, key) for name in model.parameters for key in (name, f"{model.name}.{name}"))
    return {name: settings[key] for name, key in keys if key in settings}


def _fully_rough(points: Points) -> np.ndarray:
    """The rows with ε u_τ/ν above 70, for the ε that those same rows give."""
    if not len(points):
        return np.zeros(0, bool)
    rows = points.x >= np.quantile(points.x, 0.9)
    for _ in range(20):
        roughness = friction.von_karman_roughness(math.exp(points.take(rows).mean(points.y[rows])))
        rough = friction.roughness_reynolds(np.exp(points.centre), np.exp(points.y), roughness) > friction.FULLY_ROUGH
        if not rough.any() or np.array_equal(rough, rows):
            break
        rows = rough
    return np.asarray(rough)


def _fit(problem: Problem, rig: Rig) -> Fit:
    model, points = problem.model, problem.points
    profiled = model.name == "offset_power" and not problem.fixed.keys() & {"a", "b"}
    values, noise = dict(model.start(problem.x, problem.measured)), None
    for _ in range(3 if points.errors else 1):  # the systematic errors' effect depends on the curve's slope
        if profiled:
            values = offset_power_start(problem, noise)
        if not (profiled and _runs_off(values, problem)):
            values = problem.solve(values, noise)
        jacobian = problem.jacobian(values)
        if not np.isfinite(jacobian).all() or not np.abs(jacobian).max(axis=0).all():
            raise FitFailure("the curve does not depend on all its coefficients here")
        noise = problem.noise(values, jacobian)
    assert noise is not None
    covariance = Covariance.of(jacobian, noise)
    parameters = _parameters(problem, values, covariance, noise, profiled)
    if rig.bootstrap:
        drawn = bootstrap_intervals(problem, values, jacobian, noise, rig.bootstrap, rig.seed)
        parameters |= {name: replace(parameters[name], bootstrap_ci95=ends) for name, ends in drawn.items()}

    free = [model.parameters.index(name) for name in problem.free]
    matrix, shared = np.zeros((2, len(values), len(values)))
    matrix[np.ix_(free, free)] = covariance.matrix
    shared[np.ix_(free, free)] = covariance.systematic @ covariance.systematic.T
    deviation = points.y - np.log(model(problem.x, values))
    reason = _why_not_identifiable(problem, parameters, noise.whiten(jacobian), noise)
    band = _band(problem, values, covariance)
    on_flow_curve = model.rows == "flow_curve"
    return Fit(
        status="not_identifiable" if reason else "ok",
        n=points.n,
        reason=reason,
        formula=model.formula,
        parameters=parameters,
        covariance=tuple(map(tuple, matrix.tolist())),
        covariance_systematic=tuple(map(tuple, shared.tolist())),
        band=Band() if on_flow_curve else band,
        flow_curve=FlowCurveBand(band.reynolds, band.f_fanning, band.lower, band.upper) if on_flow_curve else None,
        rms_pct=100 * math.sqrt(points.mean(deviation**2 + points.spread)),
        aicc=_aicc(problem, values, noise),
        dof=noise.dof if noise.from_scatter else None,
        reduced_chi_square=noise.chi_square,
    )


def _runs_off(values: Mapping[str, float], problem: Problem) -> bool:
    """The profile is still falling at its end, so a solver would only chase c to infinity."""
    return abs(values["c"]) > 3.99 and not problem.bounds and not problem.fixed


def _parameters(
    problem: Problem, values: Mapping[str, float], covariance: Covariance, noise: Noise, profiled: bool
) -> dict[str, Parameter]:
    random, systematic = covariance.errors(np.eye(len(problem.free)))
    errors = dict(zip(problem.free, np.hypot(random, systematic).tolist(), strict=True))
    quantiles = dict(zip(problem.free, covariance.quantile(random, systematic).tolist(), strict=True))
    if not all(0 < error < math.inf for error in errors.values()):
        raise FitFailure("its coefficients have no finite standard errors")
    at_bound = {name for name in problem.free if values[name] in problem.limits(name)}
    exact = noise.sigma < 1e-8 * problem.per_relative.mean()  # a profile would only trace rounding errors

    profiles: dict[str, Interval] = {}
    if profiled and "c" in errors and not at_bound and not exact:
        profiles = offset_power_intervals(problem, values, noise, errors["c"], quantiles)
    elif len(problem.free) == 1 and problem.model.bounds and not exact:
        (name,) = problem.free
        profiles = {name: profile_interval(problem, values, name, noise, errors[name], quantiles[name])}

    parameters = {name: Parameter(value) for name, value in values.items()}
    for index, name in enumerate(problem.free):
        value, reach, (low, high) = values[name], quantiles[name] * errors[name], problem.limits(name)
        ends: Interval = profiles.get(name, (value - reach, value + reach))
        if name in _FACTORS.get(problem.model.name, ()) and value > 0 and not problem.absolute:
            ends = value * math.exp(-min(reach / value, 50)), value * math.exp(min(reach / value, 50))
        parameters[name] = Parameter(
            value,
            errors[name],
            tuple(_clipped(end, limit, low, high) for end, limit in zip(ends, (low, high), strict=True)),
            float(random[index]),
            float(systematic[index]) if problem.points.errors else None,
            "profile" if name in profiles else "t",
            name in at_bound,
        )
    return parameters


_FACTORS = {
    "laminar": ("poiseuille",),
    "blasius": ("b",),
    "power": ("b",),
    "viscosity": ("viscosity",),
    "power_law_fluid": ("k_prime",),
    "herschel_bulkley": ("consistency",),
}
"""Parameters that multiply the curve. Their logarithm is normally distributed, so the interval is taken there."""


def _clipped(end: float | None, limit: float, low: float, high: float) -> float | None:
    if end is None:
        return limit if math.isfinite(limit) else None
    return min(max(end, low), high)


def _band(problem: Problem, values: Mapping[str, float], covariance: Covariance) -> Band:
    x = np.exp(np.linspace(problem.points.x.min(), problem.points.x.max(), _BAND_POINTS))
    curve, gradients = problem.model(x, values), problem.model.gradient(x, values, problem.free)
    random = covariance.errors(gradients)[0]
    whole, alone = (
        np.exp(np.minimum(reach, 50))
        for reach in (covariance.half_width(gradients), covariance.quantile(random, 0.0) * random)
    )
    if not np.isfinite(curve * whole).all():
        raise FitFailure("its curve is not finite across the rows")
    return Band(
        *(tuple(series.tolist()) for series in (x, curve, curve / whole, curve * whole, curve / alone, curve * alone))
    )


def _aicc(problem: Problem, values: Mapping[str, float], noise: Noise) -> float | None:
    """With the scatter counted as one more parameter."""
    n, k = problem.points.n, len(problem.free) + 1
    if n <= k + 1:
        return None
    variance = max(problem.squares(values, noise) / n, (1e-10 * problem.per_relative.mean()) ** 2)
    return n * math.log(variance) + noise.log_determinant + 2 * k + 2 * k * (k + 1) / (n - k - 1)


def _why_not_identifiable(
    problem: Problem, parameters: Mapping[str, Parameter], whitened: Array, noise: Noise
) -> str | None:
    points = problem.points
    span = reynolds_span(math.exp(points.x.min()), math.exp(points.x.max()))
    if problem.model.name == "offset_power" and len(problem.free) == 3:
        c = parameters["c"]
        low, high = c.ci95
        if low is not None and high is not None and low * high > 0 and high - low < 1:
            return None
        ends = f"{'−∞' if low is None else plain(low, 2)} to {'∞' if high is None else plain(high, 2)}"
        advice = _settling_range(points, noise.sigma / math.sqrt(points.mean(problem.per_relative**2 / points.count)))
        return (
            f"Over {span} the data do not fix a, b and c apart: c may be anything from {ends}. The curve and its band "
            f"still hold inside that range. Use power (f = b Re^c) instead{advice}."
        )
    if (exponent := parameters.get("c")) and exponent.stderr and exponent.stderr > _LOOSE_EXPONENT:
        return f"Over {span} the data leave c all but free (± {plain(exponent.stderr, 2)}). Fix it, or use blasius."
    if problem.model.name == "log_law" and parameters["slope"].value < _NO_SLOPE:
        return f"The friction factor does not fall over {span}, and a log law must. Use power, or fully_rough."
    sizes = np.linalg.svd(whitened / np.linalg.norm(whitened, axis=0), compute_uv=False)
    if sizes[-1] < 1e-8 * sizes[0]:
        return "The data do not fix its coefficients apart. Fix one of them, or use a simpler model."
    return None


def _settling_range(points: Points, scatter: float) -> str:
    """How far Re must reach for this many rows, at this scatter, to fix c if the truth is like Hermann's law."""
    low = math.exp(points.x.min())
    for span in (3, 5, 10, 20, 50, 100, 300, 1000):
        reynolds = np.geomspace(low, low * span, 25)
        power = 0.099 * reynolds**-0.3
        design = np.column_stack((np.ones(25), power, power * np.log(reynolds))) / (1.35e-3 + power)[:, None]
        error = scatter * np.linalg.norm(np.linalg.pinv(design)[2]) * math.sqrt(25 / points.n)
        if error < _TARGET_ERROR_OF_C and span > 1.5 * points.span:
            return (
                f", or spread {points.n:,} rows over {reynolds_span(low, low * span)}, which would fix c to about ±0.1"
            )
    return "; at this scatter it would take more rows over a range of Re of a thousandfold"
