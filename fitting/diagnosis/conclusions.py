"""What a group's results come to, in words and in a budget. The words hold in either convention."""

import math
from collections.abc import Mapping

import numpy as np

from fitting.diagnosis.group import FittedGroup
from fitting.physics.laws import CLASSIC
from fitting.regression.models import MODELS
from fitting.regression.points import USUAL_SLOPES
from fitting.regression.trend import local_slope, noise_about_curve
from fitting.regression.weighting import SETTING
from fitting.storage.results import BudgetLine, Comparison, Fit, by_rank
from fitting.vocabulary.phrases import counted, listing, percent, reynolds_span, rounded_to

FAR_PCT = 15.0
"""A law further than this from the data, in rms, is not put forward as the closest."""


def main_kind(group: FittedGroup) -> str:
    """The rows that a group is mainly about."""
    if group.points["turbulent"].n >= 2:
        return "turbulent"
    return "flow_curve" if group.rheology and group.rheology.inferred else "laminar"


def budget(group: FittedGroup) -> tuple[BudgetLine, ...]:
    """Random errors shrink with the number of rows; systematic ones only with the number of pipes."""
    kind = main_kind(group)
    points = group.points[kind]
    if not len(points):
        return ()
    shared = (
        np.average(points.errors_about(local_slope(points, USUAL_SLOPES[kind])), axis=0, weights=points.weight)
        if points.errors
        else ()
    )
    lines = []
    for (origin, quantity), variance in group.summary.row_variances(kind).items():
        on_curve = variance / points.n
        if origin == "systematic":
            on_curve = sum(size**2 for (name, _), size in zip(points.errors, shared, strict=True) if name == quantity)
        lines.append((quantity, origin, variance, float(on_curve)))
    lines = [line for line in lines if line[2] > 1e-16]
    if lines and not points.stated and points.n >= 4:
        noise = noise_about_curve(points, USUAL_SLOPES[kind])
        seen = noise.sigma**2 * points.mean(points.count / points.weight)
        unlisted = max(seen - sum(line[2] for line in lines if line[1] == "scatter"), 0.0)
        lines.append(("unexplained_scatter", "random", unlisted, unlisted / points.n))
    total = sum(line[3] for line in lines)
    return tuple(
        BudgetLine(quantity, origin, 100 * math.sqrt(variance), 100 * math.sqrt(on_curve), on_curve / total)
        for quantity, origin, variance, on_curve in sorted(lines, key=lambda line: -line[3])
        if variance > 1e-16 and total > 0
    )


def uncertainty_statement(group: FittedGroup, lines: tuple[BudgetLine, ...]) -> str:
    points = group.points[main_kind(group)]
    stated = [name for name, _ in points.errors if not name.startswith("inferred") and name not in ("tare", SETTING)]
    random = "the stated random uncertainties" if points.stated else "the scatter of the rows"
    if not stated:
        text = (
            f"Intervals come from {random} alone. Systematic error is left out: state it with `systematic`, the "
            "diameter's first."
        )
    else:
        text = f"Intervals include {random} and the systematic errors of {listing(dict.fromkeys(stated))}."
    if lines and lines[0].quantity == "unexplained_scatter":
        text += " The scatter limits the curve most: take more rows, and state `random` to trace it."
    elif lines:
        top = lines[0]
        text += (
            f" Improve the {top.quantity.replace('_', ' ')} first: its {top.kind.replace('scatter', 'random')} error "
            f"is {100 * top.share:.0f} % of the variance in the budget."
        )
    return text


