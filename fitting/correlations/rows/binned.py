"""From rows to sums over bins, and from those sums to the series that is fitted. See ``statistics/moments.py``."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from fitting.correlations.rows.axes import Axes
from fitting.correlations.rows.series import Series
from fitting.physics.arrays import Array
from fitting.physics.flow import ROUND_POISEUILLE
from fitting.statistics.moments import Moments, moments_of
from fitting.statistics.scatter import effective_variance
from fitting.vocabulary.error_sources import ErrorSource

CONDITIONS = {
    "relative_roughness": np.nan,
    "poiseuille": ROUND_POISEUILLE,
    "slenderness": np.nan,
    "pressure_ratio": np.nan,
    "place": np.nan,
    "coarseness": 0.0,
}
"""What a series knows of each point beside x and y, each with its value where the rows do not have it."""
LEAST_VARIANCE = 1e-14
"""Of a row's y, so that its weight stays finite."""


class _Sum(NamedTuple):
    """The key of a sum of which there are several: what it is, and of which source or matrix entry."""

    what: str
    of: Any


def sums_of_rows(
    x: Array,
    y: Array,
    slope: float,
    shifts: Mapping[ErrorSource, tuple[Array, Array]],
    conditions: Mapping[str, Array],
    variables: Mapping[str, Array],
    edges: Array,
) -> Moments:
    """Sum up rows. ``shifts`` has how far each source moves x and y, and ``conditions`` includes the reading."""
    averaged: dict[Hashable, Array] = dict(conditions.items())
    totalled: dict[Hashable, Array] = {}
    covariances: dict[str, list[Array]] = {}
    for source, (along, across) in shifts.items():
        totalled[_Sum("variance", source)] = (across - slope * along) ** 2
        if source.kind == "systematic":
            averaged[_Sum("shift_x", source)], averaged[_Sum("shift_y", source)] = along, across
        else:
            xx, xy, yy = covariances.get(source.kind, (0.0, 0.0, 0.0))
            covariances[source.kind] = [xx + along * along, xy + along * across, yy + across * across]

    weight = None
    if "random" in covariances:
        xx, xy, yy = covariances["random"]
        weight = 1 / np.maximum(effective_variance(xx, xy, yy, slope), LEAST_VARIANCE)
    for kind, entries in covariances.items():
        for entry, values in enumerate(entries):  # the variance of a weighted mean has each weight twice
            averaged[_Sum(kind, entry)] = values if weight is None else values * weight
    return moments_of(
        x, y, slope, weight=weight, averaged=averaged, totalled=totalled, edges=edges, variables=variables
    )


def series_of_sums(moments: Moments, axes: Axes, pipe: str) -> Series:
    """Return the series of one pipe's rows. Until its noise is settled, all rows weigh the same."""
    points = moments.points()

    def means(what: str, each: Iterable[Any]) -> Array:
        columns = [moments.mean(_Sum(what, of)) for of in each]
        return np.reshape(columns, (len(columns), len(moments.bins))).T[points.bin]

    per_weight = (moments.sums["count"] / moments.sums["weight"])[points.bin, None]
    sources = _summed(moments, "shift_x")
    conditions: dict[str, Any] = {name: moments.mean(name, absent)[points.bin] for name, absent in CONDITIONS.items()}
    return Series(
        axes=axes,
        x=points.x,
        y=points.y,
        count=points.count,
        weight=points.count,
        spread=points.spread,
        centre=points.centre,
        lowest=moments.slope * points.x + moments.lowest[points.bin],
        highest=moments.slope * points.x + moments.highest[points.bin],
        reading=moments.mean("reading")[points.bin],
        random=means("random", range(3)) * per_weight,
        scatter=means("scatter", range(3)) * per_weight,
        errors=tuple(source.owned_by(pipe) if pipe and source.scope == "pipe" else source for source in sources),
        shift_x=means("shift_x", sources),
        shift_y=means("shift_y", sources),
        variables=points.variables,
        **conditions,
    )


def total_variances(moments: Moments) -> dict[ErrorSource, float]:
    """Return the variance that each source gives a row across the usual slope, summed over the rows."""
    return {source: float(moments.sums[_Sum("variance", source)].sum()) for source in _summed(moments, "variance")}


def _summed(moments: Moments, what: str) -> list[Any]:
    return [key.of for key in moments.sums if isinstance(key, _Sum) and key.what == what]
