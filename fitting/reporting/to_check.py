"""What to check in the rig or the file: the findings in brief and in full, or why there are none."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from fitting.assessment.scatter_findings import TOO_LARGE_PCT
from fitting.reporting.blocks import SHORT, Block, Edition, Heading, Item, Items, Text
from fitting.reporting.subject import Subject
from fitting.reporting.words.findings import title_of_kind
from fitting.rig.remedies import in_rig_terms
from fitting.storage.results import Finding, Group, Results, by_statement
from fitting.vocabulary.phrases import counted, listing, percent, quoted

_MOST_OF_A_KIND = 3
_MOST_TESTS = 3
_MOST_GROUPS_IN_A_TERMINAL = 3
"""With more, a terminal has the findings only in brief."""
_MOST_GROUPS_WITH_EVERY_FINDING = 8


def what_to_check(subject: Subject) -> Iterator[Block]:
    """List the findings. A report has them in brief here, and in full further on."""
    results = subject.results
    yield Heading("What to check")
    if any(group.findings for group in results.groups):
        brief, full = in_brief(results), _in_full(results)
        is_few = len(results.groups) <= _MOST_GROUPS_IN_A_TERMINAL
        yield Items(_with_tests(full) if is_few else brief, "findings", shown_in=SHORT)
        yield Items(full, "findings", shown_in=Edition.PAGE)
        yield Items(brief, "findings", shown_in=Edition.REPORT | Edition.NOTEBOOK)
    else:
        yield Text(_all_clear(results))
    yield from map(Text, _own_values(results))


def findings_in_full(subject: Subject) -> Iterator[Block]:
    items = _with_tests(_in_full(subject.results))
    if items != in_brief(subject.results):
        yield Heading("Findings in full")
        yield Items(items)


def statements(group: Group) -> Iterator[Finding]:
    """Yield a group's findings. Causes that are named together come as one, with the options of them all."""
    for together in by_statement(group):
        first, options = together[0], {repr(own.settings): own for finding in together for own in finding.options}
        yield replace(first, title=first.title or title_of_kind(first.code), options=tuple(options.values()))


def in_brief(results: Results) -> list[Item]:
    """Say what was seen and its cause, for each kind of finding. Of several groups, the first stands for the rest.

    Where only some groups have it, its advice is kept, as that says what their difference from the others means.
    """
    by_title: dict[str, list[tuple[str, Finding]]] = {}
    for group in results.groups:
        for finding in statements(group):
            by_title.setdefault(finding.title, []).append((group.name, finding))
    items = []
    for title, cases in by_title.items():
        if len(results.groups) == 1:
            items += [Item(_seen_and_cause(finding), f"{title}.") for _, finding in cases[:_MOST_OF_A_KIND]]
            continue
        count, (name, finding) = len({name for name, _ in cases}), cases[0]
        text = _seen_and_cause(finding) if count == len(results.groups) else finding.message
        items.append(Item(f"In {quoted(name)}: {text}", f"{title}, in {counted(count, 'group')}."))
    return items


def _seen_and_cause(finding: Finding) -> str:
    return f"{finding.seen} {finding.cause}".strip() or finding.message


def _in_full(results: Results) -> list[Item]:
    """Give each finding with its options. Among many groups, the first few of each kind stand for the rest."""
    items, counts = [], Counter[str]()
    most = _MOST_OF_A_KIND if len(results.groups) > _MOST_GROUPS_WITH_EVERY_FINDING else math.inf
    for group in results.groups:
        whose = f" ({group.name})" if len(results.groups) > 1 else ""
        for finding in statements(group):
            if finding.code != "file_skipped":
                counts[finding.title] += 1
                if counts[finding.title] <= most:
                    items.append(Item(finding.message, f"{finding.title}{whose}.", finding.options))
            elif group is results.groups[0]:  # every group has it
                items.append(Item(finding.message, f"{finding.title}.", finding.options))
    for title, count in counts.items():
        if count > most:
            others = counted(count - _MOST_OF_A_KIND, "more group")
            items.append(Item(f"Also in {others}; see results.json.", f"{title}."))
    return items


def _with_tests(items: list[Item]) -> list[Item]:
    """Put the options into words, for where there can be no buttons."""
    worded = []
    for text, lead, options in items:
        tests = [
            f"{in_rig_terms(option.settings)} ({option.label[0].lower()}{option.label[1:]})"
            for option in options[:_MOST_TESTS]
        ]
        worded.append(Item(f"{text} Try {'; or '.join(tests)}." if tests else text, lead))
    return worded


def _all_clear(results: Results) -> str:
    """Say that there is no finding, and what could have been missed all the same."""
    groups = results.groups
    fits = [group.fits[group.best_model] for group in groups if group.best_model and not group.varied]
    noisy = [fit for fit in fits if (fit.rms_pct or 0.0) > TOO_LARGE_PCT]
    varied = dict.fromkeys(name for group in groups for name in group.varied)
    unfitted = [quoted(group.name) for group in groups if not group.best_model]
    if noisy and all((fit.weighted_rms_pct or math.inf) < TOO_LARGE_PCT for fit in noisy):
        return "Some rows are too noisy to show a fault of the rig. The others show none."
    if noisy:
        scatter = max(fit.rms_pct or 0.0 for fit in noisy)
        return f"The rows scatter by {percent(scatter)}, which would hide most faults of a rig."
    if all(group.piece for group in groups):
        return "No fault was found. But a wrong size, calibration or unit only shifts the result, so it may not show."
    if varied:
        return (
            f"No fault was found. But {listing(varied)} may move f off the Moody chart, so a wrong bore, "
            "gain or zero may not show."
        )
    if len(unfitted) == len(groups):
        return "The rows are too few to check the rig."
    if unfitted:
        return f"No fault was found, but the rows of {listing(unfitted, most=3)} are too few to be checked."
    if any(group.drag_reduction or (group.rheology and group.rheology.inferred) for group in groups):
        return "No fault was found. But with a fluid whose behaviour is unknown, a wrong bore or gain may not show."
    if any(group.comparisons["laminar"].agreement == "differs" for group in groups if "laminar" in group.comparisons):
        return (
            "The laminar rows depart from theory, and no wrong bore, zero or viscosity explains that well. "
            "Check the entry length."
        )
    return "Nothing in the rows points to a fault of the rig."


def _own_values(results: Results) -> list[str]:
    """Say which of the file's own columns agree: with all the pipes, or with other pieces by name."""
    of_pipes = [group.own_values for group in results.groups if not group.piece]
    sentences = [min(of_pipes)] if of_pipes and all(of_pipes) else []
    for sentence in dict.fromkeys(group.own_values for group in results.groups if group.piece and group.own_values):
        names = [group.name for group in results.groups if group.piece and group.own_values == sentence]
        sentences.append(sentence if len(names) == len(results.groups) else f"{listing(names, most=4)}: {sentence}")
    return sentences
