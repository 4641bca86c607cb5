"""Findings about the rig as a whole: which causes are looked for, and in which rows."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fitting.assessment.account import Account, CauseSearch
from fitting.assessment.causes import CAUSES, Run
from fitting.assessment.evidence import Evidence
from fitting.assessment.group import FittedGroup
from fitting.assessment.observation import AboutTheRig
from fitting.assessment.offers import FIT_PIPES_APART
from fitting.assessment.statement import findings_of
from fitting.assessment.unit_errors import possible_slips, sensitivities
from fitting.correlations.rows.series import Series
from fitting.physics.friction import moody
from fitting.statistics.levels import combined

_MOST_PIPES = 12
_FEWEST_ROWS = 3
SMALLEST_GAP = 0.03
"""In ln f. No cause is named for a smaller one, in the rig or in the table."""
_SMALLEST_SLIP = 0.15
"""In ln f. One gallon taken for the other makes twice that."""
_BEYOND_ANY_VARIABLE = np.log(8)
"""In ln f. Virk's limit and the roughest wall both lie within this of a smooth pipe, up to Re 1e6."""
_NEWTONIAN = ("water", "air")


def rig_findings(group: FittedGroup) -> list[AboutTheRig]:
    """Find why the rows lie off the Moody chart, if they do.

    Pooled pipes are looked at one by one. Only what they all show is put down to the rig as a whole.
    """
    if group.varied:
        return _slip_at_every_level(group)
    pipes = list(group.summary.by_pipe()) if len(group.summary.moments) <= 4 * _MOST_PIPES else []
    if len(pipes) == 1 and _is_labelled(pipes[0], group):
        return list(_of_the_only_pipe(pipes[0], group))
    pooled = _account(group)
    accounts = {}
    if len(pipes) > 1 and not (pooled and pooled.slip):
        accounts = dict(_accounts_of_pipes(group))
    if _speaks_for_all(pooled, list(accounts.values())):
        return findings_of(pooled, group) if pooled else []
    return [finding for pipe, account in accounts.items() for finding in _of_one_pipe(pipe, account, group)]


def _is_labelled(pipe: str, group: FittedGroup) -> bool:
    """Tell whether an entry under that name would reach the pipe's rows."""
    has_column = any("pipe" in source.readings for source in group.provenance.sources)
    return bool(pipe) and (pipe in group.rig.pipes or has_column)


def _of_the_only_pipe(pipe: str, group: FittedGroup) -> Iterator[AboutTheRig]:
    alone = replace(group, rig=group.rig.for_rows(pipe))
    if account := _account(alone):
        for finding in findings_of(account, alone):
            offers = (offer if "columns" in offer.settings else offer.under([pipe]) for offer in finding.offers)
            yield replace(finding, offers=tuple(offers))


def _accounts_of_pipes(group: FittedGroup) -> Iterator[tuple[str, Account]]:
    for pipe, alone in group.pipes.items():
        has_enough_rows = alone.series["laminar"].n + alone.series["turbulent"].n >= 4
        if has_enough_rows and (account := _account(alone, one_of_several=True)):
            yield pipe, account


def _speaks_for_all(pooled: Account | None, of_pipes: list[Account]) -> bool:
    """Tell whether the pipes, one by one, show nothing that the pooled rows do not."""
    if not any(account.explanations or account.unexplained for account in of_pipes):
        return True
    if pooled and pooled.explanations:
        codes = pooled.explanations[0].codes
        return all(any(explanation.codes & codes for explanation in account.explanations) for account in of_pipes)
    return bool(pooled and pooled.unexplained) and all(account.unexplained for account in of_pipes)


def _of_one_pipe(pipe: str, account: Account, group: FittedGroup) -> Iterator[AboutTheRig]:
    has_own_columns = pipe in group.rig.pipes
    for finding in findings_of(account, group.pipes[pipe]):
        offers = []
        if _is_labelled(pipe, group):
            usable = (offer for offer in finding.offers if has_own_columns or "columns" not in offer.settings)
            offers = [offer.under([pipe]) for offer in usable]
        yield replace(finding, pipe=pipe, offers=(*offers, FIT_PIPES_APART))


