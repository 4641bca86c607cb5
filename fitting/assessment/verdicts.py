"""Comparing the data with published laws: the deviations, a verdict on each law, and their order."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fitting.assessment.agreement import least_agreeing, stretches
from fitting.assessment.verdict_words import verdict_of
from fitting.correlations.laws import stated_range
from fitting.correlations.models import form_of
from fitting.correlations.rows.axes import PIECE
from fitting.correlations.rows.coarseness import with_reading_noise
from fitting.correlations.rows.series import Series
from fitting.correlations.rows.trend import Basis, regress
from fitting.physics.arrays import Array, Mask, Values
from fitting.physics.flow import ROUND_POISEUILLE
from fitting.physics.friction import colebrook
from fitting.physics.laws import LAWS, N_PRIME_RANGE, Law
from fitting.statistics.levels import varies
from fitting.storage.provenance import Rheology
from fitting.storage.results import Comparison, Fit
from fitting.vocabulary.error_sources import INFERRED_FLOW_INDEX
from fitting.vocabulary.phrases import percent

SIGNIFICANCE = 0.05
_AGREES_ANYWAY = 1e-4
"""A deviation this small is the rounding of the input, however exact or many the rows."""
_NEAR = 2.0
"""A law is drawn this factor in Re beyond the data, if it holds there."""


def law_curve(law: Law, points: Series, x: Array, fluid: Rheology | None) -> Array:
    """ln f of a law under each point's own conditions."""
    conditions: dict[str, Values] = {
        "relative_roughness": np.nan_to_num(points.relative_roughness),
        "poiseuille": points.poiseuille,
    }
    if fluid and fluid.herschel_bulkley:  # the ratio moves with Re, so that the plug of laminar flow stays as it is
        yield_stress, _, flow_index = fluid.herschel_bulkley
        ratio = yield_stress * np.exp(points.y + points.x - x) / points.reading
        conditions |= {"yield_ratio": np.minimum(ratio, 15.99 * np.exp(-x)), "flow_index": flow_index}
    conditions = {"n_prime": fluid.n_prime if fluid else 1.0, **points.variables, **conditions}
    with np.errstate(all="ignore"):
        return np.asarray(np.log(law.fanning(np.exp(x), **conditions)))


def covered(law: Law, points: Series, fluid: Rheology | None) -> Mask:
    inside = law.covers(np.exp(points.centre), np.nan_to_num(points.relative_roughness))
    return np.asarray(inside & np.isfinite(law_curve(law, points, points.x, fluid)))


def compare(
    law: Law,
    points: Series,
    rheology: Rheology | None,
    fits: Mapping[str, Fit],
    extent: tuple[float, float],
    tolerance: float,
) -> Comparison:
    """``extent`` is the range of Re of all the group's rows."""
    n_prime = rheology.n_prime if rheology else 1.0
    unstated = "relative_roughness" in law.needs and np.isnan(points.relative_roughness).any()
    as_smooth = " No roughness is stated, so it was given a smooth wall." * bool(unstated)
    blank = Comparison(
        0,
        f"No row lies in the range of {law.label} ({stated_range(law)}).{as_smooth}",
        law.label,
        agreement="undecided",
        tolerance_pct=100 * tolerance,
        formula=law.formula,
        source=law.source,
        **_coefficients(law, fits),
        **_drawn(law, points, rheology, extent),
    )
    points = points.take(covered(law, points, rheology)) if len(points) else points
    if not len(points):
        return blank

    curve = law_curve(law, points, points.x, rheology)
    ratio = np.exp(curve - points.y + points.spread / 2)
    bias = 100 * (points.mean(ratio) - 1)
    extremes = np.expm1(np.concatenate((curve - points.lowest, curve - points.highest)))
    found = replace(
        blank,
        n=points.n,
        bias_pct=bias,
        rms_pct=100 * math.sqrt(max(points.mean((ratio - 1) ** 2 + ratio**2 * np.expm1(points.spread)), 0)),
        worst_pct=100 * float(extremes[np.argmax(np.abs(extremes))]),
        reynolds_range=(math.exp(points.x.min()), math.exp(points.x.max())),
    )
    no_scatter = not points.stated and (
        points.n < 2 or np.ptp(points.y - curve) + points.spread.max() < 1e-13 < abs(bias)
    )
    if no_scatter and (points.n < 3 or points.span < 1.01):
        size = f"lies {percent(abs(bias))} {'above' if bias > 0 else 'below'} the data"
        return replace(found, verdict=f"{law.label} {size}, but too few rows lie in its range to test it.")

    slope = (law_curve(law, points, points.x + 1e-4, rheology) - curve) / 1e-4
    if rheology and rheology.u_n_prime:  # an error in n′ moves the law as well as Re
        moved = law_curve(law, points, points.x, replace(rheology, n_prime=n_prime + rheology.u_n_prime)) - curve
        column = np.array([error == INFERRED_FLOW_INDEX for error in points.errors])
        points = replace(points, shift_y=points.shift_y - np.outer(moved, column))
    usual = curve if law.needs or law.regime == PIECE else np.log(colebrook(np.exp(points.x), 0.0))
    agreement, allowed = least_agreeing(with_reading_noise(points), curve, usual, slope, tolerance)
    found = replace(
        found,
        agreement=agreement.outcome,
        allowed_pct=allowed,
        agreeing_ranges=agreement.spans(agreement.within),
        departures=agreement.departures,
        worst_at=agreement.setting,
        **({} if no_scatter else _significance(points, curve, slope)),
    )
    verdict = verdict_of(found, "value" if law.regime == PIECE else "f") + as_smooth
    if "n_prime" in law.needs and law.name in LAWS and not N_PRIME_RANGE[0] <= n_prime <= N_PRIME_RANGE[1] + 0.02:
        verdict += f" The law was established for n′ from 0.4 to 1, and here n′ is {n_prime:.2f}."
    return replace(found, verdict=verdict)


