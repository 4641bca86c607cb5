"""Workbooks: xlsx, xlsb, xls and ods."""

import datetime
import io
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO, Any

from fitting.errors import InputError
from fitting.ingestion.formats import limits
from fitting.ingestion.formats.cells import exact_text
from fitting.ingestion.formats.percent_cells import (
    ODS_TAG,
    filled_cells,
    ods_repeat,
    parts_of,
    percent_cells,
    with_percent_cells,
)
from fitting.ingestion.formats.tables import Grid, Row
from fitting.rig.keys import Rig

_EMPTY_ROWS_KEPT = 200
_TOO_LARGE = "Save the readings as CSV, which has no limit on rows."
_NO_FORMATS = "Cell formats cannot be read from this kind of workbook, so a cell shown as 2 % is 0.02. Save it as xlsx."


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
        percent = dict(zip(book.sheet_names, percent_cells(archive) if archive else [], strict=False))
        has_formats = archive is not None and "xl/workbook.bin" not in parts_of(archive)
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
        unknown = not has_formats and any("%" in cell for row in rows[:50] for cell in row.cells)
        grid = Grid(rows, name, notes=[_NO_FORMATS] if unknown else [])
        grids.append(with_percent_cells(grid, percent.get(name, set())))
    return grids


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
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{int(minutes // 60)}:{int(minutes % 60):02d}:{seconds:06.3f}"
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
    rows = columns = 0
    for (line, column), _ in filled_cells(xml):
        rows, columns = max(rows, line), max(columns, column + 1)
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
