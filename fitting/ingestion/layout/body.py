"""The rows under a header: which are readings, and which are comments, repeats or footers."""

import math
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fitting.errors import InputError, Problem
from fitting.ingestion.formats.cells import blanks, is_numeric, matches, texts
from fitting.ingestion.formats.ranges import CellRange
from fitting.ingestion.formats.tables import Block, Row, Tail
from fitting.ingestion.layout.constants import constants_in
from fitting.ingestion.layout.header_rows import filled, is_blank, is_data, recognised
from fitting.physics.arrays import Mask
from fitting.storage.columns import Labels
from fitting.vocabulary.flags import BIT
from fitting.vocabulary.headers import is_one_of
from fitting.vocabulary.phrases import counted, listing, quoted

_COMMENT = re.compile(r"#(?!N/A|DIV|VALUE|REF|NUM|NAME|NULL|#*$)|//|%|!")
_STAMP = re.compile(r"\d+[-./:]\d+[-./:][-+\d./:, TZ]+")
_SEPARATED_NUMBERS = re.compile(r"^\W?[-+.,:\d T]*\d\W?[;,\t| ] *\W?[-+]?\d")
_NUMBERS_IN_ONE_CELL = r"^[-+.:\d T]*\d[;\t|] *[-+]?\d"
_END_OF_THOUSANDS = r"^\d{3}(\.\d*)?$"
_FEWEST_IN_ANOTHER_DIALECT = 20
"""Lines in a row. Fewer may be a logger's messages."""
_MOST_LISTED = 6
_MANY_NEIGHBOURS = 100


