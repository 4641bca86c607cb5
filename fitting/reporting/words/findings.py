"""The words for each kind of finding: one function for each class of ``Observation``."""

from functools import singledispatch
from typing import NamedTuple

from fitting.assessment import (
    fit_findings,
    other_piece,
    own_values,
    piece_findings,
    row_findings,
    scatter_findings,
    table_findings,
)
from fitting.assessment.lost_rows import RowsNotUsed
from fitting.assessment.observation import AboutTheRig, Observation
from fitting.assessment.statement import NamedFault, Unexplained, UnknownFactor
from fitting.correlations.models import title_of
from fitting.reporting.words.offers import option_of
from fitting.reporting.words.own_values import how_it_differs, likely_mistake, name_of
from fitting.reporting.words.pieces import note_in_words
from fitting.reporting.words.rig import describe, gap_in_words, likely_cause, size_of_loss
from fitting.storage import schema
from fitting.storage.provenance import TapChoice
from fitting.storage.results import Finding, Outlier
from fitting.vocabulary.flags import UNUSABLE
from fitting.vocabulary.phrases import counted, listing, number, p_value, percent, plain, quoted, reynolds_span

_TITLES = {
    "bore_dependence": "The pipes disagree",
    "choked": "The flow is choked",
    "compressible": "The gas expands",
    "convention_suspect": "Check the definitions",
    "diameter_suspect": "Check the bore",
    "entrance": "The flow is still developing",
    "high_mach": "High Mach number",
    "impossible": "Impossible values",
    "implausible": "Far from published values",
    "lone_level": "A level with few rows",
    "looks_like_log": "A time series",
    "not_a_pipe": "Not a straight pipe",
    "order_of_rows": "A change during the run",
    "own_values_differ": "Results in the file differ",
    "repeats_not_independent": "Repeats share an error",
    "scatter_mismatch": "The scatter is not as stated",
    "standstill_reading": "A reading at zero flow",
    "taps_not_straight": "The taps disagree",
    "uneven_scatter": "More scatter at low flow",
    "unexplained": "Off the expected curve",
    "unit_suspect": "Check the units",
    "variable_unused": "A variable is not fitted",
}
"""Where the code does not read well as it is."""
_ROW_CAUSES = {
    "transition": "the start of transition",
    "decimal": "a slipped decimal point",
    "decimal_in_loss": "a slipped decimal point in the loss",
    "decimal_in_flow": "a slipped decimal point in the flow",
}
_TAP_REASONS = {
    "blank": "in a column with no readings",
    "entrance": "in the entrance region, where the pressure falls faster",
    "step": "beyond a step in the pressure",
    "off_line": "off the line through the others",
}


class Words(NamedTuple):
    """What the rows show, the likely cause if one can be named, and what to do, each in whole sentences."""

    seen: str
    cause: str = ""
    advice: str = ""
    title: str = ""
    """Where that of the code would mislead."""


def title_of_kind(code: str) -> str:
    return _TITLES.get(code) or code.replace("_", " ").capitalize()


def finding_in_words(observation: Observation, group: str) -> Finding:
    """Return a finding as it is stored."""
    seen, cause, advice, title = words_for(observation)
    if isinstance(observation, AboutTheRig):
        if observation.pipe is not None:
            seen = f"In pipe {quoted(observation.pipe)}, {seen[0].lower()}{seen[1:]}"
        if observation.may_be_piece:
            piece = "packed bed" if observation.may_be_piece == "bed" else observation.may_be_piece
            advice += f" If the units are right, no straight pipe loses this much: it may be a {piece}."
    return Finding(
        code=observation.code,
        message=" ".join(filter(None, (seen, cause, advice))),
        evidence=observation.evidence,
        options=tuple(map(option_of, observation.offers)),
        title=title or title_of_kind(observation.code),
        seen=seen,
        cause=cause,
        advice=advice,
        rows=tuple(observation.lines),
        group=group,
    )


