"""One question on a terminal: the cells that it is about, its numbered options, and reading the answer."""

import re
import shutil
from collections.abc import Iterator, Sequence
from typing import Any

from fitting.cli.console import say, say_as_is
from fitting.errors import InputError, Option, Question
from fitting.ingestion.formats.ranges import CellRange, column_letters, parse_range
from fitting.ingestion.formats.sources import Input
from fitting.ingestion.inspection import InspectedTable
from fitting.ingestion.preview import Preview, previews
from fitting.reporting.wording import in_words
from fitting.rig import steps
from fitting.rig.answers import in_scope, own_example, pipe_name, scope_of, typed_answer
from fitting.rig.keys import Rig
from fitting.vocabulary.phrases import aligned, shorten
from fitting.vocabulary.ways import FLOW_WAYS, roles_of

_BACK = "<"
_ROWS_OF_A_TABLE, _ROWS_OF_A_SHEET, _MOST_SHEETS = 6, 16, 3
_CELL_WIDTH = 22
_TYPED = {
    **dict.fromkeys(("range", "sheet"), "several numbers for several pipes, or cells such as B4:D12"),
    "columns.flow": "a column's letter (B/C or (B-A)/C for an amount over a time)",
    "columns.pressure_drop": "several numbers for several pipes, or a column's letter (C-D for two taps)",
    "diameter": "the bore, such as 10 mm (or 1/2 in sch 40, or 20 x 10 mm for a duct)",
    "length": "a length such as 1 m (if it is no pipe, type what it is: fitting, meter or bed)",
    "fluid": "another fluid's name, or its density, such as 880 kg/m3",
    "viscosity": "a value such as 1 mPa s or 30 cSt, or unknown",
    "volume": "a value such as 2 L or 5 kg",
}
"""What the prompt says can be typed, by the question's key."""


class Screen:
    """Shows the same cells only once."""

    def __init__(self, inputs: list[Input]) -> None:
        self._inputs, self._cells_shown, self._step = {item.name: item for item in inputs}, list[str](), 0

    def show(self, question: Question, tables: list[tuple[str, InspectedTable]], rig: Rig) -> None:
        step, cells = steps.step_of(question.key), list(self._cells(question, tables, rig))
        if not self._step:
            say(f"A few questions. Type {_BACK} to take an answer back. Ctrl-C stops, and keeps the answers so far.")
        if cells != self._cells_shown and (step < steps.SIZES or not self._cells_shown):
            self._cells_shown = cells
            say_as_is("\n".join(cells))
        if self._step < step <= steps.SIZES:
            before = " (the file settles the steps before)" if step > self._step + 1 else ""
            say(f"\nStep {step} of {steps.SIZES}: {steps.TITLES[step].lower()}{before}")
        self._step = step
        where = f"{question.place}: " if len(tables) > 1 and step > steps.CELLS else ""
        message = in_words(question.message)
        say(f"\n{where}{message if where else message[0].upper() + message[1:]}")
        say_as_is("\n".join(_numbered(question.options, packed=question.key.endswith(".unit"))))

    def _cells(self, question: Question, tables: list[tuple[str, InspectedTable]], rig: Rig) -> Iterator[str]:
        file = max(self._inputs, key=lambda name: len(name) * question.place.startswith(name))
        table, sheets = table_of(question, tables), previews(self._inputs[file], rig, 2000)
        if scope_of(question)[1] in ("range", "sheet", "leave_out") or table is None:
            for sheet in sheets[:_MOST_SHEETS]:
                most = _ROWS_OF_A_SHEET if len(sheets) == 1 else _ROWS_OF_A_TABLE
                yield from _grid(file, sheet, CellRange(), most)
            return
        own = rig.pipes.get(table.pipe, rig)
        for sheet in (sheet for sheet in sheets if sheet.name == table.sheet):
            yield from _grid(file, sheet, parse_range(table.cells or own.range, file), _ROWS_OF_A_TABLE)


def table_of(question: Question, tables: list[tuple[str, InspectedTable]]) -> InspectedTable | None:
    pipe, _ = scope_of(question)
    own = [table for _, table in tables if question.place.startswith(table.title) and pipe in ("", table.pipe)]
    return next(iter(own or [table for file, table in tables if question.place.startswith(file)]), None)


def _grid(file: str, sheet: Preview, cells: CellRange, most: int) -> Iterator[str]:
    """The first rows under their column letters. Columns that do not fit the terminal go on below."""
    rows = [row for row in sheet.rows if cells.has_line(row.line) and any(row.cells[cells.columns])]
    shown = rows[:most]
    used = sorted({at for row in shown for at, cell in enumerate(row.cells) if cell and cells.has_column(at)})[:40]
    columns = [
        [column_letters(at), *(_cell(row.cells[at]) if at < len(row.cells) else "" for row in shown)] for at in used
    ]
    yield from ("", file + (f", sheet '{sheet.name}'" if sheet.name else ""))
    numbers = ["", *(str(row.line) for row in shown)]
    while columns:
        room, band = shutil.get_terminal_size().columns - 6 - len(numbers[-1]), list[list[str]]()
        while columns and (not band or room >= max(map(len, columns[0]))):
            band.append(columns.pop(0))
            room -= max(map(len, band[-1])) + 2
        yield from aligned(zip(numbers, *band, strict=True))
    if len(rows) > len(shown):
        yield "  …"


