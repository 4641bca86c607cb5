"""The robust curves and limits against which each group's rows are judged, from a sample of them."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from fitting.correlations.rows.axes import AXES, FLOW_CURVE, Axes, axes_of
from fitting.correlations.rows.bend import bend, knee_of
from fitting.correlations.rows.summary import among
from fitting.evaluation.rows import Reduced
from fitting.evaluation.variables import LevelEdges, joined
from fitting.physics.arrays import Array, Mask, Values
from fitting.physics.flow import LAMINAR, TRANSITIONAL, TURBULENT, UNKNOWN
from fitting.physics.friction import moody
from fitting.rig.keys import Rig
from fitting.statistics.levels import varies
from fitting.statistics.robust import Screen, fit_screen
from fitting.statistics.scatter import find_crossover, uneven_variance
from fitting.statistics.sweeps import SweepEffect
from fitting.storage.columns import Labels, Rows, split
from fitting.storage.provenance import PieceRecord

FAR_FROM_CHART = math.log(5)
_NEAR_CHART = 0.4
_ON_LAMINAR_LINE = 0.3
"""All three in ln f."""
_STATED_SIGMAS = 4.0
"""No row within this many of its stated standard uncertainties is a misprint."""
_ONSET = 0.2
"""Drag reduction sets in with a knee, which the screen must follow. Only gross misprints are sought there."""
_OF_THE_EFFECT = 0.25
"""A variable may bend a curve as no polynomial does: a knee, or the dip of a sand wall. So a row is no misprint for
being off by this share of the variables' whole effect, up to that of an onset.
"""
_NOISIEST = 0.15
"""The largest scatter that is put down to a gauge's noise."""
_STRICTER = 5
"""The Moody chart can vouch for a row of a regime. Nothing can for other rows, so false alarms are this much rarer."""
_ROWS_TO_SCREEN_A_LEVEL = 6
_MOST_PIPES_APART = 50
_LONE_LATE_ROW = math.log(8000)
"""Beyond this Re, one row on the laminar line is likelier a low reading than a quiet rig."""
_LATEST_TRANSITION = math.log(1e5)


@dataclass(frozen=True)
class Plotted:
    """Some rows in the logarithms in which they are screened, less any bend and any effect of variables."""

    rows: Rows
    x: Array
    y: Array
    sigma: Values
    """In proportion to each row's noise."""
    floor: Values
    """No row that is off by less than this is an outlier."""

    def take(self, chosen: Mask) -> "Plotted":
        sigma, floor = (np.broadcast_to(values, chosen.shape)[chosen] for values in (self.sigma, self.floor))
        return Plotted(among(self.rows, chosen), self.x[chosen], self.y[chosen], sigma, floor)

    def above_chart(self, reduced: Reduced, regime: int) -> Array:
        """Return how far each row lies above the Moody chart's smooth curve for that regime, in ln f."""
        chart = moody(np.exp(self.x), regime == TURBULENT, poiseuille=reduced.array("poiseuille")[self.rows])
        return np.asarray(self.y - np.log(chart))


