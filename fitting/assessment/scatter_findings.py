"""Findings about the scatter: how large it is, what explains it, and whether the rows are independent."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from fitting.assessment.group import FittedGroup, carried_headers
from fitting.assessment.observation import Observation
from fitting.assessment.offers import Offer
from fitting.correlations.rows.axes import PIECE, Axes
from fitting.correlations.rows.noise import row_noise
from fitting.correlations.rows.trend import Basis, local_slope, noise_about_curve
from fitting.correlations.typed import input_columns
from fitting.physics.arrays import Array
from fitting.physics.flow import REGIMES
from fitting.statistics.distributions import f_tail
from fitting.statistics.least_squares import CONTRADICTION
from fitting.statistics.levels import effect_columns
from fitting.storage import schema
from fitting.storage.columns import Labels, floats
from fitting.vocabulary import ways
from fitting.vocabulary.error_sources import SETTING
from fitting.vocabulary.roles import CONDITIONS

_WORTH_A_LOOK_PCT = 3.0
"""About a smooth curve. Below this no column is tried as the cause, unless there are several outliers."""
_ABOUT_ANY_CURVE_PCT = 15.0
"""Beyond this, a scatter is named whatever else is found."""
TOO_LARGE_PCT = 10.0
"""About the best fit. Beyond this no pipe is called sound."""
_TOO_LARGE_FOR_A_PIECE_PCT = 25.0
"""The same for a piece, whose small drops are read far less well."""
_FEWEST_TO_EXPLAIN = 6
_FEWEST_FOR_A_CAUSE = 8
_MOST_LABELS = 30
_MOST_OFFERS = 3
_EXPLAINS = 4
"""A column must divide the variance by this. A column of labels, with its many terms, must beat a constant's by it."""
_EXPLAINS_SIGNIFICANCE = 1e-4
_NEAR_TRANSITION = math.log(6000)


@dataclass(frozen=True)
class LargeScatter(Observation):
    code = "large_scatter"
    evidence_keys = ("rms_pct",)
    rms_pct: float
    about_best_fit: bool
    too_few_rows: int = 0
    """Their number, where they are too few to show a cause."""
    may_part_by: list[str] | None = None
    """For a piece, the columns that may tell its openings apart."""


@dataclass(frozen=True)
class ExplainedScatter(Observation):
    code = "large_scatter"
    evidence_keys = ("rms_pct", "rms_after_pct", "column")
    rms_pct: float
    rms_after_pct: float
    column: str
    """As ``by`` names it, or the role of a column that a constant has overruled."""
    overruled_range: tuple[float, float] | None = None
    is_file: bool = False


def scatter_about_any_curve(group: FittedGroup) -> Iterator[LargeScatter | ExplainedScatter]:
    """Find a scatter that no smooth curve removes, and the column that explains it if there is one."""
    series = group.main
    if series.n < _FEWEST_TO_EXPLAIN:
        return
    scatter_pct = 100 * math.sqrt(np.median(row_noise(series) ** 2))
    if scatter_pct < _WORTH_A_LOOK_PCT and group.summary.flags["outlier"] < 3:
        return
    if explained := _explained_by_a_column(group):
        yield explained
    elif scatter_pct > _ABOUT_ANY_CURVE_PCT and not series.stated:
        yield LargeScatter(scatter_pct, about_best_fit=False)


def scatter_about_best_fit(group: FittedGroup) -> Iterator[LargeScatter]:
    """Keep a large scatter from passing for a sound run, where the rows are too few for the check above."""
    fit = group.best_fit
    if not fit or fit.datum:
        return
    if group.has_regimes:
        rms_pct = min(fit.rms_pct or 0.0, fit.weighted_rms_pct or math.inf)
        if rms_pct > TOO_LARGE_PCT and not group.varied and not group.main.stated:
            yield LargeScatter(rms_pct, about_best_fit=True, too_few_rows=fit.n if fit.n < _FEWEST_FOR_A_CAUSE else 0)
    elif fit.weighted_rms_pct and fit.weighted_rms_pct >= _TOO_LARGE_FOR_A_PIECE_PCT:
        columns = list(_label_columns(group).values())[:_MOST_OFFERS]
        offers = tuple(map(_fit_apart, columns))
        yield LargeScatter(fit.weighted_rms_pct, about_best_fit=True, may_part_by=columns, offers=offers)


