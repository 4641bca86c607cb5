"""What a report says, and in which order."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from fitting.reporting import in_use, own_formulas, piece_report, tables, wording
from fitting.reporting.blocks import Block, Equation, Grid, Items, Picture, Text
from fitting.reporting.central_table import central_blocks
from fitting.reporting.convention import convention_of
from fitting.reporting.figures import LEADING, Chart
from fitting.reporting.formulas import equation_of
from fitting.reporting.group_table import group_blocks
from fitting.reporting.methods import methods
from fitting.reporting.readings import readings, worked_example
from fitting.reporting.subject import Subject
from fitting.reporting.typesetting import Node, tree_of
from fitting.storage.provenance import Provenance
from fitting.storage.results import Group, Results
from fitting.vocabulary.phrases import listing

_MOST_DETAILED = 12


def title(results: Results) -> str:
    files = dict.fromkeys(source.file for source in results.inputs.sources)
    return str(
        results.inputs.rig.get("title") or f"{piece_report.what_was_measured(results)}: {listing(files, most=2)}"
    )


def document(subject: Subject, charts: Sequence[Chart]) -> Iterator[Block]:
    """The answers and the Moody chart, then what lets them be checked, and last the details and the inputs."""
    results = subject.results
    yield from opening(subject)
    leading = max(sum(chart.name in LEADING for chart in charts), 1)
    yield from (Picture(chart.name, chart.caption) for chart in charts[:leading])
    yield from what_is_in_use(results.inputs)
    found = [(title, wording.in_words(message)) for title, message in wording.findings(results)]
    if found and found != wording.in_brief(results):
        yield Text("Findings in full", "heading")
        yield Items(found)
    if charts[leading:]:
        yield Text("More charts", "heading")
        yield from (Picture(chart.name, chart.caption) for chart in charts[leading:])
    yield Text("Readings", "heading")
    yield from readings(subject)
    yield from worked_example(subject)
    yield from methods(subject)
    for part in subject.parts.values():
        yield from _details(part, is_all=part is subject)
    yield from tables.left_out(results, subject.shown)
    yield Text("Inputs", "heading")
    yield from _inputs(results.inputs)


def what_is_in_use(provenance: Provenance) -> Iterator[Block]:
    if provenance.in_use:
        yield from (Text(in_use.TITLE, "heading"), in_use.table(provenance))
        yield from (Text(wording.in_words(text)) for text in in_use.without_effect(provenance))


def _details(subject: Subject, is_all: bool) -> Iterator[Block]:
    """Of the groups of one sort of piece."""
    results, is_pipe = subject.results, subject.piece.is_pipe
    if subject.single and is_all:
        yield from _group(subject.single, subject, "heading")
        return
    if not subject.single:
        yield Text(f"The {'group' if is_all else subject.piece.name}s side by side", "heading")
        yield from tables.side_by_side(results, subject.convention)
        yield from _differences(results) if results.differences else ()
    for group in results.groups if len(results.groups) <= _MOST_DETAILED else ():
        yield Text(f"Group {group.name}", "heading")
        if is_pipe:
            yield Text(group.conclusion)
            yield from () if subject.single else own_formulas.blocks(group, results.inputs, "subheading")
        yield from _group(group, subject, "subheading")


def opening(subject: Subject) -> Iterator[Block]:
    """The fitted coefficients beside the published ones, the correlation, and what to check."""
    results = subject.results
    if author := results.inputs.rig.get("author"):
        yield Text(str(author), "byline")
    if subject.has_pieces:  # the findings must not wait until each piece has been described
        yield from (
            *piece_report.overview(results, subject.convention),
            *_what_to_check(results),
            *_each_piece(subject),
        )
    else:
        yield from (*answers(subject), *_what_to_check(results))


def _what_to_check(results: Results) -> Iterator[Block]:
    yield Text("What to check", "heading")
    found = [(title, wording.in_words(text)) for title, text in wording.in_brief(results)]
    yield Items(found, "findings") if found else Text(wording.all_clear(results))
    yield from map(Text, wording.own_values(results))


def _each_piece(subject: Subject) -> Iterator[Block]:
    yield from piece_report.each_piece(subject.results, subject.convention)
    if pipes := subject.parts.get("pipe"):
        yield Text(f"The straight pipe: {listing(group.name for group in pipes.results.groups)}", "heading")
        yield from (replace(own, kind="subheading") if own.kind == "heading" else own for own in answers(pipes))


def answers(subject: Subject) -> Iterator[Block]:
    if subject.has_pieces:
        yield from (*piece_report.overview(subject.results, subject.convention), *_each_piece(subject))
    elif subject.single:
        yield from _answers(subject.single, subject)
    else:
        yield from central_blocks(subject.results, subject.convention)
        yield from group_blocks(subject.results, subject.convention)
        yield Text("The best correlation of each group", "heading")
        yield Text(wording.headline(subject.results))
        yield from tables.overview(subject.results, subject.convention)
        yield from map(Text, own_formulas.names_in_groups(subject.results))


def _answers(group: Group, subject: Subject) -> Iterator[Block]:
    convention = subject.convention
    counts, *remarks = group.remarks or (group.conclusion,)
    yield Text(counts, "byline")
    yield from [Text(remarks.pop(0), "doubt")] if group.in_doubt else ()
    central = list(central_blocks(subject.results, convention))
    verdicts = [("", line) for line in wording.verdicts(group, wording.laws_asked_for(subject.results))]
    yield from (*central, Items(verdicts)) if central and verdicts else central
    yield Text("The correlation", "heading")
    if name := group.best_model:
        latex, text = (
            equation_of(name, group.fits[name], convention_of(name, group.fits[name], convention)),
            wording.correlation(group, convention),
        )
        yield Equation(tree_of(latex) if latex else Node("mtext", text), text)
    yield Text(" ".join([wording.accuracy(group, convention), *remarks]))
    if verdicts and not central:
        yield from (Text("Against the published laws", "heading"), Items(verdicts))
    yield from own_formulas.blocks(group, subject.results.inputs)


def _group(group: Group, subject: Subject, level: str) -> Iterator[Block]:
    convention = subject.convention
    if group.fits:
        yield Text("Fitted coefficients", level)
        yield from tables.fits(group, convention)
    if any(law.bias_pct is not None for law in group.comparisons.values()):
        yield Text("Comparison with published laws", level)
        yield from tables.comparisons(group, wording.laws_asked_for(subject.results))
        yield from tables.coefficient_distances(group)
    if group.best_model:
        yield Text("Uncertainty of the curve", level)
        yield from tables.budget(group)


def _differences(results: Results) -> Iterator[Block]:
    tested = sorted((item for item in results.differences if item.differ is not None), key=lambda item: not item.differ)
    yield Text("Do the groups differ?", "subheading")
    yield Items([("", item.verdict) for item in (tested or results.differences)[: tables.MOST_ROWS // 2]])
    untested = len(results.differences) - len(tested)
    yield Text(
        "Probabilities are adjusted for the number of pairs."
        + f" {untested:,} pairs share too little range to be tested." * bool(tested and untested)
        + " results.json lists every pair." * (len(tested) > tables.MOST_ROWS // 2),
        "small",
    )


def _inputs(provenance: Provenance) -> Iterator[Block]:
    shown = provenance.sources[: tables.MOST_ROWS]
    yield Grid(
        ["File", "Rows", "SHA-256"],
        [[source.title, f"{source.rows:,}", f"{source.sha256[:32]} {source.sha256[32:]}"] for source in shown],
        (1,),
    )
    if len(shown) < len(provenance.sources):
        yield Text(f"The first {len(shown)} of {len(provenance.sources):,} tables; results.json lists all.", "small")
    for source, titles in wording.alike_sources(provenance)[:_MOST_DETAILED]:
        yield Text(f"How {listing(titles, most=3)} {'was' if len(titles) == 1 else 'were'} read", "subheading")
        yield Grid(["Role", "Column", "Unit", "Remarks"], [list(row) for row in wording.columns_of(source)])
        yield Items([("", wording.in_words(note)) for note in (*source.layout, *source.notes)])
    yield Text("The rig", "subheading")
    if provenance.rig:
        yield Grid(
            ["Setting", "Value"], [list(pair) for pair in wording.settings(provenance.rig)][: 2 * tables.MOST_ROWS]
        )
    notes = wording.general_notes(provenance)
    if notes or not provenance.rig:
        yield Items([("", wording.in_words(note)) for note in notes or ["No settings were given."]])