@singledispatch
def words_for(observation: Observation) -> Words:
    raise NotImplementedError(f"{type(observation).__name__} has no words.")


# Single rows, taps and files


def _place(row: Outlier, flagged: row_findings.FlaggedRows, noun: str = "line") -> str:
    return f"{row.source_file} {noun} {row.source_row}" if flagged.several_files else f"{noun} {row.source_row}"


def _and_the_rest(named: list[str], count: int) -> str:
    return listing([*named, f"{count - len(named):,} more"] if count > len(named) else named)


def _places(flagged: row_findings.FlaggedRows) -> str:
    rows = flagged.listed
    if flagged.follow_one_another and rows[0].source_file == rows[-1].source_file:
        return f"{_place(rows[0], flagged, 'lines')} to {rows[-1].source_row}"
    return _and_the_rest([_place(row, flagged) for row in rows[: row_findings.MOST_NAMED]], flagged.count)


def _in_rows(flagged: row_findings.FlaggedRows) -> str:
    return f"In {counted(flagged.count, 'row')} ({_places(flagged)})"


def _outlier(row: Outlier, cause: str | None, flagged: row_findings.FlaggedRows) -> str:
    if not row.ratio:
        return _place(row, flagged)
    size = f"{number(row.ratio)} times the curve"
    if 0.5 < row.ratio < 2:
        size = percent(100 * (row.ratio - 1), signed=True)
    likely = f", likely {_ROW_CAUSES[cause]}" if cause else ""
    return f"{_place(row, flagged)} ({size}{likely})"


@words_for.register
def _outliers(found: row_findings.Outliers) -> Words:
    if found.transition_starts:
        return Words(
            f"The {found.count} fastest laminar rows ({_places(found.flagged)}) lie above the curve through the "
            "others, and are left out of the fits.",
            f"The transition to turbulence likely starts at about Re {plain(found.transition_starts, 3)}.",
            title="Early transition",
        )
    lie, are = ("lies", "is") if found.count == 1 else ("lie", "are")
    rows = _and_the_rest([_outlier(row, cause, found.flagged) for row, cause in found.worst], found.count)
    stalled = "They follow one another and show one flow while the loss changes, so that reading has stalled."
    return Words(
        f"{counted(found.count, 'row')} {lie} far from the curve through the others and {are} left out of the fits: "
        f"{rows}.",
        stalled if found.flow_has_stalled else "",
        "Check the lab book.",
    )


@words_for.register
def _late_transition(found: row_findings.LateTransition) -> Words:
    return Words(
        f"{_in_rows(found.flagged)} f lies far below the turbulent curve. The turbulent fits leave such rows out.",
        f"The flow seems not to be turbulent up to Re {plain(found.reynolds, 3)}.",
        "Check for a steady jet at those flows, or trip the flow at the inlet.",
    )


@words_for.register
def _still_developing(found: row_findings.StillDeveloping) -> Words:
    given = "" if found.entry_length is None else f" of {plain(found.entry_length)} m"
    return Words(
        f"{_in_rows(found.flagged)} the flow needs up to {number(found.entrance_length)} m to develop, more than the "
        f"entry length{given}. The friction factor is likely too high there.",
        advice="Move the first tap downstream, or lengthen the inlet.",
    )


@words_for.register
def _gas_expands(found: row_findings.GasExpands) -> Words:
    drop = f"up to {number(abs(found.pressure_drop) / 1e3)} kPa"
    if found.coefficient:
        return Words(
            f"{_in_rows(found.flagged)} the gas loses much of its pressure, {drop}.",
            advice=f"Where it loses over a quarter of its absolute pressure, {found.coefficient} is approximate. "
            "Check that `pressure` and `pressure_at` are given.",
        )
    return Words(
        f"{_in_rows(found.flagged)} the gas loses over 5 % of its pressure, {drop}. It then expands along the pipe, "
        "and f may be off by half that share.",
        advice="To allow for that, give the absolute `pressure`, and say with `pressure_at` where it was read.",
    )


