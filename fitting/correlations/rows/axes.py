"""What a series of rows is plotted against. All that sets a pipe, a piece and a flow curve apart is stated here."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Final

import numpy as np

from fitting.physics.arrays import Array, Values
from fitting.physics.flow import LAMINAR, REGIMES, TRANSITIONAL, TURBULENT, UNKNOWN, USUAL_SLOPE
from fitting.pieces.registry import PIECES
from fitting.storage.provenance import PieceRecord

PIECE: Final = "piece"
"""The kind of the rows of a fitting, a meter or a bed, which have no regimes."""


@dataclass(frozen=True)
class Axes:
    """Two columns of the evaluated rows. A series is ln(y + datum) against ln x."""

    kind: str
    """The name by which a form or a law asks for these rows."""
    regime: int
    """Of the rows that belong to it."""
    usual_slope: float
    """The log-log slope to assume until the rows' own is known."""
    x: str = "reynolds"
    y: str = "f_fanning"
    x_symbol: str = "Re"
    symbol: str = "f"
    datum: float = 0.0
    """It is added to a coefficient that comes near or below zero, so that all rows have a logarithm."""
    reading: str = "wall_shear"
    """The column, in Pa, beside which a gauge's fixed noise or zero error counts."""
    piece: str = "pipe"
    on_moody_chart: bool = False
    """The rows are of one regime of a pipe, so the chart says where they should lie."""
    bends: bool = False
    """The curve is likely to go as a + b/Re, which no polynomial in the logarithms can follow."""
    flow_noise_slope: float = 0.0
    """The slope along which an error in a piece's flow moves a row. It is 0 where that is not allowed for."""

    def x_by_drop(self, x: Array, y: Array) -> Array:
        """Return the ln Re that each row's drop would give if the coefficient were 1. No error of the flow is in it."""
        return x - y / self.flow_noise_slope

    def log_y(self, measured: Array) -> Array:
        """Return the series' y for these values of the column."""
        return np.log(measured + self.datum if self.datum else measured)

    def shift_of_log_y(self, relative_change: Values, measured: Array) -> Values:
        """Return how far a relative change of the column moves the series' y."""
        if not self.datum:
            return relative_change
        return relative_change * unit_of_shifts(measured) / (measured + self.datum)

    def reading_of(self, column: Callable[[str], Array]) -> Array:
        """Return the change of each row's reading, in Pa, that would move y by 1. ``column`` gives one by name."""
        if self.reading == "wall_shear":
            return column("wall_shear")
        return np.asarray(PIECES[self.piece].pascals_per_e_fold(column, self.datum))


def unit_of_shifts(coefficient: Values) -> Values:
    """Return that of which a coefficient's shifts are shares: itself or, where a drop reads exactly 0, one."""
    return np.where(coefficient == 0, 1.0, coefficient)


def _of_regime(regime: int) -> Axes:
    return Axes(REGIMES[regime], regime, USUAL_SLOPE[regime], on_moody_chart=True)


def _of_piece(name: str, datum: float) -> Axes:
    piece = PIECES[name]
    return Axes(
        PIECE,
        UNKNOWN,
        usual_slope=0.0,
        y=piece.column,
        symbol=piece.symbol,
        datum=datum,
        reading="pressure_drop",
        piece=name,
        bends=True,
        flow_noise_slope=0.0 if datum else -2 * piece.drop_exponent,
    )


FLOW_CURVE = Axes("flow_curve", LAMINAR, 1.0, x="shear_rate", y="wall_shear", x_symbol="8V/D", symbol="wall shear")
ALL_REGIMES = Axes("all", UNKNOWN, USUAL_SLOPE[TURBULENT])
_OF_A_PIPE = (_of_regime(TURBULENT), _of_regime(LAMINAR), FLOW_CURVE, _of_regime(TRANSITIONAL))
AXES = {axes.kind: axes for axes in (*_OF_A_PIPE, _of_piece("fitting", 0.0))}
"""By kind. Every group has a series of each, which is empty where it has no such rows."""


def axes_of(record: PieceRecord | None) -> tuple[Axes, ...]:
    """Return the axes on which a group's rows are plotted. A pipe has no record."""
    if record is None:
        return _OF_A_PIPE
    return (_of_piece(record.piece, record.datum),)
