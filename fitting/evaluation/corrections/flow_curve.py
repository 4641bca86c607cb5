"""The viscosity, or the flow curve of a non-Newtonian fluid, from the laminar rows.

With τ_lam(8V/D) known, τ_lam / (8V/D) is an apparent viscosity that gives the Metzner–Reed Reynolds number. Which
rows are laminar depends on that number, so the two are found in turn. Here x is ln(8V/D), and y is ln τw.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from fitting.correlations.built_in import BINGHAM, HERSCHEL_BULKLEY
from fitting.correlations.rows.noise import line_through_settings
from fitting.errors import InputError
from fitting.evaluation.corrections.correction import Correction, Estimates
from fitting.evaluation.faults import mark_if_sound
from fitting.evaluation.parts import Part
from fitting.evaluation.readings import Readings
from fitting.evaluation.rows import PartRows
from fitting.evaluation.survey import Survey
from fitting.evaluation.uncertainty import Shifts
from fitting.physics.arrays import Array, Mask, Values
from fitting.physics.flow import ROUND_POISEUILLE
from fitting.physics.rheology import herschel_bulkley_shear
from fitting.pieces.line import Line
from fitting.regression.model import FitFailure
from fitting.regression.problem import Problem
from fitting.regression.solution import least_squares
from fitting.regression.starts import find_start
from fitting.regression.table import Table
from fitting.statistics.distributions import f_tail, t_quantile
from fitting.statistics.robust import fit_screen
from fitting.storage.provenance import Rheology
from fitting.vocabulary.error_sources import INFERRED_FLOW_INDEX, INFERRED_VISCOSITY, ErrorSource
from fitting.vocabulary.phrases import plain

_SURELY_LAMINAR = 0.0125
"""A Fanning factor above any that turbulent flow reaches, unless the wall is very rough."""
_BEYOND_ANY_WALL = 0.03
"""One that not even a very rough wall reaches."""
_TURBULENT_SLOPE = 1.45
"""τw rises as V^1.6 or faster in turbulent flow."""
_ONE_FLOW = 0.05
"""In x. Rows within it show no slope."""
_MOST_ROUNDS = 20
_STEP = 1e-4
"""Relative, of a numerical derivative."""


class _CannotInfer(Exception):
    """The rows allow no flow curve; the message says why."""


@dataclass(frozen=True)
class FlowCurve(Correction):
    """y = level + slope × (x − centre), or the Herschel–Bulkley relation where there is a yield stress."""

    kind: str
    """'newtonian', 'power_law' or 'yield_stress'."""
    centre: float
    level: float
    slope: float
    level_error: float
    slope_error: float
    """Standard errors, widened for few rows."""
    yielding: tuple[float, ...] = ()
    """τy, K and n."""
    tangent_at: float = 0.0
    """The x at which a curve with a yield stress gives its n′ and K′."""
    absorbed: dict[ErrorSource, Array] = field(default_factory=dict)
    """How far each systematic error has moved the curve itself, in each of its ``freedoms``."""

    def log_shear(self, x: Values) -> Values:
        if self.yielding:
            return np.log(herschel_bulkley_shear(np.exp(x), *self.yielding))
        return self.level + self.slope * (x - self.centre)

    def freedoms(self, x: Array) -> Array:
        """Return the ways in which a refit can move the curve at each x, with a column for each of its constants."""
        if not self.yielding:
            return np.vander(x - self.centre, 1 if self.kind == "newtonian" else 2)
        is_bingham = self.yielding[2] == 1
        pushes = np.eye(3)[: 2 if is_bingham else 3]
        pushed = [replace(self, yielding=tuple(self.yielding * (1 + _STEP * push))) for push in pushes]
        return np.column_stack([(curve.log_shear(x) - self.log_shear(x)) / _STEP for curve in pushed])

    def local_slope(self, x: Values) -> Values:
        return (self.log_shear(x + _STEP) - self.log_shear(x)) / _STEP if self.yielding else self.slope

    def viscosity(self, shear_rate: Values) -> Values:
        return np.exp(self.log_shear(np.log(shear_rate))) / shear_rate

    def record(self) -> Rheology:
        n_prime = float(self.local_slope(self.tangent_at))
        k_prime = math.exp(self.log_shear(self.tangent_at) - n_prime * self.tangent_at)
        u_n_prime = 0.0 if self.kind == "newtonian" else self.slope_error
        return Rheology(self.kind, n_prime, k_prime, True, u_n_prime, self.yielding)

    def amend_line(self, line: Line, readings: Readings) -> Line:
        return replace(line, flow_curve=self.viscosity)

    def amend_rows(self, rows: PartRows) -> None:
        """Carry the curve's own errors into Re. A wrong bore, say, has also made the inferred viscosity wrong."""
        rows.values["n_prime"] = self.record().n_prime
        rate = rows.values["shear_rate"]
        x = np.log(np.where(rate > 0, rate, np.nan))
        if sources := self.absorbed.keys() & rows.shifts.keys():
            freedoms = self.freedoms(x)
            for source in sources:
                rows.shifts[source]["reynolds"] = rows.shifts[source]["reynolds"] - freedoms @ self.absorbed[source]
        along = x - self.centre
        rows.shifts[INFERRED_VISCOSITY] = {"reynolds": np.full_like(along, -self.level_error)}
        if self.kind != "newtonian":
            rows.shifts[INFERRED_FLOW_INDEX] = {"reynolds": -self.slope_error * along}


