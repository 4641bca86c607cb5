"""The friction of straight pipe between a fitting's taps: by the usual laws, or as a pipe of the same run has it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from fitting.evaluation.uncertainty import Origin, Shifts
from fitting.physics.arrays import Array, Values
from fitting.physics.flow import LAMINAR, ROUND_POISEUILLE, TURBULENT, USUAL_SLOPE
from fitting.physics.friction import colebrook, dodge_metzner
from fitting.rig.keys import Rig
from fitting.statistics.distributions import t_quantile
from fitting.statistics.robust import fit_screen
from fitting.storage import schema
from fitting.vocabulary.roles import GEOMETRY

_SPANS_FOR_DEGREE = (1.5, 5.0)
"""The factors in Re over which the rows can show a slope, and a bend."""


def _turbulent_share(reynolds: Values, rig: Rig) -> Values:
    """From 0 to 1 across transition, where no law holds."""
    width = max(rig.turbulent_above - rig.laminar_below, 1e-9)
    return np.clip((reynolds - rig.laminar_below) / width, 0, 1)


def by_the_laws(reynolds: Values, relative_roughness: Values, rig: Rig) -> Values:
    """Fanning's f: laminar theory, and Colebrook's or Dodge and Metzner's equation."""
    share, fast = _turbulent_share(reynolds, rig), np.maximum(reynolds, 1000.0)
    turbulent = dodge_metzner(fast, rig.n_prime) if rig.n_prime else colebrook(fast, relative_roughness)
    return (1 - share) * ROUND_POISEUILLE / reynolds + share * turbulent


@dataclass(frozen=True)
class _Level:
    """ln(f / the laws' f) in one regime, as a polynomial in ln Re. Beyond the rows it stays as at the last one."""

    extent: tuple[float, float] = (0.0, 0.0)
    coefficients: tuple[float, ...] = (0.0,)
    covariance: tuple[tuple[float, ...], ...] = ((0.0,),)
    """Widened for few rows."""

    def _powers(self, reynolds: Values) -> Array:
        x = np.clip(np.log(reynolds), *self.extent) - sum(self.extent) / 2
        return np.asarray(polynomial.polyvander(x, len(self.coefficients) - 1))

    def __call__(self, reynolds: Values) -> Values:
        return (self._powers(reynolds) @ self.coefficients).reshape(np.shape(reynolds))

    def error(self, reynolds: Values) -> Values:
        powers = self._powers(reynolds)
        return np.sqrt(np.sum(powers @ self.covariance * powers, axis=-1))

    @classmethod
    def of(cls, x: Array, excess: Array) -> "_Level":
        if screen := fit_screen(x, excess, 0.0):
            kept = ~screen.rejects(x, excess)[0]
            x, excess = x[kept], excess[kept]
        if len(x) < 2:
            return cls()
        degree = min(sum(float(np.ptp(x)) > math.log(span) for span in _SPANS_FOR_DEGREE), len(x) // 4)
        powers = polynomial.polyvander(x - (x.min() + x.max()) / 2, degree)
        coefficients, dof = np.linalg.lstsq(powers, excess)[0], len(x) - degree - 1
        variance = np.sum((excess - powers @ coefficients) ** 2) / dof * (t_quantile(dof) / 1.96) ** 2
        covariance = variance * np.linalg.pinv(powers.T @ powers)
        return cls((x.min(), x.max()), tuple(coefficients.tolist()), tuple(map(tuple, covariance.tolist())))


@dataclass(frozen=True)
class StraightPipe:
    """A measured pipe's curve. It is fitted as a factor on the laws, so that it keeps their shape beyond its rows."""

    rig: Rig
    bore: float
    relative_roughness: float
    laminar: _Level
    turbulent: _Level
    moved_by: dict[Origin, float]
    """How far each systematic error has moved the curve, in ln f."""

    @classmethod
    def of(cls, rows: Mapping[str, Array], shifts: Shifts, rig: Rig) -> "StraightPipe":
        roughness = float(np.nan_to_num(np.median(rows["relative_roughness"])))
        excess = np.log(rows["f_fanning"] / by_the_laws(rows["reynolds"], roughness, rig))
        laminar, turbulent = (
            _Level.of(np.log(rows["reynolds"][own]), excess[own])
            for own in (rows["regime"] == LAMINAR, rows["regime"] == TURBULENT)
        )
        slope = np.where(rows["regime"] == LAMINAR, USUAL_SLOPE[LAMINAR], USUAL_SLOPE[TURBULENT])
        moved_by = {
            origin: float(np.mean(each["f_fanning"] - slope * each["reynolds"]))
            for origin, each in shifts.items()
            if origin[0] == "systematic"
        }
        return cls(rig, float(np.median(rows["hydraulic_diameter"])), roughness, laminar, turbulent, moved_by)

    def __call__(self, reynolds: Values) -> Values:
        share = _turbulent_share(reynolds, self.rig)
        excess = (1 - share) * self.laminar(reynolds) + share * self.turbulent(reynolds)
        return by_the_laws(reynolds, self.relative_roughness, self.rig) * np.exp(excess)

    def covers(self, low: float, high: float) -> bool:
        """Whether the pipe was measured over this range of Re, give or take a third."""
        ends = [end for level in (self.laminar, self.turbulent) if level != _Level() for end in level.extent]
        return bool(ends) and min(ends) - 0.3 <= math.log(low) and math.log(high) <= max(ends) + 0.3

    def amend(self, shifts: Shifts, result: Mapping[str, Values], column: str) -> None:
        """Carry the curve's own error into the coefficient, and each systematic error that has moved the curve.

        An instrument's error is the same in both pieces, and so is that of a bore that they share.
        """
        per_friction, reynolds = -result["straight_loss"] / result["energy_loss"], result["reynolds"]
        share = _turbulent_share(reynolds, self.rig)
        own_error = (1 - share) * self.laminar.error(reynolds) + share * self.turbulent.error(reynolds)
        moves = {("systematic", "inferred_straight_pipe"): own_error}
        has_its_bore = np.allclose(result["hydraulic_diameter"], self.bore, rtol=1e-6, equal_nan=True)
        for (kind, name), moved in self.moved_by.items():
            quantity = schema.measured(name)
            is_shared = has_its_bore if quantity == "diameter" else quantity not in (*GEOMETRY, "tare")
            moves[kind, name if is_shared else f"straight_pipe_{name}"] = moved
        for origin, moved in moves.items():
            before = shifts.get(origin, {"reynolds": 0 * reynolds})
            shifts[origin] = before | {column: before.get(column, 0.0) + per_friction * moved}


def friction_for(rig: Rig, measured: StraightPipe | None, reynolds: Values, bore: Values) -> Values:
    reynolds, bore = np.asarray(reynolds), np.asarray(bore)
    return measured(reynolds) if measured else by_the_laws(reynolds, (rig.roughness or 0.0) / bore, rig)
