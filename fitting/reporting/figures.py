"""The one registry of a report's figures. Curves come from the results as stored, so no model needs to be at hand."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from fitting.errors import InputError, suggest
from fitting.physics.arrays import Array
from fitting.physics.flow import LAMINAR_BELOW
from fitting.physics.laws import CLASSIC, LAWS, PER_FANNING
from fitting.reporting import style
from fitting.reporting.canvas import MOST_ERROR_BARS, MOST_MARKERS, MOST_SERIES, Canvas, Spot
from fitting.reporting.chart_rows import Shown
from fitting.reporting.convention import TITLES
from fitting.storage.results import Comparison, Fit, Group, Results
from fitting.vocabulary.units import Unit, find_unit

_ALWAYS_DRAWN = ("blasius", *CLASSIC, "laminar")
_CROWDING = ("prandtl", "drew_koo_mcadams", "mckeon")
"""Laws that lie so close to the classic ones that they are drawn only when they are the best, or alone."""
_MOST_CURVES = 30


@dataclass(frozen=True)
class Subject:
    """What a report is about."""

    results: Results
    shown: Shown
    convention: str = "fanning"

    @property
    def scale(self) -> float:
        return PER_FANNING[self.convention]

    @property
    def single(self) -> Group | None:
        return self.results.groups[0] if len(self.results.groups) == 1 else None

    @cached_property
    def series(self) -> tuple[str | None, list[str]]:
        """The column by which markers differ, and its values: groups, or else pipes, fluids or files."""
        used = self.shown.used
        for column in ("pipe", "fluid", "source_file") if self.single else ("group",):
            names = used[column].fillna("").unique().tolist() if column in used else []
            if 1 < len(names) <= MOST_SERIES or (
                column == "pipe" and len(names) == 1 and names[0] and self._named_pipe
            ):
                return column, names
        return None, []

    @property
    def _named_pipe(self) -> bool:
        return any("pipe" in source.readings for source in self.results.inputs.sources) or bool(
            self.results.inputs.rig.get("pipes")
        )

    def has(self, *columns: str) -> bool:
        used = self.shown.used
        return all(column in used for column in columns) and bool(used[list(columns)].notna().all(axis=1).any())


@dataclass(frozen=True)
class Chart:
    name: str
    caption: str
    axes: Axes
    spots: list[Spot]


def curves_of(group: Group) -> Iterator[tuple[str, Fit]]:
    """The best fit of each set of rows that has a curve of f against Re."""
    ranked = [(name, fit) for name, fit in group.fits.items() if fit.band.reynolds and fit.rank == 1]
    return iter(ranked or [(name, fit) for name, fit in group.fits.items() if fit.band.reynolds][:1])


def laws_of(subject: Subject) -> list[tuple[int, Comparison]]:
    """Laws to draw, each with a number that fixes its dashes. One that differs by group is drawn for the first."""
    found: dict[str, Comparison] = {}
    best = {group.best_law for group in subject.results.groups[:1]}
    for group in subject.results.groups:
        alone = not group.comparisons.keys() & set(_ALWAYS_DRAWN[:4]) or group.drag_reduction
        for name, item in group.comparisons.items():
            if not item.reynolds or (name in _CROWDING and name not in best and not (alone and name == "prandtl")):
                continue
            before = found.setdefault(name, item)
            if before is not item and name in LAWS and not set(LAWS[name].needs) - {"poiseuille"}:
                points = sorted(
                    {
                        *zip(before.reynolds, before.f_fanning, strict=True),
                        *zip(item.reynolds, item.f_fanning, strict=True),
                    }
                )
                points = points[:: max(len(points) // 40, 1)] + points[-1:]
                found[name] = Comparison(
                    0, "", item.title, reynolds=tuple(x for x, _ in points), f_fanning=tuple(y for _, y in points)
                )
    order = [*_ALWAYS_DRAWN, *(name for name in found if name not in _ALWAYS_DRAWN)]
    return [(order.index(name), item) for name, item in found.items()]


def _along(x: Any, known_x: Any, known_y: Any, reach: float = 1.0) -> Array:
    """A stored curve at other x: straight between its points in logarithms, and along its ends out to ``reach``."""
    at, nodes, values = np.log(np.asarray(x, float)), np.log(known_x), np.log(known_y)
    span = max(nodes[1] - nodes[0], 1e-12)
    beyond = np.minimum(at - nodes[0], 0) * (values[1] - values[0]) + np.maximum(at - nodes[-1], 0) * (
        values[-1] - values[-2]
    )
    inside = (at >= nodes[0] - np.log(reach) - 1e-9) & (at <= nodes[-1] + np.log(reach) + 1e-9)
    return np.asarray(np.where(inside, np.exp(np.interp(at, nodes, values) + beyond / span), np.nan))


def _fitted(subject: Subject, frame: Any, reach: float = 1.0) -> Array:
    """Each row's friction factor by its own group's best fit; NaN where no fit is near."""
    expected = np.full(len(frame), np.nan)
    positions, reynolds = frame.groupby("group").indices, frame["reynolds"].to_numpy()
    settled = (frame["regime"] != "transitional").to_numpy() | (reach > 1)
    for group in subject.results.groups:
        rows = positions.get(group.name, np.zeros(0, int))
        for _, fit in curves_of(group):
            values = _along(reynolds[rows], fit.band.reynolds, fit.band.f_fanning, reach)
            expected[rows] = np.where(np.isnan(expected[rows]), values, expected[rows])
    return np.where(settled, expected, np.nan)


def _moody(subject: Subject, canvas: Canvas) -> tuple[str, str]:
    used, out, scale = subject.shown.used, subject.shown.left_out, subject.scale
    low, high = style.padded(np.concatenate((used["reynolds"], out["reynolds"][out["outlier_ratio"].isna()])), 0.06)
    laws = laws_of(subject)
    heights = np.concatenate(
        [
            used["f_fanning"],
            *(
                _along(np.geomspace(low, high, 30), law.reynolds, law.f_fanning)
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
    for group in subject.results.groups[:_MOST_CURVES]:
        for name, fit in curves_of(group):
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
                f"Fit: {name}" if subject.single else "Best fit of each group",
            )
    for index, law in laws:
        if law.reynolds[0] < high and law.reynolds[-1] > low:
            canvas.law(law.reynolds, scale * np.array(law.f_fanning), index, law.title)
    if (
        any(group.rheology and group.rheology.inferred for group in subject.results.groups)
        and "poiseuille" not in subject.results.inputs.units
    ):
        ends = np.array([low, LAMINAR_BELOW])
        canvas.law(
            ends, scale * LAWS["laminar"].fanning(ends), _ALWAYS_DRAWN.index("laminar"), "Laminar, by definition"
        )
    return _reynolds_label(subject), f"{TITLES[subject.convention]} friction factor"


def _reynolds_label(subject: Subject) -> str:
    generalised = any(group.rheology and group.rheology.kind != "newtonian" for group in subject.results.groups)
    return "Metzner–Reed Reynolds number" if generalised else "Reynolds number"


def _deviations(subject: Subject, canvas: Canvas) -> tuple[str, str]:
    used, out = subject.shown.used, subject.shown.left_out
    expected = _fitted(subject, used)
    deviation = 100 * (used["f_fanning"].to_numpy() / expected - 1)
    errors = 100 * used["u_f_fanning"].to_numpy() / expected
    heights = [np.nan_to_num(deviation) + side * np.nan_to_num(errors) for side in (-1, 1)]
    style.log_axis(canvas.axes.xaxis, *style.padded(used["reynolds"][np.isfinite(deviation)]))
    lines = []
    for _, fit in curves_of(subject.single) if subject.single else ():
        x, curve = np.array(fit.band.reynolds), np.array(fit.band.f_fanning)
        lower, upper = (100 * (np.array(series) / curve - 1) for series in (fit.band.lower, fit.band.upper))
        canvas.curve(x, 0 * x, lower, upper, label="Fit and 95 % band")
        heights += [np.clip(lower, -30, 30), np.clip(upper, -30, 30)]
        for index, law in laws_of(subject):
            if (
                len(law.reynolds) > 1
                and np.isfinite(gap := 100 * (_along(x, law.reynolds, law.f_fanning) / curve - 1)).sum() > 1
            ):
                lines.append((x, gap, index, law.title))
    heights += [gap[np.abs(gap) < 25] for _, gap, *_ in lines]
    least, most = min(float(np.concatenate(heights).min()), -0.1), max(float(np.concatenate(heights).max()), 0.1)
    canvas.axes.set_ylim(least - 0.08 * (most - least), most + 0.08 * (most - least))
    canvas.axes.axhline(0, color=style.INK, linewidth=0.5)
    canvas.rows(used, used["reynolds"], deviation, (used["u_reynolds"], errors))
    canvas.left_out(out, out["reynolds"], 100 * (out["f_fanning"].to_numpy() / _fitted(subject, out, 1.6) - 1))
    for x, gap, index, title in lines:
        if np.nanmin(np.abs(gap)) < 25:
            canvas.law(x, gap, index, title)
    return _reynolds_label(subject), "Deviation from the fit (%)"


def _unit(subject: Subject, role: str, dimension: str, default: str) -> Unit:
    """The user's own unit where it can be drawn, so that the chart matches the lab book."""
    written = next(
        (source.readings[role].unit for source in subject.results.inputs.sources if role in source.readings), ""
    )
    unit = (written.isascii() and find_unit(written, dimension)) or find_unit(default, dimension)
    assert unit
    return unit


