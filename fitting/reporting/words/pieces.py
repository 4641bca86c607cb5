"""The words for a fitting, a meter or a bed: its coefficient, and each note that a piece can make of its results."""

from collections.abc import Iterator, Mapping

from fitting.assessment.piece_results import StraightPipe
from fitting.pieces.piece import Note
from fitting.reporting.words.fits import why_no_best_fit
from fitting.storage.results import Figure, Fit, PieceResult
from fitting.vocabulary.phrases import counted, number, percent, plain, quoted, rounded_to

_WORTH_SAYING = 0.02
"""The change of the coefficient over the rows, as a share of it."""
_CHECK_THE_METER = "Check the throat, the units and the reference flow."
_BELOW_ZERO = "K is below zero in {rows}, which is impossible: no passive fitting gains energy."
NOTES = {
    "cd_above_1": "Cd is about {about}, and above 1 is impossible: no meter beats a frictionless one. "
    + _CHECK_THE_METER,
    "cd_too_low": "Cd is about {about}, where an orifice has 0.6 and a venturi nearly 1. " + _CHECK_THE_METER,
    "as_orifice": "The expansibility is that of an orifice.",
    "as_nozzle": "The expansibility is that of a nozzle or a venturi.",
    "as_orifice_by_cd": "The expansibility is that of an orifice, as its Cd suggests (if not, set `kind`).",
    "as_nozzle_by_cd": "The expansibility is that of a nozzle or a venturi, as its Cd suggests (if not, set `kind`).",
    "isentropic_exponent": "The isentropic exponent is taken as {value}; for another, set `isentropic_exponent`.",
    "k_below_zero": _BELOW_ZERO + " Check the gauge's sign and zero, both bores, any pipe friction that is subtracted, "
    "and whether a tap lies in the disturbed flow.",
    "some_k_below_zero": _BELOW_ZERO + " The curve may well be above zero, so check those readings, or whether the "
    "gauge is fine enough.",
    "expansion_above_1": "K is above 1, so more than the whole velocity head is lost, which an expansion alone cannot "
    "do. If the column holds the rise of the pressure, give it scale = -1.",
    "fully_open": "The published values are those of a fully open valve.",
    "kv_without_recovery": "Kv and Cv follow from K alone. They leave out the change of velocity head between the two "
    "bores, which the drop between the taps includes.",
    "kv_of_a_gas": "This Kv and Cv are on the gas's mean density, so they include its expansion. A maker's figure is "
    "for a liquid, and the two come nearest at the smallest drops.",
    "no_permeability": "There is no permeability: it needs the model offset_inverse, and rows slow enough to fix "
    "its b.",
    "narrow_column": "The column is under ten particles wide, so its wall may set the bed apart from Ergun's law.",
}
"""Each may quote the note's ``rows`` and its ``value``, which ``about`` has to three digits."""


def note_in_words(note: Note) -> str:
    value, rows = note.value or 0.0, counted(note.rows, "row")
    return NOTES[note.name].format(value=plain(value), about=plain(value, 3), rows=rows)


def with_interval(figure: Figure) -> str:
    low, high = figure.ci95
    if low is None or high is None:
        return number(figure.value)
    value, lowest, highest = (rounded_to(end, (high - low) / 2) for end in (figure.value, low, high))
    return f"{value} (95 %: {lowest} to {highest})"


def coefficient_in_words(result: PieceResult, fits: Mapping[str, Fit], best: str | None) -> str:
    """Give a piece's coefficient, and where it holds if it changes over the rows."""
    if not result.coefficient:
        return "No row can be fitted."
    text, at_reynolds = f"{result.symbol} = {with_interval(result.coefficient)}", plain(result.reynolds or 0.0, 3)
    if not best:
        text += f" at Re {at_reynolds}, as read. {why_no_best_fit(fits)}"
        if result.coefficient.ci95[0] is None:
            text += " For an interval, add rows, or give the random uncertainties with `random`."
        return text
    settings = "".join(f", {name} = {plain(variable.middle)}" for name, variable in fits[best].variables.items())
    slowest, fastest = result.ends
    if abs(fastest - slowest) >= _WORTH_SAYING * abs(result.coefficient.value):
        trend = f"From the slowest row to the fastest it goes from {number(slowest)} to {number(fastest)}."
        return f"{text} at Re {at_reynolds}{settings}. {trend}"
    return f"{text} at Re {at_reynolds}{settings}." if settings else f"{text}."


def straight_pipe_in_words(pipe: StraightPipe) -> Iterator[str]:
    wall = "the stated roughness" if pipe.roughness_is_stated else "a smooth wall"
    by = f"the f fitted to {quoted(pipe.fitted_to)}" if pipe.fitted_to else f"the Moody chart's f for {wall}"
    lengths = " and ".join(map(plain, pipe.lengths))
    yield f"The friction of {lengths} m of straight pipe (worth K = {number(pipe.heads, 2)}) is subtracted, using {by}."
    if pipe.is_extended:
        yield "That pipe was not measured over this range of Re, so its f is extended along the Moody chart."
    if pipe.share_of_coefficient:
        yield (
            "The interval takes that f as exact, but a 5 % error in it would move K by "
            f"{percent(5 * pipe.share_of_coefficient)}. To use a measured f, name a straight pipe of the same run with "
            "`straight`."
        )