@words_for.register
def _high_mach(found: row_findings.HighMach) -> Words:
    return Words(
        f"{_in_rows(found.flagged)} the gas is above Mach 0.3, and up to {found.mach:.2f}. So fast a flow cools as it "
        "expands, and the isothermal reduction is only approximate."
    )


@words_for.register
def _choked(found: row_findings.Choked) -> Words:
    return Words(
        f"{_in_rows(found.flagged)} the gas would reach the speed of sound. Its flow then no longer follows from the "
        "drop, so such rows are not used.",
        advice="Take readings at smaller drops. If the gas cannot be so fast, check `pressure` and the units.",
    )


@words_for.register
def _standstill(found: row_findings.StandstillReading) -> Words:
    sign = "−" if found.wall_shear_offset < 0 else ""
    return Words(
        f"At rest ({counted(found.count, 'row')}) the loss reads "
        f"{sign}{size_of_loss(found.wall_shear_offset, found.offset)}, not zero. That is "
        f"{percent(100 * found.share_of_lowest)} of the lowest reading fitted.",
        advice="It is not subtracted unless you set `tare = true`.",
    )


@words_for.register
def _faulty_taps(found: row_findings.FaultyTaps) -> Words:
    sentences = [f"{found.table}:"] if found.table else []
    for reason, where in _TAP_REASONS.items():
        if taps := [quoted(tap) for tap, why in zip(found.taps, found.reasons, strict=True) if why == reason]:
            sentences.append(f"{listing(taps)} {'lies' if len(taps) == 1 else 'lie'} {where}.")
    if found.crookedness:
        sentences.append(
            f"The taps in use lie up to {percent(100 * found.crookedness)} of their drop off a straight line, so the "
            "gradient is in doubt. List the sound ones under `columns`."
        )
    if found.taps:
        sentences.append(f"The gradient is that of the other {sum(found.choice.used)} taps.")
    return Words(" ".join(filter(None, (*sentences, entrance_seen(found.choice)))))


def entrance_seen(choice: TapChoice) -> str:
    """Say where the taps show the entrance region to end. Their places are taken to be measured from the inlet."""
    if len(choice.places) <= 2 or choice.left_out[0] not in ("", "entrance"):
        return ""
    first = choice.used.index(True)
    where = f"before the tap at {plain(choice.places[first], 3)} m"
    if "entrance" in choice.left_out:
        where = f"between {plain(choice.places[first - 1], 3)} and {plain(choice.places[first], 3)} m"
    if choice.predicted_entrance:
        where += f"; {number(choice.predicted_entrance, 2)} m from the inlet is predicted"
    return f"The entrance region ends {where}."


@words_for.register
def _file_skipped(found: row_findings.FileSkipped) -> Words:
    return Words(f"These results are without {found.file}.", found.reason)


@words_for.register
def _rows_not_used(found: RowsNotUsed) -> Words:
    if found.column_is_empty:
        why = "its column is empty"
    elif len(found.flags) == 1:
        why = listing(UNUSABLE[flag] for flag in found.flags)
    else:
        why = "; ".join(f"in {count:,}, {UNUSABLE[flag]}" for flag, count in found.flags.items())
    if found.count == found.total:
        whose = f" of {quoted(found.pipe)}" if found.pipe else ""
        rows = f"None of the {found.total:,} rows{whose} can" if found.total > 1 else f"The one row{whose} cannot"
        return Words(f"{rows} be used: {why}.", title="No usable row")
    lines = ""
    if found.rows:
        lines = f" ({'line' if len(found.rows) == 1 else 'lines'} {listing(found.rows, most=row_findings.MOST_NAMED)})"
    return Words(f"{found.count:,} of the {found.total:,} rows cannot be used{lines}: {why}.")


# The table


def _scatter_falls(found: table_findings.TableFinding) -> str:
    return f"the scatter falls from {percent(found.rms_pct)} to {percent(found.rms_after_pct)}"


