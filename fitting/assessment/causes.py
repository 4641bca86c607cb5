"""What can put a rig's rows off the Moody chart. ``CAUSES`` has an entry for each.

An entry says when the cause is possible, and makes a ``Fault`` of its fitted sizes. The words for that are in
reporting/words/rig.py. A cause that needs a new size also needs that size, and its effect on f, in ``rig_model``.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np

from fitting.assessment.evidence import Evidence
from fitting.assessment.group import FittedGroup
from fitting.assessment.observation import Facts
from fitting.assessment.offers import Offer, changed_entries, scaled_entries
from fitting.assessment.unit_errors import Slip
from fitting.physics.flow import GRAVITY
from fitting.vocabulary import ways
from fitting.vocabulary.units import split_quantity

_LEAST_LIQUID_DENSITY = 300.0
_LEAST_THINNING = 0.08
"""In n′. A flow index that is nearer to one can explain almost any small gap."""
_INFER_VISCOSITY = Offer("infer_viscosity", {"viscosity": "unknown"})
_FIT_ROUGHNESS = Offer("fit_roughness", {"models": ["offset_power", "colebrook", "fully_rough"]})

Sizes = Mapping[str, float]


@dataclass(frozen=True)
class Run:
    """A group, and its laminar and turbulent points beside the chart."""

    group: FittedGroup
    evidence: Evidence
    unit_factor: float = 1.0
    """By which f is multiplied, where a wrong unit is mended first."""

    @property
    def has_both_regimes(self) -> bool:
        return bool(self.evidence.turbulent.any() and not self.evidence.turbulent.all())

    @property
    def turbulent_points(self) -> int:
        return int(self.evidence.turbulent.sum())

    @property
    def is_liquid(self) -> bool:
        return not self.group.summary.extent("density")[0] < _LEAST_LIQUID_DENSITY

    @property
    def shows_a_trend(self) -> bool:
        return self.evidence.series.n >= 4 and self.evidence.series.span > 1.5


@dataclass(frozen=True, kw_only=True)
class Fault(Facts):
    """A cause at the size that would explain the rows. Its first offer corrects for it at that size."""


@dataclass(frozen=True)
class Cause:
    code: str
    """Of its finding. Causes of one code are variants, which never act together."""
    sizes: tuple[str, ...]
    """Its unknowns, by their names in ``rig_model.SIZES``. With the first at zero, the cause has no effect."""
    is_possible: Callable[[Run], bool]
    fault: Callable[[Sizes, Run], Fault]
    rarity: float = 0.0
    """In −2 ln(probability)."""
    extra_rarity_in_water: float = 0.0
    """What is added to that where the fluid is said to be water or air."""
    can_pair: bool = True
    """Whether it is also tried together with a second cause. Two rare causes could explain anything."""
    shifts_the_level: bool = False
    """It moves the whole curve as a wrong unit does, so it is not sought beside one."""
    is_credible: Callable[[Sizes, float], bool] = lambda sizes, rarity: True
    """From the fitted sizes, and the rarity of the whole explanation."""
    rarity_of_sizes: Callable[[Sizes], float] = lambda sizes: 0.0
    """What is added to the rarity for sizes of the less usual sign."""


@dataclass(frozen=True)
class WrongBore(Fault):
    evidence_keys = ("diameter_ratio", "diameter")
    diameter_ratio: float
    diameter: float | None
    given_by: Literal["rig", "section", "table"]
    """A stated bore, the sizes of a section that is not round, or whoever reduced the table."""
    has_look_alikes: bool
    pipe_may_be_shared: bool


def _bore_may_be_off(run: Run) -> bool:
    """Rule it out where a viscosity that is inferred from one regime has absorbed any error of the bore."""
    return run.has_both_regimes or not run.group.inferred


def _bore(sizes: Sizes, run: Run) -> WrongBore:
    group, rig, ratio = run.group, run.group.rig, math.exp(sizes["bore"])
    stated = group.summary.only("diameter")
    diameter = None if stated is None else stated * ratio
    fault = WrongBore(ratio, diameter, "rig", not run.has_both_regimes, bool(rig.by and not rig.pipes))
    if group.is_reduced:
        return replace(fault, given_by="table")
    if rig.width or rig.area or group.units.keys() & {"width", "area"}:
        fault = replace(fault, given_by="section")
    offers = []
    if diameter:
        offers.append(Offer("use_bore", {"diameter": f"{1e3 * diameter:.4g} mm"}))
    if not run.turbulent_points:
        offers.append(_INFER_VISCOSITY)
    return replace(fault, offers=tuple(offers))


@dataclass(frozen=True)
class WrongGain(Fault):
    evidence_keys = ("flow_gain", "loss_gain")
    flow_gain: float | None = None
    loss_gain: float | None = None
    """The reading over the true value, of whichever instrument is at fault."""


def _can_be_told_from_the_bore(run: Run) -> bool:
    """Ask for both regimes. With one, a gain and the viscosity look just like the bore, whose finding names them."""
    return run.has_both_regimes and not run.group.inferred


def _gain(what: Literal["flow", "loss"], sizes: Sizes, run: Run) -> WrongGain:
    factor = math.exp(sizes[f"{what}_gain"])
    fault = WrongGain(flow_gain=1 / factor) if what == "flow" else WrongGain(loss_gain=1 / factor)
    way = ways.way_among(ways.FLOW_WAYS if what == "flow" else ways.LOSS_WAYS, run.group.units)
    if way and (entries := scaled_entries(run.group, way.lead, factor)):
        return replace(fault, offers=(Offer(f"scale_{what}", {"columns": entries}, f"{factor:.3g}"),))
    return fault


@dataclass(frozen=True)
class LossOffset(Fault):
    evidence_keys = ("wall_shear_offset", "offset")
    wall_shear_offset: float
    offset: float | None
    rise: float | None = None
    """Of the outlet gauge over the inlet's, where that would do the same."""