def conclusion(
    group: FittedGroup, best_model: str | None, comparisons: Mapping[str, Comparison], best_law: str | None
) -> str:
    rows = group.summary.rows
    regimes = listing(f"{rows[name]:,} {name}" for name in ("laminar", "transitional", "turbulent") if rows[name])
    unusable = f"; {rows['total'] - rows['usable']:,} cannot be used" if rows["usable"] < rows["total"] else ""
    sentences = [f"{counted(rows['total'], 'row')}: {regimes or 'none usable'}{unusable}."]
    if best_model:
        fit = group.fits[best_model]
        span = f" over {reynolds_span(fit.band.reynolds[0], fit.band.reynolds[-1])}" if fit.band.reynolds else ""
        rivals = (
            sum(
                other.status == "ok" and MODELS[name].rows == MODELS[best_model].rows
                for name, other in group.fits.items()
            )
            > 1
        )
        lead = f"The best model is {best_model}, which fits" if rivals else f"The {best_model} model fits"
        sentences.append(f"{lead} {counted(fit.n, 'row')}{span} with {percent(fit.rms_pct or 0.0)} rms.")
    else:
        sentences.append("No model could be fitted.")
    sentences += filter(None, [_rheology(group.fits)])
    if best_law:
        sentences += _closest(comparisons, best_law)
    elif (laminar := comparisons.get("laminar")) and laminar.n:
        sentences.append(laminar.verdict)
    unfitted = [
        name
        for name, fit in group.fits.items()
        if fit.status != "ok" and (fit.n or not best_model or MODELS[name].rows == "turbulent")
    ]
    if (
        unfitted
        and best_model
        and not group.points["turbulent"].n
        and all(MODELS[name].rows == "turbulent" for name in unfitted)
    ):
        sentences.append(f"With no turbulent rows, {listing(unfitted)} could not be fitted.")
    elif unfitted and best_model:
        sentences.append(f"Not fitted, or not settled by these rows: {listing(unfitted)}.")
    return " ".join(sentences)


def _closest(comparisons: Mapping[str, Comparison], best_law: str) -> list[str]:
    """The verdict on the nearest of the three classic laws, and on any law that is nearer still."""
    classic = by_rank(comparisons[name] for name in CLASSIC if name in comparisons)
    best = comparisons[best_law]
    if (best.rms_pct or 0.0) > FAR_PCT:
        return [f"No published law is near: the closest, {best.title}, is {percent(best.rms_pct or 0.0)} rms away."]
    if not classic or classic[0].rank is None or (classic[0].rms_pct or 0.0) > 2 * (best.rms_pct or 0.0):
        several = sum(law.rank is not None for law in comparisons.values()) > 1
        return [f"Of the published laws the closest is {best.title}."] * several + [best.verdict]
    others = listing(f"{law.title} {percent(law.rms_pct)}" for law in classic[1:] if law.rms_pct is not None)
    sentences = [f"{classic[0].title} is the closest of the three classic laws (rms of the others: {others})."] * bool(
        others
    )
    sentences.append(classic[0].verdict)
    if (best.rms_pct or 0.0) < 0.9 * (classic[0].rms_pct or 0.0):
        sentences.append(f"{best.title} is closer still, at {percent(best.rms_pct or 0.0)} rms.")
    passing = [law.title for law in comparisons.values() if law.consistent and law.rank and 2 * law.n > classic[0].n]
    if passing and not classic[0].consistent:
        sentences.append(f"{listing(passing)} {'is' if len(passing) == 1 else 'are'} consistent with the data.")
    return sentences


def _rheology(fits: Mapping[str, Fit]) -> str:
    if (fit := fits.get("viscosity")) and fit.status == "ok":
        found = fit.parameters["viscosity"]
        value, low, high = (
            rounded_to(1e3 * (end or 0.0), 1e3 * (found.stderr or 0.0)) for end in (found.value, *found.ci95)
        )
        return f"The laminar rows give a viscosity of {value} mPa s (95 %: {low} to {high})."
    if (fit := fits.get("power_law_fluid")) and fit.status == "ok":
        index, factor = (
            rounded_to(fit.parameters[name].value, fit.parameters[name].stderr) for name in ("n_prime", "k_prime")
        )
        return f"The laminar rows give n′ = {index} and K′ = {factor} Pa s^n′."
    return ""
