"""Sentences that the report and the terminal summary share."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from fitting.assessment.piece_results import coefficient_in_words
from fitting.assessment.record import title_of_kind
from fitting.assessment.scatter_findings import TOO_LARGE_PCT
from fitting.correlations.form_error import band_in_words, scatter_in_words
from fitting.correlations.models import title_of
from fitting.physics.laws import CLASSIC
from fitting.reporting.central_table import PUBLISHED
from fitting.reporting.convention import SYMBOLS, formula_of, parameters_in, whose_f
from fitting.rig.remedies import in_rig_terms, reworded, toml_lines
from fitting.storage.provenance import Properties, Provenance, Source
from fitting.storage.results import Comparison, Finding, Group, Results, by_rank
from fitting.vocabulary.phrases import (
    counted,
    listing,
    percent,
    plain,
    quoted,
    reynolds_span,
    rounded_to,
    shear_rate_span,
)
from fitting.vocabulary.roles import noun

_MOST_OF_A_KIND = 3
_MOST_TESTS = 3
_MOST_IN_A_HEADLINE = 6


def headline(results: Results) -> str:
    if len(results.groups) == 1:
        return results.groups[0].conclusion
    rows = sum(group.rows["total"] for group in results.groups)
    sentences = [f"{counted(rows, 'row')} in {counted(len(results.groups), 'group')}, fitted separately."]
    if any(group.piece for group in results.groups):
        pieces = [
            f"{group.name}: {coefficient_in_words(group.piece, group.fits, group.best_model)}"
            for group in results.groups[:_MOST_IN_A_HEADLINE]
            if group.piece
        ]
        return " ".join((*sentences, *pieces))
    tested = [item for item in results.differences if item.differ is not None]
    differing = sum(bool(item.differ) for item in tested)
    if len(tested) == 1:
        sentences.append(tested[0].verdict)
    elif tested:
        sentences.append(f"There is a significant difference in {differing:,} of the {len(tested):,} pairs compared.")
    return " ".join(sentences)


def correlation(group: Group, convention: str) -> str:
    """The best model with its numbers, in plain text."""
    if not group.best_model:
        return ""
    name, fit = group.best_model, group.fits[group.best_model]
    values = ", ".join(
        f"{SYMBOLS.get(key, key)} = {rounded_to(item.value, item.stderr and item.stderr / 10)}"
        for key, item in parameters_in(name, fit, convention).items()
    )
    return f"{formula_of(name, fit, convention) or name}, with {values}"


def accuracy(group: Group, convention: str) -> str:
    """What the best model is, where it holds, and how well."""
    if not group.best_model:
        return "No model could be fitted." if group.fits else "None is given."
    fit = group.fits[group.best_model]
    if curve := fit.flow_curve:
        what, span = " with stresses in Pa", shear_rate_span(curve.shear_rate[0], curve.shear_rate[-1])
    else:
        what = whose_f(group.best_model, fit, convention)
        ranges = (
            f"{name} {plain(own.low)} to {plain(own.high)}" for name, own in fit.variables.items() if own.levels != 1
        )
        span = listing((reynolds_span(fit.band.reynolds[0], fit.band.reynolds[-1]), *ranges))
    left_out = (
        " No systematic error was stated, so none is included." if group.includes_systematic_errors is False else ""
    )
    return (
        f"This is the {title_of(group.best_model)}{what}, fitted to {counted(fit.n, 'row')} over {span}. "
        f"They differ from it by {scatter_in_words(fit)}; {band_in_words(fit)}.{left_out}"
    )


def laws_asked_for(results: Results) -> list[str]:
    return [*results.inputs.rig_si.get("compare", ()), *results.inputs.rig_si.get("laws", ())]


def further_laws(group: Group, asked: Iterable[str]) -> list[Comparison]:
    """Those worth a word beside the central table: a better one if none there agrees, those asked for, and laminar."""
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


def verdicts(group: Group, asked: Iterable[str] = ()) -> list[str]:
    """Those that the central table lacks."""
    if group.in_doubt:
        return ["No verdict is given until the finding below is settled."]
    sentences = [law.verdict for law in further_laws(group, asked)]
    if any(law.n for name, law in group.comparisons.items() if name in CLASSIC):
        return sentences
    cause = "no turbulent row lies in their range"
    if group.rheology and group.rheology.kind != "newtonian":
        cause = "the fluid is not Newtonian"
    elif group.minor_loss and group.minor_loss.assumed_law and group.minor_loss.regime == "turbulent":
        cause = "a law was assumed for the minor loss"
    return [f"Lees, Hermann and Nikuradse do not apply: {cause}.", *sentences]


def all_clear(results: Results) -> str:
    fits = [group.fits[group.best_model] for group in results.groups if group.best_model and not group.varied]
    if noisy := [fit for fit in fits if (fit.rms_pct or 0.0) > TOO_LARGE_PCT]:
        if all((fit.weighted_rms_pct or math.inf) < TOO_LARGE_PCT for fit in noisy):
            return "Some rows are too noisy to show a fault of the rig. The others show none."
        return (
            f"The rows scatter by {percent(max(fit.rms_pct or 0.0 for fit in noisy))}, "
            "which would hide most faults of a rig."
        )
    if all(group.piece for group in results.groups):
        return "No fault was found. But a wrong size, calibration or unit only shifts the result, so it may not show."
    if varied := dict.fromkeys(name for group in results.groups for name in group.varied):
        return (
            f"No fault was found. But {listing(varied)} may move f off the Moody chart, so a wrong bore, "
            "gain or zero may not show."
        )
    if unfitted := [quoted(group.name) for group in results.groups if not group.best_model]:
        if len(unfitted) == len(results.groups):
            return "The rows are too few to check the rig."
        return f"No fault was found, but the rows of {listing(unfitted, most=3)} are too few to be checked."
    if any(group.drag_reduction or (group.rheology and group.rheology.inferred) for group in results.groups):
        return "No fault was found. But with a fluid whose behaviour is unknown, a wrong bore or gain may not show."
    if any(law.agreement == "differs" for group in results.groups if (law := group.comparisons.get("laminar"))):
        return (
            "The laminar rows depart from theory, and no wrong bore, zero or viscosity explains that well. "
            "Check the entry length."
        )
    return "Nothing in the rows points to a fault of the rig."


def own_values(results: Results) -> list[str]:
    """On the file's own columns that agree: with all the groups of a sort of piece, or with one piece by name."""
    pipes = [group.own_values for group in results.groups if not group.piece]
    sentences = [min(pipes)] if pipes and all(pipes) else []
    for sentence in dict.fromkeys(group.own_values for group in results.groups if group.piece and group.own_values):
        names = [group.name for group in results.groups if group.piece and group.own_values == sentence]
        sentences.append(sentence if len(names) == len(results.groups) else f"{listing(names, most=4)}: {sentence}")
    return sentences


