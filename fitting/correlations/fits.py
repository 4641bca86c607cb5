"""Fitting one form to one series, and putting the answer into a record for results.json."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fitting.correlations import reasons
from fitting.correlations.bands import Limits, raised
from fitting.correlations.form import Form
from fitting.correlations.form_error import caution_beyond_rows
from fitting.correlations.rows.series import Series
from fitting.correlations.variables import with_variables
from fitting.physics.arrays import Mask
from fitting.physics.laws import PER_FANNING
from fitting.regression import fit as regression
from fitting.regression.fit import FittedModel
from fitting.regression.lack_of_fit import lack_of_fit
from fitting.regression.model import FitFailure
from fitting.regression.problem import Problem
from fitting.regression.solution import Solution
from fitting.regression.table import Bins, SharedErrors, Table
from fitting.rig.keys import Rig
from fitting.statistics.distributions import mean_absolute, share_within
from fitting.storage.results import Fit, Live


def fit(series: Series, form: Form, rig: Rig) -> Fit:
    """Fit a form to a series. Where that cannot be done, the record's status and reason say so."""
    if form.selection and len(series):
        series = series.take(form.selection.choose(series))
    record = _blank_record(series, form)
    fixed = {**form.fixed, **_set_for(form, rig.fix)}
    refusal = reasons.not_to_fit(series, form, len(form.model.coefficients) - len(fixed), rig)
    if refusal:
        return replace(record, status=refusal.status, reason=refusal.reason)

    as_fitted = raised(form, series.axes.datum)
    problem = Problem(as_fitted.model, _table(series, form, rig), fixed, _set_for(form, rig.bounds))
    try:
        fitted = regression.fit(problem, rig.bootstrap, rig.seed)
        with np.errstate(all="ignore"):
            result = _with_coefficients(record, fitted, form, series)
            result = _with_deviations(result, fitted.solution, as_fitted, series)
            if form.variables:
                return with_variables(result, fitted, as_fitted, series)
            band = Limits.of_solution(as_fitted, fitted.solution, problem.table.abscissa, {})
            return band.stored_in(result, series.axes)
    except (FitFailure, np.linalg.LinAlgError, ArithmeticError, ValueError) as error:
        return replace(record, reason=reasons.of_failure(series, form, error))


def _blank_record(series: Series, form: Form) -> Fit:
    return Fit(
        status="failed",
        n=series.n,
        formula=form.formula,
        rows=form.rows,
        typed=form.typed,
        quantity=form.quantity,
        convention="" if form.quantity else form.convention,
        datum=series.axes.datum,
    )


def _set_for(form: Form, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return what is set for the form's coefficients: ``c`` applies to every model with a c, and ``power.c`` to one."""
    keys = ((name, key) for name in form.model.coefficients for key in (name, f"{form.name}.{name}"))
    return {name: settings[key] for name, key in keys if key in settings}


def _table(series: Series, form: Form, rig: Rig) -> Table:
    """Return the series as the regression takes it: out of logarithms, and in the form's convention."""
    scale = PER_FANNING[form.convention]
    response, weights = scale * np.exp(series.y), series.weight
    is_absolute = rig.residuals == "absolute"
    if is_absolute:
        response = response * np.exp(series.spread / 2)  # the mean of a bin, from the mean of its logarithms
        weights = series.weight / response**2 if series.stated else series.count / scale**2
    return Table(
        inputs={form.model.inputs[0]: np.exp(series.x), **series.variables},
        response=response,
        weights=weights,
        logarithmic=not is_absolute,
        stated=series.stated,
        errors_of_some_rows=_errors_among(series, ~series.is_common),
        errors_of_all_rows=_errors_among(series, series.is_common),
        bins=Bins(series.count, series.spread),
        autocorrelation_time=series.noise.autocorrelation_time,
        set_variables=tuple(series.varied),
    )


def _errors_among(series: Series, chosen: Mask) -> SharedErrors | None:
    """Return some of the systematic errors of a series, or None if none is chosen."""
    if not chosen.any():
        return None
    scales = series.error_scales[chosen]
    return SharedErrors(series.shift_y[:, chosen] * scales, series.shift_x[:, chosen] * scales)


def _with_coefficients(record: Fit, fitted: FittedModel, form: Form, series: Series) -> Fit:
    """Add the coefficients, their covariance, and whether the rows determine them."""
    solution, names = fitted.solution, form.model.coefficients
    free = [names.index(name) for name in solution.problem.free]
    whole, systematic = np.zeros((2, len(names), len(names)))
    whole[np.ix_(free, free)] = solution.whole_covariance.matrix
    systematic[np.ix_(free, free)] = solution.whole_covariance.systematic @ solution.whole_covariance.systematic.T
    reason = reasons.not_identifiable(series, form, fitted)
    return replace(
        record,
        status="not_identifiable" if reason else "ok",
        reason=reason,
        parameters=fitted.parameters,
        covariance=tuple(map(tuple, whole.tolist())),
        covariance_systematic=tuple(map(tuple, systematic.tolist())),
        aicc=solution.aicc(),
        dof=solution.noise.dof if solution.noise.from_scatter else None,
        reduced_chi_square=solution.noise.chi_square,
        caution=caution_beyond_rows(form, solution.values, series) or form.caution(solution.values),
        live=Live(form, fitted),
    )


def _with_deviations(record: Fit, solution: Solution, form: Form, series: Series) -> Fit:
    """Add how far the rows lie from the curve, and whether they do so in a pattern."""
    deviation = series.y - np.log(form(np.exp(series.x), solution.values, series.variables))
    squares, share, spread = deviation**2 + series.spread, np.expm1(-deviation), np.sqrt(series.spread)
    per_cent = 100 * series.magnification
    record = replace(
        record,
        rms_pct=per_cent * math.sqrt(series.mean(squares)),
        weighted_rms_pct=per_cent * math.sqrt(series.weight @ squares / series.weight.sum()),
        mean_absolute_pct=per_cent * series.mean(mean_absolute(share, spread)),
        within_10_pct=None if series.axes.datum else 100 * series.mean(share_within(0.1, share, spread)),
    )
    pattern = lack_of_fit(solution)
    if pattern is None:
        return record
    return replace(
        record,
        lack_of_fit_p=pattern.p_value,
        lack_of_fit_pct=per_cent * pattern.largest,
        lack_of_fit_rms_pct=per_cent * pattern.rms,
        lack_of_fit_ratio=pattern.over_noise,
    )
