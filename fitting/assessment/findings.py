"""Which checks are made of a group, and in what order. None changes a number.

``diagnose`` goes through five steps: the rows that were lost, the table, the rig, single rows, and the form. A check
takes a ``FittedGroup``, and yields an ``Observation`` of its own class or, if it does not suit the piece, nothing.
A new one goes into one of the four lists below. Only the table and the rig have searches of their own, since their
explanations compete: see table_findings.py and causes.py.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from fitting.assessment import fit_findings, piece_findings, row_findings, scatter_findings
from fitting.assessment.group import FittedGroup
from fitting.assessment.lost_rows import rows_not_used
from fitting.assessment.observation import AboutTheRig, Observation
from fitting.assessment.other_piece import beyond_any_wall, dominant_minor_loss
from fitting.assessment.own_values import reynolds_against_flows
from fitting.assessment.rig_findings import is_set_beside_the_chart, rig_findings
from fitting.assessment.table_findings import ChangeInOrder, TableFinding, overruled_columns, search_the_table
from fitting.assessment.verdicts import Verdict
from fitting.pieces.piece import Found

Doubt: TypeAlias = Literal["slip", "not_a_pipe", "several_curves"]
_Checks: TypeAlias = Sequence[Callable[[FittedGroup], Iterable[Observation]]]

_OF_LOST_ROWS: _Checks = (row_findings.skipped_files, rows_not_used, row_findings.choked)
_OF_THE_READINGS: _Checks = (
    piece_findings.drops_of_zero,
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
    fit_findings.narrow_range,
)
"""These take Re and f at their word, so under a wrong unit they would only report its side effects."""
_OF_THE_FORM: _Checks = (
    scatter_findings.scatter_mismatch,
    scatter_findings.uneven_scatter,
    scatter_findings.repeats,
    fit_findings.unused_variables,
    fit_findings.lone_levels,
    fit_findings.lack_of_fit,
    fit_findings.poor_flow_curve,
)
"""These also take the rows to be of one curve."""
_FEWEST_TO_SCREEN = 4
"""Rows, for a stray one or a scatter to show."""


@dataclass(frozen=True)
class Diagnosis:
    findings: tuple[Observation, ...]
    checked: tuple[str, ...] = ()
    """What these rows could be tested for, by the keys of reporting/to_check.py."""


def diagnose(group: FittedGroup, found: Found | None, verdicts: Mapping[str, Verdict]) -> Diagnosis:
    """Return a group's findings in the order in which they should be settled. ``found`` is a piece's result."""
    lost = _run(_OF_LOST_ROWS, group)
    dominant = list(dominant_minor_loss(group))
    if dominant:
        return Diagnosis((*lost, *dominant))  # there is no friction factor to check

    table = search_the_table(group)
    gap_explained = [table.finding] if table.finding else list(fit_findings.bore_dependence(group))
    overruled = list(overruled_columns(group, table.finding))

    if group.has_regimes:
        rig: list[Observation] = list(_causes_in_the_rig(group))
    else:
        rig = piece_findings.cause_of_coefficient(group, found, verdicts)
    if gap_explained and group.has_regimes:
        rig = _still_shown(rig, table.finding, group)
    scatter = []
    if not doubt_of(gap_explained):  # such a finding gives the scatter itself
        scatter = list(scatter_findings.large_scatter(group, rig))

    findings = [*lost, *gap_explained, *overruled, *rig, *scatter, *_run(_OF_THE_READINGS, group)]
    if doubt_of(rig) not in ("slip", "not_a_pipe"):
        findings += _run(_AS_EVALUATED, group)
        if not gap_explained:
            findings += _run(_OF_THE_FORM, group)
    return Diagnosis(tuple(findings), _checked(group, table.tried))


def doubt_of(findings: Sequence[Observation]) -> Doubt | None:
    """Return what must be settled before the fits and the verdicts mean anything.

    A large scatter has one code, whether or not a label or a column explains it.
    """
    codes = {finding.code for finding in findings if _casts_doubt(finding)}
    if codes & {"unit_suspect", "convention_suspect"}:
        return "slip"
    if "not_a_pipe" in codes:
        return "not_a_pipe"
    is_of_one_pipe = any(isinstance(finding, AboutTheRig) and finding.pipe is not None for finding in findings)
    if is_of_one_pipe or codes & {"large_scatter", "order_of_rows", "bore_dependence"}:
        return "several_curves"
    return None


def _casts_doubt(finding: Observation) -> bool:
    if isinstance(finding, AboutTheRig):
        return not finding.rival
    return not (isinstance(finding, scatter_findings.LargeScatter) and finding.is_expected)


def _run(checks: _Checks, group: FittedGroup) -> list[Observation]:
    return [finding for check in checks for finding in check(group)]


def _still_shown(causes: list[Observation], explained: TableFinding | None, group: FittedGroup) -> list[Observation]:
    """Keep the causes that the rows still show, once it is known that they are not of one curve.

    Any other would be fitted to the very gap that is already explained.
    """
    if doubt_of(causes) in ("slip", "not_a_pipe"):
        return causes
    drift = [cause for cause in causes if cause.code == "temperature_drift"]
    if drift and isinstance(explained, ChangeInOrder) and explained.step_at_line is None:
        return causes  # they were fitted together with the trend
    # A drifting viscosity moves laminar rows four times as far as turbulent ones, which sets it apart.
    return drift if group.series["laminar"].n and group.series["turbulent"].n else []


def _checked(group: FittedGroup, in_the_table: Sequence[str]) -> tuple[str, ...]:
    checked = list(in_the_table)
    if group.main.n >= _FEWEST_TO_SCREEN:
        if not group.rig.keep_outliers:
            checked.append("outliers")
        if not group.main.axes.datum:
            checked.append("scatter")
    if is_set_beside_the_chart(group):
        checked.append("chart")
    return tuple(checked)


def _causes_in_the_rig(group: FittedGroup) -> Sequence[AboutTheRig]:
    """Return the causes of a gap to the Moody chart, unless no pipe can lose so much. A wrong unit stays first."""
    causes: Sequence[AboutTheRig] = list(reynolds_against_flows(group)) or rig_findings(group)
    other = beyond_any_wall(group)
    if not other:
        return causes
    if doubt_of(causes) != "slip":
        return [other]
    return [replace(cause, may_be_piece=other.piece, offers=(*cause.offers, other.offers[0])) for cause in causes]
