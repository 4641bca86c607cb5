"""A file of density and viscosity against temperature, in any format that readings may have."""

from pathlib import Path
from typing import Any

import numpy as np

from fitting.errors import InputError
from fitting.ingestion.formats.sources import Input, opened
from fitting.ingestion.meaning.candidates import Assignment
from fitting.ingestion.meaning.selection import all_tables
from fitting.rig.keys import Rig
from fitting.storage.schema import UNITS
from fitting.vocabulary.roles import PROPERTIES


def read_properties(path: Path) -> dict[str, Any]:
    """The table as a rig would hold it inline."""
    rig = Rig()
    with opened(Input(path.name, path), rig) as sheets:
        for table in all_tables(sheets, rig, "", path.name):
            job = Assignment(table, rig, path.name)
            for role in ("temperature", *PROPERTIES):
                if found := job.candidates(role, loosely=True):
                    job.choose(role, found)
            if "temperature" not in job.bindings or len(job.bindings) < 2:
                continue
            columns = {role: job.values(binding) for role, binding in job.bindings.items()}
            for role, values in columns.items():
                if np.isnan(values).any():
                    line = table.first.lines[np.isnan(values)][0]
                    raise InputError(
                        f"{path.name}, line {line}: the {role} is not a number. Fill it in, or remove the row."
                    )
            return {"file": path.name} | {
                role: {"values": values.tolist(), "unit": UNITS[role]} for role, values in columns.items()
            }
    raise InputError(
        f"{path.name}: no table of properties was found. It needs a temperature column and a density or viscosity "
        "column, with units in the headers, like 'T [degC]', 'Density [kg/m3]' and 'Viscosity [mPa s]'."
    )
