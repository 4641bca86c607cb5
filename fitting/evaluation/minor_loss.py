"""The loss coefficient K in ΔP = (4 f L/D + K) ρV²/2, fitted to rows that were reduced without it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.polynomial import polynomial

from fitting.evaluation.uncertainty import Origin, Shifts
from fitting.physics.arrays import Array, Mask, Values
from fitting.physics.flow import LAMINAR, LAMINAR_BELOW, TURBULENT, USUAL_SLOPE
from fitting.physics.friction import colebrook
from fitting.pieces.fitting import kv_of
from fitting.rig.keys import Rig
from fitting.statistics.distributions import t_quantile
from fitting.storage.provenance import MinorLoss

NEEDED = (
    "wall_shear",
    "f_fanning",
    "shear_rate",
    "viscosity",
    "density",
    "velocity",
    "hydraulic_diameter",
    "length",
    "relative_roughness",
    "flow",
)
_TWO_LENGTHS = 1.25
_DOMINANT = 0.8
"""Of the drop. Beyond this share, what is left for friction has over five times the readings' relative error."""
_LAW_DOUBT = 0.015
"""The standard uncertainty of a smooth-pipe law's level."""


class NoMinorLoss(Exception):
    """The rows allow no K; the message says why."""


@dataclass(frozen=True)
class _Fit:
    record: MinorLoss
    own_error: float
    """Of the scatter and the law, widened for few rows."""
    gain: Array
    """How K moves with each row's relative wall shear."""
    log_viscosity: Callable[[Array], Array] | None = None
    absorbed: dict[Origin, float] = field(default_factory=dict)
    """How far each systematic error has moved K."""

    def absorbing(self, shifts: Shifts) -> "_Fit":
        def moved(each: Mapping[str, Values]) -> float:
            if self.log_viscosity:
                return float(self.gain @ np.nan_to_num(each["wall_shear"] - each["shear_rate"]))
            slope = USUAL_SLOPE[TURBULENT if self.record.regime == "turbulent" else LAMINAR]
            return float(self.gain @ np.nan_to_num(each["f_fanning"] - slope * np.nan_to_num(each["reynolds"])))

        stated = (origin for origin in shifts if origin[0] == "systematic" and not origin[1].startswith("inferred"))
        absorbed = {origin: moved(shifts[origin]) for origin in stated}
        record, shared = self.record, math.hypot(*absorbed.values())
        reach = 1.96 * math.hypot(self.own_error, shared)
        record = replace(
            record, stderr=math.hypot(record.stderr, shared), ci95=(record.value - reach, record.value + reach)
        )
        return replace(self, record=record, absorbed=absorbed)


@dataclass(frozen=True)
class FittedLoss:
    """An inlet loses more in laminar flow, so each regime with enough rows has a K of its own."""

    slow: _Fit
    fast: _Fit
    laminar_below: float

    def _by_regime(self, reynolds: Values, slow: float, fast: float) -> Values:
        return np.where(reynolds >= self.laminar_below, fast, slow)

    def __call__(self, reynolds: Values) -> Values:
        return self._by_regime(reynolds, self.slow.record.value, self.fast.record.value)

    @property
    def dominates(self) -> bool:
        return self.fast.record.dominates or self.slow.record.dominates

    @property
    def records(self) -> tuple[MinorLoss, ...]:
        return tuple(dict.fromkeys((self.fast.record, self.slow.record)))

    def absorbing(self, shifts: Shifts) -> "FittedLoss":
        """With the systematic errors. ``shifts`` are those of the same rows, reduced with this K."""
        slow = self.slow.absorbing(shifts)
        return replace(self, slow=slow, fast=slow if self.fast is self.slow else self.fast.absorbing(shifts))

    def amend(self, shifts: Shifts, result: Mapping[str, Values]) -> None:
        """Carry K's own error into f, and the part of each systematic error that K has taken up."""
        reynolds = result["reynolds"]
        with np.errstate(all="ignore"):
            per_head = -result["hydraulic_diameter"] / (4 * result["length"] * result["f_fanning"])
        for origin in self.slow.absorbed.keys() & shifts.keys():
            moved = per_head * self._by_regime(reynolds, self.slow.absorbed[origin], self.fast.absorbed[origin])
            shifts[origin] |= {
                name: shifts[origin][name] + moved for name in shifts[origin].keys() & {"f_fanning", "wall_shear"}
            }
        for fit in {id(fit): fit for fit in (self.slow, self.fast)}.values():
            own = per_head * fit.own_error * self._by_regime(reynolds, fit is self.slow, fit is self.fast)
            by_law = fit.record.regime == "turbulent" and fit.record.assumed_law
            name = "inferred_minor_loss_by_law" if by_law else f"inferred_minor_loss_{fit.record.regime}"
            shifts["systematic", name] = {
                "reynolds": 0 * own,
                "f_fanning": own,
                "shear_rate": 0 * own,
                "wall_shear": own,
            }


