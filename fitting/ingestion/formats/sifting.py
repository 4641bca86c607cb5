"""Parting a chunk of a long text file into plain lines, which Arrow parses, and odd ones, which need a closer look."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from fitting.ingestion.formats import cells, limits
from fitting.ingestion.formats.dialect import MOST_LINES_IN_A_CELL, SPACE, Dialect
from fitting.ingestion.formats.tables import Block
from fitting.physics.arrays import Integers, Mask

_COMMON = 10
"""A kind of line that stands in a chunk so often is part of the log, and no title or constant."""
_MOST_EXTRA_CELLS = 20


def _among(characters: bytes) -> Mask:
    return np.isin(np.arange(256), list(characters))


_STARTS_A_NUMBER, _STARTS_A_COMMENT = _among(b"0123456789+-.,"), _among(b"#/%!")


@dataclass(frozen=True)
class Sifted:
    """Lines are counted from the chunk's first, which is 0."""

    count: int
    block: Block
    odd: Sequence[tuple[int, bytes]] = ()
    """Runs of lines, each with the number of its first."""

    @classmethod
    def as_one_run(cls, chunk: bytes) -> "Sifted":
        return cls(chunk.count(b"\n") + (not chunk.endswith(b"\n")), Block(np.zeros(0, np.int64), []), [(0, chunk)])


class _Lines:
    def __init__(self, chunk: bytes) -> None:
        self.chunk, self.bytes = chunk, np.frombuffer(chunk, np.uint8)
        self.ends = np.flatnonzero(self.bytes == 10)
        self.starts = np.concatenate(([0], self.ends[:-1] + 1))
        self.stops = self.ends - ((self.bytes[self.ends - 1] == 13) & (self.ends > self.starts))

    def where(self, character: str) -> Integers:
        return np.flatnonzero(self.bytes == ord(character)) if character.encode() in self.chunk else np.zeros(0, int)

    def count(self, positions: Integers) -> Integers:
        return np.diff(np.searchsorted(positions, self.ends), prepend=0)

    def suspect(self) -> Mask:
        """Lines with a NUL, and comments, unless most lines start like one."""
        comments = _STARTS_A_COMMENT[self.bytes[self.starts]]
        return np.asarray((self.count(self.where("\0")) > 0) | (comments & (comments.mean() < 0.5)))

    def sifted(self, plain: Mask, columns: list[pa.Array], numeric: Collection[int]) -> Sifted:
        """``columns`` are those of the plain lines. A line with words where all its numbers should be is odd too."""
        lines = np.flatnonzero(plain)
        if (worded := _worded(columns, numeric)).any():
            lines, columns = lines[~worded], [column.filter(~worded) for column in columns]
        odd = self.stops > self.starts
        odd[lines] = False
        gaps = np.flatnonzero(np.diff(np.concatenate(([-1], lines, [len(odd)]))) > 1)
        firsts, stops = np.append(-1, lines)[gaps] + 1, np.append(lines, len(odd))[gaps]
        filled = np.append(0, np.cumsum(odd))
        runs = [
            (first, self.chunk[self.starts[first] : self.ends[stop - 1] + 1])
            for first, stop in np.column_stack((firsts, stops))[filled[stops] > filled[firsts]].tolist()
        ]
        return Sifted(len(self.ends), _without_empty_lines(Block(lines, columns)), runs)


def sift(chunk: bytes, dialect: Dialect, width: int, numeric: Collection[int], decimal: str) -> Sifted | None:
    """None where its lines cannot be told apart."""
    if not chunk.isascii():
        chunk = chunk.decode(errors="replace").encode()
    if not chunk.endswith(b"\n") or dialect.separator == "&":
        return None
    if dialect.separator == SPACE:
        return _spaced(chunk, dialect, width, numeric)
    mark = dialect.separator.encode()
    if b'"' in chunk:  # Arrow sees a quote only at the very start of a cell
        chunk = chunk.replace(mark + b' "', mark + b'"')
        if b' "' in chunk:
            chunk = re.sub(rb"(?m)(^|" + re.escape(mark) + rb') +"', rb'\1"', chunk)
    columns = None if b"\0" in chunk else _parsed(chunk, mark, width, numeric, decimal)
    is_whole = columns and (b'"' not in chunk or len(columns[0]) == chunk.count(b"\n"))
    if columns and is_whole and not _worded(columns, numeric).any():
        return Sifted(len(columns[0]), _without_empty_lines(Block(np.arange(len(columns[0])), columns)))
    return _ragged(_Lines(chunk), mark, width, numeric, decimal)


