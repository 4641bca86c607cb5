"""The columns of a table as candidates for roles, and those bound so far."""

from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow.compute as pc

from fitting.errors import InputError, suggest
from fitting.ingestion.formats import cells
from fitting.ingestion.formats.tables import Table
from fitting.ingestion.meaning import refusals
from fitting.ingestion.meaning.bindings import Binding, read_quantity_column
from fitting.rig.keys import ColumnSpec, Rig
from fitting.rig.values import UNCERTAIN
from fitting.vocabulary import roles
from fitting.vocabulary.headers import Header, fold, is_one_of, mentions, parse_header
from fitting.vocabulary.phrases import listing, quoted
from fitting.vocabulary.units import DIMENSIONS, Unit, find_unit, read_unit, readings
from fitting.vocabulary.ways import HEADS

STANDS_FOR = {
    "pressure_drop": ("pressure", "piezometer"),
    "head_loss": ("head", "height"),
    "pressure_in": ("piezometer_in",),
    "pressure_out": ("piezometer_out",),
    "diameter": ("radius",),
}
"""Headers that fill a role where none names it outright."""
SAME_WITHIN = 0.05


@dataclass
class Assignment:
    table: Table
    rig: Rig
    where: str
    headers: list[Header] = field(default_factory=list)
    unit_columns: dict[int, int] = field(default_factory=dict)
    spanned: set[int] = field(default_factory=set)
    bindings: dict[str, Binding] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        for index in range(len(self.table.headers)):
            self.headers.append(self._understand(index))
            if index and not self.table.headers[index] and self._repeats_left(index):
                self.headers[index] = replace(self.headers[index - 1], text="")
                self.spanned.add(index)

    def _repeats_left(self, index: int) -> bool:
        """Whether a column with no header holds more readings of its neighbour, under one merged header."""
        if self.headers[index - 1].role is None:
            return False
        left, own = (
            cells.numbers(pc.replace_substring(cells.texts(column[:200]), ",", ".")).values
            for column in self.table.first.columns[index - 1 : index + 1]
        )
        return bool(np.isfinite(left * own).sum() > 1 and disagreement(left, own) < 4 * SAME_WITHIN)

    @property
    def used(self) -> set[int]:
        return {index for binding in self.bindings.values() for index in binding.all_columns}

    @property
    def piezometers(self) -> bool:
        inlet = self.bindings.get("pressure_in")
        return inlet is not None and self.headers[inlet.columns[0]].role == "piezometer_in"

    def _understand(self, index: int) -> Header:
        """A header, completed by a unit in its cells or in the next column, or by cells that are stopwatch times."""
        texts, columns = self.table.headers, self.table.first.columns
        header = parse_header(texts[index])
        if header.unit or header.role in roles.LABELS:
            return header
        unit = cells.common_unit(columns[index])
        if (
            not unit
            and index + 1 < len(texts)
            and any(is_one_of(word, "unit") for word in fold(texts[index + 1]).split())
        ):
            unit = next((text for text in cells.texts(columns[index + 1][:50]).to_pylist() if readings(text)), "")
            if unit:
                self.unit_columns[index] = index + 1
        if unit:
            return replace(parse_header(f"{header.name} [{unit}]"), text=header.text, unit_text="")
        if "time" in header.concepts and cells.numbers(columns[index][:50], clock=True).clock is not None:
            return replace(header, role="duration", unit=find_unit("s", "time"), unit_text="")
        return header

    def locate(self, column: str | int, purpose: str) -> int:
        """A column by its header, by its header without the unit, or by its position from 1."""
        texts = self.table.headers
        if isinstance(column, str):
            for same in (
                lambda header: header.text == column.strip(),
                lambda header: fold(header.text) == fold(column) != "",
                lambda header: fold(header.name) == fold(column) != "",
            ):
                found = [index for index, header in enumerate(self.headers) if same(header)]
                if len(found) > 1:
                    raise InputError(
                        f"{self.where}: {quoted(column)}, named for {purpose}, fits columns "
                        f"{listing(index + 1 for index in found)}. Name one by its whole header or its position."
                    )
                if found:
                    return self._label_or_position(column, found[0], purpose)
        if str(column).isdecimal() and 1 <= int(column) <= len(texts):
            return self._label_or_position(column, int(column) - 1, purpose)
        advice = suggest(column, filter(None, texts)) if any(texts) else f"It has {len(texts)} columns and no header."
        raise InputError(f"{self.where}: there is no column {quoted(column)}, which is named for {purpose}. {advice}")

    def _label_or_position(self, column: str | int, taken: int, purpose: str) -> int:
        """Say which was taken, where a number is one column's header and another's position."""
        texts, text = self.table.headers, str(column).strip()
        if text.isdecimal() and text in texts and 1 <= int(text) <= len(texts) and texts[int(text) - 1] != text:
            label = texts.index(text) + 1
            self.warnings.append(
                f"{text}, named for {purpose}, is both a column's label and a position. It is taken as "
                + (
                    f"the label, of column {label}. For the position, give {quoted(self.table.label(int(text) - 1))}."
                    if isinstance(column, str)
                    else f"the position from 1: the column labelled {quoted(texts[taken])}. "
                    f'For the label, give "{text}".'
                )
            )
        return taken

    def candidates(self, role: str, loosely: bool = False) -> list[int]:
        """Free, filled columns with a unit that could fill a role: by name, or ``loosely`` by a hint or by the unit."""
        used = self.used
        free = [
            (index, header)
            for index, header in enumerate(self.headers)
            if index not in used and header.role and (header.unit or role in roles.LABELS)
        ]
        tiers = [[index for index, header in free if header.role == role and not header.by_unit_only]]
        if loosely:
            tiers.append([index for index, header in free if header.role in STANDS_FOR.get(role, ())])
            tiers.append([index for index, header in free if header.role == role])
        for tier in tiers:
            if filled := [index for index in tier if not cells.blanks(self.table.first.columns[index]).all()]:
                return filled
        return []

    def binding(self, role: str, columns: list[int], spec: ColumnSpec | None = None) -> Binding:
        spec = spec or ColumnSpec()
        if role in roles.LABELS:
            return Binding(role, tuple(columns))
        if len(set(columns)) < len(columns):
            raise InputError(f"{self.where}: a column is listed twice for {role}. List each once.")
        dimension = UNCERTAIN[role]
        unit_column = self.unit_columns.get(columns[0])
        if spec.unit_column is not None:
            unit_column = self.locate(spec.unit_column, f"the unit of {role}")
        units: list[Unit | None] = []
        for index in columns:
            header, place = self.headers[index], f"{self.where}, column {quoted(self.table.label(index))}"
            written = spec.unit or header.unit_text or (header.unit.text if header.unit else "")
            if spec.scale_has_unit or unit_column is not None:
                units.append(None)
            elif dimension == "number" and not spec.unit:
                units.append(find_unit("1" if header.scaled else written, "number") or find_unit("1", "number"))
            elif not written and (readings(header.text) or not header.concepts):
                units.append(
                    find_unit(header.text, dimension) or refusals.no_unit(self.where, {role: self.table.label(index)})
                )
            elif not written:
                refusals.no_unit(self.where, {role: self.table.label(index)})
            else:
                units.append(read_unit(written, dimension, f"{place} (set its unit with --unit {role}=…)"))
            if header.scaled and not spec.unit and spec.scale is None and not spec.antilog:
                example = f"1e-3 {DIMENSIONS[dimension].si}".removesuffix(" 1")
                raise InputError(
                    f"{place}: the factor in this header may multiply or divide the readings. "
                    f'Give the unit of the numbers as they stand, like --unit {role}="{example}".'
                    + " For a loss per length, name it as the pressure_gradient or head_gradient."
                    * (role in roles.DIFFERENCES or role in HEADS)
                )
        doubled = role == "diameter" and self.headers[columns[0]].role == "radius"
        return Binding(role, tuple(columns), tuple(units), unit_column, spec, 2.0 if doubled else 1.0)

    def values(self, binding: Binding) -> np.ndarray:
        """The first rows in SI, to see whether columns agree."""
        columns = {index: self.table.first.columns[index] for index in binding.columns}
        marks = cells.decide_marks(columns, self.table.first.lines, self.table.separator, self.rig.decimal, self.where)
        return read_quantity_column(binding, self.table.first, marks).values

    def choose(self, role: str, found: list[int], spec: ColumnSpec | None = None) -> None:
        """Bind a role to its only candidate, or to several that are plainly one quantity."""
        if role == "duration" and len(found) <= 2 and self._minutes_and_seconds(found[0]) and found[-1] <= found[0] + 1:
            self.bindings[role] = replace(self.binding(role, [found[0], found[0] + 1]), summed=True)
            return
        if len(found) > 1:
            found = self._reconcile(role, found, spec)
        self.bindings[role] = self.binding(role, found, spec)
        header = self.headers[found[0]]
        hinted = role in ("pressure_drop", "head_loss") and header.role != role
        if spec is None and (header.by_unit_only or hinted):
            self.notes.append(
                f"{quoted(header.text)} is taken as the {role}, as no other column could be. Check that it is."
            )

    def _minutes_and_seconds(self, index: int) -> bool:
        pair = self.headers[index : index + 2]
        if [header.unit and header.unit.dimension == "time" and header.unit.factor for header in pair] != [60, 1]:
            return False
        minutes, seconds = (self.values(self.binding("duration", [at])) for at in (index, index + 1))
        return not np.any(minutes % 60 > 0) and not np.any(seconds >= 60)

    def _reconcile(self, role: str, found: list[int], spec: ColumnSpec | None) -> list[int]:
        if self.spanned.issuperset(found[1:]):
            return found
        names = [fold(self.headers[index].name) for index in found]
        if role not in roles.LABELS:
            values = np.array([self.values(self.binding(role, [index], spec)) for index in found])
            filled = ~np.isnan(values)
            units = {self.headers[index].unit for index in found}
            one_name = len(set(names)) == 1 and len(units) == len(found)
            shared = filled.sum(axis=0) > 1
            spread = (
                disagreement(np.nanmax(values[:, shared], axis=0), np.nanmin(values[:, shared], axis=0))
                if shared.any()
                else 0
            )
            if one_name and spread < SAME_WITHIN:
                return found[:1] if filled[0].all() else found
            if means := [index for index, name in zip(found, names, strict=True) if mentions(name, "mean")]:
                if len(means) == 1 and spread < 4 * SAME_WITHIN:
                    return means
            elif shared.any() and spread < 4 * SAME_WITHIN and all(mentions(name, "replicate") for name in names):
                return found
            if (
                role == "temperature"
                and len(found) == 2
                and {mentions(name, "inlet") + 2 * mentions(name, "outlet") for name in names} == {1, 2}
            ):
                return found
        refusals.several_candidates(self.where, role, {index: self.table.label(index) for index in found})


def disagreement(one: np.ndarray, other: np.ndarray) -> float:
    with np.errstate(all="ignore"):
        ratios = np.abs(one / other - 1)
    ratios = ratios[np.isfinite(ratios)]
    return float(np.median(ratios)) if len(ratios) else 0.0
