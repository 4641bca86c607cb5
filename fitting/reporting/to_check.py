"""What to check in the rig or the file: the findings in brief and in full, or what was checked if there are none."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

from fitting.reporting.blocks import SHORT, Block, Edition, Heading, Item, Items, Text
from fitting.reporting.subject import Subject
from fitting.reporting.words.findings import title_of_kind
from fitting.rig.remedies import in_rig_terms
from fitting.storage.results import Finding, Group, Results, by_statement
from fitting.vocabulary.phrases import counted, listing, quoted

_MOST_OF_A_KIND = 3
_MOST_TESTS = 3
_MOST_GROUPS_IN_A_TERMINAL = 3
"""With more, a terminal has the findings only in brief."""
_MOST_GROUPS_WITH_EVERY_FINDING = 8
_OF_LOST_ROWS = ("file_skipped", "rows_not_used", "choked")
_CHECKED = {
    "labels": "a gap between labels",
    "order": "a change during the run",
    "outliers": "stray rows",
    "scatter": "a large scatter",
    "chart": "a gap to the Moody chart",
}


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
        yield Text(_what_was_checked(results))
    yield from map(Text, _own_values(results))


def findings_in_full(subject: Subject) -> Iterator[Block]:
    items = _with_tests(_in_full(subject.results))
    if items != in_brief(subject.results):
        yield Heading("Findings in full")
        yield Items(items)


def lost_rows_first(findings: Iterable[tuple[str, Finding]]) -> list[tuple[str, Finding]]:
    """Order the findings of several groups, each given with its group's name, so that those on lost rows lead."""
    return sorted(findings, key=lambda named: named[1].code not in _OF_LOST_ROWS)


def statements(group: Group) -> Iterator[Finding]:
    """Yield a group's findings. Causes that are named together come as one, with the options of them all."""
    for together in by_statement(group):
        first, options = together[0], {repr(own.settings): own for finding in together for own in finding.options}
        yield replace(first, title=first.title or title_of_kind(first.code), options=tuple(options.values()))


def _all_statements(results: Results) -> list[tuple[str, Finding]]:
    return lost_rows_first((group.name, finding) for group in results.groups for finding in statements(group))


def in_brief(results: Results) -> list[Item]:
    """Say what was seen and its cause, for each kind of finding. Of several groups, the first stands for the rest.

    Where only some groups have it, its advice is kept, as that says what their difference from the others means.
    """
    by_title: dict[str, list[tuple[str, Finding]]] = {}
    for name, finding in _all_statements(results):
        by_title.setdefault(finding.title, []).append((name, finding))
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
    for name, finding in _all_statements(results):
        if finding.code != "file_skipped":
            counts[finding.title] += 1
            whose = f" ({name})" if len(results.groups) > 1 else ""
            if counts[finding.title] <= most:
                items.append(Item(finding.message, f"{finding.title}{whose}.", finding.options))
        elif name == results.groups[0].name:  # every group has it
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


def _what_was_checked(results: Results) -> str:
    """Say in one line what the rows were tested for. Of several groups, it is what all of them were."""
    if any(group.checked is None for group in results.groups):
        return "These results have no finding, and do not record what was checked."
    checked = [group.checked for group in results.groups if group.checked]
    if not checked:
        return "The rows are too few to be checked."
    in_all = [words for key, words in _CHECKED.items() if all(key in keys for keys in checked)]
    line = f"Checked for {listing(in_all)}." if in_all else "The groups could not all be checked for the same things."
    if not any("chart" in keys for keys in checked):
        line += " A wrong size or calibration may not show."
    too_few = [quoted(group.name) for group in results.groups if not group.checked]
    if too_few:
        line += f" The rows of {listing(too_few, most=3)} are too few to be checked."
    return line


def _own_values(results: Results) -> list[str]:
    """Say which of the file's own columns agree: with all the pipes, or with other pieces by name."""
    of_pipes = [group.own_values for group in results.groups if not group.piece]
    sentences = [min(of_pipes)] if of_pipes and all(of_pipes) else []
    for sentence in dict.fromkeys(group.own_values for group in results.groups if group.piece and group.own_values):
        names = [group.name for group in results.groups if group.piece and group.own_values == sentence]
        sentences.append(sentence if len(names) == len(results.groups) else f"{listing(names, most=4)}: {sentence}")
    return sentences