@dataclass
class SeriesScreen:
    """How the rows of one series are plotted, and the curves against which they are judged."""

    axes: Axes
    several_pipes: bool = False
    allowance: float = 0.0
    """A deviation that a variable or the onset of drag reduction could explain."""
    effect: SweepEffect | None = None
    """That of variables whose levels are too small to be screened apart."""
    knee: float = 0.0
    crossover: float = 0.0
    """The reading below which the scatter grows, if it does."""
    largest_sigma: float = math.inf
    curve: Screen | None = None
    """None where the rows are too few."""
    of_pipes: dict[str, Screen] = field(default_factory=dict)
    """A row must fail the screen of its own pipe too, since pipes may truly differ."""
    by_drop: Screen | None = None
    """A piece's rows against the Re that their drops imply. They must fail this too, as the flow may be noisy."""
    late_limit: float = -math.inf
    """The ln Re up to which rows may be not yet turbulent."""

    def plot(self, reduced: Reduced, rows: Rows) -> Plotted | None:
        """Return those of the rows that belong to this series, or None if none does."""
        axes = self.axes
        belongs = (reduced.array("regime")[rows] == axes.regime) & (reduced.array(axes.y)[rows] > -axes.datum)
        if not belongs.any():
            return None
        rows = among(rows, belongs)
        measured = reduced.array(axes.y)[rows]
        x, y = np.log(reduced.array(axes.x)[rows]), axes.log_y(measured)
        if self.knee:
            y = y - bend(x, self.knee)
        if self.effect:
            y = y - self.effect(x, {name: reduced.array(name)[rows] for name in self.effect.ranges})

        random, of_geometry = self._stated_errors(reduced, rows, measured)
        sigma = np.maximum(random, 1e-6) if np.ndim(random) else 1.0
        if self.crossover:
            variance = uneven_variance(self.reading(reduced, rows), self.crossover)
            sigma = np.minimum(np.sqrt(variance), self.largest_sigma)
        floor = _STATED_SIGMAS * np.hypot(random, math.sqrt(2) * of_geometry)  # two pipes each have that error
        return Plotted(rows, x, y, sigma, np.maximum(floor, self.allowance))

    def x_by_drop(self, reduced: Reduced, plotted: Plotted) -> Array:
        return self.axes.x_by_drop(plotted.x, self.axes.log_y(reduced.array(self.axes.y)[plotted.rows]))

    def reading(self, reduced: Reduced, rows: Rows) -> Array:
        return self.axes.reading_of(lambda name: reduced.array(name)[rows])

    def _stated_errors(self, reduced: Reduced, rows: Rows, measured: Array) -> tuple[Values, Values]:
        """Return the rows' stated uncertainty across the usual curve: the random, and that which sets pipes apart."""
        axes, random, of_geometry = self.axes, 0.0, 0.0
        for source, shifts in reduced.shifts.items():
            sets_pipes_apart = self.several_pipes and source.scope == "pipe" and source.is_stated
            if source.kind != "random" and not sets_pipes_apart:
                continue
            across = axes.shift_of_log_y(shifts[axes.y][rows], measured) - axes.usual_slope * shifts[axes.x][rows]
            if sets_pipes_apart:
                of_geometry = of_geometry + across**2
            else:
                random = random + across**2
        return np.sqrt(random), np.sqrt(of_geometry)


@dataclass
class GroupScreens:
    """The screens of one group, or of one level in it."""

    by_regime: dict[int, SeriesScreen]
    near_chart: bool = False
    """The screened rows lie near the Moody chart, which can then stand in for a regime with too few rows."""

    @property
    def on_moody_chart(self) -> bool:
        return all(screen.axes.on_moody_chart for screen in self.by_regime.values())


@dataclass(frozen=True)
class Screening:
    """The screens of all groups. It has none where outliers are to be kept."""

    levels: LevelEdges
    pieces: Mapping[str, PieceRecord]
    screens: dict[str, GroupScreens] = field(default_factory=dict)
    """By the label that ``parts`` gives."""

    def parts(self, reduced: Reduced) -> Labels:
        """Label each row with its group and, where variables have levels, its level."""
        return joined(reduced.groups, self.levels.labels({name: reduced.array(name) for name in self.levels.edges}))


