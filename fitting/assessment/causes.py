"""What can put a rig's rows off the Moody chart. ``CAUSES`` has an entry for each: when it is possible, and its words.

A cause that needs a new size also needs that size, and its effect on f, in ``rig_model``.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fitting.assessment.evidence import Evidence
from fitting.assessment.group import FittedGroup
from fitting.assessment.options import offer, offer_to_scale
from fitting.errors import Option
from fitting.physics.flow import GRAVITY
from fitting.vocabulary.phrases import number, percent, plain

_KELVIN_PER_E = 41.0
"""Water near 20 °C loses a factor e of its viscosity over this much."""
_LEAST_LIQUID_DENSITY = 300.0
_LEAST_THINNING = 0.08
"""In n′. A flow index that is nearer to one can explain almost any small gap."""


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
        return self.evidence.points.n >= 4 and self.evidence.points.span > 1.5


@dataclass(frozen=True)
class Described:
    """A cause in words, the measurement that would settle it, and the settings that would test it."""

    cause: str
    check: str
    evidence: dict[str, Any] = field(default_factory=dict)
    options: tuple[Option, ...] = ()
    """The first corrects for the cause at the size that was found."""
    title: str = ""
    """Where that of the finding's code would mislead."""


Sizes = Mapping[str, float]


@dataclass(frozen=True)
class Cause:
    code: str
    """Of its finding. Causes of one code are variants, which never act together."""
    sizes: tuple[str, ...]
    """Its unknowns, by their names in ``rig_model.SIZES``. With the first at zero, the cause has no effect."""
    is_possible: Callable[[Run], bool]
    describe: Callable[[Sizes, Run], Described]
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


def _change(log_ratio: float, more: str, less: str) -> str:
    return f"{percent(abs(100 * math.expm1(log_ratio)))} {more if log_ratio > 0 else less}"


def _bore_may_be_off(run: Run) -> bool:
    """A viscosity that is inferred from one regime has absorbed any error of the bore."""
    return run.has_both_regimes or not run.group.inferred


def _is_not_round(group: FittedGroup) -> bool:
    return any(getattr(group.rig, size) or size in group.units for size in ("width", "area"))


def _bore(sizes: Sizes, run: Run) -> Described:
    group, size = run.group, sizes["bore"]
    stated, ratio, change = group.summary.only("diameter"), math.exp(size), _change(size, "larger", "smaller")
    check = "Measure the bore first, as f is most sensitive to it."
    if not run.has_both_regimes:
        check += " A wrong meter factor, tap distance or viscosity would look the same as a wrong bore."
    if group.rig.by and not group.rig.pipes:
        check += " If another group is of the same pipe and shows no such gap, it is not the bore."
    infer = () if run.turbulent_points or group.is_reduced else offer("Infer the viscosity", viscosity="unknown")
    if stated is None:
        if group.is_reduced:
            cause = f"a bore {change} than the one with which the table was worked out"
        elif _is_not_round(group):
            cause = f"a hydraulic diameter {change} than the sizes give"
        else:
            cause = f"a bore {change} than stated"
        return Described(cause, check, {"diameter_ratio": ratio}, infer)
    millimetres = 1e3 * stated * ratio
    return Described(
        f"a bore of {number(millimetres, 4 if abs(size) < 0.02 else 3)} mm ({change} than stated)",
        check,
        {"diameter_ratio": ratio, "diameter": stated * ratio},
        () if group.is_reduced else offer("Use that bore", diameter=f"{millimetres:.4g} mm") + infer,
    )


def _can_be_told_from_the_bore(run: Run) -> bool:
    """With one regime alone, a meter's gain and the viscosity look just like the bore, whose finding names them."""
    return run.has_both_regimes and not run.group.inferred


def _gain(what: str, meter: str) -> Callable[[Sizes, Run], Described]:
    def describe(sizes: Sizes, run: Run) -> Described:
        size = sizes[f"{what}_gain"]
        return Described(
            f"a {meter} that reads {_change(-size, 'high', 'low')}",
            f"Calibrate the {meter}, and measure the bore and the tap distance.",
            {f"{what}_gain": math.exp(-size)},
            offer_to_scale(run.group, what, math.exp(size)),
            f"Check the {meter}",
        )

    return describe


def _loss_may_be_offset(run: Run) -> bool:
    return bool(np.isfinite(run.evidence.points.reading).all()) and not run.group.standstill


