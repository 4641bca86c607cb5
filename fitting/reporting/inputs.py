"""What a document says of its input: what is in use, how the files were read, and the rig."""

from collections import Counter
from collections.abc import Collection, Iterator
from typing import Any

from fitting.reporting import in_use
from fitting.reporting.blocks import ALL, Block, Edition, Grid, Heading, Item, Items, Text, columns_of
from fitting.storage.provenance import Properties, Provenance, Source
from fitting.vocabulary.phrases import counted, listing, plain, quoted
from fitting.vocabulary.roles import noun

_MOST_FILES, _MOST_WAYS_OF_READING, _MOST_SETTINGS = 40, 12, 80
_MOST_TABLES_IN_SHORT, _MOST_NOTES_IN_SHORT = 5, 15
_TABLES_OF_A_RIG = ("pipes", "fluids", "columns", "random", "systematic", "leave_out", "formulas", "laws", "variables")


def what_is_in_use(provenance: Provenance) -> Iterator[Block]:
    if provenance.in_use:
        yield Heading("What is in use", run_in=True)
        yield in_use.table(provenance)
        yield from map(Text, in_use.without_effect(provenance))


def notes_on_input(provenance: Provenance) -> Iterator[Block]:
    """List every inference that was made in reading and reducing the input. Routine ones are verbose only."""
    blocks = [*_notes_on_tables(provenance), *map(Text, general_notes(provenance, _MOST_NOTES_IN_SHORT))]
    blocks += [Text(note, shown_in=Edition.VERBOSE) for note in routine_notes(provenance, _MOST_NOTES_IN_SHORT)]
    if blocks:
        is_all_routine = all(block.shown_in == Edition.VERBOSE for block in blocks)
        yield Heading("Notes", shown_in=Edition.VERBOSE if is_all_routine else ALL)
        yield from blocks


def _notes_on_tables(provenance: Provenance) -> Iterator[Text]:
    row = "steady plateau" if provenance.rig.get("steady") and provenance.stage != "measurements" else "row"
    shown_already = {entry.role for entry in provenance.in_use}
    times_read = Counter(source.title for source in provenance.sources)
    tables: dict[str, list[Source]] = {}  # the pieces of a bench are read from one table, and share most lines
    for source, titles in _alike_sources(provenance):
        is_read_once = len(titles) == times_read[source.title] == 1
        size = f": {counted(source.rows, row)}" if is_read_once else ""
        tables.setdefault(f"Read {listing(titles, most=3)}{size}", []).append(source)
    for title, sources in list(tables.items())[:_MOST_TABLES_IN_SHORT]:
        has_parts = len(sources) > 1 and "pipe" in sources[0].readings
        lines = {line: ALL for source in sources for line in _column_sentences(source, shown_already, has_parts)}
        for source in sources:
            lines |= dict.fromkeys(source.layout, Edition.VERBOSE) | dict.fromkeys(source.notes, ALL)
        yield Text(title, shown_in=ALL if len(provenance.sources) > 1 else Edition.VERBOSE)
        yield from (Text(line, shown_in=editions) for line, editions in lines.items())
    if len(tables) > _MOST_TABLES_IN_SHORT:
        more = counted(len(tables) - _MOST_TABLES_IN_SHORT, "more table")
        yield Text(f"The notes on {more} are stored with the results.")


def _column_sentences(source: Source, shown_already: Collection[str], has_parts: bool) -> Iterator[str]:
    """Say where each role is read from. One that is ``shown_already`` is named only if there is more to say of it."""
    for role, columns, unit, how in _columns_read(source):
        if how or role not in shown_already:
            whose = " of some rows" if how and has_parts else ""
            yield f"The {noun(role)}{whose} is read from '{columns}'{_unit_and_how(unit, how)}."


def column_lines(source: Source) -> Iterator[str]:
    for role, columns, unit, how in _columns_read(source):
        yield f"{role}: {columns}{_unit_and_how(unit, how)}"


def _unit_and_how(unit: str, how: str) -> str:
    return (f", in {unit}" if unit else "") + (f" ({how})" if how else "")


