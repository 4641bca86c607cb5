"""The one registry of diagnoses. Each looks at a group and names likely causes; none changes a number."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from fitting.diagnosis.group import FittedGroup
from fitting.diagnosis.rig_findings import rig_findings
from fitting.physics.flow import ATMOSPHERE
from fitting.regression.points import USUAL_SLOPES
from fitting.regression.trend import Basis, local_slope, noise_about_curve, regress
from fitting.regression.weighting import SETTING
from fitting.statistics.least_squares import CONTRADICTION
from fitting.storage.results import Finding, Outlier
from fitting.vocabulary.phrases import counted, listing, number, p_value, percent, plain, reynolds_span

NARROW = 3.0
"""Turbulent rows that span less than this factor in Re say little about the shape of the curve."""
_NAMED = 10
_POOR_PCT = 8.0


def _place(row: Outlier, group: FittedGroup) -> str:
    several = len({source.file for source in group.provenance.sources}) > 1
    return f"{row.source_file} line {row.source_row}" if several else f"line {row.source_row}"


def _places(rows: Sequence[Outlier], total: int, group: FittedGroup) -> str:
    shown = [_place(row, group) for row in rows[:_NAMED]]
    return listing(shown + [f"{total - len(shown):,} more"] * (total > len(shown)))


def _slip(ratio: float, laminar: bool) -> str:
    """A slipped decimal in the loss moves f by a power of ten; one in the flow also moves the row along the curve."""
    decades = math.log10(ratio)
    if round(decades) and abs(decades - round(decades)) < 0.035:
        return "a slipped decimal point" + ("" if laminar else " in the loss")
    flow_decades = decades / 1.77
    if not laminar and round(flow_decades) and abs(flow_decades - round(flow_decades)) < 0.08:
        return "a slipped decimal point in the flow"
    return ""


def outliers(group: FittedGroup) -> Iterator[Finding]:
    rows, total = group.summary.listed.get("outlier", []), group.summary.flags["outlier"]
    if not rows:
        return
    described, slipped = [], []
    for row in sorted(rows, key=lambda row: -abs(math.log(row.ratio or 1.0)))[:_NAMED]:
        ratio = row.ratio or 1.0
        size = percent(100 * (ratio - 1), signed=True) if 0.5 < ratio < 2 else f"× {number(ratio)}"
        slip = _slip(ratio, (row.reynolds or 0.0) < group.rig.laminar_below)
        slipped += [row.source_row] * bool(slip)
        if 0.75 * group.rig.laminar_below < (row.reynolds or 0.0) < group.rig.laminar_below and 1 < ratio < 2:
            slip = "the start of transition"
        described.append(f"{_place(row, group)} ({size}{', likely ' + slip if slip else ''})")
    described += [f"{total - len(described):,} more"] * (total > len(described))
    advice = "Check the lab book; `keep_outliers` fits all rows."
    lines = [row.source_row for row in rows]
    in_a_row = 3 <= total == len(rows) == lines[-1] - lines[0] + 1
    if in_a_row and not slipped and len({(row.ratio or 1.0) > 1 for row in rows}) == 1:
        advice = (
            "They follow one another and err the same way, as when a meter has stalled or run out of range. " + advice
        )
    yield Finding(
        "outlier",
        f"{counted(total, 'row')} {'lies' if total == 1 else 'lie'} far from the curve through the others and "
        f"{'is' if total == 1 else 'are'} left out of the fits: {listing(described)}. {advice}",
        {"count": total, "rows": lines, "slipped_decimal": slipped},
    )


def late_transition(group: FittedGroup) -> Iterator[Finding]:
    if total := group.summary.flags["late_transition"]:
        highest, rows = group.summary.peaks["late_transition"], group.summary.listed["late_transition"]
        yield Finding(
            "late_transition",
            f"The flow seems not to be turbulent up to Re {plain(highest, 3)}, as happens on a quiet rig: "
            f"{counted(total, 'row')} ({_places(rows, total, group)}) on or near the laminar line, left out of the "
            "turbulent fits. Check for a steady jet at those flows, or trip the flow at the inlet.",
            {"count": total, "reynolds": highest, "rows": [row.source_row for row in rows]},
        )


def entrance(group: FittedGroup) -> Iterator[Finding]:
    if total := group.summary.flags["entrance"]:
        needed, rows = group.summary.peaks["entrance"], group.summary.listed["entrance"]
        given = (
            f" of {plain(group.rig.entry_length)} m"
            if group.rig.entry_length is not None and not group.rig.pipes
            else ""
        )
        yield Finding(
            "entrance",
            f"In {counted(total, 'row')} ({_places(rows, total, group)}) the flow needs up to {number(needed)} m to "
            f"develop, more than the entry length{given}. The friction factor is likely too high there. Move the first "
            "tap downstream, or lengthen the inlet.",
            {"count": total, "entrance_length": needed},
        )


def compressible(group: FittedGroup) -> Iterator[Finding]:
    if total := group.summary.flags["compressible"]:
        drop, rows = group.summary.peaks["compressible"], group.summary.listed["compressible"]
        varies = (
            any(source.readings.keys() & {"pressure", "pressure_in"} for source in group.provenance.sources)
            and not group.rig.pressure
        )
        share = "" if varies else f", {percent(100 * drop / (group.rig.pressure or ATMOSPHERE))} of the line pressure"
        yield Finding(
            "compressible",
            f"In {counted(total, 'row')} ({_places(rows, total, group)}) the gas loses over 5 % of its pressure, up "
            f"to {number(drop / 1e3)} kPa{share}. Its density then changes along the pipe, and f may be off by half "
            "that share. Give the mean absolute pressure between the taps, with the flow as mass or at that "
            "pressure.",
            {"count": total, "pressure_drop": drop},
        )


def narrow_range(group: FittedGroup) -> Iterator[Finding]:
    points, fit = group.points["turbulent"], group.fits.get("offset_power")
    if points.n >= 2 and points.span < NARROW:
        low, high = math.exp(points.x.min()), math.exp(points.x.max())
        fixes = (
            "even so they fix a, b and c"
            if fit and fit.status == "ok"
            else "they fix the level of the curve but hardly its shape"
        )
        yield Finding(
            "narrow_range",
            f"The turbulent rows cover only {reynolds_span(low, high)}, a factor of {points.span:.2f}; {fixes}. Do "
            "not use a fit outside that range. A tenfold range, by other flows, pipes or temperatures, would show "
            "the shape.",
            {"reynolds_min": low, "reynolds_max": high},
        )


def scatter(group: FittedGroup) -> Iterator[Finding]:
    for kind in ("turbulent", "flow_curve" if group.rheology else "laminar"):
        points = group.points[kind]
        if not points.stated or points.n < 4:
            continue
        noise = noise_about_curve(points, local_slope(points, USUAL_SLOPES[kind]), degree=4)
        if noise.chi_square is None or noise.p_scatter is None:
            continue
        ratio, tail = math.sqrt(noise.chi_square), min(noise.p_scatter, 1 - noise.p_scatter)
        if tail < CONTRADICTION and abs(ratio - 1) > 0.05:
            outcome = (
                "The intervals are widened to match the scatter. Look for a source of noise that is not listed."
                if ratio > 1
                else (
                    "The intervals keep the stated, larger values. Check whether part of them is systematic, or a "
                    "95 % limit."
                )
            )
            yield Finding(
                "scatter_mismatch",
                f"The {'turbulent' if kind == 'turbulent' else 'laminar'} rows scatter {number(ratio, 2)} times as "
                f"much as the stated random uncertainties predict ({p_value(2 * tail)}), which contradicts them. "
                f"{outcome}",
                {"ratio": ratio},
            )


def gauge_noise(group: FittedGroup) -> Iterator[Finding]:
    if noise := max(points.gauge_noise for points in group.points.values()):
        _, size = group.as_reading(noise)
        yield Finding(
            "uneven_scatter",
            f"The scatter grows toward low flow, as it would with a noise or resolution of about {size} in the "
            "pressure reading. The fits weigh the slow rows less for it. State the gauge's own figure with `random`.",
            {"wall_shear_noise": noise},
        )


def repeats(group: FittedGroup) -> Iterator[Finding]:
    if any(name == SETTING for points in group.points.values() for name, _ in points.errors):
        yield Finding(
            "repeats_not_independent",
            "Repeated rows at one flow agree with one another better than the flows agree with a smooth curve, so "
            "each setting has an error of its own. The intervals allow for it, in their systematic part. More "
            "settings would help more than more repeats.",
        )


def non_newtonian(group: FittedGroup) -> Iterator[Finding]:
    """The laminar rows' own n′, where a Newtonian viscosity was given."""
    points = group.points["laminar"]
    if group.rheology or points.n < 4 or points.span < 2:
        return
    line = regress(points, points.y, Basis(points.mean(points.x), 1)(points.x), -1.0)
    index, reach = 2 + float(line.coefficients[1]), float(line.covariance.half_width(np.array([[0.0, 1.0]]))[0])
    if abs(index - 1) > (0.05 if "power_law_fluid" in group.fits else 0.15) + reach:
        yield Finding(
            "non_newtonian",
            f"The laminar loss rises as flow^{index:.2f}, not in proportion. Unless the gauge has a zero offset, the "
            "fluid is not Newtonian. For the Metzner–Reed Re, set "
            "`viscosity = 'unknown', models = 'power_law_fluid,power'`.",
            {"n_prime": index},
        )


