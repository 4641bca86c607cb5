"""The central comparison: the fitted a + b Re^c and Blasius-type forms, and under them the published coefficients."""

from collections import Counter
from collections.abc import Iterator, Sequence

from fitting.correlations.models import form_of
from fitting.physics.laws import CLASSIC, LAWS, PER_FANNING
from fitting.reporting.blocks import Block, Grid, Text
from fitting.reporting.convention import TITLES, parameters_in, with_error
from fitting.storage.results import Comparison, Group, Results
from fitting.vocabulary.phrases import listing, plain, quoted, shorten, signed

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
            [f"Your formula {quoted(shorten(name, 12))}", "", "", "", f"{fit.rms_pct:.1f} rms", ""]
            for name, fit in in_variables.items()
        ]
    published = [_published_row(name, groups, convention) for name in PUBLISHED if _is_compared(name, groups)]
    if not fitted and not published:
        return None
    has_errors = any(fit.status == "ok" for group in groups for fit in group.fits.values() if fit.rows == "turbulent")
    header = [f"{TITLES[convention]}'s f", "a", "b", "c", "Deviation (%)", "Verdict"]
    return Grid(header, fitted + published, (1, 2, 3, 4), wide=True), _key(groups, has_errors)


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
        cells = {key: plain(value) for key, value in held.items() if fit.status == "ok"}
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
            ", ".join(f"{word} ({count:,})" for word, count in verdicts.items()),
        ]
    return [law.label, *coefficients, _deviation(compared[0][1]), *verdicts]


def _deviation(law: Comparison) -> str:
    """The limits give noisy rows less weight, and the plain mean does not. So it is left out if they disagree."""
    mean, (low, high) = law.bias_pct or 0.0, law.allowed_pct
    if low is None or high is None or signed(low) == signed(high):
        return signed(mean)
    limits = f"({signed(low)} to {signed(high)})"
    return f"{signed(mean)} {limits}" if low - 0.05 <= mean <= high + 0.05 else limits


def _key(groups: Sequence[Group], has_errors: bool) -> str:
    sentences = ["± is one standard error."] if has_errors else []
    laws = [law for group in groups for name, law in group.comparisons.items() if name in PUBLISHED and law.n]
    if laws and len(groups) > 1:
        sentences.append(
            "Deviation is law / measured − 1, as the range of the groups' means. "
            "The number after a verdict is how many groups got it."
        )
    elif laws:
        sentences.append("Deviation is law / measured − 1: the mean, then its extremes over the range, at 95 %.")
    if tolerance := next((law.tolerance_pct for law in laws if law.tolerance_pct), None):
        sentences.append(
            f"A law agrees if it is surely within {plain(tolerance)} % at all rows in its own range of Re, "
            "and differs if somewhere it is surely not."
        )
    if varied := dict.fromkeys(name for group in groups for name in group.varied):
        sentences.append(f"The built-in fits and the published laws take no account of {listing(varied)}.")
    if len(groups) > _MOST_LISTED:
        sentences.append(f"The first {_MOST_GROUPS} of {len(groups):,} groups are listed.")
    return " ".join(sentences)
