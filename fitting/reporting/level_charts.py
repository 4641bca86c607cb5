"""Charts of a fit in further variables."""

import numpy as np

from fitting.reporting import style
from fitting.reporting.canvas import Canvas
from fitting.reporting.chart_curves import fitted_friction
from fitting.reporting.own_formulas import level_title
from fitting.reporting.subject import Subject
from fitting.storage.results import Fit


def draw_levels(subject: Subject, canvas: Canvas, fit: Fit, group: str) -> None:
    """A curve for each level, in the colour of its markers."""
    for level in fit.levels:
        band, colour = level.band, canvas.colour(level_title(level, fit) if subject.single else group)
        curve, lower, upper = (subject.scale * np.array(own) for own in (band.curve, band.lower, band.upper))
        canvas.curve(band.reynolds, curve, lower, upper, colour, "Fit at each level")


def parity(subject: Subject, canvas: Canvas) -> tuple[str, str]:
    used, out = subject.shown.used, subject.shown.left_out
    measured, fitted = (
        subject.scale * used[subject.piece.column].to_numpy(),
        subject.scale * fitted_friction(subject, used),
    )
    ends = np.array(style.padded(np.append(measured[np.isfinite(fitted)], fitted)))
    for axis in (canvas.axes.xaxis, canvas.axes.yaxis):
        style.log_axis(axis, *ends)
    canvas.rows(used, measured, fitted)
    canvas.left_out(out, subject.scale * out[subject.piece.column], subject.scale * fitted_friction(subject, out, 1.6))
    canvas.line(ends, ends, "Equal")
    canvas.law([*ends, np.nan, *ends], [*(1.1 * ends), np.nan, *(0.9 * ends)], 0, "± 10 %")
    return f"Measured {subject.quantity}", f"Fitted {subject.quantity}"