def poor_flow_curve(group: FittedGroup) -> Iterator[Finding]:
    misfits = [fit.rms_pct for fit in group.fits.values() if fit.flow_curve and fit.rms_pct is not None]
    if group.rheology and misfits and min(misfits) > _POOR_PCT:
        yield Finding(
            "poor_flow_curve",
            f"The best flow curve misses the laminar rows by {percent(min(misfits))} rms, so its constants and Re "
            "are in doubt. Try `models = 'herschel_bulkley'` for a yield stress. With no density, turbulent rows count "
            "as laminar: give one.",
            {"rms_pct": min(misfits)},
        )


def skipped_files(group: FittedGroup) -> Iterator[Finding]:
    for item in group.provenance.skipped[:_NAMED]:
        yield Finding("file_skipped", f"These results are without {item.file}. {item.reason}", {"file": item.file})


DIAGNOSES: tuple[Callable[[FittedGroup], Iterator[Finding]], ...] = (
    skipped_files,
    rig_findings,
    outliers,
    late_transition,
    entrance,
    compressible,
    scatter,
    gauge_noise,
    repeats,
    non_newtonian,
    poor_flow_curve,
    narrow_range,
)


def diagnose(group: FittedGroup) -> tuple[Finding, ...]:
    return tuple(finding for diagnosis in DIAGNOSES for finding in diagnosis(group))
