"""The kind of a meter, where none is given and a gas's expansibility depends on it."""

from dataclasses import dataclass, replace

import numpy as np

from fitting.evaluation.corrections.correction import Correction, Estimates
from fitting.evaluation.parts import Part
from fitting.evaluation.readings import Readings
from fitting.evaluation.survey import Survey
from fitting.pieces.line import Line
from fitting.pieces.meter import METER, kind_by_discharge


@dataclass(frozen=True)
class AssumedKind(Correction):
    """A meter of no stated kind is taken as that which its typical Cd suggests."""

    discharge: float

    def amend_line(self, line: Line, readings: Readings) -> Line:
        return line if line.kind else replace(line, kind=kind_by_discharge(self.discharge))


def _keys_of(part: Part) -> tuple[str, ...]:
    setup = part.setup
    return (part.group,) if setup.piece is METER and setup.expands and not setup.rig.kind else ()


def estimate(survey: Survey) -> Estimates | None:
    """Settle each group's kind once, so that it does not depend on which rows are reduced together."""
    kinds = {
        group: AssumedKind(float(np.median(survey.reduced.array(METER.column)[rows])))
        for group, rows in survey.usable_rows_by(_keys_of).items()
    }
    return Estimates(kinds, _keys_of) if kinds else None
