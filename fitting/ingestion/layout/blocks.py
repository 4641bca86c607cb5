"""Finding the tables in a grid, with their headers, titles and constants."""

import math
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Any

from fitting.errors import Problem
from fitting.ingestion.formats.cells import is_numeric
from fitting.ingestion.formats.ranges import CellRange, column_letters, parse_range
from fitting.ingestion.formats.tables import Block, Grid, Row, Table
from fitting.ingestion.layout.body import Body, crop, is_comment
from fitting.ingestion.layout.constants import constant, constants_around, hints_around, statements
from fitting.ingestion.layout.header_rows import filled, is_blank, is_data, join, measures
from fitting.ingestion.layout.sections import Section, sections_of
from fitting.ingestion.layout.side_by_side import Columns, between_gaps, parts_of
from fitting.ingestion.layout.transposed import turned
from fitting.rig.keys import Rig
from fitting.vocabulary.flags import BIT
from fitting.vocabulary.headers import fold, is_one_of, parse_header
from fitting.vocabulary.phrases import listing, quoted
from fitting.vocabulary.roles import AMOUNTS, CONDITIONS


def named_in(rig: Rig) -> set[str]:
    specs = rig.columns.values()
    return {fold(column) for spec in specs for column in spec.columns if isinstance(column, str)} - {""}


def find_tables(grid: Grid, rig: Rig, where: str) -> list[Table]:
    window, named = parse_range(rig.range, where), named_in(rig)
    rows = crop(grid.rows, window)
    inside = [row for row in rows if row.line >= window.first_line]
    if rig.transpose is not False and (table := turned(grid, inside, named, window, asked=bool(rig.transpose))):
        return [table]
    if rig.transpose:
        return []
    finder = _Finder(grid, rig, window, where)
    return finder.staggered(inside) or finder.stacked(_sections_in_range(rows, window, rig))


def _sections_in_range(rows: list[Row], window: CellRange, rig: Rig) -> list[Section]:
    """Nothing outside the range is read, but for the header of a range that has none."""
    sections = sections_of([row for row in rows if row.line >= window.first_line], named_in(rig), rig.pipes)
    if window.first_line > 1 and not (sections and sections[0].header):
        first = next((row.line for row in rows if row.line >= window.first_line and is_data(row)), math.inf)
        above = sections_of([row for row in rows if row.line <= first], named_in(rig), rig.pipes)
        sections = sections or [Section([], [])]
        header = above[-1].header if above and _reaches_down(above[-1], rig) else []
        sections[0] = replace(sections[0], header=header, shares_header=True)
    return sections


def _reaches_down(above: Section, rig: Rig) -> bool:
    """Whether a header also serves its section's last row. Beyond an empty line it may be another table's."""
    lines = [row.line for row in above.body if is_data(row)]
    if not above.header or not lines or len(lines) == lines[-1] - lines[0] + 1:
        return True
    headers = [parse_header(text) for text in join(above.header)]
    numeric = [at for at, cell in enumerate(above.body[-1].cells) if is_numeric(cell)]
    is_named = bool(named_in(rig) & {fold(text) for own in headers for text in (own.text, own.name)})
    return is_named or (measures(headers) > 0 and all(at < len(headers) and headers[at].text for at in numeric))


