"""Flagging the outliers and the late-transition rows of each group."""

import math

import numpy as np

from fitting.evaluation.rows import Reduced
from fitting.evaluation.screens import FAR_FROM_THEORY, GroupScreens, Screened, Screening, theory
from fitting.physics.arrays import Array, Mask, Values
from fitting.physics.flow import LAMINAR, TRANSITIONAL, TURBULENT, UNKNOWN
from fitting.pieces.registry import PIECES
from fitting.storage.columns import split
from fitting.vocabulary.flags import BIT

_BELOW_TURBULENT = -0.1
_OUTSIDE_TRANSITION = math.log(2)
_ON_A_CURVE = 0.04
"""A row this near the Moody chart is no outlier where it is the others that lie off it."""
_SAME_SETTING, _GROSS = 0.005, 0.35
"""In ln Re, and in ln f."""
_SHORT_RUN = 100


def flag_outliers(screening: Screening, reduced: Reduced) -> None:
    """Set the flags, and for each outlier the ratio of its f to the curve through the others."""
    for (part,), rows in split(screening.parts(reduced)):
        if screens := screening.screens.get(part):
            for regime in (UNKNOWN,) if screens.record else (LAMINAR, TRANSITIONAL, TURBULENT):
                if points := screens.points(reduced, rows, regime):
                    (_flag_piece if screens.record else _flag_points)(screens, regime, points, reduced)
    for (group,), rows in split(reduced.groups) if screening.pieces else ():
        if record := screening.pieces.get(group):  # a row of the wrong sign, among others that are well above zero
            lacks_logarithm = reduced.array(PIECES[record.piece].column)[rows] + record.datum <= 0
            reduced.bits[np.arange(reduced.count)[rows][lacks_logarithm]] |= BIT["outlier"]
    reduced.bits[reduced.bits & BIT["left_out"] != 0] &= ~(BIT["outlier"] | BIT["late_transition"])


def _flag_piece(screens: GroupScreens, regime: int, points: Screened, reduced: Reduced) -> None:
    if screen := screens.by_regime.get(regime):
        far, deviation = screen.rejects(points.x, points.y, points.sigma, points.floor)
        far &= ~_confirmed_by_repeats(points.x, deviation, far)
        positions = np.arange(reduced.count)[points.rows][far]
        reduced.bits[positions] |= BIT["outlier"]
        if screens.record and not screens.record.datum:
            reduced.put(reduced.values, "outlier_ratio", positions, np.exp(deviation[far]))


def _flag_points(screens: GroupScreens, regime: int, points: Screened, reduced: Reduced) -> None:
    screen = screens.by_regime.get(regime)
    if regime == TRANSITIONAL:
        far, deviation = _outside_transition(screens, points)
    elif screen:
        far, deviation = screen.rejects(points.x, points.y, points.sigma, points.floor)
    else:
        deviation = points.y - theory(points, reduced, regime)
        far = (np.abs(deviation) > FAR_FROM_THEORY) & screens.near_theory
    late = points.x <= (screens.late_limit if regime == TURBULENT else -math.inf)
    if late.any():
        late &= (deviation < np.minimum(_BELOW_TURBULENT, -points.floor / 2)) | (screen is None)
    if not far.any() and not late.any():
        return
    positions = np.arange(reduced.count)[points.rows]
    suspects = np.flatnonzero(far)
    for (pipe,), among in split(reduced.pipes.take(positions[suspects])):
        if own := screens.own.get((regime, pipe)):
            at = suspects[among]
            far[at] = own.rejects(points.x[at], points.y[at], np.broadcast_to(points.sigma, far.shape)[at])[0]
    if screen and not (screens.on_flow_curve and regime == LAMINAR):
        own_gap = points.y - theory(points, reduced, regime)
        far &= (np.abs(own_gap) > _ON_A_CURVE) | (np.abs(own_gap - deviation) < 2 * _ON_A_CURVE)
    far &= ~late & ~_confirmed_by_repeats(points.x, deviation, far)
    reduced.bits[positions[late]] |= BIT["late_transition"]
    reduced.bits[positions[far]] |= BIT["outlier"]
    reduced.put(reduced.values, "outlier_ratio", positions[far], np.exp(deviation[far]))
    if late.any():
        reduced.values["regime"] = np.array(reduced.array("regime"))
        reduced.values["regime"][positions[late]] = TRANSITIONAL


def _confirmed_by_repeats(x: Array, deviation: Array, far: Mask) -> Values:
    """Repeats that all lie off alike are no misprints. Unless it is gross, that is the setting's error or the rig's."""
    if len(x) > _SHORT_RUN:
        return np.False_
    twins = np.abs(x[:, None] - x) < _SAME_SETTING
    alike = far & (np.abs(deviation[:, None] - deviation) < np.abs(deviation[:, None]) / 2)
    return (twins.sum(axis=1) > 1) & (alike | ~twins).all(axis=1) & (np.abs(deviation) < _GROSS)


def _outside_transition(screens: GroupScreens, points: Screened) -> tuple[Mask, Array]:
    """Transition has no single curve, but its rows lie between the laminar and the turbulent one."""
    deviation = np.zeros(len(points.x))
    if (turbulent := screens.by_regime.get(TURBULENT)) and not screens.on_flow_curve:
        upper = turbulent(points.x)
        lower = np.minimum(screens.by_regime[LAMINAR](points.x) if LAMINAR in screens.by_regime else upper - 1, upper)
        deviation = points.y - np.clip(points.y, lower, upper)
    return np.abs(deviation) > _OUTSIDE_TRANSITION, deviation
