"""The drop across a fitted fitting, meter or bed at a flow, or the flow at a drop."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fitting.correlations.curves import Curve
from fitting.correlations.models import required_form
from fitting.errors import InputError
from fitting.evaluation.piece_records import typical_stream
from fitting.evaluation.straight import friction_for
from fitting.physics import flow as physics
from fitting.physics.arrays import Values
from fitting.physics.geometry import circle
from fitting.physics.rheology import apparent_viscosity
from fitting.pieces.piece import Gas, Piece, Stream
from fitting.pieces.registry import PIECES
from fitting.pieces.solving import drop_at, flow_at, flow_at_reynolds
from fitting.prediction.line import Line
from fitting.prediction.prediction import Prediction, mach_warnings
from fitting.prediction.variables import beyond_ranges
from fitting.storage.provenance import PieceRecord
from fitting.storage.results import Group
from fitting.vocabulary.phrases import counted, listing, number, reynolds_span

_NUDGE = 1e-4
_OF_THE_LINE = ("diameter", "hydraulic_diameter", "density", "n_prime")
"""Variables of a fit that need not be given."""
_PRESSURE_IS = {
    "inlet": "the pressure is that at the inlet",
    "outlet": "the pressure is that at the outlet",
    "mean": "the pressure is the mean of both ends",
}
_ONLY_OF_PIPES = ("f_fanning", "f_darcy", "wall_shear", "entrance_length", "centerline_velocity", "relative_roughness")


def _stream_in(line: Line, record: PieceRecord, changes: Mapping[str, Values]) -> Stream:
    """The piece alone, at its measured sizes or with some ``changes``. Only those can add straight pipe."""
    piece = PIECES[record.piece]
    if lacking := [name for name in record.varying if name in ("diameter", *piece.needs) and name not in changes]:
        raise InputError(f"The rows of this {piece.name} differ in size. Give `{lacking[0]}`.")
    if unused := [name for name in changes if name not in ("diameter", *piece.sizes)]:
        raise InputError(f"A {piece.name} has no {unused[0]}. Leave it out.")
    for conflict in piece.conflicts({**record.sizes, **{name: np.max(own) for name, own in changes.items()}}, ""):
        raise InputError(f"To predict: {conflict}.")
    if impossible := [name for name, own in changes.items() if np.any(own < 0 if "length" in name else own <= 0)]:
        raise InputError(f"To predict: the {impossible[0].replace('_', ' ')} must be above zero.")
    straight = ("length", "outlet_length") if piece.has_straight_pipe else ()
    sizes = {name: own for name, own in record.sizes.items() if name in piece.sizes and name not in straight}
    area, bore = record.sizes["flow_area"], record.sizes["hydraulic_diameter"]
    if "diameter" in changes:
        area, bore = circle(changes["diameter"]).area, changes["diameter"]
    rig = line.rig
    as_measured = typical_stream(record)
    return Stream(
        flow=as_measured.flow,
        drop=0.0,
        density=line.density,
        viscosity_at=lambda velocity, size: apparent_viscosity(8 * velocity / size, line.n_prime, line.viscosity),
        friction_at=as_measured.friction_at if rig.roughness is None else partial(friction_for, rig, None),
        area=area,
        bore=bore,
        sizes=sizes | {name: own for name, own in changes.items() if name != "diameter"},
        kind=record.kind,
        gas=_gas_in(line, record),
    )


def _gas_in(line: Line, record: PieceRecord) -> Gas | None:
    """A gas that is given only by its density keeps the run's isentropic exponent."""
    if not line.gas_in_piece:
        return None
    rig = line.rig
    gas = replace(line.gas_in_piece, pressure_at=rig.pressure_at or PIECES[record.piece].pressure_at)
    if not rig.fluid and not rig.isentropic_exponent and (of_the_run := record.typical.get("isentropic_exponent")):
        return replace(gas, isentropic_exponent=lambda pressure: of_the_run)
    return gas


