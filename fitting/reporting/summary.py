"""The short summary for a terminal."""

from collections.abc import Iterator

from fitting.reporting import wording
from fitting.reporting.convention import SYMBOLS, TITLES, parameters_in
from fitting.reporting.tables import with_error
from fitting.storage.provenance import Provenance, Source
from fitting.storage.results import Group, Results, ordered_fits, tested_laws
from fitting.vocabulary.phrases import counted, listing, percent

_MOST_GROUPS = 12
_MOST_WAYS = 5
_MOST_NOTES = 15


def source_lines(source: Source) -> Iterator[str]:
    for role, columns, unit, how in wording.columns_of(source):
        yield f"  {role}: {columns}" + (f", in {unit}" if unit else "") + (f" ({how})" if how else "")
    yield from (f"  {note}" for note in source.notes)


def reading_lines(provenance: Provenance) -> Iterator[str]:
    """Every inference that was made in reading and reducing the input."""
    ways = wording.alike_sources(provenance)
    for source, titles in ways[:_MOST_WAYS]:
        yield f"Read {listing(titles, most=3)}" + (f": {counted(source.rows, 'row')}" if len(titles) == 1 else "")
        yield from source_lines(source)
    yield from (f"  {note}" for note in provenance.notes[:_MOST_NOTES])
    if len(ways) > _MOST_WAYS or len(provenance.notes) > _MOST_NOTES:
        yield "  More notes on the input are stored with the results."
    if provenance.carried:
        yield f"  Carried along: {listing(provenance.carried)}."


def result_lines(results: Results, convention: str) -> Iterator[str]:
    yield wording.headline(results)
    yield ""
    if len(results.groups) == 1:
        yield from _group_lines(results.groups[0], convention)
    else:
        for group in results.groups[:_MOST_GROUPS]:
            yield f"  {group.name}: {wording.correlation(group, convention) or 'no model could be fitted'}"
            yield from [f"    {group.drag_reduction.verdict}"] if group.drag_reduction else ()
        yield from [f"  … and {len(results.groups) - _MOST_GROUPS:,} more groups."] * (
            len(results.groups) > _MOST_GROUPS
        )
    yield from [group.uncertainty for group in results.groups if group.best_model][:1]
    if found := wording.findings(results):
        yield from ("", "Findings")
        yield from (f"  {title} {message}" for title, message in found)


def _group_lines(group: Group, convention: str) -> Iterator[str]:
    yield f"Fits ({TITLES[convention]}'s f)"
    width = max(map(len, group.fits))
    for name, fit in ordered_fits(group):
        values = ", ".join(
            f"{SYMBOLS.get(key, key)} = {with_error(own)}" for key, own in parameters_in(name, fit, convention).items()
        )
        yield f"  {name:{width}}  " + (
            f"{values}; {percent(fit.rms_pct or 0.0)} rms"
            if fit.status == "ok"
            else f"{fit.status.replace('_', ' ')}: {fit.reason}"
        )
    laws = tested_laws(group)
    if laws:
        yield "Laws (bias, rms): " + "; ".join(
            f"{law.title} {percent(law.bias_pct or 0.0, True)}, {percent(law.rms_pct or 0.0)}" for law in laws
        )
    if counts := [f"{count:,} {name.replace('_', ' ')}" for name, count in group.flags.items()]:
        yield f"Flagged rows: {listing(counts)}."
