"""A piece's relation put to use: the drop at a flow, and the flow at a drop or at a Reynolds number."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fitting.physics.arrays import Values
from fitting.pieces.piece import Piece, Stream

_MOST_STEPS = 200
_SETTLED = 1e-10
_SMALL_DROP = 1e-3
_SEARCHED = np.concatenate((-np.geomspace(14, 0.05, 50), [0.0], np.geomspace(0.05, 14, 50)))
"""In ln flow, about the middle of the rows."""


def reynolds_of(piece: Piece, stream: Stream) -> Values:
    """The drop matters only to a gas's viscosity. Where it is not yet known, any small one will do."""
    with np.errstate(all="ignore"):
        return piece.reduce(replace(stream, drop=np.where(stream.drop == 0, _SMALL_DROP, stream.drop))).reynolds


def flow_at_reynolds(piece: Piece, stream: Stream, reynolds: Values) -> Values:
    """For a Newtonian fluid."""
    return reynolds * stream.flow / reynolds_of(piece, stream)


def drop_at(piece: Piece, stream: Stream, curve: Callable[[Values], Values]) -> Values:
    """At the stream's flow. A gas expands with its drop, so that is put back in until it settles."""
    drop: Values = _SMALL_DROP
    with np.errstate(all="ignore"):
        for _ in range(_MOST_STEPS):
            trial = replace(stream, drop=drop)
            before, drop = drop, piece.drop(trial, curve(reynolds_of(piece, trial)))
            if not np.any(is_moving := np.abs(drop - before) > _SETTLED * np.abs(drop)):
                break
    return np.where(is_moving, np.nan, drop)[()]


def flow_at(piece: Piece, stream: Stream, curve: Callable[[Values], Values]) -> tuple[Values, Values]:
    """The flow that has the stream's drop, or NaN, and how many such flows there are. The nearest to its own is given.

    Across an expansion the drop may rise with the flow and then fall through zero, so it is searched for.
    """

    def side_of(shift: Values) -> Values:
        """+1 where the drop is too high, −1 where it is too low, and NaN where the curve has no value."""
        trial = replace(stream, flow=stream.flow * np.exp(shift))
        return np.sign(piece.drop(trial, curve(reynolds_of(piece, trial))) - stream.drop + 1e-300)

    with np.errstate(all="ignore"):
        sides = np.stack([side_of(shift) for shift in _SEARCHED], axis=-1)
        crosses = sides[..., :-1] * sides[..., 1:] < 0
        nearest = np.argmin(np.where(crosses, np.abs(_SEARCHED[:-1] + _SEARCHED[1:]), np.inf), axis=-1)
        low, high = _SEARCHED[nearest], _SEARCHED[nearest + 1]
        low_side = side_of(low)
        for _ in range(45):
            middle = (low + high) / 2
            is_below = side_of(middle) == low_side
            low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    near_the_rows = np.abs(_SEARCHED[1:]) < 3
    return np.where(crosses.any(axis=-1), stream.flow * np.exp(low), np.nan)[()], np.sum(
        crosses & near_the_rows, axis=-1
    )