def in_words(message: str) -> str:
    """With the settings that it names as a rig has them. The first bare name is said to be a setting."""
    bare_names: list[str] = []

    def spell(settings: Mapping[str, Any]) -> str:
        text = ", ".join(toml_lines(settings))
        if None not in settings.values():
            return text
        bare_names.append(text)
        return quoted(text) if bare_names[1:] else f"{quoted(text)} in the settings"

    return reworded(re.sub(r"^`(\w+)`", r"\1", message), spell)


def in_brief(results: Results) -> list[tuple[str, str]]:
    """What was seen and its cause, for each kind of finding. Of several groups, the first stands for the rest.

    Where only some groups have it, its advice is kept, as that says what their difference from the others means.
    """

    def brief(finding: Finding) -> str:
        return f"{finding.seen} {finding.cause}".strip() or finding.message

    kinds: dict[str, list[tuple[str, Finding]]] = {}
    for group in results.groups:
        for finding in statements(group):
            kinds.setdefault(finding.title, []).append((group.name, finding))
    if len(results.groups) == 1:
        return [(f"{title}.", brief(finding)) for title, own in kinds.items() for _, finding in own[:_MOST_OF_A_KIND]]
    lines = []
    for title, own in kinds.items():
        count, (name, finding) = len({name for name, _ in own}), own[0]
        text = brief(finding) if count == len(results.groups) else finding.message
        lines.append((f"{title}, in {counted(count, 'group')}.", f"In {quoted(name)}: {text}"))
    return lines