class _NoFlowCurve(Correction):
    """For the rows of a solution whose flow curve could not be found."""

    def amend_rows(self, rows: PartRows) -> None:
        mark_if_sound(rows.bits, "no_viscosity", True)


def _keys_of(part: Part) -> tuple[str | None, ...]:
    return (part.solution, None) if part.setup.inferred else ()


def estimate(survey: Survey) -> Estimates | None:
    """Infer the flow curve of each solution that has no viscosity."""
    parts = {rows.part.solution: rows.part for rows, _ in survey.parts if rows.part.setup.inferred}
    if not parts:
        return None
    curves, notes, failures = {}, [], []
    for solution, rows in survey.usable_rows_by(lambda part: [part.solution] if part.setup.inferred else []).items():
        part = parts[solution]
        assert part.setup.inferred
        where = survey.place_of(part.group) if solution == part.group else f"{survey.plan.sources[0].file}, {solution}"
        rate, shear, f_fanning, kelvin = survey.columns(
            ("shear_rate", "wall_shear", "f_fanning", "temperature"), rows
        ).values()
        try:
            fitted = _infer(part.setup.inferred, np.log(rate), np.log(shear), f_fanning, part.setup.rig.laminar_below)
            curves[solution] = _with_tangent_and_errors(fitted, np.log(rate), survey.reduced.shifts_of(rows))
        except _CannotInfer as reason:
            failures.append(
                f"{where}: the viscosity cannot be inferred: {reason}. Add slower rows, or give `viscosity`."
            )
        if np.ptp(kelvin) > 1:
            span = plain(np.ptp(kelvin), 2)
            notes.append(f"{where}: the temperature varies by {span} K, but one flow curve serves all rows.")
        if np.isnan(f_fanning).all():
            notes.append("No density is given, so there is no Re or f, and every row is taken to be laminar.")
    if failures and not curves:
        raise InputError(failures[0])
    return Estimates({**curves, None: _NoFlowCurve()}, _keys_of, (*notes, *failures))


@dataclass(frozen=True)
class _LaminarFit:
    curve: FlowCurve
    rows: Mask
    """Those that it rests on."""
    free_slope: float
    free_slope_error: float
    """Of a straight line through those rows, whatever the kind of the curve."""


def _infer(kind: str, x: Array, y: Array, f_fanning: Array, laminar_below: float) -> _LaminarFit:
    """``f_fanning`` is NaN where the density is unknown. All rows are then taken as laminar."""
    if np.isnan(f_fanning).all():
        fitted = _fit(kind, x, y, np.ones(len(x), bool))
    else:
        fitted = _fit_to_the_laminar_rows(kind, x, y, f_fanning, laminar_below)
        _check_that_they_are_laminar(kind, fitted, f_fanning)
    if fitted.curve.slope <= 0 and not fitted.curve.yielding:
        raise _CannotInfer("the laminar loss does not rise with the flow")
    return fitted


