"""An unknown loss coefficient K in ΔP = (4 f L/D + K) ρV²/2, fitted to rows that were reduced without it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.polynomial import polynomial

from fitting.errors import InputError
from fitting.evaluation.corrections.correction import Correction, Estimates
from fitting.evaluation.corrections.taps import step_shares
from fitting.evaluation.faults import mark_if_sound
from fitting.evaluation.parts import Part
from fitting.evaluation.readings import Readings
from fitting.evaluation.rows import PartRows
from fitting.evaluation.survey import Survey
from fitting.evaluation.taps import evenly_falling
from fitting.evaluation.uncertainty import Shifts
from fitting.physics.arrays import Array, Mask, Values
from fitting.physics.flow import LAMINAR, TURBULENT, USUAL_SLOPE
from fitting.physics.friction import moody
from fitting.pieces.fitting import kv_of
from fitting.pieces.line import Line
from fitting.rig.keys import Rig
from fitting.statistics.distributions import t_quantile
from fitting.statistics.settings import smooth_degree
from fitting.storage.provenance import MinorLoss
from fitting.vocabulary.error_sources import MINOR_LOSS_BY_LAW, MINOR_LOSS_LAMINAR, MINOR_LOSS_TURBULENT, ErrorSource

Table = Mapping[str, Array]
_COLUMNS = (
    *("wall_shear", "f_fanning", "shear_rate", "viscosity", "density", "velocity", "flow"),
    *("hydraulic_diameter", "length", "relative_roughness"),
)
_TWO_LENGTHS = 1.25
"""Lengths must differ by this factor before their difference can stand in for a law."""
_SPANS_FOR_DEGREE = (1.15, 3, 20)
"""The factors in the flow over which the rows can show a slope, a bend, and a change of the bend."""
_TERMS_OF_FLOW_CURVE = {None: 0, "newtonian": 1, "power_law": 2}
"""The unknowns of the fluid that are fitted along with K. A yield stress has 3."""
_LEAST_SPAN = 0.4
"""In ln flow. Over less, K cannot be told from the fluid's unknowns."""
_DOMINANT = 0.8
"""Of the drop. Beyond this share, what is left for friction has over five times the readings' relative error."""
_LAW_DOUBT = 0.015
"""The standard uncertainty of a smooth-pipe law's level."""
_MOST_ROUNDS = 10


class _NoMinorLoss(Exception):
    """The rows allow no K; the message says why."""


@dataclass(frozen=True)
class _RegimeLoss:
    """The K of one regime."""

    record: MinorLoss
    own_error: float
    """Of the scatter and the law, widened for few rows."""
    gain: Array
    """How K moves with each row's relative wall shear."""
    log_viscosity: Callable[[Array], Array] | None = None
    """Against ln(8V/D), where the fluid was fitted along with K."""
    absorbed: dict[ErrorSource, float] = field(default_factory=dict)
    """How far each systematic error has moved K."""

    @property
    def source(self) -> ErrorSource:
        if self.record.regime == "laminar":
            return MINOR_LOSS_LAMINAR
        return MINOR_LOSS_BY_LAW if self.record.assumed_law else MINOR_LOSS_TURBULENT

    def absorbing(self, shifts: Shifts) -> "_RegimeLoss":
        """Return it with the systematic errors. ``shifts`` are those of its rows, reduced with this K."""
        slope = USUAL_SLOPE[TURBULENT if self.record.regime == "turbulent" else LAMINAR]
        absorbed = {}
        for source, moved in shifts.items():
            if source.kind == "systematic" and not source.inferred:
                if self.log_viscosity:
                    across_the_law = moved["wall_shear"] - moved["shear_rate"]
                else:
                    across_the_law = moved["f_fanning"] - slope * np.nan_to_num(moved["reynolds"])
                absorbed[source] = float(self.gain @ np.nan_to_num(across_the_law))
        value, shared = self.record.value, math.hypot(*absorbed.values())
        reach = 1.96 * math.hypot(self.own_error, shared)
        record = replace(
            self.record, stderr=math.hypot(self.record.stderr, shared), ci95=(value - reach, value + reach)
        )
        return replace(self, record=record, absorbed=absorbed)


