"""Which cells hold the readings? Every block of numbers is read, or on offer, or listed as not read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import permutations
from typing import Any

from fitting.errors import Option, Question
from fitting.ingestion.formats.ranges import CellRange, parse_range
from fitting.ingestion.formats.tables import Grid, Table
from fitting.ingestion.layout.blocks import find_tables
from fitting.ingestion.layout.constants import written
from fitting.ingestion.layout.header_rows import measures
from fitting.ingestion.layout.number_blocks import NumberBlock, joined, number_blocks
from fitting.ingestion.meaning.assignment import Assignment
from fitting.ingestion.meaning.measurements import in_use
from fitting.ingestion.meaning.other_sheets import find_sheet, tables_in
from fitting.ingestion.meaning.selection import ALL, follows_from, settings_for
from fitting.rig.answers import as_pipes, pipe_name
from fitting.rig.keys import Rig
from fitting.rig.steps import COLUMNS, UNITS, step_of
from fitting.vocabulary.headers import parse_header
from fitting.vocabulary.phrases import counted, listing, plain, quoted, shorten
from fitting.vocabulary.roles import AMOUNTS, ROLES, noun
from fitting.vocabulary.units import split_quantity
from fitting.vocabulary.ways import FLOW_WAYS, LOSS_WAYS, MEASURED

_SIZES = ("diameter", "length")
_MOST_BLOCKS = 200


@dataclass(frozen=True)
class _Choice:
    """Cells that are on offer."""

    name: str
    headers: list[str]
    rows: int
    settings: dict[str, Any]
    shown: list[str]
    """Its headers or, for want of those, its first numbers."""
    is_turned: bool = False

    @property
    def names(self) -> int:
        """How many of a flow and a loss its headers name."""
        return measures(map(parse_header, self.headers))

    def option(self) -> Option:
        size = f"{counted(self.rows, 'run')} as columns" if self.is_turned else counted(self.rows, "row")
        headers = shorten(" | ".join(filter(None, self.shown)), 70)
        stated = {noun(key): split_quantity(text, key) for key, text in self.settings.items() if key in ROLES}
        taken = ", ".join(f"{name} {plain(value, 4)} {unit}" for name, (value, unit) in stated.items())
        why = "; ".join(filter(None, (headers, taken and f"from the file: {taken}")))
        return Option(f"{self.name}, {size}", why, self.settings)


class Places:
    """The blocks of numbers in a file, beside the tables that are read from it."""

    def __init__(self, sheets: Sequence[Grid | Table], file: str) -> None:
        self._sheets, self._file = {sheet.name: sheet for sheet in sheets}, file
        self._tables_in = cache(lambda name: tables_in(self._sheets[name], file))
        self._blocks = [block for sheet in sheets if isinstance(sheet, Grid) for block in number_blocks(sheet)]

    def not_read(self, jobs: Sequence[Assignment]) -> list[str]:
        """Each with its range and its size."""
        blocks = [block for block in self._blocks if not any(_is_read(block, job) for job in jobs)]
        found = [f"{_name(own.sheet, own.cells)} ({own.rows} × {own.columns} numbers)" for own in blocks]
        in_use = {
            name for job in jobs for name in (job.table.sheet, *(own.sheet for own in job.table.borrowed.values()))
        }
        tables = [sheet for sheet in self._sheets.values() if isinstance(sheet, Table) and sheet.name not in in_use]
        return found + [
            f"{_name(own.name, '')} ({len(own.first.lines)} × {len(own.headers)} numbers)" for own in tables
        ]

    def question(self, jobs: Sequence[Assignment], rig: Rig) -> Question | None:
        """``jobs`` are the tables that the reader would take, and ``rig`` is the one that they share."""
        blocks = self._open_blocks(rig)
        return (
            self._which_cells(jobs, blocks, rig)
            or self._about_missed_blocks(jobs, blocks, rig)
            or self._about_several_tables(jobs, blocks, rig)
        )

    def _which_cells(self, jobs: Sequence[Assignment], blocks: list[NumberBlock], rig: Rig) -> Question | None:
        is_unsure = any(_is_unsure(job) or _joins_unlike_blocks(job, blocks) for job in jobs)
        options = self._all(blocks, jobs[0], rig) if is_unsure and not _states_columns(rig) else []
        return self._asking("which cells hold the readings?", "range", options) if options else None

    def _about_missed_blocks(self, jobs: Sequence[Assignment], blocks: list[NumberBlock], rig: Rig) -> Question | None:
        missed = [block for block in blocks if self._was_missed(block, jobs)]
        if not missed:
            return None
        choices = [_of_table(job, rig, is_alone=False) for job in jobs]
        choices += [self._of_block(block, rig) for block in missed]
        options = [*_each_a_pipe(choices, rig), *(choice.option() for choice in choices)]
        options += self._apart_from(jobs, [block for block in blocks if block not in missed], rig)
        names = listing(_name(block.sheet, block.cells) for block in missed)
        return self._asking(f"{names} may hold readings too. Which cells are to be read?", "range", options)

    def _about_several_tables(self, jobs: Sequence[Assignment], blocks: list[NumberBlock], rig: Rig) -> Question | None:
        if not (cause := _why_not_as_they_are(jobs, rig)):
            return None
        choices = [_of_table(job, rig, self._is_alone(job.table)) for job in jobs]
        options = [*_for_all(jobs, rig), *(choice.option() for choice in choices), *self._apart_from(jobs, blocks, rig)]
        message = f"there are {len(jobs)} tables of readings: {listing(choice.name for choice in choices)}. {cause}"
        sizes = {job.pipe: {"diameter": f"{10 + 6 * at} mm"} for at, job in enumerate(jobs)}
        return Question(message, self._file, "sheet", tuple(options), {"pipes": sizes})

    def _apart_from(self, jobs: Sequence[Assignment], blocks: list[NumberBlock], rig: Rig) -> list[Option]:
        apart = (
            block for block in blocks if block.columns > 1 and not any(_overlaps(block, job.table) for job in jobs)
        )
        return [self._of_block(block, rig).option() for block in apart]

    def _asking(self, message: str, key: str, options: list[Option]) -> Question:
        return Question(message, self._file, key, tuple(options), {"range": "B4:D12"})

    def _open_blocks(self, rig: Rig) -> list[NumberBlock]:
        """Those among which the rig has not chosen."""
        if rig.range or rig.transpose or ALL in rig.sheet or rig.pipes:
            return []
        names = list(self._sheets)
        wanted = {names[find_sheet(name, names, self._file)] for name in rig.sheet} if any(names) else set()
        return [block for block in self._blocks if not wanted or block.sheet in wanted][:_MOST_BLOCKS]

    def _is_alone(self, table: Table) -> bool:
        return bool(table.sheet) and sum(block.sheet == table.sheet for block in self._blocks) <= 1

    def _all(self, blocks: list[NumberBlock], job: Assignment, rig: Rig) -> list[Option]:
        """Every block, upright and turned, and those that may be one table. Nothing if that leaves no choice."""
        single, whole = ([own for own in each if own.columns > 1 and own.rows > 1] for each in (blocks, joined(blocks)))
        if len(single + whole) < 2 and not any(_looks_turned(own) and job.table.upright for own in single):
            return []

        def likeliest(blocks: list[NumberBlock]) -> list[_Choice]:
            places = (self._of_block(block, rig, _looks_turned(block)) for block in blocks)
            return sorted(places, key=lambda own: (-own.names, not any(own.headers), -own.rows))

        first, *others = likeliest(single + whole)
        alike = [own for own in likeliest(single) if own.headers == first.headers and own.is_turned == first.is_turned]
        others += [
            self._of_block(block, rig, not _looks_turned(block))
            for block in single
            if block.columns > 2 or _looks_turned(block)
        ]
        return [first.option(), *_each_a_pipe(alike, rig), *(own.option() for own in others)]

    def _of_block(self, block: NumberBlock, rig: Rig, turned: bool = False) -> _Choice:
        """It keeps the constants that are written over it."""
        around = next((table for table in self._tables_in(block.sheet) if _overlaps(block, table)), None)
        headers = block.labels if turned else block.headers
        place = {**({"sheet": block.sheet} if block.sheet else {}), "range": str(block.cells)}
        settings = settings_for(replace(around, headers=headers), rig, str(block.cells)) if around else place
        settings |= {"transpose": turned} if turned or any(block.labels) else {}
        shown = headers if any(headers) else [] if turned else block.first_row
        return _Choice(
            _name(block.sheet, block.cells), headers, block.columns if turned else block.rows, settings, shown, turned
        )

    def _was_missed(self, block: NumberBlock, jobs: Sequence[Assignment]) -> bool:
        """Its headers name a flow and a loss, and it is neither part of a table in use nor worked out from one."""
        if measures(map(parse_header, block.headers)) < 2 or any(_is_part_of(block, job) for job in jobs):
            return False
        sheet = self._sheets[block.sheet]
        assert isinstance(sheet, Grid)
        own = find_tables(sheet, Rig(range=str(block.cells), transpose=False), self._file)
        return not any(follows_from(table, job.table) for table in own for job in jobs)


def _name(sheet: str, cells: CellRange | str) -> str:
    return ", ".join(filter(None, (f"sheet {quoted(sheet)}" if sheet else "", str(cells))))


def _overlaps(block: NumberBlock, table: Table) -> bool:
    if table.lines_of_columns:
        return block.sheet == table.sheet and any(map(block.cells.has_line, table.lines_of_columns))
    return block.sheet == table.sheet and block.cells.overlaps(parse_range(table.cells or None, ""))


def _is_read(block: NumberBlock, job: Assignment) -> bool:
    """Whether a column in use runs through it. While none is known, whether the table does."""
    table = job.table
    if any(block.sheet == column.sheet for column in table.borrowed.values()):
        return block.rows == len(table.first.lines)
    used = (job.used | job.reserved) - table.borrowed.keys()
    if not _overlaps(block, table) or not used:
        return _overlaps(block, table)
    if table.lines_of_columns:
        return any(block.cells.has_line(table.lines_of_columns[index]) for index in used)
    return not table.upright or any(block.cells.has_column(table.first_column + table.position(at) - 1) for at in used)


def _is_part_of(block: NumberBlock, job: Assignment) -> bool:
    """Columns under the table's own header line have been weighed with its others."""
    top = parse_range(job.table.cells or None, "").first_line
    has_its_headers = set(filter(None, block.headers)) <= set(job.table.headers)
    is_beside = _overlaps(block, job.table) and (block.cells.first_line == top or has_its_headers)
    return _is_read(block, job) or (is_beside and abs(block.cells.first_line - top) < 3)


