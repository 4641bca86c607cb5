"""Finding the tables in a grid, with their headers, titles and constants."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from fitting.errors import InputError
from fitting.ingestion.formats.cells import is_numeric
from fitting.ingestion.formats.ranges import CellRange, column_letters, parse_range
from fitting.ingestion.formats.tables import Block, Grid, Row, Table
from fitting.ingestion.layout.body import Body, crop, is_comment
from fitting.ingestion.layout.constants import constant, constants_around, constants_in
from fitting.ingestion.layout.header_rows import filled, find_header, is_blank, is_data, join, recognised
from fitting.rig.keys import Rig
from fitting.vocabulary.flags import BIT
from fitting.vocabulary.headers import fold, is_one_of, parse_header
from fitting.vocabulary.phrases import listing, quoted
from fitting.vocabulary.roles import CONDITIONS
from fitting.vocabulary.units import readings


@dataclass
class _Section:
    titles: list[Row]
    header: list[Row]
    body: list[Row] = field(default_factory=list)
    shares_header: bool = False


def named_in(rig: Rig) -> set[str]:
    specs = rig.columns.values()
    return {fold(column) for spec in specs for column in spec.columns if isinstance(column, str)} - {""}


def find_tables(grid: Grid, rig: Rig, where: str) -> list[Table]:
    window, named = parse_range(rig.range, where), named_in(rig)
    rows = crop(grid.rows, window)
    if turned := _turned(grid, [row for row in rows if row.line >= window.first_line], named, window):
        return [turned]
    sections = _sections(rows, named, rig.pipes)
    tables: list[Table] = []
    carried: dict[str, Any] = {}
    for section in sections:
        is_last = section is sections[-1]
        streams = is_last and grid.tail is not None and window.last_line > grid.rows[-1].line
        section.body = [row for row in section.body if row.line >= window.first_line]
        if not section.body and not streams and not is_last:
            continue
        table = _table(grid, section, window, streams, where)
        table.constants = carried | table.constants
        if not is_last and (stated := _as_constants(table)):
            carried = table.constants | stated
            continue
        carried = table.constants
        tables.append(table)
    return tables


def _sections(rows: list[Row], named: Collection[str], pipes: Collection[str]) -> list[_Section]:
    """Cut the rows wherever a new header, a new constant or a pipe's name comes before more data."""
    sections: list[_Section] = []
    gap: list[Row] = []
    for row in rows:
        if not is_data(row):
            gap.append(row)
            continue
        if gap or not sections:
            header, known = find_header(gap, row, named)
            if sections and known < 2:
                header = []
            titles = [item for item in gap if not header or item.line < header[0].line]
            below = [item for item in gap if header and item.line > header[-1].line]
            headings = [
                item
                for item in below
                if len(filled(item)) == 1 and not _belongs_above(item) and not is_blank(item) and not is_comment(item)
            ]
            titles, below = titles + headings, [item for item in below if item not in headings]
            if sections and len(sections[-1].header) > 1 and len(header) == 1 and all(map(readings, filled(header[0]))):
                header = sections[-1].header[:-1] + header  # new units under the old names
            if not sections:
                sections.append(_Section(titles, header, below))
            elif _starts_anew(sections[-1], titles, header, pipes):
                cut = max((index + 1 for index, item in enumerate(titles) if _belongs_above(item)), default=0)
                sections[-1].body += titles[:cut]
                header = header or sections[-1].header
                sections.append(_Section(titles[cut:], header, below, header[:1] == sections[-1].header[:1]))
            else:
                sections[-1].body += gap
        sections[-1].body.append(row)
        gap = []
    if sections:
        sections[-1].body += gap
        return sections
    header, _ = find_header(gap[:8], Row(0, []), named)
    return [_Section([], header, [row for row in gap if row.line > header[-1].line])] if header else []


def _belongs_above(row: Row) -> bool:
    cells = filled(row)
    return bool(cells) and (is_numeric(cells[0]) or is_one_of(cells[0], "summary"))


def _starts_anew(current: _Section, titles: list[Row], header: list[Row], pipes: Collection[str]) -> bool:
    titled = [row for row in titles if not is_blank(row) and not _belongs_above(row)]
    if any(constants_in(row.cells) or " ".join(filled(row)) in pipes for row in titled):
        return True
    if not header:
        headed = bool(current.header and current.titles) and current.titles[-1].line > current.header[-1].line
        names = [filled(row)[0] for row in titled if len(filled(row)) == 1 and not is_comment(row)]
        return any(headed or parse_header(name.split()[0]).role == "pipe" for name in names)
    same = bool(current.header) and join(header) == join(current.header)
    return not same or any(not is_comment(row) for row in titled)