def build_screening(
    sample: Reduced,
    rig: Rig,
    variables: Sequence[str],
    inferred: Collection[str],
    pieces: Mapping[str, PieceRecord],
    rows_per_sampled: float,
) -> Screening:
    """Fit the screens of every group to a sample. ``inferred`` are the groups whose Re comes from their flow curve."""
    variables = [name for name in variables if name in sample.values]
    levels = LevelEdges.of({name: sample.array(name) for name in variables}, _ROWS_TO_SCREEN_A_LEVEL)
    screening = Screening(levels, pieces)
    if rig.keep_outliers:
        return screening
    sweeps, parts = [name for name in variables if name not in levels.edges], screening.parts(sample)
    for (group,), in_group in split(sample.groups):
        allowances = {
            axes: _allowance(sample, in_group, axes, variables, rig)
            for axes in _axes_to_screen(pieces.get(group), group in inferred)
        }
        of_levels = list(split(parts.take(in_group)))
        for (part,), in_level in of_levels:
            rows = in_group if isinstance(in_level, slice) else np.arange(sample.count)[in_group][in_level]
            several_pipes = len(np.unique(sample.pipes.codes[rows])) > 1
            by_regime = {
                axes.regime: SeriesScreen(axes, several_pipes, allowance, _effect(sample, rows, axes, sweeps))
                for axes, allowance in allowances.items()
            }
            screening.screens[part] = _fitted(GroupScreens(by_regime), sample, rows, rows_per_sampled * len(of_levels))
    return screening


def _axes_to_screen(record: PieceRecord | None, has_flow_curve: bool) -> Sequence[Axes]:
    """Return them from the slowest rows up. An inferred viscosity puts laminar rows on 16/Re by construction."""
    if record:
        return axes_of(record)
    return FLOW_CURVE if has_flow_curve else AXES["laminar"], AXES["transitional"], AXES["turbulent"]


def _allowance(sample: Reduced, rows: Rows, axes: Axes, variables: Sequence[str], rig: Rig) -> float:
    if rig.drag_reduction and axes.regime == TURBULENT:
        return _ONSET
    effect = _effect(sample, rows, axes, variables)
    return min(_OF_THE_EFFECT * effect.extent, _ONSET) if effect else 0.0


def _effect(sample: Reduced, rows: Rows, axes: Axes, variables: Sequence[str]) -> SweepEffect | None:
    """Return the effect of those variables that differ among the rows, if any does."""
    if not variables or axes.regime == TRANSITIONAL:
        return None
    plotted = SeriesScreen(axes).plot(sample, rows)
    if plotted is None:
        return None
    columns = {name: sample.array(name)[plotted.rows] for name in variables}
    varied = {name: values for name, values in columns.items() if np.isfinite(values).all() and varies(values)}
    return SweepEffect.of(plotted.x, plotted.y, varied) if varied else None


def _fitted(screens: GroupScreens, sample: Reduced, rows: Rows, rows_per_screened: float) -> GroupScreens:
    """Fit the screen of each regime but transition, which has no single curve.

    The chance of a false alarm is shared among all rows of the group, of which each of these stands for several.
    """
    laminar_level = 0.0
    for regime, screen in screens.by_regime.items():
        plotted = None if regime == TRANSITIONAL else screen.plot(sample, rows)
        if plotted is None:
            continue
        population = round(len(plotted.x) * rows_per_screened * (_STRICTER if regime == UNKNOWN else 1))
        if regime == TURBULENT:
            _fit_beyond_late_rows(screen, sample, plotted, laminar_level, population)
        else:
            _fit(screen, sample, plotted, population)
        if screens.on_moody_chart:
            level = float(np.median(plotted.above_chart(sample, regime)))
            if regime == LAMINAR:
                laminar_level = level
            if screen.curve:
                screens.near_chart = abs(level) < _NEAR_CHART
    return screens


def _fit(screen: SeriesScreen, sample: Reduced, plotted: Plotted, population: int) -> None:
    """Fit the curve of all these rows, allowing for a bend and for a gauge's noise, and then that of each pipe."""
    screen.knee = knee_of(screen.axes, plotted.x, plotted.y)
    if screen.knee:
        plotted = screen.plot(sample, plotted.rows) or plotted
    slope = screen.axes.usual_slope
    screen.curve = fit_screen(plotted.x, plotted.y, slope, plotted.sigma, plotted.floor, population)

    screen.crossover, screen.largest_sigma = _growth_of_scatter(screen, sample, plotted)
    if screen.crossover:
        plotted = screen.plot(sample, plotted.rows) or plotted
        screen.curve = fit_screen(plotted.x, plotted.y, slope, plotted.sigma, plotted.floor, population)

    if screen.axes.flow_noise_slope and screen.curve:
        x_by_drop = screen.x_by_drop(sample, plotted)
        screen.by_drop = fit_screen(x_by_drop, plotted.y, slope, plotted.sigma, plotted.floor, population)

    pipes = list(split(sample.pipes.take(plotted.rows)))
    if not 1 < len(pipes) <= _MOST_PIPES_APART:
        return
    sigma = np.broadcast_to(plotted.sigma, plotted.x.shape)
    for (pipe,), in_pipe in pipes:
        curve = fit_screen(plotted.x[in_pipe], plotted.y[in_pipe], slope, sigma[in_pipe], population=population)
        if curve:
            screen.of_pipes[pipe] = curve