def _loss_offset(sizes: Sizes, run: Run) -> Described:
    group, shear = run.group, sizes["offset"] * float(run.evidence.points.reading.min()) * run.unit_factor
    drop, words = group.as_reading(shear)
    cause = f"a zero offset of {'+' if shear > 0 else '−'}{words} in the loss"
    check = (
        "Bleed the lines, and check the zeros of the gauge and the flow meter. "
        f"Noise or rounding of {words} could look the same at the lowest flows."
    )
    if drop is None:
        return Described(cause, check, {"wall_shear_offset": shear})
    total = float(f"{(group.rig.zero_offset or 0.0) + drop:.3g}")
    options = offer("Subtract the offset", zero_offset=f"{total:g} Pa")
    rise = drop / (GRAVITY * group.summary.extent("density")[0])
    has_gauges = bool(group.units.keys() & {"pressure_in", "pressure_taps"})
    if has_gauges and not group.rig.rise and abs(rise) < (group.summary.only("length") or 0.0):
        side = "above" if rise > 0 else "below"
        check = f"If the outlet gauge is {plain(abs(rise), 2)} m {side} the inlet gauge, give that as `rise`. {check}"
        options += offer("Allow for a slope", rise=f"{rise:.3g} m")
    return Described(cause, check, {"wall_shear_offset": shear, "offset": drop}, options)


def _flow_may_be_offset(run: Run) -> bool:
    has_a_meter = bool(run.group.units.keys() & {"flow", "mass_flow"})
    return has_a_meter and run.shows_a_trend and bool(run.group.summary.only("diameter"))


def _flow_offset(sizes: Sizes, run: Run) -> Described:
    share = sizes["flow_offset"]
    return Described(
        f"a flow meter whose zero is {'high' if share > 0 else 'low'} by {percent(100 * abs(share))} of the "
        "lowest flow",
        "Check the zeros of the flow meter and of the gauge.",
        {"flow_offset_share": share},
    )


_FIT_THE_ROUGHNESS = offer("Fit the roughness", models=["offset_power", "colebrook", "fully_rough"])


def _rough_wall(sizes: Sizes, run: Run) -> Described:
    size, summary = sizes["rough"], run.group.summary
    roughness = max(float(np.median(run.evidence.roughness)) + size * abs(size), 0.0)
    bore = summary.only("hydraulic_diameter") or summary.only("diameter")
    compare = offer("Compare at that roughness", roughness=f"{1e3 * roughness * bore:.2g} mm") if bore else ()
    return Described(
        f"{'a rough wall' if size > 0 else 'a wall smoother than stated'} (ε/D about {number(roughness, 2)})",
        "Check the wall for scale or corrosion." if size > 0 else "A handbook's roughness is only a guide.",
        {"relative_roughness": roughness},
        compare + _FIT_THE_ROUGHNESS,
    )


def _sand_wall(sizes: Sizes, run: Run) -> Described:
    wall = _rough_wall(sizes, run)
    advice = (
        "If f does dip, a fit of Colebrook's equation gives too low a roughness. Only fully rough rows, "
        "at high Re, give the true one."
    )
    return replace(
        wall,
        cause=f"{wall.cause} whose f dips before it levels off, as with sand",
        check=f"{wall.check} {advice}",
        options=() if "fully_rough" in run.group.fits else _FIT_THE_ROUGHNESS,
    )


def _viscosity(sizes: Sizes, run: Run) -> Described:
    ratio, used = math.exp(sizes["viscosity"]), run.group.summary.only("viscosity")
    use_it = offer("Use that viscosity", viscosity=f"{1e3 * used * ratio:.3g} mPa s") if used else ()
    return Described(
        f"a viscosity {_change(sizes['viscosity'], 'higher', 'lower')} than the one used",
        "Check the temperature and the fluid.",
        {"viscosity_ratio": ratio},
        use_it + offer("Infer the viscosity", viscosity="unknown"),
    )


def _may_have_an_inlet_loss(run: Run) -> bool:
    is_allowed_for = run.group.minor_losses or run.group.provenance.taps or run.group.is_reduced
    return bool(np.isfinite(run.evidence.points.slenderness).all()) and not is_allowed_for


def _inlet_loss(sizes: Sizes, run: Run) -> Described:
    stated = run.group.rig.minor_loss or 0.0
    total = sizes["inlet"] + stated
    cause = f"a loss of {number(total, 2)} velocity heads at an inlet, an exit or a fitting"
    check = "A tube fed from a tank loses about 2.2 velocity heads in laminar flow, and 1.5 in turbulent flow."
    return Described(
        f"{cause} (and not the {plain(stated)} stated)" if stated else cause,
        f"{check} Such a loss makes the inferred viscosity too high." if run.group.inferred else check,
        {"minor_loss": total},
        offer("Subtract that loss", minor_loss=float(f"{total:.3g}")) + offer("Fit that loss", minor_loss="unknown"),
    )


