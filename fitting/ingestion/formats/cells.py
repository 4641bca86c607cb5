"""Numbers as people write them in cells: any decimal mark, grouped digits, stopwatch times, a unit behind."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fitting.errors import InputError, Option, Problem, Question
from fitting.physics.arrays import Array, Mask
from fitting.storage.columns import Labels
from fitting.vocabulary.headers import words
from fitting.vocabulary.phrases import quoted
from fitting.vocabulary.units import readings

_EXPONENT = r"(?:[eEdD][-+]?\d+)?"
_TIMES_TEN = r" ?[x×*·] ?10\^"
_PLUS_MINUS = r" ?(?:±|\+/-) ?[\d.,]+"
_SPACE = "[ \u00a0\u202f\u2009'’]"
_DIGITS = rf"(?:\d{{1,3}}(?:{_SPACE}\d{{3}})+(?:[.,]\d+)?|\d[\d.,]*|[.,]\d+)"
_BODY = rf"[-+−–]? ?{_DIGITS}(?:{_TIMES_TEN}[-+−]?\d+|{_EXPONENT})(?:{_PLUS_MINUS})?"
_CLOCK = r"(?:(?P<hours>\d+):)?(?P<minutes>\d+):(?P<seconds>[0-5]\d(?:[.,]\d*)?)"
_NUMERIC = re.compile(rf"(?:{_CLOCK}|{_BODY})")
_WITH_UNIT = re.compile(rf"({_BODY})\s*([^-\d\s.,:/].{{0,24}})")
_PLAIN = rf"^[-+]?(\d+\.?\d*|\.\d+){_EXPONENT}$"
_SHOWN_ROWS = 2000
_DAMAGED_AT_MOST = 2
"""So few such cells in a block are taken for damage, and their rows are flagged."""
_ALL_ONES = str.maketrans("23456789", "1" * 8)
_NARROW = str.maketrans("０１２３４５６７８９．，－＋：", "0123456789.,-+:")


def _doubtful(mark: str) -> str:
    """One mark before exactly three digits: 1,234 is a thousand times 1.234, or the same."""
    return rf"^[-+]?[1-9]\d{{0,2}}[{mark}]\d{{3}}$"


def _grouped(mark: str, decimal: str) -> str:
    return rf"^[-+]?[1-9]\d{{0,2}}(([{mark}]\d{{3}})+[{decimal}]\d*|([{mark}]\d{{3}}){{2,}})$"


def is_numeric(cell: str) -> bool:
    if len(cell) > 60:
        return False
    if cell.isascii() and cell.replace(".", "", 1).isdigit():
        return True
    cell = cell.translate(_NARROW)
    return bool(_NUMERIC.fullmatch(cell) or ((match := _WITH_UNIT.fullmatch(cell)) and readings(match[2])))


def exact_text(value: float) -> str:
    """A workbook's number as text that cannot be taken for grouped digits."""
    text = str(int(value)) if float(value).is_integer() and abs(value) < 1e15 else repr(value)
    return text + "0" if re.match(_doubtful("."), text) else text


@dataclass(frozen=True)
class Numbers:
    values: Array
    """NaN for blank and for unreadable cells."""
    unreadable: Mask | None = None
    units: Labels | None = None
    clock: Mask | None = None
    """Cells like 01:30.15, whose values are already seconds."""

    @property
    def worded(self) -> Mask:
        """The cells that hold more than a number, or something else."""
        found = np.zeros(len(self.values), bool) if self.unreadable is None else self.unreadable
        return found | (self.units.codes != 0) if self.units else found


def matches(column: Any, pattern: str) -> Mask:
    return np.asarray(pc.match_substring_regex(column, pattern).to_numpy(zero_copy_only=False), bool)


def _bodies(column: Any) -> tuple[Any, Any]:
    """The number of each cell, tidied but with its marks as written, and the text behind it."""
    parts = pc.extract_regex(column, rf"^(?P<body>{_BODY})\s*(?P<unit>[^\d\s.,:].*)?$")
    body, unit = (pc.struct_field(parts, name).fill_null("") for name in ("body", "unit"))
    for pattern, replacement in ((_PLUS_MINUS, ""), (_TIMES_TEN, "e"), (_SPACE, ""), ("[−–]", "-"), ("[dD]", "e")):
        body = pc.replace_substring_regex(body, pattern, replacement)
    return body, unit


def texts(column: Any) -> Any:
    return pc.utf8_trim_whitespace(column.cast(pa.string()).fill_null(""))


def blanks(column: Any) -> Mask:
    if pa.types.is_floating(column.type):
        return np.isnan(column.to_numpy(zero_copy_only=False))
    empty = pc.is_in(pc.utf8_lower(texts(column)), pa.array(words("blank")))
    return np.asarray(empty.to_numpy(zero_copy_only=False), bool)


