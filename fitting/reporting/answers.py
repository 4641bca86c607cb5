"""The answers with which a document opens: each group's correlation, and the verdicts on the published laws."""

from collections.abc import Iterator

from fitting.physics.laws import CLASSIC
from fitting.pieces.registry import PIECES
from fitting.reporting import group_tables, own_formulas, wording
from fitting.reporting.blocks import ALL, FULL, SHORT, Block, Edition, Equation, Heading, Item, Items, Text, demoted
from fitting.reporting.central_table import PUBLISHED, central_table, further_laws
from fitting.reporting.convention import convention_of
from fitting.reporting.formulas import equation_of
from fitting.reporting.group_tables import MOST_DETAILED
from fitting.reporting.subject import Subject
from fitting.reporting.words.pieces import coefficient_in_words, with_interval
from fitting.rig.remedies import toml_value
from fitting.storage.provenance import Provenance
from fitting.storage.results import Calibration, Group, PieceResult, by_rank
from fitting.vocabulary.phrases import listing, percent, plain


def author(provenance: Provenance) -> Iterator[Block]:
    name = provenance.rig.get("author")
    if name:
        yield Text(str(name), "byline")


def pipes_beside_the_laws(subject: Subject) -> Iterator[Block]:
    """Count the rows, and set the fitted a, b and c above the published ones."""
    group = subject.single
    if not group:
        yield Text(wording.headline(subject.results), "byline")
        yield from central_table(subject)
        return
    yield from _counts_and_doubt(group)
    table, verdicts = list(central_table(subject)), list(_further_verdicts(group, subject))
    if verdicts and not table:
        yield Heading("Against the published laws")
    yield from table + verdicts


def pipe_correlations(subject: Subject) -> Iterator[Block]:
    """Give the correlation of the one group, or compare the groups."""
    if subject.single:
        yield Heading("The correlation", run_in=True)
        yield from _correlation(subject.single, subject.convention)
        yield from own_formulas.blocks(subject.single, subject.results.inputs)
    else:
        yield from group_tables.compared(subject)
        yield from group_tables.best_correlations(subject)
        yield from map(Text, own_formulas.names_in_groups(subject.results))


def straight_pipes(subject: Subject) -> Iterator[Block]:
    """Give the answers for the pipes of a bench."""
    pipes = subject.parts.get("pipe")
    if pipes:
        yield Heading(f"The straight pipe: {listing(group.name for group in pipes.results.groups)}")
        yield from demoted((*pipes_beside_the_laws(pipes), *pipe_correlations(pipes)))


def each_piece(subject: Subject) -> Iterator[Block]:
    """Give the answers for each fitting, meter and bed, unless there are many."""
    results = subject.results
    pieces = [(group, group.piece) for group in results.groups if group.piece]
    if len(pieces) > MOST_DETAILED:
        yield from map(Text, own_formulas.names_in_groups(results))
        yield Text("results.json and the workbook have the fits of each, and what follows from them.", "small")
        return
    for group, piece in pieces:
        yield Heading(wording.title_of_group(group, results), run_in=True)
        yield from _counts_and_doubt(group)
        yield Text(coefficient_in_words(piece, group.fits, group.best_model))
        yield from _correlation(group, subject.convention)
        yield from _consequences(group, piece)
        yield from demoted(own_formulas.blocks(group, results.inputs))


def _counts_and_doubt(group: Group) -> Iterator[Block]:
    """Give the first of the remarks, which counts the rows, and the second if that casts doubt on the results."""
    yield Text(group.remarks[0] if group.remarks else group.conclusion, "byline")
    if group.in_doubt:
        yield Text(group.remarks[1], "doubt")


def _correlation(group: Group, convention: str) -> Iterator[Block]:
    """Give the best fit, where and how well it holds, and the rest of the remarks."""
    name = group.best_model
    if name:
        fit = group.fits[name]
        latex = equation_of(name, fit, convention_of(name, fit, convention))
        editions = FULL if name == "constant" else ALL  # in plain text it only repeats the line above
        yield Equation(latex, wording.correlation(group, convention), shown_in=editions)
    sentences = list(group.remarks[2 if group.in_doubt else 1 :])
    if name or not group.piece:  # the line above says why a piece has no fit
        sentences.insert(0, wording.accuracy(group, convention))
    if sentences:
        yield Text(" ".join(sentences))


def _further_verdicts(group: Group, subject: Subject) -> Iterator[Block]:
    """Give the verdicts that the central table lacks. A terminal has them if asked for, or if that table has none."""
    asked = wording.laws_asked_for(subject.results)
    if group.in_doubt:
        sentences = ["No verdict is given until the finding below is settled."]
    else:
        sentences = [law.verdict for law in further_laws(group, asked)]
        if not any(law.n for name, law in group.comparisons.items() if name in CLASSIC):
            sentences.insert(0, f"Lees, Hermann and Nikuradse do not apply: {_why_no_classic_law(group)}.")
    table_has_a_verdict = any(law.n for name, law in group.comparisons.items() if name in PUBLISHED)
    editions = FULL | (Edition.VERBOSE if table_has_a_verdict and not asked else SHORT)
    if sentences:
        yield Items([Item(sentence) for sentence in sentences], shown_in=editions)


def _why_no_classic_law(group: Group) -> str:
    if group.rheology and group.rheology.kind != "newtonian":
        return "the fluid is not Newtonian"
    if group.minor_loss and group.minor_loss.assumed_law and group.minor_loss.regime == "turbulent":
        return "a law was assumed for the minor loss"
    return "no turbulent row lies in their range"


def _consequences(group: Group, piece: PieceResult) -> Iterator[Block]:
    """List what follows from a piece's coefficient, the verdicts on its sources, and a meter's calibration."""
    items = []
    for name, figure in piece.derived.items():
        derived = PIECES[piece.piece].derived[name]
        items.append(Item(with_interval(figure), f"{derived.title}, in {derived.unit}:"))
    if not group.in_doubt:
        items += [Item(law.verdict) for law in by_rank(group.comparisons.values())]
    if piece.calibration:
        items.append(Item(_calibration_in_words(piece.calibration), "Calibration:"))
    yield Items(items)
    if piece.calibration:
        entry = {"column": "its drop in Pa"} | piece.calibration.entry
        yield Text(f"columns.flow = {toml_value(entry)}", "code")


def _calibration_in_words(calibration: Calibration) -> str:
    low, high = (plain(1e3 * end, 3) for end in calibration.flow_range)
    accuracy = f"The fit is good to {percent(calibration.band_pct)} at 95 %"
    if calibration.within_pct > 0.05:
        accuracy += f", and that line follows the fit within {percent(calibration.within_pct)}"
    return (
        f"for this fluid, from {low} to {high} L/s, the flow is scale × (reading − zero)^exponent. "
        f"To read flows with this meter, put the line below into a rig file. {accuracy}."
    )
