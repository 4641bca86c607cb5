"""What the format readers hand on: grids of cells, and tables with their headers found."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from fitting.errors import Problem
from fitting.ingestion.formats.cells import matches, texts
from fitting.ingestion.formats.ranges import column_letters
from fitting.physics.arrays import Integers
from fitting.vocabulary.flags import BIT


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]
    fault: str = ""
    """A flag that the layout has already earned it."""
    is_last: bool = False


@dataclass(frozen=True)
class Block:
    """Data rows by column. A column is float64 where the format or a fast parse made it so, and text otherwise."""

    lines: Integers
    columns: list[pa.Array]
    flags: Integers | None = None

    @classmethod
    def of(cls, rows: list[Row], width: int) -> "Block":
        padded = [(row.cells + [""] * width)[:width] for row in rows]
        return cls(
            np.array([row.line for row in rows], np.int64),
            [pa.array([cells[index] for cells in padded], pa.string()) for index in range(width)],
            np.array([BIT.get(row.fault, 0) for row in rows], np.int32),
        )

    def parted(self, pattern: str, among: Collection[int]) -> tuple["Block", list[Row]]:
        """The block without the rows that have a matching text in one of these columns, and those as rows."""
        worded = [column for at, column in enumerate(self.columns) if at in among and pa.types.is_string(column.type)]
        found = np.any([matches(column, pattern) for column in worded], axis=0)
        if not found.any():
            return self, []
        own = self.take(np.flatnonzero(found))
        cells = zip(*(texts(column).to_pylist() for column in own.columns), strict=True)
        rows = [Row(line, list(row)) for line, row in zip(own.lines.tolist(), cells, strict=True)]
        return self.take(np.flatnonzero(~found)), rows

    def take(self, rows: Any) -> "Block":
        """The rows at some positions."""
        flags = None if self.flags is None else self.flags[rows]
        return Block(self.lines[rows], [column.take(rows) for column in self.columns], flags)


Tail: TypeAlias = Callable[[int, Collection[int], str], Iterator[tuple[Block, list[Row]]]]
"""(width, numeric columns, decimal mark) → the rest of a long file, piece by piece.

Each has its plain lines as a block, which may be wider than asked, and the odd lines among them as rows.
"""


@dataclass(frozen=True)
class Grid:
    """A sheet, or the start of a text file."""

    rows: list[Row]
    name: str = ""
    separator: str = ""
    """Empty for a workbook."""
    tail: Tail | None = None
    notes: Sequence[str] = ()
    """May grow while ``tail`` is read."""
    decimal: str = ""
    """The decimal mark, where the file declares it."""
    percent: frozenset[int] = frozenset()
    """The columns of a workbook whose numbers are shown in per cent, and stored as fractions."""
    partly_percent: frozenset[int] = frozenset()
    """Those in which only some are, and have been written as they are shown."""
    layout: tuple[str, ...] = ()


@dataclass(frozen=True)
class Borrowed:
    """A column of another sheet, as the rig asks for it."""

    sheet: str
    role: str
    name: str | int


@dataclass
class Table:
    headers: list[str]
    first: Block
    rest: Callable[[Collection[int], str], Iterator[Block]] = lambda numeric, decimal: iter(())
    sheet: str = ""
    cells: str = ""
    """Where it stands, as a range such as B4:D12."""
    titles: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    """The text below it and beside it."""
    constants: dict[str, Any] = field(default_factory=dict)
    own: frozenset[str] = frozenset()
    """Those of the constants that stand in this table's own titles, and are not shared with another."""
    hints: dict[str, list[str]] = field(default_factory=dict)
    """By key, values that the file names but that cannot be taken, such as a size with no unit."""
    pipes: dict[str, dict[str, Any]] = field(default_factory=dict)
    """Constants that the file lists by the name of a pipe."""
    positions: tuple[int, ...] = ()
    """Where its columns stand in the range, if it is one of several side by side."""
    first_column: int = 0
    """Where that range starts in the sheet."""
    lines_of_columns: tuple[int, ...] = ()
    """Of a table that was turned."""
    borrowed: dict[int, Borrowed] = field(default_factory=dict)
    upright: bool = True
    """False where it was turned or rearranged, so that its rows and columns are not the file's."""
    percent: frozenset[int] = frozenset()
    decimal: str = ""
    separator: str = ""
    notes: list[str] = field(default_factory=list)
    """Grows while ``rest`` is read."""
    layout: tuple[str, ...] = ()
    """Routine notes: on the encoding, the separator and the place of the header."""
    fault: Problem | None = None
    """Why it cannot be read."""

    @property
    def name(self) -> str:
        """As a grid has one, for the formats whose sheets are tables already."""
        return self.sheet

    @property
    def goes_on(self) -> bool:
        """Whether ``first`` is only the start of a long text file."""
        return self.cells[-1:].isalpha()

    def letter(self, index: int) -> str:
        """Of a column in its sheet. Empty where it has no such place."""
        has_place = self.upright and index not in self.borrowed
        return column_letters(self.first_column + self.position(index) - 1) if has_place else ""

    def label(self, index: int) -> str:
        if borrowed := self.borrowed.get(index):
            return f"{borrowed.sheet}: {self.headers[index] or f'column {borrowed.name}'}"
        if self.lines_of_columns and not self.headers[index]:
            return f"line {self.lines_of_columns[index]}"
        return self.headers[index] or f"column {self.position(index)}"

    def position(self, index: int) -> int:
        """The number by which a rig names a column."""
        return 1 + (self.positions[index] if self.positions else index)
