"""A fitting or a valve: its loss coefficient K, on the velocity in the smaller bore."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from fitting.physics.arrays import Values
from fitting.physics.flow import TURBULENT_ABOVE
from fitting.physics.friction import DARCY_PER_FANNING
from fitting.physics.geometry import Section
from fitting.pieces.line import Dimensionless, Line
from fitting.pieces.piece import Derived, Estimate, Found, Note, Piece, Published, Sizes, carried_through
from fitting.properties.gas import Expansion
from fitting.vocabulary.phrases import plain

_CV_PER_KV = 1.1561
"""US gallons a minute at 1 psi, for each m³/h at 1 bar."""
_INCH = 0.0254
_HANDBOOK_TOLERANCE, _MOMENTUM_TOLERANCE = 0.3, 0.2
"""Fittings of one name differ by tens of per cent from maker to maker. An expansion follows from momentum alone."""
_STANDARD_BORES = (6.84e-3, 875.9e-3)
"""In m: those of schedule 40 pipe, from which Darby's method takes a nominal size."""
_BENDS_AND_TEES = {
    "elbow 90": ("Elbow, 90°, threaded, standard, (r/D = 1)", "Elbow, 90°, Standard (R/D = 1), Screwed"),
    "elbow 90 flanged": (
        "Elbow, 90°, flanged, welded, bends, (r/D = 1)",
        "Elbow, 90°, Standard (R/D = 1), Flanged/welded",
    ),
    "elbow 90 long": (
        "Elbow, 90°, threaded, long radius, (r/D = 1.5)",
        "Elbow, 90°, Long-radius (R/D = 1.5), All types",
    ),
    "elbow 90 mitred": (
        "Elbow, 90°, mitered, 1 weld, (90°)",
        "Elbow, 90°, Mitered (R/D = 1.5), 1 weld (90° angle)",
    ),
    "elbow 45": ("Elbow, 45°, threaded standard, (r/D = 1)", "Elbow, 45°, Standard (R/D = 1), All types"),
    "bend 180": ("Elbow, 180°, flanged, (r/D = 1)", "Elbow, 180°, Standard (R/D = 1), Flanged/welded"),
    "tee run": ("Tee, Run-through, threaded, (r/D = 1)", "Tee, Run, Screwed"),
    "tee branch": ("Tee, Through-branch, (as elbow), threaded, (r/D = 1)", "Elbow, Used as, Standard, Screwed"),
}
_VALVES = {
    "gate valve": ("Valve, Gate valve, standard, β = 1", "Valve, Gate, Full line size, Beta = 1"),
    "ball valve": ("Valve, Ball valve, standard, β = 1", "Valve, Gate, Full line size, Beta = 1"),
    "plug valve": ("Valve, Plug valve, straight through", ""),
    "globe valve": ("Valve, Globe valve, standard, β = 1", "Valve, Globe, Standard"),
    "angle valve": ("Valve, Angle valve, 90°, full line size, β = 1", "Valve, Globe, Angle or Y-type"),
    "diaphragm valve": ("Valve, Diaphragm, dam type", "Valve, Diaphragm, Dam type"),
    "butterfly valve": ("", "Valve, Butterfly,"),
    "swing check valve": ("Valve, Swing check", "Valve, Check, Swing"),
    "lift check valve": ("Valve, Lift check", "Valve, Check, Lift"),
}
"""The names under which ``fluids`` has Darby's and Hooper's constants. Valves are fully open."""


def reduce_fitting(line: Line) -> Dimensionless:
    """Return Re and K, from the balance of energy between the taps."""
    inlet, outlet = line.section, line.outlet
    inlet_velocity = outlet_velocity = velocity = line.flow / inlet.area
    recovery: Values = 0.0  # what slowing down gives back to the pressure; below zero in a contraction
    if outlet is not inlet:
        outlet_velocity = line.flow / outlet.area
        recovery = line.density * (inlet_velocity**2 - outlet_velocity**2) / 2
        velocity = np.where(outlet.area < inlet.area, outlet_velocity, inlet_velocity)
    steps = {"mean_velocity": inlet_velocity, "outlet_velocity": outlet_velocity, "recovery": recovery}

    straight_loss: Values = 0.0
    for length, friction, section, speed in (
        ("length", "straight_friction", inlet, inlet_velocity),
        ("outlet_length", "outlet_friction", outlet, outlet_velocity),
    ):
        if length in line.sizes:
            bore = section.hydraulic_diameter
            steps[friction] = line.straight_friction(line.density * speed * bore / line.viscosity_in(section), section)
            straight_loss = straight_loss + 2 * (steps[friction] * line.sizes[length]) / bore * line.density * speed**2

    smaller = _smaller_bore(line)
    viscosity = line.viscosity_in(smaller)
    reynolds = line.density * velocity * smaller.hydraulic_diameter / viscosity
    velocity_head = steps["velocity_head"] = line.density * velocity**2 / 2
    loss = line.drop + recovery - straight_loss
    return Dimensionless(reynolds, loss / velocity_head, velocity, viscosity, loss, straight_loss, steps)


