"""A table whose runs are columns: each row starts with a header, if it has one, and goes on with numbers."""

from collections.abc import Collection

from fitting.ingestion.formats.cells import is_numeric
from fitting.ingestion.formats.ranges import CellRange
from fitting.ingestion.formats.tables import Block, Grid, Row, Table
from fitting.ingestion.layout.constants import constants_around, hints_around
from fitting.ingestion.layout.header_rows import filled, find_header, is_blank, is_data, join, measures, recognised
from fitting.vocabulary.headers import fold, is_one_of, parse_header

_MOST_QUANTITIES = 60


def turned(grid: Grid, rows: list[Row], named: Collection[str], window: CellRange, asked: bool) -> Table | None:
    """Unless ``asked``, only where the left edge names a flow and a loss, and the top does not."""
    series = [row for row in rows if is_data(row)]
    if grid.tail or not 2 <= len(series) <= (len(series) if asked else _MOST_QUANTITIES):
        return None
    left = min(next(index for index, cell in enumerate(row.cells) if cell) for row in series)
    start = min(next(index for index, cell in enumerate(row.cells) if is_numeric(cell)) for row in series)
    top = series[0].line
    header, _ = find_header([row for row in rows if row.line < top], series[0], named)
    series = [
        row
        for row in rows
        if top <= row.line and any(row.cells[start:]) and (row.cells[left] or (asked and is_data(row)))
    ]
    width = max((len(row.cells) for row in series), default=0)
    columns = [
        Row(window.first_column + index + 1, [row.cells[index] if index < len(row.cells) else "" for row in series])
        for index in range(left, width)
    ]
    headers = join(columns[: start - left]) if start > left and columns else [""] * len(series)
    if not asked and not _reads_better_turned(headers, join(header) if header else [], named):
        return None
    above = [row for row in rows if row.line < top and not is_blank(row)]
    labels = next((row.cells for row in reversed(above) if len(row.cells) == width), [""] * width)
    runs = [
        column
        for column, label in zip(columns[start - left :], labels[start:], strict=True)
        if filled(column) and not is_one_of(label, "summary") and not is_one_of(filled(column)[0], "summary")
    ]
    note = f"The runs are columns, on lines {top} to {series[-1].line}. Each run is numbered by its column."
    around = [row.cells for row in rows if row.line < top or not is_data(row)]
    constants = constants_around(around)
    return Table(
        headers,
        Block.of(runs, len(headers)),
        sheet=grid.name,
        upright=False,
        lines_of_columns=tuple(row.line for row in series),
        titles=[" ".join(filled(row)) for row in above],
        constants=constants,
        own=frozenset(constants),
        hints=hints_around(around),
        separator=grid.separator,
        notes=[*grid.notes, note],
        layout=grid.layout,
    )


def _reads_better_turned(edge: list[str], top: list[str], named: Collection[str]) -> bool:
    count, score = recognised(edge, named)
    headers = list(map(parse_header, dict.fromkeys(edge)))
    in_rig = sum(fold(header.text) in named or fold(header.name) in named for header in headers)
    if (
        count < 2
        or measures(headers) + in_rig < 2
        or measures(item for item in map(parse_header, top) if item.unit) == 2
    ):
        return False
    upright_count, upright_score = recognised(top, named)
    return upright_count < 2 or upright_score < score * upright_count / count
