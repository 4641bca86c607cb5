"""What the report, the summary and the page say of fittings, meters and beds."""

import re
from collections.abc import Iterator

from fitting.assessment.piece_results import coefficient_in_words, with_interval
from fitting.correlations.form_error import band_in_words, scatter_in_words
from fitting.correlations.models import title_of
from fitting.physics.laws import PER_FANNING
from fitting.pieces.registry import PIECES
from fitting.reporting import own_formulas, wording
from fitting.reporting.blocks import Block, Equation, Grid, Items, Text
from fitting.reporting.convention import TITLES
from fitting.reporting.formulas import equation_of
from fitting.reporting.typesetting import Node, tree_of
from fitting.rig.remedies import toml_value
from fitting.storage.results import Calibration, Group, Results, by_rank
from fitting.vocabulary.phrases import counted, number, percent, plain, reynolds_span, rounded_to, shorten, signed

MOST_DETAILED, _MOST_LISTED = 12, 60


def piece_groups(results: Results) -> list[Group]:
    """All but the pipes."""
    return [group for group in results.groups if group.piece]


def title_of_group(group: Group, results: Results) -> str:
    """Its name, and what it is unless the name says that."""
    what = (group.piece.kind if group.piece else "") or group.piece_name
    if len(results.groups) == 1 and not results.inputs.rig.get("pipes"):
        return what.capitalize()
    name = _name_of(group, results)
    return name if what.lower() in name.lower() else f"{name} ({what})"


def _name_of(group: Group, results: Results) -> str:
    """A bare number gets the name of the column that it comes from."""
    by = results.inputs.rig_si.get("by", ())
    return f"{by[0]} {group.name}" if len(by) == 1 and re.fullmatch(r"[-+.\de]+", group.name) else group.name


def pieces_table(results: Results, convention: str) -> tuple[Grid, str]:
    """The table and its key."""
    groups = results.groups[:_MOST_LISTED]
    rows = [
        [shorten(title_of_group(group, results), 30), *_result_cells(group, convention), _published_cell(group)]
        for group in groups
    ]
    key = "Each result is at the middle of its range of Re, by the best fit."
    key += " A source's deviation is published / measured − 1." * any(row[-1] != "–" for row in rows)
    key += f" The first {len(groups)} of {len(results.groups):,} are listed." * (len(groups) < len(results.groups))
    return Grid(["Piece", "Result", "95 % interval", "At Re", "Published"], rows, (3,), wide=True), key


def short_table(results: Results, convention: str) -> Grid:
    """The same within 80 columns."""
    rows = []
    for group in results.groups[:_MOST_LISTED]:
        result = "no fit"
        if found := _at_the_middle(group, convention):
            symbol, _, (value, low, high) = found
            reach = max(high - value, value - low)
            result = f"{symbol} = " + (f"{rounded_to(value, reach)} ± {number(reach, 2)}" if reach else number(value))
        name = title_of_group(group, results) if len(results.groups) == 1 else _name_of(group, results)
        rows.append([shorten(name, 18), result, _published_cell(group)])
    return Grid(["Piece", "Result ± 95 % limit", "Published"], rows)


def _at_the_middle(group: Group, convention: str) -> tuple[str, float, list[float]] | None:
    """The symbol, Re, and the best curve with its limits."""
    if group.piece and (own := group.piece.coefficient):
        limits = (own.value if end is None else end for end in own.ci95)
        return group.piece.symbol, group.piece.reynolds or 0.0, [own.value, *limits]
    band = group.fits[group.best_model].band if group.best_model else None
    if not band or not band.reynolds:
        return None
    symbol, scale = f"{TITLES[convention]} f", PER_FANNING[convention]
    at = len(band.reynolds) // 2
    return symbol, band.reynolds[at], [scale * series[at] for series in (band.curve, band.lower, band.upper)]


def _result_cells(group: Group, convention: str) -> list[str]:
    if not (found := _at_the_middle(group, convention)):
        return ["no fit", "–", "–"]
    symbol, reynolds, numbers = found
    if numbers[1] == numbers[2]:
        return [f"{symbol} = {number(numbers[0])}", "–", plain(reynolds, 3)]
    value, low, high = (rounded_to(own, (numbers[2] - numbers[1]) / 2) for own in numbers)
    return [f"{symbol} = {value}", f"{low} to {high}", plain(reynolds, 3)]