def _states_columns(rig: Rig) -> bool:
    return any(spec.columns for spec in rig.columns.values())


def _is_unsure(job: Assignment) -> bool:
    """Whether its flow or its loss is open, has no more than a symbol to go by, or is a time with no amount."""
    steps = {step_of(doubt.key) for doubt in job.open_doubts}
    headers = [job.columns[index].header for index in job.used | job.reserved]
    known = {*job.bindings, *job.awaiting_unit, *job.table.constants, *job.rig.written}
    has_only_symbols = UNITS in steps and not any(own.by_word or own.unit for own in headers)
    return (
        bool(job.refusal) or COLUMNS in steps or has_only_symbols or ("duration" in known and known.isdisjoint(AMOUNTS))
    )


def _joins_unlike_blocks(job: Assignment, blocks: list[NumberBlock]) -> bool:
    """Whether it takes its readings from tables that stand side by side, but end on different lines."""
    table = job.table
    readings = filter(None, (in_use(job, FLOW_WAYS), in_use(job, LOSS_WAYS)))
    indices = {at for own in readings for at in own.indices}
    indices |= {at for role, own in job.bindings.items() if role in MEASURED for at in own.columns}
    columns = [table.first_column + table.position(at) - 1 for at in indices if table.letter(at)]
    wide = (block for block in blocks if block.columns > 1 and _overlaps(block, table))
    used = [block.cells for block in wide if table.lines_of_columns or any(map(block.cells.has_column, columns))]
    beside = ((one, other) for one, other in permutations(used, 2) if one.has_line(other.first_line))
    return any(one.last_line != other.last_line and not one.overlaps(other) for one, other in beside)