def _may_have_drifted(run: Run) -> bool:
    """Not where the temperature was followed, nor where the rows' order is unknown."""
    group = run.group
    low, high = group.summary.extent("temperature" if group.rheology else "viscosity")
    is_one_series = len(group.provenance.sources) == 1 and not group.is_reduced
    return run.is_liquid and is_one_series and run.evidence.points.n >= 5 and not high > low


def _drift(sizes: Sizes, run: Run) -> Described:
    size = sizes["drift"] + sizes["drift_from_start"]
    return Described(
        f"a viscosity that {'falls' if size < 0 else 'rises'} by {abs(100 * math.expm1(size)):.0f} % during the run "
        f"(as when water {'warms' if size < 0 else 'cools'} by {abs(size) * _KELVIN_PER_E:.0f} K)",
        "Note the temperature with each row, and repeat the first flow at the end.",
        {"viscosity_ratio": math.exp(size)},
    )


def _rarity_of_cooling(sizes: Sizes) -> float:
    """A pump warms its loop, so cooling is the rarer drift."""
    return 1.5 if sizes["drift"] + sizes["drift_from_start"] > 0 else 0.0


def _may_be_drag_reduced(run: Run) -> bool:
    return run.is_liquid and run.shows_a_trend and run.turbulent_points >= 5


def _drag_reduction(sizes: Sizes, run: Run) -> Described:
    onset = math.exp(sizes["onset"]) * (4 * sizes["onset"] / math.log(10) - 0.4)  # Re, by Prandtl's law
    return Described(
        f"drag reduction by a polymer or a surfactant, which sets in at about Re {plain(onset, 2)}",
        "Run the solvent alone for comparison.",
        {"onset_reynolds": onset, "slope_increment": sizes["polymer_slope"]},
        offer("Measure the drag reduction", drag_reduction="prandtl"),
    )


def _may_be_non_newtonian(run: Run) -> bool:
    laminar = run.evidence.points.take(~run.evidence.turbulent)
    return run.is_liquid and not run.group.rheology and laminar.n >= 4 and laminar.span >= 2


def _non_newtonian(sizes: Sizes, run: Run) -> Described:
    n_prime = 1 + sizes["thinning"]
    return Described(
        f"a fluid that is not Newtonian, whose laminar loss rises as flow^{n_prime:.2f}",
        "The Metzner–Reed Re suits such a fluid.",
        {"n_prime": n_prime},
        offer("Infer a flow curve", viscosity="unknown", models=["power_law_fluid", "power"]),
    )


def _may_be_rough(run: Run) -> bool:
    return run.turbulent_points > 0


def _may_be_sand(run: Run) -> bool:
    return run.turbulent_points >= 6 and run.evidence.points.span > 2


CAUSES = (
    Cause("diameter_suspect", ("bore",), _bore_may_be_off, _bore, shifts_the_level=True),
    Cause(
        "diameter_suspect",
        ("flow_gain",),
        _can_be_told_from_the_bore,
        _gain("flow", "flow meter"),
        rarity=1,
        shifts_the_level=True,
    ),
    Cause(
        "diameter_suspect",
        ("loss_gain",),
        _can_be_told_from_the_bore,
        _gain("loss", "gauge"),
        rarity=1,
        shifts_the_level=True,
    ),
    Cause("zero_offset", ("offset",), _loss_may_be_offset, _loss_offset),
    Cause("zero_offset", ("flow_offset",), _flow_may_be_offset, _flow_offset, rarity=3, can_pair=False),
    Cause("rough_wall", ("rough",), _may_be_rough, _rough_wall),
    Cause("rough_wall", ("rough", "sand_dip"), _may_be_sand, _sand_wall, rarity=3),
    Cause("viscosity_suspect", ("viscosity",), _can_be_told_from_the_bore, _viscosity, shifts_the_level=True),
    Cause("inlet_loss", ("inlet",), _may_have_an_inlet_loss, _inlet_loss, rarity=1.5),
    *(
        Cause("temperature_drift", (size,), _may_have_drifted, _drift, rarity=1.5, rarity_of_sizes=_rarity_of_cooling)
        for size in ("drift", "drift_from_start")
    ),
    Cause(
        "drag_reduced",
        ("polymer_slope", "onset"),
        _may_be_drag_reduced,
        _drag_reduction,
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
