"""Charts of the friction factor, or of another piece's coefficient."""

import numpy as np
import pandas as pd

from fitting.correlations.models import title_of
from fitting.physics.arrays import Array
from fitting.physics.flow import LAMINAR_BELOW
from fitting.physics.laws import LAWS
from fitting.reporting import style
from fitting.reporting.canvas import Canvas
from fitting.reporting.chart_curves import ALWAYS_DRAWN, MOST_CURVES, curves_of, interpolated, laws_of
from fitting.reporting.own_formulas import level_title
from fitting.reporting.subject import MOST_SERIES, Subject
from fitting.storage.results import Band

_WIDE = 5.0
"""A piece's values get a logarithmic axis if they span more than this factor. A source further off is not drawn."""
_NEAR = 1.5
"""A band stretches the axis no further than this factor on the largest row."""
_MOST_SOURCES = 6


def moody(subject: Subject, canvas: Canvas) -> tuple[str, str]:
    """Draw a pipe's f against Re, on axes that also hold the published laws."""
    used, out, scale = subject.shown.used, subject.shown.left_out, subject.coefficient.scale
    low, high = style.padded(np.concatenate((used["reynolds"], out["reynolds"][out["outlier_ratio"].isna()])), 0.06)
    laws = laws_of(subject.results.groups)
    heights = [used["f_fanning"], out["f_fanning"][(out["outlier_ratio"].fillna(1) - 1).abs() < 0.5]]
    for _, law in laws:
        if len(law.reynolds) > 1 and law.title != LAWS["laminar"].label:
            heights.append(interpolated(np.geomspace(low, high, 30), law.reynolds, law.f_fanning))
    style.log_axis(canvas.axes.xaxis, low, high)
    style.log_axis(canvas.axes.yaxis, *style.padded(scale * np.concatenate(heights)))
    labels = _rows_and_fits(subject, canvas)
    for index, law in laws:
        if law.reynolds[0] < high and law.reynolds[-1] > low:
            canvas.law(law.reynolds, scale * np.array(law.f_fanning), index, law.title)
    is_fluid_inferred = any(group.rheology and group.rheology.inferred for group in subject.results.groups)
    if is_fluid_inferred and "poiseuille" not in subject.results.inputs.units:
        ends = np.array([low, LAMINAR_BELOW])
        canvas.law(ends, scale * LAWS["laminar"].fanning(ends), ALWAYS_DRAWN.index("laminar"), "Laminar, by definition")
    return labels


def coefficient(subject: Subject, canvas: Canvas) -> tuple[str, str]:
    """Draw a piece's coefficient against Re. It may be zero or negative, and each piece has sources of its own."""
    groups, measured = subject.results.groups[:MOST_CURVES], subject.shown.used[subject.coefficient.column].to_numpy()
    low, high = style.padded(subject.shown.used["reynolds"], 0.06)
    laws = [(group, law) for group in groups for law in group.comparisons.values() if law.reynolds]
    published = [np.interp(np.log([low, high]), np.log(law.reynolds), law.curve) for _, law in laws]
    reach = np.nanmax(np.abs(measured))
    near = [ends[(ends < _WIDE * reach) & (ends > np.nanmin(measured) / _WIDE)] for ends in published]
    bands = [fit.band for group in groups for _, fit in curves_of(group)]
    edges = [np.clip(edge, -_NEAR * reach, _NEAR * reach) for band in bands for edge in (band.lower, band.upper)]
    style.log_axis(canvas.axes.xaxis, low, high)
    _value_axis(canvas, np.concatenate((measured, *near, *edges)))
    labels = _rows_and_fits(subject, canvas)
    drawn: set[tuple[object, ...]] = set()
    for (group, law), ends in zip(laws, near, strict=True):
        curve = (law.title, *np.round(ends, 4))
        if len(ends) and curve not in drawn and len(drawn) < _MOST_SOURCES:
            canvas.law(law.reynolds, law.curve, len(drawn), law.title + ("" if subject.single else f", {group.name}"))
            drawn.add(curve)
    return labels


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


def _rows_and_fits(subject: Subject, canvas: Canvas) -> tuple[str, str]:
    """Draw the coefficient of each row and the best fits against Re, and return the labels of the axes."""
    used, out = subject.shown.used, subject.shown.left_out
    column, scale = subject.coefficient.column, subject.coefficient.scale
    canvas.rows(used["reynolds"], scale * used[column], (used["u_reynolds"], scale * used[f"u_{column}"]))
    canvas.left_out(out["reynolds"], scale * out[column])
    for group in subject.results.groups[:MOST_CURVES]:
        for name, fit in curves_of(group):
            label = f"Fit: {title_of(name)}" if subject.single else "Best fit of each group"
            colour = style.INK if subject.single else canvas.colour(group.name)
            if not fit.levels:
                _draw_band(canvas, fit.band, colour, label)
            for level in fit.levels:
                of_markers = canvas.colour(level_title(level, fit)) if subject.single else colour
                _draw_band(canvas, level.band, of_markers, "Fit at each level")
    return subject.coefficient.reynolds_label, subject.coefficient.label


def _draw_band(canvas: Canvas, band: Band, colour: str, label: str) -> None:
    curve, lower, upper = canvas.subject.coefficient.scale * np.array([band.curve, band.lower, band.upper])
    canvas.curve(band.reynolds, curve, lower, upper, colour, label)