def _loss_may_be_offset(run: Run) -> bool:
    return bool(np.isfinite(run.evidence.series.reading).all()) and not run.group.standstill


def _loss_offset(sizes: Sizes, run: Run) -> LossOffset:
    group, shear = run.group, sizes["offset"] * float(run.evidence.series.reading.min()) * run.unit_factor
    drop = group.drop_for(shear)
    if drop is None:
        return LossOffset(shear, None)
    total = float(f"{(group.rig.zero_offset or 0.0) + drop:.3g}")
    subtract = Offer("subtract_offset", {"zero_offset": f"{total:g} Pa"})
    rise = drop / (GRAVITY * group.summary.extent("density")[0])
    has_gauges = bool(group.units.keys() & {"pressure_in", "pressure_taps"})
    if has_gauges and not group.rig.rise and abs(rise) < (group.summary.only("length") or 0.0):
        return LossOffset(shear, drop, rise, offers=(subtract, Offer("allow_slope", {"rise": f"{rise:.3g} m"})))
    return LossOffset(shear, drop, offers=(subtract,))


@dataclass(frozen=True)
class FlowOffset(Fault):
    evidence_keys = ("flow_offset_share",)
    flow_offset_share: float
    """Of the lowest flow."""


def _flow_may_be_offset(run: Run) -> bool:
    has_a_meter = bool(run.group.units.keys() & {"flow", "mass_flow"})
    return has_a_meter and run.shows_a_trend and bool(run.group.summary.only("diameter"))


def _flow_offset(sizes: Sizes, run: Run) -> FlowOffset:
    return FlowOffset(sizes["flow_offset"])


@dataclass(frozen=True)
class WrongRoughness(Fault):
    evidence_keys = ("relative_roughness",)
    relative_roughness: float
    is_rougher: bool
    dips: bool = False
    """Its f dips before it levels off, as with sand."""


def _may_be_rough(run: Run) -> bool:
    return run.turbulent_points > 0


