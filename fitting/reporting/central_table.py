"""The central comparison: the fitted a + b Re^c and Blasius-type forms, and under them the published coefficients."""

from collections import Counter
from collections.abc import Iterator, Sequence

from fitting.comparison.agreement import signed
from fitting.correlations.models import form_of
from fitting.physics.laws import CLASSIC, LAWS, PER_FANNING
from fitting.reporting.blocks import Block, Grid, Text
from fitting.reporting.convention import TITLES, parameters_in, with_error
from fitting.storage.results import Group, Results
from fitting.vocabulary.phrases import listing, plain, shorten

PUBLISHED = (*CLASSIC, "blasius")
_MOST_GROUPS = 4
"""With more, only the form that has most coefficients is listed for each."""
_MOST_LISTED = 12
"""With more, the first few stand for the rest."""


def central_table(results: Results, convention: str) -> tuple[Grid, str] | None:
    """The table and its key. None where no group has such a fit or such a law."""
    groups = results.groups
    fitted = []
    listed = groups if len(groups) <= _MOST_LISTED else groups[:_MOST_GROUPS]
    for group in listed:
        own = list(_fitted_rows(group, convention, "Fitted" if len(groups) == 1 else f"{shorten(group.name, 20)}:"))
        fitted += own if len(groups) <= _MOST_GROUPS else own[:1]
    if len(groups) == 1:  # where the rows differ in a variable, a fit that uses it comes before those that pool them
        in_variables = {name: fit for name, fit in groups[0].fits.items() if fit.variables and fit.status == "ok"}
        fitted[:0] = [
            [f"Your {shorten(name, 20)}, in {listing(fit.variables)}", "", "", "", f"{fit.rms_pct:.1f} rms", ""]
            for name, fit in in_variables.items()
        ]
    published = [_published_row(name, groups, convention) for name in PUBLISHED if _is_compared(name, groups)]
    if not fitted and not published:
        return None
    header = [f"{TITLES[convention]}'s f", "a", "b", "c", "Deviation (%)", "Verdict"]
    return Grid(header, fitted + published, (1, 2, 3, 4), wide=True), _key(groups, bool(published))


def central_blocks(results: Results, convention: str) -> Iterator[Block]:
    if found := central_table(results, convention):
        yield Text("f = a + b Re^c, fitted and published", "heading")
        yield found[0]
        yield Text(found[1], "small")


def _fitted_rows(group: Group, convention: str, label: str) -> Iterator[list[str]]:
    forms = [form for name, fit in group.fits.items() if fit.n and (form := form_of(name, fit))]
    held_by_form = [(form, form.as_offset_power) for form in forms if form.as_offset_power is not None]
    for form, held in sorted(held_by_form, key=lambda pair: len(pair[1])):
        fit = group.fits[form.name]
        cells = {key: plain(value) for key, value in held.items()}
        if fit.status == "ok":
            cells |= {key: with_error(own) for key, own in parameters_in(form.name, fit, convention).items()}
        scatter = "" if fit.rms_pct is None else f"{fit.rms_pct:.1f} rms"
        status = "" if fit.status == "ok" else fit.status.replace("_", " ")
        yield [f"{label} {form.formula.removeprefix('f = ')}", *(cells.get(key, "–") for key in "abc"), scatter, status]


def _is_compared(name: str, groups: Sequence[Group]) -> bool:
    return any(name in group.comparisons and group.rows["turbulent"] for group in groups)


def _published_row(name: str, groups: Sequence[Group], convention: str) -> list[str]:
    law = LAWS[name]
    coefficients = [plain(law.coefficients[key] * (1 if key == "c" else PER_FANNING[convention])) for key in "abc"]
    compared = [(group, own) for group in groups if (own := group.comparisons.get(name)) and own.n]
    biases = [own.bias_pct or 0.0 for _, own in compared]
    verdicts = Counter("withheld" if group.in_doubt else own.agreement or "–" for group, own in compared)
    if not compared:
        return [law.label, *coefficients, "–", "out of range"]
    if len(groups) > 1:
        deviation = " to ".join(dict.fromkeys((signed(min(biases)), signed(max(biases)))))
        return [
            law.label,
            *coefficients,
            deviation,
            ", ".join(f"{word} in {count:,}" for word, count in verdicts.items()),
        ]
    low, high = compared[0][1].allowed_pct
    band = "" if low is None or high is None else f" ({signed(low)} to {signed(high)})"
    return [law.label, *coefficients, signed(biases[0]) + band, *verdicts]


def _key(groups: Sequence[Group], has_laws: bool) -> str:
    sentences = ["± is one standard error."]
    if has_laws:
        extent = ", from group to group" if len(groups) > 1 else ", with the extremes of its 95 % band in brackets"
        sentences.append(f"A law's deviation is the mean of law / measured − 1 inside its range{extent}.")
        tolerances = [own.tolerance_pct for group in groups[:1] for own in group.comparisons.values()]
        if tolerance := next(filter(None, tolerances), None):
            sentences.append(f"It agrees if all of that band lies within {plain(tolerance)} %.")
    if varied := dict.fromkeys(name for group in groups for name in group.varied):
        sentences.append(f"The fits of a, b and c and the laws pool the rows of every {listing(varied)}.")
    if len(groups) > _MOST_LISTED:
        sentences.append(f"The first {_MOST_GROUPS} of {len(groups):,} groups are listed.")
    return " ".join(sentences)
