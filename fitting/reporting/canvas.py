"""Drawing rows on a chart: as markers or as density, with the rows left out always visible."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.patches import Patch

from fitting.physics.arrays import Array
from fitting.reporting.style import COLOURS, DASHES, INK, MARKERS
from fitting.reporting.subject import MarkedRow, Subject

MOST_MARKERS = 3_000
MOST_ERROR_BARS = 500
_DENSITY = LinearSegmentedColormap.from_list("density", ["#cfe0ef", "#4f8fc0"])


@dataclass(frozen=True)
class Spot:
    """A marker's place in data coordinates, and the row behind it."""

    x: float
    y: float
    row: MarkedRow


@dataclass
class Canvas:
    axes: Axes
    subject: Subject
    series_column: str | None
    series: Sequence[str]
    legend: list[tuple[Any, str]] = field(default_factory=list)
    spots: list[Spot] = field(default_factory=list)

    def colour(self, name: str) -> str:
        return COLOURS[self.series.index(name)] if name in self.series else INK

    def rows(self, x: Any, y: Any, errors: tuple[Any, Any] | None = None) -> None:
        """Draw the subject's rows in use at these places. The limits of the axes must be set first."""
        x, y = np.asarray(x, float), np.asarray(y, float)
        shown = np.isfinite(x) & np.isfinite(y)
        if shown.sum() > MOST_MARKERS:
            self._density(x[shown], y[shown])
            return
        labels = self.subject.shown.used[self.series_column].fillna("").to_numpy() if self.series_column else None
        for index, name in enumerate(self.series or ["Measured"]):
            rows = shown if labels is None else shown & (labels == name)
            if not rows.any():
                continue
            colour, marker = COLOURS[index], MARKERS[index]
            if errors and shown.sum() <= MOST_ERROR_BARS and np.isfinite(errors[1]).any():
                across, up = (np.nan_to_num(np.asarray(error, float))[rows] for error in errors)
                self.axes.errorbar(x[rows], y[rows], up, across, fmt="none", ecolor=colour, elinewidth=0.6, zorder=2.5)
            face = "white" if index % 2 else colour
            size = (4.6 if shown.sum() < 120 else 3.4) * (1.4 if marker in "*PX" else 1)
            (handle,) = self.axes.plot(x[rows], y[rows], marker, ms=size, mfc=face, mec=colour, mew=0.8, zorder=3)
            is_numbered = self.series_column in ("pipe", "group") and re.fullmatch(r"[\d.]+[A-Z]?|[A-Z]", name)
            label = f"{str(self.series_column).capitalize()} {name}" if is_numbered else name
            self.legend.append((handle, label or "(blank)"))
        self._remember(compress(self.subject.marked_used, shown), x[shown], y[shown])

    def _density(self, x: Array, y: Array) -> None:
        edges = [
            (np.geomspace if scale == "log" else np.linspace)(low, high, count)
            for (low, high), scale, count in (
                (self.axes.get_xlim(), self.axes.get_xscale(), 200),
                (self.axes.get_ylim(), self.axes.get_yscale(), 120),
            )
        ]
        counts = np.histogram2d(x, y, edges)[0].T
        self.axes.pcolormesh(
            *edges,
            np.ma.masked_equal(counts, 0),
            cmap=_DENSITY,
            norm=LogNorm(1, max(counts.max(), 2)),
            rasterized=True,
            zorder=1,
        )
        self.legend.append((Patch(color=_DENSITY(0.7)), "Density of rows"))

    def left_out(self, x: Any, y: Any) -> None:
        """Draw the rows left out as crosses. One that is off the chart is drawn at its edge, in a box."""
        x, y = np.asarray(x, float), np.asarray(y, float)
        known = np.isfinite(x) & np.isfinite(y)
        x, y = x[known], y[known]
        at_x, at_y = np.clip(x, *self.axes.get_xlim()), np.clip(y, *self.axes.get_ylim())
        beyond = (at_x != x) | (at_y != y)
        style: dict[str, Any] = {"color": "#b00020", "ms": 6, "mew": 1.1, "clip_on": False, "zorder": 6}
        if len(x):
            (cross,) = self.axes.plot(at_x, at_y, "x", **style)
            if not beyond.all():
                self.legend.append((cross, "Left out"))
        if beyond.any():
            (box,) = self.axes.plot(at_x[beyond], at_y[beyond], "s", mfc="none", **style)
            self.legend.append(((cross, box), "Left out, off scale"))
        self._remember(compress(self.subject.marked_left_out, known), at_x, at_y)

    def _remember(self, rows: Iterable[MarkedRow], x: Array, y: Array) -> None:
        self.spots += [Spot(*spot) for spot in zip(x.tolist(), y.tolist(), rows, strict=True)]

    def curve(self, x: Any, y: Any, lower: Any, upper: Any, colour: str = INK, label: str = "") -> None:
        band = self.axes.fill_between(x, lower, upper, color=colour, alpha=0.2, linewidth=0, zorder=2)
        (line,) = self.axes.plot(x, y, color=colour, linewidth=1.4, zorder=4)
        self._name_once((band, line), label)

    def line(self, x: Any, y: Any, label: str) -> None:
        (line,) = self.axes.plot(x, y, color=INK, linewidth=0.9, zorder=4)
        self._name_once(line, label)

    def _name_once(self, handle: Any, label: str) -> None:
        if label and label not in [known for _, known in self.legend]:
            self.legend.append((handle, label))

    def law(self, x: Any, y: Any, index: int, label: str) -> None:
        colour = ("#555555", "#a34700", "#005c45", "#7d2f62")[index % 4]
        (line,) = self.axes.plot(x, y, color=colour, linewidth=1.0, dashes=DASHES[index % len(DASHES)], zorder=3.5)
        line.set_gid(f"law-{len(self.legend)}")  # by which the page finds it, to hide it
        self.legend.append((line, label))