def _cell(text: str) -> str:
    if re.fullmatch(r"-?\d*\.\d{8,}", text):
        return f"{float(text):.6g}"
    return shorten(" ".join(text.split()), _CELL_WIDTH)


def _numbered(options: Sequence[Option], packed: bool) -> Iterator[str]:
    """If ``packed``, short options stand several to a line."""
    texts = [f"{at:>3}  {own.label}" + (f"   ({own.why})" if own.why else "") for at, own in enumerate(options, 1)]
    width, line = shutil.get_terminal_size().columns - 1, ""
    for text in texts:
        is_short = packed and len(text) < 32
        slot = text.ljust(16 * -(-(len(text) + 1) // 16)) if is_short else text
        if line and (not is_short or len(line + text) > width):
            yield line.rstrip()
            line = ""
        line += slot
        if not is_short:
            yield line
            line = ""
    yield from [line.rstrip()] * bool(line)


def _read(prompt: str) -> str:
    try:
        return input(prompt).strip()
    except EOFError:
        raise KeyboardInterrupt from None


def goes_back() -> bool:
    return _read(f"Type {_BACK} to take back your last answer, or Enter to stop: ") == _BACK


def size_of(key: str, pipe: str, before: str) -> str:
    """Empty to go back."""
    usual = f"Enter for {before}" if before else "with its unit"
    while not (text := _read(f"The {key} of {shorten(pipe)!r} ({usual}): ") or before):
        continue
    return "" if text == _BACK else text


def answer(question: Question, table: InspectedTable | None) -> dict[str, Any] | None:
    """None to go back."""
    text, options = _read(f"{_prompt(question)}: "), question.options
    if text == _BACK:
        return None
    if options and re.fullmatch(r"\d+(?:[ ,]+\d+)*", text):
        numbers = list(dict.fromkeys(map(int, re.findall(r"\d+", text))))
        if not all(1 <= number <= len(options) for number in numbers):
            raise InputError(f"Type a number from 1 to {len(options)}, or a value with its unit.")
        picked = [options[number - 1] for number in numbers]
        return picked[0].settings if len(picked) == 1 else _each_a_pipe(question, picked)
    if named := [option for option in options if option.label == text]:
        return named[0].settings
    if not text or not question.example:
        raise InputError(f"Type a number from 1 to {len(options)}." if options else "Type a value.")
    return typed(question, text, table)


def _prompt(question: Question) -> str:
    own = _what_may_be_typed(scope_of(question)[1], own_example(question))
    if not question.options:
        return own[0].upper() + own[1:]
    return f"Its number, or {own}" if own else "Its number"


def _what_may_be_typed(key: str, example: dict[str, Any]) -> str:
    if not example or key in _TYPED:
        return _TYPED[key] if example else ""
    if key.endswith(".unit"):
        scales = [entry["scale"] for entry in example.get("columns", {}).values() if entry and "scale" in entry]
        return f"what one unit is worth, such as {scales[0]}" if scales else "another unit"
    if key.endswith(".at"):
        return f"their places, such as {'; '.join(next(iter(example['columns'].values()))['at'])}"
    if key.startswith("columns."):
        return _TYPED.get(key, "a column's letter")
    return f"a value such as {example[key]}" if key in example else "your own"


def _each_a_pipe(question: Question, picked: list[Option]) -> dict[str, Any]:
    if scope_of(question)[0] or any("pipes" in own.settings for own in picked) or steps.step_of(question.key) > 2:
        raise InputError("Type one number.")
    return {"pipes": {pipe_name(own.settings) or own.label: own.settings for own in picked}}


def typed(question: Question, text: str, table: InspectedTable | None) -> dict[str, Any]:
    key = scope_of(question)[1].split(".")
    if table is None or key[0] != "columns" or len(key) != 2 or text[0].isdigit():
        return typed_answer(question, text)
    return in_scope(question, {"columns": _typed_columns(key[1], text, table)})


def _typed_columns(role: str, text: str, table: InspectedTable) -> dict[str, Any]:
    """C is a column, C,D,E their mean, and C-D the difference of two taps.

    B/C is an amount over its time, and (B-A)/C the same with the amount counted from A.
    """
    letters = {own.letter: own.position for own in table.columns if own.letter}
    if text.upper() not in letters and text in [own.header for own in table.columns]:
        return {role: {"column": text}}

    def positions(part: str) -> int | list[int]:
        own = re.findall(r"[^\s,+()]+", part.upper())
        if not own or not letters.keys() >= set(own):
            raise InputError(f"There is no column {text!r}. Type its number in the list, or its letter.")
        return [letters[letter] for letter in own] if own[1:] else letters[own[0]]

    reading, over, time = text.partition("/")
    first, minus, second = reading.partition("-")
    entry = {"column": positions(first)}
    if minus and not over and role not in roles_of(*FLOW_WAYS):
        return {"pressure_in": entry, "pressure_out": {"column": positions(second)}}
    entry |= {"minus": positions(second)} if minus else {}
    if over:
        return {"volume": entry, "duration": {"column": positions(time)}}
    return {"volume" if minus and role == "flow" else role: entry}
