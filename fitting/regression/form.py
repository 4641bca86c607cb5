"""Is a model's form right? A test of its residuals, a band that does not depend on it, and a look beyond the rows."""

import math
from dataclasses import replace

import numpy as np

from fitting.regression.coarseness import as_read
from fitting.regression.models import Model
from fitting.regression.points import Points
from fitting.regression.trend import Basis, free_curve, regress
from fitting.storage.results import Fit
from fitting.vocabulary.phrases import percent, plain

SIGNIFICANT_MISFIT = 0.0005
_EXTRA_TERMS = 2
_ROUNDING = 1e-4
_OWN_SHARE = 0.5
"""Of a form's own band, kept around its curve. With all of it the two bands together would hold up to 99 %."""
_BEYOND = 3.0
"""The factor in Re beyond the rows over which a form must stay physical."""
_SLOWEST_TURBULENT = 3000.0
_SLOPES = (-1.1, 0.6)
"""d ln f / d ln Re. Laminar flow has −1, and no wall makes f rise faster than the upper limit."""


def checked(fit: Fit, model: Model, points: Points) -> Fit:
    """The fit with its lack-of-fit test, and with a caution where it cannot hold just outside the rows."""
    x, values = np.exp(points.x), fit.values
    residuals = points.y - np.log(model(x, values))
    fit = replace(
        fit,
        weighted_rms_pct=100 * math.sqrt(np.average(residuals**2 + points.spread, weights=points.weight)),
        caution=_caution(model, values, x) if model.rows == "turbulent" else None,
    )
    free = tuple(name for name, parameter in fit.parameters.items() if parameter.stderr)
    own = np.linalg.qr(model.gradient(x, values, free))[0]
    settings = len(np.unique(np.round(points.x / 0.02)))
    extra = min(_EXTRA_TERMS, settings - len(free), points.n - len(free) - 2)
    if extra < 1 or points.span < 1.5:
        return fit
    powers = np.linalg.qr(Basis(points.mean(points.x), len(free) + extra - 1)(points.x))[0]
    beyond = np.linalg.svd(powers - own @ (own.T @ powers), full_matrices=False)[0][:, :extra]
    design = np.hstack((own, beyond))
    test = regress(points, residuals, design, model.slope(x, values))
    pattern = np.abs(design @ test.coefficients)
    row_noise = test.noise.sigma * np.sqrt(points.count / points.weight / max(points.memory, 1))
    return replace(
        fit,
        lack_of_fit_p=1.0
        if pattern.max() < _ROUNDING
        else test.covariance.p_value(test.coefficients, slice(len(free), None)),
        lack_of_fit_pct=100 * float(pattern[row_noise <= np.median(row_noise) * 2].max()),
        lack_of_fit_ratio=math.sqrt(points.mean((pattern / row_noise) ** 2)),
    )


def misses(fit: Fit) -> bool:
    """Whether the form is off by more than the noise."""
    return (
        fit.lack_of_fit_p is not None and fit.lack_of_fit_p < SIGNIFICANT_MISFIT and (fit.lack_of_fit_ratio or 0.0) > 1
    )


def _caution(model: Model, values: dict[str, float], x: np.ndarray) -> str | None:
    below = min(max(x.min() / _BEYOND, _SLOWEST_TURBULENT), x.min())
    beyond = np.concatenate((x.max() * np.geomspace(1, _BEYOND, 12), np.geomspace(x.min(), below, 6)))
    slope, curve = model.slope(beyond, values), model(beyond, values)
    wrong = ~((slope > _SLOPES[0]) & (slope < _SLOPES[1]) & (curve > 0))
    if not wrong.any():
        return None
    at = int(np.argmax(wrong))
    rising = slope[at] > 0 if at < 12 else slope[at] < 0
    return (
        f"Just outside the rows, by Re {plain(beyond[at], 2)}, its f "
        f"{'shoots up' if rising and curve[at] > 0 else 'falls toward zero'}, as no pipe's does."
    )


def allowing_for_form(fit: Fit, model: Model, points: Points) -> Fit:
    """Make the band hold that of a free curve. A form that won on these rows owes part of that to chance."""
    x, values = np.exp(points.x), fit.values
    points = as_read(points, model.rows)
    basis, trend = free_curve(points, points.y - np.log(model(x, values)), model.slope(x, values))
    along, curve = (
        (fit.flow_curve.shear_rate, fit.flow_curve.wall_shear)
        if fit.flow_curve
        else (fit.band.reynolds, fit.band.f_fanning)
    )
    gradients = basis(np.log(along))
    shift, random = gradients @ trend.coefficients, trend.covariance.errors(gradients)[0]

    def widened(lower: tuple[float, ...], upper: tuple[float, ...], reach: np.ndarray) -> list[tuple[float, ...]]:
        low, high = (np.array(curve) * np.exp(np.clip(shift + side * reach, -50, 50)) for side in (-1, 1))
        own_low, own_high = (curve * np.divide(end, curve) ** _OWN_SHARE for end in (lower, upper))
        return [tuple(np.minimum(own_low, low).tolist()), tuple(np.maximum(own_high, high).tolist())]

    whole = trend.covariance.half_width(gradients)
    if band := fit.flow_curve:
        lower, upper = widened(band.lower, band.upper, whole)
        return replace(fit, flow_curve=replace(band, lower=lower, upper=upper), allows_for_form=True)
    lower, upper = widened(fit.band.lower, fit.band.upper, whole)
    alone = widened(fit.band.random_lower, fit.band.random_upper, trend.covariance.quantile(random, 0.0) * random)
    return replace(
        fit,
        band=replace(fit.band, lower=lower, upper=upper, random_lower=alone[0], random_upper=alone[1]),
        allows_for_form=True,
    )


def band_in_words(fit: Fit) -> str:
    """How far the truth may lie from the curve, at worst."""
    band = fit.flow_curve or fit.band
    curve = np.array(fit.flow_curve.wall_shear if fit.flow_curve else fit.band.f_fanning)
    low, high = 100 * (np.min(band.lower / curve) - 1), 100 * (np.max(band.upper / curve) - 1)
    if high > 900:
        return "the rows hardly confine the curve"
    if max(-low, high) < 0.01:
        return "at 95 %, the true curve is within 0.01 % of it"
    return (
        f"at 95 %, the true curve is within {percent(low, signed=True).removesuffix(' %')} to "
        f"{percent(high, signed=True)} of it"
    )
