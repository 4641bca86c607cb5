"""Findings about the rig as a whole: which causes are looked for, and in which rows."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from fitting.assessment.account import Account, CauseSearch
from fitting.assessment.causes import CAUSES, Run
from fitting.assessment.evidence import Evidence
from fitting.assessment.group import FittedGroup
from fitting.assessment.options import for_pipes
from fitting.assessment.record import amended
from fitting.assessment.statement import findings_of
from fitting.assessment.unit_errors import Slip, possible_slips, sensitivities
from fitting.correlations.rows.noise import series_by_kind
from fitting.correlations.rows.series import Series
from fitting.correlations.rows.summary import GroupSummary
from fitting.errors import Option
from fitting.physics.arrays import Array
from fitting.physics.laws import LAWS
from fitting.statistics.levels import combined
from fitting.storage.results import Finding
from fitting.vocabulary.phrases import quoted

_MOST_PIPES = 12
_SMALLEST = 0.03
_SMALLEST_SLIP = 0.15
"""In ln f. One gallon taken for the other makes twice that."""
_BEYOND_ANY_VARIABLE = np.log(8)
"""In ln f. Virk's limit and the roughest wall both lie within this of a smooth pipe, up to Re 1e6."""
_NEWTONIAN = ("water", "air")


def rig_findings(group: FittedGroup) -> list[Finding]:
    """Pooled pipes are looked at one by one. Only what they all show is put down to the rig as a whole."""
    if group.varied:
        return _slip_at_every_level(group)
    pipes = group.summary.by_pipe() if len(group.summary.moments) <= 4 * _MOST_PIPES else {}
    if len(pipes) == 1 and _is_labelled(pipe := next(iter(pipes)), group):
        return _of_the_only_pipe(pipe, group)
    pooled = _account(group)
    has_a_wrong_unit = pooled and pooled.explanations and pooled.explanations[0].slip
    by_pipe = {} if len(pipes) < 2 or has_a_wrong_unit else _accounts_by_pipe(pipes, group)
    if _speaks_for_all(pooled, [account for _, account in by_pipe.values()]):
        return findings_of(pooled, group) if pooled else []
    return [finding for pipe, (alone, account) in by_pipe.items() for finding in _of_pipe(pipe, account, alone, group)]


def _of_the_only_pipe(pipe: str, group: FittedGroup) -> list[Finding]:
    alone = replace(group, rig=group.rig.for_rows(pipe))
    account = _account(alone)

    def confined(option: Option) -> Option:
        return option if "columns" in option.settings else for_pipes(option, [pipe])

    findings = findings_of(account, alone) if account else []
    return [replace(finding, options=tuple(map(confined, finding.options))) for finding in findings]


def _accounts_by_pipe(pipes: Mapping[str, GroupSummary], group: FittedGroup) -> dict[str, tuple[FittedGroup, Account]]:
    """Each pipe that has enough rows, as a group of its own and with its account."""
    accounts = {}
    for pipe, summary in pipes.items():
        points = series_by_kind(summary, group.rig.tare)
        alone = replace(group, summary=summary, points=points, measured=points, rig=group.rig.for_rows(pipe))
        if points["laminar"].n + points["turbulent"].n >= 4 and (account := _account(alone, one_of_several=True)):
            accounts[pipe] = alone, account
    return accounts


def _speaks_for_all(pooled: Account | None, of_pipes: list[Account]) -> bool:
    """Whether the pipes, one by one, show nothing that the pooled rows do not."""
    if not any(account.explanations or account.unexplained for account in of_pipes):
        return True
    if pooled and pooled.explanations:
        codes = pooled.explanations[0].codes
        return all(any(item.codes & codes for item in account.explanations) for account in of_pipes)
    return bool(pooled and pooled.unexplained) and all(account.unexplained for account in of_pipes)


