"""The one registry of diagnoses. Each looks at a group and names likely causes; none changes a number."""

from collections.abc import Callable, Iterable, Mapping

from fitting.assessment import fit_findings, row_findings, scatter_findings
from fitting.assessment.group import FittedGroup
from fitting.assessment.other_piece import dominant_minor_loss, or_another_piece
from fitting.assessment.own_reynolds import reynolds_against_flows
from fitting.assessment.record import new_finding
from fitting.assessment.rig_findings import rig_findings
from fitting.storage.results import Finding

SLIPS = ("unit_suspect", "convention_suspect")
_MOST_FILES = 10
_Check = Callable[[FittedGroup], Iterable[Finding]]
_OF_POOLING: dict[str, _Check] = {
    "large_scatter": scatter_findings.large_scatter,
    "bore_dependence": fit_findings.bore_dependence,
}
_OF_THE_ROWS: dict[str, _Check] = {
    "standstill_reading": row_findings.standstill,
    "taps_left_out": row_findings.taps_left_out,
    "looks_like_log": scatter_findings.looks_like_log,
}
_AS_EVALUATED: dict[str, _Check] = {
    "outlier": row_findings.outliers,
    "late_transition": row_findings.late_transition,
    "entrance": row_findings.entrance,
    "compressible": row_findings.compressible,
    "high_mach": row_findings.high_mach,
    "scatter_mismatch": scatter_findings.scatter,
    "uneven_scatter": scatter_findings.gauge_noise,
    "repeats_not_independent": scatter_findings.repeats,
    "narrow_range": fit_findings.narrow_range,
}
"""These take Re and f at their word, so under a wrong unit they would only report its side effects."""
_OF_THE_FORM: dict[str, _Check] = {
    "variable_unused": fit_findings.unused_variables,
    "lone_level": fit_findings.lone_levels,
    "lack_of_fit": fit_findings.lack_of_fit,
    "poor_flow_curve": fit_findings.poor_flow_curve,
}


def _run(checks: Mapping[str, _Check], group: FittedGroup) -> list[Finding]:
    """Those that the group's piece lists."""
    return [finding for name, check in checks.items() if name in group.piece.checks for finding in check(group)]


def _is_slip(findings: Iterable[Finding]) -> bool:
    return any(finding.code in SLIPS and not finding.evidence.get("rival") for finding in findings)


def diagnose(group: FittedGroup) -> tuple[Finding, ...]:
    """Where rows that do not belong together are pooled, that is the one thing to say of their curve."""
    skipped = [
        new_finding("file_skipped", f"These results are without {item.file}.", {"file": item.file}, cause=item.reason)
        for item in group.provenance.skipped[:_MOST_FILES]
    ]
    if dominant := dominant_minor_loss(group):
        return (*skipped, *dominant)
    pooled = _run(_OF_POOLING, group)
    explained = any(finding.options for finding in pooled)
    rig = []
    if "causes_in_the_rig" in group.piece.checks and not explained:
        rig = list(reynolds_against_flows(group)) or rig_findings(group)
        rig = or_another_piece(group, rig, _is_slip(rig))
    # An offset can bend the rows more than a smooth curve follows, which looks like scatter.
    if any("pipe" in finding.evidence or finding.code == "zero_offset" for finding in rig):
        pooled = []
    slipped = _is_slip(rig) or any(finding.code == "not_a_pipe" for finding in rig)
    checks = _OF_THE_ROWS | ({} if slipped else _AS_EVALUATED) | ({} if slipped or explained else _OF_THE_FORM)
    named = {finding.evidence.get("column") for finding in pooled}
    pooled += [item for item in scatter_findings.overruled_columns(group) if item.evidence["column"] not in named]
    found = [*pooled, *rig, *_run(checks, group)]
    return (*skipped, *(found or scatter_findings.unexplained_scatter(group)))
