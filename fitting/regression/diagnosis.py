"""The one registry of diagnoses. Each looks at a group and names likely causes; none changes a number."""

import math
from collections.abc import Callable, Iterator, Sequence

from fitting.phrases import counted, listing, number, p_value, percent, plain, reynolds_span
from fitting.physics.flow import ATMOSPHERE
from fitting.regression.case import Case
from fitting.regression.noise import CONTRADICTION, Basis, local_slope, regress
from fitting.regression.points import USUAL_SLOPES
from fitting.regression.rig_findings import rig_findings
from fitting.results import Finding, Outlier

NARROW = 3.0
"""Turbulent rows that span less than this factor in Re say little about the shape of the curve."""
_NAMED = 10


def _place(row: Outlier, case: Case) -> str:
    several = len({source.file for source in case.provenance.sources}) > 1
    return f"{row.source_file} line {row.source_row}" if several else f"line {row.source_row}"


def _places(rows: Sequence[Outlier], total: int, case: Case) -> str:
    shown = [_place(row, case) for row in rows[:_NAMED]]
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


def outliers(case: Case) -> Iterator[Finding]:
    rows, total = case.summary.listed.get("outlier", []), case.summary.flags["outlier"]
    if not rows:
        return
    described, slipped = [], []
    for row in sorted(rows, key=lambda row: -abs(math.log(row.ratio or 1.0)))[:_NAMED]:
        ratio = row.ratio or 1.0
        size = percent(100 * (ratio - 1), signed=True) if 0.5 < ratio < 2 else f"× {number(ratio)}"
        slip = _slip(ratio, (row.reynolds or 0.0) < case.rig.laminar_below)
        slipped += [row.source_row] * bool(slip)
        described.append(f"{_place(row, case)} ({size}{', likely ' + slip if slip else ''})")
    described += [f"{total - len(described):,} more"] * (total > len(described))
    advice = "Check the lab book; --keep-outliers fits all rows."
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


def late_transition(case: Case) -> Iterator[Finding]:
    if total := case.summary.flags["late_transition"]:
        highest, rows = case.summary.peaks["late_transition"], case.summary.listed["late_transition"]
        yield Finding(
            "late_transition",
            f"The flow seems not to be turbulent up to Re {plain(highest, 3)}, as happens on a quiet rig: "
            f"{counted(total, 'row')} ({_places(rows, total, case)}) on or near the laminar line, left out of the "
            "turbulent fits. Check for a steady jet at those flows, or trip the flow at the inlet.",
            {"count": total, "reynolds": highest, "rows": [row.source_row for row in rows]},
        )


def entrance(case: Case) -> Iterator[Finding]:
    if total := case.summary.flags["entrance"]:
        needed, rows = case.summary.peaks["entrance"], case.summary.listed["entrance"]
        given = (
            f" of {plain(case.rig.entry_length)} m" if case.rig.entry_length is not None and not case.rig.pipes else ""
        )
        yield Finding(
            "entrance",
            f"In {counted(total, 'row')} ({_places(rows, total, case)}) the flow needs up to {number(needed)} m to "
            f"develop, more than the entry length{given}. The friction factor is likely too high there. Move the first "
            "tap downstream, or lengthen the inlet.",
            {"count": total, "entrance_length": needed},
        )


def compressible(case: Case) -> Iterator[Finding]:
    if total := case.summary.flags["compressible"]:
        drop, rows = case.summary.peaks["compressible"], case.summary.listed["compressible"]
        varies = (
            any(source.readings.keys() & {"pressure", "pressure_in"} for source in case.provenance.sources)
            and not case.rig.pressure
        )
        share = "" if varies else f", {percent(100 * drop / (case.rig.pressure or ATMOSPHERE))} of the line pressure"
        yield Finding(
            "compressible",
            f"In {counted(total, 'row')} ({_places(rows, total, case)}) the gas loses over 5 % of its pressure, up "
            f"to {number(drop / 1e3)} kPa{share}. Its density then changes along the pipe, and f may be off by half "
            "that share. Give the mean absolute pressure between the taps, with the flow as mass or at that "
            "pressure.",
            {"count": total, "pressure_drop": drop},
        )


def narrow_range(case: Case) -> Iterator[Finding]:
    points, fit = case.points["turbulent"], case.fits.get("offset_power")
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


def scatter(case: Case) -> Iterator[Finding]:
    for kind in ("turbulent", "flow_curve" if case.rheology else "laminar"):
        points = case.points[kind]
        if not points.stated or points.n < 4:
            continue
        noise = regress(points, points.y, Basis.of(points, 4)(points.x), local_slope(points, USUAL_SLOPES[kind])).noise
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


def non_newtonian(case: Case) -> Iterator[Finding]:
    """A power law that the user stated, or none at all, against what the laminar rows show."""
    fit = case.fits.get("power_law_fluid")
    if case.rheology is None and fit and fit.status == "ok":
        index = fit.parameters["n_prime"]
        if index.stderr and abs(index.value - 1) > max(0.05, 3 * index.stderr):
            yield Finding(
                "non_newtonian",
                f"The laminar rows give n′ = {index.value:.3f}, but Re is worked out with the Newtonian viscosity "
                "that was given. For the Metzner–Reed Re, add --viscosity unknown.",
                {"n_prime": index.value},
            )


def skipped_files(case: Case) -> Iterator[Finding]:
    for item in case.provenance.skipped[:_NAMED]:
        yield Finding("file_skipped", f"These results are without {item.file}. {item.reason}", {"file": item.file})


DIAGNOSES: tuple[Callable[[Case], Iterator[Finding]], ...] = (
    skipped_files,
    rig_findings,
    outliers,
    late_transition,
    entrance,
    compressible,
    scatter,
    non_newtonian,
    narrow_range,
)


def diagnose(case: Case) -> tuple[Finding, ...]:
    return tuple(finding for diagnosis in DIAGNOSES for finding in diagnosis(case))
