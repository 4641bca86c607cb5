"""The robust curves and limits against which each group's rows are judged, from a sample of them."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from fitting.correlations.rows.bend import bend, knee_of
from fitting.evaluation.rows import Recipe, Reduced, geometry_origins
from fitting.evaluation.uncertainty import about_curve
from fitting.evaluation.variables import LevelEdges, joined
from fitting.physics.arrays import Array, Mask, Values
from fitting.physics.flow import LAMINAR, TURBULENT, UNKNOWN, USUAL_SLOPE, poiseuille_or_round
from fitting.physics.friction import colebrook
from fitting.pieces.registry import PIECES
from fitting.statistics.levels import varies
from fitting.statistics.robust import Screen, fit_screen
from fitting.statistics.scatter import find_crossover, uneven_variance
from fitting.statistics.sweeps import SweepEffect
from fitting.storage.columns import Labels, Rows, split
from fitting.storage.provenance import PieceRecord

_STATED_SIGMAS = 4.0
"""No row within this many of its stated standard uncertainties is a misprint."""
_OWN_SCREEN_ROWS = 4
_KNEE = 0.2
"""Drag reduction sets in with a knee, which the screen must follow. Only gross misprints are sought there."""
_NOISIEST = 0.15
FAR_FROM_THEORY = math.log(5)
"""In ln f."""
_MOST_OWN_SCREENS = 50
_LONE_LATE_ROW = math.log(8000)
"""Beyond this Re, one row on the laminar line is likelier a low reading than a quiet rig."""
_STRICTER = 5
"""The Moody chart can vouch for a pipe's row. Nothing can for a piece's, so false alarms are made this much rarer."""
_ROWS_TO_SCREEN_A_LEVEL = 6
_OF_THE_EFFECT = 0.25
"""A variable may bend a curve as no polynomial does: a knee, or the dip of a sand wall. So a row is no misprint for
being off by this share of the variables' whole effect, up to that of a knee.
"""


@dataclass(frozen=True)
class Screened:
    """The rows of one group and regime, in the logarithms in which they are screened."""

    rows: Rows
    x: Array
    y: Array
    slope: float
    sigma: Values
    floor: Values


@dataclass
class GroupScreens:
    """One group's screens. A row of a pipe with a screen of its own must fail that too: pipes may truly differ."""

    on_flow_curve: bool
    several_pipes: bool
    drag_reducing: bool
    crossovers: dict[int, tuple[float, float]] = field(default_factory=dict)
    """By regime, where the scatter grows toward low flow: the crossover shear, and the largest sigma to allow."""
    near_theory: bool = False
    """The screened rows lie near the Moody chart, which can then stand in for a regime with too few rows."""
    by_regime: dict[int, Screen] = field(default_factory=dict)
    own: dict[tuple[int, str], Screen] = field(default_factory=dict)
    late_limit: float = -math.inf
    effects: dict[int, SweepEffect] = field(default_factory=dict)
    """By regime, that of variables whose levels are too small to be screened apart."""
    allowances: dict[int, float] = field(default_factory=dict)
    """By regime, the deviation that the variables could explain."""
    record: PieceRecord | None = None
    """Of a fitting, a meter or a bed. Its rows are all of the regime 'unknown'."""
    knee: float = 0.0
    """Of a piece's bend, which is taken out first."""

    @property
    def regimes(self) -> tuple[int, ...]:
        return (UNKNOWN,) if self.record else (LAMINAR, TURBULENT)

    def measured(self, reduced: Reduced, rows: Rows, name: str) -> Array:
        return np.asarray(reduced.array(name)[rows] + self.record.datum if self.record else reduced.array(name)[rows])

    def reading(self, reduced: Reduced, rows: Rows) -> Array:
        """In Pa, beside which a gauge's fixed noise counts."""
        if not self.record:
            return np.asarray(reduced.array("wall_shear")[rows])
        return PIECES[self.record.piece].pascals_per_e_fold(lambda name: reduced.array(name)[rows], self.record.datum)

    def points(self, reduced: Reduced, rows: Rows, regime: int) -> Screened | None:
        axes, slope = ("reynolds", "f_fanning"), USUAL_SLOPE.get(regime, 0.0)
        if self.record:
            axes = "reynolds", PIECES[self.record.piece].column
        elif self.on_flow_curve and regime == LAMINAR:
            axes, slope = ("shear_rate", "wall_shear"), 1.0
        chosen = (reduced.array("regime")[rows] == regime) & (self.measured(reduced, rows, axes[1]) > 0)
        if not chosen.any():
            return None
        if not chosen.all():
            rows = np.arange(reduced.count)[rows][chosen]
        x, y = np.log(reduced.array(axes[0])[rows]), np.log(self.measured(reduced, rows, axes[1]))
        stated = about_curve(
            reduced.shifts, [origin for origin in reduced.shifts if origin[0] == "random"], axes, slope, rows
        )
        between_pipes = about_curve(
            reduced.shifts, geometry_origins(reduced.shifts) * self.several_pipes, axes, slope, rows
        )
        if self.record:
            stated = stated * np.abs(1 - self.record.datum * np.exp(-y)) if np.ndim(stated) else stated
            y = y - bend(x, self.knee)
        sigma = np.maximum(stated, 1e-6) if np.ndim(stated) else 1.0
        if regime in self.crossovers:
            crossover, most = self.crossovers[regime]
            sigma = np.minimum(np.sqrt(uneven_variance(self.reading(reduced, rows), crossover)), most)
        floor = _STATED_SIGMAS * np.hypot(stated, math.sqrt(2) * between_pipes)
        if effect := self.effects.get(regime):
            y = y - effect(x, {name: reduced.array(name)[rows] for name in effect.ranges})
        floor = np.maximum(floor, self.allowances.get(regime, 0.0))
        return Screened(
            rows, x, y, slope, sigma, np.maximum(floor, _KNEE * (self.drag_reducing and regime == TURBULENT))
        )