def parity(subject: Subject, canvas: Canvas) -> tuple[str, str]:
    column, scale = subject.coefficient.column, subject.coefficient.scale
    measured, fitted = scale * subject.shown.used[column].to_numpy(), scale * subject.fitted
    ends = np.array(style.padded(np.append(measured[np.isfinite(fitted)], fitted)))
    for axis in (canvas.axes.xaxis, canvas.axes.yaxis):
        style.log_axis(axis, *ends)
    canvas.rows(measured, fitted)
    canvas.left_out(scale * subject.shown.left_out[column], scale * subject.fitted_left_out)
    canvas.line(ends, ends, "Equal")
    canvas.law([*ends, np.nan, *ends], [*(1.1 * ends), np.nan, *(0.9 * ends)], 0, "± 10 %")
    return f"Measured {subject.coefficient.symbol}", f"Fitted {subject.coefficient.symbol}"


def _deviations_pct(subject: Subject) -> tuple[Array, Array, Array]:
    """Return how far the rows in use lie from the fit, their uncertainties, and how far the rows left out lie."""
    used, out, column = subject.shown.used, subject.shown.left_out, subject.coefficient.column
    deviation = 100 * (used[column].to_numpy() / subject.fitted - 1)
    errors = 100 * used[f"u_{column}"].to_numpy() / subject.fitted
    return deviation, errors, 100 * (out[column].to_numpy() / subject.fitted_left_out - 1)


def deviations(subject: Subject, canvas: Canvas) -> tuple[str, str]:
    used, (deviation, errors, of_left_out) = subject.shown.used, _deviations_pct(subject)
    heights = [np.nan_to_num(deviation) + side * np.nan_to_num(errors) for side in (-1, 1)]
    style.log_axis(canvas.axes.xaxis, *style.padded(used["reynolds"][np.isfinite(deviation)]))
    fits = [fit for _, fit in curves_of(subject.single)] if subject.single else []
    laws = laws_of(subject.results.groups) if fits and not subject.has_pieces else []
    lines = []
    for fit in fits:
        x, curve = np.array(fit.band.reynolds), np.array(fit.band.curve)
        lower, upper = 100 * (np.array([fit.band.lower, fit.band.upper]) / curve - 1)
        canvas.curve(x, 0 * x, lower, upper, label="Fit, middle level's band" if fit.levels else "Fit and 95 % band")
        heights += [np.clip(lower, -30, 30), np.clip(upper, -30, 30)]
        for index, law in laws:
            if len(law.reynolds) > 1 and not fit.levels:
                gap = 100 * (interpolated(x, law.reynolds, law.curve) / curve - 1)
                if np.isfinite(gap).sum() > 1:
                    lines.append((x, gap, index, law.title))
    heights += [gap[np.abs(gap) < 25] for _, gap, *_ in lines]
    least, most = min(float(np.concatenate(heights).min()), -0.1), max(float(np.concatenate(heights).max()), 0.1)
    canvas.axes.set_ylim(least - 0.08 * (most - least), most + 0.08 * (most - least))
    canvas.axes.axhline(0, color=style.INK, linewidth=0.5)
    canvas.rows(used["reynolds"], deviation, (used["u_reynolds"], errors))
    canvas.left_out(subject.shown.left_out["reynolds"], of_left_out)
    for x, gap, index, title in lines:
        if np.nanmin(np.abs(gap)) < 25:
            canvas.law(x, gap, index, title)
    return subject.coefficient.reynolds_label, "Deviation (%)"


def order(subject: Subject, canvas: Canvas) -> tuple[str, str]:
    used, out = subject.shown.used, subject.shown.left_out
    deviation, errors, of_left_out = _deviations_pct(subject)
    reach = 1.15 * max(float(np.nanmax(np.abs(deviation) + np.nan_to_num(errors))), 0.1)
    files = dict.fromkeys(source.file for source in subject.results.inputs.sources)
    places = pd.concat(rows[["source_file", "source_row"]] for rows in (used, out))
    last = places.groupby("source_file")["source_row"].max().reindex(list(files), fill_value=0)
    lines = places["source_row"].to_numpy() + (last.cumsum() - last)[places["source_file"]].to_numpy()
    margin = 0.03 * np.ptp(lines) + 0.5
    canvas.axes.set(xlim=(lines.min() - margin, lines.max() + margin), ylim=(-reach, reach))
    style.plain_axis(canvas.axes.xaxis, whole=True)
    canvas.axes.axhline(0, color=style.INK, linewidth=0.5)
    canvas.rows(lines[: len(used)], deviation, (np.zeros(len(used)), errors))
    canvas.left_out(lines[len(used) :], of_left_out)
    return "Line in the file" if np.count_nonzero(last) == 1 else "Line, counted on from file to file", "Deviation (%)"


def drag_reduction(subject: Subject, canvas: Canvas) -> tuple[str, str]:
    drags = [(group.name, group.drag_reduction) for group in subject.results.groups if group.drag_reduction]
    drags = drags[:MOST_SERIES]
    style.log_axis(canvas.axes.xaxis, *style.padded([x for _, drag in drags for x in drag.reynolds]))
    for name, drag in drags:
        index = canvas.series.index(name) if name in canvas.series else 0
        colour, marker = style.COLOURS[index], style.MARKERS[index]
        canvas.curve(drag.reynolds, drag.percent, drag.lower, drag.upper, colour)
        (line,) = canvas.axes.plot(drag.reynolds, drag.percent, marker=marker, markevery=4, ms=4, c=colour, zorder=5)
        canvas.legend.append((line, "Measured" if subject.single else name))
    limit = sorted(point for _, drag in drags for point in zip(drag.reynolds, drag.virk_percent, strict=True))
    canvas.law([x for x, _ in limit], [y for _, y in limit], 0, "Virk's limit")
    return subject.coefficient.reynolds_label, "Drag reduction (%)"