def _scatter(canvas: Canvas, subject: Subject, x: str, y: str, factors: tuple[float, float] = (1.0, 1.0)) -> None:
    used, out = subject.shown.used, subject.shown.left_out
    style.log_axis(canvas.axes.xaxis, *style.padded(used[x] / factors[0]))
    style.log_axis(canvas.axes.yaxis, *style.padded(used[y] / factors[1]))
    canvas.rows(used, used[x] / factors[0], used[y] / factors[1])
    canvas.left_out(out, out[x] / factors[0], out[y] / factors[1])


def _pressure_drop(subject: Subject, canvas: Canvas) -> tuple[str, str]:
    role, title = (
        ("pressure_drop", "Frictional pressure drop")
        if subject.has("pressure_drop")
        else ("wall_shear", "Wall shear stress")
    )
    along, up = _unit(subject, "flow", "flow", "L/min"), _unit(subject, role, "pressure", "Pa")
    _scatter(canvas, subject, "flow", role, (along.factor, up.factor))
    used = subject.shown.used
    if subject.single and all(used[column].nunique() == 1 for column in ("pipe", "fluid") if column in used):
        frame = used.assign(fitted=used[role] * _fitted(subject, used) / used["f_fanning"]).dropna(subset="fitted")
        for _, rows in frame.groupby("regime"):
            x, y = np.log(rows["flow"].to_numpy() / along.factor), np.log(rows["fitted"].to_numpy() / up.factor)
            if np.ptp(x) > 0.05:  # smoothed, since temperature makes each row's own value differ a little
                grid = np.linspace(x.min(), x.max(), 30)
                curve = np.exp(np.polynomial.Polynomial.fit(x, y, min(2, len(np.unique(x.round(2))) - 1))(grid))
                canvas.curve(np.exp(grid), curve, curve, curve, label="Fit")
    return f"Flow rate ({along.text})", f"{title} ({up.text})"