@dataclass(frozen=True)
class Screening:
    """The screens of each group or, where variables have levels, of each level in a group."""

    levels: LevelEdges
    pieces: Mapping[str, PieceRecord]
    screens: dict[str, GroupScreens] = field(default_factory=dict)

    def parts(self, reduced: Reduced) -> Labels:
        return joined(reduced.groups, self.levels.labels({name: reduced.array(name) for name in self.levels.edges}))


def build_screening(
    sample: Reduced,
    recipe: Recipe,
    inferred: Collection[str],
    pieces: Mapping[str, PieceRecord],
    rows_per_sampled: float,
) -> Screening:
    """``inferred`` are the groups whose Re comes from their own flow curve."""
    variables = {name: sample.array(name) for name in recipe.variables.columns if name in sample.values}
    screening = Screening(LevelEdges.of(variables, _ROWS_TO_SCREEN_A_LEVEL), pieces)
    sweeps = [name for name in variables if name not in screening.levels.edges]
    parts = screening.parts(sample)
    for (group,), in_group in () if recipe.rig.keep_outliers else split(sample.groups):
        blank = GroupScreens(group in inferred, False, bool(recipe.rig.drag_reduction), record=pieces.get(group))
        effects = _effects(blank, sample, in_group, list(variables))
        allowances = {regime: min(_OF_THE_EFFECT * effect.extent, _KNEE) for regime, effect in effects.items()}
        levels = list(split(parts.take(in_group)))
        for (part,), own in levels:
            rows = in_group if isinstance(own, slice) else np.arange(sample.count)[in_group][own]
            screens = screening.screens[part] = GroupScreens(
                blank.on_flow_curve,
                len(np.unique(sample.pipes.codes[rows])) > 1,
                blank.drag_reducing,
                effects=_effects(blank, sample, rows, sweeps),
                allowances=allowances,
                record=blank.record,
            )
            (_fit_screen_of_piece if blank.record else _fit_screens)(
                screens, sample, rows, rows_per_sampled * len(levels)
            )
    return screening


def _effects(screens: GroupScreens, sample: Reduced, rows: Rows, variables: list[str]) -> dict[int, SweepEffect]:
    """By regime, of those variables that differ among the rows."""
    effects = {}
    for regime in screens.regimes if variables else ():
        if points := screens.points(sample, rows, regime):
            values = {name: sample.array(name)[points.rows] for name in variables}
            if varied := {name: own for name, own in values.items() if np.isfinite(own).all() and varies(own)}:
                effects[regime] = SweepEffect.of(points.x, points.y, varied)
    return effects


