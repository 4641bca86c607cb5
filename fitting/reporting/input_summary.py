"""For a terminal: what is in use, and what was decided in reading the input."""

from collections import Counter
from collections.abc import Collection, Iterator

from fitting.reporting import in_use, wording
from fitting.storage.provenance import Provenance, Source
from fitting.vocabulary.phrases import aligned, counted, listing
from fitting.vocabulary.roles import noun

_MOST_TABLES = 5
_MOST_NOTES = 15


def column_lines(source: Source) -> Iterator[str]:
    for role, columns, unit, how in wording.columns_of(source):
        yield f"{role}: {columns}{_details(unit, how)}"


def _details(unit: str, how: str) -> str:
    return (f", in {unit}" if unit else "") + (f" ({how})" if how else "")


def _column_sentences(source: Source, shown_already: Collection[str], has_parts: bool) -> Iterator[str]:
    """A role that is ``shown_already`` is named only if there is more to say of it."""
    for role, columns, unit, how in wording.columns_of(source):
        if how or role not in shown_already:
            whose = " of some rows" if how and has_parts else ""
            yield f"The {noun(role)}{whose} is read from '{columns}'{_details(unit, how)}."


def reading_lines(provenance: Provenance, verbose: bool = True) -> Iterator[str]:
    """Every inference that was made in reading and reducing the input. Routine notes need ``verbose``."""
    if provenance.in_use:
        table = in_use.table(provenance)
        yield from aligned([[in_use.TITLE, *table.header[1:]], *table.rows])
        yield from (f"  {text}" for text in in_use.without_effect(provenance))
    notes = list(_notes_on_tables(provenance, verbose))
    notes += [f"  {note}" for note in wording.general_notes(provenance, _MOST_NOTES, verbose)]
    if notes and provenance.in_use:
        yield from ("", "Notes")
    yield from notes


def _notes_on_tables(provenance: Provenance, verbose: bool) -> Iterator[str]:
    row = "steady plateau" if provenance.rig.get("steady") and provenance.stage != "measurements" else "row"
    shown_already = {entry.role for entry in provenance.in_use}
    times_read = Counter(source.title for source in provenance.sources)
    tables: dict[str, list[Source]] = {}  # the pieces of a bench are read from one table, and share most lines
    for source, titles in wording.alike_sources(provenance):
        is_read_once = len(titles) == times_read[source.title] == 1
        size = f": {counted(source.rows, row)}" if is_read_once else ""
        tables.setdefault(f"Read {listing(titles, most=3)}{size}", []).append(source)
    for heading, sources in list(tables.items())[:_MOST_TABLES]:
        has_parts = len(sources) > 1 and "pipe" in sources[0].readings
        lines = [line for source in sources for line in _column_sentences(source, shown_already, has_parts)]
        lines += [note for source in sources for note in (*(source.layout if verbose else ()), *source.notes)]
        if verbose or len(provenance.sources) > 1:
            yield f"  {heading}"
        yield from (f"  {line}" for line in dict.fromkeys(lines))
    if len(tables) > _MOST_TABLES:
        yield f"  The notes on {counted(len(tables) - _MOST_TABLES, 'more table')} are stored with the results."
