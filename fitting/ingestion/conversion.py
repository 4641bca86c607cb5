"""A table with its roles assigned → blocks of SI measurements."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fitting.errors import InputError, Question
from fitting.ingestion.formats import cells
from fitting.ingestion.formats.tables import Block
from fitting.ingestion.layout.pipe_lists import own_entry
from fitting.ingestion.meaning.assignment import Assignment
from fitting.ingestion.meaning.bindings import Binding, read_quantity_column
from fitting.ingestion.meaning.taps import datum_of
from fitting.physics.arrays import Integers, Mask
from fitting.rig.completeness import check_setup
from fitting.rig.keys import Rig
from fitting.rig.setup import UnknownFluid, make_setup
from fitting.storage import schema
from fitting.storage.columns import Labels, as_text, flag_column, split
from fitting.storage.provenance import LISTED_OF_LONG, LISTED_WHOLE, Cells, Reading, Source
from fitting.vocabulary import roles, ways
from fitting.vocabulary.flags import BIT
from fitting.vocabulary.headers import fold, parse_header
from fitting.vocabulary.phrases import listing, plain, quoted, shorten

_MOST_EXAMPLES = 5
_OWN_RESULTS = ("reynolds", "f_fanning", "f_darcy", "friction")


class Conversion:
    """Holds what the first block settles: decimal marks, signs, types, and which columns are filled down."""

    def __init__(self, job: Assignment, carry: bool = True) -> None:
        self._job = job
        self.other_pipes: Counter[str] = Counter()
        """The rows passed over, by the label of the pipe that they belong to."""
        table, first = job.table, job.table.first
        self.notes: list[str] = []
        self.combinations: dict[tuple[str, str], None] = {}
        self._quantities = {name: binding for name, binding in job.bindings.items() if name not in roles.LABELS}
        self._settle_marks(first)

        self.carried: dict[int, str] = {}
        for index in sorted(set(range(len(table.headers))) - job.used) if carry else ():
            if table.headers[index] or not job.columns[index].is_empty:
                name = schema.carried_name(table.label(index))
                self.carried[index] = f"{name} ({index + 1})" if name in self.carried.values() else name
        self._carried_numbers = {index for index in self.carried if self._is_numeric(first.columns[index])}

        grouping = {fold(name) for name in job.rig.by}
        conditions = [binding for name, binding in job.bindings.items() if name in (*roles.CONDITIONS, *roles.LABELS)]
        may_fill = [index for binding in conditions if len(binding.columns) == 1 for index in binding.columns]
        may_fill += [binding.times for binding in job.bindings.values() if binding.times is not None]
        amounts = [job.bindings[role].columns for role in roles.AMOUNTS if role in job.bindings]
        may_fill += [
            own[0]
            for own in amounts
            if len(own) == 1 and not job.columns[own[0]].varies and not job.bindings.keys() & {"flow", "mass_flow"}
        ]
        may_fill += [
            index
            for index in self.carried
            if grouping & {fold(table.headers[index]), fold(parse_header(table.headers[index]).name)}
        ]
        may_fill += [*_flow_of_repeats(job), *job.variables.values()]
        self._last_seen: dict[int, Any] = {}
        for index in dict.fromkeys(may_fill):
            blank = cells.blanks(first.columns[index])
            if len(blank) and not blank[0] and 2 * blank.sum() >= len(blank):
                self._last_seen[index] = None
                self.notes.append(
                    f"{quoted(table.label(index))} is mostly empty, so each value is filled down to the next."
                )

        self._signs: dict[str, float] = {
            role: self._sign(role) for role in ("pressure_gradient", "head_gradient") if role in job.bindings
        }
        self._unreadable: list[str] = []
        self._blank_lines: list[int] = []
        self._turned_to_text: set[int] = set()
        own_results = [index for index in self.carried if job.columns[index].header.role in _OWN_RESULTS]
        self._shown = sorted(job.used | set(job.variables.values())) + own_results
        self._listed: list[tuple[str, ...]] | None = [] if carry else None

    def _settle_marks(self, block: Block) -> None:
        """Called again for later blocks while all numbers so far are whole, as in a log that starts at rest."""
        job, table = self._job, self._job.table
        of_roles = [index for binding in self._quantities.values() for index in binding.numeric_columns]
        numeric = {index: block.columns[index] for index in (*of_roles, *job.variables.values())}
        stated = job.rig.decimal or table.decimal
        self._marks = cells.decide_marks(numeric, block.lines, table.separator, stated, job.where)
        self._marks_seen = any(map(cells.shows_a_mark, numeric.values()))
        self._decimal = "," if all(mark == "," for mark, _ in self._marks.values()) else "."
        notes = ["The decimal mark is a comma."] * any(mark == "," for mark, _ in self._marks.values())
        grouped = [quoted(table.label(index)) for index, (_, group) in self._marks.items() if group]
        notes += [f"Thousands are grouped in {listing(grouped)}."] * bool(grouped and not stated)
        if any(
            pa.types.is_string(column.type) and cells.matches(cells.texts(column), r"±|\+/-").any()
            for column in numeric.values()
        ):
            notes.append("What follows ± in a cell is not used. State uncertainties with `random` or `systematic`.")
        self.notes += [note for note in notes if note not in self.notes]

    def _is_numeric(self, column: Any) -> bool:
        if pa.types.is_floating(column.type):
            return True
        read = cells.numbers(column, self._decimal)
        is_code = cells.matches(cells.texts(column), r"^0\d|^\d{16}").any()
        return not (is_code or read.worded.any() or np.isnan(read.values).all())

    def _sign(self, role: str) -> float:
        values = read_quantity_column(self._job.bindings[role], self._job.table.first, self._marks).values
        if np.count_nonzero(values < 0) <= np.count_nonzero(values > 0):
            return 1.0
        self.notes.append("The gradient is negative along the flow, so its sign is reversed to give the loss.")
        return -1.0

    @cached_property
    def _gauge_datum(self) -> str:
        binding = self._job.bindings.get("pressure_out") or self._job.bindings.get("pressure_taps")
        if not binding or binding.datum:
            return ""
        read = read_quantity_column(binding, self._job.table.first, self._marks)
        return datum_of(self._job.table.label(binding.columns[-1]), read.values if read.each is None else read.each[-1])

    def source(self) -> Source:
        """How the table is read, with the sizes that the file lists for the pipes seen so far."""
        table = self._job.table
        pipes = {name: own for name, _ in self.combinations if table.pipes and (own := own_entry(name, table.pipes))}
        return Source(
            self._job.file,
            place=self._job.place,
            readings={name: self._reading(binding) for name, binding in self._job.bindings.items()},
            constants={key: value for key, value in table.constants.items() if key != "manometer"},
            piezometers=self._job.piezometers,
            pipes=pipes,
            taps=next((own.spec.at for own in self._job.bindings.values() if own.spec.at), ()),
            gauge_datum=self._gauge_datum,
            layout=table.layout,
            unreadable=tuple(self._unreadable),
            variables={name: table.label(index) for name, index in self._job.variables.items()},
        )

    def _reading(self, binding: Binding) -> Reading:
        table, spec = self._job.table, binding.spec
        units = list(dict.fromkeys(unit for unit in binding.units if unit and unit.text not in ("1", "-")))
        how = [unit.remark for unit in units if unit.remark]
        if spec.at:
            how.append(f"at {listing(map(plain, spec.at))} m")
        elif len(binding.columns) > 1:
            how.append("added up" if binding.summed else "the mean of those that have a reading")
        if binding.unit_column is not None:
            how.append(f"the unit is in {quoted(table.label(binding.unit_column))}")
        if spec.scale is not None or spec.zero or spec.exponent != 1 or spec.antilog:
            reading = "10^reading" if spec.antilog else "reading"
            reading = (
                f"({reading} {'−' if spec.zero > 0 else '+'} {plain(abs(spec.zero), 8)})" if spec.zero else reading
            )
            scale = (
                f"{plain(spec.scale, 8)} {schema.UNITS[binding.role] if spec.scale_has_unit else ''} × "
                if spec.scale
                else ""
            )
            how.append(" ".join(f"{scale}{reading}{f'^{spec.exponent:g}' if spec.exponent != 1 else ''}".split()))
        header = self._job.columns[binding.columns[0]].header
        if binding.minus is not None:
            how.append(f"less {quoted(table.label(binding.minus))}")
        if binding.times is not None:
            how.append(f"times {quoted(table.label(binding.times))}")
        if binding.factor != 1 and binding.role != "duration":
            how.append("twice the radius" if header.role == "radius" else f"multiplied by {binding.factor:g}")
        written = header.unit_text
        if spec.unit and written and written != spec.unit:
            how.append(f"the stated unit overrides the header's {quoted(written)}")
        labels = tuple(table.label(index) for index in binding.columns)
        beside = tuple(map(table.label, binding.all_columns[len(labels) :]))
        return Reading(labels, " and ".join(unit.text for unit in units), binding.datum, "; ".join(how), beside)

    def blocks(self) -> Iterator[pa.Table]:
        table = self._job.table
        typed = {index for index, (mark, _) in self._marks.items() if mark == self._decimal} | self._carried_numbers
        for block in chain([table.first], table.rest(typed, self._decimal)):
            if not self._marks_seen and block is not table.first:
                self._settle_marks(block)
            if block is not table.first:
                cells.check_marks(block.columns, block.lines, self._marks, self._job.where)
            if len(block.lines):
                yield self._convert(self._own_rows(self._readings_in(block)))
        if self._blank_lines:
            lines = listing(self._blank_lines, most=_MOST_EXAMPLES)
            self.notes.append(f"Skipped for having neither a flow nor a loss: line {lines}.")
        if self._unreadable:
            self.notes.append(f"These cells are not numbers: {listing(self._unreadable, most=_MOST_EXAMPLES)}.")

    def _readings_in(self, block: Block) -> Block:
        """Without the rows in which nothing was measured. A condition that they state is still filled down."""
        measured = [at for role, own in self._quantities.items() if role in ways.MEASURED for at in own.columns]
        blank = np.full(len(block.lines), len(measured) > 1) if block.flags is None else block.flags == 0
        for index in measured:
            if blank.any():
                blank &= cells.blanks(block.columns[index])
        block = self._filled_down(block)
        if len(measured) < 2 or not blank.any():
            return block
        self._blank_lines += block.lines[blank].tolist()
        return block.take(np.flatnonzero(~blank))

    def _filled_down(self, block: Block) -> Block:
        columns = list(block.columns)
        for index, before in self._last_seen.items():
            column = pc.if_else(cells.blanks(columns[index]), None, columns[index])
            if before is not None:
                if before.type != column.type:
                    before, column = before.cast(pa.string()), column.cast(pa.string())
                column = pa.concat_arrays([before, column])
            columns[index] = pc.fill_null_forward(column)[len(column) - len(block.lines) :]
            self._last_seen[index] = columns[index][-1:]
        return Block(block.lines, columns, block.flags)

    def _own_rows(self, block: Block) -> Block:
        if not self._job.own_rows_only or "pipe" not in self._job.bindings:
            return block
        labels = Labels.of(block.columns[self._job.bindings["pipe"].columns[0]])
        own = np.array([same_label(name, self._job.pipe) for name in labels.names])[labels.codes]
        for (name,), rows in split(labels.take(~own)):
            self.other_pipes[name] += len(labels.codes[~own][rows])
        return block.take(np.flatnonzero(own))

    def _convert(self, block: Block) -> pa.Table:
        count = len(block.lines)
        self._list(block)
        bits: Integers = np.zeros(count, np.int32) if block.flags is None else block.flags.copy()
        out = {
            "source_file": Labels.constant(self._job.file, count).to_arrow(),
            "source_row": pa.array(block.lines, pa.int64()),
        }
        labels = {}
        for name in roles.LABELS:
            if name == "pipe" and self._job.pipe:
                labels[name] = Labels.constant(self._job.pipe, count)
            elif binding := self._job.bindings.get(name):
                labels[name] = Labels.of(block.columns[binding.columns[0]])
        out |= {name: label.to_arrow() for name, label in labels.items()}
        both = [labels.get(name) or Labels.constant("", count) for name in roles.LABELS]
        self.combinations |= {(pipe, fluid): None for (pipe, fluid), _ in split(*both)}

        for name, binding in self._quantities.items():
            quantity = read_quantity_column(binding, block, self._marks)
            out[name] = pa.array(-quantity.values if self._signs.get(name) == -1 else quantity.values)
            if quantity.each is not None:
                out |= zip(schema.tap_columns(name, len(quantity.each)), map(pa.array, quantity.each), strict=True)
            if quantity.scatter is not None:
                out[schema.input_column("scatter", name)] = pa.array(quantity.scatter)
            if quantity.unreadable is not None and getattr(self._job.rig, name, None) is None:
                bits[quantity.unreadable] |= BIT["not_a_number"]
                self._keep_examples(block, binding, quantity.unreadable)
        out |= {schema.variable_column(name): self._variable(name, block) for name in self._job.variables}
        out["flags"] = flag_column(bits)
        return pa.table(out | {name: self._carried(index, block) for index, name in self.carried.items()})

    def _variable(self, name: str, block: Block) -> pa.Array:
        """In the numbers that the file shows. A row without one is flagged when it is evaluated."""
        index, table = self._job.variables[name], self._job.table
        read = cells.numbers(block.columns[index], *self._marks[index])
        if read.units and len(units := {read.units.names[code] for code in np.unique(read.units.codes)} - {""}) > 1:
            raise InputError(
                f"{self._job.where}: the variable {name} is in {listing(sorted(units))}. Write all of "
                f"{quoted(table.label(index))} in one unit."
            )
        return pa.array(read.values * (100 if index in table.percent else 1))

    def _carried(self, index: int, block: Block) -> pa.Array:
        """A column that began with numbers is one of text from the first cell that is none, such as 2A."""
        column = numbers = block.columns[index]
        if index not in self._carried_numbers:
            return column
        is_text = np.zeros(len(column), bool)
        if not pa.types.is_floating(column.type):
            read = cells.numbers(column, self._decimal)
            numbers, is_text = pa.array(read.values), read.worded
        if is_text.any() and index not in self._turned_to_text:
            self._turned_to_text.add(index)
            at = int(np.argmax(is_text))
            self.notes.append(
                f"{quoted(self._job.table.label(index))} is stored as text, since line {block.lines[at]} has "
                f"{quoted(column[at].as_py())}."
            )
        if index not in self._turned_to_text:
            return numbers
        return pc.if_else(is_text, column, as_text(numbers)) if is_text.any() else as_text(numbers)

    def _list(self, block: Block) -> None:
        if self._listed is not None and (wanted := LISTED_WHOLE + 1 - len(self._listed)) > 0:
            columns = (block.columns[index][:wanted].to_pylist() for index in self._shown)
            self._listed += zip(*(map(_as_written, column) for column in columns), strict=True)

    def cells(self) -> Cells:
        rows = self._listed or []
        headers = tuple(map(self._job.table.label, self._shown))
        return Cells(headers, tuple(rows if len(rows) <= LISTED_WHOLE else rows[:LISTED_OF_LONG]))

    def _keep_examples(self, block: Block, binding: Binding, unreadable: Mask) -> None:
        for row in np.flatnonzero(unreadable)[: max(_MOST_EXAMPLES - len(self._unreadable), 0)]:
            written = " ".join(str(block.columns[index][row].as_py()) for index in binding.all_columns)
            self._unreadable.append(f"{quoted(written)} on line {block.lines[row]}")


def _as_written(cell: object) -> str:
    """Less the digits that only a binary fraction has."""
    if isinstance(cell, str) and re.fullmatch(r"-?\d*\.\d{11,}(e[-+]?\d+)?", cell):
        cell = float(cell)
    return "" if cell is None or cell != cell else f"{cell:.7g}" if isinstance(cell, float) else shorten(str(cell), 40)


def _flow_of_repeats(job: Assignment) -> list[int]:
    """The flow's column, if it is written once for each set of readings, as a steady loss beneath each shows."""
    flows = [job.bindings[role] for role in ways.roles_of(*ways.FLOW_WAYS) if role in job.bindings]
    loss = ways.way_among(ways.LOSS_WAYS, job.bindings)
    if len(flows) != 1 or len(flows[0].columns) != 1 or flows[0].role == "duration" or len(loss.roles) != 1:
        return []
    written = job.columns[flows[0].columns[0]].filled
    losses = job.columns[job.bindings[loss.lead].columns[0]].values
    above = np.maximum.accumulate(np.where(written, np.arange(len(written)), 0))
    repeats = ~written & ~np.isnan(losses)
    steady = np.abs(losses - losses[above])[repeats] < 0.1 * np.abs(losses[repeats])
    return list(flows[0].columns) if repeats.any() and steady.mean() >= 0.7 else []


