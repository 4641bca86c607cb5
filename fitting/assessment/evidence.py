"""A group's rows beside the Moody chart, and how likely a pattern of deviations from it is on a sound rig.

The published smooth-pipe laws differ by a per cent or two, so the reference lies midway between Prandtl's and Lees's
and is in doubt by that much, and by a little more of level, tilt and bend. Stated systematic errors are allowed for.
Unless the scatter is known, the likelihood is averaged over its size.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fitting.correlations.rows.coarseness import with_reading_noise
from fitting.correlations.rows.noise import pooled_row_noise
from fitting.correlations.rows.series import Series, join
from fitting.physics.arrays import Array, Integers, Mask, Values
from fitting.physics.flow import (
    LAMINAR,
    LAMINAR_BELOW,
    ROUND_POISEUILLE,
    TRANSITIONAL,
    TURBULENT,
    TURBULENT_ABOVE,
    USUAL_SLOPE,
    poiseuille_or_round,
)
from fitting.physics.friction import moody
from fitting.physics.laws import LAWS, Law

_LAW_DOUBT = (0.006, 0.003, 0.002)
"""Standard uncertainty of the reference curve: level, and per e-fold of Re its tilt and bend."""
_FORM_DOUBT = 0.025
"""The share of a gap by which the formula of its true cause may still miss it."""
_MOST_POINTS = 60
_EFFECTIVE_ROWS = 40
"""More rows than this do not make the reference curve any surer."""
_LEAST_SCATTER = 0.004
_SCALES = np.geomspace(0.8, 40, 28)
"""The multiples of the estimated noise over which the likelihood is averaged."""
_TRANSITION_STARTS, _TRANSITION_ENDS = math.log(LAMINAR_BELOW), math.log(TURBULENT_ABOVE)


@dataclass(frozen=True)
class Evidence:
    """The rows of all regimes, thinned to a few dozen points."""

    series: Series
    regime: Integers
    noise: Array
    """Of each point, as the rows scatter about their own curve."""
    order: Array
    """From −½ for the first row taken to ½ for the last."""
    noise_is_known: bool

    @classmethod
    def of(cls, regimes: Sequence[Series]) -> "Evidence | None":
        """Gather the rows that the chart describes. Short of turbulence, that needs the section's laminar constant."""
        usable = {}
        for series in regimes:
            described = series.take(np.isfinite(series.poiseuille) | (series.axes.regime == TURBULENT))
            if len(described):
                usable[series.axes.kind] = with_reading_noise(described)
        if not usable:
            return None
        scatter, noise_is_known = pooled_row_noise(usable)
        thinned = (_thinned(series, np.maximum(scatter[kind], _LEAST_SCATTER)) for kind, series in usable.items())
        parts, noises = zip(*thinned, strict=True)
        joined, regime = join(parts), np.concatenate([np.full(len(part), part.axes.regime) for part in parts])
        ranks = np.argsort(np.argsort(joined.place, kind="stable"))
        return cls(joined, regime, np.concatenate(noises), ranks / max(len(ranks) - 1, 1) - 0.5, noise_is_known)

    def __len__(self) -> int:
        return len(self.series)

    def take(self, points: Mask) -> "Evidence":
        if points.all():
            return self
        regime, noise, order = self.regime[points], self.noise[points], self.order[points]
        return Evidence(self.series.take(points), regime, noise, order, self.noise_is_known)

    @cached_property
    def settled(self) -> "Evidence":
        """Return it without the transitional points, which no law describes."""
        return self.take(self.regime != TRANSITIONAL)

    def with_those_too_high(self) -> "Evidence | None":
        """Return the settled points, and as turbulent ones any in transition that lie far above even that curve."""
        above = (self.regime == TRANSITIONAL) & (self.miss() > np.maximum(0.25, 5 * self.noise))
        return replace(self, regime=np.where(above, TURBULENT, self.regime)).settled if above.any() else None

    def rescaled(self, on_reynolds: float, on_friction: float) -> "Evidence":
        """Return it as after mending a unit, which may also move points into another regime."""
        x, y = self.series.x + math.log(on_reynolds), self.series.y + math.log(on_friction)
        regime = np.select([x < _TRANSITION_STARTS, x < _TRANSITION_ENDS], [LAMINAR, TRANSITIONAL], TURBULENT)
        return replace(self, series=replace(self.series, x=x, y=y), regime=self.regime if on_reynolds == 1 else regime)

    def less(self, wall_shear: float) -> "Evidence":
        """Return it with a known zero error taken off."""
        kept = self.take(self.series.reading > wall_shear)
        reading = kept.series.reading - wall_shear
        y = kept.series.y + np.log(reading / kept.series.reading)
        return replace(kept, series=replace(kept.series, y=y, reading=reading))

    @cached_property
    def turbulent(self) -> Mask:
        return np.asarray(self.regime == TURBULENT)

    @cached_property
    def roughness(self) -> Array:
        return np.asarray(np.nan_to_num(self.series.relative_roughness))

    @cached_property
    def f_per_offset(self) -> Array:
        """Return what a zero offset as large as the lowest reading adds to each point's Fanning f."""
        series = self.series
        return np.asarray(np.nan_to_num(np.exp(series.y) * series.reading.min() / series.reading))

    @cached_property
    def f_per_velocity_head(self) -> Array:
        """Return what a loss of one velocity head adds to it."""
        return np.asarray(np.nan_to_num(0.25 / self.series.slenderness))

    def _chart(self, x: Array, turbulent: Values) -> Array:
        return np.asarray(np.log(moody(np.exp(x), turbulent, self.roughness, self.series.poiseuille)))

    @cached_property
    def gap(self) -> Array:
        """Return ln(f / the chart's f) in each point's own regime."""
        return np.asarray(self.series.y - self._chart(self.series.x, self.turbulent))

    def miss(self, on_reynolds: Values = 1.0, on_friction: Values = 1.0) -> Array:
        """Return the gaps to the whole chart after scaling Re and f. In transition, all between its curves is on it."""
        x, y = self.series.x + np.log(on_reynolds), self.series.y + np.log(on_friction)
        laminar, turbulent = self._chart(x, False), self._chart(x, True)
        lowest = np.where(x < _TRANSITION_ENDS, laminar, turbulent)
        highest = np.where(x < _TRANSITION_STARTS, laminar, turbulent)
        return np.asarray(y - np.clip(y, lowest, highest))

    def lead_of(self, law: Law) -> Array:
        """Return how far a law lies above the smooth-pipe curve. Beyond its range, that stays as at its nearer end."""
        reynolds = np.clip(np.exp(self.series.x), *law.reynolds_range)
        return np.where(self.turbulent, np.log(law.fanning(reynolds) / moody(reynolds, True)), 0.0)

    @cached_property
    def midway(self) -> Array:
        """Return how far the reference lies above the chart."""
        return self.lead_of(LAWS["lees"]) / 2

    def rms(self, deviations: Array) -> Array:
        return np.asarray(np.sqrt(deviations**2 @ self.noise**-2 / np.sum(self.noise**-2)))

    @cached_property
    def _sigma(self) -> Array:
        return np.asarray(np.hypot(self.noise, _FORM_DOUBT * min(float(self.rms(self.gap)), 1.0)))

    @cached_property
    def _shared_errors(self) -> tuple[Array, Array]:
        """Return the directions and the sizes, in units of the noise, of all that may move many points together."""
        x, turbulent, laminar = self.series.x, self.turbulent, ~self.turbulent
        along = np.clip(x - (x[turbulent].mean() if turbulent.any() else 0.0), -2, 2)
        of_the_law = [size * turbulent * along**power for power, size in enumerate(_LAW_DOUBT)]
        beyond_lees = 0.012 * turbulent * np.maximum(x - math.log(LAWS["lees"].reynolds_range[1]), 0) ** 0.5
        laminar_level = (0.01 if turbulent.any() else 0.015) * laminar
        early_transition = 0.1 * laminar * np.maximum(x - math.log(1600), 0)
        not_round = 0.05 * turbulent * (np.abs(poiseuille_or_round(self.series.poiseuille) - ROUND_POISEUILLE) >= 0.01)
        stated = self.series.errors_about(np.where(turbulent, USUAL_SLOPE[TURBULENT], USUAL_SLOPE[LAMINAR]))
        errors = (*of_the_law, self.midway, beyond_lees, laminar_level, early_transition, not_round, stated)
        directions, sizes, _ = np.linalg.svd(np.column_stack(errors) / self._sigma[:, None], full_matrices=False)
        return directions, sizes

    def whiten(self, deviations: Array) -> Array:
        """Return deviations as independent ones of unit variance."""
        directions, sizes = self._shared_errors
        scaled = deviations / self._sigma
        return np.asarray(scaled - (scaled @ directions * (1 - 1 / np.hypot(1, sizes))) @ directions.T)

    def cost(self, deviations: Array) -> Array:
        """Return −2 ln(likelihood) of each row of deviations, but for a constant."""
        directions, sizes = self._shared_errors
        scaled = deviations / self._sigma
        along = (scaled @ directions) ** 2
        rest = np.maximum(np.sum(scaled**2, axis=-1) - along.sum(axis=-1), 0)
        variances = _SCALES[:, None] ** 2 + sizes**2
        squares = rest[..., None] / _SCALES**2 + along @ (1 / variances).T
        log_determinant = np.log(variances).sum(axis=1) + (len(self) - len(sizes)) * np.log(_SCALES**2)
        rarity_of_scale = 3 * np.log1p((_SCALES * np.median(self._sigma) / 0.06) ** 2)
        if self.noise_is_known:
            rarity_of_scale += np.minimum((np.log(_SCALES) / 0.15) ** 2, 14)
        return np.asarray(-2 * np.logaddexp.reduce(-(squares + log_determinant + rarity_of_scale) / 2, axis=-1))


