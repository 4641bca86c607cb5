"""Which cells of a workbook are shown in per cent. The reader gives 2 % as 0.02, without its format."""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from xml.etree import ElementTree

from fitting.ingestion.formats.cells import is_numeric
from fitting.ingestion.formats.ranges import column_index
from fitting.ingestion.formats.tables import Grid, Row

Cell = tuple[int, int]
"""The line, from 1, and the column, from 0."""
_BUILT_IN = {"9", "10"}
_XLSX_TAG = re.compile(rb"<(?:\w+:)?(row|c)(?=[ />])([^>]*)>")
_REFERENCE = re.compile(rb"""\br=["']([A-Z]*)(\d+)""")
_STYLE = re.compile(rb"""\bs=["'](\d+)""")
ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(?=[ />])([^>]*)>")


def parts_of(archive: zipfile.ZipFile) -> dict[str, str]:
    """Each member by its name in lower case and with forward slashes, since writers differ in both."""
    return {name.replace("\\", "/").lower(): name for name in archive.namelist()}


def percent_cells(archive: zipfile.ZipFile) -> list[set[Cell]]:
    """For each sheet in order."""
    parts = parts_of(archive)

    def read(name: str) -> bytes:
        return archive.read(parts[name.replace("\\", "/").lower()])

    if "content.xml" in parts:
        return _of_ods(read("content.xml"))
    if "xl/styles.xml" not in parts or not (styles := _percent_styles(read("xl/styles.xml"))):
        return []
    targets = {
        link.get("Id"): posixpath.join("xl", link.get("Target", "")).lstrip("/")
        for link in ElementTree.fromstring(read("xl/_rels/workbook.xml.rels"))
    }
    found = []
    for sheet in ElementTree.fromstring(read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        styled = ((cell, _STYLE.search(attributes)) for cell, attributes in filled_cells(read(targets[link])))
        found.append({cell for cell, style in styled if style and style[1] in styles})
    return found


def filled_cells(sheet: bytes) -> Iterator[tuple[Cell, bytes]]:
    """Of an xlsx sheet, each with its attributes. A row or a cell with no reference follows the one before."""
    line = column = 0
    for tag, attributes in (match.groups() for match in _XLSX_TAG.finditer(sheet)):
        reference = _REFERENCE.search(attributes)
        if tag == b"row":
            line, column = int(reference[2]) if reference else line + 1, 0
            continue
        if reference and reference[1]:
            line, column = int(reference[2]), column_index(reference[1].decode())
        if not attributes.endswith(b"/"):
            yield (line, column), attributes
        column += 1


def _percent_styles(xml: bytes) -> set[bytes]:
    root = ElementTree.fromstring(xml)
    formats = _BUILT_IN | {
        item.get("numFmtId", "")
        for item in root.iterfind("{*}numFmts/{*}numFmt")
        if "%" in re.sub(r'"[^"]*"|\\.', "", item.get("formatCode", ""))  # a quoted % is only a label
    }
    styles = enumerate(root.iterfind("{*}cellXfs/{*}xf"))
    return {str(index).encode() for index, style in styles if style.get("numFmtId") in formats}


def _of_ods(xml: bytes) -> list[set[Cell]]:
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
    whole = set()
    for column in {column for _, column in cells}:
        numbers = {row.line for row in grid.rows if column < len(row.cells) and is_numeric(row.cells[column])}
        plain = {line for line in numbers if (line, column) not in cells}
        if not any({line - 1, line + 1} & numbers for line in plain):  # a number on its own is no reading
            whole.add(column)

    def as_shown(row: Row) -> Row:
        shown = (
            f"{100 * float(text):.12g} %" if (row.line, at) in cells and at not in whole and _is_float(text) else text
            for at, text in enumerate(row.cells)
        )
        return replace(row, cells=list(shown))

    is_mixed = any(column not in whole for _, column in cells)
    return replace(grid, rows=list(map(as_shown, grid.rows)) if is_mixed else grid.rows, percent=frozenset(whole))


def _is_float(text: str) -> bool:
    return bool(re.fullmatch(r"-?\d+\.?\d*(e[-+]?\d+)?", text))