def numbers(column: Any, decimal: str = ".", grouped: bool = False, clock: bool = False) -> Numbers:
    """A cell such as 1,234 is decimal if that is the mark, else thousands if ``grouped``, else unreadable."""
    if pa.types.is_floating(column.type):
        values = column.to_numpy(zero_copy_only=False)
        infinite = np.isinf(values)
        return Numbers(np.where(infinite, np.nan, values), infinite) if infinite.any() else Numbers(values)
    column = texts(column)
    values = np.full(len(column), np.nan)
    plain = matches(column, _PLAIN.replace("dD", "")) if decimal == "." else np.zeros(len(column), bool)
    values[plain] = _floats(column.filter(plain))
    if plain.all():
        rest, unreadable = np.zeros(0, int), ~plain
    else:
        has_digits = matches(column, "[0-9０-９]")
        rest, unreadable = np.flatnonzero(~plain & has_digits), ~has_digits & ~blanks(column)
    is_clock, units = np.zeros(len(column), bool), None
    if len(rest):
        written = column.take(rest)
        written = pc.if_else(matches(written, "[０-９]"), pc.utf8_normalize(written, "NFKC"), written)
        body, unit = _bodies(written)
        values[rest] = _read_marks(body, decimal, grouped)
        if clock and matches(written, ":").any():
            seconds = _seconds(written)
            is_clock[rest] = ~np.isnan(seconds)
            values[is_clock] = seconds[~np.isnan(seconds)]
        unreadable[rest] = np.isnan(values[rest]) & ~blanks(written)
        if (behind := Labels.of(unit)).names != [""]:
            codes = np.zeros(len(column), np.int32)
            codes[rest] = behind.codes + 1
            units = Labels(codes, ["", *behind.names]).renamed(["", *behind.names])
    unreadable |= np.isinf(values)
    values[unreadable] = np.nan
    return Numbers(values, unreadable, units, is_clock if is_clock.any() else None)


def is_plain(column: Any, decimal: str | None) -> bool:
    """Whether every filled cell is a bare number with a decimal point, which can be read in one way only."""
    written = texts(column)
    return (
        decimal != ","
        and bool(np.all(matches(written, _PLAIN.replace("dD", "")) | matches(written, "^$")))
        and not (
            matches(written, _doubtful(".")).any() and not matches(written, r"^[-+]?0?\.|\.(\d{1,2}|\d{4,})$").any()
        )
    )


def loose_numbers(column: Any) -> Array:
    """Good enough to compare columns with one another, before the decimal mark has been settled."""
    if pa.types.is_floating(column.type):
        return numbers(column).values
    points, commas = (np.count_nonzero(matches(texts(column), rf"\d[{mark}]\d+$")) for mark in ".,")
    return numbers(column, "," if commas > points else ".", grouped=True, clock=True).values


def _floats(column: Any) -> Array:
    return np.asarray(pc.utf8_ltrim(column, "+").cast(pa.float64()).to_numpy(zero_copy_only=False))


def _read_marks(body: Any, decimal: str, grouped: bool) -> Array:
    other = "," if decimal == "." else "."
    doubtful = matches(body, _doubtful(other))
    for mark, opposite in ((",", "."), (".", ",")):
        grouping = matches(body, _grouped(mark, opposite)) | (doubtful if grouped and mark == other else False)
        body = pc.if_else(grouping, pc.replace_substring(body, mark, ""), body)
    body = pc.replace_substring(body, ",", ".")
    readable = matches(body, _PLAIN) & (grouped | ~doubtful)
    values = np.full(len(body), np.nan)
    values[readable] = _floats(body.filter(readable))
    return values


def _seconds(column: Any) -> Array:
    parts = pc.extract_regex(column, f"^{_CLOCK}$")
    hours, minutes, seconds = (
        numbers(pc.replace_substring(pc.struct_field(parts, name), ",", ".")).values
        for name in ("hours", "minutes", "seconds")
    )
    return np.nan_to_num(hours) * 3600 + minutes * 60 + seconds


def common_unit(column: Any) -> str:
    """The unit that most cells carry behind their number, if they do."""
    if not pa.types.is_string(column.type):
        return ""
    found = [match[2] for cell in column[:50].to_pylist() if cell and (match := _WITH_UNIT.fullmatch(cell))]
    found = [unit for unit in found if readings(unit)]
    filled = np.count_nonzero(~blanks(column[:50]))
    return max(dict.fromkeys(found), key=found.count) if 2 * len(found) > filled else ""


