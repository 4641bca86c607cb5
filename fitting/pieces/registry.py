"""The one list of pieces."""

from fitting.pieces.bed import BED
from fitting.pieces.fitting import FITTING
from fitting.pieces.meter import METER
from fitting.pieces.pipe import PIPE

PIECES = {piece.name: piece for piece in (PIPE, FITTING, METER, BED)}
BY_SYMBOL = {piece.symbol: piece for piece in PIECES.values() if not piece.is_pipe}
"""All but the pipe, by what formulas call their coefficient."""
COLUMNS = tuple(piece.column for piece in BY_SYMBOL.values())
