"""A packed bed: its friction factor and Re as Ergun defined them, and its permeability."""

from collections.abc import Iterator

import numpy as np

from fitting.physics.arrays import Values
from fitting.pieces.piece import (
    ANY_CHECK,
    Derived,
    Estimate,
    Found,
    Piece,
    Published,
    Reduction,
    Sizes,
    Stream,
    carried_through,
)

_TOLERANCE = 0.25
"""An error of 0.02 in a porosity of 0.4 alone moves the drop by about this much."""


def _grain(stream: Stream) -> Values:
    """The diameter of a sphere with the particles' surface per volume."""
    size = stream.sizes["particle_diameter"]
    return stream.named("grain", stream.sizes["sphericity"] * size) if "sphericity" in stream.sizes else size


def _scales(stream: Stream) -> tuple[Values, Values, Values]:
    """The velocity over the empty column, Re, and the drop for a friction factor of 1."""
    porosity, grain = stream.sizes["porosity"], _grain(stream)
    velocity = stream.named("superficial_velocity", stream.flow / stream.area)
    reynolds = stream.named("reynolds_number", stream.reynolds_in(velocity, grain) / (1 - porosity))
    scale = stream.density * velocity**2 * stream.sizes["length"] * (1 - porosity) / (grain * porosity**3)
    return velocity, reynolds, scale


def _reduce(stream: Stream) -> Reduction:
    stream = stream.averaged()
    velocity, reynolds, scale = _scales(stream)
    friction = stream.named("bed_friction", stream.drop / scale)
    return Reduction(reynolds, friction, velocity, stream.viscosity_at(velocity, stream.bore), stream.drop)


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
    porosity, grain = float(found.stream.sizes["porosity"]), float(_grain(found.stream))
    scale = grain**2 * porosity**3 / (1 - porosity) ** 2
    return carried_through(found.models["offset_inverse"]["b"], lambda viscous: scale / viscous)


def _remarks(found: Found) -> Iterator[str]:
    if _permeability(found) is None:
        yield "There is no permeability: it needs the model offset_inverse, and rows slow enough to fix its b."
    if found.stream.bore < 10 * found.stream.sizes["particle_diameter"]:
        yield "The column is under ten particles wide, so its wall may set the bed apart from Ergun's law."


BED = Piece(
    name="bed",
    symbol="f_bed",
    column="bed_friction",
    words="bed friction factor",
    needs=("length", "particle_diameter", "porosity"),
    may_have=("sphericity",),
    checks=(*ANY_CHECK, "taps_left_out"),
    definition=(
        "The bed's friction factor is (ΔP/L) d ε³ / (ρU² (1 − ε)), and Re is ρ U d / (μ (1 − ε)), where U is the "
        "superficial velocity, ε the bed's porosity, and d the sphericity times the particle diameter."
    ),
    reduce=_reduce,
    drop=lambda stream, friction: friction * _scales(stream.averaged())[2],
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