@dataclass(frozen=True)
class _Finder:
    grid: Grid
    rig: Rig
    window: CellRange
    where: str

    def stacked(self, sections: list[Section], columns: Columns = ()) -> list[Table]:
        """A constant holds for the tables below it, until another takes its place."""
        tables: list[Table] = []
        carried: dict[str, Any] = {}
        for section in sections:
            is_last = section is sections[-1]
            streams = is_last and self.grid.tail is not None and self.window.last_line > self.grid.rows[-1].line
            table = _table(self.grid, section, self.window, streams, self.where, columns)
            if not is_last and (stated := one_row_constants(table)):
                carried = carried | table.constants | stated
                continue
            unsettled = {item.key for row in section.titles for item in statements(row.cells)} - table.constants.keys()
            shared = {key: value for key, value in carried.items() if key not in unsettled} | table.constants
            parts = [] if streams or columns else self._side_by_side(table, section)
            for own in parts or [table]:
                own.constants = shared | own.constants
                own.hints = table.hints | own.hints
                if not tables or measures(map(parse_header, tables[-1].headers)) < 2:
                    own.own |= carried.keys()
            carried = shared
            tables += parts or [table]
        return tables

    def _side_by_side(self, table: Table, section: Section) -> list[Table]:
        parts = parts_of(table, section)
        for spec in self.rig.columns.values():
            for column in spec.columns:
                within = [
                    {fold(text) for at in part for text in (table.headers[at], parse_header(table.headers[at]).name)}
                    for part in parts
                ]
                if not all(fold(str(column)) in names for names in within):
                    return []  # the rig has picked its columns from the whole
        rows = section.titles + section.header + section.body
        return [own for part in parts for own in self._within(sorted(rows, key=lambda row: row.line), part)]

    def _within(self, rows: list[Row], columns: Columns) -> list[Table]:
        cut = [replace(row, cells=[row.cells[at] if at < len(row.cells) else "" for at in columns]) for row in rows]
        return self.stacked(sections_of(cut, named_in(self.rig), self.rig.pipes), columns)

    def staggered(self, rows: list[Row]) -> list[Table]:
        """Tables side by side that start on different lines."""
        parts = between_gaps(rows) if len(rows) < 2000 and not self.grid.tail and not self.rig.columns else []
        tops = [_header_lines(rows, part) for part in parts] if len(parts) > 1 else []
        if len({lines[0] for lines in tops if lines}) < 2:
            return []
        tables = [table for part in parts for table in self._within(rows, part)]
        shared = constants_around([row.cells for row in rows if not is_data(row)])
        for table in tables:
            table.constants = shared | table.constants
        return tables


def _header_lines(rows: list[Row], columns: Columns) -> list[int]:
    cut = (replace(row, cells=row.cells[columns[0] : columns[-1] + 1]) for row in rows[:200])
    return [row.line for row in cut if _mostly_text(row) and measures(map(parse_header, filled(row))) == 2]


def _mostly_text(row: Row) -> bool:
    return len(filled(row)) > 1 and not any(map(is_numeric, row.cells)) and not statements(row.cells)


def _words_from(data: list[Row], width: int) -> int | None:
    """The first of the last columns, where those hold no number in any row that fits the header."""
    fitting = [row for row in data if len(row.cells) <= width]
    last = max((at for row in fitting for at, cell in enumerate(row.cells) if is_numeric(cell)), default=width)
    return last + 1 if last + 1 < width else None


def _partly_in_percent(data: list[Row], headers: list[str], columns: list[int]) -> Iterator[str]:
    for at in (at for at in columns if at < len(headers)):
        cells = [row.cells[at] for row in data if at < len(row.cells) and is_numeric(row.cells[at])]
        shown, plain = ([cell for cell in cells if cell.endswith("%") == wanted] for wanted in (True, False))
        if shown and plain:
            yield (
                f"Column {quoted(headers[at])} is shown in per cent in only {len(shown)} of its "
                f"{len(cells)} cells. A "
                f"cell that shows {shown[0]} is read as {shown[0].rstrip(' %')}, "
                f"and one that shows {plain[0]} is read as {plain[0]}. "
                "Check that they are on one scale."
            )


