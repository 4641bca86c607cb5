"""Which tables of a file to read, which pipe each belongs to, and what the rest of the file says about them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

from fitting.errors import InputError
from fitting.ingestion.formats.cells import is_numeric
from fitting.ingestion.formats.tables import Grid, Table
from fitting.ingestion.layout.blocks import find_tables, named_in, one_row_constants
from fitting.ingestion.layout.constants import constants_around, constants_in, hints_around, of_flowing_fluid, written
from fitting.ingestion.layout.header_rows import is_data, measures
from fitting.ingestion.layout.pipe_lists import listed_pipes, own_entry
from fitting.ingestion.layout.tap_rows import with_taps_as_columns
from fitting.ingestion.meaning import relations
from fitting.ingestion.meaning.assignment import Assignment
from fitting.ingestion.meaning.columns import Column, describe
from fitting.ingestion.meaning.other_sheets import find_sheet, tables_beside, tables_in, with_borrowed_columns
from fitting.rig.keys import KEYS, Rig
from fitting.vocabulary.headers import Header, fold, parse_header
from fitting.vocabulary.phrases import listing, quoted
from fitting.vocabulary.roles import AMOUNTS, PROPERTIES, TAPS
from fitting.vocabulary.ways import LOSS_WAYS, roles_of

ALL = "*"
_MOST_ROWS_OF_CONSTANTS = 100


@dataclass(frozen=True)
class _Chosen:
    table: Table
    rig: Rig
    pipe: str = ""
    place: str = ""


def is_placed(own: Rig, rig: Rig) -> bool:
    return (own.file, own.sheet, own.range) != (rig.file, rig.sheet, rig.range)


def views(rig: Rig) -> list[str]:
    """Each pipe, if any has a file, a sheet, a range or columns of its own; else the whole file, under no name."""
    return (
        list(rig.pipes)
        if any(is_placed(own, rig) or own.columns != rig.columns for own in rig.pipes.values())
        else [""]
    )


def choose_tables(sheets: Sequence[Grid | Table], rig: Rig, pipe: str, file: str) -> list[Assignment]:
    """The tables of readings for one of the rig's ``views``, with nothing yet assigned."""
    own = rig.pipes.get(pipe, rig)
    shares_the_file = bool(pipe) and not is_placed(own, rig)
    chosen = []
    if shares_the_file and not any(getattr(sheet, "tail", None) for sheet in sheets):
        chosen = [item for item in _tables_of_readings(sheets, rig, "", file) if item.pipe == pipe]
    own_rows_only = shares_the_file and not chosen
    if not chosen:
        chosen = _tables_of_readings(sheets, own, pipe, file)
        chosen = [replace(item, rig=own, pipe=pipe) for item in chosen] if pipe else chosen
    return [
        Assignment.of(
            with_borrowed_columns(item.table, sheets, item.rig, file),
            item.rig,
            file,
            pipe=item.pipe,
            place=item.place,
            all_pipes=frozenset(rig.pipes),
            is_one_of_several=len(chosen) > 1 or bool(pipe),
            own_rows_only=own_rows_only,
            tables_beside=cache(partial(tables_beside, item.table, sheets, file)),
        )
        for item in chosen
    ]


def settings_for(table: Table, rig: Rig, cells: str) -> dict[str, Any]:
    """To read some cells of a table's sheet. A range leaves out the titles, so what they state goes with it."""
    roles = {parse_header(text).role for text in table.headers}
    stated = {
        key: written(key, value)
        for key, value in table.constants.items()
        if key in KEYS
        and key not in (*roles, "manometer")
        and key not in rig.written
        and (key not in AMOUNTS or "duration" in roles)
    }
    if "viscosity" in stated or rig.written.keys() & {"viscosity", "kinematic_viscosity"}:
        stated.pop("kinematic_viscosity", None)
    return ({"sheet": table.sheet} if table.sheet else {}) | {"range": cells} | stated


def _tables_of_readings(sheets: Sequence[Grid | Table], rig: Rig, pipe: str, file: str) -> list[_Chosen]:
    tables = all_tables(sheets, rig, pipe, file)
    filled = [table for table in tables if len(table.first.lines) or table.goes_on]
    if not filled:
        inside = f" in the range {rig.range}" if rig.range else ""
        header = f" under its header ({listing(map(quoted, filter(None, tables[0].headers)))})" if tables else ""
        raise InputError(
            f"{file}: there are no readings{header}{inside}. A table needs rows with two numbers or more, such as a "
            "flow and a pressure drop. Check the file; `sheet`, `range` and `separator` say where and how to read it."
        )
    usable = _with_readings(filled, rig)
    chosen = []
    for table in usable:
        name = _pipe_name(table, usable, rig)
        place = _place(table, filled) if table.sheet or len(filled) > 1 or rig.range else ""
        chosen.append(
            _Chosen(table, rig.pipes.get(name, rig), name if len(usable) > 1 or name in rig.pipes else "", place)
        )
    _add_constants_from_elsewhere(chosen, sheets, rig, file)
    return chosen


