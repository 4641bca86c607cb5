"""An account of the rig as findings: where the rows lie, the faults that would explain that, and how to test them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from fitting.assessment.account import Account, Explanation
from fitting.assessment.causes import Fault, Run, slipped
from fitting.assessment.evidence import Evidence
from fitting.assessment.group import FittedGroup
from fitting.assessment.observation import AboutTheRig
from fitting.assessment.offers import Offer
from fitting.correlations.rows.trend import Basis
from fitting.rig.loading import merge

_MOST_RIVALS = 3
_LEAST_NOISE_TO_QUOTE = 0.0041
"""The estimate of the noise has a floor just under this."""
_FAR = math.log(2)
"""A gap beyond this is told as a factor, and suggests a wrong unit."""
_EVEN = 0.2
"""The spread of ln f within which a far gap counts as one factor."""


@dataclass(frozen=True)
class Stretch:
    """Some neighbouring rows, and their mean ln(f / the chart's f)."""

    rows: int
    reynolds: tuple[float, ...]
    """Their lowest and highest Re, or one that is typical of them."""
    gap: float


@dataclass(frozen=True)
class RegimeGap:
    """Where the rows of one regime lie."""

    regime: Literal["laminar", "turbulent"]
    whole: Stretch
    is_uneven: bool
    across_step: tuple[Stretch, ...] = ()
    """The rows on either side, where the gap jumps."""
    ends: tuple[Stretch, ...] = ()
    """The slowest rows and the fastest, where the gap changes smoothly."""


@dataclass(frozen=True)
class Gap:
    """Where the rows lie beside the Moody chart: by regime or, if they are far off, by one or two ``factors``."""

    regimes: tuple[RegimeGap, ...]
    factors: tuple[float, ...]
    roughness_is_stated: bool
    viscosity_is_inferred: bool
    standstill_is_subtracted: bool


@dataclass(frozen=True)
class Statement:
    """A gap, and the explanations of it that the rows cannot tell apart."""

    gap: Gap
    explanations: tuple[dict[str, Fault], ...]
    """The best is first. Each has its faults by the codes of their findings."""
    left: float
    """The rms gap that the best leaves."""
    left_beside_noise: Literal["about", "more"] | None


@dataclass(frozen=True)
class NamedFault(AboutTheRig):
    """A statement stands as a finding under the code of each fault that it names."""

    fault_code: str
    fault: Fault
    left: float
    statement: Statement

    @property
    def code(self) -> str:
        return self.fault_code

    @property
    def evidence(self) -> dict[str, Any]:
        return super().evidence | self.fault.evidence | {"rms_after_pct": 100 * self.left, "rival": self.rival}


@dataclass(frozen=True)
class UnknownFactor(AboutTheRig):
    code = "unit_suspect"
    evidence_keys = ("f_multiplier",)
    gap: Gap
    f_multiplier: float


@dataclass(frozen=True)
class Unexplained(AboutTheRig):
    code = "unexplained"
    evidence_keys = ("rms_pct",)
    gap: Gap
    rms_pct: float


def findings_of(account: Account, group: FittedGroup) -> list[AboutTheRig]:
    """Return a finding for each code that an account names. It has the offers of every explanation with that code."""
    evidence = account.evidence
    if not account.explanations:
        return [_unexplained(evidence, group)] if account.unexplained else []
    explanations = account.explanations[: 1 + _MOST_RIVALS]
    best = explanations[0]
    faults = tuple(_faults(explanation, evidence, group) for explanation in explanations)
    statement = Statement(_gap(evidence, group), faults, best.left, _left_beside_noise(best, evidence))
    findings: dict[str, NamedFault] = {}
    for explanation, by_code in zip(explanations, faults, strict=True):
        for code, fault in by_code.items():
            if code not in findings:
                findings[code] = NamedFault(code, fault, explanation.left, statement, rival=explanation is not best)
            known = findings[code].offers
            offers = [_displacing(offer, group) for offer in (*_joint_offer(list(by_code.values())), *fault.offers)]
            findings[code] = replace(findings[code], offers=(*known, *(new for new in offers if new not in known)))
    return list(findings.values())


def _faults(explanation: Explanation, evidence: Evidence, group: FittedGroup) -> dict[str, Fault]:
    faults: dict[str, Fault] = {}
    run = Run(group, evidence.settled or evidence)
    if slip := explanation.slip:
        faults[slip.code] = slipped(slip, group)
        run = replace(run, unit_factor=slip.on_friction)
    return faults | {cause.code: cause.fault(explanation.sizes, run) for cause in explanation.causes}


def _left_beside_noise(best: Explanation, evidence: Evidence) -> Literal["about", "more"] | None:
    noise = float(evidence.rms(evidence.noise))
    if noise <= _LEAST_NOISE_TO_QUOTE or best.slip:
        return None
    if best.left < 1.3 * noise:
        return "about"
    return "more" if best.left > 2.5 * noise else None  # the noise is an estimate, so a smaller excess shows nothing


def _joint_offer(faults: Sequence[Fault]) -> list[Offer]:
    """Test faults that act together by one offer, each at the size that was found."""
    offers = [fault.offers[0] for fault in faults if fault.offers]
    if len(offers) < 2:
        return []
    return [replace(offers[0], settings=offers[0].settings | offers[1].settings, also=offers[1])]


def _displacing(offer: Offer, group: FittedGroup) -> Offer:
    """Make an offer take back any other way of saying the same, such as a material for a roughness."""
    displaced = group.rig.written.keys() - merge(group.rig.written, offer.settings).keys()
    return replace(offer, settings=offer.settings | dict.fromkeys(sorted(displaced), False))


def _unexplained(evidence: Evidence, group: FittedGroup) -> AboutTheRig:
    typical = float(np.median(evidence.gap))
    spread = np.ptp(np.quantile(evidence.gap, (0.1, 0.9)))
    if abs(typical) > _FAR and spread < _EVEN + 3 * np.median(evidence.noise):
        return UnknownFactor(_gap(evidence, group), math.exp(-typical))
    return Unexplained(_gap(evidence, group), 100 * float(evidence.rms(evidence.gap)))


def _gap(evidence: Evidence, group: FittedGroup) -> Gap:
    gap = Gap((), (), bool(group.rig.roughness), group.inferred, bool(group.standstill))
    miss = evidence.miss()
    if np.median(np.abs(miss)) > _FAR:
        low, high = np.quantile(miss, (0.1, 0.9))
        ends = (low, high) if high - low > _EVEN else ((low + high) / 2,)
        return replace(gap, factors=tuple(map(math.exp, ends)))
    evidence = evidence.settled or evidence
    regimes = [evidence.take(rows) for rows in (~evidence.turbulent, evidence.turbulent) if rows.any()]
    return replace(gap, regimes=tuple(map(_gap_of_regime, regimes)))


def _gap_of_regime(evidence: Evidence) -> RegimeGap:
    """Describe it as a step, a trend or a level, in figures that are true of the rows named."""
    order = np.argsort(evidence.series.x)
    series, gap, noise = evidence.series.take(order), evidence.gap[order], evidence.noise[order]

    def stretch(part: slice, log_reynolds: Sequence[float]) -> Stretch:
        return Stretch(series.take(part).n, tuple(map(math.exp, log_reynolds)), float(gap[part].mean()))

    whole = Stretch(series.n, (), float(np.average(gap, weights=noise**-2)))
    level = RegimeGap("turbulent" if evidence.turbulent.any() else "laminar", whole, bool(np.ptp(gap) > 0.1))
    steps = np.abs(np.diff(gap))
    if len(gap) >= 6 and steps.max() > max(0.1, 0.7 * np.ptp(gap), 3 * np.sort(steps)[-2]):
        at = int(np.argmax(steps)) + 1
        sides = (stretch(side, series.x[side][[0, -1]].tolist()) for side in (slice(at), slice(at, None)))
        return replace(level, across_step=tuple(sides))
    design = Basis.of(series, 4)(series.x)
    trend = design @ np.linalg.lstsq(design / noise[:, None], gap / noise)[0]
    if np.ptp(trend) < max(0.03, 0.2 * abs(trend.mean()), 1.5 * float(np.median(noise))):
        return level
    few = max(1, len(gap) // 8)
    return replace(level, ends=tuple(stretch(end, [series.x[end].mean()]) for end in (slice(few), slice(-few, None))))
