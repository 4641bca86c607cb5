"""The viscosity, or the flow curve of a non-Newtonian fluid, from the laminar rows.

With τ_lam(8V/D) known, τ_lam / (8V/D) is an apparent viscosity that gives the Metzner–Reed Reynolds number. Which
rows are laminar depends on that number, so the two are found in turn.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from fitting.correlations.built_in import BINGHAM, HERSCHEL_BULKLEY
from fitting.correlations.rows.noise import line_through_settings
from fitting.evaluation.uncertainty import Origin, Shifts
from fitting.physics.arrays import Array, Mask, Values
from fitting.physics.flow import ROUND_POISEUILLE
from fitting.physics.rheology import herschel_bulkley_shear
from fitting.regression.model import FitFailure
from fitting.regression.problem import Problem
from fitting.regression.solution import least_squares
from fitting.regression.starts import find_start
from fitting.regression.table import Table
from fitting.statistics.distributions import f_tail, t_quantile
from fitting.statistics.robust import fit_screen
from fitting.storage.provenance import Rheology

_SURELY_LAMINAR = 0.0125
"""A Fanning factor above any that turbulent flow reaches, unless the wall is very rough."""
_BEYOND_ANY_WALL = 0.03
_TURBULENT_SLOPE = 1.45
"""τw rises as V^1.6 or faster in turbulent flow."""


class NoFlowCurve(Exception):
    """The rows allow none; the message says why."""


@dataclass(frozen=True)
class FlowCurve:
    """ln τw = level + slope × (ln rate − centre), or the Herschel–Bulkley relation where there is a yield stress."""

    kind: str
    centre: float
    level: float
    slope: float
    errors: tuple[float, float]
    """Standard errors of level and slope, widened for few rows."""
    yielding: tuple[float, ...] = ()
    tangent_at: float = 0.0
    absorbed: dict[Origin, tuple[float, float]] = field(default_factory=dict)
    """The level and slope by which a systematic error has moved the curve itself."""

    def log_shear(self, log_rate: Values) -> Values:
        if self.yielding:
            return np.log(herschel_bulkley_shear(np.exp(log_rate), *self.yielding))
        return self.level + self.slope * (log_rate - self.centre)

    def viscosity(self, shear_rate: Values) -> Values:
        return np.exp(self.log_shear(np.log(shear_rate))) / shear_rate

    def record(self) -> Rheology:
        here, above = self.log_shear(self.tangent_at + np.array([0, 1e-4]))
        slope = float(above - here) / 1e-4 if self.yielding else self.slope
        of_slope = 0.0 if self.kind == "newtonian" else self.errors[1]
        return Rheology(self.kind, slope, math.exp(here - slope * self.tangent_at), True, of_slope, self.yielding)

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
        sure, fewest = laminar.sum() >= 2, 2 if kind == "newtonian" else 3
        if laminar.sum() < fewest:
            laminar[np.argsort(x)[:3]] = True
            laminar &= f_fanning > 0.8 * ROUND_POISEUILLE / max(laminar_below, 1)
        for _ in range(20):
            curve, rows, (slope, error) = _fit(kind, x, y, laminar)
            chosen = ROUND_POISEUILLE / f_fanning * np.exp(y - curve.log_shear(x)) < laminar_below
            if np.array_equal(chosen, laminar) or chosen.sum() < fewest:
                break
            laminar = chosen
        too_steep = slope + (-2 if sure else 2) * error > _TURBULENT_SLOPE
        if too_steep and np.sum(f_fanning > _BEYOND_ANY_WALL) < 2:
            raise NoFlowCurve(f"even at the lowest flows the loss rises as flow^{slope:.2f}, so they are not laminar")
        if kind == "newtonian" and abs(slope - 1) > 0.1 + 2 * error:
            thinning = 'a shear-thinning fluid (try `models = "power_law_fluid,herschel_bulkley,power"`)'
            cause = (
                'an inlet loss (try `minor_loss = "unknown"`) or a shear-thickening fluid' if slope > 1 else thinning
            )
            raise NoFlowCurve(
                f"the laminar loss rises as flow^{slope:.2f}, not in proportion to the flow, which points to {cause}"
            )
    if curve.slope <= 0 and not curve.yielding:
        raise NoFlowCurve("the laminar loss does not rise with the flow")
    curve = replace(
        curve, tangent_at=float(np.median(faster)) if len(faster := x[x > x[rows].max()]) else x[rows].max()
    )
    for origin, each in shifts.items():
        if origin[0] == "systematic":
            moved = (each["wall_shear"] - curve.slope * each["shear_rate"])[rows]
            tilt = 0.0 if kind == "newtonian" else float(np.polyfit(x[rows] - curve.centre, moved, 1)[0])
            curve.absorbed[origin] = float(moved.mean()), tilt
    return curve


def _fit(kind: str, x: Array, y: Array, laminar: Mask) -> tuple[FlowCurve, Mask, tuple[float, float]]:
    """The curve, the rows behind it, and their free slope with its standard error."""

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
    misses, freedom = across - slope * along, count - fewest + 1
    yielding = _yielding(kind, x[rows], y[rows], float(misses @ misses))
    if kind != "newtonian" and (line := line_through_settings(along, y[rows])):
        level, slope = line
    if yielding:
        misses = y[rows] - np.log(herschel_bulkley_shear(np.exp(x[rows]), *yielding))
        freedom = max(freedom - (not kind.endswith("bingham")), 1)
    scatter = math.sqrt(misses @ misses / freedom) * float(t_quantile(freedom)) / 1.96
    errors = scatter / math.sqrt(count), scatter / math.sqrt(moment) if moment else 0.0
    kind = "yield_stress" if yielding else "newtonian" if kind == "newtonian" else "power_law"
    return FlowCurve(kind, centre, level, slope, errors, yielding), rows, free


def _yielding(kind: str, x: Array, y: Array, power_law_squares: float) -> tuple[float, ...]:
    """τy, K and n, if a yield stress is asked for, or is allowed and fits significantly better than a power law."""
    if kind in ("newtonian", "power_law") or (kind != "bingham" and len(x) < 4):
        return ()
    is_bingham = kind.endswith("bingham")
    table = Table({"shear_rate": np.exp(x)}, np.exp(y), np.ones(len(x)), logarithmic=True)
    problem = Problem(BINGHAM if is_bingham else HERSCHEL_BULKLEY, table)
    try:
        with np.errstate(all="ignore"):
            values = least_squares(problem, find_start(problem))
    except FitFailure as failure:
        if kind.startswith("maybe"):
            return ()
        raise NoFlowCurve(f"no yield stress could be fitted, as {failure}") from None
    squares = problem.sum_of_squares(values)
    gain = (power_law_squares - squares) / max(squares, 1e-12) * (len(x) - 3)
    if kind.startswith("maybe") and f_tail(1, len(x) - 3, max(gain, 0)) > 0.01:
        return ()
    return (*values.values(), *[1.0] * is_bingham)
