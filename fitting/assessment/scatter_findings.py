"""Findings about the scatter: how large it is, what explains it, and whether the rows are independent."""

import math
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from fitting.assessment.group import FittedGroup
from fitting.assessment.record import new_finding
from fitting.correlations.rows.axes import PIECE
from fitting.correlations.rows.trend import Basis, local_slope, noise_about_curve
from fitting.correlations.typed import input_columns
from fitting.errors import Option
from fitting.physics.arrays import Array
from fitting.statistics.distributions import f_tail
from fitting.statistics.least_squares import CONTRADICTION
from fitting.statistics.levels import effect_columns
from fitting.storage import schema
from fitting.storage.columns import Labels, floats
from fitting.storage.results import Finding
from fitting.vocabulary import ways
from fitting.vocabulary.error_sources import SETTING
from fitting.vocabulary.headers import parse_header
from fitting.vocabulary.phrases import counted, number, p_value, percent, plain, quoted
from fitting.vocabulary.roles import CONDITIONS

_WORTH_A_LOOK, _LARGE = 0.03, 0.15
_MOST_LEVELS = 30
_ENOUGH_FOR_A_CAUSE = 8
TOO_LARGE_PCT = 10.0
"""A fit's rms, beyond which no run is called sound."""


def large_scatter(group: FittedGroup) -> Iterator[Finding]:
    """A column of labels that parts the rows into curves of their own, or one that a constant has overruled."""
    kind = group.main_kind
    points = group.points[kind]
    if points.n < 6:
        return
    typical = noise_about_curve(points).sigma * float(np.median(points.count / points.weight)) ** 0.5
    if typical < _WORTH_A_LOOK and group.summary.flags["outlier"] < 3:
        return
    rows = group.first_rows()
    axes = ("shear_rate", "wall_shear") if kind == "flow_curve" else ("reynolds", group.piece.column)
    datum, regimes = group.record.datum if group.record else 0.0, Labels.of(rows["regime"])
    regime = {"turbulent": "turbulent", PIECE: "unknown"}.get(kind, "laminar")
    rows = rows.filter((np.array(regimes.names)[regimes.codes] == regime) & (floats(rows, axes[1]) + datum > 0))
    x, y = np.log(floats(rows, axes[0])), np.log(floats(rows, axes[1]) + datum)
    columns = input_columns(group.rig)
    variables = {name: floats(rows, columns[name]) for name in group.measured[kind].varied}
    if len(x) >= 6 and np.isfinite(x + y + sum(variables.values())).all():
        curve = np.hstack((Basis.of(points, 2)(x), effect_columns(x, variables, len(x))))
        before, freedom = _misfit(curve, y)
        found = []
        for name, terms in _explanations(rows, group, x):
            after, left = _misfit(np.hstack((curve, terms)), y)
            gain = (before - after) / max(freedom - left, 1) / max(after / max(left, 1), 1e-12)
            if (
                freedom > left >= 3
                and after / left < before / freedom / 4
                and f_tail(freedom - left, left, gain) < 1e-4
            ):
                found.append(
                    (after / left * (1 if name.startswith(schema.overruled("")) else 4), math.sqrt(after / left), name)
                )
        if found:
            yield _explained(min(found)[2], math.sqrt(before / freedom), min(found)[1], rows)
            return
    if typical > _LARGE and not points.stated:
        yield new_finding(
            "large_scatter",
            "The rows scatter about any smooth curve by far more than a rig's usual few per cent, and no column "
            "explains it.",
            {"rms_pct": 100 * typical},
            advice="Check whether they are of different pipes, fluids or units.",
        )


def unexplained_scatter(group: FittedGroup) -> Iterator[Finding]:
    """The last check: where nothing else was found, a large scatter must not pass for a sound run."""
    fit = group.fits.get(group.best_model or "")
    if not fit or group.record or group.varied or group.points[group.main_kind].stated:
        return
    rms = min(fit.rms_pct or 0.0, fit.weighted_rms_pct or math.inf)
    if rms > TOO_LARGE_PCT:
        yield new_finding(
            "large_scatter",
            f"The rows scatter by {percent(rms)} about the best fit, far more than a rig's usual few per cent.",
            {"rms_pct": rms},
            cause=f"{counted(fit.n, 'row')} are too few to say why." if fit.n < _ENOUGH_FOR_A_CAUSE else "",
            advice="Take more readings, and repeat the first flow at the end.",
        )


def _misfit(design: Array, y: Array) -> tuple[float, int]:
    solution, _, rank, _ = np.linalg.lstsq(design, y)
    return float(np.sum((y - design @ solution) ** 2)), len(y) - int(rank)