def _ragged(lines: _Lines, mark: bytes, width: int, numeric: Collection[int], decimal: str) -> Sifted | None:
    """Drops the odd lines, and fills the others up to one width."""
    quotes, marks = lines.where('"'), lines.where(mark.decode())
    in_quotes = _open_quotes(lines.count(quotes))
    if len(quotes):
        quotes = quotes[~in_quotes[np.searchsorted(lines.ends, quotes)]]
        marks = marks[np.searchsorted(quotes, marks) % 2 == 0]
    sizes, first = lines.count(marks) + 1, lines.bytes[lines.starts]
    following = lines.bytes[marks + 1]
    could_be_numbers = lines.count(marks[_STARTS_A_NUMBER[following] | (following == 32) | (following == 34)])
    kinds = 2 * np.minimum(sizes, width + _MOST_EXTRA_CELLS) + (first > 64)
    plain = (np.bincount(kinds)[kinds] >= _COMMON) & (sizes < width + _MOST_EXTRA_CELLS) & ~in_quotes
    plain &= (could_be_numbers > 0) & ~lines.suspect()
    if not plain.any():
        return None
    widest = max(width, int(sizes[plain].max()))
    data, stops = lines.bytes, lines.stops[plain]
    if not plain.all():
        lengths = lines.ends + 1 - lines.starts
        data, stops = data[np.repeat(plain, lengths)], stops - np.cumsum(lengths * ~plain)[plain]
    text = np.insert(data, np.repeat(stops, widest - sizes[plain]), mark[0]).tobytes()
    columns = _parsed(text, mark, widest, numeric, decimal)
    if not columns or len(columns[0]) != plain.sum():
        return None
    has_a_number = np.zeros(len(columns[0]), bool)
    for column in (columns[index] for index in numeric if index < widest):
        has_a_number |= ~cells.blanks(column) if pa.types.is_floating(column.type) else _begins_as_number(column)
    if not (kept := has_a_number | (sizes[plain] >= width)).all():
        plain[np.flatnonzero(plain)[~kept]], columns = False, [column.filter(kept) for column in columns]
    return lines.sifted(plain, columns, numeric)


def _open_quotes(counts: Integers) -> Mask:
    """From each line's number of quotes: the lines that leave one open, and those up to where it may close."""
    inside = counts % 2 == 1
    unpaired = np.flatnonzero(inside).tolist()
    while len(unpaired) > 1:
        last = unpaired.pop()
        if last - unpaired[-1] < MOST_LINES_IN_A_CELL:
            inside[unpaired.pop() : last] = True
    return np.asarray(inside)


def _parsed(text: bytes, mark: bytes, width: int, numeric: Collection[int], decimal: str) -> list[pa.Array] | None:
    """None unless every line has that width. If a cell that should be a number is none, all stay text."""
    names = [str(index) for index in range(width)]
    for typed in (numeric, ()) if text.count(mark, 0, text.find(b"\n")) >= width - 1 else ():
        try:
            table = pyarrow.csv.read_csv(
                pa.py_buffer(text),
                pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(text) + 1),
                pyarrow.csv.ParseOptions(delimiter=mark.decode(), ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(
                    column_types={name: pa.float64() if int(name) in typed else pa.string() for name in names},
                    decimal_point=decimal,
                    null_values=["", " "],
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid as error:
            if "parse error" in str(error):
                return None
            continue
        columns = [own.chunk(0) if own.num_chunks == 1 else own.combine_chunks() for own in table.columns]
        return [pc.ascii_trim_whitespace(own) if pa.types.is_string(own.type) else own for own in columns]
    return None


def _spaced(chunk: bytes, dialect: Dialect, width: int, numeric: Collection[int]) -> Sifted | None:
    """A cell takes as many words as it does in the dialect's line: two for a date with its time."""
    words = [len(span[0].split()) or 1 for span in dialect.spans] if len(dialect.spans) == width else [1] * width
    lines = _Lines(chunk)
    texts = pc.split_pattern(pa.array([chunk[:-1]]).cast(pa.string()), "\n").flatten()
    tokens = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(texts))
    plain = pc.list_value_length(tokens).to_numpy() == sum(words)
    plain &= ~lines.suspect()
    if not plain.any():
        return None
    flat, columns = tokens.filter(plain).flatten(), []
    for start, count in zip(np.cumsum(words) - words, words, strict=True):
        parts = [flat.take(np.arange(at, len(flat), sum(words))) for at in range(start, start + count)]
        column = pc.binary_join_element_wise(*parts, " ") if count > 1 else parts[0]
        columns.append(pc.ascii_trim(column, '"') if b'"' in chunk else column)
    return lines.sifted(plain, columns, numeric)


def _begins_as_number(column: pa.Array) -> Mask:
    return cells.matches(column, r"^[-+.,]?\d")


def _worded(columns: list[pa.Array], numeric: Collection[int]) -> Mask:
    """Titles, repeats of the header, and lines with an endless cell."""
    odd = np.zeros(len(columns[0]), bool)
    texts = {index: column for index, column in enumerate(columns) if pa.types.is_string(column.type)}
    if all(index in texts for index in numeric if index < len(columns)):
        rows = np.arange(len(odd))
        for column in (texts[index] for index in numeric if index in texts):
            rows = rows[~cells.matches(column.take(rows), r"^([-+.,]?\d|$)")]
        odd[rows] = True
    for column in texts.values():
        odd |= pc.binary_length(column).to_numpy() > limits.CELL_CHARACTERS
    return odd


def _without_empty_lines(block: Block) -> Block:
    if any(pa.types.is_floating(column.type) and not column.null_count for column in block.columns):
        return block
    rows = np.arange(len(block.lines))
    for column in block.columns:
        own = column.take(rows)
        is_empty = own.is_null() if pa.types.is_floating(own.type) else pc.equal(own, "")
        rows = rows[is_empty.to_numpy(zero_copy_only=False)]
    if not len(rows):
        return block
    filled = ~np.isin(np.arange(len(block.lines)), rows)
    return replace(block, lines=block.lines[filled], columns=[column.filter(filled) for column in block.columns])
