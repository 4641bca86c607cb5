"""Findings about the rig as a whole: a wrong bore, unit or convention, a zero offset, a rough wall."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fitting.diagnosis.faults import PENALTY, TIE, Evidence, Fault
from fitting.diagnosis.group import FittedGroup
from fitting.diagnosis.unit_errors import Slip, possible_slips, sensitivities
from fitting.regression.weighting import weighted_points
from fitting.storage.results import Finding
from fitting.vocabulary.phrases import listing, number, percent, quoted

_LIKELY_BORE = math.log(1.1)
_POSSIBLE_BORE = math.log(1.5)
_EXPLAINS = 0.6
"""A fault must shrink the rms deviation to this share of what it was."""
_TOO_SMALL = 0.03
_MOST_PIPES = 12


def rig_findings(group: FittedGroup) -> Iterator[Finding]:
    """Pooled pipes are looked at one by one. Only what they all show is put down to the rig as a whole."""
    pipes = group.summary.by_pipe() if len(group.summary.moments) <= 4 * _MOST_PIPES else {}
    if len(pipes) < 2:
        yield from _findings(group)
        return
    each = {}
    for pipe, summary in pipes.items():
        points = weighted_points(summary, group.rig.tare)
        if points["laminar"].n + points["turbulent"].n >= 4:
            each[pipe] = list(_findings(replace(group, summary=summary, points=points, rig=group.rig.for_rows(pipe))))
    codes = {frozenset(finding.code for finding in found) for found in each.values()}
    pooled = list(_findings(group)) if len(codes) < 2 else []
    if not codes or codes == {frozenset(finding.code for finding in pooled)} or codes == {frozenset()}:
        yield from pooled
        return
    for pipe, found in each.items():
        for finding in found:
            message = f"Pipe {quoted(pipe)}, pooled with the others (`by = 'pipe'` fits them apart): {finding.message}"
            yield Finding(finding.code, message, {"pipe": pipe, **finding.evidence})


def _findings(group: FittedGroup) -> Iterator[Finding]:
    """Inferred viscosities fit laminar theory by construction, and no smooth-pipe law holds for additives."""
    inferred = group.rheology is not None and group.rheology.inferred
    kinds = ["laminar"] * (not inferred) + ["transitional", "turbulent"] * (
        not group.non_newtonian and not group.drag_reducing
    )
    evidence = Evidence.of({kind: group.points[kind] for kind in kinds})
    if evidence is None or evidence.points.n < 3:
        return
    units = group.units
    powers = sensitivities(units)["diameter"]
    if inferred:  # the inferred viscosity moves with the bore, as D⁴ where the flow rate is measured
        powers = (-5.0, 5.0) if "velocity" not in units else (-1.0, 1.0)
    slips = evidence.matching(list(possible_slips(units)))
    settled = evidence.settled
    faults = _faults(settled, powers) if len(settled.points) and not settled.follows_a_law() else []
    off = _offset_from_curve(evidence, group)
    if not slips and not inferred and "reynolds" not in units and (viscosity := _wrong_viscosity(settled, faults)):
        yield viscosity
        return
    if slips:
        bore = settled.bore(powers) if len(settled.points) else None
        near = bore if bore and abs(math.log(bore.size)) < _POSSIBLE_BORE and bore.left < 0.06 else None
        rivals = [
            fault
            for fault in faults
            if fault.kind == "rough" or (fault.kind == "bore" and abs(math.log(fault.size)) < _LIKELY_BORE)
        ]
        yield from _slip_findings(slips, off, near, group)
        for fault in rivals:
            yield _finding(fault, settled, group, off, [f"that {slips[0].cause}"])
        return
    for fault in faults:
        others = [
            _cause(other, group) for other in faults if other is not fault and other.chi_square != fault.chi_square
        ]
        yield _finding(fault, settled, group, off, others)
    none = settled.none() if len(settled.points) else None
    if (
        not faults
        and none
        and np.median(np.abs(settled.deviation())) > 0.08
        and none.chi_square > PENALTY + 2 * len(settled.points)
        and not settled.follows_a_law()
    ):
        yield Finding(
            "unexplained",
            f"The rows lie {percent(100 * none.left)} rms from the {_reference(group)}, and no single fault "
            "of bore, unit, zero or roughness explains it. If they come from different pipes or fluids, fit them "
            "apart with `by`.",
            {"rms_pct": 100 * none.left},
        )


def _faults(evidence: Evidence, powers: tuple[float, float]) -> list[Fault]:
    """The best fault with any that tie with it, or two that act together, which then share one χ²."""
    none = evidence.none()
    if none.chi_square < PENALTY:
        return []
    has_offset = bool(np.isfinite(evidence.points.wall_shear).all())
    singles = [evidence.bore(powers), *([evidence.rough()] if np.any(evidence.regime == 2) else [])]
    pairs = []
    if has_offset:
        for fault in singles if evidence.points.n >= 6 and evidence.points.span > 2 else ():
            for _ in range(4):
                offset = evidence.corrected(fault, powers).offset()
                again = evidence.corrected(offset, powers)
                fault = again.bore(powers) if fault.kind == "bore" else again.rough()
            pairs.append([fault, Fault("offset", offset.size, fault.chi_square, fault.left)])
        singles.append(evidence.offset())
    best = min(singles, key=lambda fault: fault.chi_square)
    misfit = max(best.chi_square / len(evidence.points), 1.0)  # where nothing fits well, differences mean less
    pair = min(pairs, key=lambda pair: pair[0].chi_square, default=None)
    if (
        pair
        and best.chi_square - pair[0].chi_square > PENALTY * max(pair[0].chi_square / len(evidence.points), 1) ** 2
        and pair[0].left < _EXPLAINS * best.left
    ):
        return pair
    largest = float(np.abs(evidence.deviation()).max())
    if none.chi_square - best.chi_square < PENALTY * misfit or largest < _TOO_SMALL:
        return []
    if best.left > _EXPLAINS * none.left and best.left > 0.03:
        return []
    return sorted(
        (
            fault
            for fault in singles
            if fault.chi_square - best.chi_square <= TIE * misfit and none.chi_square - fault.chi_square >= PENALTY
        ),
        key=lambda fault: fault.chi_square,
    )


def _wrong_viscosity(evidence: Evidence, faults: list[Fault]) -> Finding | None:
    """Only rows of both regimes can tell it from a wrong bore: it moves the laminar ones four times as far."""
    if len(set(evidence.regime.tolist())) < 2:
        return None
    fault = evidence.viscosity()
    rival = min(other.chi_square for other in [evidence.none(), *faults])
    if (
        fault.chi_square > min(rival - (TIE if faults else PENALTY), 3 * len(evidence.points))
        or abs(fault.size - 1) < 0.05
    ):
        return None
    return Finding(
        "viscosity_suspect",
        "The laminar rows miss their curve about four times as far as the turbulent ones. A likely cause is a "
        f"viscosity {percent(abs(100 * (fault.size - 1)))} {'higher' if fault.size > 1 else 'lower'} than the one "
        "used. Check the temperature and the fluid; `viscosity = 'unknown'` infers it.",
        {"viscosity_ratio": fault.size, "rms_after_pct": 100 * fault.left},
    )


def _reference(group: FittedGroup) -> str:
    return "curve for the stated roughness" if group.rig.roughness else "smooth-pipe curve"


def _offset_from_curve(evidence: Evidence, group: FittedGroup) -> str:
    factor = math.exp(float(np.median(evidence.miss())))
    if 2 / 3 < factor < 2:
        return f"The rows lie {_gap(100 * (factor - 1))} the {_reference(group)}"
    return f"The friction factors are {number(factor)} times those on the {_reference(group)}"


def _gap(per_cent: float) -> str:
    return f"{percent(abs(per_cent))} {'above' if per_cent > 0 else 'below'}"


def _bore(group: FittedGroup, ratio: float) -> tuple[str, dict[str, float]]:
    size = f"{percent(abs(100 * (ratio - 1)))} {'larger' if ratio > 1 else 'smaller'} than stated"
    stated = group.summary.only("diameter")
    if stated is None:
        return f"a bore {size}", {"diameter_ratio": ratio}
    return f"a bore of {number(1e3 * stated * ratio, 4 if abs(ratio - 1) < 0.02 else 3)} mm, {size}", {
        "diameter_ratio": ratio,
        "diameter": stated * ratio,
    }


def _cause(fault: Fault, group: FittedGroup) -> str:
    if fault.kind == "bore":
        return _bore(group, fault.size)[0]
    return (
        f"a rough wall with ε/D about {number(fault.size, 2)}"
        if fault.kind == "rough"
        else "a zero offset in the pressure reading"
    )


def _finding(fault: Fault, evidence: Evidence, group: FittedGroup, off: str, rivals: list[str]) -> Finding:
    also = f" The data cannot tell this from {listing(rivals, 'or')}." if rivals else ""
    left = {"rms_after_pct": 100 * fault.left}
    deviation = evidence.deviation()
    if fault.kind == "rough":
        top = 100 * math.expm1(deviation[np.argmax(evidence.points.x)])
        return Finding(
            "rough_wall",
            f"The friction factor is {_gap(top)} the {_reference(group)} at the highest Re. A likely cause is "
            f"{_cause(fault, group)}.{also} Check the wall for scale or corrosion, and fit ε/D with "
            "`models = 'colebrook,fully_rough'`.",
            {"relative_roughness": fault.size, **left},
        )
    if fault.kind == "offset":
        share = 100 * fault.size / float(evidence.points.wall_shear.min())
        offset, pascals = group.as_reading(fault.size)
        size = {} if offset is None else {"offset": offset}
        return Finding(
            "zero_offset",
            f"The deviation grows toward low flow, as it would if every pressure reading were about {pascals} too "
            f"{'high' if fault.size > 0 else 'low'} ({percent(abs(share))} of the lowest one fitted).{also} Check "
            "the zero and bleed the lines; with a row at zero flow, `tare` subtracts it.",
            {**size, "wall_shear_offset": fault.size, **left},
        )
    cause, size = _bore(group, fault.size)
    if abs(math.log(fault.size)) > _POSSIBLE_BORE:
        return Finding(
            "unit_suspect",
            f"{off}, at all flows alike. That is likely a wrong unit or calibration, though no single common unit "
            f"gives it, and it would take {cause}.{also} Check each unit, the tap distance and the meters' factors.",
            size | left,
        )
    gain = 100 * math.expm1(float(np.median(deviation)))
    return Finding(
        "diameter_suspect",
        f"{off}, at all flows alike. A likely cause is {cause}.{also} Measure the bore first, as f is most sensitive "
        f"to it; an error of {percent(abs(gain))} in the pressure gain or the tap distance, or about half that in "
        "the flow meter, would look the same"
        + ("." if len(set(evidence.regime.tolist())) > 1 else ", and so would a wrong viscosity or temperature."),
        size | left,
    )


def _slip_findings(slips: list[Slip], off: str, bore: Fault | None, group: FittedGroup) -> Iterator[Finding]:
    remedies = {
        "unit_suspect": "Check the unit against the instrument, and correct it.",
        "convention_suspect": "Check the definitions used by whoever made the table.",
    }
    slips = sorted(slips[:4], key=lambda slip: slip.code != "unit_suspect")
    for code in dict.fromkeys(slip.code for slip in slips):
        first = next(slip for slip in slips if slip.code == code)
        rivals = [f"that {slip.cause}" for slip in slips if slip is not first] + ([_cause(bore, group)] if bore else [])
        also = f" The data fit these as well: {'; '.join(rivals)}." if rivals else ""
        message = f"{off}. A likely cause is that {first.cause}: that puts them on the curve.{also}"
        if first is not slips[0]:
            message = f"The data cannot tell that unit from another cause: that {first.cause}."
        sizes = {"reynolds_multiplier": first.on_reynolds, "f_multiplier": first.on_friction}
        yield Finding(code, f"{message} {remedies[code]}", {**first.details, **sizes})
