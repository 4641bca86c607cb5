"""Columns of another sheet, which go with the readings row for row."""

from collections.abc import Sequence
from dataclasses import replace

from fitting.errors import InputError, suggest
from fitting.ingestion.formats.tables import Borrowed, Grid, Table
from fitting.ingestion.layout.blocks import find_tables
from fitting.ingestion.meaning.assignment import Assignment
from fitting.rig.keys import Rig
from fitting.vocabulary.phrases import counted, quoted


def find_sheet(name: str, names: list[str], file: str) -> int:
    for known in (names, [text.strip().lower() for text in names]):
        for spelling in (name, name.strip().lower()):
            if spelling in known:
                return known.index(spelling)
    if name.isdecimal() and 1 <= int(name) <= len(names):
        return int(name) - 1
    raise InputError(f"{file} has no sheet {quoted(name)}. {suggest(name, names)}")


def tables_in(sheet: Grid | Table, file: str) -> list[Table]:
    """As it stands, whatever the rig says."""
    tables = find_tables(sheet, Rig(transpose=False), file) if isinstance(sheet, Grid) else [sheet]
    return [table for table in tables if not table.fault]


def tables_beside(table: Table, sheets: Sequence[Grid | Table], file: str) -> list[Table]:
    """Those on other sheets that have as many rows."""
    others = (own for sheet in sheets if sheet.name != table.sheet for own in tables_in(sheet, file))
    return [own for own in others if len(own.first.lines) == len(table.first.lines)]


def with_borrowed_columns(table: Table, sheets: Sequence[Grid | Table], rig: Rig, file: str) -> Table:
    """The table, with the columns that the rig takes from other sheets added at its right."""
    for role, spec in ((role, spec) for role, spec in rig.columns.items() if spec.sheet):
        sheet = sheets[find_sheet(spec.sheet, [own.name for own in sheets], file)]
        if sheet.name == table.sheet:
            continue
        where, rows = f"{file}, sheet {quoted(sheet.name)}", len(table.first.lines)
        tables = tables_in(sheet, file)
        as_long = [own for own in tables if len(own.first.lines) == rows]
        if not as_long:
            found = counted(max((len(own.first.lines) for own in tables), default=0), "row")
            raise InputError(
                f"{where} has {found}, but the readings have {rows}. Its {role} is matched with them row for row, so "
                "give both the same rows."
            )
        for name in spec.columns:
            having = [own for own in as_long if name in own.headers] or as_long
            if len(having) > 1:
                raise InputError(
                    f"{where} has {len(having)} tables that could hold the {role}. Give its column a header of its own."
                )
            (other,), added = having, len(table.headers)
            index = Assignment.of(other, rig, where).locate(name, role)
            table = replace(
                table,
                headers=[*table.headers, other.headers[index]],
                first=replace(table.first, columns=[*table.first.columns, other.first.columns[index]]),
                positions=(*table.positions, max(table.positions) + 1) if table.positions else (),
                borrowed=table.borrowed | {added: Borrowed(sheet.name, role, name)},
                percent=table.percent | ({added} if index in other.percent else set()),
            )
    return table