@dataclass
class Body:
    header: list[Row]
    width: int
    """The cells in a line of the file, before any range is cut from it."""
    window: CellRange
    delimited: bool
    where: str
    marks_are_labels: bool = False
    """Most rows start with '#', so there it numbers the runs."""
    has_labels: bool = False
    """The rows start with a name, so that '#2 steel' is one too."""
    words_from: int | None = None
    """The first of the last columns, if those hold only words. A comma within a number pushes a number into it."""
    skipped: dict[str, list[str]] = field(default_factory=dict)
    counts: dict[str, int] = field(default_factory=dict)
    last_uncut: list[Row] = field(default_factory=list)
    """The latest lines in another dialect, as a run of them may begin in one block and go on in the next."""

    def block(self, rows: list[Row], ends_table: bool) -> Block:
        """``rows`` are already cut to the range's columns."""
        footer_from = self._footer(rows) if ends_table else math.inf
        kept: list[Row] = []
        for row in rows:
            if is_blank(row):
                continue
            if reason := "a footer" if row.line >= footer_from else self._not_a_reading(row):
                self.counts[reason] = self.counts.get(reason, 0) + 1
                if len(shown := self.skipped.setdefault(reason, [])) < _MOST_LISTED:
                    shown.append(f"line {row.line} ({quoted(' '.join(filled(row))[:41])})")
            elif self._misaligned(row):
                kept.append(replace(row, fault="misaligned"))
            else:
                kept.append(replace(row, fault="summary") if self._sums_up(row, "summary") else row)
        return Block.of(kept, len(range(self.width)[self.window.columns]))

    def _sums_up(self, row: Row, words: str) -> bool:
        label = next((cell for cell in row.cells if cell), "0")
        return not self.marks_are_labels and not label[0].isdigit() and is_one_of(label, words)

    def _footer(self, rows: list[Row]) -> float:
        """The line from which all rows sum up the table or are text set apart from it."""
        start, sure, labels = math.inf, False, list[str]()
        for row in reversed(rows):
            if is_blank(row):
                start = row.line
                if labels:
                    break
            elif self._sums_up(row, "summary") or self._sums_up(row, "maybe_summary"):
                if filled(row)[0] in labels:  # a statistic is given once
                    return start if sure else math.inf
                sure = sure or self._sums_up(row, "summary")
                labels.append(filled(row)[0])
                start = row.line if sure or len(labels) > 1 else start
            elif any(map(is_numeric, row.cells)) and (is_numeric(filled(row)[0]) or is_data(row)):
                break
        return start

    def _not_a_reading(self, row: Row) -> str:
        cells = filled(row)
        if any(cells == filled(header) for header in self.header):
            return "repeats of the header"
        is_label = self.has_labels and re.match(r"# ?\d", cells[0]) and is_data(row)
        if (
            (is_comment(row) or (row.cells[0] == "#" and not self.delimited))
            and not self.marks_are_labels
            and not is_label
        ):
            return "comments"
        if self.header and row.line == self.header[-1].line + 1 and self._numbers_columns(row):
            return "column numbers"
        if is_numeric(cells[0]):
            return ""
        numeric = sum(map(is_numeric, cells))
        return "text" if len(cells) < 2 or (numeric < 2 and _has_constants(_undated(row))) else ""

    def _numbers_columns(self, row: Row) -> bool:
        cells = filled(row)
        counts = cells == [str(number) for number in range(1, len(cells) + 1)]
        return counts and len(cells) > (
            1 if any(name and not cell for name, cell in zip(self.header[0].cells, row.cells, strict=False)) else 2
        )

    def _misaligned(self, row: Row) -> bool:
        """A number beyond the last header may be half of one that a comma has cut in two."""
        if not self.delimited or self.window.end_column is not None:
            return False
        width = max((len(header.cells) for header in self.header), default=self.width)
        is_pushed = self.words_from is not None and len(row.cells) > width and is_numeric(row.cells[self.words_from])
        return is_pushed or any(map(is_numeric, row.cells[width:]))

    def stream(self, tail: Tail, numeric: Collection[int], decimal: str) -> Iterator[Block]:
        window = self.window
        numeric = {index + window.first_column for index in numeric}
        for plain, odd in tail(self.width, numeric, decimal):
            plain, comments = (plain, []) if self.marks_are_labels else plain.parted(r"^[#/%!]", [0])
            plain, uncut = plain.parted(_NUMBERS_IN_ONE_CELL, numeric)
            odd = self._with_short_marked(odd, plain, numeric)
            rows = crop(sorted([*odd, *comments, *uncut], key=lambda row: row.line), window)
            for row in rows:
                self._refuse_second_table(row)
            self._refuse_another_dialect(rows)
            rows = [row for row in rows if row.line >= window.first_line]
            others = self.block(rows, ends_table=bool(odd) and odd[-1].is_last)
            yield _in_order(self._plain(plain), others, decimal)

    def _with_short_marked(self, rows: list[Row], plain: Block, numeric: Collection[int]) -> list[Row]:
        """A line that stops before a number that all its neighbours have may have lost any of its cells."""
        sizes = {len(row.cells) for row in rows} if len(plain.lines) > _MANY_NEIGHBOURS else ()
        short = {
            size for size in sizes if size in numeric and size < self.width and not blanks(plain.columns[size]).any()
        }
        return [
            replace(row, fault="misaligned") if len(row.cells) in short and not row.fault and is_data(row) else row
            for row in rows
        ]

    def _plain(self, block: Block) -> Block:
        """Cut to the range, with the rows flagged that have a number beyond the table."""
        flags = None
        extra = block.columns[self.width :] if self.delimited and self.window.end_column is None else []
        if extra:
            misaligned = np.any([_are_numbers(column) for column in extra], axis=0)
            if self.words_from is not None:  # all lines were filled up to one width, so a long one shows in other ways
                pushed = texts(block.columns[self.window.first_column + self.words_from])
                misaligned |= _are_numbers(pushed) & (~blanks(extra[0]) | matches(pushed, _END_OF_THOUSANDS))
            flags = np.where(misaligned, BIT["misaligned"], 0).astype(np.int32)
        block = Block(block.lines, block.columns[: self.width][self.window.columns], flags)
        inside = (block.lines >= self.window.first_line) & (block.lines <= self.window.last_line)
        return block if inside.all() else block.take(np.flatnonzero(inside))

    def _refuse_second_table(self, row: Row) -> None:
        cells = filled(row)
        if not cells or is_numeric(cells[0]) or any(cells == filled(header) for header in self.header):
            return
        has_numbers = any(map(is_numeric, cells))
        own = _undated(row)
        if has_numbers and len(own) < len(row.cells):  # a reading that starts with its date
            return
        if (len(cells) > 1 and not has_numbers and recognised(list(own), ())[0] >= 2) or _has_constants(own):
            message = (
                f"{self.where}, line {row.line}: a different header or a new constant starts here. Put each table in "
                f'a file of its own, or read the first with `range = "1:{row.line - 1}"`.'
            )
            raise InputError(problems=[Problem(message, table=self.where, line=row.line)])

    def _refuse_another_dialect(self, rows: list[Row]) -> None:
        """Readings with another separator, or with quotes around the whole line, would all be skipped as text."""
        uncut = self.last_uncut + [row for row in rows if _is_in_another_dialect(row)]
        self.last_uncut = uncut[-_FEWEST_IN_ANOTHER_DIALECT:]
        for first, last in zip(uncut, uncut[_FEWEST_IN_ANOTHER_DIALECT - 1 :], strict=False):
            if last.line - first.line < _FEWEST_IN_ANOTHER_DIALECT and not is_comment(first):
                message = (
                    f"{self.where}, line {first.line}: from here on the lines are separated or quoted in another way. "
                    f'Put them in a file of their own, or read the first part with `range = "1:{first.line - 1}"`.'
                )
                raise InputError(problems=[Problem(message, table=self.where, line=first.line)])

    def notes(self) -> list[str]:
        return [
            f"Passed over as {reason}: {listing(shown)}"
            + (f"; {counted(self.counts[reason], 'line')} in all." if self.counts[reason] > len(shown) else ".")
            for reason, shown in self.skipped.items()
        ]