def _explanations(rows: pa.Table, group: FittedGroup, x: Array) -> Iterator[tuple[str, Array]]:
    """The terms that each column would add. The author's own results explain nothing, however well they fit."""
    names = rows.schema.names
    for name in (name for name in map(schema.overruled, CONDITIONS) if name in names):
        if np.all((values := floats(rows, name)) > 0):
            yield name, np.log(values)[:, None]
    carried = [name for name in group.provenance.carried if not parse_header(name.removeprefix("input_")).measures]
    for name in (name for name in (*carried, "fluid", "source_file") if name in names):
        _, codes = np.unique(Labels.of(rows[name]).codes, return_inverse=True)
        if 0 < codes.max() < min(_MOST_LEVELS, len(x) // 3):
            members = np.eye(codes.max() + 1)[codes]
            yield name, np.hstack((members, members * (x - x.mean())[:, None]))


def _explained(name: str, before: float, after: float, rows: pa.Table) -> Finding:
    start = f"The scatter falls to {percent(100 * after)} once"
    sizes = {"rms_pct": 100 * before, "rms_after_pct": 100 * after}
    if name.startswith(schema.overruled("")):
        role = name.removeprefix(schema.overruled(""))
        values, words = floats(rows, name), role.replace("_", " ")
        return new_finding(
            "large_scatter",
            f"{start} the file's column of {words} is used. That column varies from {plain(values.min())} to "
            f"{plain(values.max())} {schema.UNITS[role]}, but the one {words} that was given overrides it.",
            sizes | {"column": role},
            (Option(f"Use the column's {words}", settings={role: False}),),
        )
    column = "file" if name == "source_file" else name.removeprefix("input_")
    return new_finding(
        "large_scatter",
        f"{start} each {'file' if name == 'source_file' else f'value of {quoted(column)}'} has its own curve.",
        sizes | {"column": column},
        (Option(f"Fit each {column} apart", settings={"by": [column]}),),
        advice="One fit to them all describes none of them, so fit them separately.",
    )


def overruled_columns(group: FittedGroup) -> Iterator[Finding]:
    """A column that varies enough to matter, in whose place a constant was used."""
    for role in (role for role in CONDITIONS if schema.overruled(role) in group.provenance.units):
        values = floats(group.first_rows(), schema.overruled(role))
        values, words = values[np.isfinite(values)], role.replace("_", " ")
        if len(values) and np.ptp(values) > (4 if role == "temperature" else 0.05 * np.abs(values).mean()):
            yield new_finding(
                "overruled_column",
                f"The file's column of {words} varies by {plain(np.ptp(values), 2)} {schema.UNITS[role]}, but the one "
                f"{words} that was given is used for every row.",
                {"column": role},
                (Option(f"Use the column's {words}", settings={role: False}),),
            )


def looks_like_log(group: FittedGroup) -> Iterator[Finding]:
    points = max(group.points.values(), key=lambda own: (own.noise.autocorrelation_time > 0, own.n))
    if not points.noise.autocorrelation_time or group.rig.steady or group.is_reduced:
        return
    is_correlated = points.noise.autocorrelation_time > 1
    worth = (
        f" Neighbouring rows share their noise, so that the {counted(points.n, 'row')} are worth about "
        f"{plain(points.n / points.noise.autocorrelation_time, 2)} independent ones; the intervals allow for that."
    )
    yield new_finding(
        "looks_like_log",
        f"The rows look like a time series, and each is fitted as a reading.{worth if is_correlated else ''}",
        {"rows_per_independent_row": points.noise.autocorrelation_time},
        (Option("Reduce each steady plateau to one point", settings={"steady": True}),),
        advice="Rows taken while the flow was changing can bias the fit. If it was held in steps, set `steady = true`.",
    )


def scatter(group: FittedGroup) -> Iterator[Finding]:
    for kind in ("turbulent", "flow_curve" if group.rheology else "laminar", PIECE):
        points = group.points[kind]
        if not points.stated or points.n < 4 or points.noise.gauge:
            continue
        noise = noise_about_curve(points, 4, local_slope(points))
        if noise.chi_square is None or noise.p_scatter is None:
            continue
        ratio, tail = math.sqrt(noise.chi_square), min(noise.p_scatter, 1 - noise.p_scatter)
        if tail < CONTRADICTION and abs(ratio - 1) > 0.05:
            noun = {"turbulent": "turbulent rows", PIECE: "rows"}.get(kind, "laminar rows")
            outcome = (
                "The intervals are widened to match the scatter. Look for a source of noise that is not listed."
                if ratio > 1
                else (
                    "The intervals keep the stated, larger values. Check whether your uncertainties include "
                    "systematic error, or are 95 % limits and not standard deviations."
                )
            )
            yield new_finding(
                "scatter_mismatch",
                f"The {noun} scatter {number(ratio, 2)} times as "
                f"much as the stated random uncertainties predict ({p_value(2 * tail)}), which contradicts them.",
                {"ratio": ratio},
                advice=outcome,
            )


def gauge_noise(group: FittedGroup) -> Iterator[Finding]:
    noisiest = max(group.points.values(), key=lambda points: points.noise.gauge)
    if noise := noisiest.noise.gauge:
        drop, size = group.as_reading(noise)
        turbulent = group.points["turbulent"]
        near_transition = bool(turbulent.noise.gauge and turbulent.x.min() < math.log(6000))
        stated = group.rig.written.get("random", {})
        role = "pressure_drop" if ways.way_among(ways.LOSS_WAYS, group.units).needs_length else ""
        parts = stated.get(role, [] if stated else f"{100 * noisiest.noise.relative:.2g} %")
        parts = [*(parts if isinstance(parts, list) else [parts]), f"{drop or 0:.2g} Pa"]
        is_plain = role and drop and not any(isinstance(part, dict) for part in parts)
        yield new_finding(
            "uneven_scatter",
            "The scatter grows toward low flow, so the fits give the slow rows less weight.",
            {"wall_shear_noise": noise},
            (Option("State that noise", settings={"random": {role: parts}}),) if is_plain else (),
            cause=f"A noise or resolution of about {size} in the pressure reading would do that, and so would "
            + "coarse readings of the flow"
            + (" or a transition that ends late." if near_transition else "."),
        )


def repeats(group: FittedGroup) -> Iterator[Finding]:
    if any(error.unowned == SETTING for points in group.points.values() for error in points.errors):
        yield new_finding(
            "repeats_not_independent",
            "Repeated rows at one flow agree with one another better than the flows agree with a smooth curve.",
            cause="Each flow setting has an error that its repeats share. The intervals allow for it.",
            advice="More settings would help more than more repeats.",
        )
