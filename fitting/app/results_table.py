"""The page's table of results: a row for each reading, in plain numbers that a spreadsheet takes."""

import math

from fitting.reporting.blocks import Grid
from fitting.reporting.readings import status_of
from fitting.reporting.subject import Subject


def results_table(subject: Subject) -> Grid:
    """Of the rows that a report would list."""
    rows = subject.shown.listed_rows
    parts = [subject.part_of(row["group"]) for row in rows]
    labels = {"File": "source_file", "Group": "group", "Pipe": "pipe"}
    labels = {title: name for title, name in labels.items() if len({str(row.get(name)) for row in rows}) > 1}
    header = [*labels, "Line", "V (m/s)", "Re", " or ".join(dict.fromkeys(part.quantity for part in parts)), "Status"]
    cells = []
    for row, part in zip(rows, parts, strict=True):
        coefficient = part.scale * (row[part.piece.column] or 0.0)
        numbers = map(_number, (row.get("velocity", math.nan), row["reynolds"], coefficient))
        cells.append(
            [
                *(str(row[name]) for name in labels.values()),
                str(row["source_row"]),
                *numbers,
                status_of(row, subject) or "used",
            ]
        )
    return Grid(header, cells, tuple(range(len(labels), len(header) - 1)))


def _number(value: float) -> str:
    return f"{value:.6g}" if math.isfinite(value) else ""
