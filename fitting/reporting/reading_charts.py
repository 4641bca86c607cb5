"""Charts of what was read: loss against flow, the taps, and the flow curve."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from fitting.correlations.models import title_of
from fitting.prediction.measured_piece import fitted_drops
from fitting.reporting import style
from fitting.reporting.canvas import Canvas
from fitting.reporting.chart_curves import MOST_CURVES, interpolated
from fitting.reporting.subject import MOST_SERIES, Subject
from fitting.statistics.lines import fit_lines
from fitting.storage.schema import tap_columns
from fitting.vocabulary import ways
from fitting.vocabulary.roles import ROLES, TAPS
from fitting.vocabulary.units import find_unit


def _scatter(
    canvas: Canvas, subject: Subject, axes: Callable[[Any], tuple[Any, Any]], errors: tuple[Any, Any] | None = None
) -> None:
    """Draw the rows on logarithmic axes. ``axes`` gives x and y for a frame of rows."""
    used, out = subject.shown.used, subject.shown.left_out
    x, y = axes(used)
    style.log_axis(canvas.axes.xaxis, *style.padded(x))
    style.log_axis(canvas.axes.yaxis, *style.padded(y))
    canvas.rows(x, y, errors)
    canvas.left_out(*axes(out))


def _flow_axis(subject: Subject) -> tuple[str, Callable[[Any], Any]]:
    """Return the label of the flow as the user measured it, and its values for a frame of rows."""
    readings = subject.results.inputs.sources[0].readings
    way = ways.way_among(ways.FLOW_WAYS, readings)
    per_time = f"{readings[way.lead].unit}/{readings['duration'].unit}" if "duration" in way.roles else ""
    if way == ways.VELOCITY:
        speed = subject.unit("velocity", "velocity", "m/s")
        return f"Mean velocity ({speed.text})", lambda rows: rows["velocity"] / speed.factor
    if way.by_weight:
        mass = subject.unit("mass_flow", "mass_flow", per_time if find_unit(per_time, "mass_flow") else "kg/s")
        return f"Mass flow ({mass.text})", lambda rows: rows["flow"] * rows["density"] / mass.factor
    volume = subject.unit("flow", "flow", per_time if find_unit(per_time, "flow") else "L/min")
    return f"Flow rate ({volume.text})", lambda rows: rows["flow"] / volume.factor


def _loss_axis(subject: Subject) -> tuple[str, Callable[[Any], Any]]:
    inputs = subject.results.inputs
    way = ways.way_among(ways.LOSS_WAYS, inputs.sources[0].readings)
    if not subject.has("pressure_drop"):
        shear = subject.unit("wall_shear", "pressure", "Pa")
        return f"Wall shear ({shear.text})", lambda rows: rows["wall_shear"] / shear.factor
    if not way.by_head or way == ways.HEAD_GRADIENT:
        drop = subject.unit(way.lead, "pressure", "Pa")
        unit = re.sub(r"(?i)[ ,]*\(?(g|a|abs|gauge|absolute)\.?\)?$", "", drop.text) if drop.datum else drop.text
        return f"Friction loss ({unit})", lambda rows: rows["pressure_drop"] / drop.factor
    head, liquid = subject.unit(way.lead, "length", "mm"), inputs.rig_si.get("manometer")
    per_reading = head.factor * np.sin(inputs.rig_si.get("manometer_angle", np.pi / 2))
    if liquid:
        return (
            f"Manometer ({head.text})",
            lambda rows: rows["head_loss"] * rows["density"] / abs(liquid - rows["density"]) / per_reading,
        )
    return f"Head loss ({head.text})", lambda rows: rows["head_loss"] / per_reading


def pressure_drop(subject: Subject, canvas: Canvas) -> tuple[str, str]:
    used = subject.shown.used
    (x_label, along), (y_label, up) = _flow_axis(subject), _loss_axis(subject)
    if "fluid" in used and 1 < used["fluid"].nunique() <= MOST_SERIES:
        canvas.series_column, canvas.series = "fluid", used["fluid"].fillna("").unique().tolist()
    errors = None
    if subject.has("u_flow", "u_pressure_drop"):
        errors = along(used) * used["u_flow"] / used["flow"], up(used) * used["u_pressure_drop"] / used["pressure_drop"]
    _scatter(canvas, subject, lambda rows: (along(rows), up(rows)), errors)
    share = subject.fitted / used["f_fanning"].to_numpy()
    for group in subject.results.groups[:MOST_CURVES]:
        for curve in (fit.flow_curve for fit in group.fits.values() if fit.flow_curve and fit.rank == 1):
            laminar = ((used["group"] == group.name) & (used["regime"] == "laminar")).to_numpy()
            fitted = interpolated(used["shear_rate"][laminar], curve.shear_rate, curve.wall_shear)
            share[laminar] = fitted / used["wall_shear"][laminar]
    frame = used.assign(x=along(used), y=up(used) * share).dropna(subset="y")
    sets = frame.groupby(
        [name for name in ("group", "pipe", "fluid", "regime", "length") if name in used], dropna=False
    )
    if sets.ngroups > MOST_CURVES:
        return x_label, y_label
    for _, rows in sets:
        x, y = np.log(rows["x"].to_numpy()), np.log(rows["y"].to_numpy())
        if np.ptp(x) > 0.05:  # smoothed, since temperature makes each row's own value differ a little
            grid = np.linspace(x.min(), x.max(), 30)
            curve = np.exp(np.polynomial.Polynomial.fit(x, y, min(2, len(np.unique(x.round(2))) - 1))(grid))
            canvas.line(np.exp(grid), curve, "Fit")
    return x_label, y_label


def drop_across_piece(subject: Subject, canvas: Canvas) -> tuple[str, str]:
    """Draw the drop as it was read, so with any straight pipe and any change of velocity head."""
    used, out = subject.shown.used, subject.shown.left_out
    per_flow, per_drop = subject.unit("flow", "flow", "L/min"), subject.unit("pressure_drop", "pressure", "kPa")
    x, y = used["flow"] / per_flow.factor, used["pressure_drop"] / per_drop.factor
    canvas.axes.set_xlim(0, 1.05 * x.max())
    canvas.axes.set_ylim(1.07 * min(y.min(), 0), 1.07 * max(y.max(), 0) or -0.02 * y.min() or 1.0)
    for axis in (canvas.axes.xaxis, canvas.axes.yaxis):
        style.plain_axis(axis)
    canvas.rows(x, y)
    canvas.left_out(out["flow"] / per_flow.factor, out["pressure_drop"] / per_drop.factor)
    for group in subject.results.groups[:MOST_CURVES]:
        record, fit = subject.results.inputs.pieces[group.name], group.fits.get(group.best_model or "")
        if fit and not fit.variables and not record.varying:
            flow, drops = fitted_drops(record, group.best_model or "", fit)
            canvas.line(flow / per_flow.factor, drops / per_drop.factor, "Fit")
    return f"Flow rate ({per_flow.text})", f"Pressure drop ({per_drop.text})"


def taps(subject: Subject, canvas: Canvas) -> tuple[str, str]:
    """Draw up to six runs of the first table with taps, spread over its flows."""
    choice = subject.results.inputs.taps[0]
    role = next(role for role in TAPS if role in subject.results.inputs.sources[choice.source].readings)
    unit = subject.unit(role, ROLES[role], "Pa" if role == "pressure_taps" else "mm")
    places, used = np.array(choice.places), np.array(choice.used)
    loss = "pressure_drop" if subject.has_pieces else "wall_shear"
    rows = subject.shown.listed.query(f"source == {choice.source} and {loss} > 0 and flow > 0").sort_values("flow")
    rows = rows.iloc[np.unique(np.linspace(0, len(rows) - 1, min(len(rows), 6)).astype(int))]
    readings = (rows[tap_columns(role, len(places))].to_numpy() - unit.offset) / unit.factor
    for index, (run, line) in enumerate(zip(readings, fit_lines(places[used], readings[:, used])(places), strict=True)):
        colour = style.COLOURS[index]
        canvas.axes.plot(places, line, color=colour, linewidth=0.8)
        (handle,) = canvas.axes.plot(places[used], run[used], style.MARKERS[index], color=colour, ms=4.5)
        (cross,) = canvas.axes.plot(places[~used], run[~used], "x", color="#b00020", ms=6)
        canvas.legend.append((handle, f"Line {rows['source_row'].iloc[index]}"))
    if len(rows) and not used.all():
        canvas.legend.append((cross, "Left out"))
    if "entrance" in choice.left_out:
        first = choice.used.index(True)
        span = canvas.axes.axvspan(*places[[first - 1, first]], color=style.FAINT, alpha=0.6, lw=0)
        canvas.legend.append((span, "Entrance ends: seen"))
    if choice.predicted_entrance and choice.predicted_entrance < 1.2 * places[-1]:
        line = canvas.axes.axvline(choice.predicted_entrance, color=style.INK, linewidth=1, dashes=style.DASHES[0])
        canvas.legend.append((line, "Entrance ends: predicted"))
    style.plain_axis(canvas.axes.yaxis)
    return "Position along the pipe (m)", f"{'Pressure' if role == 'pressure_taps' else 'Head'} ({unit.text})"


def flow_curve(subject: Subject, canvas: Canvas) -> tuple[str, str]:
    _scatter(canvas, subject, lambda rows: (rows["shear_rate"], rows["wall_shear"]))
    for group in subject.results.groups[:MOST_CURVES]:
        fits = [(fit.rank or 99, f"Fit: {title_of(name)}", fit.flow_curve) for name, fit in group.fits.items()]
        curves = [(label, band) for _, label, band in sorted(fits, key=lambda item: item[0]) if band]
        for index, (label, band) in enumerate(curves):
            best = (band.shear_rate, band.wall_shear, band.lower, band.upper)
            if index == 0 and subject.single:
                canvas.curve(*best, style.INK, label)
            elif index == 0:
                canvas.curve(*best, canvas.colour(group.name), "Best fit of each group")
            elif subject.single:
                canvas.law(band.shear_rate, band.wall_shear, index, label)
    return "Nominal shear rate 8V/D (1/s)", "Wall shear (Pa)"
