"""What the fits of a fitting, a meter or a bed come to: its coefficient and what follows from it, also in words."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fitting.assessment.group import FittedGroup
from fitting.correlations.rows.axes import PIECE
from fitting.correlations.rows.series import Series
from fitting.pieces.piece import Estimate, Found
from fitting.prediction.measured_piece import fitted_drops, typical_line
from fitting.storage.provenance import PieceRecord
from fitting.storage.results import Band, Calibration, Figure, Fit, PieceResult
from fitting.vocabulary.phrases import number, percent, plain, quoted, rounded_to

_WORTH_SAYING = 0.02
"""The change of the coefficient over the rows, as a share of it."""


def found_in(group: FittedGroup) -> Found | None:
    """None for a pipe, and where no row could be used."""
    points = group.series[PIECE]
    if not group.record or not len(points):
        return None
    band = group.fits[group.best_model].band if group.best_model else _of_single_reading(points, group.record.datum)
    middle = len(band.reynolds) // 2
    has_interval = band.lower != band.upper
    low, high = (band.lower[middle], band.upper[middle]) if has_interval or group.best_model else (None, None)
    return Found(
        line=typical_line(group.record, band.reynolds[middle], band.curve[middle]),
        reynolds=band.reynolds[middle],
        coefficient=(band.curve[middle], low, high),
        surely_reaches=(min(band.upper), max(band.lower)),
        rows_below_zero=group.summary.rows["below_zero"],
        models={name: _estimates(fit) for name, fit in group.fits.items() if fit.status == "ok"},
    )


def _of_single_reading(points: Series, datum: float) -> Band:
    """Where no model could be fitted: the rows' mean, with limits only if their random errors are stated."""
    variance = 1 / points.weight.sum() + np.sum(points.errors_about(0.0).mean(axis=0) ** 2) if points.stated else 0.0
    value, lower, upper = (
        (math.exp(points.mean(points.y) + side * 1.96 * math.sqrt(variance)) - datum,) for side in (0, -1, 1)
    )
    return Band((math.exp(points.mean(points.x)),), lower=lower, upper=upper, coefficient=value)


def _estimates(fit: Fit) -> dict[str, Estimate]:
    return {name: (own.value, own.ci95[0], own.ci95[1]) for name, own in fit.parameters.items()}


def piece_result(group: FittedGroup, found: Found | None) -> PieceResult | None:
    record, piece = group.record, group.piece
    if not record:
        return None
    blank = PieceResult(record.piece, record.kind or piece.kind_by_geometry(record.sizes), piece.symbol)
    if not found:
        return blank
    fit = group.fits.get(group.best_model or "")
    is_one_piece = set(record.varying) <= {"length"} and not group.varied
    derived = {name: own.formula(found) for name, own in piece.derived.items() if is_one_piece}
    return replace(
        blank,
        reynolds=found.reynolds,
        coefficient=Figure(found.coefficient[0], found.coefficient[1:]),
        ends=(fit.band.curve[0], fit.band.curve[-1]) if fit else (),
        derived={name: Figure(own[0], own[1:]) for name, own in derived.items() if own},
        calibration=_calibration(record, group.best_model or "", fit)
        if fit and piece.calibrates and is_one_piece
        else None,
    )


def _calibration(record: PieceRecord, name: str, fit: Fit) -> Calibration | None:
    """Flow = scale × reading^exponent, with the exponent ½ wherever that is as good as the band."""
    flow, drop = fitted_drops(record, name, fit)
    x, y = np.log(drop / (record.gauge.pascals if record.gauge else 1.0)), np.log(flow)
    if not np.isfinite(x).all():
        return None
    band = np.log(np.divide(fit.band.upper, fit.band.lower)) / 2
    widest = np.abs(np.divide((fit.band.lower, fit.band.upper), fit.band.curve) - 1).max()
    exponent = 0.5 if np.ptp(y - x / 2) / 2 <= band.min() / 2 else round(float(np.polyfit(x, y, 1)[0]), 4)
    level = y - exponent * x
    scale = math.exp((level.max() + level.min()) / 2)
    entry: dict[str, Any] = {}
    if gauge := record.gauge:
        entry["column"] = gauge.columns[0] if len(gauge.columns) == 1 else list(gauge.columns)
        entry |= {"minus": gauge.minus[0]} if gauge.minus else {}
        entry |= {"zero": float(f"{gauge.zero:.5g}")} if gauge.zero else {}
    entry |= {"exponent": exponent, "scale": f"{1e3 * scale:.5g} L/s"}
    return Calibration(entry, 100 * float(np.ptp(level)) / 2, 100 * float(widest), (flow.min(), flow.max()))


def with_interval(figure: Figure) -> str:
    low, high = figure.ci95
    if low is None or high is None:
        return number(figure.value)
    value, low_text, high_text = (rounded_to(own, (high - low) / 2) for own in (figure.value, low, high))
    return f"{value} (95 %: {low_text} to {high_text})"


def coefficient_in_words(result: PieceResult, fits: Mapping[str, Fit], best: str | None) -> str:
    if not result.coefficient:
        return "No row can be fitted."
    text = f"{result.symbol} = {with_interval(result.coefficient)}"
    if not best:
        remedy = " For an interval, add rows, or give the random uncertainties with `random`." * (
            result.coefficient.ci95[0] is None
        )
        return f"{text} at Re {plain(result.reynolds or 0.0, 3)}, as read: no model could be fitted.{remedy}"
    settings = "".join(f", {name} = {plain(own.middle)}" for name, own in fits[best].variables.items())
    changes = abs(result.ends[1] - result.ends[0]) >= _WORTH_SAYING * abs(result.coefficient.value)
    where = f" at Re {plain(result.reynolds or 0.0, 3)}{settings}" * bool(changes or settings)
    trend = f" From the slowest row to the fastest it goes from {number(result.ends[0])} to {number(result.ends[1])}."
    return f"{text}{where}.{trend * changes}"


def remarks_on_piece(group: FittedGroup, found: Found | None) -> Iterator[str]:
    """What was taken for granted in reducing its rows."""
    record = group.record
    assert record
    if heads := record.typical.get("straight_heads"):
        lengths = " and ".join(plain(own) for name in ("length", "outlet_length") if (own := record.sizes.get(name)))
        wall = "the stated roughness" if group.rig.for_rows(record.pipe).roughness else "a smooth wall"
        by = f"the f fitted to {quoted(record.straight)}" if record.straight else f"the Moody chart's f for {wall}"
        yield f"The friction of {lengths} m of straight pipe (worth K = {number(heads, 2)}) is subtracted, using {by}."
        if record.beyond_straight:
            yield "That pipe was not measured over this range of Re, so its f is extended along the Moody chart."
        if found and not record.straight and heads > abs(found.coefficient[0]) / 4:
            moved = percent(5 * heads / max(abs(found.coefficient[0]), 1e-9))
            yield (
                f"The interval takes that f as exact, but a 5 % error in it would move K by {moved}. "
                "To use a measured f, name a straight pipe of the same run with `straight`."
            )
    if found:
        yield from group.piece.remarks(found)
