"""The error of a form itself: whether it misses the rows, a band that allows for that, and a look beyond the rows."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fitting.correlations.bands import Limits, raised
from fitting.correlations.curves import form_allowance
from fitting.correlations.form import Form
from fitting.correlations.rows.coarseness import with_reading_noise
from fitting.correlations.rows.series import Series
from fitting.correlations.rows.trend import free_curve
from fitting.physics.arrays import Array
from fitting.physics.flow import TURBULENT
from fitting.storage.results import Band, Fit
from fitting.vocabulary.phrases import plain

SIGNIFICANT_MISFIT = 0.0005
_OWN_SHARE = 0.5
"""Of a form's own band, kept around its curve. With all of it the two bands together would hold up to 99 %."""
_BEYOND = 3.0
"""The factor in Re beyond the rows over which a form must stay physical."""
_SLOWEST_TURBULENT = 3000.0
_SLOPES = (-1.1, 0.6)
"""d ln f / d ln Re. Laminar flow has −1, and no wall makes f rise faster than the upper limit."""
_SIDES = np.array([[-1.0], [1.0]])


def lacks_fit(fit: Fit) -> bool:
    """Tell whether the form is off by more than the noise."""
    is_significant = fit.lack_of_fit_p is not None and fit.lack_of_fit_p < SIGNIFICANT_MISFIT
    return is_significant and (fit.lack_of_fit_ratio or 0.0) > 1


def caution_beyond_rows(form: Form, values: Mapping[str, float], series: Series) -> str | None:
    """Say why a turbulent form cannot hold just outside the rows, if it cannot. Variables are at their medians."""
    if series.axes.regime != TURBULENT:
        return None
    lowest, highest = series.x.min(), series.x.max()
    slowest = min(max(lowest - np.log(_BEYOND), np.log(_SLOWEST_TURBULENT)), lowest)
    above, below = np.linspace(highest, highest + np.log(_BEYOND), 12), np.linspace(lowest, slowest, 6)
    reynolds = np.exp(np.concatenate((above, below)))
    inputs = form.inputs(reynolds, {name: np.median(series.variables[name]) for name in form.variables})
    slope, curve = form.model.slope(inputs, values), form.model(inputs, values)
    is_physical = (slope > _SLOPES[0]) & (slope < _SLOPES[1]) & (curve > 0)
    if is_physical.all():
        return None
    at = int(np.argmin(is_physical))
    rises_outward = slope[at] > 0 if at < len(above) else slope[at] < 0
    return (
        f"It is chosen only if no other fit is left, as its shape is not physical: at Re {plain(reynolds[at], 2)}, "
        f"its f {'rises steeply' if rises_outward and curve[at] > 0 else 'falls toward zero'}."
    )


def allowing_for_form(fit: Fit, form: Form, series: Series) -> Fit:
    """Widen the band of a form that was chosen on these rows, or that misses them.

    Choosing the best of several forms makes its own band too narrow (Chatfield, J. R. Stat. Soc. A 158, 1995).
    """
    fit = replace(fit, allows_for_form=True)
    if form.variables:
        return _widened_by_pattern(fit, series)
    return _widened_to_free_curve(fit, raised(form, series.axes.datum), with_reading_noise(series))


def _widened_by_pattern(fit: Fit, series: Series) -> Fit:
    """Add the lack-of-fit pattern in quadrature, since several variables leave too few levels for a free surface."""
    allowance = form_allowance(fit) / series.magnification

    def widened(band: Band) -> Band:
        limits = Limits.of_band(band, fit.datum)
        whole, random = (
            limits.curve * np.exp(_SIDES * np.hypot(np.log(ends / limits.curve), allowance))
            for ends in (limits.whole, limits.random)
        )
        return replace(limits, whole=whole, random=random).as_band(series.axes)

    levels = tuple(replace(level, band=widened(level.band)) for level in fit.levels)
    return replace(fit, band=widened(fit.band), levels=levels)


def _widened_to_free_curve(fit: Fit, form: Form, series: Series) -> Fit:
    """Make the band hold that of a polynomial through the residuals."""
    x, limits = np.exp(series.x), Limits.of_fit(fit)
    residuals, slope = series.y - np.log(form(x, fit.values)), form.model.slope(form.inputs(x, {}), fit.values)
    basis, trend = free_curve(series, residuals, slope)
    gradients = basis(np.log(limits.x))

    def widened(of_form: Array, half_width: Array) -> Array:
        free = limits.curve * np.exp(np.clip(gradients @ trend.coefficients + _SIDES * half_width, -50, 50))
        kept = limits.curve * (of_form / limits.curve) ** _OWN_SHARE
        return np.array([np.minimum(kept[0], free[0]), np.maximum(kept[1], free[1])])

    whole = widened(limits.whole, trend.covariance.half_width(gradients))
    random = widened(limits.random, trend.covariance.without_systematic().half_width(gradients))
    return replace(limits, whole=whole, random=random).stored_in(fit, series.axes)
