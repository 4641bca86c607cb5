"""What a report is about: the results, the rows that it shows, and the convention."""

from dataclasses import dataclass
from functools import cached_property

from fitting.physics.laws import PER_FANNING
from fitting.reporting.chart_rows import Shown
from fitting.storage.results import Group, Results
from fitting.vocabulary.units import Unit, find_unit

MOST_SERIES = 10


@dataclass(frozen=True)
class Subject:
    results: Results
    shown: Shown
    convention: str = "fanning"

    @property
    def scale(self) -> float:
        return PER_FANNING[self.convention]

    @property
    def single(self) -> Group | None:
        return self.results.groups[0] if len(self.results.groups) == 1 else None

    @cached_property
    def series(self) -> tuple[str | None, list[str]]:
        """The column by which markers differ, and its values: groups, or else pipes, fluids or files."""
        used = self.shown.used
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
        return all(column in used for column in columns) and bool(used[list(columns)].notna().all(axis=1).any())

    def unit(self, role: str, dimension: str, default: str) -> Unit:
        """The user's own unit where it can be drawn, so that a chart matches the lab book."""
        sources = self.results.inputs.sources
        written = next((source.readings[role].unit for source in sources if role in source.readings), "")
        unit = (
            all(ord(letter) < 0x400 or letter in "⁻⁰¹²³" for letter in written) and find_unit(written, dimension)
        ) or find_unit(default, dimension)
        assert unit
        return unit
