"""Flagging the outliers and the late-transition rows of each group."""

import math
from dataclasses import dataclass, field

import numpy as np

from fitting.columns import Rows, split
from fitting.evaluation.rows import Reduced, geometry_origins
from fitting.evaluation.screening import Screen, fit_screen, laminar_run
from fitting.evaluation.uncertainty import about_curve
from fitting.flags import BIT
from fitting.physics.arrays import Array, Mask, Values
from fitting.physics.flow import LAMINAR, TRANSITIONAL, TURBULENT, USUAL_SLOPE
from fitting.physics.friction import colebrook
from fitting.scatter import find_crossover, uneven_variance

_STATED_SIGMAS = 4.0
"""No row within this many of its stated standard uncertainties is a misprint."""
_OWN_SCREEN_ROWS = 4
_KNEE = 0.2
"""Drag reduction sets in with a knee, which the screen must follow. Only gross misprints are sought there."""
_NOISIEST = 0.15
_MOST_OWN_SCREENS = 50
_FAR_FROM_THEORY = math.log(5)
_BELOW_TURBULENT = -0.1
_OUTSIDE_TRANSITION = math.log(2)


@dataclass(frozen=True)
class _Points:
    """The rows of one group and regime, in the logarithms in which they are screened."""

    rows: Rows
    x: Array
    y: Array
    slope: float
    sigma: Values
    floor: Values


@dataclass
class Judge:
    """One group's screens. A row of a pipe with a screen of its own must fail that too: pipes may truly differ."""

    on_flow_curve: bool
    several_pipes: bool
    drag_reducing: bool
    crossovers: dict[int, tuple[float, float]] = field(default_factory=dict)
    """By regime, where the scatter grows toward low flow: the crossover shear, and the largest sigma to allow."""
    near_theory: bool = False
    """The screened rows lie near the Moody chart, which can then stand in for a regime with too few rows."""
    screens: dict[int, Screen] = field(default_factory=dict)
    own: dict[tuple[int, str], Screen] = field(default_factory=dict)
    late_limit: float = -math.inf

    def points(self, reduced: Reduced, rows: Rows, regime: int) -> _Points | None:
        chosen = reduced.array("regime")[rows] == regime
        if not chosen.any():
            return None
        if not chosen.all():
            rows = np.arange(reduced.count)[rows][chosen]
        on_curve = self.on_flow_curve and regime == LAMINAR
        axes, slope = (
            (("shear_rate", "wall_shear"), 1.0) if on_curve else (("reynolds", "f_fanning"), USUAL_SLOPE[regime])
        )
        x, y = (np.log(reduced.array(name)[rows]) for name in axes)
        stated = about_curve(
            reduced.shifts, [origin for origin in reduced.shifts if origin[0] == "random"], axes, slope, rows
        )
        between_pipes = about_curve(
            reduced.shifts, geometry_origins(reduced.shifts) * self.several_pipes, axes, slope, rows
        )
        sigma = np.maximum(stated, 1e-6) if np.ndim(stated) else 1.0
        if regime in self.crossovers:
            crossover, most = self.crossovers[regime]
            sigma = np.minimum(np.sqrt(uneven_variance(reduced.array("wall_shear")[rows], crossover)), most)
        floor = _STATED_SIGMAS * np.hypot(stated, math.sqrt(2) * between_pipes)
        return _Points(
            rows, x, y, slope, sigma, np.maximum(floor, _KNEE * (self.drag_reducing and regime == TURBULENT))
        )