def _columns_read(source: Source) -> Iterator[tuple[str, str, str, str]]:
    """Yield each role with its columns, its unit and any remark."""
    for role, reading in source.readings.items():
        name = role
        if "." in role:
            name = " uncertainty of ".join(role.replace("relative_", "").split(".")).replace("_", " ")
        yield name, ", ".join(reading.columns), reading.unit, reading.how
    for name, header in source.variables.items():
        yield f"variable {name}", header, "", "used as written, with no change of unit"


def _alike_sources(provenance: Provenance) -> list[tuple[Source, list[str]]]:
    """Return each way in which tables were read, with the titles of those read that way."""
    ways: dict[str, tuple[Source, list[str]]] = {}
    for source in provenance.sources:
        ways.setdefault(repr((source.readings, source.layout, source.notes)), (source, []))[1].append(source.title)
    return list(ways.values())


def general_notes(provenance: Provenance, most: int = 30) -> list[str]:
    """Return the notes that are about no one table."""
    if len(provenance.notes) <= most:
        return list(provenance.notes)
    return [*provenance.notes[:most], f"{len(provenance.notes) - most:,} more notes are stored with the results."]


def routine_notes(provenance: Provenance, most: int = 30) -> Iterator[str]:
    """Name the source of the properties, and the columns that were not used."""
    for properties in provenance.properties[:most]:
        yield f"Source of the properties: {properties_in_words(properties)}."
    used = set(provenance.rig_si.get("by", ()))
    for source in provenance.sources:
        used.update(source.variables.values())
        if provenance.rig.get("pipes"):  # on a bench, each piece carries the losses of the others
            used.update(name for reading in source.readings.values() for name in reading.columns)
    carried = (name.removeprefix("input_") for name in provenance.carried)
    unused = [quoted(name) for name in carried if name not in used]
    if unused:
        yield f"Copied to the output, but not used for the results: {listing(unused)}."


def properties_in_words(properties: Properties) -> str:
    given = listing(map(noun, properties.except_for))
    return properties.description + (f", except for the {given} given" if given else "")


def files_and_rig(provenance: Provenance) -> Iterator[Block]:
    """List all that is needed to repeat the run."""
    sources = provenance.sources[:_MOST_FILES]
    files = [[source.title, f"{source.rows:,}", f"{source.sha256[:32]} {source.sha256[32:]}"] for source in sources]
    key = ""
    if len(sources) < len(provenance.sources):
        key = f"The first {len(sources)} of {len(provenance.sources):,} tables; results.json lists all."
    yield Heading("Inputs")
    yield Grid(columns_of(["File", "Rows", "SHA-256"], files, (1,)), key)
    for source, titles in _alike_sources(provenance)[:_MOST_WAYS_OF_READING]:
        yield Heading(f"How {listing(titles, most=3)} {'was' if len(titles) == 1 else 'were'} read", "subheading")
        yield Grid(columns_of(["Role", "Column", "Unit", "Remarks"], list(_columns_read(source))))
        yield Items([Item(note) for note in (*source.layout, *source.notes)])
    yield Heading("The rig", "subheading")
    remarks = [*general_notes(provenance), *routine_notes(provenance)]
    if provenance.rig:
        yield Grid(columns_of(["Setting", "Value"], list(_settings(provenance.rig))[:_MOST_SETTINGS]))
    elif not remarks:
        remarks = ["No settings were given."]
    yield Items([Item(remark) for remark in remarks])


def _settings(rig: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for key, value in rig.items():
        if key in _TABLES_OF_A_RIG and isinstance(value, dict):
            yield from ((f"{key}.{name}", _setting(entry)) for name, entry in value.items())
        else:
            yield key, _setting(value)


def _setting(value: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{key} = {_setting(item)}" for key, item in value.items())
    if isinstance(value, list):
        return ", ".join(map(_setting, value))
    if isinstance(value, float):
        return plain(value, 8)
    return str(value).lower() if isinstance(value, bool) else str(value)
