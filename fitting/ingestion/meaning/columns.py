"""What a table's columns show of themselves: a header, completed from the cells, and a sample of the numbers."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from fitting.ingestion.formats import cells
from fitting.ingestion.formats.tables import Table
from fitting.physics.arrays import Array, Mask
from fitting.statistics.rounding import rounding_of
from fitting.vocabulary.headers import (
    Header,
    fold,
    is_one_of,
    mentions,
    parse_header,
    unit_in,
    with_end_apart,
    without_unit,
)
from fitting.vocabulary.roles import LABELS
from fitting.vocabulary.units import find_unit, readings

SAMPLE_ROWS = 300
REPLICATES_WITHIN = 0.2


@dataclass(frozen=True, eq=False)
class Column:
    index: int
    label: str
    place: str
    """Such as 'column B', or 'row 3' in a table that was turned."""
    header: Header
    values: Array
    """As written, in a sample of the rows. NaN for a cell that is empty or no number."""
    is_empty: bool
    is_text: bool
    unit_column: int | None = None
    spanned: bool = False
    """It has no header of its own, and repeats the reading to its left."""

    @cached_property
    def name(self) -> str:
        return with_end_apart(fold(self.header.name))

    @cached_property
    def unit(self) -> str:
        """As the header has it, whatever the name means. The C of 'Tube C' is none."""
        if self.header.unit:
            return self.header.unit.text
        found = unit_in(self.header.text)
        is_likely = len(found) > 1 and not self.header.concepts  # h1 is no hour
        return found if is_likely or self.has_bracketed_unit else ""

    @cached_property
    def has_bracketed_unit(self) -> bool:
        return without_unit(self.header.text) != self.header.text.strip()

    @cached_property
    def is_aside(self) -> bool:
        """Its name says that it is a statistic, a prediction, or measured somewhere other than in the pipe."""
        return mentions(self.name, "never") or mentions(self.name, "elsewhere")

    @cached_property
    def filled(self) -> Mask:
        return ~np.isnan(self.values)

    @cached_property
    def varies(self) -> bool:
        return len(np.unique(self.values[self.filled])) > 1

    @cached_property
    def is_stepped(self) -> bool:
        """It takes few values, as what is set does, unlike what is measured."""
        own = self.values[self.filled]
        return 2 * len(np.unique(own)) <= len(own) + 1

    @cached_property
    def counts_rows(self) -> bool:
        """It goes 1, 2, 3 or 0, 1, 2, as the number of a run does."""
        own = self.values[self.filled]
        return len(own) > 2 and own[0] in (0, 1) and bool(np.all(np.diff(own) == 1))

    @cached_property
    def rounding(self) -> Array:
        return rounding_of(self.values)


def sample_rows(table: Table) -> np.ndarray:
    """Evenly spread over the first block, since a log starts with many rows at one flow."""
    count = len(table.first.lines)
    return np.unique(np.linspace(0, count - 1, min(count, SAMPLE_ROWS)).astype(int))


def describe(table: Table, piece_words: str = "") -> list[Column]:
    """``piece_words`` is a pattern for what the piece that is measured may be called."""
    sample, columns = table.first.take(sample_rows(table)), list[Column]()
    for index, sampled in enumerate(sample.columns):
        header, unit_column = _completed_header(table, index)
        if piece_words and not header.role:
            header = _without_words(header, piece_words)
        values, filled = cells.loose_numbers(sampled), ~cells.blanks(sampled)
        is_empty = not filled.any() and bool(cells.blanks(table.first.columns[index]).all())
        is_text = 2 * np.count_nonzero(~np.isnan(values)) < np.count_nonzero(filled)
        column = Column(
            index, table.label(index), _place(table, index), header, values, is_empty, bool(is_text), unit_column
        )
        if columns and not header.name and not header.unit and _repeats(columns[-1], column):
            column = replace(column, header=replace(columns[-1].header, text=""), spanned=True)
        columns.append(column)
    return columns


def _place(table: Table, index: int) -> str:
    if index in table.borrowed:
        return table.label(index)
    if table.lines_of_columns:
        return f"row {table.lines_of_columns[index]}"
    return f"column {table.letter(index) or table.position(index)}"


def _without_words(header: Header, words: str) -> Header:
    """'Valve [kPa]' is no loss of a pipe, but it is that of a valve."""
    rest = re.sub(rf"(?i)(?<![a-z])(?:{words})(?![a-z])", " ", header.text).strip(" _")
    other = parse_header(rest)
    return replace(other, text=header.text, name=header.name) if other.measures == "loss" else header


def _repeats(left: Column, own: Column) -> bool:
    """Whether both stand under one merged header: they then differ by scatter alone, and not by a factor."""
    with np.errstate(all="ignore"):
        gaps = own.values / left.values - 1
    gaps = gaps[np.isfinite(gaps)]
    if not left.header.role or len(gaps) < 2 or np.median(np.abs(gaps)) >= REPLICATES_WITHIN:
        return False
    return bool(abs(np.median(gaps)) < max(0.03, 2.5 * np.std(gaps) / np.sqrt(len(gaps))))


def _completed_header(table: Table, index: int) -> tuple[Header, int | None]:
    """A header, completed by a unit in its cells or in the next column, or by cells that are stopwatch times."""
    texts, columns = table.headers, table.first.columns
    header, unit_column = parse_header(texts[index]), None
    if "±" in texts[index] and cells.matches(cells.texts(columns[index][:50]), r"\d ?±").any():
        header = replace(parse_header(re.sub(r" ?±[^(\[]*", " ", texts[index])), text=header.text)
    if header.unit or header.role in LABELS:
        return header, None
    unit = cells.common_unit(columns[index])
    if not unit and index + 1 < len(texts) and any(is_one_of(word, "unit") for word in fold(texts[index + 1]).split()):
        unit = next((text for text in cells.texts(columns[index + 1][:50]).to_pylist() if readings(text)), "")
        unit_column = index + 1 if unit else None
    if unit:
        return replace(parse_header(f"{header.name} [{unit}]"), text=header.text, unit_text=""), unit_column
    is_string = pa.types.is_string(columns[index].type)
    if "time" in header.concepts and is_string and cells.numbers(columns[index][:50], clock=True).clock is not None:
        return replace(header, role="duration", unit=find_unit("s", "time"), unit_text=""), None
    return header, None


def disagreement(one: Array, other: Array) -> float:
    """The median relative difference, over the rows that both have."""
    with np.errstate(all="ignore"):
        ratios = np.abs(one / other - 1)
    ratios = ratios[np.isfinite(ratios)]
    return float(np.median(ratios)) if len(ratios) else 0.0


def stem_of(column: Column) -> str:
    """The name less the number or letter by which repeated readings are told apart."""
    return re.sub(r"\s*\b(?:\d+|i{1,3}|st|nd|rd|th)\b", "", column.name).strip()