def _significance(points: Series, curve: Array, slope: Array) -> dict[str, Any]:
    """Whether the errors alone can explain the deviation, however small it is."""
    basis = Basis.of(points)
    trend = regress(points, points.y - curve, basis(points.x), slope)
    grid = np.linspace(points.x.min(), points.x.max(), 60)
    gradients = basis(grid)
    gap = np.abs(gradients @ trend.coefficients)
    probability = 1.0 if gap.max() < _AGREES_ANYWAY else trend.covariance.p_value(trend.coefficients)
    within = (probability >= SIGNIFICANCE) | (gap <= trend.covariance.half_width(gradients))
    ranges = tuple((math.exp(grid[part][0]), math.exp(grid[part][-1])) for part in stretches(within))
    return {"consistent": probability >= SIGNIFICANCE, "p_value": probability, "consistent_ranges": ranges}


def _coefficients(law: Law, fits: Mapping[str, Fit]) -> dict[str, Any]:
    """A law of the form a + b Re^c is set beside the simplest fitted form of which it is a case."""
    published, fitted = dict(law.coefficients), {}
    forms = [form for name, fit in fits.items() if published and (form := form_of(name, fit))]
    holds = [(form.name, form.as_offset_power) for form in forms if form.as_offset_power is not None]
    for name, held in sorted(holds, key=lambda pair: len(pair[1])):
        if all(law.coefficients[key] == value for key, value in held.items()):
            fitted = fits[name].parameters if fits[name].status == "ok" else {}
    if published.get("a") == 0 and published.get("c") == -0.25:  # Blasius's, which has b alone
        published = {"b": published["b"]}
    sigmas = {
        name: (published[name] - own.value) / own.stderr
        for name, own in fitted.items()
        if name in published and own.stderr
    }
    return {"coefficients": published, "coefficient_sigmas": sigmas}


def _drawn(law: Law, points: Series, fluid: Rheology | None, extent: tuple[float, float]) -> dict[str, Any]:
    low, high = max(law.reynolds_range[0], extent[0] / _NEAR), min(law.reynolds_range[1], extent[1] * _NEAR)
    at_rows = {name: points.variables.get(name, np.zeros(0)) for name in law.variables}
    if low >= high or not points.varied.keys().isdisjoint(law.needs):  # it is then no single curve
        return {}
    if any(not len(values) or varies(values) for values in at_rows.values()):
        return {}
    if "yield_ratio" in law.needs:  # it is no function of Re alone, so it is drawn through the rows
        own = points.take(np.argsort(points.x)[:: len(points) // 40 + 1])
        curve = np.exp(law_curve(law, own, own.x, fluid))
        return {"reynolds": tuple(np.exp(own.x).tolist()), "f_fanning": tuple(curve.tolist())}
    n_prime = fluid.n_prime if fluid else 1.0
    roughness = float(np.median(np.nan_to_num(points.relative_roughness))) if len(points) else 0.0
    poiseuille = float(np.median(points.poiseuille)) if len(points) else ROUND_POISEUILLE
    reynolds = np.geomspace(low, high, 2 if law.name == "laminar" else 25)
    constants = {name: values[0] for name, values in at_rows.items()}
    values = law.fanning(reynolds, relative_roughness=roughness, n_prime=n_prime, poiseuille=poiseuille, **constants)
    shown = law.covers(reynolds, roughness) & np.isfinite(values)
    return {"reynolds": tuple(reynolds[shown].tolist()), "f_fanning": tuple(values[shown].tolist())}


def ranked(
    comparisons: Mapping[str, Comparison], laws: Mapping[str, Law], points: Series, fluid: Rheology | None
) -> dict[str, Comparison]:
    """Turbulent laws by their deviation over all the turbulent rows, with the fit's weights.

    So that the rows are the same, a law is carried beyond its range for this. One that is stated for under a third of
    the rows of the widest ranks after the rest.
    """
    rated = [name for name, item in comparisons.items() if item.n and len(points) and laws[name].regime != "laminar"]
    most = min(max((comparisons[name].n for name in rated), default=0), points.n)

    def merit(name: str) -> tuple[bool, float]:
        misses = np.nan_to_num(law_curve(laws[name], points, points.x, fluid) - points.y, nan=10.0)
        return 3 * comparisons[name].n < most, float(points.weight @ misses**2)

    ranks = {name: rank for rank, name in enumerate(sorted(rated, key=merit), 1)}
    return {name: replace(item, rank=ranks.get(name)) for name, item in comparisons.items()}
