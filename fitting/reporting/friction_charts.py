"""Charts of the friction factor."""

import numpy as np
import pandas as pd

from fitting.correlations.models import title_of
from fitting.physics.flow import LAMINAR_BELOW
from fitting.physics.laws import LAWS
from fitting.reporting import style
from fitting.reporting.canvas import Canvas
from fitting.reporting.chart_curves import ALWAYS_DRAWN, MOST_CURVES, curves_of, fitted_friction, interpolated, laws_of
from fitting.reporting.convention import TITLES
from fitting.reporting.level_charts import draw_levels
from fitting.reporting.subject import MOST_SERIES, Subject


def moody(subject: Subject, canvas: Canvas) -> tuple[str, str]:
    used, out, scale = subject.shown.used, subject.shown.left_out, subject.scale
    low, high = style.padded(np.concatenate((used["reynolds"], out["reynolds"][out["outlier_ratio"].isna()])), 0.06)
    laws = laws_of(subject)
    heights = np.concatenate(
        [
            used["f_fanning"],
            *(
                interpolated(np.geomspace(low, high, 30), law.reynolds, law.f_fanning)
                for _, law in laws
                if len(law.reynolds) > 1 and law.title != LAWS["laminar"].label
            ),
        ]
    )
    near = out["f_fanning"][(out["outlier_ratio"].fillna(1) - 1).abs() < 0.5]
    style.log_axis(canvas.axes.xaxis, low, high)
    style.log_axis(canvas.axes.yaxis, *style.padded(scale * np.concatenate((heights, near))))
    canvas.rows(used, used["reynolds"], scale * used["f_fanning"], (used["u_reynolds"], scale * used["u_f_fanning"]))
    canvas.left_out(out, out["reynolds"], scale * out["f_fanning"])
    for group in subject.results.groups[:MOST_CURVES]:
        for name, fit in curves_of(group):
            if fit.levels:
                draw_levels(subject, canvas, fit, group.name)
                continue
            curve, lower, upper = (
                scale * np.array(series) for series in (fit.band.f_fanning, fit.band.lower, fit.band.upper)
            )
            colour = style.INK if subject.single else canvas.colour(group.name)
            canvas.curve(
                fit.band.reynolds,
                curve,
                lower,
                upper,
                colour,
                f"Fit: {title_of(name)}" if subject.single else "Best fit of each group",
            )
    for index, law in laws:
        if law.reynolds[0] < high and law.reynolds[-1] > low:
            canvas.law(law.reynolds, scale * np.array(law.f_fanning), index, law.title)
    if (
        any(group.rheology and group.rheology.inferred for group in subject.results.groups)
        and "poiseuille" not in subject.results.inputs.units
    ):
        ends = np.array([low, LAMINAR_BELOW])
        canvas.law(ends, scale * LAWS["laminar"].fanning(ends), ALWAYS_DRAWN.index("laminar"), "Laminar, by definition")
    return _reynolds_label(subject), f"{TITLES[subject.convention]} friction factor"


def _reynolds_label(subject: Subject) -> str:
    generalised = any(group.rheology and group.rheology.kind != "newtonian" for group in subject.results.groups)
    return "Metzner–Reed Reynolds number" if generalised else "Reynolds number"


