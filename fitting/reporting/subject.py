"""What a document is about: the results, the convention, and the rows that it shows."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fitting.physics.arrays import Array
from fitting.physics.laws import PER_FANNING
from fitting.pieces.registry import COLUMNS, PIECES
from fitting.reporting.chart_curves import fitted_coefficient
from fitting.reporting.chart_rows import Shown, variables_in
from fitting.reporting.convention import TITLES
from fitting.reporting.own_formulas import level_title
from fitting.storage.results import Fit, Group, Results
from fitting.vocabulary.phrases import number
from fitting.vocabulary.units import Unit, find_unit

MOST_SERIES = 10
_NAMING = ("source_file", "source_row", "group", "pipe", "fluid", "level", "reynolds", "f_fanning", "flags", *COLUMNS)
_REACH_TO_LEFT_OUT = 1.6
"""A row that was left out may lie beyond the fitted ones. The curve is extended to it by up to this factor in Re."""


@dataclass(frozen=True)
class Coefficient:
    """What one sort of piece is reduced to, as the reader sees it: f in a convention, K, Cd or f_bed."""

    column: str
    scale: float
    """From the stored value to the one that is shown."""
    symbol: str
    label: str
    """For an axis."""
    reynolds_label: str
    definition: str
    topic: str
    """For the title of a report."""
    has_regimes: bool


def _coefficient_of(groups: tuple[Group, ...], convention: str) -> Coefficient:
    piece = PIECES[groups[0].piece_name]
    if not piece.is_pipe:
        return Coefficient(
            column=piece.column,
            scale=1.0,
            symbol=piece.symbol,
            label=f"{piece.words.capitalize()} {piece.symbol}",
            reynolds_label="Reynolds number",
            definition=piece.definition,
            topic=piece.words.capitalize(),
            has_regimes=False,
        )
    name, generalised = TITLES[convention], is_reynolds_generalised(groups)
    formula = "τw / (½ρV²)" if convention == "fanning" else "8 τw / (ρV²)"
    reynolds = "that of Metzner and Reed" if generalised else "on the hydraulic diameter and the mean velocity"
    return Coefficient(
        column=piece.column,
        scale=PER_FANNING[convention],
        symbol=f"{name} f",
        label=f"{name} friction factor",
        reynolds_label="Metzner–Reed Reynolds number" if generalised else "Reynolds number",
        definition=f"The friction factor is {name}'s, {formula}, and Re is {reynolds}.",
        topic="Pipe friction",
        has_regimes=True,
    )


def is_reynolds_generalised(groups: tuple[Group, ...]) -> bool:
    return any(group.rheology and group.rheology.kind != "newtonian" for group in groups)


@dataclass(frozen=True)
class MarkedRow:
    """A row as its marker names it, in every chart."""

    values: dict[str, Any]
    coefficient: Coefficient
    series_column: str | None

    @cached_property
    def description(self) -> str:
        row, coefficient, series = self.values, self.coefficient, self.series_column
        lines = [f"{row['source_file']}, line {row['source_row']}"]
        if series and series in row and series != "source_file":
            lines.append(f"{series} {row[series]}")
        if row["reynolds"] > 0:
            value = number(coefficient.scale * row[coefficient.column], 4)
            lines.append(f"Re {number(row['reynolds'], 4)}, {coefficient.symbol} {value}")
        if row["flags"]:
            lines.append(row["flags"].replace("_", " "))
        return "\n".join(lines)


@dataclass(frozen=True)
class Subject:
    results: Results
    convention: str
    rows: Shown | None = None
    """Only the charts and the tables of readings need them, so the short editions do without."""

    @cached_property
    def parts(self) -> dict[str, "Subject"]:
        """A subject for each sort of piece, with only its groups and their rows."""
        present = {group.piece_name for group in self.results.groups}
        if len(present) == 1:
            return dict.fromkeys(present, self)
        return {name: self._only(self.results.of_piece(name)) for name in PIECES if name in present}

    def _only(self, results: Results) -> "Subject":
        names = [group.name for group in results.groups]
        return Subject(results, self.convention, self.rows and self.rows.of_groups(names))

    @cached_property
    def main(self) -> "Subject":
        """The pipes or, if there are none, the first other sort of piece."""
        return next(iter(self.parts.values()))

    @cached_property
    def coefficient(self) -> Coefficient:
        """The coefficient of the main part."""
        return _coefficient_of(self.main.results.groups, self.convention)

    def coefficient_of(self, group: str) -> Coefficient:
        record = self.results.inputs.pieces.get(group)
        return self.parts.get(record.piece if record else "pipe", self.main).coefficient

    @property
    def has_pieces(self) -> bool:
        """Whether any group is a fitting, a meter or a bed."""
        return list(self.parts) != ["pipe"]

    @property
    def single(self) -> Group | None:
        return self.results.groups[0] if len(self.results.groups) == 1 else None

    @cached_property
    def shown(self) -> Shown:
        """The rows. Where the one best fit has levels, each row in use is labelled with its level."""
        assert self.rows
        if not self._fit_with_levels:
            return self.rows
        used = self.rows.used
        return replace(self.rows, used=used.assign(level=_nearest_level(used, self._fit_with_levels)))

    @property
    def _fit_with_levels(self) -> Fit | None:
        fit = self.single and self.single.fits.get(self.single.best_model or "")
        return fit if fit and fit.levels else None

    @cached_property
    def fitted(self) -> Array:
        """The best fit's coefficient at each row in use."""
        return fitted_coefficient(self.results.groups, self.shown.used)

    @cached_property
    def fitted_left_out(self) -> Array:
        return fitted_coefficient(self.results.groups, self.shown.left_out, _REACH_TO_LEFT_OUT)

    @cached_property
    def marked_used(self) -> list[MarkedRow]:
        return self._marked(self.shown.used)

    @cached_property
    def marked_left_out(self) -> list[MarkedRow]:
        return self._marked(self.shown.left_out)

    def _marked(self, frame: Any) -> list[MarkedRow]:
        names = [name for name in _NAMING if name in frame]
        rows = zip(*(frame[name].tolist() for name in names), strict=True)
        is_bench = self.results.inputs.pieces and "pipes" in self.results.inputs.rig
        told_apart_by = "group" if is_bench else self.series[0]
        return [MarkedRow(dict(zip(names, row, strict=True)), self.coefficient, told_apart_by) for row in rows]

    @cached_property
    def series(self) -> tuple[str | None, list[str]]:
        """The column by which markers differ, and its values: groups, or else levels, pipes, fluids or files."""
        used, fit = self.shown.used, self._fit_with_levels
        if fit and len(fit.levels) <= MOST_SERIES:
            return "level", [level_title(level, fit) for level in fit.levels]
        columns = ("pipe", "fluid", "source_file") if self.single else ("group",)
        for column in columns:
            names = used[column].fillna("").unique().tolist() if column in used else []
            is_one_named_pipe = column == "pipe" and len(names) == 1 and names[0] and self._pipes_have_names
            if 1 < len(names) <= MOST_SERIES or is_one_named_pipe:
                return column, names
        return None, []

    @property
    def _pipes_have_names(self) -> bool:
        inputs = self.results.inputs
        return bool(inputs.rig.get("pipes")) or any("pipe" in source.readings for source in inputs.sources)

    def has(self, *columns: str) -> bool:
        """Return whether some row in use has a value in all these columns."""
        used = self.shown.used
        if not all(column in used for column in columns):
            return False
        return bool(np.all([used[column].notna() for column in columns], axis=0).any())

    def unit(self, role: str, dimension: str, default: str) -> Unit:
        """Return the user's own unit where it can be drawn, so that a chart matches the lab book."""
        sources = self.results.inputs.sources
        written = next((source.readings[role].unit for source in sources if role in source.readings), "")
        is_drawable = all(ord(letter) < 0x400 or letter in "⁻⁰¹²³" for letter in written)
        unit = (is_drawable and find_unit(written, dimension)) or find_unit(default, dimension)
        assert unit
        return unit


def _nearest_level(frame: Any, fit: Fit) -> list[str]:
    """Return the title of each row's level. Where some variables have levels, the others do not count."""
    stepped = [name for name, variable in fit.variables.items() if variable.levels > 1]
    swept = [name for name, variable in fit.variables.items() if not variable.levels]
    values, distances = variables_in(frame, fit), np.zeros((len(frame), len(fit.levels)))
    for name in stepped or swept[:1]:
        gaps = values[name][:, None] - [level.values[name] for level in fit.levels]
        distances += np.abs(gaps) / (fit.variables[name].high - fit.variables[name].low)
    return np.array([level_title(level, fit) for level in fit.levels])[np.argmin(distances, axis=1)].tolist()