def across(
    line: Line, group: Group, model: str, record: PieceRecord, changes: Mapping[str, Values], flow: Values, drop: Values
) -> Prediction:
    """The one of ``flow`` and ``drop`` that is None is sought."""
    piece, fit, stream = PIECES[record.piece], group.fits[model], _stream_in(line, record, changes)
    if (flow is None) == (drop is None):
        raise InputError(f"Give one of `flow` and `pressure_drop`. The size of the {piece.name} is that of the fit.")
    sought = "pressure_drop" if drop is None else "flow"
    known = {**stream.sizes, **line.state(stream.area, stream.bore), **line.variables}
    if lacking := [name for name in fit.variables if name not in line.variables and name not in _OF_THE_LINE]:
        raise InputError(f"fit {model} needs a value of {lacking[0]}. Set `variables.{lacking[0]} = 1`, with yours.")
    variables = {name: known[name] for name in fit.variables}
    shape = _shape(flow if drop is None else drop, stream, variables)
    curve = Curve(
        fit, required_form(model, fit), {name: np.broadcast_to(own, shape) for name, own in variables.items()}
    )
    if drop is None:
        stream = replace(stream, flow=np.broadcast_to(np.where(np.greater(flow, 0), flow, np.nan), shape))
    else:
        middling = flow_at_reynolds(piece, stream, math.sqrt(math.prod(curve.extent)))
        stream = replace(stream, flow=np.broadcast_to(middling, shape), drop=np.broadcast_to(drop, shape))

    def answer(offset: Values) -> Values:
        """With the coefficient off the curve by so much."""
        if sought == "flow":
            return flow_at(piece, stream, lambda reynolds: curve(reynolds) + offset)[0]
        return drop_at(piece, stream, lambda reynolds: curve(reynolds) + offset)

    with np.errstate(all="ignore"):
        found = answer(0.0)
        solved = replace(stream, flow=found) if sought == "flow" else replace(stream, drop=found)
        if stream.gas:
            can_pass = (stream.gas.ends(solved.drop)[1] > 0) & (solved.outlet_mach() < 1)
            found = np.where(can_pass, found, np.nan)[()]
            solved = replace(solved, flow=found) if sought == "flow" else replace(solved, drop=found)
        if not shape and not np.isfinite(found):
            raise InputError(f"There is no answer: {_why_none(piece, stream, curve, sought)}.")
        reduced, flows = piece.reduce(solved), flow_at(piece, stream, curve)[1] if sought == "flow" else 1
        middle, error = curve(reduced.reynolds), curve.standard_error(reduced.reynolds)
        error = error * (middle + fit.datum)
        limits = curve.limits(reduced.reynolds)
        ends = np.sort([answer(limit - middle) for limit in limits], axis=0)
        of_answer = np.abs(answer(_NUDGE * error) - found) / _NUDGE

    numbers = {
        "flow": solved.flow,
        "pressure_drop": solved.drop,
        "diameter": stream.bore,
        "length": stream.sizes.get("length", np.nan),
        "reynolds": reduced.reynolds,
        "coefficient": middle,
        "velocity": reduced.velocity,
        "friction_loss": reduced.energy_loss + reduced.straight_loss,
        "head_loss": physics.head(reduced.energy_loss + reduced.straight_loss, line.density),
        "pumping_power": (reduced.energy_loss + reduced.straight_loss) * solved.flow,
        "mass_flow": line.density * solved.flow,
    }
    numbers |= dict.fromkeys(_ONLY_OF_PIPES, np.nan)
    warnings = [*_warnings(group, curve, reduced.reynolds, found), *_cautions(record, changes, solved, flows)]
    if solved.gas:
        numbers["mach"] = solved.outlet_mach()
        warnings += mach_warnings(numbers["mach"])
    shaped: dict[str, Any] = {name: np.array(np.broadcast_to(own, shape))[()] for name, own in numbers.items()}
    return Prediction(
        solved_for=sought,
        law=f"fit {model}",
        regime="unknown",
        density=line.density,
        n_prime=line.n_prime,
        fluid=line.fluid + (f"; {_PRESSURE_IS[stream.gas.pressure_at]}" if stream.gas and line.expands else ""),
        piece=piece.name,
        uncertainty={sought: of_answer[()], piece.column: error[()]},
        ci95={sought: (ends[0][()], ends[1][()]), piece.column: (limits[0][()], limits[1][()])},
        warnings=tuple(warnings),
        **shaped,
    )


def _shape(given: Values, stream: Stream, variables: Mapping[str, Values]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*map(np.shape, (given, stream.bore, *stream.sizes.values(), *variables.values())))
    except ValueError:
        raise InputError("flow, pressure_drop, the sizes and the variables must have shapes that match.") from None


def _why_none(piece: Piece, stream: Stream, curve: Curve, sought: str) -> str:
    if sought == "pressure_drop" and not stream.flow > 0:
        return "the flow must be above zero"
    measured = np.geomspace(*curve.extent, 5)
    usual = piece.drop(replace(stream, flow=flow_at_reynolds(piece, stream, measured), gas=None), curve(measured))
    if sought == "flow" and np.all(usual * stream.drop <= 0):
        way, sign = ("rises", "below") if usual[0] < 0 else ("falls", "above")
        return f"the pressure {way} across this {piece.name}, so the drop must be {sign} zero"
    return "the fit gives none there" + ", or the gas would choke" * bool(stream.gas)


def _warnings(group: Group, curve: Curve, reynolds: Values, found: Values) -> Iterator[str]:
    if unanswered := int(np.sum(~np.isfinite(found))):
        yield f"No answer for {counted(unanswered, 'case')}: check the sign and the size of what was given."
    if np.any(outside := ~curve.covers(reynolds) & np.isfinite(found)):
        here = f"in {counted(int(outside.sum()), 'case')}" if np.ndim(found) else f"at Re {number(float(reynolds))}"
        yield f"Extrapolation. The fit rests on {reynolds_span(*curve.extent)}, and is used outside that {here}."
    yield from beyond_ranges(curve.fit, curve.variables)
    if group.in_doubt or any(finding.code in ("impossible", "implausible") for finding in group.findings):
        yield "The rows behind this fit are in doubt. Settle the findings of its report before you use it."
    if ignored := [name for name in group.varied if name not in curve.fit.variables]:
        yield f"This fit is one curve through rows that differ in {listing(ignored)}, and takes no account of that."


def _cautions(record: PieceRecord, changes: Mapping[str, Values], solved: Stream, flows: Values) -> Iterator[str]:
    """``flows`` is how many have the drop that was given."""
    sizes = {name: own for name, own in changes.items() if "length" not in name and name not in record.varying}
    if other := [name for name, own in sizes.items() if not np.allclose(own, record.sizes.get(name, 0.0), rtol=0.01)]:
        yield (
            f"The {listing(name.replace('_', ' ') for name in other)} is not as measured. The fit carries over only "
            f"to a {record.piece} of the same shape."
        )
    if np.any(flows > 1):
        yield "More than one flow has that drop. The one nearest to the middle of the rows is given."
    if solved.gas and np.any(np.abs(solved.drop) > solved.gas.pressure / 4):
        yield "The gas loses over a quarter of its pressure, so the answer is only approximate."
