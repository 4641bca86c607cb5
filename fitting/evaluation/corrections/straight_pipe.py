"""The friction of straight pipe between a fitting's taps, as a pipe of the same run has it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import polynomial

from fitting.errors import InputError
from fitting.evaluation.corrections.correction import Correction, Estimates
from fitting.evaluation.grouping import Grouping
from fitting.evaluation.parts import Part
from fitting.evaluation.readings import Readings
from fitting.evaluation.reduction import friction_by_the_laws, turbulent_share
from fitting.evaluation.rows import PartRows
from fitting.evaluation.survey import Survey
from fitting.evaluation.uncertainty import Shifts
from fitting.physics.arrays import Array, Values
from fitting.physics.flow import LAMINAR, TURBULENT, USUAL_SLOPE
from fitting.physics.geometry import Section
from fitting.pieces.line import Line
from fitting.rig.keys import Rig
from fitting.statistics.distributions import t_quantile
from fitting.statistics.robust import fit_screen
from fitting.statistics.settings import smooth_degree
from fitting.vocabulary.error_sources import INFERRED_STRAIGHT_PIPE, ErrorSource
from fitting.vocabulary.phrases import quoted

_SPANS_FOR_DEGREE = (1.5, 5.0)
"""The factors in Re over which the rows can show a slope, and a bend."""
_NEAR_THE_ROWS = 0.3
"""In ln Re: about a third."""
_TABULATED = 25
_COLUMNS = ("reynolds", "f_fanning", "regime", "relative_roughness", "hydraulic_diameter", "poiseuille")


@dataclass(frozen=True)
class _Excess:
    """ln(f / the laws' f) in one regime, as a polynomial in ln Re. Beyond the rows it stays as at the last one."""

    extent: tuple[float, float] = (0.0, 0.0)
    coefficients: tuple[float, ...] = (0.0,)
    covariance: tuple[tuple[float, ...], ...] = ((0.0,),)
    """Widened for few rows."""

    @classmethod
    def fitted_to(cls, x: Array, excess: Array) -> "_Excess":
        if screen := fit_screen(x, excess, 0.0):
            kept = ~screen.rejects(x, excess)[0]
            x, excess = x[kept], excess[kept]
        if len(x) < 2:
            return cls()
        degree = smooth_degree(x, _SPANS_FOR_DEGREE, len(x) // 4)
        powers = polynomial.polyvander(x - (x.min() + x.max()) / 2, degree)
        coefficients, dof = np.linalg.lstsq(powers, excess)[0], len(x) - degree - 1
        variance = np.sum((excess - powers @ coefficients) ** 2) / dof * (t_quantile(dof) / 1.96) ** 2
        covariance = variance * np.linalg.pinv(powers.T @ powers)
        return cls((x.min(), x.max()), tuple(coefficients.tolist()), tuple(map(tuple, covariance.tolist())))

    def _powers(self, reynolds: Values) -> Array:
        x = np.clip(np.log(reynolds), *self.extent) - sum(self.extent) / 2
        return np.asarray(polynomial.polyvander(x, len(self.coefficients) - 1))

    def __call__(self, reynolds: Values) -> Values:
        return (self._powers(reynolds) @ self.coefficients).reshape(np.shape(reynolds))

    def error(self, reynolds: Values) -> Values:
        powers = self._powers(reynolds)
        return np.sqrt(np.sum(powers @ self.covariance * powers, axis=-1))


@dataclass(frozen=True)
class MeasuredFriction(Correction):
    """A measured pipe's curve. It is fitted as a factor on the laws, so that it keeps their shape beyond its rows."""

    rig: Rig
    section: Section
    roughness: float
    laminar: _Excess
    turbulent: _Excess
    moved_by: dict[ErrorSource, float]
    """How far each systematic error has moved the curve, in ln f."""

    @classmethod
    def fitted_to(cls, rows: Mapping[str, Array], shifts: Shifts, rig: Rig) -> "MeasuredFriction":
        section = Section(np.nan, float(np.median(rows["hydraulic_diameter"])), float(np.median(rows["poiseuille"])))
        roughness = float(np.nan_to_num(np.median(rows["relative_roughness"]))) * section.hydraulic_diameter
        x, is_laminar, is_turbulent = np.log(rows["reynolds"]), rows["regime"] == LAMINAR, rows["regime"] == TURBULENT
        excess = np.log(rows["f_fanning"] / friction_by_the_laws(rig, roughness, rows["reynolds"], section))
        laminar = _Excess.fitted_to(x[is_laminar], excess[is_laminar])
        turbulent = _Excess.fitted_to(x[is_turbulent], excess[is_turbulent])
        slope = np.where(is_laminar, USUAL_SLOPE[LAMINAR], USUAL_SLOPE[TURBULENT])
        moved_by = {
            source: float(np.mean(moved["f_fanning"] - slope * moved["reynolds"]))
            for source, moved in shifts.items()
            if source.kind == "systematic"
        }
        return cls(rig, section, roughness, laminar, turbulent, moved_by)

    def factor_on_the_laws(self, reynolds: Values) -> Values:
        share = turbulent_share(reynolds, self.rig)
        return np.exp((1 - share) * self.laminar(reynolds) + share * self.turbulent(reynolds))

    def friction(self, reynolds: Values, section: Section) -> Values:
        """Return the f that the measured pipe's wall has at this Re, in a section of any size."""
        reynolds = np.asarray(reynolds)
        return self.factor_on_the_laws(reynolds) * friction_by_the_laws(self.rig, self.roughness, reynolds, section)

    def table_of_factors(self) -> tuple[tuple[float, ...], ...]:
        """Return some Re and the factor at each, from which a prediction can interpolate it."""
        ends = self._ends or [0.0]
        reynolds = np.exp(np.linspace(min(ends), max(ends), _TABULATED))
        return tuple(reynolds.tolist()), tuple(self.factor_on_the_laws(reynolds).tolist())

    @property
    def _ends(self) -> list[float]:
        return [end for excess in (self.laminar, self.turbulent) if excess != _Excess() for end in excess.extent]

    def covers(self, reynolds: float) -> bool:
        """Tell whether the pipe was measured at this Re, or nearly."""
        ends = self._ends
        return bool(ends) and min(ends) - _NEAR_THE_ROWS <= math.log(reynolds) <= max(ends) + _NEAR_THE_ROWS

    def amend_line(self, line: Line, readings: Readings) -> Line:
        readings.use("straight")
        return replace(line, straight_friction=self.friction)

    def amend_rows(self, rows: PartRows) -> None:
        """Carry the curve's own error into the coefficient, and each systematic error that has moved the curve."""
        result, column = rows.reduction.result, rows.part.setup.piece.column
        with np.errstate(all="ignore"):
            per_friction, share = -result.straight_loss / result.loss, turbulent_share(result.reynolds, self.rig)
            error = (1 - share) * self.laminar.error(result.reynolds) + share * self.turbulent.error(result.reynolds)
            moves = {INFERRED_STRAIGHT_PIPE: error}
            for source, moved in self.moved_by.items():
                moves[source if self._is_shared(source, rows) else replace(source, of_straight_pipe=True)] = moved
            for source, moved in moves.items():
                shifts = rows.shifts.setdefault(source, {"reynolds": 0 * result.reynolds})
                shifts[column] = shifts.get(column, 0.0) + per_friction * moved

    def _is_shared(self, source: ErrorSource, rows: PartRows) -> bool:
        """An instrument's error is the same in both pieces, and so is that of a bore that they share."""
        if source.quantity != "diameter":
            return source.scope != "pipe"
        bores = rows.values["hydraulic_diameter"], self.section.hydraulic_diameter
        return bool(np.allclose(*bores, rtol=1e-6, equal_nan=True))


Key = tuple[str, str | None]
"""The group of a straight pipe, and one liquid in it. None stands for all of its rows together."""


def _liquid_of(part: Part) -> str:
    return ", ".join(filter(None, (part.fluid, *part.levels)))


def _keys_of(part: Part) -> tuple[Key, ...]:
    """A pipe's friction belongs to the fluid, and the level of each variable, with which it was measured."""
    straight = part.setup.rig.straight
    if not straight or not part.setup.piece.has_straight_pipe:
        return ()
    group = Grouping.same_but_for_pipe(part.group, part.pipe, straight)
    return (group, _liquid_of(part)), (group, None)


def _keys_as_straight_pipe(part: Part) -> tuple[Key, ...]:
    return ((part.group, _liquid_of(part)), (part.group, None)) if part.setup.piece.is_pipe else ()


def estimate(survey: Survey) -> Estimates | None:
    """Fit a curve for each pipe that a fitting names with ``straight``, and each liquid in it."""
    parts = [rows.part for rows, _ in survey.parts]
    if not any(map(_keys_of, parts)):
        return None
    has_friction = survey.reduced.array("f_fanning") > 0
    usable = {key: rows[has_friction[rows]] for key, rows in survey.usable_rows_by(_keys_as_straight_pipe).items()}
    rigs = {key: part.setup.rig for part in parts for key in _keys_as_straight_pipe(part)}
    curves, notes = {}, []
    for part in filter(_keys_of, parts):
        key = next((key for key in _keys_of(part) if len(usable.get(key, ())) >= 2), None)
        where = f"{survey.plan.sources[0].file}: {quoted(part.group)} takes its friction from"
        if key is None:
            raise InputError(
                f"{where} {quoted(_keys_of(part)[0][0])}, which has under two usable rows. "
                "Check that name, or leave `straight` out to use Colebrook's equation."
            )
        if key != _keys_of(part)[0]:
            notes.append(
                f"{where} {quoted(key[0])}, which has under two usable rows of {_liquid_of(part)}. "
                "The curve through all its rows is used for those."
            )
        if key not in curves:
            columns, shifts = survey.columns(_COLUMNS, usable[key]), survey.reduced.shifts_of(usable[key])
            curves[key] = MeasuredFriction.fitted_to(columns, shifts, rigs[key])
    return Estimates(curves, _keys_of, tuple(notes))
