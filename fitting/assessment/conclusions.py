"""What a group's results come to, in words and in a budget. The words hold in either convention."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from fitting.assessment.findings import SLIPS
from fitting.assessment.group import FittedGroup
from fitting.assessment.piece_results import coefficient_in_words, remarks_on_piece
from fitting.correlations.choice import defining_model
from fitting.correlations.form_error import band_in_words, lacks_fit, scatter_in_words
from fitting.correlations.models import title_of
from fitting.correlations.rows.coarseness import with_reading_noise
from fitting.correlations.rows.trend import local_slope, noise_about_curve
from fitting.physics.laws import CLASSIC
from fitting.pieces.piece import Found
from fitting.storage.provenance import MinorLoss
from fitting.storage.results import BudgetLine, Comparison, DragReduction, Finding, PieceResult, by_rank
from fitting.vocabulary.flags import UNUSABLE
from fitting.vocabulary.phrases import counted, listing, number, plain, reynolds_span, rounded_to
from fitting.vocabulary.roles import noun

_FLOW_CURVES = {
    "power_law_fluid": "n′ = {n_prime} and K′ = {k_prime} Pa s^n′.",
    "bingham": "a yield stress of {yield_stress} Pa and a plastic viscosity of {plastic_viscosity} Pa s.",
    "herschel_bulkley": "a yield stress of {yield_stress} Pa, n = {flow_index} and K = {consistency} Pa s^n.",
}


def budget(group: FittedGroup) -> tuple[BudgetLine, ...]:
    """Random errors shrink with the number of rows; systematic ones only with the number of pipes."""
    kind = group.main_kind
    points = group.points[kind]
    if not len(points):
        return ()
    shared = (
        np.average(points.errors_about(local_slope(points), to_fit=False), axis=0, weights=points.weight)
        if points.errors
        else ()
    )
    lines = []
    for source, variance in group.summary.row_variances(kind).items():
        origin, quantity = source.kind, source.name
        on_curve = variance * max(points.noise.autocorrelation_time, 1) / points.n
        if origin == "systematic":
            on_curve = sum(
                size**2 for error, size in zip(points.errors, shared, strict=True) if error.unowned == source
            )
        lines.append((quantity, origin, variance, float(on_curve)))
    lines = [line for line in lines if line[2] > 1e-16]
    if lines and not points.stated and points.n >= 4:
        noise = noise_about_curve(points)
        seen = noise.sigma**2 * points.mean(points.count / points.weight)
        unlisted = max(seen - sum(line[2] for line in lines if line[1] == "scatter"), 0.0)
        lines.append(
            ("unexplained_scatter", "random", unlisted, unlisted * max(points.noise.autocorrelation_time, 1) / points.n)
        )
    total = sum(line[3] for line in lines)
    per_cent = 100 * group.measured[kind].magnification
    return tuple(
        BudgetLine(quantity, origin, per_cent * math.sqrt(variance), per_cent * math.sqrt(on_curve), on_curve / total)
        for quantity, origin, variance, on_curve in sorted(lines, key=lambda line: -line[3])
        if variance > 1e-16 and total > 0
    )


def stated_systematic_errors(group: FittedGroup) -> list[str]:
    return [error.name for error in group.points[group.main_kind].errors if error.is_stated]


def uncertainty_statement(group: FittedGroup, lines: tuple[BudgetLine, ...]) -> str:
    points, stated = group.points[group.main_kind], dict.fromkeys(map(noun, stated_systematic_errors(group)))
    random = "the stated random uncertainties" if points.stated else "the scatter of the rows"
    if stated:
        sentences = [f"The intervals include {random}, and systematic error in the {listing(stated)}."]
    else:
        sentences = [
            f"The intervals come from {random}.",
            "They leave out the instruments' systematic errors, which you can give with `systematic`.",
        ]
    if variables := group.measured[group.main_kind].levels:
        sentences.append(
            f"The intervals also allow for an error shared by all rows at one value of {listing(variables)}."
        )
    if with_reading_noise(points) is not points:
        sentences.append(
            "The curve's 95 % band also allows for the chance that the flows were coarsely read or timed by hand."
        )
    return " ".join(sentences + [_what_to_improve(top) for top in lines[:1]])


def _what_to_improve(top: BudgetLine) -> str:
    share = f"{100 * top.share:.0f} % of the fitted curve's variance"
    if top.quantity == "unexplained_scatter":
        return f"The largest part, {share}, is scatter with no known source. More rows would reduce it."
    if top.quantity.startswith("inferred"):
        return (
            f"The uncertainty of the {noun(top.quantity)} accounts for {share}, so more laminar rows would help most."
        )
    if top.kind == "scatter":
        return f"The scatter among repeated readings of the {noun(top.quantity)} accounts for {share}."
    return f"The stated {top.kind} error in the {noun(top.quantity)} accounts for {share}."


def conclusion(
    group: FittedGroup, comparisons: Mapping[str, Comparison], findings: Sequence[Finding], drag: DragReduction | None
) -> str:
    sentences = [*remarks(group, findings, drag), "" if group.is_all_minor_loss else _best_fit(group)]
    if not group.drag_reducing and not doubts(findings):
        sentences += _verdicts(comparisons, group.main_kind == "laminar")
    if group.best_model and not group.points["turbulent"].n and not group.inferred:
        wanted = [fit for fit in group.fits.values() if fit.rows == "turbulent"]
        sentences += ["With no turbulent rows, the turbulent models could not be fitted."] * bool(wanted)
    return " ".join(filter(None, sentences))


def of_piece(
    group: FittedGroup,
    result: PieceResult,
    found: Found | None,
    comparisons: Mapping[str, Comparison],
    findings: Sequence[Finding],
) -> tuple[str, tuple[str, ...]]:
    """The conclusion and the remarks, for a fitting, a meter or a bed."""
    first, doubtful = _rows(group), doubts(findings)
    verdicts = [] if doubtful else [law.verdict for law in by_rank(comparisons.values())]
    said = (first, *doubtful, coefficient_in_words(result, group.fits, group.best_model), *verdicts)
    return " ".join(said), (first, *doubtful, *remarks_on_piece(group, found))


def remarks(group: FittedGroup, findings: Sequence[Finding], drag: DragReduction | None) -> tuple[str, ...]:
    sentences = [_rows(group), *doubts(findings), _rheology(group), *map(minor_loss_in_words, group.minor_losses)]
    if group.drag_reducing:
        sentences.append(
            drag.verdict if drag else "Too few turbulent rows lie in the reference's range to give a drag reduction."
        )
    return tuple(filter(None, sentences))


def _rows(group: FittedGroup) -> str:
    rows, flags = group.summary.rows, group.summary.flags
    regimes = listing(f"{rows[name]:,} {name}" for name in ("laminar", "transitional", "turbulent") if rows[name])
    regimes = regimes or (f"{rows['usable']:,} usable" if rows["usable"] else "")
    reasons = listing(name.replace("_", " ") for name in UNUSABLE if flags[name])
    unusable = (
        f"; {rows['total'] - rows['usable']:,} cannot be used ({reasons})" if rows["usable"] < rows["total"] else ""
    )
    left_out = "".join(
        f" {counted(flags[flag], what)} {'is' if flags[flag] == 1 else 'are'} left out{how}."
        for flag, what, how in (("outlier", "outlier", ""), ("left_out", "row", " as asked"))
        if flags[flag]
    )
    if group.record and not unusable:
        return f"{counted(rows['total'], 'row')}.{left_out}"
    return f"{counted(rows['total'], 'row')}: {regimes or 'none usable'}{unusable}.{left_out}"


def doubts(findings: Sequence[Finding]) -> list[str]:
    codes = {finding.code for finding in findings if not finding.evidence.get("rival")}
    if codes & set(SLIPS):
        return ["A unit or a definition seems to be wrong, so see the findings before using any of this."]
    if "not_a_pipe" in codes:
        return ["These rows do not look like a straight pipe's, so see the findings."]
    if codes & {"large_scatter", "bore_dependence"} or any("pipe" in finding.evidence for finding in findings):
        return ["The rows do not lie on one curve, so see the findings before using any of this."]
    return []


def _best_fit(group: FittedGroup) -> str:
    name = group.best_model
    if not name:
        return "No model could be fitted."
    fit = group.fits[name]
    span = f" over {reynolds_span(fit.band.reynolds[0], fit.band.reynolds[-1])}" if fit.band.reynolds else ""
    rivals = sum(bool(other.rank) and other.rows == fit.rows for other in group.fits.values()) > 1
    lead = f"The best model is the {title_of(name)}, which fits" if rivals else f"The {title_of(name)} fits"
    return f"{lead} {counted(fit.n, 'row')}{span} with a scatter of {scatter_in_words(fit)}; {band_in_words(fit)}."


def _verdicts(comparisons: Mapping[str, Comparison], laminar_first: bool) -> list[str]:
    """On the closest law and the three classic ones. Laws of which the same is said share a sentence."""
    laminar = [
        law.verdict for name, law in comparisons.items() if name == "laminar" and law.n >= (1 if laminar_first else 3)
    ]
    rated = by_rank(law for law in comparisons.values() if law.rank and law.allowed_pct[0] is not None)
    if not rated:
        return laminar
    classic = [law for law in rated if any(law is comparisons.get(name) for name in CLASSIC)]
    if all(law.agreement == "differs" and not law.agreeing_ranges for law in rated):
        limit = plain(rated[0].tolerance_pct or 0.0)
        return [
            f"No published law agrees within {limit} %. Of those that cover most rows, "
            f"{rated[0].title} is the closest. {rated[0].verdict}",
            *laminar,
        ]
    agreeing = [law for law in rated if law.agreement == "agrees"]
    widest = max((law.n for law in agreeing), default=0)
    lead = [law for law in agreeing if law.n >= 0.8 * widest][:1] or [
        law for law in rated[:1] if law.agreeing_ranges or law.agreement != "differs"
    ]
    shown = by_rank({law.title: law for law in (*lead, *classic)}.values()) or rated[:1]
    alike: dict[object, list[Comparison]] = {}
    for law in (law for law in shown if law.agreement == "agrees"):
        alike.setdefault((law.n, law.agreeing_ranges), []).append(law)
    sentences = [_agreeing(laws) for laws in alike.values()]
    if open_laws := [law for law in shown if law.agreement == "undecided"]:
        each = listing((law.title for law in open_laws), "or")
        limit = plain(rated[0].tolerance_pct or 0.0)
        sentences.append(f"The rows cannot tell whether {each} holds within {limit} % over their whole range.")
    sentences += [law.verdict for law in shown if law.agreement == "differs"]
    return [*laminar, *sentences] if laminar_first else [*sentences, *laminar]


def _agreeing(laws: Sequence[Comparison]) -> str:
    """Of laws that agree over the same rows."""
    first = laws[0]
    if len(laws) == 1 or len(first.agreeing_ranges) != 1:
        return " ".join(law.verdict for law in laws)
    span = reynolds_span(*first.agreeing_ranges[0])
    return f"{listing(law.title for law in laws)} agree within {plain(first.tolerance_pct or 0.0)} % over {span}."


def _rheology(group: FittedGroup) -> str:
    fits = group.fits
    if group.rheology and group.rheology.solutions:
        each = listing(
            f"{name}: n′ {plain(n_prime, 3)}, K′ {plain(k_prime, 3)}"
            for name, (n_prime, k_prime) in group.rheology.solutions.items()
        )
        return f"Each solution has its own flow curve, with K′ in Pa s^n′ ({each})."
    if (fit := fits.get("viscosity")) and fit.status == "ok":
        found = fit.parameters["viscosity"]
        value, low, high = (
            rounded_to(1e3 * (end or 0.0), 1e3 * (found.stderr or 0.0)) for end in (found.value, *found.ci95)
        )
        caveat = " They do not quite follow the laminar law, so this may be biased." if lacks_fit(fit) else ""
        return f"The laminar rows give a viscosity of {value} mPa s (95 %: {low} to {high}).{caveat}"
    name = defining_model(group.rheology, fits) or "power_law_fluid"
    if (fit := fits.get(name)) and fit.status == "ok":
        values = {key: rounded_to(own.value, own.stderr) for key, own in fit.parameters.items()}
        return "The laminar rows give " + _FLOW_CURVES[name].format(**values)
    return ""


def minor_loss_in_words(loss: MinorLoss) -> str:
    low, high = (rounded_to(end, loss.stderr) for end in loss.ci95)
    text = (
        f"The {loss.regime} rows give a loss coefficient K = {rounded_to(loss.value, loss.stderr)} (95 %: {low} "
        f"to {high})"
    )
    if loss.kv and loss.equivalent_length:
        text += f", equivalent to {number(loss.equivalent_length)} m of the pipe, or to Kv = {number(loss.kv)} m³/h"
    if loss.dominates:
        return f"{text}. This loss is nearly all of the pressure drop, so f is not fitted."
    if not loss.assumed_law:
        return f"{text}. No law is assumed for that."
    if loss.assumed_law == "laminar":
        return f"{text}. That assumes the laminar law, which therefore gets no verdict."
    return (
        f"{text}. That assumes Colebrook's law, so no turbulent law gets a verdict. With a second length of pipe, "
        "no law would be needed."
    )
