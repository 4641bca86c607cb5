"""Which tables of a file to read, and which pipe each belongs to."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from fitting.errors import InputError, suggest
from fitting.ingestion.formats.tables import Grid, Table
from fitting.ingestion.layout.blocks import find_tables, named_in
from fitting.ingestion.layout.constants import constants_in, of_flowing_fluid
from fitting.ingestion.meaning.refusals import FLOW_ROLES, LOSS_ROLES
from fitting.rig.keys import Rig
from fitting.vocabulary.headers import fold, parse_header
from fitting.vocabulary.phrases import listing, quoted

ALL = "*"


@dataclass(frozen=True)
class Chosen:
    table: Table
    rig: Rig
    pipe: str = ""
    place: str = ""


def views(rig: Rig) -> dict[str, Rig]:
    """The pipes that have a sheet, a range or columns of their own; else the whole file, under no name."""
    own = {
        name: pipe
        for name, pipe in rig.pipes.items()
        if (pipe.sheet, pipe.range, pipe.columns) != (rig.sheet, rig.range, rig.columns)
    }
    return dict(rig.pipes) if own else {"": rig}


def choose_tables(sheets: Sequence[Grid | Table], rig: Rig, pipe: str, file: str) -> list[Chosen]:
    tables = list(all_tables(sheets, rig, pipe, file))
    for table in tables:
        table.constants = of_flowing_fluid(table.constants, rig.fluid or "")
    filled = [table for table in tables if len(table.first.lines) or table.cells[-1:].isalpha()]
    if not filled:
        inside = f" in the range {rig.range}" if rig.range else ""
        header = f" under its header ({listing(map(quoted, filter(None, tables[0].headers)))})" if tables else ""
        raise InputError(
            f"{file}: there are no readings{header}{inside}. A table needs rows with two numbers or more, such as a "
            "flow and a pressure drop. Check the file; --sheet, --range and --separator say where and how to read it."
        )
    ranks = [_readings(table, rig) for table in filled]
    usable = [table for table, score in zip(filled, ranks, strict=True) if score >= 2]
    usable = usable or [max(zip(filled, ranks, strict=True), key=lambda pair: (pair[1], len(pair[0].first.lines)))[0]]
    if others := [_place(table, filled) for table in filled if not any(table is kept for kept in usable)]:
        usable[0].notes.append(f"Not read, as they hold no flow with a loss: {listing(others)}.")
    if len(usable) == 1:
        table = usable[0]
        name = pipe or next((name for name in (table.sheet, *table.titles) if name in rig.pipes), "")
        place = _place(table, filled) if table.sheet or len(filled) > 1 or rig.range else ""
        return [Chosen(table, rig, name, place)]

    chosen = [Chosen(table, rig, pipe or _pipe_name(table, usable, rig), _place(table, filled)) for table in usable]
    asked_for = ALL in rig.sheet or len(rig.sheet) == len(usable)
    sizes = [item.table.constants.get("diameter") for item in chosen]
    own_sizes = rig.diameter is None and (
        (None not in sizes and len(set(sizes)) > 1) or all(_has_role(item.table, "diameter") for item in chosen)
    )
    if asked_for or own_sizes or (not pipe and all(item.pipe in rig.pipes for item in chosen)):
        return chosen
    first = usable[0]
    one = (
        f"--sheet {quoted(first.sheet)}"
        if sum(table.sheet == first.sheet for table in usable) == 1
        else f"--range {first.cells}"
    )
    raise InputError(
        f"{file} holds {len(chosen)} tables of readings: {listing(item.place for item in chosen)}. They may be "
        f"different pipes. Choose one with {one}, read all with the same rig with --sheet '*', or describe each "
        f'in the rig, as in [pipes."{chosen[0].pipe}"].'
    )


def all_tables(sheets: Sequence[Grid | Table], rig: Rig, pipe: str, file: str) -> Iterator[Table]:
    names = [sheet.name if isinstance(sheet, Grid) else sheet.sheet for sheet in sheets]
    wanted = [name for name in rig.sheet if name != ALL] or [name for name in names if name == pipe != ""]
    picked = [_find_sheet(name, names, file) for name in wanted] if any(names) else []
    for index in picked or range(len(sheets)):
        sheet = sheets[index]
        if isinstance(sheet, Grid):
            yield from find_tables(sheet, rig, f"{file}, sheet {quoted(sheet.name)}" if sheet.name else file)
        elif rig.range:
            raise InputError(f"{file}: a range applies to text files and workbooks only. Remove it, or use [columns].")
        else:
            yield sheet


def _find_sheet(name: str, names: list[str], file: str) -> int:
    for known in (names, [text.strip().lower() for text in names]):
        for spelling in (name, name.strip().lower()):
            if spelling in known:
                return known.index(spelling)
    if name.isdecimal() and 1 <= int(name) <= len(names):
        return int(name) - 1
    raise InputError(f"{file} has no sheet {quoted(name)}. {suggest(name, names)}")


def _readings(table: Table, rig: Rig) -> int:
    """Two or more for a table that has, or may have by the rig's columns, both a flow and a loss."""
    headers = [parse_header(text) for text in table.headers]
    found = {header.role for header in headers}
    named = named_in(rig) & {fold(text) for header in headers for text in (header.text, header.name)}
    for role, spec in rig.columns.items():
        if any(fold(column) in named if isinstance(column, str) else column <= len(headers) for column in spec.columns):
            found.add(role)
    raw = bool(found & FLOW_ROLES - {"duration"}) + bool(found & LOSS_ROLES)
    return max(raw, ("reynolds" in found) + bool(found & {"friction", "f_darcy", "f_fanning"}))


def _has_role(table: Table, role: str) -> bool:
    return any(parse_header(text).role == role for text in table.headers)


def _place(table: Table, tables: list[Table]) -> str:
    alone = sum(other.sheet == table.sheet for other in tables) == 1
    return f"sheet {quoted(table.sheet)}" + ("" if alone else f", {table.cells}") if table.sheet else table.cells


def _pipe_name(table: Table, tables: list[Table], rig: Rig) -> str:
    """The name under which a table is one of several: its sheet, else a title that is its own, else its cells."""
    titles = [title for title in table.titles if sum(title in other.titles for other in tables) == 1]
    if known := [name for name in (*titles, table.sheet) if name in rig.pipes]:
        return known[0]
    if table.sheet and sum(other.sheet == table.sheet for other in tables) == 1:
        return table.sheet
    headings = [title for title in reversed(titles) if not constants_in([title])]
    return (headings or titles or [f"{table.sheet} {table.cells}".strip()])[0]
