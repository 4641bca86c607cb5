"""A group's assessment in words: its conclusion, remarks and uncertainty. They hold in either convention."""

from collections.abc import Iterator
from dataclasses import replace

from fitting.assessment.assess import Assessment
from fitting.assessment.budget import Budget
from fitting.reporting.words.findings import finding_in_words
from fitting.reporting.words.fits import best_fit_in_words, minor_loss_in_words, rheology_in_words
from fitting.reporting.words.own_values import agreeing_columns
from fitting.reporting.words.pieces import coefficient_in_words, note_in_words, straight_pipe_in_words
from fitting.reporting.words.verdicts import drag_in_words, on_turbulent_laws, verdict_in_words
from fitting.storage.results import BudgetLine, Group, by_rank
from fitting.vocabulary.error_sources import UNEXPLAINED_SCATTER, ErrorSource
from fitting.vocabulary.flags import UNUSABLE
from fitting.vocabulary.phrases import counted, listing
from fitting.vocabulary.roles import noun

_DOUBTS = {
    "slip": "A unit or a definition seems to be wrong, so see the findings before using any of this.",
    "not_a_pipe": "These rows do not look like a straight pipe's, so see the findings.",
    "several_curves": "The rows do not lie on one curve, so see the findings before using any of this.",
}
_REMEDIES = {
    "more_laminar_rows": ", so more laminar rows would help most",
    "second_length": ", so a second length of pipe would help most",
}


def group_in_words(assessment: Assessment) -> Group:
    """Return a group as it is stored."""
    group, drag = assessment.group, assessment.drag
    group = replace(
        group,
        comparisons={
            name: replace(verdict.comparison, verdict=verdict_in_words(verdict))
            for name, verdict in assessment.verdicts.items()
        },
        findings=tuple(finding_in_words(finding, group.name) for finding in assessment.findings),
        own_values=agreeing_columns(assessment.agreeing_columns),
        uncertainty=_uncertainty(assessment.budget),
    )
    if drag and drag.reduction:
        group = replace(group, drag_reduction=replace(drag.reduction, verdict=drag_in_words(drag)))

    opening = [_rows(group)]
    if assessment.doubt:
        opening.append(_DOUBTS[assessment.doubt])
    if group.piece:
        remarks = [*opening, *_remarks_on_piece(assessment)]
        conclusion = [*opening, coefficient_in_words(group.piece, group.fits, group.best_model)]
        if not assessment.doubt:
            conclusion += [law.verdict for law in by_rank(group.comparisons.values())]
    else:
        remarks = [*opening, *_remarks_on_pipe(assessment)]
        conclusion = [*remarks, *_results_of_pipe(group, assessment)]
    return replace(group, conclusion=" ".join(conclusion), remarks=tuple(remarks))


def _rows(group: Group) -> str:
    rows = group.rows
    by_regime = listing(f"{rows[name]:,} {name}" for name in ("laminar", "transitional", "turbulent") if rows[name])
    usable = by_regime or (f"{rows['usable']:,} usable" if rows["usable"] else "none usable")
    text = counted(rows["total"], "row")
    if rows["usable"] < rows["total"]:
        reasons = listing(name.replace("_", " ") for name in UNUSABLE if name in group.flags)
        text += f": {usable}; {rows['total'] - rows['usable']:,} cannot be used ({reasons})"
    elif not group.piece:
        text += f": {usable}"
    sentences = [f"{text}."]
    for flag, what, how in (("outlier", "outlier", ""), ("left_out", "row", " as asked")):
        if count := group.flags.get(flag):
            sentences.append(f"{counted(count, what)} {'is' if count == 1 else 'are'} left out{how}.")
    return " ".join(sentences)


def _remarks_on_piece(assessment: Assessment) -> Iterator[str]:
    if assessment.straight_pipe:
        yield from straight_pipe_in_words(assessment.straight_pipe)
    yield from map(note_in_words, assessment.piece_notes)


def _remarks_on_pipe(assessment: Assessment) -> Iterator[str]:
    if rheology := rheology_in_words(assessment.group):
        yield rheology
    yield from map(minor_loss_in_words, assessment.minor_losses)
    if assessment.drag:
        yield drag_in_words(assessment.drag)


def _results_of_pipe(group: Group, assessment: Assessment) -> Iterator[str]:
    if not any(loss.dominates for loss in assessment.minor_losses):
        yield best_fit_in_words(group)
    if not assessment.drag and not assessment.doubt:
        laminar, is_mainly_laminar = group.comparisons.get("laminar"), assessment.main_kind == "laminar"
        if laminar and laminar.n and is_mainly_laminar:
            yield laminar.verdict
        yield from on_turbulent_laws(group.comparisons)
        if laminar and laminar.n >= 3 and not is_mainly_laminar:
            yield laminar.verdict
    is_inferred = group.rheology and group.rheology.inferred
    wants_turbulent_rows = any(fit.rows == "turbulent" for fit in group.fits.values())
    if group.best_model and wants_turbulent_rows and not assessment.has_turbulent_rows and not is_inferred:
        yield "With no turbulent rows, the turbulent models could not be fitted."


def _uncertainty(budget: Budget) -> str:
    random = "the stated random uncertainties" if budget.random_is_stated else "the scatter of the rows"
    if systematic := dict.fromkeys(noun(source.name) for source in budget.stated_systematic):
        text = f"The intervals include {random}, and systematic error in the {listing(systematic)}."
    else:
        text = (
            f"The intervals come from {random}. They leave out the instruments' systematic errors, which you can give "
            "with `systematic`."
        )
    if variables := budget.variables_with_levels:
        text += f" The intervals also allow for an error shared by all rows at one value of {listing(variables)}."
    if budget.allows_for_coarse_flows:
        text += " The curve's 95 % band also allows for the chance that the flows were coarsely read or timed by hand."
    if budget.lines:
        text += f" {_what_to_improve(*next(iter(budget.lines.items())))}"
    return text


def _what_to_improve(source: ErrorSource, line: BudgetLine) -> str:
    share = f"{100 * line.share:.0f} % of the fitted curve's variance"
    if source == UNEXPLAINED_SCATTER:
        return f"The largest part, {share}, is scatter with no known source. More rows would reduce it."
    if source.inferred:
        remedy = _REMEDIES.get(source.remedy, "")
        return f"The uncertainty of the {noun(source.name)} accounts for {share}{remedy}."
    if source.kind == "scatter":
        return f"The scatter among repeated readings of the {noun(source.name)} accounts for {share}."
    return f"The stated {source.kind} error in the {noun(source.name)} accounts for {share}."
