"""Fitting one form to a group's points, and putting the core's answer into a record for results.json."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fitting.correlations.curves import band_of
from fitting.correlations.form import Form
from fitting.correlations.form_error import caution_beyond_rows
from fitting.correlations.rows.points import Points
from fitting.correlations.variables import with_variables
from fitting.physics.laws import PER_FANNING
from fitting.regression import fit as core
from fitting.regression.lack_of_fit import lack_of_fit
from fitting.regression.model import FitFailure
from fitting.regression.problem import Problem
from fitting.regression.solution import Solution
from fitting.rig.keys import Rig
from fitting.statistics.distributions import mean_absolute, share_within
from fitting.statistics.levels import varies
from fitting.storage.results import Band, Fit, FlowCurveBand, Live
from fitting.vocabulary.phrases import counted, listing, number, plain, reynolds_span, shear_rate_span

ONE_FLOW = 1.1
"""Rows whose flows differ by less than this factor show no slope: their own errors would pass for one."""


def fit_form(form: Form, points: Points, rig: Rig) -> Fit:
    if form.selection and len(points):
        points = points.take(form.selection.choose(points))
    blank = Fit("failed", points.n, formula=form.formula, rows=form.rows, convention=form.convention, typed=form.typed)
    fixed = {**form.fixed, **_for_form(rig.fix, form)}
    free = len(form.model.coefficients) - len(fixed)
    if refusal := _why_not_to_fit(form, free, points, rig):
        return replace(blank, status=refusal[0], reason=refusal[1])

    table = points.table(form.model.inputs[0], PER_FANNING[form.convention], rig.residuals == "absolute")
    try:
        found = core.fit(Problem(form.model, table, fixed, _for_form(rig.bounds, form)), rig.bootstrap, rig.seed)
        with np.errstate(all="ignore"):
            fit = _with_coefficients(blank, found, form, points)
            fit = _with_deviations(fit, found.solution, form, points)
            return with_variables(fit, found, form, points) if form.variables else _with_band(fit, found.solution, form)
    except (FitFailure, np.linalg.LinAlgError, ArithmeticError, ValueError) as error:
        return replace(blank, reason=f"It could not be fitted: {error}. {_after_failure(form, points)}".strip())


def _after_failure(form: Form, points: Points) -> str:
    for name in form.variables:
        if zeros := round(points.count[points.variables[name] == 0].sum()):
            return (
                f"{name} is 0 in {counted(zeros, 'row')}, where a power or a logarithm of it has no value. Use a term "
                f"such as (1 + {name}/k)^c, or leave those rows out."
            )
    return "Check the formula, or give it a `start`." if form.typed else ""


def _for_form(settings: Mapping[str, Any], form: Form) -> dict[str, Any]:
    """``c`` applies to every model that has a c, and ``power.c`` to one."""
    keys = ((name, key) for name in form.model.coefficients for key in (name, f"{form.name}.{name}"))
    return {name: settings[key] for name, key in keys if key in settings}


def _why_not_to_fit(form: Form, free: int, points: Points, rig: Rig) -> tuple[str, str] | None:
    """The status and the reason, where the rows plainly cannot give so many free coefficients."""
    if not form.model.coefficients:
        return "failed", "It has no coefficient to fit. To compare the rows with it, put it under `laws`."
    if not free:
        return "failed", "Every coefficient is fixed, so there is nothing to fit."
    if points.n <= free:
        return "too_few_points", f"{_there_are(form, points, rig)}, and {free + 1} are needed."
    inputs = [points.variables[name] for name in form.variables]
    for name, values in zip(form.variables, inputs, strict=True):
        if lacking := round(points.count[~np.isfinite(values)].sum()):
            return "failed", f"{name} has no value in {counted(lacking, 'row')}. State it for all of them."
    if form.needs_slope and free > 1 and points.span < ONE_FLOW and not any(map(varies, inputs)):
        return "not_identifiable", _at_one_flow(form, points)
    distinct = len(np.unique(np.round([points.x, points.y], 12), axis=1).T)
    distinct += bool(points.spread.any())  # rows that differ inside a bin are no copies
    if distinct <= free and not points.stated:
        copies = f"The {points.n:,} rows are copies of {distinct}, so they show no scatter"
        return "too_few_points", f"{copies}; {free + 1} different rows are needed."
    flows = 1 + np.count_nonzero(np.diff(np.sort(points.x)) > 1e-9)
    if flows < free and not inputs:
        return "not_identifiable", f"The rows are at only {flows} flows, and {free} are needed."
    return None


def _there_are(form: Form, points: Points, rig: Rig) -> str:
    noun = {"turbulent": "turbulent row", "all": "row", "piece": "row"}.get(form.rows, "laminar row")
    where = " in the range asked for" if rig.re_min or rig.re_max else ""
    if form.selection:
        noun, where = form.selection.noun, f" ({form.selection.criterion})"
    return f"There {'is' if points.n == 1 else 'are'} {counted(points.n, noun) if points.n else f'no {noun}s'}{where}"


def _at_one_flow(form: Form, points: Points) -> str:
    at = f"{'8V/D' if form.rows == 'flow_curve' else 'Re'} {number(math.exp(points.mean(points.x)))}"
    remedy = "Use blasius, or measure" if form.rows == "turbulent" else "Measure"
    cause = f"All {points.n:,} rows are at about one flow ({at}), so they show no slope."
    return f"{cause} {remedy} over a tenfold range of flow."


def _with_coefficients(blank: Fit, found: core.Fit, form: Form, points: Points) -> Fit:
    solution, names = found.solution, form.model.coefficients
    free = np.ix_(*[[names.index(name) for name in solution.problem.free]] * 2)
    whole, systematic = np.zeros((2, len(names), len(names)))
    whole[free] = solution.covariance.matrix
    systematic[free] = solution.covariance.systematic @ solution.covariance.systematic.T
    reason = _why_not_identifiable(found, form, points)
    return replace(
        blank,
        status="not_identifiable" if reason else "ok",
        reason=reason,
        parameters=found.parameters,
        covariance=tuple(map(tuple, whole.tolist())),
        covariance_systematic=tuple(map(tuple, systematic.tolist())),
        aicc=solution.aicc(),
        dof=solution.noise.dof if solution.noise.from_scatter else None,
        reduced_chi_square=solution.noise.chi_square,
        caution=caution_beyond_rows(form, solution.values, points) or form.caution(solution.values),
        live=Live(form, found),
    )


def _why_not_identifiable(found: core.Fit, form: Form, points: Points) -> str | None:
    solution, doubt = found.solution, found.unidentified
    if solution.structure.abscissa_exponents and points.span < ONE_FLOW:
        return _at_one_flow(form, points)
    if doubt is None:
        return None
    names = listing(doubt.coefficients)
    if doubt.cause == "redundant":
        constant = [name for name in form.variables if not varies(points.variables[name])]
        cause = f", as {listing(constant, 'or')} has only one value in these rows" if constant else ""
        return (
            f"The data cannot determine {names} separately{cause}. Hold one at a known value with `fix`, "
            "or use a simpler model."
        )
    if doubt.cause == "too_few_levels":
        levels = listing(
            f"all {solution.problem.table.levels[own].max() + 1} levels of {own}" for own in doubt.variables
        )
        return (
            f"The curve can pass through {levels}, so nothing shows how far a level may "
            f"be off, and there is no interval for {names}. Measure another level, or hold a coefficient with `fix`."
        )
    low, high = found.parameters[doubt.coefficients[0]].ci95
    ends = f"anything from {'−∞' if low is None else plain(low, 2)} to {'∞' if high is None else plain(high, 2)}"
    ends = "anything" if low is None and high is None else ends
    table = solution.problem.table
    scatter = solution.noise.sigma / math.sqrt(points.mean(table.per_relative_error**2 / points.count))
    span = (shear_rate_span if form.rows == "flow_curve" else reynolds_span)(*np.exp([points.x.min(), points.x.max()]))
    advice = (
        form.advice(points, scatter)
        if form.advice
        else "Hold a coefficient at a known value with `fix`, or measure a wider range."
    )
    return (
        f"The data cannot determine {listing(name for name in found.parameters if name in doubt.coefficients)}: "
        f"{doubt.coefficients[0]} may be {ends}. Do not use this curve outside {span}. {advice}"
    )


def _with_deviations(fit: Fit, solution: Solution, form: Form, points: Points) -> Fit:
    """How far the rows lie from the curve, and whether they do so in a pattern."""
    deviation = points.y - np.log(form(np.exp(points.x), solution.values, points.variables))
    squares, share, spread = deviation**2 + points.spread, np.expm1(-deviation), np.sqrt(points.spread)
    fit = replace(
        fit,
        rms_pct=100 * math.sqrt(points.mean(squares)),
        weighted_rms_pct=100 * math.sqrt(np.average(squares, weights=points.weight)),
        mean_absolute_pct=100 * points.mean(mean_absolute(share, spread)),
        within_10_pct=100 * points.mean(share_within(0.1, share, spread)),
    )
    if (pattern := lack_of_fit(solution)) is None:
        return fit
    return replace(
        fit,
        lack_of_fit_p=pattern.p_value,
        lack_of_fit_pct=100 * pattern.largest,
        lack_of_fit_rms_pct=100 * pattern.rms,
        lack_of_fit_ratio=pattern.over_noise,
    )


def _with_band(fit: Fit, solution: Solution, form: Form) -> Fit:
    band = band_of(form, solution, solution.problem.table.abscissa, {})
    if form.rows != "flow_curve":
        return replace(fit, band=band)
    return replace(fit, band=Band(), flow_curve=FlowCurveBand(band.reynolds, band.f_fanning, band.lower, band.upper))
