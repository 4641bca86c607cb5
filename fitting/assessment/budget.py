"""What a group's intervals are made of: the sources of error that they include, and the share of each."""

import math
from dataclasses import dataclass

import numpy as np

from fitting.assessment.group import FittedGroup
from fitting.correlations.rows.coarseness import with_reading_noise
from fitting.correlations.rows.noise import row_noise
from fitting.correlations.rows.series import Series
from fitting.correlations.rows.trend import local_slope
from fitting.storage.results import BudgetLine
from fitting.vocabulary.error_sources import UNEXPLAINED_SCATTER, ErrorSource

_NEGLIGIBLE = 1e-16
"""A variance that is only rounding."""


@dataclass(frozen=True)
class Budget:
    lines: dict[ErrorSource, BudgetLine]
    """The largest share of the curve's variance is first."""
    random_is_stated: bool
    stated_systematic: tuple[ErrorSource, ...]
    variables_with_levels: tuple[str, ...]
    """All rows at one level of these may share an error."""
    allows_for_coarse_flows: bool


def budget_of(group: FittedGroup) -> Budget:
    series = group.main
    return Budget(
        lines=_lines(group) if len(series) else {},
        random_is_stated=series.stated,
        stated_systematic=tuple(error for error in series.errors if error.is_stated),
        variables_with_levels=tuple(group.series[group.main_kind].levels),
        allows_for_coarse_flows=with_reading_noise(series) is not series,
    )


def _lines(group: FittedGroup) -> dict[ErrorSource, BudgetLine]:
    series = group.main
    variances = group.summary.row_variances(group.main_kind)
    on_row = {source: variance for source, variance in variances.items() if variance > _NEGLIGIBLE}
    if on_row and not series.stated and series.n >= 4:
        of_replicates = sum(size for source, size in on_row.items() if source.kind == "scatter")
        unexplained = series.mean(row_noise(series) ** 2) - of_replicates
        if unexplained > _NEGLIGIBLE:
            on_row[UNEXPLAINED_SCATTER] = unexplained
    on_curve = _variances_of_curve(on_row, series)
    total = sum(on_curve.values())
    if not total > 0:
        return {}
    per_cent = 100 * group.series[group.main_kind].magnification
    lines = {}
    for source in sorted(on_row, key=lambda source: -on_curve[source]):
        row_pct, curve_pct = (per_cent * math.sqrt(part[source]) for part in (on_row, on_curve))
        lines[source] = BudgetLine(source.name, source.kind, row_pct, curve_pct, on_curve[source] / total)
    return lines


def _variances_of_curve(on_row: dict[ErrorSource, float], series: Series) -> dict[ErrorSource, float]:
    """Return what each source adds to the variance of the curve's level.

    Random errors shrink with the number of independent rows, and systematic ones only with the number of pipes.
    """
    independent_rows = series.n / max(series.noise.autocorrelation_time, 1)
    on_curve = {source: size / independent_rows if source.scope == "row" else 0.0 for source, size in on_row.items()}
    if series.errors:
        shifts = np.average(series.errors_about(local_slope(series), to_fit=False), axis=0, weights=series.weight)
        for error, shift in zip(series.errors, shifts, strict=True):
            if error.unowned in on_curve:
                on_curve[error.unowned] += float(shift) ** 2
    return on_curve