def _table(grid: Grid, section: Section, window: CellRange, streams: bool, where: str, columns: Columns) -> Table:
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
    starts = [filled(row)[0] for row in data[:200]]
    named_rows = any(start[0].isalpha() for start in starts) and 2 * sum(map(is_numeric, starts)) <= len(starts)
    delimited = grid.separator not in ("", " ")
    body = Body(
        section.header,
        width,
        window,
        delimited,
        where,
        marks_are_labels=2 * labelled > len(data[:200]) > 2,
        has_labels=named_rows,
        words_from=_words_from(data[:200], len(headers)) if grid.separator == "," else None,
    )
    first = body.block(section.body, ends_table=not streams)

    around = [row for row in section.titles if not is_blank(row)]
    last_data = data[-1].line if data else 0
    below = [row for row in section.body if row.line > last_data]
    beside = _beside(section.header[-1:] + section.body[:40])
    stating = [row.cells for row in around + below] + beside
    stating += [[cell] for cell in headers if "=" in cell and measures([parse_header(cell)])]
    constants = constants_around(stating)
    at = [window.first_column + index for index in columns or range(len(first.columns))]
    mixed = [index for index, column in enumerate(at) if column in grid.partly_percent]
    notes = [*grid.notes, *_partly_in_percent(data, headers, mixed)]
    table = Table(
        headers=(headers + [""] * len(first.columns))[: len(first.columns)],
        first=first,
        sheet=grid.name,
        cells=_extent(section.header, data, at, streams, section.shares_header),
        titles=[" ".join(filled(row)) for row in around],
        remarks=[" ".join(filter(None, own)) for own in [row.cells for row in below[:40]] + beside if any(own)],
        constants=constants,
        own=frozenset(constants),
        hints=hints_around(stating),
        positions=columns,
        first_column=window.first_column,
        percent=frozenset(index for index, column in enumerate(at) if column in grid.percent),
        decimal=grid.decimal,
        separator=grid.separator,
        notes=notes,
        layout=(*grid.layout, _header_note(section.header, around)),
        fault=_mostly_misaligned(first, len(headers), where) if grid.separator != " " else None,
    )

    def rest(numeric: Collection[int], decimal: str) -> Iterator[Block]:
        if streams and grid.tail:
            yield from body.stream(grid.tail, numeric, decimal)
        notes.extend([*(note for note in grid.notes if note not in notes), *body.notes()])

    table.rest = rest
    return table


def _mostly_misaligned(block: Block, names: int, where: str) -> Problem | None:
    lines = block.lines[block.flags == BIT["misaligned"]]
    if 2 * len(lines) <= len(block.lines):
        return None
    message = (
        f"{where}, line {lines[0]}: this and most other lines have more numbers than the header has names ({names}). "
        "If the decimal mark is a comma, save the file with semicolons; otherwise give every column a header."
    )
    return Problem(message, table=where, line=int(lines[0]))


def _beside(rows: list[Row]) -> list[list[str]]:
    """What stands to the right of the table, beyond an empty column."""
    used = {index for row in rows for index, cell in enumerate(row.cells) if cell}
    gap = next((index for index in range(min(used, default=0), max(used, default=0)) if index not in used), None)
    return [] if gap is None else [row.cells[gap:] for row in rows]


def _header_note(header: list[Row], titles: list[Row]) -> str:
    lines = [row.line for row in header]
    note = f"The header is on line{'s' * (len(lines) > 1)} {listing(lines)}" if lines else "There is no header"
    shown = (quoted(" ".join(filled(row))) for row in titles)
    return note + (f". The text above the table is {listing(shown, most=4)}." if titles else ".")


def _extent(header: list[Row], data: list[Row], at: list[int], open_ended: bool, shares_header: bool) -> str:
    used = [index for row in header + data[:50] for index, cell in enumerate(row.cells[: len(at)]) if cell]
    if not used:
        return ""
    left, right = (column_letters(at[index]) for index in (min(used), max(used)))
    lines = [row.line for row in (data if data and shares_header else header + data)]
    return f"{left}{min(lines)}:{right}{'' if open_ended else max(lines)}"


def one_row_constants(table: Table) -> dict[str, Any]:
    """The values of a one-row table that holds only conditions."""
    roles = {parse_header(header).role for header in table.headers} - {None}
    if len(table.first.lines) != 1 or not roles <= {*CONDITIONS, *AMOUNTS, "fluid", "radius", "pipe"}:
        return {}
    found: dict[str, Any] = {}
    for header, column in zip(table.headers, table.first.columns, strict=True):
        found |= constant(header, column[0].as_py())
    return found
