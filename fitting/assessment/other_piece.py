"""Rows that were reduced as a pipe, but look like a fitting or a bed."""

from collections.abc import Sequence

import numpy as np

from fitting.assessment.group import FittedGroup
from fitting.assessment.options import for_own_entries
from fitting.assessment.record import amended, new_finding
from fitting.correlations.rows.series import series_named
from fitting.errors import Option
from fitting.evaluation.straight import by_the_laws
from fitting.storage.results import Finding
from fitting.vocabulary.phrases import number, percent

_ROUGHEST_WALL = 0.04
"""Fanning's f of a wall whose roughness is a sixth of the bore."""
_FAR_ABOVE_A_PIPE, _AS_IN_A_BED = 4.0, 100.0
_FLAT = 0.15
"""d ln f / d ln Re. A loss that goes as the square of the flow has 0."""


def _offer(piece: str, group: FittedGroup) -> Option:
    settings: dict[str, object] = {"piece": piece} | ({"minor_loss": False} if group.minor_losses else {})
    label = {"fitting": "It is a fitting or a valve", "bed": "It is a packed bed or a porous block"}[piece]
    return for_own_entries(Option(label, settings=settings), group)


def dominant_minor_loss(group: FittedGroup) -> list[Finding]:
    return [
        new_finding(
            "not_a_pipe",
            f"The minor loss is {percent(100 * (loss.share or 1.0))} of the drop, which leaves too little for a "
            "friction factor.",
            {"piece": "fitting", "share": loss.share},
            (_offer("fitting", group),),
            advice='For a fitting, set `piece = "fitting"`. For a flow meter, set `piece = "meter"` with its `throat`.',
        )
        for loss in group.minor_losses
        if loss.dominates
    ][:1]


def or_another_piece(group: FittedGroup, causes: Sequence[Finding], is_slip: bool) -> list[Finding]:
    """The causes that were found in the rig, unless no pipe can lose so much. A wrong unit stays the first guess."""
    points = series_named("all", group.points)
    if points.n < 3 or points.span < 1.2 or group.non_newtonian or group.is_reduced:
        return list(causes)
    ratio = float(np.exp(np.median(points.y - np.log(by_the_laws(np.exp(points.x), 0.0, group.rig)))))
    slope = np.polyfit(points.x, points.y, 1, w=np.sqrt(points.count))[0]
    is_flat = abs(slope) < _FLAT
    if ratio < (_FAR_ABOVE_A_PIPE if is_flat else _AS_IN_A_BED) or np.exp(np.median(points.y)) < _ROUGHEST_WALL:
        return list(causes)
    pieces = ["fitting", "bed"][: 1 + (ratio > _AS_IN_A_BED)] if is_flat else ["bed", "fitting"]
    offers = tuple(_offer(piece, group) for piece in pieces)
    if is_slip:
        more = (
            " If the units are right, no straight pipe loses this much: "
            f"it may be a {'fitting' if is_flat else 'packed bed'}."
        )
        return [amended(own, advice=own.advice + more, options=(*own.options, offers[0])) for own in causes]
    how = "as the square of the flow, as across a fitting or a meter" if is_flat else "more slowly than the square of "
    how += "" if is_flat else "the flow, as through a packed bed"
    seen = f"The loss is {number(ratio, 2)} times a smooth pipe's, more than any wall gives, and it grows {how}."
    advice = "If that is what lies between the taps, say so with `piece`. If not, check the sizes and the units."
    return [new_finding("not_a_pipe", seen, {"piece": pieces[0], "ratio": ratio}, offers, advice=advice)]
