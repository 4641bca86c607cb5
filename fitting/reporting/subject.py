"""What a report is about: the results, the rows that it shows, and the convention."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fitting.physics.laws import PER_FANNING
from fitting.pieces.piece import Piece
from fitting.pieces.registry import PIECES
from fitting.reporting.chart_rows import Shown, variables_in
from fitting.reporting.convention import TITLES
from fitting.reporting.own_formulas import level_title
from fitting.storage.results import Fit, Group, Results
from fitting.vocabulary.units import Unit, find_unit

MOST_SERIES = 10


@dataclass(frozen=True)
class Subject:
    results: Results
    shown: Shown
    convention: str = "fanning"

    def __post_init__(self) -> None:
        fit = self.single and self.single.fits.get(self.single.best_model or "")
        if fit and fit.levels:
            labelled = self.shown.used.assign(level=_nearest_level(self.shown.used, fit))
            object.__setattr__(self, "shown", replace(self.shown, used=labelled))

    @property
    def scale(self) -> float:
        return PER_FANNING[self.convention] if self.piece.is_pipe else 1.0

    @cached_property
    def parts(self) -> dict[str, "Subject"]:
        """One for each sort of piece that has a group, with only those groups and their rows."""
        present = {group.piece_name for group in self.results.groups}
        if len(present) == 1:
            return dict.fromkeys(present, self)
        return {name: self._only(self.results.of_piece(name)) for name in PIECES if name in present}

    def _only(self, results: Results) -> "Subject":
        names = [group.name for group in results.groups]
        frames = {name: getattr(self.shown, name) for name in ("used", "left_out", "unusable", "listed")}
        own = {name: frame[frame["group"].isin(names)].reset_index(drop=True) for name, frame in frames.items()}
        return Subject(results, replace(self.shown, **own), self.convention)

    @property
    def main(self) -> "Subject":
        """The pipes or, if there are none, the first other sort of piece."""
        return next(iter(self.parts.values()))

    @property
    def piece(self) -> Piece:
        """Of the main part."""
        return PIECES[next(iter(self.parts))]

    @property
    def quantity(self) -> str:
        """The name of that piece's coefficient."""
        return f"{TITLES[self.convention]} f" if self.piece.is_pipe else self.piece.symbol

    @property
    def has_pieces(self) -> bool:
        """Other than pipes."""
        return list(self.parts) != ["pipe"]

    def part_of(self, group: str) -> "Subject":
        record = self.results.inputs.pieces.get(group)
        return self.parts.get(record.piece if record else "pipe", self.main)

    @property
    def single(self) -> Group | None:
        return self.results.groups[0] if len(self.results.groups) == 1 else None

    @cached_property
    def series(self) -> tuple[str | None, list[str]]:
        """The column by which markers differ, and its values: groups, or else levels, pipes, fluids or files."""
        used = self.shown.used
        if self.single and "level" in used:
            fit = self.single.fits[self.single.best_model or ""]
            if len(fit.levels) <= MOST_SERIES:
                return "level", [level_title(level, fit) for level in fit.levels]
        for column in ("pipe", "fluid", "source_file") if self.single else ("group",):
            names = used[column].fillna("").unique().tolist() if column in used else []
            if 1 < len(names) <= MOST_SERIES or (
                column == "pipe" and len(names) == 1 and names[0] and self._named_pipe
            ):
                return column, names
        return None, []

    @property
    def _named_pipe(self) -> bool:
        return any("pipe" in source.readings for source in self.results.inputs.sources) or bool(
            self.results.inputs.rig.get("pipes")
        )

    def has(self, *columns: str) -> bool:
        used = self.shown.used
        if not all(column in used for column in columns):
            return False
        return bool(np.all([used[column].notna() for column in columns], axis=0).any())

    def unit(self, role: str, dimension: str, default: str) -> Unit:
        """The user's own unit where it can be drawn, so that a chart matches the lab book."""
        sources = self.results.inputs.sources
        written = next((source.readings[role].unit for source in sources if role in source.readings), "")
        unit = (
            all(ord(letter) < 0x400 or letter in "⁻⁰¹²³" for letter in written) and find_unit(written, dimension)
        ) or find_unit(default, dimension)
        assert unit
        return unit


def _nearest_level(frame: Any, fit: Fit) -> list[str]:
    """The title of each row's level. Where some variables have levels, the others do not count."""
    stepped = [name for name, own in fit.variables.items() if own.levels > 1]
    values, distances = variables_in(frame, fit), np.zeros((len(frame), len(fit.levels)))
    for name in stepped or [name for name, own in fit.variables.items() if not own.levels][:1]:
        gaps = values[name][:, None] - [level.values[name] for level in fit.levels]
        distances += np.abs(gaps) / (fit.variables[name].high - fit.variables[name].low)
    return np.array([level_title(level, fit) for level in fit.levels])[np.argmin(distances, axis=1)].tolist()