@words_for.register
def _labels_differ(found: table_findings.LabelsDiffer) -> Words:
    column = "file" if found.is_file else quoted(found.column)
    change = {1: "rises with", -1: "falls with", 0: "differs by"}[found.direction]
    lowest, highest = (quoted(label or "(blank)") for label in (found.lowest, found.highest))
    size = f"up to {percent(found.difference_pct)}" if found.only_at_an_end else percent(found.difference_pct)
    return Words(
        f"At the same flow, {found.symbol} {change} {column}: it is {size} higher for {highest} than for {lowest}. "
        f"With a curve for each, {_scatter_falls(found)}.",
        advice="One fit to them all describes none of them, so fit them separately.",
        title=f"The rows differ by {column}",
    )


@words_for.register
def _change_in_order(found: table_findings.ChangeInOrder) -> Words:
    change = f"{'rises' if found.difference_pct > 0 else 'falls'} by {percent(abs(found.difference_pct))}"
    when = f"in a step at line {found.step_at_line}" if found.step_at_line else "from the first row to the last"
    return Words(
        f"At the same flow, {found.symbol} {change} {when}. With that allowed for, {_scatter_falls(found)}.",
        advice="Check the lab book. If the rows are of several runs, name those in a column and fit them apart with "
        "`by`.",
    )


@words_for.register
def _overruled_column_explains(found: table_findings.OverruledColumnExplains) -> Words:
    (low, high), quantity = found.extent, found.column.replace("_", " ")
    return Words(
        f"Once the file's column of {quantity} is used, {_scatter_falls(found)}. That column varies from {plain(low)} "
        f"to {plain(high)} {schema.UNITS[found.column]}, but the one {quantity} that was given overrides it."
    )


@words_for.register
def _overruled_column(found: table_findings.OverruledColumn) -> Words:
    quantity = found.column.replace("_", " ")
    return Words(
        f"The file's column of {quantity} varies by {plain(found.variation, 2)} {schema.UNITS[found.column]}, but the "
        f"one {quantity} that was given is used for every row."
    )


# The scatter


@words_for.register
def _large_scatter(found: scatter_findings.LargeScatter) -> Words:
    seen = f"The rows scatter by {percent(found.rms_pct)} about the curve, far more than a rig's usual few per cent."
    if found.offers:
        return Words(seen, advice="If they are of different pieces or openings, fit them apart.")
    if found.too_few_rows:
        cause = f"{counted(found.too_few_rows, 'row')} are too few to say why."
        return Words(seen, cause, "Take more readings, and repeat the first flow at the end.")
    return Words(seen, advice="Check the readings, and whether all rows were taken under the same conditions.")


@words_for.register
def _looks_like_log(found: scatter_findings.LooksLikeLog) -> Words:
    seen = "The rows look like a time series, and each is fitted as a reading."
    if found.rows_per_independent_row > 1:
        seen += (
            f" Neighbouring rows share their noise, so that the {counted(found.count, 'row')} are worth about "
            f"{plain(found.count / found.rows_per_independent_row, 2)} independent ones; the intervals allow for that."
        )
    advice = "Rows taken while the flow was changing can bias the fit. If it was held in steps, set `steady = true`."
    return Words(seen, advice=advice)


@words_for.register
def _scatter_mismatch(found: scatter_findings.ScatterMismatch) -> Words:
    rows = f"{found.regime} rows" if found.regime in ("laminar", "turbulent") else "rows"
    advice = "The intervals are widened to match the scatter. Look for a source of noise that is not listed."
    if found.ratio < 1:
        advice = (
            "The intervals keep the stated, larger values. Check whether your uncertainties include systematic "
            "error, or are 95 % limits and not standard deviations."
        )
    return Words(
        f"The {rows} scatter {number(found.ratio, 2)} times as much as the stated random uncertainties predict "
        f"({p_value(found.p_value)}), which contradicts them.",
        advice=advice,
    )