def _slip_at_every_level(group: FittedGroup) -> list[Finding]:
    """A variable may move f off the Moody chart in any way, so no cause is sought but a wrong unit.

    That shows as the same slip at every level, or as a gap beyond any wall or additive.
    """
    kind, levels = group.main_kind, group.measured[group.main_kind].levels
    parts = [group.points[kind]]
    if levels:
        level = combined(levels.values())
        parts = [group.measured[kind].take(level == number) for number in np.unique(level)[:_MOST_PIPES]]
    gaps = [abs(part.mean(part.y - _smooth_pipe(part.x, kind))) for part in parts if len(part)]
    if kind == "flow_curve" or min(gaps, default=0.0) < _SMALLEST_SLIP:
        return []

    def examined(part: Series) -> tuple[Slip | None, list[Finding]]:
        points = {name: Series.empty(each.axes) for name, each in group.points.items()} | {
            kind: replace(part, variables={})
        }
        account = _account(own := replace(group, points=points, measured=points))
        slip = account.explanations[0].slip if account and account.explanations else None
        return slip, findings_of(account, own) if account else []

    nearest, *others = (parts[at] for at in np.argsort(gaps))
    slip, findings = examined(nearest)
    is_one_slip = slip is not None and bool(others) and all(examined(part)[0] == slip for part in others)
    return findings if is_one_slip or min(gaps) > _BEYOND_ANY_VARIABLE else []


def _smooth_pipe(log_reynolds: Array, kind: str) -> Array:
    """ln f."""
    return np.log(LAWS["laminar" if kind == "laminar" else "prandtl"].fanning(np.exp(log_reynolds)))


def _is_labelled(pipe: str, group: FittedGroup) -> bool:
    """Whether an entry under that name would reach the pipe's rows."""
    return bool(pipe) and (pipe in group.rig.pipes or any("pipe" in own.readings for own in group.provenance.sources))


def _of_pipe(pipe: str, account: Account, own: FittedGroup, group: FittedGroup) -> Iterator[Finding]:
    for finding in findings_of(account, own):
        # Without an entry of its own, a pipe shares its columns with the others.
        usable = (item for item in finding.options if "columns" not in item.settings or pipe in group.rig.pipes)
        options = [for_pipes(option, [pipe]) for option in usable] if _is_labelled(pipe, group) else []
        yield amended(
            finding,
            seen=f"In pipe {quoted(pipe)}, {finding.seen[0].lower()}{finding.seen[1:]}",
            evidence={"pipe": pipe, **finding.evidence},
            options=(*options, Option("Fit the pipes apart", settings={"by": "pipe"})),
        )


def _account(group: FittedGroup, one_of_several: bool = False) -> Account | None:
    """No smooth-pipe law holds for additives, and a flow curve fits laminar theory by construction."""
    if group.non_newtonian and group.inferred:
        return None
    kinds = ["laminar"] + ["transitional", "turbulent"] * (not group.non_newtonian and not group.drag_reducing)
    evidence = Evidence.of({kind: group.points[kind] for kind in kinds if not group.assumes_a_law(kind)})
    if evidence is None:
        return None
    evidence = evidence.less(group.standstill) if group.standstill else evidence
    if evidence.points.n < 3:
        return None
    units = group.units
    slips = [] if group.inferred else list(possible_slips(units))
    if one_of_several:  # a column's unit is the same for all its pipes
        slips = [slip for slip in slips if slip.role in ("diameter", "length") or len(group.provenance.sources) > 1]
    is_newtonian = str(group.rig.fluid).lower() in _NEWTONIAN
    causes = [
        replace(cause, rarity=cause.rarity + cause.extra_rarity_in_water) if is_newtonian else cause
        for cause in CAUSES
        if len(evidence.settled) and cause.is_possible(Run(group, evidence.settled))
    ]
    powers = (-1.0, 5.0) if group.is_reduced else sensitivities(units)["diameter"]
    return CauseSearch(
        causes, powers, min(group.rig.tolerance, _SMALLEST), group.inferred, group.rig.minor_loss or 0.0
    ).account(evidence, slips)