def _smaller_bore(line: Line) -> Section:
    inlet, outlet = line.section, line.outlet
    if outlet is inlet:
        return inlet
    narrows = outlet.area < inlet.area
    return Section(
        np.where(narrows, outlet.area, inlet.area),
        np.where(narrows, outlet.hydraulic_diameter, inlet.hydraulic_diameter),
        np.where(narrows, outlet.poiseuille, inlet.poiseuille),
    )


def _is_choked(line: Line, expansion: Expansion) -> Values:
    """The gas is fastest at the outlet, unless the bore widens. Any narrower place inside is not known."""
    at_inlet = expansion.inlet_mach(line.mass_flux)
    at_outlet = expansion.outlet_mach(line.mass_flux * line.section.area / line.outlet.area)
    return np.maximum(at_inlet, at_outlet) >= 1


def _kind_by_geometry(sizes: Sizes) -> str:
    ratio = sizes.get("outlet_diameter", math.nan) / sizes.get("diameter", math.nan)
    return "expansion" if ratio > 1 else "contraction" if ratio < 1 else ""


def _conflicts(sizes: Sizes, kind: str) -> Iterator[str]:
    if kind in ("expansion", "contraction"):
        wrong_way = _kind_by_geometry(sizes) != kind and "diameter" in sizes
        if wrong_way or "outlet_diameter" not in sizes:
            wanted = "larger" if kind == "expansion" else "smaller"
            yield f"a sudden {kind} needs an outlet that is {wanted} than the inlet. Check `outlet_diameter`"


def _objections(found: Found) -> Iterator[tuple[str, Note]]:
    if found.rows_below_zero:
        is_clear = found.surely_reaches[0] < 0
        yield "impossible", Note("k_below_zero" if is_clear else "some_k_below_zero", rows=found.rows_below_zero)
    is_sudden_expansion = found.line.kind in ("", "expansion") and found.line.outlet.area > found.line.section.area
    if is_sudden_expansion and found.surely_reaches[1] > 1 and found.reynolds > TURBULENT_ABOVE:
        yield "implausible", Note("expansion_above_1")


def _remarks(found: Found) -> Iterator[Note]:
    if found.line.kind in _VALVES:
        yield Note("fully_open")
    has_kv = _flow_factor(1.0, found) is not None
    if has_kv and found.line.outlet.area != found.line.section.area:
        yield Note("kv_without_recovery")
    if has_kv and found.line.expansion:
        yield Note("kv_of_a_gas")


def _other_definitions(heads: Values, sizes: Sizes, straight_heads: float) -> Iterator[tuple[str, Values]]:
    yield "straight_pipe_left_in", heads + straight_heads
    if kind := _kind_by_geometry(sizes):
        ratio = (sizes["outlet_diameter"] / sizes["diameter"]) ** (-4 if kind == "expansion" else 4)
        plain_drop = heads + (ratio - 1 if kind == "expansion" else 1 - ratio)
        yield "on_larger_bore", heads / ratio
        yield "no_recovery", plain_drop
        yield "size_of_drop", np.abs(plain_drop)
    yield "lost_2_in_head", heads / 2


def _from_handbooks(darby_name: str, hooper_name: str, sizes: Sizes) -> list[Published]:
    from fluids.fittings import Darby3K, Hooper2K

    bore = min(sizes["diameter"], sizes.get("outlet_diameter", math.inf))
    smallest, largest = _STANDARD_BORES
    limits = ""
    if not smallest <= bore <= largest:
        limits = (
            f"it holds only for standard pipe sizes, from {plain(1e3 * smallest, 2)} to {plain(1e3 * largest, 3)} mm"
        )
    sources = []
    if darby_name:
        source = "Darby, Chemical Engineering 108 (2001), the 3-K method; from fluids.fittings"
        darby = Published(
            "darby",
            "Darby",
            source,
            lambda reynolds: Darby3K(Di=bore, Re=reynolds, name=darby_name),
            _HANDBOOK_TOLERANCE,
        )
        sources.append(replace(darby, beyond_limits=limits))
    if hooper_name:
        source = "Hooper, Chemical Engineering 88 (1981), the 2-K method; from fluids.fittings"
        hooper = Published(
            "hooper",
            "Hooper",
            source,
            lambda reynolds: Hooper2K(bore / _INCH, reynolds, hooper_name),
            _HANDBOOK_TOLERANCE,
        )
        sources.append(replace(hooper, beyond_limits=limits))
    return sources


