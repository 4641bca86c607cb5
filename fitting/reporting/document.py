"""What a report says, and in which order."""

from collections.abc import Iterator, Sequence
from importlib.metadata import version

from fitting.reporting import tables, wording
from fitting.reporting.blocks import Block, Grid, Items, Picture, Text
from fitting.reporting.convention import TITLES
from fitting.reporting.figures import Chart, Subject
from fitting.storage.provenance import Provenance
from fitting.storage.results import Group, Results
from fitting.vocabulary.phrases import listing

_MOST_DETAILED = 12
_MOST_NOTES = 30
_DEFINITIONS = {
    "fanning": "τw / (½ρV²); Darcy's is four times that",
    "darcy": "4 τw / (½ρV²); Fanning's is a quarter of that",
}


def title(results: Results) -> str:
    return f"Pipe friction: {listing(dict.fromkeys(source.file for source in results.inputs.sources), most=2)}"


def document(subject: Subject, charts: Sequence[Chart]) -> Iterator[Block]:
    results, convention, single = subject.results, subject.convention, subject.single
    yield from opening(subject)
    yield Text("Charts", "heading")
    yield from (Picture(chart.name, chart.caption) for chart in charts)
    if single:
        yield from _group(single, convention, "heading")
    else:
        yield Text("The groups side by side", "heading")
        yield from tables.side_by_side(results, convention)
        yield from _differences(results)
        for group in results.groups if len(results.groups) <= _MOST_DETAILED else ():
            yield Text(f"Group {group.name}", "heading")
            yield Text(group.conclusion)
            yield from _group(group, convention, "subheading")
    yield Text("Rows left out", "heading")
    yield from tables.left_out(results, subject.shown)
    yield Text("Inputs", "heading")
    yield from _inputs(results.inputs)


def opening(subject: Subject) -> Iterator[Block]:
    results, single = subject.results, subject.single
    yield Text("Conclusion", "heading")
    yield Text(wording.headline(results))
    if single and single.best_model:
        yield Text(wording.correlation(single, subject.convention), "lead")
    if not single:
        yield from tables.overview(results)
    statements = dict.fromkeys(group.uncertainty for group in results.groups if group.best_model)
    definition = f"Every friction factor here is {TITLES[subject.convention]}'s, {_DEFINITIONS[subject.convention]}."
    yield Text(" ".join([definition, *list(statements)[:1]]), "small")
    if found := wording.findings(results):
        yield Text("Findings", "heading")
        yield Items(found, "findings")


def _group(group: Group, convention: str, level: str) -> Iterator[Block]:
    yield Text("Fitted coefficients", level)
    yield from tables.fits(group, convention)
    if group.comparisons:
        yield Text("Comparison with published laws", level)
        yield from tables.coefficients(group, convention)
        yield from tables.comparisons(group)
    if group.budget:
        yield Text("Uncertainty budget", level)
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
        yield Items([("", note) for note in source.notes])
    yield Text("The rig", "subheading")
    if provenance.rig:
        yield Grid(
            ["Setting", "Value"], [list(pair) for pair in wording.settings(provenance.rig)][: 2 * tables.MOST_ROWS]
        )
    notes = list(provenance.notes[:_MOST_NOTES])
    notes += [f"{len(provenance.notes) - _MOST_NOTES:,} more notes are in results.json."] * (
        len(provenance.notes) > _MOST_NOTES
    )
    notes += [f"Other columns, carried along: {listing(provenance.carried)}."] * bool(provenance.carried)
    if notes or not provenance.rig:
        yield Items([("", note) for note in notes or ["No settings were given."]])
    yield Text(f"Made with pipefit {version('pipefit')}.", "small")