@words_for.register
def _uneven_scatter(found: scatter_findings.UnevenScatter) -> Words:
    return Words(
        "The scatter grows toward low flow, so the fits give the slow rows less weight.",
        f"It matches a fixed noise of about {size_of_loss(found.wall_shear_noise, found.drop_noise)} in the loss. "
        "One in the flow would look much the same.",
    )


@words_for.register
def _repeats(found: scatter_findings.RepeatsShareAnError) -> Words:
    return Words(
        "Repeated rows at one flow agree with one another better than the flows agree with a smooth curve.",
        "Each flow setting has an error that its repeats share. The intervals allow for it.",
        "More settings would help more than more repeats.",
    )


# The fits


@words_for.register
def _lack_of_fit(found: fit_findings.LackOfFit) -> Words:
    return Words(
        f"The {title_of(found.model)} misses the rows in a pattern, by up to {percent(found.miss_pct or 0.0)}, which "
        f"is more than the noise ({p_value(found.p_value or 0.0)}). The 95 % limits of the curve include this "
        "misfit; the ± of its coefficients do not."
    )


@words_for.register
def _unused_variables(found: fit_findings.UnusedVariables) -> Words:
    if found.has_a_formula:
        return Words(
            f"The rows change with {listing(found.variables)}, but no model that could be fitted has a term for that.",
            advice="Try another formula, or fit them separately with `by`.",
        )
    return Words(
        f"The rows differ in {listing(found.variables)}, but no model has a term for that, so each is one curve "
        "through them all.",
        advice="Give a formula, or fit them separately with `by`.",
    )


@words_for.register
def _lone_level(found: fit_findings.LoneLevel) -> Words:
    setting = ", ".join(f"{name} = {plain(value)}" for name, value in found.values.items())
    return Words(
        f"{setting} has only {counted(found.rows, 'row')}, and the other levels predict an f there that is "
        f"{percent(found.miss_pct)} off. It weighs as much as a whole level.",
        advice="Check that value in the file.",
    )


@words_for.register
def _bore_dependence(found: fit_findings.BoreDependence) -> Words:
    narrow, wide = (plain(1e3 * bore, 3) for bore in found.diameters)
    side = "lower" if found.difference_pct < 0 else "higher"
    return Words(
        f"At the same 8V/D the wall shear is on average {percent(abs(found.difference_pct))} {side} in the {narrow} mm "
        f"pipe than in the {wide} mm one.",
        advice="No one flow curve holds for them all. Check the bores and the inlets, or fit the pipes apart.",
    )


@words_for.register
def _poor_flow_curve(found: fit_findings.PoorFlowCurve) -> Words:
    miss = f"{percent(found.rms_pct)} rms"
    seen = f"The best flow curve misses the laminar rows by {miss}, so its constants and Re are in doubt."
    if found.has_density:
        return Words(seen, advice="Check each flow setting, or try another model.")
    return Words(seen, advice="Give the density: without one, turbulent rows count as laminar.")


@words_for.register
def _narrow_range(found: fit_findings.NarrowRange) -> Words:
    low, high = found.reynolds_min, found.reynolds_max
    advice = "Do not use a fit outside that range."
    if not found.shows_the_shape:
        advice += " To show the shape of the curve, cover a tenfold range, with other flows, pipes or temperatures."
    seen = f"The turbulent rows cover only {reynolds_span(low, high)}, a factor of {high / low:.2f}."
    return Words(seen, advice=advice)


# The rig as a whole. The words for each of its faults are in rig.py.


@words_for.register
def _named_fault(found: NamedFault) -> Words:
    statement = found.statement
    best = [describe(fault) for fault in statement.explanations[0].values()]
    title = ""
    if len({code for faults in statement.explanations for code in faults}) > 1:
        title = title_of_kind("unexplained")
    elif len(statement.explanations) == 1:
        title = best[0].title
    checks = " ".join(dict.fromkeys(described.check for described in best))
    return Words(gap_in_words(statement.gap), likely_cause(statement), checks, title)


