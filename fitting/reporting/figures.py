"""The one registry of a report's figures."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from matplotlib.axes import Axes

from fitting.errors import InputError, suggest
from fitting.pieces.piece import Piece
from fitting.pieces.registry import BY_SYMBOL
from fitting.reporting import coefficient_charts, group_chart, reading_charts, style
from fitting.reporting.canvas import MOST_ERROR_BARS, MOST_MARKERS, Canvas, Spot
from fitting.reporting.chart_curves import MOST_CURVES, curves_of
from fitting.reporting.subject import Subject
from fitting.reporting.words.findings import entrance_seen


@dataclass(frozen=True)
class Chart:
    name: str
    caption: str
    axes: Axes
    spots: list[Spot]

    @cached_property
    def svg(self) -> bytes:
        return style.rendered(self.axes, "svg")


@dataclass(frozen=True)
class _Kind:
    draw: Callable[[Subject, Canvas], tuple[str, str]]
    applies: Callable[[Subject], bool]
    height: float
    caption: str
    piece: str = ""
    """The sort of piece whose groups it shows; by default the main one."""

    def about(self, subject: Subject) -> Subject | None:
        """Return the part of the subject that the figure shows, or None where it does not apply."""
        part = subject.parts.get(self.piece) if self.piece else subject.main
        return part if part and self.applies(part) else None


def _has_rows(subject: Subject) -> bool:
    return subject.has("reynolds", subject.coefficient.column)


def _of_coefficient(piece: Piece) -> _Kind:
    caption = f"The {piece.words}: the measurements, the best fit with its 95 % band, and any published values."
    return _Kind(coefficient_charts.coefficient, _has_rows, 2.7, caption, piece.name)


def _of_drop(piece: Piece) -> _Kind:
    caption = f"The drop across the {piece.name} against the flow, as it was read."
    return _Kind(reading_charts.drop_across_piece, _has_rows, 2.3, caption, piece.name)


_OF_COEFFICIENTS = {piece.column.replace("_", "-"): _of_coefficient(piece) for piece in BY_SYMBOL.values()}
LEADING = ("moody", *_OF_COEFFICIENTS)
"""The first chart of each sort of piece."""
FIGURES = {
    "moody": _Kind(
        coefficient_charts.moody,
        lambda subject: subject.has("reynolds", "f_fanning"),
        3.3,
        "The Moody chart: the measurements, the best fit with its 95 % band, and the published laws over their ranges.",
    ),
    **_OF_COEFFICIENTS,
    "groups": _Kind(
        group_chart.by_group,
        group_chart.applies,
        2.1,
        "Each group's best fit at one Re, with its 95 % interval. Groups that do not reach that Re are not shown.",
    ),
    "parity": _Kind(
        coefficient_charts.parity,
        lambda subject: (
            any(fit.typed or fit.variables for group in subject.results.groups for _, fit in curves_of(group))
            and bool(np.isfinite(subject.fitted).any())
        ),
        3.0,
        "The parity plot: the best fit at each row's own inputs, against what was measured.",
    ),
    "deviations": _Kind(
        coefficient_charts.deviations,
        lambda subject: bool(np.isfinite(subject.fitted).any()),
        2.1,
        "How far each row lies from the best fit.",
    ),
    "order": _Kind(
        coefficient_charts.order,
        lambda subject: bool(np.isfinite(subject.fitted).sum() > 3),
        1.6,
        "The same in the order of the runs.",
    ),
    "pressure-drop": _Kind(
        reading_charts.pressure_drop,
        lambda subject: subject.has("flow", "wall_shear"),
        2.3,
        "The frictional loss against the flow, in the file's units.",
    ),
    **{f"{piece.name}-drop": _of_drop(piece) for piece in BY_SYMBOL.values()},
    "taps": _Kind(
        reading_charts.taps,
        lambda subject: any(
            choice.source in subject.shown.listed["source"].to_numpy() for choice in subject.results.inputs.taps[:1]
        ),
        2.6,
        "The readings along the pipe, each run with its straight line.",
    ),
    "flow-curve": _Kind(
        reading_charts.flow_curve,
        lambda subject: any(fit.flow_curve for group in subject.results.groups for fit in group.fits.values()),
        2.7,
        "The flow curve, with the fits to the laminar rows. Any turbulent rows lie above them.",
    ),
    "drag-reduction": _Kind(
        coefficient_charts.drag_reduction,
        lambda subject: any(group.drag_reduction for group in subject.results.groups),
        2.7,
        "Drag reduction at equal Re, with its 95 % band and Virk's limit.",
    ),
}


def draw(subject: Subject, name: str, axes: Axes | None = None, narrow: bool = False) -> Chart:
    """Draw a figure on the user's axes or on new ones. ``narrow`` is for a page, which must be legible on a phone."""
    if name not in FIGURES:
        raise InputError(f"There is no figure named '{name}'. {suggest(name, FIGURES)}")
    kind, spots = FIGURES[name], []
    part = kind.about(subject)
    if not part:
        raise InputError(f"These results have nothing to draw as '{name}'. Try {', '.join(available(subject))}.")

    def fill(target: Axes, own_figure: bool) -> None:
        canvas = Canvas(target, part, *part.series)
        labels = kind.draw(part, canvas)
        legend = [] if [label for _, label in canvas.legend] == ["Measured"] else canvas.legend
        style.finish(target, *labels, legend, own_figure)
        spots.extend(canvas.spots)

    caption = " ".join((kind.caption, *_further_captions(part, name)))
    return Chart(name, caption, style.on_axes(axes, kind.height * (0.85 if narrow else 1), fill, narrow), spots)


def _further_captions(subject: Subject, name: str) -> Iterator[str]:
    """Yield the sentences of a caption that depend on the rows."""
    rows, (column, series) = len(subject.shown.used), subject.series
    error_columns = dict.fromkeys((*LEADING, "deviations", "order"), f"u_{subject.coefficient.column}")
    error_columns["pressure-drop"] = "u_pressure_drop"
    if name == "deviations" and subject.coefficient.has_regimes:
        yield "Each regime has its own fit. Transitional rows have none and are not shown."
    if rows > MOST_MARKERS and name not in ("drag-reduction", "taps"):
        yield f"Shading is the density of a sample of {rows:,} rows."
    elif name in error_columns and subject.has(error_columns[name]) and rows <= MOST_ERROR_BARS:
        yield "Error bars are one standard uncertainty, for the rows that have one."
    if name == "taps":
        yield entrance_seen(subject.results.inputs.taps[0])
    if column and len(series) > 1 and name in LEADING and rows <= MOST_MARKERS:
        what = {"source_file": "file", "level": "setting of the variables"}.get(column, column)
        yield f"Each {what} has its own marker."
    if len(subject.results.groups) > MOST_CURVES and name in (*LEADING, "flow-curve"):
        yield f"The fits of the first {MOST_CURVES} groups are drawn."


def available(subject: Subject, among: Iterable[str] = FIGURES) -> list[str]:
    return [name for name in among if FIGURES[name].about(subject)]