def _fit_screens(screens: GroupScreens, sample: Reduced, rows: Rows, rows_per_screened: float) -> None:
    """The chance of a false alarm is shared among all rows of the group, which these stand for."""
    on_flow_curve = screens.on_flow_curve
    laminar_level = 0.0
    for regime in (LAMINAR, TURBULENT):
        points = screens.points(sample, rows, regime)
        if points is None:
            continue
        excess = points.y - theory(points, sample, LAMINAR)
        keep = np.ones(len(points.x), bool)
        if regime == LAMINAR:
            laminar_level = 0.0 if on_flow_curve else float(np.median(excess))
        else:
            screens.late_limit = laminar_run(points.x, excess - laminar_level, points.y)
            keep = (points.x > screens.late_limit) | (excess - laminar_level > 0.3)
        population = round(len(points.x) * rows_per_screened)
        screen, points = _screen_allowing_for_noise(screens, sample, points, regime, keep, population)
        if not screen and regime == TURBULENT and _lie_above_any_turbulent_curve(points, sample):
            screens.late_limit = -math.inf
        if screen:
            screens.by_regime[regime] = screen
            gap = np.median(points.y - theory(points, sample, regime))
            screens.near_theory = not on_flow_curve and bool(abs(gap) < 0.4)
            if regime == TURBULENT and screens.late_limit > -math.inf:
                screens.late_limit = max(screens.late_limit, screen.low - 1e-9)  # rows on their way up to the curve
        pipes = list(split(sample.pipes.take(points.rows)))
        for (pipe,), own in pipes if 1 < len(pipes) <= _MOST_OWN_SCREENS else ():
            chosen = np.zeros_like(keep)
            chosen[own] = keep[own]
            if chosen.sum() >= _OWN_SCREEN_ROWS and (screen := _screen(points, chosen, population, alone=True)):
                screens.own[regime, pipe] = screen


def _lie_above_any_turbulent_curve(points: Screened, sample: Reduced) -> bool:
    """Such rows may fall as 1/Re, but that is a wrong viscosity or unit, and no late transition."""
    return bool(np.min(points.y - theory(points, sample, TURBULENT)) > FAR_FROM_THEORY)


def _screen_allowing_for_noise(
    screens: GroupScreens, sample: Reduced, points: Screened, regime: int, keep: Mask, population: int
) -> tuple[Screen | None, Screened]:
    """Before any row is rejected, see whether the scatter simply grows toward low readings."""
    screen = _screen(points, keep, population)
    if not screen or np.max(points.sigma) >= 2 * np.min(points.sigma):
        return screen, points
    far, deviation = screen.rejects(points.x, points.y, points.sigma)
    if not far[keep].any():
        return screen, points
    mild, reading = keep & (np.abs(deviation) < 3 * _NOISIEST), screens.reading(sample, points.rows)
    if crossover := find_crossover(points.x[mild], points.y[mild], reading[mild], spare=1):
        typical = np.median(np.abs(deviation[mild]) / np.sqrt(uneven_variance(reading[mild], crossover)))
        screens.crossovers[regime] = crossover, max(_NOISIEST / max(1.5 * typical, 1e-9), 1.0)
        points = screens.points(sample, points.rows, regime) or points
        screen = _screen(points, keep, population)
    return screen, points


def _fit_screen_of_piece(screens: GroupScreens, sample: Reduced, rows: Rows, rows_per_screened: float) -> None:
    if not (points := screens.points(sample, rows, UNKNOWN)):
        return
    screens.knee = knee_of(points.x, points.y)
    points = screens.points(sample, rows, UNKNOWN) or points
    keep, population = np.ones(len(points.x), bool), round(_STRICTER * len(points.x) * rows_per_screened)
    if screen := _screen_allowing_for_noise(screens, sample, points, UNKNOWN, keep, population)[0]:
        screens.by_regime[UNKNOWN] = screen


def theory(points: Screened, reduced: Reduced, regime: int) -> Array:
    if regime == TURBULENT:
        return np.asarray(np.log(colebrook(np.exp(points.x), 0.0)))
    return np.asarray(np.log(poiseuille_or_round(reduced.array("poiseuille")[points.rows])) - points.x)


def _screen(points: Screened, chosen: Mask, population: int, alone: bool = False) -> Screen | None:
    sigma, floor = (np.broadcast_to(values, chosen.shape)[chosen] for values in (points.sigma, points.floor))
    return fit_screen(points.x[chosen], points.y[chosen], points.slope, sigma, 0.0 if alone else floor, population)


def laminar_run(x: Array, excess: Array, y: Array) -> float:
    """The ln Re up to which rows above the turbulent limit stay on the laminar line, or −∞.

    ``excess`` is ln(f / laminar f). A turbulent curve that is too low also crosses the laminar line, so the rows
    must follow its slope, or be followed by a jump.
    """
    order = np.argsort(x)
    x, y, near = x[order], y[order], (np.abs(excess[order]) < 0.3) & (x[order] < math.log(1e5))
    ends = np.flatnonzero(near & (2 * np.cumsum(near) > np.arange(1, len(x) + 1)))
    if not len(ends):
        return -math.inf
    end = ends[-1]
    run = np.flatnonzero(near[: end + 1])
    if len(run) == 1 and x[end] > _LONE_LATE_ROW:
        return -math.inf
    steep = x[end] - x[run[0]] > 0.05 and np.polyfit(x[run] - x[end], y[run], 1)[0] < -0.8
    jumps = end + 1 < len(x) and np.median(y[end + 1 : end + 4]) > y[end] + 0.2
    return float(x[end]) if steep or jumps else -math.inf
