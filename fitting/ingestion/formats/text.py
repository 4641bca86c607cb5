"""Delimited and space-aligned text. The start is cut in Python to find the layout; the rest streams through Arrow."""

import codecs
import io
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from typing import IO

from fitting.ingestion.formats import damage, labelled_lines, limits
from fitting.ingestion.formats.dialect import NAMES, Dialect, detect_dialect, split_head, split_lines
from fitting.ingestion.formats.encoding import Encoding, MixedText, detect_encoding
from fitting.ingestion.formats.ranges import parse_range
from fitting.ingestion.formats.sifting import Sifted, sift
from fitting.ingestion.formats.tables import Block, Grid, Row
from fitting.rig.keys import Rig
from fitting.storage.parallel import ordered_map

HEAD_BYTES = 100_000
CHUNK_BYTES = 4_000_000
_FOOTER_LINES = 30
_LONGEST_QUOTED_CELL = 10_000
"""Bytes. A quote that stays open for longer is a stray one."""
_GUESSED = "The text is read as {}, which suits its words best. If letters look wrong, set `encoding`."
_PARTLY_GUESSED = "Some lines are not UTF-8, and are read as {}. If letters look wrong, set `encoding`."
_NULS = "NUL bytes, which a logger can leave when it loses power, are skipped."


def read_text(stream: IO[bytes], rig: Rig, where: str) -> Grid:
    encoding = detect_encoding(stream.read(HEAD_BYTES), rig.encoding, where)
    notes = [_GUESSED.format(encoding.title)] if encoding.is_guessed else []
    chunks = _utf8_chunks(stream, encoding, where, notes)
    head, is_last = next(chunks)
    lines, cut_short = damage.without_nuls(_lines(head))
    if not rig.separator and (labels := labelled_lines.labels_in(lines)):
        layout = f"The file is {encoding.title} text, in which each line names its values."
        return _labelled(head + b"".join(chunk for chunk, _ in chunks), labels, notes, layout)
    window = parse_range(rig.range, where)
    in_range = lines[window.first_line - 1 : window.last_line]
    dialect = detect_dialect(in_range if len(in_range) > 2 else lines, rig.separator, where)
    layout = f"The file is {encoding.title} text, separated by {NAMES.get(dialect.separator, repr(dialect.separator))}."
    notes += [_NULS] if b"\0" in head else []
    rows, dialect = split_head(lines, dialect, where)
    rows = _marked(rows, {index + 1 for index in cut_short}, is_last and not head.endswith(b"\n"))
    tail = None if is_last else _Tail(chunks, len(lines) + 1, dialect, where, notes)
    return Grid(rows, separator=dialect.separator, tail=tail, notes=notes, layout=(layout,))


def _labelled(text: bytes, labels: tuple[str, ...], notes: list[str], layout: str) -> Grid:
    lines, cut_short = damage.without_nuls(_lines(text))
    rows = _marked(labelled_lines.rows_of(lines, labels), {index + 1 for index in cut_short}, open_ended=False)
    return Grid(rows, notes=[*notes, _NULS] if b"\0" in text else notes, layout=(layout,))


def _utf8_chunks(stream: IO[bytes], encoding: Encoding, where: str, notes: list[str]) -> Iterator[tuple[bytes, bool]]:
    stream.seek(len(codecs.BOM_UTF8) if encoding.name == "utf-8-sig" else 0)
    if MixedText.suits(encoding):
        code_page = None if encoding.name.startswith("utf") else encoding.name
        mixed = MixedText(code_page, lambda guess: notes.append(_PARTLY_GUESSED.format(guess)))
        return ((mixed.as_utf8(chunk), is_last) for chunk, is_last in _chunks(stream.read, where))
    text = io.TextIOWrapper(stream, encoding.name, "replace", newline="")
    return _chunks(lambda size: text.read(size).encode(errors="replace"), where)


