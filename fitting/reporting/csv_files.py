"""CSV files. A text that a spreadsheet would run as a formula gets an apostrophe in front, its mark for text."""

import codecs
import csv
import re
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from fitting.reporting import datasheets
from fitting.storage.results import Results
from fitting.storage.store import Store

_FORMULA = r"^(\s*[=+@-].|[\t\r])"


def _as_text(value: object) -> object:
    return re.sub(_FORMULA, r"'\1", value) if isinstance(value, str) else value


def write_csv(folder: Path, results: Results, store: Store, convention: str) -> None:
    with (folder / "rows.csv").open("wb") as file:
        file.write(codecs.BOM_UTF8)  # without it, Excel reads UTF-8 as a code page
        for index, table in enumerate(datasheets.row_blocks(store)):
            columns = [
                pc.replace_substring_regex(column, _FORMULA, r"'\1")
                if pa.types.is_string(column.type)
                else pc.if_else(pc.is_nan(column), None, column)
                for column in table.columns
            ]
            safe = pa.table(columns, names=[_as_text(name) for name in table.schema.names])
            pyarrow.csv.write_csv(safe, file, pyarrow.csv.WriteOptions(include_header=index == 0))
    names = ("fits", "comparisons", "pieces") if results.inputs.pieces else ("fits", "comparisons")
    for name in names:
        sheet = datasheets.TABLES[name](results, convention)
        with (folder / f"{name}.csv").open("w", encoding="utf-8-sig", newline="") as text:
            csv.writer(text).writerows([_as_text(cell) for cell in row] for row in sheet)