def _rough_wall(sizes: Sizes, run: Run) -> WrongRoughness:
    root = sizes["rough"]
    roughness = max(float(np.median(run.evidence.roughness)) + root * abs(root), 0.0)
    offers = [_FIT_ROUGHNESS]
    if bore := run.group.bore:
        offers.insert(0, Offer("use_roughness", {"roughness": f"{1e3 * roughness * bore:.2g} mm"}))
    return WrongRoughness(roughness, root > 0, offers=tuple(offers))


def _may_be_sand(run: Run) -> bool:
    return run.turbulent_points >= 6 and run.evidence.series.span > 2


def _sand_wall(sizes: Sizes, run: Run) -> WrongRoughness:
    offers = () if "fully_rough" in run.group.fits else (_FIT_ROUGHNESS,)
    return replace(_rough_wall(sizes, run), dips=True, offers=offers)


@dataclass(frozen=True)
class WrongViscosity(Fault):
    evidence_keys = ("viscosity_ratio",)
    viscosity_ratio: float


def _viscosity(sizes: Sizes, run: Run) -> WrongViscosity:
    ratio, offers = math.exp(sizes["viscosity"]), [_INFER_VISCOSITY]
    if used := run.group.summary.only("viscosity"):
        offers.insert(0, Offer("use_viscosity", {"viscosity": f"{1e3 * used * ratio:.3g} mPa s"}))
    return WrongViscosity(ratio, offers=tuple(offers))


@dataclass(frozen=True)
class InletLoss(Fault):
    evidence_keys = ("minor_loss",)
    minor_loss: float
    stated: float
    viscosity_is_inferred: bool


def _may_have_an_inlet_loss(run: Run) -> bool:
    is_allowed_for = run.group.minor_losses or run.group.provenance.taps or run.group.is_reduced
    return bool(np.isfinite(run.evidence.series.slenderness).all()) and not is_allowed_for


def _inlet_loss(sizes: Sizes, run: Run) -> InletLoss:
    stated = run.group.rig.minor_loss or 0.0
    total = sizes["inlet"] + stated
    subtract = Offer("subtract_minor_loss", {"minor_loss": float(f"{total:.3g}")})
    fit = Offer("fit_minor_loss", {"minor_loss": "unknown"})
    return InletLoss(total, stated, run.group.inferred, offers=(subtract, fit))


@dataclass(frozen=True)
class Drift(Fault):
    evidence_keys = ("viscosity_ratio",)
    viscosity_ratio: float
    """The last row's over the first's."""


def _may_have_drifted(run: Run) -> bool:
    """Rule it out where the temperature was followed, or where the order of the rows is unknown."""
    group = run.group
    low, high = group.summary.extent("temperature" if group.rheology else "viscosity")
    is_one_series = len(group.provenance.sources) == 1 and not group.is_reduced
    return run.is_liquid and is_one_series and run.evidence.series.n >= 5 and not high > low


def _drift(sizes: Sizes, run: Run) -> Drift:
    return Drift(math.exp(sizes["drift"] + sizes["drift_from_start"]))


def _rarity_of_cooling(sizes: Sizes) -> float:
    """Make cooling the rarer drift, since a pump warms its loop."""
    return 1.5 if sizes["drift"] + sizes["drift_from_start"] > 0 else 0.0


@dataclass(frozen=True)
class DragReducer(Fault):
    evidence_keys = ("onset_reynolds", "slope_increment")
    onset_reynolds: float
    slope_increment: float


def _may_be_drag_reduced(run: Run) -> bool:
    return run.is_liquid and run.shows_a_trend and run.turbulent_points >= 5


def _drag_reducer(sizes: Sizes, run: Run) -> DragReducer:
    onset = math.exp(sizes["onset"]) * (4 * sizes["onset"] / math.log(10) - 0.4)  # Re, by Prandtl's law
    measure = Offer("measure_drag_reduction", {"drag_reduction": "prandtl"})
    return DragReducer(onset, sizes["polymer_slope"], offers=(measure,))


@dataclass(frozen=True)
class NotNewtonian(Fault):
    evidence_keys = ("n_prime",)
    n_prime: float


def _may_be_non_newtonian(run: Run) -> bool:
    laminar = run.evidence.series.take(~run.evidence.turbulent)
    return run.is_liquid and not run.group.rheology and laminar.n >= 4 and laminar.span >= 2