def _growth_of_scatter(screen: SeriesScreen, sample: Reduced, plotted: Plotted) -> tuple[float, float]:
    """See whether rows would be rejected only because the scatter grows toward low readings.

    Return the crossover, which is 0 if it does not, and the largest sigma to allow.
    """
    if not screen.curve or np.max(plotted.sigma) >= 2 * np.min(plotted.sigma):
        return 0.0, math.inf  # too few rows, or uneven errors are stated already
    far, deviation = screen.curve.rejects(plotted.x, plotted.y, plotted.sigma)
    if not far.any():
        return 0.0, math.inf
    mild = np.abs(deviation) < 3 * _NOISIEST
    reading = screen.reading(sample, plotted.rows)[mild]
    crossover = find_crossover(plotted.x[mild], plotted.y[mild], reading, spare=1)
    if not crossover:
        return 0.0, math.inf
    noise = 1.5 * np.median(np.abs(deviation[mild]) / np.sqrt(uneven_variance(reading, crossover)))
    return crossover, max(_NOISIEST / max(noise, 1e-9), 1.0)


def _fit_beyond_late_rows(
    screen: SeriesScreen, sample: Reduced, plotted: Plotted, laminar_level: float, population: int
) -> None:
    """Fit the turbulent screen without any first rows that still lie on the rig's own laminar line."""
    above_line = plotted.above_chart(sample, LAMINAR) - laminar_level
    screen.late_limit = laminar_run(plotted.x, above_line, plotted.y)
    is_turbulent = (plotted.x > screen.late_limit) | (above_line > _ON_LAMINAR_LINE)
    _fit(screen, sample, plotted.take(is_turbulent), population)
    if screen.late_limit == -math.inf:
        return
    if screen.curve:
        screen.late_limit = max(screen.late_limit, screen.curve.low - 1e-9)  # rows on their way up to the curve
    elif np.min(plotted.above_chart(sample, TURBULENT)) > FAR_FROM_CHART:
        screen.late_limit = -math.inf  # they may fall as 1/Re, but so high up that is a wrong viscosity or unit


def laminar_run(x: Array, above_line: Array, y: Array) -> float:
    """Return the ln Re up to which rows above the turbulent limit stay on the laminar line, or −∞.

    A turbulent curve that is too low also crosses the laminar line, so the rows must follow its slope, or be followed
    by a jump.
    """
    order = np.argsort(x)
    x, y = x[order], y[order]
    is_near = (np.abs(above_line[order]) < _ON_LAMINAR_LINE) & (x < _LATEST_TRANSITION)
    most_so_far_are_near = 2 * np.cumsum(is_near) > np.arange(1, len(x) + 1)
    ends = np.flatnonzero(is_near & most_so_far_are_near)
    if not len(ends):
        return -math.inf
    end = ends[-1]
    run = np.flatnonzero(is_near[: end + 1])
    if len(run) == 1 and x[end] > _LONE_LATE_ROW:
        return -math.inf
    is_steep = x[end] - x[run[0]] > 0.05 and np.polyfit(x[run] - x[end], y[run], 1)[0] < -0.8
    jumps = end + 1 < len(x) and np.median(y[end + 1 : end + 4]) > y[end] + 0.2
    return float(x[end]) if is_steep or jumps else -math.inf
