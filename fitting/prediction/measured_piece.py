"""A fitting, a meter or a bed of a run, set up again from its stored record."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fitting.correlations.curves import Curve
from fitting.correlations.models import form_of
from fitting.evaluation.corrections.correction import Correction
from fitting.evaluation.corrections.kind import AssumedKind
from fitting.evaluation.readings import Readings
from fitting.evaluation.reduction import friction_by_the_laws
from fitting.physics.arrays import Array, Values
from fitting.physics.geometry import Section, shape_of
from fitting.pieces.line import Line
from fitting.pieces.registry import PIECES
from fitting.prediction.cases import Cases, ReducedCases
from fitting.prediction.solving import heads_of, solve
from fitting.rig.keys import Rig
from fitting.rig.setup import setup_without_table
from fitting.storage.provenance import PieceRecord
from fitting.storage.results import Fit

_SMALL_DROP = 1e-3
"""In Pa. The drop matters to Re only through a gas's viscosity, so a small one serves where it is not yet known."""


@dataclass(frozen=True)
class StraightPipeOfRun(Correction):
    """Straight pipe between a fitting's taps has the wall that it had in the run."""

    record: PieceRecord

    def amend_line(self, line: Line, readings: Readings) -> Line:
        typical = self.record.typical
        rig = replace(readings.setup.rig, n_prime=readings.setup.rig.n_prime or typical.get("n_prime"))

        def friction(reynolds: Values, section: Section) -> Values:
            readings.use("straight")
            factor = typical["friction_over_law"]
            if self.record.straight_factors:
                tabulated, factors = self.record.straight_factors
                factor = np.interp(np.log(reynolds), np.log(tabulated), factors)
            return factor * friction_by_the_laws(rig, typical["roughness"], reynolds, section)

        return replace(line, straight_friction=friction)


def sizes_of(record: PieceRecord) -> dict[str, Any]:
    """Return the piece's sizes as the settings of a rig, in SI."""
    sizes = record.sizes
    section = {name: sizes[name] for name in shape_of(sizes) or ()}
    is_whole = section.keys() != {"diameter"} or np.isclose(sizes["diameter"], sizes["hydraulic_diameter"])
    if not section or not is_whole:  # early results keep only this much of a section that is not round
        section = {"area": sizes["flow_area"], "perimeter": 4 * sizes["flow_area"] / sizes["hydraulic_diameter"]}
    return section | {name: sizes[name] for name in PIECES[record.piece].sizes if sizes.get(name)}


def newtonian_fluid_of(record: PieceRecord) -> dict[str, Any]:
    """Return the run's fluid as the settings of a rig, in SI and with its typical viscosity."""
    if not record.pressure_at:
        return {name: record.typical[name] for name in ("density", "viscosity")}
    ideal_gas = {name: record.typical[name] for name in ("density", "viscosity", "pressure", "isentropic_exponent")}
    return (record.gas_keys or ideal_gas) | {"pressure_at": record.pressure_at}


def _cases_at(record: PieceRecord, reynolds: Array, coefficient: float) -> Cases:
    """Return the piece with the run's fluid, at the flows that have these Reynolds numbers."""
    rig = Rig(piece=record.piece, kind=record.kind, **sizes_of(record), **newtonian_fluid_of(record))
    readings = {"flow": np.ones(len(reynolds)), "pressure_drop": _SMALL_DROP}
    cases = Cases.of(setup_without_table(rig), [StraightPipeOfRun(record), AssumedKind(coefficient)], readings, {})
    return cases.at(flow=reynolds / ReducedCases(cases)["reynolds"])


def typical_line(record: PieceRecord, reynolds: float, coefficient: float) -> Line:
    """Return the piece's line at one Re, with the kind that the run was given."""
    line = ReducedCases(_cases_at(record, np.array([reynolds]), coefficient)).reduction.line
    return replace(line, kind=record.kind)


def fitted_drops(record: PieceRecord, model: str, fit: Fit) -> tuple[Array, Array]:
    """Return the flow and the drop along a fit's band, for the run's own fluid."""
    cases = _cases_at(record, np.array(fit.band.reynolds), float(np.median(fit.band.curve)))

    def coefficient(state: ReducedCases) -> Values:
        variables = {name: state[name] if state.knows(name) else known.middle for name, known in fit.variables.items()}
        return Curve(fit, form_of(model, fit), variables)(state["reynolds"])

    root = solve(cases, coefficient, "pressure_drop", heads_of(cases)[1])
    return cases.readings["flow"], root.answer
