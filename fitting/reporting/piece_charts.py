"""Charts of fittings, meters and beds."""

import numpy as np

from fitting.assessment.piece_results import fitted_drops
from fitting.physics.arrays import Array
from fitting.reporting import style
from fitting.reporting.canvas import Canvas
from fitting.reporting.chart_curves import MOST_CURVES, curves_of
from fitting.reporting.level_charts import draw_levels
from fitting.reporting.subject import Subject

_WIDE = 5.0
"""Values that span more than this factor get a logarithmic axis. A source further off than it is not drawn."""
_NEAR = 1.5
"""A band stretches the axis no further than this factor on the largest row."""


def _value_axis(canvas: Canvas, values: Array) -> None:
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    if low > 0 and high > _WIDE * low:
        style.log_axis(canvas.axes.yaxis, *style.padded(values))
        return
    margin = max(0.12 * (high - low), 0.02 * max(abs(low), abs(high)), 1e-12)
    canvas.axes.set_ylim(low - margin, high + margin)
    style.plain_axis(canvas.axes.yaxis)
    if low < 0 < high + margin:
        canvas.axes.axhline(0, color=style.INK, linewidth=0.5)


def coefficient(subject: Subject, canvas: Canvas) -> tuple[str, str]:
    piece, used, out = subject.piece, subject.shown.used, subject.shown.left_out
    groups, measured = subject.results.groups[:MOST_CURVES], used[piece.column].to_numpy()
    fits = [(group, fit) for group in groups for _, fit in curves_of(group)]
    laws = [(group, law) for group in groups for law in group.comparisons.values() if law.reynolds]
    low, high = style.padded(used["reynolds"], 0.06)
    published = [np.interp(np.log([low, high]), np.log(law.reynolds), law.curve) for _, law in laws]
    reach = np.nanmax(np.abs(measured))
    near = [own[(own < _WIDE * reach) & (own > np.nanmin(measured) / _WIDE)] for own in published]
    bands = [np.clip(end, -_NEAR * reach, _NEAR * reach) for _, fit in fits for end in (fit.band.lower, fit.band.upper)]
    style.log_axis(canvas.axes.xaxis, low, high)
    _value_axis(canvas, np.concatenate((measured, *near, *bands)))

    canvas.rows(used, used["reynolds"], measured, (used["u_reynolds"], used[f"u_{piece.column}"]))
    canvas.left_out(out, out["reynolds"], out[piece.column])
    for group, fit in fits:
        if fit.levels:
            draw_levels(subject, canvas, fit, group.name)
        else:
            colour = style.INK if subject.single else canvas.colour(group.name)
            canvas.curve(fit.band.reynolds, fit.band.curve, fit.band.lower, fit.band.upper, colour, "Fit and 95 % band")
    drawn: set[tuple[object, ...]] = set()
    for (group, law), own in zip(laws, near, strict=True):
        if len(own) and (key := (law.title, *np.round(own, 4))) not in drawn and len(drawn) < 6:
            canvas.law(law.reynolds, law.curve, len(drawn), law.title + ("" if subject.single else f", {group.name}"))
            drawn.add(key)
    return "Reynolds number", f"{piece.words.capitalize()} {piece.symbol}"


def drop(subject: Subject, canvas: Canvas) -> tuple[str, str]:
    """As it was read, so with any straight pipe and any change of velocity head."""
    used, out = subject.shown.used, subject.shown.left_out
    per_flow, per_drop = subject.unit("flow", "flow", "L/min"), subject.unit("pressure_drop", "pressure", "kPa")
    x, y = used["flow"] / per_flow.factor, used["pressure_drop"] / per_drop.factor
    canvas.axes.set_xlim(0, 1.05 * x.max())
    canvas.axes.set_ylim(1.07 * min(y.min(), 0), 1.07 * max(y.max(), 0) or -0.02 * y.min() or 1.0)
    for axis in (canvas.axes.xaxis, canvas.axes.yaxis):
        style.plain_axis(axis)
    canvas.rows(used, x, y)
    canvas.left_out(out, out["flow"] / per_flow.factor, out["pressure_drop"] / per_drop.factor)
    for group in subject.results.groups[:MOST_CURVES]:
        record, fit = subject.results.inputs.pieces[group.name], group.fits.get(group.best_model or "")
        if fit and not fit.variables and not record.varying:
            flow, drops = fitted_drops(record, group.best_model or "", fit)
            canvas.line(flow / per_flow.factor, drops / per_drop.factor, "Fit")
    return f"Flow rate ({per_flow.text})", f"Pressure drop ({per_drop.text})"
