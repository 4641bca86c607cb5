"""Telling header rows from titles and data, and joining a header that takes several rows."""

import re
from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise

from fitting.ingestion.formats.cells import is_numeric
from fitting.ingestion.formats.tables import Row
from fitting.ingestion.layout.constants import constants_in, statements
from fitting.vocabulary.headers import Header, fold, parse_header, words
from fitting.vocabulary.roles import CONDITIONS
from fitting.vocabulary.units import readings

_RULE = re.compile(r"[-=_*+:| ]*")
_BLANKS = frozenset(words("blank"))
_MOST_ROWS = 3
_LOOK_BACK = 8


def filled(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell]


def is_blank(row: Row) -> bool:
    """Empty, or a ruled line."""
    text = "".join(row.cells)
    return not text or (bool(_RULE.fullmatch(text)) and max(map(len, row.cells)) > 2)


def is_data(row: Row) -> bool:
    numeric = [is_numeric(cell) for cell in filled(row)[:40]]
    if sum(numeric) < 2:
        return False
    if 3 * sum(numeric) > 2 * len(numeric) or not (stated := [item for item in statements(row.cells) if item.has_unit]):
        return True
    values = {item.column for item in stated}
    others = [index not in values and is_numeric(cell) for index, cell in enumerate(row.cells[:40]) if cell]
    return any(one and other for one, other in pairwise(others))


def is_word(cell: str) -> bool:
    return not is_numeric(cell) and cell.lower() not in _BLANKS


def words_over_numbers(row: Row, others: Sequence[Row]) -> list[str]:
    """The row's words under which the next of the ``others`` that has no word there has a number."""
    found = []
    for at, cell in enumerate(row.cells):
        if cell and not cell[0].isdigit() and is_word(cell):
            column = (other.cells[at] if at < len(other.cells) else "" for other in others)
            if is_numeric(next((own for own in column if not is_word(own)), "")):
                found.append(cell)
    return found


def measures(headers: Iterable[Header]) -> int:
    """2 for headers that have both a flow and a loss, or both Re and f; 1 for half of that."""
    kinds = {header.measures for header in headers if header.role != "duration" or header.by_word}
    has_flow = "flow" in kinds or ("reynolds" in kinds and "loss" in kinds)
    return max(has_flow + ("loss" in kinds), ("reynolds" in kinds) + ("friction" in kinds))


def join(rows: list[Row]) -> list[str]:
    """One header from stacked rows. A cell merged across columns reads as filled only in its first."""
    width = max(len(row.cells) for row in rows)
    headers, *lower = [row.cells + [""] * (width - len(row.cells)) for row in rows]
    for cells in lower:
        left = ""
        for index, (above, below) in enumerate(zip(headers, cells, strict=True)):
            if below.strip("[()]") == "-" and parse_header(above).unit:
                continue
            is_unit = (len(below) > 1 or not below.isdigit()) and readings(below) and below[0] not in "[("
            is_unit = is_unit and not (below.lower() == "in" and "out" in map(str.lower, cells))
            numbered = index > 0 and re.sub(r"\d+", "0", below) == re.sub(r"\d+", "0", cells[index - 1])
            left = above or (left if below and (is_unit or numbered or not parse_header(below).concepts) else "")
            headers[index] = f"{left} [{below}]".strip() if is_unit else f"{left} {below}".strip()
    return [" ".join(header.split()) for header in headers]


def recognised(headers: list[str], named: Collection[str]) -> tuple[int, int]:
    """How many headers are known or named in the rig, and a score that also rewards their units."""
    count = score = 0
    for text in filter(None, headers):
        header = parse_header(text)
        in_rig = fold(text) in named or fold(header.name) in named
        count += bool(header.role or in_rig)
        score += 2 * (bool(header.concepts) or in_rig) + (header.unit is not None or bool(readings(header.unit_text)))
    return count, score


def find_header(above: list[Row], data: Row, named: Collection[str]) -> tuple[list[Row], int]:
    """Among the rows above some data, the ones that make the best header, and how many of its cells are known.

    A row with several numbers is among them only if it is a header with stray numbers in it.
    """
    candidates = [row for row in above[-_LOOK_BACK:] if not is_blank(row)]
    best: list[Row] = []
    best_count, best_score = 0, -1
    for end in range(len(candidates), 0, -1):
        if best and best[0].line > candidates[end - 1].line + 1 and len(filled(best[0])) >= len(filled(data)):
            break  # what stands over an empty line cannot displace a whole header below it
        for start in range(end - 1, max(end - _MOST_ROWS, 0) - 1, -1):
            rows = candidates[start:end]
            is_other = constants_in(rows[0].cells).keys() - {"fluid"} or not (
                _mostly_words(rows[0]) or is_data(rows[0])
            )
            if is_other and not _names_readings(rows[0]):
                break
            if len(rows) > 1 and len(filled(rows[-1])) < 2 and not readings(filled(rows[-1])[0]):
                break  # a heading under the header
            if any(lower.line > upper.line + 1 and _has_names(lower) for upper, lower in pairwise(rows)):
                break  # a title over an empty line
            headers = join(rows)
            if 2 * sum(map(bool, headers)) < max(len(filled(data)), 3) or (len(filled(rows[0])) < 2 and len(rows) == 1):
                continue
            count, score = recognised(headers, named)
            like_a_title = len(filled(rows[0])) < 2 and (count <= best_count or rows[0].line + 1 < rows[1].line)
            if score > best_score and not like_a_title:
                best, best_count, best_score = rows, count, score
    return best, best_count


def _has_names(row: Row) -> bool:
    """And not mostly units, which may stand apart from the names above them."""
    return 2 * sum(bool(readings(cell)) for cell in filled(row)) < len(filled(row))


def _names_readings(row: Row) -> bool:
    """A header is still one with a constant written beside it."""
    return (
        sum(
            header.unit is not None and header.role not in (None, *CONDITIONS)
            for header in map(parse_header, filled(row)[:40])
        )
        >= 2
    )


def _mostly_words(row: Row) -> bool:
    return 3 * sum(map(is_numeric, filled(row))) <= len(filled(row))
