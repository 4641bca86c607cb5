"""A packed bed: its friction factor and Re as Ergun defined them, and its permeability."""

from collections.abc import Iterator

import numpy as np

from fitting.physics.arrays import Values
from fitting.pieces.line import Dimensionless, Line
from fitting.pieces.piece import Derived, Estimate, Found, Note, Piece, Published, Sizes, carried_through
from fitting.properties.gas import Expansion

_TOLERANCE = 0.25
"""An error of 0.02 in a porosity of 0.4 alone moves the drop by about this much."""


def _grain(line: Line) -> Values:
    """Return the diameter of a sphere that has the particles' surface per volume."""
    return line.sizes.get("sphericity", 1.0) * line.sizes["particle_diameter"]


def reduce_bed(line: Line) -> Dimensionless:
    """Return Re and the bed's friction factor, on the velocity over the empty column."""
    porosity, grain = line.sizes["porosity"], _grain(line)
    velocity = line.flow / line.section.area
    reynolds = line.density * velocity * grain / line.viscosity / (1 - porosity)
    friction = line.drop / (line.density * velocity**2 * line.length * (1 - porosity) / (grain * porosity**3))
    steps = {"grain": grain, "superficial_velocity": velocity}
    return Dimensionless(reynolds, friction, velocity, line.viscosity, loss=line.drop, steps=steps)


def _is_choked(line: Line, expansion: Expansion) -> Values:
    """The gas is fastest in the voids at the outlet."""
    return expansion.outlet_mach(line.mass_flux / line.sizes["porosity"]) >= 1


def _conflicts(sizes: Sizes, kind: str) -> Iterator[str]:
    if sizes.get("porosity", 0.0) >= 1:
        yield 'the porosity is the share of the bed that is void, so it is below 1. Write it like 0.4 or "40 %"'
    if sizes.get("sphericity", 0.0) > 1:
        yield "the sphericity is at most 1, which is that of a sphere"
    if sizes.get("particle_diameter", 0.0) >= sizes.get("diameter", np.inf):
        yield "the particles must be smaller than the column. Check `particle_diameter` and `diameter`"


def _ergun(sizes: Sizes) -> list[Published]:
    from fluids.packed_bed import Ergun

    def curve(reynolds: Values) -> Values:
        """In a bed of unit sizes and a porosity of ½, Re is 2 U, and the drop is 4 f U²."""
        return Ergun(dp=1.0, voidage=0.5, vs=reynolds / 2, rho=1.0, mu=1.0) / reynolds**2

    source = "Ergun, Chem. Eng. Prog. 48 (1952), 150/Re + 1.75; from fluids.packed_bed"
    return [Published("ergun", "Ergun", source, curve, _TOLERANCE, (1.0, 2300.0))]


def _permeability(found: Found) -> Estimate | None:
    """Darcy's k, from the viscous term b/Re. The porosity and the grain cancel, so rough values of them will do."""
    if "offset_inverse" not in found.models:
        return None
    porosity, grain = float(found.line.sizes["porosity"]), float(_grain(found.line))
    scale = grain**2 * porosity**3 / (1 - porosity) ** 2
    return carried_through(found.models["offset_inverse"]["b"], lambda viscous: scale / viscous)


def _remarks(found: Found) -> Iterator[Note]:
    if _permeability(found) is None:
        yield Note("no_permeability")
    if found.line.section.hydraulic_diameter < 10 * found.line.sizes["particle_diameter"]:
        yield Note("narrow_column")


BED = Piece(
    name="bed",
    symbol="f_bed",
    column="bed_friction",
    words="bed friction factor",
    needs=("length", "particle_diameter", "porosity"),
    may_have=("sphericity",),
    definition=(
        "The bed's friction factor is (ΔP/L) d ε³ / (ρU² (1 − ε)), and Re is ρ U d / (μ (1 − ε)), where U is the "
        "superficial velocity, over the empty column; ε is the bed's porosity, and d the sphericity times the "
        "particle diameter."
    ),
    reduce=reduce_bed,
    is_choked=_is_choked,
    takes_gradient=True,
    conflicts=_conflicts,
    kinds={"packed bed": _ergun},
    is_published_for_any_size=True,
    kind_by_geometry=lambda sizes: "packed bed",
    derived={"permeability": Derived("Permeability", "m²", _permeability)},
    remarks=_remarks,
    called="filter",
    if_unknown="For the permeability alone, a rough particle diameter and porosity will do.",
    own_names="f|fp|fb|fbed|fergun|(bed)?frictionfactor",
    symbols={
        "particle_diameter": ("Particle diameter", "dp", "m"),
        "porosity": ("Porosity", "ε", ""),
        "sphericity": ("Sphericity", "φ", ""),
        "grain": ("Equivalent particle diameter", "d", "m"),
        "superficial_velocity": ("Superficial velocity", "U", "m/s"),
        "bed_friction": ("Bed friction factor", "f_bed", ""),
    },
)
