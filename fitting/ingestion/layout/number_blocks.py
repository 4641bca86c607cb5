"""Every block of numbers in a grid, found by its shape alone. This is what the user may choose from."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby

from fitting.ingestion.formats.cells import is_numeric
from fitting.ingestion.formats.ranges import CellRange
from fitting.ingestion.formats.tables import Grid, Row
from fitting.ingestion.layout.header_rows import is_word, join

_FEWEST_NUMBERS = 4
_MOST_HEADER_ROWS = 3


@dataclass(frozen=True)
class NumberBlock:
    sheet: str
    cells: CellRange
    """With its header, and the words beside it."""
    rows: int
    columns: int
    """The rows and the columns that hold its numbers."""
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
