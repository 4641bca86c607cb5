"""Findings about rows that were reduced as a pipe, but look like a fitting or a bed."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fitting.assessment.group import FittedGroup
from fitting.assessment.observation import AboutTheRig, Observation
from fitting.assessment.offers import Offer
from fitting.correlations.rows.series import series_named
from fitting.evaluation.reduction import turbulent_share
from fitting.physics.friction import moody

_ROUGHEST_WALL = 0.04
"""Fanning's f of a wall whose roughness is a sixth of the bore."""
_FAR_ABOVE_A_PIPE, _AS_IN_A_BED = 4.0, 100.0
"""Times a smooth pipe's f."""
_FLAT = 0.15
"""d ln f / d ln Re. A loss that goes as the square of the flow has 0."""


@dataclass(frozen=True)
class MinorLossDominates(Observation):
    code = "not_a_pipe"
    evidence_keys = ("piece", "share")
    piece = "fitting"
    share: float | None


def dominant_minor_loss(group: FittedGroup) -> Iterator[MinorLossDominates]:
    if dominant := [loss for loss in group.minor_losses if loss.dominates]:
        yield MinorLossDominates(dominant[0].share, offers=(_offer("fitting", group),))


@dataclass(frozen=True)
class BeyondAnyWall(AboutTheRig):
    code = "not_a_pipe"
    evidence_keys = ("piece", "ratio")
    piece: str
    """'fitting' if the loss goes as the square of the flow, and otherwise 'bed'."""
    ratio: float


def beyond_any_wall(group: FittedGroup) -> BeyondAnyWall | None:
    """Find a loss that no pipe can have. The likeliest piece is offered first."""
    series = series_named("all", group.straightened)
    if series.n < 3 or series.span < 1.2 or group.non_newtonian or group.is_reduced:
        return None
    if np.exp(np.median(series.y)) < _ROUGHEST_WALL:
        return None
    reynolds = np.exp(series.x)
    ratio = float(np.exp(np.median(series.y - np.log(moody(reynolds, turbulent_share(reynolds, group.rig))))))
    is_flat = abs(np.polyfit(series.x, series.y, 1, w=np.sqrt(series.count))[0]) < _FLAT
    if ratio >= _AS_IN_A_BED:
        pieces = ["fitting", "bed"] if is_flat else ["bed", "fitting"]
    elif is_flat and ratio >= _FAR_ABOVE_A_PIPE:
        pieces = ["fitting"]
    else:
        return None
    return BeyondAnyWall(pieces[0], ratio, offers=tuple(_offer(piece, group) for piece in pieces))


def _offer(piece: str, group: FittedGroup) -> Offer:
    settings: dict[str, object] = {"piece": piece}
    if group.minor_losses:
        settings["minor_loss"] = False
    return Offer(f"it_is_a_{piece}", settings).under(group.pipes_with_entries)