@dataclass(frozen=True)
class FittedLoss(Correction):
    """An inlet loses more in laminar flow, so each regime with enough rows has a K of its own."""

    regimes: tuple[_RegimeLoss, ...]
    """The laminar and the turbulent one, or one that serves both."""
    laminar_below: float

    @property
    def records(self) -> tuple[MinorLoss, ...]:
        """Return the turbulent one first."""
        return tuple(regime.record for regime in reversed(self.regimes))

    def _by_regime(self, reynolds: Values, values: list[float]) -> Values:
        return np.where(reynolds >= self.laminar_below, values[-1], values[0])

    def heads(self, reynolds: Values) -> Values:
        return self._by_regime(reynolds, [regime.record.value for regime in self.regimes])

    def amend_line(self, line: Line, readings: Readings) -> Line:
        return replace(line, minor_loss=lambda reynolds: readings.quantity("minor_loss", self.heads(reynolds)))

    def amend_rows(self, rows: PartRows) -> None:
        self._add_errors(rows)
        # K may leave a row no friction to speak of. The row stays usable, but gets no f.
        if any(record.dominates for record in self.records):
            has_no_friction = rows.bits == 0
        else:
            has_no_friction = (rows.values["wall_shear"] <= 0) & (rows.bits == 0)
            mark_if_sound(rows.bits, "outlier", has_no_friction)  # it lies far below the curve that gave K
        for name in ("f_fanning", "wall_shear"):
            rows.values[name] = np.where(has_no_friction, np.nan, rows.values[name])

    def _add_errors(self, rows: PartRows) -> None:
        """Carry K's own error into f, and the part of each systematic error that K has taken up."""
        values, reynolds = rows.values, rows.values["reynolds"]
        with np.errstate(all="ignore"):
            per_head = -values["hydraulic_diameter"] / (4 * values["length"] * values["f_fanning"])
        for source in self.regimes[0].absorbed.keys() & rows.shifts.keys():
            moved = per_head * self._by_regime(reynolds, [regime.absorbed[source] for regime in self.regimes])
            for name in rows.shifts[source].keys() & {"f_fanning", "wall_shear"}:
                rows.shifts[source][name] = rows.shifts[source][name] + moved
        for regime in self.regimes:
            errors = [regime.own_error if other is regime else 0.0 for other in self.regimes]
            moved = per_head * self._by_regime(reynolds, errors)
            rows.shifts[regime.source] = {"f_fanning": moved, "wall_shear": moved}
            rows.shifts[regime.source] |= {"reynolds": 0 * moved, "shear_rate": 0 * moved}


def _keys_of(part: Part) -> tuple[str, ...]:
    """Each group has its own K. Where the taps show a step, it is found from that and is not taken off."""
    setup = part.setup
    return (part.group,) if setup.rig.minor_loss_unknown and not (setup.reduced_table or setup.has_step) else ()


def estimate(survey: Survey) -> Estimates | None:
    """Fit K for each group that has ``minor_loss = "unknown"``."""
    usable = survey.usable_rows_by(_keys_of)
    if not usable:
        return None
    setups = {rows.part.group: rows.part.setup for rows, _ in survey.parts if _keys_of(rows.part)}
    losses = {}
    for group, rows in usable.items():
        table = survey.columns(_COLUMNS, rows)
        inferred = setups[group].inferred if np.isnan(table["viscosity"]).all() else None
        try:
            losses[group] = _fit(table, setups[group].rig, inferred)
        except _NoMinorLoss as reason:
            raise InputError(
                f"{survey.place_of(group)}: the minor loss cannot be fitted: {reason}. Add rows, or give `minor_loss`."
            ) from None
    corrected = survey.corrected_by(Estimates(losses, _keys_of)).reduced
    with_errors = {}
    for group, loss in losses.items():
        shifts = corrected.shifts_of(usable[group])
        with_errors[group] = replace(loss, regimes=tuple(regime.absorbing(shifts) for regime in loss.regimes))
    return Estimates(with_errors, _keys_of)


def _fit(table: Table, rig: Rig, inferred: str | None) -> FittedLoss:
    """``inferred`` is the kind of flow curve that is still to be found, which then is fitted along with K."""
    if inferred not in _TERMS_OF_FLOW_CURVE and not _has_two_lengths(table):
        raise _NoMinorLoss(
            "with one length it cannot be told from the bend of a flow curve that may have a yield stress"
        )
    if inferred:
        laminar, table = _fit_with_the_fluid(table, rig, inferred)
        if not laminar:
            raise _NoMinorLoss("it takes three laminar rows or more over a range of flow, with the viscosity unknown")
    else:
        laminar = _fit_regime("laminar", table, _reynolds(table) < rig.laminar_below)

    is_turbulent, turbulent = _reynolds(table) >= rig.turbulent_above, None
    is_newtonian = inferred in (None, "newtonian") and not rig.k_prime
    if is_turbulent.any() and (is_newtonian or _has_two_lengths(_taken(table, is_turbulent))):
        turbulent = _fit_regime("turbulent", table, is_turbulent)
    if not (laminar or turbulent):
        raise _NoMinorLoss(
            "it takes two laminar or two turbulent rows, and for a non-Newtonian fluid in turbulent flow two lengths"
        )
    return FittedLoss(tuple(filter(None, (laminar, turbulent))), rig.laminar_below)


