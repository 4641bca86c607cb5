"""A straight pipe. Only it has regimes, the Moody chart and its laws, flow curves, and causes to seek in the rig."""

from fitting.physics.arrays import Values
from fitting.physics.flow import nominal_shear_rate
from fitting.pieces.line import Dimensionless, Line
from fitting.pieces.piece import Piece
from fitting.properties.gas import Expansion


def reduce_pipe(line: Line) -> Dimensionless:
    """Return Re and Fanning's f, from ΔP = (4 f L/D + K) ρV²/2."""
    diameter = line.section.hydraulic_diameter
    velocity = line.flow / line.section.area
    velocity_head = 0.5 * line.density * velocity**2

    shear_rate = nominal_shear_rate(velocity, diameter, line.section.poiseuille)
    viscosity = line.viscosity_at(shear_rate)
    reynolds = line.density * velocity * diameter / viscosity

    friction_drop, heads = line.drop, None
    if line.expansion:
        friction_drop = friction_drop - line.acceleration
    if line.minor_loss:
        heads = line.minor_loss(reynolds)
        friction_drop = friction_drop - heads * velocity_head
    wall_shear = friction_drop * (diameter / (4 * line.length))
    f_fanning = wall_shear / velocity_head

    steps = {"shear_rate": shear_rate, "minor_loss": heads, "friction_shear": wall_shear}
    return Dimensionless(reynolds, f_fanning, velocity, viscosity, loss=friction_drop, steps=steps)


def _is_choked(line: Line, expansion: Expansion) -> Values:
    return expansion.isothermal_outlet_mach(line.mass_flux) >= 1


PIPE = Piece(
    name="pipe",
    symbol="f",
    column="f_fanning",
    words="friction factor",
    may_have=("length", "minor_loss", "entry_length"),
    reduce=reduce_pipe,
    is_choked=_is_choked,
    models=("blasius", "power", "offset_power", "log_law", "laminar"),
)
