"""Finding a text file's separator, and cutting its lines into cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

from fitting.errors import InputError
from fitting.ingestion.formats import limits
from fitting.ingestion.formats.cells import is_numeric
from fitting.ingestion.formats.tables import Row
from fitting.vocabulary.headers import parse_header
from fitting.vocabulary.units import readings

SPACE = " "
NAMES = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "vertical bars", "&": "ampersands", SPACE: "spaces"}
MOST_LINES_IN_A_CELL = 20
_DATE = re.compile(r"\d{1,4}[-./]\d\d?[-./]\d{1,4}")
_TOKEN = re.compile(r'"[^"]*"|[^ \t]+')
_WORD = re.compile(r'"[^"]*"|(?:\[[^\]]*\]|\([^)]*\)|[^ \t])+')
_PHRASE = re.compile(r"[^ \t]+(?: [^ \t]+)*")
_UP_TO_BRACKET = re.compile(r"[^ \t][^\])]*(?:[\])]+|$)")

Span = tuple[str, int, int]


@dataclass(frozen=True)
class Dialect:
    separator: str
    spans: tuple[Span, ...] = ()
    """In space-aligned text, the cells of a full data line, by which shorter lines are placed."""
    aligned: bool = False


def _cells(line: str, separator: str, strict: bool = False) -> list[str]:
    if separator == "&":  # a LaTeX table
        line = re.sub(r"\\\\.*|\\(?:hline|\w+rule|(?:begin|end)\{.*)", "", line)
    if '"' not in line:
        return line.split(separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True, strict=strict))


def _data_spans(line: str) -> list[Span]:
    """Tokens, with a unit joined to the number before it."""
    spans: list[Span] = []
    for match in _TOKEN.finditer(line):
        token = match.group()
        after_number = spans and match.start() - spans[-1][2] == 1 and spans[-1][0][-1:].isdigit()
        after_date = after_number and _DATE.fullmatch(spans[-1][0]) and ":" in token
        if after_date or (after_number and token[0] != "-" and not is_numeric(token) and readings(token)):
            spans[-1] = (f"{spans[-1][0]} {token}", spans[-1][1], match.end())
        else:
            spans.append((token.strip('"'), *match.span()))
    return spans


def _numeric_share(lines: list[str], separator: str) -> tuple[int, float]:
    """How many lines hold two numbers or more, and the share of their cells that are numbers."""
    count, share = 0, 0.0
    for line in lines:
        try:
            cut = [span[0] for span in _data_spans(line)] if separator == SPACE else _cells(line, separator)
        except csv.Error:
            continue
        cells = [cell.strip() for cell in cut[:100] if cell.strip()]
        if (numeric := sum(map(is_numeric, cells))) >= 2:
            count, share = count + 1, share + numeric / len(cells)
    return count, share / max(count, 1)


def detect_dialect(lines: list[str], stated: str | None, where: str) -> Dialect:
    filled = [line[:5000] for line in lines if line.strip()]
    sample = filled[:100] + filled[100 :: max(len(filled) // 100, 1)]
    if stated:
        separator = {"tab": "\t", "\\t": "\t", "space": SPACE}.get(stated.lower(), stated)
        if len(separator) != 1 or separator in '"\r\n' or not separator.isascii():
            raise InputError(f"{where}: the separator must be one plain character, 'tab' or 'space', not {stated!r}.")
    elif sample and (declared := re.fullmatch(r'"?sep=([,;\t|])"?[,;\t]*', sample[0].strip(" "), re.IGNORECASE)):
        separator = declared[1]
    else:
        separator = _likeliest_separator(sample)
    if separator != SPACE:
        return Dialect(separator)
    return _spaced_dialect(sample)


def _spaced_dialect(sample: list[str]) -> Dialect:
    data = [spans for spans in map(_data_spans, sample) if _is_data(spans)]
    counts = Counter(map(len, data))
    if not counts:
        return Dialect(SPACE)
    width = max(counts, key=lambda size: (counts[size], size))
    if len(data[0]) > width and all(is_numeric(span[0]) for span in data[0]):
        width = len(data[0])  # a condition that is written on the first row only
    full = [spans for spans in data if len(spans) == width]
    aligned = all(
        own[1] == first[1] or own[2] == first[2] or _overlap(own, first) > 0
        for spans in full
        for own, first in zip(spans, full[0], strict=True)
    ) and any("  " in line for line in sample)
    return Dialect(SPACE, tuple(full[0]), aligned)


def _likeliest_separator(sample: list[str]) -> str:
    scores = {separator: _numeric_share(sample, separator) for separator in ("\t", ";", "|", "&", ",", SPACE)}
    most = max(count for count, _ in scores.values())
    if not most:
        return max(",;\t|", key=lambda separator: sum(line.count(separator) for line in sample))
    good = [separator for separator, (count, _) in scores.items() if count >= 0.6 * most]
    if good[0] == "\t" and SPACE in good:
        rows = [line.split("\t") for line in sample if _numeric_share([line], "\t")[0]]
        padded = len({len(cells) for cells in rows}) > 1 and len({sum(map(bool, cells)) for cells in rows}) == 1
        if padded and any("" in cells[:-1] for cells in rows):
            return SPACE
    if good == [",", SPACE] and scores[SPACE][1] > scores[","][1]:
        return SPACE
    return good[0]


def _is_data(spans: list[Span]) -> bool:
    numeric = sum(is_numeric(span[0]) for span in spans[:100])
    return numeric >= 2 and 3 * numeric > min(len(spans), 100) and not {"=", ":"} & {span[0][-1:] for span in spans}


def _overlap(one: Span, other: Span) -> int:
    return min(one[2], other[2]) - max(one[1], other[1])


def _placed(spans: list[Span], dialect: Dialect) -> list[str] | None:
    """A short line's cells under the columns that they overlap, if that is beyond doubt."""
    cells = [""] * len(dialect.spans)
    for span in spans:
        under = [index for index, column in enumerate(dialect.spans) if _overlap(span, column) > 0]
        if not dialect.aligned or len(under) != 1 or cells[under[0]]:
            return None
        cells[under[0]] = span[0]
    return cells


