"""Findings about the scatter: how large it is, and whether the rows are independent."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fitting.assessment.group import FittedGroup
from fitting.assessment.observation import AboutTheRig, Observation
from fitting.assessment.offers import Offer
from fitting.assessment.table_findings import offers_of_untested_labels
from fitting.correlations.rows.axes import PIECE
from fitting.correlations.rows.noise import row_noise
from fitting.correlations.rows.trend import local_slope, noise_about_curve
from fitting.physics.flow import REGIMES
from fitting.statistics.least_squares import CONTRADICTION
from fitting.vocabulary import ways
from fitting.vocabulary.error_sources import SETTING

_TOO_LARGE_PCT = 10.0
"""Instruments are good to a few per cent."""
_TOO_LARGE_FOR_A_PIECE_PCT = 15.0
"""A piece's small drops are read less well."""
_FEWEST_FOR_A_CAUSE = 8


@dataclass(frozen=True)
class LargeScatter(Observation):
    code = "large_scatter"
    evidence_keys = ("rms_pct",)
    rms_pct: float
    too_few_rows: int
    """Their number, where they are too few to show a cause. Otherwise 0."""
    is_expected: bool
    """The rig states the noise or has variables, so the scatter does not show that the rows are of several curves."""


def large_scatter(group: FittedGroup, causes: Sequence[Observation]) -> Iterator[LargeScatter]:
    """Find a scatter about the best fit that is far above any instrument's.

    Where ``causes`` have put the rows out of the shape of any model, it is taken about each pipe's own smooth curve.
    """
    fit, series = group.best_fit, group.main
    if series.axes.datum or series.n < 3:
        return  # near zero, a coefficient's relative scatter means nothing
    if group.main_kind == "flow_curve":
        return  # poor_flow_curve gives that scatter
    if fit and not causes:
        rms_pct = min(fit.rms_pct or 0.0, fit.weighted_rms_pct or math.inf)
    else:
        by_pipe = any(isinstance(cause, AboutTheRig) and cause.pipe is not None for cause in causes)
        curves = [pipe.main for pipe in group.pipes.values()] if by_pipe else [series]
        rms_pct = 100 * max((float(np.median(row_noise(curve))) for curve in curves if curve.n >= 3), default=0.0)
    if rms_pct > (_TOO_LARGE_PCT if group.has_regimes else _TOO_LARGE_FOR_A_PIECE_PCT):
        too_few_rows = series.n if series.n < _FEWEST_FOR_A_CAUSE else 0
        offers = () if group.has_regimes else offers_of_untested_labels(group)
        yield LargeScatter(rms_pct, too_few_rows, is_expected=series.stated or bool(group.varied), offers=offers)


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


def uneven_scatter(group: FittedGroup) -> Iterator[UnevenScatter]:
    noise = max((series.noise for series in group.straightened.values()), key=lambda noise: noise.gauge)
    if not noise.gauge:
        return
    drop = group.drop_for(noise.gauge)
    offers = _state_the_noise(drop, noise.relative, group) if drop else ()
    yield UnevenScatter(noise.gauge, drop, offers=offers)


def _state_the_noise(drop: float, relative: float, group: FittedGroup) -> tuple[Offer, ...]:
    """Offer to add a gauge's noise to what is stated for the drop or, if nothing is stated, to the relative scatter."""
    stated = group.rig.written.get("random") or {"pressure_drop": f"{100 * relative:.2g} %"}
    parts = stated.get("pressure_drop", [])
    parts = parts if isinstance(parts, list) else [parts]
    if not ways.way_among(ways.LOSS_WAYS, group.units).needs_length or any(isinstance(part, dict) for part in parts):
        return ()
    rounded = float(f"{drop:.2g}")
    return (Offer("state_noise", {"random": {"pressure_drop": [*parts, f"{rounded:g} Pa"]}}),)


@dataclass(frozen=True)
class RepeatsShareAnError(Observation):
    code = "repeats_not_independent"


def repeats(group: FittedGroup) -> Iterator[RepeatsShareAnError]:
    if any(error.unowned == SETTING for series in group.straightened.values() for error in series.errors):
        yield RepeatsShareAnError()