def _flow_curve(subject: Subject, canvas: Canvas) -> tuple[str, str]:
    _scatter(canvas, subject, "shear_rate", "wall_shear")
    for group in subject.results.groups[:_MOST_CURVES]:
        fits = sorted(
            ((fit.rank or 99, name, fit.flow_curve) for name, fit in group.fits.items() if fit.flow_curve),
            key=lambda item: item[0],
        )
        for index, (_, name, band) in enumerate(fits if subject.single else fits[:1]):
            if index:
                canvas.law(band.shear_rate, band.wall_shear, index, f"Fit: {name}")
            else:
                colour, label = (
                    (style.INK, f"Fit: {name}")
                    if subject.single
                    else (canvas.colour(group.name), "Best fit of each group")
                )
                canvas.curve(band.shear_rate, band.wall_shear, band.lower, band.upper, colour, label)
    return "Nominal shear rate 8V/D (1/s)", "Wall shear stress (Pa)"


def _drag_reduction(subject: Subject, canvas: Canvas) -> tuple[str, str]:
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


@dataclass(frozen=True)
class _Kind:
    draw: Callable[[Subject, Canvas], tuple[str, str]]
    applies: Callable[[Subject], bool]
    height: float
    caption: str


FIGURES = {
    "moody": _Kind(
        _moody,
        lambda subject: subject.has("reynolds", "f_fanning"),
        3.9,
        "The Moody chart: the measurements, the best fit with its 95 % band, and the published laws over their ranges.",
    ),
    "deviations": _Kind(
        _deviations,
        lambda subject: bool(np.isfinite(_fitted(subject, subject.shown.used)).any()),
        2.7,
        "How far each row lies from the best fit of its regime. Transitional rows have no fit and are not shown.",
    ),
    "pressure-drop": _Kind(
        _pressure_drop, lambda subject: subject.has("flow", "wall_shear"), 2.9, "The loss against the flow rate."
    ),
    "flow-curve": _Kind(
        _flow_curve,
        lambda subject: any(fit.flow_curve for group in subject.results.groups for fit in group.fits.values()),
        3.2,
        "The flow curve, with the fits to the laminar rows. Turbulent rows break away upward.",
    ),
    "drag-reduction": _Kind(
        _drag_reduction,
        lambda subject: any(group.drag_reduction for group in subject.results.groups),
        2.7,
        "Drag reduction at equal Re, with its 95 % band and Virk's limit.",
    ),
}


