"""The viscosity, or the flow curve of a non-Newtonian fluid, from the laminar rows.

With τ_lam(8V/D) known, τ_lam / (8V/D) is an apparent viscosity that gives the Metzner–Reed Reynolds number. Which
rows are laminar depends on that number, so the two are found in turn.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from fitting.evaluation.screening import Screen, fit_screen
from fitting.evaluation.uncertainty import Origin, Shifts
from fitting.physics.arrays import Array, Mask, Values
from fitting.provenance import Rheology

_SURELY_LAMINAR = 0.0125
"""A Fanning factor above any that turbulent flow reaches, unless the wall is very rough."""
_TURBULENT_SLOPE = 1.45
"""τw rises as V^1.6 or faster in turbulent flow."""


class NoFlowCurve(Exception):
    """The rows allow none; the message says why."""


@dataclass(frozen=True)
class FlowCurve:
    """ln τw = level + slope × (ln rate − centre), or a screen's curve where a straight line would not do."""

    kind: str
    centre: float
    level: float
    slope: float
    top: float
    errors: tuple[float, float]
    """Standard errors of level and slope, widened for few rows."""
    screen: Screen | None = None
    absorbed: dict[Origin, tuple[float, float]] = field(default_factory=dict)
    """The level and slope by which a systematic error has moved the curve itself."""

    def log_shear(self, log_rate: Values) -> Values:
        return self.screen(log_rate) if self.screen else self.level + self.slope * (log_rate - self.centre)

    def viscosity(self, shear_rate: Values) -> Values:
        return np.exp(self.log_shear(np.log(shear_rate))) / shear_rate

    def record(self) -> Rheology:
        here, above = self.log_shear(np.array([self.top, self.top + 1e-4]))
        slope = float(above - here) / 1e-4 if self.screen else self.slope
        return Rheology(self.kind, slope, math.exp(here - slope * self.top), inferred=True)

    def amend(self, shifts: Shifts, shear_rate: Values) -> None:
        """Carry the curve's own errors into Re. A wrong bore, say, has also made the inferred viscosity wrong."""
        with np.errstate(all="ignore"):
            along = np.log(shear_rate) - self.centre
        for origin, (level, slope) in self.absorbed.items():
            if origin in shifts:
                shifts[origin]["reynolds"] = shifts[origin]["reynolds"] - level - slope * along
        shifts["systematic", "inferred_viscosity"] = {"reynolds": np.full_like(along, -self.errors[0])}
        if self.kind != "newtonian":
            shifts["systematic", "inferred_flow_index"] = {"reynolds": -self.errors[1] * along}


def infer(kind: str, rate: Array, shear: Array, f_fanning: Array, shifts: Shifts, laminar_below: float) -> FlowCurve:
    """``f_fanning`` is NaN where the density is unknown; all rows are then taken as laminar."""
    x, y = np.log(rate), np.log(shear)
    if np.isnan(f_fanning).all():
        curve, rows, _ = _fit(kind, x, y, np.ones(len(x), bool))
    else:
        laminar = f_fanning > _SURELY_LAMINAR
        sure = laminar.sum() >= 2
        if laminar.sum() < 3:
            laminar[np.argsort(x)[:3]] = True
            laminar &= f_fanning > 0.8 * 16 / max(laminar_below, 1)
        for _ in range(20):
            curve, rows, (slope, error) = _fit(kind, x, y, laminar)
            chosen = 16 / f_fanning * np.exp(y - curve.log_shear(x)) < laminar_below
            if np.array_equal(chosen, laminar) or chosen.sum() < 3:
                break
            laminar = chosen
        if slope - 2 * error > _TURBULENT_SLOPE or (not sure and slope + 2 * error > _TURBULENT_SLOPE):
            raise NoFlowCurve(f"even at the lowest flows the loss rises as flow^{slope:.2f}, so they are not laminar")
        if kind == "newtonian" and abs(slope - 1) > 0.1 + 2 * error:
            raise NoFlowCurve(
                f"the laminar loss rises as flow^{slope:.2f}, so the fluid has no single viscosity "
                "(try --models power_law_fluid)"
            )

    for origin, each in shifts.items():
        if origin[0] == "systematic":
            moved = (each["wall_shear"] - curve.slope * each["shear_rate"])[rows]
            tilt = 0.0 if kind == "newtonian" else float(np.polyfit(x[rows] - curve.centre, moved, 1)[0])
            curve.absorbed[origin] = float(moved.mean()), tilt
    return curve


def _fit(kind: str, x: Array, y: Array, laminar: Mask) -> tuple[FlowCurve, Mask, tuple[float, float]]:
    """The curve, the rows behind it, and their free slope with its standard error."""
    from scipy.special import stdtrit

    rows = laminar.copy()
    if screen := fit_screen(x[rows], y[rows], 1.0):
        rows[rows] = ~screen.rejects(x[rows], y[rows])[0]
    count, fewest = int(rows.sum()), 2 if kind == "newtonian" else 3
    if count < fewest:
        raise NoFlowCurve(f"it needs {fewest} laminar rows, and there are {count}")
    centre, level = float(x[rows].mean()), float(y[rows].mean())
    along, across = x[rows] - centre, y[rows] - level
    moment = float(along @ along)
    if np.ptp(along) < 0.05:
        if kind != "newtonian":
            raise NoFlowCurve("all laminar rows are at about one flow, so they show no slope")
        free = 1.0, math.inf
    else:
        slope = float(along @ across) / moment
        free = slope, math.sqrt(np.sum((across - slope * along) ** 2) / max(count - 2, 1) / moment)

    slope = 1.0 if kind == "newtonian" else free[0]
    bent = screen if kind == "curved" else None
    misses = y[rows] - bent(x[rows]) if bent else across - slope * along
    freedom = count - fewest + 1
    scatter = math.sqrt(misses @ misses / freedom) * float(stdtrit(freedom, 0.975)) / 1.96
    errors = scatter / math.sqrt(count), scatter / math.sqrt(moment) if moment else 0.0
    return FlowCurve(kind, centre, level, slope, float(x[rows].max()), errors, bent), rows, free