def build_judge(
    sample: Reduced, rows: Rows, on_flow_curve: bool, drag_reducing: bool, rows_per_sampled: float
) -> Judge:
    judge = Judge(on_flow_curve, len(np.unique(sample.pipes.codes[rows])) > 1, drag_reducing)
    laminar_level = 0.0
    for regime in (LAMINAR, TURBULENT):
        points = judge.points(sample, rows, regime)
        if points is None:
            continue
        excess = points.y - _theory(points, sample, LAMINAR)
        keep = np.ones(len(points.x), bool)
        if regime == LAMINAR:
            laminar_level = 0.0 if on_flow_curve else float(np.median(excess))
        else:
            judge.late_limit = laminar_run(points.x, excess - laminar_level, points.y)
            keep = (points.x > judge.late_limit) | (excess - laminar_level > 0.3)
        population = round(len(points.x) * rows_per_sampled)
        screen = _screen(points, keep, population)
        if screen and np.ndim(points.sigma) == 0 and (far := screen.rejects(points.x, points.y))[0][keep].any():
            mild, shear = keep & (np.abs(far[1]) < 3 * _NOISIEST), sample.array("wall_shear")[points.rows]
            if crossover := find_crossover(points.x[mild], points.y[mild], shear[mild], spare=1):
                typical = np.median(np.abs(far[1][mild]) / np.sqrt(uneven_variance(shear[mild], crossover)))
                judge.crossovers[regime] = crossover, max(_NOISIEST / max(1.5 * typical, 1e-9), 1.0)
                points = judge.points(sample, rows, regime) or points
                screen = _screen(points, keep, population)
        if screen:
            judge.screens[regime] = screen
            gap = np.median(points.y - _theory(points, sample, regime))
            judge.near_theory = not on_flow_curve and bool(abs(gap) < 0.4)
            if regime == TURBULENT and judge.late_limit > -math.inf:
                judge.late_limit = max(judge.late_limit, screen.low - 1e-9)  # rows on their way up to the curve
        pipes = list(split(sample.pipes.take(points.rows)))
        for (pipe,), own in pipes if 1 < len(pipes) <= _MOST_OWN_SCREENS else ():
            chosen = np.zeros_like(keep)
            chosen[own] = keep[own]
            if chosen.sum() >= _OWN_SCREEN_ROWS and (screen := _screen(points, chosen, population, alone=True)):
                judge.own[regime, pipe] = screen
    return judge


def _theory(points: _Points, reduced: Reduced, regime: int) -> Array:
    if regime == TURBULENT:
        return np.asarray(np.log(colebrook(np.exp(points.x), 0.0)))
    return np.asarray(np.log(np.nan_to_num(reduced.array("poiseuille")[points.rows], nan=16.0)) - points.x)


def _screen(points: _Points, chosen: Mask, population: int, alone: bool = False) -> Screen | None:
    sigma, floor = (np.broadcast_to(values, chosen.shape)[chosen] for values in (points.sigma, points.floor))
    return fit_screen(points.x[chosen], points.y[chosen], points.slope, sigma, 0.0 if alone else floor, population)


def apply_judges(judges: dict[str, Judge], reduced: Reduced) -> None:
    """Set the flags, and for each outlier the ratio of its f to the curve through the others."""
    for (group,), rows in split(reduced.groups):
        if judge := judges.get(group):
            for regime in (LAMINAR, TRANSITIONAL, TURBULENT):
                if points := judge.points(reduced, rows, regime):
                    _judge_points(judge, regime, points, reduced)


def _judge_points(judge: Judge, regime: int, points: _Points, reduced: Reduced) -> None:
    screen = judge.screens.get(regime)
    if regime == TRANSITIONAL:
        far, deviation = _outside_transition(judge, points)
    elif screen:
        far, deviation = screen.rejects(points.x, points.y, points.sigma, points.floor)
    else:
        deviation = points.y - _theory(points, reduced, regime)
        far = (np.abs(deviation) > _FAR_FROM_THEORY) & judge.near_theory
    late = (points.x <= judge.late_limit) & ((deviation < _BELOW_TURBULENT) | (screen is None)) & (regime == TURBULENT)
    if not far.any() and not late.any():
        return
    positions = np.arange(reduced.count)[points.rows]
    suspects = np.flatnonzero(far)
    for (pipe,), among in split(reduced.pipes.take(positions[suspects])):
        if own := judge.own.get((regime, pipe)):
            at = suspects[among]
            far[at] = own.rejects(points.x[at], points.y[at], np.broadcast_to(points.sigma, far.shape)[at])[0]
    far &= ~late
    reduced.bits[positions[late]] |= BIT["late_transition"]
    reduced.bits[positions[far]] |= BIT["outlier"]
    reduced.put(reduced.values, "outlier_ratio", positions[far], np.exp(deviation[far]))
    if late.any():
        reduced.values["regime"] = np.array(reduced.array("regime"))
        reduced.values["regime"][positions[late]] = TRANSITIONAL


def _outside_transition(judge: Judge, points: _Points) -> tuple[Mask, Array]:
    """Transition has no single curve, but its rows lie between the laminar and the turbulent one."""
    deviation = np.zeros(len(points.x))
    if (turbulent := judge.screens.get(TURBULENT)) and not judge.on_flow_curve:
        upper = turbulent(points.x)
        lower = np.minimum(judge.screens[LAMINAR](points.x) if LAMINAR in judge.screens else upper - 1, upper)
        deviation = points.y - np.clip(points.y, lower, upper)
    return np.abs(deviation) > _OUTSIDE_TRANSITION, deviation
