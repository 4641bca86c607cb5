"""The central comparison: the fitted a + b Re^c and Blasius-type forms, and under them the published coefficients."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from fitting.correlations.models import form_of
from fitting.physics.laws import CLASSIC, LAWS, PER_FANNING
from fitting.reporting.blocks import FULL, Block, Grid, Heading, columns_of
from fitting.reporting.convention import TITLES, parameters_in, with_error
from fitting.reporting.subject import Subject
from fitting.storage.results import Comparison, Group, by_rank
from fitting.vocabulary.phrases import listing, plain, quoted, shorten, signed

PUBLISHED = (*CLASSIC, "blasius")
_MOST_GROUPS = 4
"""With more, only the form that has most coefficients is listed for each."""
_MOST_LISTED = 12
"""With more, the first few stand for the rest."""


def central_table(subject: Subject) -> Iterator[Block]:
    """Yield the table under its heading, or nothing where no group has such a fit or such a law."""
    groups, convention = subject.results.groups, subject.convention
    rows = _fitted_rows(groups, convention)
    rows += [_published_row(name, groups, convention) for name in PUBLISHED if _is_compared(name, groups)]
    if rows:
        header = [f"{TITLES[convention]}'s f", "a", "b", "c", "Deviation (%)", "Verdict"]
        yield Heading("f = a + b Re^c, fitted and published", shown_in=FULL)
        yield Grid(columns_of(header, rows, (1, 2, 3, 4)), _key(groups), wide=True)


def further_laws(group: Group, asked: Iterable[str]) -> list[Comparison]:
    """Return the laws worth a word beside the table: one that agrees if none there does, those asked for, laminar."""
    laws = {name: law for name, law in group.comparisons.items() if law.n}
    in_the_table = [laws[name] for name in PUBLISHED if name in laws]
    most_rows = max((law.n for law in laws.values() if law.rank), default=0)
    wide = [law for law in by_rank(laws.values()) if law.rank and law.n >= 0.8 * most_rows]
    further = []
    if not any(law.agreement == "agrees" for law in wide if law in in_the_table):
        further = [law for law in wide if law.agreement == "agrees" or not in_the_table][:1]
    named = (group.comparisons.get(name) for name in asked if name != "laminar")
    further += [law for law in named if law and law not in (*in_the_table, *further)]
    if "laminar" in laws and (laws["laminar"].n >= 3 or not (in_the_table or further)):
        further.append(laws["laminar"])
    return further


def _fitted_rows(groups: Sequence[Group], convention: str) -> list[list[str]]:
    if len(groups) == 1:  # where the rows differ in a variable, a fit that uses it comes before those that pool them
        in_variables = [
            [f"Your formula {quoted(shorten(name, 12))}", "", "", "", f"{fit.rms_pct:.1f} rms", ""]
            for name, fit in groups[0].fits.items()
            if fit.variables and fit.status == "ok"
        ]
        return [*in_variables, *_rows_of_group(groups[0], convention, "Fitted")]
    listed = groups if len(groups) <= _MOST_LISTED else groups[:_MOST_GROUPS]
    rows = []
    for group in listed:
        forms = list(_rows_of_group(group, convention, f"{shorten(group.name, 20)}:"))
        rows += forms if len(groups) <= _MOST_GROUPS else forms[:1]
    return rows


def _rows_of_group(group: Group, convention: str, label: str) -> Iterator[list[str]]:
    """Yield a row for each form that is a case of a + b Re^c, the one with the most free coefficients first."""
    forms = [form_of(name, fit) for name, fit in group.fits.items() if fit.n]
    held_by_form = [(form, form.as_offset_power) for form in forms if form and form.as_offset_power is not None]
    for form, held in sorted(held_by_form, key=lambda pair: len(pair[1])):
        fit = group.fits[form.name]
        cells, status = {}, fit.status.replace("_", " ")
        if fit.status == "ok":
            cells = {key: plain(value) for key, value in held.items()}
            cells |= {key: with_error(value) for key, value in parameters_in(form.name, fit, convention).items()}
            status = ""
        scatter = "" if fit.rms_pct is None else f"{fit.rms_pct:.1f} rms"
        yield [f"{label} {form.formula.removeprefix('f = ')}", *(cells.get(key, "–") for key in "abc"), scatter, status]


def _is_compared(name: str, groups: Sequence[Group]) -> bool:
    return any(name in group.comparisons and group.rows["turbulent"] for group in groups)


def _published_row(name: str, groups: Sequence[Group], convention: str) -> list[str]:
    law = LAWS[name]
    coefficients = [plain(law.coefficients[key] * (1 if key == "c" else PER_FANNING[convention])) for key in "abc"]
    compared = [group for group in groups if name in group.comparisons and group.comparisons[name].n]
    verdicts = Counter(verdict_word(group, group.comparisons[name]) for group in compared)
    if not compared:
        return [law.label, *coefficients, "–", "out of range"]
    if len(groups) == 1:
        return [law.label, *coefficients, _deviation(groups[0].comparisons[name]), *verdicts]
    biases = [group.comparisons[name].bias_pct or 0.0 for group in compared]
    deviation = " to ".join(dict.fromkeys((signed(min(biases)), signed(max(biases)))))
    return [law.label, *coefficients, deviation, ", ".join(f"{word} ({count:,})" for word, count in verdicts.items())]


def verdict_word(group: Group, law: Comparison) -> str:
    return "withheld" if group.in_doubt else law.agreement or "–"


def _deviation(law: Comparison) -> str:
    """Give the mean deviation and its limits. The mean is unweighted, so it is left out if it lies outside them."""
    mean, (low, high) = law.bias_pct or 0.0, law.allowed_pct
    if low is None or high is None or signed(low) == signed(high):
        return signed(mean)
    limits = f"({signed(low)} to {signed(high)})"
    return f"{signed(mean)} {limits}" if low - 0.05 <= mean <= high + 0.05 else limits


def _key(groups: Sequence[Group]) -> str:
    sentences = []
    if any(fit.status == "ok" and fit.rows == "turbulent" for group in groups for fit in group.fits.values()):
        sentences.append("± is one standard error.")
    laws = [law for group in groups for name, law in group.comparisons.items() if name in PUBLISHED and law.n]
    if laws and len(groups) > 1:
        sentences.append(
            "Deviation is law / measured − 1, as the range of the groups' means. "
            "The number after a verdict is how many groups got it."
        )
    elif laws:
        sentences.append("Deviation is law / measured − 1: the mean, then its extremes over the range, at 95 %.")
    tolerance = next((law.tolerance_pct for law in laws if law.tolerance_pct), None)
    if tolerance:
        sentences.append(f"Agrees: surely within {plain(tolerance)} % at all rows in the law's range.")
        sentences.append("Differs: surely beyond that somewhere.")
    varied = dict.fromkeys(name for group in groups for name in group.varied)
    if varied:
        sentences.append(f"The built-in fits and the published laws take no account of {listing(varied)}.")
    if len(groups) > _MOST_LISTED:
        sentences.append(f"The first {_MOST_GROUPS} of {len(groups):,} groups are listed.")
    return " ".join(sentences)