def deviations(subject: Subject, canvas: Canvas) -> tuple[str, str]:
    used, out, column = subject.shown.used, subject.shown.left_out, subject.piece.column
    expected = fitted_friction(subject, used)
    deviation = 100 * (used[column].to_numpy() / expected - 1)
    errors = 100 * used[f"u_{column}"].to_numpy() / expected
    heights = [np.nan_to_num(deviation) + side * np.nan_to_num(errors) for side in (-1, 1)]
    style.log_axis(canvas.axes.xaxis, *style.padded(used["reynolds"][np.isfinite(deviation)]))
    lines = []
    for _, fit in curves_of(subject.single) if subject.single else ():
        x, curve = np.array(fit.band.reynolds), np.array(fit.band.curve)
        lower, upper = (100 * (np.array(series) / curve - 1) for series in (fit.band.lower, fit.band.upper))
        canvas.curve(x, 0 * x, lower, upper, label="Fit, middle level's band" if fit.levels else "Fit and 95 % band")
        heights += [np.clip(lower, -30, 30), np.clip(upper, -30, 30)]
        for index, law in () if fit.levels or subject.has_pieces else laws_of(subject):
            if (
                len(law.reynolds) > 1
                and np.isfinite(gap := 100 * (interpolated(x, law.reynolds, law.curve) / curve - 1)).sum() > 1
            ):
                lines.append((x, gap, index, law.title))
    heights += [gap[np.abs(gap) < 25] for _, gap, *_ in lines]
    least, most = min(float(np.concatenate(heights).min()), -0.1), max(float(np.concatenate(heights).max()), 0.1)
    canvas.axes.set_ylim(least - 0.08 * (most - least), most + 0.08 * (most - least))
    canvas.axes.axhline(0, color=style.INK, linewidth=0.5)
    canvas.rows(used, used["reynolds"], deviation, (used["u_reynolds"], errors))
    canvas.left_out(out, out["reynolds"], 100 * (out[column].to_numpy() / fitted_friction(subject, out, 1.6) - 1))
    for x, gap, index, title in lines:
        if np.nanmin(np.abs(gap)) < 25:
            canvas.law(x, gap, index, title)
    return _reynolds_label(subject), "Deviation (%)"


def order(subject: Subject, canvas: Canvas) -> tuple[str, str]:
    used, out, column = subject.shown.used, subject.shown.left_out, subject.piece.column
    expected = fitted_friction(subject, used)
    deviation, errors = (
        100 * (used[column].to_numpy() / expected - 1),
        100 * used[f"u_{column}"].to_numpy() / expected,
    )
    reach = 1.15 * max(float(np.nanmax(np.abs(deviation) + np.nan_to_num(errors))), 0.1)
    files = dict.fromkeys(source.file for source in subject.results.inputs.sources)
    places = pd.concat(rows[["source_file", "source_row"]] for rows in (used, out))
    last = places.groupby("source_file")["source_row"].max().reindex(list(files), fill_value=0)
    lines = places["source_row"].to_numpy() + (last.cumsum() - last)[places["source_file"]].to_numpy()
    margin = 0.03 * np.ptp(lines) + 0.5
    canvas.axes.set(xlim=(lines.min() - margin, lines.max() + margin), ylim=(-reach, reach))
    style.plain_axis(canvas.axes.xaxis, whole=True)
    canvas.axes.axhline(0, color=style.INK, linewidth=0.5)
    canvas.rows(used, lines[: len(used)], deviation, (np.zeros(len(used)), errors))
    canvas.left_out(out, lines[len(used) :], 100 * (out[column].to_numpy() / fitted_friction(subject, out, 1.6) - 1))
    return "Line in the file" if np.count_nonzero(last) == 1 else "Line, counted on from file to file", "Deviation (%)"


def drag_reduction(subject: Subject, canvas: Canvas) -> tuple[str, str]:
    found = [(group.name, group.drag_reduction) for group in subject.results.groups if group.drag_reduction][
        :MOST_SERIES
    ]
    style.log_axis(canvas.axes.xaxis, *style.padded([x for _, drag in found for x in drag.reynolds]))
    for name, drag in found:
        index = canvas.series.index(name) if name in canvas.series else 0
        canvas.curve(drag.reynolds, drag.percent, drag.lower, drag.upper, style.COLOURS[index])
        (line,) = canvas.axes.plot(
            drag.reynolds,
            drag.percent,
            marker=style.MARKERS[index],
            markevery=4,
            ms=4,
            color=style.COLOURS[index],
            zorder=5,
        )
        canvas.legend.append((line, "Measured" if subject.single else name))
    limit = sorted(point for _, drag in found for point in zip(drag.reynolds, drag.virk_percent, strict=True))
    canvas.law([x for x, _ in limit], [y for _, y in limit], 0, "Virk's limit")
    return _reynolds_label(subject), "Drag reduction (%)"
