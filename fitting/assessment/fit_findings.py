"""Findings about what the fits can and cannot show."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fitting.assessment.group import FittedGroup
from fitting.assessment.record import new_finding
from fitting.correlations.form_error import lacks_fit
from fitting.correlations.formulas.syntax import parse
from fitting.correlations.models import title_of
from fitting.correlations.rows.noise import series_by_kind
from fitting.correlations.rows.series import join
from fitting.correlations.rows.trend import Basis, local_slope, regress
from fitting.errors import Option
from fitting.storage.results import Finding
from fitting.vocabulary.phrases import counted, listing, p_value, percent, plain, reynolds_span

NARROW = 3.0
"""Turbulent rows that span less than this factor in Re say little about the shape of the curve."""
_POOR_PCT = 8.0
_BORES_DIFFER = 0.04
"""In the wall shear. A bore that is 1 % off makes that much."""
_OTHER_MODELS = {
    "turbulent": ("offset_power", "log_law", "colebrook"),
    "flow_curve": ("power_law_fluid", "herschel_bulkley"),
}


def lack_of_fit(group: FittedGroup) -> Iterator[Finding]:
    name = group.best_model
    if not name or not lacks_fit(fit := group.fits[name]):
        return
    others = [model for model in _OTHER_MODELS.get(fit.rows, ()) if model not in group.fits and not group.varied]
    yield new_finding(
        "lack_of_fit",
        f"The {title_of(name)} misses the rows in a pattern, by up to {percent(fit.lack_of_fit_pct or 0.0)}, which is "
        f"more than the noise ({p_value(fit.lack_of_fit_p or 0.0)}). The 95 % limits of the curve include this "
        "misfit; the ± of its coefficients do not.",
        {
            "model": name,
            "miss_pct": fit.lack_of_fit_pct,
            "times_the_noise": fit.lack_of_fit_ratio,
            "p_value": fit.lack_of_fit_p,
        },
        (
            Option(
                "Fit other forms too",
                settings={"models": [*(own for own, item in group.fits.items() if item.n), *others]},
            ),
        )
        if others
        else (),
    )


def unused_variables(group: FittedGroup) -> Iterator[Finding]:
    texts = [own.text for own in group.rig.formulas.values()] + [own.text for own in group.rig.laws.values()]
    unused = [name for name in group.varied if name in group.rig.variable_names]
    is_named = any(name in parse(text).names for text in texts for name in unused)
    if unused and not is_named and not any(fit.variables for fit in group.fits.values()):
        powers = "".join(f" * {name}^p{number}" for number, name in enumerate(unused, 2))
        formula = f"f_darcy = p0 * Re^p1{powers}"
        yield new_finding(
            "variable_unused",
            f"The rows differ in {listing(unused)}, but no model has a term for that, so each is one curve through "
            "them all.",
            {"variables": unused},
            (Option("Fit a product of powers", settings={"formulas": {"mine": formula}}),),
            advice="Give a formula, or fit them separately with `by`.",
        )


def lone_levels(group: FittedGroup) -> Iterator[Finding]:
    """A misprinted value of a variable makes a level of its own, which then counts as much as any other."""
    levels = next((fit.levels for fit in group.fits.values() if fit.levels), ())
    usual = float(np.median([level.n for level in levels])) if levels else 0.0
    for level in levels:
        miss = abs(level.left_out_bias_pct or 0.0)
        if level.n <= usual / 4 and miss > _POOR_PCT:
            setting = ", ".join(f"{name} = {plain(value)}" for name, value in level.values.items())
            yield new_finding(
                "lone_level",
                f"{setting} has only {counted(level.n, 'row')}, and the other levels predict an f there that is "
                f"{percent(miss)} off. It weighs as much as a whole level.",
                {"values": level.values, "rows": level.n, "miss_pct": miss},
                advice="Check that value in the file.",
            )


def bore_dependence(group: FittedGroup) -> Iterator[Finding]:
    """A fluid has one laminar flow curve, whatever the bore."""
    if group.varied:
        return
    if not group.points["flow_curve"].n or group.summary.only("diameter") or len(group.summary.moments) > 60:
        return
    pipes = [
        (bore, points)
        for own in group.summary.by_pipe().values()
        if (bore := own.only("diameter")) and (points := series_by_kind(own, group.rig.tare)["flow_curve"]).n >= 2
    ]
    if len({bore for bore, _ in pipes}) < 2:
        return
    both = join([replace(points, weight=points.weight if points.stated else points.count) for _, points in pipes])
    size = np.concatenate([np.full(len(points), math.log(bore)) for bore, points in pipes])
    basis = Basis.of(both, 3)
    if both.n < basis.degree + 5 or np.ptp(size) < 0.1:
        return
    design = np.column_stack((basis(both.x), size - size.mean()))
    fit = regress(both, both.y, design, local_slope(both))
    gap = float(fit.coefficients[-1]) * float(np.ptp(size))
    if abs(gap) < _BORES_DIFFER or fit.covariance.p_value(fit.coefficients, slice(-1, None)) > 0.002:
        return
    narrow, wide = (plain(1e3 * math.exp(end), 3) for end in (size.min(), size.max()))
    cause = "the fluid slips at the wall" if gap > 0 else "the fluid's structure is coarse beside the bore"
    yield new_finding(
        "bore_dependence",
        f"At the same 8V/D the wall shear is on average {percent(abs(100 * math.expm1(-gap)))} "
        f"{'lower' if gap > 0 else 'higher'} in the "
        f"{narrow} mm pipe than in the {wide} mm one.",
        {"difference_pct": 100 * math.expm1(-gap), "diameters": [math.exp(size.min()), math.exp(size.max())]},
        (Option("Fit the pipes apart", settings={"by": "pipe"}),),
        cause=f"That happens when {cause}. A wrong bore or an inlet loss could do the same.",
        advice=(
            "Check the bores and the inlets first. If it is an effect of the wall, "
            "the widest pipe comes nearest to the fluid's own flow curve."
        ),
    )


def poor_flow_curve(group: FittedGroup) -> Iterator[Finding]:
    misfits = [fit.rms_pct for fit in group.fits.values() if fit.flow_curve and fit.rms_pct is not None]
    if not group.rheology or not misfits or min(misfits) <= _POOR_PCT:
        return
    may_yield = "herschel_bulkley" not in group.fits
    with_yield_stress = Option("Allow a yield stress", settings={"models": [*group.fits, "herschel_bulkley"]})
    has_density = math.isfinite(group.summary.extent("density")[0])
    yield new_finding(
        "poor_flow_curve",
        f"The best flow curve misses the laminar rows by {percent(min(misfits))} rms, so its constants and Re are "
        "in doubt.",
        {"rms_pct": min(misfits)},
        [with_yield_stress] if may_yield else [],
        advice="Check each flow setting, or try another model."
        if has_density
        else "Give the density: without one, turbulent rows count as laminar.",
    )


def narrow_range(group: FittedGroup) -> Iterator[Finding]:
    points, fit = group.points["turbulent"], group.fits.get("offset_power")
    if points.n >= 2 and points.span < NARROW:
        low, high = math.exp(points.x.min()), math.exp(points.x.max())
        advice = "Do not use a fit outside that range."
        if not fit or fit.status != "ok":
            advice += " To show the shape of the curve, cover a tenfold range, with other flows, pipes or temperatures."
        yield new_finding(
            "narrow_range",
            f"The turbulent rows cover only {reynolds_span(low, high)}, a factor of {points.span:.2f}.",
            {"reynolds_min": low, "reynolds_max": high},
            advice=advice,
        )
