"""The Re of a table that is already reduced, beside the Re that its own flows give."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pyarrow as pa

from fitting.assessment.group import FittedGroup
from fitting.assessment.options import scaled_entries
from fitting.assessment.record import new_finding
from fitting.errors import InputError, Option
from fitting.physics.flow import ATMOSPHERE
from fitting.physics.geometry import circle
from fitting.properties.names import find_fluid
from fitting.rig.keys import Rig
from fitting.storage.columns import floats
from fitting.storage.results import Finding
from fitting.vocabulary.headers import parse_header
from fitting.vocabulary.phrases import number, quoted

_BEYOND_A_TEMPERATURE = math.log(1.5)
"""In ln Re. A viscosity taken for another room temperature stays within this."""
_ONE_FACTOR = 0.1
"""The spread of ln Re within which all rows are off by the same factor."""


def reynolds_against_flows(group: FittedGroup) -> Iterator[Finding]:
    """It needs a column of flows or velocities, a round bore and the fluid."""
    bore, viscosity = group.rig.diameter, _kinematic_viscosity(group.rig) if group.is_reduced else None
    if not bore or not viscosity:
        return
    for name in group.provenance.carried:
        header = parse_header(name.removeprefix("input_"))
        if header.role not in ("flow", "velocity") or not header.unit:
            continue
        rows = group.first_rows()
        if name not in rows.schema.names or not pa.types.is_floating(rows[name].type):
            continue
        velocity = header.unit.to_si(floats(rows, name)) / (circle(bore).area if header.role == "flow" else 1.0)
        with np.errstate(all="ignore"):
            gaps = np.log(floats(rows, "reynolds") * viscosity / (velocity * bore))
        gaps = gaps[np.isfinite(gaps)]
        if len(gaps) > 1 and abs(np.median(gaps)) > _BEYOND_A_TEMPERATURE and np.std(gaps) < _ONE_FACTOR:
            ratio = math.exp(np.median(gaps))
            scaled = {"columns": scaled_entries(group, "reynolds", 1 / ratio)}
            yield new_finding(
                "unit_suspect",
                f"The file's Re is {number(ratio, 2)} times the Re that {quoted(header.text)} gives in this bore "
                "and fluid.",
                {"column": header.text, "reynolds_multiplier": 1 / ratio},
                [Option("Use the Re that the flows give", settings=scaled)],
                advice="Check the viscosity and the units with which the file's Re was worked out.",
            )
        return


def _kinematic_viscosity(rig: Rig) -> float | None:
    if rig.kinematic_viscosity:
        return rig.kinematic_viscosity
    if rig.viscosity and rig.density:
        return rig.viscosity / rig.density
    if rig.fluid and rig.temperature:
        with suppress(InputError):
            state = find_fluid(rig.fluid, rig.phase).state(np.array([rig.temperature]), rig.pressure or ATMOSPHERE)
            return float(np.ravel(state.viscosity / state.density)[0])
    return None
