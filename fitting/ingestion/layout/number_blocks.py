"""Every block of numbers in a grid, found by its shape alone. This is what the user may choose from."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby

from fitting.ingestion.formats.cells import is_numeric
from fitting.ingestion.formats.ranges import CellRange
from fitting.ingestion.formats.tables import Grid, Row
from fitting.ingestion.layout.header_rows import is_word, join

_FEWEST_NUMBERS = 4
_MOST_HEADER_ROWS = 3
_WIDEST_GAP = 4


@dataclass(frozen=True)
class NumberBlock:
    sheet: str
    cells: CellRange
    """With its header, and the words beside it."""
    top: int
    """The first line of its numbers."""
    rows: int
    columns: int
    headers: list[str]
    labels: list[str]
    """The words at its left edge, which are the headers if its runs are columns."""
    first_row: list[str]


@dataclass
class _Box:
    top: int
    bottom: int
    left: int
    right: int

    @property
    def lines(self) -> range:
        return range(self.top, self.bottom + 1)

    @property
    def columns(self) -> range:
        return range(self.left, self.right + 1)


def number_blocks(grid: Grid) -> list[NumberBlock]:
    """From the top down. A list of constants, with a word before each number, is none."""
    sheet = _Sheet(grid)
    blocks = (sheet.block(box) for box in _boxes(grid.rows) if len(box.lines) * len(box.columns) >= _FEWEST_NUMBERS)
    return [block for block in blocks if block.columns > 1 or not all(block.labels)]


def joined(blocks: list[NumberBlock]) -> list[NumberBlock]:
    """Tables that an empty line or an empty column may have cut into several blocks."""
    stacked = _chains(blocks, _goes_on_below, _stacked)
    whole = stacked + [block for block in blocks if not any(own.cells.overlaps(block.cells) for own in stacked)]
    return stacked + _chains(sorted(whole, key=lambda block: block.cells.first_column), _goes_on_beside, _side_by_side)


def _chains(
    blocks: list[NumberBlock],
    goes_on: Callable[[NumberBlock, NumberBlock], bool],
    both: Callable[[NumberBlock, NumberBlock], NumberBlock],
) -> list[NumberBlock]:
    chains: list[NumberBlock] = []
    for block in blocks:
        at = next((at for at, own in enumerate(chains) if own.sheet == block.sheet and goes_on(own, block)), None)
        if at is None:
            chains.append(block)
        else:
            chains[at] = both(chains[at], block)
    return [chain for chain in chains if chain not in blocks]


def _goes_on_below(upper: NumberBlock, lower: NumberBlock) -> bool:
    is_near = lower.cells.first_line - upper.cells.last_line <= _WIDEST_GAP
    return is_near and lower.cells.columns == upper.cells.columns and lower.headers in ([], upper.headers)


def _stacked(upper: NumberBlock, lower: NumberBlock) -> NumberBlock:
    return replace(upper, cells=replace(upper.cells, last_line=lower.cells.last_line), rows=upper.rows + lower.rows)


def _goes_on_beside(left: NumberBlock, right: NumberBlock) -> bool:
    is_near = right.cells.first_column - (left.cells.end_column or 0) <= _WIDEST_GAP
    return is_near and (left.top, left.cells.last_line) == (right.top, right.cells.last_line)


def _side_by_side(left: NumberBlock, right: NumberBlock) -> NumberBlock:
    return replace(
        left,
        cells=replace(left.cells, end_column=right.cells.end_column),
        columns=left.columns + right.columns,
        headers=left.headers + right.headers,
        first_row=left.first_row + right.first_row,
    )


def _boxes(rows: list[Row]) -> list[_Box]:
    """Numbers that touch from one line to the next share a box."""
    closed: list[_Box] = []
    growing: list[_Box] = []
    for row in rows:
        closed += [box for box in growing if box.bottom < row.line - 1]
        growing = [box for box in growing if box.bottom == row.line - 1]
        for left, right in _stretches(row.cells):
            touching = [box for box in growing if box.left <= right and left <= box.right]
            growing = [box for box in growing if box not in touching]
            own = [*touching, _Box(row.line, row.line, left, right)]
            growing.append(
                _Box(min(box.top for box in own), row.line, min(box.left for box in own), max(box.right for box in own))
            )
    return sorted(closed + growing, key=lambda box: (box.top, box.left))


def _stretches(cells: list[str]) -> Iterator[tuple[int, int]]:
    """The first and the last number between each two empty cells."""
    for is_filled, own in groupby(range(len(cells)), lambda at: bool(cells[at])):
        if is_filled and (numeric := [at for at in own if is_numeric(cells[at])]):
            yield numeric[0], numeric[-1]


class _Sheet:
    def __init__(self, grid: Grid) -> None:
        self._grid, self._cells = grid, {row.line: row.cells for row in grid.rows}

    def _cell(self, line: int, column: int) -> str:
        cells = self._cells.get(line, [])
        return cells[column] if 0 <= column < len(cells) else ""

    def _row(self, line: int, columns: range) -> list[str]:
        return [self._cell(line, at) for at in columns]

    def block(self, numbers: _Box) -> NumberBlock:
        header = self._header_lines(numbers)
        numbers = replace(numbers, top=numbers.top + (numbers.top in header))
        left, right = numbers.left, numbers.right
        while self._belongs(left - 1, numbers):
            left -= 1
        while self._belongs(right + 1, numbers):
            right += 1
        columns, lines = range(left, right + 1), [*header, numbers.top, numbers.bottom]
        cells = CellRange(min(lines), max(lines), left, right + 1)
        if self._grid.tail and numbers.bottom >= self._grid.rows[-1].line:
            cells = replace(cells, last_line=CellRange.last_line)
        return NumberBlock(
            self._grid.name,
            cells,
            numbers.top,
            len(numbers.lines),
            len(numbers.columns),
            join([Row(line, self._row(line, columns)) for line in header]) if header else [],
            [" ".join(self._row(line, range(left, numbers.left))).strip() for line in numbers.lines[:60]],
            self._row(numbers.top, columns),
        )

    def _is_header(self, line: int, numbers: _Box) -> bool:
        count = sum(map(is_word, self._row(line, numbers.columns)))
        return count >= min(2, len(numbers.columns)) and 3 * count >= len(numbers.columns)

    def _header_lines(self, numbers: _Box) -> list[int]:
        """Above the numbers, or one empty line above them. Else the first line, for a stray number, or the next."""
        nearest = numbers.top - 1 - (not any(self._row(numbers.top - 1, numbers.columns)))
        above: list[int] = []
        while len(above) < _MOST_HEADER_ROWS and self._is_header(nearest - len(above), numbers):
            above.insert(0, nearest - len(above))
        if self._is_header(numbers.top, numbers) and not self._is_header(numbers.bottom, numbers):
            return [*above, numbers.top]
        below = [numbers.bottom + 1] if self._is_header(numbers.bottom + 1, numbers) else []
        return above if above and (above[-1] == numbers.top - 1 or not below) else below

    def _belongs(self, column: int, numbers: _Box) -> bool:
        """A column beside the numbers does if it is filled in half their lines, or has a header and a first cell."""
        count = sum(bool(self._cell(line, column)) for line in numbers.lines)
        is_headed = self._cell(numbers.top - 1, column) and self._cell(numbers.top, column)
        return bool(is_headed) or 2 * count >= len(numbers.lines)
