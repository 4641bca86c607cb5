"""The short summary for a terminal."""

from collections.abc import Iterator

from fitting.reporting import wording
from fitting.reporting.convention import SYMBOLS, TITLES, parameters_in
from fitting.reporting.tables import with_error
from fitting.storage.provenance import Provenance, Source
from fitting.storage.results import Group, Results, ordered_fits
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
    noun = "steady plateau" if provenance.rig.get("steady") and provenance.stage != "measurements" else "row"
    for source, titles in ways[:_MOST_WAYS]:
        yield f"Read {listing(titles, most=3)}" + (f": {counted(source.rows, noun)}" if len(titles) == 1 else "")
        yield from source_lines(source)
    yield from (f"  {note}" for note in provenance.notes[:_MOST_NOTES])
    if len(ways) > _MOST_WAYS or len(provenance.notes) > _MOST_NOTES:
        yield "  More notes on the input are stored with the results."
    if provenance.carried:
        yield f"  Carried along: {listing(name.removeprefix('input_') for name in provenance.carried)}."


def result_lines(results: Results, convention: str) -> Iterator[str]:
    """In the report's order: the correlation, the laws, what to check, and then the details."""
    first, *others = results.groups
    if others:
        yield wording.headline(results)
        for group in results.groups[:_MOST_GROUPS]:
            yield f"  {group.name}: {wording.correlation(group, convention) or 'no model could be fitted'}"
            yield from (
                f"    {remark}" for remark in group.remarks[1:] if not remark.startswith("The laminar rows give n′")
            )
        yield from [f"  … and {len(results.groups) - _MOST_GROUPS:,} more groups."] * (
            len(results.groups) > _MOST_GROUPS
        )
    else:
        yield " ".join(first.remarks or [first.conclusion])
        yield from (
            "",
            "Correlation",
            *(
                f"  {text}"
                for text in (wording.correlation(first, convention), wording.accuracy(first, convention))
                if text
            ),
        )
        verdicts = wording.verdicts(first, results.inputs.rig_si.get("compare", ()))
        yield from ("Published laws", *(f"  {line}" for line in verdicts))
    yield "To check"
    found = wording.in_brief(results) if len(others) > 2 else wording.findings(results)
    yield from (f"  {title} {message}" for title, message in found)
    yield from ["  Nothing in the rows points to a fault of the rig."] * (not found)
    yield from [f"  {first.own_values}"] * all(group.own_values for group in results.groups)
    yield from () if others else ("", *_fit_lines(first, convention))
    yield from [group.uncertainty for group in results.groups if group.best_model][:1]


def _fit_lines(group: Group, convention: str) -> Iterator[str]:
    fits = [(name, fit) for name, fit in ordered_fits(group) if fit.n or not group.best_model]
    width = max((len(name) for name, _ in fits), default=0)
    yield f"Fits ({TITLES[convention]}'s f)"
    for name, fit in fits:
        values = ", ".join(
            f"{SYMBOLS.get(key, key)} = {with_error(own)}" for key, own in parameters_in(name, fit, convention).items()
        )
        why = fit.status.replace("_", " ") + f": {(fit.reason or '').partition('. ')[0].rstrip('.')}."
        yield f"  {name:{width}}  " + (f"{values}; {percent(fit.rms_pct or 0.0)} rms" if fit.status == "ok" else why)
    if counts := [f"{count:,} {name.replace('_', ' ')}" for name, count in group.flags.items()]:
        yield f"Flagged rows: {listing(counts)}."
