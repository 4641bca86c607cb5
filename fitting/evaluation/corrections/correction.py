"""The interface of a correction."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from fitting.evaluation.readings import Readings
from fitting.pieces.line import Line
from fitting.rig.setup import Setup

if TYPE_CHECKING:  # they apply corrections, and so import this module
    from fitting.evaluation.parts import Part
    from fitting.evaluation.rows import PartRows


class Correction:
    """Something that was estimated from the rows, and that amends their reduction. It overrides what it needs."""

    def amend_setup(self, setup: Setup) -> Setup:
        """Change what is read."""
        return setup

    def amend_line(self, line: Line, readings: Readings) -> Line:
        """Change the line, before any gas is expanded and the piece's formula is applied."""
        return line

    def amend_rows(self, rows: "PartRows") -> None:
        """Add the estimate's own error to the reduced rows. It may also flag rows, and change their values."""


@dataclass(frozen=True)
class Estimates:
    """The corrections of one kind in a run, and which rows each is for. Each kind's ``estimate`` returns this."""

    corrections: Mapping[Any, Correction]
    keys_of: Callable[["Part"], Iterable[Hashable]]
    """The keys under which the correction of some rows may stand, the most specific first."""
    notes: tuple[str, ...] = ()

    def for_part(self, part: "Part") -> Correction | None:
        return next((self.corrections[key] for key in self.keys_of(part) if key in self.corrections), None)
