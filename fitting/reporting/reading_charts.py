"""Charts of what was read: loss against flow, the taps, and the flow curve."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from fitting.correlations.models import title_of
from fitting.reporting import style
from fitting.reporting.canvas import Canvas
from fitting.reporting.chart_curves import MOST_CURVES, fitted_friction, interpolated
from fitting.reporting.subject import MOST_SERIES, Subject
from fitting.statistics.lines import fit_lines
from fitting.storage.schema import tap_columns
from fitting.vocabulary import ways
from fitting.vocabulary.roles import ROLES, TAPS
from fitting.vocabulary.units import find_unit


def _scatter(
    canvas: Canvas, subject: Subject, axes: Callable[[Any], tuple[Any, Any]], errors: tuple[Any, Any] | None = None
) -> None:
    """``axes`` gives x and y for a frame of rows."""
    used, out = subject.shown.used, subject.shown.left_out
    x, y = axes(used)
    style.log_axis(canvas.axes.xaxis, *style.padded(x))
    style.log_axis(canvas.axes.yaxis, *style.padded(y))
    canvas.rows(used, x, y, errors)
    canvas.left_out(out, *axes(out))


def _flow_axis(subject: Subject) -> tuple[str, Callable[[Any], Any]]:
    """Its label, and its values for a frame of rows: the flow as the user measured it."""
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
    share = fitted_friction(subject, used) / used["f_fanning"].to_numpy()
    for group in subject.results.groups[:MOST_CURVES]:
        for curve in (fit.flow_curve for fit in group.fits.values() if fit.flow_curve and fit.rank == 1):
            own = ((used["group"] == group.name) & (used["regime"] == "laminar")).to_numpy()
            share[own] = (
                interpolated(used["shear_rate"][own], curve.shear_rate, curve.wall_shear) / used["wall_shear"][own]
            )
    frame = used.assign(x=along(used), y=up(used) * share).dropna(subset="y")
    sets = frame.groupby(
        [name for name in ("group", "pipe", "fluid", "regime", "length") if name in used], dropna=False
    )
    for _, rows in sets if sets.ngroups <= MOST_CURVES else ():
        x, y = np.log(rows["x"].to_numpy()), np.log(rows["y"].to_numpy())
        if np.ptp(x) > 0.05:  # smoothed, since temperature makes each row's own value differ a little
            grid = np.linspace(x.min(), x.max(), 30)
            curve = np.exp(np.polynomial.Polynomial.fit(x, y, min(2, len(np.unique(x.round(2))) - 1))(grid))
            canvas.line(np.exp(grid), curve, "Fit")
    return x_label, y_label


def taps(subject: Subject, canvas: Canvas) -> tuple[str, str]:
    """Of up to six runs of the first table with taps, spread over its flows."""
    choice = subject.results.inputs.taps[0]
    role = next(role for role in TAPS if role in subject.results.inputs.sources[choice.source].readings)
    unit, places, used = (
        subject.unit(role, ROLES[role], "Pa" if role == "pressure_taps" else "mm"),
        np.array(choice.places),
        np.array(choice.used),
    )
    loss = "wall_shear" if subject.piece.is_pipe else "pressure_drop"
    rows = subject.shown.listed.query(f"source == {choice.source} and {loss} > 0 and flow > 0").sort_values("flow")
    rows = rows.iloc[np.unique(np.linspace(0, len(rows) - 1, min(len(rows), 6)).astype(int))]
    readings = (rows[tap_columns(role, len(places))].to_numpy() - unit.offset) / unit.factor
    for index, (own, line) in enumerate(zip(readings, fit_lines(places[used], readings[:, used])(places), strict=True)):
        colour = style.COLOURS[index]
        canvas.axes.plot(places, line, color=colour, linewidth=0.8)
        (handle,) = canvas.axes.plot(places[used], own[used], style.MARKERS[index], color=colour, ms=4.5)
        (cross,) = canvas.axes.plot(places[~used], own[~used], "x", color="#b00020", ms=6)
        canvas.legend.append((handle, f"Line {rows['source_row'].iloc[index]}"))
    canvas.legend += [(cross, "Left out")] if len(rows) and not used.all() else []
    if "entrance" in choice.left_out:
        first = choice.used.index(True)
        canvas.legend.append(
            (
                canvas.axes.axvspan(*places[[first - 1, first]], color=style.FAINT, alpha=0.6, lw=0),
                "Entrance ends: seen",
            )
        )
    if choice.predicted_entrance and choice.predicted_entrance < 1.2 * places[-1]:
        line = canvas.axes.axvline(choice.predicted_entrance, color=style.INK, linewidth=1, dashes=style.DASHES[0])
        canvas.legend.append((line, "Entrance ends: predicted"))
    style.plain_axis(canvas.axes.yaxis)
    return "Position along the pipe (m)", f"{'Pressure' if role == 'pressure_taps' else 'Head'} ({unit.text})"


def flow_curve(subject: Subject, canvas: Canvas) -> tuple[str, str]:
    _scatter(canvas, subject, lambda rows: (rows["shear_rate"], rows["wall_shear"]))
    for group in subject.results.groups[:MOST_CURVES]:
        fits = sorted(
            ((fit.rank or 99, name, fit.flow_curve) for name, fit in group.fits.items() if fit.flow_curve),
            key=lambda item: item[0],
        )
        for index, (_, name, band) in enumerate(fits if subject.single else fits[:1]):
            if index:
                canvas.law(band.shear_rate, band.wall_shear, index, f"Fit: {title_of(name)}")
            else:
                colour, label = (
                    (style.INK, f"Fit: {title_of(name)}")
                    if subject.single
                    else (canvas.colour(group.name), "Best fit of each group")
                )
                canvas.curve(band.shear_rate, band.wall_shear, band.lower, band.upper, colour, label)
    return "Nominal shear rate 8V/D (1/s)", "Wall shear (Pa)"
