"""The user's sheets as the page shows them: blocks, the role of each column, and what became of each row."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from fitting.app.bench import LOSS_ROLES, name_from
from fitting.app.jobs import Outcome
from fitting.app.work import get
from fitting.errors import Problem, Question
from fitting.ingestion.formats.cells import is_numeric
from fitting.ingestion.formats.ranges import column_index, column_letters, parse_range
from fitting.ingestion.inspection import InspectedColumn, InspectedTable
from fitting.ingestion.preview import Preview
from fitting.rig.answers import columns_in
from fitting.rig.keys import Rig
from fitting.vocabulary.flags import ADVISORY, REASONS
from fitting.vocabulary.phrases import number, plain
from fitting.vocabulary.roles import LABELS, ROLES

MOST_ROWS, _MOST_COLUMNS = 500, 60


@dataclass(frozen=True)
class Chip:
    """The button of a column."""

    header: str
    role: str
    unit: str
    details: dict[str, Any]
    """What its dialog starts from, and hands back with the answers."""
    error: str
    is_asked: bool


@dataclass(frozen=True)
class Reading:
    key: str
    """As ``leave_out`` names it."""
    pipe: str
    entry: str
    """The entry that leaves it out, if there is one."""
    remark: str
    flagged: bool


@dataclass
class Line:
    number: int
    cells: list[str]
    kinds: list[str]
    """Of each cell: '', 'block', 'read', 'bad', or 'title' for one that may run on into the next."""
    chips: dict[int, Chip] = field(default_factory=dict)
    """Of the blocks that start here, by column."""
    readings: list[Reading] = field(default_factory=list)
    error: str = ""


@dataclass
class Sheet:
    file: str
    name: str
    letters: list[str]
    lines: list[Line]
    blocks: list[str]
    loose: list[Chip]
    """Columns that have no place in the grid, as in a table that was turned."""
    is_cut: bool
    notes: list[str] = field(default_factory=list)
    start: str = ""
    """The first cell of the first table, at which the grid opens."""


@dataclass(frozen=True)
class Context:
    settings: Mapping[str, Any]
    rig: Rig
    tables: Mapping[str, Sequence[InspectedTable]]
    """By file."""
    errors: Mapping[str, str]
    problems: Sequence[Problem]
    questions: Sequence[Question]
    outcome: Outcome | None

    def key(self, row: Mapping[str, Any]) -> str:
        file = row["source_file"]
        pipe = row.get("pipe") if len(self.tables.get(file, ())) > 1 else None
        return f"{file}:{f'{pipe}:' if pipe and isinstance(pipe, str) else ''}{row['source_row']}"

    def entry(self, row: Mapping[str, Any]) -> str:
        file, pipe, line = row["source_file"], row.get("pipe"), row["source_row"]
        entries = self.rig.leave_out.items() if "left_out" in row["flags"] else ()
        own = [(place, item) for place, item in entries if item.is_about(file, pipe)]
        return next((place for place, item in own if item.first <= line <= item.last), "")


def sheet_of(file: str, preview: Preview, context: Context) -> Sheet:
    used = max((at + 1 for row in preview.rows for at, cell in enumerate(row.cells) if cell), default=1)
    width = min(used, _MOST_COLUMNS)
    lines = {row.line: Line(row.line, (row.cells + [""] * width)[:width], [""] * width) for row in preview.rows}
    letters = [column_letters(at) for at in range(width)]
    sheet = Sheet(file, preview.name, letters, list(lines.values()), [], [], preview.goes_on or used > width)
    for table in (table for table in context.tables[file] if table.sheet == preview.name):
        _mark(sheet, lines, table, context)
    for line in sheet.lines:
        for at, (cell, following) in enumerate(pairwise(line.cells)):
            if cell and not following and not line.kinds[at] and not is_numeric(cell):
                line.kinds[at] = "title"
    for problem in context.problems:
        if problem.line in lines and problem.table.startswith(file) and preview.name in problem.table:
            lines[problem.line].error = problem.message
    return sheet


def _mark(sheet: Sheet, lines: dict[int, Line], table: InspectedTable, context: Context) -> None:
    window = parse_range(table.cells or None, sheet.file)
    inside = [line for at, line in lines.items() if not table.cells or window.first_line <= at <= window.last_line]
    places = {column_index(own.letter): own for own in table.columns if own.letter}
    places = {at: own for at, own in places.items() if at < len(sheet.letters) and inside}
    sheet.blocks.append(" ".join(filter(None, (table.pipe, table.cells * (table.cells not in table.pipe)))))
    sheet.start = sheet.start or table.cells.partition(":")[0]
    sheet.notes += [note for note in table.notes if note not in sheet.notes]
    for at, column in places.items():
        if at not in inside[0].chips or column.role:
            inside[0].chips[at] = _chip(sheet.file, table, column, context)
        for line in inside:
            line.kinds[at] = "read" if column.role else line.kinds[at] or "block"
    sheet.loose += [_chip(sheet.file, table, own, context) for own in table.columns if own not in places.values()]
    numeric = [at for at, column in places.items() if column.role in ROLES]
    for row in _rows_of(table, context) if places else ():
        if row["source_row"] in lines:
            line = lines[row["source_row"]]
            flags, entry = list(filter(None, row["flags"].split(";"))), context.entry(row)
            remarks = [f"left out: {context.rig.leave_out[entry].reason}"] if entry else [REASONS[own] for own in flags]
            remark = "; ".join(remarks) or f"Re {number(row['reynolds'])}"
            line.readings.append(
                Reading(context.key(row), table.pipe, entry, remark, bool(set(flags) - ADVISORY.keys()))
            )
            for at in numeric if {"blank", "not_a_number"} & set(flags) else ():
                line.kinds[at] = "read" if is_numeric(line.cells[at]) else "bad"


def _rows_of(table: InspectedTable, context: Context) -> Iterator[dict[str, Any]]:
    if not context.outcome:
        return
    rows, sources = context.outcome.shown.listed_rows, context.outcome.results.inputs.sources
    for row in rows:
        is_of_pipe = not table.pipe or row.get("pipe", table.pipe) == table.pipe
        if sources[row["source"]].title == table.title and is_of_pipe:
            yield row


def _name(table: InspectedTable, column: InspectedColumn) -> str | int:
    """As a rig names it."""
    is_unique = sum(other.header == column.header for other in table.columns) == 1
    return column.header if column.header and is_unique and not column.header.isdecimal() else column.position


def _chip(file: str, table: InspectedTable, column: InspectedColumn, context: Context) -> Chip:
    """A column that every table of the file has is set for all of them, and any other for its own pipe."""
    tables, name = context.tables[file], _name(table, column)
    entry_of_pipe = get(context.settings, ["pipes", table.pipe]) or {}
    is_placed = (
        bool(entry_of_pipe.keys() & {"file", "sheet", "range"}) or len({(own.sheet, own.cells) for own in tables}) > 1
    )
    of_a_piece = not is_placed and bool(column.role) and column.role in entry_of_pipe.get("columns", {})
    has_own = of_a_piece or "file" in entry_of_pipe or (is_placed and "columns" in entry_of_pipe)
    shared = not has_own and all(name in [_name(other, each) for each in other.columns] for other in tables)
    scope = ["columns"] if shared or not table.pipe else ["pipes", table.pipe, "columns"]
    roles: dict[str, list[str | int]] = {}
    for each in (each for each in table.columns if each.role in (*ROLES, *LABELS)):
        roles.setdefault(str(each.role), []).append(_name(table, each))
    for role, entry in (
        (get(context.settings, scope) or {}).items() if isinstance(get(context.settings, scope), dict) else ()
    ):
        named = entry.get("column") if isinstance(entry, dict) else entry
        if named and role not in roles:  # stated, but in error
            roles = {key: [own for own in names if own != named] for key, names in roles.items()}
            roles[role] = named if isinstance(named, list) else [named]
    role = next((role for role, names in roles.items() if name in names), "")
    stated = entry if isinstance(entry := get(context.settings, [*scope, role]), dict) else {}
    places = stated.get("at") or [f"{plain(place, 8)} m" for place in table.taps]
    unit = stated["unit"] if isinstance(stated.get("unit"), str) else "" if "scale" in stated else column.unit or ""
    details: dict[str, Any] = {
        "name": name,
        "header": column.header or f"Column {column.position}",
        "role": role,
        "roles": roles,
        "places": places,
        "pipe": table.pipe,
        "pipes": [other.pipe for other in tables] if table.pipe and (len(tables) > 1 or len(scope) > 1) else [],
        "is_shared": len(scope) == 1,
        "is_placed": is_placed,
        "piece": context.rig.for_rows(table.pipe).piece if of_a_piece and role in LOSS_ROLES else "",
        "label": table.pipe if of_a_piece else name_from(column.header or f"Column {column.position}"),
        "values": {key: stated.get(key, "") for key in ("zero", "exponent", "scale")}
        | {"unit": unit, "at": dict(zip(roles.get(role, []), places, strict=False)).get(name, "")},
        "hint": column.derived and f"It {column.derived}.",
    }
    error = context.errors.get(".".join([*scope, role]), "")
    sources = context.outcome.results.inputs.sources if context.outcome else ()
    variables = {header: f"variable {own}" for source in sources for own, header in source.variables.items()}
    title = (role or column.role or "").replace("_", " ") or variables.get(column.header, "")
    title = f"{title}, {table.pipe}" if of_a_piece else title
    is_asked = any(
        name in columns_in(own.options[0].settings if own.options else own.example) for own in context.questions
    )
    return Chip(details["header"], title, unit.strip("1"), details, error, is_asked)
