"""Which fault of the rig would bring the data onto the smooth-pipe curve.

Each fault is a hypothesis with at most one free size, judged by generalised least squares against Prandtl's law and
laminar theory. The published laws disagree among themselves by a few per cent, so that much level, tilt and bend is
allowed for, along with the stated systematic errors.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fitting.diagnosis.unit_errors import Slip
from fitting.physics import friction
from fitting.physics.arrays import Array, Values
from fitting.physics.flow import LAMINAR_BELOW, TURBULENT_ABOVE, poiseuille_or_round
from fitting.physics.laws import LAWS
from fitting.regression.points import USUAL_SLOPES, Points, join
from fitting.regression.trend import Basis, noise_about_curve

PENALTY = 12.0
"""The χ² that a fault must gain before it is named."""
TIE = 6.0
"""Faults within this χ² of the best cannot be told from it."""
LAW_DOUBT = (0.02, 0.012, 0.005)
"""Standard uncertainty of the reference curve: level, and per e-fold of Re its tilt and bend."""
_MOST_POINTS = 60
_EFFECTIVE_ROWS = 40
"""More rows than this do not make the reference curve any surer."""
_LEAST_SCATTER = 0.004
_GROSS = 0.12
_MATCH = 0.045
_LOG_TRANSITION = math.log(LAMINAR_BELOW), math.log(TURBULENT_ABOVE)


@dataclass(frozen=True)
class Fault:
    """``size`` is the true bore or viscosity over the stated, the offset in Pa of wall shear, or ε/D."""

    kind: str
    size: float
    chi_square: float
    left: float
    """The rms deviation that remains."""


@dataclass(frozen=True)
class Evidence:
    """A group's rows of all regimes, thinned to a few dozen points."""

    points: Points
    regime: Array
    """0 for laminar, 1 for transitional and 2 for turbulent points."""
    sigma: Array

    @classmethod
    def of(cls, parts: Mapping[str, Points]) -> "Evidence | None":
        kept = []
        for code, kind in enumerate(("laminar", "transitional", "turbulent")):
            points = parts.get(kind)
            points = points.take(np.isfinite(points.poiseuille) | (code == 2)) if points else None
            if not points:
                continue
            scatter = np.full(len(points), 0.02)
            if points.stated or points.n >= 4:
                noise = noise_about_curve(points, USUAL_SLOPES[kind])
                scatter = noise.sigma * np.sqrt(points.count / points.weight) * (1 + 2 / noise.dof)
            thinned, sigma = _thinned(points, np.maximum(scatter, _LEAST_SCATTER))
            kept.append((thinned, np.full(len(thinned), code), sigma))
        if not kept:
            return None
        return cls(
            join([item[0] for item in kept]), *(np.concatenate([item[index] for item in kept]) for index in (1, 2))
        )

    def smooth(self, x: Values, turbulent: Values, roughness: Values = None) -> Array:
        """ln f of laminar theory, or of Colebrook's law at the known roughness."""
        roughness = np.nan_to_num(self.points.relative_roughness) if roughness is None else roughness
        rough = np.log(friction.colebrook(np.exp(np.clip(x, 5, 40)), roughness))
        return np.asarray(np.where(turbulent, rough, np.log(poiseuille_or_round(self.points.poiseuille)) - x))

    def miss(self, on_reynolds: Values = 1.0, on_friction: Values = 1.0) -> Array:
        """Deviations from the whole Moody chart after scaling Re and f, with transition as a straight bridge."""
        x, y = self.points.x + np.log(on_reynolds), self.points.y + np.log(on_friction)
        share = np.clip((x - _LOG_TRANSITION[0]) / (_LOG_TRANSITION[1] - _LOG_TRANSITION[0]), 0, 1)
        return np.asarray(y - (1 - share) * self.smooth(x, False) - share * self.smooth(x, True))

    def matching(self, slips: list[Slip]) -> list[Slip]:
        """The slips that bring grossly deviating data onto the chart, the best first."""
        before = np.quantile(np.abs(self.miss()), 0.7)
        if before < _GROSS:
            return []
        factors = np.array([(slip.on_reynolds, slip.on_friction) for slip in slips])
        misses = np.abs(self.miss(factors[:, :1], factors[:, 1:]))
        scores = np.quantile(misses, 0.7, axis=1)
        limit = min(_MATCH + 1.5 * float(np.median(self.sigma)), before / 3, scores.min() + 0.025)
        return [slips[index] for index in np.argsort(scores, kind="stable") if scores[index] <= limit]

    @cached_property
    def settled(self) -> "Evidence":
        """Without the transitional points, which no law describes."""
        rows = self.regime != 1
        return Evidence(self.points.take(rows), self.regime[rows], self.sigma[rows])

    @cached_property
    def _whitening(self) -> Array:
        turbulent = self.regime == 2
        along = self.points.x - (self.points.x[turbulent].mean() if turbulent.any() else 0.0)
        doubts = [size * turbulent * np.clip(along, -2, 2) ** power for power, size in enumerate(LAW_DOUBT)]
        doubts.append(LAW_DOUBT[0] * ~turbulent)
        slope = np.where(turbulent, USUAL_SLOPES["turbulent"], USUAL_SLOPES["laminar"])
        errors = np.column_stack((*doubts, self.points.errors_about(slope)))
        return np.linalg.inv(np.linalg.cholesky(np.diag(self.sigma**2) + errors @ errors.T))

    def _best(self, kind: str, sizes: Array, deviations: Callable[[Array], Array], refine: int = 2) -> Fault:
        for _ in range(refine + 1):
            with np.errstate(all="ignore"):
                trial = np.nan_to_num(deviations(sizes[:, None]), nan=10.0, posinf=10.0, neginf=10.0)
            chi_squares = np.sum((trial @ self._whitening.T) ** 2, axis=1)
            best = int(np.argmin(chi_squares))
            fault = Fault(kind, float(sizes[best]), float(chi_squares[best]), math.sqrt(np.mean(trial[best] ** 2)))
            sizes = np.linspace(sizes[max(best - 1, 0)], sizes[min(best + 1, len(sizes) - 1)], 11)
        return fault

    def deviation(self, shift_x: Values = 0.0, shift_y: Values = 0.0, roughness: Values = None) -> Array:
        return self.points.y + shift_y - self.smooth(self.points.x + shift_x, self.regime == 2, roughness)

    def none(self) -> Fault:
        return self._best("none", np.zeros(1), self.deviation, refine=0)

    def bore(self, powers: tuple[float, float]) -> Fault:
        found = self._best(
            "bore", np.linspace(-3, 3, 61), lambda size: self.deviation(powers[0] * size, powers[1] * size), refine=4
        )
        return replace(found, size=math.exp(found.size))

    def viscosity(self) -> Fault:
        found = self._best("viscosity", np.linspace(-1, 1, 21), lambda size: self.deviation(-size), refine=3)
        return replace(found, size=math.exp(found.size))

    def rough(self) -> Fault:
        found = self._best("rough", np.linspace(-14, -2, 25), lambda size: self.deviation(roughness=np.exp(size)))
        return replace(found, size=math.exp(found.size))

    def offset(self) -> Fault:
        shear = self.points.wall_shear
        sizes = shear.min() * (1 - np.exp(np.linspace(-3, 2.5, 45)))
        return self._best("offset", sizes, lambda size: self.deviation(0.0, np.log(1 - size / shear)))

    def corrected(self, fault: Fault, powers: tuple[float, float]) -> "Evidence":
        points = self.points
        if fault.kind == "offset":
            points = replace(points, y=points.y + np.log(1 - fault.size / points.wall_shear))
        elif fault.kind == "bore":
            points = replace(
                points, x=points.x + powers[0] * math.log(fault.size), y=points.y + powers[1] * math.log(fault.size)
            )
        else:
            points = replace(points, relative_roughness=np.full(len(points), fault.size))
        return replace(self, points=points)

    def follows_a_law(self) -> bool:
        """Whether some published smooth-pipe law describes the rows as they are, outside its range too."""
        turbulent, weights = self.regime == 2, self.sigma**-2
        basis = Basis.of(self.points)(self.points.x) * np.sqrt(weights)[:, None]
        for law in LAWS.values():
            if law.compared and not law.needs and turbulent.any():
                curve = np.where(
                    turbulent, np.log(law.fanning(np.exp(self.points.x))), self.smooth(self.points.x, False)
                )
                trend = basis @ np.linalg.lstsq(basis, (self.points.y - curve) * np.sqrt(weights))[0]
                if trend @ trend < 0.008**2 * weights.sum() + 6:
                    return True
        return False


def _thinned(points: Points, scatter: Array) -> tuple[Points, Array]:
    """At most ``_MOST_POINTS`` means over equal steps of x, with their standard errors."""
    capped = math.sqrt(max(points.n / _EFFECTIVE_ROWS, 1))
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
        name: mean(getattr(points, name)) for name in ("x", "y", "relative_roughness", "poiseuille")
    }
    means |= {"count": np.bincount(index, points.count), "wall_shear": 1 / mean(1 / points.wall_shear)}
    thinned = replace(points.take(first), **means)
    return thinned, np.minimum(capped / np.sqrt(totals), np.maximum(mean(scatter), 1 / np.sqrt(totals)) * 2)
