"""A file of density and viscosity against temperature, in any format that readings may have."""

from pathlib import Path
from typing import Any

import numpy as np

from fitting.errors import InputError
from fitting.ingestion.formats.cells import decide_marks
from fitting.ingestion.formats.sources import Input, opened
from fitting.ingestion.meaning.assignment import Assignment
from fitting.ingestion.meaning.bindings import read_quantity_column
from fitting.ingestion.meaning.doubts import labels_of
from fitting.ingestion.meaning.merging import merged
from fitting.ingestion.meaning.selection import all_tables
from fitting.rig.keys import Rig
from fitting.storage.schema import UNITS
from fitting.vocabulary.roles import PROPERTIES


def read_properties(path: Path) -> dict[str, Any]:
    return property_table(Input(path.name, path))


def property_table(given: Input) -> dict[str, Any]:
    """The table as a rig would hold it inline."""
    rig = Rig()
    with opened(given, rig) as sheets:
        for table in all_tables(sheets, rig, "", given.name):
            if table.fault:
                raise InputError(problems=[table.fault])
            job = Assignment.of(table, rig, given.name)
            for role in ("temperature", *PROPERTIES):
                found = merged([item for item in job.free(role) if item.is_clear])
                if len(found) > 1 and found[0].evidence == found[1].evidence:
                    raise InputError(f"{given.name}: {labels_of(found)} could each be the {role}. Keep one.")
                if found:
                    job.bind(found[0])
            if "temperature" not in job.bindings or len(job.bindings) < 2:
                continue
            written = {index: table.first.columns[index] for index in job.used}
            marks = decide_marks(written, table.first.lines, table.separator, None, given.name)
            columns = {role: read_quantity_column(own, table.first, marks).values for role, own in job.bindings.items()}
            for role, values in columns.items():
                if np.isnan(values).any():
                    line = table.first.lines[np.isnan(values)][0]
                    raise InputError(
                        f"{given.name}, line {line}: the {role} is not a number. Fill it in, or remove the row."
                    )
            return {"file": given.name} | {
                role: {"values": values.tolist(), "unit": UNITS[role]} for role, values in columns.items()
            }
    raise InputError(
        f"{given.name}: no table of properties was found. It needs a temperature column and a density or viscosity "
        "column, with units in the headers, like 'T [degC]', 'Density [kg/m3]' and 'Viscosity [mPa s]'."
    )