def _label_columns(group: FittedGroup) -> dict[str, str]:
    """Return the headers of the columns that may be labels. The author's own results explain nothing."""
    return {name: header.text for name, header in carried_headers(group.provenance).items() if not header.measures}


def _fit_apart(column: str) -> Offer:
    return Offer("fit_apart", {"by": [column]}, column)


def _use_column(role: str) -> Offer:
    return Offer("use_column", {role: False}, role.replace("_", " "))


def _explained_by_a_column(group: FittedGroup) -> ExplainedScatter | None:
    """Try each column that a constant has overruled, and each of labels that would give the rows their own curves."""
    axes = group.main.axes
    rows = _rows_on(axes, group.first_rows())
    x, y = np.log(floats(rows, axes.x)), axes.log_y(floats(rows, axes.y))
    columns = input_columns(group.rig)
    variables = {name: floats(rows, columns[name]) for name in group.series[group.main_kind].varied}
    if len(x) < _FEWEST_TO_EXPLAIN or not np.isfinite(x + y + sum(variables.values())).all():
        return None
    curve = np.hstack((Basis.of(group.main, 2)(x), effect_columns(x, variables, len(x))))

    explanations = []
    for role in CONDITIONS:
        values = floats(rows, schema.overruled(role))
        if np.all(values > 0) and (drop := _drop_in_scatter(y, curve, np.log(values)[:, None])):
            extent = float(values.min()), float(values.max())
            explanations.append(ExplainedScatter(*drop, role, extent, offers=(_use_column(role),)))
    for name, column in (_label_columns(group) | {"fluid": "fluid", "source_file": "file"}).items():
        if name not in rows.schema.names:
            continue
        _, label = np.unique(Labels.of(rows[name]).codes, return_inverse=True)
        if not 0 < label.max() < min(_MOST_LABELS, len(x) // 3):
            continue
        members = np.eye(label.max() + 1)[label]
        if drop := _drop_in_scatter(y, curve, np.hstack((members, members * (x - x.mean())[:, None]))):
            offers = (_fit_apart(column),)
            explanations.append(ExplainedScatter(*drop, column, is_file=name == "source_file", offers=offers))

    def variance_left(explained: ExplainedScatter) -> tuple[float, str]:
        handicap = 1 if explained.overruled_range else _EXPLAINS
        return handicap * explained.rms_after_pct**2, explained.column

    return min(explanations, key=variance_left, default=None)


def _rows_on(axes: Axes, rows: pa.Table) -> pa.Table:
    """Return the evaluated rows that have a place on these axes, outliers included."""
    regimes = Labels.of(rows["regime"])
    in_regime = np.array(regimes.names)[regimes.codes] == REGIMES[axes.regime]
    return rows.filter(in_regime & (floats(rows, axes.y) + axes.datum > 0))


def _drop_in_scatter(y: Array, curve: Array, terms: Array) -> tuple[float, float] | None:
    """Return the rms scatter in per cent without and with further terms, if they clearly explain most of it."""
    squares, dof = _misfit(curve, y)
    squares_left, dof_left = _misfit(np.hstack((curve, terms)), y)
    if not dof > dof_left >= 3:
        return None
    before, after = squares / dof, squares_left / dof_left
    f_ratio = (squares - squares_left) / (dof - dof_left) / max(after, 1e-12)
    if after < before / _EXPLAINS and f_tail(dof - dof_left, dof_left, f_ratio) < _EXPLAINS_SIGNIFICANCE:
        return 100 * math.sqrt(before), 100 * math.sqrt(after)
    return None


def _misfit(design: Array, y: Array) -> tuple[float, int]:
    solution, _, rank, _ = np.linalg.lstsq(design, y)
    return float(np.sum((y - design @ solution) ** 2)), len(y) - int(rank)


@dataclass(frozen=True)
class OverruledColumn(Observation):
    code = "overruled_column"
    evidence_keys = ("column",)
    column: str
    variation: float


def overruled_columns(group: FittedGroup) -> Iterator[OverruledColumn]:
    """Find a column that varies by over 4 K or 5 %, and in whose place a constant was used."""
    for role in CONDITIONS:
        if schema.overruled(role) not in group.provenance.units:
            continue
        values = floats(group.first_rows(), schema.overruled(role))
        values = values[np.isfinite(values)]
        if len(values) and np.ptp(values) > (4 if role == "temperature" else 0.05 * np.abs(values).mean()):
            yield OverruledColumn(role, float(np.ptp(values)), offers=(_use_column(role),))


@dataclass(frozen=True)
class LooksLikeLog(Observation):
    code = "looks_like_log"
    evidence_keys = ("rows_per_independent_row",)
    rows_per_independent_row: float
    count: int


def looks_like_log(group: FittedGroup) -> Iterator[LooksLikeLog]:
    logs = [series for series in group.straightened.values() if series.noise.autocorrelation_time]
    if logs and not group.rig.steady and not group.is_reduced:
        longest = max(logs, key=lambda series: series.n)
        steady = Offer("reduce_to_plateaus", {"steady": True})
        yield LooksLikeLog(longest.noise.autocorrelation_time, longest.n, offers=(steady,))


@dataclass(frozen=True)
class ScatterMismatch(Observation):
    code = "scatter_mismatch"
    evidence_keys = ("ratio",)
    ratio: float
    """The scatter over what the stated random uncertainties predict."""
    p_value: float
    regime: str


def scatter_mismatch(group: FittedGroup) -> Iterator[ScatterMismatch]:
    for kind in ("turbulent", "flow_curve" if group.rheology else "laminar", PIECE):
        series = group.straightened[kind]
        if not series.stated or series.n < 4 or series.noise.gauge:
            continue
        seen = noise_about_curve(series, degree=4, slope=local_slope(series), less_common=True)
        if seen.chi_square is None or seen.p_scatter is None:
            continue
        ratio, tail = math.sqrt(seen.chi_square), min(seen.p_scatter, 1 - seen.p_scatter)
        if tail < CONTRADICTION and abs(ratio - 1) > 0.05:
            yield ScatterMismatch(ratio, 2 * tail, REGIMES[series.axes.regime])


@dataclass(frozen=True)
class UnevenScatter(Observation):
    code = "uneven_scatter"
    evidence_keys = ("wall_shear_noise",)
    wall_shear_noise: float
    drop_noise: float | None
    near_transition: bool


def uneven_scatter(group: FittedGroup) -> Iterator[UnevenScatter]:
    noise = max((series.noise for series in group.straightened.values()), key=lambda noise: noise.gauge)
    if not noise.gauge:
        return
    drop, turbulent = group.drop_for(noise.gauge), group.straightened["turbulent"]
    near_transition = bool(turbulent.noise.gauge and turbulent.x.min() < _NEAR_TRANSITION)
    offers = _state_the_noise(drop, noise.relative, group) if drop else ()
    yield UnevenScatter(noise.gauge, drop, near_transition, offers=offers)


def _state_the_noise(drop: float, relative: float, group: FittedGroup) -> tuple[Offer, ...]:
    """Offer to add a gauge's noise to what is stated for the drop or, if nothing is stated, to the relative scatter."""
    stated = group.rig.written.get("random") or {"pressure_drop": f"{100 * relative:.2g} %"}
    parts = stated.get("pressure_drop", [])
    parts = parts if isinstance(parts, list) else [parts]
    if not ways.way_among(ways.LOSS_WAYS, group.units).needs_length or any(isinstance(part, dict) for part in parts):
        return ()
    return (Offer("state_noise", {"random": {"pressure_drop": [*parts, f"{drop:.2g} Pa"]}}),)


@dataclass(frozen=True)
class RepeatsShareAnError(Observation):
    code = "repeats_not_independent"


def repeats(group: FittedGroup) -> Iterator[RepeatsShareAnError]:
    if any(error.unowned == SETTING for series in group.straightened.values() for error in series.errors):
        yield RepeatsShareAnError()
