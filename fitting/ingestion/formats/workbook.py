"""Workbooks: xlsx, xlsb, xls and ods."""

import datetime
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO, Any

from fitting.errors import InputError
from fitting.ingestion.formats import limits
from fitting.ingestion.formats.cells import exact_text
from fitting.ingestion.formats.percent_cells import (
    ODS_TAG,
    Cell,
    ods_repeat,
    parts_of,
    percent_cells,
    percent_cells_of_ods,
    with_percent_cells,
)
from fitting.ingestion.formats.ranges import column_index
from fitting.ingestion.formats.tables import Grid, Row
from fitting.rig.keys import Rig

_XLSX_TAG = re.compile(rb"<(?:\w+:)?(row|c)(?=[ />])([^>]*)>")
_REFERENCE = re.compile(rb"""\br=["']([A-Z]*)(\d+)""")
_EMPTY_ROWS_KEPT = 200
_TOO_LARGE = "Save the readings as CSV, which has no limit on rows."
_NO_FORMATS = "The cell formats of this workbook cannot be read, so a cell shown as 2 % is 0.02. Save it again as xlsx."


def read_workbook(stream: IO[bytes], rig: Rig, where: str) -> list[Grid]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    data = stream.read(limits.UNPACKED_BYTES + 1)
    if len(data) > limits.UNPACKED_BYTES:
        raise limits.exceeded(where, "bytes in a workbook", limits.UNPACKED_BYTES, _TOO_LARGE)
    try:
        archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
        if archive:
            _check_size(archive, where)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        percent = _percent_cells(data, archive, book.sheet_names) if archive else None
        names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        sheets = {name: list(_rows(book.get_sheet_by_name(name))) for name in names}
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the Rust reader is not an Exception
        cause = "its data is corrupt" if isinstance(error, zlib.error) else str(error)[:120]
        raise InputError(
            f"{where} cannot be read as a workbook ({cause}). If it is damaged or has a password, "
            "open it in a spreadsheet program and save it again."
        ) from None
    grids = []
    for name, rows in sheets.items():
        for row in rows:
            limits.check_row(row.cells, f"{where}, sheet '{name}', row {row.line}")
        unknown = percent is None and any("%" in cell for row in rows[:50] for cell in row.cells)
        grid = Grid(rows, name, notes=[_NO_FORMATS] if unknown else [])
        grids.append(with_percent_cells(grid, (percent or {}).get(name, set())))
    return grids


def _percent_cells(data: bytes, archive: zipfile.ZipFile, sheets: list[str]) -> dict[str, set[Cell]] | None:
    """None where the formats cannot be read."""
    parts = parts_of(archive)
    if "content.xml" in parts:
        return dict(zip(sheets, percent_cells_of_ods(archive.read(parts["content.xml"])), strict=False))
    return None if "xl/workbook.bin" in parts else percent_cells(data)


def _rows(sheet: Any) -> Iterator[Row]:
    """Of a long run of empty rows only the start is kept, or one stray cell far below would cost a million."""
    if not sheet.start:
        return
    margin, empty, run = [""] * sheet.start[1], [""] * sheet.width, 0
    for number, values in enumerate(sheet.iter_rows(), 1):
        run = run + 1 if values == empty else 0
        if run <= _EMPTY_ROWS_KEPT:
            yield Row(number, margin + [_text(value) for value in values])


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(value)
    if isinstance(value, int | float):
        return exact_text(value)
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(abs(value.total_seconds()), 3), 60)
        sign = "-" if value.total_seconds() < 0 else ""
        return f"{sign}{int(minutes // 60)}:{int(minutes % 60):02d}:{seconds:06.3f}"
    return str(value).strip()


def _check_size(archive: zipfile.ZipFile, where: str) -> None:
    """The reader lays each sheet out in full, so one stray cell in a far corner could take all memory."""
    if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_BYTES:
        raise limits.exceeded(where, "bytes when unpacked", limits.UNPACKED_BYTES, _TOO_LARGE)
    cells = 0
    for name, member in parts_of(archive).items():
        if name.endswith(".xml") and ("worksheets/" in name or name == "content.xml"):
            xml = archive.read(member)
            for rows, columns in _ods_extents(xml) if name == "content.xml" else [_xlsx_extent(xml)]:
                remedy = "Delete any stray cells far from the table, or save the readings as CSV."
                if columns > limits.COLUMNS:
                    raise limits.exceeded(where, "columns", limits.COLUMNS, remedy)
                if (cells := cells + rows * columns) > limits.SHEET_CELLS:
                    raise limits.exceeded(where, "cells, empty ones included", limits.SHEET_CELLS, remedy)


def _xlsx_extent(xml: bytes) -> tuple[int, int]:
    """Of the filled cells. A row or a cell with no reference follows the one before."""
    rows = columns = line = column = 0
    for tag, attributes in (match.groups() for match in _XLSX_TAG.finditer(xml)):
        reference = _REFERENCE.search(attributes)
        if tag == b"row":
            line, column = int(reference[2]) if reference else line + 1, 0
            continue
        if reference and reference[1]:
            line, column = int(reference[2]), column_index(reference[1].decode())
        column += 1
        if not attributes.endswith(b"/"):
            rows, columns = max(rows, line), max(columns, column)
    return rows, columns


def _ods_extents(xml: bytes) -> Iterator[tuple[int, int]]:
    row = column = rows = columns = 0
    for match in ODS_TAG.finditer(xml):
        repeat = ods_repeat(match[2])
        if match[1] == b"table":
            yield rows, columns
            row = rows = columns = 0
        elif match[1] == b"table-row":
            row, column = row + repeat, 0
        else:
            column += repeat
            if b"value-type" in match[2]:
                rows, columns = row, max(columns, column)
    yield rows, columns