@words_for.register
def _unknown_factor(found: UnknownFactor) -> Words:
    return Words(
        gap_in_words(found.gap),
        "No one common unit fits all these rows.",
        "Check each unit, the bore, the tap distance, and the meters' factors and zeros.",
    )


@words_for.register
def _unexplained(found: Unexplained) -> Words:
    return Words(
        gap_in_words(found.gap),
        "No usual fault of a rig fits all these rows, alone or with another.",
        "Check the bore, the units and the readings, and whether all rows are of one pipe and one fluid.",
    )


@words_for.register
def _minor_loss_dominates(found: other_piece.MinorLossDominates) -> Words:
    share = percent(100 * (found.share or 1.0))
    return Words(
        f"The minor loss is {share} of the drop, which leaves too little for a friction factor.",
        advice='For a fitting, set `piece = "fitting"`. For a flow meter, set `piece = "meter"` with its `throat`.',
    )


@words_for.register
def _beyond_any_wall(found: other_piece.BeyondAnyWall) -> Words:
    grows = {"fitting": "as the square of the flow", "bed": "more slowly than the square of the flow"}
    return Words(
        f"The loss is {number(found.ratio, 2)} times a smooth pipe's, more than any wall gives, and it grows "
        f"{grows[found.piece]}.",
        advice="If something else lies between the taps, say so with `piece`. If not, check the sizes and the units.",
    )


# The file's own results


@words_for.register
def _own_cells_differ(found: own_values.OwnCellsDiffer) -> Words:
    lines = zip(found.own.lines, found.ratios, strict=True)
    named = listing((f"line {line} ({number(ratio)} times as large)" for line, ratio in lines), most=6)
    return Words(
        f"The file's own {name_of(found.own)} differs from what the readings give in {counted(found.count, 'row')}: "
        f"{named}.",
        advice="Check those cells, and the readings.",
    )


@words_for.register
def _own_column_differs(found: own_values.OwnColumnDiffers) -> Words:
    seen = f"The file's own {quoted(found.column)} is {how_it_differs(found)}."
    if not found.mistake:
        return Words(seen, advice="Check how it was worked out.")
    return Words(seen, f"A likely cause is {likely_mistake(found)}.", "The results here do not use that column.")


@words_for.register
def _reynolds_against_flows(found: own_values.ReynoldsAgainstFlows) -> Words:
    return Words(
        f"The file's Re is {number(1 / found.reynolds_multiplier, 2)} times the Re that {quoted(found.column)} gives "
        "in this bore and fluid.",
        advice="Check the viscosity and the units with which the file's Re was worked out.",
    )


# Fittings, meters and beds


@words_for.register
def _objection(found: piece_findings.Objection) -> Words:
    return Words(note_in_words(found.note))


@words_for.register
def _no_drop(found: piece_findings.NoDrop) -> Words:
    return Words(
        f"The pressure does not fall across this {found.piece} in any row.",
        advice="If inlet and outlet are swapped, give the column scale = -1.",
    )


@words_for.register
def _heads_of_a_gas(found: piece_findings.HeadsOfAGas) -> Words:
    return Words(
        "The heads are taken as columns of the gas itself, which is seldom how they are read. A column of water "
        "stands for some 800 times the pressure.",
        advice="Name the liquid with `manometer`.",
    )


@words_for.register
def _far_from_published(found: piece_findings.FarFromPublished) -> Words:
    return Words(
        f"{found.symbol} is {number(found.ratio, 2)} times the value of {found.source}, which is more than real pieces "
        "differ.",
        "Heads that were read on a mercury `manometer` would close that gap." if found.mercury_would_explain else "",
        "Check the units and the sizes.",
    )


@words_for.register
def _below_resolution(found: piece_findings.BelowResolution) -> Words:
    return Words(
        f"The drop reads exactly 0 in {counted(found.count, 'row')} with flow, up to Re {plain(found.reynolds, 3)}.",
        advice="They are fitted as they stand. Check the gauge's resolution.",
    )