def _with_plain_line_ends(data: bytes) -> bytes:
    """Text-mode writers on Windows end a line with \\r\\r\\n. Returns at the very end wait for what follows them."""
    if b"\r" not in data:
        return data
    text = data.rstrip(b"\r")
    return text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n") + data[len(text) :]


def _lines(chunk: bytes) -> list[str]:
    text = chunk.decode(errors="replace").replace("\ufeff", "").rstrip("\x1a")
    return text.removesuffix("\n").split("\n") if text else []


def _marked(rows: list[Row], cut_short: set[int], open_ended: bool) -> list[Row]:
    rows = [replace(row, fault="cut_short") if row.line in cut_short else row for row in rows] if cut_short else rows
    return damage.with_last_line_checked(rows) if open_ended else rows


def _chunks(read: Callable[[int], bytes], where: str) -> Iterator[tuple[bytes, bool]]:
    """Whole lines, with whether they are the file's last. The first chunk is short."""
    data = read(HEAD_BYTES)
    while more := read(CHUNK_BYTES):
        data = re.sub(rb"\0+", b"\0", data) if b"\0" in data else data  # padding may be megabytes long
        data = _with_plain_line_ends(data)
        end = _end_of_whole_rows(data)
        if len(data) - end > limits.LINE_CHARACTERS:
            raise limits.exceeded(where, "characters in a line", limits.LINE_CHARACTERS)
        if end:
            yield data[:end], False
        data = data[end:] + more
    yield _with_plain_line_ends(data + b"\n" if data.endswith(b"\r") else data), True


def _end_of_whole_rows(data: bytes) -> int:
    """Just after the last line end that is not inside a quoted cell."""
    end = data.rfind(b"\n") + 1
    if b'"' in data and data.count(b'"', 0, end) % 2:
        before_the_quote = data.rfind(b"\n", 0, data.rfind(b'"', 0, end)) + 1
        return before_the_quote if end - before_the_quote < _LONGEST_QUOTED_CELL else end
    return end


@dataclass
class _Tail:
    """The rest of a long file, which can be read once."""

    chunks: Iterator[tuple[bytes, bool]]
    first_line: int
    dialect: Dialect
    where: str
    notes: list[str]
    """Those of the grid, to which any damage is added."""

    def __call__(self, width: int, numeric: Collection[int], decimal: str) -> Iterator[tuple[Block, list[Row]]]:
        def parse(piece: tuple[bytes, bool]) -> tuple[Sifted, bool]:
            chunk, is_footer = piece
            sifted = None if is_footer else sift(chunk, self.dialect, width, numeric, decimal)
            return sifted or Sifted.as_one_run(chunk), is_footer

        line = self.first_line
        for part, is_footer in ordered_map(parse, self._pieces()):
            rows = [row for offset, text in part.odd for row in self._odd_rows(text, line + offset, is_footer)]
            yield replace(part.block, lines=part.block.lines + line), rows
            line += part.count

    def _pieces(self) -> Iterator[tuple[bytes, bool]]:
        """The chunks, with the file's last lines apart, and for each whether it is that footer."""
        for chunk, is_last in self.chunks:
            end = len(chunk)
            for _ in range(_FOOTER_LINES if is_last else 0):
                end = chunk.rfind(b"\n", 0, max(end - 1, 0)) + 1
            yield from ((part, footer) for part, footer in ((chunk[:end], False), (chunk[end:], True)) if part)

    def _odd_rows(self, text: bytes, first_line: int, is_footer: bool) -> list[Row]:
        """Of lines that Arrow could not take."""
        lines, cut_short = damage.without_nuls(_lines(text))
        if b"\0" in text and _NULS not in self.notes:
            self.notes.append(_NULS)
        rows = split_lines(lines, first_line, self.dialect, self.where)
        rows = _marked(rows, {first_line + index for index in cut_short}, is_footer and not text.endswith(b"\n"))
        return [replace(row, is_last=True) for row in rows] if is_footer else rows