def same_label(one: str, other: str) -> bool:
    """0.20 and 0.2 name one pipe."""
    try:
        return one == other or float(one.replace(",", ".")) == float(other.replace(",", "."))
    except ValueError:
        return False


def check_setups(rig: Rig, source: Source, combinations: Iterable[tuple[str, str]]) -> None:
    """Refuse a table early if the rig does not say enough about its pipes, naming all that is missing at once."""
    errors: dict[tuple[str, str], InputError] = {}
    combinations = list(combinations)
    for pipe, fluid in combinations:
        if (not pipe and "pipe" in source.readings) or (
            not fluid and "fluid" in source.readings and not rig.for_rows(pipe).fluid
        ):
            continue  # rows with an empty label are flagged later
        try:
            check_setup(make_setup(rig, source, pipe, fluid), source.title)
        except InputError as error:
            if not (
                isinstance(error, UnknownFluid) and "fluid" in source.readings and rig.for_rows(pipe).fluid is None
            ):
                errors[pipe, fluid] = error
    questions: dict[str, Question] = {}
    for (pipe, _), refusal in errors.items():
        for question in refusal.questions:
            lacking = sum(question.key in [own.key for own in other.questions] for other in errors.values())
            has_own_bore = question.key == "diameter" and len(rig.pipes) > 1
            for_all = lacking == len(combinations) and not has_own_bore
            if pipe and not for_all and (rig.pipes or source.pipes):
                place, example = f"{source.title}, pipe {quoted(pipe)}", {"pipes": {pipe: question.example}}
                question = replace(question, place=place, key=f"pipes.{pipe}.{question.key}", example=example)
            questions.setdefault(question.key, question)
    if errors:
        problems = (problem for error in errors.values() for problem in error.problems)
        raise InputError(problems=problems, questions=questions.values())
