"""Sentences that the report and the terminal summary share."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from fitting.errors import Option
from fitting.reporting.convention import SYMBOLS, TITLES, formula_of, parameters_in
from fitting.rig.remedies import in_rig_terms
from fitting.storage.provenance import Provenance, Source
from fitting.storage.results import Group, Results
from fitting.vocabulary.phrases import counted, listing, plain, reynolds_span, rounded_to

_MOST_OF_A_KIND = 3
_MOST_TESTS = 3


def headline(results: Results) -> str:
    if len(results.groups) == 1:
        return results.groups[0].conclusion
    rows = sum(group.rows["total"] for group in results.groups)
    sentences = [f"{counted(rows, 'row')} in {counted(len(results.groups), 'group')}, fitted separately."]
    models = Counter(group.best_model or "none" for group in results.groups)
    sentences.append(f"Best model: {listing(f'{name} for {count:,}' for name, count in models.most_common())}.")
    laws = [law for group in results.groups for law in group.comparisons.values() if law.agreement and law.n]
    agreeing = Counter(law.title for law in laws if law.agreement == "agrees")
    if laws:
        limit = f"within {plain(laws[0].tolerance_pct or 0.0)} %"
        counts = listing((f"{title} with {count:,}" for title, count in agreeing.most_common(3)))
        sentences.append(f"Agreeing {limit}: {counts}." if counts else f"No published law is shown to agree {limit}.")
    if tested := [item for item in results.differences if item.differ is not None]:
        differ = sum(bool(item.differ) for item in tested)
        sentences.append(
            f"Of {counted(len(tested), 'pair')} of groups tested, {differ:,} {'differs' if differ == 1 else 'differ'}."
        )
    return " ".join(sentences)


def correlation(group: Group, convention: str) -> str:
    """The best model with its numbers."""
    if not group.best_model:
        return ""
    name, fit = group.best_model, group.fits[group.best_model]
    own = parameters_in(name, fit, convention)
    values = ", ".join(
        f"{SYMBOLS.get(key, key)} = {rounded_to(item.value, item.stderr and item.stderr / 10)}"
        for key, item in own.items()
    )
    return f"{formula_of(name, fit, convention) or name}, with {values}" + (
        ""
        if fit.flow_curve
        else f" ({TITLES[convention]}, {reynolds_span(fit.band.reynolds[0], fit.band.reynolds[-1])})"
    )


def statements(group: Group) -> Iterator[tuple[str, str, list[Option]]]:
    """The title, the message and the tests of each finding. Causes that are named together share one."""
    for message in dict.fromkeys(finding.message for finding in group.findings):
        own = [finding for finding in group.findings if finding.message == message]
        leading, rivals = (
            [item.code.replace("_", " ") for item in own if bool(item.evidence.get("rival")) == is_rival]
            for is_rival in (False, True)
        )
        title = ", or ".join([" and ".join(leading), *rivals]).capitalize()
        yield title, message, list({repr(option.settings): option for item in own for option in item.options}.values())


def findings(results: Results) -> list[tuple[str, str]]:
    """Each finding under its title. Among many groups, the first few of each kind stand for the rest."""
    items, seen = [], Counter[str]()
    most = _MOST_OF_A_KIND if len(results.groups) > 8 else 99
    for group in results.groups:
        for title, message, options in statements(group):
            shared = title == "File skipped"
            if shared and group is not results.groups[0]:
                continue
            seen[title] += 1
            tests = [in_rig_terms(option.settings) for option in options[:_MOST_TESTS]]
            tests = [test for test in tests if test not in message]
            if seen[title] <= most or shared:
                title += "." if shared or len(results.groups) == 1 else f" ({group.name})."
                items.append((title, message + f" To test it: {'; or '.join(tests)}." * bool(tests)))
    more = [
        (f"{title}.", f"Also in {counted(count - most, 'more group')}; see results.json.")
        for title, count in seen.items()
        if count > most and title != "File skipped"
    ]
    return items + more


def columns_of(source: Source) -> Iterator[tuple[str, str, str, str]]:
    """Role, columns, unit and remarks."""
    for role, reading in source.readings.items():
        name = (
            " uncertainty of ".join(role.replace("relative_", "").split(".")).replace("_", " ") if "." in role else role
        )
        yield name, ", ".join(reading.columns), reading.unit, reading.how


def alike_sources(provenance: Provenance) -> list[tuple[Source, list[str]]]:
    """Each way in which tables were read, with the titles of those read that way."""
    ways: dict[str, tuple[Source, list[str]]] = {}
    for source in provenance.sources:
        ways.setdefault(repr((source.readings, source.notes)), (source, []))[1].append(source.title)
    return list(ways.values())


def settings(rig: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in rig.items():
        if isinstance(value, dict) and key in ("pipes", "fluids", "columns", "random", "systematic") and not prefix:
            yield from settings(value, f"{key}.")
        else:
            yield prefix + key, _setting(value)


def _setting(value: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{key} = {_setting(item)}" for key, item in value.items())
    if isinstance(value, list):
        return ", ".join(map(_setting, value))
    return (
        str(value).lower() if isinstance(value, bool) else plain(value, 8) if isinstance(value, float) else str(value)
    )