def _fewest_rows(kind: str) -> int:
    return 2 if kind == "newtonian" else 3


def _fit_to_the_laminar_rows(kind: str, x: Array, y: Array, f_fanning: Array, laminar_below: float) -> _LaminarFit:
    is_laminar = f_fanning > _SURELY_LAMINAR
    if is_laminar.sum() < _fewest_rows(kind):  # try the slowest three, if their f is nearly that of laminar flow
        is_laminar[np.argsort(x)[:3]] = True
        is_laminar &= f_fanning > 0.8 * ROUND_POISEUILLE / max(laminar_below, 1)
    for _ in range(_MOST_ROUNDS):
        fitted = _fit(kind, x, y, is_laminar)
        reynolds = ROUND_POISEUILLE / f_fanning * np.exp(y - fitted.curve.log_shear(x))
        was_laminar, is_laminar = is_laminar, reynolds < laminar_below
        if np.array_equal(is_laminar, was_laminar) or is_laminar.sum() < _fewest_rows(kind):
            break
    return fitted


def _check_that_they_are_laminar(kind: str, fitted: _LaminarFit, f_fanning: Array) -> None:
    slope, margin = fitted.free_slope, 2 * fitted.free_slope_error
    has_laminar_f = np.sum(f_fanning > _SURELY_LAMINAR) >= 2  # such rows get the benefit of the doubt
    is_too_steep = (slope - margin if has_laminar_f else slope + margin) > _TURBULENT_SLOPE
    if is_too_steep and np.sum(f_fanning > _BEYOND_ANY_WALL) < 2:
        raise _CannotInfer(f"even at the lowest flows the loss rises as flow^{slope:.2f}, so they are not laminar")
    if kind == "newtonian" and abs(slope - 1) > 0.1 + margin:
        if slope > 1:
            cause = 'an inlet loss (try `minor_loss = "unknown"`) or a shear-thickening fluid'
        else:
            cause = 'a shear-thinning fluid (try `models = "power_law_fluid,herschel_bulkley,power"`)'
        raise _CannotInfer(
            f"the laminar loss rises as flow^{slope:.2f}, not in proportion to the flow, which points to {cause}"
        )


def _with_tangent_and_errors(fitted: _LaminarFit, x: Array, shifts: Shifts) -> FlowCurve:
    """Place the tangent among the faster rows, where n′ is used, and find what each systematic error has moved."""
    curve, laminar_x = fitted.curve, x[fitted.rows]
    faster = x[x > laminar_x.max()]
    absorbed = {}
    for source, moved in shifts.items():
        if source.kind == "systematic":
            across = moved["wall_shear"][fitted.rows] - curve.local_slope(laminar_x) * moved["shear_rate"][fitted.rows]
            absorbed[source] = np.linalg.pinv(curve.freedoms(laminar_x)) @ across
    return replace(curve, tangent_at=float(np.median(faster) if len(faster) else laminar_x.max()), absorbed=absorbed)


