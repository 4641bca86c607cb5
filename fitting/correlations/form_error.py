"""The error of a form itself: whether it misses the rows, a band that allows for that, and a look beyond the rows."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fitting.correlations.curves import form_allowance
from fitting.correlations.form import Form
from fitting.correlations.rows.coarseness import with_reading_noise
from fitting.correlations.rows.points import Points
from fitting.correlations.rows.trend import free_curve
from fitting.physics.arrays import Array
from fitting.storage.results import Band, Fit, Series
from fitting.vocabulary.phrases import percent, plain

SIGNIFICANT_MISFIT = 0.0005
_OWN_SHARE = 0.5
"""Of a form's own band, kept around its curve. With all of it the two bands together would hold up to 99 %."""
_BEYOND = 3.0
"""The factor in Re beyond the rows over which a form must stay physical."""
_SLOWEST_TURBULENT = 3000.0
_SLOPES = (-1.1, 0.6)
"""d ln f / d ln Re. Laminar flow has −1, and no wall makes f rise faster than the upper limit."""


def lacks_fit(fit: Fit) -> bool:
    """Whether the form is off by more than the noise."""
    is_significant = fit.lack_of_fit_p is not None and fit.lack_of_fit_p < SIGNIFICANT_MISFIT
    return is_significant and (fit.lack_of_fit_ratio or 0.0) > 1


def caution_beyond_rows(form: Form, values: Mapping[str, float], points: Points) -> str | None:
    """Why a turbulent form cannot hold just outside the rows, if it cannot. Variables are taken at their medians."""
    if form.rows != "turbulent":
        return None
    lowest, highest = np.exp(points.x.min()), np.exp(points.x.max())
    above = highest * np.geomspace(1, _BEYOND, 12)
    below = np.geomspace(lowest, min(max(lowest / _BEYOND, _SLOWEST_TURBULENT), lowest), 6)
    beyond = np.concatenate((above, below))
    inputs = form.inputs(beyond, {name: np.median(points.variables[name]) for name in form.variables})
    slope, curve = form.model.slope(inputs, values), form.model(inputs, values)
    wrong = ~((slope > _SLOPES[0]) & (slope < _SLOPES[1]) & (curve > 0))
    if not wrong.any():
        return None
    at = int(np.argmax(wrong))
    rising = slope[at] > 0 if at < len(above) else slope[at] < 0
    return (
        f"It is chosen only if no other fit is left, as its shape is not physical: at Re {plain(beyond[at], 2)}, its f "
        f"{'rises steeply' if rising and curve[at] > 0 else 'falls toward zero'}."
    )


def allowing_for_form(fit: Fit, form: Form, points: Points) -> Fit:
    """Widen the band of a form that was chosen on these rows, or that misses them.

    Choosing the best of several forms makes its own band too narrow (Chatfield, J. R. Stat. Soc. A 158, 1995).
    """
    fit = replace(fit, allows_for_form=True)
    return _widened_by_pattern(fit) if form.variables else _widened_to_free_curve(fit, form, points)


def _widened_by_pattern(fit: Fit) -> Fit:
    """Several variables leave too few levels for a free surface, so the lack-of-fit pattern is added in quadrature."""

    def widened(band: Band) -> Band:
        curve, limits = np.array(band.f_fanning), {}
        for name, side in (("lower", -1), ("upper", 1), ("random_lower", -1), ("random_upper", 1)):
            half_width = np.hypot(np.log(getattr(band, name) / curve), form_allowance(fit))
            limits[name] = tuple((curve * np.exp(side * half_width)).tolist())
        return replace(band, **limits)

    levels = tuple(replace(level, band=widened(level.band)) for level in fit.levels)
    return replace(fit, band=widened(fit.band), levels=levels)


def _widened_to_free_curve(fit: Fit, form: Form, points: Points) -> Fit:
    """Make the band hold that of a polynomial through the residuals."""
    x, points = np.exp(points.x), with_reading_noise(points, form.rows)
    slope = form.model.slope(form.inputs(x, {}), fit.values)
    basis, trend = free_curve(points, points.y - np.log(form(x, fit.values)), slope)
    flow_curve, band = fit.flow_curve, fit.band
    along, curve = (flow_curve.shear_rate, flow_curve.wall_shear) if flow_curve else (band.reynolds, band.f_fanning)
    gradients = basis(np.log(along))
    shift = gradients @ trend.coefficients

    def widened(lower: Series, upper: Series, half_width: Array) -> tuple[Series, Series]:
        low, high = (np.array(curve) * np.exp(np.clip(shift + side * half_width, -50, 50)) for side in (-1, 1))
        own_low, own_high = (curve * np.divide(end, curve) ** _OWN_SHARE for end in (lower, upper))
        return tuple(np.minimum(own_low, low).tolist()), tuple(np.maximum(own_high, high).tolist())

    whole = trend.covariance.half_width(gradients)
    if flow_curve:
        lower, upper = widened(flow_curve.lower, flow_curve.upper, whole)
        return replace(fit, flow_curve=replace(flow_curve, lower=lower, upper=upper))
    lower, upper = widened(band.lower, band.upper, whole)
    random = widened(band.random_lower, band.random_upper, trend.covariance.without_systematic().half_width(gradients))
    return replace(fit, band=replace(band, lower=lower, upper=upper, random_lower=random[0], random_upper=random[1]))


def scatter_in_words(fit: Fit) -> str:
    rms, weighted = fit.rms_pct or 0.0, fit.weighted_rms_pct or 0.0
    if 0.005 < weighted < 0.7 * rms:
        return f"{percent(rms)} rms ({percent(weighted)} when the noisier rows are given less weight)"
    return f"{percent(rms)} rms"


def band_in_words(fit: Fit) -> str:
    """How far the truth may lie from the curve, at worst."""
    if fit.datum:
        reach = max(
            np.max(np.subtract(fit.band.upper, fit.band.curve)), np.max(np.subtract(fit.band.curve, fit.band.lower))
        )
        return f"at 95 %, the true K is within ±{plain(reach, 2)} of the fitted K"
    bands = [(own.curve, own.lower, own.upper) for own in (fit.band, *(level.band for level in fit.levels))]
    if flow_curve := fit.flow_curve:
        bands = [(flow_curve.wall_shear, flow_curve.lower, flow_curve.upper)]
    curve, lower, upper = np.hstack(bands)
    low, high = 100 * (np.min(lower / curve) - 1), 100 * (np.max(upper / curve) - 1)
    if high > 900:
        return "the curve is too uncertain for a useful 95 % band"
    if max(-low, high) < 0.01:
        return "at 95 %, the true curve is within 0.01 % of it"
    return (
        f"at 95 %, the true curve is within {percent(low, signed=True).removesuffix(' %')} to "
        f"{percent(high, signed=True)} of it"
    )
