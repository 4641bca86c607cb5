"""Sizes that a file lists pipe by pipe, away from the readings, and finding a pipe's own among them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from fitting.ingestion.formats.cells import is_numeric, texts
from fitting.ingestion.formats.tables import Grid, Row, Table
from fitting.ingestion.layout.constants import constant, statements
from fitting.ingestion.layout.header_rows import measures
from fitting.vocabulary.headers import fold, is_one_of, parse_header
from fitting.vocabulary.roles import GEOMETRY

_MOST_ROWS = 200
Listed = dict[str, dict[str, Any]]


def listed_pipes(grids: Sequence[Grid], tables: Sequence[Table]) -> Listed:
    """From a table with a row or a column for each pipe, or from lines such as 'Pipe A: D = 10 mm'."""
    found: Listed = {}
    entries = [entry for grid in grids for entry in _in_rows(grid.rows[:_MOST_ROWS])]
    for name, key, value in [*(entry for table in tables for entry in _in_table(table)), *entries]:
        if key in GEOMETRY and (words := " ".join(_telling(name))):
            found.setdefault(words, {}).setdefault(key, value)
    return found if len(found) > 1 else {}


def _in_table(table: Table) -> Iterator[tuple[str, str, Any]]:
    headers = list(map(parse_header, table.headers))
    if (
        len(table.first.lines) > _MOST_ROWS
        or any(header.measures and header.unit for header in headers)
        or measures(headers) == 2
    ):
        return
    rows = zip(*(texts(column).to_pylist() for column in table.first.columns), strict=True)
    naming = [at for at, header in enumerate(headers) if header.role in (None, "pipe")]
    for row in rows:
        name = " ".join(
            row[at] for at in naming if row[at] and (headers[at].role or at == 0 or not is_numeric(row[at]))
        )
        for header, cell in zip(table.headers, row, strict=True):
            yield from ((name, key, value) for key, value in constant(header, cell).items())


def _in_rows(rows: Sequence[Row]) -> Iterator[tuple[str, str, Any]]:
    names: list[str] = []
    for row in rows:
        if row.cells and is_numeric(row.cells[0]):
            continue
        stated = [item for item in statements(row.cells) if item.has_unit]
        across = len(stated) > 1 and len({(item.key, item.owner) for item in stated}) == 1
        for item in stated:
            above = names[item.column] if across and item.column < len(names) else ""
            yield above or item.owner, item.key, item.value
        names = names if stated or sum(map(bool, row.cells)) < 2 else row.cells


def _telling(name: str) -> list[str]:
    """The words of a name, less those that any pipe or size would have."""
    words = [word for word in fold(name).split() if not is_one_of(word, "pipe") and not is_one_of(word, "numbering")]
    sizes = [word for word in words if parse_header(word).role in (*GEOMETRY, "radius") or word in ("mm", "cm", "m")]
    return [word for word in words if word not in sizes and word not in ("inner", "internal", "inside", "of", "the")]


def own_entry(name: str, listed: Mapping[str, dict[str, Any]]) -> dict[str, Any]:
    """The one entry that shares the most words with a pipe's name, if all words of either are in the other."""
    words = set(_telling(name))
    shared = {
        key: len(words & set(key.split())) for key in listed if words <= set(key.split()) or words >= set(key.split())
    }
    best = [key for key, count in shared.items() if count == max(shared.values()) > 0]
    exact = [key for key in best if set(key.split()) == words]
    return dict(listed[(exact or best)[0]]) if len(exact or best) == 1 else {}