def _sudden_expansion(sizes: Sizes) -> list[Published]:
    from fluids.fittings import diffuser_sharp

    heads = diffuser_sharp(sizes["diameter"], sizes["outlet_diameter"])
    source = "The momentum balance of a sudden expansion, (1 − A₁/A₂)²; from fluids.fittings"
    turbulent = (TURBULENT_ABOVE, math.inf)
    return [Published("borda_carnot", "Borda–Carnot", source, lambda reynolds: heads, _MOMENTUM_TOLERANCE, turbulent)]


def _sudden_contraction(sizes: Sizes) -> list[Published]:
    from fluids.fittings import contraction_sharp

    heads = contraction_sharp(sizes["diameter"], sizes["outlet_diameter"])
    source = "Rennels and Hudson, Pipe Flow (2012), for a sharp, sudden contraction; from fluids.fittings"
    turbulent = (TURBULENT_ABOVE, math.inf)
    return [Published("rennels", "Rennels", source, lambda reynolds: heads, _HANDBOOK_TOLERANCE, turbulent)]


def kv_of(heads: float, area: float) -> float:
    """The m³/h of water that lose 1 bar."""
    return 3600 * area * math.sqrt(2e5 / (1000 * heads))


def _flow_factor(per_kv: float, found: Found) -> Estimate | None:
    area = float(_smaller_bore(found.line).area)
    return carried_through(found.coefficient, lambda heads: per_kv * kv_of(heads, area))


def _equivalent_length(found: Found) -> Estimate | None:
    """Of straight pipe of the smaller bore that loses as much."""
    section = _smaller_bore(found.line)
    f_darcy = DARCY_PER_FANNING * float(found.line.straight_friction(found.reynolds, section))
    return carried_through(found.coefficient, lambda heads: heads * float(section.hydraulic_diameter) / f_darcy)


FITTING = Piece(
    name="fitting",
    symbol="K",
    column="loss_coefficient",
    words="loss coefficient",
    may_have=("outlet_diameter", "length", "outlet_length"),
    definition=(
        "The loss coefficient is K = [ΔP + ρ(V₁² − V₂²)/2 − ΔPf] / (ρV²/2), where ΔPf is the friction of any straight "
        "pipe between the taps. V and Re are those of the smaller bore."
    ),
    reduce=reduce_fitting,
    is_choked=_is_choked,
    is_signed=True,
    objections=_objections,
    conflicts=_conflicts,
    kinds={
        **{kind: partial(_from_handbooks, *names) for kind, names in (_BENDS_AND_TEES | _VALVES).items()},
        "expansion": _sudden_expansion,
        "contraction": _sudden_contraction,
    },
    valves=tuple(_VALVES),
    kind_by_geometry=_kind_by_geometry,
    derived={
        "equivalent_length": Derived(
            "Equivalent length of pipe (smooth, unless its friction or roughness was given)",
            "m",
            _equivalent_length,
        ),
        "kv": Derived("Kv", "m³/h at 1 bar", partial(_flow_factor, 1.0)),
        "cv": Derived("Cv", "US gal/min at 1 psi", partial(_flow_factor, _CV_PER_KV)),
    },
    called="valve|bend|elbow|fitting|minor",
    remarks=_remarks,
    own_names="k|kl|km|kloss|kfitting|kvalve|zeta|xi|ζ|ξ|(minor|local)?losscoef\\w*",
    other_definitions=_other_definitions,
    symbols={
        "outlet_diameter": ("Diameter of the outlet", "D2", "m"),
        "outlet_length": ("Length of the outlet's bore", "L2", "m"),
        "outlet_velocity": ("Velocity in the outlet", "V2", "m/s"),
        "recovery": ("Change of velocity head", "ΔPv", "Pa"),
        "straight_friction": ("Fanning friction factor of the straight pipe", "f", ""),
        "outlet_friction": ("Fanning friction factor of the outlet's pipe", "f2", ""),
        "straight_loss": ("Friction of the straight pipe", "ΔPf", "Pa"),
        "velocity_head": ("Velocity head", "q", "Pa"),
        "loss_coefficient": ("Loss coefficient", "K", ""),
    },
)
