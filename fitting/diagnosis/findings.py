"""The one registry of diagnoses. Each looks at a group and names likely causes; none changes a number."""

from fitting.diagnosis import fit_findings, row_findings, scatter_findings
from fitting.diagnosis.group import FittedGroup
from fitting.diagnosis.rig_findings import rig_findings
from fitting.storage.results import Finding

SLIPS = ("unit_suspect", "convention_suspect")
_MOST_FILES = 10
_OF_THE_ROWS = (
    row_findings.standstill,
    row_findings.taps_left_out,
    scatter_findings.looks_like_log,
)
_AS_EVALUATED = (
    row_findings.outliers,
    row_findings.late_transition,
    row_findings.entrance,
    row_findings.compressible,
    row_findings.high_mach,
    scatter_findings.scatter,
    scatter_findings.gauge_noise,
    scatter_findings.repeats,
    fit_findings.narrow_range,
)
"""These take Re and f at their word, so under a wrong unit they would only report its side effects."""
_OF_THE_FORM = (
    fit_findings.unused_variables,
    fit_findings.lone_levels,
    fit_findings.lack_of_fit,
    fit_findings.poor_flow_curve,
)


def diagnose(group: FittedGroup) -> tuple[Finding, ...]:
    """Where rows that do not belong together are pooled, that is the one thing to say of their curve."""
    skipped = [
        Finding("file_skipped", f"These results are without {item.file}. {item.reason}", {"file": item.file})
        for item in group.provenance.skipped[:_MOST_FILES]
    ]
    pooled = [*scatter_findings.large_scatter(group), *fit_findings.bore_dependence(group)]
    explained = any(finding.options for finding in pooled)
    rig = [] if explained else rig_findings(group)
    # An offset can bend the rows more than a smooth curve follows, which looks like scatter.
    if any("pipe" in finding.evidence or finding.code == "zero_offset" for finding in rig):
        pooled = []
    slipped = any(finding.code in SLIPS and not finding.evidence.get("rival") for finding in rig)
    diagnoses = _OF_THE_ROWS + _AS_EVALUATED * (not slipped) + _OF_THE_FORM * (not slipped and not explained)
    named = {finding.evidence.get("column") for finding in pooled}
    pooled += [item for item in scatter_findings.overruled_columns(group) if item.evidence["column"] not in named]
    return (*skipped, *pooled, *rig, *(finding for diagnosis in diagnoses for finding in diagnosis(group)))
