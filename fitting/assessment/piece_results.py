"""What the fits of a fitting, a meter or a bed come to: its coefficient, and what follows from it."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fitting.assessment.group import FittedGroup
from fitting.correlations.rows.axes import PIECE
from fitting.correlations.rows.series import Series
from fitting.pieces.piece import Estimate, Found
from fitting.prediction.measured_piece import fitted_drops, typical_line
from fitting.storage.provenance import Gauge, PieceRecord
from fitting.storage.results import Band, Calibration, Figure, Fit, PieceResult

_MUCH_OF_THE_COEFFICIENT = 0.25
"""Where straight pipe is worth more of K than this, the few per cent by which the chart may be off begin to show."""


@dataclass(frozen=True)
class StraightPipe:
    """The pipe between a fitting's taps, whose friction was taken off."""

    lengths: list[float]
    heads: float
    fitted_to: str
    """The pipe whose f was used. Without one, it was the Moody chart's."""
    roughness_is_stated: bool
    is_extended: bool
    share_of_coefficient: float | None
    """Where an error of the chart would matter."""


def found_in(group: FittedGroup) -> Found | None:
    """Return what a piece's own rules need of its fits. It is None for a pipe, and where no row could be used."""
    series, fit = group.series[PIECE], group.best_fit
    if not group.record or not len(series):
        return None
    band = fit.band if fit else _mean_of_rows(series)
    middle = len(band.reynolds) // 2
    coefficient: Estimate = band.curve[middle], None, None
    if fit or series.stated:
        coefficient = band.curve[middle], band.lower[middle], band.upper[middle]
    return Found(
        line=typical_line(group.record, band.reynolds[middle], band.curve[middle]),
        reynolds=band.reynolds[middle],
        coefficient=coefficient,
        surely_reaches=(min(band.upper), max(band.lower)),
        rows_below_zero=group.summary.rows["below_zero"],
        models={name: _estimates(model) for name, model in group.fits.items() if model.status == "ok"},
    )


def _mean_of_rows(series: Series) -> Band:
    """Return a band of one point, for where no model could be fitted. It has a width only if errors are stated."""
    variance = 0.0
    if series.stated:
        variance = 1 / series.weight.sum() + np.sum(series.errors_about(0.0).mean(axis=0) ** 2)
    mean, reach = series.mean(series.y), 1.96 * math.sqrt(variance)
    value, lower, upper = (math.exp(mean + side * reach) - series.axes.datum for side in (0, -1, 1))
    return Band((math.exp(series.mean_x),), lower=(lower,), upper=(upper,), coefficient=(value,))


def _estimates(fit: Fit) -> dict[str, Estimate]:
    return {name: (fitted.value, fitted.ci95[0], fitted.ci95[1]) for name, fitted in fit.parameters.items()}


def piece_result(group: FittedGroup, found: Found | None) -> PieceResult | None:
    """Return a piece in a few numbers. Only rows of one size and one setting give more than the coefficient."""
    record, piece, fit = group.record, group.piece, group.best_fit
    if not record:
        return None
    result = PieceResult(record.piece, record.kind or piece.kind_by_geometry(record.sizes), piece.symbol)
    if not found:
        return result
    ends = (fit.band.curve[0], fit.band.curve[-1]) if fit else ()
    result = replace(result, reynolds=found.reynolds, coefficient=_figure(found.coefficient), ends=ends)
    if group.varied or not set(record.varying) <= {"length"}:
        return result
    estimates = {name: derived.formula(found) for name, derived in piece.derived.items()}
    result = replace(result, derived={name: _figure(estimate) for name, estimate in estimates.items() if estimate})
    if fit and group.best_model and piece.calibrates:
        result = replace(result, calibration=_calibration(record, group.best_model, fit))
    return result


def _figure(estimate: Estimate) -> Figure:
    return Figure(estimate[0], estimate[1:])


def _calibration(record: PieceRecord, name: str, fit: Fit) -> Calibration | None:
    """Fit flow = scale × reading^exponent to the curve, with the exponent ½ wherever that is as good as the band."""
    flow, drop = fitted_drops(record, name, fit)
    x, y = np.log(drop / (record.gauge.pascals if record.gauge else 1.0)), np.log(flow)
    if not np.isfinite(x).all():
        return None
    half_widths = np.log(np.divide(fit.band.upper, fit.band.lower)) / 2
    widest = np.abs(np.divide((fit.band.lower, fit.band.upper), fit.band.curve) - 1).max()
    exponent = 0.5 if np.ptp(y - x / 2) <= half_widths.min() else round(float(np.polyfit(x, y, 1)[0]), 4)
    level = y - exponent * x
    scale = math.exp((level.max() + level.min()) / 2)
    entry = _entry_of(record.gauge) if record.gauge else {}
    entry |= {"exponent": exponent, "scale": f"{1e3 * scale:.5g} L/s"}
    return Calibration(entry, 100 * float(np.ptp(level)) / 2, 100 * float(widest), (flow.min(), flow.max()))


def _entry_of(gauge: Gauge) -> dict[str, Any]:
    entry: dict[str, Any] = {"column": gauge.columns[0] if len(gauge.columns) == 1 else list(gauge.columns)}
    if gauge.minus:
        entry["minus"] = gauge.minus[0]
    if gauge.zero:
        entry["zero"] = float(f"{gauge.zero:.5g}")
    return entry


def straight_pipe_of(group: FittedGroup, found: Found | None) -> StraightPipe | None:
    record = group.record
    if not record or not (heads := record.typical.get("straight_heads")):
        return None
    share = heads / max(abs(found.coefficient[0]), 1e-9) if found and not record.straight else 0.0
    return StraightPipe(
        lengths=[record.sizes[name] for name in ("length", "outlet_length") if record.sizes.get(name)],
        heads=heads,
        fitted_to=record.straight,
        roughness_is_stated=bool(group.rig.for_rows(record.pipe).roughness),
        is_extended=record.beyond_straight,
        share_of_coefficient=share if share > _MUCH_OF_THE_COEFFICIENT else None,
    )
