"""Delimited and space-aligned text. The start is cut in Python to find the layout; the rest streams through Arrow."""

import codecs
import io
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import partial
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
_GUESSED = "The text is read as {}, which suits its words best. If letters look wrong, set `encoding`."
_PARTLY_GUESSED = "Some lines are not UTF-8, and are read as {}. If letters look wrong, set `encoding`."
_NULS = "NUL bytes, which a logger can leave when it loses power, are skipped."


def read_text(stream: IO[bytes], rig: Rig, where: str) -> Grid:
    encoding = detect_encoding(stream.read(HEAD_BYTES), rig.encoding, where)
    notes = [_GUESSED.format(encoding.title)] if encoding.is_guessed else []
    chunks = _utf8_chunks(stream, encoding, where, notes)
    head, is_last = next(chunks)
    lines, cut = damage.without_nuls(_lines(head))
    if not rig.separator and (labels := labelled_lines.labels_in(lines)):
        lines += [line for chunk, _ in chunks for line in _lines(chunk)]
        layout = f"The file is {encoding.title} text, in which each line names its values."
        return Grid(labelled_lines.rows_of(lines, labels), notes=notes, layout=(layout,))
    window = parse_range(rig.range, where)
    in_range = lines[window.first_line - 1 : window.last_line]
    dialect = detect_dialect(in_range if len(in_range) > 2 else lines, rig.separator, where)
    layout = f"The file is {encoding.title} text, separated by {NAMES.get(dialect.separator, repr(dialect.separator))}."
    notes += [_NULS] if b"\0" in head else []
    rows, dialect = split_head(lines, dialect, where)
    rows = _marked(rows, {index + 1 for index in cut}, is_last and not head.endswith(b"\n"))
    tail = None if is_last else partial(_tail, chunks, len(lines) + 1, dialect, where, notes)
    return Grid(rows, separator=dialect.separator, tail=tail, notes=notes, layout=(layout,))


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


def _marked(rows: list[Row], cut: set[int], open_ended: bool) -> list[Row]:
    rows = [replace(row, fault="cut_short") if row.line in cut else row for row in rows] if cut else rows
    return damage.with_last_line_checked(rows) if open_ended else rows


def _chunks(read: Callable[[int], bytes], where: str) -> Iterator[tuple[bytes, bool]]:
    """Whole lines, with whether they are the file's last. The first chunk is short."""
    data = read(HEAD_BYTES)
    while more := read(CHUNK_BYTES):
        data = re.sub(rb"\0+", b"\0", data) if b"\0" in data else data  # padding may be megabytes long
        data = _with_plain_line_ends(data)
        cut = data.rfind(b"\n") + 1
        if b'"' in data and data.count(b'"', 0, cut) % 2:  # do not cut inside a quoted cell
            before = data.rfind(b"\n", 0, data.rfind(b'"', 0, cut)) + 1
            cut = before if cut - before < 10_000 else cut
        if len(data) - cut > limits.LINE_CHARACTERS:
            raise limits.exceeded(where, "characters in a line", limits.LINE_CHARACTERS)
        if cut:
            yield data[:cut], False
        data = data[cut:] + more
    yield _with_plain_line_ends(data + b"\n" if data.endswith(b"\r") else data), True


def _tail(
    chunks: Iterator[tuple[bytes, bool]],
    line: int,
    dialect: Dialect,
    where: str,
    notes: list[str],
    width: int,
    numeric: Collection[int],
    decimal: str,
) -> Iterator[tuple[Block, list[Row]]]:
    def pieces() -> Iterator[tuple[bytes, bool]]:
        for chunk, is_last in chunks:
            cut = len(chunk)
            for _ in range(_FOOTER_LINES if is_last else 0):
                cut = chunk.rfind(b"\n", 0, max(cut - 1, 0)) + 1
            yield from ((part, footer) for part, footer in ((chunk[:cut], False), (chunk[cut:], True)) if part)

    def parse(piece: tuple[bytes, bool]) -> tuple[Sifted, bool]:
        chunk, is_footer = piece
        sifted = None if is_footer else sift(chunk, dialect, width, numeric, decimal)
        return sifted or Sifted.as_one_run(chunk), is_footer

    for part, is_footer in ordered_map(parse, pieces()):
        rows: list[Row] = []
        for offset, text in part.odd:
            lines, cut = damage.without_nuls(_lines(text))
            if b"\0" in text and _NULS not in notes:
                notes.append(_NULS)
            own = split_lines(lines, line + offset, dialect, where)
            rows += _marked(own, {line + offset + index for index in cut}, is_footer and not text.endswith(b"\n"))
        block = replace(part.block, lines=part.block.lines + line)
        yield block, [replace(row, is_last=True) for row in rows] if is_footer else rows
        line += part.count
