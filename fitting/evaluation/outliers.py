"""Flagging the outliers and the late-transition rows of each group."""

import math

import numpy as np

from fitting.correlations.rows.axes import axes_of
from fitting.correlations.rows.summary import among
from fitting.evaluation.rows import Reduced
from fitting.evaluation.screens import FAR_FROM_CHART, GroupScreens, Plotted, Screening, SeriesScreen
from fitting.physics.arrays import Array, Mask
from fitting.physics.flow import LAMINAR, TRANSITIONAL, TURBULENT
from fitting.statistics.settings import SAME_READING
from fitting.storage.columns import split
from fitting.vocabulary.flags import BIT

_BELOW_TURBULENT = -0.1
_OUTSIDE_TRANSITION = math.log(2)
_ON_CHART = 0.04
_GROSS = 0.35
"""All four in ln f."""
_SHORT_RUN = 100
"""In more rows than this, two may share a flow by chance."""


def flag_outliers(screening: Screening, reduced: Reduced) -> None:
    """Set the flags, and for each outlier the ratio of its value to the curve through the others."""
    for (part,), rows in split(screening.parts(reduced)):
        if part not in screening.screens:
            continue
        screens = screening.screens[part]
        for screen in screens.by_regime.values():
            plotted = screen.plot(reduced, rows)
            if plotted:
                _flag_series(screens, screen, plotted, reduced)
    if screening.pieces:
        _flag_wrong_signs(screening, reduced)
    reduced.bits[reduced.bits & BIT["left_out"] != 0] &= ~(BIT["outlier"] | BIT["late_transition"])


def _flag_series(screens: GroupScreens, screen: SeriesScreen, plotted: Plotted, reduced: Reduced) -> None:
    """Flag the rows that lie far from the trend, unless something speaks for them."""
    far, deviation = _far_from_trend(screens, screen, plotted, reduced)
    late = _not_yet_turbulent(screen, plotted, deviation)
    if far.any():
        far[far] = ~_vouched_for(screen, plotted.take(far), deviation[far], reduced)
        far &= ~late & ~_confirmed_by_repeats(plotted.x, deviation, far)
        outliers = np.arange(reduced.count)[plotted.rows][far]
        reduced.bits[outliers] |= BIT["outlier"]
        if not screen.axes.datum:  # a ratio of values that may be zero means nothing
            reduced.put(reduced.values, "outlier_ratio", outliers, np.exp(deviation[far]))
    if late.any():
        late_rows = among(plotted.rows, late)
        reduced.bits[late_rows] |= BIT["late_transition"]
        reduced.values["regime"] = np.array(reduced.array("regime"))
        reduced.values["regime"][late_rows] = TRANSITIONAL


def _far_from_trend(
    screens: GroupScreens, screen: SeriesScreen, plotted: Plotted, reduced: Reduced
) -> tuple[Mask, Array]:
    """Return which rows are suspects, and every row's deviation."""
    if screen.curve:
        return screen.curve.rejects(plotted.x, plotted.y, plotted.sigma, plotted.floor)
    if not screens.on_moody_chart:
        return np.zeros(len(plotted.x), bool), np.zeros(len(plotted.x))
    if screen.axes.regime == TRANSITIONAL:
        deviation = _outside_transition(screens, plotted)
        return np.abs(deviation) > _OUTSIDE_TRANSITION, deviation
    deviation = plotted.above_chart(reduced, screen.axes.regime)
    return (np.abs(deviation) > FAR_FROM_CHART) & screens.near_chart, deviation


def _outside_transition(screens: GroupScreens, plotted: Plotted) -> Array:
    """Return how far rows lie outside the gap between the laminar and the turbulent curve, where transition belongs."""
    laminar, turbulent = screens.by_regime[LAMINAR].curve, screens.by_regime[TURBULENT].curve
    if not turbulent:
        return np.zeros(len(plotted.x))
    upper = turbulent(plotted.x)
    lower = np.minimum(laminar(plotted.x), upper) if laminar else upper - 1
    return np.asarray(plotted.y - np.clip(plotted.y, lower, upper))


def _not_yet_turbulent(screen: SeriesScreen, plotted: Plotted, deviation: Array) -> Mask:
    late = plotted.x <= screen.late_limit
    if screen.curve and late.any():
        late &= deviation < np.minimum(_BELOW_TURBULENT, -plotted.floor / 2)
    return late


def _vouched_for(screen: SeriesScreen, suspects: Plotted, deviation: Array, reduced: Reduced) -> Mask:
    """Tell which suspects lie on the curve of their own pipe or of the drops, or on the Moody chart alone."""
    vouched = np.zeros(len(suspects.x), bool)
    for (pipe,), at in split(reduced.pipes.take(suspects.rows)):
        if pipe in screen.of_pipes:
            vouched[at] = ~screen.of_pipes[pipe].rejects(suspects.x[at], suspects.y[at], suspects.sigma[at])[0]
    if screen.by_drop:
        vouched |= ~screen.by_drop.rejects(screen.x_by_drop(reduced, suspects), suspects.y, suspects.sigma)[0]
    if screen.curve and screen.axes.on_moody_chart:
        row_gap = suspects.above_chart(reduced, screen.axes.regime)
        trend_gap = row_gap - deviation
        vouched |= (np.abs(row_gap) <= _ON_CHART) & (np.abs(trend_gap) >= 2 * _ON_CHART)
    return vouched


def _confirmed_by_repeats(x: Array, deviation: Array, far: Mask) -> Mask:
    """Tell which rows have repeats that all lie off alike. Unless it is gross, that is the setting's error."""
    if len(x) > _SHORT_RUN:
        return np.zeros(len(x), bool)
    is_repeat = np.abs(x[:, None] - x) < SAME_READING
    is_off_alike = far & (np.abs(deviation[:, None] - deviation) < np.abs(deviation[:, None]) / 2)
    all_repeats_agree = (is_repeat.sum(axis=1) > 1) & (is_off_alike | ~is_repeat).all(axis=1)
    return np.asarray(all_repeats_agree & (np.abs(deviation) < _GROSS))


def _flag_wrong_signs(screening: Screening, reduced: Reduced) -> None:
    """Flag a piece's rows that have no logarithm: those of the wrong sign, among others that are well above zero."""
    for (group,), rows in split(reduced.groups):
        if group in screening.pieces:
            (axes,) = axes_of(screening.pieces[group])
            has_wrong_sign = reduced.array(axes.y)[rows] <= -axes.datum
            reduced.bits[among(rows, has_wrong_sign)] |= BIT["outlier"]
