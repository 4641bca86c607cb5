"""Why a form cannot be fitted to a series, or why the rows do not determine it. Each reason is stored with the fit."""

import math
from typing import NamedTuple

import numpy as np

from fitting.correlations.form import Form
from fitting.correlations.rows.axes import FLOW_CURVE
from fitting.correlations.rows.series import Series
from fitting.physics.arrays import Mask
from fitting.physics.flow import REGIMES, UNKNOWN
from fitting.regression.fit import FittedModel
from fitting.rig.keys import Rig
from fitting.statistics.levels import varies
from fitting.statistics.settings import number_settings
from fitting.vocabulary.phrases import counted, listing, number, plain, reynolds_span, shear_rate_span

_ONE_FLOW = 1.1
"""Rows whose flows differ by less than this factor show no slope: their own errors would pass for one."""


class NotFitted(NamedTuple):
    status: str
    reason: str


def not_to_fit(series: Series, form: Form, free: int, rig: Rig) -> NotFitted | None:
    """Say why the rows plainly cannot give so many free coefficients, if they cannot."""
    if not form.model.coefficients:
        return NotFitted("failed", "It has no coefficient to fit. To compare the rows with it, put it under `laws`.")
    if not free:
        return NotFitted("failed", "Every coefficient is fixed, so there is nothing to fit.")
    if series.n <= free:
        return NotFitted("too_few_points", f"{_there_are(series, form, rig)}, and {free + 1} are needed.")
    for name in form.variables:
        lacking = _rows_where(series, ~np.isfinite(series.variables[name]))
        if lacking:
            return NotFitted("failed", f"{name} has no value in {counted(lacking, 'row')}. State it for all of them.")
    has_varying_input = any(varies(series.variables[name]) for name in form.variables)
    if form.needs_slope and free > 1 and series.span < _ONE_FLOW and not has_varying_input:
        return NotFitted("not_identifiable", _at_one_flow(series))
    flows = number_settings(series.x, within=1e-9).max() + 1
    if flows > free:
        return None
    different = _different_rows(series)
    if different <= free and not series.stated:
        copies = f"The {series.n:,} rows are copies of {different}, so they show no scatter"
        return NotFitted("too_few_points", f"{copies}; {free + 1} different rows are needed.")
    if flows < free and not form.variables:
        return NotFitted("not_identifiable", f"The rows are at only {flows} flows, and {free} are needed.")
    return None


def _rows_where(series: Series, points: Mask) -> int:
    return round(series.count[points].sum())


def _different_rows(series: Series) -> int:
    points = len(np.unique(np.round(series.x + 1j * series.y, 12)))
    return points + 1 if series.spread.any() else points  # rows that differ inside a bin are no copies


def _there_are(series: Series, form: Form, rig: Rig) -> str:
    noun = "row" if series.axes.regime == UNKNOWN else f"{REGIMES[series.axes.regime]} row"
    where = " in the range asked for" if rig.re_min or rig.re_max else ""
    if form.selection:
        noun, where = form.selection.noun, f" ({form.selection.criterion})"
    if not series.n:
        return f"There are no {noun}s{where}"
    return f"There {'is' if series.n == 1 else 'are'} {counted(series.n, noun)}{where}"


def _at_one_flow(series: Series) -> str:
    at = f"{series.axes.x_symbol} {number(math.exp(series.mean_x))}"
    remedy = "Use blasius, or measure" if series.axes.kind == "turbulent" else "Measure"
    cause = f"All {series.n:,} rows are at about one flow ({at}), so they show no slope."
    return f"{cause} {remedy} over a tenfold range of flow."


def of_failure(series: Series, form: Form, error: Exception) -> str:
    """Say that the solver failed, and what may help."""
    failed = f"It could not be fitted: {error}."
    for name in form.variables:
        zeros = _rows_where(series, series.variables[name] == 0)
        if zeros:
            return (
                f"{failed} {name} is 0 in {counted(zeros, 'row')}, where a power or a logarithm of it has no value. "
                f"Use a term such as (1 + {name}/k)^c, or leave those rows out."
            )
    return f"{failed} Check the formula, or give it a `start`." if form.typed else failed


def not_identifiable(series: Series, form: Form, fitted: FittedModel) -> str | None:
    """Say why the rows do not determine the coefficients that were found, or return None if they do."""
    doubt = fitted.unidentified
    if fitted.solution.structure.abscissa_exponents and series.span < _ONE_FLOW:
        return _at_one_flow(series)
    if doubt is None:
        return None
    if doubt.cause == "loose":
        return _loose(series, form, fitted, doubt.coefficients)
    names = listing(doubt.coefficients)
    if doubt.cause == "too_few_levels":
        levels = listing(f"all {series.levels[name].max() + 1} levels of {name}" for name in doubt.variables)
        return (
            f"The curve can pass through {levels}, so nothing shows how far a level may "
            f"be off, and there is no interval for {names}. Measure another level, or hold a coefficient with `fix`."
        )
    constant = [name for name in form.variables if not varies(series.variables[name])]
    cause = f", as {listing(constant, 'or')} has only one value in these rows" if constant else ""
    return (
        f"The data cannot determine {names} separately{cause}. Hold one at a known value with `fix`, "
        "or use a simpler model."
    )


def _loose(series: Series, form: Form, fitted: FittedModel, names: tuple[str, ...]) -> str:
    """Say how wide the interval of the first of these coefficients is, and where the curve still holds."""
    low, high = fitted.parameters[names[0]].ci95
    ends = "anything"
    if low is not None or high is not None:
        ends += f" from {'−∞' if low is None else plain(low, 2)} to {'∞' if high is None else plain(high, 2)}"
    advice = "Hold a coefficient at a known value with `fix`, or measure a wider range."
    if form.advice:
        per_relative_error = fitted.solution.problem.table.per_relative_error
        scatter = fitted.solution.noise.sigma / math.sqrt(series.mean(per_relative_error**2 / series.count))
        advice = form.advice(series, scatter)
    span_of = shear_rate_span if series.axes == FLOW_CURVE else reynolds_span
    span = span_of(math.exp(series.x.min()), math.exp(series.x.max()))
    return (
        f"The data cannot determine {listing(name for name in fitted.parameters if name in names)}: "
        f"{names[0]} may be {ends}. Do not use this curve outside {span}. {advice}"
    )
