"""A methods paragraph that can go into a paper, with the references that this analysis used."""

from collections.abc import Iterable, Iterator
from importlib.metadata import version

from fitting.correlations.models import title_of
from fitting.physics.laws import LAWS
from fitting.reporting.blocks import Block, Heading, Item, Items, Text
from fitting.reporting.inputs import properties_in_words
from fitting.reporting.subject import Subject, is_reynolds_generalised
from fitting.storage.provenance import Provenance
from fitting.storage.results import Comparison, Results
from fitting.vocabulary import ways
from fitting.vocabulary.phrases import counted, listing, plain

_CORRECTIONS = {
    "manometer": "the density of the manometer's liquid",
    "manometer_angle": "the manometer's slope",
    "tare": "the reading at zero flow",
    "zero_offset": "a stated zero offset",
    "rise": "the difference in height",
    "minor_loss": "a stated minor loss",
}


def methods(subject: Subject) -> Iterator[Block]:
    results = subject.results
    laws = {name: law for group in results.groups for name, law in group.comparisons.items() if law.n}
    sentences = [f"The data were analysed with pipefit {version('pipefit')}.", *_measured(results.inputs)]
    for part in subject.parts.values():
        if part.has(part.coefficient.column):
            sentences.append(part.coefficient.definition)
    sentences += [*_reduced(results), *_fitted(results)]
    within = _tolerances(laws.values())
    if within:
        sentences.append(f"A law is said to agree where the whole 95 % band of its deviation lies within {within}.")
    yield Heading("Methods")
    yield Text(" ".join(sentences))
    yield Items([Item(f"{text}.") for text in _references(results, laws)], "references")


def _reduced(results: Results) -> Iterator[str]:
    groups = results.groups
    properties = dict.fromkeys(map(properties_in_words, results.inputs.properties))
    if properties:
        yield f"Properties are those of {listing(properties, most=3)}."
    if any(group.budget for group in groups):
        if all(group.includes_systematic_errors is False for group in groups):
            yield "Uncertainties were propagated to first order; no systematic error was included."
        else:
            yield "Uncertainties were propagated to first order, with systematic errors shared among rows."
    by_choice, outliers = (sum(group.flags.get(flag, 0) for group in groups) for flag in ("left_out", "outlier"))
    if by_choice:
        yield f"The analyst left out {counted(by_choice, 'row')}, for the reasons listed."
    if outliers:
        yield f"A robust fit showed {counted(outliers, 'outlier')}, left out of the fits."


def _fitted(results: Results) -> Iterator[str]:
    fits = [(name, fit) for group in results.groups for name, fit in group.fits.items()]
    models = [fit.formula if fit.quantity else f"the {title_of(name)}" for name, fit in fits if fit.status == "ok"]
    if models:
        along = "the values themselves" if results.inputs.rig.get("residuals") == "absolute" else "logarithms"
        yield f"The rows were fitted with {listing(dict.fromkeys(models))}, using lmfit and least squares in {along}."
    if any((fit.rank or 0) > 1 for _, fit in fits):
        yield "In each regime, the best of the physically plausible models was chosen by AICc."
        yield "Its 95 % band allows for that choice."
    if any(fit.level_errors for _, fit in fits):
        yield (
            "Rows at one value of a variable were given a shared random effect, estimated by restricted maximum "
            "likelihood, and the intervals use Satterthwaite's degrees of freedom."
        )
    if any(fit.datum for _, fit in fits):
        yield "For a loss coefficient near or below zero, absolute and not relative errors were minimised."


def _references(results: Results, laws: dict[str, Comparison]) -> Iterator[str]:
    sources = {law.title: law.source or (LAWS[name].source if name in LAWS else "") for name, law in laws.items()}
    yield from (text if text.startswith(title) else f"{title}: {text}" for title, text in sources.items() if text)
    yield from dict.fromkeys(properties.reference for properties in results.inputs.properties if properties.reference)
    if is_reynolds_generalised(results.groups):
        yield "Generalised Re: Metzner and Reed, AIChE J. 1 (1955)"
    if any(group.budget for group in results.groups):
        yield "Uncertainty: JCGM 100:2008, Guide to the expression of uncertainty in measurement"
    if any(fit.status == "ok" for group in results.groups for fit in group.fits.values()):
        yield "Fitting: Newville et al., LMFIT: Non-Linear Least-Squares Minimization and Curve-Fitting for Python"


def _tolerances(laws: Iterable[Comparison]) -> str:
    titles: dict[float, list[str]] = {}
    for law in laws:
        if law.tolerance_pct:
            titles.setdefault(law.tolerance_pct, []).append(law.title)
    if len(titles) == 1:
        return f"{plain(min(titles))} %"
    return listing((f"{plain(limit)} % ({listing(names, most=3)})" for limit, names in sorted(titles.items())), "or")


def _measured(inputs: Provenance) -> Iterator[str]:
    used = [ways.ways_in({*source.readings, *source.constants, *inputs.rig}) for source in inputs.sources]
    flows = dict.fromkeys(flow.name for flow, _, _ in used if flow)
    losses = dict.fromkeys(loss.name for _, loss, _ in used if loss)
    if flows and losses:
        yield f"Each run gave {listing(flows, 'or')}, with {listing(losses, 'or')}."
    rigs = [inputs.rig_si, *inputs.rig_si.get("pipes", {}).values()]
    stated = [{key for key, value in rig.items() if value} for rig in rigs]
    keys = set[str]().union(*stated, *({*source.readings, *source.constants} for source in inputs.sources))
    if any(spec["scale"] or spec["zero"] for rig in rigs for spec in rig.get("columns", {}).values()):
        yield "Readings were converted by the calibrations listed under Inputs."
    if corrections := [words for key, words in _CORRECTIONS.items() if key in keys]:
        yield f"The loss was corrected for {listing(corrections)}."
    if inputs.rig.get("steady"):
        yield "Each steady plateau of the log was averaged to one point."
    if "mach" in inputs.units:
        acceleration = "was allowed for in straight pipes only" if inputs.pieces else "was allowed for"
        yield f"The gas was treated as isothermal and compressible. Its acceleration {acceleration}."
    if inputs.minor_losses:
        yield "A loss in proportion to ρV² was fitted and subtracted."
