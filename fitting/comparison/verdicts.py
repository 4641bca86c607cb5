"""Comparing the data with published laws: the deviations, and a test of whether errors could explain them."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fitting.comparison.laws import stated_range
from fitting.physics.arrays import Array, Mask
from fitting.physics.flow import ROUND_POISEUILLE
from fitting.physics.laws import N_PRIME_RANGE, Law
from fitting.regression.points import Points
from fitting.regression.trend import Basis, regress
from fitting.storage.provenance import Rheology
from fitting.storage.results import Comparison, Fit
from fitting.vocabulary.phrases import counted, listing, p_value, percent, reynolds_span

SIGNIFICANCE = 0.05
_AGREES_ANYWAY = 1e-4
"""A deviation this small is the rounding of the input, however exact or many the rows."""
_NEAR = 2.0
"""A law is drawn this factor in Re beyond the data, if it holds there."""


def law_curve(law: Law, points: Points, x: Array, n_prime: float) -> Array:
    """ln f of a law under each point's own conditions."""
    conditions = {"relative_roughness": np.nan_to_num(points.relative_roughness), "poiseuille": points.poiseuille}
    with np.errstate(all="ignore"):
        return np.asarray(np.log(law.fanning(np.exp(x), n_prime=n_prime, **conditions)))


def compare(
    law: Law, points: Points, rheology: Rheology | None, fits: Mapping[str, Fit], extent: tuple[float, float]
) -> Comparison:
    """``extent`` is the range of Re of all the group's rows."""
    n_prime = rheology.n_prime if rheology else 1.0
    inside = law.covers(np.exp(points.centre), np.nan_to_num(points.relative_roughness))
    blank = Comparison(0, "", law.label, **_coefficients(law, fits), **_drawn(law, points, n_prime, extent))
    points = points.take(inside & np.isfinite(law_curve(law, points, points.x, n_prime)))
    if not len(points):
        return replace(blank, verdict=f"No row lies in the range of {law.label} ({stated_range(law)}).")

    curve = law_curve(law, points, points.x, n_prime)
    ratio = np.exp(curve - points.y + points.spread / 2)
    bias = 100 * (points.mean(ratio) - 1)
    rms = 100 * math.sqrt(max(points.mean((ratio - 1) ** 2 + ratio**2 * np.expm1(points.spread)), 0))
    extremes = np.expm1(np.concatenate((curve - points.lowest, curve - points.highest)))
    found = replace(
        blank, n=points.n, bias_pct=bias, rms_pct=rms, worst_pct=100 * float(extremes[np.argmax(np.abs(extremes))])
    )
    size = f"lies {percent(abs(bias))} {'above' if bias > 0 else 'below'} the data on average ({percent(rms)} rms)"
    if not points.stated and (points.n < 2 or np.ptp(points.y - curve) + points.spread.max() < 1e-13 < abs(bias)):
        return replace(found, verdict=f"{law.label} {size}; {counted(points.n, 'row')} with no scatter cannot test it.")

    basis = Basis.of(points)
    slope = (law_curve(law, points, points.x + 1e-4, n_prime) - curve) / 1e-4
    if rheology and rheology.u_n_prime:  # an error in n′ moves the law as well as Re
        moved = law_curve(law, points, points.x, n_prime + rheology.u_n_prime) - curve
        column = np.array([name == "inferred_flow_index" for name, _ in points.errors])
        points = replace(points, shift_y=points.shift_y - np.outer(moved, column))
    trend = regress(points, points.y - curve, basis(points.x), slope)
    grid = np.linspace(points.x.min(), points.x.max(), 60)
    gap = np.abs(basis(grid) @ trend.coefficients)
    probability = 1.0 if gap.max() < _AGREES_ANYWAY else trend.covariance.p_value(trend.coefficients)
    consistent = probability >= SIGNIFICANCE
    within = gap <= trend.covariance.half_width(basis(grid))
    ranges = _stretches(np.exp(grid), consistent | within)
    if consistent:
        verdict = (
            f"{law.label} is consistent with the data over {reynolds_span(*ranges[0])} ({p_value(probability)}); it "
            f"{size}."
        )
    else:
        allowed = "the stated errors explain" if points.errors else "the scatter explains"
        partly = [reynolds_span(*ends) for ends in ranges if ends[1] > 1.2 * ends[0]]
        verdict = f"{law.label} {size}, and departs from them by more than {allowed} ({p_value(probability)})"
        if within.all():
            verdict += ": its shape is wrong, though at any one Re it is within their uncertainty."
        else:
            verdict += f"; it agrees over {listing(partly)}." if partly else "."
    if "n_prime" in law.needs and not N_PRIME_RANGE[0] <= n_prime <= N_PRIME_RANGE[1] + 0.02:
        verdict += f" The law was established for n′ from 0.4 to 1, and here n′ is {n_prime:.2f}."
    return replace(found, verdict=verdict, consistent=consistent, p_value=probability, consistent_ranges=ranges)


def _stretches(values: Array, chosen: Mask) -> tuple[tuple[float, float], ...]:
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False))
    return tuple(
        (float(values[start]), float(values[stop - 1])) for start, stop in zip(edges[0::2], edges[1::2], strict=True)
    )


def _coefficients(law: Law, fits: Mapping[str, Fit]) -> dict[str, Any]:
    published = dict(law.coefficients)
    fit = fits.get("offset_power")
    if law.name == "blasius":
        published, fit = {"b": published["b"]}, fits.get("blasius")
    fitted = fit.parameters if fit and fit.status == "ok" else {}
    sigmas = {
        name: (published[name] - own.value) / own.stderr
        for name, own in fitted.items()
        if name in published and own.stderr
    }
    return {"coefficients": published, "coefficient_sigmas": sigmas}


def _drawn(law: Law, points: Points, n_prime: float, extent: tuple[float, float]) -> dict[str, Any]:
    low, high = max(law.reynolds_range[0], extent[0] / _NEAR), min(law.reynolds_range[1], extent[1] * _NEAR)
    if low >= high:
        return {}
    roughness = float(np.median(np.nan_to_num(points.relative_roughness))) if len(points) else 0.0
    poiseuille = float(np.median(points.poiseuille)) if len(points) else ROUND_POISEUILLE
    reynolds = np.geomspace(low, high, 2 if law.name == "laminar" else 25)
    values = law.fanning(reynolds, relative_roughness=roughness, n_prime=n_prime, poiseuille=poiseuille)
    shown = law.covers(reynolds, roughness) & np.isfinite(values)
    return {"reynolds": tuple(reynolds[shown].tolist()), "f_fanning": tuple(values[shown].tolist())}


def ranked(comparisons: Mapping[str, Comparison], laws: Mapping[str, Law]) -> dict[str, Comparison]:
    """Turbulent laws by their rms deviation. One that covers under half the rows of the widest ranks after the rest."""
    rated = {
        name: item
        for name, item in comparisons.items()
        if item.rms_pct is not None and laws[name].regime == "turbulent"
    }
    most = max((item.n for item in rated.values()), default=0)
    order = sorted(rated, key=lambda name: (2 * rated[name].n < most, rated[name].rms_pct or 0.0))
    return {
        name: replace(item, rank=order.index(name) + 1) if name in order else item for name, item in comparisons.items()
    }