def _header_choices(line: str) -> list[list[Span]]:
    choices = [
        [(match.group().strip().strip('"'), *match.span()) for match in pattern.finditer(line)]
        for pattern in (_PHRASE, _WORD, _UP_TO_BRACKET)
    ]
    glued: list[Span] = []
    for span in choices[1]:
        if glued and span[0][:1] in "[(/":
            glued[-1] = (f"{glued[-1][0]} {span[0]}", glued[-1][1], span[2])
        else:
            glued.append(span)
    return [choices[0], glued, *choices[1:]]


def _spaced_row(number: int, line: str, dialect: Dialect) -> Row:
    width, spans = len(dialect.spans), _data_spans(line)
    if _is_data(spans) or (spans and is_numeric(spans[0][0]) and len(spans) <= width):
        cells = [span[0] for span in spans]
        if len(cells) == width:
            return Row(number, cells)
        if len(cells) > width:
            phrases = [span[0] for span in _header_choices(line)[0]]
            if len(phrases) == width:
                return Row(number, phrases)
            remark = all(map(is_numeric, cells[: width - 1])) and not any(map(is_numeric, cells[width : width + 1]))
            return Row(number, [*cells[:width], " ".join(cells[width:])], "" if remark else "misaligned")
        placed = _placed(spans, dialect)
        return Row(number, placed or cells, "" if placed else "misaligned")
    choices = _header_choices(re.sub(r"^\s*(#+|%|//|!)", lambda match: " " * len(match.group()), line))
    chosen = next((choice for choice in choices if len(choice) == width), None)
    if chosen is None and len(choices[0]) > 1 and (placed := _placed(choices[0], dialect)):
        return Row(number, placed)
    return Row(number, [span[0] for span in chosen or choices[0]])


def _delimited_row(lines: list[str], index: int, separator: str) -> tuple[list[str], int]:
    """The cells that start on a line, and how many lines they take. A quote that never closes takes no others."""
    line = lines[index]
    if line.count('"') % 2 == 0:
        return _cells(line, separator), 1
    if '"' in line.split(separator):
        return line.split(separator), 1  # a ditto mark
    for count in range(1, min(MOST_LINES_IN_A_CELL, len(lines) - index) + 1):
        passed = lines[index + count - 2]
        if count > 2 and '"' not in passed and _numeric_share([passed], separator)[0]:
            break
        try:
            return _cells("\n".join(lines[index : index + count]), separator, strict=True), count
        except csv.Error:
            continue
    return line.split(separator), 1


def split_head(lines: list[str], dialect: Dialect, where: str) -> tuple[list[Row], Dialect]:
    """The rows at the start of a file, where the tables are found, and the dialect of the last table."""
    if dialect.separator != SPACE:
        return _with_spaced_headers(split_lines(lines, 1, dialect, where)), dialect
    rows: list[Row] = []
    for start, stop in pairwise([0, *_table_ends(lines), len(lines)]):
        own = [line[:5000] for line in lines[start:stop] if line.strip()]
        found = _spaced_dialect(own[:100] + own[100 :: max(len(own) // 100, 1)])
        dialect = found if found.spans else dialect
        rows += split_lines(lines[start:stop], start + 1, dialect, where)
    return rows, dialect


def _table_ends(lines: list[str]) -> Iterator[int]:
    """In space-aligned text: where data ends, if a header and more data follow. Each table has a width of its own."""
    end, headed = 0, False
    for index, line in enumerate(lines):
        if _is_data(_data_spans(line[:5000])):
            if end and headed:
                yield end
            end, headed = index + 1, False
        elif line.strip() and not line.lstrip()[0].isdigit():
            headed |= len(line.split()) > 1 and not any(map(is_numeric, line.split()))


def _with_spaced_headers(rows: list[Row]) -> list[Row]:
    """A header that was typed with spaces, above data that a program wrote with a separator."""
    for index, (row, below) in enumerate(pairwise(rows[:50])):
        if len(row.cells) == 1 and not re.search("[=:]", row.cells[0]) and sum(map(is_numeric, below.cells)) >= 2:
            width = len(below.cells) - (not below.cells[-1])
            for choice in _header_choices(row.cells[0].lstrip("#% ")):
                headers = [parse_header(span[0]) for span in choice]
                if len(choice) == width and sum(bool(header.role) for header in headers) >= 2:
                    rows[index] = replace(row, cells=[span[0] for span in choice])
                    break
    return rows


def split_lines(lines: list[str], first_number: int, dialect: Dialect, where: str) -> list[Row]:
    rows, index = [], 0
    while index < len(lines):
        number, line, taken = first_number + index, lines[index], 1
        place = f"{where}, line {number}"
        if len(line) > limits.LINE_CHARACTERS:
            raise limits.exceeded(place, "characters in a line", limits.LINE_CHARACTERS)
        if dialect.separator == SPACE:
            limits.check_row(line.split(), place)
            row = _spaced_row(number, line, dialect)
        else:
            try:
                cells, taken = _delimited_row(lines, index, dialect.separator)
            except csv.Error:
                raise limits.exceeded(place, "characters in a cell", limits.CELL_CHARACTERS) from None
            row = Row(number, [cell.strip() for cell in cells])
        limits.check_row(row.cells, place)
        rows.append(row)
        index += taken
    return rows