def _thinned(series: Series, scatter: Array) -> tuple[Series, Array]:
    """Return at most ``_MOST_POINTS`` means over equal steps of x, with their standard errors."""
    widening = math.sqrt(max(series.n / _EFFECTIVE_ROWS, series.noise.autocorrelation_time, 1))
    if len(series) <= _MOST_POINTS:
        return series, scatter / np.sqrt(series.count) * widening
    along = (series.x - series.x.min()) / (np.ptp(series.x) or 1.0)
    step = np.minimum(along * _MOST_POINTS, _MOST_POINTS - 1).astype(int)
    _, first, index = np.unique(step, return_index=True, return_inverse=True)
    weight = series.count / scatter**2
    totals = np.bincount(index, weight)

    def mean(values: Array) -> Array:
        return np.asarray(np.bincount(index, weight * values) / totals)

    means: dict[str, Any] = {"count": np.bincount(index, series.count)}
    means |= {name: mean(getattr(series, name)) for name in ("x", "y", "relative_roughness", "poiseuille", "place")}
    means |= {name: 1 / mean(1 / getattr(series, name)) for name in ("reading", "slenderness")}
    error = 1 / np.sqrt(totals)
    return replace(series.take(first), **means), np.minimum(widening * error, 2 * np.maximum(mean(scatter), error))
