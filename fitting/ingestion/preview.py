"""The start of each sheet as it was written, for a front to show."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from fitting.errors import InputError
from fitting.ingestion.formats.sources import Input, opened
from fitting.ingestion.formats.tables import Grid, Row, Table
from fitting.rig.keys import Rig


@dataclass(frozen=True)
class Preview:
    name: str
    rows: list[Row]
    goes_on: bool


def previews(item: Input, rig: Rig, most: int) -> list[Preview]:
    """Nothing for a file that cannot be read: its inspection says why."""
    with suppress(InputError), opened(item, rig) as sheets:
        return [_of_grid(sheet, most) if isinstance(sheet, Grid) else _of_table(sheet, most) for sheet in sheets]
    return []


def _of_grid(grid: Grid, most: int) -> Preview:
    rows = list(islice((row for row in grid.rows if row.line <= most or any(row.cells)), most + 1))
    while rows and not any(rows[-1].cells):
        rows.pop()
    return Preview(grid.name, rows[:most], len(rows) > most or grid.tail is not None)


def _of_table(table: Table, most: int) -> Preview:
    lines = table.first.lines[:most].tolist()
    columns = (["" if cell is None else str(cell) for cell in own[:most].to_pylist()] for own in table.first.columns)
    rows = [Row(line, list(cells)) for line, *cells in zip(lines, *columns, strict=True)]
    return Preview(table.sheet, [Row(min(lines, default=1) - 1, table.headers), *rows], len(table.first.lines) > most)