def _are_numbers(column: pa.Array) -> Mask:
    found = np.zeros(len(column), bool)
    rows = np.flatnonzero(matches(column, r"^[-+.,]?\d"))
    kinds = Labels.of(column.take(rows))
    found[rows] = np.array(list(map(is_numeric, kinds.names)), bool)[kinds.codes]
    return found


def _is_in_another_dialect(row: Row) -> bool:
    """A line with semicolons and decimal commas is cut too, but within its numbers."""
    if len(row.cells) == 1:
        return bool(_SEPARATED_NUMBERS.search(row.cells[0]))
    return any(re.search(_NUMBERS_IN_ONE_CELL, cell) for cell in row.cells)


def _undated(row: Row) -> tuple[str, ...]:
    """Without its time stamp, a logger's message is one that has been looked at before."""
    return tuple(row.cells[1:] if _STAMP.fullmatch(row.cells[0]) else row.cells)


@lru_cache(maxsize=1024)
def _has_constants(cells: tuple[str, ...]) -> bool:
    return bool(constants_in(list(cells)))


def _in_order(plain: Block, others: Block, decimal: str) -> Block:
    """One block of two whose lines interleave. The others are text, so the plain ones become text again too."""
    if not len(plain.lines) or not len(others.lines):
        return plain if len(plain.lines) else others
    written = [
        pc.replace_substring(texts(column), ".", decimal) if pa.types.is_floating(column.type) else column
        for column in plain.columns
    ]
    flags = [np.zeros(len(own.lines), np.int32) if own.flags is None else own.flags for own in (plain, others)]
    both = Block(
        np.concatenate((plain.lines, others.lines)),
        [pa.concat_arrays(pair) for pair in zip(written, others.columns, strict=True)],
        np.concatenate(flags),
    )
    return both.take(np.argsort(both.lines))


def is_comment(row: Row) -> bool:
    return bool(_COMMENT.match(next((cell for cell in row.cells if cell), "")))


def crop(rows: list[Row], window: CellRange) -> list[Row]:
    """The range's columns, down to its last line. Rows above it stay, as they may hold the header."""
    if window == CellRange():
        return rows
    return [replace(row, cells=row.cells[window.columns]) for row in rows if row.line <= window.last_line]