def _fit_with_the_fluid(table: Table, rig: Rig, inferred: str) -> tuple[_RegimeLoss | None, Table]:
    """Return the laminar K, and the rows with the viscosity that goes with it.

    Which rows are laminar depends on that viscosity, so the two are found in turn, from the slowest quarter.
    """
    rate = table["shear_rate"]
    is_laminar = rate <= np.quantile(rate, min(max(0.25, 4 / len(rate)), 1))
    loss = None
    for _ in range(_MOST_ROUNDS):
        loss = _fit_regime("laminar", table, is_laminar, inferred)
        if not loss or not loss.log_viscosity:
            break
        table = {**table, "viscosity": np.exp(loss.log_viscosity(np.log(rate)))}
        was_laminar, is_laminar = is_laminar, _reynolds(table) < rig.laminar_below
        if np.array_equal(is_laminar, was_laminar):
            break
    return loss, table


def _taken(table: Table, chosen: Mask) -> Table:
    return {name: values[chosen] for name, values in table.items()}


def _reynolds(table: Table) -> Array:
    return table["density"] * table["velocity"] * table["hydraulic_diameter"] / table["viscosity"]


def _has_two_lengths(table: Table) -> bool:
    lengths = np.log([table["length"], table["length"] / table["hydraulic_diameter"]])
    return bool(np.ptp(lengths, axis=1).min() > math.log(_TWO_LENGTHS))


def _kv(heads: float, table: Table) -> float | None:
    return kv_of(heads, float(np.median(table["flow"] / table["velocity"]))) if heads > 0 else None


@dataclass(frozen=True)
class _Balance:
    """The measured shear as wall friction plus K heads. The unknowns are K, and then those of a polynomial.

    The friction is a law's, times the exponential of that polynomial where the fluid is unknown or where several
    lengths need no law.
    """

    measured: Array
    per_head: Array
    """The shear that one velocity head is worth."""
    by_law: Array
    powers: Array

    def friction(self, unknowns: Array) -> Array:
        return np.asarray(self.by_law * np.exp(self.powers @ unknowns[1:]))

    def misses(self, unknowns: Array) -> Array:
        expected = np.maximum(self.friction(unknowns) + unknowns[0] * self.per_head, 1e-3 * self.measured)
        return np.asarray(np.log(self.measured) - np.log(expected))

    def robust_solution(self) -> Array:
        """K may be next to nothing or nearly all of the drop. The solver cannot get from one to the other."""
        from fitting.regression.solver import minimise_vector

        if self.powers.shape[1]:
            large = 0.9 * np.min(self.measured / self.per_head)
        else:
            large = np.median((self.measured - self.by_law) / self.per_head)
        tries = [minimise_vector(self.misses, self._start(heads), loss="soft_l1", f_scale=0.02) for heads in (0, large)]
        return np.asarray(min(tries, key=lambda solution: round(solution.cost, 12)).x)

    def _start(self, heads: float) -> Array:
        friction = np.maximum(self.measured - heads * self.per_head, 0.01 * self.measured)
        return np.append(float(heads), np.linalg.lstsq(self.powers, np.log(friction / self.by_law))[0])


