"""The roles bound so far in one table, the doubts that remain, and binding a role to columns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from fitting.errors import InputError, Question, suggest
from fitting.ingestion.formats.tables import Table
from fitting.ingestion.meaning.bindings import Binding
from fitting.ingestion.meaning.candidates import Candidate, candidates_of
from fitting.ingestion.meaning.columns import Column, describe
from fitting.ingestion.meaning.doubts import Ask, Doubt
from fitting.pieces.registry import PIECES
from fitting.rig.keys import ColumnSpec, Rig
from fitting.rig.values import UNCERTAIN
from fitting.storage.provenance import Source
from fitting.vocabulary.headers import fold, unit_in
from fitting.vocabulary.phrases import listing, quoted
from fitting.vocabulary.roles import GEOMETRY, LABELS, PROPERTIES
from fitting.vocabulary.units import DIMENSIONS, Unit, find_unit, read_unit


@dataclass
class Assignment:
    table: Table
    rig: Rig
    file: str
    columns: list[Column]
    candidates: list[Candidate]
    pipe: str = ""
    place: str = ""
    """The sheet or the range, where the file holds more than this table."""
    all_pipes: frozenset[str] = frozenset()
    """Those that the rig has an entry for."""
    is_one_of_several: bool = False
    own_rows_only: bool = False
    """Other pipes read this table too, so a column of labels says which rows are this one's."""
    tables_beside: Callable[[], list[Table]] = list
    """Those of other sheets whose columns could go with it."""
    bindings: dict[str, Binding] = field(default_factory=dict)
    awaiting_unit: dict[str, Candidate] = field(default_factory=dict)
    doubts: list[Doubt] = field(default_factory=list)
    reserved: set[int] = field(default_factory=set)
    """Columns that wait for their unit, or that hold a variable."""
    variables: dict[str, int] = field(default_factory=dict)
    """The column of each variable that the rig declares as one."""
    reasons: dict[str, str] = field(default_factory=dict)
    """By role, a note on why a column that is not named outright was taken for it."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    refusal: InputError | None = None
    """Why the roles could not all be assigned."""

    @classmethod
    def of(cls, table: Table, rig: Rig, file: str, **more: Any) -> "Assignment":
        columns = describe(table, PIECES[rig.piece].called)
        return cls(table, rig, file, columns, [item for column in columns for item in candidates_of(column)], **more)

    def afresh(self, table: Table, rig: Rig, bindings: dict[str, Binding]) -> "Assignment":
        """A copy with nothing asked or said, in which other settings can be tried."""
        blank: dict[str, Any] = {"awaiting_unit": {}, "doubts": [], "reserved": set()}
        blank |= {"reasons": {}, "notes": [], "warnings": []}
        return replace(self, table=table, rig=rig, bindings=bindings, **blank)

    @property
    def all_notes(self) -> list[str]:
        return [*(note for role, note in self.reasons.items() if role in self.bindings), *self.notes]

    @property
    def where(self) -> str:
        return Source(self.file, place=self.place).title

    @property
    def used(self) -> set[int]:
        return {index for binding in self.bindings.values() for index in binding.all_columns}

    @property
    def unread(self) -> list[Column]:
        taken = self.used | self.reserved
        return [column for column in self.columns if column.index not in taken]

    @property
    def on_offer(self) -> list[Column]:
        """All but those that the rig names, or whose name and unit together have given them a role."""
        stated = [own.columns for role, own in self.bindings.items() if role in self.rig.columns]
        waiting = (part for role, part in self.awaiting_unit.items() if role in self.rig.columns)
        stated += [tuple(column.index for column in part.columns) for part in waiting]
        sure = {index for index in self.used if self.columns[index].header.concepts and self.columns[index].unit}
        taken = sure.union(*stated, self.variables.values())
        return [column for column in self.columns if column.index not in taken]

    @property
    def open_doubts(self) -> list[Doubt]:
        return [doubt for doubt in self.doubts if doubt.ask == Ask.ALWAYS]

    @property
    def has_several_series(self) -> bool:
        """Whether its rows may be of several pipes or fluids, and so need not lie on one curve."""
        named = (own for own in self.columns if own.header.role in (*LABELS, *GEOMETRY, *PROPERTIES))
        return bool(self.rig.by or self.rig.variable_names or any(own.is_text or own.varies for own in named))

    @property
    def piezometers(self) -> bool:
        inlet = self.bindings.get("pressure_in") or self.bindings.get("pressure_taps")
        return inlet is not None and self.columns[inlet.columns[0]].header.role in ("piezometer_in", "piezometer")

    def is_open(self, role: str) -> bool:
        return role not in self.bindings and not (role in self.rig.columns and self.rig.columns[role].unused)

    def is_asked_or_bound(self, role: str) -> bool:
        return role in self.bindings or any(doubt.key.split(".")[:2] == ["columns", role] for doubt in self.doubts)

    def free(self, role: str) -> list[Candidate]:
        """The candidates for a role among the columns not yet in use, the likeliest first."""
        used = self.used | self.reserved
        found = [item for item in self.candidates if item.role == role and item.lead.index not in used]
        return sorted(found, key=lambda item: (item.evidence, item.penalty)) if self.is_open(role) else []

    def locate(self, column: str | int, purpose: str) -> int:
        """A column by its header, by its header without the unit, or by its position from 1."""
        for index in (index for index, own in self.table.borrowed.items() if (own.role, own.name) == (purpose, column)):
            return index
        texts = self.table.headers[: len(self.table.headers) - len(self.table.borrowed)]
        positions = [self.table.position(index) for index in range(len(texts))]
        if isinstance(column, str):
            for same in (
                lambda header: header.text == column.strip(),
                lambda header: fold(header.text) == fold(column) != "",
                lambda header: fold(header.name) == fold(column) != "" and bool(header.text),
            ):
                found = [item.index for item in self.columns[: len(texts)] if same(item.header)]
                if len(found) > 1:
                    raise InputError(
                        f"{self.where}: {quoted(column)}, named for {purpose}, fits columns "
                        f"{listing(positions[index] for index in found)}. Name one by its whole header or its position."
                    )
                if found:
                    return self._label_or_position(column, found[0], purpose)
        if str(column).isdecimal() and int(column) in positions:
            return self._label_or_position(column, positions.index(int(column)), purpose)
        advice = suggest(column, filter(None, texts)) if any(texts) else f"It has {len(texts)} columns and no header."
        if str(column) in texts:
            advice = f'An integer is a position from 1; for the label, write "{column}".'
        raise InputError(f"{self.where}: there is no column {quoted(column)}, which is named for {purpose}. {advice}")

    def _label_or_position(self, column: str | int, taken: int, purpose: str) -> int:
        """Say which was taken, where a number is one column's label and another's position."""
        names, text = [item.header.name or item.header.text for item in self.columns], str(column).strip()
        if text.isdecimal() and text in names and 1 <= int(text) <= len(names) and names[int(text) - 1] != text:
            meaning = "the label" if isinstance(column, str) else "the position from 1"
            self.warnings.append(
                f"{text}, named for {purpose}, is both a column's label and a position. It is taken as {meaning}: "
                f"the column labelled {quoted(names[taken])}, which is number {taken + 1}."
            )
        return taken

    def binding(self, role: str, indices: Sequence[int], spec: ColumnSpec | None = None) -> Binding | None:
        """None where a column's unit is not known."""
        spec, columns = spec or ColumnSpec(), [self.columns[index] for index in indices]
        if role in LABELS:
            return Binding(role, tuple(indices))
        if len(set(indices)) < len(indices):
            raise InputError(f"{self.where}: a column is listed twice for {role}. List each once.")
        unit_column = columns[0].unit_column
        if spec.unit_column is not None:
            unit_column = self.locate(spec.unit_column, f"the unit of {role}")
        specs = [replace(spec, unit=text) for text in spec.units] or [spec] * len(columns)
        units = [self._unit(role, column, own) for column, own in zip(columns, specs, strict=True)]
        if spec.scale_has_unit or unit_column is not None:
            units = [None] * len(columns)
        elif None in units:
            return None
        header, is_calibrated = columns[0].header, spec.scale is not None or spec.antilog
        if header.scaled and not spec.unit and not is_calibrated:
            return None
        factor = 2.0 if role == "diameter" and header.role == "radius" else 1.0
        if header.role == role and not is_calibrated:
            factor /= header.factor
        times = None if spec.times is None else self.locate(spec.times, f"the factor of {role}")
        minus = None if spec.minus is None else self.locate(spec.minus, f"the start of {role}")
        return Binding(role, tuple(indices), tuple(units), unit_column, spec, factor, times=times, minus=minus)

    def _unit(self, role: str, column: Column, spec: ColumnSpec) -> Unit | None:
        header, dimension = column.header, UNCERTAIN[role]
        if spec.unit:
            place = f"{self.where}, column {quoted(column.label)}"
            try:
                unit = read_unit(spec.unit, dimension, "the stated unit")
            except InputError as error:
                example = {"columns": {role: {"unit": DIMENSIONS[dimension].usual[0]}}}
                raise InputError(questions=[Question(str(error), place, f"columns.{role}.unit", (), example)]) from None
        else:
            written = header.unit_text or (header.unit.text if header.unit else "") or unit_in(header.text)
            found = find_unit("1" if dimension == "number" and header.scaled else written, dimension)
            if found is None and dimension == "number" and (role != "head_gradient" or spec.columns):
                found = find_unit("1", dimension)
            if found is None:
                return None
            unit = found
        return self.as_stored(unit, column.index)

    def as_stored(self, unit: Unit, index: int) -> Unit:
        """A cell that a workbook shows as 2 % holds 0.02."""
        return replace(unit, factor=1.0) if index in self.table.percent and unit.text.strip("[()] ") == "%" else unit

    def await_unit(self, candidate: Candidate) -> None:
        self.awaiting_unit[candidate.role] = candidate
        self.reserved.update(column.index for column in candidate.columns)

    def bind(self, candidate: Candidate, spec: ColumnSpec | None = None) -> None:
        spec = spec or ColumnSpec()
        spec = replace(spec, unit=candidate.unit) if candidate.borrowed_unit and not spec.unit else spec
        binding = self.binding(candidate.role, [column.index for column in candidate.columns], spec)
        assert binding is not None
        self.bindings[candidate.role] = binding