def _slip_at_every_level(group: FittedGroup) -> list[AboutTheRig]:
    """Seek only a wrong unit, since a variable may move f off the Moody chart in any way.

    That shows as the same slip at every level, or as a gap beyond any wall or additive.
    """
    kind, series = group.main_kind, group.series[group.main_kind]
    if not series.axes.on_moody_chart or not len(series):
        return []
    levels = [group.main]
    if series.levels:
        level = combined(series.levels.values())
        levels = [series.take(level == number) for number in np.unique(level)[:_MOST_PIPES]]
    gaps = [abs(rows.mean(rows.y - np.log(moody(np.exp(rows.x), kind == "turbulent")))) for rows in levels]
    if min(gaps) < _SMALLEST_SLIP:
        return []

    def alone(rows: Series) -> FittedGroup:
        nothing = {other: Series.empty(others.axes) for other, others in group.series.items()}
        return replace(group, series=nothing | {kind: replace(rows, variables={})})

    nearest, *others = (alone(levels[at]) for at in np.argsort(gaps))
    account = _account(nearest)
    if not account:
        return []
    slips = (other and other.slip for other in map(_account, others))
    is_one_slip = account.slip and others and all(slip == account.slip for slip in slips)
    return findings_of(account, nearest) if is_one_slip or min(gaps) > _BEYOND_ANY_VARIABLE else []


def _account(group: FittedGroup, one_of_several: bool = False) -> Account | None:
    """Weigh the causes that this rig can have, or return None if it has too few rows that the chart describes."""
    evidence = _evidence(group)
    if evidence is None or evidence.series.n < _FEWEST_ROWS:
        return None
    causes = []
    if evidence.settled:
        run = Run(group, evidence.settled)
        causes = [cause for cause in CAUSES if cause.is_possible(run)]
    if str(group.rig.fluid).lower() in _NEWTONIAN:
        causes = [replace(cause, rarity=cause.rarity + cause.extra_rarity_in_water) for cause in causes]
    search = CauseSearch(
        causes,
        bore_powers=(-1.0, 5.0) if group.is_reduced else sensitivities(group.units)["diameter"],
        smallest=min(group.rig.tolerance, SMALLEST_GAP),
        free_viscosity=group.inferred,
        stated_minor_loss=group.rig.minor_loss or 0.0,
    )
    if group.inferred:
        return search.account(evidence, ())
    slips = possible_slips(group.units)
    if one_of_several and len(group.provenance.sources) == 1:  # a column's unit is the same for all its pipes
        slips = (slip for slip in slips if slip.role in ("diameter", "length"))
    return search.account(evidence, slips)


def is_set_beside_the_chart(group: FittedGroup) -> bool:
    """Tell whether the level of the rows is tested against the Moody chart, so that a wrong size would show."""
    if group.varied or group.inferred:
        return False
    laminar, turbulent = group.series["laminar"], group.series["turbulent"]
    described = {"laminar": laminar.take(np.isfinite(laminar.poiseuille)).n, "turbulent": turbulent.n}
    return sum(described.get(regime, 0) for regime in _regimes_on_the_chart(group)) >= _FEWEST_ROWS


def _regimes_on_the_chart(group: FittedGroup) -> list[str]:
    regimes = ["laminar"]
    if not group.non_newtonian and not group.drag_reducing:  # no smooth-pipe law holds for additives
        regimes += ["transitional", "turbulent"]
    return [regime for regime in regimes if not group.assumes_a_law(regime)]


def _evidence(group: FittedGroup) -> Evidence | None:
    if group.non_newtonian and group.inferred:
        return None  # its flow curve fits laminar theory by construction
    evidence = Evidence.of([group.straightened[regime] for regime in _regimes_on_the_chart(group)])
    return evidence.less(group.standstill) if evidence and group.standstill else evidence