def fit_minor_loss(rows: Mapping[str, Array], rig: Rig, inferred: str | None) -> FittedLoss:
    """``inferred`` is the kind of flow curve that is still to be found, which then is fitted along with K."""
    rate, viscosity = rows["shear_rate"], rows["viscosity"]
    inertia = rows["density"] * rows["velocity"] * rows["hydraulic_diameter"]
    laminar = inertia / viscosity < rig.laminar_below
    if inferred:
        laminar = rate <= np.quantile(rate, min(max(0.25, 4 / len(rate)), 1))
    if inferred not in (None, "newtonian", "power_law") and not _has_two_lengths(rows):
        raise NoMinorLoss(
            "with one length it cannot be told from the bend of a flow curve that may have a yield stress"
        )
    slow = None
    for _ in range(10):
        slow = _fit("laminar", rows, laminar, viscosity, inferred)
        if not inferred or slow is None or slow.log_viscosity is None:
            break
        viscosity = np.exp(slow.log_viscosity(np.log(rate)))
        laminar, before = inertia / viscosity < rig.laminar_below, laminar
        if np.array_equal(laminar, before):
            break
    newtonian = inferred in (None, "newtonian") and not rig.k_prime
    turbulent = inertia / viscosity >= rig.turbulent_above
    fast = _fit("turbulent", rows, turbulent, viscosity, None, newtonian) if slow or not inferred else None
    if not (slow or fast):
        raise NoMinorLoss(
            "it takes three laminar rows or more over a range of flow, with the viscosity unknown"
            if inferred
            else "it takes two laminar or two turbulent rows, and for a non-Newtonian fluid in turbulent flow "
            "two lengths"
        )
    first, *_, last = [fit for fit in (slow, slow, fast, fast) if fit]
    return FittedLoss(first, last, rig.laminar_below)


def _has_two_lengths(rows: Mapping[str, Array]) -> bool:
    lengths = np.log([rows["length"], rows["length"] / rows["hydraulic_diameter"]])
    return bool(np.ptp(lengths, axis=1).min() > math.log(_TWO_LENGTHS))


def _kv(heads: float, rows: Mapping[str, Array]) -> float | None:
    return kv_of(heads, float(np.median(rows["flow"] / rows["velocity"]))) if heads > 0 else None


def loss_at_step(rows: Mapping[str, Array], shares: Array) -> MinorLoss:
    """From the step between two runs of taps, which each row has as a share of the drop over those in use."""

    of_pipe = 4 * rows["f_fanning"] * rows["length"] / rows["hydraulic_diameter"]
    each, weights = shares * of_pipe, rows["wall_shear"] / rows["wall_shear"].sum()
    value, freedom = float(weights @ each), max(1 / float(weights @ weights) - 1, 1)
    error = math.sqrt(weights @ (each - value) ** 2 / freedom)
    reach = float(t_quantile(freedom)) * error
    regime = (
        "laminar"
        if np.median(rows["density"] * rows["velocity"] * rows["hydraulic_diameter"] / rows["viscosity"])
        < LAMINAR_BELOW
        else "turbulent"
    )
    length = float(np.median(value / of_pipe * rows["length"]))
    return MinorLoss(regime, value, error, (value - reach, value + reach), len(each), "", length, _kv(value, rows))


