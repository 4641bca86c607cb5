"""A group's rows beside the Moody chart, and how likely a pattern of deviations from it is on a sound rig.

The published smooth-pipe laws differ by a per cent or two, so the reference lies midway between Prandtl's and Lees's
and is in doubt by that much, and by a little more of level, tilt and bend. Stated systematic errors are allowed for.
Unless the scatter is known, the likelihood is averaged over its size.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fitting.correlations.rows.coarseness import with_reading_noise
from fitting.correlations.rows.noise import pooled_row_noise
from fitting.correlations.rows.series import Series, join
from fitting.physics import friction
from fitting.physics.arrays import Array, Mask, Values
from fitting.physics.flow import LAMINAR, LAMINAR_BELOW, TURBULENT, TURBULENT_ABOVE, USUAL_SLOPE, poiseuille_or_round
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
_LOG_TRANSITION = math.log(LAMINAR_BELOW), math.log(TURBULENT_ABOVE)
_KINDS = ("laminar", "transitional", "turbulent")


@dataclass(frozen=True)
class Evidence:
    """Thinned to a few dozen points."""

    points: Series
    regime: Array
    """0 for laminar, 1 for transitional and 2 for turbulent points."""
    noise: Array
    """Of each point, as the rows scatter about their own curve."""
    order: Array
    """From −½ for the first row taken to ½ for the last."""
    noise_is_known: bool

    @classmethod
    def of(cls, parts: Mapping[str, Series]) -> "Evidence | None":
        usable = {
            kind: with_reading_noise(points)
            for kind in _KINDS
            if kind in parts
            and len(points := parts[kind].take(np.isfinite(parts[kind].poiseuille) | (kind == "turbulent")))
        }
        if not usable:
            return None
        scatter, known = pooled_row_noise(usable)
        thinned = [_thinned(points, np.maximum(scatter[kind], _LEAST_SCATTER)) for kind, points in usable.items()]
        points = join([own for own, _ in thinned])
        regime = np.concatenate(
            [np.full(len(own), _KINDS.index(kind)) for kind, (own, _) in zip(usable, thinned, strict=True)]
        )
        ranks = np.argsort(np.argsort(points.place, kind="stable"))
        order = ranks / max(len(ranks) - 1, 1) - 0.5
        return cls(points, regime, np.concatenate([noise for _, noise in thinned]), order, known)

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def f_per_offset(self) -> Array:
        """What a zero offset as large as the lowest reading adds to each point's Fanning f."""
        points = self.points
        return np.asarray(np.nan_to_num(np.exp(points.y) * points.reading.min() / points.reading))

    @cached_property
    def f_per_velocity_head(self) -> Array:
        """What a loss of one velocity head adds to it."""
        return np.asarray(np.nan_to_num(0.25 / self.points.slenderness))

    def take(self, rows: Mask) -> "Evidence":
        return Evidence(
            self.points.take(rows), self.regime[rows], self.noise[rows], self.order[rows], self.noise_is_known
        )

    @cached_property
    def settled(self) -> "Evidence":
        """Without the transitional points, which no law describes."""
        return self.take(self.regime != 1)

    def with_those_too_high(self) -> "Evidence | None":
        """The settled points, and as turbulent ones those in transition that lie far above even that curve."""
        above = (self.regime == 1) & (self.miss() > np.maximum(0.25, 5 * self.noise))
        return replace(self, regime=np.where(above, 2, self.regime)).settled if above.any() else None

    @cached_property
    def turbulent(self) -> Mask:
        return np.asarray(self.regime == 2)

    @cached_property
    def roughness(self) -> Array:
        return np.asarray(np.nan_to_num(self.points.relative_roughness))

    def rescaled(self, on_reynolds: float, on_friction: float) -> "Evidence":
        """As after mending a unit, which may also move points into another regime."""
        points = replace(self.points, x=self.points.x + math.log(on_reynolds), y=self.points.y + math.log(on_friction))
        regime = self.regime if on_reynolds == 1 else np.digitize(points.x, _LOG_TRANSITION).astype(float)
        return replace(self, points=points, regime=regime)

    def less(self, wall_shear: float) -> "Evidence":
        """With a known zero error taken off."""
        left = 1 - wall_shear / self.points.reading
        kept = self.take(left > 0)
        points = kept.points
        return replace(
            kept, points=replace(points, y=points.y + np.log(left[left > 0]), reading=points.reading - wall_shear)
        )

    def laminar_line(self, x: Values) -> Array:
        return np.asarray(np.log(poiseuille_or_round(self.points.poiseuille)) - x)

    def chart(self, x: Values, turbulent: Values) -> Array:
        """ln f of laminar theory, or of Colebrook's law at the known roughness."""
        rough = np.log(friction.colebrook(np.exp(np.clip(x, 5, 40)), self.roughness))
        return np.asarray(np.where(turbulent, rough, self.laminar_line(x)))

    def miss(self, on_reynolds: Values = 1.0, on_friction: Values = 1.0) -> Array:
        """Deviations from the whole chart after scaling Re and f. In transition, all between its curves is on it."""
        x, y = self.points.x + np.log(on_reynolds), self.points.y + np.log(on_friction)
        laminar, turbulent = self.chart(x, False), self.chart(x, True)
        low = np.where(x < _LOG_TRANSITION[1], laminar, turbulent)
        return np.asarray(y - np.clip(y, low, np.where(x < _LOG_TRANSITION[0], laminar, turbulent)))

    @cached_property
    def gap(self) -> Array:
        return np.asarray(self.points.y - self.chart(self.points.x, self.turbulent))

    def lead_of(self, law: Law) -> Array:
        """How far a law lies above the smooth-pipe curve at the turbulent points, as at its nearer end beyond its
        range.
        """
        reynolds = np.clip(np.exp(self.points.x), *law.reynolds_range)
        return np.asarray(self.turbulent * np.log(law.fanning(reynolds) / friction.colebrook(reynolds, 0.0)))

    @cached_property
    def midway(self) -> Array:
        return self.lead_of(LAWS["lees"]) / 2

    def rms(self, deviations: Array) -> Array:
        return np.asarray(np.sqrt(deviations**2 @ self.noise**-2 / np.sum(self.noise**-2)))

    @cached_property
    def sigma(self) -> Array:
        return np.asarray(np.hypot(self.noise, _FORM_DOUBT * min(float(self.rms(self.gap)), 1.0)))

    @cached_property
    def _directions(self) -> tuple[Array, Array]:
        turbulent = self.turbulent
        along = self.points.x - (self.points.x[turbulent].mean() if turbulent.any() else 0.0)
        doubts = [size * turbulent * np.clip(along, -2, 2) ** power for power, size in enumerate(_LAW_DOUBT)]
        beyond_lees = 0.012 * turbulent * np.maximum(self.points.x - math.log(LAWS["lees"].reynolds_range[1]), 0) ** 0.5
        early_transition = 0.1 * ~turbulent * np.maximum(self.points.x - math.log(1600), 0)
        round_pipe = np.abs(poiseuille_or_round(self.points.poiseuille) - 16) < 0.01
        doubts += [
            self.midway,
            beyond_lees,
            (0.01 if turbulent.any() else 0.015) * ~turbulent,
            early_transition,
            0.05 * (turbulent & ~round_pipe),
        ]
        slope = np.where(turbulent, USUAL_SLOPE[TURBULENT], USUAL_SLOPE[LAMINAR])
        errors = np.column_stack((*doubts, self.points.errors_about(slope))) / self.sigma[:, None]
        left, sizes, _ = np.linalg.svd(errors, full_matrices=False)
        return left, sizes

    def whiten(self, deviations: Array) -> Array:
        left, sizes = self._directions
        scaled = deviations / self.sigma
        return np.asarray(scaled - (scaled @ left * (1 - 1 / np.hypot(1, sizes))) @ left.T)

    def cost(self, deviations: Array) -> Array:
        """−2 ln(likelihood) of each row of deviations, but for a constant."""
        left, sizes = self._directions
        scaled = deviations / self.sigma
        along = (scaled @ left) ** 2
        rest = np.maximum(np.sum(scaled**2, axis=-1) - along.sum(axis=-1), 0)
        variances = _SCALES[:, None] ** 2 + sizes**2
        costs = rest[..., None] / _SCALES**2 + along @ (1 / variances).T + np.log(variances).sum(axis=1)
        costs += (len(self) - len(sizes)) * np.log(_SCALES**2) + 3 * np.log1p(
            (_SCALES * np.median(self.sigma) / 0.06) ** 2
        )
        if self.noise_is_known:
            costs += np.minimum((np.log(_SCALES) / 0.15) ** 2, 14)
        return np.asarray(-2 * np.logaddexp.reduce(-costs / 2, axis=-1))