def _table(grid: Grid, section: _Section, window: CellRange, streams: bool, where: str) -> Table:
    headers = join(section.header) if section.header else []
    data = [row for row in section.body if is_data(row)]
    widths = Counter(len(row.cells) for row in data)
    width = max([len(headers), *widths])
    if streams:
        usual = Counter(len(row.cells) for row in grid.rows[-200:]).most_common(1)[0][0]
        width = max(usual, window.first_column + len(headers))
    elif not headers and widths and grid.separator:
        width = window.first_column + widths.most_common(1)[0][0]
    else:
        width += window.first_column
    labelled = sum(is_comment(row) or is_one_of(filled(row)[0], "summary") for row in data[:200])
    body = Body(
        section.header, width, window, grid.separator not in ("", " "), where, 2 * labelled > len(data[:200]) > 2
    )
    first = body.block(section.body, ends_table=not streams)
    misaligned = first.lines[first.flags == BIT["misaligned"]]
    if 2 * len(misaligned) > len(first.lines) and grid.separator != " ":
        raise InputError(
            f"{where}, line {misaligned[0]}: this and most other lines have more numbers than the "
            f"header has names ({len(headers)}). If the decimal mark is a comma, save the file with semicolons; "
            "otherwise give every column a header."
        )

    around = [row for row in section.titles if row.line >= window.first_line and not is_blank(row)]
    last_data = data[-1].line if data else 0
    below = [row for row in section.body if row.line > last_data]
    beside = _beside(section.header[-1:] + section.body[:40])
    constants = constants_around([row.cells for row in around + below] + beside)
    notes = [*grid.notes, _header_note(section.header, around)]
    table = Table(
        headers=(headers + [""] * len(first.columns))[: len(first.columns)],
        first=first,
        sheet=grid.name,
        cells=_extent(section.header, data, window, streams, section.shares_header),
        titles=[" ".join(filled(row)) for row in around],
        constants=constants,
        separator=grid.separator,
        notes=notes,
    )

    def rest(numeric: Collection[int], decimal: str) -> Iterator[Block]:
        if streams and grid.tail:
            yield from body.stream(grid.tail, numeric, decimal)
        notes.extend(body.notes())

    table.rest = rest
    return table


def _beside(rows: list[Row]) -> list[list[str]]:
    """What stands to the right of the table, beyond an empty column."""
    used = {index for row in rows for index, cell in enumerate(row.cells) if cell}
    gap = next((index for index in range(min(used, default=0), max(used, default=0)) if index not in used), None)
    return [] if gap is None else [row.cells[gap:] for row in rows]


def _header_note(header: list[Row], titles: list[Row]) -> str:
    lines = [row.line for row in header]
    note = f"The header is on line{'s' * (len(lines) > 1)} {listing(lines)}" if lines else "There is no header"
    shown = (quoted(" ".join(filled(row))) for row in titles)
    return note + (f"; above the table: {listing(shown, most=4)}." if titles else ".")


def _extent(header: list[Row], data: list[Row], window: CellRange, open_ended: bool, shares_header: bool) -> str:
    used = [index for row in header + data[:50] for index, cell in enumerate(row.cells) if cell]
    if not used:
        return ""
    left, right = (column_letters(index + window.first_column) for index in (min(used), max(used)))
    top = data[0].line if data and (shares_header or not header) else header[0].line
    return f"{left}{top}:{right}{'' if open_ended else (header + data)[-1].line}"


def _as_constants(table: Table) -> dict[str, Any]:
    """The values of a one-row table that holds only conditions."""
    roles = {parse_header(header).role for header in table.headers} - {None}
    if len(table.first.lines) != 1 or not roles <= {*CONDITIONS, "fluid", "radius", "pipe"}:
        return {}
    found: dict[str, Any] = {}
    for header, column in zip(table.headers, table.first.columns, strict=True):
        found |= constant(header, column[0].as_py())
    return found


def _turned(grid: Grid, rows: list[Row], named: Collection[str], window: CellRange) -> Table | None:
    """A table whose runs are columns: each row starts with a header and goes on with numbers."""
    series = [row for row in rows if is_data(row)]
    if grid.tail or not 2 <= len(series) <= 60:
        return None
    left = min(next(index for index, cell in enumerate(row.cells) if cell) for row in series)
    start = min(next(index for index, cell in enumerate(row.cells) if is_numeric(cell)) for row in series)
    if start == left:
        return None
    top = series[0].line
    header, _ = find_header([row for row in rows if row.line < top], series[0], named)
    upright = recognised(join(header), named) if header else (0, 0)
    series = [
        row for row in rows if top <= row.line and len(row.cells) > start and row.cells[left] and any(row.cells[start:])
    ]
    width = max((len(row.cells) for row in series), default=0)
    columns = [
        Row(window.first_column + index + 1, [row.cells[index] if index < len(row.cells) else "" for row in series])
        for index in range(left, width)
    ]
    headers = join(columns[: start - left]) if columns else []
    count, score = recognised(headers, named)
    if count < 2 or (upright[0] >= 2 and upright[1] >= score * upright[0] / count):
        return None
    above = [row for row in rows if row.line < top and not is_blank(row)]
    labels = next((row.cells for row in reversed(above) if len(row.cells) == width), [""] * width)
    runs = [
        column
        for column, label in zip(columns[start - left :], labels[start:], strict=True)
        if filled(column) and not is_one_of(label, "summary") and not is_one_of(filled(column)[0], "summary")
    ]
    note = f"The runs are columns, on lines {top} to {series[-1].line}. Each run's source_row is its column's number."
    constants = constants_around([row.cells for row in above])
    table = Table(headers, Block.of(runs, len(headers)), sheet=grid.name, constants=constants, separator=grid.separator)
    return replace(table, notes=[*grid.notes, note])
