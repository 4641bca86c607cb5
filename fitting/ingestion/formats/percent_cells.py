"""Which cells of a workbook are shown in per cent. The reader gives 2 % as 0.02, without its format."""

import io
import re
import warnings
import zipfile
from dataclasses import replace
from functools import cache
from typing import Any

from fitting.ingestion.formats.cells import is_numeric
from fitting.ingestion.formats.tables import Grid, Row

Cell = tuple[int, int]
"""The line, from 1, and the column, from 0."""
ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(?=[ />])([^>]*)>")


def parts_of(archive: zipfile.ZipFile) -> dict[str, str]:
    """Each member by its name in lower case and with forward slashes, since writers differ in both."""
    return {_as_key(name): name for name in archive.namelist()}


def _as_key(name: str) -> str:
    return name.replace("\\", "/").lower()


class _ForgivingArchive(zipfile.ZipFile):
    """Finds a part whatever the case and the slashes of its name."""

    def getinfo(self, name: str) -> zipfile.ZipInfo:
        return super().getinfo(parts_of(self).get(_as_key(name), name))

    def __contains__(self, name: str) -> bool:
        return _as_key(name) in parts_of(self)


def percent_cells(data: bytes) -> dict[str, set[Cell]] | None:
    """By the name of each sheet of an xlsx workbook. None where openpyxl cannot read the formats."""
    from openpyxl.reader.excel import ExcelReader

    try:
        with warnings.catch_warnings(action="ignore"):  # on styles and extensions that it lacks
            reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            reader.archive = reader.valid_files = archive = _ForgivingArchive(io.BytesIO(data))
            if not _may_have_percent_formats(archive):
                return {}
            reader.read()
            return {sheet.title: _shown_in_percent(sheet) for sheet in reader.wb.worksheets}
    except Exception:  # it raises errors of many kinds for what other writers leave out
        return None


def _may_have_percent_formats(archive: _ForgivingArchive) -> bool:
    """Reading every cell's format is slow. The built-in formats 9 and 10 are per cents."""
    styles = archive.read("xl/styles.xml") if "xl/styles.xml" in archive else b""
    return bool(re.search(rb"""%|numFmtId=["'](9|10)["']""", styles))


def _shown_in_percent(sheet: Any) -> set[Cell]:
    sheet.reset_dimensions()  # some writers state a wrong size
    cells = (cell for row in sheet.iter_rows() for cell in row if cell.value is not None)
    return {(cell.row, cell.column - 1) for cell in cells if _is_percent(cell.number_format)}


@cache
def _is_percent(number_format: str) -> bool:
    """A % that is quoted is a label, and one after _ is padding."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].', "", number_format)


def percent_cells_of_ods(xml: bytes) -> list[set[Cell]]:
    """For each sheet in order. Here a cell says itself that it is a per cent."""
    sheets: list[set[Cell]] = []
    lines, column = range(1), 0
    for tag, attributes in ODS_TAG.findall(xml) if b'"percentage"' in xml else ():
        repeat = ods_repeat(attributes)
        if tag == b"table":
            sheets.append(set())
            lines = range(1)
        elif tag == b"table-row":
            lines, column = range(lines.stop, lines.stop + repeat), 0
        else:
            if b'"percentage"' in attributes:
                sheets[-1] |= {(line, at) for line in lines for at in range(column, column + repeat)}
            column += repeat
    return sheets


def ods_repeat(attributes: bytes) -> int:
    return int(found[1]) if (found := re.search(rb"""-repeated=["'](\d+)""", attributes)) else 1


def with_percent_cells(grid: Grid, cells: set[Cell]) -> Grid:
    """A column that is all in per cent is marked so. Elsewhere each such cell is written as it is shown."""
    whole = {column for column in {column for _, column in cells} if _is_all_in_percent(grid, cells, column)}

    def as_shown(row: Row) -> Row:
        shown = (
            f"{100 * float(text):.12g} %" if (row.line, at) in cells and at not in whole and _is_float(text) else text
            for at, text in enumerate(row.cells)
        )
        return replace(row, cells=list(shown))

    mixed = frozenset(column for _, column in cells) - whole
    rows = list(map(as_shown, grid.rows)) if mixed else grid.rows
    return replace(grid, rows=rows, percent=frozenset(whole), partly_percent=mixed)


def _is_all_in_percent(grid: Grid, cells: set[Cell], column: int) -> bool:
    """A few plain numbers that stand alone, as a constant above the table does, are no readings."""
    numbers = {row.line for row in grid.rows if column < len(row.cells) and is_numeric(row.cells[column])}
    plain = {line for line in numbers if (line, column) not in cells}
    stand_alone = all(numbers.isdisjoint((line - 1, line + 1)) for line in plain)
    return stand_alone and 2 * len(plain) < len(numbers)


def _is_float(text: str) -> bool:
    return bool(re.fullmatch(r"-?\d+\.?\d*(e[-+]?\d+)?", text))
