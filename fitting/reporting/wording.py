"""Sentences and names that several sections of the document share."""

import re
from collections.abc import Mapping
from typing import Any

from fitting.correlations.models import title_of
from fitting.reporting.convention import SYMBOLS, formula_of, parameters_in, whose_f
from fitting.reporting.words.fits import band_in_words, scatter_in_words, why_no_best_fit
from fitting.reporting.words.pieces import coefficient_in_words
from fitting.rig.keys import KEYS
from fitting.rig.remedies import reworded, toml_lines
from fitting.storage.results import Group, Results
from fitting.vocabulary.phrases import counted, listing, plain, quoted, reynolds_span, rounded_to, shear_rate_span

_MOST_IN_A_HEADLINE = 6


def headline(results: Results) -> str:
    """Sum up all the results in a sentence or two."""
    groups = results.groups
    if len(groups) == 1:
        return groups[0].conclusion
    rows = sum(group.rows["total"] for group in groups)
    sentences = [f"{counted(rows, 'row')} in {counted(len(groups), 'group')}, fitted separately."]
    tested = [pair for pair in results.differences if pair.differ is not None]
    if any(group.piece for group in groups):
        for group in groups[:_MOST_IN_A_HEADLINE]:
            if group.piece:
                sentences.append(f"{group.name}: {coefficient_in_words(group.piece, group.fits, group.best_model)}")
    elif len(tested) == 1:
        sentences.append(tested[0].verdict)
    elif tested:
        differing = sum(bool(pair.differ) for pair in tested)
        sentences.append(f"There is a significant difference in {differing:,} of the {len(tested):,} pairs compared.")
    return " ".join(sentences)


def correlation(group: Group, convention: str) -> str:
    """Give the best model with its numbers, in plain text."""
    if not group.best_model:
        return ""
    name, fit = group.best_model, group.fits[group.best_model]
    values = ", ".join(
        f"{SYMBOLS.get(key, key)} = {rounded_to(parameter.value, parameter.stderr and parameter.stderr / 10)}"
        for key, parameter in parameters_in(name, fit, convention).items()
    )
    return f"{formula_of(name, fit, convention) or name}, with {values}"


def accuracy(group: Group, convention: str) -> str:
    """Say what the best model is, where it holds, and how well."""
    if not group.best_model:
        return why_no_best_fit(group.fits) if group.fits else "None is given."
    fit = group.fits[group.best_model]
    if fit.flow_curve:
        gives = " with stresses in Pa"
        spans = [shear_rate_span(fit.flow_curve.shear_rate[0], fit.flow_curve.shear_rate[-1])]
    else:
        gives = whose_f(group.best_model, fit, convention)
        spans = [reynolds_span(fit.band.reynolds[0], fit.band.reynolds[-1])]
        for name, variable in fit.variables.items():
            if variable.levels != 1:
                spans.append(f"{name} {plain(variable.low)} to {plain(variable.high)}")
    text = (
        f"This is the {title_of(group.best_model)}{gives}, fitted to {counted(fit.n, 'row')} over {listing(spans)}. "
        f"They differ from it by {scatter_in_words(fit)}; {band_in_words(fit)}."
    )
    if group.includes_systematic_errors is False:
        text += " No systematic error was stated, so none is included."
    return text


def model_title(model: str) -> str:
    title = title_of(model)
    return title[0].upper() + title[1:]


def name_of_group(group: Group, results: Results) -> str:
    """Return a group's name. A bare number gets the name of the column that it comes from."""
    by = results.inputs.rig_si.get("by", ())
    return f"{by[0]} {group.name}" if len(by) == 1 and re.fullmatch(r"[-+.\de]+", group.name) else group.name


def title_of_group(group: Group, results: Results) -> str:
    """Return a group's name, and what sort of piece it is unless the name says that."""
    what = (group.piece and group.piece.kind) or group.piece_name
    if len(results.groups) == 1 and not results.inputs.rig.get("pipes"):
        return what.capitalize()
    name = name_of_group(group, results)
    return name if what.lower() in name.lower() else f"{name} ({what})"


def laws_asked_for(results: Results) -> list[str]:
    return [*results.inputs.rig_si.get("compare", ()), *results.inputs.rig_si.get("laws", ())]


def in_words(message: str) -> str:
    """Spell the settings that a message names as a rig has them. The first bare name is said to be a setting."""
    bare_names: list[str] = []

    def spell(settings: Mapping[str, Any]) -> str:
        text = ", ".join(toml_lines(settings))
        if None not in settings.values():
            return text
        if bare_names or text not in KEYS:
            return quoted(text)
        bare_names.append(text)
        return f"{quoted(text)} in the settings"

    return reworded(re.sub(r"^`(\w+)`", r"\1", message), spell)