def _fit_regime(regime: str, all_rows: Table, chosen: Mask, inferred: str | None = None) -> _RegimeLoss | None:
    """Fit K to the chosen rows, without their misprints. Return None if they are too few or too alike."""
    from fitting.regression.solver import minimise_vector

    table, count = _taken(all_rows, chosen), int(chosen.sum())
    if count < 2:
        return None
    x, has_two_lengths = np.log(table["shear_rate"] if inferred else _reynolds(table)), _has_two_lengths(table)
    needs_no_law = has_two_lengths and inferred != "newtonian"
    terms = (
        1 + smooth_degree(x, _SPANS_FOR_DEGREE, count - 4) if needs_no_law else _TERMS_OF_FLOW_CURVE.get(inferred, 3)
    )
    if count < terms + 2 or (terms and not has_two_lengths and np.ptp(x) < _LEAST_SPAN):
        return None

    velocity_head = table["wall_shear"] / table["f_fanning"]
    if regime == "turbulent":
        by_law = velocity_head * moody(_reynolds(table), True, table["relative_roughness"])
    else:
        by_law = table["shear_rate"] * (1.0 if inferred else table["viscosity"])
    per_head = velocity_head * table["hydraulic_diameter"] / (4 * table["length"])
    powers = polynomial.polyvander(x - x.mean(), max(terms - 1, 0))[:, :terms]
    balance = _Balance(table["wall_shear"], per_head, by_law, powers)

    start = balance.robust_solution()
    misses = np.abs(balance.misses(start))
    kept = misses <= max(6 * np.median(misses), 0.1 if count < 8 else 0.04)
    if kept.sum() < terms + 2:
        kept[:] = True
    solution = minimise_vector(lambda unknowns: balance.misses(unknowns)[kept], start, xtol=1e-14, ftol=1e-14)

    heads, friction, dof = float(solution.x[0]), balance.friction(solution.x), int(kept.sum()) - terms - 1
    influence = -np.linalg.pinv(solution.jac)[0]
    share_of_friction = friction / (friction + heads * per_head)
    gain = np.zeros(len(chosen))
    gain[np.flatnonzero(chosen)[kept]] = influence * share_of_friction[kept]
    of_scatter = math.sqrt(2 * solution.cost / dof) * float(np.linalg.norm(influence))
    of_law = _LAW_DOUBT * float(gain.sum()) if regime == "turbulent" and not has_two_lengths else 0.0
    widened = math.hypot(of_scatter * float(t_quantile(dof)) / 1.96, of_law)
    share = float(np.median(1 - share_of_friction))
    record = MinorLoss(
        regime=regime,
        value=heads,
        stderr=math.hypot(of_scatter, of_law),
        ci95=(heads - 1.96 * widened, heads + 1.96 * widened),
        n=int(kept.sum()),
        assumed_law="" if needs_no_law else {"turbulent": "colebrook", "laminar": "laminar"}[regime],
        equivalent_length=float(np.median(heads * per_head / friction * table["length"])),
        kv=_kv(heads, table),
        share=share,
        dominates=share > _DOMINANT or bool(np.any(heads * per_head[kept] >= balance.measured[kept])),
    )

    def log_viscosity(log_rate: Array) -> Array:
        return polynomial.polyval(np.clip(log_rate, x.min() - 1, x.max() + 1) - x.mean(), solution.x[1:])

    return _RegimeLoss(record, widened, gain, log_viscosity if inferred else None)


def records(survey: Survey) -> dict[str, tuple[MinorLoss, ...]]:
    """Return each group's K: those that were fitted, and those that a step between the taps shows."""
    fitted = {group: loss.records for group, loss in survey.plan.corrections_of_kind(FittedLoss).items()}
    shares = np.full(survey.reduced.count, np.nan)
    for rows, positions in survey.parts:
        readings, choice = rows.reduction.readings, rows.part.setup.tap_choice
        if choice and choice.has_step and readings.setup.rig.minor_loss_unknown:
            shares[positions] = step_shares(choice, evenly_falling(readings, rows.reduction.line)[0])
    at_steps = {}
    for group, usable in survey.usable_rows_by(lambda part: (part.group,) if part.setup.has_step else ()).items():
        usable = usable[np.isfinite(shares[usable])]
        if len(usable):
            at_steps[group] = (_loss_at_step(survey.columns(_COLUMNS, usable), shares[usable], survey.plan.rig),)
    return at_steps | fitted


def _loss_at_step(table: Table, shares: Array, rig: Rig) -> MinorLoss:
    """Return K from each row's step, which is given as a share of the drop over the taps in use."""
    heads_of_pipe = 4 * table["f_fanning"] * table["length"] / table["hydraulic_diameter"]
    heads, weights = shares * heads_of_pipe, table["wall_shear"] / table["wall_shear"].sum()
    mean, dof = float(weights @ heads), max(1 / float(weights @ weights) - 1, 1)
    error = math.sqrt(weights @ (heads - mean) ** 2 / dof)
    reach = float(t_quantile(dof)) * error
    return MinorLoss(
        regime="laminar" if np.median(_reynolds(table)) < rig.laminar_below else "turbulent",
        value=mean,
        stderr=error,
        ci95=(mean - reach, mean + reach),
        n=len(heads),
        equivalent_length=float(np.median(mean / heads_of_pipe * table["length"])),
        kv=_kv(mean, table),
    )