def statements(group: Group) -> Iterator[Finding]:
    """Causes that are named together are one statement, with the options of them all."""
    for message in dict.fromkeys(finding.message for finding in group.findings):
        own = [finding for finding in group.findings if finding.message == message]
        options = {repr(option.settings): option for finding in own for option in finding.options}
        yield replace(own[0], title=own[0].title or title_of_kind(own[0].code), options=tuple(options.values()))


def findings(results: Results) -> list[tuple[str, str]]:
    """Each finding under its title. Among many groups, the first few of each kind stand for the rest."""
    items, counts = [], Counter[str]()
    most = _MOST_OF_A_KIND if len(results.groups) > 8 else math.inf
    for group in results.groups:
        for finding in statements(group):
            if finding.code == "file_skipped":  # every group has it
                items += [(f"{finding.title}.", finding.message)] if group is results.groups[0] else []
                continue
            counts[finding.title] += 1
            if counts[finding.title] <= most:
                whose = f" ({group.name})" if len(results.groups) > 1 else ""
                items.append((f"{finding.title}{whose}.", finding.message + _how_to_test(finding)))
    more = [
        (f"{title}.", f"Also in {counted(count - _MOST_OF_A_KIND, 'more group')}; see results.json.")
        for title, count in counts.items()
        if count > most
    ]
    return items + more


def _how_to_test(finding: Finding) -> str:
    tests = [
        f"{in_rig_terms(option.settings)} ({option.label[0].lower()}{option.label[1:]})"
        for option in finding.options[:_MOST_TESTS]
    ]
    return f" Try {'; or '.join(tests)}." if tests else ""


def columns_of(source: Source) -> Iterator[tuple[str, str, str, str]]:
    """Role, columns, unit and remarks."""
    for role, reading in source.readings.items():
        name = (
            " uncertainty of ".join(role.replace("relative_", "").split(".")).replace("_", " ") if "." in role else role
        )
        yield name, ", ".join(reading.columns), reading.unit, reading.how
    yield from (
        (f"variable {name}", header, "", "used as written, with no change of unit")
        for name, header in source.variables.items()
    )


def properties_in_words(properties: Properties) -> str:
    given = listing(map(noun, properties.except_for))
    return properties.description + (f", except for the {given} given" if given else "")


def general_notes(provenance: Provenance, most: int = 30, routine: bool = True) -> list[str]:
    """Those that are about no one table. The ``routine`` ones name the properties and the unused columns."""
    notes = list(provenance.notes[:most])
    if len(provenance.notes) > most:
        notes.append(f"{len(provenance.notes) - most:,} more notes are stored with the results.")
    if routine:
        notes += [f"Source of the properties: {properties_in_words(own)}." for own in provenance.properties[:most]]
    if routine and (others := _other_columns(provenance)):
        notes.append(f"Copied to the output, but not used for the results: {listing(map(quoted, others))}.")
    return notes


def _other_columns(provenance: Provenance) -> list[str]:
    """On a bench, one piece's loss is none of those, though the other pieces carry it."""
    used = {name for source in provenance.sources for own in source.readings.values() for name in own.columns}
    used = {*(used if provenance.rig.get("pipes") else ()), *provenance.rig_si.get("by", ())}
    used |= {name for source in provenance.sources for name in source.variables.values()}
    names = (name.removeprefix("input_") for name in provenance.carried)
    return [name for name in names if name not in used]


def alike_sources(provenance: Provenance) -> list[tuple[Source, list[str]]]:
    """Each way in which tables were read, with the titles of those read that way."""
    ways: dict[str, tuple[Source, list[str]]] = {}
    for source in provenance.sources:
        ways.setdefault(repr((source.readings, source.layout, source.notes)), (source, []))[1].append(source.title)
    return list(ways.values())


def settings(rig: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in rig.items():
        if (
            isinstance(value, dict)
            and key
            in ("pipes", "fluids", "columns", "random", "systematic", "leave_out", "formulas", "laws", "variables")
            and not prefix
        ):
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