def _with_readings(tables: list[Table], rig: Rig) -> list[Table]:
    """Raw readings are preferred to the results that their author has worked out from them."""
    ranks = [_rank(table, rig) for table in tables]
    usable = [table for table, rank in zip(tables, ranks, strict=True) if rank >= 2]
    if not usable:
        best = max(zip(tables, ranks, strict=True), key=lambda pair: (pair[1], len(pair[0].first.lines)))[0]
        return [
            table for table in tables if table is best or (table.headers == best.headers and len(table.first.lines) > 2)
        ]
    return [table for at, table in enumerate(usable) if not any(follows_from(table, other) for other in usable[:at])]


def follows_from(table: Table, earlier: Table) -> bool:
    """Whether a table has as many rows and no size of its own, and its loss is the earlier one's in other terms."""
    if not 2 < len(table.first.lines) == len(earlier.first.lines) < 300 or table.own & {"diameter", "length"}:
        return False
    own, sources = ([item for item in describe(each) if item.header.measures == "loss"] for each in (table, earlier))
    if not own:
        return bool(sources)
    kinds = [{(item.header.role, item.header.unit) for item in each} for each in (own, sources)]
    return kinds[0] != kinds[1] and any(
        any(_restates(column, source) for source in sources)
        or any(relations.differences(column, sources))
        or relations.mean_of(column, sources)
        for column in own
    )


def _restates(column: Column, source: Column) -> bool:
    relation, one, other = relations.multiple(column, source), column.header.unit, source.header.unit
    if relation and one and other and column.header.role == source.header.role == "pressure_drop":
        return abs(relation.factor * one.factor / other.factor - 1) < 0.1
    return relation is not None


def _rank(table: Table, rig: Rig) -> int:
    """Two for a table that has, or may have by the rig's columns, both a flow and a loss."""
    headers = [parse_header(text) for text in table.headers]
    named = named_in(rig) & {fold(text) for header in headers for text in (header.text, header.name)}
    positions = [table.position(index) for index in range(len(headers))]
    for role, spec in rig.columns.items():
        if spec.sheet or any(
            fold(str(column)) in named or (str(column).isdecimal() and int(column) in positions)
            for column in spec.columns
        ):
            headers.append(Header("", role=role, by_word=True))
    return measures(headers) if len(table.first.lines) != 1 or not one_row_constants(table) else 0


def all_tables(sheets: Sequence[Grid | Table], rig: Rig, pipe: str, file: str) -> list[Table]:
    names = [sheet.name for sheet in sheets]
    wanted = [name for name in rig.sheet if name != ALL] or [name for name in names if name == pipe != ""]
    picked = [find_sheet(name, names, file) for name in wanted] if any(names) else []
    tables = []
    for sheet in (sheets[index] for index in picked or _sheets_of_readings(names, rig, file)):
        if isinstance(sheet, Grid):
            tables += find_tables(sheet, rig, f"{file}, sheet {quoted(sheet.name)}" if sheet.name else file)
        elif rig.range or rig.transpose:
            raise InputError(f"{file}: `range` and `transpose` apply to text files and workbooks only. Remove them.")
        else:
            tables.append(sheet)
    return (
        tables
        if rig.columns.keys() & set(roles_of(*LOSS_WAYS)) - set(TAPS)
        else list(map(with_taps_as_columns, tables))
    )


def _sheets_of_readings(names: list[str], rig: Rig, file: str) -> list[int]:
    """Where columns name their sheets: that of the loss, or else those that no column names."""
    named = {role: find_sheet(spec.sheet, names, file) for role, spec in rig.columns.items() if spec.sheet}
    of_losses = [index for role, index in named.items() if role in roles_of(*LOSS_WAYS)]
    return of_losses[:1] or [at for at in range(len(names)) if at not in named.values()] or [*named.values()][:1]


