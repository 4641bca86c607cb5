"""A gas flow in standard volumes, such as SCFM. It stands for a mass flow, at a reference state that must be asked."""

import re

from fitting.ingestion.meaning.assignment import Assignment
from fitting.ingestion.meaning.candidates import Candidate
from fitting.ingestion.meaning.doubts import Answer, Doubt, entry_for, labels_of
from fitting.physics.flow import ATMOSPHERE
from fitting.vocabulary.units import normalize, read_quantity

_VOLUME_RATES = {
    "scfm": "ft3/min",
    "scfh": "ft3/h",
    r"slpm|slm|nlpm|(?:[ns]|std ?)l/min": "L/min",
    r"[ns]l/h": "L/h",
    r"sccm|[ns]ml/min": "mL/min",
    r"(?:[ns]|std ?)m\^?3/hr?": "m3/h",
}
_GAS_CONSTANT_OF_AIR = 287.05
"""In J/(kg K), for dry air."""
_REFERENCE_TEMPERATURES = ("0 degC", "15 degC", "20 degC", "25 degC", "60 degF", "70 degF")


def standard_volume_doubt(job: Assignment, flow: Candidate) -> Doubt | None:
    """None unless the column's header names a standard volume."""
    header = normalize(flow.lead.header.text).lower()
    units = (unit for written, unit in _VOLUME_RATES.items() if re.search(rf"(?<![a-z])(?:{written})(?![a-z])", header))
    if flow.role not in ("flow", "mass_flow") or not (unit := next(units, "")):
        return None

    def worth(mass_flow: str) -> dict[str, object]:
        return {"columns": {"flow": False, "mass_flow": entry_for(job.table, flow.columns) | {"scale": mass_flow}}}

    answers = []
    for temperature in _REFERENCE_TEMPERATURES if (job.rig.fluid or "air").lower() == "air" else ():
        density = ATMOSPHERE / (_GAS_CONSTANT_OF_AIR * read_quantity(temperature, "temperature", ""))
        mass_flow = density * read_quantity(f"1 {unit}", "flow", "")
        answers.append(
            Answer(worth(f"{mass_flow:.5g} kg/s") | {"fluid": "air"}, f"Air, measured at 1 atm and {temperature}")
        )
    message = f"{labels_of([flow])} is in standard volumes. What mass flow does one unit stand for?"
    return Doubt(f"columns.{flow.role}.unit", message, answers, example=worth("1 g/s"))
