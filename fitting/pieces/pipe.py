"""A straight pipe. Only it has regimes, the Moody chart and its laws, flow curves, and causes to seek in the rig."""

from fitting.pieces.piece import ANY_CHECK, Piece

PIPE = Piece(
    name="pipe",
    symbol="f",
    column="f_fanning",
    words="friction factor",
    may_have=("length", "minor_loss", "entry_length"),
    models=("blasius", "power", "offset_power", "log_law", "laminar"),
    checks=(
        *ANY_CHECK,
        *("causes_in_the_rig", "bore_dependence", "taps_left_out", "late_transition", "entrance"),
        *("narrow_range", "poor_flow_curve"),
    ),
)