def _add_constants_from_elsewhere(chosen: list[_Chosen], sheets: Sequence[Grid | Table], rig: Rig, file: str) -> None:
    """From sheets that hold no readings, and from lists of pipes. What a table states itself comes first."""
    in_use = {item.table.sheet for item in chosen}
    grids = [sheet for sheet in sheets if isinstance(sheet, Grid) and (sheet.name not in in_use or not rig.range)]
    short = [grid for grid in grids if len(grid.rows) < 10 * _MOST_ROWS_OF_CONSTANTS and not grid.tail]
    wants_lists = len(chosen) > 1 or any(parse_header(text).role == "pipe" for text in chosen[0].table.headers)
    tables = {grid.name: tables_in(grid, file) for grid in short if wants_lists or grid.name not in in_use}
    spare = [
        grid for grid in short if grid.name not in in_use and all(_rank(item, Rig()) < 2 for item in tables[grid.name])
    ]
    rows = [row.cells for grid in spare for row in grid.rows[:_MOST_ROWS_OF_CONSTANTS]]
    shared = constants_around(rows)
    for table in (table for grid in spare for table in tables[grid.name]):
        shared = one_row_constants(table) | shared
    kept = [grid for grid in short if grid in spare or grid.name in in_use]
    listed = listed_pipes(kept, [table for grid in kept for table in tables[grid.name]]) if wants_lists else {}
    for item in chosen:
        table = item.table
        own = (
            {}
            if len(chosen) < 2
            else next(filter(None, (own_entry(name, listed) for name in (item.pipe, table.sheet))), {})
        )
        own = {key: value for key, value in own.items() if key not in table.own}
        table.constants = of_flowing_fluid(
            _useful(shared, table, item.rig) | table.constants | own, item.rig.fluid or ""
        )
        table.own |= own.keys()
        table.hints = hints_around([[table.sheet]]) | hints_around(rows) | _hints_in(item, sheets, file) | table.hints
        table.pipes = listed if len(chosen) == 1 else {}
        table.titles = [*table.titles, *(" ".join(filter(None, cells)) for cells in rows if any(cells))]


def _hints_in(item: _Chosen, sheets: Sequence[Grid | Table], file: str) -> dict[str, list[str]]:
    """What the rest of a table's sheet names: its titles outside the range, and other tables' columns of one value."""
    grid = next((sheet for sheet in sheets if isinstance(sheet, Grid) and sheet.name == item.table.sheet), None)
    if grid is None or not item.rig.range or len(grid.rows) > _MOST_ROWS_OF_CONSTANTS:
        return {}
    columns = (column for table in tables_in(grid, file) for column in describe(table))
    constant = [own for own in columns if own.header.unit and own.filled.any() and not own.varies]
    pairs = [[own.label, f"{own.values[own.filled][0]:.10g}"] for own in constant]
    return hints_around([row.cells for row in grid.rows if not is_data(row)] + pairs)


def _useful(shared: dict[str, Any], table: Table, rig: Rig) -> dict[str, Any]:
    """Handbook properties on another sheet do not displace those of a fluid whose name and temperature are known."""
    roles = {parse_header(text).role for text in table.headers} | {key.split()[-1] for key in table.constants}
    from_library = rig.fluid and (rig.temperature or "temperature" in roles)
    return {key: value for key, value in shared.items() if not (from_library and key.split()[-1] in PROPERTIES)}


def _place(table: Table, tables: list[Table]) -> str:
    alone = sum(other.sheet == table.sheet for other in tables) == 1
    return f"sheet {quoted(table.sheet)}" + ("" if alone else f", {table.cells}") if table.sheet else table.cells


def _pipe_name(table: Table, tables: list[Table], rig: Rig) -> str:
    """The name under which a table is one of several: its sheet, else a title that is its own, else its cells."""
    titles = [title for title in table.titles if sum(title in other.titles for other in tables) == 1]
    cells = f"{table.sheet} {table.cells}".strip()
    short = {title: _heading(title) for title in titles}
    if known := [name for name in (*titles, *short.values(), table.sheet, cells) if name in rig.pipes]:
        return known[0]
    if table.sheet and sum(other.sheet == table.sheet for other in tables) == 1:
        return table.sheet
    others = {_heading(title) for other in tables if other is not table for title in other.titles}
    headings = [short[title] for title in reversed(titles) if short[title] and short[title] not in others]
    names = sorted(headings or titles[::-1] or [cells], key=_lists_numbers)
    return names[0]


def _lists_numbers(title: str) -> bool:
    """As a row of sizes does: 'Bore (mm) 17 Length (m) 0.8'."""
    return sum(map(is_numeric, title.split())) > 1


def _heading(title: str) -> str:
    """A title less the constants in it: 'Brass' of 'Brass: D = 10 mm'."""
    if not constants_in([title]):
        return title
    front = next((title[:at].strip() for at, mark in enumerate(title) if mark in ":(,;–—" and at), "")
    return (
        ""
        if not front or "=" in front or parse_header(front).role not in (None, "pipe") or constants_in([front])
        else front
    )