@dataclass(frozen=True)
class _Marks:
    """What a column's cells show about its marks."""

    decimal: frozenset[str] = frozenset()
    grouping: frozenset[str] = frozenset()
    doubtful: tuple[tuple[str, int], ...] = ()
    whole_numbers: bool = False


def _marks(column: Any) -> _Marks:
    if not pa.types.is_string(column.type):
        return _Marks()
    decimal, grouping, whole = set(), set(), False
    doubtful: dict[str, int] = {}
    rows = np.arange(min(len(column), _SHOWN_ROWS))
    if len(column) > _SHOWN_ROWS:
        rows = np.union1d(rows[:100], np.flatnonzero(matches(texts(column), "[.,]"))[:_SHOWN_ROWS])
    firsts: dict[str, tuple[int, str]] = {}  # cells that differ only in their digits show the same
    for index, cell in zip(rows.tolist(), column.take(rows).to_pylist(), strict=True):
        firsts.setdefault((cell or "").translate(_ALL_ONES), (index, cell))
    for index, cell in firsts.values():
        match = _WITH_UNIT.fullmatch(cell or "")
        body = re.sub(_SPACE, "", match[1] if match and readings(match[2]) else cell or "").lstrip("-+−–")
        whole |= bool(re.fullmatch(r"\d{1,3}", body))
        for mark, opposite in ((",", "."), (".", ",")):
            if mark not in body:
                continue
            if re.match(_doubtful(mark), body):
                doubtful.setdefault(mark, index)
            elif re.match(_grouped(mark, opposite), body):
                grouping.add(mark)
                decimal.add(opposite)
            elif re.fullmatch(rf"\d*[{mark}]\d+{_EXPONENT}", body):
                decimal.add(mark)
    return _Marks(frozenset(decimal), frozenset(grouping), tuple(doubtful.items()), whole)


def may_be_grouped(column: Any) -> bool:
    return pa.types.is_string(column.type) and bool(matches(texts(column), r"[1-9]\d{0,2}[.,]\d{3}(\D|$)").any())


def shows_a_mark(column: Any) -> bool:
    return pa.types.is_string(column.type) and bool(matches(texts(column), r"\d[.,]\d").any())


def decide_marks(
    columns: dict[int, Any], lines: Any, separator: str, stated: str | None, where: str
) -> dict[int, tuple[str, bool]]:
    """The ``decimal`` and ``grouped`` of each column. Raises where 1,234 or 1.234 could be read both ways."""
    if stated:
        return dict.fromkeys(columns, (stated, True))
    seen = {index: _marks(column) for index, column in columns.items()}
    in_table = frozenset[str]().union(*(marks.decimal for marks in seen.values()))
    decided = {}
    for index, marks in seen.items():
        evidence = marks.decimal or in_table
        decimal = "," if evidence == {","} else "."
        grouped = bool(marks.grouping)
        for mark, row in marks.doubtful:
            if mark == decimal:
                unclear = not evidence and separator == ";" and marks.whole_numbers
            else:
                grouped |= len(evidence) == 1 and not marks.decimal and (marks.whole_numbers or separator == ",")
                unclear = not grouped
            if unclear:
                cell = columns[index][row].as_py()
                raise _unclear_mark(cell, mark, f"{where}, line {lines[row]}")
        decided[index] = decimal, grouped
    return decided


def check_marks(columns: list[Any], lines: Any, marks: dict[int, tuple[str, bool]], where: str) -> None:
    """Raises where later rows of a long file write 1,234, which the ``marks`` of its first rows cannot read."""
    as_text = {index: columns[index] for index in marks if pa.types.is_string(columns[index].type)}
    for index, column in as_text.items():
        decimal, grouped = marks[index]
        other = "," if decimal == "." else "."
        rows = np.flatnonzero(matches(texts(column), _doubtful(other)))
        if grouped or len(rows) <= _DAMAGED_AT_MOST:
            continue
        line = int(lines[rows[0]])
        if any(other in _marks(own).decimal for own in as_text.values()):
            message = (
                f"{where}, line {line}: the decimal mark changes from '{decimal}' to '{other}' about here. "
                "Put the later rows in a file of their own."
            )
            raise InputError(problems=[Problem(message, table=where, line=line)])
        raise _unclear_mark(column[int(rows[0])].as_py().strip(), other, f"{where}, line {line}")


def _unclear_mark(cell: str, mark: str, place: str) -> InputError:
    meanings = {mark: cell.replace(mark, "."), "." if mark == "," else ",": cell.replace(mark, "")}
    options = tuple(
        Option(f"{quoted(cell)} is {value}", settings={"decimal": decimal}) for decimal, value in meanings.items()
    )
    message = f"{quoted(cell)} may be {' or '.join(meanings.values())}. Which mark is the decimal one?"
    return InputError(questions=[Question(message, place, "decimal", options)])
