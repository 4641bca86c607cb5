"""A methods paragraph that can go into a paper, with the references that this analysis used."""

from collections.abc import Iterable, Iterator
from importlib.metadata import version

from fitting.correlations.models import title_of
from fitting.physics.laws import LAWS
from fitting.reporting.blocks import Block, Items, Text
from fitting.reporting.convention import TITLES
from fitting.reporting.subject import Subject
from fitting.reporting.wording import properties_in_words
from fitting.storage.provenance import Provenance
from fitting.storage.results import Comparison, Fit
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
_GUM = "Uncertainty: JCGM 100:2008, Guide to the expression of uncertainty in measurement"
_LMFIT = "Fitting: Newville et al., LMFIT: Non-Linear Least-Squares Minimization and Curve-Fitting for Python"
_METZNER_REED = "Generalised Re: Metzner and Reed, AIChE J. 1 (1955)"


def methods(subject: Subject) -> Iterator[Block]:
    inputs, groups = subject.results.inputs, subject.results.groups
    properties = list(dict.fromkeys(map(properties_in_words, inputs.properties)))
    generalised = any(group.rheology and group.rheology.kind != "newtonian" for group in groups)
    propagated = any(group.budget for group in groups)
    has_systematic = any(group.includes_systematic_errors is not False for group in groups)
    systematic = (
        ", with systematic errors shared among rows" if has_systematic else "; no systematic error was included"
    )
    models = dict.fromkeys(
        _named(name, fit) for group in groups for name, fit in group.fits.items() if fit.status == "ok"
    )
    laws = {name: law for group in groups for name, law in group.comparisons.items() if law.n}
    outliers = sum(group.flags.get("outlier", 0) for group in groups)
    by_choice = sum(group.flags.get("left_out", 0) for group in groups)
    definition = "τw / (½ρV²)" if subject.convention == "fanning" else "8 τw / (ρV²)"
    of_pipe = f"The friction factor is {TITLES[subject.convention]}'s, {definition}, and Re is " + (
        "that of Metzner and Reed." if generalised else "on the hydraulic diameter and the mean velocity."
    )
    sentences = [
        f"The data were analysed with pipefit {version('pipefit')}.",
        *_measured(inputs),
        *([of_pipe] if "pipe" in subject.parts and subject.has("f_fanning") else []),
        *(part.piece.definition for part in subject.parts.values() if not part.piece.is_pipe),
        *[f"Properties are those of {listing(properties, most=3)}."] * bool(properties),
        *[f"Uncertainties were propagated to first order{systematic}."] * propagated,
        *[f"The analyst left out {counted(by_choice, 'row')}, for the reasons listed."] * bool(by_choice),
        *[f"A robust fit showed {counted(outliers, 'outlier')}, left out of the fits."] * bool(outliers),
    ]
    if models:
        along = "the values themselves" if inputs.rig.get("residuals") == "absolute" else "logarithms"
        sentences.append(f"The rows were fitted with {listing(models)}, using lmfit and least squares in {along}.")
    if any((fit.rank or 0) > 1 for group in groups for fit in group.fits.values()):
        sentences.append(
            "In each regime, the best of the physically plausible models was chosen by AICc. "
            "Its 95 % band allows for that choice."
        )
    if any(fit.level_errors for group in groups for fit in group.fits.values()):
        sentences.append(
            "Rows at one value of a variable were given a shared random effect, estimated by restricted maximum "
            "likelihood, and the intervals use Satterthwaite's degrees of freedom."
        )
    if any(fit.datum for group in groups for fit in group.fits.values()):
        sentences.append("For a loss coefficient near or below zero, absolute and not relative errors were minimised.")
    if within := _tolerances(laws.values()):
        sentences.append(f"A law is said to agree where the whole 95 % band of its deviation lies within {within}.")
    yield Text("Methods", "heading")
    yield Text(" ".join(sentences))
    sources = {law.title: law.source or (LAWS[name].source if name in LAWS else "") for name, law in laws.items()}
    references = [
        f"{title}: {source}".replace(f"{title}: {title}", title) for title, source in sources.items() if source
    ]
    references += dict.fromkeys(own.reference for own in inputs.properties if own.reference)
    references += [_METZNER_REED] * generalised + [_GUM] * propagated + [_LMFIT] * bool(models)
    if references:
        yield Items([("", f"{text}.") for text in references], "references")


def _named(name: str, fit: Fit) -> str:
    return fit.formula if fit.quantity else f"the {title_of(name)}"


def _tolerances(laws: Iterable[Comparison]) -> str:
    titles: dict[float, list[str]] = {}
    for law in laws:
        if law.tolerance_pct:
            titles.setdefault(law.tolerance_pct, []).append(law.title)
    if len(titles) == 1:
        return f"{plain(min(titles))} %"
    return listing((f"{plain(limit)} % ({listing(own, most=3)})" for limit, own in sorted(titles.items())), "or")


def _measured(inputs: Provenance) -> Iterator[str]:
    found = [ways.ways_in({*source.readings, *source.constants, *inputs.rig}) for source in inputs.sources]
    flows, losses = (dict.fromkeys(own[at].name for own in found if own[at]) for at in (0, 1))
    if flows and losses:
        yield f"Each run gave {listing(flows, 'or')}, with {listing(losses, 'or')}."
    rigs = [inputs.rig_si, *inputs.rig_si.get("pipes", {}).values()]
    stated = [{key for key, value in own.items() if value} for own in rigs]
    keys = set[str]().union(*stated, *({*source.readings, *source.constants} for source in inputs.sources))
    if any(spec["scale"] or spec["zero"] for own in rigs for spec in own.get("columns", {}).values()):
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
