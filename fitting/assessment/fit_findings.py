"""Findings about what the fits can and cannot show."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fitting.assessment.group import FittedGroup
from fitting.assessment.observation import Observation
from fitting.assessment.offers import FIT_PIPES_APART, Offer
from fitting.correlations.form_error import lacks_fit
from fitting.correlations.formulas.syntax import parse
from fitting.correlations.rows.series import join
from fitting.correlations.rows.trend import Basis, local_slope, regress
from fitting.storage.results import variables_left_out
from fitting.vocabulary.error_sources import SETTING

_NARROW = 3.0
"""Turbulent rows that span less than this factor in Re say little about the shape of the curve."""
_POOR_PCT = 8.0
"""A miss well beyond a rig's usual few per cent."""
_BORES_DIFFER = 0.04
"""In the wall shear. A bore that is 1 % off makes that much."""
_BORES_SIGNIFICANCE = 0.002
_MOST_PARTS = 60
"""Of a group's summary, which has one for each pipe and regime. More pipes are not compared."""
_OTHER_MODELS = {
    "turbulent": ("offset_power", "log_law", "colebrook"),
    "flow_curve": ("power_law_fluid", "herschel_bulkley"),
}


@dataclass(frozen=True)
class LackOfFit(Observation):
    code = "lack_of_fit"
    evidence_keys = ("model", "miss_pct", "times_the_noise", "p_value")
    model: str
    miss_pct: float | None
    times_the_noise: float | None
    p_value: float | None


def lack_of_fit(group: FittedGroup) -> Iterator[LackOfFit]:
    name, fit = group.best_model, group.best_fit
    if not name or not fit or not lacks_fit(fit):
        return
    offers = []
    untried = [model for model in _OTHER_MODELS.get(fit.rows, ()) if model not in group.fits]
    if untried and not group.varied:
        tried = [model for model, other in group.fits.items() if other.n]
        offers.append(Offer("fit_other_forms", {"models": [*tried, *untried]}))
    yield LackOfFit(name, fit.lack_of_fit_pct, fit.lack_of_fit_ratio, fit.lack_of_fit_p, offers=tuple(offers))


@dataclass(frozen=True)
class UnusedVariables(Observation):
    code = "variable_unused"
    evidence_keys = ("variables",)
    variables: list[str]
    has_a_formula: bool = False


def unused_variables(group: FittedGroup) -> Iterator[UnusedVariables]:
    """Find a variable that nothing was given for, or one that matters and whose formula could not be fitted."""
    variables = [name for name in group.varied if name in group.rig.variable_names]
    texts = [formula.text for formula in group.rig.formulas.values()] + [law.text for law in group.rig.laws.values()]
    is_named = any(name in parse(text).names for text in texts for name in variables)
    if variables and not is_named and not any(fit.variables for fit in group.fits.values()):
        powers = "".join(f" * {name}^p{number}" for number, name in enumerate(variables, 2))
        product = Offer("fit_product_of_powers", {"formulas": {"mine": f"f_darcy = p0 * Re^p1{powers}"}})
        yield UnusedVariables(variables, offers=(product,))
    elif not group.best_model and variables_left_out(group.fits):
        yield UnusedVariables(variables_left_out(group.fits), has_a_formula=True)


@dataclass(frozen=True)
class LoneLevel(Observation):
    code = "lone_level"
    evidence_keys = ("values", "rows", "miss_pct")
    values: dict[str, float]
    rows: int
    miss_pct: float


def lone_levels(group: FittedGroup) -> Iterator[LoneLevel]:
    """Find a misprinted value of a variable. It makes a level of its own, which counts as much as any other."""
    levels = next((fit.levels for fit in group.fits.values() if fit.levels), ())
    if not levels:
        return
    usual_rows = np.median([level.n for level in levels])
    for level in levels:
        miss_pct = abs(level.left_out_bias_pct or 0.0)
        if level.n <= usual_rows / 4 and miss_pct > _POOR_PCT:
            yield LoneLevel(level.values, level.n, miss_pct)


@dataclass(frozen=True)
class BoreDependence(Observation):
    code = "bore_dependence"
    evidence_keys = ("difference_pct", "diameters")
    difference_pct: float
    """Of the wall shear: the narrowest pipe's over the widest's."""
    diameters: list[float]


def bore_dependence(group: FittedGroup) -> Iterator[BoreDependence]:
    """Test whether the laminar flow curve changes with the bore, which that of a fluid cannot."""
    if group.varied or not group.series["flow_curve"].n:
        return
    if group.summary.only("diameter") or len(group.summary.moments) > _MOST_PARTS:
        return
    bores, curves = [], []
    for label, pipe in group.pipes.items():
        bore, curve = pipe.summary.only("diameter"), pipe.series["flow_curve"].owning([SETTING], label)
        if bore and curve.n >= 2:
            bores.append(bore)
            curves.append(curve if curve.stated else replace(curve, weight=curve.count))
    if len(set(bores)) < 2:
        return
    pooled = join(curves)
    log_bore, basis = np.repeat(np.log(bores), [len(curve) for curve in curves]), Basis.of(pooled, 3)
    if pooled.n < basis.degree + 5 or np.ptp(log_bore) < 0.1:
        return
    design = np.column_stack((basis(pooled.x), log_bore - log_bore.mean()))
    fit = regress(pooled, pooled.y, design, local_slope(pooled))
    gap = float(fit.coefficients[-1] * np.ptp(log_bore))
    if abs(gap) >= _BORES_DIFFER and fit.covariance.p_value(fit.coefficients, slice(-1, None)) <= _BORES_SIGNIFICANCE:
        yield BoreDependence(100 * math.expm1(-gap), [min(bores), max(bores)], offers=(FIT_PIPES_APART,))


@dataclass(frozen=True)
class PoorFlowCurve(Observation):
    code = "poor_flow_curve"
    evidence_keys = ("rms_pct",)
    rms_pct: float
    has_density: bool


def poor_flow_curve(group: FittedGroup) -> Iterator[PoorFlowCurve]:
    misfits = [fit.rms_pct for fit in group.fits.values() if fit.flow_curve and fit.rms_pct is not None]
    if not group.rheology or not misfits or min(misfits) <= _POOR_PCT:
        return
    offers = []
    if "herschel_bulkley" not in group.fits:
        offers.append(Offer("allow_yield_stress", {"models": [*group.fits, "herschel_bulkley"]}))
    yield PoorFlowCurve(min(misfits), math.isfinite(group.summary.extent("density")[0]), offers=tuple(offers))


@dataclass(frozen=True)
class NarrowRange(Observation):
    code = "narrow_range"
    evidence_keys = ("reynolds_min", "reynolds_max")
    reynolds_min: float
    reynolds_max: float
    shows_the_shape: bool


def narrow_range(group: FittedGroup) -> Iterator[NarrowRange]:
    turbulent = group.series["turbulent"]
    if turbulent.n >= 2 and turbulent.span < _NARROW:
        shows_the_shape = "offset_power" in group.fits and group.fits["offset_power"].status == "ok"
        yield NarrowRange(math.exp(turbulent.x.min()), math.exp(turbulent.x.max()), shows_the_shape)