def _published_cell(group: Group) -> str:
    """A pipe is set beside Prandtl's law where that applies, and anything else beside its closest source."""
    laws = [law for law in by_rank(group.comparisons.values()) if law.n]
    prandtl = group.comparisons.get("prandtl")
    if any(own.code in ("impossible", "implausible") for own in group.findings):
        return "in doubt; see the finding"
    if not laws:
        return "out of range" if group.piece and group.comparisons else "–"
    law = prandtl if prandtl in laws and prandtl else laws[0]
    deviation = "" if law.bias_pct is None else f" {signed(law.bias_pct)} %"
    return f"{law.title}{deviation}, {'withheld' if group.in_doubt else law.agreement}"


def accuracy(group: Group) -> str:
    assert group.best_model
    fit = group.fits[group.best_model]
    span = reynolds_span(fit.band.reynolds[0], fit.band.reynolds[-1])
    return (
        f"This is the {title_of(group.best_model)}, fitted to {counted(fit.n, 'row')} over {span}. "
        f"They differ from it by {scatter_in_words(fit)}. Over all that range, {band_in_words(fit)}."
    )


def consequences(group: Group) -> Iterator[tuple[str, str]]:
    """What follows from the coefficient, and the verdicts, each with a title."""
    assert group.piece
    for name, figure in group.piece.derived.items():
        derived = PIECES[group.piece.piece].derived[name]
        yield f"{derived.title}, in {derived.unit}:", with_interval(figure)
    yield from (("", law.verdict) for law in by_rank(group.comparisons.values()) if not group.in_doubt)
    if calibration := group.piece.calibration:
        yield "Calibration:", _calibration_in_words(calibration)


def calibration_entry(calibration: Calibration) -> str:
    """As a line of a rig."""
    return f"columns.flow = {toml_value({'column': 'its drop in Pa'} | calibration.entry)}"


def _calibration_in_words(calibration: Calibration) -> str:
    low, high = (plain(1e3 * end, 3) for end in calibration.flow_range)
    off = f", and that line follows the fit within {percent(calibration.within_pct)}" * (calibration.within_pct > 0.05)
    return (
        f"for this fluid, from {low} to {high} L/s, the flow is scale × (reading − zero)^exponent. "
        "To read flows with this meter, "
        f"put the line below into a rig file. The fit is good to {percent(calibration.band_pct)} at 95 %{off}."
    )


def overview(results: Results, convention: str) -> Iterator[Block]:
    table, key = pieces_table(results, convention)
    yield from (Text("The pieces" if results.groups[1:] else "The result", "heading"), table, Text(key, "small"))


def each_piece(results: Results, convention: str) -> Iterator[Block]:
    groups = piece_groups(results)
    for group in groups if len(groups) <= MOST_DETAILED else ():
        assert group.piece
        counts, *remarks = group.remarks
        yield from (Text(title_of_group(group, results), "heading"), Text(counts, "byline"))
        yield from [Text(remarks.pop(0), "doubt")] if group.in_doubt else ()
        yield Text(wording.in_words(coefficient_in_words(group.piece, group.fits, group.best_model)))
        if name := group.best_model:
            latex, text = equation_of(name, group.fits[name], convention), wording.correlation(group, convention)
            yield Equation(tree_of(latex) if latex else Node("mtext", text), text)
            remarks.insert(0, accuracy(group))
        yield from [Text(wording.in_words(" ".join(remarks)))] * bool(remarks)
        yield from [Items(items)] if (items := list(consequences(group))) else ()
        yield from [Text(calibration_entry(group.piece.calibration), "code")] if group.piece.calibration else ()
        yield from own_formulas.blocks(group, results.inputs, "subheading")
    if len(groups) <= MOST_DETAILED:
        return
    yield from map(Text, own_formulas.names_in_groups(results))
    yield Text("results.json and the workbook have the fits of each, and what follows from them.", "small")


def lines(group: Group, results: Results) -> Iterator[str]:
    """For a terminal."""
    assert group.piece
    counts, *remarks = group.remarks
    yield f"{title_of_group(group, results)}: {counts}"
    yield f"  {coefficient_in_words(group.piece, group.fits, group.best_model)}"
    if group.best_model:
        yield from [f"  {wording.correlation(group, 'fanning')}"] * (group.best_model != "constant")
        yield f"  {accuracy(group)}"
    yield from (f"  {remark}" for remark in remarks)
    for title, text in consequences(group):
        yield f"  {title} {text}" if title else f"  {text}"
    if group.piece.calibration:
        yield f"    {calibration_entry(group.piece.calibration)}"


def what_was_measured(results: Results) -> str:
    """For a title."""
    first, *others = dict.fromkeys(group.piece_name for group in results.groups)
    return "Bench" if others else "Pipe friction" if first == "pipe" else PIECES[first].words.capitalize()
