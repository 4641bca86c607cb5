"""Judging one fitted group: the verdicts on it, its findings and its budget."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fitting.assessment.budget import Budget, budget_of
from fitting.assessment.drag_reduction import DragVerdict, drag_reduction
from fitting.assessment.findings import Doubt, diagnose, doubt_of
from fitting.assessment.group import FittedGroup
from fitting.assessment.observation import Observation
from fitting.assessment.offers import GroupScope
from fitting.assessment.own_values import OwnColumn, check_own_values
from fitting.assessment.piece_results import StraightPipe, found_in, piece_result, straight_pipe_of
from fitting.assessment.published import verdicts_on
from fitting.assessment.verdicts import Verdict
from fitting.correlations.rows.summary import GroupSummary
from fitting.pieces.piece import Note
from fitting.rig.keys import Rig
from fitting.storage.provenance import MinorLoss, Provenance
from fitting.storage.results import Group, TurbulentRows
from fitting.vocabulary.flags import REASONS

_COUNTED = ("total", "usable", "laminar", "transitional", "turbulent")
_MOST_TURBULENT_ROWS = 40


@dataclass(frozen=True)
class Assessment:
    """All that is decided about a group. It can be sent to another process."""

    group: Group
    """As it is stored, but without its sentences, comparisons and findings, which reporting/words makes of the rest."""
    verdicts: dict[str, Verdict]
    findings: tuple[Observation, ...]
    doubt: Doubt | None
    budget: Budget
    drag: DragVerdict | None
    agreeing_columns: list[OwnColumn]
    minor_losses: tuple[MinorLoss, ...]
    straight_pipe: StraightPipe | None
    piece_notes: tuple[Note, ...]
    main_kind: str
    has_turbulent_rows: bool
    """Among those that are fitted."""


def assess(group: FittedGroup) -> Assessment:
    """Judge a group by its series and its fits."""
    verdicts = verdicts_on(group)
    found = found_in(group)
    agreeing_columns, of_own_values = check_own_values(group)
    diagnosis = diagnose(group, found, verdicts)
    findings = (*diagnosis.findings, *of_own_values)
    doubt = doubt_of(findings)
    budget = budget_of(group)
    drag = None
    if group.drag_reference and group.drag_reducing:
        drag = drag_reduction(group.series["turbulent"], group.drag_reference)

    summary = group.summary
    stored = Group(
        name=group.name,
        conclusion="",
        rows={kind: summary.rows[kind] for kind in _COUNTED},
        flags={flag: summary.flags[flag] for flag in REASONS if summary.flags[flag]},
        outliers=tuple(summary.listed.get("outlier", ())),
        fits=group.fits,
        comparisons={},
        findings=(),
        best_model=group.best_model,
        best_law=next((name for name, verdict in verdicts.items() if verdict.comparison.rank == 1), None),
        budget=tuple(budget.lines.values()),
        rheology=group.rheology,
        minor_loss=group.minor_losses[0] if group.minor_losses else None,
        turbulent_rows=_rows_for_scale_up(group),
        in_doubt=doubt is not None,
        varied=tuple(group.varied),
        piece=piece_result(group, found),
        includes_systematic_errors=bool(budget.stated_systematic),
        checked=diagnosis.checked,
    )
    return Assessment(
        stored,
        verdicts,
        findings,
        doubt,
        budget,
        drag,
        agreeing_columns,
        group.minor_losses,
        straight_pipe_of(group, found),
        piece_notes=tuple(group.piece.remarks(found)) if found else (),
        main_kind=group.main_kind,
        has_turbulent_rows=group.series["turbulent"].n > 0,
    )


def with_offers_confined(
    assessments: Sequence[Assessment], groups: Mapping[str, GroupSummary], rig: Rig, provenance: Provenance
) -> list[Assessment]:
    """Keep each offer to the group that it is about, so that trying it changes no other group."""
    offers = [[offer for finding in assessment.findings for offer in finding.offers] for assessment in assessments]
    scope = GroupScope(offers, groups, rig, provenance)
    confined = []
    for assessment in assessments:
        name = assessment.group.name
        findings = (replace(finding, offers=scope.confine(finding.offers, name)) for finding in assessment.findings)
        confined.append(replace(assessment, findings=tuple(findings)))
    return confined


def _rows_for_scale_up(group: FittedGroup) -> TurbulentRows | None:
    """Return some turbulent rows of a yield-stress fluid, evenly spread, since its f is no function of Re alone."""
    if not group.rheology or not group.rheology.herschel_bulkley:
        return None
    series = group.series["turbulent"]
    places = np.linspace(0, len(series) - 1, min(len(series), _MOST_TURBULENT_ROWS)).astype(int)
    kept = series.take(np.argsort(series.x)[np.unique(places)])
    return TurbulentRows(*(tuple(values.tolist()) for values in (np.exp(kept.x), np.exp(kept.y), kept.reading)))