def _fit(kind: str, all_x: Array, all_y: Array, is_laminar: Mask) -> _LaminarFit:
    """Fit the curve to these rows, without their misprints."""
    rows = is_laminar.copy()
    if screen := fit_screen(all_x[rows], all_y[rows], 1.0):
        rows[rows] = ~screen.rejects(all_x[rows], all_y[rows])[0]
    x, y, count = all_x[rows], all_y[rows], int(rows.sum())
    if count < _fewest_rows(kind):
        raise _CannotInfer(f"it needs {_fewest_rows(kind)} laminar rows, and there are {count}")

    centre, level = float(x.mean()), float(y.mean())
    along, across = x - centre, y - level
    moment = float(along @ along)
    if np.ptp(along) >= _ONE_FLOW:
        free_slope = float(along @ across) / moment
        free_error = math.sqrt(np.sum((across - free_slope * along) ** 2) / max(count - 2, 1) / moment)
    elif kind == "newtonian":
        free_slope, free_error = 1.0, math.inf
    else:
        raise _CannotInfer("all laminar rows are at about one flow, so they show no slope")

    slope = 1.0 if kind == "newtonian" else free_slope
    misses, dof = across - slope * along, count - _fewest_rows(kind) + 1
    yielding = _yielding(kind, x, y, float(misses @ misses))
    if yielding:
        misses = y - np.log(herschel_bulkley_shear(np.exp(x), *yielding))
        dof = dof if kind in _BINGHAM else max(dof - 1, 1)
    if kind != "newtonian":  # where repeats share an error, each setting weighs alike, as in the fit stage
        level, slope = line_through_settings(along, y) or (level, slope)
    scatter = math.sqrt(misses @ misses / dof) * float(t_quantile(dof)) / 1.96
    curve = FlowCurve(
        kind="yield_stress" if yielding else "newtonian" if kind == "newtonian" else "power_law",
        centre=centre,
        level=level,
        slope=slope,
        level_error=scatter / math.sqrt(count),
        slope_error=scatter / math.sqrt(moment) if moment else 0.0,
        yielding=yielding,
    )
    return _LaminarFit(curve, rows, free_slope, free_error)


_BINGHAM = ("bingham", "maybe_bingham")
_IF_SIGNIFICANT = ("maybe_bingham", "maybe_herschel_bulkley")


def _yielding(kind: str, x: Array, y: Array, squares_of_power_law: float) -> tuple[float, ...]:
    """Return τy, K and n, if a yield stress is asked for, or is allowed and fits significantly better than none."""
    if kind in ("newtonian", "power_law") or (kind != "bingham" and len(x) < 4):
        return ()
    table = Table({"shear_rate": np.exp(x)}, np.exp(y), np.ones(len(x)), logarithmic=True)
    problem = Problem(BINGHAM if kind in _BINGHAM else HERSCHEL_BULKLEY, table)
    try:
        with np.errstate(all="ignore"):
            values = least_squares(problem, find_start(problem))
    except FitFailure as failure:
        if kind in _IF_SIGNIFICANT:
            return ()
        raise _CannotInfer(f"no yield stress could be fitted, as {failure}") from None
    if kind in _IF_SIGNIFICANT:
        squares, dof = problem.sum_of_squares(values), len(x) - 3
        f_ratio = max(squares_of_power_law - squares, 0) / max(squares, 1e-12) * dof
        if f_tail(1, dof, f_ratio) > 0.01:
            return ()
    return (*values.values(), 1.0) if kind in _BINGHAM else tuple(values.values())


def records(survey: Survey) -> dict[str, Rheology]:
    """Return each group's flow curve, whether it was inferred or stated."""
    plan, curves = survey.plan, survey.plan.corrections_of_kind(FlowCurve)
    groups: dict[str, dict[str, Rheology]] = {}
    for rows, _ in survey.parts:
        part, rig = rows.part, rows.part.setup.rig
        if part.solution in curves:
            groups.setdefault(part.group, {})[part.solution] = curves[part.solution].record()
        elif rig.n_prime and rig.k_prime:
            is_the_pipes_own = plan.variables.fitted and rig.n_prime != plan.rig.for_rows("", part.fluid).n_prime
            name = f"pipe {part.pipe}" if is_the_pipes_own else part.solution
            kind = "yield_stress" if rig.yielding else "power_law"
            groups.setdefault(part.group, {})[name] = Rheology(kind, rig.n_prime, rig.k_prime, False, 0.0, rig.yielding)
    return {group: _of_several(solutions) for group, solutions in groups.items()}


def _of_several(solutions: dict[str, Rheology]) -> Rheology:
    """Return the middle one of a group's flow curves, with the constants of each if they differ."""
    middle = sorted(solutions.values(), key=lambda curve: curve.n_prime)[len(solutions) // 2]
    constants: dict[str, tuple[float, ...]] = {
        name: (curve.n_prime, curve.k_prime) for name, curve in solutions.items()
    }
    if len(set(constants.values())) == 1:
        return middle
    return replace(middle, u_n_prime=0.0, herschel_bulkley=(), solutions=constants)