def _non_newtonian(sizes: Sizes, run: Run) -> NotNewtonian:
    infer = Offer("infer_flow_curve", {"viscosity": "unknown", "models": ["power_law_fluid", "power"]})
    return NotNewtonian(1 + sizes["thinning"], offers=(infer,))


_OF_THE_LEVEL = partial(Cause, shifts_the_level=True)
CAUSES = (
    _OF_THE_LEVEL("diameter_suspect", ("bore",), _bore_may_be_off, _bore),
    _OF_THE_LEVEL("diameter_suspect", ("flow_gain",), _can_be_told_from_the_bore, partial(_gain, "flow"), rarity=1),
    _OF_THE_LEVEL("diameter_suspect", ("loss_gain",), _can_be_told_from_the_bore, partial(_gain, "loss"), rarity=1),
    Cause("zero_offset", ("offset",), _loss_may_be_offset, _loss_offset),
    Cause("zero_offset", ("flow_offset",), _flow_may_be_offset, _flow_offset, rarity=3, can_pair=False),
    Cause("rough_wall", ("rough",), _may_be_rough, _rough_wall),
    Cause("rough_wall", ("rough", "sand_dip"), _may_be_sand, _sand_wall, rarity=3),
    _OF_THE_LEVEL("viscosity_suspect", ("viscosity",), _can_be_told_from_the_bore, _viscosity),
    Cause("inlet_loss", ("inlet",), _may_have_an_inlet_loss, _inlet_loss, rarity=1.5),
    *(
        Cause("temperature_drift", (size,), _may_have_drifted, _drift, rarity=1.5, rarity_of_sizes=_rarity_of_cooling)
        for size in ("drift", "drift_from_start")
    ),
    Cause(
        "drag_reduced",
        ("polymer_slope", "onset"),
        _may_be_drag_reduced,
        _drag_reducer,
        rarity=6,
        extra_rarity_in_water=3,
        can_pair=False,
    ),
    Cause(
        "non_newtonian",
        ("thinning", "consistency"),
        _may_be_non_newtonian,
        _non_newtonian,
        rarity=3,
        extra_rarity_in_water=6,
        can_pair=False,
        is_credible=lambda sizes, rarity: abs(sizes["thinning"]) >= _LEAST_THINNING and rarity <= 12,
        rarity_of_sizes=lambda sizes: 4 if sizes["thinning"] > 0 else 0,  # thickening is the rarer
    ),
)


@dataclass(frozen=True)
class Slipped(Fault):
    """A wrong unit or convention. It has no size to fit, so it is none of ``CAUSES``."""

    slip: Slip

    @property
    def evidence(self) -> dict[str, Any]:
        slip = self.slip
        multipliers = {"reynolds_multiplier": slip.on_reynolds, "f_multiplier": slip.on_friction}
        return {"role": slip.role, "unit": slip.true_unit, **multipliers} if slip.true_unit else multipliers


def slipped(slip: Slip, group: FittedGroup) -> Slipped:
    """Return a slip as a fault, with the setting that mends it if there is one."""
    key = "columns"
    value: str | dict[str, Any]
    if slip.kind == "definitions":
        factors = {"reynolds": slip.on_reynolds, slip.role: slip.on_friction}
        value = {}
        for role, factor in factors.items():
            if factor != 1:
                value |= scaled_entries(group, role, factor)
    elif slip.role in group.rig.written:
        key = slip.role
        size, unit = split_quantity(group.rig.written[key], key)
        value = f"{size:.12g} {slip.true_unit}" if slip.true_unit else f"{size * slip.factor:.12g} {unit}"
    elif slip.true_unit:
        value = changed_entries(group, slip.role, unit=slip.true_unit)
    else:
        value = scaled_entries(group, slip.role, slip.factor)
    mend = Offer("try_unit" if slip.true_unit else "take_out_factor", {key: value}, slip.true_unit)
    return Slipped(slip, offers=(mend,) if value else ())