def _looks_turned(block: NumberBlock) -> bool:
    if all(block.labels) and measures(map(parse_header, block.labels)) > measures(map(parse_header, block.headers)):
        return block.columns > 2
    return block.columns > block.rows and (all(block.labels) or not block.headers)


def _of_table(job: Assignment, rig: Rig, is_alone: bool) -> _Choice:
    """Its range starts in column A, so that a column's position stays the same."""
    table = job.table
    title = job.pipe if any(own.startswith(job.pipe) for own in table.titles) else ""
    cells = table.cells if table.positions or rig.range else "A" + table.cells.lstrip("ABCDEFGHIJKLMNOPQRSTUVWXYZ")
    settings = {"sheet": table.sheet} if is_alone or not table.cells else settings_for(table, rig, cells)
    name = _name(table.sheet, "" if is_alone else table.cells)
    return _Choice(name, table.headers, len(table.first.lines), settings, [title, *table.headers])


def _each_a_pipe(places: list[_Choice], rig: Rig) -> list[Option]:
    if len(places) < 2:
        return []
    pipes = {pipe_name(own.settings): own.settings for own in places}
    return [
        Option(f"{len(places)} blocks, each as a pipe of its own", shorten("; ".join(pipes), 70), as_pipes(pipes, rig))
    ]


