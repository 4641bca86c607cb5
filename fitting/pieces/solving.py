"""A piece's relation put to use: the drop at a flow, and the flow at a drop or at a Reynolds number."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fitting.physics.arrays import Values
from fitting.pieces.piece import Piece, Stream

_MOST_STEPS = 200
_SETTLED = 1e-10


def _settled(step: Callable[[Values], Values], value: Values) -> Values:
    """Repeat a step until it changes nothing. NaN where it goes on changing."""
    with np.errstate(all="ignore"):
        for _ in range(_MOST_STEPS):
            before, value = value, step(value)
            if not np.any(is_moving := np.abs(value - before) > _SETTLED * np.abs(value)):
                break
    return np.where(is_moving, np.nan, value)[()]


def reynolds_of(piece: Piece, stream: Stream) -> Values:
    """It follows from the mass flow, so any small drop will do."""
    return piece.reduce(replace(stream, drop=1e-3)).reynolds


def flow_at_reynolds(piece: Piece, stream: Stream, reynolds: Values) -> Values:
    """For a Newtonian fluid."""
    return reynolds * stream.flow / reynolds_of(piece, stream)


def drop_at(piece: Piece, stream: Stream, coefficient: Values) -> Values:
    """At the stream's flow. A gas expands with its drop, so that is put back in until it settles."""
    return _settled(lambda drop: piece.drop(replace(stream, drop=drop), coefficient), 1e-3)


def flow_at(piece: Piece, stream: Stream, curve: Callable[[Values], Values]) -> Values:
    """At the stream's drop, from its flow as a start. The drop goes as the flow to a power between 1 and 2."""

    def step(flow: Values) -> Values:
        trial = replace(stream, flow=flow)
        return flow * np.sqrt(stream.drop / piece.drop(trial, curve(reynolds_of(piece, trial))))

    return _settled(step, stream.flow)