def _fit(
    regime: str,
    rows: Mapping[str, Array],
    chosen: Mask,
    viscosity: Array,
    inferred: str | None,
    has_law: bool = True,
) -> _Fit | None:
    """The wall shear is a law's, times a polynomial where the fluid is unknown or several lengths need no law."""
    from fitting.regression.solver import minimise_vector

    own, count = {name: values[chosen] for name, values in rows.items()}, int(chosen.sum())
    if count < 2:
        return None
    diameter, dynamic = own["hydraulic_diameter"], own["wall_shear"] / own["f_fanning"]
    per_head = dynamic * diameter / (4 * own["length"])
    reynolds = own["density"] * own["velocity"] * diameter / viscosity[chosen]
    x = np.log(own["shear_rate"] if inferred else reynolds)
    lawless = _has_two_lengths(own)
    terms = {None: 0, "newtonian": 1, "power_law": 2}.get(inferred, 3)
    if lawless and inferred != "newtonian":
        terms = max(min(1 + sum(np.ptp(x) > math.log(ratio) for ratio in (1.15, 3, 20)), count - 3), 1)
    if count < terms + 2 or not (has_law or lawless) or (terms and not lawless and np.ptp(x) < 0.4):
        return None
    if regime == "turbulent":
        base = dynamic * colebrook(reynolds, np.nan_to_num(own["relative_roughness"]))
    else:
        base = own["shear_rate"] * (1.0 if inferred else viscosity[chosen])
    powers, target = polynomial.polyvander(x - x.mean(), max(terms - 1, 0))[:, :terms], np.log(own["wall_shear"])

    def wall(values: Array) -> Array:
        return np.asarray(base * np.exp(powers @ values[1:]))

    def misses(values: Array) -> Array:
        return np.asarray(target - np.log(np.maximum(wall(values) + values[0] * per_head, 1e-3 * own["wall_shear"])))

    def starting_at(heads: float) -> Array:
        friction = np.maximum(own["wall_shear"] - heads * per_head, 0.01 * own["wall_shear"])
        return np.append(heads, np.linalg.lstsq(powers, np.log(friction / base))[0] if terms else [])

    # K may be next to nothing or nearly all of the drop, and the solver cannot get from one to the other.
    each_row = own["wall_shear"] / per_head
    large = 0.9 * each_row.min() if terms else np.median(each_row - base / per_head)
    tries = [minimise_vector(misses, starting_at(heads), loss="soft_l1", f_scale=0.02) for heads in (0.0, large)]
    values = min(tries, key=lambda found: round(found.cost, 12)).x
    kept = np.abs(misses(values)) <= max(6 * np.median(np.abs(misses(values))), 0.1 if count < 8 else 0.04)
    kept |= kept.sum() < terms + 2
    solution = minimise_vector(lambda trial: misses(trial)[kept], values, xtol=1e-14, ftol=1e-14)
    values, freedom = solution.x, int(kept.sum()) - terms - 1
    influence = -np.linalg.pinv(solution.jac)[0]
    scatter = math.sqrt(2 * solution.cost / freedom) * float(np.linalg.norm(influence))
    of_wall = wall(values) / (wall(values) + values[0] * per_head)
    by_law = regime == "turbulent" and not lawless
    of_law = _LAW_DOUBT * float(influence @ of_wall[kept]) * by_law

    gain = np.zeros(len(chosen))
    gain[np.flatnonzero(chosen)[kept]] = influence * of_wall[kept]
    value, widened = float(values[0]), math.hypot(scatter * float(t_quantile(freedom)) / 1.96, of_law)
    share = float(np.median(1 - of_wall))
    law = {"turbulent": "colebrook", "laminar": "laminar"}[regime]
    record = MinorLoss(
        regime,
        value,
        math.hypot(scatter, of_law),
        (value - 1.96 * widened, value + 1.96 * widened),
        int(kept.sum()),
        "" if lawless and inferred != "newtonian" else law,
        float(np.median(value * per_head / wall(values) * own["length"])),
        _kv(value, own),
        share,
        share > _DOMINANT or bool(np.any(value >= each_row[kept])),
    )
    centre = float(x.mean())
    curve = (
        (lambda at: polynomial.polyval(np.clip(at, x.min() - 1, x.max() + 1) - centre, values[1:]))
        if inferred
        else None
    )
    return _Fit(record, widened, gain, curve)