def draw(subject: Subject, name: str, axes: Axes | None = None) -> Chart:
    if name not in FIGURES:
        raise InputError(f"There is no figure named '{name}'. {suggest(name, FIGURES)}")
    kind, spots = FIGURES[name], []
    if not kind.applies(subject):
        raise InputError(f"These results have nothing to draw as '{name}'. Try {', '.join(available(subject))}.")

    def fill(target: Axes, own_figure: bool) -> None:
        canvas = Canvas(target, *subject.series)
        labels = kind.draw(subject, canvas)
        style.finish(target, *labels, canvas.legend, own_figure)
        spots.extend(canvas.spots)

    caption = kind.caption
    if len(subject.shown.used) > MOST_MARKERS and name != "drag-reduction":
        caption += f" Shading is the density of a sample of {len(subject.shown.used):,} rows."
    elif name in ("moody", "deviations") and subject.has("u_f_fanning") and len(subject.shown.used) <= MOST_ERROR_BARS:
        caption += " Error bars are one standard uncertainty."
    if subject.series[0] and name == "moody":
        caption += f" Markers differ by {subject.series[0].replace('source_', '')}."
    if len(subject.results.groups) > _MOST_CURVES and name in ("moody", "flow-curve"):
        caption += f" The fits of the first {_MOST_CURVES} groups are drawn."
    return Chart(name, caption, style.on_axes(axes, kind.height, fill), spots)


def available(subject: Subject) -> list[str]:
    return [name for name, kind in FIGURES.items() if kind.applies(subject)]
