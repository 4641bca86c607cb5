"""LabVIEW measurement files (.lvm): text whose units stand in the segment headers, away from the channel names."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from typing import IO

from fitting.ingestion.formats.tables import Block, Grid, Row
from fitting.ingestion.formats.text import read_text
from fitting.rig.keys import Rig

SIGNATURE = b"LabVIEW Measurement"


@dataclass
class _Segments:
    """Turns each segment's header into one row of names with units."""

    units: list[str] = field(default_factory=list)
    in_header: bool = True

    def __call__(self, rows: list[Row]) -> list[Row]:
        kept = []
        for row in rows:
            key = row.cells[0] if row.cells else ""
            if key == "Y_Unit_Label":
                self.units = ["", *row.cells[1:]]
            elif key == "X_Value":
                self.in_header = False
                labelled = zip(row.cells, self.units + [""] * len(row.cells), strict=False)
                kept.append(
                    replace(row, cells=[f"{name} [{unit}]" if name and unit else name for name, unit in labelled])
                )
            elif key in ("Channels", "***Start_Special***"):
                self.in_header = True
            elif not self.in_header:
                kept.append(row)
        return kept

    def piece(self, piece: tuple[Block, list[Row]]) -> tuple[Block, list[Row]]:
        """A line of a segment's header starts with its key, and may look plain."""
        plain, keyed = piece[0].parted(r"^[A-Z*]", [0])
        return plain, self(sorted([*piece[1], *keyed], key=lambda row: row.line))


def read_lvm(stream: IO[bytes], rig: Rig, where: str) -> list[Grid]:
    separator = "," if stream.read(len(SIGNATURE) + 1).endswith(b",") else "tab"
    stream.seek(0)
    grid, segments = read_text(stream, replace(rig, separator=rig.separator or separator), where), _Segments()

    def tail(width: int, numeric: Collection[int], decimal: str) -> Iterator[tuple[Block, list[Row]]]:
        return map(segments.piece, grid.tail(width, set(numeric) - {0}, decimal) if grid.tail else ())

    decimal = next(
        (row.cells[1] for row in grid.rows[:20] if row.cells[:1] == ["Decimal_Separator"] and row.cells[1:]), ""
    )
    grid = replace(grid, decimal=decimal if decimal in (".", ",") else "")
    notes = ("A LabVIEW measurement file, with units from Y_Unit_Label.", *grid.notes)
    return [replace(grid, rows=segments(grid.rows), tail=tail if grid.tail else None, notes=notes)]