def _why_not_as_they_are(jobs: Sequence[Assignment], rig: Rig) -> str:
    """Several tables are read unasked only where the file or the rig gives each its own size."""
    tables = [job.table for job in jobs]
    if (
        len(tables) < 2
        or ALL in rig.sheet
        or len(rig.sheet) == len(tables)
        or all(job.pipe in rig.pipes for job in jobs)
    ):
        return ""
    stated = {size: {table.constants.get(size) for table in tables} for size in _SIZES}
    if any(getattr(rig, size) and len(stated[size] - {None}) > 1 for size in _SIZES):
        return "They state different sizes, but one is given for all. Which are to be read?"

    def each_has(size: str) -> bool:
        roles = ({*table.own, *(parse_header(text).role for text in table.headers)} for table in tables)
        return getattr(rig, size) is None and all(size in own for own in roles)

    has_one_bore = len(stated["diameter"]) == 1 and sum("diameter" in table.own for table in tables) <= 1
    return "" if each_has("diameter") or (each_has("length") and has_one_bore) else "Which are to be read?"


def _for_all(jobs: Sequence[Assignment], rig: Rig) -> list[Option]:
    """As pipes of their own, with the sizes that stand over each, or as one pipe."""
    sizes = {job.pipe: _own_sizes(job.table) for job in jobs}
    in_file = any(sizes.values())
    each_has_sizes = all(sizes.values())
    named = "; ".join(f"{name}: {listing(own.values())}" if each_has_sizes else name for name, own in sizes.items())
    to_state = {name: {size: own[size] for size in own if size in rig.written} for name, own in sizes.items()}
    each = Option("All, each as a pipe of its own", shorten(named, 70), as_pipes(to_state, rig))
    same = Option("All, as one pipe", settings={"sheet": ALL})
    return [same, each] if rig.diameter and not in_file else [each, same]


def _own_sizes(table: Table) -> dict[str, Any]:
    return {size: written(size, table.constants[size]) for size in _SIZES if size in table.own & table.constants.keys()}
