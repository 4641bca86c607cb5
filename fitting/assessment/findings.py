"""Which checks are made of a group, and in what order. None changes a number.

A check takes a ``FittedGroup`` and yields an ``Observation`` of its own class. It is listed in one of the tables
below, and yields nothing for a piece that it does not suit.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Literal, TypeAlias

from fitting.assessment import fit_findings, row_findings, scatter_findings
from fitting.assessment.group import FittedGroup
from fitting.assessment.observation import AboutTheRig, Observation
from fitting.assessment.other_piece import beyond_any_wall, dominant_minor_loss
from fitting.assessment.own_values import reynolds_against_flows
from fitting.assessment.piece_findings import drops_of_zero
from fitting.assessment.rig_findings import rig_findings

Doubt: TypeAlias = Literal["slip", "not_a_pipe", "several_curves"]
_Checks: TypeAlias = Sequence[Callable[[FittedGroup], Iterable[Observation]]]

_OF_POOLING: _Checks = (
    scatter_findings.scatter_about_any_curve,
    fit_findings.bore_dependence,
)
"""Whether the rows belong on one curve."""
_OF_THE_READINGS: _Checks = (
    row_findings.choked,
    row_findings.standstill,
    row_findings.faulty_taps,
    scatter_findings.looks_like_log,
)
"""These hold whatever else is wrong."""
_AS_EVALUATED: _Checks = (
    row_findings.outliers,
    row_findings.late_transition,
    row_findings.entrance,
    row_findings.compressible,
    row_findings.high_mach,
    scatter_findings.scatter_mismatch,
    scatter_findings.uneven_scatter,
    scatter_findings.repeats,
    fit_findings.narrow_range,
)
"""These take Re and f at their word, so under a wrong unit they would only report its side effects."""
_OF_THE_FORM: _Checks = (
    fit_findings.unused_variables,
    fit_findings.lone_levels,
    fit_findings.lack_of_fit,
    fit_findings.poor_flow_curve,
)
"""These also take the rows to be of one curve."""


def diagnose(group: FittedGroup) -> list[Observation]:
    """Return a group's findings, the weightiest first, without those that merely follow from another."""
    skipped = list(row_findings.skipped_files(group))
    if dominant := list(dominant_minor_loss(group)):
        return [*skipped, *dominant]

    pooling = _run(_OF_POOLING, group)
    should_be_parted = any(finding.offers for finding in pooling)
    rig = [] if should_be_parted else _causes_in_the_rig(group)
    if any(finding.pipe is not None or finding.code == "zero_offset" for finding in rig):
        pooling = []  # one pipe's fault, or an offset's bend, looks like scatter
    named = [finding.column for finding in pooling if isinstance(finding, scatter_findings.ExplainedScatter)]
    overruled = [finding for finding in scatter_findings.overruled_columns(group) if finding.column not in named]

    findings = [*pooling, *overruled, *rig, *_run(_OF_THE_READINGS, group)]
    if doubt_of(rig) not in ("slip", "not_a_pipe"):
        findings += _run(_AS_EVALUATED, group)
        if not should_be_parted:
            findings += _run(_OF_THE_FORM, group)

    if unresolved := list(drops_of_zero(group)):
        return [*skipped, *unresolved, *findings]
    # On the Moody chart any finding may account for a scatter. A piece's few checks do not.
    accounting = findings if group.has_regimes else pooling
    scatter = [] if accounting else list(scatter_findings.scatter_about_best_fit(group))
    return [*skipped, *scatter, *findings]


def doubt_of(findings: Sequence[Observation]) -> Doubt | None:
    """Return what must be settled before the fits and the verdicts mean anything."""
    of_the_rig = [finding for finding in findings if isinstance(finding, AboutTheRig)]
    codes = {finding.code for finding in findings if not (isinstance(finding, AboutTheRig) and finding.rival)}
    if codes & {"unit_suspect", "convention_suspect"}:
        return "slip"
    if "not_a_pipe" in codes:
        return "not_a_pipe"
    if codes & {"large_scatter", "bore_dependence"} or any(finding.pipe is not None for finding in of_the_rig):
        return "several_curves"
    return None


def _run(checks: _Checks, group: FittedGroup) -> list[Observation]:
    return [finding for check in checks for finding in check(group)]


def _causes_in_the_rig(group: FittedGroup) -> Sequence[AboutTheRig]:
    """Return the causes of a gap to the Moody chart, unless no pipe can lose so much. A wrong unit stays first."""
    if not group.has_regimes:
        return []
    causes: Sequence[AboutTheRig] = list(reynolds_against_flows(group)) or rig_findings(group)
    other = beyond_any_wall(group)
    if not other:
        return causes
    if doubt_of(causes) != "slip":
        return [other]
    return [replace(cause, may_be_piece=other.piece, offers=(*cause.offers, other.offers[0])) for cause in causes]
