"""Cell ranges as spreadsheets write them."""

import re
import sys
from dataclasses import dataclass

from fitting.errors import InputError
from fitting.vocabulary.phrases import quoted


def column_index(letters: str) -> int:
    index = 0
    for letter in letters:
        index = index * 26 + ord(letter) - ord("A") + 1
    return index - 1


def column_letters(index: int) -> str:
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


@dataclass(frozen=True)
class CellRange:
    first_line: int = 1
    last_line: int = sys.maxsize
    first_column: int = 0
    end_column: int | None = None

    @property
    def columns(self) -> slice:
        return slice(self.first_column, self.end_column)

    def __str__(self) -> str:
        right = "" if self.end_column is None else column_letters(self.end_column - 1)
        bottom = "" if self.last_line == sys.maxsize else self.last_line
        return f"{column_letters(self.first_column)}{self.first_line}:{right}{bottom}"

    def has_column(self, index: int) -> bool:
        return self.first_column <= index < (self.end_column or sys.maxsize)

    def has_line(self, line: int) -> bool:
        return self.first_line <= line <= self.last_line

    def overlaps(self, other: "CellRange") -> bool:
        shares_lines = self.has_line(other.first_line) or other.has_line(self.first_line)
        return shares_lines and (self.has_column(other.first_column) or other.has_column(self.first_column))


def parse_range(text: str | None, where: str) -> CellRange:
    """B4:D12, or with parts left open: B4:D, B:D, 4:12."""
    if text is None:
        return CellRange()
    match = re.fullmatch(r"([A-Z]{0,3})(\d*):([A-Z]{0,3})(\d*)", re.sub(r"[$ ]", "", text.upper()))
    if match:
        found = CellRange(
            int(match[2] or 1),
            int(match[4] or sys.maxsize),
            column_index(match[1] or "A"),
            column_index(match[3]) + 1 if match[3] else None,
        )
        if 1 <= found.first_line <= found.last_line and found.first_column < (found.end_column or sys.maxsize):
            return found
    raise InputError(f'{where}: {quoted(text)} is not a range. Write it from top left to bottom right, like "B4:D12".')
