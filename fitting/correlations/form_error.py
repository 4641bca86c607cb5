"""The error of a form itself: whether it misses the rows, a band that allows for that, and a look beyond the rows."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fitting.correlations.bands import SIDES, Limits, raised
from fitting.correlations.form import Form
from fitting.correlations.rows.coarseness import with_reading_noise
from fitting.correlations.rows.series import Series
from fitting.correlations.rows.trend import free_curve
from fitting.physics.arrays import Array
from fitting.physics.flow import TURBULENT
from fitting.regression.lack_of_fit import lack_of_fit
from fitting.statistics.least_squares import NORMAL_QUANTILE
from fitting.statistics.level_errors import orthonormal_basis
from fitting.statistics.levels import standardised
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


def lacks_fit(fit: Fit) -> bool:
    """Tell whether the form is off by more than the noise, and than any stated error could explain."""
    is_significant = fit.lack_of_fit_p is not None and fit.lack_of_fit_p < SIGNIFICANT_MISFIT
    return is_significant and (fit.lack_of_fit_ratio or 0.0) > 1


def shows_a_pattern(fit: Fit) -> bool:
    """Tell whether the form is off by more than the noise, even if an error that all rows share may be why.

    It needs the fit's solution, which a stored fit no longer has.
    """
    if not fit.live or (fit.lack_of_fit_ratio or 0.0) <= 1:
        return False
    pattern = lack_of_fit(fit.live.found.solution)
    return pattern is not None and pattern.p_value_of_rows < SIGNIFICANT_MISFIT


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


def with_band_widened_for_form(fit: Fit, form: Form, series: Series) -> Fit:
    """Widen the band of a form that was chosen on these rows, or that misses them.

    Choosing the best of several forms makes its own band too narrow (Chatfield, J. R. Stat. Soc. A 158, 1995).
    With variables, what is added at their middle values is added at every level.
    """
    limits = Limits.of_fit(fit)
    free = _reaches_of_free_curve(fit, raised(form, series.axes.datum), with_reading_noise(series), limits.x)
    fit = replace(fit, allows_for_form=True)
    if not form.variables:
        return limits.reaching(np.maximum(free, _OWN_SHARE * limits.reaches)).stored_in(fit, series.axes)

    # The free curve bends along x alone, so a clear pattern, which may lie along a variable, sets a floor.
    pattern = 0.0
    if (fit.lack_of_fit_ratio or 0.0) > 1:
        pattern = NORMAL_QUANTILE * (fit.lack_of_fit_rms_pct or 0.0) / 100 / series.magnification
    (_, of_form), (_, of_free_curve) = limits.reaches, free  # the random parts, which no shared error changes
    allowances = np.maximum(of_free_curve, np.hypot(of_form, pattern)) - of_form

    def widened(band: Band) -> Band:
        narrow = Limits.of_band(band, fit.datum)
        added = np.array([np.interp(np.log(narrow.x), np.log(limits.x), side) for side in allowances])
        return narrow.reaching(narrow.reaches + added).as_band(series.axes)

    levels = tuple(replace(level, band=widened(level.band)) for level in fit.levels)
    return replace(fit, band=widened(fit.band), levels=levels)


def _reaches_of_free_curve(fit: Fit, form: Form, series: Series, at: Array) -> Array:
    """Return how far the band of a polynomial through the residuals reaches from the fitted curve, at these x.

    The axes are those of ``Limits.reaches``: the whole band and its random part; below and above; x.
    """
    x = np.exp(series.x)
    residuals = series.y - np.log(form(x, fit.values, series.variables))
    slope = form.model.slope(form.inputs(x, series.variables), fit.values)
    along_variables = _along_variables(fit, series)
    basis, trend = free_curve(series, residuals, slope, others=along_variables)
    gradients = np.hstack((np.zeros((len(at), along_variables.shape[1])), basis(np.log(at))))
    half_widths = [part.half_width(gradients) for part in (trend.covariance, trend.covariance.without_systematic())]
    return np.asarray(SIDES * (gradients @ trend.coefficients) + np.array(half_widths)[:, None])


def _along_variables(fit: Fit, series: Series) -> Array:
    """Return columns that let a curve change with the fit's variables, as far as the rows allow; 0 at their middles."""
    columns = [np.zeros((len(series), 0))]
    for name, variable in fit.variables.items():
        if name in series.varied:
            position = standardised(np.append(series.varied[name], variable.middle))
            columns.append((position[:-1] - position[-1])[:, None])
    return orthonormal_basis(np.hstack(columns))[:, : max(series.n - series.freest_degree - 3, 0)]