def _thinned(points: Series, scatter: Array) -> tuple[Series, Array]:
    """At most ``_MOST_POINTS`` means over equal steps of x, with their standard errors."""
    capped = math.sqrt(max(points.n / _EFFECTIVE_ROWS, points.noise.autocorrelation_time, 1))
    if len(points) <= _MOST_POINTS:
        return points, scatter / np.sqrt(points.count) * capped
    step = np.minimum((points.x - points.x.min()) / (np.ptp(points.x) or 1.0) * _MOST_POINTS, _MOST_POINTS - 1).astype(
        int
    )
    _, first, index = np.unique(step, return_index=True, return_inverse=True)
    weight = points.count / scatter**2
    totals = np.bincount(index, weight)

    def mean(values: Array) -> Array:
        return np.asarray(np.bincount(index, weight * values) / totals)

    means: dict[str, Values] = {
        name: mean(getattr(points, name)) for name in ("x", "y", "relative_roughness", "poiseuille", "place")
    }
    means |= {name: 1 / mean(1 / getattr(points, name)) for name in ("reading", "slenderness")}
    means["count"] = np.bincount(index, points.count)
    thinned = replace(points.take(first), **means)
    return thinned, np.minimum(capped / np.sqrt(totals), np.maximum(mean(scatter), 1 / np.sqrt(totals)) * 2)
