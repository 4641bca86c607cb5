"""LabVIEW measurement files (.lvm): text whose units stand in the segment headers, away from the channel names."""

from dataclasses import replace
from typing import IO

from fitting.ingestion.tables import Grid, Row
from fitting.ingestion.text import read_text
from fitting.rig import Rig

SIGNATURE = b"LabVIEW Measurement"


def read_lvm(stream: IO[bytes], rig: Rig, where: str) -> list[Grid]:
    separator = "," if stream.read(len(SIGNATURE) + 1).endswith(b",") else "tab"
    stream.seek(0)
    grid = read_text(stream, replace(rig, separator=rig.separator or separator), where)
    rows: list[Row] = []
    units: list[str] = []
    in_header = True
    for row in grid.rows:
        key = row.cells[0] if row.cells else ""
        if key == "Y_Unit_Label":
            units = ["", *row.cells[1:]]
        elif key == "X_Value":
            in_header = False
            labelled = zip(row.cells, units + [""] * len(row.cells), strict=False)
            rows.append(Row(row.line, [f"{name} [{unit}]" if name and unit else name for name, unit in labelled]))
        elif key in ("Channels", "***Start_Special***"):
            in_header = True
        elif not in_header:
            rows.append(row)
    return [replace(grid, rows=rows, notes=("A LabVIEW measurement file, with units from Y_Unit_Label.", *grid.notes))]
